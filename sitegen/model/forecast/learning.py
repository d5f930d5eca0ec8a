"""Lags, running means and robust regression on weekly series."""

import numpy as np
from scipy import signal

from sitegen.basics.arrays import Floats
from sitegen.model.forecast.targets import YEAR, YEAR_WEIGHT

HUBER = 1.5  # Huber's threshold, in standard deviations: a larger residual has no more influence
MEAN_MISS = np.sqrt(2 / np.pi)  # the mean absolute value of a standard Gaussian


def lagged(values: Floats, weeks: int) -> Floats:
    """The value so many weeks before, or after if negative; NaN outside the series."""
    out, length = np.full_like(values, np.nan), values.shape[-1]
    if abs(weeks) < length:
        out[..., max(weeks, 0) : length + min(weeks, 0)] = values[..., max(-weeks, 0) : length - max(weeks, 0)]
    return out


def held_back(values: Floats, weeks: int) -> Floats:
    """The value so many weeks before, or the first."""
    return values[..., (np.arange(values.shape[-1]) - weeks).clip(0)]


def earlier_sums(values: Floats, known: Floats, ahead: int) -> tuple[Floats, Floats]:
    """The weighted sum, over the earlier years in which this week is `known`, of the week `ahead` of it; and the sum of
    the weights."""
    total, mass, length = np.zeros_like(values), np.zeros_like(known), values.shape[-1]
    for year in range(1, int(length / YEAR) + 1):
        weeks = round(year * YEAR)
        weight = YEAR_WEIGHT ** (year - 1) * known[..., : length - weeks]
        total[..., weeks:] += weight * values[..., ahead : length - weeks + ahead]
        mass[..., weeks:] += weight
    return total, mass


def running_mean(
    values: Floats, weight: Floats | float, memory: float, prior: Floats | float = 0, strength: float = 1e-9
) -> Floats:
    """The weighted mean of each week and those before it, whose weights fall by a factor of e in `memory` weeks."""
    weight, fading = weight * np.isfinite(values), [1, -np.exp(-1 / memory)]
    total, mass = (signal.lfilter([1], fading, each) for each in (np.where(weight > 0, values, 0) * weight, weight))
    return (total + strength * prior) / (mass + strength)


def regress(
    predictors: Floats, target: Floats, weight: Floats, prior: Floats, prior_sd: Floats, worth: Floats | float = 1
) -> Floats:
    """The coefficients of a Huber regression with a Gaussian prior. `predictors` has a row for each predictor.

    `weight` is an example's precision, and `worth` the fraction of an independent example that it is.
    """
    trust = np.ones_like(weight)
    for _ in range(2):
        weighted = predictors * (trust * weight * worth)
        precision = weighted @ predictors.T + np.diag(prior_sd**-2.0)
        found = prior + np.linalg.solve(precision, weighted @ (target - prior @ predictors))
        trust = HUBER / np.maximum(np.abs(target - found @ predictors) * np.sqrt(weight), HUBER)
    return found
