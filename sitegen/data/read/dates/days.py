"""The ways in which one day is written."""

import datetime as dt
import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from dateutil import parser
from numpy.typing import NDArray

from sitegen.data.read.dates import month_names, weeks

Days = NDArray[np.datetime64]

TIME = r"(?:[T ,]+\d{1,2}[:h]\d.*|Z)?"  # a timestamp counts for the day on which it is written
YEAR_FIRST = re.compile(rf"(\d{{4}})(?:[-/.年년] ?(\d\d?)[-/.月월] ?(\d\d?)[.日일]?|(\d\d)(\d\d)){TIME}")
YEAR_LAST = re.compile(rf"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{{4}}|\d\d){TIME}")
NUMBERED_MONTH = re.compile(r"((?:19|20)\d\d)(?:[-/_ M]|(?=\d\d$))(\d\d?)|(\d\d?)[-/.]((?:19|20)\d\d)")
NAMED_MONTH = re.compile(r"(\d{4})[-/ ]([^\W\d]{3,})\.?|([^\W\d]{3,})\.?(?:[-/ ]| de )(\d{4})")
YEARLESS_DAY = re.compile(
    r"\d\d?(?P<mark>/)\d\d?|\d\d?(?P<dot>\.) ?\d\d?\.|\d\d?\.?[- ][^\W\d]{3,}\.?|[^\W\d]{3,}\.? \d\d?"
)
WEEK_AND_DAY = re.compile(r"(\d{4})-W(\d\d)-(\d)")
SPREADSHEET_DAY = re.compile(r"[34567]\d{4}(?:[.,]\d+)?")
ENGLISH_MONTH = re.compile(r"(?=.*[A-Za-z]{3})\D*\d+\D+\d+.*")
# Seconds or milliseconds from 2001 to 2033. Beyond those, the digits could be a date with its hour, as 2024013112.
EPOCH = re.compile(r"(1\d{9})(?:\d{3})?(?:\.\d+)?")
BETWEEN = re.compile(r" (?:to|au|al?|bis) |--|[-/–—~_]")
LONGEST = 100  # characters; a longer cell is prose
DAY = 86_400  # seconds
ONE_DAY, ONE_MONTH, NO_DAY = np.timedelta64(1, "D"), np.timedelta64(1, "M"), np.datetime64("NaT", "D")
OTHER_CALENDARS = {
    range(1300, 1500): "the Solar or the lunar Hijri calendar",
    range(2070, 2110): "Nepal's Bikram Sambat calendar",
    range(2500, 2650): "the Buddhist calendar",
    range(5700, 5900): "the Hebrew calendar",
}


@lru_cache(maxsize=1 << 15)  # each date is parsed once to describe its column, and again to read it
def day_of(token: str, day_first: bool = True) -> dt.date | None:
    """Parses one cell without looking at the rest of its column. Returns None if it is not a date."""
    try:
        if found := YEAR_FIRST.fullmatch(token):
            return dt.date(*(int(part) for part in found.groups() if part))
        if found := YEAR_LAST.fullmatch(token):
            day, month = (found[1], found[3]) if day_first else (found[3], found[1])
            return dt.date(month_names.full_year(found[4]), int(month), int(day))
        if week := weeks.week_of(token, [weeks.STANDARD]):
            return weeks.last_day(week, "iso")
        if found := WEEK_AND_DAY.fullmatch(token):
            return dt.date.fromisocalendar(*map(int, found.groups()))
        if SPREADSHEET_DAY.fullmatch(token):
            return dt.date(1899, 12, 30) + dt.timedelta(int(token[:5]))
        if len(token) <= LONGEST and ENGLISH_MONTH.fullmatch(token):
            one, other = (  # two defaults, so that a missing day or year is never filled in
                parser.parse(token, default=dt.datetime(2000 + 4 * n, n, n), ignoretz=True).date() for n in (1, 3)
            )
            return one if one == other else None
    except (ValueError, OverflowError):
        pass
    return None


def first_of_month(token: str) -> str | None:
    """The first day of a month that is written alone, such as 2024-03, 03/2024 or March 2024, as text."""
    if found := NUMBERED_MONTH.fullmatch(token):
        year, month = (found[1], found[2]) if found[1] else (found[4], found[3])
        return f"{year}-{month}-01" if 1 <= int(month) <= 12 else None
    found = NAMED_MONTH.fullmatch(token)
    if not found or parser.parserinfo().weekday(word := found[2] or found[3]) is not None:
        return None
    return first if is_a_day(first := f"1 {word} {found[1] or found[4]}") else None


def with_year(token: str, year: int) -> str:
    """Completes a week, a month or a day that is written without its year. Any other cell stays as it is."""
    if weeks.YEARLESS_WEEK.fullmatch(token):
        return f"{year} W{token[-2:] if token[-2].isdigit() else token[-1]}"
    if found := YEARLESS_DAY.fullmatch(token):
        return f"{token}{'' if found['dot'] else found['mark'] or ' '}{year}"
    is_whole = re.fullmatch(r"\d\d?", token) or (token.rstrip(".").isalpha() and first_of_month(f"{year} {token}"))
    return f"{year} {token}" if is_whole else token


def is_a_day(token: str) -> bool:
    return bool(YEAR_LAST.fullmatch(token) or day_of(token) or month_names.languages_of([without_time(token)]))


def without_time(token: str) -> str:
    return re.sub(f"{TIME}$", "", token[:LONGEST], count=1)


def ends_of(token: str, date_format: str | None = None) -> tuple[str, str] | None:
    """The two dates of a range, such as 2024-01-01/2024-01-07."""
    for mark in BETWEEN.finditer(token[:LONGEST]):
        ends = token[: mark.start()].strip(), token[mark.end() :].strip()
        if all(with_format(end, date_format) if date_format else is_a_day(end) for end in ends):
            return ends
    return None


def with_format(token: str, date_format: str) -> dt.date | None:
    for candidate in (token, without_time(token)):
        try:
            return dt.datetime.strptime(candidate, date_format).date()
        except (ValueError, re.error):
            continue
    return None


def swapped(days: Days) -> Days:
    """Returns the dates with day and month exchanged, wherever the day is 12 or less."""
    months, years = days.astype("datetime64[M]"), days.astype("datetime64[Y]")
    day, month = (days - months).astype(int), (months - years).astype(int)
    could = ~np.isnat(days) & (day < 12)
    turned = days.copy()
    turned[could] = years[could] + day[could] * ONE_MONTH + month[could] * ONE_DAY
    return turned


def other_calendar(token: str) -> str | None:
    """The calendar in which the year of this date is a recent one, if that is not the Gregorian."""
    found = re.search(r"(?<!\d)(\d{4})(?!\d)", without_time(token))
    # Four digits after their decimal mark are not a year.
    if SPREADSHEET_DAY.fullmatch(token) or EPOCH.fullmatch(token):
        return None
    return next((name for years, name in OTHER_CALENDARS.items() if found and int(found[1]) in years), None)


def as_days(days: Sequence[dt.date | None]) -> Days:
    ordinals = np.array([day.toordinal() if day else 0 for day in days], dtype=np.int64)  # far faster than by `dtype`
    return np.where(ordinals > 0, np.datetime64(dt.date.min) + (ordinals - 1) * ONE_DAY, NO_DAY)
