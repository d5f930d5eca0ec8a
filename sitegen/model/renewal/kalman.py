"""The Kalman filter and smoother of the linearised renewal equation, compiled by Numba.

For one stretch of one territory, on each day t:

    slope[t]      = a slope[t-1] + noise
    mean[t]       = mean[t-1] + noise                                     which is 0 but for jumps
    own[t]        = mean[t] + b (own[t-1] - mean[t-1]) + slope[t] + noise   the territory's own part of log R
    infections[t] = R[t] Σ Φ[k] infections[t-k] + expected[t] (own[t] + shared[t]) + drive[t] + noise

and then for each series that is observed, with its delay D:

    error[t]      = c error[t-1] + noise          a reporting error that fades, or a ratio to infections that drifts
    total[t]      = keep[t] total[t-1] + weight[t] Σ D[k] infections[t-k] + exposure[t] error[t]
    report[t]     = total[t] + noise              on the last day of a report

The state is a ring of the last infections, followed by the other terms. Each line replaces one entry of it, so a
day costs a few passes over the covariance and no product of matrices. The backward pass is the disturbance smoother of
Durbin and Koopman (Time Series Analysis by State Space Methods, 2012, chapter 4), in their symbols r and N.

The compiled functions are called once for each stretch, so the cost of a call matters. They are given `Fields`, since
Numba takes three times as long to recognise a named tuple as a plain one.
"""

from typing import Any, NamedTuple

import numpy as np

from sitegen.arrays import Floats, Indices
from sitegen.compiled import compiled, inner
from sitegen.model.renewal.blocks import (
    add_both_outers,
    add_outer,
    add_rows,
    aligned,
    dot,
    in_blocks,
    mirror,
    mix,
    padded,
    put,
)

# The rows of `System.terms`, and of `Scores.latent`. Every row has an entry per territory and day.
R, EXPECTED, DRIVE = range(3)
NOISE = 3  # the variances follow, one for each source of noise
SOURCES = 4
SLOPE, STEP, TRANSMISSION, MEAN = range(SOURCES)
INFECTIONS, OWN = SOURCES, SOURCES + 1  # the posterior means, which follow the scores
# Likewise for each series in `System.observed`, whose first rows are its variances, and in `Scores.observed`.
ERROR, REPORT, KEEP, WEIGHT, EXPOSURE, VALUE = range(6)
LASTING = 2  # the posterior mean of `error`

Fields = tuple[Any, ...]  # of a `System`, `Filtered` or `Scores`


class System(NamedTuple):
    terms: Floats
    observed: Floats  # by series; the variance of a report is infinite on a day that ends none
    weights: Floats  # Φ, by period, by the slot of the ring that the day overwrites, and by slot
    period: Indices  # of each day
    persistence: tuple[float, float]  # a and b
    fading: Floats  # c, by series
    delays: Floats  # D, by series and from a delay of 0, for no more days than the ring has slots
    work: Floats  # from `work_space`; each compiled function overwrites it

    @property
    def size(self) -> int:
        """The length of the state, in whole blocks."""
        return self.work.shape[1]


class Scores(NamedTuple):
    latent: Floats
    observed: Floats  # by series

    @staticmethod
    def zeros(system: System) -> "Scores":
        shape = system.terms.shape[1:]
        return Scores(np.zeros((OWN + 1, *shape)), np.zeros((len(system.observed), LASTING + 1, *shape)))


_NO_SCORES = np.empty((0, 0, 0)), np.empty((0, 0, 0, 0))


class Filtered(NamedTuple):
    """The output of the filter. Each array has a row for each day of the stretch."""

    precision: Floats  # of the innovation, by series; 0 where no report ends
    gain: Floats  # by series; not set where no report ends
    with_infections: Floats  # the covariance of the predicted state with the day's infections
    with_own: Floats  # its covariance with the day's `own`
    finite: bool  # False if the covariance has overflowed


def ring_weights(weights: Floats) -> Floats:
    """Rearranges weights by period and delay, from a delay of one day, into the layout of `System.weights`."""
    slot = np.arange(weights.shape[1])
    return in_blocks(weights[:, (slot[:, None] - slot - 1) % len(slot)])


