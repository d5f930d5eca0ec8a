"""The zip of a workbook, whose parts are measured before openpyxl parses them."""

import io
import re
import zipfile
from typing import IO, Any

from sitegen.basics import limits

STEP = 1 << 20  # bytes of a part searched at one time
ROW, CELL, TEXT = (re.compile(rb"<(?:\w+:)?%s[\s/>]" % tag) for tag in (b"row", b"c", b"si"))


class MeasuredParts(zipfile.ZipFile):
    """openpyxl calls `read` for a part that it parses whole, and `open` for a sheet or the shared texts."""

    def __init__(self, data: bytes, name: str) -> None:
        super().__init__(io.BytesIO(data))
        self.label, self.measured = name, set[object]()

    def read(self, name: Any, pwd: bytes | None = None) -> bytes:
        with super().open(name) as file:
            part = file.read()
        limits.check(self.label, part.count(b"<"), limits.WORKBOOK_TAGS, "XML tags in its styles or settings")
        return part

    def open(self, name: Any, *args: Any, **options: Any) -> IO[bytes]:
        if name not in self.measured:
            self.measured.add(name)
            with super().open(name) as file:
                self._measure(file)
        return super().open(name, *args, **options)

    def _measure(self, file: IO[bytes]) -> None:
        """Checks a part against the limits. openpyxl parses a row whole, so a row's cells are limited too."""
        rows = texts = cells = 0
        while chunk := file.read(STEP):
            rows += (begun := len(ROW.findall(chunk)) if b"row" in chunk else 0)
            texts += len(TEXT.findall(chunk)) if b"si" in chunk else 0
            limits.check(self.label, rows, limits.SHEET_ROWS, "rows in a sheet")
            limits.check(self.label, texts, limits.SHARED_TEXTS, "different texts")
            cells = 0 if begun else cells + len(CELL.findall(chunk))
            limits.check(self.label, cells, limits.SHEET_COLUMNS, "columns in a sheet")
