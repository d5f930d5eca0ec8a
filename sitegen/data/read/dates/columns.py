"""Which columns of a table hold its dates, and the day of each row."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Indices
from sitegen.basics.wording import some
from sitegen.config import Counts
from sitegen.data.read.dates import weeks
from sitegen.data.read.dates.cells import MONTH, WEEK, DateCells, Writing, decide, mostly, range_ends, sample, to_days
from sitegen.data.read.dates.days import EPOCH, NAMED_MONTH, SPREADSHEET_DAY, Days, ends_of, first_of_month, is_a_day
from sitegen.data.read.suggest.vocabulary import ONSET, SEASON, USUAL_NAMES, WEEK_START
from sitegen.data.read.tables import Cells, Table, column_key, texts
from sitegen.errors import DataError, UndecidedError

YEAR = re.compile(r"year|jahr|jaar|(?<![a-z])(?:yr|yyyy|a[nñ]i?o|ann[eé]e|anno)(?![a-z])")
DAY = re.compile(r"day|date|tag|(?<![a-z])(?:dd|jour|d[ií]a|giorno|dag)(?![a-z])")
MOMENT = re.compile(r"dat[aeu]|fecha|time|epoch|unix|^ts$")
START = re.compile(r"start|begin|commenc|from|first|d[eé]but|inicio|desde|von")
END = re.compile(r"end|until|last|fin|hasta|(?<![a-z])(?:to|bis)(?![a-z])")
GLANCE = 200  # about this many rows are sampled to tell what a column holds

Columns = tuple[int, ...]


@dataclass(frozen=True)
class DateColumns:
    positions: Columns  # one column; year and week; start and end; or year, month and day
    names: tuple[str, ...]
    writing: Writing

    @property
    def form(self) -> str:
        return self.writing.form

    @property
    def calendar(self) -> weeks.Calendar | None:
        return self.writing.calendar

    @property
    def names_its_period(self) -> bool:
        """True if the dates name a whole week, month or range, so that `week_dates` is not needed."""
        return self.form in ("weeks", "months", "ranges")

    @property
    def named_for_its_start(self) -> bool:
        """True if the name says that a date starts its period, as `week_start` does and `symptom_start` does not."""
        key = column_key(" ".join(self.names))
        of_a_period = WEEK.search(key) or not ONSET.search(key)
        return bool(WEEK_START.search(key) and of_a_period and not self.names_its_period)

    @property
    def description(self) -> str:
        """A phrase for messages, such as: ISO weeks in 'year' and 'week'."""
        forms = {"days": "dates", "months": "months", "ranges": "first and last days", "epoch": "times since 1970"}
        what = f"{self.calendar.upper()} weeks" if self.calendar else forms[self.form]
        *others, last = map(repr, self.names)
        return f"{what} in {', '.join(others)}{' and ' * bool(others)}{last}"


def find_dates(table: Table, source: Counts) -> DateColumns | None:
    """Returns the columns of dates, or None if there are none. Raises `UndecidedError` if they are ambiguous."""
    positions = _given(table, source) if source.date else _found(table, source)
    if positions is None:
        return None
    writing = decide(_cells(table, positions, source), source.date_format, source.weeks, source.period == "month")
    return DateColumns(positions, tuple(table.header[at] for at in positions), writing)


def read_dates(table: Table, columns: DateColumns, source: Counts) -> Days:
    """A day for each row, and NaT for a blank. A numbered week or a range is dated by its last day."""
    cells = _cells(table, _positions(table, columns), source)
    return to_days(cells, columns.writing, strict=False, blanks=True)[cells.index]


def read_lengths(table: Table, columns: DateColumns, source: Counts) -> Indices | None:
    """Returns the length in days of each row's range of dates, or None for plain days, weeks and months."""
    if columns.form != "ranges":
        return None
    cells = _cells(table, _positions(table, columns), source)
    first, last = range_ends(cells, columns.writing)
    lengths = (last - first).astype(np.intp) + 1
    known = ~np.isnat(last)
    weeks = lengths[known] == 7
    if (lengths[known] == 1).all() or (weeks.all() and len(set(last[known].astype(int) % 7)) == 1):
        return None
    if mostly(list(weeks)) and not weeks.all() and source.period != "irregular":
        at = int(np.argmax((lengths != 7) & known))
        raise DataError(
            f"{cells.place(at)} covers {lengths[at]} days, not a week; correct it, or if it is right set "
            'period = "irregular" (--period irregular)'
        )
    return np.asarray(lengths[cells.index])


def _positions(table: Table, columns: DateColumns) -> Columns:
    return tuple(
        at if table.header[at : at + 1] == [name] else table.position(name)
        for at, name in zip(columns.positions, columns.names, strict=True)
    )


