"""R on the day before each event and on its day, and the standard error of the change.

It is the step alone, as in an interrupted time series. Means over the weeks on each side would also hold any drift of
R, and found an effect in over a quarter of simulated smooth waves.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sitegen.basics.arrays import Flags, Floats
from sitegen.model.renewal.errors import contrast_variance
from sitegen.model.renewal.regimes import Regimes
from sitegen.model.status import FORTNIGHT, trailing_sum


class Steps:
    """Gathers the variance of each step in log R, as the batches go by. Arrays are by territory and tick."""

    def __init__(self, events: Flags, inside: Flags) -> None:
        joined = inside & _before(inside)
        self.events, self.smooth, self.variance = events & joined, ~events & joined, np.full(events.shape, np.nan)

    def add(self, regimes: Regimes, shared_errors: Floats) -> None:
        """`shared_errors` are independent, and their squares add up to the variance from other territories."""
        batch = regimes.usual.batch
        events = batch.pack(1.0 * self.events)
        for number in range(1, int(events.sum(axis=0).max()) + 1):
            here = events * (events.cumsum(axis=0) == number)
            contrast = here - np.roll(here, -1, axis=0)
            weights, steps = (here * regimes.weights).sum(axis=1), (contrast * regimes.log_r).sum(axis=1)
            # A free step also soaks up any quick turn near it, and with it the evidence for the wilder regimes.
            weights = np.maximum(weights, regimes.odds[:, None] / regimes.odds.sum())
            weights[0] = (1 - weights[1:].sum(axis=0)).clip(0)
            weights /= weights.sum(axis=0)
            variances = np.array([contrast_variance(each, contrast) for each in regimes.filters])
            variances += regimes.follows[:, None] * ((contrast * shared_errors).sum(axis=1) ** 2).sum(axis=0)
            variance = (weights * (variances + (steps - (weights * steps).sum(axis=0)) ** 2)).sum(axis=0)
            ticks, lanes = np.nonzero(here)
            self.variance[batch.rows[lanes], batch.ticks.start + ticks] = variance[lanes]

    def found(self, log_r: Floats, dated: tuple[slice, slice], shown: Flags, step: int) -> Floats:
        """`Estimates.steps`, where R is `shown` on both days. `dated` picks the ticks of the series."""
        variance = self.variance + (self._drift(log_r) if step > 1 else 0)
        steps = np.stack([_before(log_r), log_r, np.sqrt(variance.clip(1e-12))], axis=-1)[dated]
        steps[~(shown & _before(shown)) | np.isnan(steps[..., -1])] = np.nan
        return np.asarray(np.fmax.reduce(steps.reshape(len(steps), -1, step, 3), axis=2))

    def _drift(self, log_r: Floats) -> Floats:
        """The mean square of how far log R moves, steps aside, in the fortnight before and in the fortnight after.

        Weekly counts do not tell a step from a turn that takes a week or two, but a turn also shows on either side.
        """
        moves = np.where(self.smooth, log_r - _before(log_r), 0)
        before, after = (trailing_sum(each, FORTNIGHT + 1) for each in (moves, moves[:, ::-1]))
        return (before**2 + after[:, ::-1] ** 2) / 2


def _before(values: NDArray[Any]) -> NDArray[Any]:
    return np.pad(values, ((0, 0), (1, 0)))[:, :-1]
