"""One value for each territory and date, however many rows the file has for it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.basics.notices import untyped
from sitegen.basics.privacy import private
from sitegen.basics.wording import some
from sitegen.config import Counts
from sitegen.data.read.layout.breakdowns import MOST_GROUPS, different_measures, overlap
from sitegen.data.read.layout.collisions import collision, shared_names
from sitegen.data.read.layout.columns import cell_numbers, first_rows, holds_numbers
from sitegen.data.read.layout.observations import Observations
from sitegen.data.read.measurements import of_replicates
from sitegen.data.read.suggest.vocabulary import REPLICATE, TOTAL
from sitegen.data.read.tables import Cells, column_key, each_distinct, texts
from sitegen.errors import DataError, UndecidedError

MOST_WITHHELD = 0.1  # a sum is used without its suppressed parts (`<5`) if they could add at most this fraction


class Grid(NamedTuple):
    counts: Floats
    withheld: Floats  # as in `Observations`, with a last axis for the least and the most
    imported: Floats | None
    parts_of_totals: int  # how many observations were left out because a total row already includes them


def to_grid(seen: Observations, cell: Indices, shape: tuple[int, int], source: Counts) -> Grid:
    """Combines the observations into one value per territory and date. `cell` indexes the flattened grid."""
    if source.values.is_sample:
        _check_replicates(seen, cell, source)
        samples, limits = of_replicates(seen.value, seen.withheld[:, 1], cell, shape)
        return Grid(samples, np.stack([0 * limits, limits], axis=2), None, 0)
    size, given, reading = shape[0] * shape[1], len(cell), seen.reading
    empty = np.full(size, 0.0 if source.absent == "zero" and not source.cumulative else np.nan)
    empty[cell] = np.nan
    adding = source.duplicates == "sum" or reading.origin is not None
    if reading.layout != "cases" and np.bincount(cell).max() > 1:
        seen, cell = _each_case_once(seen, cell, source)
    withheld, marked = np.zeros((*shape, 2)), seen.withheld[:, 1] > 0
    (np.add if adding else np.maximum).at(withheld.reshape(size, 2), cell[marked], seen.withheld[marked])
    parts = given - len(cell)

    def laid_out(values: Floats) -> Floats:
        known = np.isfinite(values)
        rows, cells, grid = replace(seen, value=values).where(known), cell[known], empty.copy()
        if adding:
            return _summed(rows, cells, grid.reshape(shape), source.cumulative)
        grid[cells] = _agreed(rows, cells, size)[cells]
        return grid.reshape(shape)

    grid = laid_out(seen.value)
    if not adding and (seen.value == 1).all() and len(np.unique(np.bincount(cell)[cell])) > 2:
        raise DataError(
            f'{seen.table.name} seems to have a row for each case; if so, set rows = "cases" (--rows cases)'
        )
    if adding and (short := np.isfinite(grid) & (withheld[..., 1] > 0)).any():
        lost = short & (withheld[..., 1] > MOST_WITHHELD * grid)
        withheld[lost] += grid[lost, None].clip(0)
        grid[lost] = np.nan
        untyped(
            f"{seen.table.name}: {short.sum():,} sums lack a part that is not a number; the {lost.sum():,} that "
            f"could be over {MOST_WITHHELD:.0%} too low are not taken as counts"
        )
    imported = None if seen.imported is None else laid_out(seen.imported)
    withheld[np.isfinite(grid)] = 0
    return Grid(grid, withheld, imported, parts)


def _check_replicates(seen: Observations, cell: Indices, source: Counts) -> None:
    """Refuses to average samples of one day that differ in a label, as they may be of different viruses or plants."""
    table = seen.table
    labels_first = sorted(seen.reading.spare, key=lambda column: holds_numbers(table, column))
    for column in labels_first if source.duplicates == "error" else ():
        name = table.header[column]
        if REPLICATE.search(column_key(name)) or not (groups := _groups(seen, cell, column)):
            continue
        if len(groups[1]) <= max(len(cell) / 4, 2):  # a column with more values is a measurement, not a label
            raise UndecidedError(
                f"{table.name}: samples of one territory and day differ in {name!r} "
                f"({private(some(list(map(repr, groups[1]))))}); "
                "choose the rows with `filter` (--filter), or name the column under `territory`; "
                'if they are replicates, set duplicates = "mean"',
                "filter",
                f"Which rows of the column {name!r} hold the samples to estimate R from?",
                [f"{name}={label}" for label in groups[1]],
            )


def _each_case_once(seen: Observations, cell: Indices, source: Counts) -> tuple[Observations, Indices]:
    """Leaves out the parts of totals, and refuses a sum that would still count a case twice."""
    table, origin, splitting = seen.table, seen.reading.origin, []
    for column in seen.reading.spare:
        if groups := _groups(seen, cell, column):
            splitting.append(column)
            if (parts := _parts_of_a_total(seen, cell, column, *groups)).any():
                seen, cell = seen.where(~parts), cell[~parts]
    if origin is not None and source.duplicates == "error":  # labels are added up, which must not hide other rows
        labelled = cell_numbers(cell, table.cells[seen.row, origin])
        earliest = first_rows(labelled)[labelled]
        if (again := earliest != np.arange(len(cell))).any():
            raise collision(seen, labelled, int(earliest[again.argmax()]), int(again.argmax()))
    summed = [*(splitting if source.duplicates == "sum" else []), *([] if origin is None else [origin])]
    for column in summed:
        if groups := _groups(seen, cell, column):
            _check_sum(seen, cell, column, *groups)
    return seen, cell


def _groups(seen: Observations, cell: Indices, column: int) -> tuple[Indices, Cells] | None:
    """Each observation's group and their labels, if the column is a breakdown that tells some rows of a cell apart."""
    index, distinct = each_distinct(seen.table.cells[:, column])
    if not 1 < len(distinct) <= MOST_GROUPS:
        return None
    group, last = index[seen.row], np.zeros(cell.max() + 1, dtype=np.intp)
    last[cell] = group
    return (group, texts(distinct)) if (last[cell] != group).any() else None


