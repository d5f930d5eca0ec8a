"""Where a season stands, in a sentence. It opens with its date and has no tense, so it stays true as the data age."""

import datetime as dt
import math
from collections import Counter

from sitegen.model.season.outlook import Stage
from sitegen.model.season.scoring import SeasonScore
from sitegen.model.summary import DECLINES, GROWS, LIKELY, Category
from sitegen.publish.languages.language import N_, _, date_as, listed, long_date, number, percent
from sitegen.publish.outlooks import Season
from sitegen.publish.view import Heading, Place, View

SOON = 8  # weeks. The peak of a season that starts later is too far off to be worth a reader's time
THIRDS = N_("early %(month)s"), N_("mid-%(month)s"), N_("late %(month)s")
RISING = -1  # those that have not started, but are called growing, are counted apart
COUNTED = {
    RISING: N_("rising but below the epidemic threshold in %(count)s"),
    Stage.NOT_STARTED: N_("not started in %(count)s"),
    Stage.UNDER_WAY: N_("under way in %(count)s"),
    Stage.PAST_THE_PEAK: N_("probably past its peak in %(count)s"),
    Stage.OVER: N_("over in %(count)s"),
    Stage.MILD: N_("mild and probably past its peak in %(count)s"),
    Stage.NO_SEASON: N_("without a regular pattern in %(count)s"),
    Stage.UNKNOWN: N_("not known in %(count)s"),
}


def label(last_date: dt.date, is_wave: bool = False) -> str:
    date = long_date(last_date)
    return _("The wave as of %(date)s", date=date) if is_wave else _("The season as of %(date)s", date=date)


def of_place(view: View, row: int) -> dict[str, object]:
    """The `text` that follows the `label`, and whether it `is_wave` or is `uncharted`. Empty if nothing is known."""
    heading, place, season = view.heading, view.places[row], view.season(row)
    if not season:
        if view.outlook and view.outlook.stage[row] == Stage.NO_SEASON:
            return {"text": _("no regular pattern in past years, so no peak is forecast"), "uncharted": 1}
        return {}
    tell = _behind if season.is_past else _under_way if season.stage == Stage.UNDER_WAY else _not_started
    first, second = tell(heading, season, _call(place) in GROWS, _call(place) in DECLINES)
    text = _("%(clause)s; %(next)s", clause=first, next=second) if second else first
    return {"text": text} | ({"is_wave": 1} if season.is_wave else {})


def of_atlas(view: View) -> dict[str, object]:
    """That of its total, or else a count of its territories by stage."""
    if view.outlook is None or not view.heading.has_seasons:
        return {}
    if view.whole is not None and view.season(view.whole):
        return of_place(view, view.whole)
    stages = Counter(
        RISING if stage == Stage.NOT_STARTED and _call(view.places[row]) in GROWS else stage
        for row, stage in zip(view.parts, view.outlook.stage[view.parts].tolist(), strict=True)
    )
    counts = [_(words, count=number(stages[stage])) for stage, words in COUNTED.items() if stages[stage]]
    waves = [season.is_wave for row in view.parts if (season := view.season(row))]
    text = _("%(stages)s (places in all: %(count)s)", stages=listed(counts), count=number(len(view.parts)))
    return {"text": text, "is_wave": 2 * sum(waves) > len(waves), "uncharted": 1}


def _call(place: Place) -> Category:
    """A call that is borrowed is only a "perhaps" on the page."""
    return Category.NO_CLEAR_CHANGE if place.borrowed_call else place.category


def _not_started(heading: Heading, season: Season, growing: bool, _declining: bool) -> tuple[str, str]:
    if season.started > 1 - LIKELY:
        return _("close to the epidemic threshold, and may have started"), _peak(heading, season)
    if season.starts >= LIKELY:
        when = _when(heading, max(season.onset[0], 1), max(season.onset[1], 1))
        if growing:
            state = _("rising, and likely to cross the epidemic threshold %(when)s", when=when)
        else:
            state = _("not started, and likely to start %(when)s", when=when)
        return state, _peak(heading, season) if season.onset[0] <= SOON else ""
    state = _("rising, but below the epidemic threshold") if growing else _("below the epidemic threshold")
    end = _third(heading, season.bounds[1])  # the outlook says nothing of a later wave
    if season.starts > 1 - LIKELY:
        return state, _("it may or may not cross it by %(date)s", date=end)
    return state, _("it is unlikely to cross it by %(date)s", date=end)


