"""The estimates by group, for a build, for Python and for the commands. If their fit fails, the rest goes on."""

import datetime as dt
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from sitegen.basics.notices import notify
from sitegen.data.read.groups import unused_groups
from sitegen.errors import SitegenError
from sitegen.model.group_estimation import estimate_groups, prepared
from sitegen.model.groups import Groups
from sitegen.model.preparation import Preparation
from sitegen.model.series import Status
from sitegen.model.settings import Settings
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
    except (SitegenError, ArithmeticError, np.linalg.LinAlgError):
        return None
    value = np.where(series.is_withheld, estimates.fitted, estimates.expected)
    columns = table.columns_of(estimates, verdict) | {
        "value": np.where(estimates.status == Status.NOT_REPORTED, np.nan, value),
        "in_doubt": verdict.withheld,
        "level_unsure": verdict.levels.unsure,
    }
    return GroupEstimates(groups.labels, *np.divmod(groups.rows, len(groups.labels)), columns)
