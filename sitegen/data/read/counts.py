"""Reads a table of counts into a series, for files and DataFrames alike.

This is where guessing and reading meet. `suggest` proposes each part of the description, and `layout` and `revisions`
follow it.
"""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sitegen.basics.arrays import Flags
from sitegen.basics.notices import Message, Notice, collecting, notify
from sitegen.config import Counts
from sitegen.data.read.dates.columns import read_dates
from sitegen.data.read.dates.days import ONE_DAY, Days
from sitegen.data.read.dates.timeline import running_ahead, unended
from sitegen.data.read.exclusions import with_exclusions
from sitegen.data.read.layout.columns import marked
from sitegen.data.read.layout.duplicates import CollisionError
from sitegen.data.read.layout.grids import Placed, as_series, place
from sitegen.data.read.layout.observations import Described, Observations, usable_rows
from sitegen.data.read.numbers import kind_error
from sitegen.data.read.periods import in_words
from sitegen.data.read.reading import OTHER_COLUMNS, Reading, Summary
from sitegen.data.read.revisions.history import issue_cells
from sitegen.data.read.revisions.report_dates import Reports, read_reports
from sitegen.data.read.revisions.vintages import Vintages, read_changes, read_releases
from sitegen.data.read.suggest.breakdowns import with_breakdowns
from sitegen.data.read.suggest.collisions import explained
from sitegen.data.read.suggest.dating import dated, dates_in
from sitegen.data.read.suggest.description import expected_columns, suggest_reading, with_notations
from sitegen.data.read.suggest.groups import of_all_groups, without_total
from sitegen.data.read.suggest.imports import origin_doubts
from sitegen.data.read.suggest.line_lists import case_doubts
from sitegen.data.read.suggest.measurements import KindHint, kind_doubt, sample_doubts
from sitegen.data.read.suggest.numbers import parse_numbers
from sitegen.data.read.suggest.periods import period_of
from sitegen.data.read.suggest.series import series_doubts, with_totals
from sitegen.data.read.suggest.sheets import reminding
from sitegen.data.read.suggest.splits import merging_doubts
from sitegen.data.read.suggest.vintages import holds_changes
from sitegen.data.read.tables import Cells, Files, Table, read_table, texts
from sitegen.data.read.trimming import trimmed
from sitegen.errors import DataError, NothingYetError
from sitegen.model.series import Series
from sitegen.records.dataset import UNPLACED, Ahead

Screen = Callable[[Described], Described]  # removes rows or columns, and counts them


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
    grouped: Described | None  # with `group`: the whole table, from which `read_groups` takes them
    respell: Callable[[str], str]


def open_counts(data: bytes | Files, source: Counts) -> Table:
    table = read_table(data, source, expected_columns(source))
    with reminding(table.unread_sheets):
        return table.filtered(without_total(source)[0])


def territory_codes(table: Table, source: Counts) -> list[str]:
    """Returns the codes of the territories, spelled as in the file."""
    with reminding(table.unread_sheets):
        return Described(table, suggest_reading(table, source)).codes


def published_by(table: Table, source: Counts, as_of: dt.date | None) -> Flags:
    """The rows that were public on that day, where `vintage` names the column that says so."""
    public = np.ones(len(table.lines), dtype=bool)
    if source.vintage and as_of and (rows := dated(table, column := table.position(source.vintage))).any():
        public[rows] = _issued_by(dates_in(table.where(rows), column, source), as_of, table.name, "vintage")
    return public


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
    with reminding(table.unread_sheets):
        described = describe(table, suggest_reading(table, source, ids), as_of, ids)
        return read_described(screen(described) if screen else described, respell)


def describe(table: Table, reading: Reading, as_of: dt.date | None = None, ids: Cells | None = None) -> Described:
    """Keeps the rows that had been issued by `as_of`, and completes their description."""
    described = Described(table, reading, ids, as_of=as_of, left_out=dict(table.dropped))
    if as_of or reading.layout == "cases":  # their number would tell of later rows, or of a few people
        table = table.noting(*(f"without the {what}" for what, many in table.dropped if many))
        described = replace(described, table=table, left_out={})
    if reading.group is not None and not reading.groups:
        described = of_all_groups(described)
    if reading.issued is not None:
        described, issued, left_out = _with_issue_days(described, reading.issued)
        known = _issued_by(issued, as_of or dt.date.max, table.name, "report" if reading.vintage is None else "vintage")
        described = replace(described, issued=issued, left_out=left_out).where(known)
    return with_notations(described)


def _with_issue_days(described: Described, column: int) -> tuple[Described, Days, dict[str, int]]:
    """The rows that have a vintage or a date of report, those dates, and what was left out.

    A case with a date of onset is kept even so. It is taken as reported after the median delay, or on the last day.
    """
    reading, table = described.reading, described.table
    lacking = marked(table, {column: reading.undated[column]})
    dated = ~marked(table, {at: reading.undated[at] for at in reading.date_columns})
    if not (reading.layout == "cases" and reading.dates and (dated & lacking).any() and (dated & ~lacking).any()):
        keep, left_out = usable_rows(described, [column])
        return (described := described.where(keep)), dates_in(described.table, column, reading.source), left_out
    keep, left_out = usable_rows(described, reading.date_columns)
    described, lacking = described.where(keep), lacking[keep]
    issued = read_dates(described.table, reading.dates)
    reported = dates_in(described.table.where(~lacking), column, reading.source)
    delays = (reported - issued[~lacking]).astype(int)[reported <= described.last_day]
    issued = np.minimum(issued + (round(np.median(delays.clip(0))) if len(delays) else 0) * ONE_DAY, reported.max())
    issued[~lacking] = reported
    template = (
        "{file}: took the cases with no date in {name!r} as reported after the usual delay, the first on line {line}"
    )
    line = described.table.lines[lacking.argmax()]
    notify(Notice("no-date-of-report", template, file=table.name, name=table.header[column], line=line))
    return described, issued, left_out


