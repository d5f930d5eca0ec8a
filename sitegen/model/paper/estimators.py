"""The paper's estimator with the paper's settings, and its two-step forerunner."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.face_value import daily_counts
from sitegen.model.paper.functional import Problem
from sitegen.model.paper.solvers import solve
from sitegen.model.series import Fit, Series
from sitegen.model.settings import Settings
from sitegen.model.status import PROVISIONAL_DAYS, status_of

LAMBDA_TIME, LAMBDA_SPACE, LAMBDA_OUTLIER = 3.5, 0.002, 0.025


def paper(series: Series, settings: Settings) -> Fit:
    counts, reported = daily_counts(series)
    return _fit(counts, reported, series, settings, settings.lambda_outlier or LAMBDA_OUTLIER)


def two_step(series: Series, settings: Settings) -> Fit:
    counts, reported = daily_counts(series)
    return _fit(median_filtered(counts), reported, series, settings, settings.lambda_outlier or math.inf)


def median_filtered(counts: Floats) -> Floats:
    """A count more than 2.5 standard deviations from the median of its 7 days becomes that median."""
    windows = sliding_window_view(np.pad(counts, ((0, 0), (3, 3)), constant_values=np.nan), 7, axis=1)
    median = np.median(windows, axis=2)
    ends = np.isnan(median).any(axis=0)
    median[:, ends] = np.nanmedian(windows[:, ends], axis=2)
    return np.where(np.abs(counts - median) > 2.5 * np.nanstd(windows, axis=2), median, counts)


def scaled_problem(
    counts: Floats, reported: Flags, edges: Indices, settings: Settings, lambda_outlier: float = LAMBDA_OUTLIER
) -> tuple[Problem, Floats]:
    """Returns the problem for every day but the first, and σ, by which each territory's counts are divided."""
    z, a, seen = counts[:, 1:], settings.serial_interval.infectiousness(counts)[:, 1:], reported[:, 1:]
    sigma = z.std(axis=1, keepdims=True)
    level = z.mean(axis=1, keepdims=True)
    sigma = np.where(sigma > 1e-9 * level, sigma, np.where(level > 0, level, 1))  # constant counts have no σ
    used = seen & (a > 0) if math.isinf(lambda_outlier) else seen  # without O, cases need infectiousness
    lambda_time, lambda_space = settings.penalties(LAMBDA_TIME, LAMBDA_SPACE)
    problem = Problem(
        z=used * z / sigma,
        a=used * a / sigma,
        pinned=seen & (z == 0) & (a == 0),
        lambda_time=lambda_time,
        lambda_outlier=np.full(z.shape, lambda_outlier),
        lambda_space=lambda_space,
        edges=edges,
    )
    return problem, sigma


def _fit(counts: Floats, reported: Flags, series: Series, settings: Settings, lambda_outlier: float) -> Fit:
    r, denoised = np.full_like(counts, np.nan), counts.copy()
    status = status_of(counts, reported, PROVISIONAL_DAYS + series.step - 1)
    if counts.shape[1] < 2:
        return Fit(r, denoised, status)
    problem, sigma = scaled_problem(counts, reported, series.edges, settings, lambda_outlier)
    solution = solve(problem, settings, series.ids)
    r[:, 1:] = solution.r
    denoised[:, 1:] -= sigma * solution.outliers
    between_reports = (
        np.maximum.accumulate(reported, axis=1) & np.maximum.accumulate(reported[:, ::-1], axis=1)[:, ::-1]
    )
    r[~between_reports | ~counts.any(axis=1, keepdims=True)] = np.nan
    return Fit(r, denoised, status, convergence=solution.convergence)
