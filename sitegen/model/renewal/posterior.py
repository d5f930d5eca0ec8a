"""The posterior of the renewal model: its mode by Gauss-Newton, and its variance by Laplace's approximation.

    log R = the territory's own part + loading * common trend + neighbourliness * the neighbours' own parts

The variances and effects are learnt in a fixed number of rounds, each after one Gauss-Newton step (empirical Bayes).
They are then held fixed, and the steps go on until log R stops moving.
"""

import datetime as dt
from copy import copy
from itertools import compress

import numpy as np

from sitegen.arrays import Floats
from sitegen.errors import ConvergenceError
from sitegen.model.convergence import Convergence
from sitegen.model.graph import adjacency_matrix
from sitegen.model.renewal import kalman, priors, responses
from sitegen.model.renewal.batches import Batch, Stretch, in_batches
from sitegen.model.renewal.infections import LARGEST_STEP, Infections
from sitegen.model.renewal.kalman import INFECTIONS, NOISE, OWN, REPORT, TRANSMISSION
from sitegen.model.renewal.kinds import OBSERVATIONS
from sitegen.model.renewal.lanes import allocate
from sitegen.model.renewal.smoother import Smoother
from sitegen.model.renewal.timeline import Timeline
from sitegen.model.renewal.trend import WINDOW, CommonTrend
from sitegen.model.renewal.variances import Variance, shrunk
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.model.status import FORTNIGHT
from sitegen.wording import some

ROUNDS = 8  # of learning; more take longer, and do not improve the growth categories on real releases
TOLERANCE = 1e-6  # on the square of the largest step in log R, so R is within about 0.1% of the mode
TREND_PASSES = 2  # steps of the trend once the variances are fixed; more move 99% of real R by 0.001 at most
MOST_STEPS = 200  # for one stretch; real counts need about five
LAMBDA_SPACE = 0.5  # the value of `lambda_space` at which territories borrow from each other as much as was learnt


