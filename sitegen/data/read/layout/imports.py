"""Imported cases: which column tells them apart, and how many each row has."""

from dataclasses import replace

import numpy as np

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.basics.notices import quietly, untyped
from sitegen.basics.privacy import private
from sitegen.basics.wording import some
from sitegen.config import Counts
from sitegen.data.read.layout.columns import among, named
from sitegen.data.read.reading import Reading
from sitegen.data.read.suggest.vocabulary import IMPORTED, LOCAL, NO, ORIGIN, YES
from sitegen.data.read.tables import Cells, Table, column_key, parse_numbers, texts
from sitegen.errors import DataError


def find_imports(table: Table, source: Counts, reading: Reading) -> Reading:
    """The reading of a long table, with the column that tells imported cases apart if there is one."""
    header, count = table.header, reading.count
    label = None if source.imported else named(table, source.origin, ORIGIN)
    if label is not None and count is not None and (source.origin or among(table.cells[:, label], IMPORTED).any()):
        note = f"took {header[label]!r} to tell local cases from imported; `origin` confirms it"
        return replace(reading, origin=label, notes=reading.notes if source.origin else (*reading.notes, note))
    imported = None if source.origin else named(table, source.imported, IMPORTED[:2])
    local = named(table, None, LOCAL[:2])
    chosen = source.count and count in (local, imported) and not source.imported  # that column alone is wanted
    count = local if count is None else count
    if imported is None or count is None or chosen:
        if source.imported or source.origin:
            raise DataError(
                f"{table.name}: with imported cases, name the column of counts under `count` (--count-column)"
            )
        return reading
    found = replace(reading, count=count, imported=imported, count_is_local=count == local)
    if source.imported:
        return found
    if count != local and (reason := _unrelated(table, count, imported, source)):
        note = f"ignored the column {header[imported]!r}, which {reason}; set `imported` if it holds imported cases"
        return reading.noting(note)
    how = "added to" if count == local else "among"
    note = f"took {header[imported]!r} for imported cases, {how} {header[count]!r}; `imported` confirms it"
    return found.noting(note)


def _unrelated(table: Table, count: int, imported: int, source: Counts) -> str:
    """Returns the reason why the column cannot be a part of the counts, or "" if it can."""
    try:
        counts, imports = (
            quietly(parse_numbers, table.cells[:, at], table.lines, table, source.decimal) for at in (count, imported)
        )
    except DataError:  # an error in the counts is reported later, when they are read
        return "does not hold numbers"
    over = imports > np.maximum(counts, 0)
    return f"is more than the count on line {table.lines[over.argmax()]}" if over.any() else ""


def with_imports(
    table: Table, rows: Indices, counts: Floats, reading: Reading, source: Counts
) -> tuple[Floats, Floats | None]:
    """Returns all the cases of each row, local and imported together, and how many of them are imported."""
    if reading.origin is not None:
        return counts, counts * _is_imported(table, table.cells[rows, reading.origin], counts, reading)
    if reading.imported is None:
        return counts, None
    cells, column = table.cells[rows, reading.imported], table.header[reading.imported]
    imports = parse_numbers(cells, table.lines[rows], table, source.decimal, column)
    if not source.cumulative:  # a running total that lacks a part would show a false drop
        imports = np.nan_to_num(imports)
    if reading.count_is_local:
        counts = counts + imports
    elif (over := imports > np.maximum(counts, 0)).any():
        at = over.argmax()
        raise DataError(
            f"{table.name}, line {table.lines[rows[at]]}: {private(f'{imports[at]:.15g}')} imported cases are more "
            "than the count "
            f"of {private(f'{counts[at]:.15g}')}, which must include them; if it does not, call its column 'local'"
        )
    return counts, np.where(np.isnan(counts), np.nan, imports)


def _is_imported(table: Table, labels: Cells, counts: Floats, reading: Reading) -> Flags:
    assert reading.origin is not None
    name, cases = table.header[reading.origin], reading.layout == "cases"
    answers = [NO, YES] if column_key(name) in LOCAL else [YES, NO]
    yes, no = answers if cases else [(), ()]
    imported = among(labels, (*IMPORTED, *yes))
    if (unknown := ~imported & ~among(labels, (*LOCAL, *no))).any():
        rows = int(counts[unknown].sum() if cases else unknown.sum())
        which = "" if cases else f": {private(some([repr(text) for text in sorted(set(texts(labels[unknown])))]))}"
        untyped(f"{table.name}: {rows:,} rows count as local, though {name!r} says neither local nor imported{which}")
    return imported
