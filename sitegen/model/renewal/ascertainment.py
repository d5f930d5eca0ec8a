"""Ascertainment: the ratio of a series' values to the infections behind them. Its log is the filter's `error`.

Infections are measured in the units of the counts, so the counts' own ratio is 1, apart from reporting errors that fade
within days. A signal's ratio is unknown, drifts, and now and then changes abruptly (a break).
"""

import numpy as np

from sitegen.arrays import Floats, Indices
from sitegen.model.renewal import priors
from sitegen.model.renewal.medians import running_median
from sitegen.model.renewal.reports import Reports
from sitegen.model.renewal.variances import Sparse, Variance, by_day, by_week

UNKNOWN_RATIO = 2.0  # the prior sd of a signal's log ratio around its first guess, at the start of a stretch
LARGEST_BREAK = 3.0  # the largest sd that breaks and straying can give to one day's change in that log ratio


class FadingError:
    """The log ratio of the counts: an AR(1) reporting error around 0."""

    fading = float(np.exp(-1 / priors.LONGEST_BACKLOG))

    def __init__(self, nowcast_variance: Floats, pooled: bool) -> None:
        self.nowcast_variance, (territories, self.days) = nowcast_variance, nowcast_variance.shape
        self.change = Variance(priors.LASTING_NOISE, (territories, -(-self.days // 7)), pooled)
        self.ratio: Floats | float = 1.0  # the ratio at which the observation is linearised
        self.around: Floats | float = 0.0  # the filter's `error` at that ratio

    def variance(self) -> Floats:
        """The variance of each day's innovation. It rises towards the last date, to carry the nowcast's error."""
        variance = by_day(self.change.weekly, self.days)
        variance[:, 1:] += np.maximum(self.nowcast_variance[:, 1:] - self.fading**2 * self.nowcast_variance[:, :-1], 0)
        return variance

    def updated(self, error: Floats) -> Floats:
        """The ratio, given the posterior mean of the filter's `error`."""
        return np.exp(error.clip(-1, 1))

    def learn(self, score: Floats, foreseen: Floats) -> None:
        self.change.learn(by_week(score**2), by_week(foreseen))


class DriftingRatio(FadingError):
    """The log ratio of a signal: a random walk with occasional breaks."""

    fading = 1.0

    def __init__(self, nowcast_variance: Floats, pooled: bool) -> None:
        super().__init__(nowcast_variance, pooled)
        self.change = Variance(priors.DRIFT, self.change.weekly.shape, pooled)
        self.shared_breaks, self.pooled = Sparse(np.ones((1, self.days))), pooled

    def start(self, reports: Reports, infections: Floats, stretches: Indices) -> None:
        """Start from a running median of reports over infections, which keeps a break and ignores an outlier."""
        shape, log_ratio = self.nowcast_variance.shape, np.log((reports.total + 1) / (infections + 1))
        self.base, self.around, self.first = np.zeros(shape), np.zeros(shape), np.zeros(shape, dtype=bool)
        for row, start, stop in stretches:
            days = row * self.days + np.arange(start, stop)
            at = slice(*np.searchsorted(reports.last, [days[0], days[-1] + 1]))
            if count := len(log_ratio[at]):
                width = 2 * round(2 * min(7 * count / (np.ptp(reports.last[at]) + 7), 4)) + 1  # about five weeks
                usual = running_median(log_ratio[at], max(width, 5), "reflect")
                self.base[row, start:stop], self.first[row, start] = usual[0], True
                self.around[row, start:stop] = (
                    usual[(np.searchsorted(reports.first[at], days, "right") - 1).clip(0)] - usual[0]
                )
        self.ratio = np.exp(self.base + self.around)
        steps = np.where(self.first, 0, np.diff(self.around, axis=1, prepend=0))
        self.breaks = Sparse(((steps / priors.THRESHOLD) ** 2 - priors.SILENT_SHARE**2) / priors.BREAK**2)

    def variance(self) -> Floats:
        """The variance of each day's change. The filter treats territories as independent, so the variance of a change
        that n of them share is multiplied by n.

        A ratio that has strayed may move as far again, so the signal says little about growth until it is steady.
        """
        strayed = self.strayed()
        shared = (
            self.shared_breaks.variance(priors.BREAK**2)
            + self.pooled * strayed.mean(axis=0) ** 2 / priors.STRAYING_DAYS
        )
        own = self.breaks.variance(priors.BREAK**2) + strayed**2 / priors.STRAYING_DAYS
        return (
            super().variance() + np.minimum(own + len(own) * shared, LARGEST_BREAK**2) + self.first * UNKNOWN_RATIO**2
        )

    def updated(self, error: Floats) -> Floats:
        self.around = self.around + (error - self.around).clip(-1, 1)
        self.ratio = ratio = np.exp(self.base + self.around)
        return ratio

    def learn(self, score: Floats, foreseen: Floats) -> None:
        super().learn(score, foreseen)
        self.breaks.learn(score**2, foreseen)
        # A break in all territories, such as a change of definition, must not pass for a turn of the common trend.
        if self.pooled:
            self.shared_breaks.learn(score.sum(axis=0) ** 2, foreseen.sum(axis=0))

    def strayed(self) -> Floats:
        """The change in the log ratio over the weeks to each day, where that is large, and otherwise 0."""
        before = np.pad(self.around, ((0, 0), (priors.STRAYING_DAYS, 0)))[:, : self.days]
        return np.where(np.abs(self.around - before) > priors.STRAYING, self.around - before, 0)
