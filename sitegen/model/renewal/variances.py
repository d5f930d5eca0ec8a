"""How the variances of the model are learnt from the series.

The smoother gives each source of noise a score on each day, and the variance that the model expects of that score.
Squared scores above their expectation mean that the noise is larger than was assumed. That one comparison sets both
the usual variances (MacKay's update, with a prior) and the sparse ones (as in sparse Bayesian learning).
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from sitegen.arrays import Floats
from sitegen.model.renewal import priors


def by_week(daily: Floats) -> Floats:
    """Sums over the weeks that end on the last day."""
    spare = daily.shape[-1] % 7
    whole = daily[..., spare:].reshape(*daily.shape[:-1], -1, 7) @ np.ones(7)
    return np.concatenate([daily[..., :spare].sum(axis=-1, keepdims=True), whole], axis=-1) if spare else whole


def by_day(weekly: Floats, days: int) -> Floats:
    return np.repeat(weekly, 7, axis=-1)[..., -days:]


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


class Variance:
    """A variance for each territory and week, whose logarithm is shrunk to the territory's, then to the atlas's."""

    def __init__(self, sd: float, shape: tuple[int, int], pooled: bool, drifts: bool = True, least: float = 0) -> None:
        self.usual, self.pooled, self.drifts = sd**2, pooled, drifts
        self.least = least**2
        self.weekly: Floats = np.full(shape, self.usual, dtype=float)

    def scale(self, factor: float) -> None:
        self.usual, self.weekly = self.usual * factor, self.weekly * factor

    def learn(self, seen: Floats, foreseen: Floats) -> None:
        """Take one Newton step, from each week's squared scores and their expectation, per unit of this variance."""
        if not self.usual:
            return
        seen, foreseen = self.weekly * seen, self.weekly * np.maximum(foreseen, 0)
        weight = (seen + foreseen) / 6  # about the curvature of the log likelihood in the log variance
        both = np.array([weight * np.log(self.weekly / self.usual) + (seen - foreseen) / 2, weight])
        weighted, weight = both.sum(axis=2, keepdims=True)
        level = shrunk(weighted, weight, 0.0, priors.SPREAD, self.pooled)
        if self.drifts:
            weeks, strength = priors.MEMORY_DAYS / 7, priors.SPREAD**-2
            weighted, weight = weeks * gaussian_filter1d(both, weeks / np.sqrt(2 * np.pi), mode="constant")
            level = (weighted + strength * level) / (weight + strength)
        self.weekly[:] = np.maximum(self.usual * np.exp(level), self.least)


class Sparse:
    """A variance that is 0 on most days, and large on the few that the usual variances cannot explain.

    It is (factor - 1) times a seed. Each round multiplies the factor by the day's surprise, (z / `THRESHOLD`)² for the
    standardised score z. Explanations that the counts cannot tell apart therefore grow alike: they divide a residual in
    the ratio of their seeds, and the interval spans them all.
    """

    def __init__(self, factor: Floats, largest: Floats | float = 1e15) -> None:
        self.largest = np.maximum(largest, 1).astype(np.float32)  # single precision, for the memory of large atlases
        self.factor: Floats = np.ones_like(factor)
        self.grow(factor)

    def variance(self, seed: Floats | float) -> Floats:
        return (self.factor - 1) * seed

    def learn(self, squared_score: Floats, foreseen: Floats) -> None:
        self.grow(squared_score / np.maximum(priors.THRESHOLD**2 * foreseen, 1e-100))

    def grow(self, surprise: Floats) -> None:
        """Multiply the factor by the surprise, up to half of `largest`. `relax` can take it the rest of the way."""
        self.factor = np.clip(self.factor * surprise, 1, (1 + self.largest) / 2).astype(np.float32)

    def relax(self, times: float = 1) -> None:
        """Undo the shrinkage of the variances by the threshold, which was only meant to select the days."""
        self.factor = np.minimum(1 + (self.factor - 1) * times * priors.THRESHOLD**2, self.largest)
