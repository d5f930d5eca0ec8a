"""The estimates in a sentence. Each names its disease and its date, and is in the past tense, so it stays true.

A place's name stands before a colon, where no language asks for an article or a case.
"""

import math

import numpy as np

from sitegen.basics.arrays import Floats, Indices
from sitegen.model.levels import Level
from sitegen.model.series import Break, Codes
from sitegen.model.summary import DECLINES, GROWS, Category, Flag, rounded_probability
from sitegen.publish.languages.language import N_, _, long_date, ngettext, number, opening, percent
from sitegen.publish.maps import scales
from sitegen.publish.pages import outbreaks
from sitegen.publish.view import Heading, Place, View

LONGEST_DOUBLING = 100  # days; a longer doubling time is too uncertain to give as a number
TRENDS = (
    N_("%(place)s: %(measure)s were declining %(when)s."),
    N_("%(place)s: %(measure)s were likely declining %(when)s."),
    N_("%(place)s: %(measure)s showed no clear change %(when)s."),
    N_("%(place)s: %(measure)s were likely growing %(when)s."),
    N_("%(place)s: %(measure)s were growing %(when)s."),
)
CAUTIONS = {
    Flag.HOLIDAY: N_("public holiday"),
    Flag.ANOMALY: N_("unusual value"),
    Flag.EXCLUDED: N_("value excluded"),
    Flag.BREAK: N_("counting seems to have changed"),
}


def when(heading: Heading, column: int) -> str:
    date = long_date(heading.date(column))
    return _("in the week to %(date)s", date=date) if heading.step > 1 else _("on %(date)s", date=date)


def of_place(heading: Heading, place: Place) -> str:
    state = at_level(heading, place.level) if place.has_level else ""
    if place.awaited and not place.awaited.lacks_cases:
        sentence = N_("%(place)s: it was too early to tell the trend of %(measure)s %(when)s.")
    elif not place.reports and not place.awaited:
        sentence = N_("%(place)s: no usable report of %(reported)s %(when)s, so R is not estimated.")
    elif place.borrowed_call and state:
        sentence = N_(
            "%(place)s: %(state)s %(when)s, and perhaps %(trend)s. "
            "The wider trend suggests so, but the data here are not enough to tell."
        )
    elif place.borrowed_call:
        sentence = N_(
            "%(place)s: %(measure)s were perhaps %(trend)s %(when)s. "
            "The wider trend suggests so, but the data here are not enough to tell."
        )
    elif state and (place.in_doubt or not place.estimated):
        sentence = N_("%(place)s: %(state)s %(when)s, with too little to tell a trend.")
    elif state and place.category == Category.NO_CLEAR_CHANGE:
        sentence = N_("%(place)s: %(state)s, with no clear change, %(when)s.")
    elif state:
        sentence = N_("%(place)s: %(state)s, and %(trend)s, %(when)s.")
    elif not place.estimated and heading.counted:
        sentence = N_("%(place)s: too few %(measure)s on record to estimate R %(when)s.")
    elif not place.estimated:
        sentence = N_("%(place)s: too little to go on to estimate the trend of %(measure)s %(when)s.")
    elif place.in_doubt:
        sentence = N_("%(place)s: the data were too incomplete to tell the trend of %(measure)s %(when)s.")
    else:
        sentence = TRENDS[place.category]
    name = opening(place.name) if place.name == place.name.lower() else place.name  # "the whole area", but "eThekwini"
    direction = Category.GROWING if place.category in GROWS else Category.DECLINING
    trend = direction if place.borrowed_call else place.category
    words = {"measure": heading.subject, "state": state, "trend": _(trend.label)}
    return _(sentence, place=name, when=when(heading, place.column), reported=heading.quantity.subject, **words)


def at_level(heading: Heading, level: Level) -> str:
    if disease := heading.atlas.disease:
        return _("%(disease)s was %(level)s", disease=_(disease), level=_(level.label))
    return _("%(measure)s were %(level)s", measure=heading.quantity.subject, level=_(level.label))


def of_atlas(view: View, column: int) -> str:
    """The headline of a date. The page carries that of every date, so no script composes one."""
    if (row := view.leading) is not None:
        return f"{of_place(view.heading, view.place_on(row, column))} {outbreaks.so_far(view, row, column)}"
    return of_parts(view, column)


