"""Why a young series has no R yet, and when it can expect its first.

No rule is repeated here. The published counts are carried on at their latest pace, and the method itself is asked about
each later date in turn, as if that were the last.
"""

import datetime as dt
import math
from dataclasses import dataclass, replace

import numpy as np

from sitegen.basics.arrays import Flags, Floats
from sitegen.errors import ConvergenceError
from sitegen.model.estimation import estimate_series
from sitegen.model.series import Delay, Estimates, Series
from sitegen.model.settings import Settings
from sitegen.model.status import FORTNIGHT, PROVISIONAL_DAYS
from sitegen.model.thresholds import FEWEST_CASES

YOUNG_DAYS = 90  # a series that has run for longer with no R is one of rare cases, and no new outbreak
PACE_DAYS = 7  # the last days, whose mean is carried on
GENERATIONS = 3  # that are tried, beyond a fortnight; steady cases that give no R by then give none
MARGIN_DAYS = (
    2  # real counts are noisier than steady ones, and may grow: in simulation R then came up to this much later
)
MOSTLY_IN, ALL_BUT_IN = 0.5, 0.9  # the completeness from which a count tells its day's cases, and looks final


@dataclass(frozen=True)
class Awaited:
    """A territory's first R."""

    lacks_cases: bool  # otherwise it has enough, and lacks only the time in which they infect others
    date: dt.date | None  # data that reach this date should have it; None if their pace would never bring it


def awaited(series: Series, estimates: Estimates, settings: Settings, line_list: bool) -> dict[int, Awaited]:
    """By row, for those that have cases and have never had an R. A line list may bring a new outbreak at any time."""
    step, columns = series.step, series.counts.shape[1]
    young = line_list or columns * step <= YOUNG_DAYS
    if not (young and series.kind.is_count and series.spans is None and series.first_day):
        return {}
    cases = np.nan_to_num(np.fmax(series.imputed, estimates.expected)).clip(0)[:, -(YOUNG_DAYS // step) :]
    recent = cases[:, -(FORTNIGHT // step) :].sum(axis=1)
    rows = np.flatnonzero(~estimates.usable.any(axis=1) & (recent > 0) & ~estimates.unsettled)
    late = min(_late_columns(estimates), cases.shape[1] - 1)
    known = cases[:, : cases.shape[1] - late]
    pace = np.fmax(*(each[:, -(PACE_DAYS // step) :].mean(axis=1) for each in (known, cases)))
    cases[:, known.shape[1] :] = np.fmax(cases[:, known.shape[1] :], pace[:, None])
    hopeful = rows[np.fmax(recent, pace * FORTNIGHT / step)[rows] >= FEWEST_CASES]
    last = series.first_day + dt.timedelta(columns * step - 1)
    tried = _with_an_r(cases[hopeful], pace[hopeful], step, last, settings) if len(hopeful) else ()
    dates = {
        row: last + dt.timedelta(max(int(found.argmax()) + late + MARGIN_DAYS // step, 1) * step)
        for row, found in zip(hopeful.tolist(), tried, strict=True)
        if found.any()
    }
    return {row: Awaited(bool(recent[row] < FEWEST_CASES or row not in dates), dates.get(row)) for row in rows.tolist()}


def _late_columns(estimates: Estimates) -> int:
    """How many of the last dates tell little yet. The data will end as far beyond the date of the first R."""
    return int((np.array(estimates.delay.shares) < MOSTLY_IN).sum())


def _with_an_r(cases: Floats, pace: Floats, step: int, last: dt.date, settings: Settings) -> Flags:
    """By territory, whether it has an R on its last date after 0, 1, 2... more columns of cases at this pace."""
    interval = settings.own_interval
    longest = max(each.mean for each in (interval, *(later for _, later in interval.changes)))
    more, given = np.arange(math.ceil((FORTNIGHT + GENERATIONS * longest) / step)), cases.shape[1]
    trials = np.where(more < more[:, None], pace[:, None, None], np.nan).reshape(-1, len(more))
    counts = np.hstack([cases.repeat(len(more), axis=0), trials])
    alone = replace(settings, lambda_space=0, delay=(), infection_delay=None)
    try:
        found = estimate_series(Series(counts, step, first_day=last - dt.timedelta(given * step - 1)), alone)
    except ConvergenceError:
        return np.zeros((len(cases), len(more)), dtype=bool)
    return np.asarray(found.usable.any(axis=1).reshape(len(cases), len(more)))


def columns_filling_in(series: Series, delay: Delay) -> int:
    """How many of the last dates will still gain cases. Those dated by onset do so even if the delay is not known."""
    if shares := delay.shares:
        return int(np.flatnonzero(np.array(shares) < ALL_BUT_IN).max(initial=-1)) + 1
    return PROVISIONAL_DAYS // series.step if series.by_onset and delay.source in ("unknown", "ignored") else 0
