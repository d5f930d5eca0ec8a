"""The compiled filter and smoother, against the same Gaussian model written out in full."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sitegen.model.renewal import blocks, kalman, responses
from sitegen.model.renewal.kalman import ERROR, MEAN, NOISE, REPORT, SLOPE, SOURCES, STEP, TRANSMISSION


def dense(system, phi, shared):
    """The infections, `own`, the errors and the reports, each as a matrix on the noises and on a last entry of 1."""
    terms, observed, (a, b) = system.terms[:, 0], system.observed[:, :, 0], system.persistence
    days, series = terms.shape[1], len(observed)
    unit = np.eye((SOURCES + 2 * series) * days + 1)
    noise = unit[: SOURCES * days].reshape(SOURCES, days, -1)
    of_series = unit[SOURCES * days : -1].reshape(series, 2, days, -1)
    slope = mean = own = error = total = 0 * unit[0]
    infections, owns, errors, reports = [], [], [], []
    for t in range(days):
        slope = a * slope + noise[SLOPE, t]
        own = mean + noise[MEAN, t] + b * (own - mean) + slope + noise[STEP, t]
        mean = mean + noise[MEAN, t]
        past = sum(weight * earlier for weight, earlier in zip(phi, infections[::-1], strict=False))
        new = terms[kalman.R, t] * past + terms[kalman.EXPECTED, t] * (own + shared[t] * unit[-1])
        infections.append(new + terms[kalman.DRIVE, t] * unit[-1] + noise[TRANSMISSION, t])
        delayed = sum(d[:, None] * earlier for d, earlier in zip(system.delays.T, infections[::-1], strict=False))
        error = system.fading[:, None] * error + of_series[:, ERROR, t]
        keep, weight, exposure = (observed[:, row, t, None] for row in (kalman.KEEP, kalman.WEIGHT, kalman.EXPOSURE))
        total = keep * total + weight * delayed + exposure * error
        owns.append(own)
        errors.append(error)
        reports.append(total + of_series[:, REPORT, t])
    return np.array(infections), np.array(owns), np.stack(errors, axis=1), np.stack(reports, axis=1)


def of_noises(scores):
    return np.append(scores.latent[:SOURCES], scores.observed[:, :2])


@given(st.integers(0, 10**6), st.integers(2, 14), st.integers(1, 10), st.integers(1, 3))
def test_the_smoother_gives_the_exact_posterior(seed, days, lags, series):
    rng = np.random.default_rng(seed)
    terms, observed = rng.uniform(0.2, 1.2, (NOISE + SOURCES, 1, days)), rng.uniform(0.2, 1.2, (series, 6, 1, days))
    phi, shared, ends = rng.random(lags), rng.normal(size=days), rng.random((series, days)) < 0.6
    ends[0, -1] = True
    observed[:, kalman.KEEP, 0] = ~np.roll(ends, 1, axis=1)
    prior = np.append(np.append(terms[NOISE:], observed[:, :2]), 0)
    observed[:, REPORT, 0][~ends] = np.inf
    delays = rng.random((series, lags)) * (np.arange(lags) <= rng.integers(lags, size=(series, 1)))
    period, fading = np.zeros(days, dtype=np.intp), np.array([0.6, 1, 1])[:series]
    weights, work = kalman.ring_weights(phi[None]), kalman.work_space(len(phi), len(observed))
    system = kalman.System(terms, observed, weights, period, (0.9, 0.8), fading, delays, work)
    filtered, (scores, foreseen, moved) = kalman.run_filter(system, 0, 0, days), map(kalman.Scores.zeros, [system] * 3)
    misfit = kalman.smooth(system, 0, 0, filtered, shared, scores, True)
    kalman.score_variances(system, 0, 0, filtered, foreseen, True)

    infections, own, errors, reports = dense(system, phi, shared)
    seen = reports[ends]
    precision, residual = np.linalg.inv(seen * prior @ seen.T), observed[:, kalman.VALUE, 0][ends] - seen[:, -1]
    score, information = seen.T @ precision @ residual, seen.T @ precision @ seen
    covariance = np.diag(prior) - prior[:, None] * information * prior
    assert misfit == pytest.approx(residual @ precision @ residual)
    assert np.allclose(of_noises(scores), score[:-1])
    assert np.allclose(of_noises(foreseen), information.diagonal()[:-1])
    assert np.allclose(scores.latent[kalman.INFECTIONS, 0], infections @ (prior * score) + infections[:, -1])
    assert np.allclose(scores.latent[kalman.OWN, 0], own @ (prior * score))
    assert np.allclose(scores.observed[:, kalman.LASTING, 0], errors @ (prior * score))
    assert np.allclose(foreseen.latent[kalman.OWN, 0], (own @ covariance @ own.T).diagonal())

    shift = rng.normal(size=(days, 1))
    kalman.smooth(system, 0, 0, filtered, shared + shift[:, 0], moved, True)
    change = (moved.latent - scores.latent)[kalman.OWN, 0]
    assert np.allclose(responses.own_responses(system, 0, 0, filtered, shift)[:, 0], change)
    effect = (dense(system, phi, shared + shift[:, 0])[3] - reports)[ends][:, -1]
    halves, group = np.zeros((2, 1, blocks.BLOCK)), np.arange(days) % 2
    responses.add_information(system, 0, 0, filtered, blocks.in_blocks(shift), 3.0, group, halves)
    assert halves.sum() == pytest.approx(3 * effect @ precision @ effect)
    assert kalman.curvature(system, 0, 0, filtered, shift[:, 0]) == pytest.approx(effect @ precision @ effect)


def use_blocks(vector, other, matrix, short):
    blocks.put(vector, 2.0, short)
    blocks.mix(vector, 0.5, 3.0, other)
    blocks.add_rows(vector, -1.5, short[:3], matrix)
    blocks.add_outer(matrix, 0.7, short[:5], vector)
    blocks.add_both_outers(matrix, vector, other)
    blocks.mirror(matrix, 2)
    return blocks.dot(short, other)


def test_compiled_blocks_do_what_their_plain_versions_do():
    compiled = numba.njit(use_blocks)
    for size in (blocks.BLOCK, 3 * blocks.BLOCK):
        plain = [
            np.random.default_rng(size + at).normal(size=shape)
            for at, shape in enumerate([size, size, (size, size), blocks.BLOCK])
        ]
        copies = [each.copy() for each in plain]
        assert compiled(*copies) == pytest.approx(use_blocks(*plain))
        assert all(map(np.allclose, copies, plain))
