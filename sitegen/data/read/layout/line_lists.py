"""A file with a row for each case. Its columns without a role are private: no value of theirs leaves this module."""

import json
from dataclasses import replace

import numpy as np

from sitegen.basics.privacy import private
from sitegen.config import Counts
from sitegen.data.read.layout.breakdowns import namesakes
from sitegen.data.read.layout.columns import (
    FEWEST_ROWS,
    among,
    cell_numbers,
    holds_numbers,
    is_identifier,
    named,
    numbers_the_rows,
    repeats,
    sample,
    undecided_rows,
)
from sitegen.data.read.reading import Reading
from sitegen.data.read.suggest.dates import looks_like_a_date
from sitegen.data.read.suggest.vocabulary import CASE_ID, IMPORTED, LOCAL, ORIGIN, PERSONAL, PLACE, USUAL_NAMES, YES
from sitegen.data.read.tables import Cells, Table, column_key, each_distinct, texts
from sitegen.errors import DataError, UndecidedError

GUESSED = 'it seems to have a row for each case, so its rows were counted; rows = "cases" confirms it'
FEWEST_PER_PLACE = 10  # with fewer cases per value, a vaguely named column may hold addresses or personal codes


def check(table: Table, source: Counts) -> None:
    if any(map(looks_like_a_date, table.header)):  # any other error would quote the first case as the header
        raise DataError(f"{table.name} has no header: add a first line that names its columns")
    if source.vintage:
        raise DataError(f'{table.name}: with rows = "cases", name the day of each report under `report_date`')
    if source.count and not _all_ones(table, table.position(source.count)):
        raise DataError(f'{table.name}: with rows = "cases" each row counts as one, so remove either that or `count`')


def has_case_ids(table: Table) -> bool:
    return any(CASE_ID.fullmatch(column_key(name)) and is_identifier(table, at) for at, name in enumerate(table.header))


def is_plainly_one(table: Table, source: Counts, reading: Reading, free: list[int], ids: Cells | None) -> bool:
    """Whether rows share a territory and a date, and no column could say how many cases each stands for."""
    if source.rows or source.cumulative or reading.vintage is not None:
        return False
    if reading.count is not None:
        ones = source.duplicates == "error" and _all_ones(table, reading.count)
        return ones and len(np.unique(_rows_alike(table, reading, ids))) > 2  # one repeated row is no line list
    if not free and not reading.territory and reading.report_date is None and len(table.lines) < FEWEST_ROWS:
        return False
    alike = _rows_alike(table, reading, ids)
    if (alike > 1).sum() < max(len(alike) / 10, 2):
        return False
    serial = [at for at in free if numbers_the_rows(table, at)]
    numeric = [
        at
        for at in free
        if at not in serial
        and holds_numbers(table, at)
        and not PERSONAL.search(name := column_key(table.header[at]))
        and not (name in IMPORTED and set(sample(table, at)) <= {"", "0", "1"})
    ]
    if numeric and any(table.header[at] and (is_identifier(table, at) or not repeats(table, [at])) for at in serial):
        raise undecided_rows(table.name)
    return not numeric


def as_cases(table: Table, source: Counts, reading: Reading, free: list[int]) -> Reading:
    notes = list(reading.notes)
    if not source.rows:
        notes.append(GUESSED)
    if reading.territory and not source.territory:
        notes += _check_territory(table, reading.territory[0], free)
    count = named(table, None, USUAL_NAMES["count"])
    if count in free and count is not None and holds_numbers(table, count) and not _all_ones(table, count):
        notes.append(f"each row counts as one case, whatever {table.header[count]!r} says; if not, remove `rows`")
    given = source.origin or source.imported
    origin = table.position(given) if given else _origin(table, free)
    if origin is not None and not given:
        notes.append(f"took {table.header[origin]!r} to tell local cases from imported; `origin` confirms it")
    if reading.territory and (wider := namesakes(table, reading.territory, free)) is not None:
        key = [table.header[at] for at in (wider, *reading.territory)]
        notes.append(
            f"some territories are in more than one {key[0]!r} and were counted as one; "
            f"if they only share a name, set territory = {json.dumps(key, ensure_ascii=False)}"
        )
    return replace(reading, layout="cases", count=None, origin=origin, notes=tuple(notes))


def _check_territory(table: Table, column: int, free: list[int]) -> list[str]:
    """Checks that a column chosen only by its name holds places and not personal data, since it will be published."""
    name, many = table.header[column], len(each_distinct(table.cells[:, column])[1])
    places = [table.header[at] for at in free if PLACE.search(column_key(table.header[at]))]
    vague = not PLACE.search(column_key(name))
    if vague and many > max(len(table.lines) / FEWEST_PER_PLACE, FEWEST_ROWS):
        raise UndecidedError(
            f"{table.name}: {name!r} has {many:,} values in {private(f'{len(table.lines):,}')} rows, so it may point "
            "to people; name "
            "the column of places to publish under `territory` (--territory-column), or set `only` for one area",
            "territory",
            "Which column says where the cases are? Its values will be published.",
            [*places, name],
        )
    if places and (vague or many == 1):
        return [f"took {name!r} for the territories, and not {places[0]!r}; `territory` chooses"]
    return []


def _origin(table: Table, free: list[int]) -> int | None:
    """The one column that marks imported cases: by its name and its labels, or by having both kinds of label."""

    def marks(at: int) -> bool:
        name = column_key(table.header[at])
        if name in (*IMPORTED[:2], *ORIGIN):
            return bool(among(table.cells[:, at], IMPORTED if name in ORIGIN else (*IMPORTED, *YES)).any())
        cells = sample(table, at)
        return bool(among(cells, LOCAL).any() and among(cells, IMPORTED[:2]).any())

    found = list(filter(marks, free))
    return found[0] if len(found) == 1 else None


def _all_ones(table: Table, column: int) -> bool:
    return set(sample(table, column)) == {"1"} and set(texts(table.cells[:, column])) == {"1"}


def _rows_alike(table: Table, reading: Reading, ids: Cells | None) -> np.ndarray:
    """For each row, how many have its territory and its dates."""
    columns = [at for at in (*reading.territory, *reading.date_columns, reading.report_date) if at is not None]
    number = cell_numbers(*(table.cells[:, at] for at in columns), *([] if ids is None else [ids]))
    return np.bincount(number)[number]
