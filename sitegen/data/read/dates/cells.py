"""The distinct cells of a column of dates: how they are written, and the day that each stands for."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Flags, Indices
from sitegen.basics.codes import text
from sitegen.basics.notices import untyped
from sitegen.basics.privacy import private
from sitegen.data.read.dates import days as day
from sitegen.data.read.dates import month_names, weeks
from sitegen.data.read.dates.days import Days, as_days
from sitegen.data.read.tables import Cells, each_distinct
from sitegen.errors import DataError, UndecidedError

Form = Literal["days", "weeks", "months", "ranges", "epoch"]

WEEK = re.compile(r"week|woche|semaine|semana|settimana|(?<![a-z])(?:wk|kw|sem|se|epiwk|ew)(?![a-z])")
MONTH = re.compile(r"month|monat|maand|(?<![a-z])(?:mois|m[eê]s|mese|mm)(?![a-z])")
BLANK = frozenset({"", "-", "?", "na", "n/a", "nan", "nat", "none", "null", "missing", "unknown"})
SAMPLE = 40  # about this many distinct cells are inspected to tell the form of a column
MANY = 20_000  # with more distinct cells than this, the column must hold times of day, which are cut off
ASK_WEEKS = 'set `weeks` (--weeks) to "iso" (Monday to Sunday) or "mmwr" (Sunday to Saturday)'
MONTHLY = 'a month, set period = "month" (--period month)'


@dataclass(frozen=True)
class Writing:
    form: Form
    calendar: weeks.Calendar | None = None
    day_first: bool = True
    date_format: str | None = None
    warning: str = ""  # that the calendar of weeks is unknown, where ISO and MMWR are only a day apart


@dataclass(frozen=True)
class DateCells:
    name: str  # of the file
    header: str
    tokens: list[str]
    typed: list[bool]  # whether the file stores it as a date, not as text
    index: Indices  # for each row, the position of its text in `tokens`
    lines: Indices

    @classmethod
    def of(cls, cells: Cells, lines: Indices, name: str, header: str = "", keep_time: bool = False) -> "DateCells":
        index, distinct = each_distinct(cells)
        if len(distinct) > MANY and not keep_time and pd.api.types.infer_dtype(distinct) == "string":
            cut = pd.Series(distinct, dtype="string[pyarrow]").str.replace(
                r"^(\d+[-/.]\d+[-/.]\d+)[T ]\d+:[\d:.]+(?:Z|[-+][\d:]{2,5})?$", r"\1", regex=True
            )
            again, shorter = cut.factorize()
            index, distinct = again[index], shorter.to_numpy(dtype=object)
        tokens = [text(cell).lstrip("'") for cell in distinct]
        tokens = ["" if token.casefold() in BLANK else token for token in tokens]
        return cls(name, header, tokens, [isinstance(cell, dt.date) for cell in distinct], index, lines)

    def place(self, at: int) -> str:
        line, column = self.lines[np.argmax(self.index == at)], f", column {self.header!r}" if self.header else ""
        return f"{self.name}, line {line}{column}: {private(repr(self.tokens[at][:60]))}"

    def halves(self, date_format: str | None) -> list["DateCells"]:
        """Splits ranges of dates into two columns: their first days, and their last days."""
        ends = [day.ends_of(token, date_format) or ("", "") for token in self.tokens]
        return [replace(self, tokens=[pair[side] for pair in ends]) for side in (0, 1)]


def sample(tokens: Sequence[str]) -> list[str]:
    """Returns a sample from the whole column, without blanks and words such as `Total`."""
    spread = tokens[:: max(len(tokens) // SAMPLE, 1)]
    return [token for token in spread if any(map(str.isdigit, token))]


def mostly(found: Sequence[object]) -> bool:
    return 2 * sum(map(bool, found)) > len(found)


def decide(
    cells: DateCells, date_format: str | None, calendar: weeks.Calendar | None, monthly: bool = False
) -> Writing:
    """Decides how the column writes its dates. Cells that fit no form are ignored here; `to_days` refuses them."""
    some = sample(cells.tokens)
    # Look for years of other calendars in the parsed date (25670131), or in the text if parsing fails (1403-02-31).
    parsed = [day.with_format(token, date_format) if date_format else day.day_of(token) for token in some]
    others = [day.other_calendar(str(found or token)) for found, token in zip(parsed, some, strict=True)]
    if mostly(others):
        token, other = next(pair for pair in zip(some, others, strict=True) if pair[1])
        raise DataError(
            f"{cells.place(cells.tokens.index(token))} seems to have a year of {other}; "
            "convert the dates to the Gregorian calendar"
        )
    if date_format:
        return _by_format(cells, date_format, calendar)
    months = [day.first_of_month(token) for token in some]
    if mostly(months) and (monthly or not mostly([weeks.week_of(token) for token in some])):
        return Writing("months")
    if mostly([weeks.week_of(token) for token in some]):
        return _weeks(cells, calendar)
    if mostly([day.EPOCH.fullmatch(token) for token in some]):
        return Writing("epoch")
    if mostly([day.ends_of(token) for token in some]):
        first, last = cells.halves(None)
        both = replace(
            first, tokens=first.tokens + last.tokens, index=np.r_[cells.index, cells.index + len(last.tokens)]
        )
        return Writing("ranges", day_first=_day_first(replace(both, lines=np.tile(cells.lines, 2))))
    return Writing("days", day_first=_day_first(cells))


def _by_format(cells: DateCells, date_format: str, calendar: weeks.Calendar | None) -> Writing:
    if date_format == "%s":
        return Writing("epoch", date_format=date_format)
    if sorted(re.findall("%.", date_format)) == ["%G", "%V"] and calendar != "mmwr":
        return Writing("weeks", "iso", date_format=date_format)
    if day.directives(date_format) in [{year, month} for year in "Yy" for month in "mbB"]:
        return Writing("months", date_format=date_format)
    if not day.fixes_a_day(date_format):
        advice = (
            f"for numbered weeks, remove it and {ASK_WEEKS}"
            if day.directives(date_format) & set("UVW")
            else 'it needs a year, a month and a day, as in "%d/%m/%Y"'
        )
        raise DataError(f"{cells.name}: the `date_format` {date_format!r} does not fix a day; {advice}")
    ranges = mostly([day.ends_of(token, date_format) for token in sample(cells.tokens)])
    return Writing("ranges" if ranges else "days", date_format=date_format)


def _day_first(cells: DateCells) -> bool:
    either = [at for at, token in enumerate(cells.tokens) if day.YEAR_LAST.fullmatch(token)]
    one, other = ([day.day_of(cells.tokens[at], order) for at in either] for order in (True, False))
    if None not in one and None not in other:
        for at, first, second in zip(either, one, other, strict=True):
            token = cells.tokens[at]
            if first != second and "." not in token[:3]:  # dots always mean day first
                mark = "/" if "/" in token else "-"
                year = "%Y" if re.search(r"\d{4}", token) else "%y"
                choices = f"%d{mark}%m{mark}{year}", f"%m{mark}%d{mark}{year}"
                raise UndecidedError(
                    f"{cells.place(at)} could have the day or the month first; set `date_format` (--date-format) "
                    f'to "{choices[0]}" or "{choices[1]}"',
                    key="date_format",
                    question="Do the dates have the day or the month first?",
                    choices=choices,
                )
    return one.count(None) <= other.count(None)


def _weeks(cells: DateCells, calendar: weeks.Calendar | None) -> Writing:
    numbered = {week: at for at, token in enumerate(cells.tokens) if (week := weeks.week_of(token))}
    tokens = [cells.tokens[at] for at in numbered.values()]
    header, first = cells.header.casefold(), cells.place(next(iter(numbered.values())))
    if all(map(weeks.BARE.fullmatch, tokens)) and not WEEK.search(header):
        could_be_months = max(number for _, number in numbered) <= 12
        turns_the_year = any((year + 1, 1) in numbered for year, number in numbered if number == 12)
        if could_be_months and (MONTH.search(header) or turns_the_year):
            return Writing("months")
        could_be_days = all(
            len(token) == 6 and token.isdigit() and day.with_format(token, "%y%m%d") for token in tokens
        )
        if not calendar and (could_be_months or could_be_days):
            other = 'a day, set `date_format` to "%y%m%d"' if could_be_days else MONTHLY
            raise UndecidedError(
                f"{first} may or may not be a week. If it is, {ASK_WEEKS}; if it is {other}",
                key="weeks",
                question="Are the dates weeks, and if so ISO or MMWR weeks?",
                choices=tuple(weeks.FIRST_WEEKDAY),
            )
    calendar = calendar or weeks.calendar_shown(numbered, header, all(map(weeks.STANDARD.fullmatch, tokens)))
    if calendar or not (apart := weeks.furthest_apart(numbered)):
        return Writing("weeks", calendar or "iso")
    week, iso, mmwr = apart
    ends = f"ends on {private(iso)} as an ISO week and on {private(mmwr)} as an MMWR week"
    warning = f"{cells.place(numbered[week])} {ends}; {ASK_WEEKS}"
    if abs((iso - mmwr).days) > 1:
        raise which_weeks(warning)
    return Writing("weeks", "iso", warning=warning)


def which_weeks(message: str) -> UndecidedError:
    question = "Are the weeks ISO weeks (Monday to Sunday) or MMWR weeks (Sunday to Saturday)?"
    return UndecidedError(message, key="weeks", question=question, choices=tuple(weeks.FIRST_WEEKDAY))


def to_days(cells: DateCells, writing: Writing, strict: bool, blanks: bool) -> Days:
    """Returns each token's date: the last day of a week or a range, and the first day of a month.

    If `strict`, an unknown calendar of weeks or a swapped day and month is an error and not a warning.
    """
    if writing.warning:
        if strict:
            raise which_weeks(writing.warning)
        untyped(f"{writing.warning}. Until then the weeks are read as ISO, which is a day off at most")
    if writing.form == "weeks":
        days = _week_ends(cells, writing)
    elif writing.form == "epoch":
        days = _epoch_days(cells, strict)
    elif writing.form == "ranges":
        days = range_ends(cells, writing)[1]
    elif writing.form == "months":
        firsts = [
            token if writing.date_format or typed else day.first_of_month(token) or ""
            for token, typed in zip(cells.tokens, cells.typed, strict=True)
        ]
        days = _single_days(replace(cells, tokens=firsts), writing)
    else:
        days = _single_days(cells, writing)
    for at in np.flatnonzero(np.isnat(days)):
        if cells.tokens[at] or not blanks:
            expected = (
                f"in the format {writing.date_format!r}"
                if writing.date_format
                else "like the others; write 2024-01-31, or 2024-W05 for a week, or set `date_format`"
            )
            raise DataError(f"{cells.place(int(at))} is not a date {expected}")
    return _unswapped(cells, days, strict) if writing.form == "days" else days


def _single_days(cells: DateCells, writing: Writing) -> Days:
    if writing.date_format:
        return as_days(
            [
                day.day_of(token) if typed else day.with_format(token, writing.date_format)
                for token, typed in zip(cells.tokens, cells.typed, strict=True)
            ]
        )
    days = [day.day_of(token, writing.day_first) for token in cells.tokens]
    unread = [at for at, token in enumerate(cells.tokens) if token and not days[at]]
    if unread and (readings := month_names.readings([day.without_time(token) for token in cells.tokens])):
        for at in unread:
            if len({reading[at] for reading in readings}) > 1:
                raise DataError(f"{cells.place(at)} is a different month in different languages; write it as a number")
        if any(readings[0][at] for at in unread):  # prefer the column's own language to English
            days = [foreign or plain for foreign, plain in zip(readings[0], days, strict=True)]
    return as_days(days)


def _week_ends(cells: DateCells, writing: Writing) -> Days:
    calendar, patterns = writing.calendar or "iso", [*weeks.MARKED, weeks.BARE]
    if writing.date_format:
        pattern = re.escape(writing.date_format).replace("%G", r"(?P<year>\d{4})").replace("%V", r"(?P<week>\d\d?)")
        patterns = [re.compile(pattern)]
    days = []
    for at, token in enumerate(cells.tokens):
        week = weeks.week_of(token, patterns)
        days.append(weeks.last_day(week, calendar) if week else None)
        if week and not days[-1]:
            fits = [other for other in weeks.FIRST_WEEKDAY if weeks.last_day(week, other)]
            advice = f'; it has in {fits[0].upper()}, which `weeks = "{fits[0]}"` selects' if fits else ""
            raise DataError(
                f"{cells.place(at)} is not a date: {private(week[0])} has no week {private(week[1])} in "
                f"{calendar.upper()}{advice}"
            )
    return as_days(days)


def _epoch_days(cells: DateCells, strict: bool) -> Days:
    seconds = np.array([int(found[1]) if (found := day.EPOCH.fullmatch(token)) else 0 for token in cells.tokens])
    ahead = day.hours_ahead(seconds[seconds > 0])
    if not strict and (seconds % day.DAY).any():
        zone = f"UTC+{ahead:g}, where they fall at midnight" if ahead else "UTC"
        untyped(f"{cells.name}: the times since 1970 name no time zone, and count for their day in {zone}")
    days = ((seconds + round(3600 * ahead)) // day.DAY).astype("datetime64[D]")
    days[seconds == 0] = np.datetime64("NaT")
    return days


def range_ends(cells: DateCells, writing: Writing) -> tuple[Days, Days]:
    """Returns the first and last day of each range. An end that is the next range's start is moved a day back."""
    first, last = (_single_days(half, writing) for half in cells.halves(writing.date_format))
    known = ~np.isnat(first) & ~np.isnat(last)
    lengths = (last - first).astype(int)
    if (backwards := known & (lengths < 0)).any():
        raise DataError(f"{cells.place(int(backwards.argmax()))} ends before it starts; correct it or remove it")
    inner = known & (last < np.fmax.reduce(last))
    up_to_the_next = inner.any() and (lengths[known] > 0).all() and mostly(list(np.isin(last[inner], first)))
    consecutive = np.isin(first + 1, first)[known].any()  # as in rolling windows, whose ends are all starts too
    if (up_to_the_next or (lengths[known] == 7).all()) and not consecutive:
        last = last - 1
    return np.where(known, first, np.datetime64("NaT")), np.where(known, last, np.datetime64("NaT"))


