"""Completeness: the fraction of its final count that each recent date has reached, learnt from earlier releases.

The reporting triangle is taken from the oldest age down. At each age, what the earlier releases showed is compared with
today's nowcast of the same dates. This is a chain ladder that does not need consecutive releases.
"""

from dataclasses import dataclass

import numpy as np

from sitegen.basics.arrays import Floats, Indices
from sitegen.model.nowcast.odd_releases import restated

# These were tuned on the earlier halves of the real releases: see `sitegen.evaluation.delays`.
DRIFT_RELEASES = 7.0  # for the current speed of reporting, a release's weight falls by a factor of e in this many
SLOW_MEMORY_DAYS = 60.0  # the same in days, for what changes more slowly: day-of-week effects and the errors' size
FULL_COUNT = 60.0  # a completeness seen on this many cases weighs half as much as one seen on very many
BORROWED = 1.5  # the weight, in releases, with which a territory or a weekday is shrunk towards the rest
USUAL_MISSES = 2.5  # standard deviations at which a release's residual is clipped, as after a holiday
UNSEEN_ERROR = 1.2  # inflates the standard error, since in-sample errors understate those of the next release
STATED_ERROR = 0.4  # the error of a stated completeness, relative to the missing part; learnt ones err about as much


@dataclass(frozen=True)
class Completeness:
    """The completeness (`share`) and its error, by territory and age."""

    share: Floats
    # The relative standard error of count / share, beyond sampling error. A territory's ages largely have it in common.
    relative_error: Floats


def sampling_variance(share: Floats, final: Floats) -> Floats:
    """The variance of count / share around the final count, if each case is in by now with probability `share`."""
    return final * np.abs(1 - share) / np.maximum(share, 1e-3)


def learn(counts: Floats, ends: Indices, triangle: Floats, step: int) -> Completeness:
    """`counts` ends with the newest release, and `ends` and `triangle` are as in `Releases`."""
    last, depth = counts.shape[1] - 1, min(triangle.shape[2], counts.shape[1])
    triangle = restated(counts, ends, triangle, step)
    final = np.where(counts >= 0, counts, np.nan)
    since = last - ends
    drift = np.exp(-np.arange(len(ends))[::-1] / DRIFT_RELEASES)[:, None]
    slow_memory = np.exp(-(since - since.min()) * step / SLOW_MEMORY_DAYS)[:, None]
    weekday = since * step % 7
    share, relative_error = np.ones((len(counts), depth)), np.zeros((len(counts), depth))
    for age in range(depth - 2, -1, -1):
        columns = ends - age
        then, now = triangle[:, :, age], np.where(columns[:, None] >= 0, final[:, np.maximum(columns, 0)].T, np.nan)
        known = (then >= 0) & (now > 0)
        if (known & (then != now)).any():
            seen = np.divide(then, now, out=np.ones_like(now), where=known)
            share[:, age], relative_error[:, age] = _at_one_age(
                seen, np.where(known, now, 0), drift, slow_memory, weekday
            )
            final[:, last - age] /= np.maximum(share[:, age], 1e-3)
    return Completeness(share, relative_error)


def _at_one_age(
    seen: Floats, final: Floats, drift: Floats, slow_memory: Floats, weekday: Indices
) -> tuple[Floats, Floats]:
    """Today's completeness at one age, and its relative standard error.

    `seen` is the completeness that was observed, by release and territory. Today's `weekday` is 0.
    """
    weight = final / (final + FULL_COUNT)
    weekdays = 1.0 * (weekday == np.arange(7)[:, None])
    clipped = np.minimum(seen, 2)
    for _ in range(2):
        fitted, today = _factors(clipped, weight, drift, slow_memory, weekdays)
        of_sampling = sampling_variance(fitted, 1 / np.maximum(final, 1)) * fitted**2
        beyond = (np.minimum(seen, 2) - fitted) ** 2 - of_sampling
        pooled = (slow_memory * weight**2 * beyond).sum() / (slow_memory * weight**2).sum()
        variance = np.maximum(_towards(pooled, beyond, slow_memory * weight**2, 3 * BORROWED), pooled / 4).clip(0)
        reach = USUAL_MISSES * np.sqrt(variance + of_sampling)
        clipped = np.clip(seen, fitted - reach, fitted + reach)
    usual = _towards(float(np.average(fitted, weights=slow_memory * weight)), fitted, slow_memory * weight, 1e-9)
    return today, UNSEEN_ERROR * np.sqrt(variance / np.maximum(usual * today, 1e-6))


def _towards(prior: float, values: Floats, weight: Floats, strength: float) -> Floats:
    return ((weight * values).sum(axis=0) + strength * prior) / (weight.sum(axis=0) + strength)


def _factors(
    seen: Floats, weight: Floats, drift: Floats, slow_memory: Floats, weekdays: Floats
) -> tuple[Floats, Floats]:
    """Fit completeness as a product of factors for weekday, territory and recent releases, each shrunk towards 1.

    Each factor is fitted to what the ones before leave. Returns the fit for the earlier releases, and for today.
    """
    mean = max(float(np.average(seen, weights=slow_memory * weight)), 1e-6)
    fitted, today = np.full_like(seen, mean), np.full(seen.shape[1], mean)
    always: Floats = np.ones((1, len(seen)))
    effects = [(always, slow_memory, False)]
    if weekdays[1:].any():
        effects = [(weekdays, slow_memory, True), *effects, (weekdays, slow_memory, False)]
    for groups, memory, pooled in (*effects, (always, drift, True), (always, drift, False)):
        sums = np.array([groups @ (memory * weight * shares) for shares in (seen, fitted)])
        found, foreseen = (sums.sum(axis=2, keepdims=True) if pooled else sums) + BORROWED * mean
        fitted *= groups.T @ (found / foreseen)
        today *= (found / foreseen)[0]
    return fitted, today
