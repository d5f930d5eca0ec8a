"""What columns hold: rows that agree in them, rows with some labels, and numbers."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.basics.notices import Private
from sitegen.basics.wording import some
from sitegen.data.read.formats.cells import Cells, each_distinct, texts
from sitegen.data.read.formats.table import Table
from sitegen.data.read.numbers import NumberCells, read_numbers
from sitegen.data.read.reading import Marks, Reading

MOST_GROUPS = 200  # a column with more values than this is not a breakdown by age or sex


def cell_numbers(*columns: np.ndarray) -> Indices:
    """Numbers the distinct combinations of the columns' values from 0, in order of appearance, for each row."""
    number = each_distinct(columns[0])[0]
    for index, distinct in map(each_distinct, columns[1:]):
        number = pd.factorize(number * len(distinct) + index)[0]
    return number


def row_numbers(table: Table, columns: Iterable[int], ids: Cells | None = None) -> Indices:
    """Gives one number to the rows that agree in these columns, and in any `ids`."""
    return cell_numbers(*(table.cells[:, at] for at in columns), *([] if ids is None else [ids]))


def first_rows(number: Indices) -> Indices:
    """Returns the first row of each number that `cell_numbers` gave."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(number), prepend=-1))


def marked(table: Table, marks: Marks) -> Flags:
    """Flags the rows that have one of a column's labels in that column."""
    found = np.zeros(len(table.lines), dtype=bool)
    for column, labels in marks.items():
        if labels:
            index, distinct = each_distinct(table.cells[:, column])
            found |= np.array([cell in labels for cell in texts(distinct)], dtype=bool)[index]
    return found


def number_cells(table: Table, column: int) -> NumberCells:
    return NumberCells.of(table.cells[:, column], table.lines, table.name, table.header[column])


def numbers_in(table: Table, column: int, reading: Reading) -> Floats:
    return read_numbers(number_cells(table, column), reading.notations[column])


def quoted(labels: Iterable[object]) -> Private:
    """Lists cells for a message."""
    return Private(some(list(map(repr, labels))))
