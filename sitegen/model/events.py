"""What R did at a stated event: its value on the day before and on the day itself, and the change with its interval."""

from dataclasses import dataclass

import numpy as np

from sitegen.model.intervals import Z95, widened
from sitegen.model.series import Estimates, Labelled
from sitegen.model.status import PROVISIONAL_DAYS
from sitegen.model.summary import Verdict


class Finding(Labelled):
    UNKNOWN = 0  # one of the two days has no R, or the method has no steps
    FELL = 1
    NO_CLEAR_CHANGE = 2  # the 95% interval holds 0
    ROSE = 3


@dataclass(frozen=True)
class Step:
    r_before: float = np.nan
    r_after: float = np.nan
    change: float = np.nan  # as a fraction of R before
    change_lower: float = np.nan
    change_upper: float = np.nan

    @property
    def finding(self) -> Finding:
        if np.isnan(self.change):
            return Finding.UNKNOWN
        if self.change_lower <= 0 <= self.change_upper:
            return Finding.NO_CLEAR_CHANGE
        return Finding.ROSE if self.change > 0 else Finding.FELL


def step_at(estimates: Estimates, verdict: Verdict, row: int, column: int, days: int, mean_error: float) -> Step:
    """`days` are those of a column, and `mean_error` is the relative error of the serial interval's mean.

    Missing reports look like a fall, so none is told where the week after the event is incomplete.
    """
    if not estimates.steps.size or verdict.growth_only:
        return Step()
    before, after, sd = estimates.steps[row, column]
    if after < before and verdict.incomplete[row, column : column + PROVISIONAL_DAYS // days + 1].any():
        return Step()
    ratio = np.exp(after - before)
    lower, upper = widened(ratio, ratio * np.exp(np.array([-Z95, Z95]) * sd), np.array(mean_error))
    return Step(*map(float, (np.exp(before), np.exp(after), ratio - 1, lower - 1, upper - 1)))
