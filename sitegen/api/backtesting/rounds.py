"""The jobs of a backtest: one round with its baselines and forecasts, and what is known today."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sitegen.api.grouped import Made, by_group, flat, with_group_estimates
from sitegen.api.tables import Task, estimated
from sitegen.basics.arrays import Floats
from sitegen.basics.notices import collecting
from sitegen.errors import NothingYetError, SitegenError
from sitegen.model.first_r import columns_filling_in
from sitegen.model.forecast.ensemble import forecast_series
from sitegen.model.forecast.scoring import baseline_forecast
from sitegen.model.methods import CORI
from sitegen.model.preparation import nowcasted
from sitegen.model.replay.rounds import age_of_latest, spoken_of
from sitegen.model.replay.truth import real_growth, week_against_week
from sitegen.model.series import Series, Status
from sitegen.model.summary import Category
from sitegen.pipeline.workers import run
from sitegen.publish.viewing import STANDS_DAYS
from sitegen.records import table
from sitegen.records.table import KEYS

WEEK_AGAINST_WEEK = "week against week"
SHOWN = ("r", "r_lower", "r_upper", "growth", "growth_lower", "growth_upper", "category", "date")


@dataclass(frozen=True)
class Played:
    date: np.datetime64
    step: int
    columns: list[str]  # of the estimates
    # The last date's row of each territory and group. Beside it are what the page showed, which is an earlier row if
    # that date was not reported: `p`, and the columns `SHOWN` with "shown " before them; and each baseline's P.
    rows: pd.DataFrame
    ids: list[str]
    forecasts: Floats | None  # ours, the flat baseline's and the trend's, each by territory, horizon and level


def played_on(read: Callable[[dt.date], Task], day: dt.date) -> Played | SitegenError | None:
    """None if nothing had been published. An error is handed back, so that it costs only this round."""
    try:
        with collecting():
            return play(read(day))
    except NothingYetError:
        return None
    except SitegenError as error:
        return error


def play(task: Task) -> Played:
    dataset, settings, series = task.dataset, task.settings, task.dataset.series
    with collecting():
        rows, columns = _latest(task)
        keys, plain = [key for key in KEYS[:-1] if key in rows], _for_baselines(task)
        if settings.method != CORI and not series.kind.is_sample:
            cori = _latest(replace(plain, settings=replace(settings, method=CORI, infection_delay=None)), False)[0]
            rows = rows.merge(cori[[*keys, "p"]].rename(columns={"p": str(CORI)}), on=keys, how="left")
        simple = pd.DataFrame(by_group(_week_against_week, plain)[0])
        rows = rows.merge(simple.drop(columns="date"), on=keys, how="left")
    forecasts = None
    if series.has_weekly_totals:
        baselines = (baseline_forecast(series, trend) for trend in (False, True))
        forecasts = np.array([forecast_series(series, settings.delay), *baselines])
    return Played(dataset.dates[-1], series.step, columns, rows, dataset.ids, forecasts)


def _for_baselines(task: Task) -> Task:
    """Counts by onset lose the dates that are still filling in, as they would in anybody's hands."""
    dataset = task.dataset
    if not dataset.series.by_onset:
        return task
    delay = nowcasted(dataset.series, task.settings.delay)[1]
    kept = max(len(dataset.dates) - columns_filling_in(dataset.series, delay), 1)

    def cut(series: Series) -> Series:
        return replace(series.columns(0, kept), by_onset=False)

    groups = dataset.groups and replace(dataset.groups, series=cut(dataset.groups.series))
    dataset = replace(dataset, dates=dataset.dates[:kept], series=cut(dataset.series), groups=groups)
    return replace(task, dataset=dataset)


def hindsight(final: Task) -> pd.DataFrame:
    """For each territory, group and date, the `real_growth`, and the R that is estimated for it `today`."""
    with collecting():
        truth, today = pd.DataFrame(by_group(_real_growth, final)[0]), pd.DataFrame(_estimates(final))
    keys = [key for key in KEYS if key in truth]
    today["today"] = today["r"].where(today["status"] <= Status.PROVISIONAL)
    return truth.merge(today[[*keys, "today"]], on=keys, how="left")


def _estimates(task: Task) -> dict[str, table.Column]:
    return with_group_estimates(estimated(task, lambda jobs: map(run, jobs)).columns, task)


def _latest(task: Task, withholds: bool = True) -> tuple[pd.DataFrame, list[str]]:
    """As `replay.rounds.latest`, but on the table, which has the groups too."""
    grids = {name: values.reshape(-1, len(task.dataset.dates)) for name, values in _estimates(task).items()}
    age = age_of_latest(grids["status"], STANDS_DAYS // task.dataset.series.step)
    shown = {name: grids[name][np.arange(len(age)), -1 - age] for name in (*SHOWN, "p_growing")}
    shown["r"] = np.where(shown["category"] == Category.NOT_ESTIMATED, np.nan, shown["r"])
    p = spoken_of(shown.pop("p_growing"), shown["category"], shown["growth"], withholds)
    last = {name: grid[:, -1] for name, grid in grids.items()}
    rows = pd.DataFrame(last | {"p": p} | {f"shown {name}": values for name, values in shown.items()})
    return rows, [name for name in grids if name not in KEYS]


def _week_against_week(task: Task) -> Made:
    dataset = task.dataset
    return dict(flat(dataset.ids, dataset.dates[-1:], {WEEK_AGAINST_WEEK: week_against_week(dataset.series)})), {}


def _real_growth(task: Task) -> Made:
    dataset = task.dataset
    return dict(flat(dataset.ids, dataset.dates, {"real_growth": real_growth(dataset.series, task.settings.delay)})), {}