class Posterior:
    """The constructor fits the model, or raises `ConvergenceError`."""

    def __init__(self, series: Series, settings: Settings) -> None:
        pooled = settings.uses_graph and len(series.counts) > 1
        self.observations = observations = [
            OBSERVATIONS[each.kind](each, each is not series, pooled, settings.lambda_outlier)
            for each in (series, *(signal.series for signal in series.signals))
        ]
        self.timeline = timeline = Timeline.of(
            series, [each.reported for each in observations], settings.infection_delay
        )
        for each, placement in zip(observations, timeline.placements, strict=True):
            each.place(placement, timeline.stretches)
        self.counts = counts = observations[0]
        first_day = series.first_day and series.first_day - dt.timedelta(timeline.origin)
        self.latent = latent = Infections(
            observations, settings.serial_interval, first_day, pooled, settings.lambda_time
        )
        self.system, (territories, days) = latent.system, counts.shape
        self.sampling_odds = Variance(
            np.sqrt(priors.SAMPLED / (1 - priors.SAMPLED)), (territories, 1), pooled, drifts=False
        )
        self.common = None
        if pooled:
            weekly = all(each.series.period_days >= 7 for each in observations)
            self.common = CommonTrend(
                latent.scale, self.system.persistence, latent.usual_slope_sd, latent.learns, weekly
            )
        self.trend: Floats = np.zeros(days)
        self.adjacency = adjacency_matrix(series.edges, territories)
        self.loading: Floats = np.ones((territories, 1))
        self.neighbourliness: Floats = np.zeros((territories, 1))
        self.nearby, self.nearby_sd = np.zeros((2, *counts.shape))
        self.smoother = Smoother(self.system, counts.stretches)

        for round_ in range(ROUNDS):
            self._learn(round_)
        for sparse in (latent.jumps, latent.kinks, latent.introductions):
            sparse.relax()
        # Outliers are relaxed further, so that a possible backlog widens the interval more than it moves R.
        for each in observations:
            each.outliers.relax(times=3)
        strength = 1.0 if settings.lambda_space is None or not pooled else settings.lambda_space / LAMBDA_SPACE
        self.loading, self.neighbourliness = (x * min(strength, 1) for x in (self.loading, self.neighbourliness))
        self._weigh(tightness=min(max(strength, 1), 1e4) ** 2)
        self.convergence = self._converge(settings, series.ids)

    def variance(self) -> Floats:
        """The variance of log R: that of the own part given the trend, plus what trend, neighbours and nowcast add."""
        variance = self.smoother.foreseen.latent[OWN]
        deviations = self.common.to_days @ self.common.deviations() if self.common else None
        phase = np.arange(self.counts.shape[1])[::-1] / FORTNIGHT - np.arange(4)[:, None]
        bumps = np.maximum(np.cos(np.pi / 2 * phase), 0)  # their squares add up to 1 on every day
        for filtered in self.smoother.filters():
            batch, total = filtered.batch, kalman.score_variances(filtered, of_own=True).latent[OWN]
            shifts = [] if deviations is None else [batch.scaled(each, self.loading) for each in deviations.T]
            if deviations is not None and (nearby_sd := batch.pack(self.nearby_sd)).any():
                shifts += [batch.scaled(each, self.neighbourliness) * nearby_sd for each in bumps]
            for shift in shifts:
                total += (shift + responses.own_response(filtered, shift)) ** 2
            batch.unpack(total, variance)
        return np.maximum(variance + priors.LEANING * self._nowcast_effect() ** 2, 1e-12)

    def _nowcast_effect(self) -> Floats | float:
        """The change in log R if every recent count were one standard error higher, as when a whole release is late.

        The filter treats the nowcast's errors as independent between territories and as fading within days, so it
        understates their effect when they all have the same sign.
        """
        if not self.counts.error.nowcast_variance.any():
            return 0.0
        other = copy(self)
        other.smoother, other.common = self.smoother.with_shifted_counts(self.counts.nowcast_shift()), copy(self.common)
        if other.common:
            other._step_trend(other.common, renew=False)
        effect = np.zeros(self.counts.shape)
        for filtered in self.smoother.filters():
            for (row, start, stop), log_r, _ in other.smoother.smooth(filtered, other._shared(filtered.batch)):
                effect[row, start:stop] = log_r - self.latent.log_r[row, start:stop]
        return effect

    def _weigh(self, tightness: float = 1.0) -> None:
        odds = self.sampling_odds.weekly[:, 0]
        self.latent.linearise()
        self.latent.weigh(odds / (1 + odds), tightness)
        level = self.latent.level()
        for each, terms in zip(self.observations, self.system.observed, strict=True):
            each.weigh(terms, level, odds / (1 + odds))
        self.smoother.forget_filters()

    def _shared(self, batch: Batch) -> Floats:
        """The part of log R that comes from the trend and the neighbours."""
        shared = batch.scaled(self.trend, self.loading)
        if self.adjacency.nnz:
            shared += self.neighbourliness[batch.rows, 0] * batch.pack(self.nearby)
        return shared

    def _learn(self, round_: int) -> None:
        counts, latent, smoother = self.counts, self.latent, self.smoother
        scores, foreseen = smoother.scores.latent, smoother.foreseen
        self._weigh()
        if self.common:  # the trend's information matrix changes slowly, and the line search makes up for a stale one
            self._step_trend(self.common, renew=round_ < 2 or round_ % 2 == 1)
        meets = round_ == ROUNDS // 2 - 1 and self.adjacency.nnz > 0
        for filtered in smoother.filters():
            for stretch, log_r, _ in smoother.smooth(filtered, self._shared(filtered.batch)):
                row, span = stretch.row, stretch.span
                latent.move(row, span, latent.step_to(row, span, log_r), scores[INFECTIONS, row, span])
            if round_:  # the first step starts too far from the mode to say anything of the variances
                smoother.foresee(filtered, of_own=meets)
        expected = np.exp(latent.log_r) * latent.infectiousness
        for each, theirs in zip(self.observations, smoother.scores.observed, strict=True):
            each.learn_effects(theirs, expected, self.system.terms[NOISE + TRANSMISSION])
        del expected
        if not round_:
            if self.common:
                inside = latent.inside[:, 7:] & latent.inside[:, :-7]
                own, common = (
                    (inside * np.abs(x[..., 7:] - x[..., :-7])).sum() ** 2 + 1e-9 for x in (scores[OWN], self.trend)
                )
                latent.share_prior(min(own / (own + common) * len(inside) / (len(inside) - 1), 1))
            return
        if not counts.sampling:
            self._learn_sampling()
        for each, theirs, usual in zip(self.observations, smoother.scores.observed, foreseen.observed, strict=True):
            each.learn(theirs, usual)
        latent.learn(scores, foreseen.latent)
        counts.hedge_the_last_reports(latent.jumps)
        if self.common:
            self.common.learn()
            if round_ % 2:
                self._learn_loadings()
        if meets:
            self._meet_neighbours()

    def _learn_sampling(self) -> None:
        """Learn how the Poisson variance divides between sampling and transmission: one gains what the other loses."""
        counts, expected = self.counts, self.latent.expected
        seen, foreseen = (
            np.bincount(counts.row, counts.per_case * counts.size * counts.of_reports(report), len(expected))
            + (expected * transmission).sum(axis=1)
            for report, transmission in (
                (self.smoother.scores.observed[0, REPORT] ** 2, self.smoother.foreseen.latent[TRANSMISSION]),
                (self.smoother.foreseen.observed[0, REPORT], self.smoother.scores.latent[TRANSMISSION] ** 2),
            )
        )
        unit = (1 + self.sampling_odds.weekly) ** -2
        self.sampling_odds.learn(unit * seen[:, None], unit * foreseen[:, None])

    def _step_trend(self, common: CommonTrend, renew: bool) -> None:
        """With `renew`, the trend's information matrix is computed afresh."""
        probes, products = (common.to_fit @ common.comb).T, allocate(common.weeks, WINDOW, WINDOW, zeros=True)
        for filtered in self.smoother.filters():
            batch = filtered.batch
            if renew:
                shifts = [batch.scaled(probe, self.loading) for probe in probes]
                responses.add_information(filtered, shifts, common.week[batch.days], products)
            self.smoother.score_transmission(filtered, self._shared(batch))
        if renew:
            common.set_information(products.sum(axis=-1))

        def curvature(shift: Floats) -> float:
            return sum(
                responses.curvature(each, each.batch.scaled(shift, self.loading)).sum()
                for each in self.smoother.filters()
            )

        score = np.einsum("ij,it,it->t", self.loading, self.latent.expected, self.smoother.scores.latent[TRANSMISSION])
        common.step(score, curvature, LARGEST_STEP)
        self.trend = common.daily

    def _learn_loadings(self) -> None:
        """Learn how far each territory follows the trend and its neighbours, by one Newton step on each coefficient."""
        curvature = np.zeros((2, len(self.loading), 1))
        everyone = np.ones_like(self.loading)
        for filtered in self.smoother.filters():
            batch = filtered.batch
            shifts = batch.scaled(self.trend, everyone), batch.pack(self.nearby)
            for total, shift in zip(curvature, shifts, strict=True):
                if shift.any():
                    np.add.at(total[:, 0], batch.rows, responses.curvature(filtered, shift))
        score = self.latent.expected * self.smoother.scores.latent[TRANSMISSION]
        slope = np.array([score @ self.trend, np.vecdot(score, self.nearby)])[..., None]
        weighted = curvature * np.array([self.loading, self.neighbourliness]) + slope
        self.loading = shrunk(weighted[0], curvature[0], 1.0, priors.LOADING_SD, pooled=False)
        self.neighbourliness = shrunk(weighted[1], curvature[1], 0.5, priors.LOADING_SD, pooled=True).clip(0, 1)

    def _meet_neighbours(self) -> None:
        """Take the precision-weighted mean of the neighbours' own parts. This is done once, before any territory has
        borrowed from another, so that a territory's counts never come back to it through a neighbour."""
        precision = self.latent.inside / np.maximum(self.smoother.foreseen.latent[OWN], 1e-6)
        total = self.adjacency @ precision + (priors.MEAN / 2) ** -2
        self.nearby = self.adjacency @ (precision * self.smoother.scores.latent[OWN]) / total
        # Neighbours miss the same turns, so their errors are taken not to average out.
        self.nearby_sd = np.sqrt(self.adjacency @ self.latent.inside / total)

    def _converge(self, settings: Settings, ids: tuple[str, ...]) -> Convergence:
        """Take the trend's last steps, and after each of them solve every stretch given the trend.

        Extreme counts, such as a millionfold jump, can keep a stretch from converging. It is then marked `unsettled`
        and gets no R, so that the rest of the atlas survives. Missing a limit that the user has set is an error.
        """
        tolerance, stated = settings.tolerance or TOLERANCE, settings.max_iterations
        iterations = ROUNDS
        for pass_ in range(TREND_PASSES if self.common else 1):
            if self.common:
                self._step_trend(self.common, renew=pass_ == 0)
            most = max(stated - iterations, 0) if stated else MOST_STEPS
            ends = self._settle(tolerance, most)
            gaps, misfits, steps = np.reshape(list(ends.values()), (-1, 3)).T
            settled = gaps <= tolerance
            for each in compress(ends, ~settled):
                self.smoother.give_up(each)
            if not settled.all() and (stated or tolerance < TOLERANCE):
                failed = list(map(repr, compress(ids, self.smoother.unsettled.sum(axis=1))))
                raise ConvergenceError(
                    f"the renewal model did not converge{f' for {some(failed, 5)}' if failed else ''}: "
                    f"the gap is {gaps.max():.1e} after {stated or iterations + most} iterations, "
                    f"and the tolerance {tolerance:.0e}"
                )
            iterations += int(steps[settled].max(initial=1))
        return Convergence(
            "converged", float(misfits[settled].sum() / 2), float(gaps[settled].max(initial=0)), iterations
        )

    def _settle(self, tolerance: float, most: int) -> dict[Stretch, tuple[float, float, int]]:
        """Run Gauss-Newton on every stretch, and return the last gap of each, its misfit and its number of steps.

        A step that reverses the one before is shortened, to damp oscillation.
        """
        latent, smoother = self.latent, self.smoother
        ends = {each: (np.inf, np.inf, 0) for each in smoother.stretches if not smoother.is_unsettled(each)}
        waiting: dict[Stretch, tuple[float, Floats]] = {each: (1.0, np.zeros(each.stop - each.start)) for each in ends}
        for steps in range(1, most + 1):
            for batch in in_batches(waiting):
                for each, log_r, misfit in smoother.smooth(smoother.filter(batch), self._shared(batch)):
                    row, span, (share, before) = each.row, each.span, waiting.pop(each)
                    step = latent.step_to(row, span, log_r)
                    ends[each] = (gap := float((step**2).max())), misfit, steps
                    if gap > tolerance:
                        share = share / 2 if step @ before < -(before @ before) / 2 else min(1.2 * share, 1)
                        latent.move(row, span, step, smoother.scores.latent[INFECTIONS, row, span], share)
                        latent.linearise((row, span))
                        waiting[each] = share, step
            if not waiting:
                break
            smoother.forget_filters()
        return ends
