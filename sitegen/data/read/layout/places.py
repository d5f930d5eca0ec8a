"""Which labels in a column of territories may be published. A stray cell there may be somebody's address."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from sitegen.arrays import Flags, Indices
from sitegen.codes import named_among
from sitegen.config import Counts
from sitegen.data.read.layout.line_lists import FEWEST_PER_PLACE
from sitegen.data.read.layout.observations import territories
from sitegen.data.read.reading import Reading
from sitegen.data.read.tables import Table, each_distinct
from sitegen.errors import DataError
from sitegen.privacy import private
from sitegen.wording import some

FEWEST_SHARING = 3  # rows, however short the file


@dataclass(frozen=True)
class Known:
    listed: Collection[str] = ()  # the full list of places, from the boundaries or a table of territories
    confirmed: Collection[str] = ()
    advice: str = "name it under `names` or `codes`"


def only_known(
    table: Table, reading: Reading, source: Counts, known: Known, left_out: dict[str, int], warnings: list[str]
) -> tuple[Table, Reading]:
    """Removes the rows whose territory is not known.

    A label that many rows share is unlikely to describe one person. It therefore counts as known in a table of counts,
    and in a line list none of whose labels is listed.
    """
    if not reading.territory:
        return table, reading
    index, labels = each_distinct(territories(table, reading, source))
    rows, listed = np.bincount(index), np.array(named_among(labels, known.listed))
    safe = listed | named_among(labels, known.confirmed) | (labels == "")
    if reading.layout == "dates across":
        safe |= len(reading.across) >= FEWEST_SHARING
    elif reading.layout != "cases" or not listed.any():
        safe |= _shared(rows, index)
    if safe.all():
        return table, reading
    keep, column = safe[index], " and ".join(repr(table.header[at]) for at in reading.territory)
    problem = (
        f"{(~keep).sum():,} rows whose {column} is no known territory, on line {some(table.lines[~keep].tolist(), 5)}: "
        f"{private(some(list(map(repr, labels[~safe]))))}; if one is a place that may be published, {known.advice}"
    )
    if listed.any() or keep.mean() >= 0.5:
        warnings.append(f"{table.name}: left out {problem}")
        left_out["rows with no known territory"] = int((~keep).sum())
        return table.where(keep), reading
    if reading.layout != "cases":
        raise DataError(f"{table.name} has {problem}")
    warnings.append(f"{table.name} is counted as one area, because it has {problem}")
    return table, replace(reading, territory=())


def _shared(rows: Indices, index: Indices) -> Flags:
    """Flags the labels with enough rows: half as many as the median row's label has, but between 3 and 10."""
    return np.asarray(rows >= np.clip(np.median(rows[index]) / 2, FEWEST_SHARING, FEWEST_PER_PLACE))
