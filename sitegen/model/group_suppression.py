"""Suppression across groups. The territories' own counts are published as they would be without any.

Every range is one that a reader could work out from the other published numbers, so it tells no more than they do.
The cases of no known group are treated as a further group, since they are the total less the others.

- In a territory, small counts become ranges. If its total would leave them one value, a large group is hidden too.
  If none is large enough to allow them every value, or if the total is hidden, no group is told on that date.
- A total's groups are the sums of its parts' ranges. Only the largest total says more, where many parts are hidden.
"""

from dataclasses import replace

import numpy as np

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.groups import Groups, bounds_of
from sitegen.model.series import Series
from sitegen.model.subtotals import Total, totals_among
from sitegen.model.suppression import is_small

MANY_PARTS = 10  # hidden in a group; with so many, a sum that is known roughly says next to nothing of any one
ROUGHLY = 2  # such a sum is known within this many times the threshold


def suppressed_groups(groups: Groups, exact: Series, shown: Series) -> Groups:
    """The groups, which must not overlap, as they may be published beside `shown`, the suppressed form of `exact`.

    They lose their imported cases and their earlier releases, each of which would be a further breakdown.
    """
    below, series, present = shown.suppressed_below, groups.series, groups.present
    if not below:
        return groups
    days = groups.by_territory(_days(series))
    counts, whole = (groups.by_territory(series.counts) * days).round(6), (exact.counts * _days(exact)).round(6)
    ranged, limits = groups.by_territory(series.is_withheld), (bounds_of(shown) * _days(shown)[..., None]).round(6)
    told = (np.isfinite(counts) | ranged).any(axis=1) & np.isfinite(limits[..., 0])
    cells = np.concatenate([np.nan_to_num(counts), np.nan_to_num(whole - np.nansum(counts, axis=1))[:, None]], axis=1)
    cells, limits = cells * told[:, None], np.where(told[..., None], limits, 0)

    totals = [each for each in totals_among(whole, shown.totals, exact.sum) if told[each.row].any()]
    totals = [each for each in totals if told[each.parts].any()]
    plain = ~is_small(cells, below).any(axis=1) & (limits[..., 0] == limits[..., 1]) & ~ranged.any(axis=1)
    plain[[each.row for each in totals]] = False
    order = np.append(np.argsort(-(cells * plain[:, None]).sum(axis=(0, 2))[:-1], kind="stable"), len(groups.labels))
    bounds = _within_territories(cells, limits, ranged, order, below)
    for at, total in enumerate(totals):
        row, parts = total.row, _widest_parts(total, totals[:at])
        bounds[row] = bounds[parts].sum(axis=0)
        if ((rest := cells[row] - cells[parts].sum(axis=0)) * told[row]).any():  # they count as one more part
            of_rest = limits[row] - limits[parts, :, ::-1].sum(axis=0)
            bounds[row] += _within_territories(rest[None], of_rest[None], ranged[[row]], order, below)[0]
        # Parts that hold more than their total are not all its own, and their ranges say nothing of it.
        astray = (rest < 0).any(axis=0) & (np.ptp(bounds[row], axis=-1) > 0).any(axis=0)
        bounds[row][:, astray] = limits[row, astray].clip(0) * [0, 1]
        if at == len(totals) - 1:
            many = (np.ptp(bounds[total.parts], axis=-1) > 0).sum(axis=0) >= MANY_PARTS
            sure = (limits[row, :, 0] == limits[row, :, 1]) & ~ranged[row].any(axis=0) & ~astray
            bounds[row] = _narrowed(bounds[row], cells[row], many & sure, order[0], ROUGHLY * below)

    bounds = bounds[:, :-1]
    bounds[is_small(bounds[..., 0], below) & (bounds[..., 0] == bounds[..., 1])] = 1, below - 1
    blank = np.isnan(counts) & ~ranged & ((bounds[..., 0] > 0) | (bounds[..., 1] == 0))  # a blank may mean 0
    bounds[blank | ~told[:, None] | ~present[..., None]] = np.nan
    found = replace(groups, series=replace(series, imported=None, releases=None)).within(bounds / days[..., None])
    hidden = found.series
    if hidden.denominator is not None and hidden.withheld is not None:  # so few tests would cap the count
        hidden = replace(hidden, denominator=np.maximum(hidden.denominator, np.nan_to_num(hidden.withheld[..., 1])))
    return replace(found, series=replace(hidden, suppressed_below=below))


def _days(series: Series) -> Floats:
    return np.ones(series.counts.shape) if series.spans is None else np.nan_to_num(series.spans, nan=1)


def _within_territories(cells: Floats, limits: Floats, ranged: Flags, order: Indices, below: int) -> Floats:
    """The two ends of each cell, by territory, group and date. `limits` are those of their total, as published.

    Beside a publisher's own range, which is `ranged`, no group is told, since it is not known what would reveal that.
    The large group is the first of `order` that is not small, so that being chosen says nothing of its count.
    """
    small, most = is_small(cells, below), below - 1
    many, few = small.sum(axis=1, keepdims=True), np.sum(cells, axis=1, keepdims=True, where=small)
    pinned = (many == 1) | (many > 1) & ((few <= many) | (few >= many * most))
    large = (cells >= below)[:, order]
    chosen = (large & (large.cumsum(axis=1) == 1))[:, np.argsort(order)] & pinned
    together = few + np.sum(cells, axis=1, keepdims=True, where=chosen)
    least = np.where(pinned, 1, np.maximum(few - (many - 1) * most, 1)), together - many * most
    largest = np.where(pinned, most, np.minimum(few - (many - 1), most)), together - many
    bounds = np.stack([np.select([small, chosen], ends, cells) for ends in (least, largest)], axis=-1)

    untold = pinned & (together < many * most + below) | (many > 0) & (cells < 0).any(axis=1, keepdims=True)
    untold |= (limits[..., 0] < limits[..., 1])[:, None] | ranged.any(axis=1, keepdims=True)
    return np.where(untold[..., None], (limits.clip(0) * [0, 1])[:, None], bounds)


def _widest_parts(total: Total, smaller: list[Total]) -> list[int]:
    """Its parts, with a smaller total in the place of those that it adds up."""
    parts, wider = set(total.parts.tolist()), []
    for other in reversed(smaller):
        if not other.doubtful and parts >= (theirs := set(other.parts.tolist())):
            parts -= theirs
            wider.append(other.row)
    return [*sorted(parts), *wider]


def _narrowed(bounds: Floats, cells: Floats, many: Flags, largest: int, width: int) -> Floats:
    """Cuts the ranges of `many` parts into pieces, and gives the one that has the count.

    The `largest` group gets what the total leaves, or the pieces together might leave each group one value.
    """
    least, most = np.moveaxis(bounds, -1, 0)
    pieces = np.where(many, (most - least + 1) // width, 1).clip(1)
    pieces[largest] = 1
    piece = ((cells - least) // width).clip(0, pieces - 1)
    found = np.stack([least + piece * width, np.where(piece < pieces - 1, least + (piece + 1) * width - 1, most)], -1)
    left = cells.sum(axis=0)[:, None] - np.delete(found, largest, axis=0).sum(axis=0)[:, ::-1]
    found[largest] = np.where(pieces.max(axis=0)[:, None] > 1, left.clip(*bounds[largest].T[..., None]), found[largest])
    return found
