"""The compiled filter and smoother, against the same Gaussian model written out in full."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from sitegen.model.renewal import banded, kalman, lanes, responses
from sitegen.model.renewal.batches import Batch, Stretch, _stacked, in_batches
from sitegen.model.renewal.kalman import ERROR, MEAN, NOISE, REPORT, SLOPE, SOURCES, STEP, TRANSMISSION
from sitegen.model.renewal.responses import Shift


def dense(system, stretch, phi, shared):
    """The infections, `own`, the errors and the reports, each as a matrix on the noises and on a last entry of 1."""
    at = ..., stretch.row, stretch.span
    terms, observed, (a, b) = system.terms[at], system.observed[at], system.persistence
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
        error = system.fading[:, stretch.row, None] * error + of_series[:, ERROR, t]
        keep, weight, exposure = (observed[:, row, t, None] for row in (kalman.KEEP, kalman.WEIGHT, kalman.EXPOSURE))
        total = keep * total + weight * delayed + exposure * error
        owns.append(own)
        errors.append(error)
        reports.append(total + of_series[:, REPORT, t])
    return np.array(infections), np.array(owns), np.stack(errors, axis=1), np.stack(reports, axis=1)


def random_system(rng, stretches, days, lags, series):
    """Every territory has terms on every day, also outside its stretch, where they must have no effect."""
    shape = len(stretches), days
    terms, observed = rng.uniform(0.2, 1.2, (NOISE + SOURCES, *shape)), rng.uniform(0.2, 1.2, (series, 6, *shape))
    phi, ends = rng.random(lags), rng.random((series, *shape)) < 0.6
    for row, _, stop in stretches:
        ends[0, row, stop - 1] = True
    observed[:, kalman.KEEP] = ~np.roll(ends, 1, axis=-1)
    observed[:, REPORT][~ends] = np.inf
    delays = rng.random((series, lags)) * (np.arange(lags) <= rng.integers(lags, size=(series, 1)))
    period, slot, fading = (
        np.zeros(days, dtype=np.intp),
        np.arange(days) % lags,
        rng.choice([0.6, 1], (series, len(stretches))),
    )
    weights = kalman.ring_weights(phi[None])
    return kalman.System(terms, observed, weights, period, slot, (0.9, 0.8), fading, delays), phi


def random_stretches(rng, count, days):
    return [Stretch(row, *sorted(rng.choice(days + 1, 2, replace=False).tolist())) for row in range(count)]


def smoothed(system, batch, shared):
    filtered, out = kalman.run_filter(system, batch), kalman.Scores.zeros(system)
    scores, misfits = kalman.smooth(filtered, batch.pack(shared), batch.pack(system.observed[:, kalman.VALUE]), True)
    for packed, into in zip(scores, out, strict=True):
        batch.unpack(packed, into)
    return filtered, out, misfits


def of_noises(latent, observed):
    return np.append(latent[:SOURCES], observed[:, :2])


def check_the_exact_posterior(seed, days, lags, series, count):
    rng = np.random.default_rng(seed)
    batch = Batch(stretches := random_stretches(rng, count, days))
    system, phi = random_system(rng, stretches, days, lags, series)
    shared, *shifts = rng.normal(size=(3, count, days))
    filtered, scores, misfits = smoothed(system, batch, shared)
    foreseen, halves = kalman.Scores.zeros(system), lanes.allocate(2, 2, 2, zeros=True)
    for packed, into in zip(kalman.score_variances(filtered), foreseen, strict=True):
        batch.unpack(packed, into)
    packed_shifts = batch.pack(np.array(shifts))
    responses.add_information(filtered, Shift(packed_shifts), np.arange(batch.length) % 2, halves)
    curvatures = responses.curvature(filtered, Shift(packed_shifts[0]))
    moves = batch.split(responses.own_response(filtered, Shift(packed_shifts[0])))
    assert all(filtered.finite)

    for stretch, moved in zip(stretches, moves, strict=True):
        row, at = stretch.row, (..., stretch.row, stretch.span)
        terms, observed = system.terms[at], system.observed[at]
        ends = observed[:, REPORT] < np.inf
        prior = np.nan_to_num(np.append(of_noises(terms[NOISE:], observed), 0), posinf=1)
        infections, own, errors, reports = dense(system, stretch, phi, shared[at])
        seen = reports[ends]
        precision, residual = np.linalg.inv(seen * prior @ seen.T), observed[:, kalman.VALUE][ends] - seen[:, -1]
        score, information = seen.T @ precision @ residual, seen.T @ precision @ seen
        covariance = np.diag(prior) - prior[:, None] * information * prior
        assert misfits[row] == pytest.approx(residual @ precision @ residual)
        assert np.allclose(of_noises(scores.latent[at], scores.observed[at]), score[:-1])
        assert np.allclose(of_noises(foreseen.latent[at], foreseen.observed[at]), information.diagonal()[:-1])
        assert np.allclose(scores.latent[at][kalman.INFECTIONS], infections @ (prior * score) + infections[:, -1])
        assert np.allclose(scores.latent[at][kalman.OWN], own @ (prior * score))
        assert np.allclose(scores.observed[at][:, kalman.LASTING], errors @ (prior * score))
        assert np.allclose(foreseen.latent[at][kalman.OWN], (own @ covariance @ own.T).diagonal())

        shifted = [dense(system, stretch, phi, shared[at] + shift[at])[3] for shift in shifts]
        effects = np.array([(each - reports)[ends][:, -1] for each in shifted])
        assert np.allclose(moved, -own @ (prior * (seen.T @ precision @ effects[0])))
        assert np.allclose(halves[..., row].sum(axis=0), np.tril(effects @ precision @ effects.T))
        assert curvatures[row] == pytest.approx(effects[0] @ precision @ effects[0])


@given(st.integers(0, 10**6), st.integers(2, 14), st.integers(1, 10), st.integers(1, 3), st.integers(1, lanes.LANES))
def test_the_smoother_gives_the_exact_posterior(seed, days, lags, series, count):
    check_the_exact_posterior(seed, days, lags, series, count)


def test_it_does_so_as_plain_python_too():
    script = f"import {__name__} as tests; tests.check_the_exact_posterior(1, 14, 4, 2, 5)"
    ended = subprocess.run([sys.executable, "-c", script], env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, check=False)
    assert ended.returncode == 0


def test_a_stretch_gets_the_same_bits_alone_and_beside_one_that_overflows():
    rng, stretches = np.random.default_rng(0), [Stretch(0, 0, 60), Stretch(1, 23, 50)]
    system, _ = random_system(rng, stretches, 60, 5, 2)
    system.terms[kalman.R, 0] = 1e200
    shared = rng.normal(size=(2, 60))
    (filtered, together, _), (_, alone, _) = (smoothed(system, Batch(x), shared) for x in (stretches, stretches[1:]))
    assert filtered.finite == [False, True]
    assert all(np.array_equal(one[..., 1, :], other[..., 1, :]) for one, other in zip(together, alone, strict=True))


@given(st.integers(0, 10**6), st.integers(0, 70))
def test_batches_hold_every_stretch_once_and_are_as_few_as_can_be(seed, count):
    stretches = random_stretches(np.random.default_rng(seed), count, 100)
    batches = in_batches(stretches)
    assert sorted(each for batch in batches for each in batch.stretches) == stretches
    assert len(batches) == -(-count // lanes.LANES)


def test_stretches_of_the_same_dates_share_a_batch():
    spans = [(0, 300), (0, 20), (200, 300), (100, 130)]
    batches = in_batches([Stretch(row, *spans[row % 4]) for row in range(4 * lanes.LANES)])
    assert sorted((batch.ticks.start, batch.ticks.stop) for batch in batches) == sorted(spans)


def test_packing_reads_the_values_of_several_series_in_place():
    observed = np.zeros((2, 6, 30, 40))
    assert np.shares_memory(_stacked(observed[:, kalman.VALUE]), observed)


@given(st.integers(0, 10**6), st.integers(1, 12), st.integers(1, 5))
def test_variances_within_a_band_are_those_of_the_inverse(seed, size, width):
    rng, width = np.random.default_rng(seed), min(width, size)
    rows = sparse.dia_array((rng.normal(size=(width, size)), -np.arange(width)), (size, size)).tocsr()
    band = np.vstack([np.ones(size), np.zeros((width - 1, size))])
    covariance = np.linalg.inv(np.eye(size) + (rows.T @ rows).toarray())
    found = banded.variances(banded.cholesky(band, rows.T @ rows), rows)
    assert np.allclose(found, (rows @ covariance @ rows.T).diagonal())
