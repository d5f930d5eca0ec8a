"""One value for each territory and date, however many rows the file has for it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sitegen.basics.arrays import Floats, Indices
from sitegen.basics.notices import Message, Notice, Private, notify
from sitegen.data.read.layout.beside import Parts
from sitegen.data.read.layout.columns import cell_numbers, first_rows, marked
from sitegen.data.read.layout.observations import Observations
from sitegen.data.read.measurements import of_replicates
from sitegen.errors import DataError

MOST_WITHHELD = 0.1  # a sum is used without its suppressed parts (`<5`) if they could add at most this fraction
# Many files have no row for 0. A group is taken to be missing only for a few dates after a count that rules out 0.
FEWEST_MISSED, MISSED_FOR = 20, 3


class Grid(NamedTuple):
    counts: Floats
    withheld: Floats  # as in `Observations`, with a last axis for the least and the most
    parts: Parts
    parts_of_totals: int  # how many observations were left out because a total row already includes them


class CollisionError(DataError):
    """Two observations are for one cell, and the reading does not say how to combine them."""

    def __init__(self, seen: Observations, cell: Indices, second: int) -> None:
        first = int(np.argmax(cell == cell[second]))
        self.seen, self.cell, self.pair = seen, cell, [first, second]
        self.problem = Message(
            "{file}, lines {lines}: {territory!r} has two counts for {counts}",
            file=seen.table.name,
            lines=f"{seen.lines[first]} and {seen.lines[second]}",
            territory=Private(seen.territory[first]),
            counts=Private(f"{seen.day[first]} ({seen.value[first]:.15g} and {seen.value[second]:.15g})"),
        )
        super().__init__(self.problem)


def to_grid(seen: Observations, cell: Indices, shape: tuple[int, int]) -> Grid:
    """Combines the observations into one value per territory and date. `cell` indexes the flattened grid."""
    source, added = seen.source, seen.reading.added
    if source.values.is_sample:
        samples, limits = of_replicates(seen.value, seen.withheld[:, 1], cell, shape)
        return Grid(samples, np.stack([0 * limits, limits], axis=2), {}, 0)
    size, given = shape[0] * shape[1], len(cell)
    empty = np.full(size, 0.0 if source.absent == "zero" and not source.cumulative else np.nan)
    empty[cell] = np.nan
    for total in seen.reading.totals:
        seen, cell = without_parts(seen, cell, *total)
    if added and source.duplicates == "error":  # labels are added up, which must not hide other rows
        labelled = cell_numbers(cell, *(seen.table.cells[seen.row, at] for at in added))
        if (again := first_rows(labelled)[labelled] != np.arange(len(cell))).any():
            raise CollisionError(seen, labelled, int(again.argmax()))
    adding = source.duplicates == "sum" or bool(added)
    withheld, ranged = np.zeros((*shape, 2)), seen.withheld[:, 1] > 0
    (np.add if adding else np.maximum).at(withheld.reshape(size, 2), cell[ranged], seen.withheld[ranged])
    if seen.reading.adds_groups:
        withheld.reshape(size, 2)[_lacking_a_group(seen, cell, shape), 1] = np.inf

    def laid_out(values: Floats) -> Floats:
        known, grid = np.isfinite(values), empty.copy()
        if adding:
            return _summed(values[known], cell[known], grid.reshape(shape), source.cumulative)
        grid[cell[known][::-1]] = values[known][::-1]
        if (differs := grid[cell[known]] != values[known]).any():
            raise CollisionError(replace(seen, value=values).where(known), cell[known], int(differs.argmax()))
        return grid.reshape(shape)

    grid = laid_out(seen.value)
    if adding and (short := np.isfinite(grid) & (withheld[..., 1] > 0)).any():
        lost = short & (withheld[..., 1] > MOST_WITHHELD * grid)
        withheld[lost] += grid[lost, None].clip(0)
        grid[lost] = np.nan
        notice = Notice(
            "sums-lack-parts",
            "{short:,} sums lack a part that is not a number; the {lost:,} that could be over {most:.0%} too low are "
            "not taken as counts",
            short=int(short.sum()),
            lost=int(lost.sum()),
            most=MOST_WITHHELD,
        )
        notify(notice.about(seen.table.name))
    withheld[np.isfinite(grid)] = 0
    return Grid(grid, withheld, {name: laid_out(part) for name, part in seen.parts.items()}, given - len(cell))


def _lacking_a_group(seen: Observations, cell: Indices, shape: tuple[int, int]) -> Indices:
    """The cells whose sum of groups may be far too low: a group is blank, or has no row just after many cases."""
    reading, column = seen.reading, seen.reading.group
    assert column is not None
    others = reading.no_group | {label for at, label in reading.totals if at == column}
    own = ~marked(seen.table, {column: others})[seen.row]
    seen, cell = seen.where(own), cell[own]
    group, blank = cell_numbers(seen.territory, seen.table.cells[seen.row, column]), np.isnan(seen.value)
    lacking = [cell[blank & (seen.withheld[:, 1] == 0) & np.isin(group, group[~blank])]]
    if reading.source.absent != "zero":
        keys, many = group * shape[1] + cell % shape[1], seen.value >= FEWEST_MISSED
        for later in range(1, MISSED_FOR + 1):
            missed = many & (cell % shape[1] + later < shape[1]) & ~np.isin(keys + later, keys)
            lacking.append(np.intersect1d(cell[missed] + later, cell))
    return np.concatenate(lacking)


def without_parts(seen: Observations, cell: Indices, column: int, label: str) -> tuple[Observations, Indices]:
    """Leaves out the other rows of each cell that has a row with this label, which is their total."""
    is_total = marked(seen.table, {column: frozenset({label})})[seen.row]
    keep = is_total | ~np.isin(cell, cell[is_total])
    return seen.where(keep), cell[keep]


def one_row_each(seen: Observations, cell: Indices, shape: tuple[int, int]) -> Observations:
    """The first observation of each cell, with the value that `to_grid` gives that cell."""
    grid, (cells, first) = to_grid(seen, cell, shape), np.unique(cell, return_index=True)
    return replace(
        seen.where(first),
        value=grid.counts.ravel()[cells],
        withheld=grid.withheld.reshape(-1, 2)[cells],
        parts={name: part.ravel()[cells] for name, part in grid.parts.items()},
    )


def _summed(values: Floats, cell: Indices, otherwise: Floats, cumulative: bool) -> Floats:
    size, shape = otherwise.size, otherwise.shape
    parts = np.bincount(cell, minlength=size).reshape(shape)
    total = np.where(parts > 0, np.bincount(cell, values, size).reshape(shape), otherwise)
    if cumulative:  # a sum that lacks one of its parts would show a false drop
        before, after = np.maximum.accumulate(parts, axis=1), np.maximum.accumulate(parts[:, ::-1], axis=1)[:, ::-1]
        after[:, -7:] = parts[:, -8:].max(axis=1, keepdims=True)  # a part missing this recently is only late
        total[parts < np.minimum(before, after)] = np.nan
    return total
