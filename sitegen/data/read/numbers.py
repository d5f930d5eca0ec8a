"""Turns a column of cells into numbers, strictly as a `Notation` describes them."""

import re
from dataclasses import dataclass
from decimal import Decimal
from itertools import repeat

import numpy as np

from sitegen.basics.arrays import Floats, Indices
from sitegen.basics.notices import Message, Notice, Private, notify
from sitegen.basics.wording import some
from sitegen.data.read.formats.cells import Cells, cell_at, each_distinct
from sitegen.errors import DataError, UndecidedError

LARGEST, LARGEST_MEASURED = 1e15, 1e30  # of a count, and of any other value
NUMBERS = (float, int, Decimal)
KINDS_OF_VALUE = ("percent", "rate", "proportion", "concentration", "count")
WITHHELD = re.compile(r"\D*|(<|>|≤|≥)=?\d+|\d+[-–]\d+|#DIV/0!")
RANGE = re.compile(r"(?:(?P<mark>[<≤]=?)|(?P<least>\d+)[-–])(?P<most>\d+)")
PADDING = re.compile(r"[\s'’\u200b]|^=\"|\"$")
GROUPED = r"[1-9]\d{{0,2}}(?:[{0}]\d{{2,3}})*[{0}]\d{{3}}"
FORMS = {
    ".": re.compile(rf"[+-]?(?:(?:\d+|{GROUPED.format(',')})(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"),
    ",": re.compile(rf"[+-]?(?:(?:\d+|{GROUPED.format('.')})(?:,\d*)?|,\d+)(?:[eE][+-]?\d+)?"),
}


@dataclass(frozen=True)
class Notation:
    """How a column writes its numbers."""

    decimal: str = "."
    whole: bool = True  # they are counts
    missing_codes: tuple[float, ...] = ()  # such as -99


@dataclass(frozen=True)
class NumberCells:
    """The distinct cells of a column of numbers."""

    name: str  # of the file
    header: str
    distinct: Cells
    plain: Floats  # those that are stored as numbers or are digits with no leading 0, and NaN for the rest
    written: dict[int, str]  # the text of the others that should be numbers, by position
    withheld: list[int]  # the positions of marks such as `<5` or `n/a`
    index: Indices  # for each row, the position of its cell
    lines: Indices

    @classmethod
    def of(cls, cells: Cells, lines: Indices, name: str, header: str = "") -> "NumberCells":
        index, distinct = each_distinct(cells)
        plain, written, withheld = _plain(distinct), {}, []
        for at in np.flatnonzero(np.isnan(plain)).tolist():
            if isinstance(cell := distinct[at], str) and cell.replace(".", "", 1).isdecimal():  # it needs no pattern
                written[at] = cell
            elif isinstance(cell, NUMBERS) and not isinstance(cell, bool):
                continue  # a NaN, which is a blank
            elif WITHHELD.fullmatch(token := _bare(cell)):
                withheld += [at] if token else []
            else:
                written[at] = re.sub(r"^\((.*)\)$", r"-\1", token)  # accountants' negatives
        return cls(name, header, distinct, plain, written, withheld, index, lines)

    def place(self, at: int) -> Message:
        return cell_at(self.name, self.lines[np.argmax(self.index == at)], self.header, str(self.distinct[at]))

    def values(self, decimal: str) -> Floats:
        """The value of each distinct cell, or NaN if it is no number with this decimal mark."""
        values, grouping = self.plain.copy(), "," if decimal == "." else "."
        for at, token in self.written.items():
            if token.isdecimal() or (decimal == "." and token.replace(".", "", 1).isdecimal()):
                values[at] = float(token)
            elif FORMS[decimal].fullmatch(token):
                values[at] = float(token.replace(grouping, "").replace(",", "."))
        return values


def read_numbers(cells: NumberCells, notation: Notation) -> Floats:
    """Returns each row's number. Blanks become NaN, as do codes and marks such as `<5`, which get a notice."""
    values = cells.values(notation.decimal)
    for at in np.flatnonzero(np.isnan(values)).tolist():
        if token := cells.written.get(at):
            if notation.whole and token.endswith("%"):
                raise kind_error(Message("{place} is not a count; set {key.kind} to percent", place=cells.place(at)))
            hint = Message(" with {mark!r} as the decimal mark; check it, or set {key.decimal}", mark=notation.decimal)
            marked = re.search("[.,]", token)
            raise DataError.of("{place} is not a number{hint}", place=cells.place(at), hint=hint if marked else "")
    codes = np.flatnonzero(np.isin(values, notation.missing_codes)).tolist()
    template = "are codes for a missing value ({marks}) and count as not reported"
    _tell(cells, codes, "missing-codes", Message(template, marks=some([f"{values[at]:.0f}" for at in codes])))
    values[codes] = np.nan
    if (huge := np.abs(values) > LARGEST_MEASURED).any():
        raise DataError.of("{place} is too large to be a count or a measurement", place=cells.place(int(huge.argmax())))
    if notation.whole and (huge := np.abs(values) > LARGEST).any():
        template = "{place} is too large to be a count; for a load, set {key.kind} to concentration"
        raise kind_error(Message(template, place=cells.place(int(huge.argmax()))))
    if cells.withheld and np.isnan(values).all():
        place = cells.place(cells.withheld[0])
        raise DataError.of("{place} is not a number, nor is anything else in its column", place=place)
    ranges = [at for at in cells.withheld if RANGE.fullmatch(_bare(cells.distinct[at]))]
    for these, code, template in (
        (ranges, "values-as-ranges", "are not numbers ({marks}) and are read as ranges"),
        (sorted({*cells.withheld} - {*ranges}), "not-numbers", "are not numbers ({marks}) and count as not reported"),
    ):
        marks = Private(some([repr(str(cells.distinct[at]).strip()) for at in these], 6))
        _tell(cells, these, code, Message(template, marks=marks))
    return values[cells.index]


def _tell(cells: NumberCells, these: list[int], code: str, finding: Message) -> None:
    if these:
        lines = cells.lines[np.isin(cells.index, these)]
        template = "{name}: {many:,} values {finding}, the first on line {line}"
        notify(Notice(code, template, name=cells.name, many=len(lines), finding=finding, line=lines[0]))


def kind_error(message: str | Message) -> UndecidedError:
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


def _plain(cells: Cells) -> Floats:
    """Converts most cells at once, since a large table has too many for a loop. The others are NaN."""
    is_text, is_number, is_flag = (
        np.fromiter(map(isinstance, cells, repeat(types)), bool, len(cells)) for types in (str, NUMBERS, bool)
    )
    written, plain = cells[is_text], is_number & ~is_flag
    plain[is_text] = np.fromiter(map(str.isdecimal, written), bool, len(written)) & (written >= "1") & (written < ":")
    return np.where(plain, cells, np.nan).astype(float)


def _bare(cell: object) -> str:
    return PADDING.sub("", str(cell)).replace("\u2212", "-")