def _check_sum(seen: Observations, cell: Indices, column: int, group: Indices, labels: Cells) -> None:
    table, name = seen.table, seen.table.header[column]
    if error := shared_names(seen, [column], f"{table.name}: a sum would merge different places"):
        raise error
    present = labels[np.bincount(group, minlength=len(labels)) > 0]
    values = f"{name!r} ({private(some(list(map(repr, present))))})"
    if why := overlap(cell, group, np.nan_to_num(seen.value), labels):
        raise UndecidedError(
            f"{table.name}: a sum over {values} would count cases twice, because {why}; "
            "choose the rows with `filter` (--filter)",
            "filter",
            f"Which rows of the column {name!r} hold the counts to estimate R from?",
            [f"{name}={label}" for label in present],
        )
    totals = [label for label in present if TOTAL.fullmatch(label)]
    why = (
        f"{private(some(list(map(repr, totals))))} look like totals" if len(totals) > 1 else different_measures(present)
    )
    if why:
        untyped(f"{table.name}: the sum over {values} may count cases twice: {why}; `filter` chooses rows")


def _agreed(seen: Observations, cell: Indices, size: int) -> Floats:
    values = np.zeros(size)
    values[cell[::-1]] = seen.value[::-1]
    if (differs := values[cell] != seen.value).any():
        second = int(differs.argmax())
        raise collision(seen, cell, int(np.argmax(cell == cell[second])), second)
    return values


def _summed(seen: Observations, cell: Indices, otherwise: Floats, cumulative: bool) -> Floats:
    size, shape = otherwise.size, otherwise.shape
    parts = np.bincount(cell, minlength=size).reshape(shape)
    total = np.where(parts > 0, np.bincount(cell, seen.value, size).reshape(shape), otherwise)
    if cumulative:  # a sum that lacks one of its parts would show a false drop
        before, after = np.maximum.accumulate(parts, axis=1), np.maximum.accumulate(parts[:, ::-1], axis=1)[:, ::-1]
        after[:, -7:] = parts[:, -8:].max(axis=1, keepdims=True)  # a part missing this recently is only late
        total[parts < np.minimum(before, after)] = np.nan
    return total


def _parts_of_a_total(seen: Observations, cell: Indices, column: int, group: Indices, labels: Cells) -> Flags:
    """Flags the rows that a total row already includes. A total is recognised by its label, or by being their sum."""
    table, nothing = seen.table, np.zeros(len(cell), dtype=bool)
    value = np.nan_to_num(seen.value)
    everything = np.bincount(cell, value)[cell]
    several = (np.bincount(cell)[cell] > 2) & (everything > 0)
    pair = pd.factorize(cell * len(labels) + group)[0]
    is_half = pd.Series(np.abs(2 * np.bincount(pair, value)[pair] - everything) <= 0.01 * everything)
    agreement = is_half[several].groupby(group[several]).agg(["mean", "size"])
    always = (agreement["mean"] > 0.9) & (agreement["size"] >= max(len(np.unique(cell[several])) / 2, 3))
    totals = [at for at, label in enumerate(labels) if TOTAL.fullmatch(label)] or list(agreement.index[always])
    if len(totals) != 1:
        return nothing
    is_total = group == totals[0]
    parts = np.isin(cell, cell[is_total]) & ~is_total
    if parts.any():
        untyped(
            f"{table.name}: the rows with {private(repr(labels[totals[0]]))} in {table.header[column]!r} are totals, "
            "so their parts were not counted again; set `filter` to choose rows yourself"
        )
    return parts