def of_parts(view: View, column: int) -> str:
    parts = view.parts
    category, level = (view.mapped(view.columns[name], column)[parts] for name in ("category", "level"))
    estimated = parts[category != Category.NOT_ESTIMATED]
    if len(parts) == 1:
        return of_place(view.heading, view.place_on(parts[0], column))
    if len(estimated) == 1:
        return (
            f"{of_place(view.heading, view.place_on(estimated[0], column))} {_('No other territory had an estimate.')}"
        )
    return f"{_trends(view, estimated, column)} {_levels(level[level != Level.NONE])}".strip()


def _levels(levels: Codes) -> str:
    if high := int((levels >= Level.HIGH).sum()):
        return _("The level was high or very high in %(some)s.", some=number(high))
    if moderate := int((levels == Level.MODERATE).sum()):
        return _("The level was moderate in %(some)s, and high in none.", some=number(moderate))
    return _("The level was low or very low wherever it is known.") if len(levels) else ""


def _trends(view: View, estimated: Indices, column: int) -> str:
    """Tallies the calls that stand on the territories' own data, and then the borrowed ones of the same direction."""
    heading, parts = view.heading, view.parts
    category = view.mapped(view.columns["category"], column)[estimated]
    borrowed = view.borrowed_calls(column)[estimated]
    found = [np.bincount(category[which], minlength=len(Category)).tolist() for which in (~borrowed, borrowed)]
    up, down, borrowed_up, borrowed_down = (
        sum(each[call] for call in calls) for each in found for calls in (GROWS, DECLINES)
    )
    withheld = int(view.mapped(view.columns["withheld"], column)[estimated].sum())
    more = ""
    if not len(estimated):
        sentence = N_("The trend of %(measure)s could not be estimated for any of the %(all)s %(when)s.")
    elif up:
        sentence = N_("%(when)s, %(measure)s were growing or likely growing in %(up)s of the %(all)s.")
        more = _more(borrowed_up, Category.GROWING)
        if down > up:
            more += " " + _("The trend was declining or likely declining in %(some)s.", some=number(down))
    elif borrowed_up > down + borrowed_down:
        sentence = N_(
            "%(when)s, the wider trend suggested that %(measure)s were growing in %(borrowed_up)s of the %(all)s, "
            "but none had enough data to tell on its own."
        )
    elif down > withheld > 0:
        sentence = N_(
            "%(when)s, %(measure)s were declining or likely declining in %(down)s of the %(all)s; "
            "in %(doubts)s, the data were too incomplete to tell."
        )
        more = _more(borrowed_down, Category.DECLINING)
    elif withheld:
        sentence = N_(
            "The data were too incomplete to tell the trend of %(measure)s in %(doubts)s of the %(all)s %(when)s."
        )
    elif down:
        sentence = N_(
            "%(when)s, %(measure)s were declining or likely declining in %(down)s of the %(all)s, "
            "and clearly growing in none."
        )
        more = _more(borrowed_down, Category.DECLINING)
    elif borrowed_down:
        sentence = N_(
            "%(when)s, the wider trend suggested that %(measure)s were declining in %(borrowed_down)s of the %(all)s, "
            "but none had enough data to tell on its own."
        )
    else:
        sentence = N_("%(when)s, %(measure)s showed no clear change in any of the %(all)s.")
    rows = estimated if len(estimated) else parts
    counted = f"{number(len(rows))} {_(heading.atlas.units)}"
    values = {
        "when": when(heading, min(int(view.latest_columns[rows].max()), column)),
        "measure": heading.subject,
        "all": _("%(territories)s with an estimate", territories=counted)
        if 0 < len(estimated) < len(parts)
        else counted,
    }
    tallies = {"up": up, "down": down, "doubts": withheld, "borrowed_up": borrowed_up, "borrowed_down": borrowed_down}
    text = opening(_(sentence, **values, **{name: number(tally) for name, tally in tallies.items()}))
    return f"{text} {more.strip()}".strip()


def _more(borrowed: int, direction: Category) -> str:
    if not borrowed:
        return ""
    if direction == Category.GROWING:
        return _("In %(some)s more, only the wider trend suggested growth.", some=number(borrowed))
    return _("In %(some)s more, only the wider trend suggested a decline.", some=number(borrowed))


