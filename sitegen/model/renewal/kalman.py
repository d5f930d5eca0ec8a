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

A `Batch` of stretches runs at once, each in one of the `lanes`. Outside its stretch a lane has no noise, no
transmission and no report, so its state is still 0 when the stretch starts.
"""

from typing import NamedTuple

import numpy as np

from sitegen.arrays import Flags, Floats, Indices
from sitegen.compiled import inner
from sitegen.model.renewal.batches import Batch
from sitegen.model.renewal.lanes import LANES, Lane, Lanes, allocate, in_lanes, positive, prefetch
from sitegen.model.renewal.side_by_side import side_by_side
from sitegen.model.renewal.symmetric import (
    add_both_outers,
    combine,
    dot,
    get_row,
    multiply,
    scale,
    set_row,
    subtract_outer,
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
_NO_VALUES = allocate(0, 0)


class System(NamedTuple):
    terms: Floats
    observed: Floats  # by series; the variance of a report is infinite on a day that ends none
    weights: Floats  # Φ, by period, by the slot of the ring that the day overwrites, and by slot
    period: Indices  # of each day
    slot: Indices  # the one that each day overwrites
    persistence: tuple[float, float]  # a and b
    fading: Floats  # c, by series
    delays: Floats  # D, by series and from a delay of 0, for no more days than the ring has slots

    @property
    def size(self) -> int:
        """The length of the state."""
        return self.weights.shape[1] + 3 + 2 * len(self.observed)


class Scores(NamedTuple):
    latent: Floats
    observed: Floats  # by series

    @staticmethod
    def zeros(system: System) -> "Scores":
        shape = system.terms.shape[1:]
        return Scores(np.zeros((OWN + 1, *shape)), np.zeros((len(system.observed), LASTING + 1, *shape)))


class Gains(NamedTuple):
    """The output of the filter, by day of the batch."""

    reported: Flags  # by series: whether a report ends in any lane. If none does, the precision and gain are not used
    precision: Floats  # of the innovation, by series; 0 in a lane where no report ends
    gain: Floats  # by series
    with_infections: Floats  # the covariance of the predicted state with the day's infections
    with_own: Floats  # its covariance with the day's `own`


class Filtered(NamedTuple):
    batch: Batch
    system: System  # packed for the batch
    gains: Gains
    finite: list[bool]  # for each stretch, False if its covariance has overflowed

    def new_scores(self) -> Scores:
        return Scores(
            allocate(OWN + 1, self.batch.length), allocate(len(self.system.observed), LASTING + 1, self.batch.length)
        )


def ring_weights(weights: Floats) -> Floats:
    """Rearranges weights by period and delay, from a delay of one day, into the layout of `System.weights`."""
    slot = np.arange(weights.shape[1])
    return np.ascontiguousarray(weights[:, (slot[:, None] - slot - 1) % len(slot)])


def run_filter(system: System, batch: Batch) -> Filtered:
    """Runs the filter's covariance recursion, which does not depend on the reported values."""
    terms, observed, days = batch.pack(system.terms), batch.pack(system.observed), batch.days
    system = system._replace(terms=terms, observed=observed, period=system.period[days], slot=system.slot[days])
    variance, size = observed[:, REPORT], system.size
    variance[variance == 0] = np.inf  # outside the stretches
    reported = (variance < np.inf) @ np.ones(LANES) > 0
    gains = Gains(
        reported, allocate(*reported.shape), allocate(*reported.shape, size), *allocate(2, batch.length, size)
    )
    _run_filter(system, gains, allocate(2 + size, size, zeros=True))
    return Filtered(batch, system, gains, [bool(np.abs(own[-1]).max() < 1e100) for own in batch.split(gains.with_own)])


