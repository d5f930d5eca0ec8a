"""The heavy tail of a territory's own trend: a mixture of regimes, weighted by how each predicts the reports nearby.

The variances that a fit learns describe the usual regime. In the restless one R takes large steps, and in the last the
territory stands alone, with no common trend and no neighbours. Each costs one run of the Kalman filter.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import signal, special

from sitegen.basics.arrays import Flags, Floats
from sitegen.model.renewal import kalman
from sitegen.model.renewal.kalman import INFECTIONS, MEAN, NOISE, OWN, REPORT, SLOPE, STEP, Filtered
from sitegen.model.renewal.variances import Learner

# The fraction of a weekly tick's steps that is added to the variance of its R, because weekly totals do not show on
# which day a step came. With it, the interval holds the truth in simulations nearly as often as on daily ticks.
WITHIN_A_WEEK = 1 / 6
ALONE_DAYS = 35  # in which the evidence for standing alone fades: about as long as a place keeps to its own course
BLURRED_DAYS = 5  # on each side of a step, over which the smoother spreads it where counts are modest


class Mixture(NamedTuple):
    log_r: Floats
    variance: Floats
    shared_variance: Floats  # the part of it that other territories have too
    infections: Floats
    alone: Floats  # log R over its standard error in the last regime, which for a joint fit is that of standing alone


class Regimes(NamedTuple):
    """The fits behind a batch's mixture. The arrays are by regime, and then packed."""

    usual: Filtered  # with the variances as they were learnt
    filters: list[Filtered]
    odds: Floats  # in the prior
    follows: Flags
    weights: Floats
    log_r: Floats
    tick: int


class _Regime(NamedTuple):
    odds: float
    days: float  # for which a report is evidence of it
    follows: bool  # the common trend and the neighbours
    filtered: Filtered


def mixture(
    filtered: Filtered, values: Floats, shared: Floats, shared_variance: Floats, free: Floats, learner: Learner
) -> tuple[Mixture, Regimes]:
    """All arrays are packed for the batch. `shared` is the part of log R that comes from other territories. `free` has
    the prior variances of a lone territory's slope, step and step at a common event, and that of a restless step."""
    parts, evidence, densities, regimes = [], [], [], list(_regimes(filtered, free, learner))
    for odds, days, follows, each in regimes:
        scores, _ = kalman.predict(each, follows * shared, values)
        densities.append(_log_density(each, scores.observed[:, REPORT]))
        evidence.append(np.log(odds) + _nearby(densities[-1] - densities[0], np.exp(-learner.tick / days)))
        kalman.go_back(each, scores, means=True)
        variance = kalman.score_variances(each).latent[OWN] + follows * shared_variance
        if learner.tick > 1:
            variance += within_a_week(each)
        log_r = scores.latent[OWN] + follows * shared
        parts.append([log_r, variance, follows * shared_variance, scores.latent[INFECTIONS]])
    alone = log_r / np.sqrt(np.maximum(variance, 1e-12))
    weights, found = special.softmax(evidence, axis=0), np.array(parts)
    log_r, variance, borrowed, infections = np.einsum("kptl,ktl->ptl", found, weights)
    mixed = Mixture(log_r, variance + (weights * (found[:, 0] - log_r) ** 2).sum(axis=0), borrowed, infections, alone)
    prior, _, following, filters = zip(*regimes, strict=True)
    return mixed, Regimes(
        filtered, list(filters), np.array(prior), np.array(following), weights, found[:, 0], learner.tick
    )


def within_a_week(filtered: Filtered) -> Floats:
    return np.asarray(WITHIN_A_WEEK * (filtered.system.terms[NOISE + STEP] + filtered.system.terms[NOISE + MEAN]))


def with_undated_steps(found: Mixture, inside: Flags) -> Mixture:
    """A daily R that passes from one line to another within a few days may have done so in one step.

    A day would then lie on one line or the other, and the variance of that choice is the product of its distances from
    them. It is 0 where R is straight or bends one way. Counts that fix R closely also date a step, so this at most
    doubles the sd. The last day has none.
    """
    log_r, lines = found.log_r, []
    for ahead in (slice(None), slice(None, None, -1)):
        level, joined, points = log_r[:, ahead].copy(), inside[:, ahead][:, 1:] & inside[:, ahead][:, :-1], []
        for _ in range(2):
            for _ in range(BLURRED_DAYS):
                np.copyto(level[:, :-1], level[:, 1:], where=joined)
            points.append(level[:, ahead].copy())
        lines.append(2 * points[0] - points[1])
    choice = (lines[0] - log_r) * (log_r - lines[1])
    factor = 1 + (choice / np.maximum(found.variance, 1e-12)).clip(0, 3)
    return found._replace(variance=factor * found.variance, shared_variance=factor * found.shared_variance)


def _regimes(filtered: Filtered, free: Floats, learner: Learner) -> Iterator[_Regime]:
    priors, (slope, step, event, restless) = learner.priors, free

    def changed(
        usual: float, more_slope: Floats | float, more_step: Floats | float, more_mean: Floats | float = 0
    ) -> Filtered:
        terms = kalman.copied(filtered.system.terms)
        for source, more in ((SLOPE, more_slope), (STEP, more_step)):
            terms[NOISE + source] = usual * terms[NOISE + source] + more
        terms[NOISE + MEAN] += more_mean
        return kalman.refiltered(filtered, terms)

    # In a joint fit, the variance that was learnt includes the tail and what the neighbours explain.
    yield _Regime(1, 7, True, changed(1 - priors.neighbours, 0, 0) if learner.pooled else filtered)
    yield _Regime(priors.restless, 7, True, changed(1, 0, restless))
    if learner.pooled:
        yield _Regime(priors.alone, ALONE_DAYS, False, changed(1, slope, step, event))


def _log_density(filtered: Filtered, innovations: Floats) -> Floats:
    """That of each tick's reports, given the earlier ones, but for a constant."""
    precision = np.where(filtered.gains.reported[..., None], filtered.gains.precision, 0)
    density = np.log(precision, out=np.zeros_like(precision), where=precision > 0) - precision * innovations**2
    return np.asarray(density.sum(axis=0) / 2)


def _nearby(values: Floats, fading: float) -> Floats:
    """Sums over the ticks on both sides, whose weights fall by `fading` with each tick of distance."""
    before, after = (signal.lfilter([1], [1, -fading], each, axis=0) for each in (values, values[::-1]))
    return np.asarray(before + after[::-1] - values)
