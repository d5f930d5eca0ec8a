"""The latent process: infections that follow the renewal equation, and the prior of a territory's own log R.

Infections are measured in counted cases. The renewal equation is linear in them and not in log R, so it is linearised
around the current estimate of both.
"""

import datetime as dt
from collections.abc import Iterator

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from sitegen.arrays import Floats, Indices
from sitegen.compiled import compiled
from sitegen.model.renewal import kalman, priors
from sitegen.model.renewal.kalman import MEAN, NOISE, SLOPE, SOURCES, STEP, TRANSMISSION
from sitegen.model.renewal.observation import LEAST_SIZE, Observation
from sitegen.model.renewal.trend import stationary_variance
from sitegen.model.renewal.variances import Sparse, Variance, by_day, by_week
from sitegen.model.serial_interval import SerialInterval

KEPT_MASS = 0.99  # of the serial interval; the rest is moved to the last lag kept, which shortens the filter's state
LARGEST_STEP = 0.7  # in log R, in one iteration: about the range over which the linearisation holds
LARGEST_LOG_R = 4.0  # an R of 55, which no outbreak exceeds


class Infections:
    """Arrays have a row per territory and a column per day. Outside the stretches, nothing is estimated."""

    def __init__(
        self,
        observations: list[Observation],
        serial_interval: SerialInterval,
        first_day: dt.date | None,
        pooled: bool,
        lambda_time: float | None,
    ) -> None:
        counts = observations[0]
        self.shape = territories, days = counts.shape
        spans, intervals = zip(*serial_interval.periods(first_day, days), strict=True)
        period = np.repeat(np.arange(len(spans)), [span.stop - span.start for span in spans])
        lags = max(int(np.searchsorted(np.cumsum(each.weights), KEPT_MASS)) + 1 for each in intervals)
        delays = [each.placement.delay for each in observations]
        slots = max(lags, *map(len, delays))
        phi = np.array(
            [np.bincount(np.minimum(np.arange(len(x.weights)), lags - 1), x.weights, slots) for x in intervals]
        )
        a, b = np.exp(-1 / np.array([priors.SLOPE_DAYS, priors.REVERSION_DAYS])).tolist()
        self.system = kalman.System(
            np.zeros((NOISE + SOURCES, *self.shape)),
            np.zeros((len(observations), kalman.VALUE + 1, *self.shape)),
            kalman.ring_weights(1.0 * phi),
            period,
            np.arange(days) % slots,
            (a, b),
            np.array([each.error.fading for each in observations]),
            np.array([np.pad(delay, (0, max(map(len, delays)) - len(delay))) for delay in delays]),
        )
        self.generation = np.array([each.mean for each in intervals])[period]
        self.mean_error = np.array([each.mean_sd / each.mean for each in intervals])[period]
        self.redefined = np.append(False, np.diff(period) != 0)

        self.values = counts.first_guess()
        surprise, *_ = [each.start(self.values) for each in observations]
        imported = counts.placement.laid(counts.imported, counts.placement.lag)
        # This bound on daily infections stops the linearisation from diverging in a gap with no reports.
        self.most = 100 * (counts.on_days(counts.reports.total).max(axis=1) + 1)
        self.inside, self.first, self.unconfirmed = np.zeros((3, *self.shape), dtype=bool)
        self.unseen_variance, self.known_past = np.zeros((2, *self.shape), dtype=np.float32)
        self.outside, self.log_r, self.infectiousness = (np.zeros(self.shape) for _ in range(3))
        for row, start, stop in counts.stretches.tolist():
            self._start(row, slice(start, stop), 1.0 * phi[period[start], :lags], imported[row, start:stop])
        for row, span, _ in counts.unconfirmed:
            self.unconfirmed[row, span] = True
        self.unseen_variance += 4 * counts.index_cases() ** 2

        # The priors are on growth rates, and log R is about a growth rate times the mean serial interval. A stated λ (a
        # penalty weight) instead fixes the sd of the second differences of log R at 1/λ, and allows no other change.
        self.learns = lambda_time is None
        self.scale = self.generation if self.learns else np.ones(days)
        self.usual_slope_sd = priors.SLOPE_SD if lambda_time is None else 1 / np.clip(lambda_time, 1, 1e6)
        weekly = territories, -(-days // 7)
        self.slope_variance = Variance(self.usual_slope_sd, weekly, pooled)
        step = priors.STEP * self.learns
        self.step = Variance(step, weekly, pooled, least=pooled * step * priors.LEAST_STEP)
        self.mean = Variance(priors.MEAN, weekly, pooled, drifts=False)
        self.dispersion = Variance(priors.LASTING_NOISE, weekly, pooled)
        largest = self.learns * (priors.LARGEST_JUMP / priors.JUMP / self.scale) ** 2 / np.sqrt(counts.span)
        self.jumps, self.kinks = Sparse(surprise, largest), Sparse(np.ones(self.shape), largest)
        self.introductions = Sparse(np.ones(self.shape))

    def _start(self, row: int, span: slice, phi: Floats, imported: Floats) -> None:
        """Initialise one stretch, assuming that earlier infections grew at the rate of its first fortnight.

        Their sd is twice their number. A stretch that starts with few cases may have had no past at all, so fewer
        earlier infections are assumed, and its first R comes later.
        """
        guess, lags = self.values[row, span] + imported, len(phi)
        early, late = guess[np.minimum([3, 13], len(guess) - 1)]  # the middles of two weeks
        growth = np.clip(np.log((late + 1) / (early + 1)) / 10, -0.15, 0.4)
        past = np.convolve(early * np.exp(growth * np.arange(-lags - 3, -3)), phi)[lags - 1 :][: len(guess)]
        first = slice(span.start, span.start + len(past))
        large = 1 / (1 + (priors.SMALL_START / (early * np.exp(-4 * max(growth, 0)) + 1)) ** 4 / 4)
        self.inside[row, span] = self.first[row, span.start] = True
        outside = self.outside[row, span]
        _infectiousness(self.system.weights, self.system.period[span], imported, outside, -np.inf, outside)
        self.outside[row, first] += large * past
        self.unseen_variance[row, first] = (2 * past) ** 2
        self._renew(row, span)
        self.log_r[row, span] = np.log((self.values[row, span] + 3) / (self.infectiousness[row, span] + 3))
        self.log_r[row, span] = self.log_r[row, span].clip(-LARGEST_STEP, LARGEST_STEP)
        self.known_past[row, span] = 1
        self.known_past[row, first] = (np.cumsum(phi) - phi)[: len(past)] ** (1 + 4 * (1 - large))

    def _renew(self, row: int, span: slice) -> None:
        weights, period = self.system.weights, self.system.period[span]
        _infectiousness(
            weights, period, self.values[row, span], self.outside[row, span], LEAST_SIZE, self.infectiousness[row, span]
        )

    @property
    def expected(self) -> Floats:
        """R times the infectiousness, as last linearised."""
        return self.system.terms[kalman.EXPECTED]

    def linearise(self, at: tuple[int, slice] | slice = slice(None)) -> None:
        terms, r = self.system.terms, np.exp(self.log_r[at])
        terms[kalman.R][at], terms[kalman.EXPECTED][at] = r, r * self.infectiousness[at]
        terms[kalman.DRIVE][at] = r * (self.outside[at] - self.infectiousness[at] * self.log_r[at])

    def step_to(self, row: int, span: slice, log_r: Floats) -> Floats:
        """The Gauss-Newton step: the change from the current log R to the solution of the linearised equation."""
        return np.minimum(np.maximum(log_r, -LARGEST_LOG_R), LARGEST_LOG_R) - self.log_r[row, span]

    def move(self, row: int, span: slice, step: Floats, infections: Floats, share: float = 1.0) -> None:
        _move(self.log_r[row, span], step, self.values[row, span], infections, self.most[row], float(share))
        self._renew(row, span)

    def level(self) -> Floats:
        """The infections that scale a report's noise: those that the renewal equation expects, plus introductions."""
        introduced = self.introductions.variance(LEAST_SIZE**2)
        share = introduced / (introduced + self.expected + LEAST_SIZE)
        return self.expected + share * np.maximum(self.values - self.expected, 0)

    def share_prior(self, own: float) -> None:
        """Lower the prior of the territories' own second differences, as far as the common trend explains log R.

        `own` is the fraction of the variation that the trend leaves to them. A few rounds cannot tell slow changes of
        slope from fast steps, so the starting value matters. Departures from a real common trend are short-lived,
        whereas unrelated territories need the full prior: the seventh power keeps it only where `own` is near 1.
        """
        if self.learns:
            self.slope_variance.scale(max(own**7, priors.LEAST_OWN) ** 2)

    def _usual(self, tightness: float = 1.0) -> Iterator[tuple[Variance, int, Floats]]:
        """Yield each learnt variance, its source of noise in the filter, and the factor that scales it there."""
        squared, (a, _) = self.scale**2 / tightness, self.system.persistence
        yield self.slope_variance, SLOPE, np.where(self.first, squared / (1 - a**2), squared)
        yield self.step, STEP, squared
        yield self.mean, MEAN, self.first / tightness
        yield self.dispersion, TRANSMISSION, self.expected**2

    def weigh(self, sampled: Floats, tightness: float) -> None:
        """Write the process variances into the system. `tightness` divides those of a territory's own log R."""
        noise, days, (a, b) = self.system.terms[NOISE:], self.shape[1], self.system.persistence
        squared = self.scale**2 / tightness
        for variance, source, unit in self._usual(tightness):
            noise[source] = by_day(variance.weekly, days) * unit
        noise[STEP] += self.first * (
            noise[STEP] * b**2 / (1 - b**2) + noise[SLOPE] * (1 - a**2) * stationary_variance(a, b)
        )
        # The same growth rate means another R once the serial interval changes, so the mean of log R may jump.
        noise[MEAN] += self.redefined * (priors.MEAN / 2) ** 2
        noise[SLOPE] += self.kinks.variance((priors.LEAST_OWN * priors.SLOPE_SD) ** 2 * squared)

        # A jump may be misdated by some days, and a series that is seen to jump also has jumps that are not seen.
        jumps = self.jumps.variance(priors.JUMP**2 * squared)
        # Capped, since a burst of cases is no more evidence of other jumps than a lockdown is.
        usual = np.minimum(jumps, (priors.LARGEST_JUMP / 3) ** 2)
        usual[self.unconfirmed] = 0
        unseen = uniform_filter1d(usual, priors.MEMORY_DAYS, mode="constant").clip(0)
        noise[MEAN] += (
            jumps + gaussian_filter1d(usual, 2 * priors.LONGEST_BACKLOG, truncate=2) + priors.UNSEEN_JUMPS * unseen
        )
        noise[TRANSMISSION] += (1 - sampled[:, None]) * self.expected + self.unseen_variance
        noise[TRANSMISSION] += self.introductions.variance(LEAST_SIZE**2)

    def learn(self, scores: Floats, foreseen: Floats) -> None:
        """Update the variances from the smoother's scores and their expected squares, `foreseen`."""
        for variance, source, unit in self._usual():
            if self.learns or variance is not self.slope_variance:
                variance.learn(by_week(unit * scores[source] ** 2), by_week(unit * foreseen[source]))
        for sparse, source in ((self.kinks, SLOPE), (self.jumps, MEAN), (self.introductions, TRANSMISSION)):
            sparse.learn(scores[source] ** 2, foreseen[source])


@compiled
def _move(log_r: Floats, step: Floats, values: Floats, target: Floats, most: float, share: float) -> None:
    for day in range(len(log_r)):
        log_r[day] += share * np.minimum(np.maximum(step[day], -LARGEST_STEP), LARGEST_STEP)
        values[day] += share * (np.minimum(np.maximum(target[day], -most), most) - values[day])


@compiled
def _infectiousness(
    weights: Floats, period: Indices, values: Floats, outside: Floats, least: float, out: Floats
) -> None:
    """Writes to `out` the larger of `least` and `outside` + Σ Φ[k] values[t-k]."""
    lags = weights.shape[1]
    for day in range(len(values)):
        reach, total = min(day, lags), 0.0
        phi, past = weights[period[day], 0][lags - reach :], values[day - reach : day]
        for at in range(len(past)):
            total += phi[at] * past[at]
        out[day] = np.maximum(total + outside[day], least)