@side_by_side
def _run_filter(lane: Lane, system: System, gains: Gains, space: Floats) -> None:
    terms, observed, work = in_lanes(system.terms, lane), in_lanes(system.observed, lane), in_lanes(space, lane)
    precision, gain = in_lanes(gains.precision, lane), in_lanes(gains.gain, lane)
    with_infections, with_own = in_lanes(gains.with_infections, lane), in_lanes(gains.with_own, lane)
    (a, b), delays, (lags, own, slope, mean, totals) = system.persistence, system.delays, layout(system)
    line, new, p = work[0], work[1], work[2:]
    for day in range(len(with_own)):
        slot, next_day = system.slot[day], min(day + 1, len(with_own) - 1)
        _prefetch_row(with_infections[next_day])
        scale(p, slope, a)
        p[slope, slope] += terms[NOISE + SLOPE, day]
        combine(p, own, b, 1 - b, mean)
        combine(p, own, 1.0, 1.0, slope)
        jump = terms[NOISE + MEAN, day]
        p[own, own] += terms[NOISE + STEP, day] + jump
        p[mean, mean] += jump
        p[mean, own] += jump

        _renewal(system, terms, day, line)
        _prefetch_row(with_own[next_day])
        multiply(p, line, new)
        new[slot] = dot(line, new) + terms[NOISE + TRANSMISSION, day]
        set_row(p, slot, new)

        for s in range(len(observed)):
            total, error = totals + 2 * s, totals + 2 * s + 1
            scale(p, error, system.fading[s])
            p[error, error] += observed[s, ERROR, day]
            combine(p, total, observed[s, KEEP, day], observed[s, EXPOSURE, day], error)
            for k in range(delays.shape[1]):
                if delays[s, k]:
                    combine(p, total, 1.0, observed[s, WEIGHT, day] * delays[s, k], slot_before(slot, k, lags))
        get_row(p, slot, with_infections[day])
        get_row(p, own, with_own[day])

        for s in range(len(observed)):
            if gains.reported[s, day]:
                total = totals + 2 * s
                inverse = 1.0 / (positive(p[total, total]) + observed[s, REPORT, day])
                precision[s, day] = inverse
                get_row(p, total, new)
                for i in range(len(new)):
                    gain[s, day, i] = inverse * new[i]
                _prefetch_row(gain[s, next_day])
                subtract_outer(p, gain[s, day], new)


def smooth(filtered: Filtered, shared: Floats, values: Floats | None, means: bool) -> tuple[Scores, Floats]:
    """Returns each noise's score, and with `means` the posterior means of infections, `own` and `error`.

    A score is the gradient of the log likelihood in a noise, whose posterior mean is its variance times its score.
    The arguments and the second result are those of `predict`.
    """
    scores, misfit = predict(filtered, shared, values)
    _backward(filtered.system, filtered.gains, means, scores, allocate(filtered.system.size, zeros=True))
    return scores, misfit


def predict(filtered: Filtered, shared: Floats, values: Floats | None) -> tuple[Scores, Floats]:
    """Runs the filter's recursion for the mean. `shared` is the rest of log R, and `values` has each series' reports.

    It returns the predictions of infections and `own`, with the innovations as the rows `REPORT`, and each lane's sum
    of squared standardised innovations. Without `values`, the results are the effects of `shared` alone.
    """
    scores, work = filtered.new_scores(), allocate(filtered.system.size + 1, zeros=True)
    given = _NO_VALUES if values is None else values
    _forward(filtered.system, filtered.gains, shared, given, scores, work)
    return scores, work[-1]


