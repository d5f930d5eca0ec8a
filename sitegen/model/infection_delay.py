"""The delay from an infection to its being counted, or for wastewater, the profile of shedding over time."""

from dataclasses import dataclass

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.errors import ConfigError
from sitegen.model.serial_interval import gamma_on_whole_days

LONGEST_MEAN, LARGEST_SD = 60, 20  # days; the filter's work grows with the square of the delay's range
TAILS = 0.01, 0.98  # quantiles at which the delay is cut, to shorten the filter's state; the end days take the rest


@dataclass(frozen=True)
class InfectionDelay:
    """A gamma distribution, in days."""

    mean: float
    sd: float

    def __post_init__(self) -> None:
        if not (0 <= self.mean <= LONGEST_MEAN and 0 <= self.sd <= LARGEST_SD):
            raise ConfigError(
                f"infection_delay needs a mean of 0 to {LONGEST_MEAN} days and a deviation of 0 to {LARGEST_SD}, "
                f"not {self.mean:g} and {self.sd:g}"
            )

    @property
    def weights(self) -> Floats:
        """The weights of successive days from the shortest delay kept, not from 0. The caller aligns their mean."""
        weights = gamma_on_whole_days(max(self.mean, 1e-3), max(self.sd, 1e-3))
        first, last = np.searchsorted(np.cumsum(weights) / weights.sum(), TAILS)
        return np.bincount(np.arange(len(weights)).clip(first, last) - first, weights) / weights.sum()


NO_DELAY = InfectionDelay(0, 0)
