"""Numbered weeks, and which of the two calendars numbers them."""

import datetime as dt
import re
from collections.abc import Collection
from typing import Literal

Calendar = Literal["iso", "mmwr"]
Week = tuple[int, int]  # the year and the number

FIRST_WEEKDAY: dict[Calendar, int] = {"iso": 0, "mmwr": 6}  # Monday and Sunday
YEAR = r"(?P<year>(?:18|19|20|21)\d\d)"
MARK = r"(?:[CEK]?W|wk|week|SE|S(?=\d\d))[- ]?"  # S1 alone is a half-year
STANDARD = re.compile(r"(?P<year>\d{4})-?W(?P<week>\d\d)")  # ISO 8601's notation, which implies ISO weeks
MARKED = (
    re.compile(rf"(?P<year>\d{{4}})[-_/ ]?{MARK}(?P<week>\d\d?)", re.I),
    re.compile(rf"{MARK}(?P<week>\d\d?)[-_/, ]+{YEAR}", re.I),
)
YEARLESS_WEEK = re.compile(rf"(?:{MARK}|S|(?:semaine|semana|woche)[-_ ]?|week_)\d\d?", re.I)
BARE = re.compile(rf"{YEAR}(?:[-_/ ]|(?=\d\d))(?P<week>\d\d?)")  # may as well be a month


def week_of(token: str, patterns: Collection[re.Pattern[str]] = (*MARKED, BARE)) -> Week | None:
    for pattern in patterns:
        if found := pattern.fullmatch(token):
            return int(found["year"]), int(found["week"])
    return None


def last_day(week: Week, calendar: Calendar) -> dt.date | None:
    """Returns the week's last day, or None if there is no such week. In both calendars, week 1 holds 4 January."""
    year, number = week
    if not (number >= 1 and dt.MINYEAR < year < dt.MAXYEAR - 1):
        return None
    this, following = (
        fourth - dt.timedelta((fourth.weekday() - FIRST_WEEKDAY[calendar]) % 7)
        for fourth in (dt.date(year, 1, 4), dt.date(year + 1, 1, 4))
    )
    day = this + dt.timedelta(7 * number - 1)
    return day if day < following else None


def calendar_shown(weeks: Collection[Week], header: str, standard: bool) -> Calendar | None:
    """Returns the calendar that the weeks imply, or None.

    The evidence, in order: a week 53 that only one calendar has, the column's name, ISO's `standard` notation, and a
    turn of the year at which only one calendar leaves no gap.
    """
    days = {calendar: [last_day(week, calendar) for week in set(weeks)] for calendar in FIRST_WEEKDAY}
    lacking = {calendar: found.count(None) for calendar, found in days.items()}
    if lacking["iso"] != lacking["mmwr"]:
        return min(lacking, key=lacking.__getitem__)
    named = [calendar for calendar in days if re.search(f"(?<![a-z]){calendar}", header.casefold())]
    if len(named) == 1:
        return named[0]
    if standard:
        return "iso"
    unbroken = [calendar for calendar, found in days.items() if _unbroken([day for day in found if day])]
    return unbroken[0] if len(unbroken) == 1 else None


def furthest_apart(weeks: Collection[Week]) -> tuple[Week, dt.date, dt.date] | None:
    """The week on which the calendars differ most, with its last day in ISO and in MMWR: one day apart, or six."""
    both = [(week, iso, mmwr) for week in weeks if (iso := last_day(week, "iso")) and (mmwr := last_day(week, "mmwr"))]
    return max(both, key=lambda entry: abs(entry[1] - entry[2]), default=None)


def _unbroken(days: list[dt.date]) -> bool:
    return bool(days) and (max(days) - min(days)).days == 7 * (len(days) - 1)
