"""A total comes from its parts, as far as they hold it."""

import datetime as dt
from dataclasses import fields, replace

import numpy as np
import pytest

from sitegen import SerialInterval
from sitegen.model.estimation import estimate_series
from sitegen.model.intervals import Z95, widened
from sitegen.model.series import Estimates, Series, Signal, SignalUse, Sum
from sitegen.model.settings import Settings
from sitegen.model.simulation import from_index_cases
from sitegen.model.subtotals import compositions
from sitegen.model.summary import summarise
from sitegen.model.suppression import suppressed
from sitegen.model.totals import with_totals_from_parts
from tests.samples import noisy

INTERVAL = SerialInterval.gamma(5, 2)
JOINT = Settings(serial_interval=INTERVAL)
ALONE = replace(JOINT, lambda_space=0)
WEEKS, START = 30, dt.date(2024, 1, 1)


def weekly(levels, growths, turned=WEEKS, seed=0):
    """Each row has its level in the last week, and has changed at its rate for the last `turned` weeks."""
    week = np.arange(1 - WEEKS, 1).clip(-turned)
    return noisy(np.array(levels)[:, None] * np.exp(np.array(growths)[:, None] * week), seed)


def with_total(counts, step=7, **keys):
    keys = keys or {"totals": (len(counts),)}
    return Series(np.vstack([counts, counts.sum(axis=0)]), step, first_day=START, **keys)


def members(series):
    return {total.row: total.parts.tolist() for total in compositions(series)}


def mean_r(found, rows, weights=1):
    fitted = (found.fitted[rows].T * weights).T
    return fitted.sum(axis=0) / (fitted / found.r[rows]).sum(axis=0)


@pytest.mark.parametrize("keys", [{"totals": (4,)}, {"totals": ()}, {"sum": Sum(4, np.arange(4))}], ids=str)
def test_a_total_has_the_mean_r_of_its_parts_and_leaves_them_alone(keys):
    series = with_total(weekly([2000, 300, 300, 100], [0.05, -0.05, 0, 0.02]), **keys)
    found, parts = estimate_series(series, JOINT), estimate_series(series.rows(np.arange(4)), JOINT)
    assert found.r[4, 4:] == pytest.approx(mean_r(found, slice(4))[4:])
    assert found.fitted[4, 4:] == pytest.approx(found.fitted[:4, 4:].sum(axis=0))
    assert not found.borrowed[4].any()
    for column in {field.name for field in fields(Estimates)} - {"delay", "convergence", "leads"}:
        np.testing.assert_array_equal(getattr(found, column)[:4], getattr(parts, column))


def test_a_total_gains_from_the_signals_of_its_parts():
    counts, visits = (weekly([level] * 6, [0.2] * 6, turned=3, seed=level) for level in (30, 3000))
    signal = Signal("visits", Series(np.vstack([visits, np.full(WEEKS, np.nan)]), 7, first_day=START))
    series = replace(with_total(counts), signals=(signal,))
    found, alone = (estimate_series(series, settings) for settings in (JOINT, ALONE))
    growth = summarise(found, series, INTERVAL).growth[:, -1]
    assert growth[:6].min() <= growth[6] <= growth[:6].max()
    assert found.r_upper[6, -1] - found.r_lower[6, -1] < alone.r_upper[6, -1] - alone.r_lower[6, -1]
    assert growth[6] == pytest.approx(np.expm1(0.2), abs=0.05)
    assert (found.signal_use[6, 0], alone.signal_use[6, 0]) == (SignalUse.USED, SignalUse.ABSENT)


def test_a_signal_of_the_total_alone_still_informs_it():
    visits = np.vstack([np.full((4, WEEKS), np.nan), weekly([3000], [0.2], turned=3)])
    series = with_total(weekly([30] * 4, [0.2] * 4, turned=3))
    series = replace(series, signals=(Signal("visits", Series(visits, 7, first_day=START)),))
    found, alone = (estimate_series(series, settings) for settings in (JOINT, ALONE))
    assert found.signal_use[4, 0] == SignalUse.USED
    assert found.r[4, -1] == pytest.approx(alone.r[4, -1], abs=0.01)


@pytest.mark.parametrize("stated", [True, False])
def test_rates_are_weighted_by_population(stated):
    people, rates = np.array([9e6, 5e5, 5e5]), weekly([500] * 3, [0.08, -0.08, -0.08], turned=10)
    series = Series(np.vstack([rates, (people @ rates / 1e7).round()]), 7, kind="rate", totals=(3,))
    found = estimate_series(replace(series, populations=np.append(people, 1e7) if stated else None), JOINT)
    assert found.r[3, 4:] == pytest.approx(mean_r(found, slice(3), people)[4:], abs=1e-3)
    assert found.r[3, -1] > 1.02 > mean_r(found, slice(3))[-1]


def test_parts_that_start_late_are_found_and_leave_the_earlier_dates_to_the_total():
    rates = weekly([500] * 3, [0.05, 0, -0.05])
    series = Series(np.vstack([rates, [0.5, 0.3, 0.2] @ rates]), 7, kind="rate", totals=(3,))
    series.counts[:3, :18] = np.nan
    assert compositions(series)[0].weights == pytest.approx([0.5, 0.3, 0.2])
    found, alone = (estimate_series(series, settings) for settings in (JOINT, ALONE))
    assert found.r[3, 4:18] == pytest.approx(alone.r[3, 4:18], abs=1e-3)


