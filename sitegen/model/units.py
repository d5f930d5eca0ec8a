"""Values of any kind and unit as *effective counts*: numbers of cases that would be about as precise.

Every threshold of the model is in cases. The factor that turns a value into cases comes from the values' own noise and
rounding, so the unit cancels out. The factor need only be rough, because the model then learns the noise itself.
"""

from dataclasses import replace

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.model.series import Series

# The most cases that one step of rounding is worth: its variance, 12² / 12, is then their Poisson one.
ROUNDING_CASES = 12
LOW_LEVEL = 0.1  # the quantile of a territory's values that stands for its quiet times
USUAL_CASES, MOST_CASES = 100, 5000  # the cases that this level is worth if the values cannot tell, and at most
NOISE_ROUNDS = 15
WILDEST = 9  # a squared difference is capped at this many times its variance (3 sd), to resist outliers


def as_effective_counts(series: Series) -> Series:
    """A count with a denominator becomes the count that the territory's usual denominator would have given."""
    if series.scale is not None:
        return series
    if not series.kind.is_count:
        scale = _cases_per_unit(series) * np.ones_like(series.counts)
    elif (covered := coverage(series)) is not None:
        scale = 1 / covered
    else:
        return series
    if series.sum:
        parts, counts = series.sum.parts, series.counts[series.sum.parts]
        whole, adjusted = np.nansum(counts, axis=0), np.nansum(counts * scale[parts], axis=0)
        scale[series.sum.row] = np.divide(adjusted, whole, out=np.ones_like(whole), where=(whole > 0) & (adjusted > 0))
    return replace(series.times(scale), scale=scale)


def coverage(series: Series) -> Floats | None:
    """Each denominator over its territory's median. NaN where a territory that has denominators lacks one, and None
    if the series has none."""
    if series.denominator is None:
        return None
    given = np.where(series.denominator > 0, series.denominator, np.nan)
    given[np.isnan(series.denominator).all(axis=1)] = 1
    return given / _quantile(given, 0.5)


def resolution(values: Floats) -> Floats:
    """The step to which each row was rounded, or a negligible one. A few values with more digits do not hide it."""
    ordered = np.sort(np.where(values > 0, values, np.nan), axis=1)
    gaps = np.diff(ordered, axis=1, prepend=0)
    gaps[gaps < 1e-7 * ordered] = np.nan  # the same value, but for floating point
    return np.minimum(_quantile(gaps, LOW_LEVEL), _quantile(ordered, 0))


def _quantile(values: Floats, level: float) -> Floats:
    """A column with each row's quantile. It is one of the row's values, or 1 for a row that has none."""
    rank = (level * (np.isfinite(values).sum(axis=1, keepdims=True) - 1)).astype(int).clip(0)
    return np.nan_to_num(np.take_along_axis(np.sort(values, axis=1), rank, axis=1), nan=1)


def _cases_per_unit(series: Series) -> Floats:
    """Each territory's effective cases per unit of value. A concentration's error is relative, so its factor need only
    make every detection worth many cases."""
    values = np.where(series.counts >= 0, series.counts, np.nan)
    low = _quantile(np.where(values > 0, values, np.nan), LOW_LEVEL)
    if series.kind.is_sample:
        return USUAL_CASES * series.step / low
    span = series.period_days // series.step  # the columns that share one value's cases
    cases = np.minimum(_cases_at(values / low, max(7 // series.step, span)), MOST_CASES)
    return np.minimum(cases / low, ROUNDING_CASES / resolution(values)) / span


def _cases_at(values: Floats, week: int) -> Floats:
    """How many cases the value 1 is worth in each row.

    Second differences a week apart are free of day-of-week effects and of a linear trend. Their variance is fitted as a
    m + b m² at the level m, by the multiplicative updates of a gamma regression. The first term is the Poisson part, so
    the value 1 is worth 1/a cases.
    """
    before, now, after = values[:, : -2 * week], values[:, week:-week], values[:, 2 * week :]
    level, squared = (before + now + after) / 3, (before - 2 * now + after) ** 2 / 6
    known = np.pad(level > 0, ((0, 0), (0, 1)), constant_values=True)  # one pseudo-observation is added as a prior
    level = np.where(known, np.pad(level, ((0, 0), (0, 1)), constant_values=1), 1)
    squared = np.where(known, np.pad(squared, ((0, 0), (0, 1)), constant_values=2 / USUAL_CASES), 0)
    parts = np.array([level, level**2]) / USUAL_CASES
    for _ in range(NOISE_ROUNDS):
        share = known * parts / (variance := parts.sum(axis=0))
        seen = (share * np.minimum(squared / variance, WILDEST)).sum(axis=2, keepdims=True)
        parts = parts * (seen + 1e-9) / (share.sum(axis=2, keepdims=True) + 1e-9)
    return 1 / parts[0, :, -1:]