def _under_way(heading: Heading, season: Season, _growing: bool, declining: bool) -> tuple[str, str]:
    since = _third(heading, season.began)
    if declining:
        return _("under way since %(date)s, though declining for now", date=since), _peak(heading, season)
    return _("under way since %(date)s", date=since), _peak(heading, season)


def _behind(heading: Heading, season: Season, growing: bool, _declining: bool) -> tuple[str, str]:
    peak = {"height": _weekly(heading, heading.quantity.amount(season.median))}
    peak["date"] = long_date(heading.last_date + dt.timedelta(weeks=season.highest))
    again = _("it is rising again, but unlikely to get that high") * growing
    if season.stage == Stage.OVER:
        again = _("it is rising again, but below the epidemic threshold") * growing
        return _("over, after a peak of about %(height)s in the week to %(date)s", **peak), again
    if season.highest == 0:
        again = _("the rise is unlikely to go on") * growing
    if season.stage == Stage.MILD:
        return _(
            "mild, with no lasting rise above the epidemic threshold, and a probable peak of about %(height)s in the "
            "week to %(date)s",
            **peak,
        ), again
    if season.highest == 0:
        return _("probably at its peak, of about %(height)s in the week to %(date)s", **peak), again
    return _("probably past its peak, of about %(height)s in the week to %(date)s", **peak), again


def _peak(heading: Heading, season: Season) -> str:
    quantity, (low, high) = heading.quantity, season.height
    ends = {"lower": quantity.roughly(low, math.floor), "upper": quantity.roughly(high, math.ceil)}
    height = _weekly(heading, _("%(lower)s to %(upper)s", **ends), weekly=True)
    if not math.isnan(season.earlier):
        earlier = quantity.amount(season.earlier)
        height = _("%(height)s (recent peaks: up to %(earlier)s)", height=height, earlier=earlier)
    if season.peak[0] < 0 or season.passed > 1 - LIKELY:
        last = _third(heading, season.peak[1])
        return _("the peak may have passed or may come by %(date)s, likely at %(height)s", date=last, height=height)
    return _("the peak is likely %(when)s, at %(height)s", when=_when(heading, *season.peak), height=height)


def _weekly(heading: Heading, amount: str, weekly: bool = False) -> str:
    """An amount with its unit, and if it is `weekly` with its period."""
    quantity = heading.quantity
    amount = quantity.with_unit(amount)
    if quantity.kind.is_count and not quantity.unit:
        amount = _("%(amount)s %(measure)s", amount=amount, measure=quantity.measure)
    return _("%(amount)s a week", amount=amount) if weekly and quantity.kind.adds_up else amount


def _third(heading: Heading, week: int) -> str:
    """The third of a month that has the middle of a week, which is as finely as such dates are known."""
    day = heading.last_date + dt.timedelta(weeks=week, days=-3)
    return _(THIRDS[min((day.day - 1) // 10, 2)], month=date_as(day, "LLLL"))


def _when(heading: Heading, *weeks: int) -> str:
    first, last = (_third(heading, week) for week in weeks)
    if first == last:
        return _("around %(date)s", date=first)
    return _("between %(first)s and %(last)s", first=first, last=last)


def why_none(heading: Heading) -> str:
    score = heading.scorecard.season if heading.scorecard else None
    if not score:
        return _("No outlook for the season is shown, because there are too few regular past seasons to test one on.")
    if not score.passed:
        return _("No outlook for the season is shown, because in a replay ours did no better than past seasons.")
    return _("No outlook for the season is shown, because no place has both a regular season and enough recent data.")


def skill(score: SeasonScore) -> str:
    return _(
        "In a replay of the season, the error in the peak's height was %(height)s times that of going by past seasons "
        "alone, and the error in its week %(week)s times. The %(chance)s range of the height held in %(held)s of "
        "the %(count)s outlooks scored.",
        height=number(score.height, 2),
        week=number(score.week, 2),
        chance=percent(0.95),
        held=percent(score.inside_95),
        count=number(score.forecasts),
    )
