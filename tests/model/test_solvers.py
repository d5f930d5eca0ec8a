import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sitegen import ConvergenceError, estimate
from sitegen.model.estimation import estimate_series
from sitegen.model.methods import METHODS, SOLVERS
from sitegen.model.paper.solvers import interior_point, newton_system, splitting
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from tests import allowed
from tests.model.test_operators import random_problem
from tests.samples import frame, noisy, outbreaks, read_csv

CHAIN = [("A", "B"), ("B", "C")]


def wide(path, column):
    return read_csv(path, parse_dates=["date"]).pivot(index="date", columns="territory", values=column)


@pytest.mark.parametrize(("case", "objective"), [("countries", 5.67103 + 4.59033 + 6.54768), ("paris-region", 33.4618)])
@allowed.right_truncation
def test_paper_matches_the_reference(shared, case, objective):
    folder = shared / "reference"
    edges = read_csv(folder / f"{case}-edges.csv") if case == "paris-region" else None
    found = estimate(wide(folder / f"{case}-counts.csv", "count"), "paper", edges)
    r = found.pivot(index="date", columns="territory", values="r").to_numpy()
    assert np.isnan(r[0]).all()
    assert np.abs(r[1:] - wide(folder / f"{case}-r.csv", "r").to_numpy()).max() < 0.005
    assert found.attrs["solver"]["objective"] == pytest.approx(objective, rel=3e-6)


@pytest.mark.slow
def test_paper_reaches_the_optimum_for_96_departements(shared):
    rows = read_csv(shared / "mirror/covid-hospit-incid.csv", sep=";", converters={"dep": str}, parse_dates=["jour"])
    counts = rows[rows.dep.str.len() == 2].pivot(index="jour", columns="dep", values="incid_hosp")[:"2021-08-31"]
    ended = estimate(counts, "paper", read_csv(shared / "reference/france-edges.csv")).attrs["solver"]
    assert ended["objective"] == pytest.approx(519.4230, rel=1e-6)
    assert ended["gap"] <= 1e-6
    assert ended["iterations"] < 40


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edges", "options"),
    [
        (None, {"lambda_time": 0.2}),
        (CHAIN, {"lambda_time": 0.2, "lambda_space": 0.02}),
        (CHAIN, {"lambda_outlier": np.inf}),
    ],
)
def test_the_two_solvers_agree(edges, options):
    exact, slow = (estimate(outbreaks("ABC", 16), "paper", edges, solver=solver, **options) for solver in SOLVERS)
    assert slow.attrs["solver"]["objective"] == pytest.approx(exact.attrs["solver"]["objective"], rel=1e-3, abs=1e-4)
    assert np.nanmax(np.abs(slow.r - exact.r)) < 0.01


@given(st.integers(0, 10**6), st.sampled_from([0.025, 0.9, 2.0, np.inf]))
def test_each_certificate_brackets_the_other_solvers_objective(seed, lambda_outlier):
    problem = random_problem(np.random.default_rng(seed), 12, lambda_outlier)
    exact, split = interior_point.solve(problem, 1e-7).convergence, splitting.solve(problem, 1e-3).convergence
    assert exact.status == split.status == "converged"
    for one, other in ((exact, split), (split, exact)):
        assert one.objective - one.gap * max(one.objective, 1) <= other.objective + 1e-9


def test_a_graph_too_large_for_the_band_gets_the_same_answer(monkeypatch):
    method = "paper"
    exact = estimate(outbreaks("ABC", 60), method, CHAIN)
    monkeypatch.setattr(newton_system, "BAND_TERRITORIES", 2)
    large = estimate(outbreaks("ABC", 60), method, CHAIN)
    assert 1e-6 < large.attrs["solver"]["gap"] <= 1e-3
    assert np.nanmean(np.abs(large.r - exact.r)) < 0.01


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_unfinished_solve_is_withheld(solver):
    with pytest.raises(ConvergenceError, match="did not converge"):
        estimate(outbreaks("AB", 40), "paper", solver=solver, max_iterations=2)


@given(st.floats(-3, 6), st.sampled_from(["paper", "two-step", "mle"]))
@allowed.fractional_counts
def test_scale_invariance(exponent, method):
    counts = outbreaks("AB", 40)
    plain, scaled = (estimate(counts * factor, method, [("A", "B")]) for factor in (1, 10**exponent))
    assert np.allclose(plain.r, scaled.r, atol=1e-3, equal_nan=True)


