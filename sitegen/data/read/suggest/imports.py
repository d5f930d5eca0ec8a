"""Which column tells imported cases apart, and what its labels mean."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from sitegen.basics.notices import Message, Notice, quietly
from sitegen.data.read.formats.cells import texts
from sitegen.data.read.formats.table import Table, column_key
from sitegen.data.read.layout.beside import of_origin
from sitegen.data.read.layout.columns import quoted
from sitegen.data.read.layout.observations import Observations
from sitegen.data.read.reading import Origin, Reading
from sitegen.data.read.suggest.numbers import parse_numbers
from sitegen.data.read.suggest.profiles import Profile, profiles
from sitegen.data.read.suggest.vocabulary import TOTAL
from sitegen.errors import DataError

LOCAL = ("local", "local cases", "locally acquired", "domestic", "autochthonous", "indigenous", "community")
IMPORTED = ("imported", "imported cases", "import", "imports", "travel", "travel related", "abroad", "overseas")
ORIGIN = ("origin", "case origin", "source of infection", "import status", "case type")
YES, NO = ("yes", "y", "true", "1", "oui", "sí", "si", "ja"), ("no", "n", "false", "0", "non", "nein")


def with_imports(table: Table, reading: Reading) -> Reading:
    """The reading of a table of counts, with the column that tells imported cases apart if there is one."""
    source, count = reading.source, reading.count
    if reading.dates is None:
        if source.imported or source.origin:
            raise DataError(f"{table.name} has a column per date, and imported cases need a long file")
        return reading

    def named(given: str | None, usual: Collection[str]) -> int | None:
        found = [at for at in {*reading.free, *reading.values} if column_key(table.header[at]) in usual]
        return table.position(given) if given else found[0] if len(found) == 1 else None

    label = None if source.imported else named(source.origin, ORIGIN)
    if label is not None and count is not None and (source.origin or Profile(table, label).has(IMPORTED)):
        return replace(reading, origin=label) if source.origin else _took_origin(reading, label)
    imported, local = None if source.origin else named(source.imported, IMPORTED[:2]), named(None, LOCAL[:2])
    chosen = source.count and count in (local, imported) and not source.imported  # that column alone is wanted
    count = local if count is None else count
    if imported is None or count is None or chosen:
        if source.imported or source.origin:
            raise DataError.of(
                "{file}: with imported cases, name the column of counts under {key.count}", file=table.name
            )
        return reading
    name, found = (
        table.header[imported],
        replace(reading, count=count, imported=imported, count_is_local=count == local),
    )
    if source.imported:
        return found
    if count != local and (why := _unrelated(table, count, imported, source.decimal)):
        ignored = "ignored the column {name!r}, which {why}; set {key.imported} if it holds imported cases"
        return reading.noting("imported-ignored", ignored, name=name, why=why)
    took = "took {name!r} for imported cases, {how} {count!r}; {key.imported} confirms it"
    how = "added to" if count == local else "among"
    return found.noting("took-imported", took, name=name, how=how, count=table.header[count])


def with_origin_of_cases(table: Table, reading: Reading) -> Reading:
    """Adds the one column that marks imported cases: by its name and its labels, or by having both kinds of label."""
    if given := reading.source.origin or reading.source.imported:
        return replace(reading, origin=table.position(given))

    def marks(column: Profile) -> bool:
        if column.key in (*IMPORTED[:2], *ORIGIN):
            return column.has(IMPORTED if column.key in ORIGIN else (*IMPORTED, *YES))
        labels = set(map(column_key, set(column.sample)))
        return not (labels.isdisjoint(LOCAL) or labels.isdisjoint(IMPORTED[:2]))

    found = list(filter(marks, profiles(table, reading.free)))
    return _took_origin(reading, found[0].at) if len(found) == 1 else reading


def with_origins(table: Table, reading: Reading) -> Reading:
    """Adds what each label of the column of origins means. In a line list, its name may be a question."""
    if reading.origin is None:
        return reading
    column, cases = Profile(table, reading.origin), reading.layout == "cases"
    yes, no = ((), ()) if not cases else (NO, YES) if column.key in LOCAL else (YES, NO)
    has_parts = not cases and not all(map(TOTAL.fullmatch, column.labels))

    def meaning(label: str) -> Origin:
        if column_key(label) in (*IMPORTED, *yes):
            return "imported"
        if column_key(label) in (*LOCAL, *no):
            return "local"
        return "total" if has_parts and TOTAL.fullmatch(label) else "unknown"

    return replace(reading, origins={label: meaning(label) for label in column.labels})


def origin_doubts(seen: Observations) -> Iterator[Notice]:
    reading, cases = seen.reading, seen.reading.layout == "cases"
    if reading.origin is not None and (unknown := of_origin(seen.table, reading, "unknown")[seen.row]).any():
        labels = quoted(sorted(set(texts(seen.table.cells[seen.row[unknown], reading.origin]))))
        yield Notice(
            "unknown-origin",
            "{rows:,} rows count as local, though {name!r} says neither local nor imported{which}",
            rows=int(seen.value[unknown].sum() if cases else unknown.sum()),
            name=reading.header[reading.origin],
            which="" if cases else Message(": {labels}", labels=labels),
        )


def _took_origin(reading: Reading, column: int) -> Reading:
    took = "took {name!r} to tell local cases from imported; {key.origin} confirms it"
    return replace(reading, origin=column).noting("took-origin", took, name=reading.header[column])


def _unrelated(table: Table, count: int, imported: int, decimal: str | None) -> Message | None:
    """Returns the reason, if any, why the column cannot be a part of the counts."""
    try:
        counts, imports = (
            quietly(parse_numbers, table.cells[:, at], table.lines, table, decimal) for at in (count, imported)
        )
    except DataError:  # an error in the counts is reported later, when they are read
        return Message("does not hold numbers")
    over = imports > np.maximum(counts, 0)
    return Message("is more than the count on line {line}", line=table.lines[over.argmax()]) if over.any() else None
