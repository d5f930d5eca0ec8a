"""The observation model of one series: the counts themselves, or a signal.

A report is the total of the days that it covers, each weighted by its day-of-week effect, any holiday effect, and the
series' ratio to infections. It has sampling error, noise that grows with its size, the error of its nowcast if it is
recent, and now and then an outlier.

An observation writes only its own lines of the filter's system, in `weigh`, and learns from their scores. Each kind of
value is a small subclass, in `kinds.py`.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from sitegen.basics.arrays import Flags, Floats, Indices, without_zeros
from sitegen.model.imports import nowcast_imports
from sitegen.model.renewal import kalman
from sitegen.model.renewal.ascertainment import Ascertainment, DriftingRatio
from sitegen.model.renewal.censoring import as_exact
from sitegen.model.renewal.holidays import holiday_effects
from sitegen.model.renewal.kalman import ERROR, LASTING, REPORT
from sitegen.model.renewal.medians import running_median
from sitegen.model.renewal.reports import Reports
from sitegen.model.renewal.stretches import Reported
from sitegen.model.renewal.timeline import Placement
from sitegen.model.renewal.variances import Learner, Sparse, Variance
from sitegen.model.renewal.weekdays import weekday_effects
from sitegen.model.series import Codes, Series, SignalUse
from sitegen.model.status import FORTNIGHT
from sitegen.model.thresholds import LONGEST_REPORT, SILENT_SHARE, SMALL_START
from sitegen.model.units import coverage

LEAST_SIZE = 0.05  # cases, which keeps the variance of a report above 0


class Observation(ABC):
    """Arrays have a row per territory and a column per tick, or else an entry for each of `reports`.

    The constructor finds the reports, and `place` then puts them on the model's ticks.
    """

    has_weekdays = has_holidays = shows_bursts = True

    def __init__(self, series: Series, is_signal: bool, learner: Learner, lambda_outlier: float | None) -> None:
        assert series.nowcast
        self.series, self.is_signal, self.learner, self.lambda_outlier = series, is_signal, learner, lambda_outlier
        self.priors, self.nowcast, self.step = learner.priors, series.nowcast, series.step // learner.tick  # in ticks
        imported = nowcast_imports(series)
        self.imported = without_zeros(np.repeat(imported / self.step, self.step, axis=1))  # on the ticks of the series
        self.reported = self.find_reports(series.hiding_excluded(self.nowcast.expected - imported), imported > 0)

    @property
    def usual_noise(self) -> float:
        return self.priors.report_noise

    @abstractmethod
    def grouped(self, values: Floats, row: int, start: int) -> Reports:
        """Group a territory's values from the column `start`, which are all counted alike, into reports."""

    def find_reports(self, values: Floats, imports: Flags) -> Reported:
        return Reported.of(values, self.step, self.learner.tick, imports, self.series.has_break(), self.grouped)

    def place(self, placement: Placement, stretches: Indices) -> None:
        """Put the reports on the model's ticks, keeping only those whose infections all lie in one stretch."""
        self.placement, self.stretches, series, found = placement, stretches, self.series, self.reported
        self.covered = found.covered
        del self.reported  # `reports` takes its place
        self.shape = _, ticks = len(series.counts), placement.ticks
        first, last = found.first + placement.offset, found.last + placement.offset
        bounds = np.vstack([[-1, 0, 0], stretches])
        row, start, stop = bounds[
            np.searchsorted(bounds[:, 0] * ticks + bounds[:, 1], found.row * ticks + first, "right") - 1
        ].T
        kept = (row == found.row) & (first - len(placement.delay) + 1 >= start) & (last < stop)
        self.row, day = found.row[kept].astype(np.int32), last[kept]
        self.reports = reports = Reports(self.row * ticks + first[kept], self.row * ticks + day, found.total[kept])
        learner, weeks = self.learner, self.learner.weeks(ticks)
        self.week = self.row * weeks + (day + -ticks % learner.week) // learner.week
        self.span = self.on_ticks(1.0 * reports.span, otherwise=1).astype(np.float32)

        margins = np.zeros((2, len(reports.total)))  # from each report's total down and up to the ends of its range
        if series.withheld is not None and (ranged := series.is_withheld).any():
            counts = series.imputed
            growth = np.divide(self.nowcast.expected, counts, out=np.ones_like(counts), where=counts > 0)
            for side, bound in enumerate(np.moveaxis(series.withheld, 2, 0)):
                by_column = np.nan_to_num(ranged * np.abs(bound - counts) * growth)
                margins[side] = reports.sum(self.on_model_ticks(by_column).ravel()) / self.step
            # The zeros before a range show that it is near its least, which the total of their report would not. Such a
            # report keeps its imputed value.
            margins *= reports.sum(self.on_model_ticks(1.0 * (series.counts == 0)).ravel()) == 0
        self.ranges = np.flatnonzero(margins.any(axis=0))
        down, up = margins[:, self.ranges] + 0.5
        self.lower, self.upper = reports.total[self.ranges] - down, reports.total[self.ranges] + up
        self.lower[self.lower < 0] = -np.inf

        self.nowcast_sampling = without_zeros(self.of_columns(self.nowcast.sampling))
        covered = coverage(series)
        self.per_case = 1.0 if covered is None else self.of_columns(np.nan_to_num(1 / covered, nan=1))
        self.weekday: Floats | float = 1.0
        self.shared: Floats = np.zeros(ticks)  # the log of the error that all territories have on each tick
        calendars = series.calendars_from(-placement.offset * learner.tick) if self.has_holidays else ()
        self.holidays = holiday_effects(calendars, reports, ticks, self.step, series.is_share, learner)
        # The holidays' variances have a scale, which is learnt.
        self.on_holidays = Variance(1.0 * self.holidays.variance.any(), 1, learner, drifts=False)
        self.noise = Variance(self.usual_noise, weeks, learner)
        # Counts of cases have the Poisson variance. Other values learn their sampling variance.
        self.sampling = Variance(1, 1, learner, drifts=False) if self.is_signal or not series.kind.is_count else None
        breaks = np.zeros(self.shape, dtype=bool)
        breaks.ravel()[reports.first[self._after_breaks()]] = True
        self.error = (DriftingRatio if self.is_signal else Ascertainment)(
            without_zeros(self.on_model_ticks(self.nowcast.error**2)), breaks, learner
        )

    def _after_breaks(self) -> Indices:
        """The reports that are counted differently from the one before."""
        period = self.of_columns(1.0 * self.series.eras)
        return 1 + np.flatnonzero((np.diff(period) > 0) & (np.diff(self.row) == 0))

    def shared_variances(self) -> Floats:
        """By tick, the variances of the errors that all territories have alike: that of holidays, whose scale is to be
        learnt, and that of the year's holiday and the nowcast, which is not. They are NaN where no report ends."""
        late = self.priors.late_together * self.of_reports(self.error.nowcast_variance)
        tick, weight = self.reports.last % self.shape[1], self.reports.total / (self.reports.total + SMALL_START)
        variances = self.holidays.variance, self.holidays.of_the_year + late, 1
        *sds, mass = (np.bincount(tick, weight * np.sqrt(x), self.shape[1]) for x in variances)
        return (np.array(sds) / np.where(mass > 0, mass, np.nan)) ** 2

    def on_model_ticks(self, columns: Floats) -> Floats:
        return self.placement.laid(np.repeat(columns, self.step, axis=1))

    def of_columns(self, columns: Floats) -> Floats:
        """The value in each report's last column of the series."""
        return columns[self.row, (self.reports.last % self.shape[1] - self.placement.offset) // self.step]

    def at_ticks(self, values: Floats | float, ticks: Indices, otherwise: float = 0.0) -> Floats:
        out = np.full(self.shape, otherwise, dtype=float)
        out.ravel()[ticks] = values
        return out

    def on_ticks(self, values: Floats, otherwise: float = 0.0) -> Floats:
        """The value of each report on all of its ticks."""
        return self.reports.paint(values, math.prod(self.shape), otherwise).reshape(self.shape)

    def of_reports(self, daily: Floats) -> Floats:
        """The value on each report's last tick."""
        return daily.ravel()[self.reports.last]

    def by_week(self, values: Floats) -> Floats:
        return 1.0 * np.bincount(self.week, values, self.noise.weekly.size).reshape(self.noise.weekly.shape)

    def by_territory(self, values: Floats) -> Floats:
        return 1.0 * np.bincount(self.row, values, self.shape[0])[:, None]

    def within(self, row: int, start: int, stop: int) -> slice:
        """The reports that end on those ticks."""
        first = row * self.shape[1]
        return slice(*self.reports.last.searchsorted((first + start, first + stop)).tolist())

    def first_guess(self) -> Floats:
        """A first guess of the daily infections.

        Gauss-Newton finds the mode nearest to its start, so the guess must not be dragged by a backlog. It is a weekly
        mean of the reports, each capped at about twice a running median.
        """
        reports, guess, tick = self.reports, np.zeros(self.shape), self.learner.tick
        self.error.start_at_breaks(reports, self.stretches)
        rate = (
            reports.total
            / np.exp(self.holidays.effect)
            / reports.sum(np.broadcast_to(self.error.ratio, self.shape).ravel())
        )
        middle = (reports.first + reports.last) / 2 - self.placement.lag
        for row, start, stop in self.stretches:
            ticks, at = row * self.shape[1] + np.arange(start, stop), self.within(row, start, stop)
            of_batches, of_days = running_median(rate[at], 3, "edge"), running_median(rate[at], 5, "reflect")
            capped = np.minimum(rate[at], 2 * np.where(reports.span[at] * tick > 3, of_batches, of_days) + 3 * tick)
            guess[row, start:stop] = gaussian_filter1d(np.interp(ticks, middle[at], capped), max(2 / tick, 0.5))
        return guess

    def start(self, guess: Floats) -> Floats:
        """Initialise the outlier variances, and return each tick's surprise, from which the jumps in R start."""
        reports, seen = self.reports, self.placement.delayed(guess)
        if isinstance(self.error, DriftingRatio):
            self.error.start(reports, reports.sum(seen.ravel()), self.stretches)
        size = reports.sum((self.error.ratio * seen).ravel()) * np.exp(self.holidays.effect) + 1
        usual = size + (SILENT_SHARE * size) ** 2
        surprise = (((reports.total - size) / self.priors.threshold) ** 2 - usual) / self._outlier_seed(size)
        if not self.is_signal:
            surprise[self.of_reports(self.index_cases()) > 1] = 0
        self.outliers = Sparse(surprise, self.priors, 1 if self.lambda_outlier == np.inf else 1e15)
        return self.on_ticks(surprise * self.sees_jumps)

    @property
    def sees_jumps(self) -> bool:
        """Whether a jump in R would look like an outlier. It would not if an infection delay spreads it over days."""
        return self.shows_bursts and len(self.placement.delay) == 1

    def index_cases(self) -> Floats:
        """The cases on each stretch's first tick, discounted where they are too many to be the start of an outbreak."""
        first = self.stretches[:, 0] * self.shape[1] + self.stretches[:, 1]
        rate = (self.reports.total / self.reports.span)[np.searchsorted(self.reports.first, first)]
        return self.at_ticks(rate / (1 + (rate / self.learner.tick / SMALL_START) ** 2), first)

    def weigh(self, terms: Floats, infections: Floats) -> None:
        """Write this series' rows of the system, linearised at `infections`."""
        reports = self.reports
        terms[kalman.KEEP] = self.at_ticks(0.0, reports.first, otherwise=1)
        terms[kalman.WEIGHT] = self.weekday * self.on_ticks(self._factor()) * self.error.ratio
        terms[kalman.EXPOSURE] = terms[kalman.WEIGHT] * self.placement.delayed(infections)
        self.size = size = reports.sum(terms[kalman.EXPOSURE].ravel()) + LEAST_SIZE
        self.noise_unit = size**2 / np.sqrt(np.maximum(reports.span / self.step, 1))
        self.outlier_variance = self.outliers.variance(self._outlier_seed(size))
        sampling = self.sampling.weekly[self.row, 0] if self.sampling else self.priors.sampled
        self.variance = (sampling + self.nowcast_sampling) * self.per_case * size + self.outlier_variance
        self.variance += self.noise.weekly.ravel()[self.week] * self.noise_unit
        value = self.linearised()
        if self.error.lasts.any():
            value += reports.sum((terms[kalman.EXPOSURE] * self.error.around).ravel())
        terms[kalman.VALUE] = self.at_ticks(value, reports.last)
        terms[REPORT] = self.at_ticks(
            self.variance + self.on_holidays.weekly[self.row, 0] * self.holidays.variance * size**2,
            reports.last,
            np.inf,
        )
        terms[ERROR] = self.error.variance()

    def _factor(self) -> Floats:
        """What holidays and the shared error multiply each report by."""
        return np.exp(self.holidays.effect + self.shared[self.reports.last % self.shape[1]])

    def move_shared(self, terms: Floats, shared: Floats) -> None:
        """Change the shared error. The system stays linearised where it was."""
        change, self.shared = shared - self.shared, shared
        terms[kalman.VALUE].ravel()[self.reports.last] -= self.size * change[self.reports.last % self.shape[1]]

    def linearised(self) -> Floats:
        """The values of the Gaussian pseudo-observations that stand for the reports. It may change `variance` too."""
        value, at = self.reports.total.copy(), self.ranges
        self.reports.total[at], value[at], self.variance[at] = as_exact(
            self.lower, self.upper, self.size[at], self.variance[at]
        )
        return value

    def nowcast_shift(self) -> Floats:
        """One standard error of the nowcast, on the last tick of each report."""
        return self.at_ticks(self.size, self.reports.last) * np.sqrt(self.error.nowcast_variance)

    def _outlier_seed(self, size: Floats) -> Floats:
        # A backlog holds a few days' cases, so it is a smaller part of a longer report.
        return (self.priors.outlier * size) ** 2 / (self.reports.span * self.learner.tick)

    def learn(self, scores: Floats, foreseen: Floats) -> None:
        """Update the variances from the smoother's scores and their expected squares, `foreseen`."""
        squared, expected = self.of_reports(scores[REPORT]) ** 2, self.of_reports(foreseen[REPORT])
        self.noise.learn(self.by_week(self.noise_unit * squared), self.by_week(self.noise_unit * expected))
        for variance, unit in ((self.sampling, self.per_case), (self.on_holidays, self.holidays.variance * self.size)):
            if variance:
                variance.learn(*(self.by_territory(unit * self.size * each) for each in (squared, expected)))
        if isinstance(self.error, DriftingRatio):
            self.error.learn(scores[ERROR], foreseen[ERROR])
        # Reporting errors are multiplicative: a halving is as extreme as a doubling, though half as large in cases. So
        # the score of a low report is scaled up.
        shortfall = np.clip(self.size / (self.reports.total + 1), 1, 1.5) if self.shows_bursts else 1
        if self.lambda_outlier:  # a report that is within this fraction of the fit is no outlier
            squared = squared * (np.sqrt(squared) * self.variance / self.size > self.lambda_outlier)
        self.outliers.learn(squared * shortfall**2, expected, self.learner.active[self.row])

    @cached_property
    def unconfirmed(self) -> list[tuple[int, slice, slice]]:
        """Each stretch's row, its last ticks, on which no later report can confirm a jump in R, and their reports.

        A backlog lasts a day or two, or one report, so what looks like a jump there may be a backlog.
        """
        ends = []
        for row, start, stop in self.stretches.tolist():
            *_, before, end = start, *self.reports.last[self.within(row, start, stop)][-2:] % self.shape[1] + 1
            first = max(min(end - self.priors.backlog_days // self.learner.tick, before), start)
            ends.append((row, slice(max(first - self.placement.lag, start), stop), self.within(row, first, stop)))
        return ends

    def hedge_the_last_reports(self, jumps: Sparse) -> None:
        """Keep an outlier in the last reports more plausible than an unconfirmed jump in R before them."""
        for row, ticks, at in self.unconfirmed:
            so_far = np.maximum.accumulate(jumps.factor[row, ticks])
            since = (self.reports.last[at] % self.shape[1] - ticks.start).clip(0, len(so_far) - 1)
            factor = np.minimum(so_far[since], self.outliers.largest)
            self.outliers.factor[at] = np.maximum(self.outliers.factor[at], factor)

    def learn_effects(self, scores: Floats, expected: Floats, transmission: Floats, weekdays: bool) -> None:
        """Update the ratio to infections, and the day-of-week effects. `expected` and `transmission` are the mean and
        the variance of the renewal equation."""
        reports, ratio = self.reports, self.error.updated(scores[LASTING])
        if self.series.step > 1 or not self.has_weekdays or not weekdays:
            return
        ordinary = reports.sum((self.weekday * self.placement.delayed(expected) * ratio).ravel()) + LEAST_SIZE
        precision = self.size**2 / (self.variance + reports.sum((self.error.ratio**2 * transmission).ravel()))
        ratio = self.weekday * self.on_ticks(reports.total / ordinary / self._factor())
        del ordinary  # here a large atlas is at its peak of memory
        precision = self.on_ticks((reports.span < 7) / (1 / precision + self.holidays.variance) / reports.span)
        effects = weekday_effects(np.minimum(ratio, 7, out=ratio), precision, self.priors)
        self.weekday = np.where(self.learner.active[:, None], effects, self.weekday)

    @property
    def anomalous(self) -> Flags:
        """The anomalies: reports whose outlier variance is far above their ordinary variance."""
        return self.outlier_variance > self.priors.threshold**2 * (self.variance - self.outlier_variance + self.size)

    def anomalies(self) -> Flags:
        """The ticks of the series whose column is part of an anomalous report."""
        ticks = self.on_ticks(1.0 * self.anomalous)[self.placement.own_ticks()] > 0
        return np.repeat(ticks.reshape(len(ticks), -1, self.step).any(axis=2), self.step, axis=1)

    def evidence(self, cases: Floats) -> Floats:
        """The cases that decide whether there are enough for an R, on the ticks of the series."""
        return cases

    def denoised(self, terms: Floats, scores: Floats, infections: Floats) -> Floats:
        """The local cases on each tick of the series, without the effects of reporting."""
        outlier = self.outlier_variance * self.of_reports(scores[REPORT])
        shape, own = np.maximum(self.placement.delayed(infections), LEAST_SIZE), self.placement.own_ticks()
        # A shared error stays in, as other noise does, unless it is that of a holiday.
        kept = (self.holidays.variance == 0) * self.shared[self.reports.last % self.shape[1]]
        seen = self.reports.sum((terms[kalman.WEIGHT] * shape).ravel()) / np.exp(kept)
        shape = shape * self.error.ratio
        cases = (shape * self.on_ticks(np.maximum(self.reports.total - outlier, 0) / seen))[own]
        # A day with a correction (a negative count) has no usable report, so it takes the model's infections.
        return np.where(self.covered & (self.on_ticks(seen)[own] == 0), shape[own], cases)

    def with_imports(self, local: Floats) -> Floats:
        """All the cases on each tick of the series, from the local ones."""
        return local + self.imported

    def infected_elsewhere(self) -> Floats:
        """The infections behind the imported cases, on the model's ticks."""
        return self.placement.laid(self.imported, self.placement.lag)

    def fitted(self, expected: Floats) -> Floats:
        """The smooth curve on the ticks of the series, from the infections that R implies."""
        local = self.placement.delayed(expected) * self.error.ratio
        return local[self.placement.own_ticks()] + uniform_filter1d(self.imported, 7, axis=1, mode="nearest")

    def use(self, end: int) -> Codes:
        """The `SignalUse` of this signal in each territory. `end` is the model's tick of the last count."""
        assert isinstance(self.error, DriftingRatio)
        day, latest = self.reports.last % self.shape[1], np.full(self.shape[0], -1)
        latest[self.row] = day
        lately = day > latest[self.row] - FORTNIGHT // self.learner.tick
        # At least half of the last fortnight's reports are anomalies.
        odd = np.bincount(self.row, lately * (2 * self.anomalous - 1), len(latest)) >= 0
        rules = {
            SignalUse.ABSENT: ~np.isfinite(self.series.counts).any(axis=1),
            SignalUse.STOPPED: (latest < 0)
            | (latest - self.placement.lag <= end - LONGEST_REPORT // self.learner.tick),
            SignalUse.DISAGREES: odd | (self.error.strayed(self.shared)[np.arange(len(latest)), latest] > 1),
        }
        return np.select(list(rules.values()), list(rules), SignalUse.USED).astype(np.int8)
