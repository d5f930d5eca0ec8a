"""The Kalman filter and smoother of the linearised renewal equation, compiled by Numba.

For one stretch of one territory, on each day t:

    slope[t]      = a slope[t-1] + noise
    mean[t]       = mean[t-1] + noise                                     which is 0 but for jumps
    own[t]        = mean[t] + b (own[t-1] - mean[t-1]) + slope[t] + noise   the territory's own part of log R
    error[t]      = c error[t-1] + noise                                  a reporting error that lasts some days
    infections[t] = R[t] Σ Φ[k] infections[t-k] + expected[t] (own[t] + shared[t]) + drive[t] + noise
    total[t]      = keep[t] total[t-1] + weight[t] infections[t] + exposure[t] error[t]
    report[t]     = total[t] + noise                                      on the last day of a report

The state is a ring of the last infections, followed by the five other terms. Each line replaces one entry of it, so a
day costs a few passes over the covariance and no product of matrices. The backward pass is the disturbance smoother of
Durbin and Koopman (Time Series Analysis by State Space Methods, 2012, chapter 4), in their symbols r and N.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from sitegen.model.problem import Floats, Indices

# The rows of `System.terms`, and of the smoother's results. Both have an entry per territory and day.
R, EXPECTED, DRIVE, KEEP, WEIGHT, EXPOSURE, VALUE = range(7)
NOISE = 7  # the variances follow, one for each source of noise
SOURCES = 6
SLOPE, STEP, TRANSMISSION, ERROR, REPORT, MEAN = range(SOURCES)
INFECTIONS, OWN, LASTING = range(SOURCES, SOURCES + 3)  # the posterior means, which follow the scores

compiled = njit(cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")


class System(NamedTuple):
    terms: Floats  # the variance of a report is infinite on a day that ends none
    weights: Floats  # Φ, by period, by the slot of the ring that the day overwrites, and by slot
    period: Indices  # of each day
    persistence: tuple[float, float, float]  # a, b and c


class Filtered(NamedTuple):
    """By day of the stretch."""

    precision: Floats  # of the innovation; 0 where no report ends
    gain: Floats
    with_infections: Floats  # the covariance of the predicted state with the day's infections
    with_own: Floats  # and with its `own`


def ring_weights(weights: Floats) -> Floats:
    """From weights by period and delay, the first for one day."""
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
def run_filter(system: System, row: int, start: int, stop: int) -> Filtered:
    """The covariances, which do not depend on the reports."""
    terms, lags = system.terms, system.weights.shape[1]
    a, b, c = system.persistence
    total, own, slope, mean, error, size = lags, lags + 1, lags + 2, lags + 3, lags + 4, lags + 5
    days = stop - start
    precision, gain = np.zeros(days), np.zeros((days, size))
    with_infections, with_own = np.empty((days, size)), np.empty((days, size))
    p, new = np.zeros((size, size)), np.empty(size)
    for at in range(days):
        day, slot = start + at, at % lags
        period = system.period[day]
        for j in range(size):
            p[slope, j] *= a
            p[error, j] *= c
        for j in range(size):
            p[j, slope] *= a
            p[j, error] *= c
        p[slope, slope] += terms[NOISE + SLOPE, row, day]
        p[error, error] += terms[NOISE + ERROR, row, day]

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

        keep, weight, exposure = terms[KEEP, row, day], terms[WEIGHT, row, day], terms[EXPOSURE, row, day]
        for j in range(size):
            new[j] = keep * p[total, j] + weight * p[slot, j] + exposure * p[error, j]
        new[total] = keep * new[total] + weight * new[slot] + exposure * new[error]
        for j in range(size):
            p[total, j] = p[j, total] = new[j]
        for j in range(size):
            with_infections[at, j], with_own[at, j] = p[slot, j], p[own, j]

        if terms[NOISE + REPORT, row, day] < np.inf:
            precision[at] = 1 / (max(new[total], 0) + terms[NOISE + REPORT, row, day])
            root = np.sqrt(precision[at])
            for j in range(size):
                gain[at, j] = new[j] * precision[at]
                new[j] *= root
            for i in range(size):
                factor = new[i]
                for j in range(size):
                    p[i, j] -= factor * new[j]
    return Filtered(precision, gain, with_infections, with_own)


@compiled
def smooth(system: System, row: int, start: int, filtered: Filtered, shared: Floats, out: Floats, means: bool) -> float:
    """Writes to `out` the score of each source of noise, and with `means` those of the infections, `own` and `error`.

    `shared` is the rest of log R, by day of the stretch.
    A score is the slope of the log likelihood in that noise, whose posterior mean is its variance times its score.
    The result is the sum of the squared standardised innovations.
    """
    terms, lags = system.terms, system.weights.shape[1]
    a, b, c = system.persistence
    total, own, slope, mean, error, size = lags, lags + 1, lags + 2, lags + 3, lags + 4, lags + 5
    days, x, misfit = len(filtered.precision), np.zeros(size), 0.0
    for at in range(days):
        day, slot = start + at, at % lags
        period, past = system.period[day], 0.0
        x[slope] *= a
        x[error] *= c
        x[own] = b * x[own] + (1 - b) * x[mean] + x[slope]
        for i in range(lags):
            past += system.weights[period, slot, i] * x[i]
        x[slot] = terms[R, row, day] * past + terms[EXPECTED, row, day] * (x[own] + shared[at])
        x[slot] += terms[DRIVE, row, day]
        x[total] = terms[KEEP, row, day] * x[total] + terms[WEIGHT, row, day] * x[slot]
        x[total] += terms[EXPOSURE, row, day] * x[error]
        out[INFECTIONS, row, day], out[OWN, row, day], out[REPORT, row, day] = x[slot], x[own], 0
        if filtered.precision[at] > 0:
            innovation = terms[VALUE, row, day] - x[total]
            out[REPORT, row, day] = innovation * filtered.precision[at]
            misfit += innovation**2 * filtered.precision[at]
            for j in range(size):
                x[j] += filtered.gain[at, j] * innovation

    r = np.zeros(size)
    for at in range(days - 1, -1, -1):
        day, slot = start + at, at % lags
        period, score, infections, own_part = system.period[day], out[REPORT, row, day], 0.0, 0.0
        for j in range(size):
            score -= filtered.gain[at, j] * r[j]
        r[total] += score
        if means:
            for j in range(size):
                infections += filtered.with_infections[at, j] * r[j]
                own_part += filtered.with_own[at, j] * r[j]
        out[REPORT, row, day] = score
        out[INFECTIONS, row, day] += infections
        out[OWN, row, day] += own_part
        r[slot] += terms[WEIGHT, row, day] * r[total]
        r[error] += terms[EXPOSURE, row, day] * r[total]
        r[total] *= terms[KEEP, row, day]
        score, r[slot] = r[slot], 0
        for i in range(lags):
            r[i] += terms[R, row, day] * score * system.weights[period, slot, i]
        r[own] += terms[EXPECTED, row, day] * score
        r[slope] += r[own]
        out[TRANSMISSION, row, day], out[STEP, row, day] = score, r[own]
        out[SLOPE, row, day], out[ERROR, row, day] = r[slope], r[error]
        out[MEAN, row, day] = r[mean] + r[own]
        r[mean] += (1 - b) * r[own]
        r[own] *= b
        r[slope] *= a
        r[error] *= c
    lasting = 0.0
    for day in range(start, start + days):
        out[LASTING, row, day] = lasting = c * lasting + terms[NOISE + ERROR, row, day] * out[ERROR, row, day]
    return misfit


@compiled
def score_variances(system: System, row: int, start: int, filtered: Filtered, out: Floats) -> None:
    """Writes to `out` the variance that the model expects of each score, then the posterior variance of `own`."""
    terms, lags = system.terms, system.weights.shape[1]
    a, b, c = system.persistence
    total, own, slope, mean, error, size = lags, lags + 1, lags + 2, lags + 3, lags + 4, lags + 5
    n, old, mix = np.zeros((size, size)), np.empty(size), np.zeros(size)
    for at in range(len(filtered.precision) - 1, -1, -1):
        day, slot = start + at, at % lags
        period, information = system.period[day], filtered.precision[at]
        if information > 0:
            for i in range(size):
                product = 0.0
                for j in range(size):
                    product += n[i, j] * filtered.gain[at, j]
                old[i] = product
                information += product * filtered.gain[at, i]
            for j in range(size):
                n[total, j] -= old[j]
            for j in range(size):
                n[j, total] -= old[j]
            n[total, total] += information
        out[REPORT, row, day] = information
        if len(out) > SOURCES:
            variance = filtered.with_own[at, own]
            for i in range(size):
                for j in range(size):
                    variance -= filtered.with_own[at, i] * n[i, j] * filtered.with_own[at, j]
            out[-1, row, day] = variance

        _pass_back(n, total, terms[KEEP, row, day], slot, terms[WEIGHT, row, day], error, terms[EXPOSURE, row, day])
        out[TRANSMISSION, row, day] = information = n[slot, slot]
        for i in range(lags):
            mix[i] = terms[R, row, day] * system.weights[period, slot, i]
        mix[own] = terms[EXPECTED, row, day]
        n[slot, slot] = 0
        for j in range(size):
            old[j] = n[slot, j] + information / 2 * mix[j]
            n[slot, j] = n[j, slot] = 0
        for i in range(size):
            one, other = mix[i], old[i]
            for j in range(size):
                n[i, j] += one * old[j] + other * mix[j]

        out[STEP, row, day] = n[own, own]
        out[MEAN, row, day] = n[own, own] + 2 * n[own, mean] + n[mean, mean]
        _pass_back(n, own, b, mean, 1 - b, slope, 1.0)
        out[SLOPE, row, day], out[ERROR, row, day] = n[slope, slope], n[error, error]
        for j in range(size):
            n[slope, j] *= a
            n[error, j] *= c
        for j in range(size):
            n[j, slope] *= a
            n[j, error] *= c


@compiled
def _pass_back(n: Floats, entry: int, kept: float, one: int, of_one: float, other: int, of_other: float) -> None:
    """N before the line `entry = kept entry + of_one one + of_other other`, from N after it."""
    for j in range(len(n)):
        value = n[entry, j]
        n[one, j] += of_one * value
        n[other, j] += of_other * value
        n[entry, j] = kept * value
    for j in range(len(n)):
        value = n[j, entry]
        n[j, one] += of_one * value
        n[j, other] += of_other * value
        n[j, entry] = kept * value


@compiled
def responses(system: System, row: int, start: int, filtered: Filtered, log_r: Floats, of_own: bool) -> Floats:
    """The effects of several shifts of log R, which are the columns of `log_r`, by day of the stretch.

    The effect is that on the standardised prediction of each report, or else on the posterior mean of `own`.
    """
    terms, lags = system.terms, system.weights.shape[1]
    a, b, c = system.persistence
    total, own, slope, mean, error, size = lags, lags + 1, lags + 2, lags + 3, lags + 4, lags + 5
    days, shifts = log_r.shape
    x, new = np.zeros((size, shifts)), np.empty(shifts)
    predicted, own_part = np.zeros((days, shifts)), np.empty((days, shifts))
    for at in range(days):
        day, slot = start + at, at % lags
        period, expected = system.period[day], terms[EXPECTED, row, day]
        keep, weight, exposure = terms[KEEP, row, day], terms[WEIGHT, row, day], terms[EXPOSURE, row, day]
        for k in range(shifts):
            x[slope, k] *= a
            x[error, k] *= c
            own_part[at, k] = x[own, k] = b * x[own, k] + (1 - b) * x[mean, k] + x[slope, k]
            new[k] = expected * (x[own, k] + log_r[at, k])
        for i in range(lags):
            factor = terms[R, row, day] * system.weights[period, slot, i]
            for k in range(shifts):
                new[k] += factor * x[i, k]
        for k in range(shifts):
            x[slot, k] = new[k]
            x[total, k] = keep * x[total, k] + weight * new[k] + exposure * x[error, k]
        if filtered.precision[at] > 0:
            root = np.sqrt(filtered.precision[at])
            for k in range(shifts):
                new[k] = x[total, k]
                predicted[at, k] = new[k] * root
            for i in range(size):
                factor = filtered.gain[at, i]
                for k in range(shifts):
                    x[i, k] -= factor * new[k]
    if not of_own:
        return predicted

    r = np.zeros((size, shifts))
    for at in range(days - 1, -1, -1):
        day, slot = start + at, at % lags
        period, root = system.period[day], np.sqrt(filtered.precision[at])
        for k in range(shifts):
            new[k] = -root * predicted[at, k]
        for i in range(size):
            for k in range(shifts):
                new[k] -= filtered.gain[at, i] * r[i, k]
        for k in range(shifts):
            r[total, k] += new[k]
        for i in range(size):
            for k in range(shifts):
                own_part[at, k] += filtered.with_own[at, i] * r[i, k]
        for k in range(shifts):
            new[k] = r[slot, k] + terms[WEIGHT, row, day] * r[total, k]
            r[slot, k] = 0
            r[error, k] = c * (r[error, k] + terms[EXPOSURE, row, day] * r[total, k])
            r[total, k] *= terms[KEEP, row, day]
            r[own, k] += terms[EXPECTED, row, day] * new[k]
            r[slope, k] = a * (r[slope, k] + r[own, k])
            r[mean, k] += (1 - b) * r[own, k]
            r[own, k] *= b
        for i in range(lags):
            factor = terms[R, row, day] * system.weights[period, slot, i]
            for k in range(shifts):
                r[i, k] += factor * new[k]
    return own_part
