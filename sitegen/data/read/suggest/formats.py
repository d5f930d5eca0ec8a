"""Suggests where a file's table is and how its text is written: the member, sheet or key; encoding and delimiter."""

import csv
import re
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import islice
from pathlib import PurePosixPath
from typing import Any

from sitegen.basics.notices import Message, Notice, Private
from sitegen.basics.wording import some, suggestion
from sitegen.data.read.formats.delimited import DELIMITERS, Cursor, Dialect, lines_from
from sitegen.data.read.formats.encodings import Encoding, is_utf8
from sitegen.data.read.formats.records import fields_of
from sitegen.data.read.formats.rows import HEADER_WITHIN, Row, first_filled
from sitegen.data.read.formats.table import column_key
from sitegen.data.read.suggest.headers import is_words
from sitegen.errors import DataError, UndecidedError

TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".xlsx", ".parquet", ".json", ".jsonl", ".ndjson")
MARKS = {b"\xff\xfe\0\0": "utf-32", b"\0\0\xfe\xff": "utf-32", b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16"}
NOT_WESTERN = rb"[\xc2-\xc5][\x80-\xbf]|^\xef\xbb\xbf|[\x80-\xff]{4}"  # partly UTF-8, or another script
COMMENT = re.compile(rb"#(?![,;\t|] ?\w)")  # a lone # may be the name of a column of row numbers
MOST_COMMENTS = 10_000  # lines


def suggest_members(members: Collection[str], name: str, wanted: str | None) -> list[str]:
    """The members of an archive that `wanted` names, or else the only one that can be a table."""
    files = [member for member in members if not PurePosixPath(member).name.startswith((".", "~$"))]
    if wanted:
        found = [member for member in files if wanted in (member, PurePosixPath(member).name)]
        if found := found or sorted(member for member in files if fnmatchcase(member, wanted)):
            return found
        raise DataError(f"{name} has no member {wanted!r}{suggestion(wanted, files)}")
    found = [member for member in files if member.lower().endswith(TABLE_SUFFIXES)] or files
    if not found:
        raise DataError(f"{name} is empty")
    if len(found) > 1:
        template = '{name} holds {members}; set {key.table} to one, or to a pattern such as "*.csv" to read all'
        raise UndecidedError(Message(template, name=name, members=some(found)), "table")
    return found


def suggest_records(lists: dict[str, list[Any]], name: str, wanted: str | None, expected: set[str]) -> str:
    """The key of the only list of records, or of the only one with two of the expected names among its fields."""
    if not lists:
        raise DataError(f'{name} has no list of records such as [{{"date": "2024-01-31", "count": 5}}]')
    if wanted and wanted not in lists:
        at_the_top = Message("; its records are at the top, so remove {key.table}")
        hint = at_the_top if "" in lists else suggestion(wanted, lists, Private)
        raise DataError.of("{name} has no records under {wanted!r}{hint}", name=name, wanted=wanted, hint=hint)
    if wanted:
        return wanted
    likely = [
        key
        for key, records in lists.items()
        if len({column_key(path[-1]) for path, _ in fields_of(records[0], (), name)} & expected) > 1
    ] or list(lists)
    if len(likely) > 1:
        template = "{name} has records under {keys}; set {key.table} to one"
        raise UndecidedError(Message(template, name=name, keys=Private(some(list(map(repr, likely))))), "table")
    return likely[0]


def suggest_encoding(data: bytes, name: str, stated: str | None) -> Encoding:
    if codec := next((codec for mark, codec in MARKS.items() if data.startswith(mark)), stated):
        return Encoding(codec)
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4:
        return Encoding("utf-16-be" if even > odd else "utf-16-le")
    if is_utf8(data) or re.search(NOT_WESTERN, data):
        return Encoding("utf-8")
    template = "{name} is not UTF-8 and was read as Windows-1252; if names look wrong, set {key.encoding}"
    return Encoding("cp1252", (Notice("encoding-assumed", template, name=name),))


def suggest_dialect(data: bytes, name: str) -> Dialect:
    """Skips the lines at the top that start with #. The last is kept as the header if it fits the rows below."""
    comments: dict[int, re.Match[bytes]] = {}
    for number, found in enumerate(islice(lines_from(data, name, 0), MOST_COMMENTS), 1):
        if COMMENT.match(found[0]):
            comments[number] = found
        elif found[0].strip():
            break
    if not comments:
        return Dialect(_delimiter(data, 0, name))
    line, texts = max(comments), tuple(found[0].decode() for found in comments.values())
    last = comments[line]
    dialect = Dialect(_delimiter(data, last.end(), name), last.end(), line + 1, texts)
    below = first_filled(Cursor(data, name, dialect).rows(len(data)), name)
    if below and texts[-1].count(dialect.delimiter) + 1 == len(below[0][1]) and not _is_a_header(below):
        return replace(dialect, start=last.start(), line=line, comments=texts[:-1])
    return dialect


def _is_a_header(rows: list[Row]) -> bool:
    """Whether the first row has only words, or has words or dates above several columns of plain numbers."""
    first, second = rows[0][1], rows[:2][-1][1]
    over_numbers = (over for over, under in zip(first, second, strict=False) if under.isdecimal())
    return is_words(first) or sum(not re.fullmatch(r"[-<\d. ]{0,6}", cell) for cell in over_numbers) > 1


def _delimiter(data: bytes, start: int, name: str) -> str:
    sample = [found[0].decode() for found in islice(lines_from(data, name, start), 3 * HEADER_WITHIN)]

    def regularity(delimiter: str) -> int:
        widths: Counter[int] = Counter()
        with suppress(csv.Error):
            widths.update(len(row) for row in csv.reader(sample, delimiter=delimiter, skipinitialspace=True) if row[1:])
        return max(widths.values(), default=0)

    delimiter = max(DELIMITERS, key=regularity)
    if any(map(str.strip, sample)) and not regularity(delimiter):
        raise DataError(f"{name} has one column only: separate columns with commas, semicolons or tabs")
    return delimiter
