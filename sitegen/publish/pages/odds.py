"""The sentence next to a call, which says how often such calls were right."""

from collections.abc import Mapping

from sitegen.model.record.judging import Judged, Tally
from sitegen.model.summary import CALLS, Basis
from sitegen.publish.languages.language import _, ngettext, number

ALL = "all"
# By `key_of` or `ALL`, the sentence and its short form for a table. Calls with too thin a record have none.
Odds = Mapping[str, tuple[str, str]]


def key_of(category: str, borrowed: bool) -> str:
    """As the search and static/map-readings.js name a call."""
    return f"borrowed {category}" if borrowed else category


def times(tally: Tally) -> str:
    """No record makes a call certain to be right, or to be wrong, so this never says 10 in 10, nor 0."""
    tenths = (20 * tally.held + tally.cases) // (2 * tally.cases)
    if tenths == 10:
        return _("more than %(most)s times in %(all)s", most=number(9), all=number(10))
    if not tenths:
        return _("less than once in %(all)s", all=number(10))
    return ngettext("%(num)s time in %(all)s", "%(num)s times in %(all)s", tenths, all=number(10))


def odds_of(judged: Judged) -> Odds:
    tallies = {ALL: judged.right()} | {
        key_of(category.label, basis == Basis.BORROWED): judged.like(category, basis)
        for category in CALLS
        for basis in (Basis.OWN, Basis.BORROWED)
    }
    return {key: _worded(key, times(tally)) for key, tally in tallies.items() if tally.enough}


def _worded(key: str, often: str) -> tuple[str, str]:
    if key == ALL:
        return _("Our calls of growth or decline here were right %(often)s.", often=often), ""
    return _("Calls like this were right %(often)s.", often=often), _("right %(often)s", often=often)


def sentence(odds: Odds, category: str = ALL, borrowed: bool = False) -> str:
    """The text of the link to the track record, which every verdict has."""
    return odds.get(key_of(category, borrowed), ("", ""))[0] or _("Our track record")


def briefly(odds: Odds | None, category: str, borrowed: bool) -> str:
    return (odds or {}).get(key_of(category, borrowed), ("", ""))[1]
