"""Observations as a series: a row for each territory, and a column for each date as the file writes it."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from sitegen.basics import limits
from sitegen.basics.arrays import Floats, Indices
from sitegen.basics.notices import Notice, notify, quietly
from sitegen.basics.wording import some
from sitegen.data.read.cumulation import new_from_cumulative
from sitegen.data.read.dates.days import Days
from sitegen.data.read.dates.timeline import calendar
from sitegen.data.read.formats.cells import Cells, each_distinct
from sitegen.data.read.formats.table import column_key
from sitegen.data.read.layout.beside import with_beside
from sitegen.data.read.layout.columns import numbers_in
from sitegen.data.read.layout.duplicates import to_grid
from sitegen.data.read.layout.observations import Observations
from sitegen.errors import DataError
from sitegen.model.series import Series


@dataclass(frozen=True)
class Placed:
    """Observations, and where each lies in the grid."""

    seen: Observations
    ids: Cells
    dates: Days
    step: int
    territory: Indices  # the row of each observation
    cell: Indices  # its place in the flattened grid
    respell: Callable[[str], str]  # turns a code into its id

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.ids), len(self.dates)

    @cached_property
    def latest(self) -> Indices:
        """For each territory, the row of the table that has its latest date."""
        return self.seen.row[pd.Series(self.seen.day).groupby(self.territory).idxmax().to_numpy()]

    @property
    def blocks(self) -> list[str]:
        """The territories in the file's order, if each has its own block of rows."""
        spans = pd.Series(self.seen.row).groupby(self.territory).agg(["min", "max"]).sort_values("min")
        apart = (spans["min"].to_numpy()[1:] > spans["max"].to_numpy()[:-1]).all()
        return list(self.ids[spans.index]) if apart else []

    def last_cell(self, dates: Days) -> tuple[int, int] | None:
        """The row of the last line's value and its column among `dates`, if they have it."""
        last = np.flatnonzero(self.seen.row == self.seen.row.max())[-1]
        column = np.flatnonzero(dates == self.seen.day[last])
        return (int(self.territory[last]), int(column[0])) if len(column) else None


def place(seen: Observations, respell: Callable[[str], str]) -> Placed:
    dates, step = calendar(seen.day, seen.lines, seen.table.name)
    index, codes = each_distinct(seen.territory)
    limits.check_shape(seen.table.name, len(codes), len(dates) * step)
    order, ids = pd.factorize(np.array([respell(code) for code in codes], dtype=object), sort=True)
    if alike := _spelled_alike(ids):
        notice = Notice(
            "spelled-alike",
            "{ids} differ only in case, spacing or a final dot, and were kept apart; "
            "if they are one place, spell them alike or join them with {key.codes}",
            ids=some(alike, 5),
        )
        notify(notice.about(seen.table.name))
    territory = order[index]
    cell = territory * len(dates) + (seen.day - dates[0]).astype(int) // step
    return Placed(replace(seen, territory=ids[territory]), ids, dates, step, territory, cell, respell)


def as_series(placed: Placed) -> tuple[Series, int]:
    """Returns the series, and how many observations were left out as parts of totals."""
    seen, source = placed.seen, placed.seen.source
    grid, withheld, parts, parts_of_totals = to_grid(seen, placed.cell, placed.shape)
    if np.isnan(grid).all() and not source.is_in_memory:
        raise DataError(f"{seen.table.name} has no counts: every one is blank")
    new = new_from_cumulative if source.cumulative else np.asarray
    ranged = (withheld[..., 1] > 0) & np.isfinite(withheld[..., 1])
    series = Series(
        new(grid),
        placed.step,
        source.cumulative,
        withheld=np.where(ranged[..., None], withheld, np.nan) if ranged.any() and not source.cumulative else None,
        ids=tuple(placed.ids),
        by_onset=seen.reading.by_onset,
        kind=source.values,
    )
    parts = {name: new(part) for name, part in parts.items()}
    return with_beside(series, parts, seen.reading, lambda at: new(_other_values(placed, at))), parts_of_totals


def _other_values(placed: Placed, column: int) -> Floats:
    """The numbers of another column, combined as the counts are."""
    seen = placed.seen
    sizes = numbers_in(seen.table.where(seen.row), column, seen.reading)
    given = replace(seen, value=sizes, withheld=np.zeros_like(seen.withheld), parts={})
    return quietly(to_grid, given, placed.cell, placed.shape).counts


def _spelled_alike(ids: Cells) -> list[str]:
    spellings: dict[str, list[str]] = {}
    for code in ids:
        spellings.setdefault(column_key(unicodedata.normalize("NFKC", code)).rstrip("."), []).append(repr(code))
    return [" and ".join(alike) for alike in spellings.values() if len(alike) > 1]
