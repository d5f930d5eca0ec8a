"""Turns the cells of a column of dates into days, strictly as a `Writing` describes them."""

import datetime as dt
import re
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Indices
from sitegen.basics.codes import text
from sitegen.basics.notices import Message, Notice, Private, notify
from sitegen.data.read.dates import days as day
from sitegen.data.read.dates import month_names, weeks
from sitegen.data.read.dates.days import NO_DAY, ONE_DAY, Days, as_days
from sitegen.data.read.formats.cells import Cells, cell_at, each_distinct
from sitegen.errors import DataError

Form = Literal["days", "weeks", "months", "ranges", "epoch"]

BLANK = frozenset({"", "-", "?", "na", "n/a", "nan", "nat", "none", "null", "missing", "unknown"})
MANY = 20_000  # with more distinct cells than this, the column must hold times of day, which are cut off


@dataclass(frozen=True)
class Writing:
    """How a column writes its dates."""

    form: Form
    calendar: weeks.Calendar | None = None
    calendar_in_doubt: bool = False  # it is only assumed, where ISO and MMWR are a day apart
    day_first: bool = True
    date_format: str | None = None
    language: str | None = None  # of the months' names, unless it is English
    hours_ahead: float = 0  # of UTC, for times since 1970
    end_is_next_start: bool = False  # a range ends on the day before the one that it names
    swapped: bool = False  # a spreadsheet exchanged the day and the month wherever it could
    reasons: tuple[Notice, ...] = field(default=(), compare=False)  # for the guesses that the user should check


@dataclass(frozen=True)
class DateCells:
    """The distinct cells of a column of dates."""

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

    def place(self, at: int) -> Message:
        return cell_at(self.name, self.lines[np.argmax(self.index == at)], self.header, self.tokens[at])

    def halves(self, date_format: str | None) -> list["DateCells"]:
        """Splits ranges of dates into two columns: their first days, and their last days."""
        ends = [day.ends_of(token, date_format) or ("", "") for token in self.tokens]
        return [replace(self, tokens=[pair[side] for pair in ends]) for side in (0, 1)]

    def first_days(self) -> "DateCells":
        """Writes each month as its first day."""
        tokens = zip(self.tokens, self.typed, strict=True)
        return replace(self, tokens=[token if typed else day.first_of_month(token) or "" for token, typed in tokens])

    def seconds(self) -> Indices:
        """The times since 1970, and 0 for any other cell."""
        return np.array([int(found[1]) if (found := day.EPOCH.fullmatch(token)) else 0 for token in self.tokens])


def read_days(cells: DateCells, writing: Writing, blanks: bool = False) -> Days:
    """Returns each row's date: the last day of a week or a range, and the first day of a month.

    It passes on the reasons of `writing`. A blank is NaT if `blanks` are allowed, and any other misfit is an error.
    """
    notify(*writing.reasons)
    days = distinct_days(cells, writing)
    for at in np.flatnonzero(np.isnat(days)).tolist():
        if cells.tokens[at] or not blanks:
            raise DataError.of(
                "{place} is not a date in the format {format!r}"
                if writing.date_format
                else "{place} is not a date like the others; write 2024-01-31, or 2024-W05 for a week, or set "
                "{key.date_format}",
                place=cells.place(at),
                format=writing.date_format,
            )
    return days[cells.index]


def distinct_days(cells: DateCells, writing: Writing) -> Days:
    """Returns the date of each distinct cell, or NaT where it is not written so."""
    if writing.form == "weeks":
        days = _week_ends(cells, writing)
    elif writing.form == "epoch":
        seconds = cells.seconds()
        days = ((seconds + round(3600 * writing.hours_ahead)) // day.DAY).astype("datetime64[D]")
        days[seconds == 0] = NO_DAY
    elif writing.form == "ranges":
        days = range_ends(cells, writing)[1]
    else:
        by_month = writing.form == "months" and not writing.date_format
        days = single_days(cells.first_days() if by_month else cells, writing)
    return days


def single_days(cells: DateCells, writing: Writing) -> Days:
    def day_of(token: str, typed: bool) -> dt.date | None:
        if writing.date_format and not typed:
            return day.with_format(token, writing.date_format)
        foreign = writing.language and month_names.day_in(day.without_time(token), writing.language)
        return foreign or day.day_of(token, writing.day_first)

    days = as_days(list(map(day_of, cells.tokens, cells.typed)))
    return day.swapped(days) if writing.swapped else days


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
            other = next((other for other in weeks.SYSTEMS if weeks.last_day(week, other)), "")
            advice = Message("; it has in {name}, which {key.weeks:{other}} selects", name=other.upper(), other=other)
            raise DataError.of(
                "{place} is not a date: {year} has no week {week} in {calendar}{advice}",
                place=cells.place(at),
                year=Private(week[0]),
                week=Private(week[1]),
                calendar=calendar.upper(),
                advice=advice if other else "",
            )
    return as_days(days)


def range_ends(cells: DateCells, writing: Writing) -> tuple[Days, Days]:
    """Returns the first and last day of each distinct range."""
    first, last = (single_days(half, writing) for half in cells.halves(writing.date_format))
    if (backwards := last < first).any():
        place = cells.place(int(backwards.argmax()))
        raise DataError.of("{place} ends before it starts; correct it or remove it", place=place)
    known = ~np.isnat(first) & ~np.isnat(last)
    return np.where(known, first, NO_DAY), np.where(known, last - int(writing.end_is_next_start) * ONE_DAY, NO_DAY)
