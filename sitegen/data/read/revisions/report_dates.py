"""Counts by both date of onset and date of report: each row adds cases to its date of onset."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.basics.notices import untyped
from sitegen.config import Counts
from sitegen.data.read.dates.days import Days
from sitegen.data.read.dates.timeline import calendar, stray_rows
from sitegen.data.read.layout.columns import cell_numbers, first_rows
from sitegen.data.read.layout.duplicates import to_grid
from sitegen.data.read.layout.observations import STRAY, Observations, observations, strays
from sitegen.data.read.reading import Reading
from sitegen.data.read.revisions.history import Axes, dates_in
from sitegen.data.read.tables import Cells, Table
from sitegen.errors import DataError, NothingYetError
from sitegen.model.nowcast.triangle import DEPTH_DAYS, MEMORY_DAYS, Origin


@dataclass(frozen=True)
class Reports:
    newest: Observations
    rules: Counts
    reported: Days  # of each observation
    origin: Origin = "report dates"

    def grids(self, axes: Axes) -> Iterator[tuple[int, Floats]]:
        """Rebuilds a release for each date of report, or in weekly data for the day nearest the newest's weekday."""
        seen, days = self.newest, np.unique(self.reported)
        row, column, value = axes.rows(seen.territory), axes.columns(seen.day), np.nan_to_num(seen.value)
        first = max(int(column.min()), int(column.max()) - (MEMORY_DAYS + DEPTH_DAYS) // axes.step)
        grid = np.zeros((len(axes.ids), column.max() - first + 1))
        ends = axes.columns(days) + column.max() - axes.columns(days[-1])
        weekday = (days - axes.first).astype(int) % axes.step
        order = np.flatnonzero(column >= first)
        order = order[np.argsort(self.reported[order], kind="stable")]
        arrivals, added = self.reported[order], 0
        for end in np.unique(ends[(ends >= first) & (ends < ends[-1])]):
            day = days[ends == end][np.abs(weekday[ends == end] - weekday[-1]).argmin()]
            new = order[added : np.searchsorted(arrivals, day, side="right")]
            np.add.at(grid, (row[new], column[new] - first), value[new])
            added += len(new)
            yield int(end), grid[:, : end - first + 1].copy()


def read_reports(table: Table, reading: Reading, source: Counts, ids: Cells | None, as_of: dt.date | None) -> Reports:
    assert reading.report_date is not None
    reported = dates_in(table, reading.report_date, source)
    known = reported <= np.datetime64(as_of or dt.date.max)
    if not known.any():
        raise NothingYetError(f"{table.name} has no report on or before {as_of}; the first is of {reported.min()}")
    if not known.all():
        table, reported, ids = table.where(known), reported[known], None if ids is None else ids[known]
    seen = observations(table, reading, source, ids)
    seen, reported = one_row_each(seen, reported[seen.row], source)
    rules = source.model_copy(update={"duplicates": "sum", "absent": "zero"})

    # One mistyped date of report would extend the series with zeros up to that date.
    stray = stray_rows(reported, seen.lines, table.name, rules.model_copy(update={"week_dates": None}))
    seen, reported = seen.leaving_out(stray, STRAY), reported[~stray]
    stray = strays(seen.day, seen.lines, reported.max() + 6, table.name, rules)
    seen, reported = seen.leaving_out(stray, STRAY), reported[~stray]

    # A week that is dated by its end may have reports from its first day on.
    possible = seen.day <= reported.max() + 6
    step = calendar(seen.day[possible], seen.lines[possible], table.name)[1] if possible.any() else 1
    lead = step - 1 - source.days_to_the_end(step)
    if (early := reported < seen.day - lead).any():
        future = seen.day - lead > reported.max()
        many = seen.value.astype(int) if reading.layout == "cases" else np.ones(len(early), dtype=int)
        problem = (
            f"{table.name}: {many[early].sum():,} rows are reported before their onset, the first on line "
            f"{seen.lines[early].min()}"
        )
        if 2 * many[early].sum() > many.sum():
            raise DataError(f"{problem}; are `date` and `report_date` the right way round?")
        untyped(
            f"{problem}; they count as reported at onset, but for {many[future].sum():,} with an onset after the last "
            "report, which are left out"
        )
        reported = np.maximum(reported, seen.day - lead)[~future]
        seen = seen.leaving_out(future, "rows with an onset after the last report")

    # Add a row of zero cases, to extend the series to the last day or whole week that the reports cover.
    latest = int(reported.argmax())
    finished = reported[latest] - (step - 1 - lead)
    end = seen.day.max() + max((finished - seen.day.max()).astype(int), 0) // step * step
    if end > seen.day.max():
        rows = np.append(np.arange(len(reported)), latest)
        seen, reported = seen.where(rows), reported[rows]
        seen.day[-1], seen.value[-1], seen.withheld[-1] = end, 0, 0
        if seen.imported is not None:
            seen.imported[-1] = 0
    return Reports(seen, rules, reported)


def one_row_each(seen: Observations, reported: Days, source: Counts) -> tuple[Observations, Days]:
    """Combines rows with the same territory and both dates by the usual rules for duplicates, and drops blanks."""
    cell = cell_numbers(seen.territory, seen.day, reported)
    first = first_rows(cell)
    grid = to_grid(seen, cell, (len(first), 1), source)
    value, imported = grid.counts.ravel(), None if grid.imported is None else grid.imported.ravel()
    withheld = grid.withheld[:, 0]
    keep = np.isfinite(value) | (withheld[:, 1] > 0)
    if not keep.any():
        raise DataError(f"{seen.table.name} has no counts: every one is blank")
    settled = replace(seen.reading, spare=(), origin=None)
    single = replace(seen.where(first), value=value, withheld=withheld, imported=imported, reading=settled)
    return single.where(keep), reported[first][keep]