@side_by_side
def _forward(lane: Lane, system: System, gains: Gains, rest: Floats, given: Floats, out: Scores, space: Floats) -> None:
    """`space` has the state, and then the misfit."""
    terms, observed, work = in_lanes(system.terms, lane), in_lanes(system.observed, lane), in_lanes(space, lane)
    precision, gain = in_lanes(gains.precision, lane), in_lanes(gains.gain, lane)
    shared, values = in_lanes(rest, lane), in_lanes(given, lane)
    latent, seen = in_lanes(out.latent, lane), in_lanes(out.observed, lane)
    (a, b), delays, (lags, own, slope, mean, totals) = system.persistence, system.delays, layout(system)
    x, has_data = work[:-1], len(values) > 0
    for day in range(len(shared)):
        slot = system.slot[day]
        past = dot(system.weights[system.period[day], slot], x)
        x[slope] *= a
        x[own] = b * x[own] + (1 - b) * x[mean] + x[slope]
        x[slot] = terms[R, day] * past + terms[EXPECTED, day] * (x[own] + shared[day])
        if has_data:
            x[slot] += terms[DRIVE, day]
        latent[INFECTIONS, day], latent[OWN, day] = x[slot], x[own]
        for s in range(len(observed)):
            total, error = totals + 2 * s, totals + 2 * s + 1
            x[error] *= system.fading[s]
            x[total] = observed[s, KEEP, day] * x[total] + observed[s, EXPOSURE, day] * x[error]
            for k in range(delays.shape[1]):
                x[total] += observed[s, WEIGHT, day] * delays[s, k] * x[slot_before(slot, k, lags)]
        for s in range(len(observed)):
            seen[s, REPORT, day] = 0.0
            if gains.reported[s, day]:
                innovation = (values[s, day] if has_data else 0.0) - x[totals + 2 * s]
                seen[s, REPORT, day] = innovation
                work[-1] += innovation * innovation * precision[s, day]
                for i in range(len(x)):
                    x[i] += innovation * gain[s, day, i]


@side_by_side
def _backward(lane: Lane, system: System, gains: Gains, means: bool, out: Scores, space: Floats) -> None:
    terms, observed, r = in_lanes(system.terms, lane), in_lanes(system.observed, lane), in_lanes(space, lane)
    precision, gain = in_lanes(gains.precision, lane), in_lanes(gains.gain, lane)
    with_infections, with_own = in_lanes(gains.with_infections, lane), in_lanes(gains.with_own, lane)
    latent, seen = in_lanes(out.latent, lane), in_lanes(out.observed, lane)
    (a, b), delays, (lags, own, slope, mean, totals) = system.persistence, system.delays, layout(system)
    for day in range(len(with_own) - 1, -1, -1):
        slot = system.slot[day]
        for s in range(len(observed) - 1, -1, -1):
            if gains.reported[s, day]:
                seen[s, REPORT, day] = seen[s, REPORT, day] * precision[s, day] - dot(gain[s, day], r)
                r[totals + 2 * s] += seen[s, REPORT, day]
        if means:
            latent[INFECTIONS, day] += dot(with_infections[day], r)
            latent[OWN, day] += dot(with_own[day], r)
        for s in range(len(observed)):
            total, error = totals + 2 * s, totals + 2 * s + 1
            for k in range(delays.shape[1]):
                r[slot_before(slot, k, lags)] += observed[s, WEIGHT, day] * delays[s, k] * r[total]
            seen[s, ERROR, day] = r[error] + observed[s, EXPOSURE, day] * r[total]
            r[error] = system.fading[s] * seen[s, ERROR, day]
            r[total] *= observed[s, KEEP, day]
        latent[TRANSMISSION, day] = r[slot]
        r[slot] = 0.0
        passed, phi = terms[R, day] * latent[TRANSMISSION, day], system.weights[system.period[day], slot]
        for i in range(lags):
            r[i] += passed * phi[i]
        step = r[own] + terms[EXPECTED, day] * latent[TRANSMISSION, day]
        latent[STEP, day], latent[SLOPE, day], latent[MEAN, day] = step, r[slope] + step, r[mean] + step
        r[own], r[slope], r[mean] = b * step, a * (r[slope] + step), r[mean] + (1 - b) * step
    for s in range(len(observed) if means else 0):
        lasting: Lanes = 0.0
        for day in range(len(with_own)):
            lasting = system.fading[s] * lasting + observed[s, ERROR, day] * seen[s, ERROR, day]
            seen[s, LASTING, day] = lasting


