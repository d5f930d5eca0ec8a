"""What the cells of a column show about it."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sitegen.basics import limits
from sitegen.basics.arrays import Flags, Indices
from sitegen.basics.privacy import private
from sitegen.data.read.suggest.vocabulary import IDENTIFIER, USUAL_NAMES
from sitegen.data.read.tables import Cells, Table, column_key, each_distinct, texts
from sitegen.errors import UndecidedError

SAMPLE = 2000  # rows that are enough to tell what kind of column it is
FEWEST_ROWS = 20  # in a shorter table, values may be all different by coincidence
LONG_RUN = 200  # this many consecutive numbers are row numbers, even in a column named like counts
QUESTIONS = {
    "territory": "Which column says where the cases are?",
    "date": "Which column holds the dates?",
    "count": "Which column holds the counts to estimate R from?",
    "rows": "Is each row one case, or does it hold a count?",
}


def cell_numbers(*columns: np.ndarray) -> Indices:
    """Numbers the distinct combinations of the columns' values from 0, in order of appearance, for each row."""
    number = each_distinct(columns[0])[0] if columns[0].dtype == object else pd.factorize(columns[0])[0]
    for column in columns[1:]:
        index, distinct = each_distinct(column) if column.dtype == object else pd.factorize(column)
        number = pd.factorize(number * len(distinct) + index)[0]
    return number


def first_rows(number: Indices) -> Indices:
    """Returns the first row of each number that `cell_numbers` gave."""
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
    """Returns up to `SAMPLE` cells of the column as text, evenly spaced over the table."""
    return texts(table.cells[:: len(table.lines) // SAMPLE + 1, column])


def holds_numbers(table: Table, column: int) -> bool:
    return any(re.fullmatch(r"[-+]?[\d.,' ]*\d[\d.,' ]*([eE][-+]?\d+|%)?", cell) for cell in set(sample(table, column)))


def is_identifier(table: Table, column: int) -> bool:
    """Whether most rows have a value of their own."""
    rows = len(table.lines)
    if rows < FEWEST_ROWS or len(set(cells := sample(table, column))) <= len(cells) / 2:
        return False
    # A file cannot have more territories than the limit, so twice that many rows are enough to decide.
    head = table.cells[: 2 * limits.TERRITORIES, column]
    return len(each_distinct(head)[1]) > len(head) / 2


def numbers_the_rows(table: Table, column: int) -> bool:
    """Tells whether the column is a row id, by its name or because its values are consecutive numbers."""
    if IDENTIFIER.fullmatch(column_key(table.header[column])):
        return True
    cells = texts(table.cells[:SAMPLE, column])
    if len(cells) < FEWEST_ROWS or not all(cell.isdecimal() and len(cell) < 16 for cell in cells):
        return False
    steps = np.diff(np.sort(cells.astype(np.int64)))
    may_be_counts = column_key(table.header[column]) in USUAL_NAMES["count"] and len(cells) < LONG_RUN
    return bool(steps.min() > 0 and np.median(steps) == 1 and not may_be_counts)


def undecided(table: Table, role: str, candidates: Sequence[int], why: str = "") -> UndecidedError:
    return UndecidedError(
        f"{table.name}: {why}cannot tell which column holds the {role} among "
        f"{private(table.names(candidates if len(candidates) > 1 else range(len(table.header))))}; "
        f"call it {role!r}, or set `{role}` (--{role}-column)"
        + ('; if each row is a case, set rows = "cases" (--rows cases)' if role == "count" and not why else ""),
        role,
        QUESTIONS[role],
        [table.header[at] for at in candidates if table.header[at]] or list(filter(None, table.header)),
    )


def undecided_rows(subject: str) -> UndecidedError:
    return UndecidedError(
        f'{subject} may have a row for each case; if so, set rows = "cases" (--rows cases), and if not, name '
        "the column of counts under `count` (--count-column)",
        "rows",
        QUESTIONS["rows"],
        ("cases", "counts"),
    )