def read_described(described: Described, respell: Callable[[str], str] = str) -> Counted:
    table, reading, source = described.table, described.reading, described.reading.source
    doubts = case_doubts(table, reading) if reading.layout == "cases" else ()
    notify(*(note.about(table.name) for note in (*reading.notes, *doubts)))
    seen, history = _observed(described)
    begun, ahead, last = seen.day[unended(seen.day, source) & np.isfinite(seen.value)], _ahead(seen), described.last_day
    if not isinstance(history, Reports):  # `read_reports` has already removed stray dates
        seen = seen.without_strays(last)
    if seen.day.min() > last:
        raise NothingYetError(f"{table.name} has nothing on or before {last}; it starts on {seen.day.min()}")

    placed = place(seen.where(seen.day <= last) if seen.day.max() > last else seen, respell)
    placed, series, parts_of_totals, kind_hint = _combined(described, placed, settled=isinstance(history, Reports))
    period = period_of(placed)
    notify(*(doubt.about(table.name) for doubt in series_doubts(series, placed, in_steps=period is None)))
    series, dates, lead, later, cut = trimmed(series, placed, seen, history, begun, period, described.as_of)
    if reading.start_is_guessed and (lead or period is not None):
        table = table.noting(f"each date as the start of its {'week' if lead else 'period'}")

    names, populations = _labels(placed)
    series, excluded = with_exclusions(series, dates, source.leave_out, names, table.name)
    series = with_totals(series, placed)
    left_out = {
        **seen.left_out,
        **cut,
        "rows that `missing_where` marks": int(seen.table.holding(source.missing_where)[placed.seen.row].sum()),
        "parts of totals": parts_of_totals,
        "dates of a territory under `leave_out`": int(series.is_excluded.sum()),
        OTHER_COLUMNS: len({*reading.free} - {table.find(name) for name in (source.name, source.population) if name}),
    }
    return Counted(
        list(series.ids),
        dates,
        series,
        names,
        populations,
        max(later - source.drop_last, 0),
        replace(reading, totals=placed.seen.reading.totals),
        Summary.of(table, reading, series, dates, left_out, in_words(series), excluded),
        placed.blocks,
        kind_hint,
        placed.last_cell(dates - lead * ONE_DAY),
        ahead,
        described.grouped,
        respell,
    )


def _issued_by(issued: Days, as_of: dt.date, name: str, what: str) -> Flags:
    if issued.min() > np.datetime64(as_of):
        raise NothingYetError(f"{name} has no {what} on or before {as_of}; the first is of {issued.min()}")
    return issued <= np.datetime64(as_of)


def _observed(described: Described) -> tuple[Observations, Reports | Vintages | None]:
    """Returns the observations as they stand, and any vintages or dates of report, which give a reporting triangle."""
    history: Reports | Vintages | None = None
    if described.reading.vintage is None:
        seen, said = described.parsed
    else:
        with collecting() as said:
            history = read_releases(described)
            changes = history.earlier and holds_changes(history.earlier[-1], history.newest)
        history, said = (read_changes(described), []) if changes else (history, said)
        seen = history.newest
    notify(*said, *(doubt.about(seen.table.name) for doubt in origin_doubts(seen)))
    if described.reading.report_date is not None:
        try:
            history = read_reports(with_breakdowns(seen, issue_cells(seen)))
        except CollisionError as collision:
            raise explained(collision) from None
    return history.newest if history else seen, history


def _combined(described: Described, placed: Placed, settled: bool) -> tuple[Placed, Series, int, KindHint]:
    """Gives each territory and date one value. If `settled`, its rows are known to add up."""
    hint, doubt = kind_doubt(placed.seen)
    notify(*(each.about(placed.seen.table.name) for each in sample_doubts(placed.seen)))
    try:
        if not settled:
            placed = replace(placed, seen=with_breakdowns(placed.seen, placed.cell))
        notify(*(each.about(described.table.name) for each in merging_doubts(described, placed.seen.reading)))
        series, parts_of_totals = as_series(placed)
    except DataError as error:
        problem = explained(error) if isinstance(error, CollisionError) else error
        if doubt:  # ask for `kind` first, or the advice might be to add up replicate samples
            raise kind_error(Message("{doubt}. Read as counts: {problem}", doubt=doubt, problem=problem)) from None
        raise problem from None
    notify(*filter(None, [doubt]))
    return placed, series, parts_of_totals, hint


def _ahead(seen: Observations) -> Ahead:
    later = running_ahead(seen.day, seen.source)
    return "" if not later.any() else "values" if np.isfinite(seen.value[later]).any() else "blanks"


def _labels(placed: Placed) -> tuple[dict[str, str], dict[str, float]]:
    """Each territory's name and population, from its latest row."""
    names, populations, table, source = {}, {}, placed.seen.table, placed.seen.source
    if source.name:
        names = dict(zip(placed.ids, texts(table.column(source.name)[placed.latest]), strict=True))
    if source.population:
        cells, lines = table.column(source.population)[placed.latest], table.lines[placed.latest]
        populations = dict(zip(placed.ids, parse_numbers(cells, lines, table, source.decimal).tolist(), strict=True))
    if placed.seen.reading.of_line_list:  # these would be the cells of a row whose label may not be published
        names.pop(UNPLACED, None)
        populations.pop(UNPLACED, None)
    return names, populations