@pytest.mark.parametrize("method", METHODS)
def test_all_zero_counts_never_give_an_r(method):
    found = estimate(frame(A=np.zeros(50), B=np.full(50, 100), C=np.full(50, np.nan)), method, CHAIN)
    assert found[found.territory != "B"].r.isna().all()
    assert set(found[found.territory == "A"].status) == {"too_few_cases"}
    assert set(found[found.territory == "C"].status) == {"not_reported"}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("level", [20, 1e6])
def test_constant_counts_give_one(method, level):
    first = 22 if method == "cori" else 10  # it waits until the past is known
    assert estimate(frame(A=np.full(60, level)), method).r[first:].to_numpy() == pytest.approx(
        1, abs=0.015 if method == "cori" else 0.01
    )


def test_components_are_solved_apart():
    method = "paper"
    counts = outbreaks("ABCDE", 50)
    together = estimate(counts, method, [("A", "C"), ("C", "A"), ("D", "B"), ("E", "E")]).set_index("territory").r
    for ids, edges in (("AC", [("A", "C")]), ("BD", [("B", "D")]), ("E", None)):
        assert np.allclose(together[list(ids)], estimate(counts[list(ids)], method, edges).r, equal_nan=True)


cells = st.sampled_from([0.0, 0.0, np.nan, -50.0, 1.0, 3.0, 40.0, 55.0, 1e3, 1e7])
runs = st.lists(st.tuples(cells, st.sampled_from([1, 1, 2, 6, 30])), min_size=1, max_size=15)


@pytest.mark.parametrize("method", METHODS)
@given(runs, st.sampled_from([1, 7]), st.booleans())
@allowed.fractional_counts
@allowed.rising_counts
@allowed.right_truncation
@allowed.no_convergence
def test_any_counts_however_short_or_wild_give_a_sound_table(method, runs, step, joint):
    values = np.repeat(*map(np.array, zip(*runs, strict=True)))
    counts = frame(step, A=values, B=values[::-1], C=noisy(np.full(len(values), 30.0)))
    found = estimate(counts, method, CHAIN if joint else None)
    shown = found[found.status.isin(["ok", "provisional"])]
    assert np.isfinite(shown.r).all()
    assert (shown.r >= 0).all()
    assert not (shown.r_lower > shown.r).any()
    assert not (shown.r_upper < shown.r).any()
    assert np.allclose(found.denoised + found.outlier, found["count"], equal_nan=True)
    assert method != "adaptive" or len(shown) == found.r.notna().sum()


@pytest.mark.parametrize("method", ["adaptive", "paper", "two-step"])
@given(
    level=st.sampled_from([1, 40, 1e4, 6.7e7, 1e12]),
    growth=st.sampled_from([0, 0, 1e-6, -0.01, 0.02]),
    noise=st.sampled_from([0, 1e-9, 1e-6, 1e-3]),
    length=st.integers(5, 250),
    step=st.sampled_from([1, 7]),
    joint=st.booleans(),
)
@allowed.fractional_counts
@allowed.rising_counts
@allowed.right_truncation
def test_constant_huge_and_nearly_noiseless_series_converge(method, level, growth, noise, length, step, joint):
    exact = level * np.exp(growth * np.arange(length))
    values = np.round(exact * (1 + noise * np.random.default_rng(length).normal(size=(3, length))))
    found = estimate(frame(step, **dict(zip("ABC", values, strict=True))), method, CHAIN if joint else None)
    assert found.attrs["solver"]["gap"] <= 1e-6
    if growth == 0 and method == "adaptive":
        assert not (np.abs(found.r - 1) > (0.03 if level > 1e3 else 0.2)).any()


def test_a_failed_solve_names_only_the_territories_at_fault():
    counts, settings = np.array([np.full(60, 500.0), noisy(np.full(60, 500.0), noise=0.4)]), Settings("paper")
    enough = estimate_series(Series(counts[:1]), settings).convergence.iterations
    with pytest.raises(ConvergenceError, match="converge for 'rough' "):
        estimate_series(Series(counts, ids=("flat", "rough")), Settings("paper", max_iterations=enough))


@pytest.mark.parametrize("edges", [np.empty((0, 2), dtype=int), np.array([(0, 1), (1, 2), (2, 3), (0, 3)])])
def test_a_sketch_is_right_to_two_decimals(edges):
    series = Series(outbreaks("ABCD", 150).to_numpy().T, edges=edges)
    exact, sketch = (estimate_series(series, Settings("paper", sketch=rough)) for rough in (False, True))
    assert sketch.convergence.iterations < exact.convergence.iterations
    assert np.nanquantile(np.abs(sketch.r - exact.r), 0.99) < 0.005
