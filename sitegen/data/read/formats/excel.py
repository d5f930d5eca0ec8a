"""Excel workbooks. A cell keeps its type: a date stays a date, and text stays text."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any

from sitegen.basics import limits
from sitegen.data.read.formats.headers import Header
from sitegen.data.read.formats.rows import Body, Row, extent, first_filled
from sitegen.data.read.formats.table import Table
from sitegen.data.read.formats.workbook_parts import STEP, MeasuredParts
from sitegen.errors import DataError

Workbook = dict[str, Any]  # openpyxl's sheets, by title

MERGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})["']""")


@contextmanager
def open_workbook(data: bytes, name: str) -> Iterator[Workbook]:
    """Sheets are parsed as they are read, so any damage found within this block is the workbook's."""
    from openpyxl.reader.excel import ExcelReader

    try:
        reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        reader.archive = MeasuredParts(data, name)
        reader.read()
        for sheet in reader.wb.worksheets:
            sheet.reset_dimensions()  # some writers state them wrongly
        yield {title: reader.wb[title] for title in reader.wb.sheetnames}
    except DataError:
        raise
    except Exception as error:  # openpyxl has no error class of its own, and its messages may quote any cell
        if isinstance(error.__cause__, DataError):  # openpyxl has wrapped one of our errors about a limit
            raise error.__cause__ from None
        cause = "it is damaged or cut short" if isinstance(error, zipfile.BadZipFile) else "a part of it is malformed"
        raise DataError(f"{name} cannot be read as an Excel workbook: {cause}; save it again") from None


class Sheet:
    """A sheet whose first rows have been read, among which its header must be."""

    def __init__(self, sheet: Any, name: str) -> None:
        self.name, self.title, self.merges = name, sheet.title, _merges(sheet)
        self.rest = _rows(sheet, name, self.merges)
        self.top = first_filled(self.rest, name)

    def read(self, header: Header) -> Table:
        body = Body(header, self.name)
        body.add_rows(chain(self.top, self.rest))
        table = body.table().captioned(self.title)
        return table.noting("merged labels filled down") if max(self.merges, default=0) > header.last_line else table


def _merges(sheet: Any) -> dict[int, dict[int, int]]:
    """Returns the last line of each vertical merge, by first line and column. A streamed sheet does not list them."""
    from openpyxl.utils import column_index_from_string

    merges: dict[int, dict[int, int]] = {}
    with sheet._get_source() as file:
        tail = b""
        while chunk := file.read(STEP):
            for column, first, last in MERGE.findall(tail + chunk):
                if int(last) > int(first):
                    merges.setdefault(int(first), {})[column_index_from_string(column.decode()) - 1] = int(last)
            tail = chunk[-100:]
    return merges


def _rows(sheet: Any, name: str, merges: dict[int, dict[int, int]]) -> Iterator[Row]:
    """Yields the rows. A merged label is repeated in each of its rows, but a merged count stays in the first."""
    running: dict[int, tuple[int, Any]] = {}
    cells = 0
    for line, values in enumerate(sheet.values, 1):
        cells += len(values)
        limits.check(name, line, limits.SHEET_ROWS, "rows in a sheet")
        limits.check(name, cells, limits.TABLE_CELLS, "cells")
        row = _without_padding(values)
        running = {at: merge for at, merge in running.items() if merge[0] >= line}
        if extent(row):
            for at, (_, label) in running.items():
                row += [""] * (at + 1 - len(row))
                row[at] = label
        starting = merges.get(line, {})
        for at, last in starting.items():
            if at < len(values):
                row += [""] * (at + 1 - len(row))
                number = re.fullmatch(r"[-+\d.,'\s]+", str(row[at]))
                if not number or all(left in running or left in starting or row[left] == "" for left in range(at)):
                    running[at] = last, row[at]  # a number is a label only where labels alone stand before it
        yield line, row


def _without_padding(values: Sequence[Any]) -> list[Any]:
    """Returns the row up to its last value. Empty cells that have a style may run on for thousands of columns."""
    row: list[Any] = []
    for _ in range(len(values) - values.count(None)):
        while values[len(row)] is None:
            row.append("")
        row.append(values[len(row)])
    return row
