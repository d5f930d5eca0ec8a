"""Finds the rows under a table of counts that are no part of it, by their shape and in no particular language.

A footer has words where the rows above have a date. It is a total if a number in it is the sum or the mean of those
above, and a remark if it has no value and names none of the places above. Any other such row may be data, and stays.
A total may also stand directly under the header, and is found in the same way from the rows below it.
"""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np

from sitegen.basics.arrays import Flags, Floats
from sitegen.basics.notices import Notice
from sitegen.basics.wording import some
from sitegen.config import Counts
from sitegen.data.read.dates.days import with_format
from sitegen.data.read.formats.cells import Cells, each_distinct, texts
from sitegen.data.read.formats.rows import skipped_text
from sitegen.data.read.formats.table import Table
from sitegen.data.read.numbers import RANGE, NumberCells
from sitegen.data.read.suggest.date_columns import seeming_dates
from sitegen.data.read.suggest.dates import looks_like_a_date, without_a_year
from sitegen.data.read.suggest.vocabulary import NO_DATE

YEARS = re.compile(r"(?<![\d/.-])(?:19|20)\d\d(?:[-–/]\d{2,4})?(?![\d/.-])")  # 2026 or 2025/26, but not within a date
NUMBER = re.compile(r"[-+]?\d[\d.,' ]*%?")
SENTENCE = 5  # words; no date has as many
PLAINLY_MORE = 3  # a sum this many times the largest of its terms cannot be mistaken for one of them
SLACK, HIDDEN = 0.01, 10  # a total may be off by this share through rounding, and by this much for each hidden value
MOST_TESTED = 20  # rows of a footer that are compared with the sums above; each comparison reads whole columns


@dataclass(frozen=True)
class Footers:
    totals: list[int]  # rows of the table
    remarks: list[int]
    reasons: tuple[Notice, ...]


def suggest_footers(table: Table, source: Counts) -> Footers:
    totals: list[int] = []
    remarks: list[int] = []
    for rows, part in table.each_part():
        if len(rows) < 2:
            continue
        dates, kept = list(seeming_dates(part, source)), np.arange(len(rows))
        if not _has_a_date(part, 0, dates, source):
            above = _totals_at_the_top(part, dates, source)
            totals += rows[above].tolist()
            kept = np.delete(kept, above)
        if not _has_a_date(part, -1, dates, source):
            for found, these in zip(_footers(part.where(kept), dates, source), (totals, remarks), strict=True):
                these += rows[kept[found]].tolist()
    reasons = [skipped_text(table.name, table.lines[remarks].tolist())] if remarks else []
    if totals:
        lines = some(list(dict.fromkeys(table.lines[totals].tolist())))
        reasons.append(
            Notice("totals-skipped", "{name}: skipped the total on line {lines}", name=table.name, lines=lines)
        )
    return Footers(totals, remarks, tuple(reasons))


def _is_a_date(cell: str, source: Counts) -> bool:
    bare_number = NUMBER.fullmatch(cell) and not YEARS.fullmatch(cell)  # as a week, or a spreadsheet's day
    as_stated = source.date_format and with_format(cell, source.date_format)
    return bool(bare_number or as_stated or looks_like_a_date(cell) or without_a_year(cell))


def _has_a_date(table: Table, row: int, dates: list[int], source: Counts) -> bool:
    return any(_is_a_date(texts(table.cells[np.array([row]), at])[0], source) for at in dates)


def _dated(table: Table, dates: list[int], source: Counts) -> Flags:
    dated = np.zeros(len(table.lines), dtype=bool)
    for at in dates:
        index, distinct = each_distinct(texts(table.cells[:, at]))
        dated |= np.array([_is_a_date(cell, source) for cell in distinct])[index]
    return dated


def _totals_at_the_top(table: Table, dates: list[int], source: Counts) -> list[int]:
    """Reads upwards from the last date, so that the rows before the first date are a footer."""
    if not (dated := _dated(table, dates, source)).any():
        return []
    upwards = np.arange(np.flatnonzero(dated)[-1], -1, -1)
    return sorted(upwards[_footers(table.where(upwards), dates, source)[0]].tolist())


def _footers(table: Table, dates: list[int], source: Counts) -> tuple[list[int], list[int]]:
    """Returns the totals and the remarks among the rows that follow the last date."""
    dated = _dated(table, dates, source)
    if not dated.any():
        return [], []
    first, others = int(np.flatnonzero(dated)[-1]) + 1, [at for at in range(len(table.header)) if at not in dates]
    labels = dict(enumerate(texts(table.cells[first:, dates[0]]), first))

    @cache
    def column(at: int) -> Cells:
        return texts(table.cells[:, at])

    @cache
    def numbers(at: int) -> list[Floats]:
        """The column with each decimal mark, since a total may be the only number that has one."""
        cells = NumberCells.of(table.cells[:, at], table.lines, table.name)
        return [cells.values(mark)[cells.index] for mark in ".,"]

    def alike(row: int) -> list[Flags]:
        """For each cell that the table has too, such as a place, the rows above that have it."""
        same = (column(at)[:row] == column(at)[row] for at in others if column(at)[row])
        return [rows for rows in same if rows[:first].any()]

    def is_a_total(row: int) -> bool:
        groups = [np.ones(row, dtype=bool), *alike(row)]
        return any(
            _sums_up(values[row], values[:row][rows], _is_words(labels[row]))
            for at in others
            if NUMBER.fullmatch(column(at)[row])
            for values in numbers(at)
            for rows in (*groups, np.logical_and.reduce(groups))
        )

    def is_a_remark(row: int) -> bool:
        values = (NUMBER.fullmatch(column(at)[row]) or RANGE.fullmatch(column(at)[row]) for at in others)
        return _is_words(labels[row]) and not any(values) and not alike(row)

    tested = [row for row, label in labels.items() if not NO_DATE.fullmatch(label)][:MOST_TESTED]
    total = next(filter(is_a_total, tested), len(dated))
    # Under a total come other summaries, and beside it those of other places.
    totals = [row for row, label in labels.items() if label == labels.get(total) or (row > total and _is_words(label))]
    remarks = list(filter(is_a_remark, tested))
    return sorted({*totals} - {*remarks}), remarks


def _is_words(label: str) -> bool:
    """Tells whether a label is plainly not a mistyped date."""
    return len(label.split()) >= SENTENCE or ": " in label or not re.search(r"\d", YEARS.sub("", label))


def _sums_up(value: float, above: Floats, labelled: bool) -> bool:
    """Tells whether a value is the sum or mean of those above. Unless its row is `labelled`, it must be plainly so."""
    known = above[np.isfinite(above)]
    if np.count_nonzero(known) < 2:
        return False
    total, hidden = known.sum(), len(above) - len(known)
    if value >= PLAINLY_MORE * known.max() > 0:
        return bool(-SLACK * total <= value - total <= SLACK * total + HIDDEN * hidden)
    is_the_mean = value % 1 and not (known % 1).any() and abs(value - known.mean()) <= 0.05  # to one decimal
    return labelled and bool(value == total or is_the_mean)
