"""Numbered weeks, in the two calendars that number them."""

import datetime as dt
import re
from collections.abc import Collection
from functools import cache
from typing import Literal

import epiweeks

Calendar = Literal["iso", "mmwr"]
Week = tuple[int, int]  # the year and the number

SYSTEMS: dict[Calendar, Literal["iso", "cdc"]] = {"iso": "iso", "mmwr": "cdc"}  # as epiweeks names them
YEAR = r"(?P<year>(?:18|19|20|21)\d\d)"
MARK = r"(?:[CEK]?W|wk|week|SE|S(?=\d\d))[- ]?"  # S1 alone is a half-year
STANDARD = re.compile(r"(?P<year>\d{4})-?W(?P<week>\d\d)")  # ISO 8601's notation, which implies ISO weeks
MARKED = (
    re.compile(rf"(?P<year>\d{{4}})[-_/ ]?{MARK}(?P<week>\d\d?)", re.I),
    re.compile(rf"{MARK}(?P<week>\d\d?)[-_/, ]+{YEAR}", re.I),
)
YEARLESS_WEEK = re.compile(rf"(?:{MARK}|S|(?:semaine|semana|woche|uge|uke|vecka)[-_ ]?|week_)\d\d?", re.I)
BARE = re.compile(rf"{YEAR}(?:[-_/ ]|(?=\d\d))(?P<week>\d\d?)")  # may as well be a month
SIGNED = re.compile(rf"{YEAR}[^!-~]+(?P<week>\d\d?)(?P<after>[^!-~]+)")  # 2025年第36週, but a month too
SIGNED_IN = ("ja", "ko", "zh")  # the languages that close a week's number with a sign


def week_of(token: str, patterns: Collection[re.Pattern[str]] = (*MARKED, BARE)) -> Week | None:
    for pattern in patterns:
        if found := pattern.fullmatch(token):
            return int(found["year"]), int(found["week"])
    if MARKED[0] in patterns and (found := SIGNED.fullmatch(token)) and found["after"][-1] in _signs():
        return int(found["year"]), int(found["week"])
    return None


@cache
def _signs() -> frozenset[str]:
    """The signs for a week, from the way that Babel's locale data write a year and a week."""
    from babel import Locale

    return frozenset(str(Locale.parse(language).datetime_skeletons["yw"])[-1] for language in SIGNED_IN)


def last_day(week: Week, calendar: Calendar) -> dt.date | None:
    """Returns the week's last day, or None if there is no such week."""
    try:
        return epiweeks.Week(*week, system=SYSTEMS[calendar]).enddate()
    except (ValueError, OverflowError):
        return None
