"""Joint draws of R. The estimates give each date its distribution, and the fit says how they err together."""

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.model.intervals import mean_errors, standard_error
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.series import Estimates, Series

FEWEST_DRAWS = 200  # are simulated, however few are wanted, so that their spread can be set to that of the estimates


def drawn_r(
    estimates: Estimates, series: Series, interval: SerialInterval, columns: slice, stretches: Floats
) -> Floats:
    """By territory, column and draw, and NaN where there is no R.

    `stretches` has a standard normal number for each draw: its error in the serial interval's mean, which is the same
    in every territory and on every date.
    """
    mean_error = mean_errors(series, interval)
    sd = standard_error(estimates.r, estimates.r_lower, estimates.r_upper, mean_error)[:, columns, None]
    log_r = np.log(np.where(estimates.usable, estimates.r, np.nan))[:, columns, None]
    log_r = log_r + sd * estimates.errors[:, columns, : len(stretches)]
    return np.asarray(np.exp(log_r * np.exp(mean_error[columns, None] * stretches)))
