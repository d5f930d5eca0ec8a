"""Suggests how a column writes its numbers: the decimal mark, and any codes for a missing value."""

import re

import numpy as np

from sitegen.basics.arrays import Floats, Indices
from sitegen.basics.notices import Message
from sitegen.data.read.formats.cells import Cells
from sitegen.data.read.formats.table import Table
from sitegen.data.read.numbers import FORMS, Notation, NumberCells, read_numbers
from sitegen.errors import UndecidedError

EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234 and 1.234
MISSING_CODE = re.compile(r"-(9+|99+[78]|888+|777+)")


def suggest_notation(cells: NumberCells, delimiter: str, decimal: str | None, whole: bool = True) -> Notation:
    """Describes the numbers, with the `decimal` mark if the user has stated it. `whole` says that they are counts."""
    decimal = decimal or _decimal_mark(cells, delimiter, whole)
    return Notation(decimal, whole, _missing_codes(cells, decimal))


def _decimal_mark(cells: NumberCells, delimiter: str, whole: bool) -> str:
    marked = {at: token for at, token in cells.written.items() if "." in token or "," in token}
    points_only = all(token.replace(".", "", 1).isdecimal() for token in marked.values())
    if points_only and not all(map(FORMS[","].fullmatch, marked.values())):  # most columns, which need no vote
        return "."
    votes = {mark: sum(bool(form.fullmatch(token)) for token in marked.values()) for mark, form in FORMS.items()}
    ambiguous = next(((at, found[1]) for at, token in marked.items() if (found := EITHER.fullmatch(token))), None)
    if votes["."] != votes[","] or not ambiguous:
        return "," if votes[","] > votes["."] else "."
    (at, mark), usual = ambiguous, "," if delimiter == ";" else "."
    plain = [*cells.written.values(), *(f"{value:.0f}" for value in cells.plain)]
    digits = max((len(bare) for token in plain if (bare := token.lstrip("+-")).isdigit()), default=0)
    # The mark groups thousands if plain numbers run into the hundreds and stop there. Otherwise it is what files with
    # this delimiter make of it, provided that this leaves a count whole and gives a measurement decimals.
    if digits == 3 or (whole and digits < 3 and mark != usual):
        return "," if mark == "." else "."
    if not whole and mark == usual:
        return mark
    message = Message(
        '{place} could have decimals or a thousands separator; set {key.decimal} to "." or ","', place=cells.place(at)
    )
    raise UndecidedError(message, "decimal", "Which mark stands before the decimals of a number?", tuple(FORMS))


def _missing_codes(cells: NumberCells, decimal: str) -> tuple[float, ...]:
    """Finds the codes for a missing value, such as -99. Real corrections vary in size, and are smaller than counts."""
    if not ((cells.plain < 0).any() or any(token[0] == "-" for token in cells.written.values())):
        return ()
    values = cells.values(decimal)[cells.index]
    negative, uses = np.unique(values[values < 0], return_counts=True)
    shaped = np.array([bool(MISSING_CODE.fullmatch(f"{value:.15g}")) for value in negative], dtype=bool)
    usual, largest = np.quantile(values[values >= 0], [0.5, 1]) if (values >= 0).any() else (0, 0)
    is_code = (-negative > largest) | (shaped.all() & ((uses > 1) | (-negative > usual)))
    return tuple(negative[shaped & is_code][::-1].tolist())


def parse_numbers(cells: Cells, lines: Indices, table: Table, decimal: str | None) -> Floats:
    """Reads a column of numbers as `suggest_notation` describes it."""
    numbers = NumberCells.of(cells, lines, table.name)
    return read_numbers(numbers, suggest_notation(numbers, table.delimiter, decimal))
