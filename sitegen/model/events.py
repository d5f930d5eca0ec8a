"""What R did at a stated event: its value on the day before and on the day itself, and the change with its interval."""

from dataclasses import astuple, dataclass

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.model.intervals import Z95, widened
from sitegen.model.series import Estimates, Labelled, Status
from sitegen.model.status import PROVISIONAL_DAYS
from sitegen.model.summary import Verdict

SHARP, SHARP_DAYS = 0.2, 3  # a change in log R within so many days, which no smooth wave makes


class Finding(Labelled):
    UNKNOWN = 0  # one of the two days has no R, the counts are incomplete, or the method has no steps
    TOO_EARLY = 1  # the counts end within a week of the event
    FELL = 2
    NO_CLEAR_CHANGE = 3  # the 95% interval holds 0
    ROSE = 4
    CHANGED_ON_ANOTHER_DAY = 5  # no clear change, but a sharp one within a week: the date may be wrong


@dataclass(frozen=True)
class Step:
    """The numbers are None unless the change is told."""

    finding: Finding
    r_before: float | None = None
    r_after: float | None = None
    change: float | None = None  # as a fraction of R before
    change_lower: float | None = None
    change_upper: float | None = None

    @property
    def numbers(self) -> tuple[float, ...]:
        """All five, or none."""
        return tuple(each for each in astuple(self)[1:] if each is not None)


def step_at(estimates: Estimates, verdict: Verdict, row: int, column: int, days: int, mean_error: float) -> Step:
    """`days` are those of a column, and `mean_error` is the relative error of the serial interval's mean.

    Missing reports look like a fall, so no change is told where the week after the event is incomplete.
    """
    if not estimates.steps.size or verdict.growth_only:
        return Step(Finding.UNKNOWN)
    after_it = slice(column, column + PROVISIONAL_DAYS // days + 1)
    reported = estimates.status[row, after_it.stop - 1 :] != Status.NOT_REPORTED
    if not reported.any():
        return Step(Finding.TOO_EARLY)
    before, after, sd = estimates.steps[row, column]
    if np.isnan(sd) or verdict.incomplete[row, after_it].any():
        return Step(Finding.UNKNOWN)
    ratio = np.exp(after - before)
    lower, upper = widened(ratio, ratio * np.exp(np.array([-Z95, Z95]) * sd), np.array(mean_error))
    finding = Finding.ROSE if lower > 1 else Finding.FELL if upper < 1 else Finding.NO_CLEAR_CHANGE
    if finding == Finding.NO_CLEAR_CHANGE and days == 1 and _turns_near(estimates.r[row], column):
        finding = Finding.CHANGED_ON_ANOTHER_DAY
    return Step(finding, *np.round([np.exp(before), np.exp(after), ratio - 1, lower - 1, upper - 1], 6).tolist())


def _turns_near(r: Floats, column: int) -> bool:
    """Whether a daily R changes sharply in the week before the event or in the week from it."""
    sides = np.log(r[max(column - PROVISIONAL_DAYS, 0) : column]), np.log(r[column : column + PROVISIONAL_DAYS])
    return any((np.abs(side[SHARP_DAYS:] - side[:-SHARP_DAYS]) > SHARP).any() for side in sides)
