"""Reports that are known only to lie in a range, such as `<5` or a non-detect."""

import numpy as np
from scipy import special

from sitegen.arrays import Floats

LEAST_INFORMATION = 0.05  # of an exact report's; a range that holds all likely counts says next to nothing
FURTHEST = 6.0  # deviations from the range, beyond which the normal tail is lost to rounding


def as_exact(lower: Floats | float, upper: Floats, size: Floats, variance: Floats) -> tuple[Floats, Floats, Floats]:
    """For each range: the mean count within it, and the value and the variance of an exact report that would pull
    the fit as far and as firmly. That is a Newton step on the probability of the range, taking counts as normal."""
    sd = np.sqrt(variance)
    mean = np.clip(size, lower - FURTHEST * sd, upper + FURTHEST * sd)
    a, b = (np.clip((edge - mean) / sd, -3 * FURTHEST, 3 * FURTHEST) for edge in (lower, upper))
    mass = special.ndtr(b) - special.ndtr(a)
    at_a, at_b = (np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi) / mass for x in (a, b))
    shift = at_a - at_b
    information = np.clip(shift**2 + b * at_b - a * at_a, LEAST_INFORMATION, 1)
    return (mean + sd * shift).clip(0), mean + sd * shift / information, sd**2 / information
