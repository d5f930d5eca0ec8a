"""What the dates of a row are: its onset, its report, its vintage, or none at all."""

from dataclasses import replace

from sitegen.basics.arrays import Flags
from sitegen.config import Counts, listed
from sitegen.data.read.dates.days import Days
from sitegen.data.read.formats.table import Table, column_key
from sitegen.data.read.layout.columns import marked
from sitegen.data.read.reading import Reading
from sitegen.data.read.suggest.dates import WEEK, parse_dates
from sitegen.data.read.suggest.profiles import Profile, profiles
from sitegen.data.read.suggest.vocabulary import NO_DATE, ONSET, REPORT, TOTAL, USUAL_NAMES
from sitegen.errors import DataError


def dates_in(table: Table, column: int, source: Counts) -> Days:
    """Parses a column of vintages or dates of report, with `date_format` if that fits and otherwise without."""
    try:
        return parse_dates(table.cells[:, column], table.lines, table.name, source.date_format, weeks=source.weeks)
    except DataError:
        if not source.date_format:
            raise
        return dates_in(table, column, source.model_copy(update={"date_format": None}))


def dated(table: Table, column: int) -> Flags:
    """Flags the rows whose cell in this column may be a date."""
    return ~marked(table, {column: _no_dates(Profile(table, column))})


def _no_dates(column: Profile) -> frozenset[str]:
    return frozenset(cell for cell in column.labels if not any(map(str.isdigit, cell)) or NO_DATE.fullmatch(cell))


def with_undated(table: Table, reading: Reading) -> Reading:
    """Adds the cells that stand for no date: a blank, `unknown`, or in a line list or a row of totals, any word."""
    undated = {column.at: _no_dates(column) for column in profiles(table, reading.dating)}
    if len(reading.date_columns) > 1:  # a month may be a word
        for at in reading.date_columns:
            undated[at] = frozenset(cell for cell in undated[at] if NO_DATE.fullmatch(cell) or TOTAL.fullmatch(cell))
    if reading.layout == "cases" or not any(undated.values()):
        return replace(reading, undated=undated)
    rest = table.where(marked(table, undated))
    footers = {column.at: frozenset(filter(TOTAL.fullmatch, column.labels)) for column in profiles(rest)}
    for column in profiles(rest.where(marked(rest, footers)), reading.dating):
        cells, of_totals = undated[column.at], set(column.labels)
        undated[column.at] = frozenset(cell for cell in cells if NO_DATE.fullmatch(cell) or cell in of_totals)
    return replace(reading, undated=undated, footers=footers)


def onset_and_report(table: Table, source: Counts) -> tuple[str | None, int | None]:
    """Returns the name of the column of onset dates and the position of that of report dates, or None for either.

    They are guessed from the header only in a line list, or where no column has a usual name for a date.
    """
    if source.report_date:
        return None, table.position(source.report_date)
    onset = [column for column in profiles(table) if ONSET.search(column.name)]
    report = [column for column in unstated(table, source) if REPORT.search(column.name)]
    if source.date:
        chosen = profiles(table, map(table.position, listed(source.date)))
        onset = chosen if source.rows == "cases" and ONSET.search(chosen[0].name) else []
    elif source.rows == "cases" and (name := onset_of_cases(table, source)):
        report = [column for column in report if column.name != name and holds_dates(column, source)]
        report = [column for column in report if not WEEK.search(column.key)] or report
        return (name, report[0].at if report else None) if len(report) < 2 else (None, None)
    elif source.cumulative or any(column_key(name) in USUAL_NAMES["date"] for name in table.header):
        onset = []
    if not (onset and report):
        return None, None
    onset, report = ([column for column in kind if holds_dates(column, source)] for kind in (onset, report))
    return (
        (onset[0].name, report[0].at)
        if len(onset) == len(report) == 1 and onset[0].at != report[0].at
        else (None, None)
    )


def onset_of_cases(table: Table, source: Counts) -> str | None:
    """Returns the name of a line list's one column of onset dates, if at least half of its rows are filled.

    It is preferred to a `week`, a `timestamp` or a date of birth, but not to a column called `date`.
    """
    found = [column for column in profiles(table) if ONSET.search(column.name) and holds_dates(column, source)]
    if len(found) != 1 or table.find("date") is not None or dated(table, found[0].at).mean() < 0.5:
        return None
    return found[0].name


def unstated(table: Table, source: Counts) -> list[Profile]:
    stated = {source.count, *listed(source.date), *listed(source.territory)}
    return [column for column in profiles(table) if column.name not in stated]


def holds_dates(column: Profile, source: Counts) -> bool:
    """Tells whether most rows hold a date. For an onset, which is often unknown, one row is enough."""
    rows = dated(column.table, column.at)
    if rows.mean() <= (0 if ONSET.search(column.name) else 0.5):
        return False
    try:
        dates_in(column.table.where(rows), column.at, source)
    except DataError:
        return False
    return True
