"""The paper's functional, fed with cleaned counts and a scale and an outlier price for each day."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from sitegen.model import intervals
from sitegen.model.problem import Flags, Floats, Problem
from sitegen.model.reporting import daily_cases
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.series import Fit, Series, Status
from sitegen.model.settings import Settings
from sitegen.model.solvers import solve
from sitegen.model.status import PROVISIONAL_DAYS, status_of, trailing_sum

LAMBDA_TIME, LAMBDA_SPACE = 60.0, 1.0
OUTLIER_DEVIATIONS = 2.5  # λO is this many times the relative noise of a report
NOISE_POWER = 0.5  # 0 weighs a day by its exact likelihood; more smooths noisy series less than that would
ANCHOR_DAYS, ANCHOR_SD, ANCHOR_PERSISTENCE = 7, 0.15, 0.7
WIDEST_INTERVAL = 2.0
TOLERANCE = 1e-6
END=0.0
DAMP=(7,0.0)


def adaptive(series: Series, settings: Settings) -> Fit:
    serial_interval, days = settings.serial_interval, series.counts.shape[1] * series.step
    rows = [daily_cases(counts, series.step, series.carried) for counts in series.counts]

    def stacked(name: str) -> Floats:
        """With room after the last day for the anchor."""
        return np.pad([getattr(row, name) for row in rows], ((0, 0), (0, ANCHOR_DAYS)), mode="edge")

    cases, span, noise = stacked("cases"), stacked("span"), stacked("noise")
    observed, reported = stacked("observed") > 0, stacked("reported") > 0
    observed[:, days:] = reported[:, days:] = False
    infectiousness = serial_interval.infectiousness(cases)
    known_past = serial_interval.infectiousness(1.0 * reported) * serial_interval.share_seen(cases.shape[1])
    infectiousness = _with_past(cases, observed, serial_interval)
    used = observed & (known_past > 0.2) & (infectiousness > 0.1)

    level = np.maximum((uniform_filter1d(cases, 7, axis=1, mode="nearest") + infectiousness) / 2, 0.5)
    dispersion = 1 + noise**2 * span * level  # a day's variance over Poisson's
    relative_noise = np.sqrt(dispersion / level)
    scale = dispersion * (0.15 / relative_noise) ** NOISE_POWER
    z, a = used * cases / scale, used * infectiousness / scale
    lambda_outlier = OUTLIER_DEVIATIONS * relative_noise / np.sqrt(span)
    if settings.lambda_outlier is not None:
        lambda_outlier[:] = settings.lambda_outlier

    row = np.flatnonzero(used.any(axis=1))
    last = np.where(used, np.arange(used.shape[1]), 0).max(axis=1)[row]
    recent = (trailing_sum(used * cases, 7)[row, last] + 3) / (trailing_sum(used * infectiousness, 7)[row, last] + 3)
    anchor = recent**ANCHOR_PERSISTENCE
    at = row, last + ANCHOR_DAYS
    a[at] = 1 / (anchor * ANCHOR_SD**2)
    z[at] = anchor * a[at]
    lambda_outlier[at] = np.inf

    lambda_time, lambda_space = settings.penalties(LAMBDA_TIME, LAMBDA_SPACE)
    problem = Problem(z, a, np.zeros_like(used), lambda_time, lambda_outlier, lambda_space, series.edges)
    solution = solve(problem, settings, TOLERANCE)
    r = solution.r
    if DAMP[1]:
        r=r.copy();k=np.zeros_like(r);k[row]=np.clip((np.arange(r.shape[1])-last[:,None]+DAMP[0])/DAMP[0],0,1)
        r=np.maximum(r-np.cumsum(np.diff(r,axis=1,prepend=r[:,:1])*k*DAMP[1],axis=1),0)

    information = used * infectiousness / (dispersion * np.maximum(r, 0.3))
    information[at] = END / ANCHOR_SD**2
    lower, upper, p_growing = intervals.interval(r, intervals.deviation(r, information, problem))

    last_span = np.ones((len(r), 1))
    last_span[row, 0] = span[row, last]
    status = status_of(cases * reported, reported, PROVISIONAL_DAYS + last_span - 1)
    status[reported & ((known_past < 0.5) | (upper - lower > WIDEST_INTERVAL*np.maximum(r,1)))] = Status.TOO_FEW_CASES

    def shown(values: Floats) -> Floats:
        return np.where(status <= Status.PROVISIONAL, values, np.nan)[:, :days]

    denoised = np.maximum(cases - used * scale * solution.outliers, 0)
    return Fit(shown(r), denoised[:, :days], status[:, :days], (shown(lower), shown(upper), shown(p_growing)), solution.convergence)


def _with_past(cases: Floats, observed: Flags, serial_interval: SerialInterval) -> Floats:
    """ΦZ, where the time before the first report continues the growth of the first two weeks."""
    memory = len(serial_interval.weights)
    extended = np.pad(cases, ((0, 0), (memory, 0)))
    for row, first in enumerate(observed.argmax(axis=1)):
        known = cases[row, first : first + 14][: observed[row].sum()]
        half = len(known) // 2
        if half:
            early, late = known[:half].mean(), known[half : 2 * half].mean()
            growth = np.clip(np.log((late + 1) / (early + 1)) / half, -0.1, 0.4)
            start = early / np.exp(growth * np.arange(half)).mean()
            extended[row, first : first + memory] = start * np.exp(growth * np.arange(-memory, 0))
    return serial_interval.infectiousness(extended)[:, memory:]
