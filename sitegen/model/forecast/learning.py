"""Lags, running means and robust regression on weekly series."""

import numpy as np
from scipy import linalg

from sitegen.basics.arrays import Floats

HUBER = 1.5  # Huber's threshold, in standard deviations: a larger residual has no more influence
MEAN_MISS = np.sqrt(2 / np.pi)  # the mean absolute value of a standard Gaussian


def lagged(values: Floats, weeks: int) -> Floats:
    """The value so many weeks before, or after if negative; NaN outside the series."""
    out, length = np.full_like(values, np.nan), values.shape[-1]
    if abs(weeks) < length:
        out[..., max(weeks, 0) : length + min(weeks, 0)] = values[..., max(-weeks, 0) : length - max(weeks, 0)]
    return out


def running_mean(values: Floats, weight: Floats, memory: float, prior: float = 0, strength: float = 1e-9) -> Floats:
    """The weighted mean of each week and those before it, whose weights fall by a factor of e in `memory` weeks."""
    week = np.arange(values.shape[-1])
    kernel = np.triu(linalg.toeplitz(np.exp(-week / memory) * (week < round(5 * memory))))
    weight = weight * np.isfinite(values)
    total, mass = (np.where(np.isfinite(values), values, 0) * weight) @ kernel, weight @ kernel
    return (total + strength * prior) / (mass + strength)


def regress(predictors: Floats, target: Floats, weight: Floats, prior: Floats, prior_sd: Floats) -> Floats:
    """The coefficients of a Huber regression with a Gaussian prior. `predictors` has a row for each predictor."""
    trust = np.ones_like(weight)
    for _ in range(2):
        weighted = predictors * (trust * weight)
        precision = weighted @ predictors.T + np.diag(prior_sd**-2.0)
        found = prior + np.linalg.solve(precision, weighted @ (target - prior @ predictors))
        trust = HUBER / np.maximum(np.abs(target - found @ predictors) * np.sqrt(weight), HUBER)
    return found
