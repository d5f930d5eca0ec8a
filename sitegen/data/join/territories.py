"""A table with a row per territory: ids for a publisher's own labels, names and populations."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sitegen.basics.codes import code_key
from sitegen.basics.notices import Notice, Private, notify
from sitegen.basics.wording import some
from sitegen.config import Territories
from sitegen.data.read.suggest.numbers import parse_numbers
from sitegen.data.read.tables import Cells, Table, each_distinct, read_table, texts
from sitegen.errors import DataError


@dataclass(frozen=True)
class Gazetteer:
    table: Table
    source: Territories
    ids: Cells
    names: dict[str, str]
    populations: dict[str, float]

    @property
    def labels(self) -> list[str]:
        """Every id and label by which the counts may refer to a territory."""
        return [*self.ids, *(cell for name in self.source.match.values() for cell in texts(self.table.column(name)))]

    def identify(self, counts: Table, codes: dict[str, str]) -> tuple[Table, Cells]:
        """The rows of `counts` that match a territory here or in `codes`, and the id of each."""
        known = {code_key(code): new for code, new in codes.items()}
        for label, code in zip(_labels(self.table, list(self.source.match.values())), self.ids, strict=True):
            known.setdefault(label, code)
        labels = _labels(counts, list(self.source.match))
        ids = pd.Series(labels, dtype=object).map(known).fillna("").to_numpy(dtype=object)
        if (unknown := ids == "").any():
            rows = np.flatnonzero(unknown)[np.unique(labels[unknown], return_index=True)[1]]
            missing = some(
                [" ".join(texts(counts.cells[row, list(map(counts.position, self.source.match))])) for row in rows]
            )
            fields = {"file": counts.name, "table": self.table.name, "labels": Private(missing)}
            if unknown.all():
                raise DataError.of("no row of {file} matches {table}: it has {labels}", **fields)
            template = "{file}: left out rows that {table} gives no id for, the first on line {line}: {labels}"
            notify(Notice("rows-with-no-id", template, line=int(counts.lines[unknown.argmax()]), **fields))
        return counts.where(~unknown), ids[~unknown]


def _labels(table: Table, columns: list[str]) -> Cells:
    keys = []
    for column in columns:
        index, distinct = each_distinct(table.column(column))
        keys.append(np.array([code_key(cell) for cell in distinct], dtype=object)[index])
    return np.array(["\n".join(parts) for parts in zip(*keys, strict=True)], dtype=object)


def read_gazetteer(data: bytes, source: Territories) -> Gazetteer:
    """Where several rows share an id, as a country's provinces do, the first one describes it."""
    table = read_table(data, source, [source.id, *source.name, source.population or ""]).filtered(source)
    table = table.where(texts(table.column(source.id)) != "")
    ids = texts(table.column(source.id))
    names: dict[str, str] = {}
    populations: dict[str, float] = {}
    for code, *choices in zip(ids, *(texts(table.column(name)) for name in source.name), strict=True):
        names.setdefault(code, next(filter(None, choices), "").removesuffix(source.name_suffix))
    if source.population:
        sizes = parse_numbers(table.column(source.population), table.lines, table, source.decimal)
        populations = dict(zip(ids[::-1], sizes[::-1].tolist(), strict=True))
    return Gazetteer(table, source, ids, names, populations)
