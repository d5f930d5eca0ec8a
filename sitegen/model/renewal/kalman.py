"""The Kalman filter and smoother of the linearised renewal equation, compiled by Numba.

For one stretch of one territory, on each tick t:

    slope[t]      = a slope[t-1] + noise
    mean[t]       = mean[t-1] + noise                                     which is 0 but for jumps
    own[t]        = mean[t] + b (own[t-1] - mean[t-1]) + slope[t] + noise   the territory's own part of log R
    infections[t] = R[t] Σ Φ[k] infections[t-k] + expected[t] (own[t] + shared[t]) + drive[t] + noise

and then for each series that is observed, with its delay D:

    error[t]      = c error[t-1] + noise          a reporting error that fades, or a ratio to infections that drifts
    total[t]      = keep[t] total[t-1] + weight[t] Σ D[k] infections[t-k] + exposure[t] error[t]
    report[t]     = total[t] + noise              on the last tick of a report

The state is a ring of the last infections, followed by the other terms. Each line replaces one entry of it, so a
tick costs a few passes over the covariance and no product of matrices. The backward pass is the disturbance smoother of
Durbin and Koopman (Time Series Analysis by State Space Methods, 2012, chapter 4), in their symbols r and N.

A `Batch` of stretches runs at once, each in one of the `lanes`. Outside its stretch a lane has no noise, no
transmission and no report, so its state is still 0 when the stretch starts.
"""

from typing import NamedTuple

import numpy as np

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.basics.compiled import inner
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

# The rows of `System.terms`, and of `Scores.latent`. Every row has an entry per territory and tick.
R, EXPECTED, DRIVE = range(3)
NOISE = 3  # the variances follow, one for each source of noise
SOURCES = 4
SLOPE, STEP, TRANSMISSION, MEAN = range(SOURCES)
INFECTIONS, OWN = SOURCES, SOURCES + 1  # the posterior means, which follow the scores
# Likewise for each series in `System.observed`, whose first rows are its variances, and in `Scores.observed`.
ERROR, REPORT, KEEP, WEIGHT, EXPOSURE, VALUE = range(6)
LASTING = 2  # the posterior mean of `error`
_NO_VALUES = allocate(0, 0, 0)


class System(NamedTuple):
    terms: Floats
    observed: Floats  # by series; the variance of a report is infinite on a tick that ends none
    weights: Floats  # Φ, by period, by the slot of the ring that the tick overwrites, and by slot
    period: Indices  # of each tick
    slot: Indices  # the one that each tick overwrites
    persistence: tuple[float, float]  # a and b
    fading: Floats  # c, by series and territory
    delays: Floats  # D, by series and from a delay of 0, for no more ticks than the ring has slots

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
    """The output of the filter, by tick of the batch."""

    reported: Flags  # by series: whether a report ends in any lane. If none does, the precision and gain are not used
    precision: Floats  # of the innovation, by series; 0 in a lane where no report ends
    gain: Floats  # by series
    with_infections: Floats  # the covariance of the predicted state with the tick's infections
    with_own: Floats  # its covariance with the tick's `own`


class Filtered(NamedTuple):
    batch: Batch
    system: System  # packed for the batch
    gains: Gains
    finite: list[bool]  # for each stretch, False if its covariance has overflowed

    def new_scores(self, *runs: int) -> Scores:
        ticks, series = self.batch.length, len(self.system.observed)
        return Scores(allocate(*runs, OWN + 1, ticks), allocate(*runs, series, LASTING + 1, ticks))


def ring_weights(weights: Floats) -> Floats:
    """Rearranges weights by period and delay, from a delay of one tick, into the layout of `System.weights`."""
    slot = np.arange(weights.shape[1])
    return np.ascontiguousarray(weights[:, (slot[:, None] - slot - 1) % len(slot)])


def run_filter(system: System, batch: Batch) -> Filtered:
    """Runs the filter's covariance recursion, which does not depend on the reported values."""
    observed, ticks, fading = batch.pack(system.observed), batch.ticks, copied(system.fading[:, batch.rows])
    variance = observed[:, REPORT]
    variance[variance == 0] = np.inf  # outside the stretches
    packed = system._replace(observed=observed, period=system.period[ticks], slot=system.slot[ticks], fading=fading)
    return _filtered(batch, packed._replace(terms=batch.pack(system.terms)), (variance < np.inf) @ np.ones(LANES) > 0)


def refiltered(filtered: Filtered, terms: Floats) -> Filtered:
    """The filter of the same reports, with other `terms`, which are packed."""
    return _filtered(filtered.batch, filtered.system._replace(terms=terms), filtered.gains.reported)


def copied(packed: Floats) -> Floats:
    out = allocate(*packed.shape[:-1])
    out[:] = packed
    return out


