"""Decides how a table of counts is read. Every guess about a column's role is made here, and leaves a note."""

from dataclasses import replace

from sitegen.basics.notices import quietly
from sitegen.config import Counts, listed
from sitegen.data.read.dates.columns import DateColumns
from sitegen.data.read.dates.weeks import YEARLESS_WEEK
from sitegen.data.read.layout import line_lists
from sitegen.data.read.layout.columns import (
    FEWEST_ROWS,
    cell_numbers,
    is_identifier,
    numbers_the_rows,
    repeats,
    sample,
    undecided,
)
from sitegen.data.read.layout.imports import find_imports
from sitegen.data.read.layout.observations import observations, undated
from sitegen.data.read.layout.roles import is_a_rate_beside_cases, is_label, measurement, roles_of, with_values
from sitegen.data.read.reading import Reading
from sitegen.data.read.revisions.history import dates_in
from sitegen.data.read.suggest.date_columns import find_dates
from sitegen.data.read.suggest.dates import WEEK, looks_like_a_date, mostly
from sitegen.data.read.suggest.vocabulary import (
    ONSET,
    PLACE,
    REPORT,
    SAMPLING_SITE,
    USUAL_NAMES,
    VINTAGE,
)
from sitegen.data.read.tables import Cells, Table, column_key, each_distinct, texts
from sitegen.errors import DataError

EVERY_COLUMN = "*"
FIRST_COLUMNS = 200  # only this many columns are checked for signs that the header is really a row of data


def decide(table: Table, source: Counts, ids: Cells | None = None) -> Reading:
    """Decides the layout and each column's role. `ids` gives each row's territory, if a look-up table has set it."""
    if source.denominator or source.missing_where or not source.holds_counts:  # such a file cannot be a line list
        source = source.model_copy(update={"rows": "counts"})
    if source.rows == "cases":
        line_lists.check(table, source)
    elif sum(map(looks_like_a_date, table.header)) == 1 and any(table.find(n) is None for n in listed(source.date)):
        raise DataError(f"{table.name} has no header: add a first line that names its columns")
    if any(
        looks_like_a_date(name) and _holds_dates_too(table, at) for at, name in enumerate(table.header[:FIRST_COLUMNS])
    ):
        raise DataError(f"{table.name} has no header: add a first line that names its columns")
    if source.vintage:
        return _roles(table, source, ids, table.position(source.vintage))
    found = [at for at, name in enumerate(table.header) if column_key(name) in VINTAGE]
    if len(found) == 1 and not (source.report_date or source.duplicates == "sum" or source.rows == "cases"):
        return _as_vintages(table, source, ids, found[0]) or _roles(table, source, ids, None)
    return _roles(table, source, ids, None)


def _holds_dates_too(table: Table, column: int) -> bool:
    """Tells whether the column's first cells are dates. Under a date in a real header there would be counts."""
    return mostly(
        [looks_like_a_date(cell) and not cell.isdecimal() for cell in texts(table.cells[:FEWEST_ROWS, column])]
    )


def _as_vintages(table: Table, source: Counts, ids: Cells | None, column: int) -> Reading | None:
    """Returns a reading with this column as the vintage if some territory and date has several vintages, or None."""
    if not _holds_dates(table, column, source):
        return None
    reading, dated = _roles(table, source, ids, column), ~undated(table, [column])
    table, ids = table.where(dated), None if ids is None else ids[dated]
    try:
        seen = quietly(observations, table, reading, source, ids)
    except DataError:
        return reading  # the fault may lie in an old vintage, which `read_vintages` can skip
    cells = cell_numbers(seen.territory, seen.day)
    return reading if cell_numbers(cells, dates_in(table, column, source)[seen.row]).max() > cells.max() else None


