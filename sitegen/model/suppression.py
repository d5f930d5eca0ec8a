"""Small counts that may not be published, and everything from which they could be worked back.

The model uses them all the same. docs/own-atlas.md says what this protects, and what it does not.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from sitegen.arrays import Flags, Floats
from sitegen.model.estimation import parts_of
from sitegen.model.renewal.priors import LONGEST_REPORT
from sitegen.model.series import Estimates, Series

# The fitted curve and the forecast are published near a suppressed count only from these multiples of the threshold. At
# that size, one case more or less is lost in the model's own error.
CURVE_FROM, FORECAST_FROM = 2, 10


def is_small(counts: Floats, below: int) -> Flags:
    """Negative counts are small too, since a correction by a few cases identifies as few people."""
    return (counts != 0) & (np.abs(counts) < below)


def _is_small_report(series: Series, counts: Floats, below: int) -> Flags:
    return is_small(counts if series.spans is None else (counts * series.spans).round(6), below)


def suppressed(series: Series, below: int | None) -> Flags:
    """The small counts and the publisher's ranges. A total is hidden with any of its parts, which it would reveal."""
    hidden = series.is_withheld
    if below:
        hidden |= _is_small_report(series, series.counts, below)
        hidden[_totals(series)] |= hidden.any(axis=0) & np.isfinite(series.counts[_totals(series)])
    return hidden


def _totals(series: Series) -> Flags:
    return ~np.isin(np.arange(len(series.counts)), parts_of(series))


def censored(series: Series, below: int | None) -> Series:
    """The series as it may be kept in public: with a range for each small count, and no earlier release, since the
    differences between releases are small counts too."""
    if not below:
        return series
    hidden, totals = suppressed(series, below), _totals(series)
    counts = np.where(hidden, np.nan, series.counts)
    ranges = np.full((*counts.shape, 2), np.nan) if series.withheld is None else series.withheld.copy()
    small = _is_small_report(series, series.counts, below) & (series.counts > 0)
    ranges[small] = np.array([1, below - 1]) / (1 if series.spans is None else series.spans[small][:, None])
    if totals.sum() == 1:
        of_parts = np.nansum(counts[~totals], axis=0)[:, None] + np.nansum(ranges[~totals], axis=0)
        ranges[totals] = np.where(hidden[totals][..., None], of_parts, np.nan)
    imported = series.imported
    if imported is not None:
        local = series.counts - imported
        imported = np.where(
            hidden | _is_small_report(series, imported, below) | _is_small_report(series, local, below),
            np.nan,
            imported,
        )
    signals = tuple(
        replace(signal, series=censored(replace(signal.series, totals=series.totals), below))
        if signal.series.kind == "count"
        else signal
        for signal in series.signals
    )
    return replace(series, counts=counts, withheld=ranges, imported=imported, releases=None, signals=signals)


def concealed(estimates: Estimates, series: Series, below: int | None) -> Estimates:
    """Hide suppressed counts, and hide or coarsen the estimates of the weeks around, which could reveal them."""
    if not below:
        return estimates
    hidden = suppressed(series, below)
    near = maximum_filter1d(hidden, 2 * (max(LONGEST_REPORT, series.period_days) // series.step) + 1, axis=1)
    count = np.where(hidden, np.nan, estimates.count)
    nowcast = np.array([estimates.expected, estimates.expected_lower, estimates.expected_upper])
    expected, lower, upper = np.where(near & (nowcast != count).any(axis=0), np.nan, nowcast)
    coarse = np.where(estimates.fitted < CURVE_FROM * below, np.nan, (estimates.fitted / below).round() * below)
    return replace(
        estimates,
        count=count,
        denoised=np.where(near, np.nan, estimates.denoised),
        fitted=np.where(near, coarse, estimates.fitted),
        expected=expected,
        expected_lower=lower,
        expected_upper=upper,
    )


def without_small_forecasts(quantiles: Floats, series: Series, below: int | None) -> Floats:
    """Drop a small territory's forecast if its last week has a suppressed count, which the forecast could reveal."""
    if not below:
        return quantiles
    week = slice(-7 // series.step, None)
    few = np.nansum(series.counts[:, week], axis=1) < FORECAST_FROM * below
    return np.where((suppressed(series, below)[:, week].any(axis=1) & few)[:, None, None], np.nan, quantiles)