def clearest_growth(places: list[Place], most: int = 5) -> list[Place]:
    """The places whose own data show growth most clearly."""
    growing = [place for place in places if place.category in GROWS and not place.borrowed]
    ranked = sorted(
        (place for place in growing if place.is_part),
        key=lambda place: (-place.category, -(place.r if math.isnan(place.lower) else place.lower)),
    )
    return ranked[:most] if len(places) > 1 else []


def about_levels(heading: Heading, place: Place | None = None) -> str:
    """What a level means, or why there is none."""
    if heading.atlas.levels is False:
        return _("No level is given, because testing or reporting has changed too much to compare seasons.")
    if not (place.bands if place else heading.has_levels):
        return _("No level is given, because that takes more than a year of comparable reports.")
    return _("The level compares a territory with its own last three years. It is ours, and not an official threshold.")


def serial_intervals(heading: Heading) -> str:
    return " ".join(heading.site.render("serial-intervals.txt", heading=heading).decode().split())


def standing(place: Place) -> str:
    """Returns the place's trend, or why it has none. It is in English, because `trend` in parts.html expects that."""
    if place.estimated:
        return place.category.label
    return scales.too_little(place.counted) if place.reports else scales.NOT_REPORTING_LABEL


def grounds(place: Place) -> str:
    """Returns a few words to go with a trend that is not simply what the place's own data show."""
    if place.no_cases:
        return _("zero in the last 7 days")
    return _("from the wider trend") if place.borrowed else ""


def breaks(heading: Heading, place: Place) -> str:
    """Says when the place's counting changed, and what that does to its estimates."""
    said = [
        _("The way of counting changed %(when)s.", when=when(heading, column))
        if kind == Break.STATED
        else _(
            "The way of counting seems to have changed %(when)s: the values jumped, but another signal did not.",
            when=when(heading, column),
        )
        for column, kind in place.breaks
    ]
    if not said:
        return ""
    if heading.atlas.method.models_reporting:
        effect = _("The estimate allows for this, and does not take the jump for growth or decline.")
    else:
        effect = _("This method does not allow for that, and may take the jump for growth or decline.")
    return " ".join([*said, effect, _("Values before and after cannot be compared.")])


def change(place: Place) -> str:
    return "" if math.isnan(place.change) else percent(place.change / 100, signed=True)


def incidence(place: Place) -> str:
    rate = place.incidence
    return "" if math.isnan(rate) else number(rate, len(f"{rate:.2f}".rstrip("0").partition(".")[2]))


def whole_days(doubling: Floats) -> Floats:
    """Rounds doubling times to whole days, from 1 to one more than `LONGEST_DOUBLING`, and keeps their sign."""
    return np.asarray(np.sign(doubling) * np.clip(np.abs(doubling).round(), 1, LONGEST_DOUBLING + 1))


def pace(place: Place) -> str:
    if math.isnan(place.doubling_days):
        return ""
    days = int(whole_days(np.array(place.doubling_days)))
    if days > LONGEST_DOUBLING:
        return _("doubling in over %(days)s days", days=LONGEST_DOUBLING)
    if days < -LONGEST_DOUBLING:
        return _("halving in over %(days)s days", days=LONGEST_DOUBLING)
    if days > 0:
        return ngettext("doubling in %(num)s day", "doubling in %(num)s days", days)
    return ngettext("halving in %(num)s day", "halving in %(num)s days", -days)


def whole_chance(p_growing: Floats) -> Floats:
    """P(R > 1) in percent, as pages give it: 100 stands for over 99, and 0 for under 1."""
    return np.select([p_growing > 0.99, p_growing < 0.01], [100, 0], (100 * rounded_probability(p_growing, 2)).round())


def chance(place: Place) -> str:
    if math.isnan(place.p_growing) or place.in_doubt or place.no_cases:
        return ""
    share = float(whole_chance(np.array(place.p_growing))) / 100
    if share == 1:
        return _("over %(share)s", share=percent(0.99))
    return percent(share) if share else _("under %(share)s", share=percent(0.01))


def cautions() -> list[str]:
    """By `Flag`, for the scripts."""
    return [_(CAUTIONS[flag]) if flag in CAUTIONS else "" for flag in Flag]


def caution(place: Place) -> str:
    """Returns the caution for the place's flag. Incomplete and suppressed counts have their own notices instead."""
    return _(CAUTIONS[place.flag]) if place.flag in CAUTIONS and place.estimated else ""
