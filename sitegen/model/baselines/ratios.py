"""The two baselines in closed form: ratios of local cases to the infectiousness of all cases."""

import numpy as np
from scipy import special

from sitegen.basics.arrays import Floats
from sitegen.model.face_value import daily_counts, local_counts
from sitegen.model.intervals import widened
from sitegen.model.series import Fit, Series, Status
from sitegen.model.settings import Settings
from sitegen.model.status import status_of, trailing_sum
from sitegen.model.thresholds import SMALL_START

WINDOW = 7
# The part of Φ that must lie inside the series on every day of the window; R is then under 1% too high.
WHOLE_PAST = 0.98
PRIOR_SHAPE, PRIOR_RATE = 1.0, 0.2  # EpiEstim's default: mean 5, standard deviation 5


def mle(series: Series, settings: Settings) -> Fit:
    """Z / ΦZ, day by day."""
    counts, reported = daily_counts(series)
    infectiousness, _, _ = _by_period(counts, series, settings)
    known = reported & (infectiousness > 0)
    r = np.divide(local_counts(series), infectiousness, out=np.full_like(counts, np.nan), where=known)
    return Fit(r, counts, status_of(counts, reported, 0))


def cori(series: Series, settings: Settings) -> Fit:
    """Cori et al. (2013): the gamma posterior of an R that is constant over the last 7 days.

    As in EpiEstim, nobody was infectious before the first day. That inflates R in a series that starts large, so such a
    series gets no R until its whole window has a known past.
    """
    counts, reported = daily_counts(series)
    infectiousness, seen, mean_error = _by_period(counts, series, settings)
    early = (counts[:, :1] >= SMALL_START) & (trailing_sum(1.0 * (seen < WHOLE_PAST), WINDOW) > 0)
    early[:, :WINDOW] = True
    status = status_of(counts, reported, 0)
    status[early] = np.maximum(status[early], Status.TOO_FEW_CASES)
    shape = np.where(status == Status.OK, PRIOR_SHAPE + trailing_sum(reported * local_counts(series), WINDOW), np.nan)
    rate = PRIOR_RATE + trailing_sum(reported * infectiousness * seen, WINDOW)
    r = shape / rate
    if settings.sketch:
        return Fit(r, counts, status)
    lower, upper = (widened(r, special.gammaincinv(shape, level) / rate, mean_error) for level in (0.025, 0.975))
    return Fit(r, counts, status, (lower, upper, special.gammaincc(shape, rate)))


def _by_period(counts: Floats, series: Series, settings: Settings) -> tuple[Floats, Floats, Floats]:
    """ΦZ, the part of Φ seen so far, and the relative error of its mean, each by the interval in force on the day."""
    length = counts.shape[1]
    infectiousness, seen, mean_error = np.zeros_like(counts), np.zeros(length), np.zeros(length)
    for days, interval in settings.serial_interval.periods(series.first_day, length):
        infectiousness[:, days] = interval.infectiousness(counts)[:, days]
        seen[days], mean_error[days] = interval.share_seen(length)[days], interval.mean_sd / interval.mean
    return infectiousness, seen, mean_error
