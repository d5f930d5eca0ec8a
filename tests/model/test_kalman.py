"""The compiled filter and smoother, against the same Gaussian model written out in full."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sitegen.model.renewal import kalman
from sitegen.model.renewal.kalman import ERROR, MEAN, NOISE, REPORT, SLOPE, SOURCES, STEP, TRANSMISSION

PERSISTENCE = 0.9, 0.8, 0.6


def dense(terms, phi, shared):
    """The infections, `own` and the reports, each as a matrix on the noises and on a last entry of 1."""
    days, (a, b, c) = terms.shape[1], PERSISTENCE
    unit = np.eye(SOURCES * days + 1)
    noise = unit[:-1].reshape(SOURCES, days, -1)
    slope = mean = own = error = total = 0 * unit[0]
    infections, owns, reports = [], [], []
    for t in range(days):
        slope, error = a * slope + noise[SLOPE, t], c * error + noise[ERROR, t]
        own = mean + noise[MEAN, t] + b * (own - mean) + slope + noise[STEP, t]
        mean = mean + noise[MEAN, t]
        past = sum(weight * earlier for weight, earlier in zip(phi, infections[::-1], strict=False))
        new = terms[kalman.R, t] * past + terms[kalman.EXPECTED, t] * (own + shared[t] * unit[-1])
        new = new + terms[kalman.DRIVE, t] * unit[-1] + noise[TRANSMISSION, t]
        total = terms[kalman.KEEP, t] * total + terms[kalman.WEIGHT, t] * new + terms[kalman.EXPOSURE, t] * error
        infections.append(new)
        owns.append(own)
        reports.append(total + noise[REPORT, t])
    return np.array(infections), np.array(owns), np.array(reports)


@given(st.integers(0, 10**6), st.integers(2, 14), st.integers(1, 5))
def test_the_smoother_gives_the_exact_posterior(seed, days, lags):
    rng = np.random.default_rng(seed)
    terms, phi, shared = rng.uniform(0.2, 1.2, (NOISE + SOURCES, 1, days)), rng.random(lags), rng.normal(size=days)
    ends = np.append(rng.random(days - 1) < 0.6, True)
    terms[kalman.KEEP, 0] = ~np.append(True, ends[:-1])
    prior = np.append(terms[NOISE:, 0].ravel(), 0)
    terms[NOISE + REPORT, 0, ~ends] = np.inf
    system = kalman.System(terms, kalman.ring_weights(phi[None]), np.zeros(days, dtype=np.intp), PERSISTENCE)
    filtered, scores, foreseen = kalman.run_filter(system, 0, 0, days), *(np.zeros((n, 1, days)) for n in (9, 7))
    misfit = kalman.smooth(system, 0, 0, filtered, shared, scores, True)
    kalman.score_variances(system, 0, 0, filtered, foreseen)

    infections, own, reports = dense(terms[:, 0], phi, shared)
    seen = reports[ends]
    precision, residual = np.linalg.inv(seen * prior @ seen.T), terms[kalman.VALUE, 0, ends] - seen[:, -1]
    score, information = seen.T @ precision @ residual, seen.T @ precision @ seen
    covariance = np.diag(prior) - prior[:, None] * information * prior
    assert misfit == pytest.approx(residual @ precision @ residual)
    assert np.allclose(scores[:SOURCES].ravel(), score[:-1])
    assert np.allclose(foreseen[:SOURCES].ravel(), information.diagonal()[:-1])
    assert np.allclose(scores[kalman.INFECTIONS, 0], infections @ (prior * score) + infections[:, -1])
    assert np.allclose(scores[kalman.OWN, 0], own @ (prior * score))
    assert np.allclose(foreseen[-1, 0], (own @ covariance @ own.T).diagonal())

    shift, moved = rng.normal(size=(days, 1)), scores.copy()
    kalman.smooth(system, 0, 0, filtered, shared + shift[:, 0], moved, True)
    assert np.allclose(kalman.responses(system, 0, 0, filtered, shift, True)[:, 0], (moved - scores)[kalman.OWN, 0])
    effect = (dense(terms[:, 0], phi, shared + shift[:, 0])[2] - reports)[ends, -1]
    assert (kalman.responses(system, 0, 0, filtered, shift, False) ** 2).sum() == pytest.approx(
        effect @ precision @ effect
    )
