"""Values that each cover several columns of a series: fortnights, months, irregular periods and rolling windows.

Such a series holds each period's mean per column, so that sums and charts need no other rule. `Series.spans` says how
many columns that mean was taken over, and the model then observes each period once, as one total.
"""

from collections.abc import Callable, Sequence

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.model.renewal.reports import Reports
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.series import Series

# The most generations of infection that one period may hold. R is a ratio of successive generations, so with more it
# would only restate the growth through the assumed serial interval. A week of influenza holds under three.
MOST_GENERATIONS = 4


def disjoint_periods(means: Floats, spans: Floats) -> Reports:
    """The periods of one row that do not overlap, counted back from the last. Rolling windows share their cases, and
    taking all of them would count each case many times."""
    latest = np.maximum.accumulate(np.where(np.isfinite(means + spans), np.arange(len(means)), -1))
    ends, end = [], latest[-1]
    while end >= 0 and (start := end + 1 - int(spans[end])) >= 0:
        ends.append(end)
        end = latest[start - 1] if start else -1
    last = np.array(ends[::-1], dtype=np.intp)
    return Reports(last + 1 - spans[last].astype(np.intp), last, means[last] * spans[last])


def without_overlap(series: Series, means: Floats) -> Floats:
    """Values that may be added up over columns. Only those of rolling windows change."""
    if series.spans is None or not series.rolling:
        return means
    found = map(disjoint_periods, means, series.spans)
    return np.array([each.paint(each.total / each.span, means.shape[1]) for each in found])


def as_reported(series: Series, values: Floats) -> Floats:
    """Average the values over each period, so that they compare with the series' own."""
    if series.spans is None:
        return values
    if series.rolling:
        window = int(np.nanmax(series.spans))
        padded = np.pad(values, ((0, 0), (window - 1, 0)), mode="edge")
        return np.asarray(np.lib.stride_tricks.sliding_window_view(padded, window, axis=1).mean(axis=2))
    means = values.copy()
    for row, spans in enumerate(series.spans):
        found = disjoint_periods(spans, spans)
        means[row, found.covers(len(spans))] = np.repeat(found.sum(values[row]) / found.span, found.span)
    return means


def denoised_periods(series: Series, denoised: Floats) -> Floats:
    """Of rolling windows, only those that do not overlap were looked at for outliers."""
    if not series.rolling:
        return denoised
    return np.fmax(series.counts - np.nan_to_num(without_overlap(series, series.counts - denoised)), 0)


def columns_of_a_week(series: Series) -> int:
    """How many of the last columns cover seven days. A rolling window reaches back by itself."""
    return max(7 // series.step + 1 - series.period_days // series.step, 1) if series.rolling else 7 // series.step


def first_columns_after(series: Series, row: int, day: int, days_to_the_end: Callable[[int], int]) -> Sequence[int]:
    """The columns that are counted differently from the one before, if the counting changes on that day.

    The date of a whole period may be its first day, its last, or the one that the source writes.
    """
    step = series.step
    first = last = day // step
    if series.kind.is_sample and series.spans is None:  # a sample has one day, and is never a mixture
        return [first]
    if series.rolling:  # each window holds one more of the new days than the one before
        return range(first, first + series.period_days // step + (0 < day % step < step - 1))
    if series.spans is not None:
        periods = disjoint_periods(series.spans[row], series.spans[row])
        for at in np.flatnonzero((periods.first <= first) & (first <= periods.last)):
            first, last = int(periods.first[at]), int(periods.last[at])
    start, end = first * step, (last + 1) * step - 1
    return [first] if day in (start, end, end - days_to_the_end(end + 1 - start)) else [first, last + 1]


def tells_growth_only(series: Series, serial_interval: SerialInterval) -> bool:
    """Whether the periods are too long for an R."""
    return series.period_days > max(7, MOST_GENERATIONS * serial_interval.mean)
