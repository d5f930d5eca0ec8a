"""Unpacks compressed files and archives, after checking their unpacked size against the limits."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any

import pyarrow as pa

from sitegen.basics import limits
from sitegen.errors import DataError

Members = dict[str, Callable[[], bytes]]  # the files of an archive, each unpacked only when it is called

# Each format is known by the signature at its start.
COMPRESSIONS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](?:1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": partial(pa.input_stream, compression="zstd"),
}
ZIP, TAR = rb"PK\x03\x04|PK\x05\x06", rb"(?s).{257}ustar(?:\0|  \0)"
UNSUPPORTED = {
    "7z": rb"7z\xbc\xaf\x27\x1c",
    "rar": rb"Rar!\x1a\x07",
    "LZ4": rb"\x04\x22\x4d\x18",
    "lzip": rb"LZIP\x01",
    "LZMA": rb"\x5d\0\0",
    "lzop": rb"\x89LZO",
    "Snappy": rb"\xff\x06\0\0sNaPpY",
    "Unix compress (.Z)": rb"\x1f\x9d",
    "Microsoft Cabinet": rb"MSCF\0\0",
}
STEP = 1 << 22  # bytes unpacked at one time
DAMAGE = (OSError, EOFError, ValueError, OverflowError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


@contextmanager
def _unpacking(name: str) -> Iterator[None]:
    try:
        yield
    except DataError:
        raise
    except (*DAMAGE, tarfile.TarError):
        raise DataError(f"{name} is damaged or cut short") from None


def check_zip(archive: zipfile.ZipFile, name: str) -> None:
    _check_sizes(name, [member.file_size for member in archive.infolist()])


def _check_sizes(name: str, sizes: list[int]) -> None:
    limits.check(name, len(sizes), limits.FILES, "files")
    limits.check(name, sum(sizes), limits.UNPACKED_BYTES, "bytes unpacked")


def decompressed(data: bytes, name: str) -> bytes:
    """Undoes one compression of the whole file, if it has one."""
    for method, signature in UNSUPPORTED.items():
        if re.match(signature, data):
            raise DataError(f"{name} is packed with {method}: unpack it, or use zip, tar, gzip, bzip2, xz or zstd")
    opened = next((opened for signature, opened in COMPRESSIONS.items() if re.match(signature, data)), None)
    if opened is None:
        return data
    size = 0
    with _unpacking(name):
        with opened(io.BytesIO(data)) as file:  # measured first, so that a huge file takes no memory
            while chunk := file.read(STEP):
                limits.check(name, size := size + len(chunk), limits.UNPACKED_BYTES, "bytes unpacked")
        with opened(io.BytesIO(data)) as file:
            return bytes(file.read(size))


def is_packed(data: bytes) -> bool:
    return any(re.match(signature, data) for signature in (ZIP, TAR, *COMPRESSIONS, *UNSUPPORTED.values()))


def is_workbook(data: bytes, name: str) -> bool:
    return bool(re.match(ZIP, data)) and "[Content_Types].xml" in _open_zip(data, name).namelist()


def members_of(data: bytes, name: str) -> Members | None:
    """Returns the files of a zip or tar archive, or None if this is no archive."""
    if re.match(TAR, data):
        with _unpacking(name):
            tar = tarfile.TarFile(fileobj=io.BytesIO(data), errors="replace")
            entries = list(islice(tar, limits.FILES + 1))
        _check_sizes(name, [entry.size for entry in entries])
        return {
            entry.name.removeprefix("./"): partial(_member, name, partial(tar.extractfile, entry), entry.size)
            for entry in entries
            if entry.isfile()
        }
    if not re.match(ZIP, data) or is_workbook(data, name):
        return None
    archive = _open_zip(data, name)
    if "content.xml" in archive.namelist():
        raise DataError(f"{name} is an OpenDocument file: save it as .xlsx or CSV")
    return {
        member.filename: partial(_member, name, partial(archive.open, member), member.file_size)
        for member in archive.infolist()
        if not member.filename.endswith("/")
    }


def _open_zip(data: bytes, name: str) -> zipfile.ZipFile:
    with _unpacking(name):
        archive = zipfile.ZipFile(io.BytesIO(data))
    check_zip(archive, name)
    if any(member.flag_bits & 1 for member in archive.infolist()):
        raise DataError(f"{name} needs a password: unpack it first")
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in archive.infolist()):
        raise DataError(f"{name} is packed by an unusual method: unpack it first")  # its output cannot be limited
    return archive


def _member(name: str, opened: Callable[[], Any], size: int) -> bytes:
    with _unpacking(name), opened() as file:
        return bytes(file.read(size + 1))  # stop at the declared size, even if it is false
