"""Lags, running means and robust regression on weekly series."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from sitegen.basics.arrays import Floats, Indices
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


@dataclass(frozen=True)
class Regression:
    """The posterior of the coefficients. Predictors have a row for each coefficient, and a column for each example."""

    coefficients: Floats
    precision: Floats
    predictors: Floats
    weights: Floats  # of the examples, after Huber's rule
    residuals: Floats

    def variance(self, predictors: Floats) -> Floats:
        """That of a prediction, from the error of the coefficients. It is large for a case unlike any example."""
        return np.asarray((predictors * np.linalg.solve(self.precision, predictors)).sum(axis=0))

    def residuals_without_own(self, groups: Indices) -> Floats:
        """Each example's residual, had its group been left out of the regression. The `groups` ascend."""
        firsts, found = np.flatnonzero(np.diff(groups, prepend=-1)), self.residuals.copy()
        for own in map(slice, firsts, np.append(firsts[1:], len(groups))):
            predictors = self.predictors[:, own]
            weighted = predictors * self.weights[own]
            found[own] += np.linalg.solve(self.precision - weighted @ predictors.T, weighted @ found[own]) @ predictors
        return found


def regress(
    predictors: Floats, target: Floats, weight: Floats, prior: Floats, prior_sd: Floats, worth: Floats | float = 1
) -> Regression:
    """A Huber regression with a Gaussian prior.

    `weight` is an example's precision, and `worth` the fraction of an independent example that it is.
    """
    trust = np.ones_like(weight)
    for _ in range(2):
        weights = trust * weight * worth
        weighted = predictors * weights
        precision = weighted @ predictors.T + np.diag(prior_sd**-2.0)
        found = prior + np.linalg.solve(precision, weighted @ (target - prior @ predictors))
        residuals = target - found @ predictors
        trust = HUBER / np.maximum(np.abs(residuals) * np.sqrt(weight), HUBER)
    return Regression(found, precision, predictors, weights, residuals)
