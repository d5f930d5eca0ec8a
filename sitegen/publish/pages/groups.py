"""A territory's groups, such as its age bands: a small chart of each, and which are growing or high.

A sentence names only what a group's own data show. Each group is compared with its own past, and never with another.
"""

import datetime as dt
import math
from dataclasses import dataclass

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.model.bands import Band, are_ages, band_of
from sitegen.model.levels import Level
from sitegen.model.series import Status
from sitegen.model.summary import CALLS, DECLINES, GROWS, Basis, Category
from sitegen.publish.charts import small
from sitegen.publish.languages.language import N_, _, listed, ngettext, number, opening, percent, pgettext
from sitegen.publish.maps import scales
from sitegen.publish.pages.findings import when
from sitegen.publish.view import Heading, View
from sitegen.publish.viewing import STANDS_DAYS

WEEKS = 53  # on a chart, so that it holds the last season's peak
TRENDS = {  # by the number of trends, and by what is known of the other groups
    (1, "none"): N_("%(when)s, %(measure)s were %(trend)s %(where)s."),
    (1, "flat"): N_("%(when)s, %(measure)s were %(trend)s %(where)s, with no clear change in the other groups."),
    (1, "open"): N_("%(when)s, %(measure)s were %(trend)s %(where)s; for the other groups, the data could not tell."),
    (2, "none"): N_("%(when)s, %(measure)s were %(trend)s %(where)s, and %(other_trend)s %(elsewhere)s."),
    (2, "flat"): N_(
        "%(when)s, %(measure)s were %(trend)s %(where)s, and %(other_trend)s %(elsewhere)s, "
        "with no clear change in the other groups."
    ),
    (2, "open"): N_(
        "%(when)s, %(measure)s were %(trend)s %(where)s, and %(other_trend)s %(elsewhere)s; "
        "for the other groups, the data could not tell."
    ),
}


@dataclass(frozen=True)
class Group:
    label: str  # as the source has it
    name: str  # as a visitor reads it
    category: Category
    borrowed: bool
    in_doubt: bool
    level: Level
    standing: str  # its trend or why it has none, in English, as `trend` in parts.html expects
    change: str
    chart: small.Chart
    top: str  # the value at the top of its chart

    @property
    def borrowed_call(self) -> bool:
        return self.borrowed and self.category in CALLS

    @property
    def is_flat(self) -> bool:
        return self.category == Category.NO_CLEAR_CHANGE and not (self.borrowed or self.in_doubt)


@dataclass(frozen=True)
class Section:
    ages: bool
    finding: str
    groups: list[Group]
    first: dt.date  # of the charts
    last: dt.date


def section(view: View, row: int) -> Section | None:
    """None for a territory with no group that has a value on the dates of the charts."""
    heading, found, place = view.heading, view.groups, view.places[row]
    if not found:
        return None
    week, last = 7 // heading.step, len(heading.dates) - 1
    weeks = np.arange(last, -1, -week)[:WEEKS][::-1]
    rows = np.flatnonzero(found.territory == row)
    rows = rows[np.isfinite(found.columns["weekly"][rows][:, weeks]).any(axis=1)]
    if not len(rows):
        return None
    reported = np.flatnonzero((found.columns["status"][rows] != Status.NOT_REPORTED).any(axis=0)).max(initial=0)
    column = int(reported) if (last - reported) * heading.step <= STANDS_DAYS else place.column
    labels = [found.labels[at] for at in found.group[rows]]
    ages = are_ages(labels)
    groups = [
        _group(heading, label, ages, {name: grid[at, column] for name, grid in found.columns.items()}, values)
        for label, at, values in zip(labels, rows, found.columns["weekly"][rows][:, weeks], strict=True)
    ]
    finding = f"{_trends(heading, groups, ages, column)} {_levels(groups, ages)}".strip()
    return Section(ages, finding, groups, heading.date(weeks[0]), heading.last_date)


