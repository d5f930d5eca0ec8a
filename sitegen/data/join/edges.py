"""Pairs of neighbours, given by their codes."""

from collections.abc import Iterable, Sequence

import numpy as np

from sitegen.basics.arrays import Indices
from sitegen.basics.codes import Spellings, with_near_matches
from sitegen.basics.notices import Notice, notify
from sitegen.config import TableSource
from sitegen.data.read.tables import read_table, texts
from sitegen.errors import DataError


def read_pairs(data: bytes, source: TableSource, ids: Sequence[str]) -> list[tuple[str, str]]:
    table = read_table(data, source, ()).filtered(source)
    known, cells = Spellings(ids), texts(table.cells)
    matches = [sum(map(bool, map(known.find, column))) for column in cells.T]
    columns = np.flatnonzero(matches) if len(matches) > 2 else np.arange(len(matches))
    if len(columns) != 2:
        raise DataError(f"{table.name} has {len(columns)} columns of territory ids; it needs two, under a header")
    header, cells = [table.header[at] for at in columns], cells[:, columns]
    if all(map(known.find, header)) and not any(code.islower() and code not in ids for code in header):
        raise DataError(
            f"{table.name}, line {table.header_line}: this is a pair of territories; add a header such as from,to"
        )
    if (blank := (cells == "").any(axis=1)).any():
        raise DataError(f"{table.name}, line {table.lines[blank.argmax()]}: a pair needs two territories")
    return [(first, second) for first, second in cells]


def to_indices(pairs: Iterable[Sequence[str]], ids: Sequence[str]) -> tuple[Indices, str]:
    """Returns each pair of known territories once, and a description of any unknown codes."""
    known, position = Spellings(ids), {code: at for at, code in enumerate(ids)}
    edges: set[tuple[int, int]] = set()
    unknown: set[str] = set()
    for pair in pairs:
        first, second = (position.get(known.find(code) or "", -1) for code in pair)
        unknown.update(code for code, at in zip(pair, (first, second), strict=True) if at < 0)
        if first != second and min(first, second) >= 0:
            edges.add((min(first, second), max(first, second)))
    described = with_near_matches(sorted(unknown), {}, {code: code for code in ids})
    return np.array(sorted(edges), dtype=np.intp).reshape(-1, 2), described


def known_edges(pairs: Iterable[Sequence[str]], ids: Sequence[str]) -> Indices:
    """A file of neighbours may cover more territories than the counts do, but it must have some in common."""
    edges, unknown = to_indices(pairs, ids)
    if unknown and not len(edges):
        raise DataError(f"no pair of neighbours has counts for both: unknown are {unknown}")
    if unknown:
        notify(Notice("unknown-neighbours", "neighbours with no counts were ignored: {codes}", codes=unknown))
    return edges
