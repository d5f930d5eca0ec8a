"""The days on which a backtest can read the counts, and those that it chooses."""

import datetime as dt
import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Literal

import numpy as np

from sitegen.api.tables import Task
from sitegen.basics.notices import Notice, notify
from sitegen.data.read.dates.days import ONE_DAY, Days
from sitegen.errors import ConfigError
from sitegen.model.periods import disjoint_periods

# By default, the rounds together estimate about `WORK` values, which takes a core half a minute. A round costs as much
# as `OVERHEAD` values more than it has.
WORK, OVERHEAD = 2_400_000, 7_000
FEWEST_ROUNDS = 13  # one every four weeks
YEAR = 364  # days that are replayed by default, if not all can be; each season then counts once


@dataclass(frozen=True)
class Replay:
    final: Task
    read: Callable[[dt.date], Task]  # the counts as they could be read on a day. Workers must be able to unpickle it
    days: Days  # on which there was something new to read, ascending. The last gives `final`
    origin: Literal["vintages", "report dates", "revised counts"]


def days_of_dates(final: Task, lag: int = 0) -> Days:
    """For counts with no vintages: the days on which each date was the last, or `lag` days after those."""
    dates, series = final.dataset.dates, final.dataset.series
    if series.spans is not None and series.is_spread:
        return dates[np.unique(np.concatenate([disjoint_periods(row, row).last for row in series.spans]))]
    dropped = final.atlas.counts.drop_last if final.atlas.counts else 0
    return dates + (lag + dropped * series.step) * ONE_DAY


def notify_of_revised(inputs: list[str]) -> None:
    """For counts with past releases, names the other inputs that have none."""
    if inputs:
        template = "there are no past releases of {what}, so the replay takes today's revised values, which may flatter"
        notify(Notice("partly-revised", template, what=" or ".join(inputs)))


def chosen_days(replay: Replay, since: dt.date | None, every: int | None) -> list[dt.date]:
    """The last of the replay's days in each stretch of `every` days, counted back from the last of all."""
    if every is not None and (isinstance(every, bool) or not isinstance(every, Integral) or every < 1):
        raise ConfigError(f"every is the number of days between rounds, a whole number from 1, not {every!r}")
    days, dataset = replay.days, replay.final.dataset
    if since and np.datetime64(since) > days[-1]:
        raise ConfigError(f"since is {since}, after the last day that can be replayed, {days[-1]}")
    series = dataset.series
    values = series.counts.size + (dataset.groups.series.counts.size if dataset.groups else 0)
    most = max(WORK // (values + OVERHEAD), FEWEST_ROUNDS)
    if since:
        days = days[days >= np.datetime64(since)]
    elif every is None and len(days) > most:
        days = days[days > days[-1] - YEAR * ONE_DAY]
    age = (days[-1] - days).astype(int)
    if every is None and len(days) > most:
        every = math.ceil((age[0] + 1) / most / series.step) * series.step
        every += series.step == 1 and every % 7 == 0  # so that every weekday has its turn
    if every is not None and every > series.step:
        days = days[np.append(np.diff(age // min(every, age[0] + 1)) != 0, True)]
    return list(days.tolist())
