"""The role of a column that no key and no usual name settles, from its cells and its name.

A column is never a territory or a count merely because nothing else is known of it: it must hold numbers that move like
the others, under a name that speaks of no measure and no attribute. Any other is left out and named, or asked about.
"""

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum

import numpy as np

from sitegen.basics.notices import Message
from sitegen.config import Counts
from sitegen.data.read.formats.table import Table
from sitegen.data.read.layout.columns import quoted
from sitegen.data.read.reading import Reading
from sitegen.data.read.suggest.dates import mostly
from sitegen.data.read.suggest.profiles import Profile, names, profiles
from sitegen.data.read.suggest.questions import IF_CASES, may_be_cases, which_column
from sitegen.data.read.suggest.vocabulary import ATTRIBUTES, CASES, NO_COUNT, ROLLING, ROW_NUMBER, measure, subjects

LONGEST_CODE = 4  # letters; a longer name is a word
FEW = 8  # columns of numbers; a table with more is rarely one of measures


class Role(Enum):
    LABEL = "text"
    ATTRIBUTE = "describes a row, as an id, an age, a bound or a population does"
    MEASURE = "counts or measures something"
    PLACE = "numbers, under a name that may be that of a place"


class Roles:
    def __init__(self, columns: Sequence[Profile]) -> None:
        self.of = {column: _alone(column) for column in columns}
        # Place names have a capital or a digit. A name with neither is judged by how its numbers differ from the rest.
        if uncertain := [column for column in self.having(Role.PLACE) if not _is_proper(column)]:
            self.of |= _standing_out(uncertain, [each for each in self.values if np.nan_to_num(each.numbers).any()])
        # Names such as `north_cases` and `south_cases` share one measure, and differ in the place.
        qualified = [column for column in self.having(Role.MEASURE) if not measure(column.name)]
        shared = {subjects(column.name) for column in qualified}
        told = len(shared) == 1 and all(kinds and kinds.isdisjoint({"groups", "diseases"}) for kinds in shared)
        if len(qualified) > 1 and told and not self.having(Role.PLACE):
            self.of |= dict.fromkeys(qualified, Role.PLACE)
        places = self.having(Role.PLACE)
        self.of |= {each: Role.PLACE for each in self.having(Role.MEASURE, Role.ATTRIBUTE) if _is_a_code(each, places)}

    def having(self, *roles: Role) -> list[Profile]:
        return [column for column, role in self.of.items() if role in roles]

    @property
    def values(self) -> list[Profile]:
        return self.having(Role.MEASURE, Role.PLACE)

    @property
    def cases(self) -> list[Profile]:
        return [column for column in self.having(Role.MEASURE) if measure(column.name) == CASES]

    def measurement(self, source: Counts) -> Profile | None:
        """The one column named like a rate or a concentration. Without `kind`, no other column may hold values."""
        named = [column for column in self.values if NO_COUNT.search(column.key)]
        fits = not source.kind.is_count if source.kind else self.values == named
        return named[0] if len(named) == 1 and fits else None

    def count(self, long: bool) -> Profile | None:
        """The one column of counts, if the table has one series or a row for each territory and date."""
        values, measures = self.values, self.having(Role.MEASURE)
        if len(self.cases) == 1 and (long or (values == measures and len(values) > 1)):
            return self.cases[0]
        if len(values) != 1:
            return None
        if long:
            return values[0] if measures or len(self.of) == 1 else None
        # A label that never changes, or a bound, describes the one series of its table. A week or a row id does not.
        described = any(len(set(column.sample)) == 1 for column in self.having(Role.LABEL)) or any(
            subjects(column.name) - {"calendar"} and not column.counts_up for column in self.having(Role.ATTRIBUTE)
        )
        no_place = ROLLING.search(values[0].key) or (described and (measures or not _is_proper(values[0])))
        return values[0] if no_place else None

    @property
    def are_measures(self) -> bool:
        """`tests` may stand beside territories, but among a few columns `ILI consultations` is likely the count."""
        measures = self.having(Role.MEASURE)
        subject = len(self.values) <= FEW and not all(measure(column.name) for column in measures)
        return bool(self.cases or subject or len(measures) >= len(self.having(Role.PLACE)))


