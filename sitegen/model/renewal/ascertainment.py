"""Ascertainment: the ratio of a series' values to the infections behind them. Its log is the filter's `error`.

Infections are measured in the units of the counts, so the counts' own ratio is 1, apart from reporting errors that fade
within days, until the counting changes (a break). A signal's ratio is unknown, drifts, and has breaks of its own.
"""

from collections.abc import Iterator

import numpy as np
from scipy.signal import lfilter

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.renewal.medians import running_median
from sitegen.model.renewal.reports import Reports
from sitegen.model.renewal.variances import Learner, Sparse, Variance
from sitegen.model.thresholds import SILENT_SHARE

UNKNOWN_RATIO = 2.0  # the sd of a log ratio about which nothing is known: a signal's at its start, or any at a break
# The filter corrects a break's step with an error that fades in this many days, and each round makes that correction
# last. If the error itself lasted, a slight bias of the linearisation would add up over all the later reports.
CORRECTION_DAYS = 56


class Ascertainment:
    """The log ratio of the counts: an AR(1) reporting error around `base`, which takes a step at each break."""

    def __init__(self, nowcast_variance: Floats, breaks: Flags, learner: Learner) -> None:
        self.nowcast_variance, self.unknown, self.learner = nowcast_variance, breaks, learner
        self.ticks = nowcast_variance.shape[1]
        self.lasts: Flags = (breaks.sum(axis=1) > 0)[:, None]  # by territory: its ratio can change for good
        self.base: Floats | float = 0.0
        self.around: Floats | float = 0.0  # the filter's `error` at which the observation is linearised
        self.ratio: Floats | float = 1.0  # the ratio there

    @property
    def fading(self) -> Floats:
        return np.exp(-self.learner.tick / np.where(self.lasts, CORRECTION_DAYS, self.learner.priors.backlog_days))

    def _in_stretches(self, reports: Reports, stretches: Indices) -> Iterator[tuple[int, slice, Indices, slice]]:
        """Each stretch whose errors last: its row, its span, its ticks as `reports` counts them, and its reports."""
        for row, start, stop in stretches[self.lasts[stretches[:, 0], 0]]:
            ticks = row * self.ticks + np.arange(start, stop)
            yield row, slice(start, stop), ticks, slice(*np.searchsorted(reports.last, [ticks[0], ticks[-1] + 1]))

    def start_at_breaks(self, reports: Reports, stretches: Indices) -> None:
        """Start each step from the mean values of the fortnight on each side of it."""
        if not self.lasts.any():
            return
        reach, self.steps = 2 * self.learner.week, np.zeros(self.unknown.shape)
        for row, span, ticks, at in self._in_stretches(reports, stretches):
            self.unknown[row, span.start] = False  # nothing comes before it
            found, steps = reports.where(np.arange(at.start, at.stop)), self.steps[row, span]
            period = np.cumsum(self.unknown[row, span])[found.last - ticks[0]]
            for tick in np.flatnonzero(self.unknown[row, span]):
                split = np.searchsorted(found.last, ticks[tick])
                before = (period == period[max(split - 1, 0)]) & (found.last >= found.last[max(split - 1, 0)] - reach)
                after = (found.last >= ticks[tick]) & (found.first < ticks[tick] + reach) & (period <= period[split])
                if split and after.any():
                    old, new = ((found.total[side].sum() + 1) / found.span[side].sum() for side in (before, after))
                    steps[tick] = np.log(new / old)
        self.first = -self.steps.sum(axis=1, keepdims=True)  # infections are in the units of the latest counting
        self._take_steps()

    def _take_steps(self) -> None:
        """The filter's `error` holds each step as it fades, so that the step keeps its prior."""
        self.base, fading = self.first + np.cumsum(self.steps, axis=1), np.exp(-self.learner.tick / CORRECTION_DAYS)
        self.ratio, self.around = np.exp(self.base), lfilter([1], [1, -fading], self.steps)

    def _usual(self) -> Floats:
        """A weekly report cannot tell an error of a few days from its own noise, so weekly ticks have none."""
        fades = ~self.lasts & (self.learner.tick == 1)
        return np.repeat(fades * self.learner.priors.slight_noise**2, self.ticks, axis=1)

    def variance(self) -> Floats:
        """The variance of each tick's innovation. It rises towards the last date, to carry the nowcast's error."""
        variance = self._usual()
        variance[:, 1:] += np.maximum(self.nowcast_variance[:, 1:] - self.fading**2 * self.nowcast_variance[:, :-1], 0)
        variance[self.unknown] += UNKNOWN_RATIO**2
        return variance

    def updated(self, error: Floats) -> Floats:
        """The ratio, given the posterior mean of the filter's `error`."""
        change = error - self.around
        ratio = np.exp(self.base + change.clip(-1, 1))
        if self.lasts.any():
            steps = self.unknown * (change - self.fading * np.roll(change, 1, axis=1))
            self.steps += steps.clip(-1, 1) * self.learner.active[:, None]
            self._take_steps()
        return ratio


