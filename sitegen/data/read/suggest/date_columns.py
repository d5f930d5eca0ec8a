"""Suggests which columns of a table hold its dates."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from sitegen.basics.notices import Message, Notice, notify
from sitegen.config import Counts, listed
from sitegen.data.read.dates import weeks
from sitegen.data.read.dates.cells import DateCells, Form, Writing, distinct_days
from sitegen.data.read.dates.columns import Columns, DateColumns, Year
from sitegen.data.read.dates.days import EPOCH, YEARLESS_DAY, first_of_month
from sitegen.data.read.dates.weeks import YEARLESS_WEEK
from sitegen.data.read.formats.cells import objects, texts
from sitegen.data.read.formats.table import Table, column_key
from sitegen.data.read.periods import is_monthly
from sitegen.data.read.suggest.dates import (
    MONTH,
    WEEK,
    could_be_a_week,
    mostly,
    plainly_a_date,
    sample,
    suggest_writing,
    without_a_year,
)
from sitegen.data.read.suggest.vocabulary import ONSET, SEASON, USUAL_NAMES, WEEK_START
from sitegen.data.read.suggest.years import NAMED_YEARS, check_one_year, suggest_year
from sitegen.errors import DataError, UndecidedError

YEAR = re.compile(r"year|jahr|jaar|(?<![a-z])(?:yr|yyyy|a[nñ]i?o|ann[eé]e|anno)(?![a-z])")
DAY = re.compile(r"day|date|tag|(?<![a-z])(?:dd|jour|d[ií]a|giorno|dag)(?![a-z])")
MOMENT = re.compile(r"dat[aeu]|fecha|time|epoch|unix|^ts$")
START = re.compile(r"start|begin|commenc|from|first|d[eé]but|inicio|desde|von")
END = re.compile(r"end|until|last|fin|hasta|(?<![a-z])(?:to|bis)(?![a-z])")
FEW, FIRST_COLUMNS = 9, 30  # the rows and columns of a first look for dates, which every file of counts gets
GLANCE = 200  # about this many rows are sampled to tell what a column holds


def find_dates(table: Table, source: Counts, others: Collection[str] = ()) -> DateColumns | None:
    """Returns the columns of dates, or None, or asks which they are. `others` name those of another sort of date."""
    positions = (
        _given(table, source) if source.date else _found(table, source, [source.territory, source.count, *others])
    )
    if positions is None:
        return None
    period = _is_period(table, positions)
    if source.date_format and len(positions) > 1 and not period:
        raise DataError.of(
            "{name}: {key.date_format} cannot apply to a date in several columns; remove it", name=table.name
        )
    names = tuple(table.header[at] for at in positions)
    draft = DateColumns(positions, names, Writing("ranges" if period else "days", date_format=source.date_format))
    reasons: list[Notice] = []
    monthly = is_monthly(source)
    if len(positions) == 1 and (form := _yearless_form(table, positions[0], source)):
        draft, reasons = _with_years(table, draft, source, form == "weeks")
        monthly = form == "months"
    cells = draft.cells(table)
    writing = suggest_writing(cells, source.date_format, source.weeks, monthly, assuming=True)
    if draft.years:
        check_one_year(table, positions[0], distinct_days(cells, writing)[cells.index])
    writing = replace(writing, reasons=(*reasons, *writing.reasons))
    key = column_key(" ".join(names))
    starts = WEEK_START.search(key) and (WEEK.search(key) or not ONSET.search(key))  # not so `symptom_start`
    return replace(draft, writing=writing, named_for_its_start=bool(starts) and writing.form in ("days", "epoch"))


def seeming_dates(table: Table, source: Counts) -> Iterator[int]:
    """Yields the columns whose upper rows hold dates; or if none plainly does, the first that is named as if it did."""
    upper = table.where(np.unique(np.linspace(0, len(table.lines) // 2, FEW, dtype=np.intp)))
    columns, found = range(min(len(table.header), FIRST_COLUMNS)), False
    for at in columns:
        if mostly([plainly_a_date(cell) for cell in texts(upper.cells[:, at])]):
            found = True
            yield at
    if found or _has_dates_across(table):
        return
    for at in columns:
        name, key = table.header[at], column_key(table.header[at])
        named = name in listed(source.date)[-1:] or any(word.search(key) for word in (WEEK, MONTH, DAY, MOMENT))
        if named and not YEARLESS_WEEK.fullmatch(name):
            yield at
            return
    yield from (at for at in columns if _yearless_form(upper, at, source))


def _has_dates_across(table: Table) -> bool:
    return sum(map(plainly_a_date, table.header[:FIRST_COLUMNS])) > 1


def with_years_in_header(table: Table, source: Counts) -> Table:
    """Completes the names of a table that has a column for each week or month, and no year in them."""
    if len(table.parts) > 1 or _has_dates_across(table) or next(seeming_dates(table, source), None) is not None:
        return table
    across = [at for at, name in enumerate(table.header) if not name.isdecimal() and without_a_year(name)]
    if len(across) < 2:
        return table
    names = objects(table.header[at] for at in across)
    cells = DateCells.of(names, np.full(len(names), table.header_line), table.name)
    year, reasons = suggest_year(
        cells, table.parts[0].captions, source, mostly(list(map(YEARLESS_WEEK.fullmatch, names)))
    )
    notify(*reasons)
    return replace(table, header=[year.completed(name) if name in names else name for name in table.header])


def _yearless_form(table: Table, at: int, source: Counts) -> Form | None:
    """Tells what a column holds, if that is dates without their year. Bare numbers need a name or a key to say so."""
    key, cells = column_key(table.header[at]), list(dict.fromkeys(filter(None, _spread(table, at))))
    if mostly([re.search(r"\d{4}", cell) for cell in cells]) or not mostly(list(map(without_a_year, cells))):
        return None
    if mostly([YEARLESS_WEEK.fullmatch(cell) for cell in cells]):
        return "weeks"
    if mostly([YEARLESS_DAY.fullmatch(cell) for cell in cells]):
        # Where no month comes twice in a row, Mar 24 is more likely a month with its year.
        months = [re.sub(r"[\W\d]", "", cell) for cell in cells]
        daily = any(one == other for one, other in pairwise(months))
        return "days" if daily and "%Y" in (source.date_format or "%Y") else None
    if not mostly([cell.isdecimal() for cell in cells]):
        return "months"
    if WEEK.search(key) or MONTH.search(key):
        return None if DAY.search(key) else "weeks" if WEEK.search(key) else "months"
    chosen = table.header[at] == source.date or key == "date"
    return None if not chosen else "weeks" if source.weeks else "months" if is_monthly(source) else None


def _with_years(table: Table, dates: DateColumns, source: Counts, by_week: bool) -> tuple[DateColumns, list[Notice]]:
    if source.year and len(table.parts) > 1:
        template = (
            "{name} has several files or sheets, so {key.year} cannot date them; put the year in the name of each"
        )
        raise DataError.of(template, name=table.name)
    # A column of years or seasons under an unknown name overrules any title, so the user must be asked.
    others = (_glance(table, at) for at in range(min(len(table.header), FIRST_COLUMNS)))
    rivalled = any(cells and all(map(NAMED_YEARS.fullmatch, cells)) for cells in others)
    found = [
        suggest_year(dates.cells(part), () if rivalled else part.parts[0].captions, source, by_week)
        if len(rows)
        else (Year(0), [])
        for rows, part in table.each_part()
    ]
    return replace(dates, years=tuple(year for year, _ in found)), [each for _, reasons in found for each in reasons]


def _given(table: Table, source: Counts) -> Columns:
    positions = tuple(map(table.position, listed(source.date)))
    if len(positions) == 1:
        return _with_year(table, positions[0]) or _with_year(table, positions[0], MONTH) or positions
    if len(positions) > 3 or not (_holds_years(table, positions[0]) or _is_period(table, positions)):
        raise DataError.of(
            "{name}: the columns {columns} of {key.date} must be, in this order, a year and a week or a month; "
            "a year, a month and a day; or a first and a last day",
            name=table.name,
            columns=table.names(positions),
        )
    return positions


def _found(table: Table, source: Counts, taken: Collection[object]) -> Columns | None:
    """Finds the columns of dates by a usual name, or else by what they hold."""
    keys = [column_key(name) for name in table.header]
    exact = table.find("date")
    named = [at for at, key in enumerate(keys) if key in USUAL_NAMES["date"]] if exact is None else [exact]
    if len(named) == 1 and not _holds_small_numbers(table, named[0]):
        return (named[0],)
    if not named and sum(map(plainly_a_date, table.header)) > 1:
        return None

    free = [at for at, name in enumerate(table.header) if name not in taken]
    dated = [at for at in free if mostly([plainly_a_date(cell) for cell in _glance(table, at)])]
    whole: list[Columns] = [(at,) for at in dated]
    parted = [found for at in free if (found := _with_year(table, at))]
    starts, ends = ([at for at in dated if word.search(keys[at])] for word in (START, END))
    periods: list[Columns] = [(start, end) for start in starts for end in ends if start != end]
    numbers: list[Columns] = [
        (at,)
        for at in free
        if not SEASON.fullmatch(keys[at])  # a season such as 2023/24 is not a week
        and (cells := _glance(table, at))
        and (
            all(could_be_a_week(cell) or first_of_month(cell) for cell in cells)
            or (MOMENT.search(keys[at]) and all(map(EPOCH.fullmatch, cells)))
        )
    ]
    if not named and not parted and any(map(plainly_a_date, table.header)) and whole:
        raise DataError(f"{table.name} has no header: add a first line such as territory,date,count")
    for candidates in (
        [found for found in whole if found[0] in named],
        periods if len(dated) == 2 else [],
        [found for found in parted if found[-1] in named and len(found) == 3],
        [found for found in parted if found[-1] in named],
        whole,
        [found for found in parted if source.weeks and source.weeks in keys[found[-1]]],
        parted,
        numbers,
        [found for at in free if (found := _with_year(table, at, MONTH))],
        [(at,) for at in named],
    ):
        if len(candidates) > 1:
            candidates = [found for found in candidates if table.header[found[-1]]] or candidates
        if len(candidates) == 1:
            return candidates[0]
        if candidates:
            choices = [table.header[found[-1]] for found in candidates]
            message = Message(
                "{name}: cannot tell which column holds the date among {columns}; call it 'date', or set {key.date}",
                name=table.name,
                columns=table.names(found[-1] for found in candidates),
            )
            raise UndecidedError(message, "date", "Which column holds the date that the cases count for?", choices)
    yearless = [at for at in free[:FIRST_COLUMNS] if _yearless_form(table, at, source)]
    return (yearless[0],) if len(yearless) == 1 else None


def _with_year(table: Table, at: int, word: re.Pattern[str] | None = None) -> Columns | None:
    """Adds to a column of week or month numbers its year, or to days of the month their year and month."""
    key = column_key(table.header[at])
    word = word or (WEEK if WEEK.search(key) else DAY)
    if not word.search(key) or (word is not DAY and DAY.search(key)):
        return None
    if not _holds_small_numbers(table, at) and (word is not MONTH or _glance(table, at)):  # a month may be a word
        return None

    def partner(part: re.Pattern[str]) -> int | None:
        """Finds the column named like this one, as `onset_year` is like `onset_week`, or else a plain `year`."""
        stems = {
            part.sub("", other).strip(): position
            for position, other in enumerate(map(column_key, table.header))
            if position != at and part.search(other)
        }
        return stems.get(word.sub("", key).strip(), stems.get(""))

    year, month = partner(YEAR), partner(MONTH)
    if year is None or not _holds_years(table, year):
        return None
    if word is not DAY:
        return year, at
    return None if month is None else (year, month, at)


def _spread(table: Table, at: int) -> list[str]:
    return [cell.lstrip("'") for cell in texts(table.cells[:: max(len(table.cells) // GLANCE, 1), at])]


def _glance(table: Table, at: int) -> list[str]:
    return sample(list(dict.fromkeys(_spread(table, at))))


def _holds_years(table: Table, at: int) -> bool:
    return mostly([re.fullmatch(r"\d{4}", cell) for cell in _glance(table, at)])


def _holds_small_numbers(table: Table, at: int) -> bool:
    return mostly([re.fullmatch(rf"(?:{weeks.MARK})?\d\d?", cell, re.I) for cell in _glance(table, at)])


def _is_period(table: Table, positions: Columns) -> bool:
    return len(positions) == 2 and not any(
        _holds_years(table, at) or _holds_small_numbers(table, at) for at in positions
    )
