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
    listed: Collection[str] = ()  # all the places that there are, as boundaries give them
    confirmed: Collection[str] = ()
    advice: str = "name it under `names` or `codes`"


def only_known(
    table: Table, reading: Reading, source: Counts, known: Known, left_out: dict[str, int], warnings: list[str]
) -> tuple[Table, Reading]:
    """Without the rows of any other label. Where nothing lists the places of a line list, and in a table of counts,
    a label that many rows share is taken for one, since it cannot describe a person."""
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
    """In a short file, half as many rows as the usual row's label has are enough."""
    return np.asarray(rows >= np.clip(np.median(rows[index]) / 2, FEWEST_SHARING, FEWEST_PER_PLACE))