def parse_dates(
    cells: Cells,
    lines: Indices,
    name: str,
    date_format: str | None = None,
    *,
    weeks: weeks.Calendar | None = None,
    monthly: bool = False,
    strict: bool = True,
) -> Days:
    """Parses dates outside the main date column, such as those of a header or of vintages. None may be blank."""
    distinct = DateCells.of(cells, lines, name, keep_time=bool(date_format))
    return to_days(distinct, decide(distinct, date_format, weeks, monthly), strict, blanks=False)[distinct.index]


def looks_like_a_date(cell: str) -> bool:
    """Tells whether a cell looks like a date. Excel's day numbers and Unix times do not, as they may be codes."""
    return _plainly_a_date(cell) or _could_be_a_week(cell) or bool(NAMED_MONTH.fullmatch(cell) and first_of_month(cell))


def _plainly_a_date(cell: str) -> bool:
    if SPREADSHEET_DAY.fullmatch(cell):
        return False
    ends = ends_of(cell)
    return bool(
        weeks.week_of(cell, weeks.MARKED) or is_a_day(cell) or (ends and not SPREADSHEET_DAY.fullmatch(ends[0]))
    )


def _could_be_a_week(cell: str) -> bool:
    week = weeks.week_of(cell)
    return week is not None and 1 <= week[1] <= 53


def _given(table: Table, source: Counts) -> Columns:
    names = [source.date] if isinstance(source.date, str) else list(source.date or ())
    positions = tuple(map(table.position, names))
    if len(positions) == 1:
        return _with_year(table, positions[0]) or _with_year(table, positions[0], MONTH) or positions
    if len(positions) > 3 or not (_holds_years(table, positions[0]) or _is_period(table, positions)):
        raise DataError(
            f"{table.name}: the columns {some([repr(name) for name in names])} of `date` must be, in this order, "
            "a year and a week or a month; a year, a month and a day; or a first and a last day"
        )
    return positions


def _found(table: Table, source: Counts) -> Columns | None:
    """Finds the columns of dates by a usual name, or else by what they hold."""
    keys = [column_key(name) for name in table.header]
    exact = table.find("date")
    named = [at for at, key in enumerate(keys) if key in USUAL_NAMES["date"]] if exact is None else [exact]
    if len(named) == 1 and not _holds_small_numbers(table, named[0]):
        return (named[0],)
    if not named and sum(map(_plainly_a_date, table.header)) > 1:
        return None

    taken = [getattr(source, role) for role in ("territory", "count", "vintage", "report_date")]
    free = [at for at, name in enumerate(table.header) if name not in taken]
    dated = [at for at in free if mostly([_plainly_a_date(cell) for cell in _glance(table, at)])]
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
            all(_could_be_a_week(cell) or first_of_month(cell) for cell in cells)
            or (MOMENT.search(keys[at]) and all(map(EPOCH.fullmatch, cells)))
        )
    ]
    if not named and not parted and any(map(_plainly_a_date, table.header)) and whole:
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
            raise UndecidedError(
                f"{table.name}: cannot tell which column holds the date among {some([repr(c) for c in choices])}; "
                "call it 'date', or set `date` (--date-column)",
                key="date",
                question="Which column holds the date that the cases count for?",
                choices=choices,
            )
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


def _cells(table: Table, positions: Columns, source: Counts) -> DateCells:
    """Returns the cells of the dates. Several columns are joined into one text, such as 2024-05 for a week."""
    header = " ".join(table.header[at] for at in positions)
    parts = [
        DateCells.of(table.cells[:, at], table.lines, table.name, header, keep_time=bool(source.date_format))
        for at in positions
    ]
    if len(parts) == 1:
        return parts[0]
    period = _is_period(table, positions)
    if source.date_format and not period:
        raise DataError(f"{table.name}: `date_format` cannot apply to a date in several columns; remove it")
    index = np.zeros(len(table.cells), dtype=np.intp)
    for part in parts:
        index = pd.factorize(index * len(part.tokens) + part.index)[0]
    rows = np.zeros(index.max(initial=-1) + 1, dtype=np.intp)
    rows[index] = np.arange(len(index))
    tokens = [_joined([part.tokens[part.index[row]] for part in parts], period) for row in rows]
    return DateCells(table.name, header, tokens, [False] * len(tokens), index, table.lines)


def _joined(parts: list[str], period: bool) -> str:
    if period:
        return " to ".join(parts) if any(parts) else ""
    if not parts[-1]:
        return ""
    return " ".join(reversed(parts)) if len(parts) == 3 and not parts[1].isdigit() else "-".join(parts)