def _filtered(batch: Batch, system: System, reported: Flags) -> Filtered:
    size = system.size
    gains = Gains(
        reported, allocate(*reported.shape), allocate(*reported.shape, size), *allocate(2, batch.length, size)
    )
    _run_filter(system, gains, allocate(2 + size, size, zeros=True))
    finite = (
        np.abs(gains.with_own[(batch.stops - batch.ticks.start - 1).clip(0), :, np.arange(LANES)]).max(axis=1) < 1e100
    )
    return Filtered(batch, system, gains, finite[: len(batch.stretches)].tolist())


@side_by_side
def _run_filter(lane: Lane, system: System, gains: Gains, space: Floats) -> None:
    terms, observed, work = in_lanes(system.terms, lane), in_lanes(system.observed, lane), in_lanes(space, lane)
    precision, gain = in_lanes(gains.precision, lane), in_lanes(gains.gain, lane)
    with_infections, with_own = in_lanes(gains.with_infections, lane), in_lanes(gains.with_own, lane)
    (a, b), delays, (lags, own, slope, mean, totals) = system.persistence, system.delays, layout(system)
    fading = in_lanes(system.fading, lane)
    line, new, p = work[0], work[1], work[2:]
    for tick in range(len(with_own)):
        slot, next_tick = system.slot[tick], min(tick + 1, len(with_own) - 1)
        _prefetch_row(with_infections[next_tick])
        scale(p, slope, a)
        p[slope, slope] += terms[NOISE + SLOPE, tick]
        combine(p, own, b, 1 - b, mean)
        combine(p, own, 1.0, 1.0, slope)
        jump = terms[NOISE + MEAN, tick]
        p[own, own] += terms[NOISE + STEP, tick] + jump
        p[mean, mean] += jump
        p[mean, own] += jump

        _renewal(system, terms, tick, line)
        _prefetch_row(with_own[next_tick])
        multiply(p, line, new)
        new[slot] = dot(line, new) + terms[NOISE + TRANSMISSION, tick]
        set_row(p, slot, new)

        for s in range(len(observed)):
            total, error = totals + 2 * s, totals + 2 * s + 1
            scale(p, error, fading[s])
            p[error, error] += observed[s, ERROR, tick]
            combine(p, total, observed[s, KEEP, tick], observed[s, EXPOSURE, tick], error)
            for k in range(delays.shape[1]):
                if delays[s, k]:
                    combine(p, total, 1.0, observed[s, WEIGHT, tick] * delays[s, k], slot_before(slot, k, lags))
        get_row(p, slot, with_infections[tick])
        get_row(p, own, with_own[tick])

        for s in range(len(observed)):
            if gains.reported[s, tick]:
                total = totals + 2 * s
                inverse = 1.0 / (positive(p[total, total]) + observed[s, REPORT, tick])
                precision[s, tick] = inverse
                get_row(p, total, new)
                for i in range(len(new)):
                    gain[s, tick, i] = inverse * new[i]
                _prefetch_row(gain[s, next_tick])
                subtract_outer(p, gain[s, tick], new)


def smooth(
    filtered: Filtered, shared: Floats, values: Floats | None, means: bool, driven: bool = True
) -> tuple[Scores, Floats]:
    """Returns each noise's score, and with `means` the posterior means of infections, `own` and `error`.

    A score is the gradient of the log likelihood in a noise, whose posterior mean is its variance times its score.
    The arguments and the second result are those of `predict`.
    """
    scores, misfit = predict(filtered, shared, values, driven)
    go_back(filtered, scores, means)
    return scores, misfit


def go_back(filtered: Filtered, scores: Scores, means: bool) -> None:
    """The backward pass, which turns the results of `predict` into those of `smooth`."""
    runs = _by_run(scores)
    _backward(
        filtered.system, filtered.gains, means, runs, allocate(len(runs.latent), filtered.system.size, zeros=True)
    )


def _by_run(scores: Scores) -> Scores:
    return scores if scores.latent.ndim > 3 else Scores(scores.latent[None], scores.observed[None])


def predict(filtered: Filtered, shared: Floats, values: Floats | None, driven: bool = True) -> tuple[Scores, Floats]:
    """Runs the filter's recursion for the mean. `shared` is the rest of log R, and `values` has each series' reports.

    It returns the predictions of infections and `own`, with the innovations as the rows `REPORT`, and each lane's sum
    of squared standardised innovations. Unless it is `driven`, the results are the effects of those two arguments.
    With a further first axis, they make several runs.
    """
    runs = shared.shape[:-2]
    scores, work = filtered.new_scores(*runs), allocate(*runs or [1], filtered.system.size + 1, zeros=True)
    given = _NO_VALUES if values is None else values.reshape(-1, *values.shape[-3:])
    _forward(
        filtered.system, filtered.gains, shared.reshape(-1, *shared.shape[-2:]), given, driven, _by_run(scores), work
    )
    return scores, work[:, -1].reshape(*runs, LANES)


