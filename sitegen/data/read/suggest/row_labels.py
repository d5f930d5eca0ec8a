"""Which column names the rows of a table that has a column for each date."""

import numpy as np

from sitegen.data.read.formats.table import Table
from sitegen.data.read.layout.columns import number_cells
from sitegen.data.read.reading import Reading
from sitegen.data.read.suggest.dates import mostly
from sitegen.data.read.suggest.footers import HIDDEN, SLACK
from sitegen.data.read.suggest.profiles import NUMBER, Profile, profiles
from sitegen.data.read.suggest.vocabulary import LOOSELY_A_PLACE, MEASURES, PLACE, subjects

MOST_SUMMED = 50  # rows that are enough to tell a column of their totals


def naming_rows(table: Table, reading: Reading) -> list[Profile]:
    """The columns that may hold the territories. Beside labels that tell the rows apart, numbers must be like codes."""
    free = profiles(table, reading.free)
    numeric = [column for column in free if mostly([NUMBER.fullmatch(cell) for cell in column.sample if cell])]
    unfit = [column for column in numeric if _sums_its_row(column, reading.across)]
    if any(not column.repeats and column.is_label for column in free):
        unfit += [column for column in numeric if not _may_be_codes(column)]
    return [column for column in free if column not in unfit]


def _sums_its_row(column: Profile, across: tuple[int, ...]) -> bool:
    top = column.table.where(np.arange(min(len(column.table.lines), MOST_SUMMED)))
    cells = [number_cells(top, at) for at in (column.at, *across)]
    for mark in ".,":
        stated, *parts = (each.values(mark)[each.index] for each in cells)
        total = np.nansum(parts, axis=0)
        hidden = sum(np.isnan(part) & (top.cells[:, at] != "") for part, at in zip(parts, across, strict=True))
        over = stated - total
        if mostly(((-SLACK * total <= over) & (over <= SLACK * total + HIDDEN * hidden))[total > 0].tolist()):
            return True
    return False


def _may_be_codes(column: Profile) -> bool:
    """Whether it is named so, or its numbers all differ and have one length or rise, as sizes and means would not."""
    kinds, codes = subjects(column.name), list(filter(None, column.sample))
    if PLACE.search(column.key) or LOOSELY_A_PLACE.search(column.key):
        return True
    if kinds & {*MEASURES, "population"} or column.has_decimals or len(set(codes)) < len(codes):
        return False
    return "code" in kinds or len(set(map(len, codes))) == 1 or bool((np.diff(column.numbers) > 0).all())
