"""Excel workbooks. A cell keeps its type: a date stays a date, and text stays text."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any

from sitegen.basics import limits
from sitegen.basics.notices import untyped
from sitegen.basics.wording import some, suggestion
from sitegen.data.read.formats.headers import HEADER_WITHIN, Row, extent, find_header, first_filled
from sitegen.data.read.formats.rows import Body
from sitegen.data.read.formats.table import Table, stacked
from sitegen.data.read.formats.workbook_parts import STEP, MeasuredParts
from sitegen.errors import DataError

MERGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})["']""")


def read_workbook(data: bytes, name: str, sheets: list[str], expected: set[str]) -> Table:
    from openpyxl.reader.excel import ExcelReader

    try:
        reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        reader.archive = MeasuredParts(data, name)
        reader.read()
        book = reader.wb
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some writers state them wrongly
        titles = _candidates(book, name, sheets)
        if unchosen := not sheets and len(titles) > 1:
            untyped(
                f"{name}: read the sheet {titles[0]!r} of {some(titles)}, and no other; "
                'set `sheet` (--sheet) to choose one, or to "*" to read all as one table'
            )
        if unchosen or len(titles) == 1:
            table = replace(_read_sheet(book[titles[0]], name, expected), has_unread_sheets=unchosen)
            return table.noting(f"the sheet {titles[0]!r}") if len(book.sheetnames) > 1 else table
        parts = (
            (f"sheet {title!r}", _read_sheet(book[title], f"{name}, sheet {title!r}", expected)) for title in titles
        )
        return stacked(parts, name, "sheets")
    except DataError:
        raise
    except Exception as error:  # openpyxl has no error class of its own, and its messages may quote any cell
        if isinstance(error.__cause__, DataError):  # openpyxl has wrapped one of our errors about a limit
            raise error.__cause__ from None
        cause = "it is damaged or cut short" if isinstance(error, zipfile.BadZipFile) else "a part of it is malformed"
        raise DataError(f"{name} cannot be read as an Excel workbook: {cause}; save it again") from None


def _candidates(book: Any, name: str, sheets: list[str]) -> list[str]:
    if sheets and sheets != ["*"]:
        for title in sheets:
            if title not in book.sheetnames:
                raise DataError(f"{name} has no sheet {title!r}{suggestion(title, book.sheetnames)}")
        return sheets
    return [
        sheet.title
        for sheet in book.worksheets
        if sheet.sheet_state == "visible"
        and any(sum(cell is not None for cell in row) > 1 for row in islice(sheet.values, HEADER_WITHIN))
    ] or book.sheetnames[:1]


def _read_sheet(sheet: Any, name: str, expected: set[str]) -> Table:
    merges = _merges(sheet)
    rows = _rows(sheet, name, merges)
    top = first_filled(rows, name)
    body = Body(find_header(top, name, expected), name)
    body.add_rows(chain(top, rows))
    table = body.table(expected)
    return table.noting("merged labels filled down") if max(merges, default=0) > body.header.last_line else table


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
