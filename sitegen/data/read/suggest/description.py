"""Suggests the `Reading` of a table of counts, a step at a time. A key that is stated is never overruled."""

import re
from dataclasses import replace

import numpy as np

from sitegen.basics.notices import Private
from sitegen.config import Counts, listed
from sitegen.data.read.dates.weeks import YEARLESS_WEEK
from sitegen.data.read.formats.cells import Cells, objects, texts
from sitegen.data.read.formats.table import Table, column_key
from sitegen.data.read.layout.columns import cell_numbers, marked, number_cells
from sitegen.data.read.layout.observations import Described
from sitegen.data.read.layout.values import value_cells
from sitegen.data.read.periods import is_monthly
from sitegen.data.read.reading import Reading
from sitegen.data.read.suggest import dating, line_lists, measurements, periods, vintages
from sitegen.data.read.suggest.date_columns import find_dates
from sitegen.data.read.suggest.dates import looks_like_a_date, mostly, parse_dates
from sitegen.data.read.suggest.imports import with_imports, with_origins
from sitegen.data.read.suggest.numbers import suggest_notation
from sitegen.data.read.suggest.profiles import FEWEST_ROWS, Profile, distinct_rows, names, profiles
from sitegen.data.read.suggest.questions import IF_CASES, which_column
from sitegen.data.read.suggest.roles import Roles, is_a_rate_beside_cases, with_values
from sitegen.data.read.suggest.row_labels import naming_rows
from sitegen.data.read.suggest.vocabulary import ONSET, PLACE, SAMPLING_SITE, USUAL_NAMES
from sitegen.errors import DataError

EVERY_COLUMN = "*"
FIRST_COLUMNS = 200  # only this many columns are checked for signs that the header is really a row of data


def expected_columns(source: Counts) -> list[str]:
    names = [name for role, usual in USUAL_NAMES.items() for name in (*listed(getattr(source, role)), *usual)]
    return [*names, *listed(source.group)]


def suggest_reading(table: Table, source: Counts, ids: Cells | None = None) -> Reading:
    """Describes all but the numbers. `ids` gives each row's territory, if a look-up table has set it."""
    if source.denominator or source.missing_where or not source.holds_counts:  # such a file cannot be a line list
        source = source.model_copy(update={"rows": "counts"})
    _check_header(table, source)
    vintage = vintages.vintage_column(table, source)
    if source.rows == "cases":
        line_lists.check(table, source)
    reading = _roles(table, source, ids, vintage)
    if vintage is not None and not source.vintage and not vintages.has_several_vintages(table, reading, ids):
        reading = _roles(table, source, ids, None)
    if reading.layout == "cases":  # a date with no row has no case, unless the user says otherwise
        reading = reading.stating(
            duplicates="sum", **({} if "absent" in source.model_fields_set else {"absent": "zero"})
        )
    for step in (dating.with_undated, with_origins, measurements.with_non_detects):
        reading = step(table, reading)
    return _with_exclude_checked(reading)


def with_notations(described: Described) -> Described:
    """Adds how the columns of numbers are written."""
    reading, source, scanned = described.reading, described.reading.source, {}
    table = described.table.where(~marked(described.table, reading.undated))
    notations = {
        at: suggest_notation(number_cells(table, at), table.delimiter, source.decimal) for at in reading.beside
    }
    if reading.values:
        _, numbers = scanned[table.cells, reading.values] = value_cells(table, reading)
        notations[reading.values[0]] = suggest_notation(numbers, table.delimiter, source.decimal, source.holds_counts)
    return replace(described, reading=replace(reading, notations=notations), scanned=scanned)


def _check_header(table: Table, source: Counts) -> None:
    """Refuses a first line that is a row of data. Any other error would quote it, and it may be a case."""
    dated = [at for at, name in enumerate(table.header) if looks_like_a_date(name)]

    def holds_dates_too(at: int) -> bool:  # under a date in a real header there would be counts
        return mostly(
            [not cell.isdecimal() and looks_like_a_date(cell) for cell in texts(table.cells[:FEWEST_ROWS, at])]
        )

    if (
        (dated and source.rows == "cases")
        or (len(dated) == 1 and any(table.find(name) is None for name in listed(source.date)))
        or any(holds_dates_too(at) for at in dated if at < FIRST_COLUMNS)
    ):
        raise DataError(f"{table.name} has no header: add a first line that names its columns")


