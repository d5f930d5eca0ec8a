"""Applies a `Reading` to turn a long table, a wide table or a line list into a list of observations."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.basics.notices import untyped
from sitegen.basics.privacy import private
from sitegen.basics.wording import some
from sitegen.config import Counts, listed
from sitegen.data.read.dates.columns import read_dates
from sitegen.data.read.dates.days import Days
from sitegen.data.read.dates.timeline import stray_rows
from sitegen.data.read.layout.columns import cell_numbers, first_rows
from sitegen.data.read.layout.imports import with_imports
from sitegen.data.read.measurements import parse_measurements
from sitegen.data.read.numbers import withheld_ranges
from sitegen.data.read.reading import UNNAMED, Reading
from sitegen.data.read.suggest.vocabulary import NO_DATE, TOTAL, USUAL_NAMES
from sitegen.data.read.tables import Cells, Table, each_distinct, parse_dates, parse_numbers, texts
from sitegen.errors import DataError

KEY_SEPARATOR = ", "
STRAY = "rows with a stray or future date"


@dataclass(frozen=True)
class Observations:
    table: Table
    reading: Reading
    row: Indices  # in the table
    territory: Cells
    day: Days
    value: Floats
    withheld: Floats  # for each observation, the lower and upper bound of a censored value such as `<5`
    imported: Floats | None = None  # how many of `value` are imported cases
    left_out: dict[str, int] = field(default_factory=dict)

    @property
    def lines(self) -> Indices:
        return self.table.lines[self.row]

    def where(self, keep: Flags | Indices) -> "Observations":
        arrays = {name: getattr(self, name) for name in ("row", "territory", "day", "value", "withheld", "imported")}
        return replace(self, **{name: array[keep] for name, array in arrays.items() if array is not None})

    def leaving_out(self, rows: Flags, what: str) -> "Observations":
        if not rows.any():
            return self
        many = int(self.value[rows].sum()) if self.reading.layout == "cases" else len(np.unique(self.row[rows]))
        return replace(self.where(~rows), left_out=self.left_out | {what: self.left_out.get(what, 0) + many})


def strays(days: Days, lines: Indices, last: np.datetime64, name: str, source: Counts) -> Flags:
    """Flags the rows whose date is in the future or far from the rest. Dates after `last` are ignored."""
    return stray_rows(np.where(days <= last, days, np.datetime64("NaT", "D")), lines, name, source)


def expected_columns(source: Counts) -> list[str]:
    return [name for role, usual in USUAL_NAMES.items() for name in (*listed(getattr(source, role)), *usual)]


def observations(table: Table, reading: Reading, source: Counts, ids: Cells | None) -> Observations:
    """Reads the table's observations. `ids` gives each row's territory, if a look-up table has set it."""
    rows, weights = _distinct_cases(table, reading, ids) if reading.layout == "cases" else (None, None)
    part = table if rows is None else table.where(rows)
    rows = np.arange(len(table.lines)) if rows is None else rows
    ids = territories(part, reading, source) if ids is None else ids[rows]
    left_out: dict[str, int] = {}
    keep = usable_rows(part, reading, reading.date_columns, left_out, ids == "", weights)
    if source.missing_where and reading.count is not None:
        keep &= ~_never_reported(part, reading.count, source, ids, left_out)
    if not keep.all():
        part, rows, ids = part.where(keep), rows[keep], ids[keep]

    across = list(reading.across)
    if reading.dates is None:
        day = np.tile(_days_in_header(table, reading, source), len(rows))
        ids = np.repeat(ids, len(across))
    else:
        day = read_dates(part, reading.dates)
        if (blank := np.isnat(day)).any():
            raise DataError(f"{table.name}, line {part.lines[blank.argmax()]}: the date is missing")
        if reading.dates.form == "weeks" and weights is None:
            _check_turn_of_year(part, day, ids)
        if across:
            day, ids = np.repeat(day, len(across)), np.tile(np.array(table.header, dtype=object)[across], len(rows))
    values: Floats
    withheld: Floats
    if weights is not None:
        values, withheld = weights[keep].astype(float), np.zeros((len(rows), 2))
    else:
        cells = part.cells[:, across].ravel() if across else part.cells[:, reading.count]
        if source.missing_where:
            cells = np.where(np.repeat(part.holding(source.missing_where), len(across) or 1), "", cells)
        rows = np.repeat(rows, len(across) or 1)
        column = "" if reading.count is None else table.header[reading.count]
        if source.holds_counts:
            values = parse_numbers(cells, table.lines[rows], table, source.decimal, column)
            withheld = withheld_ranges(cells, values)
        else:
            values, withheld = parse_measurements(cells, table.lines[rows], table, source, column)
    values, imported = with_imports(table, rows, values, reading, source)
    return Observations(table, reading, rows, ids, day, values, withheld, imported, left_out)


def territories(table: Table, reading: Reading, source: Counts) -> Cells:
    """Returns each row's territory code. With several columns, it joins those that are not blank."""
    columns = [table.cells[:, at] for at in reading.territory]
    if len(columns) < 2:
        return texts(columns[0]) if columns else np.full(len(table.lines), source.only or UNNAMED, dtype=object)
    number = cell_numbers(*columns)
    keys = zip(*(texts(column[first_rows(number)]) for column in columns), strict=True)
    return np.array([KEY_SEPARATOR.join(filter(None, key)) for key in keys], dtype=object)[number]


