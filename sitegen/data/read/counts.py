"""Reads a table of counts into a series. `estimate` and `build` both use this reader."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Indices
from sitegen.basics.notices import untyped
from sitegen.config import Counts
from sitegen.data.read.dates.days import Days
from sitegen.data.read.dates.periods import over_periods
from sitegen.data.read.dates.timeline import running_ahead, unended
from sitegen.data.read.exclusions import with_exclusions
from sitegen.data.read.layout.case_checks import case_warnings
from sitegen.data.read.layout.decision import decide
from sitegen.data.read.layout.grids import KindHint, Laid, lay_out
from sitegen.data.read.layout.observations import (
    STRAY,
    Observations,
    expected_columns,
    observations,
    strays,
    territories,
    usable_rows,
)
from sitegen.data.read.reading import OTHER_COLUMNS, Reading, Summary
from sitegen.data.read.revisions.history import Axes, ending_alike
from sitegen.data.read.revisions.report_dates import Reports, read_reports
from sitegen.data.read.revisions.vintages import Vintages, read_vintages
from sitegen.data.read.tables import Cells, Files, Table, column_key, parse_numbers, read_table, texts
from sitegen.errors import DataError, NothingYetError
from sitegen.model.nowcast.triangle import Releases
from sitegen.model.series import Series
from sitegen.records.dataset import Ahead

Screen = Callable[[Table, Reading, dict[str, int]], tuple[Table, Reading]]  # removes rows and counts them


@dataclass(frozen=True)
class Counted:
    ids: list[str]
    dates: Days
    series: Series
    names: dict[str, str]
    populations: dict[str, float]
    # How many of the file's last dates were cut by `--as-of`, or because their period has not ended. The remaining
    # counts are that much more complete, so a stated `delay` loses as many entries.
    later_dates: int
    reading: Reading
    summary: Summary
    order: list[str]  # the territories in the file's order; empty unless each has its own block of rows
    kind_hint: KindHint
    last_cell: tuple[int, int] | None  # the row and column of the last line's value, if the series has it
    ahead: Ahead


def open_counts(data: bytes | Files, source: Counts) -> Table:
    return read_table(data, source, expected_columns(source)).filtered(source)


def territory_codes(table: Table, source: Counts) -> list[str]:
    """Returns the codes of the territories, spelled as in the file."""
    reading = decide(table, source)
    if reading.layout == "territories across":
        return [table.header[at] for at in reading.across]
    return sorted(set(territories(table, reading, source)) - {""})


def read_counts(
    table: Table,
    source: Counts,
    *,
    as_of: dt.date | None = None,
    ids: Cells | None = None,
    respell: Callable[[str], str] = str,
    screen: Screen | None = None,
) -> Counted:
    """Reads the table as a series, as it stood on `as_of` if that is given (a replay, for backtests).

    `ids` gives each row's territory if the table does not, and `respell` turns a code into its id.
    """
    reading, left_out = decide(table, source, ids), dict(table.dropped)
    if as_of or reading.layout == "cases":  # their number would tell of later rows, or of a few people
        table, left_out = table.noting(*(f"without the {what}" for what, many in table.dropped if many)), {}
    stated, source = source, reading.filled_into(source)
    if screen:
        table, reading = screen(table, reading, left_out)
    untyped(*(f"{table.name}: {note}" for note in (*reading.notes, *_exclude_warnings(reading, source))))
    if reading.layout == "cases":
        source = source.model_copy(update={"duplicates": "sum", "absent": _absent_cases(source)})
        untyped(*(f"{table.name}: {warning}" for warning in case_warnings(table, reading)))
    history = _history(table, reading, source, ids, as_of, left_out)
    seen, source = (history.newest, history.rules) if history else (observations(table, reading, source, ids), source)
    begun = np.unique(seen.day[unended(seen.day, source) & np.isfinite(seen.value)])
    ahead = _ahead(seen, source)
    if not isinstance(history, Reports):  # `read_reports` has already removed stray dates
        stray = strays(seen.day, seen.lines, np.datetime64(as_of or dt.date.max), table.name, source)
        seen = seen.leaving_out(stray, STRAY)
        history = history and replace(history, newest=seen)
    last_count, every_day = seen.day[np.isfinite(seen.value)].max(initial=seen.day.min()), np.unique(seen.day)
    if as_of is not None:
        if seen.day.min() > np.datetime64(as_of):
            raise NothingYetError(f"{table.name} has nothing on or before {as_of}; it starts on {seen.day.min()}")
        seen = seen.where(seen.day <= np.datetime64(as_of))
    laid = lay_out(seen, source, respell)
    series, written, step = laid.series, laid.dates, laid.series.step

    lead = source.days_to_the_end(step) if laid.period is None else 0
    keep = _wanted(written + lead, source, as_of) if laid.period is None else np.arange(len(written))
    if not len(keep):
        raise (NothingYetError if as_of else DataError)(f"{table.name} has no date left after `start` and `drop_last`")
    dates, beyond = written[keep] + lead, int((written[keep[-1]] - last_count).astype(int)) // step
    series = replace(series.columns(keep[0], keep[-1] + 1), first_day=(dates[0] - (step - 1)).item())
    if history:
        grids = history.grids(Axes(list(series.ids), respell, written[keep[0]], step))
        series = replace(series, releases=Releases.of(ending_alike(grids, beyond), len(dates), step, history.origin))
    later_dates = max((step == 7 and last_count + 7 in begun) - beyond - source.drop_last, 0)
    left_out["dates outside `start`, `drop_last` or the replay"] = len(written) - len(keep)
    if laid.period is not None:
        days = np.unique(seen.day)
        series, dates, unused = over_periods(series, dates, days, laid.period, source, as_of)
        later_dates = max(unused.later + len(every_day) - len(days) - source.drop_last, 0)
        left_out |= unused.left_out
    if source.week_dates == "start" and not stated.week_dates and (lead or laid.period is not None):
        table = table.noting(f"each date as the start of its {'week' if lead else 'period'}")

    names, populations = _labels(seen, laid, source)
    series, excluded = with_exclusions(series, dates, source.leave_out, names, table.name)
    skipped = len(table.header) - len(reading.across) - len(reading.markers) - sum(map(len, reading.columns.values()))
    left_out |= seen.left_out | {
        "rows that `missing_where` marks": int(seen.table.holding(source.missing_where)[seen.row].sum()),
        "parts of totals": laid.parts_of_totals,
        "dates of a territory under `leave_out`": int(series.is_excluded.sum()),
        OTHER_COLUMNS: skipped - len({source.name, source.population} - {None}),
    }
    return Counted(
        list(series.ids),
        dates,
        series,
        names,
        populations,
        later_dates,
        reading,
        replace(Summary.of(table, reading, series, dates, left_out), excluded=excluded),
        _blocks(seen.row, laid.territory, np.array(series.ids, dtype=object)),
        laid.kind_hint,
        _last_cell(seen, laid, dates - lead),
        ahead,
    )


def _ahead(seen: Observations, source: Counts) -> Ahead:
    later = running_ahead(seen.day, source)
    return "" if not later.any() else "values" if np.isfinite(seen.value[later]).any() else "blanks"


def _last_cell(seen: Observations, laid: Laid, dates: Days) -> tuple[int, int] | None:
    last = np.flatnonzero(seen.row == seen.row.max())[-1]
    column = np.flatnonzero(dates == seen.day[last])
    return (int(laid.territory[last]), int(column[0])) if len(column) else None


def _exclude_warnings(reading: Reading, source: Counts) -> list[str]:
    columns, dates = (
        set(map(column_key, source.exclude)),
        {column_key(reading.header[at]) for at in reading.date_columns},
    )
    if not (columns & dates and columns - dates):
        return []
    return [
        "`exclude` drops every row that has any one of its values, so whole territories and whole dates; to leave out "
        'one value, set leave_out = [{ territory = "...", date = ..., reason = "..." }] in its place'
    ]


def _labels(seen: Observations, laid: Laid, source: Counts) -> tuple[dict[str, str], dict[str, float]]:
    """Each territory's name and population, from its latest row."""
    names, populations, table = {}, {}, seen.table
    latest = pd.Series(seen.day).groupby(laid.territory).idxmax().to_numpy()
    if source.name:
        names = dict(zip(laid.series.ids, texts(table.column(source.name)[seen.row[latest]]), strict=True))
    if source.population:
        cells = table.column(source.population)[seen.row[latest]]
        sizes = parse_numbers(cells, seen.lines[latest], table, source.decimal)
        populations = dict(zip(laid.series.ids, sizes.tolist(), strict=True))
    return names, populations


