"""Gathers the rows under a header into columns, and leaves out those that are no part of the table."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from sitegen.basics import limits
from sitegen.basics.arrays import Indices
from sitegen.basics.codes import text
from sitegen.basics.notices import Notice, notify
from sitegen.basics.wording import some
from sitegen.data.read.formats.cells import Column, Grid
from sitegen.data.read.formats.headers import Header
from sitegen.data.read.formats.table import Part, Table
from sitegen.errors import DataError

Row = tuple[int, list[Any]]  # a line number and its cells

HEADER_WITHIN = 60  # rows
BATCH_CELLS = 500_000  # held as Python objects at one time
PROSE = re.compile(r"^#|^```|[^\W\d]{2}.{0,200}[\s:].")
NOTE = re.compile(r"[*†‡#]|[^\W\d][^\d:]{1,40}:")  # a footnote's mark, or a label such as `Source:`
VALUE = re.compile(r"(?!(?:19|20)\d\d\.?$)[-<\d.,/ ]+")  # a number or a date, but not a year


def extent(row: list[Any]) -> int:
    """The width of a row without its blank cells at the end."""
    width = len(row) if row.count("") < len(row) else 0
    while width and not str(row[width - 1]).strip():
        width -= 1
    return width


def first_filled(rows: Iterator[Row], name: str) -> list[Row]:
    """Returns the first `HEADER_WITHIN` rows that are not blank, among which the header must be."""
    top: list[Row] = []
    for seen, row in enumerate(rows):
        limits.check(name, seen - 2 * len(top), limits.SKIPPED_ROWS, "blank rows")
        if extent(row[1]):
            top.append(row)
            if len(top) == HEADER_WITHIN:
                break
    return top


def _is_a_note(row: list[Any]) -> bool:
    """Tells whether a row is a note that its own commas have split: it starts like one, and holds no value."""
    return bool(NOTE.match(text(row[0]))) and not any(VALUE.fullmatch(text(cell)) for cell in row)


class Body:
    def __init__(self, header: Header, name: str, delimiter: str = "") -> None:
        self.header, self.name, self.delimiter = header, name, delimiter
        self.width, self.height, self.skipped = len(header.names), 0, 0
        self.batches: list[list[Column]] = []
        self.lines: list[Indices] = []
        self.short: list[int] = []
        self.prose: list[int] = []

    def add_rows(self, rows: Iterable[Row]) -> None:
        width = self.width
        cells: list[Any] = []
        lines: list[int] = []
        for line, row in rows:
            filled = extent(row)
            if not filled or line <= self.header.last_line:
                self._skip(len(lines))
                continue
            if (filled == 1 and PROSE.search(text(row[0]))) or (filled > width and _is_a_note(row)):
                self.prose.append(line)
                self._skip(len(lines))
                continue
            if filled > width:
                raise DataError(
                    f"{self.name}, line {line}: {filled} cells under a header of {width}; "
                    "a value with the separator in it needs quotation marks"
                )
            whole = row if len(row) == width else row[:width] + [""] * (width - len(row))
            if whole in self.header.rows:  # files joined end to end repeat their header
                self._skip(len(lines))
                continue
            if self.delimiter and len(row) < width:
                self.short.append(line)
            cells += whole
            lines.append(line)
            if len(cells) >= BATCH_CELLS:
                self._add_cells(cells, lines)
                cells, lines = [], []
        if lines:
            self._add_cells(cells, lines)

    def _skip(self, waiting: int) -> None:
        """Counts a skipped row against the limit. `waiting` is the number of kept rows that are not yet in a batch."""
        self.skipped += 1
        if self.skipped - self.height - waiting > limits.SKIPPED_ROWS:
            raise limits.exceeded(self.name, limits.SKIPPED_ROWS, "blank rows, remarks or repeated headers")

    def _add_cells(self, cells: list[Any], lines: list[int]) -> None:
        columns = (cells[at :: self.width] for at in range(self.width))
        self.add_columns(
            [
                Column([pa.array(column, pa.string()).dictionary_encode()]) if self.delimiter else Column.of(column)
                for column in columns
            ],
            np.array(lines),
        )

    def add_columns(self, columns: list[Column], lines: Indices) -> None:
        self.height += len(lines)
        limits.check(self.name, self.height * self.width, limits.TABLE_CELLS, "cells")
        self.batches.append(columns)
        self.lines.append(lines)

    def table(self) -> Table:
        name, header = self.name, self.header
        if not self.height:
            raise DataError(f"{name} has a header but no rows")
        if self.prose:
            notify(skipped_text(name, self.prose))
        if self.short:
            template = "{name}: cells missing at the end of line {lines} were read as blank"
            notify(Notice("short-rows", template, name=name, lines=some(self.short)))
        grid = Grid([Column.joined(pieces) for pieces in zip(*self.batches, strict=True)], self.height)
        lines, parts = np.concatenate(self.lines), (Part(0, header.titles),)
        table = Table(name, header.names, grid, lines, self.delimiter, header.line, header.notes, parts=parts)
        return header.headings.unfolded(table) if header.headings else table


def skipped_text(name: str, lines: list[int]) -> Notice:
    template = "{name}: skipped text that is not a row of the table, on line {lines}"
    return Notice("text-skipped", template, name=name, lines=some(lines))
