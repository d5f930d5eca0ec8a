"""A file with a column that says on which day each row was published.

Either each vintage is a full release, or it has rows only for the counts that changed.
"""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.basics.notices import collecting, notify, quietly, untyped
from sitegen.basics.privacy import private
from sitegen.basics.wording import some
from sitegen.config import Counts
from sitegen.data.read.cumulation import new_from_cumulative
from sitegen.data.read.dates.days import Days
from sitegen.data.read.layout.breakdowns import MOST_GROUPS
from sitegen.data.read.layout.columns import cell_numbers
from sitegen.data.read.layout.duplicates import to_grid
from sitegen.data.read.layout.observations import Observations, observations, undated
from sitegen.data.read.reading import Reading
from sitegen.data.read.revisions.history import Axes, dates_in
from sitegen.data.read.tables import Cells, Table, each_distinct
from sitegen.errors import DataError, NothingYetError
from sitegen.model.nowcast.triangle import DEPTH_DAYS, MEMORY_DAYS, Origin

MOST_WITHDRAWN = 0.1  # warn if a vintage lacks over this fraction of the previous one's counts
NEVER = np.datetime64("9999-12-31")


@dataclass(frozen=True)
class Rows:
    """Observations, and the vintage that gave each."""

    seen: Observations
    vintage: Days

    def where(self, keep: Flags | Indices) -> "Rows":
        return Rows(self.seen.where(keep), self.vintage[keep])


@dataclass(frozen=True)
class Vintages:
    newest: Observations
    rules: Counts
    earlier: list[Rows]
    replaced: Days | None = None  # in a file of changes, the vintage that replaced each of the earlier rows
    origin: Origin = "vintages"

    def grids(self, axes: Axes) -> Iterator[tuple[int, Floats]]:
        last = int(axes.columns(self.newest.day[np.isfinite(self.newest.value)].max()))
        oldest, faults = last - MEMORY_DAYS // axes.step, {}
        for rows in self.earlier:
            row, column = axes.rows(rows.seen.territory), axes.columns(rows.seen.day)
            for vintage, stood in self._releases(rows):
                end = int(column[stood][np.isfinite(rows.seen.value[stood])].max(initial=oldest - 1))
                if oldest <= end < last:
                    held = stood[column[stood] <= end]  # blanks may run on, past the day of publication
                    try:
                        yield end, self._grid(rows.seen, held, row[held], column[held], axes)
                    except DataError as error:
                        faults[vintage] = error
        _report(faults)

    def _releases(self, rows: Rows) -> Iterator[tuple[np.datetime64, Indices]]:
        """Yields each vintage, with the rows that were current on that day."""
        order = np.argsort(rows.vintage, kind="stable")
        vintages, starts = np.unique(rows.vintage[order], return_index=True)
        for vintage, start, stop in zip(vintages, starts, [*starts[1:], len(order)], strict=True):
            if self.replaced is None:
                yield vintage, order[start:stop]
            else:
                yield vintage, order[:stop][self.replaced[order[:stop]] > vintage]

    def _grid(self, seen: Observations, held: Indices, row: Indices, column: Indices, axes: Axes) -> Floats:
        if ((seen.day[held] - axes.first).astype(int) % axes.step).any():
            raise DataError("its dates are not on the weekday of the newest")
        # Keep the triangle's depth, one more column to difference running totals, and those that `drop_last` removes.
        first = max(column.min(), column.max() - DEPTH_DAYS // axes.step - self.rules.drop_last)
        shape, keep = (len(axes.ids), column.max() - first + 1), (row >= 0) & (column >= first)
        if not keep.any():
            raise DataError("it has none of the territories of the newest")
        part = seen.where(held[keep])
        part = replace(part, table=part.table.where(part.row), row=np.arange(len(part.row)), imported=None)
        grid = quietly(to_grid, part, row[keep] * shape[1] + column[keep] - first, shape, self.rules).counts
        grid[~np.isin(np.arange(len(grid)), row)] = np.nan
        return new_from_cumulative(grid) if self.rules.cumulative else grid


def published_by(table: Table, source: Counts, as_of: dt.date | None) -> Flags:
    """The rows that were public on that day, where `vintage` names the column that says so."""
    public = np.ones(len(table.lines), dtype=bool)
    if source.vintage and as_of is not None:
        column = table.position(source.vintage)
        if (dated := ~undated(table, [column])).any():
            public[dated] = _public(dates_in(table, column, source, dated), table, as_of)
    return public


def _public(published: Days, table: Table, as_of: dt.date | None) -> Flags:
    last = np.datetime64(as_of or dt.date.max)
    if published.min() > last:
        raise NothingYetError(f"{table.name} has no vintage on or before {as_of}; the first is {published.min()}")
    return published <= last


def read_vintages(table: Table, reading: Reading, source: Counts, ids: Cells | None, as_of: dt.date | None) -> Vintages:
    assert reading.vintage is not None
    published = dates_in(table, reading.vintage, source)
    vintages = np.unique(published[_public(published, table, as_of)])

    def read(first: np.datetime64, last: np.datetime64) -> Rows:
        keep = (published >= first) & (published <= last)
        seen = observations(table.where(keep), reading, source, None if ids is None else ids[keep])
        return Rows(seen, published[keep][seen.row])

    with collecting() as remarks:
        newest = read(vintages[-1], vintages[-1])
    recent = vintages[:-1][vintages[1:] >= min(newest.seen.day.max(), vintages[-1]) - MEMORY_DAYS]
    faults = {}
    try:  # all at once is quicker, and settles what a few rows leave open, such as the decimal mark
        earlier = [quietly(read, recent[0], recent[-1])] if len(recent) else []
    except DataError:
        earlier = []
        for vintage in recent:
            try:
                earlier.append(quietly(read, vintage, vintage))
            except DataError as error:
                faults[vintage] = error
    with collecting(remarks):
        holds_changes = earlier and _holds_changes(earlier[-1], newest)
    if holds_changes:
        return _from_changes(read(vintages[0], vintages[-1]), source)
    notify(*remarks)
    _report(faults)
    return Vintages(newest.seen, source, earlier)


def _holds_changes(earlier: Rows, newest: Rows) -> bool:
    """Tells whether the vintages list only the counts that changed. A full release repeats the unchanged ones too."""
    before = earlier.where(earlier.vintage == earlier.vintage.max())
    parts = (before.seen, newest.seen)
    labels = [part.table.cells[part.row][:, list(part.reading.spare)] for part in parts]
    territory, day, value = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("territory", "day", "value")
    )
    is_new = np.arange(len(day)) >= len(before.vintage)
    count = _counts(territory, day, is_new, np.concatenate(labels))
    left_out = ~np.isin(count, count[is_new])
    place = cell_numbers(territory)
    shared = np.isin(place, place[is_new])
    same = cell_numbers(count, np.nan_to_num(value, nan=np.inf))
    if not np.isin(same[is_new], same[~is_new]).any():
        return _lacks(newest, earlier) or bool((left_out & shared).any())
    withdrawn = left_out & shared & (day >= day[is_new].min())
    if withdrawn.sum() > MOST_WITHDRAWN * len(before.vintage):
        untyped(
            f"{newest.seen.table.name}: the vintage of {newest.vintage[0]} has no row for {withdrawn.sum():,} counts "
            "of the one before, and they were not carried over; a file of changes must repeat no unchanged count"
        )
    return False