def undated(table: Table, columns: Sequence[int]) -> Flags:
    """The rows with a blank, a word such as `unknown`, or a label of totals where a date should be."""
    if len(columns) == 1:
        return _cells_that(table, columns, lambda cell: not any(map(str.isdigit, cell)) or NO_DATE.fullmatch(cell))
    return _cells_that(table, columns, lambda cell: NO_DATE.fullmatch(cell) or TOTAL.fullmatch(cell))


def usable_rows(
    table: Table,
    reading: Reading,
    dates: Sequence[int],
    left_out: dict[str, int],
    unplaced: Flags | None = None,
    weights: Indices | None = None,
) -> Flags:
    """Flags the rows to keep. Totals, and rows with no date or no territory, are counted in `left_out` instead."""
    cases, size = reading.layout == "cases", len(table.lines)
    weights = np.ones(size, dtype=np.intp) if weights is None else weights
    no_date, totals, keep = undated(table, dates), np.zeros(size, dtype=bool), np.ones(size, dtype=bool)
    if not cases and no_date.any():
        rest = table.where(no_date)
        totals[no_date] = _cells_that(rest, range(len(table.header)), TOTAL.fullmatch)
        no_date[no_date] = _cells_that(rest, dates, NO_DATE.fullmatch)  # any other word is an error in a date
    if not cases and reading.origin is not None and unplaced is not None:
        labelled = _cells_that(table, [reading.origin], TOTAL.fullmatch)
        totals |= labelled & ~labelled.all()
    if totals.any():
        untyped(f"{table.name}: skipped the total on line {some(table.lines[totals].tolist())}")
        left_out["rows of totals"] = int(totals.sum())
        keep &= ~totals
    column = " or ".join(repr(table.header[at]) for at in dates)
    for what, lacking in ((f"no date in {column}", no_date), ("no territory", unplaced)):
        if lacking is None or not (lacking := lacking & keep).any():
            continue
        many, line = int(weights[lacking].sum()), table.lines[lacking.argmax()]
        keep &= ~lacking
        rows = f"{weights.sum():,}"  # private for a line list: it could reveal a suppressed count
        problem = f"{many:,} of {private(rows) if cases else rows} rows with {what}, the first on line {line}"
        if not cases and 2 * many >= size:  # as where a value is written once for a block of rows
            raise DataError(f"{table.name} has {problem}; fill them in, or drop them with `exclude` and a blank value")
        untyped(f"{table.name}: left out {problem}")
        left_out[f"rows with {what}"] = many
    if not keep.any():
        raise DataError(f"{table.name} has no row with both a date and a territory, other than totals")
    return keep


def _never_reported(table: Table, column: int, source: Counts, ids: Cells, left_out: dict[str, int]) -> Flags:
    """Flags the rows of places that the file lists only to say that it has nothing: all are blank, and marked so."""
    place, empty = cell_numbers(ids), table.holding(source.missing_where) & _cells_that(table, [column], "".__eq__)
    silent = np.bincount(place, ~empty) == 0
    if silent.all():
        raise DataError(f"{table.name} has no counts: every one is blank")
    left_out["territories with only blanks that `missing_where` marks"] = int(silent.sum())
    return silent[place]


def _cells_that(table: Table, columns: Sequence[int], hold: Callable[[str], object]) -> Flags:
    """Flags the rows in which `hold` is true of a cell in any of the columns."""
    found = np.zeros(len(table.lines), dtype=bool)
    for at in columns:
        index, distinct = each_distinct(table.cells[:, at])
        found |= np.array([bool(hold(cell)) for cell in texts(distinct)], dtype=bool)[index]
    return found


def _distinct_cases(table: Table, reading: Reading, ids: Cells | None) -> tuple[Indices, Indices]:
    """Groups a line list by territory, dates and origin, and returns each group's first row and its size."""
    roles = (*reading.territory, *reading.date_columns, reading.report_date, reading.origin)
    number = cell_numbers(*(table.cells[:, at] for at in roles if at is not None), *([] if ids is None else [ids]))
    return first_rows(number), np.bincount(number)


def _check_turn_of_year(table: Table, days: Days, ids: Cells) -> None:
    """Refuses weeks that run 51, 52, 1 under one year. That is a season's year, and week 1 would be a year early."""
    first = first_rows(cell_numbers(days.astype(int)))
    steps = np.diff(days[first]).astype(int) // 7
    for at in np.flatnonzero((steps[:-1] == 1) & np.isin(steps[1:], (-51, -52))):
        last, following = first[at + 1], first[at + 2]
        if ids[last] == ids[following]:
            raise DataError(
                f"{table.name}, line {table.lines[following]}: the weeks start again from 1 but the year stays, as if "
                "it named a season; give each week its own year, or if it has that, sort the rows by week"
            )


def _days_in_header(table: Table, reading: Reading, source: Counts) -> Days:
    for at in reading.spare:
        if at > reading.across[0] and re.match(r"\d+[-/.]\d", table.header[at]):
            raise DataError(f"{table.name}, line {table.header_line}: {private(repr(table.header[at]))} is not a date")
    header = np.array(table.header, dtype=object)[list(reading.across)]
    return parse_dates(
        header,
        np.full(len(header), table.header_line),
        table.name,
        source.date_format,
        weeks=source.weeks,
        monthly=source.period == "month",
    )
