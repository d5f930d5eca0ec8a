"""Turns small counts into ranges, and hides whatever would reveal them.

It is done once, where the counts are read. Whatever is computed from the result can then be published as it is.
docs/own-atlas.md says what this protects, and what it does not.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Flags, Floats
from sitegen.model.nowcast.triangle import Releases
from sitegen.model.ranges import imputed_releases
from sitegen.model.series import Series
from sitegen.model.subtotals import Total, totals_among

NEAREST = 9  # the published dates around a hidden total that show what it holds beyond its parts


def suppressed(series: Series, below: int | None) -> Series:
    """The series as it may be published. Nothing in it depends on a hidden count, but for its range."""
    if not below or below == 1 or not series.kind.is_count:
        return series
    days = 1 if series.spans is None else np.nan_to_num(series.spans, nan=1)
    reports = (series.counts * days).round(6)
    totals = totals_among(reports, series.totals, series.sum)
    theirs = (
        np.full((*reports.shape, 2), np.nan) if series.withheld is None else (series.withheld.T * np.transpose(days)).T
    )
    theirs = np.where(series.is_withheld[..., None], theirs, np.nan)
    bounds = _bounds(reports, theirs, totals, below)
    hidden = np.isfinite(bounds[..., 0])
    counts, imported, denominator = np.where(hidden, np.nan, series.counts), series.imported, series.denominator
    if imported is not None:
        imported = np.where(
            _hidden_imports(reports, (imported * days).round(6), hidden, totals, below), np.nan, imported
        )
        if not (np.isnan(imported) & ~hidden | (imported > 0)).any():  # as if the hidden counts had none either
            imported = None
    if denominator is not None and not (counts > denominator).any():  # so few tests would cap the count
        denominator = np.where(hidden, np.maximum(denominator, (below - 1) / days), denominator)
    return replace(
        series,
        counts=counts,
        withheld=(bounds.T / np.transpose(days)).T,
        imported=imported,
        denominator=denominator,
        releases=series.releases and _releases(series.releases, counts, days, theirs, totals, below),
        totals=tuple(sorted({*series.totals, *(total.row for total in totals)} - {series.sum and series.sum.row})),
        suppressed_below=below,
    )


def is_small(counts: Floats, below: int) -> Flags:
    """Negative counts are small too, since a correction by a few cases identifies as few people."""
    return (counts != 0) & (np.abs(counts) < below)


def _bounds(counts: Floats, given: Floats, totals: list[Total], below: int) -> Floats:
    """The range of each count that is hidden, with those that the publisher has `given`. Elsewhere NaN.

    A total is shown unless that leaves only one value for a hidden part: the part is alone, or all are at one end of
    their range. A few cases beyond its parts are a hidden part too, since they may be those of a row that was left out.
    Its own range comes from its parts' and from its published dates, and so tells nothing more.
    """
    small, ranged = is_small(counts, below), np.isfinite(given[..., 0])
    bounds = np.where(small[..., None], [1.0, below - 1], given)

    def reveals(total: Total, open_: Flags) -> Flags:
        rest = counts[total.row] - np.nansum(np.where(open_, 0, counts[total.parts]), axis=0)
        many = open_.sum(axis=0)
        ends = [rest - beyond == many * end for beyond in (0, total.remainder) for end in (1, below - 1, 1 - below)]
        pins = np.select([many == 0, many == 1], [(rest > 0) & (rest < below), True], np.any(ends, axis=0))
        return pins | ranged[total.parts].any(axis=0)

    hidden = _with_totals(counts, small | ranged, totals, reveals) & np.isfinite(counts)
    for total in totals:
        known = np.where(hidden[total.parts], 0, np.nan_to_num(counts[total.parts]))
        ends = known[..., None] + np.nan_to_num(bounds[total.parts])
        ends[np.isin(total.parts, total.doubtful), :, 0] = 0
        span = ends.sum(axis=0)
        shown = np.where(hidden[total.row], np.nan, counts[total.row])
        beyond = pd.Series(shown - np.clip(shown, *span.T)).dropna().rolling(NEAREST, min_periods=1, center=True)
        margins = pd.concat([beyond.min(), beyond.max()], axis=1).reindex(range(len(shown))).ffill().bfill().fillna(0)
        span += np.where(np.isfinite(bounds[total.parts]).any(axis=0), margins.to_numpy(), [1, below - 1])
        bounds[total.row, hidden[total.row]] = span.clip(1)[hidden[total.row]]
    return bounds


def _with_totals(counts: Floats, hidden: Flags, totals: list[Total], reveals: Callable[[Total, Flags], Flags]) -> Flags:
    """Hides each total on the dates on which it `reveals` those of its hidden parts that no smaller total accounts for.

    If a smaller total crosses it, or was hidden for its own value, the two together could say more than either.
    Where it is in doubt which counts a total holds, it is hidden beside any that is, and so says nothing of them.
    """
    hidden = hidden.copy()
    unsure = {
        total.row: np.nan_to_num(counts[list(total.doubtful)]).any(axis=0)
        & hidden[total.parts].any(axis=0)
        & (counts[total.row] != 0)
        for total in totals
    }
    for at, total in enumerate(totals):
        open_, doubt = hidden[total.parts], unsure[total.row].copy()
        for other in totals[:at]:
            common, shown = np.isin(total.parts, other.parts), ~hidden[other.row]
            many = open_[common].sum(axis=0) * ~unsure[other.row]
            if common.sum() < len(other.parts):
                doubt |= many > 0
            else:
                doubt |= ~shown & (many > 1)
                open_[common] &= ~shown
        hidden[total.row] |= doubt | reveals(total, open_)
    return hidden


def _hidden_imports(counts: Floats, imported: Floats, hidden: Flags, totals: list[Total], below: int) -> Flags:
    """Imported cases are hidden with their count, and where they or the local ones are few."""

    def reveals(total: Total, open_: Flags) -> Flags:
        many, found = open_.sum(axis=0), []
        least = (open_ & ~hidden[total.parts]).sum(axis=0)  # beside a count that is shown, neither is 0
        for cases in (imported, counts - imported):
            rest = cases[total.row] - np.nansum(np.where(open_, 0, cases[total.parts]), axis=0)
            found.append((rest != 0) & ((rest == least) | (rest == many * (below - 1))))
        return (many == 1) | (many > 1) & np.any(found, axis=0)

    few = is_small(imported, below) | is_small(counts - imported, below)
    return _with_totals(counts, hidden | few, totals, reveals)


def _releases(
    releases: Releases, counts: Floats, days: Floats | int, theirs: Floats, totals: list[Total], below: int
) -> Releases:
    """Each earlier release as it would have been published. Only the `counts` that are shown today teach the delay."""
    triangle = releases.triangle

    def ranges(reports: Floats, given: Floats) -> Floats:
        return np.array([_bounds(*each, totals, below) for each in zip(reports.astype(float), given, strict=True)])

    # A release does not keep the publisher's own ranges, so today's stand in for its blanks.
    given = np.where(np.isnan(triangle)[..., None], releases.by_age(theirs), np.nan)
    bounds = then = ranges(triangle, np.full_like(given, np.nan))
    if np.ndim(days) or np.isfinite(given).any():
        spans = releases.by_age(days * np.ones_like(counts))
        then = ranges((triangle * spans).round(3), given) / spans[..., None]
    shown = np.concatenate([np.where(np.isfinite(then[..., 0]), np.nan, triangle)[..., None], then], axis=-1)
    imputed = imputed_releases(triangle, bounds, releases.by_age(counts))
    return replace(releases, triangle=imputed, shown=shown.astype(np.float32))
