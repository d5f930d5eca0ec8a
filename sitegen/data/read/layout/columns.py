"""What the cells of a column show about it."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sitegen import limits
from sitegen.data.read.tables import Cells, Table, column_key, each_distinct, texts
from sitegen.data.read.vocabulary import CALENDAR, ROW_NUMBER
from sitegen.model.problem import Flags, Indices

SAMPLE = 2000  # rows that are enough to tell what kind of column it is
FEWEST_ROWS = 20  # in which values that never repeat are no accident
LONGEST_CODE = 4  # capitals; a longer name is a word
NUMBER = re.compile(r"[-\d.,' ]+")


def cell_numbers(*columns: np.ndarray) -> Indices:
    """From 0 up in the order of first appearance, and equal for the rows that agree in every column."""
    number = each_distinct(columns[0])[0] if columns[0].dtype == object else pd.factorize(columns[0])[0]
    for column in columns[1:]:
        index, distinct = each_distinct(column) if column.dtype == object else pd.factorize(column)
        number = pd.factorize(number * len(distinct) + index)[0]
    return number


def first_rows(number: Indices) -> Indices:
    """Where each of the `cell_numbers` first stands."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(number), prepend=-1))


def repeats(table: Table, columns: Sequence[int]) -> bool:
    """Whether two rows agree in all of these columns."""
    return bool(cell_numbers(*(table.cells[:, at] for at in columns)).max() + 1 < len(table.lines))


def named(table: Table, given: str | None, usual: Sequence[str]) -> int | None:
    """The column that is given, or else the only one with a usual name."""
    if given:
        return table.position(given)
    found = [at for at, name in enumerate(table.header) if column_key(name) in usual]
    return found[0] if len(found) == 1 else None


def among(cells: Cells, words: Sequence[str]) -> Flags:
    index, distinct = each_distinct(cells)
    return np.array([column_key(cell) in words for cell in distinct], dtype=bool)[index]


def sample(table: Table, column: int) -> Cells:
    """Spread over the whole table."""
    return texts(table.cells[:: len(table.lines) // SAMPLE + 1, column])


def holds_numbers(table: Table, column: int) -> bool:
    return any(re.fullmatch(r"[-+]?[\d.,' ]+", cell) for cell in set(sample(table, column)))


def is_prose(table: Table, column: int) -> bool:
    """Words and not one number."""
    cells = set(texts(table.cells[:, column]))
    return any(re.search(r"[^\W\d]{4}", cell) for cell in cells) and not any(map(NUMBER.fullmatch, cells))


def is_identifier(table: Table, column: int) -> bool:
    """Whether most rows have a value of their own."""
    rows = len(table.lines)
    if rows < FEWEST_ROWS or len(set(cells := sample(table, column))) <= len(cells) / 2:
        return False
    # More values than a file may have territories settle it, without a look at millions of them.
    head = table.cells[: 2 * limits.TERRITORIES, column]
    return len(each_distinct(head)[1]) > len(head) / 2


def labels_the_rows(table: Table, column: int) -> bool:
    """`NO` and `ID` are also codes of places, so the number of a row must count up."""
    name = column_key(table.header[column])
    if ROW_NUMBER.fullmatch(name):
        return list(texts(table.cells[:, column])) == [str(row + 1) for row in range(len(table.lines))]
    return bool(CALENDAR.fullmatch(name))


def is_a_code(table: Table, column: int, places: list[int]) -> bool:
    """Whether a name such as `POP` or `ICU` is written like the codes beside it, over numbers that change."""
    names = [table.header[at] for at in (column, *places)]
    alike = bool(places) and all(name.isupper() and len(name) <= LONGEST_CODE for name in names)
    return alike and len(each_distinct(table.cells[:, column])[1]) > 1
