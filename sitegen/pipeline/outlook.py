"""Whether an atlas gets forecasts, the work that makes them, and what build.json says of them."""

import datetime as dt
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from sitegen.config import Atlas
from sitegen.dataset import Outlook
from sitegen.model.forecasting.forecast import forecast_series
from sitegen.model.forecasting.scoring import Score, replay
from sitegen.model.series import Series
from sitegen.pipeline.workers import Workers
from sitegen.publish.pages.card import ABANDONED_DAYS


def ruled_out(atlas: Atlas, last_date: str, today: dt.date) -> str:
    """Why no forecast is made, if none is."""
    if atlas.forecast is False:
        return "forecasts are turned off"
    if not atlas.simulated and (atlas.ended or (today - dt.date.fromisoformat(last_date)).days > ABANDONED_DAYS):
        return "the atlas is an archive"
    return ""


class Forecasting:
    """The work starts when this is made, and `finish` waits for it."""

    def __init__(self, atlas: Atlas, series: Series, workers: Workers) -> None:
        delay = atlas.settings.delay
        self.quantiles = workers.start([partial(forecast_series, series, delay)], f"{atlas.id}: forecast")
        self.replay = workers.start([partial(replay, series, delay)], f"{atlas.id}: replay")

    def finish(self, published: Score | None) -> Outlook:
        (quantiles,), (replayed,) = self.quantiles, self.replay
        return Outlook(quantiles, replayed, published)


def forecast_record(outlook: Outlook | None, reason: str = "") -> dict[str, Any]:
    """`reason` is why there is no outlook."""
    replayed, published = (outlook.replay, outlook.published) if outlook else (None, None)
    if outlook and not replayed:
        reason = "there are too few weekly totals or cases to try forecasts on the past"
    elif outlook and replayed and not outlook.shown:
        reason = f"in a replay, forecasts did not beat a flat one: they scored {replayed.relative:.2f} times its error"
    elif outlook and not np.isfinite(outlook.quantiles).any():
        reason = "no territory has enough recent counts"
    return {"shown": not reason, "reason": reason, "replay": _rounded(replayed), "published": _rounded(published)}


def _rounded(score: Score | None) -> dict[str, float] | None:
    return {name: round(value, 4) for name, value in asdict(score).items()} if score else None
