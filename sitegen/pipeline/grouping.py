"""The estimates by group, for a build, for Python and for the commands. If their fit fails, the rest goes on."""

import datetime as dt
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from sitegen.basics.notices import notify
from sitegen.data.read.groups import unused_groups
from sitegen.errors import SitegenError
from sitegen.model.group_estimation import estimate_groups, mostly_untold, prepared
from sitegen.model.groups import Groups
from sitegen.model.levels import Level, weekly
from sitegen.model.preparation import Preparation
from sitegen.model.settings import Settings
from sitegen.model.status import trailing_sum
from sitegen.model.summary import summarise
from sitegen.records import table
from sitegen.records.dataset import GroupEstimates

Job = Callable[[], GroupEstimates | None]


def group_jobs(groups: Groups | None, preparation: Preparation, settings: Settings, since: dt.date) -> list[Job]:
    """One job, or none if there are no groups. `since` is the first date with which levels may be compared."""
    return [partial(_fitted, *prepared(groups, preparation, settings), since)] if groups else []


def group_estimates(results: Iterable[GroupEstimates | None]) -> GroupEstimates | None:
    """Waits for those jobs."""
    for found in results:
        if found:
            return found
        notify(unused_groups("their fit failed, or they have no value left"))
    return None


def _fitted(groups: Groups, settings: Settings, since: dt.date) -> GroupEstimates | None:
    if not len(groups.rows):
        return None
    try:
        estimates, series = estimate_groups(groups, settings), groups.series.rows(groups.rows)
        verdict = summarise(estimates, series, settings.own_interval, since)
    except (SitegenError, ArithmeticError, ValueError):  # the last is how SciPy refuses a matrix
        return None
    hidden, levels = trailing_sum(1.0 * series.is_withheld, 7 // series.step) > 0, verdict.levels
    estimated = weekly(series, np.where(series.is_withheld, estimates.fitted, estimates.expected))
    columns = table.columns_of(estimates, verdict) | {
        "weekly": np.select([mostly_untold(series), hidden], [np.nan, estimated], levels.activity),
        "in_doubt": verdict.withheld,
        "level": np.where(levels.unsure & hidden, Level.NONE, levels.level),  # the middle of a wide range says little
    }
    return GroupEstimates(groups.labels, *np.divmod(groups.rows, len(groups.labels)), columns)