def work_space(slots: int, series: int) -> Floats:
    """Room for two vectors of the state's length, and after them a square matrix."""
    size = padded(slots + 3 + 2 * series)
    return aligned(2 + size, size)


def run_filter(system: System, row: int, start: int, stop: int) -> Filtered:
    """Runs the filter's covariance recursion, which does not depend on the reported values."""
    days, series = stop - start, len(system.observed)
    covariances = aligned(series + 2, days, system.size, zeros=False)
    arrays = np.zeros((days, series)), covariances[2:].reshape(days, series, -1), covariances[0], covariances[1]
    return Filtered(*arrays, _run_filter(tuple(system), row, start, arrays))


@compiled
def _run_filter(system: Fields, row: int, start: int, filtered: Fields) -> bool:
    terms, observed, weights, period, (a, b), fading, delays, work = system
    precision, gain, with_infections, with_own = filtered
    lags, own, slope, mean, totals = layout(weights)
    work[:] = 0
    new, p = work[0], work[2:]
    slot = -1
    for at in range(len(precision)):
        day, slot = start + at, slot_after(slot, lags)
        _scale(p, slope, a)
        p[slope, slope] += terms[NOISE + SLOPE, row, day]
        _add(p, own, b, 1 - b, mean)
        _add(p, own, 1.0, 1.0, slope)
        jump = terms[NOISE + MEAN, row, day]
        p[own, own] += terms[NOISE + STEP, row, day] + jump
        p[mean, mean] += jump
        p[own, mean] += jump
        mirror(p, own)

        r, expected, phi = terms[R, row, day], terms[EXPECTED, row, day], weights[period[day], slot]
        put(new, expected, p[own])
        add_rows(new, r, phi[:lags], p)
        variance = expected * new[own] + r * dot(phi, new) + terms[NOISE + TRANSMISSION, row, day]
        put(p[slot], 1.0, new)
        p[slot, slot] = variance
        mirror(p, slot)

        for s in range(len(observed)):
            total, error, today = totals + 2 * s, totals + 2 * s + 1, observed[s, :, row, day]
            _scale(p, error, fading[s])
            p[error, error] += today[ERROR]
            _add(p, total, today[KEEP], today[EXPOSURE], error)
            for k in range(delays.shape[1]):
                _add(p, total, 1.0, today[WEIGHT] * delays[s, k], slot_before(slot, k, lags))
            mirror(p, total)
        put(with_infections[at], 1.0, p[slot])
        put(with_own[at], 1.0, p[own])

        for s in range(len(observed)):
            if observed[s, REPORT, row, day] < np.inf:
                total = totals + 2 * s
                precision[at, s] = 1 / (max(p[total, total], 0.0) + observed[s, REPORT, row, day])
                put(gain[at, s], precision[at, s], p[total])
                put(new, np.sqrt(precision[at, s]), p[total])
                add_outer(p, -1.0, new[: totals + 2 * len(observed)], new)
    return dot(with_own[-1], with_own[-1]) < 1e200


def smooth(system: System, row: int, start: int, filtered: Filtered, shared: Floats, out: Scores, means: bool) -> float:
    """Writes each noise's score to `out`, and with `means` the posterior means of infections, `own` and `error`.

    `shared` is the rest of log R, by day of the stretch.
    A score is the gradient of the log likelihood in a noise, whose posterior mean is its variance times its score.
    The result is the sum of the squared standardised innovations.
    """
    return _smooth(tuple(system), row, start, tuple(filtered), shared, tuple(out), means)


def curvature(system: System, row: int, start: int, filtered: Filtered, shift: Floats) -> float:
    """Minus the second derivative of the log likelihood along a shift of log R."""
    return _smooth(tuple(system), row, start, tuple(filtered), shift, _NO_SCORES, False)


@compiled
def _smooth(system: Fields, row: int, start: int, filtered: Fields, shared: Floats, out: Fields, means: bool) -> float:
    """Given `_NO_SCORES`, it leaves out the data and the backward pass."""
    data, work = len(out[0]) > 0, system[-1]
    work[:2] = 0
    misfit = _forward(system, row, start, filtered, shared, data, out, work[0])
    if data:
        _backward(system, row, start, filtered, means, out, work[1])
    return misfit


