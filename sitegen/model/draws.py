"""Joint draws of R. The estimates give each date its distribution, and the fit says how they err together."""

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.model.intervals import Z95, mean_errors, standard_error, widened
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
    median, mean_error = np.where(estimates.usable, estimates.r, np.nan)[:, columns, None], mean_error[columns, None]
    drawn = np.empty((*median.shape[:2], len(stretches)))
    for row, r in enumerate(median):
        # The two errors together give a draw's rank, and the table's own rule gives the R of that rank.
        stretch = mean_error * np.log(r)
        error = sd[row] * estimates.errors[row, columns, : len(stretches)] + stretch * stretches
        score = error / np.hypot(sd[row], stretch)
        drawn[row] = widened(r, r * np.exp(sd[row] * score), mean_error * np.abs(score) / Z95)
    return drawn
