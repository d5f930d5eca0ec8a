"""CDC's ILINet: the percent of outpatient visits for influenza-like illness, by state, from 2010 to 2023."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Floats, Indices
from sitegen.config import Downloads, Source
from sitegen.data.fetch.cache import Cache
from sitegen.data.fetch.sources import Sources
from sitegen.model.forecast.library.features import DAYS_IN_A_YEAR
from sitegen.model.kinds import PERCENT
from sitegen.model.series import Series

ADDRESS = (
    "https://raw.githubusercontent.com/reichlab/flusion/ab82656e4724f1c33b4cf8b133f49befc4dc8e63"
    "/data-raw/influenza-ilinet/ilinet_state.csv"
)
YEARS = range(2010, 2023)  # in whose August each season starts
WEEKS = 52
FLOOR = 0.1  # percent, added before the logarithm


def downloaded(cache: Path, mirror: str | None) -> Path:
    sources = Sources(Path(), Cache(cache), mirror, Downloads())
    return sources.of_signal(Source(source=ADDRESS))["counts"].path


@dataclass(frozen=True)
class Seasons:
    series: Series
    levels: Floats  # logarithms by season, state and week
    days: Indices  # by season and week, the ordinal of its last day

    @staticmethod
    def read(path: Path) -> "Seasons":
        rows = pd.read_csv(path, parse_dates=["week_start"]).query("total_patients > 0")
        table = rows.pivot(index="week_start", columns="region", values="unweighted_ili").asfreq("7D")
        series = Series(table.to_numpy().T, 7, ids=tuple(table), first_day=table.index[0].date(), kind=PERCENT)
        ends = np.array([day.toordinal() + 6 for day in table.index])
        level = np.log(table + FLOOR).interpolate(limit=3, limit_area="inside").to_numpy().T
        firsts = np.array([dt.date(year, 8, 1).toordinal() for year in YEARS])
        columns = -((ends[0] - firsts) // 7)[:, None] + np.arange(WEEKS)
        # The file starts in October. The weeks before are given the shape of the same weeks a year later.
        levels = np.where(
            columns >= 0, level[:, columns], level[:, columns % WEEKS] - (level[:, 52] - level[:, 0])[:, None, None]
        )
        return Seasons(series, levels.transpose(1, 0, 2), ends[0] + 7 * columns)

    def only(self, kept: Sequence[int]) -> "Seasons":
        return Seasons(self.series, self.levels[list(kept)], self.days[list(kept)])

    def calendar(self) -> Floats:
        """The mean log level on each day of the year, from the mean growth on that day."""
        days, growth = np.arange(365), np.nanmean(np.diff(self.levels), axis=1) / 7
        by_day = [
            np.interp(days, ends[1:] - 3.5, each, period=DAYS_IN_A_YEAR)
            for ends, each in zip(self.days, growth, strict=True)
        ]
        level = np.cumsum(np.mean(by_day, axis=0) - np.mean(by_day))
        return level - level.mean()
