"""The two baselines in closed form: ratios of counts to infectiousness."""

import numpy as np
from scipy import special

from sitegen.model.methods.face_value import daily_counts
from sitegen.model.series import Fit, Series, Status
from sitegen.model.settings import Settings
from sitegen.model.status import status_of, trailing_sum

WINDOW = 7
PRIOR_SHAPE, PRIOR_RATE = 1.0, 0.2  # EpiEstim's default: mean 5, standard deviation 5


def mle(series: Series, settings: Settings) -> Fit:
    """Z / ΦZ, day by day."""
    counts, reported = daily_counts(series)
    infectiousness = settings.serial_interval.infectiousness(counts)
    r = np.divide(counts, infectiousness, out=np.full_like(counts, np.nan), where=reported & (infectiousness > 0))
    return Fit(r, counts, status_of(counts, reported, 0))


def cori(series: Series, settings: Settings) -> Fit:
    """Cori et al. (2013): the gamma posterior of an R that is constant over the last 7 days."""
    counts, reported = daily_counts(series)
    status = status_of(counts, reported, 0)
    status[:, :WINDOW] = np.maximum(status[:, :WINDOW], Status.TOO_FEW_CASES)
    shape = np.where(status == Status.OK, PRIOR_SHAPE + trailing_sum(reported * counts, WINDOW), np.nan)
    rate = PRIOR_RATE + trailing_sum(reported * settings.serial_interval.infectiousness(counts), WINDOW)
    lower, upper = (special.gammaincinv(shape, level) / rate for level in (0.025, 0.975))
    return Fit(shape / rate, counts, status, (lower, upper, special.gammaincc(shape, rate)))
