"""Columns that split the count of a territory and date into parts, and whether those parts may be added up."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Floats, Indices
from sitegen.basics.privacy import private
from sitegen.basics.wording import some
from sitegen.data.read.layout.columns import cell_numbers, first_rows
from sitegen.data.read.suggest.vocabulary import PLACE, measure
from sitegen.data.read.tables import Cells, Table, column_key, texts

MOST_GROUPS = 200  # a column with more values than this is not a breakdown by age or sex
MOST_CELLS = 2000  # this many territory-dates are enough to see whether some groups add up to another
FEWEST_SUMS = 5  # the sums must agree at this many different values, to rule out a coincidence


def overlap(cell: Indices, group: Indices, value: Floats, labels: Cells) -> str:
    """Returns a phrase such as "'confirmed' equals 'local' + 'imported'" if that nearly always holds, or else ""."""
    if len(labels) < 3:
        return ""
    shared = np.flatnonzero((np.bincount(cell) > 2) & (np.bincount(cell, value) > 0))
    if len(shared) < FEWEST_SUMS:
        return ""
    row = np.full(cell.max() + 1, -1)
    shared = shared[:: len(shared) // MOST_CELLS + 1]
    row[shared] = np.arange(len(shared))
    parts, taken = np.zeros((len(shared), len(labels))), row[cell] >= 0
    np.add.at(parts, (row[cell[taken]], group[taken]), value[taken])
    # Row j of the inverse is the regression of group j on the rest. The small ridge keeps an exact sum invertible.
    gram = parts.T @ parts
    inverse = np.linalg.inv(gram + np.diag(1e-9 * gram.diagonal() + 1e-9))
    for signs in np.rint(inverse / inverse.diagonal()[:, None]):
        if np.abs(signs).max() > 1 or np.count_nonzero(signs) < 3:
            continue
        sides = sorted((signs > 0, signs < 0), key=np.count_nonzero)
        one, other = (parts[:, side].sum(axis=1) for side in sides)
        counted = (one > 0) | (other > 0)
        if len(np.unique(one)) >= FEWEST_SUMS and (one == other)[counted].mean() > 0.9:
            return " equals ".join(private(" + ".join(map(repr, labels[side]))) for side in sides)
    return ""


def different_measures(labels: Cells) -> str:
    """Returns a phrase for a message if the labels name different measures, such as `cases` and `deaths`, or ""."""
    kinds = {label: kind for label in labels if (kind := measure(label))}
    return f"{private(some(list(map(repr, kinds))))} are different measures" if len(set(kinds.values())) > 1 else ""


def namesakes(table: Table, territory: Sequence[int], spare: Sequence[int]) -> int | None:
    """Finds a column of wider areas, such as provinces, which shows that some territories only share a name.

    Most names must lie in one wider area, and some in several.
    """
    for at in spare:
        if not PLACE.search(column_key(table.header[at])):
            continue
        place = cell_numbers(*(table.cells[:, column] for column in territory))
        first = first_rows(cell_numbers(place, table.cells[:, at]))
        pairs = pd.DataFrame({"place": place[first], "wider": texts(table.cells[first, at])})
        pairs = pairs[(pairs.wider != "") & (texts(table.cells[first, territory[-1]]) != "")]
        if pairs.empty or pairs.wider.nunique() > pairs.place.nunique():
            continue
        shared = pairs.place.duplicated(keep=False) & pairs.wider.duplicated(keep=False)
        if shared.any() and (pairs.place.value_counts() == 1).mean() >= 0.5:
            return at
    return None


def total_among(ids: list[str], counts: Floats) -> frozenset[str]:
    """Finds any territory that is exactly the sum of all the others (three or more) on every date with no blank."""
    whole = counts[:, np.isfinite(counts).all(axis=0) & counts.any(axis=0)]
    if np.count_nonzero(whole.any(axis=1)) < 4 or whole.shape[1] < 3:
        return frozenset()
    return frozenset(ids[row] for row in np.flatnonzero((2 * whole == whole.sum(axis=0)).all(axis=1)))
