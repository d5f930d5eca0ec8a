"""Counts by both date of onset and date of report: each row adds cases to its date of onset."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.basics.notices import Message, Notice, notify
from sitegen.data.read.dates.days import ONE_DAY
from sitegen.data.read.dates.timeline import calendar, stray_rows
from sitegen.data.read.layout.observations import STRAY, Observations
from sitegen.data.read.revisions.history import Axes, one_row_an_issue
from sitegen.errors import DataError
from sitegen.model.nowcast.triangle import DEPTH_DAYS, MEMORY_DAYS, Origin


@dataclass(frozen=True)
class Reports:
    newest: Observations
    origin: Origin = "report dates"

    def grids(self, axes: Axes) -> Iterator[tuple[int, Floats]]:
        """Rebuilds a release for each date of report, or in weekly data for the day nearest the newest's weekday."""
        seen, reported, days = self.newest, self.newest.issue_days, np.unique(self.newest.issue_days)
        row, column, value = axes.rows(seen.territory), axes.columns(seen.day), np.nan_to_num(seen.value)
        first = max(int(column.min()), int(column.max()) - (MEMORY_DAYS + DEPTH_DAYS) // axes.step)
        grid = np.zeros((len(axes.ids), column.max() - first + 1))
        ends = axes.columns(days) + column.max() - axes.columns(days[-1])
        weekday = (days - axes.first).astype(int) % axes.step
        order = np.flatnonzero(column >= first)
        order = order[np.argsort(reported[order], kind="stable")]
        arrivals, added = reported[order], 0
        for end in np.unique(ends[(ends >= first) & (ends < ends[-1])]):
            day = days[ends == end][np.abs(weekday[ends == end] - weekday[-1]).argmin()]
            new = order[added : np.searchsorted(arrivals, day, side="right")]
            np.add.at(grid, (row[new], column[new] - first), value[new])
            added += len(new)
            yield int(end), grid[:, : end - first + 1].copy()


def read_reports(seen: Observations) -> Reports:
    name, seen = seen.table.name, one_row_an_issue(seen)
    seen = replace(
        seen, reading=replace(seen.reading, totals=(), adds_groups=False).stating(duplicates="sum", absent="zero")
    )

    # One mistyped date of report would extend the series with zeros up to that date.
    stray = stray_rows(seen.issue_days, seen.lines, name, seen.reading.stating(week_dates=None).source)
    seen = seen.leaving_out(stray, STRAY)
    latest = seen.issue_days.max() + 6 * ONE_DAY  # a week that is dated by its end has reports from its first day on
    seen = seen.without_strays(latest)
    possible = seen.day <= seen.issue_days.max() + 6 * ONE_DAY
    step = calendar(seen.day[possible], seen.lines[possible], name)[1] if possible.any() else 1
    to_the_end = seen.source.days_to_the_end(step)
    seen = _never_before_onset(seen, lead=step - 1 - to_the_end)

    # Add a row of zero cases, to extend the series to the last day or whole week that the reports cover.
    last = int(seen.issue_days.argmax())
    beyond = ((seen.issue_days[last] - seen.day.max()).astype(int) - to_the_end) // step
    if beyond > 0:
        seen = seen.where(np.append(np.arange(len(seen.day)), last))
        seen.day[-1] = seen.day.max() + beyond * step * ONE_DAY
        for numbers in (seen.value, seen.withheld, *seen.parts.values()):
            numbers[-1] = 0
    return Reports(seen)


def _never_before_onset(seen: Observations, lead: int) -> Observations:
    """Moves early reports to their onset. `lead` is the days from the start of a period to its date."""
    onset, reported = seen.day - lead * ONE_DAY, seen.issue_days
    if not (early := reported < onset).any():
        return seen
    future = onset > reported.max()
    many = seen.value.astype(int) if seen.reading.layout == "cases" else np.ones(len(early), dtype=int)
    problem = Message(
        "{file}: {rows:,} rows are reported before their onset, the first on line {line}",
        file=seen.table.name,
        rows=int(many[early].sum()),
        line=seen.lines[early].min(),
    )
    if 2 * many[early].sum() > many.sum():
        raise DataError.of("{problem}; are {key.date} and {key.report_date} the right way round?", problem=problem)
    moved = (
        "{problem}; they count as reported at onset, but for {rows:,} with an onset after the last report, "
        "which are left out"
    )
    notify(Notice("reported-before-onset", moved, problem=problem, rows=int(many[future].sum())))
    seen = replace(seen, issued=np.maximum(reported, onset))
    return seen.leaving_out(future, "rows with an onset after the last report")
