"""What the cells of a column show about it. Each sign is worked out once, when it is first asked for."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from sitegen.basics import limits
from sitegen.basics.arrays import Floats
from sitegen.data.read.formats.cells import Cells, each_distinct, texts
from sitegen.data.read.formats.table import Table, column_key
from sitegen.data.read.layout.columns import row_numbers
from sitegen.data.read.suggest.dates import mostly
from sitegen.data.read.suggest.vocabulary import IDENTIFIER, NO_VALUE, USUAL_NAMES

SAMPLE = 2000  # rows that are enough to tell what kind of column it is
FEWEST_ROWS = 20  # in a shorter table, values may be all different by coincidence
LONG_RUN = 200  # this many consecutive numbers are row numbers, even in a column named like counts
STEADY = 0.02  # numbers whose range is under this fraction of their size are a population, a code or a row number
NUMBER = re.compile(r"[-+]?[\d.,' ]*\d[\d.,' ]*([eE][-+]?\d+|%)?")
DECIMALS = re.compile(r"-?(0[.,]\d+|\d+[.,](\d\d?|\d{4,}))(?<!0)0*%?")  # three digits may be thousands


@dataclass(frozen=True, eq=False)
class Profile:
    table: Table
    at: int

    @property
    def name(self) -> str:
        return self.table.header[self.at]

    @property
    def key(self) -> str:
        return column_key(self.name)

    @property
    def cells(self) -> Cells:
        return cast(Cells, self.table.cells[:, self.at])

    @cached_property
    def labels(self) -> Cells:
        """Every distinct cell, as text."""
        return texts(self.table.cells.distinct(self.at))

    @cached_property
    def sample(self) -> Cells:
        """Up to `SAMPLE` cells as text, evenly spaced over the table."""
        return texts(self.table.cells[:: len(self.table.lines) // SAMPLE + 1, self.at])

    @cached_property
    def numbers(self) -> Floats:
        """The sample's plain numbers, and NaN for its other cells."""
        return pd.to_numeric(pd.Series(self.sample), errors="coerce").to_numpy(dtype=float)

    @cached_property
    def holds_numbers(self) -> bool:
        return any(map(NUMBER.fullmatch, self.sample))

    @property
    def is_label(self) -> bool:
        """It has words and no number. Blanks and marks such as `<5` alone may be a territory's."""
        return not self.holds_numbers and not all(map(NO_VALUE.fullmatch, set(self.sample)))

    @property
    def all_ones(self) -> bool:
        return set(self.sample) == {"1"} == set(self.labels)

    @cached_property
    def has_decimals(self) -> bool:
        return mostly([DECIMALS.fullmatch(cell) for cell in self.sample if cell not in ("", "0")])

    @property
    def is_steady(self) -> bool:
        numbers = self.numbers[np.isfinite(self.numbers)]
        return len(numbers) > 2 and bool(np.ptp(numbers) < STEADY * numbers.min())

    @cached_property
    def counts_up(self) -> bool:
        """The values are consecutive numbers, in any order. In a longer table some rows may have been deleted."""
        cells = texts(self.table.cells[:SAMPLE, self.at])
        if len(cells) < 3 or not all(cell.isdecimal() and len(cell) < 16 for cell in cells):
            return False
        steps = np.diff(np.sort(cells.astype(np.int64)))
        return bool(steps.min() == 1 == (steps.max() if len(cells) < FEWEST_ROWS else np.median(steps)))

    @property
    def numbers_the_rows(self) -> bool:
        """It is a row id, by its consecutive values or by its name."""
        enough = LONG_RUN if self.key in USUAL_NAMES["count"] else FEWEST_ROWS
        return (len(self.table.lines) >= enough and self.counts_up) or bool(IDENTIFIER.fullmatch(self.key))

    @cached_property
    def is_identifier(self) -> bool:
        """Most rows have a value of their own."""
        if len(self.table.lines) < FEWEST_ROWS or len(set(self.sample)) <= len(self.sample) / 2:
            return False
        # A file cannot have more territories than the limit, so twice that many rows are enough to decide.
        head = self.table.cells[: 2 * limits.TERRITORIES, self.at]
        return len(each_distinct(head)[1]) > len(head) / 2

    @property
    def repeats(self) -> bool:
        return len(self.labels) < len(self.table.lines)

    def has(self, words: Collection[str]) -> bool:
        return any(column_key(label) in words for label in self.labels)


def profiles(table: Table, columns: Iterable[int] | None = None) -> list[Profile]:
    return [Profile(table, at) for at in (range(len(table.header)) if columns is None else columns)]


def distinct_rows(table: Table, columns: Sequence[int]) -> int:
    return int(row_numbers(table, columns).max()) + 1


def names(columns: Iterable[Profile]) -> list[str]:
    return [column.name for column in columns]