def _roles(table: Table, source: Counts, ids: Cells | None, vintage: int | None) -> Reading:
    onset, report = (None, None) if vintage is not None else _onset_and_report(table, source)
    dates = _dates(table, source, onset, vintage, report)
    reading = Reading(tuple(table.header), "long", dates, vintage=vintage, report_date=report)
    date_names = " ".join(table.header[at] for at in reading.date_columns)
    by_onset = source.dated_by == "onset" if source.dated_by else report is not None or bool(ONSET.search(date_names))
    reading = replace(reading, by_onset=by_onset, markers=tuple(map(table.position, source.missing_where)))
    if source.denominator:
        if dates is None or listed(source.territory) == [EVERY_COLUMN]:
            raise DataError(f"{table.name}: `denominator` needs a long file, with a row for each territory and date")
        reading = replace(reading, denominator=table.position(source.denominator))
    if listed(source.territory) == [EVERY_COLUMN] and dates is not None:
        across = tuple(at for at in reading.free if table.header[at] and not is_label(table, at))
        if not across or source.rows == "cases" or source.count:
            raise DataError(f'{table.name}: territory = "*" is for a file with a column of counts per territory')
        return replace(reading, layout="territories across", across=across)
    placed = ids is not None or bool(source.only)
    if not placed:
        reading = replace(reading, territory=_territory(table, source, reading))
    if dates is None:
        if source.imported or source.origin:
            raise DataError(f"{table.name} has a column per date, and imported cases need a long file")
        return _dates_across(table, reading, placed)

    if source.rows != "cases":
        count = _usual(table, source.count, "count", reading.free)
        if source.count or source.kind or count is None or not is_a_rate_beside_cases(table, count, reading.free):
            reading = replace(reading, count=count)
    if not (placed or reading.territory) and (source.duplicates != "sum" or source.rows == "cases"):
        reading = _with_a_place(table, reading, source)
    if source.rows == "cases" or line_lists.is_plainly_one(table, source, reading, reading.free, ids):
        if not (source.rows or source.date or onset) and _onset_of_cases(table, source):
            reading = _roles(table, source.model_copy(update={"rows": "cases"}), ids, vintage)
            return reading.noting(line_lists.GUESSED)
        return line_lists.as_cases(table, source, reading, replace(reading, count=None).free)
    if source.holds_counts:
        reading = find_imports(table, source, reading)
    if reading.count is None:
        dated = cell_numbers(*(table.cells[:, at] for at in _dating(reading)))
        stacked = len(reading.free) > 1 and dated.max() + 1 <= len(dated) / 2
        reading = with_values(
            table, reading, source, bool(placed or reading.territory or source.denominator or stacked)
        )
    elif source.duplicates == "sum" and numbers_the_rows(table, reading.count):
        raise DataError(
            f"{table.name}: {table.header[reading.count]!r} numbers the rows, so its sum is no count; "
            'if each row is a case, set rows = "cases" (--rows cases) and no `count`'
        )
    elif source.duplicates == "sum" and not (source.count or source.rows) and line_lists.has_case_ids(table):
        summed = table.header[reading.count]
        reading = reading.noting(f'summed {summed!r}, though each row has an id; if it is a case, set rows = "cases"')
    return replace(reading, spare=() if reading.across else tuple(reading.free))


def _only_choice(table: Table, candidates: list[int], role: str) -> int:
    if len(candidates) > 1:
        candidates = [at for at in candidates if table.header[at]]
    if len(candidates) != 1:
        raise undecided(table, role, candidates)
    return candidates[0]


def _usual(table: Table, given: str | None, role: str, free: list[int]) -> int | None:
    if given:
        return table.position(given)
    if (found := table.find(role)) in free:
        return found
    candidates = [at for at in free if column_key(table.header[at]) in USUAL_NAMES[role]]
    return _only_choice(table, candidates, role) if candidates else None


def _territory(table: Table, source: Counts, reading: Reading) -> tuple[int, ...]:
    if source.territory:
        return tuple(map(table.position, listed(source.territory)))
    usual = [at for at in reading.free if column_key(table.header[at]) in USUAL_NAMES["territory"]]
    found = _usual(table, None, "territory", [at for at in usual if not _tells_rows_apart(table, at, source, reading)])
    return () if found is None else (found,)


def _tells_rows_apart(table: Table, column: int, source: Counts, reading: Reading) -> bool:
    """Tells whether a column such as `id` identifies rows or people. A real territory would recur on many dates."""
    if reading.dates is None:
        return False
    if source.rows == "cases" and column_key(table.header[column]) == "id":
        return True
    dates = cell_numbers(*(sample(table, at) for at in reading.date_columns)).max() + 1
    return (not repeats(table, [column]) and dates > 2) or (is_identifier(table, column) and not source.count)


def _dating(reading: Reading) -> list[int]:
    return [at for at in (*reading.date_columns, reading.vintage, reading.report_date) if at is not None]


