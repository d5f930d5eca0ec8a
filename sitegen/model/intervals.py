"""What an uncertain serial interval does to the 95% interval of R, and the standard errors behind that interval."""

import numpy as np
from scipy import special

from sitegen.basics.arrays import Floats
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.series import Series

Z95 = special.ndtri(0.975)


def widened(r: Floats, bound: Floats, mean_error: Floats) -> Floats:
    """Widen a bound of R to allow for a relative standard error in the mean of the serial interval.

    log R is about proportional to that mean, so the error stretches R away from 1 and never across it.
    """
    log_r, log_bound = np.log(np.maximum(r, 1e-9)), np.log(np.maximum(bound, 1e-9))
    stretch = np.expm1(np.sign((log_bound - log_r) * log_bound) * Z95 * mean_error) * log_bound
    return np.where(mean_error > 0, r * np.exp(np.sign(bound - r) * np.hypot(log_bound - log_r, stretch)), bound)


def mean_errors(series: Series, serial_interval: SerialInterval) -> Floats:
    """The relative standard error of the serial interval's mean, on each date."""
    days = np.zeros(series.counts.shape[1] * series.step)
    for period, interval in serial_interval.periods(series.first_day, len(days)):
        days[period] = interval.mean_sd / interval.mean
    return np.asarray(days.reshape(-1, series.step).mean(axis=1))


def standard_error(r: Floats, lower: Floats, upper: Floats, mean_error: Floats) -> Floats:
    """That of log R, without the serial interval's, which is the same in all territories. It undoes `widened`.

    The bound further from 1 is at the distance d from log R, where d² = x² + stretch² (|log R| + x)² and x = Z95 sd.
    """
    stretch, size = np.expm1(Z95 * mean_error), np.abs(np.log(r))
    distance = np.abs(np.log(np.where(r >= 1, upper, lower) / r))
    root = np.sqrt(np.maximum((1 + stretch**2) * distance**2 - (stretch * size) ** 2, 0))
    return np.asarray(np.maximum((root - stretch**2 * size) / (1 + stretch**2) / Z95, 1e-12))


def standardised(errors: Floats) -> Floats:
    """Scales the draws on the last axis, in place, to a mean square of 1."""
    errors /= np.sqrt(np.maximum(np.einsum("...d,...d->...", errors, errors) / errors.shape[-1], 1e-30))[..., None]
    return errors
