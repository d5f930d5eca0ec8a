"""The changes since last week, in words. They name trends and levels, and never a count."""

from collections.abc import Callable
from itertools import accumulate

from sitegen.model.levels import Level
from sitegen.model.summary import DECLINES, GROWS, Basis, Category
from sitegen.publish.languages.language import N_, _, listed, long_date, ngettext, number, pgettext
from sitegen.publish.revisions import IN_DOUBT, Change, Week
from sitegen.publish.view import Place, parts_of

MOST_LETTERS, MOST_TOTALS = 100, 3  # of names in an item of an atlas's list, and of items for totals, to fit a sheet
RANKS = {level.label: level for level in Level if level != Level.NONE}
UNTOLD = (Category.NOT_ESTIMATED.label, IN_DOUBT)


def standings(change: Change) -> dict[str, str]:
    """Words a territory's level and trend, `now` and `before`."""

    def standing(level: str, trend: str, basis: str) -> str:
        borrowed = basis == Basis.BORROWED.label
        trend = _("%(trend)s according to the wider trend only", trend=_(trend)) if borrowed else _(trend)
        return _("%(level)s level, %(trend)s", level=_(level), trend=trend) if level else trend

    return {
        "now": standing(change.level, change.trend, change.basis),
        "before": standing(change.level_before, change.trend_before, change.basis_before),
    }


def moved(change: Change) -> str:
    """How a territory changed, or nothing if it did not."""
    return _("%(now)s (was %(before)s)", **standings(change)) if change.is_news else ""


def level_moved(before: Level, now: Level) -> str:
    """Likewise for a signal, which has no trend."""
    if before == now:
        return ""
    return _("%(now)s level (was %(before)s)", now=_(now.label), before=_(before.label))


def of_place(week: Week | None, place: Place) -> str:
    """The sentence of a territory's page."""
    return _since(week, _outcome(week, place)) if week else ""


def of_atlas(week: Week | None, places: list[Place]) -> dict[str, object] | None:
    """The `sentence`, its short list as `lines`, and the list of `every` change."""
    if not week:
        return None
    if len(places) == 1:
        return {"sentence": of_place(week, places[0]), "lines": [], "every": []}
    parts = parts_of(places)
    news = sorted((each for each in parts if week.changes[each.id].is_news), key=lambda each: each.alphabetical)
    totals = [each for each in places if each.total and len(parts) < len(places)]
    lines = [(each.name, _outcome(week, each)) for each in totals[:MOST_TOTALS]]
    ranked = sorted(news, key=lambda each: (-each.level * each.has_level, -each.category))
    for label, holds in MOVES.items():
        if names := [each.name for each in ranked if holds(week.changes[each.id])]:
            lines.append((_("%(text)s (%(aside)s)", text=_(label), aside=number(len(names))), _some(names)))
    if others := sum(not any(holds(week.changes[each.id]) for holds in MOVES.values()) for each in news):
        label = _("%(text)s (%(aside)s)", text=_("Smaller changes"), aside=number(others))
        lines.append((label, _("in how sure the trend is, or in what only the wider trend suggests")))
    tally = _("the trend or level changed in %(some)s of %(all)s", some=number(len(news)), all=number(len(parts)))
    sentence = _since(week, tally if news else _("no change in trend or level"))
    if silent := sum(each.id in week.silent for each in parts):
        sentence += " " + _("There were no newer data for %(some)s.", some=number(silent))
    listed_in_full = [each for each in totals if week.changes[each.id].is_news] + news
    return {
        "sentence": sentence,
        "lines": lines,
        "every": [(each.name, _outcome(week, each)) for each in listed_in_full],
    }


def _since(week: Week, outcome: str) -> str:
    if week.published:
        date = long_date(week.published)
        return _("Since the estimates published on %(date)s: %(outcome)s.", date=date, outcome=outcome)
    return _("Since %(date)s, as now estimated: %(outcome)s.", date=long_date(week.since), outcome=outcome)


def _outcome(week: Week, place: Place) -> str:
    if place.id in week.silent:
        return _("no newer data")
    return moved(week.changes[place.id]) or _("no change in trend or level")


def _some(names: list[str]) -> str:
    """The first few. Names may hold commas of their own."""
    fitting = sum(letters <= MOST_LETTERS for letters in accumulate(map(len, names))) or 1
    if (more := len(names) - fitting) > 1:
        names = [*names[:fitting], ngettext("%(num)s more", "%(num)s more", more)]
    return pgettext("between sources", "; ").join(names) if any("," in name for name in names[:-1]) else listed(names)


def _turn(calls: tuple[Category, ...], change: Change) -> int:
    """1 if the territory's own data now give one of the calls and did not before, and -1 for the reverse."""
    before, now = (
        trend in [call.label for call in calls] and basis != Basis.BORROWED.label
        for trend, basis in ((change.trend_before, change.basis_before), (change.trend, change.basis))
    )
    return now - before


def _rise(change: Change) -> int:
    return RANKS[change.level] - RANKS[change.level_before] if change.level and change.level_before else 0


# The lines of an atlas's list. A territory whose data have given out is not said to have stopped growing.
MOVES: dict[str, Callable[[Change], bool]] = {
    N_("Level rose"): lambda change: _rise(change) > 0,
    N_("Now growing or likely growing"): lambda change: _turn(GROWS, change) > 0,
    N_("Growth no longer clear"): lambda change: (
        _turn(GROWS, change) < 0 and not _turn(DECLINES, change) and change.trend not in UNTOLD
    ),
    N_("Now declining or likely declining"): lambda change: _turn(DECLINES, change) > 0,
    N_("Decline no longer clear"): lambda change: (
        _turn(DECLINES, change) < 0 and not _turn(GROWS, change) and change.trend not in UNTOLD
    ),
    N_("Level fell"): lambda change: _rise(change) < 0,
    N_("Trend no longer known"): lambda change: change.trend in UNTOLD and change.trend_before not in UNTOLD,
}
