"""A column of counts as people write them."""

import re
from decimal import Decimal

import numpy as np

from sitegen.basics.arrays import Floats, Indices
from sitegen.basics.notices import untyped
from sitegen.basics.privacy import private
from sitegen.basics.wording import some
from sitegen.data.read.tables import Cells, Table, each_distinct
from sitegen.errors import DataError, UndecidedError

LARGEST, LARGEST_MEASURED = 1e15, 1e30  # of a count, and of any other value
KINDS_OF_VALUE = ("percent", "rate", "proportion", "concentration", "count")
WITHHELD = re.compile(r"\D*|(<|>|≤|≥)=?\d+|\d+[-–]\d+|#DIV/0!")
RANGE = re.compile(r"(?:(?P<mark>[<≤]=?)|(?P<least>\d+)[-–])(?P<most>\d+)")
MISSING_CODE = re.compile(r"-(9+|99+[78]|888+|777+)")
GROUPED = r"[1-9]\d{{0,2}}(?:[{0}]\d{{2,3}})*[{0}]\d{{3}}"
EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234 and 1.234
FORMS = {
    ".": re.compile(rf"[+-]?(?:(?:\d+|{GROUPED.format(',')})(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"),
    ",": re.compile(rf"[+-]?(?:(?:\d+|{GROUPED.format('.')})(?:,\d*)?|,\d+)(?:[eE][+-]?\d+)?"),
}


def parse_numbers(
    cells: Cells,
    lines: Indices,
    table: Table,
    decimal: str | None,
    column: str = "",
    whole: bool = True,
) -> Floats:
    """Parses a column of numbers. Blanks become NaN, as do marks such as `<5` or `n/a`, which get a warning.

    `whole` says that the values are counts.
    """
    index, distinct = each_distinct(cells)

    def place(at: int) -> str:
        where = f", column {column!r}" if column else ""
        return f"{table.name}, line {lines[np.argmax(index == at)]}{where}: {private(repr(str(distinct[at])[:60]))}"

    values = np.full(len(distinct), np.nan)
    written: dict[int, str] = {}
    withheld = []
    for at, cell in enumerate(distinct):
        if isinstance(cell, int | float | Decimal) and not isinstance(cell, bool):
            values[at] = cell
        elif isinstance(cell, str) and cell.isdecimal():  # most cells, which need no pattern
            written[at] = cell
        elif token := _bare(cell):
            if WITHHELD.fullmatch(token):
                withheld.append(at)
            else:
                written[at] = re.sub(r"^\((.*)\)$", r"-\1", token)  # accountants' negatives

    decimal = decimal or _decimal_mark(list(written.values()), table.delimiter, whole)
    for at, token in written.items():
        if token.isdecimal():
            values[at] = float(token)
            continue
        if decimal is None and EITHER.fullmatch(token):
            raise DataError(
                f'{place(at)} could have decimals or a thousands separator; set `decimal` (--decimal) to "." or ","'
            )
        mark = decimal or "."
        if whole and token.endswith("%"):
            raise kind_error(f"{place(at)} is not a count; set `kind` (--kind) to percent")
        if not FORMS[mark].fullmatch(token):
            hint = f" with {mark!r} as the decimal mark; check it, or set `decimal`" if re.search("[.,]", token) else ""
            raise DataError(f"{place(at)} is not a number{hint}")
        values[at] = float(token.replace("," if mark == "." else ".", "").replace(",", "."))
    if codes := _missing_codes(values, index):
        untyped(
            f"{table.name}: {np.isin(index, codes).sum():,} values are codes for a missing value "
            f"({some([f'{values[at]:.0f}' for at in codes])}) and count as not reported, "
            f"the first on line {lines[np.isin(index, codes).argmax()]}"
        )
        values[codes] = np.nan
    if (huge := np.abs(values) > LARGEST_MEASURED).any():
        raise DataError(f"{place(int(huge.argmax()))} is too large to be a count or a measurement")
    if whole and (huge := np.abs(values) > LARGEST).any():
        raise kind_error(
            f"{place(int(huge.argmax()))} is too large to be a count; for a load, set `kind` (--kind) to concentration"
        )
    if withheld and np.isnan(values).all():
        raise DataError(f"{place(withheld[0])} is not a number, nor is anything else in its column")
    ranges = [at for at in withheld if RANGE.fullmatch(_bare(distinct[at]))]
    for these, what in ((ranges, "are read as ranges"), (sorted({*withheld} - {*ranges}), "count as not reported")):
        if these:
            marks = private(some([repr(str(distinct[at]).strip()) for at in these], 6))
            untyped(
                f"{table.name}: {np.isin(index, these).sum():,} values are not numbers ({marks}) and {what}, "
                f"the first on line {lines[np.argmax(index == these[0])]}"
            )
    return values[index]


