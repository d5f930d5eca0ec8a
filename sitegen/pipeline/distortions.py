"""Finds values in a new release that no longer mean what those of the last good one did.

Publishers revise their counts, at times by a large factor. So each check asks whether a known mistake explains the new
values better than the old ones do, or whether the change has reached most of the settled past.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Flags, Floats
from sitegen.data.read.cumulation import new_from_cumulative
from sitegen.data.read.dates.days import ONE_DAY
from sitegen.records.dataset import Dataset

CHANGED = 1.5  # a value has changed if it has moved by this factor; late reports move settled counts far less
ALIKE = 0.1  # two values are alike within this fraction, which leaves room for late reports
FEWEST = 8  # values, for a pattern among them not to be chance
SETTLED = 28 * ONE_DAY
JUMP = 4  # times the highest of the four weeks before: beyond what any wave has grown by in one release
SEVERAL = 3  # territories. In fewer, any backlog equals the total since some date.
CUT = 3  # a number that has lost a digit is a tenth of what it was, and so under a third of what is expected


@dataclass(frozen=True)
class Values:
    """The values of the territories that both releases have, on the dates of either. A range is its middle."""

    before: Dataset
    now: Dataset
    territories: list[str]

    @cached_property
    def dates(self) -> np.ndarray:
        return np.union1d(self.before.dates, self.now.dates)

    @cached_property
    def old(self) -> Floats:
        return self._laid(self.before, self.before.series.filled(self.before.series.counts))

    @cached_property
    def new(self) -> Floats:
        return self._laid(self.now, self.now.series.filled(self.now.series.counts))

    def _laid(self, dataset: Dataset, grid: Floats) -> Floats:
        frame = pd.DataFrame(grid, dataset.ids, dataset.dates.astype(int))
        return frame.reindex(index=self.territories, columns=self.dates.astype(int)).to_numpy(float)

    @cached_property
    def changed(self) -> Flags:
        return (self.old > 0) & ((self.new > CHANGED * self.old) | (self.new < self.old / CHANGED))

    @property
    def mistake(self) -> str:
        """A change that can never be meant with the present settings, or ""."""
        if self._explains(new_from_cumulative(self.new), self.old) or self._new_dates_switch(to_totals=True):
            return "the new counts look like running totals, which the last ones were not"
        if self._explains(self.new, new_from_cumulative(self.old)) or self._new_dates_switch(to_totals=False):
            return "the counts look like differences between the last ones, as if they were no longer running totals"
        return ""

    @property
    def doubt(self) -> str:
        """A change that is seldom meant, or ""."""
        if self._cut_short():
            return "the file seems to stop inside its last number"
        if self._has_moved():
            return "the earlier counts now stand under later dates"
        settled = (self.old > 0) & (self.new > 0) & (self.dates <= self.before.dates[-1] - SETTLED)
        if settled.sum() >= FEWEST and self.changed[settled].mean() > 0.5:
            return f"{self.changed[settled].mean():.0%} of the counts that were settled have changed by half or more"
        return ""

    def _explains(self, one: Floats, other: Floats) -> bool:
        """Whether the two are alike in most of the places where the release has changed."""
        where = self.changed & np.isfinite(one + other)
        return bool(where.sum() >= FEWEST and _alike(one, other)[where].mean() > 0.75)

    def _new_dates_switch(self, to_totals: bool) -> bool:
        """Whether the past stands, and the new dates of most territories leap to their totals since one date and do not
        come down. Or, the other way, whether they take back every case so far."""
        end = int(np.searchsorted(self.dates, self.before.dates[-1])) + 1
        if end == len(self.dates) or self.changed.sum() > (self.old > 0).sum() / 2:
            return False
        series, value = self.before.series, self.new[:, end]
        ends = [np.nan, np.nan] if series.withheld is None else np.moveaxis(series.withheld, 2, 0)
        pasts = [
            np.nan_to_num(self._laid(self.before, np.where(series.is_withheld, bound, series.counts))[:, :end])
            for bound in ends
        ]
        highest = pasts[1][:, self.dates[:end] > self.before.dates[-1] - SETTLED].max(axis=1)
        telling, leap = (highest > 0) & (np.abs(value) > 0), JUMP * highest + FEWEST
        least, most = (np.cumsum(past[:, ::-1], axis=1)[:, ::-1] for past in pasts)  # since each date
        if to_totals:
            leaps = (value > leap) & ~(self.new[:, -1] < value)
            fits = leaps[:, None] & (value[:, None] >= least) & (value[:, None] <= most + 2 * highest[:, None])
        else:
            fits = ((value < -leap) & (value <= 2 * highest - least[:, 0]))[:, None]
        starts = fits[telling, : None if telling.sum() >= SEVERAL else 1]
        return bool(telling.any() and starts.mean(axis=0).max() > 0.5)

    def _has_moved(self) -> bool:
        """Whether the values that differ are the old ones, each moved to a later date by the same number of days."""
        differs = (self.old > 0) & np.isfinite(self.new) & (self.new != self.old)
        if differs.sum() < max(FEWEST, (self.old > 0).sum() / 2):
            return False
        gained = int((self.dates > self.before.dates[-1]).sum())
        return any(
            (self.new[:, by:] == self.old[:, :-by])[differs[:, :-by]].sum() > differs.sum() / 2
            for by in range(1, gained + 1)
        )

    def _cut_short(self) -> bool:
        """Whether the file ends in a number that is far too small. Unless it has just lost its final newline, only
        a number that was settled is judged, since a new one may well be small."""
        if not self.now.open_cell or self.now.ids[self.now.open_cell[0]] not in self.territories:
            return False
        row, date = self.territories.index(self.now.ids[self.now.open_cell[0]]), self.now.dates[self.now.open_cell[1]]
        column = int(np.searchsorted(self.dates, date))
        if date > self.before.dates[-1] - SETTLED and not self.before.ends_in_newline:
            return False
        if self.new[row, column] == 0 and self.now.series.kind.is_count and not self.now.series.carried:
            return False  # no whole number starts with 0
        grids = [[self.old, self.new]]
        if (before := self.before.series.denominator) is not None and (now := self.now.series.denominator) is not None:
            grids.append([self._laid(self.before, before), self._laid(self.now, now)])
        for old, new in grids:
            known = old[row, : column + 1][np.isfinite(old[row, : column + 1])]
            usual = known[-1:] if np.isfinite(old[row, column]) else known[-max(7 // self.now.series.step, 2) :]
            if len(usual) and new[row, column] < np.median(usual) / CUT:
                return True
        return False


def _alike(one: Floats, other: Floats) -> Flags:
    return np.abs(one - other) <= ALIKE * np.maximum(np.abs(one), np.abs(other))
