"""A file with a column that says on which day each row was published.

Either each vintage is a full release, or it has rows only for the counts that changed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sitegen.basics.arrays import Floats, Indices
from sitegen.basics.notices import Notice, notify, quietly
from sitegen.basics.wording import some
from sitegen.data.read.cumulation import new_from_cumulative
from sitegen.data.read.dates.days import ONE_DAY, Days
from sitegen.data.read.formats.cells import each_distinct
from sitegen.data.read.layout.columns import MOST_GROUPS, cell_numbers
from sitegen.data.read.layout.duplicates import to_grid
from sitegen.data.read.layout.observations import Described, Observations, observations
from sitegen.data.read.revisions.history import Axes
from sitegen.errors import DataError
from sitegen.model.nowcast.triangle import DEPTH_DAYS, MEMORY_DAYS, Origin

NEVER = np.datetime64("9999-12-31")


@dataclass(frozen=True)
class Vintages:
    newest: Observations
    earlier: list[Observations]
    replaced: Days | None = None  # in a file of changes, the vintage that replaced each of the earlier rows
    origin: Origin = "vintages"

    def grids(self, axes: Axes) -> Iterator[tuple[int, Floats]]:
        """Yields the earlier releases in order of publication, each as its last column and its new counts."""
        last = int(axes.columns(self.newest.last_count))
        oldest, faults = last - MEMORY_DAYS // axes.step, {}
        for seen in self.earlier:
            row, column = axes.rows(seen.territory), axes.columns(seen.day)
            for vintage, stood in self._releases(seen.issue_days):
                end = int(column[stood][np.isfinite(seen.value[stood])].max(initial=oldest - 1))
                if oldest <= end < last:
                    held = stood[column[stood] <= end]  # blanks may run on, past the day of publication
                    try:
                        yield end, self._grid(seen, held, row[held], column[held], axes)
                    except DataError as error:
                        faults[vintage] = error
        _report(faults)

    def _releases(self, issued: Days) -> Iterator[tuple[np.datetime64, Indices]]:
        """Yields each vintage, with the rows that were current on that day."""
        order = np.argsort(issued, kind="stable")
        vintages, starts = np.unique(issued[order], return_index=True)
        for vintage, start, stop in zip(vintages, starts, [*starts[1:], len(order)], strict=True):
            if self.replaced is None:
                yield vintage, order[start:stop]
            else:
                yield vintage, order[:stop][self.replaced[order[:stop]] > vintage]

    def _grid(self, seen: Observations, held: Indices, row: Indices, column: Indices, axes: Axes) -> Floats:
        if ((seen.day[held] - axes.first).astype(int) % axes.step).any():
            raise DataError("its dates are not on the weekday of the newest")
        # Keep the triangle's depth, one more column to difference running totals, and those that `drop_last` removes.
        first = max(column.min(), column.max() - DEPTH_DAYS // axes.step - seen.source.drop_last)
        shape, keep = (len(axes.ids), column.max() - first + 1), (row >= 0) & (column >= first)
        if not keep.any():
            raise DataError("it has none of the territories of the newest")
        part = replace(seen.where(held[keep]), reading=self.newest.reading, parts={})
        part = replace(part, table=part.table.where(part.row), row=np.arange(len(part.row)))
        grid = quietly(to_grid, part, row[keep] * shape[1] + column[keep] - first, shape).counts
        grid[~np.isin(np.arange(len(grid)), row)] = np.nan
        return new_from_cumulative(grid) if seen.source.cumulative else grid


def read_releases(described: Described) -> Vintages:
    """Reads each vintage as a full release. An earlier one that cannot be read is left out."""
    assert described.issued is not None
    issued, vintages = described.issued, np.unique(described.issued)

    def read(first: np.datetime64, last: np.datetime64) -> Observations:
        return observations(described.where((issued >= first) & (issued <= last)))

    newest, faults = read(vintages[-1], vintages[-1]), {}
    recent = vintages[:-1][vintages[1:] >= min(newest.day.max(), vintages[-1]) - MEMORY_DAYS * ONE_DAY]
    try:  # all at once is quicker, and settles what a few rows leave open, such as the decimal mark
        earlier = [quietly(read, recent[0], recent[-1])] if len(recent) else []
    except DataError:
        earlier = []
        for vintage in recent:
            try:
                earlier.append(quietly(read, vintage, vintage))
            except DataError as error:
                faults[vintage] = error
    _report(faults)
    return Vintages(newest, earlier)


def read_changes(described: Described) -> Vintages:
    """Reads vintages in which each count stands until its next row."""
    seen, name = observations(described), described.table.name
    count, issued = count_numbers([seen]), seen.issue_days
    order = np.lexsort((issued, count))
    follows = count[order][1:] == count[order][:-1]
    if (twice := follows & (issued[order][1:] == issued[order][:-1])).any():
        one, other = seen.lines[order[twice.argmax() :][:2]]
        raise DataError(
            f"{name}, lines {one} and {other}: the vintages seem to hold only the counts that changed, "
            "but these two rows are for one count in one vintage; remove the wrong one"
        )
    replaced = np.full(len(count), NEVER)
    replaced[order[:-1][follows]] = issued[order[1:][follows]]
    if "absent" not in seen.source.model_fields_set and _has_holes(seen):
        raise DataError.of(
            "{file}: the vintages hold only the counts that changed, and some have no row at first; say what "
            'a count is until its first row, with {key.absent:zero} or "not-reported"',
            file=name,
        )
    changes = "{file}: the vintages hold only the counts that changed, so each count stands until its next row"
    notify(Notice("vintages-of-changes", changes, file=name))
    needed = (issued < issued.max()) & (seen.day >= seen.day.max() - (MEMORY_DAYS + 2 * DEPTH_DAYS) * ONE_DAY)
    return Vintages(seen.where(replaced == NEVER), [seen.where(needed)] if needed.any() else [], replaced[needed])


def count_numbers(parts: Sequence[Observations]) -> Indices:
    """Gives the same number to all vintages of one count: one territory, date and any group such as an age group."""
    territory, day, issued = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("territory", "day", "issued")
    )
    count = cell_numbers(territory, day)
    for at in (*parts[0].reading.spare, *parts[0].reading.added):
        column = np.concatenate([part.table.cells[part.row, at] for part in parts])
        distinct = cell_numbers(count, issued).max()
        if len(each_distinct(column)[1]) <= MOST_GROUPS and cell_numbers(count, issued, column).max() > distinct:
            count = cell_numbers(count, column)
    return count


def _has_holes(seen: Observations) -> bool:
    """Whether the first vintage to have a date lacks it for some territory."""
    day = cell_numbers(seen.day)
    first = np.full(day.max() + 1, NEVER)
    np.minimum.at(first, day, seen.issue_days)
    opening = seen.where(seen.issue_days == first[day])
    territories = len(each_distinct(seen.territory)[1])
    return bool(cell_numbers(opening.territory, opening.day).max() + 1 < territories * len(first))


def _report(faults: dict[np.datetime64, DataError]) -> None:
    if faults:
        unread = "no delay is learnt from the vintage of {vintages}: {fault}"
        notify(Notice("unread-vintages", unread, vintages=some(list(faults), 5), fault=faults[min(faults)].args[0]))
