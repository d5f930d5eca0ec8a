"""The errors of log R jointly over its ticks: exactly for a contrast, and by simulation for anything else.

In the linearised model the error of the posterior mean does not depend on the data. So it is simulated by drawing the
noises, and smoothing the reports that they would give (Durbin and Koopman, Biometrika 89, 2002).
"""

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from sitegen.basics.arrays import Floats
from sitegen.model.renewal import kalman, responses
from sitegen.model.renewal.kalman import MEAN, NOISE, SLOPE, STEP, TRANSMISSION, Filtered
from sitegen.model.renewal.responses import Shift

TICKS = -2  # the axis of a packed array


def contrast_variance(filtered: Filtered, weights: Floats) -> Floats:
    """For each lane, the posterior variance of the sum of `own` times these weights."""
    (a, b), variances = filtered.system.persistence, filtered.system.terms[NOISE:]
    loadings, backwards = np.zeros_like(variances), weights[::-1]  # how much of each noise the sum holds
    loadings[MEAN], loadings[STEP] = backwards.cumsum(axis=TICKS), _fading(backwards, b)
    loadings[SLOPE] = _fading(loadings[STEP], a)
    loadings = loadings[:, ::-1]
    covariance = kalman.copied(_own(filtered, variances * loadings))  # in the prior, with `own` on each tick
    return np.asarray((variances * loadings**2).sum(axis=(0, 1)) - responses.curvature(filtered, Shift(covariance)))


def simulated_errors(filtered: Filtered, unseen: Floats, draws: int, rng: Generator) -> Floats:
    """By draw, tick and lane: errors of the posterior mean of `own`. `unseen` adds to transmission's variance."""
    terms, observed = filtered.system.terms.copy(), filtered.system.observed
    terms[NOISE + TRANSMISSION] += unseen

    def noise(variance: Floats) -> Floats:
        return np.sqrt(np.where(variance < np.inf, variance, 0).clip(0)) * rng.standard_normal((draws, *variance.shape))

    latent, values, errors = noise(terms[NOISE:]), noise(observed[:, kalman.REPORT]), noise(observed[:, kalman.ERROR])
    error, total = np.zeros((2, *values[..., 0, :].shape))
    for tick in range(filtered.batch.length):
        error = filtered.system.fading * error + errors[..., tick, :]
        total = observed[:, kalman.KEEP, tick] * total + observed[:, kalman.EXPOSURE, tick] * error
        values[..., tick, :] += total
    own, expected = _own(filtered, latent), terms[kalman.EXPECTED]
    infected = own + latent[:, TRANSMISSION] / np.where(expected > 0, expected, np.inf)
    # A shift of log R by minus the truth leaves the same innovations as reports that follow the truth.
    return own - responses.own_response(filtered, Shift(kalman.copied(-infected), kalman.copied(values)))


def _own(filtered: Filtered, noises: Floats) -> Floats:
    """The own part of log R that these noises make, by the first three equations in `kalman`."""
    (a, b), (slope, step, mean) = filtered.system.persistence, (noises[..., each, :, :] for each in (SLOPE, STEP, MEAN))
    return np.asarray(mean.cumsum(axis=TICKS) + _fading(_fading(slope, a) + step, b))


def _fading(values: Floats, kept: float) -> Floats:
    return np.asarray(lfilter([1], [1, -kept], values, axis=TICKS))
