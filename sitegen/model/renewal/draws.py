"""Joint draws of the error of log R, over the territories and ticks of one fit."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from sitegen.basics.arrays import Floats
from sitegen.model.renewal.errors import simulated_errors
from sitegen.model.renewal.kalman import Filtered
from sitegen.model.renewal.regimes import Regimes, within_a_week

AT_ONCE = 50  # draws, which bounds the memory of a long series


class Errors:
    """Gathers them as the batches go by. `by_column` turns an array that ends in ticks into one that ends in columns."""

    def __init__(
        self,
        shape: tuple[int, int, int],
        ticks: int,
        by_column: Callable[[Floats], Floats],
        shared: Callable[[Filtered, slice], Floats],
        rng: Generator,
    ) -> None:
        """`shape` is by territory, column and draw. `shared` gives some draws of the error from other territories."""
        self.found, self.ticks = np.zeros(shape, dtype=np.float32), ticks
        self.by_column, self.shared, self.rng = by_column, shared, rng

    def add(self, regimes: Regimes, _shared_errors: Floats) -> None:
        """Each regime's error enters with the root of its weight, which gives every tick the mixture's variance."""
        batch, roots, normal = regimes.usual.batch, np.sqrt(regimes.weights), self.rng.standard_normal
        apart = regimes.log_r - (regimes.weights * regimes.log_r).sum(axis=0)
        following = np.sqrt(np.tensordot(regimes.follows, regimes.weights, 1))
        for first in range(0, self.found.shape[2], AT_ONCE):
            some = slice(first, first + AT_ONCE)
            errors = following * self.shared(regimes.usual, some)
            for filtered, root, distance in zip(regimes.filters, roots, apart, strict=True):
                errors += root * simulated_errors(filtered, len(errors), self.rng)
                errors += root * distance * normal((len(errors), 1, errors.shape[2]))
                if regimes.tick > 1:
                    errors += root * np.sqrt(within_a_week(filtered)) * normal(errors.shape)
            for stretch, own in zip(batch.stretches, batch.split(errors.swapaxes(0, 1)), strict=True):
                laid = np.zeros((len(errors), self.ticks))
                laid[:, stretch.span] = own.T
                self.found[stretch.row, :, some] += self.by_column(laid).T