def _lacks(newest: Rows, earlier: Rows) -> bool:
    """Tells whether the newest vintage lacks a date that one of its territories had. Warns of territories gone."""
    territory = np.concatenate([newest.seen.territory, earlier.seen.territory])
    place, size = cell_numbers(territory), len(newest.vintage)
    cell = cell_numbers(place, np.concatenate([newest.seen.day, earlier.seen.day]))
    if (gone := place > place[:size].max()).any():
        untyped(
            f"{newest.seen.table.name}: left out {private(some(sorted(set(territory[gone]))))}, "
            f"with no row in the vintage of {newest.vintage[0]}"
        )
    return bool(cell[~gone].max() > cell[:size].max())


def _counts(territory: Cells, day: Days, vintage: np.ndarray, spare: Cells) -> Indices:
    """Gives the same number to all vintages of one count: one territory, date and any group such as an age group."""
    count = cell_numbers(territory, day)
    for column in spare.T:
        distinct = cell_numbers(count, vintage).max()
        if len(each_distinct(column)[1]) <= MOST_GROUPS and cell_numbers(count, vintage, column).max() > distinct:
            count = cell_numbers(count, column)
    return count


def _from_changes(rows: Rows, source: Counts) -> Vintages:
    seen, name = rows.seen, rows.seen.table.name
    count = _counts(seen.territory, seen.day, rows.vintage, seen.table.cells[seen.row][:, list(seen.reading.spare)])
    order = np.lexsort((rows.vintage, count))
    follows = count[order][1:] == count[order][:-1]
    if (twice := follows & (rows.vintage[order][1:] == rows.vintage[order][:-1])).any():
        one, other = seen.lines[order[twice.argmax() :][:2]]
        raise DataError(
            f"{name}, lines {one} and {other}: the vintages seem to hold only the counts that changed, "
            "but these two rows are for one count in one vintage; remove the wrong one"
        )
    replaced = np.full(len(count), NEVER)
    replaced[order[:-1][follows]] = rows.vintage[order[1:][follows]]
    newest = seen.where(replaced == NEVER)
    if "absent" not in source.model_fields_set and _has_holes(rows):
        raise DataError(
            f"{name}: the vintages hold only the counts that changed, and some have no row at first; say what "
            'a count is until its first row, with absent = "zero" or "not-reported" (--absent)'
        )
    untyped(f"{name}: the vintages hold only the counts that changed, so each count stands until its next row")
    needed = (rows.vintage < rows.vintage.max()) & (seen.day >= seen.day.max() - MEMORY_DAYS - 2 * DEPTH_DAYS)
    return Vintages(newest, source, [rows.where(needed)] if needed.any() else [], replaced[needed])


def _has_holes(rows: Rows) -> bool:
    """Whether the first vintage to have a date lacks it for some territory."""
    day = cell_numbers(rows.seen.day)
    first = np.full(day.max() + 1, NEVER)
    np.minimum.at(first, day, rows.vintage)
    opening = rows.seen.where(rows.vintage == first[day])
    territories = len(each_distinct(rows.seen.territory)[1])
    return bool(cell_numbers(opening.territory, opening.day).max() + 1 < territories * len(first))


def _report(faults: dict[np.datetime64, DataError]) -> None:
    if faults:
        untyped(f"no delay is learnt from the vintage of {some(list(faults), 5)}: {faults[min(faults)]}")
