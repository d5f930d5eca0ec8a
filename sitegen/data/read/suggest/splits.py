"""The columns of labels or codes that tell apart the rows of one date. They are named, and their cells never are."""

from collections.abc import Iterator

import numpy as np

from sitegen.basics.arrays import Indices
from sitegen.basics.notices import Notice
from sitegen.data.read.formats.cells import each_distinct
from sitegen.data.read.layout.columns import MOST_GROUPS, cell_numbers, row_numbers
from sitegen.data.read.layout.observations import Described
from sitegen.data.read.layout.places import FEWEST_PER_PLACE
from sitegen.data.read.reading import Reading
from sitegen.data.read.suggest.dates import looks_like_a_date, mostly
from sitegen.data.read.suggest.profiles import NUMBER, SAMPLE, Profile, profiles
from sitegen.data.read.suggest.vocabulary import CASE_ID, MEASURES, NO_VALUE, PERSONAL, PLACE, subjects

SHARED = 0.8  # of the rows must have a label that recurs; names and addresses have a long tail of rare ones
FEW_CODES = 30  # short numbers in a line list; more of them are ages or the like
LONG_CODE = 3  # digits


def splitting(columns: list[Profile], rows: Indices, cell: Indices, of_people: bool) -> list[int]:
    """The columns of recurring labels or codes in which some of the `rows` of one `cell` differ."""
    cell = cell_numbers(cell)
    return [
        column.at
        for column in columns
        if _holds_groups(column, of_people) and cell_numbers(cell, column.cells[rows]).max() > cell.max()
    ]


def merging_doubts(described: Described, reading: Reading) -> Iterator[Notice]:
    """Warns of rows that were added into one series though they may be of several places."""
    table, source = described.table, reading.source
    placed = reading.territory or source.territory or source.only or described.ids is not None
    if placed or source.duplicates != "sum" or source.values.is_sample or reading.layout == "territories across":
        return
    totalled = {at for at, _ in reading.totals}  # their groups were left out, and not added
    columns = profiles(table, [at for at in reading.free if at not in totalled])
    rows = np.arange(len(table.lines))
    cell = row_numbers(table, reading.dating) if reading.dating else np.zeros_like(rows)
    if found := splitting(columns, rows, cell, of_people=reading.layout == "cases"):
        yield Notice(
            "added-into-one",
            "rows that differ in {names} were added up as one territory; if a column holds places, name it under "
            "{key.territory}, and if not, {key.only} names the one area and confirms it",
            names=table.names(found),
        )


def _holds_groups(column: Profile, of_people: bool) -> bool:
    labels = [label for label in set(column.sample) if not NO_VALUE.fullmatch(label) or label[:1].isalnum()]
    if not labels or len(labels) > (MOST_GROUPS if of_people else SAMPLE / 2):
        return False
    if of_people and (PERSONAL.search(column.key) or CASE_ID.fullmatch(column.key)):
        return False
    if mostly([looks_like_a_date(label) for label in labels]):
        return False
    sizes = np.bincount(each_distinct(column.cells)[0])
    if sizes[sizes >= (FEWEST_PER_PLACE if of_people else 2)].sum() < SHARED * sizes.sum():
        return False
    if PLACE.search(column.key) or not mostly([NUMBER.fullmatch(label) for label in labels]):
        return True
    if not mostly([label.isdecimal() for label in labels]) or subjects(column.name) & {*MEASURES, "population"}:
        return False
    # Codes have one length. Short ones are told from counts by being few, or in a table, by coming equally often.
    if len(set(map(len, labels))) == 1 and len(labels[0]) >= LONG_CODE:
        return True
    return len(labels) <= FEW_CODES if of_people else bool(np.median(sizes) >= SHARED * sizes.max())
