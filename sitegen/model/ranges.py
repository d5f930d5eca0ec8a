"""Point values for what is known only by its range, for the steps that cannot take a range.

The middle of a range would be too high where cases are few, since most counts from 1 to 4 are then 1. So each value is
its mean within the range, given the counts around it, by the EM algorithm.
"""

import numpy as np
from scipy import special
from scipy.ndimage import uniform_filter1d

from sitegen.basics.arrays import Flags, Floats

ROUNDS = 8  # of EM. Later ones move a value by under a hundredth of a case.
AROUND = {1: 15, 7: 5}  # by step: the columns whose mean is taken for a date's rate


def mean_within(rate: Floats, bounds: Floats) -> Floats:
    """The mean of a Poisson count that is known to lie within the bounds, which have a last axis of their own."""
    lower, upper = np.moveaxis(bounds.round(), -1, 0)

    def probability(first: Floats, last: Floats) -> Floats:
        return np.where(last < 0, 0, special.pdtr(last.clip(0), rate)) - special.pdtr((first - 1).clip(0), rate) * (
            first > 0
        )

    mass = probability(lower, upper)
    mean = np.divide(rate * probability(lower - 1, upper - 1), mass, out=rate * np.ones_like(mass), where=mass > 1e-12)
    return np.asarray(np.clip(mean, bounds[..., 0], bounds[..., 1]))


def imputed_counts(values: Floats, ranged: Flags, bounds: Floats, spans: Floats | None, step: int) -> Floats:
    """Moves each of the `values` that is `ranged`, in place, from a first guess to its mean within its `bounds`."""
    days = 1 if spans is None else spans[ranged]
    bounds = (bounds[ranged].T * days).T
    for _ in range(ROUNDS):
        total, known = (around(each, step) for each in (np.fmax(values, 0), 1.0 * np.isfinite(values)))
        values[ranged] = mean_within(np.fmax(total[ranged] / known[ranged], 0) * days, bounds) / days
    return values


def imputed_releases(triangle: Floats, bounds: Floats, final: Floats) -> Floats:
    """A reporting triangle with a value for each range, from the completeness at its age and its `final` count.

    It is NaN wherever the final count is, since only a count that is shown may teach the delay.
    """
    ranged = np.isfinite(bounds[..., 0]) & ~np.isnan(final)
    triangle = np.where(np.isnan(final), np.nan, triangle).astype(float)
    triangle[ranged] = bounds[ranged].mean(axis=1)
    known = np.isfinite(triangle + final)
    for _ in range(ROUNDS):
        share = np.where(known, triangle, 0).sum(axis=(0, 1)) / np.maximum(
            np.where(known, final, 0).sum(axis=(0, 1)), 1
        )
        triangle[ranged] = mean_within((share * final).clip(0)[ranged], bounds[ranged])
    return triangle.astype(np.float32)


def around(values: Floats, step: int) -> Floats:
    return uniform_filter1d(values, AROUND[step], axis=-1, mode="constant")
