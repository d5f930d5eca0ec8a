"""The status of each estimate: whether there are enough cases for an R, and whether it is provisional."""

import numpy as np

from sitegen.basics.arrays import Flags, Floats
from sitegen.model.series import Codes, Status
from sitegen.model.thresholds import FEWEST_CASES

FORTNIGHT = 14
PROVISIONAL_DAYS = 7
ROUNDING = 1e-6  # cases; sums are often exactly at a threshold, and their last digit must not decide


def trailing_sum(values: Floats, days: int) -> Floats:
    """The sum over each day and the `days` - 1 before it."""
    total = np.cumsum(values, axis=-1)
    total[..., days:] -= total[..., :-days].copy()
    return total


def status_of(cases: Floats, reported: Flags, provisional_days: Floats | int) -> Codes:
    """`provisional_days` are counted back from each territory's last reported day."""
    days = np.arange(cases.shape[1])
    last = np.where(reported, days, -1).max(axis=1, keepdims=True)
    status = np.where(days > last - provisional_days, Status.PROVISIONAL, Status.OK).astype(np.int8)
    status[trailing_sum(cases, FORTNIGHT + 1) - cases < FEWEST_CASES - ROUNDING] = Status.TOO_FEW_CASES
    status[~reported] = Status.NOT_REPORTED
    return status
