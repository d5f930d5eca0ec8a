"""What the two sources of a reporting triangle have in common: files with vintages, and with dates of report."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.config import Counts
from sitegen.data.read.dates.days import Days
from sitegen.data.read.layout.observations import Observations
from sitegen.data.read.tables import Cells, Table, each_distinct, parse_dates
from sitegen.errors import DataError
from sitegen.model.nowcast.triangle import Origin


@dataclass(frozen=True)
class Axes:
    """The rows and columns of the newest counts, on which earlier releases are laid."""

    ids: list[str]
    respell: Callable[[str], str]
    first: np.datetime64  # the date of the first column, as the file writes it
    step: int

    def rows(self, codes: Cells) -> Indices:
        """Returns the row of each code, or -1 for a territory that the newest counts lack."""
        index, distinct = each_distinct(codes)
        return np.asarray(pd.Index(self.ids).get_indexer([self.respell(code) for code in distinct]))[index]

    def columns(self, days: Days) -> Indices:
        return (days - self.first).astype(int) // self.step


class History(Protocol):
    @property
    def origin(self) -> Origin: ...

    @property
    def newest(self) -> Observations: ...

    @property
    def rules(self) -> Counts:
        """How the rows of `newest` become counts."""

    def grids(self, axes: Axes) -> Iterator[tuple[int, Floats]]:
        """Yields the earlier releases in order of publication, each as its last column and its new counts."""


def ending_alike(grids: Iterable[tuple[int, Floats]], beyond: int) -> Iterator[tuple[int, Floats]]:
    """Cuts or pads the end of each release to match the newest, so that a count's age means the same in all.

    Each release comes in ending on its last count. The newest runs `beyond` columns past its own last count, which is
    negative where dates were dropped.
    """
    for end, grid in grids:
        filled = np.pad(grid, ((0, 0), (0, max(beyond, 0))), constant_values=np.nan)
        yield end + beyond, filled[:, : max(grid.shape[1] + beyond, 0)]


def dates_in(table: Table, column: int, source: Counts, rows: Flags | slice = slice(None)) -> Days:
    """Parses a column of vintages or dates of report, with `date_format` if that fits and otherwise without."""
    cells, lines = table.cells[rows, column], table.lines[rows]
    try:
        return parse_dates(cells, lines, table.name, source.date_format, weeks=source.weeks)
    except DataError:
        if not source.date_format:
            raise
        return parse_dates(cells, lines, table.name, weeks=source.weeks)
