"""A header and rows of cells, each row with its line number; and several such tables as one."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from sitegen.basics import limits
from sitegen.basics.arrays import Flags, Indices
from sitegen.basics.codes import among, text
from sitegen.basics.notices import Message, Private
from sitegen.basics.wording import some, suggestion
from sitegen.config import Filtered
from sitegen.data.read.formats.cells import Cells, Column, Grid, each_distinct, objects
from sitegen.data.read.formats.lines import run_on
from sitegen.errors import DataError

SEPARATORS = re.compile(r"[\s_-]+")
FEW = 20  # a column with at most this many values holds labels, which a message may list, however short the table


def column_key(name: object) -> str:
    return SEPARATORS.sub(" ", text(name).casefold())


class Part(NamedTuple):
    """A file or a sheet among those that make up a table."""

    after: int  # its rows are those after this line
    captions: tuple[str, ...] = ()  # what is written around it: titles, and the names of its sheet and its file


@dataclass(frozen=True)
class Table:
    name: str
    header: list[str]
    cells: Any  # a `Grid`; an array of objects is made into one
    lines: Indices
    delimiter: str = ""
    header_line: int = 1
    notes: tuple[str, ...] = ()  # short phrases for what was decided: the sheet, the encoding, rows skipped
    unread_sheets: Message | None = None  # names the other sheets, if the user did not choose this one
    dropped: tuple[tuple[str, int], ...] = ()  # the rows taken out as footers or by a filter, and how many
    parts: tuple[Part, ...] = (Part(0),)

    def __post_init__(self) -> None:
        object.__setattr__(self, "cells", Grid.of(self.cells))

    def noting(self, *notes: str) -> "Table":
        return replace(self, notes=(*notes, *self.notes))

    def captioned(self, *captions: str) -> "Table":
        return replace(self, parts=tuple(Part(part.after, (*part.captions, *captions)) for part in self.parts))

    def part_of_each_row(self) -> Indices:
        return np.searchsorted([part.after for part in self.parts[1:]], np.asarray(self.lines))

    def each_part(self) -> Iterator[tuple[Indices, "Table"]]:
        """Yields the rows of each file or sheet, and the table that they make."""
        owners = self.part_of_each_row()
        for number, part in enumerate(self.parts):
            rows = np.flatnonzero(owners == number)
            yield rows, replace(self if len(self.parts) == 1 else self.where(rows), parts=(part,))

    def without(self, column: int) -> "Table":
        kept = [at for at in range(len(self.header)) if at != column]
        return replace(self, header=[self.header[at] for at in kept], cells=self.cells.only(kept))

    def find(self, column: str) -> int | None:
        found = [i for i, name in enumerate(self.header) if column_key(name) == column_key(column)]
        exact = [i for i in found if self.header[i] == column]
        if len(found) > 1 and len(exact) != 1:
            raise DataError(f"{self.name} has more than one column called {column!r}")
        return next(iter(exact or found), None)

    def position(self, column: str) -> int:
        found = self.find(column)
        if found is None:
            hint = suggestion(column, filter(None, self.header), Private)  # a file with no header has a row there
            raise DataError.of("{name} has no column {column!r}{hint}", name=self.name, column=column, hint=hint)
        return found

    def names(self, columns: Iterable[int]) -> str:
        """Lists the names of these columns for a message."""
        return some([repr(self.header[at]) for at in columns])

    def column(self, name: str) -> Cells:
        return self.cells[:, self.position(name)]

    def where(self, keep: Flags | Indices) -> "Table":
        return replace(self, cells=self.cells.where(keep), lines=self.lines[keep])

    def filtered(self, source: Filtered) -> "Table":
        keep = self.matching(source)
        kept = (self.matching(source.model_copy(update={"exclude": {}})) if source.exclude else keep).sum()
        dropped = (
            (f"rows that `filter` does not keep by {some(list(map(repr, source.filter)))}", int(len(keep) - kept)),
            (f"rows that `exclude` drops by {some(list(map(repr, source.exclude)))}", int(kept - keep.sum())),
        )
        return replace(self.where(keep), dropped=(*self.dropped, *dropped))

    def holding(self, rules: Mapping[str, Sequence[str]]) -> Flags:
        """Flags the rows that have one of the values in any of the columns."""
        found = np.zeros(len(self.cells), dtype=bool)
        for column, values in rules.items():
            index, distinct = each_distinct(self.column(column))
            found |= np.array(among(distinct, values), dtype=bool)[index]
        return found

    def matching(self, source: Filtered) -> Flags:
        keep = np.ones(len(self.cells), dtype=bool)
        for rules, wanted in ((source.filter, True), (source.exclude, False)):
            for column, values in rules.items():
                keep &= self.holding({column: values}) == wanted
                if not keep.any():
                    index, distinct = each_distinct(self.column(column))
                    labels = getattr(source, "rows", None) != "cases" and len(distinct) <= max(len(index) / 2, FEW)
                    held = Message(
                        ", which holds {cells}", cells=Private(some([repr(text(cell)) for cell in distinct]))
                    )
                    template = "{name} has no row left after the filter on {column!r}{held}"
                    raise DataError.of(template, name=self.name, column=column, held=held if labels else "")
        return keep


def stacked(parts: Iterable[tuple[str, Table]], name: str, kind: str) -> Table:
    """Stacks files or sheets into one table. Only a column whose name starts with a digit may be missing from some."""
    labels: list[str] = []
    tables: list[Table] = []
    header: dict[tuple[str, int], str] = {}
    height = 0
    for label, table in parts:
        labels.append(label)
        tables.append(table)
        keys = _keys(table)
        if odd := sorted(key for key, _ in set(keys) ^ set(_keys(tables[0])) if not key[:1].isdigit()):
            raise DataError.of(
                "{name}: {labels[0]} and {labels[1]} cannot be read as one table, because only one has the column "
                "{odd}; give them the same header, or list the {kind} to read",
                name=name,
                labels=(labels[0], label),
                odd=Private(some([repr(key) for key in odd], 3)),
                kind=kind,
            )
        for key, written in zip(keys, table.header, strict=True):
            header.setdefault(key, written)
        height += len(table.cells)
        limits.check(name, height * len(header), limits.TABLE_CELLS, "cells")
    if len(tables) == 1:
        return tables[0]
    held = [dict(zip(_keys(table), table.cells.columns, strict=True)) for table in tables]
    blanks = [Column([(np.zeros(len(table.cells), dtype=np.intp), objects([""]))]) for table in tables]
    columns = [Column.joined(has.get(key, blank) for has, blank in zip(held, blanks, strict=True)) for key in header]
    notes = dict.fromkeys(note for table in tables for note in table.notes)
    return Table(
        name,
        list(header.values()),
        Grid(columns, height),
        run_on([table.lines for table in tables], labels),
        tables[0].delimiter if len({table.delimiter for table in tables}) == 1 else "",
        tables[0].header_line,
        (f"{len(tables)} {kind} as one table ({some(labels, 4)})", *notes),
        parts=tuple(
            Part(int(before) + part.after, part.captions)
            for table, before in zip(
                tables, np.cumsum([0, *(int(table.lines[-1]) for table in tables[:-1])]), strict=True
            )
            for part in table.parts
        ),
    )


def _keys(table: Table) -> list[tuple[str, int]]:
    """Each column's name, and how many before it have that name too."""
    seen: dict[str, int] = {}
    keys = []
    for key in map(column_key, table.header):
        seen[key] = seen.get(key, -1) + 1
        keys.append((key, seen[key]))
    return keys
