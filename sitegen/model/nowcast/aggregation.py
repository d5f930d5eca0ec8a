"""Aggregation: the sum of several territories, as it would stand if each of them reported on every date.

A batch is spread over the days that it covers. A part that is missing on a date is imputed from its ratio to the parts
that do report, on the same weekday of the weeks before. A part that starts late is imputed from its first weeks.
"""

from dataclasses import replace

import numpy as np

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.renewal.reports import Reports, group_into_reports
from sitegen.model.series import Nowcast, Series
from sitegen.model.thresholds import BEYOND_CHANCE, LUCKY_ZERO

SHARE_WEEKS = {1: 3, 7: 2}  # weeks behind that ratio, by step: enough to average noise, and few, since it drifts
LEAST_COVERAGE = 1 / 3  # the fraction of the sum that must be reported; less cannot stand for the rest
FILLED_ERROR = 0.25  # the relative error of imputed cases: a judgement of how far a part's ratio moves within weeks
BACKLOG = 2  # before imputing, past counts are capped at this many times their median, plus sampling error
EMPTY_REPORT = 0.1  # cases, standing in for none under a logarithm
SPREADING_ROUNDS = 4  # each makes the curve through the batches smoother, and later ones change nothing visible


def nowcast_of_sum(series: Series, others: Nowcast | None) -> Nowcast:
    """The nowcast of the row `series.sum`, from that of `series.others`. Without one, they are taken as complete."""
    assert series.sum
    count, rows, whole_rows = series.counts[series.sum.row], series.sum.parts, series.others
    series = series.rows(rows)
    counts, ranged = series.imputed, series.is_withheld
    parts = others.rows(np.searchsorted(whole_rows, rows)) if others else Nowcast.of(counts)
    unassigned = count - np.nansum(counts, axis=0)  # a publisher's own total may hold more than the parts
    if series.withheld is not None and ranged.any():
        # A sum that is shown tells how many cases the ranges hold. One below their least has left them out.
        guessed, least = (np.where(ranged, each, 0).sum(axis=0) for each in (counts, series.withheld[..., 0]))
        held = np.where(unassigned + guessed >= least, np.minimum(unassigned, guessed), 0)
        factor = 1 + np.divide(held, guessed, out=np.zeros_like(held), where=guessed > 0)
        parts = replace(parts, expected=np.where(ranged, parts.expected * factor, parts.expected))
        unassigned = np.where(guessed > 0, np.fmax(unassigned - held, 0), unassigned)
    unassigned[series.is_excluded.any(axis=0)] *= 0  # and the values that the user has excluded
    known = _as_reported(series, parts.expected)
    values = _filled(known, series.step)
    total, filled = np.nansum(values, axis=0), np.nansum(np.where(np.isnan(known), values, 0), axis=0)
    told = (known > 0).any(axis=0) | (total == 0) & _mostly_known(known, series.step)
    told &= filled <= (1 - LEAST_COVERAGE) * total
    sampling_sd, delay_sd = (
        np.where(np.isnan(known), 0, np.nan_to_num(sd)) for sd in (parts.sampling_sd, parts.delay_sd)
    )
    size = np.nansum(known[:, -14 // series.step :], axis=1)
    whole = Nowcast.of(
        expected=np.where(told, total + unassigned, np.nan)[None],
        sampling_sd=np.sqrt((sampling_sd**2).sum(axis=0) + filled)[None],
        delay_sd=np.hypot(delay_sd.sum(axis=0), FILLED_ERROR * filled)[None],
    )
    return replace(whole, right_truncated=np.array([size[parts.right_truncated].sum() > LEAST_COVERAGE * size.sum()]))


def _mostly_known(known: Floats, step: int) -> Flags:
    """Whether the parts with a count, even 0, held enough of the recent weeks' cases to stand for the sum."""
    running = np.nancumsum(known, axis=1)
    weeks = SHARE_WEEKS[step] * 7 // step
    size = running - np.pad(running, ((0, 0), (weeks, 0)))[:, :-weeks]
    present = np.isfinite(known)
    return np.asarray(present.any(axis=0) & ((size * present).sum(axis=0) >= LEAST_COVERAGE * size.sum(axis=0)))


def _as_reported(series: Series, expected: Floats) -> Floats:
    """Each part's cases by date, and NaN where it does not report."""
    # A nowcast above 0 must not hide that nothing was reported.
    counts = np.where((series.counts == 0) & (expected > 0), 0, expected)
    counts = series.hiding_excluded(counts)
    closed = np.asarray(~(counts > 0).any(axis=0))
    known = np.array([_one_part(row, closed, series.step, series.carried) for row in counts])
    known = np.where((known == 0) & (series.counts == 0), np.fmax(expected, 0), known)
    return np.where(series.is_withheld & np.isnan(known), expected, known)


def _one_part(counts: Floats, closed: Flags, step: int, carried: bool) -> Floats:
    """One part's cases by date, with its batches spread out. `closed` marks the dates on which no part reports. Those
    are left as they are, because the sum's own fit treats them as day-of-week effects or batches."""
    length, empty = len(counts), ~(counts > 0)
    reports = group_into_reports(counts, step, carried)
    if not len(reports.total):
        return np.full(length, np.nan)
    first = int(np.argmax(~empty))
    late = first > 0 and np.median(np.nan_to_num(counts[first:][~empty[first:]][:3])) > LUCKY_ZERO * np.sqrt(step)
    # An outbreak starts with a few cases, so a start with many means that reporting began late. The first report may
    # then hold all earlier cases, and is dropped..
    if late:
        reports = reports.where(reports.first > first)
        if not len(reports.total):
            return np.full(length, np.nan)
    lost = _lost(reports, counts, step)
    reports = Reports(
        np.where(lost, reports.last, reports.first), reports.last, np.where(lost, counts[reports.last], reports.total)
    )
    silence = np.where(empty & ~closed, 1.0, 0)
    due = reports.total / reports.span * reports.sum(silence)
    batch = reports.paint(1.0 * ((reports.span > 1) & (due > LUCKY_ZERO)), length)
    as_published = np.where(np.isnan(batch), np.nan, np.nan_to_num(counts))
    return (
        np.where(batch == 1, _spread(reports, length), as_published.clip(0))
        if (batch == 1).any()
        else as_published.clip(0)
    )


def _spread(reports: Reports, days: int) -> Floats:
    """Daily cases that keep each report's total and follow a smooth curve through the reports."""
    day, middle = np.arange(days), (reports.first + reports.last) / 2
    rate = reports.total / reports.span
    floor = EMPTY_REPORT / reports.span
    knots = np.log(rate + floor)
    for _ in range(1 if reports.span.max() == 1 else SPREADING_ROUNDS):
        curve = np.interp(day, middle, knots)
        if len(middle) > 1:  # the outer halves of the first and last reports go on at the same pace
            curve += (
                (knots[1] - knots[0]) / (middle[1] - middle[0]) * (day.clip(reports.first[0], middle[0]) - middle[0])
            )
            pace = (knots[-1] - knots[-2]) / (middle[-1] - middle[-2])
            curve += pace * (day.clip(middle[-1], reports.last[-1]) - middle[-1])
        curve = np.exp(curve)
        mean = reports.sum(curve) / reports.span
        knots += np.log((rate + floor) / mean)
    scale = reports.paint(rate / mean, days)
    return np.asarray(curve * np.where(np.isnan(scale), 1, scale))


def _lost(reports: Reports, counts: Floats, step: int) -> Flags:
    """The reports whose last count does not hold the cases of the silence before it, as a batch would."""
    week, rate = max(7 // step, 2), reports.paint(reports.total / reports.span, len(counts))
    cases, days = (np.append(0, np.cumsum(x)) for x in (np.nan_to_num(rate), np.isfinite(rate)))
    start = np.maximum(reports.first - week, 0)
    level = (cases[reports.first] - cases[start]) / np.maximum(days[reports.first] - days[start], 1)
    empty = ~(counts > 0)
    empty_last_week = np.append(np.zeros(7, dtype=bool), empty)[: len(counts)] & (step == 1)
    silent, due = reports.sum(1.0 * (empty & ~empty_last_week)), level * reports.span
    ordinary = counts[reports.last] < level * np.sqrt(1 + silent)  # nearer to one count than to all that are due
    return np.asarray((silent > 0) & ordinary & (due - reports.total > BEYOND_CHANCE * np.sqrt(due)))


def _filled(known: Floats, step: int) -> Floats:
    """Impute the blanks from earlier dates, or else from later ones. Any weekday serves if the same one is lacking."""
    values = known.copy()
    for lags in (np.arange(1, SHARE_WEEKS[step] + 1) * 7 // step, np.arange(1, 7 // step + 1)):
        _fill_forwards(values, lags)
        _fill_forwards(values[:, ::-1], lags)
    return values


def _fill_forwards(values: Floats, lags: Indices) -> None:
    """Impute in place. Imputed values serve later dates in turn, so a part that has stopped keeps its last ratio."""
    blank = np.isnan(values)
    for column in np.flatnonzero(blank[~blank.all(axis=1)].any(axis=0) & ~blank.all(axis=0)):
        missing, past = blank[:, column], values[:, column - lags[lags <= column]]
        past = past[:, np.isfinite(past[~missing]).mean(axis=0) > 0.5]
        if not np.isfinite(past[missing]).any():
            continue
        ordered, middle = np.sort(past, axis=1), (np.isfinite(past).sum(axis=1, keepdims=True) - np.array([1, 0])) // 2
        usual = np.nan_to_num(np.take_along_axis(ordered, middle.clip(0), axis=1).mean(axis=1, keepdims=True))  # median
        past = np.minimum(past, BACKLOG * usual + BEYOND_CHANCE * np.sqrt(usual + 1))
        steady, seen = ~missing & np.isfinite(past).all(axis=1), np.isfinite(past[missing])
        theirs, others = np.nansum(past[missing], axis=1), seen @ past[steady].sum(axis=0)
        by_share = theirs * values[steady, column].sum() / np.maximum(others, 1e-9)
        level = theirs / np.maximum(seen.sum(axis=1), 1)
        values[missing, column] = np.where(seen.any(axis=1), np.where(others > 0, by_share, level), np.nan)
