"""Rows of a line list that may not each be a case. The warnings name columns and lines, and never a value."""

from collections.abc import Iterator

import numpy as np

from sitegen.basics.privacy import private
from sitegen.data.read.layout.columns import sample
from sitegen.data.read.reading import Reading
from sitegen.data.read.suggest.vocabulary import CASE_ID, NO_DATE, RULED_OUT, STATUS
from sitegen.data.read.tables import Table, column_key, each_distinct, texts

MOST_IDS = 1_000_000  # rows; in a longer list, a string for each id would take too much memory


def case_warnings(table: Table, reading: Reading) -> Iterator[str]:
    names = {at: column_key(name) for at, name in enumerate(table.header) if at not in reading.territory}
    ids = [at for at, name in names.items() if CASE_ID.fullmatch(name)]
    if ids and len(table.lines) <= MOST_IDS:
        yield from _repeated(table, min(ids, key=lambda at: not names[at].startswith("case")))
    for at, name in names.items():
        if STATUS.search(name) and any(RULED_OUT.fullmatch(column_key(cell)) for cell in set(sample(table, at))):
            yield (
                f"{table.header[at]!r} seems to mark some rows as no case, and they were counted; "
                "choose the rows with `filter` (--filter) or `exclude`"
            )


def _repeated(table: Table, column: int) -> Iterator[str]:
    index, distinct = each_distinct(table.cells[:, column])
    rows = np.bincount(index)
    shared = np.flatnonzero(rows > 1)
    shared = shared[[not NO_DATE.fullmatch(cell) for cell in texts(distinct[shared])]]  # a blank is no id
    if len(shared):
        one, other = table.lines[index == shared[0]][:2]
        yield (
            f"{(rows[shared] - 1).sum():,} of {private(f'{len(index):,}')} rows repeat an earlier "
            f"{table.header[column]!r}, as on "
            f"lines {one} and {other}; each was counted, so remove any that is the same case"
        )
