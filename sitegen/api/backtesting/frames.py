"""The DataFrames of a call to `sitegen.backtest`, as they stood on an earlier day."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sitegen.api.arguments import NAME, source_of, task_from
from sitegen.api.backtesting.days import Replay, days_of_dates, notify_of_revised
from sitegen.api.frames import codes_of, dated_releases, days_of
from sitegen.api.tables import Cut, Task
from sitegen.config import Counts
from sitegen.data.read.dates.days import ONE_DAY, Days
from sitegen.data.read.layout.beside import BESIDE, PARTS
from sitegen.model.nowcast.triangle import MEMORY_DAYS

SPARE_DAYS = 28  # a release teaches the delay by its last date, which may be this much older than the release


@dataclass(frozen=True)
class _Releases:
    """The values of the counts or of a signal, with the keywords that describe them and their earlier releases."""

    values: pd.DataFrame
    keywords: Mapping[str, Any]
    source: Counts
    earlier: dict[np.datetime64, tuple[pd.DataFrame, Days]]  # each has the columns of the values

    @staticmethod
    def of(values: pd.DataFrame, keywords: Mapping[str, Any], name: str) -> "_Releases":
        source, codes, earlier = source_of(name, keywords), pd.Index(codes_of(values, name)), {}
        for day, release in dated_releases(keywords.get("vintages") or {}).items():
            if len(release) and (at := codes.get_indexer(pd.Index(codes_of(release, name)))).max() >= 0:
                release = release.loc[:, at >= 0].set_axis(values.columns[at[at >= 0]], axis=1)
                days = days_of(release, name, source)
                if len(held := days[release.notna().any(axis=1)]):
                    kept = (days >= held.min()) & (days <= held.max())
                    earlier[day] = release[kept].reindex(columns=values.columns), days[kept]
        return _Releases(values, keywords, source, earlier)

    @property
    def lacks_its_start(self) -> bool:
        """Whether the first release starts later than today's values."""
        return bool(self.earlier and next(iter(self.earlier.values()))[1].min() > self._days(self._held).min())

    @property
    def _held(self) -> pd.DataFrame:
        return self.values.dropna(how="all")

    def _days(self, frame: pd.DataFrame) -> Days:
        return days_of(frame, NAME, self.source)

    def on(self, day: dt.date) -> tuple[pd.DataFrame, dict[str, Any]] | None:
        """The values and the keywords of the last release by that day, if there was one.

        A release may hold only recent dates. Older ones come from the releases before it, and then from today's values.
        """
        if not (public := [each for each in self.earlier if each <= np.datetime64(day)]):
            return None
        parts, first = [], np.datetime64(dt.date.max)
        for frame, days in (*(self.earlier[each] for each in public[::-1]), (self._held, self._days(self._held))):
            if (older := days < first).any():
                parts.append(frame[older])
                first = days.min()
        values = pd.concat(parts[::-1]).rename_axis(self.values.index.name)
        oldest = self.earlier[public[-1]][1].max() - (MEMORY_DAYS + SPARE_DAYS) * ONE_DAY
        last = self._days(values).max()
        vintages = {
            str(each): self.earlier[each][0] for each in public[:-1] if oldest <= self.earlier[each][1].max() <= last
        }
        beside = {key: self._beside(key, values) for key in BESIDE if self.keywords.get(key) is not None}
        return values, {**self.keywords, **beside, "vintages": vintages}

    def _beside(self, key: str, values: pd.DataFrame) -> pd.DataFrame:
        """Only today's denominators and imports are known. The imports of a release cannot exceed its counts."""
        frame = self.keywords[key]
        if key not in PARTS:
            return pd.DataFrame(frame)
        rows = pd.Index(self._days(values)).get_indexer(pd.Index(self._days(frame)))
        columns = pd.Index(codes_of(values, NAME)).get_indexer(pd.Index(codes_of(frame, key)))
        most = values.apply(pd.to_numeric, errors="coerce").to_numpy(float)[rows][:, columns].clip(0)
        return pd.DataFrame(frame.clip(upper=np.where(rows[:, None] >= 0, np.nan_to_num(most), 0)))


def replay_of(counts: pd.DataFrame, edges: Any, keywords: Mapping[str, Any]) -> Replay:
    edges = edges if edges is None or isinstance(edges, pd.DataFrame) else list(edges)
    final = task_from(counts, edges, keywords)
    own = _Releases.of(counts, keywords, NAME)
    signals = {
        name: _Releases.of(signal.values, vars(signal), str(name))
        for name, signal in (keywords.get("signals") or {}).items()
    }

    def read(day: dt.date) -> Task:
        values, given = own.on(day) or (counts, dict(keywords))
        given["library"] = {name: replace(each, vintages=None) for name, each in (given.get("library") or {}).items()}
        given["signals"] = {}
        for name, releases in signals.items():
            if not releases.earlier:
                given["signals"][name] = replace(keywords["signals"][name], vintages=None)
            elif then := releases.on(day):
                given["signals"][name] = replace(keywords["signals"][name], **then[1] | {"values": then[0]})
        return task_from(values, edges, given, Cut(day, bool(own.earlier)))

    if not own.earlier:
        return Replay(final, read, days_of_dates(final), "revised counts")
    revised = [f"`{key}`" for key in BESIDE if keywords.get(key) is not None]
    revised += [f"the signal {name!r}" for name, each in signals.items() if not each.earlier]
    revised += ["the dates before the first vintage's"] * own.lacks_its_start
    notify_of_revised(revised)
    days = np.array(list(own.earlier))
    ahead = (final.dataset.dates[-1] - own.earlier[days[-1]][1].max()).clip(ONE_DAY)
    return Replay(final, read, np.append(days, days[-1] + ahead), "vintages")
