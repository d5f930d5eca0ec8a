"""Reads delimited text: blocks of plain rows with Arrow, and the rest row by row with Python's `csv`.

Those two split every row. Only the cutting of the text into lines and blocks is done here, because neither tells the
line of each row, which messages name, or lets a limit be checked before a line is held in memory.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from sitegen.basics import limits
from sitegen.data.read.formats.cells import TEXT, Column
from sitegen.data.read.formats.headers import HEADER_WITHIN, Header, Row, find_header, first_filled, is_words
from sitegen.data.read.formats.rows import Body
from sitegen.data.read.formats.table import Table
from sitegen.errors import DataError

LINE = re.compile(rb"(?=.)[^\r\n]{0,%d}+(?:\r\n|\r|\n)?" % (limits.LINE_BYTES + 1), re.DOTALL)
COMMENT = re.compile(rb"#(?![,;\t|] ?\w)")  # a lone # may be the name of a column of row numbers
DELIMITERS = "\t;|,"  # the comma comes last: it may be a decimal one
BLOCK_BYTES = 1 << 22  # small enough that one odd row slows little of the file
MOST_LINES_IN_A_ROW = 20
MOST_COMMENTS = 10_000  # lines


@dataclass
class Cursor:
    """A place in UTF-8 text, always at the start of a row."""

    data: bytes
    name: str
    delimiter: str
    at: int
    line: int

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
        for found in LINE.finditer(self.data, self.at):
            self.at, self.line = found.end(), self.line + 1
            yield _checked(found[0], self.name).decode()


def _checked(line: bytes, name: str) -> bytes:
    if len(line) > limits.COLUMNS:
        limits.check(name, max(map(line.count, DELIMITERS.encode())) + 1, limits.COLUMNS, "columns")
        limits.check(name, len(line), limits.LINE_BYTES, "bytes in a line")
    return line


def read_delimited(data: bytes, name: str, expected: set[str]) -> Table:
    cursor = _after_comments(data, name)
    delimiters = data.count(cursor.delimiter.encode())
    limits.check(name, delimiters, limits.TABLE_CELLS, "cells")
    limits.check(name, data.count(b"\n") - 2 * delimiters, limits.SKIPPED_ROWS, "blank rows, remarks or lone cells")
    top = first_filled(cursor.rows(len(data)), name)
    body = Body(find_header(top, name, expected), name, cursor.delimiter)
    body.add_rows(top)
    while cursor.at < len(data):
        last = LINE.search(data, cursor.at + BLOCK_BYTES)
        end = last.start() + len(_checked(last[0], name)) if last else len(data)
        block = _plain_block(data[cursor.at : end], cursor.delimiter, body.header)
        if block is None:
            body.add_rows(cursor.rows(end))
        else:
            body.add_columns([Column([column]) for column in block], cursor.line + np.arange(len(block[0])))
            cursor.at, cursor.line = end, cursor.line + len(block[0])
    return body.table(expected)


def _after_comments(data: bytes, name: str) -> Cursor:
    """Skips the lines at the top that start with #. The last is kept as the header if it fits the rows below."""
    last, start, line = None, 0, 1
    for number, found in enumerate(islice(LINE.finditer(data), MOST_COMMENTS), 1):
        if COMMENT.match(_checked(found[0], name)):
            last, start, line = found, found.end(), number + 1
        elif found[0].strip():
            break
    cursor = Cursor(data, name, _delimiter(data, start, name), start, line)
    if last and (below := first_filled(replace(cursor).rows(len(data)), name)):
        width = last[0].count(cursor.delimiter.encode()) + 1
        if width == len(below[0][1]) and not _is_a_header(below):
            return replace(cursor, at=last.start(), line=line - 1)
    return cursor


def _is_a_header(rows: list[Row]) -> bool:
    """Whether the first row has only words, or has words or dates above several columns of plain numbers."""
    first, second = rows[0][1], rows[:2][-1][1]
    over_numbers = (over for over, under in zip(first, second, strict=False) if under.isdecimal())
    return is_words(first) or sum(not re.fullmatch(r"[-<\d. ]{0,6}", cell) for cell in over_numbers) > 1


def _delimiter(data: bytes, start: int, name: str) -> str:
    sample = [_checked(found[0], name).decode() for found in islice(LINE.finditer(data, start), 3 * HEADER_WITHIN)]

    def regularity(delimiter: str) -> int:
        widths: Counter[int] = Counter()
        with suppress(csv.Error):
            widths.update(len(row) for row in csv.reader(sample, delimiter=delimiter, skipinitialspace=True) if row[1:])
        return max(widths.values(), default=0)

    delimiter = max(DELIMITERS, key=regularity)
    if any(map(str.strip, sample)) and not regularity(delimiter):
        raise DataError(f"{name} has one column only: separate columns with commas, semicolons or tabs")
    return delimiter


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
