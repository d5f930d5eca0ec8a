"""The latent process: infections that follow the renewal equation, and the prior of a territory's own log R.

Infections are measured in counted cases. The renewal equation is linear in them and not in log R, so it is linearised
around the current estimate of both.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.basics.compiled import compiled
from sitegen.model.renewal import kalman
from sitegen.model.renewal.generations import Generations
from sitegen.model.renewal.kalman import INFECTIONS, MEAN, NOISE, OWN, SLOPE, SOURCES, STEP, TRANSMISSION
from sitegen.model.renewal.observation import LEAST_SIZE, Observation
from sitegen.model.renewal.variances import Learner, Sparse, Variance, stationary_variance
from sitegen.model.thresholds import SMALL_START

LARGEST_STEP = 0.7  # in log R, in one iteration: about the range over which the linearisation holds
LARGEST_LOG_R = 4.0  # an R of 55, which no outbreak exceeds


class Infections:
    """Arrays have a row per territory and a column per tick. Outside the stretches, nothing is estimated."""

    def __init__(
        self,
        observations: list[Observation],
        generations: Generations,
        learner: Learner,
        lambda_time: float | None,
        events: Flags,
    ) -> None:
        counts, priors, tick, self.learner = observations[0], learner.priors, learner.tick, learner
        self.generations, self.counting = generations, counts.error
        self.shape = _, ticks = counts.shape
        period, lags = generations.period, generations.weights.shape[1]
        delays = [each.placement.delay for each in observations]
        slots = max(lags, *map(len, delays))
        phi = np.pad(generations.weights, ((0, 0), (0, slots - lags)))
        daily = np.exp(-1 / np.array([priors.slope_days, priors.reversion_days]))
        a, b = (daily**tick).tolist()
        self.system = kalman.System(
            np.zeros((NOISE + SOURCES, *self.shape)),
            np.zeros((len(observations), kalman.VALUE + 1, *self.shape)),
            kalman.ring_weights(phi),
            period,
            np.arange(ticks) % slots,
            (a, b),
            np.array([each.error.fading[:, 0] for each in observations]),
            np.array([np.pad(delay, (0, max(map(len, delays)) - len(delay))) for delay in delays]),
        )
        self.redefined = np.append(False, np.diff(period) != 0)
        self.events = events
        self.common_events: Flags = np.asarray(events.all(axis=0) & learner.pooled)  # by tick; the common trend steps
        # A tick's variances are those that give the own part of log R the same spread as daily ones would.
        self.per_tick = stationary_variance(*daily) / stationary_variance(a, b), (1 - b**2) / (1 - daily[1] ** 2)
        self.stretch = generations.on_ticks / generations.in_days  # the model's log R over the true one

        self.values = counts.first_guess()
        surprise, *_ = [each.start(self.values) for each in observations]
        imported = counts.infected_elsewhere()
        # This bound on daily infections stops the linearisation from diverging in a gap with no reports.
        self.most = 100 * ((counts.on_ticks(counts.reports.total) / counts.error.ratio).max(axis=1) + 1)
        self.inside, self.first, self.unconfirmed = np.zeros((3, *self.shape), dtype=bool)
        self.unseen_variance, self.known_past = np.zeros((2, *self.shape), dtype=np.float32)
        self.outside, self.log_r, self.infectiousness = (np.zeros(self.shape) for _ in range(3))
        self.stretches, self.last_step = np.ascontiguousarray(counts.stretches), np.zeros(self.shape, dtype=np.float32)
        self.damping = np.ones(self.shape, dtype=np.float32)  # of each stretch, on its first tick
        _infectiousness(self.stretches, self.system.weights, period, imported, self.outside, -np.inf, self.outside)
        for row, start, stop in self.stretches.tolist():
            self._start(row, slice(start, stop), phi[period[start], :lags], imported[row, start:stop])
        self._renew(self.stretches)
        self.log_r = self.inside * np.log((self.values + 3) / (self.infectiousness + 3)).clip(
            -LARGEST_STEP, LARGEST_STEP
        )
        for row, span, _ in counts.unconfirmed:
            self.unconfirmed[row, span] = True
        self.unseen_variance += 4 * counts.index_cases() ** 2

        # The priors are on growth rates, and log R is about a growth rate times the mean serial interval. A stated λ (a
        # penalty weight) instead fixes the sd of the second differences of log R at 1/λ, and allows no other change.
        self.learns = lambda_time is None
        self.scale = generations.on_ticks if self.learns else self.stretch
        self.usual_slope_sd = priors.slope_sd if lambda_time is None else 1 / np.clip(lambda_time, 1, 1e6)
        weeks = learner.weeks(ticks)
        self.own = Variance(1.0 * self.learns, weeks, learner)
        self.sds = np.array([self.usual_slope_sd, priors.step_sd * self.learns])
        self.mean = Variance(priors.mean_sd, 1, learner, drifts=False)
        largest = (priors.largest_jump / priors.jump / generations.in_days) ** 2 / np.sqrt(counts.span * tick)
        largest[self.unconfirmed] *= counts.shows_bursts  # one sample is no sign of a jump
        self.jumps = Sparse(surprise, priors, self.learns * largest)
        self.introductions = Sparse(np.ones(self.shape), priors)

    def _start(self, row: int, span: slice, phi: Floats, imported: Floats) -> None:
        """Initialise one stretch, assuming that earlier infections grew at the rate of its first fortnight.

        Their sd is twice their number. A stretch that starts with few cases may have had no past at all, so fewer
        earlier infections are assumed, and its first R comes later.
        """
        guess, lags = self.values[row, span] + imported, len(phi)
        tick = self.learner.tick
        one, two = 3 // tick, 13 // tick  # the middles of two weeks
        early, late = guess[np.minimum([one, two], len(guess) - 1)]
        growth = np.clip(np.log((late + tick) / (early + tick)) / (two - one) / tick, -0.15, 0.4)
        past = np.convolve(early * np.exp(growth * tick * np.arange(-lags - one, -one)), phi)[lags - 1 :][: len(guess)]
        first = slice(span.start, span.start + len(past))
        large = 1 / (1 + (SMALL_START / (early / tick * np.exp(-4 * max(growth, 0)) + 1)) ** 4 / 4)
        self.inside[row, span] = self.first[row, span.start] = True
        self.outside[row, first] += large * past
        self.unseen_variance[row, first] = (2 * past) ** 2
        self.known_past[row, span] = 1
        self.known_past[row, first] = (np.cumsum(phi) - phi)[: len(past)] ** (1 + 4 * (1 - large))

    def _renew(self, stretches: Indices) -> None:
        system = self.system
        _infectiousness(
            stretches, system.weights, system.period, self.values, self.outside, LEAST_SIZE, self.infectiousness
        )

    @property
    def expected(self) -> Floats:
        """R times the infectiousness, as last linearised."""
        return self.system.terms[kalman.EXPECTED]

    def linearise(self, rows: Indices | slice = slice(None)) -> None:
        terms, log_r, infectiousness = self.system.terms, self.log_r[rows], self.infectiousness[rows]
        terms[kalman.R, rows] = r = np.exp(log_r)
        terms[kalman.EXPECTED, rows] = r * infectiousness
        terms[kalman.DRIVE, rows] = r * (self.outside[rows] - infectiousness * log_r)

    def move(self, stretches: Indices, solution: Floats, shared: Floats) -> Floats:
        """Take a Gauss-Newton step in each of these stretches, and return its largest change in log R, squared.

        `solution` has the smoother's results for the linearised equation, and `shared` the rest of log R.
        """
        gaps = np.empty(len(stretches))
        for_steps = self.log_r, self.values, self.most, self.last_step, self.damping
        _move(stretches, solution[OWN], np.broadcast_to(shared, self.shape), solution[INFECTIONS], *for_steps, gaps)
        self._renew(stretches)
        return gaps

    def renewed(self, log_r: Floats, infections: Floats) -> Floats:
        """R times the infectiousness, for another solution than the mode."""
        self.values = infections.clip(-self.most[:, None], self.most[:, None])
        self._renew(self.stretches)
        return np.exp(log_r.clip(-LARGEST_LOG_R, LARGEST_LOG_R)) * self.infectiousness

    def level(self) -> Floats:
        """The infections that scale a report's noise: those that the renewal equation expects, plus introductions."""
        introduced = self.introductions.variance(LEAST_SIZE**2)
        share = introduced / (introduced + self.expected + LEAST_SIZE)
        return self.expected + share * np.maximum(self.values - self.expected, 0)

    def free(self) -> Floats:
        """By tick, the prior variances of the slope and of the step of a territory that stands alone."""
        return np.outer(self.sds**2 * self.per_tick, self.scale**2)

    def _own_units(self) -> tuple[Floats, Floats]:
        (slope, step), (a, _) = self.free(), self.system.persistence
        if self.learner.pooled and self.learns:
            slope = slope * self.learner.priors.following_slope**2
        return np.where(self.first, slope / (1 - a**2), slope), step

    def weigh(self, tightness: float) -> None:
        """Write the process variances into the system. `tightness` divides those of a territory's own log R."""
        noise, ticks, (a, b) = self.system.terms[NOISE:], self.shape[1], self.system.persistence
        priors, tick = self.learner.priors, self.learner.tick
        own = self.learner.by_tick(self.own.weekly, ticks) / tightness if self.learns else 1 / tightness
        noise[SLOPE], noise[STEP] = (own * unit for unit in self._own_units())
        at = np.nonzero(self.first)
        noise[STEP][at] += noise[STEP][at] * b**2 / (1 - b**2) + noise[SLOPE][at] * (1 - a**2) * stationary_variance(
            a, b
        )

        # A jump may be misdated by some days. That variance is capped, or a burst would blur the whole week around it.
        jumps = self.jumps.variance(priors.jump**2 * tick * self.scale**2 / tightness)
        confirmed = np.where(
            self.unconfirmed, 0, np.minimum(jumps, tick * (self.stretch * priors.largest_jump / 5) ** 2)
        )
        noise[MEAN] = jumps + gaussian_filter1d(confirmed, 2 * priors.backlog_days / tick, truncate=2)
        # The same growth rate means another R once the serial interval changes, so the mean of log R may jump.
        noise[MEAN] += self.redefined * (priors.mean_sd / 2) ** 2
        if self.events.any():
            own_share = np.where(self.common_events, priors.event_apart**2 / tightness, 1)
            noise[MEAN] += self.events * own_share * priors.event**2
        noise[MEAN][at] += self.mean.weekly[at[0], 0] * self.stretch[at[1]] ** 2 / tightness
        per_case = (1 - priors.sampled) / self.counting.ratio + priors.slight_noise**2 / tick * self.expected
        noise[TRANSMISSION] = self.stretch**2 * per_case * self.expected + self.unseen_variance
        noise[TRANSMISSION] += self.introductions.variance(LEAST_SIZE**2)

    def learn(self, scores: Floats, foreseen: Floats) -> None:
        """Update the variances from the smoother's scores and their expected squares, `foreseen`."""
        (slope, step), squared, active = self._own_units(), scores[:SOURCES] ** 2, self.learner.active[:, None]
        self.own.learn(*(self.learner.by_week(slope * each[SLOPE] + step * each[STEP]) for each in (squared, foreseen)))
        self.mean.learn(*((self.first * each[MEAN] @ self.stretch**2)[:, None] for each in (squared, foreseen)))
        self.jumps.learn(squared[MEAN], foreseen[MEAN], active)
        self.introductions.learn(squared[TRANSMISSION], foreseen[TRANSMISSION], active)


