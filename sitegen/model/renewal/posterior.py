"""The posterior of the renewal model: its mode by Gauss-Newton, and its variance by Laplace's approximation.

    log R = the territory's own part + the common trend + a fraction of the neighbours' own parts

The variances and effects are learnt in rounds, each after one Gauss-Newton step (empirical Bayes), until a round
changes next to nothing. They are then held fixed, and the steps go on until log R stops moving.
"""

import datetime as dt
from collections.abc import Callable
from itertools import compress, count

import numpy as np
from numpy.random import Generator

from sitegen.basics.arrays import Floats, Indices
from sitegen.basics.wording import some
from sitegen.errors import ConvergenceError
from sitegen.model.convergence import Convergence
from sitegen.model.graph import adjacency_matrix
from sitegen.model.renewal import responses
from sitegen.model.renewal.batches import Stretch
from sitegen.model.renewal.generations import Generations
from sitegen.model.renewal.infections import Infections
from sitegen.model.renewal.kalman import NOISE, OWN, TRANSMISSION, Filtered
from sitegen.model.renewal.kinds import observation_of
from sitegen.model.renewal.lanes import allocate
from sitegen.model.renewal.pooling import Pooling
from sitegen.model.renewal.regimes import Mixture, Regimes, mixture, with_undated_steps
from sitegen.model.renewal.responses import Shift
from sitegen.model.renewal.smoother import Smoother
from sitegen.model.renewal.timeline import Timeline, tick_of
from sitegen.model.renewal.variances import Learner
from sitegen.model.series import Series
from sitegen.model.settings import Settings

TOLERANCE = 1e-6  # on the square of the largest step in log R, so R is within about 0.1% of the mode
SETTLED = 0.025  # standard errors, by which a last round may move log R or that standard error
ADRIFT = 10  # times that, by which no territory may move. One that still does after the most rounds gets no R
MOST, NEARLY_ALL = 0.7, 0.95  # of the territories. Once nearly all have settled, the rest need only not be adrift
MOST_ROUNDS = 60  # of learning; real counts need 10 to 35
WEEKDAY_ROUNDS = 7  # the day-of-week effects are fixed after these, or they would go on trading with the outliers
MOST_STEPS = 200  # for one stretch; real counts need about five
LAMBDA_SPACE = 0.5  # the value of `lambda_space` at which territories borrow from each other as much as was learnt


