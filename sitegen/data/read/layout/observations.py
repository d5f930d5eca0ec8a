"""Applies a `Reading` to turn a long table, a wide table or a line list into a list of observations."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.basics.notices import Message, Notice, Private, collecting, notify
from sitegen.basics.wording import some
from sitegen.config import Counts
from sitegen.data.read.dates.columns import Columns, read_dates
from sitegen.data.read.dates.days import Days
from sitegen.data.read.dates.timeline import stray_rows
from sitegen.data.read.formats.cells import Cells, Grid, texts
from sitegen.data.read.formats.table import Table
from sitegen.data.read.layout.beside import Parts, of_origin, with_parts
from sitegen.data.read.layout.columns import cell_numbers, first_rows, marked, row_numbers
from sitegen.data.read.layout.values import ValueCells, read_values
from sitegen.data.read.reading import UNNAMED, Reading
from sitegen.errors import DataError

KEY_SEPARATOR = ", "
IN_GROUP = "‖"  # between a territory and its group, where each of those is read as a territory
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
    parts: Parts
    issued: Days | None = None  # its vintage or date of report
    left_out: Mapping[str, int] = field(default_factory=dict)

    @property
    def source(self) -> Counts:
        return self.reading.source

    @property
    def lines(self) -> Indices:
        return self.table.lines[self.row]

    @property
    def last_count(self) -> np.datetime64:
        """The last date that has a value."""
        return np.datetime64(self.day[np.isfinite(self.value)].max(initial=self.day.min()))

    @property
    def issue_days(self) -> Days:
        assert self.issued is not None
        return self.issued

    def where(self, keep: Flags | Indices) -> "Observations":
        return replace(self, **_rows_of(self, keep), parts={name: part[keep] for name, part in self.parts.items()})

    def leaving_out(self, rows: Flags, what: str) -> "Observations":
        if not rows.any():
            return self
        many = int(self.value[rows].sum()) if self.reading.layout == "cases" else len(np.unique(self.row[rows]))
        return replace(self.where(~rows), left_out={**self.left_out, what: self.left_out.get(what, 0) + many})

    def without_strays(self, last: np.datetime64) -> "Observations":
        """Leaves out the rows whose date is in the future or far from the rest. Dates after `last` are ignored."""
        days = np.where(self.day <= last, self.day, np.datetime64("NaT", "D"))
        return self.leaving_out(stray_rows(days, self.lines, self.table.name, self.source), STRAY)


@dataclass(frozen=True)
class Described:
    """A table, with all that is needed to read it."""

    table: Table
    reading: Reading
    ids: Cells | None = None  # each row's territory, if a look-up table has set it
    issued: Days | None = None  # each row's vintage or date of report
    as_of: dt.date | None = None  # the day of a replay
    left_out: Mapping[str, int] = field(default_factory=dict)
    # The values as they were scanned for their notation, by their grid and columns. If no row is left out after that,
    # the reading takes them from here, and need not scan them again.
    scanned: dict[tuple[Grid, Columns], ValueCells] = field(default_factory=dict)
    grouped: "Described | None" = None  # with `group`: the whole table, of which this keeps the rows of the total

    def where(self, keep: Flags | Indices) -> "Described":
        return replace(self, table=self.table.where(keep), **_rows_of(self, keep))

    @property
    def last_day(self) -> np.datetime64:
        return np.datetime64(self.as_of or dt.date.max)

    @property
    def labels(self) -> Cells:
        """The code of each row's territory, or in a table with a column per territory, of each column's."""
        table, reading = self.table, self.reading
        if reading.layout == "territories across":
            return np.array(table.header, dtype=object)[list(reading.across)]
        if self.ids is not None:
            return self.ids
        if not reading.territory:
            return np.full(len(table.lines), reading.source.only or UNNAMED, dtype=object)
        first, *more = columns = [table.cells[:, at] for at in reading.territory]
        if not more:
            return texts(first)
        number = cell_numbers(*columns)
        keys = zip(*(texts(column[first_rows(number)]) for column in columns), strict=True)
        return np.array([KEY_SEPARATOR.join(filter(None, key)) for key in keys], dtype=object)[number]

    @property
    def codes(self) -> list[str]:
        """The codes of the territories, spelled as in the file."""
        return list(self.labels) if self.reading.layout == "territories across" else sorted(set(self.labels) - {""})

    @cached_property
    def parsed(self) -> tuple[Observations, list[Notice]]:
        """The observations and what there is to say of them. They are kept, for the test of labels needs them too."""
        with collecting() as said:
            return observations(self), said


def _rows_of(whole: Observations | Described, keep: Flags | Indices) -> dict[str, Any]:
    return {name: array[keep] for name, array in vars(whole).items() if isinstance(array, np.ndarray)}


def observations(whole: Described) -> Observations:
    reading, source, across = whole.reading, whole.reading.source, list(whole.reading.across)
    rows, weights = _distinct_cases(whole) if reading.layout == "cases" else (np.arange(len(whole.table.lines)), None)
    part = whole if weights is None else whole.where(rows)
    in_header = reading.layout == "territories across"
    ids = np.full(len(rows), UNNAMED, dtype=object) if in_header else part.labels
    keep, left_out = usable_rows(part, reading.date_columns, ids == "", weights)
    if source.missing_where and reading.count is not None:
        silent, many = _never_reported(part.table, reading.count, source, ids)
        keep, left_out["territories with only blanks that `missing_where` marks"] = keep & ~silent, many
    table = part.table
    if not keep.all():
        table, rows, ids = table.where(keep), rows[keep], ids[keep]

    if reading.dates is None:
        day, ids = np.tile(np.array(reading.days_across), len(rows)), np.repeat(ids, len(across))
    else:
        day = read_dates(table, reading.dates)
        if (blank := np.isnat(day)).any():
            raise DataError(f"{table.name}, line {table.lines[blank.argmax()]}: the date is missing")
        if reading.dates.form == "weeks" and weights is None:
            _check_turn_of_year(table, day, ids)
        if in_header:
            day, ids = np.repeat(day, len(across)), np.tile(whole.labels, len(rows))
    if weights is None:
        values, withheld = read_values(table, reading, whole.scanned.pop((table.cells, reading.values), None))
        rows = np.repeat(rows, len(across) or 1)
    else:
        values, withheld = weights[keep].astype(float), np.zeros((len(rows), 2))
    values, parts = with_parts(table, values, reading)
    if reading.groups:
        ids = _with_groups(ids, whole.table.cells[rows, reading.group], reading)
    issued = None if whole.issued is None else whole.issued[rows]
    return Observations(whole.table, reading, rows, ids, day, values, withheld, parts, issued, left_out)


def _with_groups(ids: Cells, labels: Cells, reading: Reading) -> Cells:
    number = cell_numbers(ids, labels)
    pairs = zip(ids[first := first_rows(number)], texts(labels[first]), strict=True)
    return np.array([code + IN_GROUP + reading.groups.get(label, label) for code, label in pairs], dtype=object)[number]


def usable_rows(
    described: Described, dates: Sequence[int], unplaced: Flags | None = None, weights: Indices | None = None
) -> tuple[Flags, dict[str, int]]:
    """Flags the rows to keep. Totals, and rows with no date or no territory, are counted as left out instead."""
    table, reading, left_out = described.table, described.reading, dict(described.left_out)
    cases, size = reading.layout == "cases", len(table.lines)
    weights = np.ones(size, dtype=np.intp) if weights is None else weights
    no_date = marked(table, {at: reading.undated[at] for at in dates})
    totals = no_date & marked(table, reading.footers)
    if unplaced is not None:
        totals |= of_origin(table, reading, "total")
    if totals.any():
        lines = some(table.lines[totals].tolist())
        notify(Notice("row-of-totals", "{file}: skipped the total on line {lines}", file=table.name, lines=lines))
        left_out["rows of totals"] = int(totals.sum())
    keep, column = ~totals, " or ".join(repr(table.header[at]) for at in dates)
    for what, lacking in ((f"no date in {column}", no_date), ("no territory", unplaced)):
        if lacking is None or not (lacking := lacking & keep).any():
            continue
        many, rows = int(weights[lacking].sum()), f"{weights.sum():,}"
        problem = Message(
            "{many:,} of {rows} rows with {what}, the first on line {line}",
            many=many,
            rows=Private(rows) if cases else rows,  # the size of a line list could reveal a suppressed count
            what=what,
            line=table.lines[lacking.argmax()],
        )
        if not cases and 2 * many >= size:  # as where a value is written once for a block of rows
            advice = "{file} has {problem}; fill them in, or drop them with {key.exclude} and a blank value"
            raise DataError.of(advice, file=table.name, problem=problem)
        notify(Notice("incomplete-rows", "{file}: left out {problem}", file=table.name, problem=problem))
        keep, left_out[f"rows with {what}"] = keep & ~lacking, many
    if not keep.any():
        raise DataError(f"{table.name} has no row with both a date and a territory, other than totals")
    return keep, left_out


def _never_reported(table: Table, column: int, source: Counts, ids: Cells) -> tuple[Flags, int]:
    """Flags the rows of places that the file lists only to say that it has nothing, and counts those places."""
    place, empty = cell_numbers(ids), table.holding(source.missing_where) & marked(table, {column: frozenset({""})})
    silent = np.bincount(place, ~empty) == 0
    if silent.all():
        raise DataError(f"{table.name} has no counts: every one is blank")
    return silent[place], int(silent.sum())


def _distinct_cases(cases: Described) -> tuple[Indices, Indices]:
    """Groups a line list by territory, dates and origin, and returns each group's first row and its size."""
    roles = (*cases.reading.territory, *cases.reading.dating, cases.reading.origin)
    roles += (cases.reading.group,) if cases.reading.groups else ()
    number = row_numbers(cases.table, (at for at in roles if at is not None), cases.ids)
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
