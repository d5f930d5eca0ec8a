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
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from sitegen.arrays import Floats, Indices

# The rows of `System.terms`, and of `Scores.latent`. Every row has an entry per territory and day.
R, EXPECTED, DRIVE = range(3)
NOISE = 3  # the variances follow, one for each source of noise
SOURCES = 4
SLOPE, STEP, TRANSMISSION, MEAN = range(SOURCES)
INFECTIONS, OWN = SOURCES, SOURCES + 1  # the posterior means, which follow the scores
# Likewise for each series in `System.observed`, whose first rows are its variances, and in `Scores.observed`.
ERROR, REPORT, KEEP, WEIGHT, EXPOSURE, VALUE = range(6)
LASTING = 2  # the posterior mean of `error`

compiled = njit(cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")


class System(NamedTuple):
    terms: Floats
    observed: Floats  # by series; the variance of a report is infinite on a day that ends none
    weights: Floats  # Φ, by period, by the slot of the ring that the day overwrites, and by slot
    period: Indices  # of each day
    persistence: tuple[float, float]  # a and b
    fading: Floats  # c, by series
    delays: Floats  # D, by series and from a delay of 0, for as many days as the ring has slots


class Scores(NamedTuple):
    latent: Floats
    observed: Floats  # by series

    @staticmethod
    def zeros(system: System) -> "Scores":
        shape = system.terms.shape[1:]
        return Scores(np.zeros((OWN + 1, *shape)), np.zeros((len(system.observed), LASTING + 1, *shape)))


class Filtered(NamedTuple):
    """The output of the filter. Each array has a row for each day of the stretch."""

    precision: Floats  # of the innovation, by series; 0 where no report ends
    gain: Floats  # by series
    with_infections: Floats  # the covariance of the predicted state with the day's infections
    with_own: Floats  # its covariance with the day's `own`


def ring_weights(weights: Floats) -> Floats:
    """Rearranges weights by period and delay, from a delay of one day, into the layout of `System.weights`."""
    slot = np.arange(weights.shape[1])
    return np.ascontiguousarray(weights[:, (slot[:, None] - slot - 1) % len(slot)])


@compiled
def infectiousness(system: System, start: int, infections: Floats) -> Floats:
    """Σ Φ[k] infections[t-k], from the infections of a stretch."""
    out, lags = np.zeros(len(infections)), system.weights.shape[1]
    for at in range(len(infections)):
        period, total = system.period[start + at], 0.0
        for slot in range(max(lags - at, 0), lags):
            total += system.weights[period, 0, slot] * infections[at - lags + slot]
        out[at] = total
    return out


@compiled
def _layout(system: System) -> tuple[int, int, int, int, int, int]:
    """Returns the ring's length, the indices of `own`, `slope`, `mean` and the first `total`, and the state's size.

    Each series has a `total`, and its `error` just after it.
    """
    lags = system.weights.shape[1]
    return lags, lags, lags + 1, lags + 2, lags + 3, lags + 3 + 2 * len(system.observed)


@compiled
def run_filter(system: System, row: int, start: int, stop: int) -> Filtered:
    """Runs the filter's covariance recursion, which does not depend on the reported values."""
    terms, observed, delays, series = system.terms, system.observed, system.delays, len(system.observed)
    a, b = system.persistence
    lags, own, slope, mean, totals, size = _layout(system)
    days = stop - start
    precision, gain = np.zeros((days, series)), np.zeros((days, series, size))
    with_infections, with_own = np.empty((days, size)), np.empty((days, size))
    p, new = np.zeros((size, size)), np.empty(size)
    for at in range(days):
        day, slot = start + at, at % lags
        period = system.period[day]
        _scale(p, slope, a)
        p[slope, slope] += terms[NOISE + SLOPE, row, day]

        for j in range(size):
            new[j] = b * p[own, j] + (1 - b) * p[mean, j] + p[slope, j]
        new[own] = b * new[own] + (1 - b) * new[mean] + new[slope] + terms[NOISE + STEP, row, day]
        for j in range(size):
            p[own, j] = p[j, own] = new[j]
        for i in (own, mean):
            for j in (own, mean):
                p[i, j] += terms[NOISE + MEAN, row, day]

        r, expected = terms[R, row, day], terms[EXPECTED, row, day]
        for j in range(size):
            new[j] = expected * p[own, j]
        for i in range(lags):
            factor = r * system.weights[period, slot, i]
            for j in range(size):
                new[j] += factor * p[i, j]
        variance = expected * new[own] + terms[NOISE + TRANSMISSION, row, day]
        for i in range(lags):
            variance += r * system.weights[period, slot, i] * new[i]
        new[slot] = variance
        for j in range(size):
            p[slot, j] = p[j, slot] = new[j]

        for s in range(series):
            total, error = totals + 2 * s, totals + 2 * s + 1
            keep, weight = observed[s, KEEP, row, day], observed[s, WEIGHT, row, day]
            exposure = observed[s, EXPOSURE, row, day]
            _scale(p, error, system.fading[s])
            p[error, error] += observed[s, ERROR, row, day]
            for j in range(size):
                new[j] = keep * p[total, j] + exposure * p[error, j]
            for k in range(lags):
                factor = weight * delays[s, k]
                if factor > 0:
                    for j in range(size):
                        new[j] += factor * p[slot - k if k <= slot else slot - k + lags, j]
            variance = keep * new[total] + exposure * new[error]
            for k in range(lags):
                variance += weight * delays[s, k] * new[slot - k if k <= slot else slot - k + lags]
            new[total] = variance
            for j in range(size):
                p[total, j] = p[j, total] = new[j]
        for j in range(size):
            with_infections[at, j], with_own[at, j] = p[slot, j], p[own, j]

        for s in range(series):
            if observed[s, REPORT, row, day] < np.inf:
                total = totals + 2 * s
                precision[at, s] = 1 / (max(p[total, total], 0) + observed[s, REPORT, row, day])
                root = np.sqrt(precision[at, s])
                for j in range(size):
                    gain[at, s, j] = p[total, j] * precision[at, s]
                    new[j] = p[total, j] * root
                for i in range(size):
                    factor = new[i]
                    for j in range(size):
                        p[i, j] -= factor * new[j]
    return Filtered(precision, gain, with_infections, with_own)


@compiled
def smooth(system: System, row: int, start: int, filtered: Filtered, shared: Floats, out: Scores, means: bool) -> float:
    """Writes each noise's score to `out`, and with `means` the posterior means of infections, `own` and `error`.

    `shared` is the rest of log R, by day of the stretch.
    A score is the gradient of the log likelihood in a noise, whose posterior mean is its variance times its score.
    The result is the sum of the squared standardised innovations.
    """
    terms, observed, delays, series = system.terms, system.observed, system.delays, len(system.observed)
    (a, b), (latent, seen), fading, gain = system.persistence, out, system.fading, filtered.gain
    lags, own, slope, mean, totals, size = _layout(system)
    reach = _reach(delays)
    days, x, misfit = len(filtered.precision), np.zeros(size), 0.0
    for at in range(days):
        day, slot = start + at, at % lags
        period, past = system.period[day], 0.0
        x[slope] *= a
        x[own] = b * x[own] + (1 - b) * x[mean] + x[slope]
        for i in range(lags):
            past += system.weights[period, slot, i] * x[i]
        x[slot] = terms[R, row, day] * past + terms[EXPECTED, row, day] * (x[own] + shared[at])
        x[slot] += terms[DRIVE, row, day]
        latent[INFECTIONS, row, day], latent[OWN, row, day] = x[slot], x[own]
        for s in range(series):
            total, error, delayed = totals + 2 * s, totals + 2 * s + 1, 0.0
            x[error] *= fading[s]
            for k in range(reach):
                delayed += delays[s, k] * x[slot - k if k <= slot else slot - k + lags]
            x[total] = observed[s, KEEP, row, day] * x[total] + observed[s, WEIGHT, row, day] * delayed
            x[total] += observed[s, EXPOSURE, row, day] * x[error]
        for s in range(series):
            seen[s, REPORT, row, day] = 0
            if filtered.precision[at, s] > 0:
                innovation = observed[s, VALUE, row, day] - x[totals + 2 * s]
                seen[s, REPORT, row, day] = innovation * filtered.precision[at, s]
                misfit += innovation**2 * filtered.precision[at, s]
                for j in range(size):
                    x[j] += gain[at, s, j] * innovation

    r = np.zeros(size)
    for at in range(days - 1, -1, -1):
        day, slot = start + at, at % lags
        period, infections, own_part = system.period[day], 0.0, 0.0
        for s in range(series - 1, -1, -1):
            if filtered.precision[at, s] > 0:
                score = seen[s, REPORT, row, day]
                for j in range(size):
                    score -= gain[at, s, j] * r[j]
                r[totals + 2 * s] += score
                seen[s, REPORT, row, day] = score
        if means:
            for j in range(size):
                infections += filtered.with_infections[at, j] * r[j]
                own_part += filtered.with_own[at, j] * r[j]
        latent[INFECTIONS, row, day] += infections
        latent[OWN, row, day] += own_part
        for s in range(series):
            total, error = totals + 2 * s, totals + 2 * s + 1
            for k in range(reach):
                r[slot - k if k <= slot else slot - k + lags] += observed[s, WEIGHT, row, day] * delays[s, k] * r[total]
            r[error] += observed[s, EXPOSURE, row, day] * r[total]
            r[total] *= observed[s, KEEP, row, day]
            seen[s, ERROR, row, day] = r[error]
            r[error] *= fading[s]
        score, r[slot] = r[slot], 0
        for i in range(lags):
            r[i] += terms[R, row, day] * score * system.weights[period, slot, i]
        r[own] += terms[EXPECTED, row, day] * score
        r[slope] += r[own]
        latent[TRANSMISSION, row, day], latent[STEP, row, day] = score, r[own]
        latent[SLOPE, row, day], latent[MEAN, row, day] = r[slope], r[mean] + r[own]
        r[mean] += (1 - b) * r[own]
        r[own] *= b
        r[slope] *= a
    for s in range(series if means else 0):
        lasting = 0.0
        for day in range(start, start + days):
            lasting = fading[s] * lasting + observed[s, ERROR, row, day] * seen[s, ERROR, row, day]
            seen[s, LASTING, row, day] = lasting
    return misfit


@compiled
def score_variances(system: System, row: int, start: int, filtered: Filtered, out: Scores, of_own: bool) -> None:
    """Writes to `out` each score's variance under the model, and with `of_own` the posterior variance of `own`."""
    terms, observed, delays, series = system.terms, system.observed, system.delays, len(system.observed)
    (a, b), (latent, seen), gain = system.persistence, out, filtered.gain
    lags, own, slope, mean, totals, size = _layout(system)
    reach = _reach(delays)
    n, old, mix = np.zeros((size, size)), np.empty(size), np.zeros(size)
    for at in range(len(filtered.precision) - 1, -1, -1):
        day, slot = start + at, at % lags
        for s in range(series - 1, -1, -1):
            total, information = totals + 2 * s, filtered.precision[at, s]
            if information > 0:
                for i in range(size):
                    product = 0.0
                    for j in range(size):
                        product += n[i, j] * gain[at, s, j]
                    old[i] = product
                    information += product * gain[at, s, i]
                for j in range(size):
                    n[total, j] -= old[j]
                for j in range(size):
                    n[j, total] -= old[j]
                n[total, total] += information
            seen[s, REPORT, row, day] = information
        if of_own:
            variance = filtered.with_own[at, own]
            for i in range(size):
                for j in range(size):
                    variance -= filtered.with_own[at, i] * n[i, j] * filtered.with_own[at, j]
            latent[OWN, row, day] = variance

        for s in range(series):
            total, error = totals + 2 * s, totals + 2 * s + 1
            for k in range(reach):
                factor = observed[s, WEIGHT, row, day] * delays[s, k]
                if factor > 0:
                    _pass_back(n, total, slot - k if k <= slot else slot - k + lags, factor)
            _pass_back(n, total, error, observed[s, EXPOSURE, row, day])
            _scale(n, total, observed[s, KEEP, row, day])
            seen[s, ERROR, row, day] = n[error, error]
            _scale(n, error, system.fading[s])

        latent[TRANSMISSION, row, day] = information = n[slot, slot]
        for i in range(lags):
            mix[i] = terms[R, row, day] * system.weights[system.period[day], slot, i]
        mix[own] = terms[EXPECTED, row, day]
        n[slot, slot] = 0
        for j in range(size):
            old[j] = n[slot, j] + information / 2 * mix[j]
            n[slot, j] = n[j, slot] = 0
        for i in range(size):
            one, other = mix[i], old[i]
            for j in range(size):
                n[i, j] += one * old[j] + other * mix[j]

        latent[STEP, row, day] = n[own, own]
        latent[MEAN, row, day] = n[own, own] + 2 * n[own, mean] + n[mean, mean]
        _pass_back(n, own, mean, 1 - b)
        _pass_back(n, own, slope, 1.0)
        _scale(n, own, b)
        latent[SLOPE, row, day] = n[slope, slope]
        _scale(n, slope, a)


@compiled
def _reach(delays: Floats) -> int:
    """How many days the longest delay spans."""
    return int(np.flatnonzero(delays.sum(axis=0))[-1]) + 1


@compiled
def _scale(matrix: Floats, entry: int, factor: float) -> None:
    """Scales a row and its column, which carries the covariance forward, or N backward, over `entry *= factor`."""
    if factor != 1:
        for j in range(len(matrix)):
            matrix[entry, j] *= factor
        for j in range(len(matrix)):
            matrix[j, entry] *= factor


@compiled
def _pass_back(n: Floats, entry: int, source: int, factor: float) -> None:
    """Carries N backward over the state update `entry += factor * source`."""
    for j in range(len(n)):
        n[source, j] += factor * n[entry, j]
    for j in range(len(n)):
        n[j, source] += factor * n[j, entry]


@compiled
def responses(system: System, row: int, start: int, filtered: Filtered, log_r: Floats, of_own: bool) -> Floats:
    """The effects of several shifts of log R, which are the columns of `log_r`, by day of the stretch.

    The effect is that on the posterior mean of `own`, or else on the standardised prediction of each report. The second
    has a row for each day and series.
    """
    terms, observed, delays, series = system.terms, system.observed, system.delays, len(system.observed)
    (a, b), fading, gain = system.persistence, system.fading, filtered.gain
    lags, own, slope, mean, totals, size = _layout(system)
    reach, (days, shifts) = _reach(delays), log_r.shape
    x, new = np.zeros((size, shifts)), np.empty(shifts)
    predicted, own_part = np.zeros((days * series, shifts)), np.empty((days, shifts))
    for at in range(days):
        day, slot = start + at, at % lags
        period, expected = system.period[day], terms[EXPECTED, row, day]
        for k in range(shifts):
            x[slope, k] *= a
            own_part[at, k] = x[own, k] = b * x[own, k] + (1 - b) * x[mean, k] + x[slope, k]
            new[k] = expected * (x[own, k] + log_r[at, k])
        for i in range(lags):
            factor = terms[R, row, day] * system.weights[period, slot, i]
            for k in range(shifts):
                new[k] += factor * x[i, k]
        for k in range(shifts):
            x[slot, k] = new[k]
        for s in range(series):
            total, error = totals + 2 * s, totals + 2 * s + 1
            keep, exposure, c = observed[s, KEEP, row, day], observed[s, EXPOSURE, row, day], fading[s]
            for k in range(shifts):
                x[error, k] *= c
                new[k] = keep * x[total, k] + exposure * x[error, k]
            for lag in range(reach):
                factor = observed[s, WEIGHT, row, day] * delays[s, lag]
                if factor > 0:
                    i = slot - lag if lag <= slot else slot - lag + lags
                    for k in range(shifts):
                        new[k] += factor * x[i, k]
            for k in range(shifts):
                x[total, k] = new[k]
        for s in range(series):
            if filtered.precision[at, s] > 0:
                root = np.sqrt(filtered.precision[at, s])
                for k in range(shifts):
                    new[k] = x[totals + 2 * s, k]
                    predicted[at * series + s, k] = new[k] * root
                for i in range(size):
                    factor = gain[at, s, i]
                    for k in range(shifts):
                        x[i, k] -= factor * new[k]
    if not of_own:
        return predicted

    r = np.zeros((size, shifts))
    for at in range(days - 1, -1, -1):
        day, slot = start + at, at % lags
        for s in range(series - 1, -1, -1):
            root = np.sqrt(filtered.precision[at, s])
            if root > 0:
                for k in range(shifts):
                    new[k] = -root * predicted[at * series + s, k]
                for i in range(size):
                    for k in range(shifts):
                        new[k] -= gain[at, s, i] * r[i, k]
                for k in range(shifts):
                    r[totals + 2 * s, k] += new[k]
        for i in range(size):
            for k in range(shifts):
                own_part[at, k] += filtered.with_own[at, i] * r[i, k]
        for s in range(series):
            total, error = totals + 2 * s, totals + 2 * s + 1
            for lag in range(reach):
                factor = observed[s, WEIGHT, row, day] * delays[s, lag]
                if factor > 0:
                    i = slot - lag if lag <= slot else slot - lag + lags
                    for k in range(shifts):
                        r[i, k] += factor * r[total, k]
            for k in range(shifts):
                r[error, k] = fading[s] * (r[error, k] + observed[s, EXPOSURE, row, day] * r[total, k])
                r[total, k] *= observed[s, KEEP, row, day]
        for k in range(shifts):
            new[k], r[slot, k] = r[slot, k], 0
            r[own, k] += terms[EXPECTED, row, day] * new[k]
            r[slope, k] = a * (r[slope, k] + r[own, k])
            r[mean, k] += (1 - b) * r[own, k]
            r[own, k] *= b
        for i in range(lags):
            factor = terms[R, row, day] * system.weights[system.period[day], slot, i]
            for k in range(shifts):
                r[i, k] += factor * new[k]
    return own_part
