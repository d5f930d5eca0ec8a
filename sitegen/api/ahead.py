"""The tables that look ahead: the forecast and the season. Python and the commands both come this way."""

from collections.abc import Iterable
from functools import partial
from itertools import compress
from numbers import Integral
from typing import Any

import numpy as np

from sitegen.api.grouped import Made, by_group, with_groups_adding_up
from sitegen.api.tables import Task
from sitegen.basics.notices import Notice, notify
from sitegen.errors import ConfigError
from sitegen.model.forecast.ensemble import Forecast
from sitegen.model.forecast.paths import sample_paths
from sitegen.model.forecast.reasons import Reason
from sitegen.model.season.outlook import Stage, outlook_of
from sitegen.model.series import Break
from sitegen.pipeline.findings import notify_suspected_breaks
from sitegen.pipeline.workers import run
from sitegen.records import table
from sitegen.records.notices import Listed

MOST_PATHS = 10_000


def forecasted(task: Task, paths: int | None = None) -> Made:
    if paths is not None and (
        isinstance(paths, bool) or not isinstance(paths, Integral) or not 0 < paths <= MOST_PATHS
    ):
        raise ConfigError(f"paths is how many to draw, a whole number from 1 to {MOST_PATHS:,}, not {paths!r}")
    columns, facts = by_group(partial(_forecast_table, paths=paths), task)
    return with_groups_adding_up(columns, task) if paths else columns, facts


def seasoned(task: Task) -> Made:
    return by_group(_season_table, task)


def _forecast_table(task: Task, paths: int | None) -> Made:
    ids, last_date = task.dataset.ids, task.dataset.dates[-1]
    forecast, facts = _forecast(task)
    quantiles = forecast.quantiles
    template = "no forecast for {territories!r}: too few weeks, too few cases or no recent count"
    _notify_of("no-forecast", template, compress(ids, np.isnan(quantiles[:, 0, 0])))
    for way, reasons in zip(("falls", "rises"), forecast.reasons.T, strict=True):
        facts[way] = {code: Reason(reason).label for code, reason in zip(ids, reasons, strict=True) if reason}
    if paths:
        return table.path_columns(ids, last_date, run(partial(sample_paths, forecast, paths))), facts
    return table.forecast_columns(ids, last_date, quantiles), facts


def _season_table(task: Task) -> Made:
    ids, (forecast, facts) = task.dataset.ids, _forecast(task)
    outlook = run(partial(outlook_of, forecast))
    template = "no outlook for {territories!r}: it takes an earlier season, and most of this one up to now"
    _notify_of("season-unknown", template, compress(ids, outlook.stage == Stage.UNKNOWN))
    template = "no season to speak of in {territories!r}: the years have no marked wave, or differ"
    _notify_of("no-season", template, compress(ids, outlook.stage == Stage.NO_SEASON))
    facts["stage"] = {code: Stage(stage).label for code, stage in zip(ids, outlook.stage, strict=True)}
    told = np.isfinite(outlook.threshold)
    for name, values in (("p_passed", outlook.passed.round(6)), ("threshold", outlook.threshold)):
        facts[name] = dict(zip(compress(ids, told), values[told].tolist(), strict=True))
    return table.season_columns(ids, task.dataset.dates[-1], outlook), facts


def _forecast(task: Task) -> tuple[Forecast, dict[str, Any]]:
    series, last_date = task.dataset.series, task.dataset.dates[-1].item()
    forecast = run(partial(Forecast, series, task.settings.delay))
    notify_suspected_breaks(forecast.series.has_break(Break.SUSPECTED), series, task.dataset.ids)
    flatters = forecast.library.flatters(last_date)
    return forecast, {"kind": str(series.kind), "last_date": str(last_date), "flatters": flatters}


def _notify_of(code: str, template: str, territories: Iterable[str]) -> None:
    if found := list(territories):
        notify(Notice(code, template, territories=Listed(found, 5)))
