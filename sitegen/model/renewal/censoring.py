"""Censored reports, which are known only to lie in a range, such as `<5` or a non-detect."""

import numpy as np
from scipy import special

from sitegen.basics.arrays import Floats

LEAST_INFORMATION = 0.05  # relative to an exact report; a range that holds all likely counts says almost nothing
FURTHEST = 6.0  # standard deviations from the range; further out, its probability is lost to rounding


def as_exact(lower: Floats | float, upper: Floats, size: Floats, variance: Floats) -> tuple[Floats, Floats, Floats]:
    """Replace each range by a Gaussian pseudo-observation, taking the count as normal with the mean `size`.

    Returns the mean count within the range, and the pseudo-observation's value and variance. These match the slope and
    curvature of the log probability of the range, as in a Newton step.
    """
    sd = np.sqrt(variance)
    mean = np.clip(size, lower - FURTHEST * sd, upper + FURTHEST * sd)
    a, b = (np.clip((edge - mean) / sd, -3 * FURTHEST, 3 * FURTHEST) for edge in (lower, upper))
    mass = special.ndtr(b) - special.ndtr(a)
    at_a, at_b = (np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi) / mass for x in (a, b))
    shift = at_a - at_b
    information = np.clip(shift**2 + b * at_b - a * at_a, LEAST_INFORMATION, 1)
    return (mean + sd * shift).clip(0), mean + sd * shift / information, sd**2 / information