def _group(heading: Heading, label: str, ages: bool, latest: dict[str, float], weekly: Floats) -> Group:
    category, quantity, band = Category(int(latest["category"])), heading.quantity, band_of(label)
    standing = category.label
    if category == Category.NOT_ESTIMATED:
        reports = latest["status"] != Status.NOT_REPORTED
        standing = scales.too_little(heading.counted) if reports else scales.NOT_REPORTING_LABEL
    top = quantity.rounded(float(np.nanmax(weekly)), math.ceil)
    top = max(math.ceil(top), 1) if heading.counted else top
    return Group(
        label,
        _ages(band) if ages and band and not band.months else label,
        category,
        latest["basis"] == Basis.BORROWED,
        bool(latest["in_doubt"]),
        Level(int(latest["level"])),
        standing,
        percent(latest["growth"], signed=True) if category in CALLS and np.isfinite(latest["growth"]) else "",
        small.chart(weekly, top),
        quantity.roughly(top, round),
    )


def _ages(band: Band) -> str:
    if band.last == math.inf:
        return _("%(age)s and over", age=number(band.first))
    if band.first == band.last:
        return number(band.first) if band.first else _("under %(age)s", age=number(1))
    return pgettext("ages", "%(first)s to %(last)s", first=number(band.first), last=number(band.last))


def _where(some: list[Group], groups: list[Group], ages: bool) -> str:
    """Bands that follow each other are named as one."""
    if len(some) == len(groups) > 1:
        return _("in every age group") if ages else _("in every group")
    bands = [band for group in some if (band := band_of(group.label)) and not band.months]
    if not ages or len(bands) < len(some):
        names = listed(group.name for group in some)
        return ngettext("in the group %(groups)s", "in the groups %(groups)s", len(some), groups=names)
    joined = bands[:1]
    for band in bands[1:]:
        if band.first <= joined[-1].last + 1:
            joined[-1] = joined[-1]._replace(last=max(joined[-1].last, band.last))
        else:
            joined.append(band)
    more = (_("those aged %(ages)s", ages=_ages(band)) for band in joined[1:])
    return listed([_("among people aged %(ages)s", ages=_ages(joined[0])), *more])


def _trends(heading: Heading, groups: list[Group], ages: bool, column: int) -> str:
    words = {"when": when(heading, column), "measure": heading.subject}
    called = [[each for each in groups if each.category in calls and not each.borrowed] for calls in (GROWS, DECLINES)]
    called = [some for some in called if some]
    if len(called) == 1:  # there is room to tell what is clear from what is likely
        ranked = (Category.GROWING, Category.DECLINING, Category.LIKELY_GROWING, Category.LIKELY_DECLINING)
        called = [some for call in ranked if (some := [each for each in called[0] if each.category == call])]
    others = [each for each in groups if each.category not in CALLS or each.borrowed]
    for some, (trend, where) in zip(called, (("trend", "where"), ("other_trend", "elsewhere")), strict=False):
        weakest = min((each.category for each in some), key=lambda call: abs(call - Category.NO_CLEAR_CHANGE))
        words |= {trend: _(weakest.label), where: _where(some, groups, ages)}
    known = "none" if not others else "flat" if all(each.is_flat for each in others) else "open"
    if called:
        sentence = TRENDS[len(called), known]
    elif known == "flat" and ages:
        sentence = N_("%(when)s, %(measure)s showed no clear change in any age group.")
    elif known == "flat":
        sentence = N_("%(when)s, %(measure)s showed no clear change in any group.")
    elif heading.counted and all(each.standing == scales.too_little(True) for each in groups):
        sentence = N_("There were too few %(measure)s to tell the trend in any one group %(when)s.")
    elif ages:
        sentence = N_("The data could not tell at which ages %(measure)s were growing or declining %(when)s.")
    else:
        sentence = N_("The data could not tell in which groups %(measure)s were growing or declining %(when)s.")
    return opening(_(sentence, **words))


def _levels(groups: list[Group], ages: bool) -> str:
    if not (known := [each for each in groups if each.level != Level.NONE]):
        return ""
    top = max(each.level for each in known)
    highest = [each for each in known if each.level == top]
    if top <= Level.LOW and len(highest) < len(known):
        level, highest = _("low or very low"), known
    else:
        level = _(top.label)
    sentence = N_("Against each group's own past, the level was %(level)s %(where)s.")
    if len(highest) < len(known):
        sentence = N_("Against each group's own past, the level was highest %(where)s, where it was %(level)s.")
    return _(sentence, level=level, where=_where(highest, groups, ages))
