"""The front door to tables: it takes a description from `suggest`, and reads strictly by it."""

import glob
import hashlib
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path

import numpy as np

from sitegen.basics import limits
from sitegen.basics.notices import Notice, collecting, notify
from sitegen.basics.wording import some
from sitegen.config import Counts, Source, TableSource, listed
from sitegen.data.read.formats.archives import check_zip, decompressed, is_packed, is_workbook, members_of
from sitegen.data.read.formats.cells import Cells, each_distinct, texts
from sitegen.data.read.formats.delimited import read_delimited, top_rows
from sitegen.data.read.formats.encodings import as_utf8
from sitegen.data.read.formats.excel import Sheet, open_workbook
from sitegen.data.read.formats.frames import from_frame, read_parquet
from sitegen.data.read.formats.records import (
    A_RECORD_A_LINE,
    LOOKS_LIKE_JSON,
    read_json_lines,
    read_records,
    record_lists,
)
from sitegen.data.read.formats.table import Table, column_key, stacked
from sitegen.data.read.suggest.date_columns import with_years_in_header
from sitegen.data.read.suggest.footers import suggest_footers
from sitegen.data.read.suggest.formats import (
    suggest_dialect,
    suggest_encoding,
    suggest_members,
    suggest_records,
)
from sitegen.data.read.suggest.headers import suggest_header
from sitegen.data.read.suggest.sheets import has_dates, only_dated, other_sheets, reminding, suggest_sheets
from sitegen.errors import DataError

__all__ = ["Cells", "Table", "check_zip", "column_key", "each_distinct", "from_frame", "texts"]

Files = list[tuple[str, Path]]  # what to call each, and where it is

PARQUET, OLD_EXCEL = b"PAR1", b"\xd0\xcf\x11\xe0"
SHARED_CELLS = 30_000_000  # in all the tables that are kept. A cell takes about four bytes.
_shared: ContextVar[dict[tuple[object, frozenset[str]], tuple[Table, list[Notice]]] | None] = ContextVar(
    "shared", default=None
)


def read_bytes(path: Path) -> bytes:
    try:
        limits.check(path.name, path.stat().st_size, limits.FILE_BYTES, "bytes")
        with path.open("rb") as file:
            return file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise DataError(f"cannot read {path}: {error.strerror}") from None


def matching_files(folder: Path, pattern: str) -> list[Path]:
    """The file of that name, or else all that fit it as a pattern, less hidden files and Excel's locks."""
    if (folder / pattern).is_file():
        return [folder / pattern]
    found = (folder / name for name in sorted(glob.glob(pattern, root_dir=folder)))
    files = [path for path in found if path.is_file() and not path.name.startswith("~$")]
    limits.check(pattern, len(files), limits.FILES, "files")
    return files


def files_of_counts(paths: Mapping[str, Path], source: Source) -> Files:
    """Lists the files of counts, with patterns expanded. `paths` has a path for each role of `Atlas.sources`."""
    files: Files = []
    for number, part in enumerate(source.parts, 1):
        path = paths["counts" if number == 1 else f"counts {number}"]
        if path.is_file():
            files.append((part.filename, path))
            continue
        depth = len(Path(part.location).parts)  # the leading folders are taken literally, even if they hold brackets
        folder = Path(*path.parts[:-depth])
        found = matching_files(folder, str(Path(*path.parts[-depth:])))
        files += [(file.relative_to(folder).as_posix(), file) for file in found] or [(part.filename, path)]
    if len({path.resolve() for _, path in files}) < len(files):
        raise DataError(f"{source.filename}: `source` takes in the same file twice")
    if len({name for name, _ in files}) < len(files):
        files = [(f"{name} (file {number})", path) for number, (name, path) in enumerate(files, 1)]
    return files


def read_table(data: bytes | Files, source: TableSource, expected: Collection[str]) -> Table:
    """Reads bytes, or several files, as one table. The `expected` column names help to tell a header from a title."""
    keys = {column_key(column) for column in expected}
    if isinstance(data, bytes):
        table = _read_file(data, source.filename, source, keys)
    else:
        parts = ((name, _read_file(read_bytes(path), name, source, keys)) for name, path in data)
        table = stacked(parts, f"{data[0][0]} and {len(data) - 1} more", "files")
    if not isinstance(source, Counts):
        return table
    with reminding(table.unread_sheets):
        return _without_footers(with_years_in_header(table, source), source)


def _without_footers(table: Table, source: Counts) -> Table:
    footers = suggest_footers(table, source)
    notify(*footers.reasons)
    if not footers.reasons:
        return table
    kept = np.delete(np.arange(len(table.lines)), footers.totals + footers.remarks)
    dropped = ("rows of totals", len(footers.totals)), ("remarks under the table", len(footers.remarks))
    return replace(table.where(kept), dropped=dropped)


