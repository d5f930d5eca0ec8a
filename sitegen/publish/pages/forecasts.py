"""Forecasts and their scores in sentences. A forecast names its week, so it stays true once that has passed."""

import datetime as dt
import math

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.model.forecast.scoring import Score
from sitegen.model.forecast.targets import HORIZONS, LEVELS
from sitegen.publish.charts.subject import FAN
from sitegen.publish.languages.language import _, long_date, percent
from sitegen.publish.view import Heading, Place, View

TOLD_HORIZON = 2  # pages quote the forecast for this week, and for later ones once it has passed


def weeks_passed(last_date: dt.date, today: dt.date) -> int:
    """How many of a forecast's weeks ended before today. `weeksPassed` in static/site.js counts alike."""
    return sum(last_date + dt.timedelta(weeks=horizon) < today for horizon in HORIZONS)


def fan(quantiles: Floats) -> list[list[float]]:
    """A territory's quantiles `FAN` for each week, or nothing if it has no forecast."""
    weeks: list[list[float]] = quantiles[:, np.searchsorted(LEVELS, list(FAN))].tolist()
    return weeks if np.isfinite(quantiles).all() else []


def sentences(view: View, row: int) -> list[tuple[range, str]]:
    """Returns each forecast sentence for a territory, with the range of `weeks_passed` in which it is shown."""
    heading, place, weeks = view.heading, view.places[row], fan(view.forecast[row])
    if not weeks:
        return []
    told: list[tuple[range, str]] = []
    for horizon in HORIZONS[TOLD_HORIZON - 1 :]:
        lower, upper = weeks[horizon - 1][0], weeks[horizon - 1][-1]
        date = long_date(heading.last_date + dt.timedelta(weeks=horizon))
        sentence = _between(heading, place, lower, upper, date)
        told.append((range(horizon - 1 if told else 0, horizon), sentence))
    passed = _("There is no current forecast: the last one ran to %(date)s, which has passed.", date=date)
    caveat = _("It cannot foresee a new variant or a change in behaviour or reporting.")
    return [*told, (range(len(HORIZONS)), caveat), (range(len(HORIZONS), len(HORIZONS) + 1), passed)]


def _between(heading: Heading, place: Place, lower: float, upper: float, date: str) -> str:
    quantity, values = heading.quantity, {"place": place.name, "chance": percent(0.95), "date": date}
    if quantity.kind.is_count:
        return _(
            "%(place)s: the forecast gives a %(chance)s chance of between %(lower)s and %(upper)s %(measure)s in the "
            "week to %(date)s.",
            lower=quantity.roughly(lower, math.floor),
            upper=quantity.with_unit(quantity.roughly(max(upper, 1), math.ceil)),
            measure=quantity.subject,
            **values,
        )
    return _(
        "%(place)s: the forecast gives a %(chance)s chance that %(measure)s will be between %(lower)s and %(upper)s in "
        "the week to %(date)s.",
        lower=quantity.roughly(lower, math.floor),
        upper=quantity.with_unit(quantity.roughly(upper, math.ceil)),
        measure=quantity.subject,
        **values,
    )


def why_none(heading: Heading, place: Place | None = None) -> str:
    """Says why an atlas or a territory shows no forecast, or returns "" if none was asked for."""
    card = heading.scorecard
    if card is None:
        return ""
    if card.backtest is None:
        if not heading.has_weekly_totals:
            return _("No forecast is shown, because the source gives no weekly totals to test one on.")
        return _("No forecast is shown, because there are too few past data to test one on.")
    if not card.passed:
        return _("No forecast is shown, because in a replay of this atlas ours did no better than assuming no change.")
    if place is None:
        return _("No forecast is shown, because the recent data are too few or look unfinished.")
    if place.unfinished:
        return _("No forecast is shown, because the latest data look unfinished.")
    return _("No forecast is shown, because there are too few recent data.")


def skill(score: Score) -> str:
    gain = abs(1 - score.relative)
    if round(gain, 2) == 0:
        return _("Their error was about the same as that of a flat forecast, which assumes no change.")
    if score.relative < 1:
        return _(
            "Their error was %(share)s smaller than that of a flat forecast, which assumes no change.",
            share=percent(gain),
        )
    return _(
        "Their error was %(share)s larger than that of a flat forecast, which assumes no change.", share=percent(gain)
    )