class DriftingRatio(Ascertainment):
    """The log ratio of a signal: a random walk with occasional breaks."""

    def __init__(self, nowcast_variance: Floats, breaks: Flags, learner: Learner) -> None:
        super().__init__(nowcast_variance, breaks, learner)
        self.lasts, sd = np.ones_like(self.lasts), learner.priors.slight_noise * np.sqrt(learner.tick)
        self.change, self.seed = Variance(sd, learner.weeks(self.ticks), learner), sd**2  # the seed is that of a break

    def start(self, reports: Reports, infections: Floats, stretches: Indices) -> None:
        """Start from a running median of reports over infections, which keeps a break and ignores an outlier."""
        shape, log_ratio = self.unknown.shape, np.log((reports.total + 1) / (infections + 1))
        self.base, self.around, week, priors = np.zeros(shape), np.zeros(shape), self.learner.week, self.learner.priors
        for row, span, ticks, at in self._in_stretches(reports, stretches):
            if count := len(log_ratio[at]):
                weekly = week * count / (np.ptp(reports.last[at]) + week)
                usual = running_median(log_ratio[at], max(2 * round(2 * min(weekly, 4)) + 1, 5), "reflect")  # 5 weeks
                self.base[row, span], self.unknown[row, span.start] = usual[0], True
                self.around[row, span] = (
                    usual[(np.searchsorted(reports.first[at], ticks, "right") - 1).clip(0)] - usual[0]
                )
        self.ratio = np.exp(self.base + self.around)
        steps = np.where(self.unknown, 0, np.diff(self.around, axis=1, prepend=0))
        largest = UNKNOWN_RATIO**2 / self.seed
        self.breaks = Sparse(((steps / priors.threshold) ** 2 - SILENT_SHARE**2) / self.seed, priors, 2 * largest)

    @property
    def fading(self) -> Floats:
        return np.ones(self.lasts.shape)

    def updated(self, error: Floats) -> Floats:
        step = (error - self.around).clip(-1, 1)
        ratio = np.exp(self.base + self.around + step)
        self.around = self.around + step * self.learner.active[:, None]
        self.ratio = np.exp(self.base + self.around)
        return ratio

    def _usual(self) -> Floats:
        """A ratio that has strayed may move as far again, so the signal says little about growth until it is steady."""
        beyond = np.maximum(self.strayed() ** 2 - 1, 0) * self.learner.priors.straying**2 / (4 * self.learner.week)
        return self.learner.by_tick(self.change.weekly, self.ticks) + self.breaks.variance(self.seed) + beyond

    def learn(self, score: Floats, foreseen: Floats) -> None:
        self.change.learn(self.learner.by_week(score**2), self.learner.by_week(foreseen))
        self.breaks.learn(score**2, foreseen, self.learner.active[:, None])

    def strayed(self, shared: Floats | float = 0.0) -> Floats:
        """How far the log ratio has moved in the four weeks to each tick, as a multiple of `Priors.straying`."""
        ratio = np.asarray(self.around + shared)
        before = np.pad(ratio, ((0, 0), (4 * self.learner.week, 0)))[:, : self.ticks]
        return np.abs(ratio - before) / self.learner.priors.straying
