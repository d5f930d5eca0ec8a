"""Day-of-week effects, which drift over some weeks."""

import numpy as np
from scipy.ndimage import convolve1d

from sitegen.basics.arrays import Floats
from sitegen.model.renewal.priors import Priors
from sitegen.model.thresholds import SILENT_SHARE

BATCH = 32  # territories at a time, to bound the memory of a large atlas


def weekday_effects(ratio: Floats, precision: Floats, priors: Priors) -> Floats:
    """Factors with a mean of 1, from each day's ratio of cases to infections, and the precision of that ratio.

    A day's factor comes from the same weekday of the weeks around, and never from the day itself, so that the error of
    the factor shows as noise. The pattern is shrunk towards 1 as far as noise could explain it.
    """
    factors = np.empty_like(ratio)
    for rows in (slice(start, start + BATCH) for start in range(0, len(ratio), BATCH)):
        factors[rows] = _effects(ratio[rows], precision[rows], priors)
    return factors


def _effects(ratio: Floats, precision: Floats, priors: Priors) -> Floats:
    territories, days = ratio.shape
    weeks = priors.memory_days / 5 / 7
    distance = np.abs(np.arange(-round(3 * weeks), round(3 * weeks) + 1))
    kernel = np.exp(-distance / weeks) * (distance > 0)
    kernel *= kernel.sum() / (kernel @ kernel)  # so that a sum of weights is the precision of the mean
    ratio, precision = (np.pad(x, ((0, 0), (-days % 7, 0))).reshape(territories, -1, 7) for x in (ratio, precision))
    weighted, weight = convolve1d([precision * (ratio - 1), precision + 1e-9], kernel, axis=2, mode="constant")
    weight += 1e-9
    total = weight.sum(axis=2, keepdims=True)
    effect = weighted / weight - weighted.sum(axis=2, keepdims=True) / total
    # Noise alone would give this chi-squared statistic a mean of 6, its degrees of freedom.
    beyond_noise = np.maximum((weight * effect**2).sum(axis=2, keepdims=True) - 6, 0)
    signal = weight * beyond_noise / (total + 2 / priors.report_noise**2)
    factors = np.maximum(1 + effect * signal / (signal + 1), SILENT_SHARE**2)
    return (factors / factors.mean(axis=2, keepdims=True)).reshape(territories, -1)[:, -days:]
