"""Which labels of territories may be published. One that few cases share may be somebody's name or address."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Flags, Indices
from sitegen.basics.codes import named_among
from sitegen.basics.notices import quietly, untyped
from sitegen.basics.privacy import private
from sitegen.basics.wording import some
from sitegen.config import Counts
from sitegen.data.read.layout.line_lists import FEWEST_PER_PLACE
from sitegen.data.read.layout.observations import observations, territories
from sitegen.data.read.reading import Reading
from sitegen.data.read.tables import Cells, Table, each_distinct
from sitegen.errors import DataError

FEWEST_SHARING = 3  # rows, however short the file
EVERY = "*"  # confirms every label
DAILY_TOTALS, TOTALS = "data/daily-totals.csv", "data/totals.csv"  # `sitegen totals` has checked the labels of these


@dataclass(frozen=True)
class Known:
    listed: Collection[str] = ()  # the full list of places, from the boundaries or a table of territories
    confirmed: Collection[str] = ()
    advice: str = 'list it in the atlas\'s `confirmed`, or set confirmed = "*" for all'
    published: Callable[[], Collection[str]] = tuple  # those that the site already has; slow, so asked last
    suppress_below: int = 0  # a hidden count is then taken as 1, so that a label's fate says nothing of it
    # Whether the file is yet to be looked at by its owner, so that a stray cell may be among a table's labels.
    for_git: bool = True


def only_known(
    table: Table, reading: Reading, source: Counts, known: Known, left_out: dict[str, int]
) -> tuple[Table, Reading]:
    """Removes the territories that are not known.

    A label that many cases share is unlikely to describe one person or one home. It therefore counts as known in a
    table of counts, and in a line list none of whose labels is listed.
    """
    in_header = reading.layout == "territories across"
    if not (reading.territory or in_header) or EVERY in known.confirmed:
        return table, reading
    header = np.array(table.header, dtype=object)[list(reading.across)]
    index, labels = each_distinct(header if in_header else territories(table, reading, source))
    listed = np.array(named_among(labels, known.listed))
    safe = listed | named_among(labels, known.confirmed) | (labels == "")
    safe |= len(labels) == 1 and reading.layout != "cases" and not known.for_git  # its owner has made it the atlas
    if not safe.all() and (reading.layout != "cases" or not listed.any()):
        shared = reading.layout != "long" or not known.for_git or _shared(index)
        safe |= shared & _of_many(table, reading, source, labels, known.suppress_below)
    if not safe.all():
        safe |= named_among(labels, known.published())
    if safe.all():
        return table, reading
    keep, column = safe[index], " and ".join(repr(table.header[at]) for at in reading.territory)
    which = (
        f"columns whose name is no known territory, on line {table.header_line}"
        if in_header
        else f"rows whose {column} is no known territory, on line {some(table.lines[~keep].tolist(), 5)}"
    )
    problem = (
        f"{(~keep).sum():,} {which}: {private(some(list(map(repr, labels[~safe]))))}; "
        f"if one is a place that may be published, {known.advice}"
    )
    if listed.any() or keep.mean() >= 0.5:
        untyped(f"{table.name}: left out {problem}")
        left_out[f"{'columns' if in_header else 'rows'} with no known territory"] = int((~keep).sum())
        if in_header:
            return table, replace(reading, across=tuple(np.compress(keep, reading.across).tolist()))
        return table.where(keep), reading
    if reading.layout != "cases":
        as_one = "add them up in one column" if in_header else 'set only = "all" and duplicates = "sum"'
        raise DataError(f"{table.name} has {problem}. With so few cases each, they may be people; if so, {as_one}")
    untyped(f"{table.name} is counted as one area, because it has {problem}")
    return table, replace(reading, territory=())


def _shared(index: Indices) -> Flags:
    """Flags the labels with enough rows: half as many as the median row's label has, but between 3 and 10."""
    rows = np.bincount(index)
    return np.asarray(rows >= np.clip(np.median(rows[index]) / 2, FEWEST_SHARING, FEWEST_PER_PLACE))


def _of_many(table: Table, reading: Reading, source: Counts, labels: Cells, below: int) -> Flags:
    """Flags the labels that have more than a handful of cases, or whose values are not numbers of cases.

    Where most labels of a table have only 0 and 1, each 1 may be a day of one person's illness, however many there are.
    """
    if not source.holds_counts or reading.vintage is not None:
        return np.ones(len(labels), dtype=bool)
    seen = quietly(observations, table, reading, source, None)
    values = np.fmax(np.nan_to_num(seen.value), np.maximum(seen.withheld[:, 0], seen.withheld[:, 1] > 0))
    if (values % 1).any():
        return np.ones(len(labels), dtype=bool)
    cases = pd.Series(values).groupby([seen.territory, seen.day]).sum()
    changes = cases.groupby(level=0).diff().groupby(level=0)
    never_fall = (changes.min() >= 0) & (changes.count() > 1)  # one rise is no sign
    if source.cumulative or (reading.layout != "cases" and never_fall.mean() > 0.5):  # its owner may not have said so
        cases = cases.groupby(level=0).cummax().groupby(level=0).diff().fillna(cases)
    total = cases.mask(cases.between(1, below - 1), 1).groupby(level=0).sum().reindex(labels, fill_value=0)
    ticks = cases.groupby(level=0).max().reindex(labels, fill_value=0) <= 1
    return np.asarray((total >= FEWEST_PER_PLACE) & ~(ticks & (reading.layout != "cases" and ticks.mean() > 0.5)))
