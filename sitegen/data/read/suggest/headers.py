"""Finds the header among the first rows: under titles, on one row or two, and over HXL tags or units."""

import re
from collections import Counter
from itertools import pairwise
from typing import Any

from sitegen.basics.codes import text
from sitegen.basics.wording import some
from sitegen.data.read.formats.headers import Header, Headings
from sitegen.data.read.formats.rows import Row, extent
from sitegen.data.read.formats.table import column_key
from sitegen.data.read.suggest.dates import plainly_a_date
from sitegen.errors import DataError

HXL_TAG = re.compile(r"#[a-z]\w*( ?\+\w+)*", re.IGNORECASE)
UNIT = re.compile(
    r"[(\[](\D*|.*per .*)[)\]]|[ymdwja]{1,4}([-/. ][ymdwja]{1,4}){1,2}|yyyy\w*|[-–%#n]|no\.|(\w+ )?per [\w ,.]+|"
    r"(number|count|case|person|unit|day|date|week|name|code)s?|people|percent|text|string|integer|numeric",
    re.IGNORECASE,
)


def suggest_header(top: list[Row], name: str, expected: set[str]) -> Header:
    """Finds the header in `top`, the first rows that are not blank, by its `expected` names or else its width."""
    if not top:
        raise DataError(f"{name} is empty")
    usual = Counter(extent(row) for _, row in top[len(top) // 2 :]).most_common(1)[0][0]

    def likeness(at: int) -> tuple[int, bool, int]:
        row = top[at][1]
        full = sum(bool(text(cell)) for cell in row) >= max(usual - 1, 2) and extent(row) >= usual
        named = len({column_key(cell) for cell in row} & expected)
        return (named if named > 1 else 0), full, -at

    first = last = max(range(len(top)), key=likeness)
    names = [text(cell) for cell in top[first][1][: extent(top[first][1])]]
    groups: list[str] = []
    if first and (levels := _levels(top[first - 1], top[first])):
        first, (groups, names) = first - 1, levels
    elif (
        last + 2 < len(top)
        and is_words(top[last + 1][1])
        and not is_words(top[last + 2][1])
        and not _legend(top[last + 1][1], expected)
        and (levels := _levels(top[last], top[last + 1]))
    ):
        last, (groups, names) = last + 1, levels
    notes = [f"the header on line {top[first][0]}"] if first else []
    if groups:
        notes = [f"a header of two rows, on lines {top[first][0]} and {top[last][0]}"]
    while last + 1 < len(top) and (legend := _legend(top[last + 1][1], set())):
        last += 1
        notes.append(f"skipped the {legend} on line {top[last][0]}")
    width = len(names)
    rows = [row[:width] + [""] * (width - len(row)) for _, row in top[first : last + 1]]
    names, headings = _flattened(groups, names, expected)
    if headings and headings.role == "date" and [names[at] for at in headings.fixed] == [""]:
        labels = [text(cell) for _, row in top[last + 1 :] if extent(row) > 1 for cell in row[headings.fixed[0] :][:1]]
        if len(set(labels)) > 1 and is_words(labels):  # as under one row of dates, places need no heading
            names[headings.fixed[0]] = "territory"
    if headings:
        notes.append(f"the headings {some(headings.labels, 3)} as a column {headings.role!r}")
    titles = tuple(title for _, row in top[:first] if (title := text(" ".join(map(text, row)))))
    return Header(top[first][0], top[last][0], rows, names, headings, titles, tuple(notes))


def is_words(row: list[Any]) -> bool:
    return not any(re.match(r"[-<>]?[\d.,]", text(cell)) for cell in row)


def _legend(row: list[Any], names: set[str]) -> str:
    """Returns "HXL tags" or "units" if the row holds those, and otherwise "". A cell among `names` is not a unit."""
    cells = [cell for cell in map(text, row) if cell]
    if len(cells) > 1 and all(map(HXL_TAG.fullmatch, cells)):
        return "HXL tags"
    return "units" if all(UNIT.fullmatch(cell) and column_key(cell) not in names for cell in cells) else ""


def _levels(upper: Row, lower: Row) -> tuple[list[str], list[str]] | None:
    """The group and the name of each column, if the upper row has labels that span columns of the lower."""
    width = max(extent(upper[1]), extent(lower[1]))
    above, below = ([*map(text, row[:width]), *[""] * (width - len(row))] for _, row in (upper, lower))
    groups: list[str] = []
    for over, under in zip(above, below, strict=True):
        alone = under in ("", over)
        groups.append("" if alone else over or (groups[-1] if groups else ""))
    spans = any(one and one == other for one, other in pairwise(groups))
    grouped = [under for group, under in zip(groups, below, strict=True) if group]
    repeats = len(set(grouped)) < len(grouped) and len(set(groups) - {""}) > 1
    merged_down = any(over and over == under for over, under in zip(above, below, strict=True))
    if lower[0] != upper[0] + 1 or not spans or not (repeats or merged_down):
        return None
    return groups, [under or over for over, under in zip(above, below, strict=True)]


def _flattened(groups: list[str], names: list[str], expected: set[str]) -> tuple[list[str], Headings | None]:
    """If every group of a header of two rows has the same columns, the groups are headings that become rows.

    Otherwise each column's name is prefixed with its group.
    """
    fixed = [at for at, group in enumerate(groups) if not group]
    pairs = {(group, names[at]): at for at, group in enumerate(groups) if group}
    outer, inner = (list(dict.fromkeys(pair[level] for pair in pairs)) for level in (0, 1))
    if len(outer) < 2:
        return names, None
    if not len(pairs) == len(groups) - len(fixed) == len(outer) * len(inner):
        return [f"{group} {name}".strip() for group, name in zip(groups, names, strict=True)], None
    if expected & set(map(column_key, outer)) and not expected & set(map(column_key, inner)):
        outer, inner, pairs = inner, outer, {(name, group): at for (group, name), at in pairs.items()}
    dated = all(re.search(r"\d+[-/. ]\w+[-/. ]\d+|\d{4}-?W\d", label) or plainly_a_date(label) for label in outer)
    role = "date" if dated else "territory" if len(fixed) == 1 else "group"
    return names, Headings(role, outer, fixed, {name: [pairs[label, name] for label in outer] for name in inner})
