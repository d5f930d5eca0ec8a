"""What an uncertain serial interval does to the 95% interval of R."""

import numpy as np
from scipy import special

from sitegen.basics.arrays import Floats

Z95 = special.ndtri(0.975)


def widened(r: Floats, bound: Floats, mean_error: Floats) -> Floats:
    """Widen a bound of R to allow for a relative standard error in the mean of the serial interval.

    log R is about proportional to that mean, so the error stretches R away from 1 and never across it.
    """
    log_r, log_bound = np.log(np.maximum(r, 1e-9)), np.log(np.maximum(bound, 1e-9))
    stretch = np.expm1(np.sign((log_bound - log_r) * log_bound) * Z95 * mean_error) * log_bound
    return np.where(mean_error > 0, r * np.exp(np.sign(bound - r) * np.hypot(log_bound - log_r, stretch)), bound)


def standardised(errors: Floats) -> Floats:
    """Scales the draws on the last axis, in place, to a mean square of 1."""
    errors /= np.sqrt(np.maximum(np.einsum("...d,...d->...", errors, errors) / errors.shape[-1], 1e-30))[..., None]
    return errors
