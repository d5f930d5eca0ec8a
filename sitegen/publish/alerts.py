"""A territory's alerts as the site tells them: each in a sentence, and each run of them as one entry of the feeds."""

import datetime as dt
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sitegen.model.alerts.detection import Alerts, columns_without_past, rounded_usual
from sitegen.publish.languages.language import _, long_date, ngettext, number

YOUNG_DAYS = 364  # until a year has passed, nothing is usual for the season


class Alert(NamedTuple):
    date: dt.date
    cases: int
    at_least: bool  # some of its counts are suppressed, and stand in `cases` with their lower ends
    usual: int  # 0 for fewer than 1
    days: int
    young: bool = False  # it is compared with the weeks before, and nothing is usual yet
    without_past: bool = False  # it is compared with the other territories

    def sentence(self, measure: str) -> str:
        """It has no last full stop. `alert` in static/map-readings.js words the same."""
        count, date = number(self.cases), long_date(self.date)
        words = {
            "count": _("at least %(count)s", count=count) if self.at_least else count,
            "measure": measure,
            "when": _("in the %(days)s days to %(date)s", days=number(self.days), date=date)
            if self.days > 7
            else _("in the week to %(date)s", date=date),
        }
        if self.without_past:
            return _("%(count)s %(measure)s %(when)s, when most other places had few or none", **words)
        if not self.usual:
            return _("%(count)s %(measure)s %(when)s, where fewer than 1 is usual", **words)
        if self.young:
            return _(
                "%(count)s %(measure)s %(when)s, against about %(usual)s in earlier weeks",
                usual=number(self.usual),
                **words,
            )
        return ngettext(
            "%(count)s %(measure)s %(when)s, where about %(num)s is usual",
            "%(count)s %(measure)s %(when)s, where about %(num)s are usual",
            self.usual,
            **words,
        )


def by_column(alerts: Alerts, row: int, dates: list[dt.date], step: int) -> dict[int, Alert]:
    at = np.flatnonzero(alerts.raised[row])
    cases, usual, days = alerts.cases[row, at].round(), rounded_usual(alerts.usual[row, at]), alerts.days[row, at]
    found = zip(at.tolist(), cases, alerts.at_least[row, at], usual, days, strict=True)
    young, opening = YOUNG_DAYS // step, columns_without_past(step)
    return {
        column: Alert(dates[column], int(a), bool(b), int(c), int(d), column < young, column < opening)
        for column, a, b, c, d in found
    }


def standing(alerts: Mapping[int, Alert], column: int, settled: int) -> Alert | None:
    """The alert that a map shows. Dates after `settled` may raise one, but are too incomplete to end one."""
    return next((alerts[at] for at in range(column, min(column, settled) - 1, -1) if at in alerts), None)
