"""Whether a territory follows the common trend or its own, and the forecast that allows for both.

It is a hidden Markov chain of two states. Each week multiplies the odds by how well each state predicted that week.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from sitegen.basics.arrays import Floats

TAILS = 8  # the degrees of freedom of the errors' Student's t
# A week's chance that a territory leaves the common trend, low enough that one odd week does not let it go; and that
# it rejoins it, which takes about a season.
LEAVING, REJOINING = 0.001, 0.05
HALVINGS = 24  # of the range in which a quantile of the mixture lies, which leaves no error that is ever written

_WIDTH = special.ndtri(0.75) / special.stdtrit(TAILS, 0.75)  # gives the t the quartiles of a standard Gaussian
_KNOTS = special.expit(np.linspace(-16, 16, 1281))  # the levels at which the errors' distribution is tabulated
_ERRORS = _WIDTH * special.stdtrit(TAILS, _KNOTS)


@dataclass(frozen=True)
class Component:
    """By territory and horizon, the median of a log total and its scale."""

    middle: Floats
    spread: Floats


def log_likelihood(miss: Floats, variance: Floats) -> Floats:
    """Up to a constant."""
    return np.asarray(-(np.log(variance) + (TAILS + 1) * np.log1p(miss**2 / (variance * _WIDTH**2 * TAILS))) / 2)


def chance_of_own_trend(evidence: Floats) -> Floats:
    """For the week after the last. `evidence` is the log likelihood ratio in its favour, by territory and week."""
    chance = np.full(len(evidence), LEAVING / (LEAVING + REJOINING))
    for week in np.nan_to_num(evidence).T:
        chance = special.expit(special.logit(chance) + week)
        chance = chance * (1 - REJOINING) + (1 - chance) * LEAVING
    return chance


def mixed_quantiles(following: Component, alone: Component, chance: Floats, levels: Floats) -> Floats:
    """By territory, horizon and level. Each lies between the quantiles of the two components."""
    parts = [(each.middle[..., None], each.spread[..., None]) for each in (following, alone)]
    low, high = np.sort([middle + spread * np.interp(levels, _KNOTS, _ERRORS) for middle, spread in parts], axis=0)
    for _ in range(HALVINGS):
        between = (low + high) / 2
        first, second = (np.interp((between - middle) / spread, _ERRORS, _KNOTS) for middle, spread in parts)
        below = first + chance[:, None, None] * (second - first) < levels
        low, high = np.where(below, between, low), np.where(below, high, between)
    return np.asarray((low + high) / 2)
