"""Whether an atlas gets forecasts, the work that makes them, and what build.json says of them."""

from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from sitegen.config import Atlas
from sitegen.model.forecast.ensemble import forecast_series
from sitegen.model.forecast.scoring import Score, backtest
from sitegen.model.preparation import Preparation
from sitegen.pipeline.workers import Workers
from sitegen.records.dataset import Forecasts


def ruled_out(atlas: Atlas, is_archive: bool) -> str:
    """Returns the reason why the atlas gets no forecast, or "" if it gets one."""
    if atlas.forecast is False:
        return "forecasts are turned off"
    return "the atlas is an archive" if is_archive else ""


class Forecasting:
    """The constructor starts the forecast and its backtest, and `finish` waits for them."""

    def __init__(self, atlas: Atlas, preparation: Preparation, workers: Workers) -> None:
        series, delay = preparation.series, atlas.settings.delay
        nowcasted = preparation.nowcasted(delay)[0]
        self.quantiles = workers.start([partial(forecast_series, nowcasted)], f"{atlas.id}: forecast")
        self.backtest = workers.start([partial(backtest, series, delay)], f"{atlas.id}: backtest")

    def finish(self, published: Score | None) -> Forecasts:
        (quantiles,), (backtested,) = self.quantiles, self.backtest
        return Forecasts(quantiles, backtested, published)


def forecast_record(forecasts: Forecasts | None, reason: str = "") -> dict[str, Any]:
    """Returns the forecast's entry in build.json. `reason` says why `forecasts` is None, if it is."""
    backtested, published = (forecasts.backtest, forecasts.published) if forecasts else (None, None)
    if forecasts and not backtested:
        reason = "there are too few weekly totals or cases to try forecasts on the past"
    elif forecasts and backtested and not forecasts.shown:
        reason = f"in a backtest they did not beat the flat baseline, with {backtested.relative:.2f} times its error"
    elif forecasts and not np.isfinite(forecasts.quantiles).any():
        reason = "no territory has enough recent counts"
    return {"shown": not reason, "reason": reason, "replay": _rounded(backtested), "published": _rounded(published)}


def _rounded(score: Score | None) -> dict[str, float] | None:
    return {name: round(value, 4) for name, value in asdict(score).items()} if score else None
