"""Forecasts and their scores in sentences. A forecast names its week, so it stays true once that has passed."""

import datetime as dt
import math

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.model.forecast.library.networks import shipped_library
from sitegen.model.forecast.reasons import Reason
from sitegen.model.forecast.scoring import BACKTEST_WEEKS, Score
from sitegen.model.forecast.targets import HORIZONS, LEVELS
from sitegen.model.season.scoring import WEEKS_AGO
from sitegen.model.summary import GROWS
from sitegen.publish.charts.subject import FAN
from sitegen.publish.languages.language import N_, _, date_as, long_date, percent
from sitegen.publish.view import Heading, Place, View

TOLD_HORIZON = 2  # pages quote the forecast for this week, and for later ones once it has passed
BECAUSE = {
    Reason.HOLIDAY: N_("a public holiday shifts the reports"),
    Reason.TIME_OF_YEAR: N_("earlier years went that way at this time of year"),
    Reason.HEIGHT: N_("earlier waves turned at about this level"),
    Reason.SIGNALS: N_("the other signals point that way"),
    Reason.RECENT_WEEKS: N_("the wider trend of the last few weeks points that way"),
    Reason.LOCAL: N_("this place's own last weeks, set beside the wider trend, point that way"),
    Reason.PAST_EPIDEMICS: N_("the past influenza epidemics that it learnt from often turned at this stage"),
}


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
    caveat = f"{_against(place)} {caveat}".lstrip()
    return [*told, (range(len(HORIZONS)), caveat), (range(len(HORIZONS), len(HORIZONS) + 1), passed)]


def _against(place: Place) -> str:
    if place.against == Reason.NONE:
        return ""
    if place.category in GROWS:
        sentence = N_("Despite the recent growth, the forecast turns down within its four weeks, because %(reason)s.")
    else:
        sentence = N_("Despite the recent decline, the forecast turns up within its four weeks, because %(reason)s.")
    return _(sentence, reason=_(BECAUSE[place.against]))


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


def hindsight(heading: Heading) -> str:
    """Says so if the scorecard goes back to a date from which the forecasts know of later seasons."""
    card, library = heading.scorecard, shipped_library()
    if card is None or heading.atlas.simulated:
        return ""
    scored = {BACKTEST_WEEKS: card.backtest and not card.published, max(WEEKS_AGO): card.season, 0: card.published}
    starts = [heading.last_date - dt.timedelta(weeks=weeks) for weeks, score in scored.items() if score]
    if not any(library.flatters(max(start, heading.date(0))) for start in starts):
        return ""
    return _(
        "These scores flatter: the model learnt from influenza seasons up to %(date)s, so a replay from before then "
        "knows of later seasons.",
        date=date_as(library.last_date, "yMMMM"),
    )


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
