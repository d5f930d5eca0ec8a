"""Which days each published count covers. A report is one count together with those days."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.basics.compiled import compiled
from sitegen.model.thresholds import BEYOND_CHANCE, COLLAPSE, FEWEST_CASES, LONGEST_REPORT, LUCKY_ZERO, SILENT_SHARE


@dataclass(frozen=True)
class Reports:
    """Runs of columns, from `first` to `last` inclusive, each with the total published for it."""

    first: Indices
    last: Indices
    total: Floats

    @cached_property
    def span(self) -> Indices:
        return self.last - self.first + 1

    @staticmethod
    def joined(parts: list[tuple[int, "Reports"]]) -> "Reports":
        """Each part comes with the column from which its own are counted."""
        moved = [(each.first + start, each.last + start, each.total) for start, each in parts]
        return Reports(*map(np.concatenate, zip(*moved, strict=True)))

    def where(self, keep: Flags | Indices) -> "Reports":
        return Reports(self.first[keep], self.last[keep], self.total[keep])

    def sum(self, values: Floats) -> Floats:
        """The total of `values` over each report's columns."""
        out = np.empty(len(self.last))
        _sum(*self._inside(len(values)), np.ascontiguousarray(values, dtype=float), out)
        return out

    def paint(self, values: Floats, length: int, otherwise: float = np.nan) -> Floats:
        """Each report's value on its columns, and `otherwise` elsewhere."""
        assert values.shape == self.last.shape
        out = np.full(length, otherwise, dtype=float)
        _paint(*self._inside(length), np.ascontiguousarray(values, dtype=float), out)
        return out

    def covers(self, length: int) -> Flags:
        """The columns that belong to a report."""
        return self.paint(np.ones(len(self.last)), length) == 1

    def _inside(self, length: int) -> tuple[Indices, Indices]:
        """The first and last columns, checked, since compiled code checks no bounds."""
        assert self.first.min(initial=0) >= 0 and self.last.max(initial=-1) < length
        return np.ascontiguousarray(self.first, dtype=np.intp), np.ascontiguousarray(self.last, dtype=np.intp)


@compiled
def _sum(first: Indices, last: Indices, values: Floats, out: Floats) -> None:
    for report in range(len(out)):
        total, column = 0.0, first[report]
        while column <= last[report]:
            total, column = total + values[column], column + 1
        out[report] = total


@compiled
def _paint(first: Indices, last: Indices, values: Floats, out: Floats) -> None:
    for report in range(len(values)):
        for column in range(first[report], last[report] + 1):
            out[column] = values[report]


def group_into_reports(counts: Floats, step: int, carried: bool) -> Reports:
    """Group one row into reports: a run of zeros or very low counts (a silence) joins the batch that ends it.

    No report covers lost blanks, long silences, or an end that is not yet reported.
    """
    column = np.arange(len(counts))
    blank = np.isnan(counts)
    cases = np.where(counts > 0, counts, 0)
    week = max(7 // step, 1)
    level = np.maximum(_robust_level(cases, week), SILENT_SHARE * _robust_level(cases, 2 * week))
    low = cases < SILENT_SHARE * level
    run = np.cumsum(np.diff(low, prepend=False))
    due, seen = (np.bincount(run, values)[run] for values in (level, cases))
    silent = (cases == 0) | (low & (due - seen > BEYOND_CHANCE * np.sqrt(due)))

    # A blank's cases are lost, unless the next count is known or seen to hold them.
    uncovered = (np.cumsum(~blank) == 0) | (counts < 0)  # a correction hides the cases of its own day
    if not carried:
        known = np.flatnonzero(~blank)
        gap = np.diff(known, prepend=-1)
        batch = (step == 1) & (level[known] >= 1) & (cases[known] > (gap + 1) / 2 * level[known])
        uncovered |= blank & ~np.append(batch, False)[np.searchsorted(known, column)]

    closes = ~silent | uncovered | np.append(uncovered[1:], True)
    last = np.flatnonzero(closes)
    first = np.append(0, last[:-1] + 1)
    total = np.add.reduceat(cases, first)
    span = last - first + 1

    # A long or right-truncated silence is taken for true zeros only where hardly a case was expected. One of a
    # fortnight is also weighed against the whole fortnight before, since a cluster sets no pace that must go on.
    of_week, of_fortnight = (np.append(0, _mean_before(cases, last[:-1], first[:-1], n * week)) for n in (1, 2))
    few_before = np.where(
        span < 2 * week, of_week * span < LUCKY_ZERO, np.minimum(of_week, of_fortnight) * 2 * week < FEWEST_CASES
    )
    right_truncated, long = silent[last], span * step > max(LONGEST_REPORT, step)
    literal = (right_truncated | long) & few_before & (total < FEWEST_CASES)
    uncovered |= np.repeat((right_truncated | long) & ~literal, span) | (np.repeat(literal, span) & blank)
    last = np.flatnonzero(closes | np.repeat(literal, span))
    first = np.append(0, last[:-1] + 1)
    return Reports(first, last, np.add.reduceat(cases, first)).where(~uncovered[last])


def after_a_collapse(reports: Reports, length: int, step: int) -> Flags:
    """The reports that follow a sudden and lasting fall, as when most of a country stops reporting.

    Leaving them out makes a gap too long to bridge, so the series starts afresh after it.
    """
    rate, week = reports.total / reports.span, max(7 // step, 1)
    windows = sliding_window_view(np.pad(reports.paint(rate, length), 2 * week, constant_values=np.nan), week)
    ordered, known, rows = np.sort(windows, axis=1), np.isfinite(windows).sum(axis=1), np.arange(len(windows))
    median = (ordered[rows, (known - 1) // 2] + ordered[rows, known // 2]) / 2
    before = np.fmin(median[reports.first], median[reports.first + week])
    after = np.fmax(median[reports.last + 2 * week + 1], median[reports.last + 3 * week + 1])
    falls = (np.fmax(rate, after) < before / COLLAPSE) & (before > COLLAPSE * step / 2)
    fall = np.maximum.accumulate(np.where(falls, reports.first, -np.inf))
    return np.asarray((reports.first - fall) * step <= LONGEST_REPORT)


def _mean_before(cases: Floats, last: Indices, first: Indices, columns: int) -> Floats:
    """The mean count over each report, or over the `columns` that end with it if those are more.

    Columns before the first count as zeros, or a first case would set a pace of one a day.
    """
    start, running = np.minimum(first, last + 1 - columns), np.append(0, np.cumsum(cases))
    return np.asarray((running[last + 1] - running[start.clip(0)]) / (last + 1 - start))


def _robust_level(cases: Floats, width: int) -> Floats:
    """The median of the means of three adjacent windows: batches average out, and one backlog is ignored."""
    width = min(width, len(cases))
    means = np.convolve(cases, np.full(width, 1 / width), mode="valid")
    start = np.clip(np.arange(len(cases)) - width // 2, 0, len(means) - 1)
    middle = np.clip(start, width, len(means) - 1 - width)
    before, here, after = (means.take(middle + shift, mode="clip") for shift in (-width, 0, width))
    median = np.maximum(np.minimum(before, here), np.minimum(np.maximum(before, here), after))
    return np.where(middle == start, median, np.minimum(median, means[start]))  # the ends have one side only
