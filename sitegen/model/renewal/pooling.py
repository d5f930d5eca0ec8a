"""The part of log R that a territory takes from the others: the common trend, and its neighbours' own parts."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import sparse
from scipy.ndimage import maximum_filter1d

from sitegen.basics.arrays import Floats, Indices
from sitegen.model.renewal import kalman, responses
from sitegen.model.renewal.batches import Batch
from sitegen.model.renewal.common import Common
from sitegen.model.renewal.infections import LARGEST_STEP, Infections
from sitegen.model.renewal.kalman import EXPECTED, OWN, REPORT, TRANSMISSION, Filtered
from sitegen.model.renewal.lanes import LANES, allocate
from sitegen.model.renewal.observation import Observation
from sitegen.model.renewal.responses import Shift
from sitegen.model.renewal.smoother import Smoother
from sitegen.model.renewal.variances import shrunk
from sitegen.model.status import FORTNIGHT


class Pooling:
    """Ties the common terms to the territories' filters."""

    def __init__(self, latent: Infections, observations: list[Observation], smoother: Smoother) -> None:
        self.latent, self.observations, self.smoother, self.learner = latent, observations, smoother, latent.learner
        shared = [(each.shared_variances(), each.placement.delay) for each in observations]
        events = np.flatnonzero(latent.common_events)
        self.common = Common(latent.generations, latent.scale, latent.usual_slope_sd, shared, self.learner, events)
        self.trend: Floats = np.zeros(latent.shape[1])
        self.nearby: Floats | None = None  # the neighbours' part of log R
        self.nearby_sd: Floats | None = None
        # Within a generation of its break, a territory cannot tell a change in R from a step in counting. The bias
        # of the linearisation would then decide, summed over all that have that break.
        counts, reach = observations[0], math.ceil(latent.generations.in_days.max() / self.learner.tick)
        breaks = np.roll(counts.error.unknown, -counts.placement.lag, axis=1)
        self.tells = 1.0 - maximum_filter1d(breaks, 2 * reach + 1, axis=1) if breaks.any() else None

    @property
    def shared(self) -> Floats:
        return np.tile(self.trend, (self.latent.shape[0], 1)) if self.nearby is None else self.trend + self.nearby

    def _sizes(self) -> Floats:
        """By series, territory and tick: what a shared error of 1 adds to a signal's report."""
        return np.array([each.at_ticks(each.size * each.is_signal, each.reports.last) for each in self.observations])

    def step(self, renew: bool) -> None:
        """Move the common terms. With `renew`, the information matrix is computed afresh."""
        common, smoother, sizes, shared = self.common, self.smoother, self._sizes(), self.shared

        def gradient(change: Floats | None = None) -> Floats:
            total = np.zeros((len(sizes), len(self.trend)))
            for filtered in smoother.filters():
                batch = filtered.batch
                size = batch.pack(sizes)
                shift = (
                    (batch.pack(shared), smoother.values(batch)) if change is None else self._told(batch, change, size)
                )
                latent, observed = kalman.smooth(filtered, shift[0], shift[1], means=False, driven=change is None)[0]
                by_series = np.vecdot(size, observed[..., REPORT, :, :]).reshape(len(size), -1)
                expected = filtered.system.terms[EXPECTED]
                if self.tells is not None:
                    expected = expected * batch.pack(self.tells)
                by_series[0] = np.vecdot(expected, latent[..., TRANSMISSION, :, :])
                total[:, batch.ticks] += by_series
            return total

        if renew:
            probes = common.as_seen(common.comb[:, common.probed])
            products = allocate(common.weeks, len(probes), len(probes), zeros=True)
            for filtered in smoother.filters():
                shifts = self._told(filtered.batch, probes, filtered.batch.pack(sizes))
                responses.add_information(filtered, shifts, common.week[filtered.batch.ticks], products)
            common.set_information(products.sum(axis=-1))
        common.step(gradient(), gradient, LARGEST_STEP)
        self.trend, wobble, ratios = common.divided()
        for each, terms, ratio in zip(self.observations, self.latent.system.observed, ratios, strict=True):
            each.move_shared(terms, ratio + each.placement.delayed(wobble))

    def _told(self, batch: Batch, changes: Floats, sizes: Floats) -> Shift:
        """The shifts of a batch, on the ticks of which it can tell."""
        shift = _shift(batch, changes, sizes)
        return shift if self.tells is None else shift._replace(log_r=shift.log_r * batch.pack(self.tells))

    def _regression(self, predictor: Floats) -> tuple[Floats, Floats]:
        """For each territory's coefficient of a new predictor of log R: the estimate times its precision, and that."""
        precision = np.zeros((len(predictor), 1))
        for filtered in self.smoother.filters():
            batch = filtered.batch
            np.add.at(precision[:, 0], batch.rows, responses.curvature(filtered, Shift(batch.pack(predictor))))
        score = np.einsum("it,it,it->i", self.latent.expected, self.smoother.scores.latent[TRANSMISSION], predictor)
        return score[:, None], precision

    def learn(self) -> None:
        self.common.learn(of_trend=self.latent.learns)

    def meet_neighbours(self, adjacency: sparse.sparray, strength: float) -> None:
        """Take the precision-weighted mean of the neighbours' own parts. This is done once, before any territory has
        borrowed from another, so that a territory's counts never come back to it through a neighbour."""
        latent, smoother, priors, shared = self.latent, self.smoother, self.learner.priors, self.shared
        for filtered in smoother.filters():
            smoother.smooth(filtered, shared)
            smoother.foresee(filtered)
        precision = latent.inside / np.maximum(smoother.foreseen.latent[OWN], 1e-6)
        total = adjacency @ precision + (latent.stretch * priors.mean_sd / 2) ** -2
        nearby = adjacency @ (precision * smoother.scores.latent[OWN]) / total
        share = shrunk(*self._regression(nearby), priors.neighbours, priors.neighbours / 3, pooled=True).clip(0, 1)
        # Neighbours miss the same turns, so their errors are taken not to average out.
        self.nearby = strength * share * nearby
        self.nearby_sd = strength * share * np.sqrt((1 - priors.neighbours) * adjacency @ latent.inside / total)

    def errors(self) -> Callable[[Filtered], Floats]:
        """A function that gives independent errors of log R, whose squares add up to the variance that comes from the
        common terms and the neighbours."""
        of_common, bumps = self._effects(self.common.deviations()), self._bumps()[0]

        def of(filtered: Filtered) -> Floats:
            found = of_common(filtered, slice(None))
            if self.nearby_sd is None:
                return found
            return np.concatenate([found, self._of_neighbours(filtered, bumps[:, filtered.batch.ticks, None])])

        return of

    def drawn_errors(self, draws: int, rng: Generator) -> Callable[[Filtered, slice], Floats]:
        """A function that gives some of the draws of that error. Those of the common terms are alike in each batch."""
        of_common, (bumps, number) = self._effects(self.common.drawn(draws, rng)), self._bumps()

        def of(filtered: Filtered, some: slice) -> Floats:
            found, ticks = of_common(filtered, some), filtered.batch.ticks
            if self.nearby_sd is None:
                return found
            heights = rng.standard_normal((len(found), number.max() + 1, LANES))
            shapes = (heights[:, number[:, ticks]] * bumps[:, ticks, None]).sum(axis=1)
            return np.asarray(found + self._of_neighbours(filtered, shapes))

        return of

    def _effects(self, deviations: Floats) -> Callable[[Filtered, slice], Floats]:
        """A function that gives what some of these columns of the common unknowns do to log R."""
        sizes, seen, wobble = self._sizes(), self.common.as_seen(deviations), (self.common.to_wobble @ deviations).T

        def of(filtered: Filtered, some: slice) -> Floats:
            shift = _shift(filtered.batch, seen[some], filtered.batch.pack(sizes))
            return shift.log_r - wobble[some, filtered.batch.ticks, None] + responses.own_response(filtered, shift)

        return of

    def _bumps(self) -> tuple[Floats, Indices]:
        """Four trains of bumps a month wide, whose squares add up to 1 on every tick; and the number of each bump."""
        train = np.arange(4)[:, None]
        phase = np.arange(len(self.trend))[::-1] * self.learner.tick / FORTNIGHT - train
        return np.maximum(np.cos(np.pi / 2 * phase), 0), 4 * ((phase + 5) // 4).astype(np.intp) + train

    def _of_neighbours(self, filtered: Filtered, shapes: Floats) -> Floats:
        assert self.nearby_sd is not None
        shift = Shift(np.ascontiguousarray(shapes * filtered.batch.pack(self.nearby_sd)))
        return np.asarray(shift.log_r + responses.own_response(filtered, shift))


def _shift(batch: Batch, changes: Floats, sizes: Floats) -> Shift:
    """Turns changes such as `Common.as_seen` gives into shifts of a batch."""
    changes = changes[..., batch.ticks, None]
    return Shift(np.repeat(changes[:, 0], LANES, axis=-1), -changes * sizes if len(sizes) > 1 else None)