@contextmanager
def sharing_tables() -> Iterator[None]:
    """Within it, a file that several atlases read alike is parsed only once."""
    token = _shared.set({})
    try:
        yield
    finally:
        _shared.reset(token)


def _read_file(data: bytes, name: str, source: TableSource, expected: set[str]) -> Table:
    if (shared := _shared.get()) is None:
        return _parsed(data, name, source, expected)
    file = hashlib.sha256(data).digest(), name, source.encoding, source.table, tuple(listed(source.sheet))
    hints = frozenset(() if data.startswith(PARQUET) else expected)
    for (other, its_hints), (table, said) in shared.items():
        if other == file and (its_hints == hints or _starts_with_header(table, hints)):
            notify(*said)
            return table
    said = []
    try:
        with collecting(said):
            table = _parsed(data, name, source, expected)
    finally:
        notify(*said)
    if not table.unread_sheets:  # which sheet is chosen depends on what the file is read for
        shared[file, hints] = table, said
    while sum(len(each.lines) * len(each.header) for each, _ in shared.values()) > SHARED_CELLS:
        del shared[next(iter(shared))]
    return table


def _starts_with_header(table: Table, expected: frozenset[str]) -> bool:
    """Whether the table is text whose first line has expected names, so that they would find that header too."""
    named = expected & set(map(column_key, table.header))
    return bool(table.delimiter) and table.header_line == 1 and not table.notes and len(named) > 1


def _parsed(data: bytes, name: str, source: TableSource, expected: set[str]) -> Table:
    limits.check(name, len(data), limits.FILE_BYTES, "bytes")
    data = decompressed(data, name)
    if (members := members_of(data, name)) is None:
        return _read_format(data, name, source, expected).captioned(name)
    chosen, inside = suggest_members(members, name, source.table), source.model_copy(update={"table": None})
    parts = (
        (member, _read_format(members[member](), f"{member} in {name}", inside, expected).captioned(member, name))
        for member in chosen
    )
    table = stacked(parts, name, "members")
    return table if len(chosen) > 1 else replace(table, name=name).noting(f"the member {chosen[0]}")


def _read_format(data: bytes, name: str, source: TableSource, expected: set[str]) -> Table:
    if data.startswith(PARQUET):
        return read_parquet(data, name)
    if data.startswith(OLD_EXCEL):
        raise DataError(f"{name} is an old or encrypted Excel file: save it as .xlsx or CSV")
    if is_workbook(data, name):
        return _read_workbook(data, name, source, expected)
    if is_packed(data):
        raise DataError(f"{name} is an archive inside an archive: unpack it first")
    encoding = suggest_encoding(data, name, source.encoding)
    data = as_utf8(data, name, encoding.codec)
    notify(*encoding.reasons)
    if A_RECORD_A_LINE.match(data, endpos=limits.LINE_BYTES):
        table = read_json_lines(data, name)
    elif LOOKS_LIKE_JSON.match(data, endpos=limits.LINE_BYTES):
        lists = record_lists(data, name)
        table = read_records(lists, name, suggest_records(lists, name, source.table, expected))
    else:
        dialect = suggest_dialect(data, name)
        table = read_delimited(data, name, dialect, suggest_header(top_rows(data, name, dialect), name, expected))
    return table if encoding.codec == "utf-8" else table.noting(f"the encoding {encoding.codec}")


def _read_workbook(data: bytes, name: str, source: TableSource, expected: set[str]) -> Table:
    def read(title: str, name: str = name) -> Table:
        sheet = Sheet(book[title], name)
        return sheet.read(suggest_header(sheet.top, name, expected))

    with open_workbook(data, name) as book:
        titles = suggest_sheets(book, name, listed(source.sheet))
        if len(titles) == 1:
            return read(titles[0]).noting(f"the sheet {titles[0]!r}") if len(book) > 1 else read(titles[0])
        if source.sheet:
            parts = ((f"sheet {title!r}", read(title, f"{name}, sheet {title!r}")) for title in titles)
            return stacked(parts, name, "sheets")
        return _one_sheet(titles, read, name, source)


def _one_sheet(titles: list[str], read: Callable[[str], Table], name: str, source: TableSource) -> Table:
    """Reads the first sheet, unless counts are wanted, it has no dates, and just one other has."""
    with reminding(other_sheets(titles[0], titles)), collecting() as said:
        table = read(titles[0])
    dated = None
    if isinstance(source, Counts) and not has_dates(table, source):
        dated = only_dated(titles[1:], read, source)
    title = dated or titles[0]
    template = (
        "{name}: read the sheet {first!r} of {titles}, {why}; "
        'set {key.sheet} to choose one, or to "*" to read all as one table'
    )
    why = "which alone has dates" if dated else "and no other"
    notify(Notice("sheets-unread", template, name=name, first=title, titles=some(titles), why=why))
    if dated:
        table = read(dated)
    else:
        notify(*said)
    return replace(table, unread_sheets=other_sheets(title, titles)).noting(f"the sheet {title!r}")
