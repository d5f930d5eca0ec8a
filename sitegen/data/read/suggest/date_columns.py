"""Suggests which columns of a table hold its dates."""

import re
from dataclasses import replace

from sitegen.basics.notices import Message
from sitegen.config import Counts, listed
from sitegen.data.read.dates import weeks
from sitegen.data.read.dates.cells import Writing
from sitegen.data.read.dates.columns import Columns, DateColumns
from sitegen.data.read.dates.days import EPOCH, first_of_month
from sitegen.data.read.formats.cells import texts
from sitegen.data.read.formats.table import Table, column_key
from sitegen.data.read.suggest.dates import (
    MONTH,
    WEEK,
    could_be_a_week,
    mostly,
    plainly_a_date,
    sample,
    suggest_writing,
)
from sitegen.data.read.suggest.vocabulary import ONSET, SEASON, USUAL_NAMES, WEEK_START
from sitegen.errors import DataError, UndecidedError

YEAR = re.compile(r"year|jahr|jaar|(?<![a-z])(?:yr|yyyy|a[nñ]i?o|ann[eé]e|anno)(?![a-z])")
DAY = re.compile(r"day|date|tag|(?<![a-z])(?:dd|jour|d[ií]a|giorno|dag)(?![a-z])")
MOMENT = re.compile(r"dat[aeu]|fecha|time|epoch|unix|^ts$")
START = re.compile(r"start|begin|commenc|from|first|d[eé]but|inicio|desde|von")
END = re.compile(r"end|until|last|fin|hasta|(?<![a-z])(?:to|bis)(?![a-z])")
GLANCE = 200  # about this many rows are sampled to tell what a column holds


def find_dates(table: Table, source: Counts) -> DateColumns | None:
    """Returns the columns of dates, or None if there are none. Raises `UndecidedError` if they are ambiguous."""
    positions = _given(table, source) if source.date else _found(table, source)
    if positions is None:
        return None
    period = _is_period(table, positions)
    if source.date_format and len(positions) > 1 and not period:
        raise DataError.of(
            "{name}: {key.date_format} cannot apply to a date in several columns; remove it", name=table.name
        )
    names = tuple(table.header[at] for at in positions)
    draft = DateColumns(positions, names, Writing("ranges" if period else "days", date_format=source.date_format))
    writing = suggest_writing(
        draft.cells(table), source.date_format, source.weeks, source.period == "month", assuming=True
    )
    key = column_key(" ".join(names))
    starts = WEEK_START.search(key) and (WEEK.search(key) or not ONSET.search(key))  # not so `symptom_start`
    return replace(draft, writing=writing, named_for_its_start=bool(starts) and writing.form in ("days", "epoch"))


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


def _found(table: Table, source: Counts) -> Columns | None:
    """Finds the columns of dates by a usual name, or else by what they hold."""
    keys = [column_key(name) for name in table.header]
    exact = table.find("date")
    named = [at for at, key in enumerate(keys) if key in USUAL_NAMES["date"]] if exact is None else [exact]
    if len(named) == 1 and not _holds_small_numbers(table, named[0]):
        return (named[0],)
    if not named and sum(map(plainly_a_date, table.header)) > 1:
        return None

    taken = [getattr(source, role) for role in ("territory", "count", "vintage", "report_date")]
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
    return None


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


def _glance(table: Table, at: int) -> list[str]:
    spread = table.cells[:: max(len(table.cells) // GLANCE, 1), at]
    return sample([cell.lstrip("'") for cell in dict.fromkeys(texts(spread))])


def _holds_years(table: Table, at: int) -> bool:
    return mostly([re.fullmatch(r"\d{4}", cell) for cell in _glance(table, at)])


def _holds_small_numbers(table: Table, at: int) -> bool:
    return mostly([re.fullmatch(rf"(?:{weeks.MARK})?\d\d?", cell, re.I) for cell in _glance(table, at)])


def _is_period(table: Table, positions: Columns) -> bool:
    return len(positions) == 2 and not any(
        _holds_years(table, at) or _holds_small_numbers(table, at) for at in positions
    )