def _roles(table: Table, source: Counts, ids: Cells | None, vintage: int | None) -> Reading:
    reading, placed = _dated(table, source, vintage), ids is not None or bool(source.only)
    in_header = listed(source.territory) == [EVERY_COLUMN]
    reading = replace(reading, markers=(*map(table.position, source.missing_where), *measurements.flags(table, source)))
    if source.group:
        reading = _with_group(table, reading)
    if source.denominator:
        if reading.dates is None or in_header:
            long = "{file}: {key.denominator} needs a long file, with a row for each territory and date"
            raise DataError.of(long, file=table.name)
        reading = replace(reading, denominator=table.position(source.denominator))
    if in_header and reading.dates:
        return _territories_across(table, reading)
    if not placed:
        reading = replace(reading, territory=_territory(table, reading))
    if reading.dates is None:
        return _dates_across(table, with_imports(table, reading), placed)

    if source.rows != "cases":
        reading = replace(reading, count=_count(table, reading))
    if not (placed or reading.territory) and (source.duplicates != "sum" or source.rows == "cases"):
        reading = _with_a_place(table, reading)
    if source.rows == "cases":
        return line_lists.as_cases(table, reading)
    if vintage is None and line_lists.is_plainly_one(table, reading, ids):
        if not source.date and reading.report_date is None and dating.onset_of_cases(table, source):
            reading = _roles(table, source.model_copy(update={"rows": "cases"}), ids, vintage)
        else:
            reading = line_lists.as_cases(table, reading)
        guessed = "it seems to have a row for each case, so its rows were counted; {key.rows:cases} confirms it"
        return reading.noting("took-line-list", guessed)
    if source.holds_counts:
        reading = with_imports(table, reading)
    if reading.count is not None:
        return _with_sum_checked(Profile(table, reading.count), reading)
    keys = reading.dating if reading.group is None else (*reading.dating, reading.group)
    stacked = len(reading.free) > 1 and distinct_rows(table, keys) <= len(table.lines) / 2
    return with_values(table, reading, long=bool(placed or reading.territory or source.denominator or stacked))


def _with_group(table: Table, reading: Reading) -> Reading:
    source = reading.source
    at = table.position(source.group or "")
    others = (source.territory, source.count, source.denominator, source.imported, source.origin)
    if at in (*reading.dating, *(table.find(name) for names in others for name in listed(names))):
        raise DataError.of(
            "{file}: {name!r} has another role, and cannot be {key.group} too", file=table.name, name=source.group
        )
    return replace(reading, group=at)


def _dated(table: Table, source: Counts, vintage: int | None) -> Reading:
    """Starts a reading with the columns of dates, and with the keys that those imply."""
    onset, report = (None, None) if vintage is not None else dating.onset_and_report(table, source)
    others = [table.header[at] for at in (vintage, report) if at is not None] + listed(source.group)
    dates = find_dates(table, source.model_copy(update={"date": onset or source.date}), others)
    by_onset = report is not None or bool(dates and ONSET.search(" ".join(dates.names)))
    by_onset = source.dated_by == "onset" if source.dated_by else by_onset
    reading = Reading(
        source, tuple(table.header), "long", dates, vintage=vintage, report_date=report, by_onset=by_onset
    )
    if dates is None:
        _check_dates_across(table)
    elif dates.form == "months":
        return periods.by_month(reading, table.name)
    elif dates.names_its_period:
        return reading.stating(week_dates=None)
    elif dates.named_for_its_start and not source.week_dates:
        return replace(reading.stating(week_dates="start"), start_is_guessed=True)
    return reading


def _check_dates_across(table: Table) -> None:
    if (dated := sum(map(looks_like_a_date, table.header))) > 1:
        return
    if dated:
        raise DataError(f"{table.name} has no header: add a first line such as territory,date,count")
    if len(yearless := [at for at, name in enumerate(table.header) if YEARLESS_WEEK.fullmatch(name)]) > 1:
        raise DataError(
            f"{table.name}: the columns {table.names(yearless[:3])} are weeks with no year; put the year in each "
            "name, as in 2025-W01, or give each week a row, with the columns year, week and count"
        )
    raise which_column(table, "date", [])


def _territories_across(table: Table, reading: Reading) -> Reading:
    named = [column for column in profiles(table, reading.free) if column.name]
    across = tuple(column.at for column in named if not column.is_label)
    if not across or reading.source.rows == "cases" or reading.source.count:
        raise DataError.of(
            "{file}: {key.territory:*} is for a file with a column of counts per territory", file=table.name
        )
    if text := [column.at for column in named if column.is_label]:
        reading = reading.noting("skipped-text", "skipped {names}, with text and no number", names=table.names(text))
    return replace(reading, layout="territories across", across=across)


