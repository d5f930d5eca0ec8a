"""A publisher's past releases, and the series as it stood on each."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Floats
from sitegen.basics.sending import Sendable
from sitegen.config import built_in
from sitegen.data.read.dates.days import ONE_DAY, Days
from sitegen.model.kinds import COUNT, Kind
from sitegen.model.nowcast.triangle import Releases
from sitegen.model.series import Series, Signal

HUB_COLUMNS = {"location": "territory", "target_end_date": "date", "as_of": "vintage", "observation": "count"}


@dataclass(frozen=True)
class History(Sendable):
    ids: list[str]
    dates: Days
    vintages: Days
    counts: Floats  # The axes are vintage, territory and date.
    step: int
    kind: Kind = COUNT

    @staticmethod
    def read(path: Path, changes_only: bool = False, start: str = "1970-01-01", kind: Kind = COUNT) -> "History":
        """Reads a table of territory, date, vintage and count or share, or else a forecast hub's time series.

        In a hub's file, the counts are hospital admissions and the proportions are emergency visits.
        With `changes_only`, an unchanged count has no row, and is 0 before its first.
        """
        rows = pd.read_parquet(path)
        if "target" in rows:
            rows = rows[rows["target"].str.endswith("hosp" if kind == "count" else "ed visits")].rename(
                columns=HUB_COLUMNS
            )
            if kind == "count":  # as in the atlas, without the months of voluntary reporting
                rows = rows[pd.to_datetime(rows["date"]) >= str(built_in()["us-covid-hospital"]["counts"]["start"])]
        day, published = (pd.to_datetime(rows[name]).to_numpy("datetime64[D]") for name in ("date", "vintage"))
        step = 1 if (np.diff(np.unique(day)).astype(int) % 7).any() else 7
        dates = np.arange(day.min(), day.max() + ONE_DAY, step * ONE_DAY)
        (vintages, release), (row, ids) = np.unique(published, return_inverse=True), pd.factorize(rows["territory"])
        counts = np.full((len(vintages), len(ids), len(dates)), np.nan)
        counts[release, row, np.searchsorted(dates, day)] = rows["count" if "count" in rows else "share"]
        if changes_only:
            counts = pd.DataFrame(counts.reshape(len(vintages), -1)).ffill().fillna(0).to_numpy().reshape(counts.shape)
            counts = np.where(dates <= vintages[:, None, None], counts, np.nan)
        kept = dates >= np.datetime64(start)
        return History(list(ids), dates[kept], vintages, counts[..., kept], step, kind)

    def without(self, total: str) -> "History":
        ids = [code for code in self.ids if code != total]
        return replace(self, ids=ids, counts=self.counts[:, list(map(self.ids.index, ids))])

    @cached_property
    def ends(self) -> list[int]:
        return [int(np.flatnonzero(np.isfinite(grid).any(axis=0)).max(initial=-1)) for grid in self.counts]

    def release_of(self, vintage: object) -> int:
        return int(np.searchsorted(self.vintages, np.datetime64(str(vintage)[:10])))

    def as_of(self, release: int) -> Series:
        """Returns that release, with a reporting triangle of the earlier releases only."""
        *earlier, (end, counts) = (
            (end, grid[:, : end + 1]) for end, grid in zip(self.ends[: release + 1], self.counts, strict=False)
        )
        releases = Releases.of(earlier, end + 1, self.step, "vintages")
        first_day = self.dates[0] - (self.step - 1) * ONE_DAY
        return Series(counts, self.step, first_day=first_day.item(), releases=releases, kind=self.kind)

    def with_signal(self, other: "History", release: int) -> Series:
        """Adds to `as_of`, as a signal, the newest release of `other` that was public on that day, if any was."""
        series = self.as_of(release)
        theirs = int(np.searchsorted(other.vintages, self.vintages[release], "right")) - 1
        if theirs < 0:
            return series
        signal = other.as_of(theirs).on_rows(pd.Index(other.ids).get_indexer(pd.Index(self.ids)))
        return replace(series, signals=(Signal("visits", signal),))