class Posterior:
    """The constructor fits the model, or raises `ConvergenceError`."""

    def __init__(self, series: Series, settings: Settings) -> None:
        territories, tick = len(series.counts), tick_of(series, settings)
        pooled = settings.uses_graph and territories > 1
        self.learner = learner = Learner(settings.priors, tick, pooled, np.ones(territories, dtype=bool))
        self.observations = observations = [
            observation_of(each.kind)(each, each is not series, learner, settings.lambda_outlier)
            for each in (series, *(signal.series for signal in series.signals))
        ]
        self.timeline = timeline = Timeline.of(series, [each.reported for each in observations], settings, tick)
        for each, placement in zip(observations, timeline.placements, strict=True):
            each.place(placement, timeline.stretches)
        self.counts = counts = observations[0]
        first_day = series.first_day and series.first_day - dt.timedelta(timeline.origin)
        self.generations = Generations(settings.serial_interval, first_day, counts.shape[1], tick)
        self.latent = latent = Infections(
            observations, self.generations, learner, settings.lambda_time, timeline.events(series)
        )
        self.system, self.smoother = latent.system, Smoother(latent.system, counts.stretches)
        self.pooling = Pooling(latent, observations, self.smoother) if pooled else None
        self.adjacency = adjacency_matrix(series.edges, territories)

        self.rounds = self._learn(settings)
        for sparse in (latent.jumps, latent.introductions):
            sparse.relax()
        # Outliers are relaxed further, so that a possible backlog widens the interval more than it moves R.
        for each in observations:
            each.outliers.relax(times=3)
        strength = 1.0 if settings.lambda_space is None or not pooled else settings.lambda_space / LAMBDA_SPACE
        self.tightness = min(max(strength, 1), 1e4) ** 2
        self._weigh(self.tightness)
        if self.pooling:
            self.pooling.step(renew=True)
            self.pooling.trend *= min(strength, 1)
            if self.adjacency.nnz:
                self.pooling.meet_neighbours(self.adjacency, min(strength, 1))
        self.smoother.forget_foreseen()
        self.convergence = self._converge(settings, series.ids)

    def mixed(self, *readers: Callable[[Regimes, Floats], None]) -> Mixture:
        """The posterior over all regimes, by territory and tick.

        Each of the `readers` is shown every batch's regimes, and the independent errors that they share.
        """
        latent, found, shared = self.latent, np.zeros((len(Mixture._fields), *self.counts.shape)), self._shared()
        (slope, step), inside = latent.learns * latent.free() / self.tightness, latent.inside
        free = np.array([slope, step, latent.common_events * self.learner.priors.event**2 / self.tightness, step])
        # A restless step moves infections about as far between two reports, however far apart those are.
        days_apart = (
            self.learner.tick * inside.sum(axis=1) / np.bincount(self.counts.row, minlength=len(inside)).clip(1)
        )
        restless = (self.learner.priors.restless_steps / days_apart.clip(1)[:, None]) ** 2
        factors = np.array([inside, restless * inside], dtype=float)
        of_others = self.pooling.errors() if self.pooling else self._of_nowcast()
        for filtered in self.smoother.filters():
            batch, errors = filtered.batch, of_others(filtered)
            given = self.smoother.values(batch), batch.pack(shared), (errors**2).sum(axis=0)
            variances = free[:, batch.ticks, None] * batch.pack(factors)[[0, 0, 0, 1]]
            parts, regimes = mixture(filtered, *given, variances, self.learner)
            batch.unpack(np.array(parts), found)
            for read in readers:
                read(regimes, errors)
        if self.counts.series.step > 1:
            return Mixture(*found)
        return with_undated_steps(Mixture(*found), inside & ~latent.events)

    def shared_draws(self, draws: int, rng: Generator) -> Callable[[Filtered, slice], Floats]:
        """A function that gives some draws of the error that the regimes of a batch share."""
        if self.pooling:
            return self.pooling.drawn_errors(draws, rng)
        of_nowcast, sizes = self._of_nowcast(), rng.standard_normal((draws, 1, 1))
        return lambda filtered, some: sizes[some] * of_nowcast(filtered)

    def _of_nowcast(self) -> Callable[[Filtered], Floats]:
        """A function that gives the error of log R from a nowcast that errs the same way on all its dates.

        The filter lets those errors fade within days, which is about half the truth.
        """
        late = np.zeros(self.system.observed[:, 0].shape)
        late[0] = self.counts.nowcast_shift()

        def error(filtered: Filtered) -> Floats:
            shift = Shift(allocate(filtered.batch.length, zeros=True), filtered.batch.pack(late))
            return (responses.own_response(filtered, shift) / np.sqrt(2) if np.any(shift.values) else shift.log_r)[None]

        return error

    def _weigh(self, tightness: float = 1.0) -> None:
        self.latent.linearise()
        self.latent.weigh(tightness)
        level = self.latent.level()
        for each, terms in zip(self.observations, self.system.observed, strict=True):
            each.weigh(terms, level)
        self.smoother.forget_filters()

    def _step(self, foresee: bool = False) -> dict[Stretch, tuple[float, float]]:
        """Take a Gauss-Newton step in the smoother's stretches, and return the gap and the misfit of each."""
        shared, stretches, misfits = self._shared(), list[Stretch](), list[float]()
        for filtered in self.smoother.filters():
            stretches += filtered.batch.stretches
            misfits += self.smoother.smooth(filtered, shared).tolist()
            if foresee:
                self.smoother.foresee(filtered)
        gaps = self.latent.move(np.array(stretches, np.intp).reshape(-1, 3), self.smoother.scores.latent, shared)
        return dict(zip(stretches, zip(gaps.tolist(), misfits, strict=True), strict=True))

    def _shared(self) -> Floats:
        """The part of log R that comes from the trend and the neighbours."""
        return self.pooling.shared if self.pooling else np.zeros(self.counts.shape)

    def _learn(self, settings: Settings) -> Indices:
        """Learn until a round changes next to nothing, and return how many rounds each territory needed for that.

        The common terms are held once most territories have settled. Each then stops by itself, as one that is fitted
        alone does, which must not depend on the others in its batch.
        """
        learner, latent, smoother = self.learner, self.latent, self.smoother
        enough = SETTLED**2 * max((settings.tolerance or TOLERANCE) / TOLERANCE, 1)
        needed, lengths = np.full(len(learner.active), MOST_ROUNDS + 1), latent.inside.sum(axis=1).clip(1)
        latest = latent.inside & (np.cumsum(latent.inside, axis=1) == lengths[:, None])
        for rounds in count(1):
            log_r, before = latent.log_r.copy(), smoother.foreseen.latent[OWN].clip(1e-12)
            self._round(rounds)
            variance = smoother.foreseen.latent[OWN].clip(1e-12)
            squares = (latent.log_r - log_r) ** 2 / variance + np.log(variance / before) ** 2 / 4
            change = np.maximum(squares.sum(axis=1, where=latent.inside) / lengths, squares.sum(axis=1, where=latest))
            self.adrift = change > ADRIFT**2 * enough
            if learner.pooled and learner.active.all():
                change = change.clip(np.quantile(change, MOST))
            if learner.pooled and np.quantile(change, NEARLY_ALL) <= enough:
                change /= ADRIFT**2
            needed[(change <= enough) & (rounds > WEEKDAY_ROUNDS + 1) & (rounds < needed)] = rounds
            active = rounds < settings.persistence * needed.clip(max=MOST_ROUNDS)
            if not active.any():
                break
            if (active != learner.active).any():
                learner.active[:] = active
                smoother.attend_to([each for each in smoother.stretches if active[each.row]])
        smoother.attend_to(smoother.stretches)
        return needed

    def _round(self, number: int) -> None:
        latent, smoother, pooling = self.latent, self.smoother, self.learner.active.all() and self.pooling
        self._weigh()
        if pooling:  # the information matrix changes slowly, and conjugate gradients make up for a stale one
            pooling.step(renew=number <= 3 or number % 3 == 0)
        self._step(foresee=number > 1)  # the first step starts too far from the mode to say anything of the variances
        expected = np.exp(latent.log_r) * latent.infectiousness
        for each, scores in zip(self.observations, smoother.scores.observed, strict=True):
            each.learn_effects(scores, expected, self.system.terms[NOISE + TRANSMISSION], number <= WEEKDAY_ROUNDS)
        del expected
        if number == 1:
            return
        for each, *found in zip(self.observations, smoother.scores.observed, smoother.foreseen.observed, strict=True):
            each.learn(*found)
        latent.learn(smoother.scores.latent, smoother.foreseen.latent)
        self.counts.hedge_the_last_reports(latent.jumps)
        if pooling:
            pooling.learn()

    def _converge(self, settings: Settings, ids: tuple[str, ...]) -> Convergence:
        """Solve every stretch, given the variances and the common terms.

        Extreme counts, such as a millionfold jump, can keep a stretch from converging. It is then marked `unsettled`
        and gets no R, so that the rest of the atlas survives. Missing a limit that the user has set is an error.
        """
        tolerance, stated, rounds = settings.tolerance or TOLERANCE, settings.max_iterations, int(self.rounds.max())
        for each in self.smoother.stretches:
            if self.rounds[each.row] > MOST_ROUNDS and self.adrift[each.row]:
                self.smoother.give_up(each)
        most = max(stated - rounds, 0) if stated else MOST_STEPS
        ends = self._settle(tolerance, most)
        gaps, misfits, steps = np.reshape(list(ends.values()), (-1, 3)).T
        settled = gaps <= tolerance
        for each in compress(ends, ~settled):
            self.smoother.give_up(each)
        if not settled.all() and (stated or tolerance < TOLERANCE):
            failed = list(map(repr, compress(ids, self.smoother.unsettled.sum(axis=1))))
            raise ConvergenceError(
                f"the renewal model did not converge{f' for {some(failed, 5)}' if failed else ''}: "
                f"the gap is {gaps.max():.1e} after {stated or rounds + most} iterations, "
                f"and the tolerance {tolerance:.0e}"
            )
        iterations = rounds + int(steps[settled].max(initial=1))
        return Convergence(
            "converged", float(misfits[settled].sum() / 2), float(gaps[settled].max(initial=0)), iterations
        )

    def _settle(self, tolerance: float, most: int) -> dict[Stretch, tuple[float, float, int]]:
        """Run Gauss-Newton on every stretch, and return the last gap of each, its misfit and its number of steps."""
        smoother = self.smoother
        self.latent.damping[:], self.latent.last_step[:] = 1, 0
        ends = dict.fromkeys(smoother.stretches, (np.inf, np.inf, 0))
        for steps in range(1, most + 1):
            found = self._step()
            ends |= {each: (*end, steps) for each, end in found.items()}
            if not (waiting := [each for each, (gap, _) in found.items() if not gap <= tolerance]):
                break
            self.latent.linearise(np.unique([each.row for each in waiting]))
            smoother.forget_filters()
            smoother.attend_to(waiting)
        smoother.attend_to(smoother.stretches)
        return ends
