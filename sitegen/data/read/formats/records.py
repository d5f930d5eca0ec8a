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
from sitegen.basics.notices import Notice, Private, notify
from sitegen.data.read.formats.cells import Column, Grid
from sitegen.data.read.formats.lines import run_on
from sitegen.data.read.formats.table import Table
from sitegen.errors import DataError

LOOKS_LIKE_JSON = re.compile(rb"""\s*+(?:(?://|```).*\n\s*+)?(\[\s*[\[{\]]|\{\s*["}])""")
A_RECORD_A_LINE = re.compile(rb"\s*\{[^\n]*\}[ \t\r]*\n\s*\{")
BATCH = 20_000  # records held as Python objects at one time
LONGEST_INTEGER = 18  # digits; a longer one is a code, and stays text
NESTING = "levels of nesting"
Path = tuple[str, ...]


def read_json_lines(data: bytes, name: str) -> Table:
    _check_size(data, name)
    limits.check(name, data.count(b"\n") - 2 * data.count(b"{"), limits.SKIPPED_ROWS, "blank lines")
    lines = ((line, found[0]) for line, found in enumerate(re.finditer(rb"[^\n]*\n|[^\n]+", data), 1))
    return _table(((line, _parsed(row, name, line)) for line, row in lines if row.strip()), name)


def record_lists(data: bytes, name: str) -> dict[str, list[Any]]:
    """Returns the lists of records in a JSON document by their keys, which is "" for a list at the top."""
    _check_size(data, name)
    document = _parsed(data, name, 1)
    if isinstance(document, dict) and document.get("exceededTransferLimit"):  # as ArcGIS marks one page of many
        template = "{name} says that its server held back further records: list every page under {key.source}"
        notify(Notice("records-held-back", template, name=name))
    return {".".join(path): records for path, records in _lists(document, (), name)}


def read_records(lists: dict[str, list[Any]], name: str, key: str) -> Table:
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


DECODER = json.JSONDecoder(object_pairs_hook=_object, parse_int=_integer, parse_constant=_constant)


def _parsed(data: bytes, name: str, line: int) -> Any:
    try:
        return DECODER.decode(data.decode())
    except json.JSONDecodeError as error:
        line += min(error.lineno - 1, data.rstrip().count(b"\n"))
        raise DataError(f"{name}, line {line}: this is not valid JSON, or is cut short ({error.msg})") from None
    except KeyError as error:
        raise DataError.of("{name} has a record with the key {twice} twice", name=name, twice=Private(error)) from None
    except RecursionError:
        raise limits.exceeded(name, limits.JSON_DEPTH, NESTING) from None


def _lists(value: Any, path: Path, name: str) -> Iterator[tuple[Path, list[Any]]]:
    limits.check(name, len(path), limits.JSON_DEPTH, NESTING)
    if isinstance(value, list) and value and isinstance(value[0], dict):
        yield path, value
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield from _lists(inner, (*path, _printable(key)), name)


def fields_of(record: dict[str, Any], path: Path, name: str) -> Iterator[tuple[Path, Any]]:
    """A record's values, those of the objects inside it included. A list fits in no cell, and is blank."""
    limits.check(name, len(path), limits.JSON_DEPTH, NESTING)
    for key, value in record.items():
        if isinstance(value, dict):
            yield from fields_of(value, (*path, key), name)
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
        rows = [dict(fields_of(record, (), name)) for _, record in batch]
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
