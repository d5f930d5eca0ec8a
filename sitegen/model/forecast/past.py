"""The weekly totals as both forecasting models see them: logarithms, a common trend, and what the signals suggest."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.forecast.learning import lagged
from sitegen.model.forecast.signals import Hints, hints_of
from sitegen.model.forecast.targets import LARGEST_STEP, OFFSET

FULL_SIZE = 40  # cases; a territory with as many weighs half as much in the common trend as a large one


@dataclass(frozen=True)
class Past:
    counted: Floats  # effective counts by territory and week; NaN where not known
    days: Indices | None  # the ordinal of each week's last day, if the weeks have dates
    signals: Floats | None = None  # as in `Weeks`

    @cached_property
    def known(self) -> Flags:
        return np.isfinite(self.counted)

    @cached_property
    def hints(self) -> Hints:
        return hints_of(self.counted, np.empty(0) if self.signals is None else self.signals, OFFSET)

    @cached_property
    def totals(self) -> Floats:
        """The signals stand in for the weeks before the first count."""
        return np.where(self.known, self.counted, self.hints.earlier)

    @cached_property
    def logarithm(self) -> Floats:
        return np.log(self.totals + OFFSET)

    @cached_property
    def filled(self) -> Floats:
        """`logarithm`, in which a blank repeats the week before, or else the first that is known."""
        return pd.DataFrame(self.logarithm.T).ffill().bfill().fillna(0).to_numpy().T

    @cached_property
    def growth(self) -> tuple[Floats, Floats]:
        """The territories' mean growth in each week, and its sampling variance: infinite where none is known."""
        steps = self.logarithm - lagged(self.logarithm, 1)
        size = np.nan_to_num(self.totals + lagged(self.totals, 1)) / 2
        weight = size / (size + FULL_SIZE)
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # weeks of which nothing is known
            median = np.nanmedian(np.where(size > 0, steps, np.nan), axis=0)
        steps = np.nan_to_num(steps.clip(median - LARGEST_STEP / 3, median + LARGEST_STEP / 3))
        sampling_variance = np.where(np.isfinite(median), 1 / (size.sum(axis=0) + 1), np.inf)
        return (weight * steps).sum(axis=0) / (weight.sum(axis=0) + 1e-9), sampling_variance

    @cached_property
    def trend(self) -> Floats:
        return np.cumsum(self.growth[0])

    @cached_property
    def excess(self) -> Floats:
        """The signals' level over that of the counts, and their growth over that of the counts."""
        return np.array([self.hints.gap, self.hints.growth - self.logarithm + lagged(self.logarithm, 1)])

    @cached_property
    def divided_excess(self) -> tuple[Floats, Floats]:
        """Each week's mean `excess` over territories, and the departures from it. Both are 0 where not known."""
        weight = np.isfinite(self.excess) * np.nan_to_num(self.totals / (self.totals + OFFSET))
        shared = (weight * np.nan_to_num(self.excess)).sum(axis=1) / (weight.sum(axis=1) + 1e-9)
        return shared, np.nan_to_num(self.excess - shared[:, None])