@compiled
def _move(
    stretches: Indices,
    own: Floats,
    shared: Floats,
    infections: Floats,
    log_r: Floats,
    values: Floats,
    most: Floats,
    last_step: Floats,
    damping: Floats,
    gaps: Floats,
) -> None:
    """A step that reverses the one before is shortened, to damp oscillation."""
    for number in range(len(stretches)):
        row, start, stop = stretches[number, 0], stretches[number, 1], stretches[number, 2]
        gap = along = before = 0.0
        for tick in range(start, stop):
            step = min(max(own[row, tick] + shared[row, tick], -LARGEST_LOG_R), LARGEST_LOG_R) - log_r[row, tick]
            gap, along = np.maximum(gap, step**2), along + step * last_step[row, tick]
            before += last_step[row, tick] ** 2
            last_step[row, tick] = step
        share = damping[row, start] / 2 if along < -before / 2 else min(1.2 * damping[row, start], 1.0)
        gaps[number], damping[row, start] = gap, share
        for tick in range(start, stop if gap < np.inf else start):
            log_r[row, tick] += share * min(max(last_step[row, tick], -LARGEST_STEP), LARGEST_STEP)
            values[row, tick] += share * (min(max(infections[row, tick], -most[row]), most[row]) - values[row, tick])


@compiled
def _infectiousness(
    stretches: Indices, weights: Floats, period: Indices, values: Floats, outside: Floats, least: float, out: Floats
) -> None:
    """Writes to `out` the larger of `least` and `outside` + Σ Φ[k] values[t-k], within each stretch."""
    lags = weights.shape[1]
    for number in range(len(stretches)):
        row, start = stretches[number, 0], stretches[number, 1]
        for tick in range(start, stretches[number, 2]):
            reach, total = min(tick - start, lags), 0.0
            phi, past = weights[period[tick], 0][lags - reach :], values[row][tick - reach : tick]
            for at in range(len(past)):
                total += phi[at] * past[at]
            out[row, tick] = np.maximum(total + outside[row, tick], least)