def _blocks(rows: Indices, territory: Indices, ids: Cells) -> list[str]:
    spans = pd.Series(rows).groupby(territory).agg(["min", "max"]).sort_values("min")
    return list(ids[spans.index]) if (spans["min"].to_numpy()[1:] > spans["max"].to_numpy()[:-1]).all() else []


def _absent_cases(source: Counts) -> str:
    """Returns `absent` for a line list, where a date with no row has zero cases unless the user says otherwise."""
    return source.absent if "absent" in source.model_fields_set else "zero"


def _history(
    table: Table,
    reading: Reading,
    source: Counts,
    ids: Cells | None,
    as_of: dt.date | None,
    left_out: dict[str, int],
) -> Reports | Vintages | None:
    """Reads the file's vintages or dates of report, which give the reporting triangle. None if it has neither."""
    column = reading.report_date if reading.vintage is None else reading.vintage
    if column is None:
        return None
    if not (keep := usable_rows(table, reading, [column], left_out)).all():
        table, ids = table.where(keep), None if ids is None else ids[keep]
    read = read_reports if reading.vintage is None else read_vintages
    return read(table, reading, source, ids, as_of)


def _wanted(dates: Days, source: Counts, as_of: dt.date | None) -> Indices:
    """Returns the positions of the dates from `start` to `as_of`, without the last `drop_last` of them.

    `dates` are the last days of their periods, so a week that begins by `as_of` but ends after it is left out.
    """
    keep = (dates >= np.datetime64(source.start or dt.date.min)) & (dates <= np.datetime64(as_of or dt.date.max))
    return np.flatnonzero(keep)[: max(keep.sum() - source.drop_last, 0)]
