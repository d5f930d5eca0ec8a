"""A file with a row for each case. Its columns without a role are private: notices name them, and never a value."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sitegen.basics.notices import Message, Notice, Private
from sitegen.config import Counts
from sitegen.data.read.formats.cells import Cells, each_distinct, texts
from sitegen.data.read.formats.table import Table, column_key
from sitegen.data.read.layout.columns import row_numbers
from sitegen.data.read.layout.places import FEWEST_PER_PLACE
from sitegen.data.read.reading import Reading
from sitegen.data.read.suggest.breakdowns import namesakes
from sitegen.data.read.suggest.imports import IMPORTED, with_origin_of_cases
from sitegen.data.read.suggest.profiles import FEWEST_ROWS, Profile, names, profiles
from sitegen.data.read.suggest.questions import keyed_by, may_be_cases
from sitegen.data.read.suggest.vocabulary import CASE_ID, NO_DATE, PERSONAL, PLACE, RULED_OUT, STATUS, USUAL_NAMES
from sitegen.errors import DataError, UndecidedError

MOST_IDS = 1_000_000  # rows; in a longer list, a string for each id would take too much memory


def check(table: Table, source: Counts) -> None:
    if source.count and not Profile(table, table.position(source.count)).all_ones:
        advice = "{file}: with {key.rows:cases} each row counts as one, so remove either that or {key.count}"
        raise DataError.of(advice, file=table.name)


def has_case_ids(table: Table) -> bool:
    return any(CASE_ID.fullmatch(column.key) and column.is_identifier for column in profiles(table))


def is_plainly_one(table: Table, reading: Reading, ids: Cells | None) -> bool:
    """Whether rows share a territory and a date, and no column could say how many cases each stands for."""
    source, free = reading.source, profiles(table, reading.free)
    if source.rows or source.cumulative:
        return False
    if reading.count is not None:
        ones = source.duplicates == "error" and Profile(table, reading.count).all_ones
        return ones and len(np.unique(_rows_alike(table, reading, ids))) > 2  # one repeated row is no line list
    if not free and not reading.territory and reading.report_date is None and len(table.lines) < FEWEST_ROWS:
        return False
    alike = _rows_alike(table, reading, ids)
    if (alike > 1).sum() < max(len(alike) / 10, 2):
        return False
    serial = [column for column in free if column.numbers_the_rows]
    numeric = any(
        column.holds_numbers
        and not PERSONAL.search(column.key)
        and not (column.key in IMPORTED and set(column.sample) <= {"", "0", "1"})
        for column in free
        if column not in serial
    )
    if numeric and any(column.name and (column.is_identifier or not column.repeats) for column in serial):
        raise may_be_cases(table.name)
    return not numeric


def as_cases(table: Table, reading: Reading) -> Reading:
    reading = replace(reading, layout="cases", count=None)
    free = profiles(table, reading.free)
    if reading.territory and not reading.source.territory:
        reading = _with_territory_checked(Profile(table, reading.territory[0]), free, reading)
    counts = [column for column in free if column.key in USUAL_NAMES["count"]]
    if len(counts) == 1 and counts[0].holds_numbers and not counts[0].all_ones:
        ignored = "each row counts as one case, whatever {name!r} says; if not, remove {key.rows}"
        reading = reading.noting("count-ignored", ignored, name=counts[0].name)
    if key := namesakes(table, reading.territory, free):
        reading = reading.noting(
            "namesakes-merged",
            "some territories are in more than one {wider!r} and were counted as one; "
            "if they only share a name, {advice}",
            wider=key[0],
            advice=keyed_by(key),
        )
    return with_origin_of_cases(table, reading)


def case_doubts(table: Table, reading: Reading) -> Iterator[Notice]:
    """Warns of rows that may not each be a case."""
    columns = [column for column in profiles(table) if column.at not in reading.territory]
    if (ids := [column for column in columns if CASE_ID.fullmatch(column.key)]) and len(table.lines) <= MOST_IDS:
        yield from _repeated(min(ids, key=lambda column: not column.key.startswith("case")))
    for column in columns:
        if STATUS.search(column.key) and any(RULED_OUT.fullmatch(column_key(cell)) for cell in set(column.sample)):
            yield Notice(
                "rows-ruled-out",
                "{name!r} seems to mark some rows as no case, and they were counted; choose the rows with "
                "{key.filter} or {key.exclude}",
                name=column.name,
            )


def _repeated(column: Profile) -> Iterator[Notice]:
    index, distinct = each_distinct(column.cells)
    rows = np.bincount(index)
    shared = np.flatnonzero(rows > 1)
    shared = shared[[not NO_DATE.fullmatch(cell) for cell in texts(distinct[shared])]]  # a blank is no id
    if len(shared):
        yield Notice(
            "repeated-ids",
            "{many:,} of {rows} rows repeat an earlier {name!r}, as on lines {lines}; each was "
            "counted, so remove any that is the same case",
            many=int((rows[shared] - 1).sum()),
            rows=Private(f"{len(index):,}"),
            name=column.name,
            lines=" and ".join(map(str, column.table.lines[index == shared[0]][:2])),
        )


def _with_territory_checked(column: Profile, free: list[Profile], reading: Reading) -> Reading:
    """Checks that a column chosen only by its name holds places and not personal data, since it will be published."""
    many, rows, vague = len(column.labels), len(column.table.lines), not PLACE.search(column.key)
    places = names(other for other in free if PLACE.search(other.key))
    if vague and many > max(rows / FEWEST_PER_PLACE, FEWEST_ROWS):
        message = Message(
            "{file}: {name!r} has {many:,} values in {rows} rows, so it may point to people; name the column of places "
            "to publish under {key.territory}, or set {key.only} for one area",
            file=column.table.name,
            name=column.name,
            many=many,
            rows=Private(f"{rows:,}"),
        )
        question = "Which column says where the cases are? Its values will be published."
        raise UndecidedError(message, "territory", question, [*places, column.name])
    if places and (vague or many == 1):
        took = "took {name!r} for the territories, and not {other!r}; {key.territory} chooses"
        return reading.noting("took-territory", took, name=column.name, other=places[0])
    return reading


def _rows_alike(table: Table, reading: Reading, ids: Cells | None) -> np.ndarray:
    """For each row, how many have its territory and its dates."""
    number = row_numbers(table, (*reading.territory, *reading.dating), ids)
    return np.bincount(number)[number]
