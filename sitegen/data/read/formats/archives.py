"""Unpacks gzip and zip files, after checking their unpacked size against the limits."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from fnmatch import fnmatchcase
from pathlib import PurePosixPath

from sitegen.basics import limits
from sitegen.basics.wording import some, suggestion
from sitegen.errors import DataError

GZIP, ZIP = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06")
TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".xlsx", ".parquet", ".json", ".jsonl", ".ndjson")
DAMAGE = (OSError, EOFError, ValueError, OverflowError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


@contextmanager
def _unpacking(name: str) -> Iterator[None]:
    try:
        yield
    except DataError:
        raise
    except DAMAGE:
        raise DataError(f"{name} is damaged or cut short") from None


def check_zip(archive: zipfile.ZipFile, name: str) -> None:
    limits.check(name, len(archive.infolist()), limits.FILES, "files")
    limits.check(name, sum(member.file_size for member in archive.infolist()), limits.UNPACKED_BYTES, "bytes unpacked")


def gunzipped(data: bytes, name: str) -> bytes:
    with _unpacking(name), gzip.open(io.BytesIO(data)) as file:
        size = file.seek(limits.UNPACKED_BYTES + 1)  # measured first, so that a huge file takes no memory
        limits.check(name, size, limits.UNPACKED_BYTES, "bytes unpacked")
        file.seek(0)
        return file.read(size)


def open_zip(data: bytes, name: str) -> zipfile.ZipFile:
    with _unpacking(name):
        archive = zipfile.ZipFile(io.BytesIO(data))
    check_zip(archive, name)
    if any(member.flag_bits & 1 for member in archive.infolist()):
        raise DataError(f"{name} needs a password: unpack it first")
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in archive.infolist()):
        raise DataError(f"{name} is packed by an unusual method: unpack it first")  # its output cannot be limited
    return archive


def tables_in(archive: zipfile.ZipFile, name: str, wanted: str | None) -> list[str]:
    """The members that `wanted` names, or else the only one that can be a table."""
    paths = {member: PurePosixPath(member) for member in archive.namelist() if not member.endswith("/")}
    files = [member for member, path in paths.items() if not path.name.startswith((".", "~$"))]
    if "content.xml" in files:
        raise DataError(f"{name} is an OpenDocument file: save it as .xlsx or CSV")
    if wanted:
        found = [member for member in files if wanted in (member, paths[member].name)]
        if found := found or sorted(member for member in files if fnmatchcase(member, wanted)):
            return found
        raise DataError(f"{name} has no member {wanted!r}{suggestion(wanted, files)}")
    found = [member for member in files if member.lower().endswith(TABLE_SUFFIXES)] or files
    if not found:
        raise DataError(f"{name} is empty")
    if len(found) > 1:
        raise DataError(f'{name} holds {some(found)}; set `table` to one, or to a pattern such as "*.csv" to read all')
    return found


def member_bytes(archive: zipfile.ZipFile, member: str, name: str) -> bytes:
    with _unpacking(name), archive.open(member) as file:
        return file.read(archive.getinfo(member).file_size + 1)  # stop at the declared size, even if it is false
