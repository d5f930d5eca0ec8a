"""Values that are not counts: percent signs, logarithms, limits such as `<0.1`, non-detects and replicates."""

import math
import re
from collections.abc import Callable

import numpy as np

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.config import Counts
from sitegen.data.read.formats.cells import Cells, each_distinct
from sitegen.data.read.numbers import LARGEST_MEASURED
from sitegen.errors import DataError

BELOW = re.compile(r"\s*(?:<=?|≤)\s*(?=[\d.,])")
LIMIT = r"lo[dq]|llo[dq]|[mr]?dl|l[dq]|bg|nwg"  # of detection or of quantification, in English, French and German
NON_DETECT = re.compile(
    rf"(<|≤|below|b)? ?({LIMIT})|n\.? ?d\.?|(non|not|un)[ -]?detect\w*|neg(ative)?|undetermined", re.I
)
BASES = {"10": 10, "2": 2, "e": math.e}


def as_measured(values: Floats, cells: Cells, undetected: Flags, source: Counts) -> tuple[Floats, Floats]:
    """Turns the numbers of the cells into values and their bounds. A non-detect is 0, bounded by any stated limit.

    `undetected` flags the cells that another column marks as non-detects. Their number, if any, is their limit.
    """
    (index, distinct), samples = each_distinct(cells), source.values.is_sample

    def where(holds: Callable[[str], object]) -> Flags:
        return np.array([isinstance(cell, str) and bool(holds(cell.strip())) for cell in distinct], dtype=bool)[index]

    if base := BASES.get(source.logarithm or ""):
        if (values > math.log(LARGEST_MEASURED, base)).any():
            raise DataError.of(
                "{file} has values that are too large to be logarithms; remove {key.logarithm}", file=source.filename
            )
        values = np.where(where(NON_DETECT.fullmatch) & samples, 0, float(base) ** values)
    if source.values.whole == 1:
        values = np.where(where(lambda cell: cell.endswith("%")), values / 100, values)
    below = where(BELOW.match) | undetected
    ranges = np.column_stack([np.zeros(len(values)), np.where(below, np.nan_to_num(values).clip(0), 0)])
    return np.where(below, 0 if samples else np.nan, values), ranges


def bare(cell: object, samples: bool) -> object:
    """Strips a cell of its percent sign or its `<`. If the values are `samples`, a word for a non-detect becomes 0."""
    if not isinstance(cell, str):
        return cell
    if samples and NON_DETECT.fullmatch(cell.strip()):
        return 0.0
    return cell.strip().removesuffix("%")[len(mark[0].lstrip()) if (mark := BELOW.match(cell)) else 0 :]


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
