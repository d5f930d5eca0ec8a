"""What is forecast: quantiles of the totals of the next weeks, on the scale of log(total + `OFFSET`)."""

import numpy as np
from scipy import special

from sitegen.basics.arrays import Floats

HORIZONS = (1, 2, 3, 4)
WEEKS_AHEAD = 40  # of a path through a season: from the trough of a year to the latest of its peaks
LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])
MEDIAN = len(LEVELS) // 2
OFFSET = 2.0  # cases added before the logarithm, so that a change from 1 to 3 is not read as a tripling
LARGEST_STEP = 1.5  # in a week, on the log scale; a larger change is a reporting anomaly
YEAR, YEAR_WEIGHT = 52.18, 0.8  # the weeks in a year; and the weight of each year relative to the one after it


def as_totals(logarithm: Floats) -> Floats:
    return np.maximum(np.exp(logarithm) - OFFSET, 0)


def quantiles_at(quantiles: Floats, known: Floats, wanted: Floats) -> Floats:
    """From quantiles at the levels `known` to those at `wanted`, along the last axes. They are taken as linear in the
    Gaussian's quantile, between the known ones and beyond them."""
    knots, at = special.ndtri(known), special.ndtri(wanted)
    at = np.broadcast_to(at, (*quantiles.shape[:-1], at.shape[-1]))
    below = (np.searchsorted(knots, at) - 1).clip(0, len(knots) - 2)
    low, high = (np.take_along_axis(quantiles, below + side, axis=-1) for side in (0, 1))
    return low + (high - low) * (at - knots[below]) / np.diff(knots)[below]
