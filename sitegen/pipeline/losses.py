"""Tells a cut or broken download from an ordinary new release, by comparing it with the last good one.

A publisher may drop its oldest dates, and territories may come and go. It rarely blanks the counts that remain.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Flags
from sitegen.basics.wording import some
from sitegen.data.read.dates.days import ONE_DAY
from sitegen.pipeline.distortions import Values
from sitegen.records.dataset import Dataset

# A report is a count that is neither blank nor zero. These are fractions of what the last good release held.
REVISED_AWAY = 0.05  # of the reports, which corrections may turn to zeros or blanks
LOST_SHAPES = 0.02
GONE_FROM_THE_END = 1 / 3  # of the territories; below this, losing only the file's last one is no sign of a cut
MOST = 0.5  # the tolerated loss of territories, of recent reports, or of a history left under `ENOUGH`
WEEK = 7 * ONE_DAY
RECENT, ENOUGH = 4 * WEEK, 52 * WEEK


@dataclass(frozen=True)
class Comparison:
    before: Dataset
    now: Dataset
    gone: list[str]
    new: list[str]
    staying: list[str]
    had: Flags  # the reports of the staying territories, on the dates of `before`
    has: Flags

    @staticmethod
    def of(before: Dataset, now: Dataset) -> "Comparison":
        if before.series.step == now.series.step == 7:  # the same weeks may now be dated by a later day
            before = replace(before, dates=before.dates + (now.dates[0] - before.dates[0]) % WEEK)
        old, new = _reports(before), _reports(now)
        staying = [code for code in old.index if code in new.index]
        has = new.reindex(index=staying, columns=old.columns, fill_value=False).to_numpy(dtype=bool)
        gone, come = list(old.index.difference(new.index)), list(new.index.difference(old.index))
        return Comparison(before, now, gone, come, staying, old.loc[staying].to_numpy(dtype=bool), has)

    @property
    def changes(self) -> dict[str, str]:
        """The territories that came or went, and any later first date, for build.json and the pages."""
        found = {
            what: some([dataset.names[dataset.ids.index(code)] for code in codes])
            for what, codes, dataset in (("gone", self.gone, self.before), ("new", self.new, self.now))
            if codes
        }
        return found | ({"first_date": str(self.now.dates[0])} if self.now.dates[0] > self.before.dates[0] else {})

    @property
    def missing(self) -> Flags:
        """The reports that are gone from dates that the file still covers.

        The first date of a cumulative series is not checked, because it gives no new count.
        """
        return (
            self.had
            & ~self.has
            & (self.before.dates >= self.now.dates[0] + self.now.series.carried * self.now.series.step * ONE_DAY)
        )

    @property
    def lost(self) -> Flags:
        """The `missing` reports that are not explained by their territory now starting later."""
        return self.missing & (np.logical_or.accumulate(self.has, axis=1) | ~self.has.any(axis=1, keepdims=True))

    @property
    def stops_mid_line(self) -> bool:
        """Whether the file has lost both its final newline and some data. The first alone may be a change of format."""
        counts = self.now.series.filled(self.now.series.counts)[:, -2:]
        amiss = self.gone or self.missing.any() or (np.isfinite(counts[:, 0]) & np.isnan(counts[:, -1])).any()
        return (
            self.before.ends_in_newline and not self.now.ends_in_newline and bool(amiss or "first_date" in self.changes)
        )

    @cached_property
    def mistake(self) -> str:
        """A fault that is not taken as meant however often it recurs, or ""."""
        if self.now.ahead == "values" != self.before.ahead:
            return "the counts run on into dates that are in the future"
        return self.values.mistake

    @cached_property
    def values(self) -> Values:
        return Values(self.before, self.now, self.staying)

    @cached_property
    def fault(self) -> str:
        """Why the new release cannot be trusted, if it cannot."""
        return self.mistake or self.loss or self.values.doubt

    @property
    def loss(self) -> str:
        before, now, had, lost = self.before, self.now, self.had, self.lost
        territories = len(self.staying) + len(self.gone)
        if now.dates[-1] < before.dates[-1]:
            return f"the counts now end on {now.dates[-1]}, before {before.dates[-1]}"
        if len(self.gone) > MOST * territories or self._lacks_its_last_territories(territories):
            return f"the files now hold {len(self.staying):,} of their territories, down from {territories:,}"
        recent = before.dates > before.dates[-1] - RECENT
        short = (before.dates[self.has.any(axis=0)] <= before.dates[-1] - ENOUGH + WEEK).sum() == 0
        if (
            lost.sum() > REVISED_AWAY * had.sum() + 1
            or lost[:, recent].sum() > MOST * had[:, recent].sum() + 1
            or (short and self.has.sum() < MOST * had.sum() - 1)
            or self._has_a_ragged_edge()
        ):
            return f"the files now hold {(had & self.has).sum():,} of their reports, down from {had.sum():,}"
        if self.stops_mid_line:
            return "the file stops in the middle of a line"
        drawn, still = (
            0 if each.shapes is None else int(each.shapes.index.isin(self.staying).sum()) for each in (before, now)
        )
        if still < (1 - LOST_SHAPES) * drawn:
            return f"the files now hold {still:,} mapped territories, down from {drawn:,}"
        return ""

    def _lacks_its_last_territories(self, territories: int) -> bool:
        last = self._last_staying()
        cut = len(self.before.order) - 1 - self.before.order.index(last) if last else 0
        return cut > 1 or cut >= GONE_FROM_THE_END * territories

    def _has_a_ragged_edge(self) -> bool:
        """Whether the file's last territory, or else its oldest date, is only partly there, as after a cut download."""
        missing, start = self.missing, int(np.searchsorted(self.before.dates, self.now.dates[0]))
        if last := self._last_staying():
            row = self.staying.index(last)
            return bool(
                missing[row].sum() > REVISED_AWAY * self.had[row].sum() + 1 and 2 * missing[row].sum() > missing.sum()
            )
        return bool(0 < start < missing.shape[1] - 1 and missing[:, start].any() and not missing[:, start + 1].any())

    def _last_staying(self) -> str:
        return next((code for code in reversed(self.before.order) if code in self.staying), "")


def _reports(dataset: Dataset) -> pd.DataFrame:
    """Flags the nonzero counts by territory and date, for the territories that have any count."""
    series = dataset.series
    counts = series.filled(series.counts)[series.others]
    ids = np.array(dataset.ids, dtype=object)[series.others]
    return pd.DataFrame(np.nan_to_num(counts) != 0, ids, dataset.dates.astype(int))[np.isfinite(counts).any(axis=1)]