def _unswapped(cells: DateCells, days: Days, strict: bool) -> Days:
    """Repairs or refuses dates whose day and month were swapped by a spreadsheet.

    A spreadsheet that expects the month first turns 01/03 (1 March) into 3 January, and leaves 13/03 as text.
    """
    turned, known = day.swapped(days), ~np.isnat(days)
    moved = known & (turned != days)
    if not moved.any():
        return days
    as_text: Flags = np.array([bool(day.YEAR_LAST.fullmatch(token)) for token in cells.tokens])
    late = known & ((days - days.astype("datetime64[M]")).astype(int) >= 12)
    gaps, gaps_turned = (np.diff(np.unique(each[known])).astype(int) for each in (days, turned))
    # Of two readings, the more even has the smaller sum of squared gaps. A whole year of days is as even in both.
    by_spreadsheet = as_text.any() and (as_text == late).all() and (gaps_turned**2).sum() <= (gaps**2).sum()
    only_even_turned = set(gaps_turned) in ({1}, {7}) and len(np.setdiff1d(days[known], turned)) > 2 and late.any()
    if not (by_spreadsheet or only_even_turned):
        return days
    at = int(moved.argmax())
    finding = (
        f"{cells.place(at)} seems to be {private(turned[at])} with its day and month swapped, "
        "as Excel does to days 1 to 12"
    )
    if not by_spreadsheet or strict:
        raise DataError(f"{finding}; export the dates again, written as 2024-01-31")
    untyped(f"{finding}; swapped them back in {moved[cells.index].sum():,} rows")
    return turned