def score_variances(filtered: Filtered, of_own: bool) -> Scores:
    """Each score's variance under the model, and with `of_own` the posterior variance of `own`."""
    out, size = filtered.new_scores(), filtered.system.size
    _score_variances(filtered.system, filtered.gains, of_own, out, allocate(2 + size, size, zeros=True))
    return out


@side_by_side
def _score_variances(lane: Lane, system: System, gains: Gains, of_own: bool, out: Scores, space: Floats) -> None:
    terms, observed, work = in_lanes(system.terms, lane), in_lanes(system.observed, lane), in_lanes(space, lane)
    precision, gain = in_lanes(gains.precision, lane), in_lanes(gains.gain, lane)
    with_own, latent, seen = in_lanes(gains.with_own, lane), in_lanes(out.latent, lane), in_lanes(out.observed, lane)
    (a, b), delays, (lags, own, slope, mean, totals) = system.persistence, system.delays, layout(system)
    old, line, n = work[0], work[1], work[2:]
    for day in range(len(with_own) - 1, -1, -1):
        slot = system.slot[day]
        for s in range(len(observed) - 1, -1, -1):
            seen[s, REPORT, day] = 0.0
            if gains.reported[s, day]:
                total = totals + 2 * s
                multiply(n, gain[s, day], old)
                seen[s, REPORT, day] = precision[s, day] + dot(old, gain[s, day])
                for i in range(len(old)):
                    n[max(i, total), min(i, total)] -= old[i]
                n[total, total] += seen[s, REPORT, day] - old[total]
        if of_own:
            multiply(n, with_own[day], old)
            latent[OWN, day] = with_own[day, own] - dot(old, with_own[day])

        # Backward over `x[i] += factor * x[j]`, N changes as a covariance would over `x[j] += factor * x[i]`.
        for s in range(len(observed)):
            total, error = totals + 2 * s, totals + 2 * s + 1
            for k in range(delays.shape[1]):
                if delays[s, k]:
                    combine(n, slot_before(slot, k, lags), 1.0, observed[s, WEIGHT, day] * delays[s, k], total)
            fading = system.fading[s]
            combine(n, error, fading, fading * observed[s, EXPOSURE, day], total)
            seen[s, ERROR, day] = n[error, error] / (fading * fading)
            scale(n, total, observed[s, KEEP, day])

        latent[TRANSMISSION, day] = n[slot, slot]
        _renewal(system, terms, day, line)
        n[slot, slot] = 0.0
        half = 0.5 * latent[TRANSMISSION, day]
        for i in range(len(old)):
            at = max(i, slot), min(i, slot)
            old[i] = n[at] + half * line[i]
            n[at] = 0.0
        add_both_outers(n, line, old)

        latent[STEP, day] = n[own, own]
        latent[MEAN, day] = n[own, own] + 2.0 * n[mean, own] + n[mean, mean]
        combine(n, mean, 1.0, 1 - b, own)
        combine(n, slope, a, a, own)
        latent[SLOPE, day] = n[slope, slope] / (a * a)
        scale(n, own, b)


@inner
def _prefetch_row(row: Lanes) -> None:
    """The gains of an atlas do not fit in the processor's cache, so they are fetched while other work is done."""
    for i in range(len(row)):
        prefetch(row, i)


@inner
def _renewal(system: System, terms: Lanes, day: int, line: Lanes) -> None:
    """Writes the coefficients of the day's infections on the state. The entries after `own` stay 0."""
    phi = system.weights[system.period[day], system.slot[day]]
    for i in range(len(phi)):
        line[i] = terms[R, day] * phi[i]
    line[len(phi)] = terms[EXPECTED, day]


@inner
def layout(system: System) -> tuple[int, int, int, int, int]:
    """Returns the ring's length, and the indices of `own`, `slope`, `mean` and the first `total`.

    Each series has a `total`, and its `error` just after it.
    """
    lags = system.weights.shape[1]
    return lags, lags, lags + 1, lags + 2, lags + 3


@inner
def slot_before(slot: int, days: int, lags: int) -> int:
    return slot - days if days <= slot else slot - days + lags
