"""How the variances of the model are learnt from the series.

The smoother gives each source of noise a score on each tick, and the variance that the model expects of that score.
Squared scores above their expectation mean that the noise is larger than was assumed. That one comparison sets both
the usual variances (MacKay's update, with a prior) and the sparse ones (as in sparse Bayesian learning).
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from sitegen.basics.arrays import Flags, Floats
from sitegen.model.renewal.priors import Priors

QUICKENING, QUICKEST = 1.6, 3.0  # the factor by which a gain grows in a round, and its most
TRUSTED = 2.0  # the largest change of a log variance in a round; longer steps can cycle on noiseless counts
POWER = 10  # see `Sparse`: high enough to follow any real shock, and low enough to settle within a dozen rounds


@dataclass
class Learner:
    """What everything that is learnt in one fit has in common."""

    priors: Priors
    tick: int  # the days in one step of the model
    pooled: bool  # whether the territories inform each other
    active: Flags  # by territory: whether it is still learning

    @property
    def week(self) -> int:
        """The ticks in a week."""
        return 7 // self.tick

    def weeks(self, ticks: int) -> int:
        return -(-ticks // self.week)

    def by_week(self, values: Floats) -> Floats:
        """Sums over the weeks that end on the last tick."""
        if self.week == 1:
            return values
        spare = values.shape[-1] % 7
        whole = values[..., spare:].reshape(*values.shape[:-1], -1, 7) @ np.ones(7)
        return np.concatenate([values[..., :spare].sum(axis=-1, keepdims=True), whole], axis=-1) if spare else whole

    def by_tick(self, weekly: Floats, ticks: int) -> Floats:
        return np.repeat(weekly, self.week, axis=-1)[..., -ticks:]

    def of_atlas(self) -> "Learner":
        """The learner of a term that the atlas has only once."""
        return Learner(self.priors, self.tick, False, np.ones(1, dtype=bool))


def shrunk(weighted: Floats, weight: Floats, usual: float, sd: float, pooled: bool) -> Floats:
    """Shrink each territory's estimate towards the atlas's mean, and that mean towards `usual`.

    `weight` holds the precisions, and `weighted` the estimates times those. Both levels have the prior sd `sd`. Unless
    they are `pooled`, each territory is an atlas of its own.
    """
    strength = sd**-2.0
    evidence = np.array([weighted, weight]) * strength / (weight + strength)
    if pooled:
        evidence = evidence.sum(axis=1, keepdims=True)
    atlas = (evidence[0] + strength * usual) / (evidence[1] + strength)
    return (weighted + strength * atlas) / (weight + strength)


def stationary_variance(a: float, b: float) -> float:
    """The stationary variance of an AR(2) process with the roots a and b, for innovations of variance 1."""
    return (1 + a * b) / ((1 - a**2) * (1 - b**2) * (1 - a * b))


def _paced(step: Floats, pace: Floats) -> Floats:
    """The gain for each step, with that step's sign. It halves where a step turns back, and grows while they go on.

    This speeds up a slow approach and damps an oscillation, and has no bearing on where either ends.
    """
    gain = np.where(step * pace < 0, np.abs(pace) / 2, np.minimum(QUICKENING * np.abs(pace), QUICKEST))
    return np.copysign(gain, step)


class Variance:
    """A variance for each territory and week, whose logarithm is shrunk to the territory's, then to the atlas's."""

    def __init__(self, sd: float, weeks: int, learner: Learner, drifts: bool = True) -> None:
        self.usual, self.learner, self.drifts = sd**2, learner, drifts
        self.level: Floats = np.zeros((len(learner.active), weeks))
        self.pace: Floats | None = None
        self.weekly: Floats = np.full(self.level.shape, self.usual, dtype=float)

    def learn(self, seen: Floats, foreseen: Floats) -> None:
        """Take one Newton step, from each week's squared scores and their expectation, per unit of this variance."""
        if not self.usual:
            return
        priors, active = self.learner.priors, self.learner.active[:, None]
        seen, foreseen = self.weekly * seen, self.weekly * np.maximum(foreseen, 0)
        weight = (seen + foreseen) / 6  # about the curvature of the log likelihood in the log variance
        both = np.array([weight * self.level + (seen - foreseen) / 2, weight])
        weighted, weight = both.sum(axis=2, keepdims=True)
        level = shrunk(weighted, weight, 0.0, priors.spread, self.learner.pooled)
        if self.drifts:
            weeks, strength = priors.memory_days / 7, priors.spread**-2
            weighted, weight = weeks * gaussian_filter1d(both, weeks / np.sqrt(2 * np.pi), mode="constant")
            level = (weighted + strength * level) / (weight + strength)
        step = level - self.level
        self.pace = np.copysign(1, step) if self.pace is None else _paced(step, self.pace)
        self.level = self.level + active * (np.abs(self.pace) * step).clip(-TRUSTED, TRUSTED)
        self.weekly = self.usual * np.exp(self.level)


class Sparse:
    """A variance that is 0 on most ticks, and large on the few that the usual variances cannot explain.

    It is (factor - 1) times a seed. The factor settles at the tick's surprise to the `POWER`, where the surprise is
    (z / threshold)² for the standardised score z. Explanations that the counts cannot tell apart therefore grow alike:
    they divide a residual in the ratio of their seeds, and the interval spans them all.
    """

    def __init__(self, factor: Floats, priors: Priors, largest: Floats | float = 1e15) -> None:
        self.priors = priors
        self.largest = np.maximum(largest, 1).astype(np.float32)  # single precision, for the memory of large atlases
        self.factor: Floats = np.clip(factor, 1, (1 + self.largest) / 2).astype(np.float32)
        self.pace = np.full_like(self.factor, 1 / QUICKENING)

    def variance(self, seed: Floats | float) -> Floats:
        return (self.factor - 1) * seed

    def learn(self, squared_score: Floats, foreseen: Floats, active: Flags | bool = True) -> None:
        surprise = squared_score / np.maximum(self.priors.threshold**2 * foreseen, 1e-100)
        at = np.nonzero(((surprise > 1) | (self.factor > 1)) & active)
        factor = self.factor[at]
        step = np.log(np.maximum(surprise[at], 1e-3)) - np.log(factor) / POWER
        self.pace[at] = pace = _paced(step, self.pace[at])
        largest = (1 + np.broadcast_to(self.largest, surprise.shape)[at]) / 2
        self.factor[at] = np.clip(factor * np.exp(np.abs(pace) * step), 1, largest)

    def relax(self, times: float = 1) -> None:
        """Undo the shrinkage of the variances by the threshold and the power, which only select the ticks."""
        surprise = self.priors.threshold**2 * self.factor ** (1 / POWER)
        self.factor = np.minimum(1 + (self.factor - 1) * times * surprise, self.largest)
