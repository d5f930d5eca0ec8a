"""JSON: a list of records, at the top or under a key, or a record on each line."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from sitegen.basics import limits
from sitegen.basics.codes import text
from sitegen.basics.notices import untyped
from sitegen.basics.privacy import private
from sitegen.basics.wording import some, suggestion
from sitegen.data.read.formats.cells import Column, Grid
from sitegen.data.read.formats.lines import run_on
from sitegen.data.read.formats.table import Table, column_key
from sitegen.errors import DataError

LOOKS_LIKE_JSON = re.compile(rb"""\s*+(?:(?://|```).*\n\s*+)?(\[\s*[\[{\]]|\{\s*["}])""")
A_RECORD_A_LINE = re.compile(rb"\s*\{[^\n]*\}[ \t\r]*\n\s*\{")
BATCH = 20_000  # records held as Python objects at one time
LONGEST_INTEGER = 18  # digits; a longer one is a code, and stays text
NESTING = "levels of nesting"
Path = tuple[str, ...]


def read_json(data: bytes, name: str, key: str | None, expected: set[str]) -> Table:
    _check_size(data, name)
    decoder = json.JSONDecoder(object_pairs_hook=_object, parse_int=_integer, parse_constant=_constant)
    if A_RECORD_A_LINE.match(data, endpos=limits.LINE_BYTES):
        limits.check(name, data.count(b"\n") - 2 * data.count(b"{"), limits.SKIPPED_ROWS, "blank lines")
        lines = ((line, found[0]) for line, found in enumerate(re.finditer(rb"[^\n]*\n|[^\n]+", data), 1))
        return _table(((line, _parsed(decoder, row, name, line)) for line, row in lines if row.strip()), name)
    document = _parsed(decoder, data, name, 1)
    lists = {".".join(path): records for path, records in _lists(document, (), name)}
    key = _chosen(lists, name, key, expected)
    if isinstance(document, dict) and document.get("exceededTransferLimit"):  # as ArcGIS marks one page of many
        untyped(f"{name} says that its server held back further records: list every page under `source`")
    table = _table(enumerate(lists[key], 1), name)
    table = replace(table, lines=run_on([table.lines], ["the records"]))
    return table.noting(f"the records under {key!r}") if key else table


def _check_size(data: bytes, name: str) -> None:
    """Checks the limits by counting punctuation, because the JSON parser cannot be stopped once it has started."""
    commas, keys, records, lists = map(data.count, (b",", b":", b"{", b"["))
    limits.check(name, commas, limits.TABLE_CELLS, "cells")
    limits.check(name, records - keys, limits.SKIPPED_ROWS, "empty records")
    limits.check(name, max(records, lists, commas - keys), limits.JSON_ITEMS, "records or items of lists")
    limits.check(name, keys // max(records, 1), limits.COLUMNS, "columns")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        raise KeyError(Counter(key for key, _ in pairs).most_common(1)[0][0])
    return found


def _integer(digits: str) -> int | str:
    return int(digits) if len(digits) <= LONGEST_INTEGER else digits


def _constant(word: str) -> float | None:
    return None if word == "NaN" else float(word)


def _parsed(decoder: json.JSONDecoder, data: bytes, name: str, line: int) -> Any:
    try:
        return decoder.decode(data.decode())
    except json.JSONDecodeError as error:
        line += min(error.lineno - 1, data.rstrip().count(b"\n"))
        raise DataError(f"{name}, line {line}: this is not valid JSON, or is cut short ({error.msg})") from None
    except KeyError as error:
        raise DataError(f"{name} has a record with the key {error} twice") from None
    except RecursionError:
        raise limits.exceeded(name, limits.JSON_DEPTH, NESTING) from None


def _lists(value: Any, path: Path, name: str) -> Iterator[tuple[Path, list[Any]]]:
    limits.check(name, len(path), limits.JSON_DEPTH, NESTING)
    if isinstance(value, list) and value and isinstance(value[0], dict):
        yield path, value
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield from _lists(inner, (*path, _printable(key)), name)


def _chosen(lists: dict[str, list[Any]], name: str, key: str | None, expected: set[str]) -> str:
    """The only list of records, or the only one with two of the expected names among its keys."""
    if not lists:
        raise DataError(f'{name} has no list of records such as [{{"date": "2024-01-31", "count": 5}}]')
    if key:
        if key not in lists:
            hint = "; its records are at the top, so remove `table`" if "" in lists else suggestion(key, lists, private)
            raise DataError(f"{name} has no records under {key!r}{hint}")
        return key
    likely = [
        key
        for key, records in lists.items()
        if len({column_key(path[-1]) for path, _ in _fields(records[0], (), name)} & expected) > 1
    ] or list(lists)
    if len(likely) > 1:
        raise DataError(f"{name} has records under {private(some([repr(key) for key in likely]))}; set `table` to one")
    return likely[0]


def _fields(record: dict[str, Any], path: Path, name: str) -> Iterator[tuple[Path, Any]]:
    """A record's values, those of the objects inside it included. A list fits in no cell, and is blank."""
    limits.check(name, len(path), limits.JSON_DEPTH, NESTING)
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _fields(value, (*path, key), name)
        elif value is None or isinstance(value, list):
            yield (*path, key), ""
        elif isinstance(value, str):
            yield (*path, key), _printable(value)
        else:
            yield (*path, key), str(value).lower() if isinstance(value, bool) else value


def _printable(value: str) -> str:
    """Replaces lone surrogates, which JSON can escape but UTF-8 cannot encode."""
    return value if value.isascii() else value.encode(errors="replace").decode()


def _table(records: Iterable[tuple[int, Any]], name: str) -> Table:
    columns: dict[Path, list[Column]] = {}
    lines: list[int] = []
    records = iter(records)
    while batch := list(islice(records, BATCH)):
        for line, record in batch:
            if not isinstance(record, dict):
                raise DataError(f"{name}: item {line} is not a record in braces, as the others are")
        rows = [dict(_fields(record, (), name)) for _, record in batch]
        new = dict.fromkeys(path for row in rows for path in row if path not in columns)
        limits.check(name, len(columns) + len(new), limits.COLUMNS, "columns")
        limits.check(name, (len(lines) + len(rows)) * (len(columns) + len(new)), limits.TABLE_CELLS, "cells")
        columns |= {path: [Column.of([""] * len(lines))] for path in new}
        for path, pieces in columns.items():
            pieces.append(Column.of([row.get(path, "") for row in rows]))
        lines += [line for line, _ in batch]
    if not columns:
        raise DataError(f"{name} is empty")
    uses = Counter(path[-1] for path in columns)
    header = [text(_printable(path[-1] if uses[path[-1]] == 1 else ".".join(path))) for path in columns]
    return Table(
        name, header, Grid([Column.joined(pieces) for pieces in columns.values()], len(lines)), np.array(lines)
    )