def with_values(table: Table, reading: Reading, long: bool) -> Reading:
    """Adds to the reading its column of counts or, unless the table is `long`, its columns of territories."""
    free = profiles(table, reading.free)
    roles = Roles([column for column in free if column.name] or free)
    if rate := roles.measurement(reading.source):
        return _counted_in(rate, reading, "values")
    if count := roles.count(long):
        return replace(_counted_in(count, reading, "counts"), count_is_guessed=not measure(count.name))
    choices = names(roles.values + roles.having(Role.ATTRIBUTE))
    if not (roles.values or reading.source.rows):
        raise may_be_cases(f"{table.name} has no column of counts, so it")
    if long or not roles.values:
        raise which_column(table, "count", choices, IF_CASES)
    if len(roles.values) > 1 and roles.are_measures:
        measures = Message("the columns seem to be measures, but if all are territories, set {key.territory:*}")
        raise which_column(table, "count", choices, measures)
    return _across(table, reading, roles)


def is_a_rate_beside_cases(column: Profile, others: Sequence[Profile]) -> bool:
    """Tells whether a column with a usual name for counts, such as `incidence`, has decimals beside one of cases."""
    return column.has_decimals and any(measure(other.name) == CASES for other in others if other.at != column.at)


def _counted_in(count: Profile, reading: Reading, what: str) -> Reading:
    reading = replace(reading, count=count.at)
    rest = [name for at in reading.free if (name := reading.header[at])]
    return reading.noting(
        "took-count",
        "took the column {name!r} for the {what}{rest}; {key.count} confirms it",
        name=count.name,
        what=what,
        rest=Message(", and left out {names}", names=quoted(rest)) if rest else "",
    )


def _across(table: Table, reading: Reading, roles: Roles) -> Reading:
    """A lone column gives its name to the one territory, whatever it holds, and so to its address on the site."""
    places = roles.having(Role.PLACE) or roles.values
    across = tuple(column.at for column in places)
    if skipped := [column for column in roles.of if column not in places]:
        reading = reading.noting(
            "skipped-columns",
            "skipped {names}: text, an attribute or a measure is no territory; {key.territory:*} reads every column "
            "of numbers",
            names=table.names(column.at for column in skipped),
        )
    coded = all(len(name) <= LONGEST_CODE or name.isdecimal() for name in names(places))
    if len(places) > 1 and ((len(places) <= FEW and not coded) or not all(map(_is_proper, places))):
        took = "took {names} for territories; {key.territory:*} confirms it, and {key.count} reads one alone"
        reading = reading.noting("took-territories", took, names=table.names(across))
    return replace(reading, layout="territories across", across=across)


def _alone(column: Profile) -> Role:
    """The role that a column suggests when the others are ignored."""
    if column.is_label:
        return Role.LABEL
    if (kinds := subjects(column.name)) & ATTRIBUTES.keys() or (ROW_NUMBER.fullmatch(column.key) and column.counts_up):
        return Role.ATTRIBUTE
    return Role.MEASURE if kinds else Role.PLACE


def _is_proper(column: Profile) -> bool:
    """Whether its name is written like a place's. Capitals tell nothing in a header that has no small letters."""
    name = column.name
    plain = name.islower() or (name.isupper() and all(other == other.upper() for other in column.table.header[:FEW]))
    return not plain or (any(map(str.isdigit, name)) and not subjects(name))


def _is_a_code(column: Profile, places: list[Profile]) -> bool:
    """Whether a name such as `POP`, `SE` or `ID` is written like the codes beside it, over numbers that move."""
    name = column.name
    if not places or len(name) > LONGEST_CODE or not subjects(name):
        return False
    alike = [len(other) == len(name) and other.isupper() == name.isupper() for other in names(places)]
    if not mostly(alike) or (len(places) == 1 and not name.isupper()):
        return False
    return column.has_decimals == places[0].has_decimals and not (column.is_steady or column.counts_up)


def _standing_out(columns: list[Profile], among: list[Profile]) -> dict[Profile, Role]:
    """Gives a role to columns unlike the rest: decimals mark a measure, steady or consecutive values an attribute."""
    signs = {"has_decimals": Role.MEASURE, "is_steady": Role.ATTRIBUTE, "counts_up": Role.ATTRIBUTE}
    telling = [sign for sign in signs if not all(getattr(other, sign) for other in among)]
    return {column: signs[sign] for sign in telling for column in columns if getattr(column, sign)}
