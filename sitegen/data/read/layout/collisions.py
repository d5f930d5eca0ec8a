"""The error for two rows with one territory and date: what tells them apart, and what is safe to do about it."""

import json
import shlex

import numpy as np

from sitegen.basics.arrays import Indices
from sitegen.basics.privacy import private
from sitegen.basics.wording import some
from sitegen.data.read.layout.breakdowns import MOST_GROUPS, different_measures, namesakes, overlap
from sitegen.data.read.layout.columns import QUESTIONS, cell_numbers, is_identifier, numbers_the_rows
from sitegen.data.read.layout.observations import Observations
from sitegen.data.read.reading import UNNAMED
from sitegen.data.read.suggest.dates import looks_like_a_date
from sitegen.data.read.suggest.vocabulary import IDENTIFIER, LOOSELY_A_PLACE, PARTITION, PLACE, TOTAL
from sitegen.data.read.tables import column_key, each_distinct, texts
from sitegen.errors import DataError, UndecidedError

SUM = 'duplicates = "sum" (--duplicates sum)'


def collision(seen: Observations, cell: Indices, first: int, second: int) -> DataError:
    table, reading = seen.table, seen.reading
    counts = private(f"{seen.day[first]} ({seen.value[first]:.15g} and {seen.value[second]:.15g})")
    problem = (
        f"{table.name}, lines {seen.lines[first]} and {seen.lines[second]}: {private(repr(seen.territory[first]))} has "
        f"two counts for {counts}"
    )
    one, other = (texts(table.cells[seen.row[at]]) for at in (first, second))
    differing = [at for at in reading.spare if one[at] != other[at]]
    if not differing:
        return DataError(
            f"{problem}, and no other column tells them apart; remove the wrong one, or, only if each row holds "
            f"different cases, set {SUM}"
        )
    if error := shared_names(seen, differing, problem):
        return error
    # Choose the column that the message names: the first that may hold places, or else the one with fewest values.
    unplaced = not reading.territory and seen.territory[first] == UNNAMED and reading.layout == "long"
    places = [at for at in differing if unplaced and _may_be_places(table.header[at])]
    places.sort(key=lambda at: any(map(str.isdigit, one[at])))  # a name before a code
    column = next(iter(places), min(differing, key=lambda at: len(each_distinct(table.cells[seen.row, at])[1])))
    name, (group, distinct) = table.header[column], each_distinct(table.cells[seen.row, column])
    labels, problem = texts(distinct), f"{problem}, which differ in {name!r}"
    if looks_like_a_date(one[column]) and looks_like_a_date(other[column]):
        return DataError(
            f"{problem}; name it under `vintage` (--vintage-column) if each row is the count as it stood on that "
            "day, or under `report_date` (--report-date-column) if each row adds cases"
        )
    # With an id on each row, or no column that is known to hold counts, this may be a line list, which is private.
    ids = [at for at in differing if at == column or IDENTIFIER.fullmatch(column_key(table.header[at]))]
    no_count = reading.count_is_guessed or (reading.count is not None and numbers_the_rows(table, reading.count))
    of_people = no_count or any(is_identifier(table, at) for at in ids)
    place_them = f"set territory = {json.dumps(name, ensure_ascii=False)} (--territory-column {shlex.quote(name)})"
    if places and not is_identifier(table, column):
        question = QUESTIONS["territory"]
        advice = f"if it names places, {place_them}; if not, keep one of its values with `filter` (--filter)"
        return UndecidedError(f"{problem}; {advice}", "territory", question, [table.header[at] for at in places])
    if len(labels) > MOST_GROUPS or of_people:
        return UndecidedError(
            f'{problem}; if each row is a case, set rows = "cases" (--rows cases); if not, name the columns of '
            f"`count` (--count-column) and `territory` (--territory-column), "
            f"or keep one value of {name!r} with `filter`",
            "rows",
            QUESTIONS["rows"],
            ("cases", "counts"),
        )
    problem += f" ({private(some(list(map(repr, labels))))})"
    keep_one = f"keep one with `filter` (--filter {private(shlex.quote(f'{name}={labels[0]}'))})"
    if why := overlap(cell, group, np.nan_to_num(seen.value), labels) or different_measures(labels):
        advice = f"{why}, so they must not be added up; {keep_one}"
    elif _is_partition(seen, cell) and not any(map(TOTAL.fullmatch, labels)):
        advice = f"set {SUM} to add them up, or {keep_one}"
    else:
        advice = f"{keep_one}; they may overlap, so add them up only if no case is under two of them"
        advice = f"if they are places, {place_them}; if not, {advice}" if unplaced else advice
    question = f"Which rows of the column {name!r} hold the counts to estimate R from?"
    return UndecidedError(f"{problem}; {advice}", "filter", question, [f"{name}={label}" for label in labels])


def shared_names(seen: Observations, columns: list[int], problem: str) -> UndecidedError | None:
    """Returns an error if one of these columns shows that different territories share a name, or else None."""
    table, territory = seen.table, seen.reading.territory
    wider = namesakes(table, territory, columns) if territory else None
    if wider is None:
        return None
    key = [table.header[at] for at in (wider, *territory)]
    values = private(some([repr(value) for value in dict.fromkeys(texts(table.cells[seen.row, wider]))]))
    return UndecidedError(
        f"{problem}; territories of one name lie in more than one {key[0]!r} ({values}); set "
        f"territory = {json.dumps(key, ensure_ascii=False)} (--territory-column for each) to keep them apart",
        "territory",
        "Some territories share a name. Which columns together tell them apart?",
        [json.dumps(key, ensure_ascii=False)],
    )


def _may_be_places(name: str) -> bool:
    key = column_key(name)
    return bool(PLACE.search(key) or (LOOSELY_A_PLACE.search(key) and not (PARTITION.search(key))))


def _is_partition(seen: Observations, cell: Indices) -> bool:
    """Tells whether columns such as age, sex or place tell all rows apart. Such groups do not share cases."""
    table = seen.table
    names = {at: column_key(table.header[at]) for at in seen.reading.spare}
    columns = [table.cells[seen.row, at] for at, name in names.items() if PARTITION.search(name) or PLACE.search(name)]
    return bool(cell_numbers(cell, *columns).max() + 1 == len(cell))
