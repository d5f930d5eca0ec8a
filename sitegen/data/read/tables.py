"""The files of a source as one table. The format is told from the content."""

import glob
import hashlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path

from sitegen.basics import limits
from sitegen.basics.arrays import Floats, Indices
from sitegen.basics.notices import Notice, collecting, notify
from sitegen.config import Source, TableSource, listed
from sitegen.data.read.dates.cells import DateCells, read_days
from sitegen.data.read.dates.days import Days
from sitegen.data.read.dates.weeks import Calendar
from sitegen.data.read.formats.archives import GZIP, ZIP, check_zip, gunzipped, member_bytes, open_zip, tables_in
from sitegen.data.read.formats.cells import Cells, each_distinct, texts
from sitegen.data.read.formats.delimited import read_delimited
from sitegen.data.read.formats.encodings import as_utf8
from sitegen.data.read.formats.excel import read_workbook
from sitegen.data.read.formats.frames import from_frame, read_parquet
from sitegen.data.read.formats.records import LOOKS_LIKE_JSON, read_json
from sitegen.data.read.formats.table import Table, column_key, stacked
from sitegen.data.read.numbers import NumberCells, read_numbers
from sitegen.data.read.suggest.dates import suggest_writing
from sitegen.data.read.suggest.numbers import suggest_notation
from sitegen.errors import DataError

__all__ = ["Cells", "Table", "check_zip", "column_key", "each_distinct", "from_frame", "texts"]

Files = list[tuple[str, Path]]  # what to call each, and where it is

PARQUET = b"PAR1"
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
        return _read_file(data, source.filename, source, keys)
    parts = ((name, _read_file(read_bytes(path), name, source, keys)) for name, path in data)
    return stacked(parts, f"{data[0][0]} and {len(data) - 1} more", "files")


def parse_dates(
    cells: Cells,
    lines: Indices,
    name: str,
    date_format: str | None = None,
    *,
    weeks: Calendar | None = None,
    monthly: bool = False,
) -> Days:
    """Reads a column of dates as `suggest_writing` describes it. None may be blank."""
    dates = DateCells.of(cells, lines, name, keep_time=bool(date_format))
    return read_days(dates, suggest_writing(dates, date_format, weeks, monthly))


def parse_numbers(
    cells: Cells, lines: Indices, table: Table, decimal: str | None, column: str = "", whole: bool = True
) -> Floats:
    """Reads a column of numbers as `suggest_notation` describes it. `whole` says that they are counts."""
    numbers = NumberCells.of(cells, lines, table.name, column)
    return read_numbers(numbers, suggest_notation(numbers, table.delimiter, decimal, whole))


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
    if data.startswith(GZIP):
        data = gunzipped(data, name)
    if not data.startswith(ZIP) or _is_workbook(data, name):
        return _read_format(data, name, source, expected)
    archive = open_zip(data, name)
    members = tables_in(archive, name, source.table)
    inside = source.model_copy(update={"table": None})
    parts = (
        (member, _read_format(member_bytes(archive, member, name), f"{member} in {name}", inside, expected))
        for member in members
    )
    table = stacked(parts, name, "members")
    return table if len(members) > 1 else replace(table, name=name).noting(f"the member {members[0]}")


def _is_workbook(data: bytes, name: str) -> bool:
    return "[Content_Types].xml" in open_zip(data, name).namelist()


def _read_format(data: bytes, name: str, source: TableSource, expected: set[str]) -> Table:
    if data.startswith(PARQUET):
        return read_parquet(data, name)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError(f"{name} is an old or encrypted Excel file: save it as .xlsx or CSV")
    if data.startswith(ZIP) and _is_workbook(data, name):
        return read_workbook(data, name, listed(source.sheet), expected)
    if data.startswith((GZIP, *ZIP)):
        raise DataError(f"{name} is an archive inside an archive: unpack it first")
    data, encoding = as_utf8(data, name, source.encoding)
    if LOOKS_LIKE_JSON.match(data, endpos=limits.LINE_BYTES):
        table = read_json(data, name, source.table, expected)
    else:
        table = read_delimited(data, name, expected)
    return table if encoding == "utf-8" else table.noting(f"the encoding {encoding}")
