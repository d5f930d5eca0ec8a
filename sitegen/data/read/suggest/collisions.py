"""The question for two rows with one territory and date: what tells them apart, and what is safe to do about it."""

from sitegen.basics.notices import Message, Private
from sitegen.data.read.formats.cells import texts
from sitegen.data.read.layout.columns import MOST_GROUPS, cell_numbers, quoted
from sitegen.data.read.layout.duplicates import CollisionError
from sitegen.data.read.reading import UNNAMED
from sitegen.data.read.suggest.breakdowns import Breakdown, shared_names
from sitegen.data.read.suggest.dates import looks_like_a_date
from sitegen.data.read.suggest.profiles import Profile, names, profiles
from sitegen.data.read.suggest.questions import IF_CASES, ROLES, cases_or_counts, which_rows
from sitegen.data.read.suggest.splits import splitting
from sitegen.data.read.suggest.vocabulary import IDENTIFIER, LOOSELY_A_PLACE, PARTITION, PLACE
from sitegen.errors import DataError, UndecidedError


def explained(collision: CollisionError) -> DataError:
    seen, table, reading = collision.seen, collision.seen.table, collision.seen.reading
    one, other = (texts(table.cells[seen.row[at]]) for at in collision.pair)
    differing = profiles(table, [at for at in reading.spare if one[at] != other[at]])
    if not differing:
        return DataError.of(
            "{problem}, and no other column tells them apart; remove the wrong one, or, only if each row holds "
            "different cases, set {key.duplicates:sum}",
            problem=collision.problem,
        )
    if question := shared_names(seen, differing, collision.problem):
        return question
    # Choose the column that the message names: the first that may hold places, or else the one with fewest values.
    unplaced = not reading.territory and seen.territory[0] == UNNAMED and reading.layout == "long"
    places = [column for column in differing if unplaced and _is_named_like_places(column)]
    places.sort(key=lambda column: any(map(str.isdigit, one[column.at])))  # a name before a code
    column = next(iter(places), None) or min(differing, key=lambda column: len(column.labels))
    problem = Message("{problem}, which differ in {name!r}", problem=collision.problem, name=column.name)
    # With an id on each row, or no column that is known to hold counts, this may be a line list, which is private.
    no_count = reading.count_is_guessed or (
        reading.count is not None and Profile(table, reading.count).numbers_the_rows
    )
    has_ids = any(each.is_identifier for each in differing if each is column or IDENTIFIER.fullmatch(each.key))
    rest = profiles(table, [at for at in reading.spare if at != column.at])
    others = splitting(rest, seen.row, collision.cell, of_people=no_count or has_ids)
    also = Message("; such rows also differ in {names}", names=table.names(others)) if others else ""
    if looks_like_a_date(one[column.at]) and looks_like_a_date(other[column.at]):
        return DataError.of(
            "{problem}; name it under {key.vintage} if each row is the count as it stood on that day, or under "
            "{key.report_date} if each row adds cases{also}",
            problem=problem,
            also=also,
        )
    if places and not column.is_identifier:
        advice = "{problem}; if it names places, set {key.territory:{name}}; if not, keep one with {key.filter}{also}"
        message = Message(advice, problem=problem, name=column.name, also=also)
        return UndecidedError(message, "territory", ROLES["territory"][0], names(places))
    breakdown = Breakdown.by(column, seen, collision.cell)
    if len(breakdown.labels) > MOST_GROUPS or no_count or has_ids:
        advice = (
            "{problem}; {if_cases}; if not, name the columns of {key.count} and {key.territory}, or keep one value of "
            "{name!r} with {key.filter}{also}"
        )
        return cases_or_counts(Message(advice, problem=problem, if_cases=IF_CASES, name=column.name, also=also))
    message = Message(
        "{problem} ({labels}); {advice}{apart}{also}",
        apart=breakdown.advice_on_groups,
        problem=problem,
        labels=quoted(breakdown.labels),
        advice=_advice(breakdown),
        also=also,
    )
    return which_rows(message, column.name, breakdown.labels)


def _advice(breakdown: Breakdown) -> Message:
    name = breakdown.column.name
    keep = Message("keep one with {key.filter}, such as {rule}", rule=Private(f"{name}={breakdown.labels[0]}"))
    if why := breakdown.overlap() or breakdown.unlike():
        return Message("{why}, so they must not be added up; {keep}", why=why, keep=keep)
    if _is_partition(breakdown):
        reading, placed = breakdown.seen.reading, Message("")
        if reading.territory and any(note.code == "took-territory" for note in reading.notes):  # a sum drops that guess
            placed = Message(" and {key.territory:{name}}", name=reading.header[reading.territory[0]])
        return Message("set {key.duplicates:sum}{placed} to add them up, or {keep}", placed=placed, keep=keep)
    advice = Message("{keep}; they may overlap, so add them up only if no case is under two of them", keep=keep)
    if breakdown.may_be_places:
        return Message("if they are places, set {key.territory:{name}}; if not, {advice}", name=name, advice=advice)
    return advice


def _is_named_like_places(column: Profile) -> bool:
    return bool(PLACE.search(column.key) or (LOOSELY_A_PLACE.search(column.key) and not PARTITION.search(column.key)))


def _is_partition(breakdown: Breakdown) -> bool:
    """Tells whether columns such as age, sex or place tell all rows apart. Such groups do not share cases."""
    seen, cell = breakdown.seen, breakdown.cell
    spare = profiles(seen.table, seen.reading.spare)
    columns = [each.cells[seen.row] for each in spare if PARTITION.search(each.key) or PLACE.search(each.key)]
    return bool(cell_numbers(cell, *columns).max() + 1 == len(cell))