@inner
def _forward(
    system: Fields, row: int, start: int, filtered: Fields, shared: Floats, data: bool, out: Fields, x: Floats
) -> float:
    """The filter's recursion for the mean `x`. Without `data`, it follows `shared` alone and leaves `out` as it is."""
    terms, observed, weights, period, (a, b), fading, delays, _ = system
    (precision, gain, _, _, _), (latent, seen) = filtered, out
    lags, own, slope, mean, totals = layout(weights)
    days, series, slot, misfit = len(precision), len(observed), -1, 0.0
    for at in range(days):
        day, slot = start + at, slot_after(slot, lags)
        past = dot(weights[period[day], slot], x)
        x[slope] *= a
        x[own] = b * x[own] + (1 - b) * x[mean] + x[slope]
        rest = terms[EXPECTED, row, day] * (x[own] + shared[at]) + data * terms[DRIVE, row, day]
        x[slot] = terms[R, row, day] * past + rest
        if data:
            latent[INFECTIONS, row, day], latent[OWN, row, day] = x[slot], x[own]
        for s in range(series):
            total, error, today, delayed = totals + 2 * s, totals + 2 * s + 1, observed[s, :, row, day], 0.0
            x[error] *= fading[s]
            for k in range(delays.shape[1]):
                delayed += delays[s, k] * x[slot_before(slot, k, lags)]
            x[total] = today[KEEP] * x[total] + today[EXPOSURE] * x[error] + today[WEIGHT] * delayed
        for s in range(series):
            innovation = 0.0
            if precision[at, s] > 0:
                innovation = data * observed[s, VALUE, row, day] - x[totals + 2 * s]
                misfit += innovation * innovation * precision[at, s]
                mix(x, 1.0, innovation, gain[at, s])
            if data:
                seen[s, REPORT, row, day] = innovation * precision[at, s]
    return misfit


@inner
def _backward(system: Fields, row: int, start: int, filtered: Fields, means: bool, out: Fields, r: Floats) -> None:
    terms, observed, weights, period, (a, b), fading, delays, _ = system
    (precision, gain, with_infections, with_own, _), (latent, seen) = filtered, out
    lags, own, slope, mean, totals = layout(weights)
    days, series, slot = len(precision), len(observed), (len(precision) - 1) % lags
    for at in range(days - 1, -1, -1):
        day = start + at
        for s in range(series - 1, -1, -1):
            if precision[at, s] > 0:
                seen[s, REPORT, row, day] -= dot(gain[at, s], r)
                r[totals + 2 * s] += seen[s, REPORT, row, day]
        if means:
            latent[INFECTIONS, row, day] += dot(with_infections[at], r)
            latent[OWN, row, day] += dot(with_own[at], r)
        for s in range(series):
            total, error, today = totals + 2 * s, totals + 2 * s + 1, observed[s, :, row, day]
            for k in range(delays.shape[1]):
                r[slot_before(slot, k, lags)] += today[WEIGHT] * delays[s, k] * r[total]
            seen[s, ERROR, row, day] = r[error] + today[EXPOSURE] * r[total]
            r[error] = fading[s] * seen[s, ERROR, row, day]
            r[total] *= today[KEEP]
        score, r[slot] = r[slot], 0
        mix(r, 1.0, terms[R, row, day] * score, weights[period[day], slot])
        step = r[own] + terms[EXPECTED, row, day] * score
        latent[TRANSMISSION, row, day], latent[STEP, row, day] = score, step
        latent[SLOPE, row, day], latent[MEAN, row, day] = r[slope] + step, r[mean] + step
        r[own], r[slope], r[mean] = b * step, a * (r[slope] + step), r[mean] + (1 - b) * step
        slot = slot_before(slot, 1, lags)
    for s in range(series if means else 0):
        lasting = 0.0
        for day in range(start, start + days):
            lasting = fading[s] * lasting + observed[s, ERROR, row, day] * seen[s, ERROR, row, day]
            seen[s, LASTING, row, day] = lasting


def score_variances(system: System, row: int, start: int, filtered: Filtered, out: Scores, of_own: bool) -> None:
    """Writes to `out` each score's variance under the model, and with `of_own` the posterior variance of `own`."""
    _score_variances(tuple(system), row, start, tuple(filtered), tuple(out), of_own)


