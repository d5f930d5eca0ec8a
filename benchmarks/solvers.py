"""`sitegen.estimate` against its peers, on the same functional and to the same gap."""

import subprocess
import sys
import time
import warnings
from functools import partial
from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
from scipy.linalg import cholesky_banded

from benchmarks.measuring import PAIRS, RELEASE_NAME, Rows, dataset, released, seconds
from sitegen import estimate
from sitegen.model.face_value import daily_counts
from sitegen.model.methods import PAPER
from sitegen.model.paper.estimators import scaled_problem
from sitegen.model.paper.functional import Problem
from sitegen.model.paper.solvers import chambolle_pock
from sitegen.model.paper.solvers.newton_system import NewtonSystem
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.records.dataset import Dataset

GAP = 1e-6
TIMED = """
import timeit, pandas, sitegen
counts = pandas.read_pickle("counts.pickle")
print(min(timeit.repeat(lambda: sitegen.estimate(counts), number=1, repeat=3)))
"""
ALGORITHM_1_GAP, ALGORITHM_1_RATIO = 1e-3, 135  # it is stopped once it has had about this many times our time


def frame_of(data: Dataset) -> pd.DataFrame:
    return pd.DataFrame(data.series.counts.T, pd.DatetimeIndex(data.dates), data.ids)


def problem_of(series: Series) -> Problem:
    return scaled_problem(*daily_counts(series), series.edges, Settings(PAPER))[0]


def with_clarabel(problem: Problem) -> tuple[float, float]:
    """The objective of one territory, NaN if the solver gives up, and the time inside the solver."""
    z, a, free = problem.z[0], problem.a[0], ~problem.pinned[0]
    r, outliers = cp.Variable(len(z), nonneg=True), cp.Variable(len(z))
    mean = cp.multiply(a, r) + outliers
    cost = cp.sum(cp.kl_div(z[z > 0], mean[z > 0])) + cp.sum(mean[z == 0])
    cost += problem.lambda_time / 2 * cp.norm1(cp.diff(r, 2)) + problem.lambda_outlier[0, 0] * cp.norm1(outliers)
    model = cp.Problem(cp.Minimize(cost), [mean[z == 0] >= 0, r[~free] == 0, outliers[~free] == 0])
    try:
        with warnings.catch_warnings(action="ignore"):
            model.solve(cp.CLARABEL, tol_gap_abs=GAP, tol_gap_rel=GAP, tol_feas=GAP)
    except cp.SolverError:
        return np.nan, 0
    return float(problem.objective(np.maximum(r.value, 0)[None] * free)[0]), model.solver_stats.solve_time


def countries(mirror: Path) -> Rows:
    counts = frame_of(dataset("world", mirror))["2020-02-15":]
    counts = counts.loc[:, counts.gt(0).any()]
    ours = seconds(partial(estimate, counts, "paper", tolerance=GAP), 3)
    yield f"`paper`, {counts.shape[1]} JHU territories, {len(counts):,} days, gap {GAP:g}", f"{ours:.2f} s"

    problems = [problem_of(Series(counts[[code]].to_numpy().T)) for code in counts]
    start = time.perf_counter()
    theirs, inside = np.array([with_clarabel(problem) for problem in problems]).T
    peer = time.perf_counter() - start
    yield "CVXPY with Clarabel", f"{peer:.1f} s, {peer / ours:.1f}× ours; {np.isnan(theirs).sum()} failures"
    yield "Clarabel alone, without CVXPY's modelling", f"{inside.sum():.1f} s, **{inside.sum() / ours:.1f}×** ours"
    best = np.array([estimate(counts[[code]], "paper", tolerance=GAP).attrs["solver"]["objective"] for code in counts])
    excess = (theirs - best) / np.maximum(best, 1)
    yield "Clarabel's objective above ours, relative", f"{np.nanmin(excess):.0e} to {np.nanmax(excess):.0e}"
    adaptive = seconds(partial(estimate, counts), 3)
    yield "`adaptive` with intervals", f"{adaptive:.2f} s, **{adaptive / ours:.1f}×** `paper`"
    with released() as folder:
        counts.to_pickle(folder / "counts.pickle")
        timed = [sys.executable, "-c", TIMED]
        pairs = [
            (
                float(subprocess.check_output(timed, cwd=folder, stderr=subprocess.DEVNULL)),
                seconds(partial(estimate, counts), 3),
            )
            for _ in range(PAIRS)
        ]
    then, now = np.min(pairs, axis=0)
    yield (
        f"`adaptive` of release {RELEASE_NAME}, in turn with this one",
        f"{then:.2f} s and {now:.2f} s: **{now / then:.2f}**",
    )


def departements(mirror: Path) -> Rows:
    france = dataset("france", mirror)
    counts = frame_of(france).loc[:"2021-08-31", [code for code in france.ids if len(code) == 2]]
    edges = [(france.ids[first], france.ids[second]) for first, second in france.series.edges]
    ours = seconds(partial(estimate, counts, "paper", edges, tolerance=GAP), 3)
    ended = estimate(counts, "paper", edges, tolerance=GAP).attrs["solver"]
    yield f"`paper`, 96 départements jointly, gap {GAP:g}", f"{ours:.2f} s, {ended['iterations']} iterations"

    # A system of the solver's size and pattern, in the layout that SciPy factorises fastest.
    problem = problem_of(Series(counts.to_numpy().T, edges=counts.columns.get_indexer(np.ravel(edges)).reshape(-1, 2)))
    territories, days = problem.z.shape
    system = NewtonSystem(problem)
    system.factorise(np.ones_like(problem.z), np.ones((territories, days - 2)), np.ones((len(edges), days)))
    band = system.whole_band()
    copies = [band.reshape(-1, band.shape[-1]).T.copy(order="F") for _ in range(5)]
    one = seconds(lambda: cholesky_banded(copies.pop(), lower=True, overwrite_ab=True, check_finite=False), 5)
    yield "One SciPy banded Cholesky factorisation", f"{one:.3f} s: ours takes **{ours / one:.0f}** of them"
    adaptive = seconds(partial(estimate, counts, edges=edges), 2)
    yield "`adaptive` with intervals", f"{adaptive:.2f} s, **{adaptive / ours:.1f}×** `paper`"

    iterations = round(
        ALGORITHM_1_RATIO * ours * 1000 / seconds(partial(chambolle_pock.solve, problem, ALGORITHM_1_GAP, 1000), 2)
    )
    start = time.perf_counter()
    slow = chambolle_pock.solve(problem, ALGORITHM_1_GAP, iterations).convergence
    peer, above = time.perf_counter() - start, slow.objective / ended["objective"] - 1
    verdict = (
        f"**over {peer / ours:.0f}×** ours to a gap of {ALGORITHM_1_GAP:g}"
        if above > ALGORITHM_1_GAP
        else "gap reached"
    )
    yield (
        f"Algorithm 1, stopped after {slow.iterations:,} iterations",
        f"{peer:.0f} s, {above:.1e} above the optimum: {verdict}",
    )
