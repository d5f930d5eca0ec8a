"""Values that are not counts: percent signs, limits such as `<0.1`, and samples in which nothing was detected."""

import re

import numpy as np

from sitegen.basics.arrays import Floats, Indices
from sitegen.config import Counts
from sitegen.data.read.suggest.vocabulary import NO_COUNT
from sitegen.data.read.tables import Cells, Table, column_key, each_distinct, parse_numbers
from sitegen.model.kinds import Kind

BELOW = re.compile(r"\s*(?:<=?|≤)\s*(?=[\d.,])")
LIMIT = r"lo[dq]|llo[dq]|[mr]?dl|l[dq]|bg|nwg"  # of detection or of quantification, in English, French and German
NON_DETECT = re.compile(
    rf"(<|≤|below|b)? ?({LIMIT})|n\.? ?d\.?|(non|not|un)[ -]?detect\w*|neg(ative)?|undetermined", re.I
)
PLAINLY_A_SAMPLE = re.compile(r"(<|≤|below)? ?l?lo[dq]|(non|not|un)[ -]?detect\w*", re.I)
MOST_PEOPLE = 1e10
SET_KIND = "set `kind` (--kind) to rate, percent, proportion or concentration"


def parse_measurements(
    cells: Cells, lines: Indices, table: Table, source: Counts, column: str
) -> tuple[Floats, Floats]:
    """Returns the values and their bounds, as in `Observations`. A non-detect is 0, bounded by any stated limit."""
    index, distinct = each_distinct(cells)
    samples = source.values.is_sample
    below = np.array([isinstance(cell, str) and bool(BELOW.match(cell)) for cell in distinct], dtype=bool)[index]
    plain = np.array([bare(cell, samples) for cell in distinct], dtype=object)[index]
    values = parse_numbers(plain, lines, table, source.decimal, column, whole=False)
    if source.values.whole == 1:
        values = values / np.array([100 if str(cell).strip().endswith("%") else 1 for cell in distinct])[index]
    ranges = np.column_stack([np.zeros(len(values)), np.where(below, np.nan_to_num(values), 0)])
    return np.where(below, 0 if samples else np.nan, values), ranges


def bare(cell: object, samples: bool) -> object:
    """Strips a cell of its percent sign or its `<`. If the values are `samples`, a word for a non-detect becomes 0."""
    if not isinstance(cell, str):
        return cell
    if samples and NON_DETECT.fullmatch(cell.strip()):
        return 0.0
    return cell.strip().removesuffix("%")[len(mark[0].lstrip()) if (mark := BELOW.match(cell)) else 0 :]


def why_no_counts(values: Floats, cells: Cells, name: str) -> str:
    """Returns the reason to think that the values are not counts, or "" if there is none."""
    given = values[np.isfinite(values) & (values != 0)]
    if 2 * (given % 1 != 0).sum() > len(given):
        return "most values are not whole numbers"
    if (given > MOST_PEOPLE).any():
        return "some values are larger than any population"
    if any(PLAINLY_A_SAMPLE.fullmatch(str(cell).strip()) for cell in each_distinct(cells)[1]):
        return "some values are marked as not detected"
    return f"the column is called {name!r}" if NO_COUNT.search(column_key(name)) else ""


def beyond_the_whole(values: Floats, kind: Kind) -> list[str]:
    whole, other = kind.whole, kind.beyond_the_whole
    if not (values > whole).any():
        return []
    return [f"some values are above {whole}, which a {kind} cannot be; R is the same, but `kind` may be {other}"]


def lacking_denominators(values: Floats, denominator: Floats, are_counts: bool) -> list[str]:
    """Warns of counts with no denominator. A territory that never has one keeps its plain counts, with no warning."""
    lacking = (values > 0) & ~(denominator > 0) & np.isfinite(denominator).any(axis=1, keepdims=True)
    if not (are_counts and lacking.any()):
        return []
    return [f"{lacking.sum():,} counts have a `denominator` that is blank or not above 0, and tell nothing of R"]


def of_replicates(values: Floats, limits: Floats, cell: Indices, shape: tuple[int, int]) -> tuple[Floats, Floats]:
    """Returns one value for each territory and day, and the limit of each non-detect (otherwise 0).

    Replicates share the error of their sample, so they count as one: their geometric mean, in which a non-detect is
    half of its limit, or of the territory's lowest detection. `cell` indexes the flattened grid.
    """
    values, limits, cell = values[values >= 0], limits[values >= 0], cell[values >= 0]
    size, row, lowest = shape[0] * shape[1], cell // shape[1], np.full(shape[0], np.inf)
    np.minimum.at(lowest, row[values > 0], values[values > 0])
    filled = np.where(values > 0, values, np.where(limits > 0, limits, lowest[row]) / 2)
    taken, grid, stated = np.bincount(cell, minlength=size), np.full(size, np.nan), np.zeros(size)
    grid[cell], detected = values, np.bincount(cell, values > 0, size) > 0
    several = detected & (taken > 1)
    grid[several] = np.exp(np.bincount(cell, np.log(filled), size)[several] / taken[several])
    np.maximum.at(stated, cell, limits)
    return grid.reshape(shape), np.where(detected, 0, stated).reshape(shape)