@side_by_side
def _forward(
    lane: Lane, system: System, gains: Gains, rest: Floats, given: Floats, driven: bool, out: Scores, space: Floats
) -> None:
    """For each run, `space` has the state and then the misfit."""
    terms, observed, work = in_lanes(system.terms, lane), in_lanes(system.observed, lane), in_lanes(space, lane)
    precision, gain = in_lanes(gains.precision, lane), in_lanes(gains.gain, lane)
    shared, values, fading = in_lanes(rest, lane), in_lanes(given, lane), in_lanes(system.fading, lane)
    latents, seens = in_lanes(out.latent, lane), in_lanes(out.observed, lane)
    (a, b), delays, (lags, own, slope, mean, totals) = system.persistence, system.delays, layout(system)
    for run in range(len(shared)):
        x, latent, seen = work[run][:-1], latents[run], seens[run]
        for tick in range(shared.shape[1]):
            slot = system.slot[tick]
            past = dot(system.weights[system.period[tick], slot], x)
            x[slope] *= a
            x[own] = b * x[own] + (1 - b) * x[mean] + x[slope]
            x[slot] = terms[R, tick] * past + terms[EXPECTED, tick] * (x[own] + shared[run, tick])
            if driven:
                x[slot] += terms[DRIVE, tick]
            latent[INFECTIONS, tick], latent[OWN, tick] = x[slot], x[own]
            for s in range(len(observed)):
                total, error = totals + 2 * s, totals + 2 * s + 1
                x[error] *= fading[s]
                x[total] = observed[s, KEEP, tick] * x[total] + observed[s, EXPOSURE, tick] * x[error]
                for k in range(delays.shape[1]):
                    x[total] += observed[s, WEIGHT, tick] * delays[s, k] * x[slot_before(slot, k, lags)]
            for s in range(len(observed)):
                seen[s, REPORT, tick] = 0.0
                if gains.reported[s, tick]:
                    innovation = (values[run, s, tick] if len(values) else 0.0) - x[totals + 2 * s]
                    seen[s, REPORT, tick] = innovation
                    work[run, -1] += innovation * innovation * precision[s, tick]
                    for i in range(len(x)):
                        x[i] += innovation * gain[s, tick, i]


@side_by_side
def _backward(lane: Lane, system: System, gains: Gains, means: bool, out: Scores, space: Floats) -> None:
    terms, observed, work = in_lanes(system.terms, lane), in_lanes(system.observed, lane), in_lanes(space, lane)
    precision, gain = in_lanes(gains.precision, lane), in_lanes(gains.gain, lane)
    with_infections, with_own = in_lanes(gains.with_infections, lane), in_lanes(gains.with_own, lane)
    latents, seens = in_lanes(out.latent, lane), in_lanes(out.observed, lane)
    (a, b), delays, (lags, own, slope, mean, totals) = system.persistence, system.delays, layout(system)
    fading = in_lanes(system.fading, lane)
    for run in range(len(work)):
        r, latent, seen = work[run], latents[run], seens[run]
        for tick in range(len(with_own) - 1, -1, -1):
            slot = system.slot[tick]
            for s in range(len(observed) - 1, -1, -1):
                if gains.reported[s, tick]:
                    seen[s, REPORT, tick] = seen[s, REPORT, tick] * precision[s, tick] - dot(gain[s, tick], r)
                    r[totals + 2 * s] += seen[s, REPORT, tick]
            if means:
                latent[INFECTIONS, tick] += dot(with_infections[tick], r)
                latent[OWN, tick] += dot(with_own[tick], r)
            for s in range(len(observed)):
                total, error = totals + 2 * s, totals + 2 * s + 1
                for k in range(delays.shape[1]):
                    r[slot_before(slot, k, lags)] += observed[s, WEIGHT, tick] * delays[s, k] * r[total]
                seen[s, ERROR, tick] = r[error] + observed[s, EXPOSURE, tick] * r[total]
                r[error] = fading[s] * seen[s, ERROR, tick]
                r[total] *= observed[s, KEEP, tick]
            latent[TRANSMISSION, tick] = r[slot]
            r[slot] = 0.0
            passed, phi = terms[R, tick] * latent[TRANSMISSION, tick], system.weights[system.period[tick], slot]
            for i in range(lags):
                r[i] += passed * phi[i]
            step = r[own] + terms[EXPECTED, tick] * latent[TRANSMISSION, tick]
            latent[STEP, tick], latent[SLOPE, tick], latent[MEAN, tick] = step, r[slope] + step, r[mean] + step
            r[own], r[slope], r[mean] = b * step, a * (r[slope] + step), r[mean] + (1 - b) * step
        for s in range(len(observed) if means else 0):
            lasting: Lanes = 0.0
            for tick in range(len(with_own)):
                lasting = fading[s] * lasting + observed[s, ERROR, tick] * seen[s, ERROR, tick]
                seen[s, LASTING, tick] = lasting


