"""The values of each territory by group, such as an age band."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.bands import disjoint
from sitegen.model.series import Series
from sitegen.model.thresholds import BEYOND_CHANCE

ALL = "all"  # the group of a territory's own rows, in a table that has groups
LEAST_KNOWN = 0.75  # of the usual share of cases whose group is known; less would read as a decline in every group


@dataclass(frozen=True)
class Groups:
    labels: tuple[str, ...]  # in their natural order
    series: Series  # a row for each territory of the atlas and, within it, for each label; blank where it lacks one

    def by_territory(self, grid: NDArray[Any]) -> NDArray[Any]:
        """Gives the rows of the series two axes: the territory and the group."""
        return grid.reshape(-1, len(self.labels), *grid.shape[1:])

    @property
    def present(self) -> Flags:
        """By territory and group, whether it has any value."""
        given = np.isfinite(self.series.filled(self.series.counts)).any(axis=1)
        return given.reshape(-1, len(self.labels))

    @property
    def rows(self) -> Indices:
        """The rows of the series that have any value."""
        return np.flatnonzero(self.present)

    @property
    def territories(self) -> Indices:
        """The territory of each row of the series."""
        return np.arange(len(self.series.counts)) // len(self.labels)

    @property
    def bounds(self) -> Floats:
        """By territory, group and date, the two ends of each value: the same for one that is shown."""
        return self.by_territory(bounds_of(self.series))

    def within(self, bounds: Floats) -> "Groups":
        """The inverse of `bounds`."""
        bounds = bounds.reshape(*self.series.counts.shape, 2)
        ranged = bounds[..., 0] < bounds[..., 1]
        withheld = np.where(ranged[..., None], bounds, np.nan) if ranged.any() else None
        counts = np.where(ranged, np.nan, bounds[..., 0])
        return replace(self, series=replace(self.series, counts=counts, withheld=withheld))

    def only(self, kept: Flags) -> "Groups":
        rows = np.flatnonzero(np.tile(kept, len(self.present)))
        return Groups(tuple(np.compress(kept, self.labels).tolist()), self.series.rows(rows))

    def without(self, dates: Flags) -> "Groups":
        """Blanks every group on these dates of each territory."""
        series, where = self.series, dates[self.territories]
        withheld = None if series.withheld is None else np.where(where[..., None], np.nan, series.withheld)
        return replace(self, series=replace(series, counts=np.where(where, np.nan, series.counts), withheld=withheld))

    def like(self, whole: Series) -> "Groups":
        """Gives each group the holidays, the breaks, the events and the exclusions of its territory."""
        rows = self.territories
        series = replace(
            self.without(whole.is_excluded).series,
            holidays=whole.holidays and tuple(whole.holidays[row] for row in rows),
            populations=None if whole.populations is None else whole.populations[rows],  # only to weight totals
            breaks=None if whole.breaks is None else whole.breaks[rows],
            events=None if whole.events is None else whole.events[rows],
            excluded=None if whole.excluded is None else whole.excluded[rows] * self.present.reshape(-1, 1),
        )
        return replace(self, series=series)


def bounds_of(series: Series) -> Floats:
    ends = np.repeat(series.counts[..., None], 2, axis=2)
    return ends if series.withheld is None else np.where(series.is_withheld[..., None], series.withheld, ends)


def with_sum(groups: Groups, whole: Series) -> Groups:
    """Fills in the groups of `whole.sum`, where all its parts have them. They are blank wherever a part is."""
    if not whole.sum:
        return groups
    bounds, present, row, parts = groups.bounds, groups.present, whole.sum.row, whole.sum.parts
    none = ~present[parts, :, None, None] & whole.sum.of_cases  # a line list has no row for a group with no case
    added = np.where(none, 0, bounds[parts]).sum(axis=0)
    lacking = (np.isnan(bounds[parts]) & present[parts, :, None, None]).any(axis=0)
    bounds[row] = np.where(present[row, :, None, None], np.where(lacking, np.nan, bounds[row]), added)
    beside = {}
    for name in ("imported", "denominator", "spans"):
        if (grid := getattr(groups.series, name)) is not None:
            beside[name] = grid = grid.copy()
            add = np.fmax if name == "spans" else np.add
            theirs = np.where(none[..., 0], 0, groups.by_territory(grid)[parts])
            groups.by_territory(grid)[row, ~present[row]] = add.reduce(theirs)[~present[row]]
    return replace(groups, series=replace(groups.series, **beside)).within(bounds)


def where_mostly_known(groups: Groups, whole: Series) -> Groups:
    """Blanks the dates on which the groups hold far less of the territory's cases than they usually do.

    Ages often arrive after the cases, and a file with no row for 0 does not say when it began to tell them.
    """
    if not whole.kind.is_count:
        return groups
    bounds, cases = groups.bounds, np.nan_to_num(whole.counts).clip(0)
    least, most = np.nansum(bounds[:, disjoint(groups.labels)], axis=1)[..., 0], np.nansum(bounds, axis=1)[..., 1]
    usual = least.sum(axis=1, keepdims=True) / np.sum(cases, axis=1, keepdims=True, where=most > 0).clip(1)
    expected = usual.clip(0, 1) * cases
    short = (most < LEAST_KNOWN * expected) & (most < expected - BEYOND_CHANCE * np.sqrt(expected))
    short &= ~(np.isnan(bounds[..., 0]) & groups.present[..., None]).any(axis=1) | (most == 0)  # a blank explains it
    return groups.without(short)
