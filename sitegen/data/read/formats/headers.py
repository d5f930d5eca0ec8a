"""What a header says of the rows under it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sitegen.data.read.formats.cells import Column, Grid, objects
from sitegen.data.read.formats.table import Table


@dataclass(frozen=True)
class Headings:
    """The upper row of a header of two, where each heading stands over the same columns and so labels a row."""

    role: str  # the name of the new column that holds them
    labels: list[str]
    fixed: list[int]  # the columns under no heading
    columns: dict[str, list[int]]  # for each name, its column under each heading

    def unfolded(self, table: Table) -> Table:
        height = len(table.cells) * len(self.labels)
        row, label = np.divmod(np.arange(height), len(self.labels))
        columns = [
            *(Column.of(table.cells[row, at]) for at in self.fixed),
            Column([(label, objects(self.labels))]),
            *(Column.of(table.cells[:, positions].ravel()) for positions in self.columns.values()),
        ]
        header = [*(table.header[at] for at in self.fixed), self.role, *self.columns]
        return replace(table, header=header, cells=Grid(columns, height), lines=table.lines[row])


@dataclass(frozen=True)
class Header:
    line: int
    last_line: int  # the table's rows come after it
    rows: list[list[Any]]  # the header's rows as written, to recognise them if they are repeated further down
    names: list[str]
    headings: Headings | None = None
    titles: tuple[str, ...] = ()  # the text above it
    notes: tuple[str, ...] = ()  # as those of a `Table`