@pytest.mark.parametrize("neighbours", [False, True])
def test_a_young_outbreak_in_tiny_districts_keeps_its_direct_r(neighbours):
    rng = np.random.default_rng(0)
    series = with_total(from_index_cases(rng, 2, 1.0 * rng.poisson(0.15, (60, 4)), 18, INTERVAL), 1)
    if neighbours:
        series = replace(series, edges=np.array([(row, row + step) for step in (1, 2, 3) for row in range(60 - step)]))
    found, alone = (estimate_series(series, settings) for settings in (JOINT, ALONE))
    np.testing.assert_array_equal(found.usable[-1], alone.usable[-1])
    assert found.r[-1, -1] == pytest.approx(alone.r[-1, -1], abs=0.1)
    assert found.r_lower[-1, -1] < 2 < found.r_upper[-1, -1]


@pytest.mark.parametrize("kind", ["count", "rate"])
def test_a_few_growing_parts_do_not_speak_for_a_flat_total(kind):
    series = with_total(weekly([1000, 1000, 1000, 3000], [0.15, 0.15, 0.15, -0.15], turned=4))
    people = np.array([1, 1, 1, 3, 6.0])
    if kind == "rate":
        series = replace(series, counts=series.counts / people[:, None], kind=kind, populations=people)
    found, alone = (estimate_series(series.rows(np.array([0, 1, 2, 4])), settings) for settings in (JOINT, ALONE))
    assert found.r[:3, -1].min() > alone.r[3, -1] + 0.07
    assert found.r[3, -1] == pytest.approx(alone.r[3, -1], abs=0.01)


@pytest.mark.parametrize("kind", ["count", "rate"])
def test_nested_totals_have_their_own_parts(kind):
    counts = weekly([400, 300, 200, 500, 100], [0.1, 0.1, 0.1, -0.1, -0.1], turned=8)
    adding = np.vstack([np.eye(5), [1, 1, 1, 0, 0], [0, 0, 0, 1, 1], np.ones(5)])
    people = adding @ [4, 1, 2, 3, 1]
    values = adding @ counts if kind == "count" else (adding @ counts / people[:, None]).round(1)
    series = Series(values, 7, totals=(5, 6, 7), kind=kind, populations=people)
    assert members(series) == {5: [0, 1, 2], 6: [3, 4], 7: [0, 1, 2, 3, 4]}
    found = estimate_series(series, JOINT)
    for total, parts in members(series).items():
        weights = 1 if kind == "count" else people[parts]
        assert found.r[total, -1] == pytest.approx(mean_r(found, parts, weights)[-1], abs=1e-3)
    assert members(series.rows(np.arange(1, 8))) == {4: [], 5: [2, 3], 6: [0, 1, 2, 3]}


@pytest.mark.parametrize("mean_error", [0, 0.15])
@pytest.mark.parametrize(("shared", "sd"), [(0, 0.05), (0.5, 0.1 * np.sqrt(0.625)), (1, 0.1)])
def test_shared_errors_do_not_average_out(shared, sd, mean_error):
    def bounds(r, sd):
        return [widened(r, r * np.exp(side * Z95 * sd), mean_error) for side in (-1, 1)]

    series = with_total(np.full((4, WEEKS), 100.0))
    r = np.tile(np.linspace(0.7, 1.4, WEEKS), (5, 1))
    lower, upper = bounds(r, 0.1)
    given = replace(estimate_series(series, ALONE), r=r, r_lower=lower, r_upper=upper, shared_error=0 * r + shared)
    found = with_totals_from_parts(given, series, INTERVAL.with_standard_error(mean_error * INTERVAL.mean))
    np.testing.assert_allclose(np.array([found.r_lower, found.r_upper])[:, 4, 4:], bounds(r[4, 4:], sd))
    np.testing.assert_array_equal(found.p_growing[4, 4:] > 0.975, np.log(r[4, 4:]) > Z95 * sd)


def test_the_slope_is_the_change_in_r_as_one_part_overtakes_another():
    counts = noisy(500 * np.exp(np.array([[0.05], [-0.05]]) * np.arange(-40, 40)))
    found = estimate_series(with_total(counts, 1), JOINT)
    assert found.slope[2, 21:] == pytest.approx(np.diff(found.r[2, 20:]), abs=1e-9)
    assert found.slope[2, 40] > 0.005


def test_imports_do_not_add_to_a_parts_weight():
    rng = np.random.default_rng(0)
    imported = 1.0 * rng.poisson([[200], [20]], (2, 80))
    counts = np.vstack([from_index_cases(rng, r, imported[[row]], 80, INTERVAL) for row, r in enumerate((0.2, 0.9))])
    found = estimate_series(replace(with_total(counts, 1), imported=with_total(imported).counts), JOINT)
    assert found.r[2, 50:].mean() == pytest.approx(1 - imported[:, 50:].sum() / counts[:, 50:].sum(), abs=0.03)


@pytest.mark.parametrize("settings", [ALONE, replace(JOINT, method="cori")], ids=["alone", "cori"])
def test_without_a_joint_fit_a_total_is_estimated_as_any_row(settings):
    series = with_total(weekly([2000, 300, 300], [0.05, -0.05, 0]))
    found, plain = (estimate_series(each, settings) for each in (series, replace(series, totals=())))
    np.testing.assert_array_equal(found.r, plain.r)
    assert np.abs(found.r[3] - estimate_series(series, JOINT).r[3])[4:].max() > 0.003


def test_a_total_tells_nothing_of_a_hidden_count():
    counts = np.vstack([weekly([200, 100], [0.05, 0]), np.full(WEEKS, 12.0)])
    found = []
    for hidden in (1, 4):
        counts[2, [20, -1]] = hidden
        found.append(estimate_series(suppressed(with_total(counts), 5), JOINT))
    assert found[0].usable[3, -1]
    for column in {field.name for field in fields(Estimates)} - {"delay", "convergence", "leads"}:
        np.testing.assert_array_equal(*(getattr(each, column) for each in found))
