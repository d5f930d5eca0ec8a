"""Finds breaks that nobody stated: a sudden, lasting step in the counts that a signal contradicts.

The log ratio of the counts to a signal cancels the epidemic. Where it steps far beyond its own scatter and sampling
error, one of the two has changed its counting, and it is the one that left its own trend. Weeks are compared weekday by
weekday, and a step must last into a second week, since until then it may as well be an outlier or a late report.
"""

import warnings
from dataclasses import dataclass, replace

import numpy as np
from scipy import special
from scipy.ndimage import maximum_filter1d

from sitegen.basics.arrays import Floats, Indices
from sitegen.model.series import Break, Series

DEVIATIONS = 2.5  # standard errors by which a step must pass every one of the comparisons, which chance seldom does
LEAST_SCATTER = 0.1  # the sd of a week's change in the log ratio, beyond sampling error, in the steadiest real series
HOLIDAY_SD = 0.3  # of the log of a week with a holiday: Christmas can halve it
TREND_WEEKS = 3  # the fewest weeks of growth whose median is moved by neither the rise nor the fall of an outlier


@dataclass(frozen=True)
class _Change:
    """By territory and column, a change on the log scale and its variance. NaN where it is not known."""

    size: Floats
    variance: Floats

    def __sub__(self, other: "_Change") -> "_Change":
        return _Change(self.size - other.size, self.variance + other.variance)

    @property
    def standardised(self) -> Floats:
        return np.asarray(self.size / np.sqrt(self.variance + LEAST_SCATTER**2))


@dataclass(frozen=True)
class _Stream:
    """The counts or a signal, on the columns of the counts."""

    cases: Floats
    variance: Floats  # of the log of each, from its nowcast and from holidays
    era: Floats  # how many stated breaks there have been
    week: int  # in columns

    def change(self, before: int, after: int) -> _Change:
        """From one week to another. Week 0 starts on the column, and week -1 ends just before it."""
        old, new = (_shifted(self.cases, weeks * self.week) for weeks in (before, after))
        alike = _shifted(self.era, before * self.week) == _shifted(self.era, after * self.week)
        paired = alike & np.isfinite(old + new)
        logarithms, variance = [], np.zeros_like(self.cases)
        for weeks, cases in ((before, old), (after, new)):
            total = self._weekly(np.where(paired, cases, 0))
            total[total <= 0] = np.nan  # a silence is no level
            unsure = self._weekly(np.where(paired, cases * _shifted(self.variance, weeks * self.week), 0))
            logarithms.append(np.log(total))
            variance += (1 + unsure) / total
        return _Change(logarithms[1] - logarithms[0], variance)

    def _weekly(self, values: Floats) -> Floats:
        padded = np.pad(values, ((0, 0), (0, self.week - 1)))
        return np.asarray(np.lib.stride_tricks.sliding_window_view(padded, self.week, axis=1).sum(axis=2))


def with_suspected_breaks(series: Series) -> Series:
    """The counts and signals must have their nowcasts. Every signal that can tell must contradict a step."""
    if not series.signals:
        return series
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # weeks of which nothing is known
        evidence = np.fmin.reduce([_evidence(series, signal.series) for signal in series.signals])
    found = evidence > DEVIATIONS
    if not found.any():
        return series
    # In daily counts, the weeks that start a few days off see most of a step too. It lies where it is largest.
    counts = _stream(series, series, max(series.period_days, 7) // series.step)
    size = np.nan_to_num(np.abs(counts.change(-1, 0).standardised))
    found &= size == maximum_filter1d(size, 2 * counts.week - 1, axis=1)
    stated = np.zeros(found.shape) if series.breaks is None else series.breaks
    return replace(series, breaks=np.where(found, float(Break.SUSPECTED), stated))


def _evidence(series: Series, other: Series) -> Floats:
    """The standard errors by which a step at each column passes its weakest comparison, or NaN if one is unknown."""
    week = -(-max(7, series.period_days, other.period_days) // series.step)
    counts, signal = _stream(series, series, week), _stream(other, series, week)
    growth = counts.change(-1, 0)
    step = growth - signal.change(-1, 0)
    # Lasting: the ratio of both weeks after is beyond that of both weeks before.
    lasting = [step, *(counts.change(*weeks) - signal.change(*weeks) for weeks in ((-2, 0), (-1, 1), (-2, 1)))]
    # In the counts: they left their own trend, and the signal did not make that turn a week sooner or later.
    earlier = [counts.change(-weeks - 1, -weeks) for weeks in range(1, TREND_WEEKS + 1)]
    trend = _Change(np.median([each.size for each in earlier], axis=0), np.zeros_like(growth.size))
    sudden = [growth - trend, growth - signal.change(-2, -1), growth - signal.change(0, 1)]

    scatter = np.fmax(np.nanmedian(np.abs(step.standardised), axis=1, keepdims=True) / special.ndtri(0.75), 1)
    return np.asarray(np.min([np.sign(step.size) * each.standardised for each in lasting + sudden], axis=0) / scatter)


def _stream(series: Series, like: Series, week: int) -> _Stream:
    assert series.nowcast
    day = np.arange(like.counts.shape[1] * like.step) - series.days_after(like)
    column: Indices = np.where((day >= 0) & (day < series.counts.shape[1] * series.step), day // series.step, -1)

    def by_column(values: Floats) -> Floats:
        daily = np.pad(values, ((0, 0), (0, 1)), constant_values=np.nan)[:, column].reshape(*like.counts.shape, -1)
        known = np.isfinite(daily).sum(axis=2)
        return np.asarray(np.nansum(daily, axis=2) / np.where(known > 0, known, np.nan))

    expected = series.nowcast.expected
    return _Stream(
        by_column(np.where(expected >= 0, expected, np.nan)) * like.step / series.step,
        by_column(series.nowcast.error**2 + HOLIDAY_SD**2 * series.on_holiday),
        by_column(1.0 * series.eras),
        week,
    )


def _shifted(values: Floats, columns: int) -> Floats:
    """The value so many columns later; NaN outside the series."""
    at = np.arange(values.shape[1]) + columns
    return np.where((at >= 0) & (at < values.shape[1]), values.take(at, axis=1, mode="clip"), np.nan)
