"""Oversized files, against limits that are made small. benchmarks/oversized.py has them at full size."""

import io
import zipfile

import openpyxl
import pytest

from sitegen import DataError
from sitegen.basics import limits
from sitegen.data.read.formats import workbook_parts
from tests.data.test_formats import read

TABLE = "date,count\n" + "2024-01-01,5\n" * 70
SHEET = "xl/worksheets/sheet1.xml"


def workbook(more, part=SHEET, before="</sheetData>"):
    book, small, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in (["date", "count"], ["2024-01-01", 5]):
        book.active.append(row)
    book.save(small)
    with zipfile.ZipFile(small) as source, zipfile.ZipFile(changed, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).decode().replace(before, (more if name == part else "") + before))
    return changed.getvalue()


OVERSIZED = {
    "a far row": ("SHEET_ROWS", "rows in a sheet", workbook('<row r="2000000000"><c><v>1</v></c></row>')),
    "one row many times": ("SHEET_ROWS", "rows in a sheet", workbook('<row r="2"/>' * 300)),
    "a long row": ("SHEET_COLUMNS", "columns", workbook(f"<row>{'<c/>' * 2000}</row>")),
    "styles": ("WORKBOOK_TAGS", "XML tags", workbook("<xf/>" * 900, "xl/styles.xml", "</cellXfs>")),
    "empty records": ("SKIPPED_ROWS", "empty records", f"[{'{},' * 300}{{}}]"),
    "records": ("JSON_ITEMS", "records", '{"a":1}\n' * 300),
    "keys": ("COLUMNS", "columns", "".join(f'{{"{key}":1}}\n' for key in range(300))),
    "blank lines between records": ("SKIPPED_ROWS", "blank lines", '{"a":1}' + "\n" * 300 + '{"a":1}'),
    "blank lines": ("SKIPPED_ROWS", "blank rows", "\n" * 300),
    "blank lines under a table": ("SKIPPED_ROWS", "blank rows", TABLE + ",\n" * 300),
    "remarks": ("SKIPPED_ROWS", "blank rows, remarks", TABLE + "# a\n" * 300),
    "columns": ("COLUMNS", "columns", "date" + ",a" * 300),
}


@pytest.mark.parametrize("name", OVERSIZED)
def test_the_error_names_the_limit(monkeypatch, name):
    limit, unit, data = OVERSIZED[name]
    monkeypatch.setattr(limits, limit, 200)
    monkeypatch.setattr(workbook_parts, "STEP", 500)
    with pytest.raises(DataError, match=f"over the limit of 200 {unit}"):
        read(data)


def test_a_blank_line_after_every_row_is_no_excess(monkeypatch):
    monkeypatch.setattr(limits, "SKIPPED_ROWS", 70)
    assert len(read("date,count\n" + "2024-01-01,5\n\n" * 500).cells) == 500


def test_a_line_that_is_too_long_is_not_cut_into_rows():
    with pytest.raises(DataError, match="bytes in a line"):
        read(TABLE + "2024-01-02," + "5" * 2 * limits.LINE_BYTES)
