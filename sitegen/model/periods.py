"""Values that each cover several columns of a series: fortnights, months, irregular periods and rolling windows.

Such a series holds each period's mean per column, so that sums and charts need no other rule. `Series.spans` says how
many columns that mean was taken over, and the model then observes each period once, as one total.
"""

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


def tells_growth_only(series: Series, serial_interval: SerialInterval) -> bool:
    """Whether the periods are too long for an R."""
    return series.period_days > max(7, MOST_GENERATIONS * serial_interval.mean)
