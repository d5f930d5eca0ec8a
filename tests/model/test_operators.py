import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar
from scipy.special import kl_div

from sitegen import ConfigError, SerialInterval
from sitegen.model.paper.functional import Problem
from sitegen.model.paper.solvers.chambolle_pock import Operators, prox_kl, prox_penalties_conjugate
from tests.samples import PHI, steady

seeds = st.integers(0, 10**6)


def random_problem(rng, days, lambda_outlier=0.3):
    z, a = rng.uniform(0.1, 3, (2, 3, days))
    return Problem(z, a, z < 0, 1.5, np.full(z.shape, lambda_outlier), 0.4, np.array([[0, 1], [1, 2]]))


@given(seeds, st.integers(1, 12))
def test_adjoint_and_norm_bound(seed, days):
    rng = np.random.default_rng(seed)
    operators = Operators(random_problem(rng, days))
    x = rng.normal(size=(2, 3, days))
    forward = operators.apply(*x)
    q = [rng.normal(size=part.shape) for part in forward]
    assert sum(map(np.vdot, forward, q)) == pytest.approx(np.vdot(x, operators.adjoint(q)))
    assert sum(map(np.vdot, forward, forward)) <= operators.squared_norm_bound() * np.vdot(x, x)


@given(st.floats(-5, 5), st.floats(0, 5), st.floats(0.01, 5))
def test_prox_of_kl_minimises_its_definition(p, z, step):
    best = minimize_scalar(
        lambda x: (x - p) ** 2 / 2 + step * kl_div(z, x), bounds=(1e-12, 20), options={"xatol": 1e-9}
    )
    assert prox_kl(p, z, step) == pytest.approx(best.x, abs=1e-5)


@given(seeds, st.floats(0.01, 5))
def test_prox_of_likelihood_is_stationary(seed, step):
    rng = np.random.default_rng(seed)
    problem, (r, outliers) = random_problem(rng, 4), rng.normal(size=(2, 3, 4))
    new_r, new_outliers = Operators(problem).prox_likelihood(r, outliers, step)
    gradient = 1 - problem.z / (new_r * problem.a + new_outliers)
    assert np.allclose(r - new_r, step * problem.a * gradient)
    assert np.allclose(outliers - new_outliers, step * gradient)


@given(seeds, st.floats(0.01, 5))
def test_prox_of_conjugate_obeys_moreau(seed, step):
    q = 3 * np.random.default_rng(seed).normal(size=(4, 5))
    prox = np.sign(q) * np.maximum(np.abs(q / step) - 1 / step, 0)
    prox[1] = np.maximum(q[1] / step, 0)
    assert np.allclose(prox_penalties_conjugate(q), q - step * prox)


@given(seeds, st.sampled_from([0.025, 0.5, 1.0, 3.0]))
def test_closed_form_outliers_beat_any_others(seed, lambda_outlier):
    rng = np.random.default_rng(seed)
    problem, r = random_problem(rng, 5, lambda_outlier), rng.uniform(0.1, 3, (3, 5))
    assert problem.objective(r) <= problem.objective(r, problem.best_outliers(r) + rng.normal(0, 0.01, r.shape))


def test_papers_serial_interval():
    assert (len(PHI.weights), PHI.mean, PHI.sd) == (25, pytest.approx(6.6, abs=0.1), pytest.approx(3.5, abs=0.05))


@pytest.mark.parametrize(("mean", "sd"), [(3.6, 1.6), (6.6, 3.5), (15.3, 9.3)])
def test_gamma_keeps_its_mean_and_deviation(mean, sd):
    made = SerialInterval.gamma(mean, sd)
    assert (made.mean, made.sd) == (pytest.approx(mean, rel=0.01), pytest.approx(sd, rel=0.04))


@pytest.mark.parametrize("weights", [(), (0, 0), (1, -1), (np.nan,)])
def test_bad_weights(weights):
    with pytest.raises(ConfigError, match="serial interval"):
        SerialInterval(weights)


def test_infectiousness_is_rescaled_at_the_start():
    assert SerialInterval((1, 3)).infectiousness(np.array([4.0, 8, 0, 0, 0])).tolist() == [0, 4, 5, 6, 0]


def test_growth_rate_solves_the_renewal_equation():
    counts = steady(1.4)
    assert (counts / np.maximum(PHI.infectiousness(counts), 1))[30:] == pytest.approx(1.4, rel=1e-5)
