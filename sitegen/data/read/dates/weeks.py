"""Numbered weeks, in the two calendars that number them."""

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
