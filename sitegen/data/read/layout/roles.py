"""The role of a column that no key and no usual name settles, from its name and its cells.

A column is never a territory or a count merely because nothing else is known of it: it must hold numbers that move like
the others, under a name that speaks of no measure and no attribute. Any other is left out and named, or asked about.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum

import pandas as pd

from sitegen.basics.privacy import private
from sitegen.config import Counts
from sitegen.data.read.layout.columns import SAMPLE, holds_numbers, sample, undecided, undecided_rows
from sitegen.data.read.reading import Reading
from sitegen.data.read.suggest.dates import mostly
from sitegen.data.read.suggest.vocabulary import ATTRIBUTES, CASES, NO_COUNT, NO_VALUE, ROW_NUMBER, measure, subjects
from sitegen.data.read.tables import Table, column_key, texts

LONGEST_CODE = 4  # letters; a longer name is a word
FEW = 8  # columns of numbers; a table with more is rarely one of measures
STEADY = 0.02  # numbers whose range is under this fraction of their size are a population, a code or a row number
DECIMALS = re.compile(r"-?(0[.,]\d+|\d+[.,](\d\d?|\d{4,}))(?<!0)0*%?")  # three digits may be thousands


class Role(Enum):
    LABEL = "text"
    ATTRIBUTE = "describes a row, as an id, an age, a bound or a population does"
    MEASURE = "counts or measures something"
    PLACE = "numbers, under a name that may be that of a place"


def roles_of(table: Table, columns: Sequence[int]) -> dict[int, Role]:
    roles = {at: _by_name(table, at) for at in columns}

    def having(*these: Role) -> list[int]:
        return [at for at in columns if roles[at] in these]

    # Place names have a capital or a digit. A name with neither is judged by its numbers too.
    if uncertain := [at for at in having(Role.PLACE) if not _is_proper(table, at)]:
        numbers = [at for at in having(Role.PLACE, Role.MEASURE) if _numbers(table, at).any()]
        roles |= _standing_out(table, uncertain, numbers)
    # Names such as `north_cases` and `south_cases` share one measure, and differ in the place.
    qualified = {at: subjects(table.header[at]) for at in having(Role.MEASURE) if not measure(table.header[at])}
    shared = set(qualified.values())
    told = len(shared) == 1 and all(kinds and kinds.isdisjoint({"groups", "diseases"}) for kinds in shared)
    if len(qualified) > 1 and told and not having(Role.PLACE):
        roles |= dict.fromkeys(qualified, Role.PLACE)
    places = having(Role.PLACE)
    return roles | {at: Role.PLACE for at in having(Role.MEASURE, Role.ATTRIBUTE) if _is_a_code(table, at, places)}


def with_values(table: Table, reading: Reading, source: Counts, long: bool) -> Reading:
    """Adds to the reading its column of counts or, unless the table is `long`, its columns of territories."""
    roles = roles_of(table, [at for at in reading.free if table.header[at]] or reading.free)
    if (rate := measurement(table, roles, source)) is not None:
        return _counted_in(table, reading, rate, "values")
    labels, measures, places = ([at for at in roles if roles[at] is r] for r in (Role.LABEL, Role.MEASURE, Role.PLACE))
    values = sorted(measures + places)
    cases = [at for at in measures if measure(table.header[at]) == CASES]
    if len(cases) == 1 and (long or (not places and len(values) > 1)):
        return _counted_in(table, reading, cases[0], "counts")
    if len(values) == 1 and long and (measures or len(roles) == 1):
        return _counted_in(table, reading, values[0], "counts")
    choices = values + [at for at in roles if roles[at] is Role.ATTRIBUTE]
    if not (values or source.rows):
        raise undecided_rows(f"{table.name} has no column of counts, so it")
    if long or not values:
        raise undecided(table, "count", choices)
    # A label that never changes, or a bound, describes the one series of its table. A week or a row number does not.
    described = any(len(set(sample(table, at))) == 1 for at in labels) or any(
        subjects(table.header[at]) - {"calendar"} and not _counts_up(table, at) for at in choices[len(values) :]
    )
    if len(values) == 1 and described and (measures or not _is_proper(table, values[0])):
        return _counted_in(table, reading, values[0], "counts")
    # `tests` may stand beside territories, but among a few columns `ILI consultations` is likely the count.
    subject = len(values) <= FEW and not all(measure(table.header[at]) for at in measures)
    if len(values) > 1 and (cases or subject or len(measures) >= len(places)):
        why = 'the columns seem to be measures (if all are territories, set territory = "*"); '
        raise undecided(table, "count", choices, why)
    places = places or measures
    if skipped := [at for at in roles if at not in places]:
        reading = reading.noting(
            f'skipped {table.names(skipped)}: text, an attribute or a measure is no territory; territory = "*" reads '
            "every column of numbers"
        )
    coded = all(len(table.header[at]) <= LONGEST_CODE or table.header[at].isdecimal() for at in places)
    if len(places) > 1 and ((len(places) <= FEW and not coded) or not all(_is_proper(table, at) for at in places)):
        reading = reading.noting(
            f'took {table.names(places)} for territories; territory = "*" confirms it, and `count` reads one alone'
        )
    return replace(reading, layout="territories across", across=tuple(places))


def measurement(table: Table, roles: dict[int, Role], source: Counts) -> int | None:
    """Finds the one column named like a rate or a concentration. Without `kind`, no other column may hold values."""
    values = [at for at, role in roles.items() if role in (Role.MEASURE, Role.PLACE)]
    named = [at for at in values if NO_COUNT.search(column_key(table.header[at]))]
    return named[0] if len(named) == 1 and (not source.kind.is_count if source.kind else values == named) else None


def is_a_rate_beside_cases(table: Table, column: int, others: Sequence[int]) -> bool:
    """Tells whether a column with a usual name for counts, such as `incidence`, has decimals beside one of cases."""
    return _has_decimals(table, column) and any(measure(table.header[at]) == CASES for at in others)


def is_label(table: Table, column: int) -> bool:
    """Tells whether the column has words and no number. Blanks and marks such as `<5` alone may be a territory's."""
    return not holds_numbers(table, column) and not all(map(NO_VALUE.fullmatch, set(sample(table, column))))