def _with_a_place(table: Table, reading: Reading, source: Counts) -> Reading:
    """If dates repeat, takes the territories from a column that is named like a place and has several values."""
    sampled = source.values.is_sample or (
        not source.kind
        and reading.count is None
        and measurement(table, roles_of(table, reading.free), source) is not None
    )
    forms = (PLACE, SAMPLING_SITE) if sampled else (PLACE,)
    places = [
        at
        for at in reading.free
        if any(form.search(column_key(table.header[at])) for form in forms)
        and repeats(table, [at])
        and not is_identifier(table, at)
    ]
    places = [at for at in places if len(each_distinct(table.cells[:, at])[1]) > 1]
    if not places or not repeats(table, _dating(reading)):
        return reading
    if len(places) > 1 and not _say_the_same(table, places):
        raise undecided(table, "territory", places)
    note = f"took the column {table.header[places[0]]!r} for the territories; `territory` confirms it"
    return replace(reading, territory=(places[0],)).noting(note)


def _say_the_same(table: Table, columns: list[int]) -> bool:
    """Tells whether the columns group the rows in the same way, as the name and the code of a place do."""
    return len({cell_numbers(table.cells[:, at]).tobytes() for at in columns}) == 1


def _onset_and_report(table: Table, source: Counts) -> tuple[str | None, int | None]:
    """Returns the name of the column of onset dates and the position of that of report dates, or None for either.

    They are guessed from the header only in a line list, or where no column has a usual name for a date.
    """
    if source.report_date:
        return None, table.position(source.report_date)
    onset, report = ([at for at, name in enumerate(table.header) if kind.search(name)] for kind in (ONSET, REPORT))
    if source.date:
        chosen = [table.position(name) for name in listed(source.date)]
        onset = chosen if source.rows == "cases" and chosen[0] in onset else []
    elif source.rows == "cases" and (name := _onset_of_cases(table, source)):
        report = [at for at in report if table.header[at] != name and _holds_dates(table, at, source)]
        report = [at for at in report if not WEEK.search(column_key(table.header[at]))] or report
        if len(report) < 2:
            return name, next(iter(report), None)
        onset = []
    elif source.cumulative or any(column_key(name) in USUAL_NAMES["date"] for name in table.header):
        onset = []
    if not (onset and report):
        return None, None
    onset, report = ([at for at in kind if _holds_dates(table, at, source)] for kind in (onset, report))
    if len(onset) != 1 or len(report) != 1 or onset == report:
        return None, None
    return table.header[onset[0]], report[0]


def _onset_of_cases(table: Table, source: Counts) -> str | None:
    """Returns the name of a line list's one column of onset dates, if at least half of its rows are filled.

    It is preferred to a `week`, a `timestamp` or a date of birth, but not to a column called `date`.
    """
    found = [at for at, name in enumerate(table.header) if ONSET.search(name) and _holds_dates(table, at, source)]
    if len(found) != 1 or table.find("date") is not None or undated(table, found).mean() > 0.5:
        return None
    return table.header[found[0]]


def _holds_dates(table: Table, column: int, source: Counts) -> bool:
    """Tells whether most rows hold a date. For an onset, which is often unknown, one row is enough."""
    dated = ~undated(table, [column])
    if dated.mean() <= (0 if ONSET.search(table.header[column]) else 0.5):
        return False
    try:
        dates_in(table, column, source, dated)
    except DataError:
        return False
    return True


def _dates(
    table: Table, source: Counts, onset: str | None, vintage: int | None, report: int | None
) -> DateColumns | None:
    """Returns the columns of dates, or None if the dates are in the header."""
    others = {key: table.header[at] for key, at in (("vintage", vintage), ("report_date", report)) if at is not None}
    dates = find_dates(table, source.model_copy(update={"date": onset or source.date, **others}))
    if dates and dates.form == "months" and (source.rolling or source.period not in (None, "month")):
        raise DataError(f"{table.name} is dated by month, so it takes no other `period`, and no `rolling`")
    in_header = sum(map(looks_like_a_date, table.header))
    if dates is None and in_header == 1:
        raise DataError(f"{table.name} has no header: add a first line such as territory,date,count")
    if dates is None and not in_header:
        if len(yearless := [at for at, name in enumerate(table.header) if YEARLESS_WEEK.fullmatch(name)]) > 1:
            raise DataError(
                f"{table.name}: the columns {table.names(yearless[:3])} are weeks with no year; put the year in each "
                "name, as in 2025-W01, or give each week a row, with the columns year, week and count"
            )
        raise undecided(table, "date", [])
    return dates


def _dates_across(table: Table, reading: Reading, placed: bool) -> Reading:
    across = tuple(at for at, name in enumerate(table.header) if looks_like_a_date(name))
    reading = replace(reading, layout="dates across", across=across)
    if not (placed or reading.territory) and (free := reading.free):
        reading = replace(reading, territory=(_only_choice(table, free, "territory"),))
    return replace(reading, spare=tuple(reading.free))