def _dates_across(table: Table, reading: Reading, placed: bool) -> Reading:
    source, across = reading.source, [at for at, name in enumerate(table.header) if looks_like_a_date(name)]
    reading = replace(reading, layout="dates across", across=tuple(across))
    if not (placed or reading.territory) and (candidates := naming_rows(table, reading)):
        reading = replace(reading, territory=(_only_choice(candidates, "territory"),))
    for at in reading.free:
        if at > across[0] and re.match(r"\d+[-/.]\d", table.header[at]):
            no_date = "{file}, line {line}: {cell!r} is not a date"
            raise DataError.of(no_date, file=table.name, line=table.header_line, cell=Private(table.header[at]))
    header, lines = objects(table.header)[across], np.full(len(across), table.header_line)
    days = parse_dates(header, lines, table.name, source.date_format, weeks=source.weeks, monthly=is_monthly(source))
    return replace(reading, days_across=tuple(days))


def _only_choice(candidates: list[Profile], role: str) -> int:
    chosen = candidates if len(candidates) == 1 else [column for column in candidates if column.name]
    if len(chosen) != 1:
        raise which_column(candidates[0].table, role, names(chosen), IF_CASES if role == "count" else None)
    return chosen[0].at


def _usual(table: Table, role: str, candidates: list[Profile]) -> int | None:
    """Chooses the column that is called like the role, or else the one candidate."""
    if (found := table.find(role)) in [column.at for column in candidates]:
        return found
    return _only_choice(candidates, role) if candidates else None


def _count(table: Table, reading: Reading) -> int | None:
    if reading.source.count:
        return table.position(reading.source.count)
    free = profiles(table, reading.free)
    count = _usual(table, "count", [column for column in free if column.key in USUAL_NAMES["count"]])
    doubtful = count is not None and not reading.source.kind and is_a_rate_beside_cases(Profile(table, count), free)
    return None if doubtful else count


def _territory(table: Table, reading: Reading) -> tuple[int, ...]:
    if reading.source.territory:
        return tuple(map(table.position, listed(reading.source.territory)))
    usual = [column for column in profiles(table, reading.free) if column.key in USUAL_NAMES["territory"]]
    found = _usual(table, "territory", [column for column in usual if not _tells_rows_apart(column, reading)])
    return () if found is None else (found,)


def _tells_rows_apart(column: Profile, reading: Reading) -> bool:
    """Tells whether a column such as `id` identifies rows or people. A real territory would recur on many dates."""
    if reading.dates is None:
        return False
    if reading.source.rows == "cases" and column.key == "id":
        return True
    dates = cell_numbers(*(each.sample for each in profiles(column.table, reading.date_columns))).max() + 1
    return (not column.repeats and dates > 2) or (column.is_identifier and not reading.source.count)


def _with_a_place(table: Table, reading: Reading) -> Reading:
    """If dates repeat, takes the territories from a column that is named like a place and has several values."""
    source, free = reading.source, profiles(table, reading.free)
    if distinct_rows(table, reading.dating) == len(table.lines):
        return reading
    sampled = source.values.is_sample or (not source.kind and reading.count is None and Roles(free).measurement(source))
    named = [column for column in free if PLACE.search(column.key) or (sampled and SAMPLING_SITE.search(column.key))]
    if not (places := [each for each in named if len(each.labels) > 1 and each.repeats and not each.is_identifier]):
        return reading
    if len({cell_numbers(each.cells).tobytes() for each in places}) > 1:  # a name and a code would group rows alike
        raise which_column(table, "territory", names(places))
    took = "took the column {name!r} for the territories; {key.territory} confirms it"
    return replace(reading, territory=(places[0].at,)).noting("took-territory", took, name=places[0].name)


def _with_sum_checked(count: Profile, reading: Reading) -> Reading:
    source = reading.source
    if source.duplicates == "sum" and count.numbers_the_rows:
        raise DataError.of(
            "{file}: {name!r} numbers the rows, so its sum is no count; {if_cases} and no {key.count}",
            file=count.table.name,
            name=count.name,
            if_cases=IF_CASES,
        )
    if source.duplicates == "sum" and not (source.count or source.rows) and line_lists.has_case_ids(count.table):
        summed = "summed {name!r}, though each row has an id; if it is a case, set {key.rows:cases}"
        return reading.noting("summed-cases", summed, name=count.name)
    return reading


def _with_exclude_checked(reading: Reading) -> Reading:
    columns = set(map(column_key, reading.source.exclude))
    dates = {column_key(reading.header[at]) for at in reading.date_columns}
    if not (columns & dates and columns - dates):
        return reading
    return reading.noting(
        "exclude-drops-rows",
        "{key.exclude} drops every row that has any one of its values, so whole territories and whole dates; to leave "
        'out one value, set {key.leave_out} to [{{ territory = "...", date = ..., reason = "..." }}] in its place',
    )
