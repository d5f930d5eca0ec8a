"""Cuts a series to the dates that are wanted, and dates each value by the last day of its period."""

import datetime as dt
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sitegen.basics.arrays import Floats, Indices
from sitegen.config import Counts
from sitegen.config.counts import Period
from sitegen.data.read.dates.days import ONE_DAY, Days
from sitegen.data.read.layout.grids import Placed
from sitegen.data.read.layout.observations import Observations
from sitegen.data.read.periods import over_periods
from sitegen.data.read.revisions.history import Axes, ending_alike
from sitegen.data.read.revisions.report_dates import Reports
from sitegen.data.read.revisions.vintages import Vintages
from sitegen.errors import DataError, NothingYetError
from sitegen.model.nowcast.triangle import Releases
from sitegen.model.series import Series


class Trimmed(NamedTuple):
    series: Series
    dates: Days
    lead: int  # the days by which those lie after the file's own
    later: int  # how many of the file's last dates were cut off
    left_out: dict[str, int]


def trimmed(
    series: Series,
    placed: Placed,
    whole: Observations,
    history: Reports | Vintages | None,
    begun: Days,
    period: Period | Floats | None,
    as_of: dt.date | None,
) -> Trimmed:
    """Also lays any earlier releases on the dates that are kept.

    `whole` is the file before a replay cuts off its later dates, and `begun` its weeks that have not ended.
    """
    seen, source, step = replace(whole, reading=placed.seen.reading), placed.seen.source, placed.step
    lead = source.days_to_the_end(step) if period is None else 0
    ends = placed.dates + lead * ONE_DAY
    keep = _wanted(ends, source, as_of, seen.table.name) if period is None else np.arange(len(ends))
    dates, beyond = ends[keep], int((placed.dates[keep[-1]] - seen.last_count).astype(int)) // step
    series = replace(series.columns(keep[0], keep[-1] + 1), first_day=(dates[0] - (step - 1) * ONE_DAY).item())
    if history:
        grids = replace(history, newest=seen).grids(Axes(list(series.ids), placed.respell, placed.dates[keep[0]], step))
        series = replace(series, releases=Releases.of(ending_alike(grids, beyond), len(dates), step, history.origin))
    if period is None:
        later = (step == 7 and seen.last_count + 7 * ONE_DAY in begun) - beyond
        left_out = {"dates outside `start`, `drop_last` or the replay": len(ends) - len(keep)}
        return Trimmed(series, dates, lead, later, left_out)
    days = np.unique(placed.seen.day)
    series, dates, later, left_out = over_periods(series, dates, days, period, source, as_of)
    return Trimmed(series, dates, lead, later + len(np.unique(seen.day)) - len(days), left_out)


def _wanted(dates: Days, source: Counts, as_of: dt.date | None, name: str) -> Indices:
    """Returns the positions of the dates from `start` to `as_of`, without the last `drop_last` of them.

    `dates` are the last days of their periods, so a week that begins by `as_of` but ends after it is left out.
    """
    keep = (dates >= np.datetime64(source.start or dt.date.min)) & (dates <= np.datetime64(as_of or dt.date.max))
    if keep.sum() <= source.drop_last:
        problem = "{file} has no date left after {key.start} and {key.drop_last}"
        raise (NothingYetError if as_of else DataError).of(problem, file=name)
    return np.flatnonzero(keep)[: keep.sum() - source.drop_last]
