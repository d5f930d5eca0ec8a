"""The day of each row of a table, from the columns that `DateColumns` describes."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sitegen.data.read.dates import weeks
from sitegen.data.read.dates.cells import DateCells, Writing, read_days
from sitegen.data.read.dates.days import Days, with_year
from sitegen.data.read.formats.table import Table

Columns = tuple[int, ...]


@dataclass(frozen=True)
class Year:
    """The year of dates that are written without one."""

    first: int
    later: frozenset[str] = frozenset()  # the cells that come after New Year

    def completed(self, cell: str) -> str:
        return with_year(cell, self.first + (cell in self.later))


@dataclass(frozen=True)
class DateColumns:
    positions: Columns  # one column; year and week; start and end; or year, month and day
    names: tuple[str, ...]
    writing: Writing
    named_for_its_start: bool = False  # a date starts its period, as under `week_start`
    years: tuple[Year, ...] = ()  # for each part of the table, if its one column of dates has none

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

    def cells(self, table: Table) -> DateCells:
        """Returns the cells of the dates. Several columns are joined into one text, such as 2024-05 for a week."""
        header, keep_time = " ".join(self.names), bool(self.writing.date_format)
        positions = (
            at if table.header[at : at + 1] == [name] else table.position(name)
            for at, name in zip(self.positions, self.names, strict=True)
        )
        parts = [DateCells.of(table.cells[:, at], table.lines, table.name, header, keep_time) for at in positions]
        if len(parts) == 1:
            return self._with_years(parts[0], table) if self.years else parts[0]
        index = np.zeros(len(table.cells), dtype=np.intp)
        for part in parts:
            index = pd.factorize(index * len(part.tokens) + part.index)[0]
        rows = np.zeros(index.max(initial=-1) + 1, dtype=np.intp)
        rows[index] = np.arange(len(index))
        tokens = [self._joined([part.tokens[part.index[row]] for part in parts]) for row in rows]
        return DateCells(table.name, header, tokens, [False] * len(tokens), index, table.lines)

    def _with_years(self, cells: DateCells, table: Table) -> DateCells:
        index, pairs = pd.factorize(table.part_of_each_row() * len(cells.tokens) + cells.index)
        tokens = [
            self.years[part].completed(cells.tokens[at])
            for part, at in zip(*np.divmod(pairs, len(cells.tokens)), strict=True)
        ]
        return replace(cells, tokens=tokens, typed=[False] * len(tokens), index=index)

    def _joined(self, parts: list[str]) -> str:
        if self.form == "ranges":
            return " to ".join(parts) if any(parts) else ""
        if not parts[-1]:
            return ""
        return " ".join(reversed(parts)) if len(parts) == 3 and not parts[1].isdigit() else "-".join(parts)


def read_dates(table: Table, columns: DateColumns) -> Days:
    """A day for each row, and NaT for a blank. A numbered week or a range is dated by its last day."""
    return read_days(columns.cells(table), columns.writing, blanks=True)