def score_variances(filtered: Filtered) -> Scores:
    """Each score's variance under the model, and the posterior variance of `own`."""
    out, size = filtered.new_scores(), filtered.system.size
    _score_variances(filtered.system, filtered.gains, out, allocate(2 + size, size, zeros=True))
    return out


@side_by_side
def _score_variances(lane: Lane, system: System, gains: Gains, out: Scores, space: Floats) -> None:
    terms, observed, work = in_lanes(system.terms, lane), in_lanes(system.observed, lane), in_lanes(space, lane)
    precision, gain = in_lanes(gains.precision, lane), in_lanes(gains.gain, lane)
    with_own, latent, seen = in_lanes(gains.with_own, lane), in_lanes(out.latent, lane), in_lanes(out.observed, lane)
    (a, b), delays, (lags, own, slope, mean, totals) = system.persistence, system.delays, layout(system)
    old, line, n, fadings = work[0], work[1], work[2:], in_lanes(system.fading, lane)
    for tick in range(len(with_own) - 1, -1, -1):
        slot = system.slot[tick]
        for s in range(len(observed) - 1, -1, -1):
            seen[s, REPORT, tick] = 0.0
            if gains.reported[s, tick]:
                total = totals + 2 * s
                multiply(n, gain[s, tick], old)
                seen[s, REPORT, tick] = precision[s, tick] + dot(old, gain[s, tick])
                for i in range(len(old)):
                    n[max(i, total), min(i, total)] -= old[i]
                n[total, total] += seen[s, REPORT, tick] - old[total]
        multiply(n, with_own[tick], old)
        latent[OWN, tick] = with_own[tick, own] - dot(old, with_own[tick])

        # Backward over `x[i] += factor * x[j]`, N changes as a covariance would over `x[j] += factor * x[i]`.
        for s in range(len(observed)):
            total, error = totals + 2 * s, totals + 2 * s + 1
            for k in range(delays.shape[1]):
                if delays[s, k]:
                    combine(n, slot_before(slot, k, lags), 1.0, observed[s, WEIGHT, tick] * delays[s, k], total)
            fading = fadings[s]
            combine(n, error, fading, fading * observed[s, EXPOSURE, tick], total)
            seen[s, ERROR, tick] = n[error, error] / (fading * fading)
            scale(n, total, observed[s, KEEP, tick])

        latent[TRANSMISSION, tick] = n[slot, slot]
        _renewal(system, terms, tick, line)
        n[slot, slot] = 0.0
        half = 0.5 * latent[TRANSMISSION, tick]
        for i in range(len(old)):
            at = max(i, slot), min(i, slot)
            old[i] = n[at] + half * line[i]
            n[at] = 0.0
        add_both_outers(n, line, old)

        latent[STEP, tick] = n[own, own]
        latent[MEAN, tick] = n[own, own] + 2.0 * n[mean, own] + n[mean, mean]
        combine(n, mean, 1.0, 1 - b, own)
        combine(n, slope, a, a, own)
        latent[SLOPE, tick] = n[slope, slope] / (a * a)
        scale(n, own, b)


@inner
def _prefetch_row(row: Lanes) -> None:
    """The gains of an atlas do not fit in the processor's cache, so they are fetched while other work is done."""
    for i in range(len(row)):
        prefetch(row, i)


@inner
def _renewal(system: System, terms: Lanes, tick: int, line: Lanes) -> None:
    """Writes the coefficients of the tick's infections on the state. The entries after `own` stay 0."""
    phi = system.weights[system.period[tick], system.slot[tick]]
    for i in range(len(phi)):
        line[i] = terms[R, tick] * phi[i]
    line[len(phi)] = terms[EXPECTED, tick]


@inner
def layout(system: System) -> tuple[int, int, int, int, int]:
    """Returns the ring's length, and the indices of `own`, `slope`, `mean` and the first `total`.

    Each series has a `total`, and its `error` just after it.
    """
    lags = system.weights.shape[1]
    return lags, lags, lags + 1, lags + 2, lags + 3


@inner
def slot_before(slot: int, ticks: int, lags: int) -> int:
    return slot - ticks if ticks <= slot else slot - ticks + lags
