"""Values that are less informative than the others: a non-detect, and one from a small denominator.

A forecast starts from the last values, so each of these is first weighed against the value before it.
"""

import numpy as np
from scipy import special

from sitegen.basics.arrays import Floats
from sitegen.model.renewal.priors import Priors
from sitegen.model.series import Series

WEEKLY_STEP = 0.12  # the sd of a week's unpredicted change, on the log scale
SAMPLE_STEP = 0.5  # the sd of the log change from one sample to the next, which is mostly measurement noise


def with_non_detects(series: Series, samples: Floats) -> Floats:
    """Impute each non-detect as the geometric mean of a lognormal around the sample before, truncated at its limit."""
    lowest = np.fmin.reduce(np.where(samples > 0, samples, np.nan), axis=1, keepdims=True)
    stated = np.zeros_like(samples) if series.withheld is None else np.nan_to_num(series.withheld[..., 1])
    limits, filled, before = np.where(stated > 0, stated, lowest), samples.copy(), lowest[:, 0] / 2
    for column in np.flatnonzero(np.isfinite(samples).any(axis=0)):
        if (missed := samples[:, column] == 0).any():
            room = np.log(limits[missed, column] / before[missed]) / SAMPLE_STEP
            mills_ratio = np.exp(-(room**2) / 2 - special.log_ndtr(room)) / np.sqrt(2 * np.pi)
            filled[missed, column] = before[missed] * np.exp(-SAMPLE_STEP * mills_ratio)
        before = np.where(filled[:, column] > 0, filled[:, column], before)
    return filled


def weighed_by_denominator(totals: Floats, coverage: Floats) -> Floats:
    """Shrink a week towards the one before where its `coverage`, the denominator over the usual one, is below 1."""
    weighed, shortfall = totals.copy(), np.nan_to_num(1 / coverage - 1).clip(0)
    for week in np.flatnonzero(shortfall[:, 1:].any(axis=0)) + 1:
        before = weighed[:, week - 1] + 1
        noise = 1 / before + Priors.report_noise**2
        gain = (WEEKLY_STEP**2 + noise) / (WEEKLY_STEP**2 + noise * (1 + shortfall[:, week]))
        moved = before * ((totals[:, week] + 1) / before) ** gain - 1
        weighed[:, week] = np.where(np.isfinite(before), moved, totals[:, week])
    return weighed