@compiled
def _score_variances(system: Fields, row: int, start: int, filtered: Fields, out: Fields, of_own: bool) -> None:
    terms, observed, weights, period, (a, b), fading, delays, work = system
    (precision, gain, _, with_own, _), (latent, seen) = filtered, out
    lags, own, slope, mean, totals = layout(weights)
    work[:] = 0
    old, line, n = work[0], work[1], work[2:]
    slot = len(precision) % lags
    for at in range(len(precision) - 1, -1, -1):
        day, slot = start + at, slot_before(slot, 1, lags)
        for s in range(len(observed) - 1, -1, -1):
            total, information = totals + 2 * s, precision[at, s]
            if information > 0:
                put(old, 0.0, old)
                add_rows(old, 1.0, gain[at, s], n)
                information += dot(old, gain[at, s])
                mix(n[total], 1.0, -1.0, old)
                n[total, total] += information - old[total]
                mirror(n, total)
            seen[s, REPORT, row, day] = information
        if of_own:
            put(old, 0.0, old)
            add_rows(old, 1.0, with_own[at], n)
            latent[OWN, row, day] = with_own[at, own] - dot(old, with_own[at])

        for s in range(len(observed)):
            total, error, today = totals + 2 * s, totals + 2 * s + 1, observed[s, :, row, day]
            for k in range(delays.shape[1]):
                _pass_back(n, total, slot_before(slot, k, lags), today[WEIGHT] * delays[s, k])
            _add(n, error, fading[s], fading[s] * today[EXPOSURE], total)
            mirror(n, error)
            seen[s, ERROR, row, day] = n[error, error] / (fading[s] * fading[s])
            _scale(n, total, today[KEEP])

        latent[TRANSMISSION, row, day] = information = n[slot, slot]
        put(line, terms[R, row, day], weights[period[day], slot])
        line[own] = terms[EXPECTED, row, day]
        n[slot, slot] = 0
        put(old, 1.0, n[slot])
        mix(old, 1.0, information / 2, line)
        _scale(n, slot, 0.0)
        add_both_outers(n, line, old)

        latent[STEP, row, day] = n[own, own]
        latent[MEAN, row, day] = n[own, own] + 2 * n[own, mean] + n[mean, mean]
        _pass_back(n, own, mean, 1 - b)
        _add(n, slope, a, a, own)
        mirror(n, slope)
        latent[SLOPE, row, day] = n[slope, slope] / (a * a)
        _scale(n, own, b)


@inner
def layout(weights: Floats) -> tuple[int, int, int, int, int]:
    """Returns the ring's length, and the indices of `own`, `slope`, `mean` and the first `total`.

    Each series has a `total`, and its `error` just after it.
    """
    lags = weights.shape[1]
    return lags, lags, lags + 1, lags + 2, lags + 3


@inner
def slot_after(slot: int, lags: int) -> int:
    return slot + 1 if slot + 1 < lags else 0


@inner
def slot_before(slot: int, days: int, lags: int) -> int:
    return slot - days if days <= slot else slot - days + lags


@inner
def _add(matrix: Floats, entry: int, keep: float, factor: float, source: int) -> None:
    """Carries the covariance over `entry = keep * entry + factor * source`, leaving its column to `mirror`."""
    own, shared, other = matrix[entry, entry], matrix[entry, source], matrix[source, source]
    mix(matrix[entry], keep, factor, matrix[source])
    matrix[entry, entry] = keep * (keep * own + 2 * factor * shared) + factor * factor * other


@inner
def _scale(matrix: Floats, entry: int, factor: float) -> None:
    """Scales a row and its column, which carries the covariance forward, or N backward, over `entry *= factor`."""
    if factor != 1:
        put(matrix[entry], factor, matrix[entry])
        matrix[entry, entry] *= factor
        mirror(matrix, entry)


@inner
def _pass_back(n: Floats, entry: int, source: int, factor: float) -> None:
    """Carries N backward over the state update `entry += factor * source`."""
    if factor:
        _add(n, source, 1.0, factor, entry)
        mirror(n, source)
