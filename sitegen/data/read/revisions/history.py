"""What the two sources of a reporting triangle have in common: files with vintages, and with dates of report."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Floats, Indices
from sitegen.data.read.dates.days import Days
from sitegen.data.read.formats.cells import Cells, each_distinct
from sitegen.data.read.layout.columns import cell_numbers
from sitegen.data.read.layout.duplicates import one_row_each
from sitegen.data.read.layout.observations import Observations
from sitegen.errors import DataError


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

    def columns(self, days: Days | np.datetime64) -> Indices:
        return np.asarray((days - self.first).astype(int) // self.step)


def ending_alike(grids: Iterable[tuple[int, Floats]], beyond: int) -> Iterator[tuple[int, Floats]]:
    """Cuts or pads the end of each release to match the newest, so that a count's age means the same in all.

    Each release comes in ending on its last count. The newest runs `beyond` columns past its own last count, which is
    negative where dates were dropped.
    """
    for end, grid in grids:
        filled = np.pad(grid, ((0, 0), (0, max(beyond, 0))), constant_values=np.nan)
        yield end + beyond, filled[:, : max(grid.shape[1] + beyond, 0)]


def issue_cells(seen: Observations) -> Indices:
    """Gives one number to the rows with the same territory, date, and vintage or date of report."""
    return cell_numbers(seen.territory, seen.day, seen.issue_days)


def one_row_an_issue(seen: Observations) -> Observations:
    """Combines such rows by the usual rules for duplicates, and drops blanks."""
    cell = issue_cells(seen)
    single = one_row_each(seen, cell, (cell.max() + 1, 1))
    if not (keep := np.isfinite(single.value) | (single.withheld[:, 1] > 0)).any():
        raise DataError(f"{seen.table.name} has no counts: every one is blank")
    return single.where(keep)
