"""Reads delimited text: blocks of plain rows with Arrow, and the rest row by row with Python's `csv`.

Those two split every row. Only the cutting of the text into lines and blocks is done here, because neither tells the
line of each row, which messages name, or lets a limit be checked before a line is held in memory.
"""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from sitegen.basics import limits
from sitegen.data.read.formats.cells import TEXT, Column
from sitegen.data.read.formats.headers import Header
from sitegen.data.read.formats.rows import Body, Row, first_filled
from sitegen.data.read.formats.table import Table
from sitegen.errors import DataError

LINE = re.compile(rb"(?=.)[^\r\n]{0,%d}+(?:\r\n|\r|\n)?" % (limits.LINE_BYTES + 1), re.DOTALL)
DELIMITERS = "\t;|,"  # the comma comes last: it may be a decimal one
BLOCK_BYTES = 1 << 22  # small enough that one odd row slows little of the file
MOST_LINES_IN_A_ROW = 20


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    start: int = 0  # the byte at which the rows start, after any comments
    line: int = 1  # and its line
    comments: tuple[str, ...] = ()


class Cursor:
    """A place in UTF-8 text, always at the start of a row."""

    def __init__(self, data: bytes, name: str, dialect: Dialect) -> None:
        self.data, self.name, self.delimiter = data, name, dialect.delimiter
        self.at, self.line = dialect.start, dialect.line

    def rows(self, end: int) -> Iterator[Row]:
        """Yields the rows that start before the byte `end`, each with its line number."""
        reader = csv.reader(self._lines(), delimiter=self.delimiter, skipinitialspace=True)
        while self.at < end:
            line = self.line
            try:
                row = next(reader)
            except csv.Error as error:
                raise DataError(f"{self.name}, line {line}: {error}") from None
            if self.line - 1 - line > MOST_LINES_IN_A_ROW:
                raise DataError(f"{self.name}, line {line}: a quotation mark is never closed")
            yield line, row

    def _lines(self) -> Iterator[str]:
        for found in lines_from(self.data, self.name, self.at):
            self.at, self.line = found.end(), self.line + 1
            yield found[0].decode()


def lines_from(data: bytes, name: str, start: int) -> Iterator[re.Match[bytes]]:
    """Yields each line from the byte `start`, once it is known to be within the limits."""
    for found in LINE.finditer(data, start):
        if len(found[0]) > limits.COLUMNS:
            limits.check(name, max(map(found[0].count, DELIMITERS.encode())) + 1, limits.COLUMNS, "columns")
            limits.check(name, len(found[0]), limits.LINE_BYTES, "bytes in a line")
        yield found


def top_rows(data: bytes, name: str, dialect: Dialect) -> list[Row]:
    """Checks the size of the text, and returns the rows among which its header must be."""
    delimiters = data.count(dialect.delimiter.encode())
    limits.check(name, delimiters, limits.TABLE_CELLS, "cells")
    limits.check(name, data.count(b"\n") - 2 * delimiters, limits.SKIPPED_ROWS, "blank rows, remarks or lone cells")
    return first_filled(Cursor(data, name, dialect).rows(len(data)), name)


def read_delimited(data: bytes, name: str, dialect: Dialect, header: Header) -> Table:
    cursor, body = Cursor(data, name, dialect), Body(header, name, dialect.delimiter)
    body.add_rows(first_filled(cursor.rows(len(data)), name))
    while cursor.at < len(data):
        last = next(lines_from(data, name, cursor.at + BLOCK_BYTES), None)
        end = last.end() if last else len(data)
        block = _plain_block(data[cursor.at : end], dialect.delimiter, header)
        if block is None:
            body.add_rows(cursor.rows(end))
        else:
            body.add_columns([Column([column]) for column in block], cursor.line + np.arange(len(block[0])))
            cursor.at, cursor.line = end, cursor.line + len(block[0])
    return body.table().captioned(*dialect.comments)


def _plain_block(block: bytes, delimiter: str, header: Header) -> list[pa.DictionaryArray] | None:
    """Returns the block's columns, or None unless each line is one row that `Body.add_rows` would keep unchanged."""
    names = [str(at) for at in range(len(header.names))]
    block = block if block.endswith((b"\n", b"\r")) else block + b"\n"
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block) + 1),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, TEXT)),
        )
    except pa.ArrowException:
        return None
    lines = block.count(b"\n") + (block.count(b"\r") - block.count(b"\r\n") if b"\r" in block else 0)
    columns = [column.combine_chunks() for column in table.columns]
    if len(table) != lines or columns[-1][-1].as_py().endswith(("\n", "\r")):  # a quotation runs past its line
        return None
    if any(pc.any(pc.starts_with(column.dictionary, " ")).as_py() for column in columns):
        return None
    for row in header.rows:
        if all(pc.index(column.dictionary, cell).as_py() >= 0 for column, cell in zip(columns, row, strict=True)):
            return None
    bare = np.ones(lines, dtype=bool)  # rows with nothing after their first cell
    for column in columns[1:]:
        blank = pc.equal(pc.utf8_trim_whitespace(column.dictionary), "").to_numpy(zero_copy_only=False)
        bare &= blank[column.indices.to_numpy()]
        if not bare.any():
            return columns
    return None