def _missing_codes(values: Floats, index: Indices) -> list[int]:
    """Finds the codes for a missing value, such as -99. Real corrections vary in size, and are smaller than counts."""
    negative = np.flatnonzero(values < 0).tolist()
    shaped = [at for at in negative if MISSING_CODE.fullmatch(f"{values[at]:.15g}")]
    if not shaped:
        return []
    given = values[index][values[index] >= 0]
    usual, largest = np.quantile(given, [0.5, 1]) if len(given) else (0, 0)
    alone, uses = shaped == negative, np.bincount(index)
    return [at for at in shaped if -values[at] > largest or (alone and (uses[at] > 1 or -values[at] > usual))]


def kind_error(message: str) -> UndecidedError:
    question = "What kind of values are these? They do not look like counts of cases."
    return UndecidedError(message, "kind", question, KINDS_OF_VALUE)


def withheld_ranges(cells: Cells, values: Floats) -> Floats:
    """Returns the bounds of each censored count: 1 and 4 for `<5`, and 0 and infinity for `n/a`.

    Both are 0 for a number or a blank. Where no count is written as 0, `<5` may stand for that too.
    """
    floor = float((values == 0).any())

    def bounds(cell: object) -> tuple[float, float]:
        if not isinstance(cell, str) or not _bare(cell):
            return 0, 0
        if not (found := RANGE.fullmatch(_bare(cell))):
            return 0, np.inf
        most = float(found["most"]) - (found["mark"] == "<")
        least = float(found["least"] or floor)
        return (least, most) if least <= most and most > 0 else (0, np.inf)

    ranges, missing = np.zeros((len(cells), 2)), np.isnan(values)
    index, distinct = each_distinct(cells[missing])
    ranges[missing] = np.reshape([bounds(cell) for cell in distinct], (-1, 2))[index]
    return ranges


def _bare(cell: object) -> str:
    return re.sub(r"[\s'’\u200b]|^=\"|\"$", "", str(cell)).replace("\u2212", "-")


def _decimal_mark(tokens: list[str], delimiter: str, whole: bool) -> str | None:
    """Returns the column's decimal mark, or None if it is ambiguous."""
    marked = [token for token in tokens if "." in token or "," in token]
    votes = {mark: sum(bool(form.fullmatch(token)) for token in marked) for mark, form in FORMS.items()}
    ambiguous = next(filter(None, map(EITHER.fullmatch, marked)), None)
    if votes["."] != votes[","] or not ambiguous:
        return "," if votes[","] > votes["."] else "."
    mark = ambiguous[1]
    digits = max((len(token.lstrip("+-")) for token in tokens if token.lstrip("+-").isdigit()), default=0)
    if not whole and digits != 3:  # a measurement has decimals if the mark is the usual one for this delimiter
        return mark if mark == ("," if delimiter == ";" else ".") else None
    # Counts are whole. The mark groups thousands if plain ones run into the hundreds and stop there,
    # or if it is the one that files with this delimiter use.
    if digits == 3 or (digits < 3 and mark == ("." if delimiter == ";" else ",")):
        return "," if mark == "." else "."
    return None
