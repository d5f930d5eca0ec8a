"""Whether an atlas gets forecasts and an outlook, the work that makes them, and what build.json says of them."""

from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.config import Atlas
from sitegen.model.forecast.ensemble import Forecast
from sitegen.model.forecast.scoring import Score, Tried, backtest_rounds, score_of
from sitegen.model.preparation import Preparation
from sitegen.model.season.outlook import Outlook, outlook_of
from sitegen.model.season.scoring import SeasonScore, season_backtest
from sitegen.model.series import Codes, Series
from sitegen.pipeline.workers import Workers
from sitegen.publish.outlooks import shown_outlook
from sitegen.records.dataset import Forecasts, Results, Seasons


def ruled_out(atlas: Atlas, is_archive: bool) -> str:
    """Returns the reason why the atlas gets no forecast, or "" if it gets one."""
    if atlas.forecast is False:
        return "forecasts are turned off"
    return "the atlas is an archive" if is_archive else ""


class Forecasting:
    """The constructor starts the forecast, the outlook and their backtests, and `finish` waits for them."""

    def __init__(self, atlas: Atlas, preparation: Preparation, workers: Workers) -> None:
        series, delay = preparation.series, atlas.settings.delay
        nowcasted = preparation.nowcasted(delay)[0]
        self.ahead = workers.start([partial(_ahead, nowcasted)], f"{atlas.id}: forecast")
        self.backtest = workers.start([partial(backtest_rounds, series, delay)], f"{atlas.id}: backtest")
        self.season_backtest = workers.start([partial(season_backtest, series)], f"{atlas.id}: season's backtest")

    def finish(self, published: list[Tried]) -> tuple[Forecasts, Seasons]:
        ((quantiles, reasons, outlook),), (backtested,), (of_seasons,) = self.ahead, self.backtest, self.season_backtest
        scores = score_of(backtested), score_of(published)
        return Forecasts(quantiles, *scores, reasons, tuple(published or backtested)), Seasons(outlook, of_seasons)


def _ahead(nowcasted: Series) -> tuple[Floats, Codes, Outlook]:
    forecast = Forecast(nowcasted)
    return forecast.quantiles, forecast.reasons, outlook_of(forecast)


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


def season_record(results: Results, series: Series, reason: str = "") -> dict[str, Any]:
    """Likewise for the season."""
    seasons = results.seasons
    score = seasons.backtest if seasons else None
    if seasons and not score:
        reason = "the past has too few regular seasons to try an outlook on"
    elif score and not score.passed:
        reason = (
            f"in a backtest it did not beat the spread of past seasons, with {score.height:.2f} times its error for "
            f"the peak's height and {score.week:.2f} times for its week"
        )
    elif seasons and not shown_outlook(results, series):
        reason = "no territory has a regular season and enough recent counts"
    return {"shown": not reason, "reason": reason, "replay": _rounded(score)}


def _rounded(score: Score | SeasonScore | None) -> dict[str, float] | None:
    return {name: round(value, 4) for name, value in asdict(score).items()} if score else None