def _by_name(table: Table, column: int) -> Role:
    name = table.header[column]
    if is_label(table, column):
        return Role.LABEL
    numbered = ROW_NUMBER.fullmatch(column_key(name)) and _counts_up(table, column)
    if (kinds := subjects(name)) & ATTRIBUTES.keys() or numbered:
        return Role.ATTRIBUTE
    return Role.MEASURE if kinds else Role.PLACE


def _is_proper(table: Table, column: int) -> bool:
    """Whether its name is written like a place's. Capitals tell nothing in a header that has no small letters."""
    name = table.header[column]
    plain = name.islower() or (name.isupper() and all(other == other.upper() for other in table.header[:FEW]))
    return not plain or (any(map(str.isdigit, name)) and not subjects(name))


def _is_a_code(table: Table, column: int, places: list[int]) -> bool:
    """Whether a name such as `POP`, `SE` or `ID` is written like the codes beside it, over numbers that move."""
    name = table.header[column]
    if not places or len(name) > LONGEST_CODE or not subjects(name):
        return False
    others = [table.header[at] for at in places]
    alike = [len(other) == len(name) and other.isupper() == name.isupper() for other in others]
    if not mostly(alike) or (len(others) == 1 and not name.isupper()):
        return False
    unlike = _has_decimals(table, column) != _has_decimals(table, places[0])
    return not (unlike or _is_steady(table, column) or _counts_up(table, column))


def _standing_out(table: Table, columns: list[int], among: list[int]) -> dict[int, Role]:
    """Gives a role to columns unlike the rest: decimals mark a measure, steady or consecutive values an attribute."""
    signs = {_has_decimals: Role.MEASURE, _is_steady: Role.ATTRIBUTE, _counts_up: Role.ATTRIBUTE}
    telling = {sign: role for sign, role in signs.items() if not all(sign(table, at) for at in among)}
    return {at: role for sign, role in telling.items() for at in columns if sign(table, at)}


def _numbers(table: Table, column: int) -> "pd.Series[float]":
    return pd.to_numeric(pd.Series(sample(table, column)), errors="coerce").dropna()


def _counts_up(table: Table, column: int) -> bool:
    """Tells whether the values are consecutive numbers, whatever the order of the rows."""
    numbers = pd.to_numeric(pd.Series(texts(table.cells[:SAMPLE, column])), errors="coerce")
    return len(numbers) > 2 and bool((numbers.sort_values().diff()[1:] == 1).all())


def _is_steady(table: Table, column: int) -> bool:
    numbers = _numbers(table, column)
    return len(numbers) > 2 and bool(numbers.max() - numbers.min() < STEADY * numbers.min())


def _has_decimals(table: Table, column: int) -> bool:
    cells = [cell for cell in sample(table, column) if cell not in ("", "0")]
    return mostly([DECIMALS.fullmatch(cell) for cell in cells])


def _counted_in(table: Table, reading: Reading, count: int, what: str) -> Reading:
    guessed = what == "counts" and not measure(table.header[count])
    rest = [at for at in reading.free if at != count and table.header[at]]
    left_out = f", and left out {private(table.names(rest))}" if rest else ""
    note = f"took the column {table.header[count]!r} for the {what}{left_out}; `count` confirms it"
    return replace(reading, count=count, count_is_guessed=guessed).noting(note)
