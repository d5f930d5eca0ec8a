"""Forecasts for a territory that leaves the common trend, and across a break."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sitegen.model.forecast.ensemble import forecast_series
from sitegen.model.forecast.learning import regress
from sitegen.model.forecast.mixture import Component, mixed_quantiles
from sitegen.model.forecast.rescaling import in_latest_counting
from sitegen.model.forecast.scoring import outcomes
from sitegen.model.forecast.targets import LEVELS
from sitegen.model.preparation import nowcasted
from sitegen.model.series import Break, Series, Signal
from tests.model.epidemics import backtest
from tests.samples import noisy

LOWER, MEDIAN, UPPER = 1, len(LEVELS) // 2, -2


@pytest.mark.parametrize("growth", [1.28, 1 / 1.28])
def test_a_flat_territory_leaves_those_that_turn(growth):
    held, medians, others = [], [], []
    for seed, level in enumerate(np.geomspace(40, 400, 12)):
        turning = np.geomspace(40, 400, 24)[:, None] * growth ** (np.arange(52) - 46).clip(0)
        counts = noisy(np.vstack([turning, np.full(52, level)]), seed, 0.08)
        quantiles = forecast_series(Series(counts, 7))
        held.append(quantiles[-1, 1, LOWER] < level < quantiles[-1, 1, UPPER])
        medians.append(quantiles[-1, 1, MEDIAN] / level)
        others.append(np.median(quantiles[:-1, 0, MEDIAN] / turning[:, -1]))
    assert np.mean(held) >= 0.8
    assert np.median(medians) == pytest.approx(1, abs=0.15)
    assert np.log(np.median(others)) / np.log(growth) > 0


@pytest.mark.parametrize("territories", [3, 6])
def test_a_territory_that_halves_among_a_few_that_grow_is_not_forecast_to_rebound(territories):
    changes, held = [], []
    for seed in range(20):
        growth = np.random.default_rng(seed).normal(0.27, 0.06, (territories, 16))
        growth[0, 8:] = -0.65
        counts = noisy(140 * np.exp(growth.cumsum(axis=1)), seed, 0.02)
        last = forecast_series(Series(counts[:, :12], 7))[0, -1]
        changes.append(last[MEDIAN] / counts[0, 11])
        held.append(last[LOWER] <= counts[0, -1] <= last[UPPER])
    assert max(changes) < 0.7
    assert np.mean(held) >= 0.9


def test_a_residual_without_its_own_group_is_that_of_a_regression_on_the_others():
    rng, groups = np.random.default_rng(0), np.repeat([0, 2, 3], [5, 1, 6])
    predictors, target, prior = rng.normal(size=(3, 12)), rng.normal(size=12), (np.zeros(3), np.full(3, 20.0))
    weight = np.full(12, 0.01)  # so low that Huber's rule touches no example
    found = regress(predictors, target, weight, *prior).residuals_without_own(groups)
    for own in groups == np.unique(groups)[:, None]:
        others = regress(predictors[:, ~own], target[~own], weight[~own], *prior)
        assert found[own] == pytest.approx(target[own] - others.coefficients @ predictors[:, own])


def test_the_quantiles_are_those_of_the_mixture():
    low, high = (Component(np.full((3, 1), middle), np.full((3, 1), 0.1)) for middle in (0.0, 5.0))
    found = mixed_quantiles(low, high, np.array([0, 0.5, 1]), np.array([0.25, 0.5, 0.75]))[:, 0]
    assert found[[0, 2]] == pytest.approx(np.array([[0], [5]]) + 0.06745 * np.array([-1, 0, 1]), abs=1e-3)
    assert found[1, [0, 2]] == pytest.approx([0, 5], abs=1e-3)


def stepped(step, days_after, factor):
    """A slow decline in five territories, and the same with a break in the first."""
    cases = np.full((5, 1), 300.0) * np.exp(-0.007 * np.arange(280)) * np.tile([1.2, 1.2, 1.2, 1.1, 1.1, 0.6, 0.6], 40)
    broken, breaks = cases.copy(), np.zeros((5, 280 // step))
    broken[0, -days_after:] *= factor
    breaks[0, [-days_after // step, -(days_after // step) or -1]] = Break.STATED
    plain, broken = (each.reshape(5, -1, step).sum(axis=2).round() for each in (cases, broken))
    return Series(plain, step), Series(broken, step, breaks=breaks)


@pytest.mark.parametrize("factor", [0.2, 3])
@pytest.mark.parametrize(("step", "days_after"), [(7, 7), (7, 10), (7, 28), (1, 3), (1, 10), (1, 28)])
def test_the_forecast_is_in_the_new_counting(step, days_after, factor):
    plain, broken = (forecast_series(each)[..., MEDIAN] for each in stepped(step, days_after, factor))
    assert broken / plain == pytest.approx(np.array([[factor], [1], [1], [1], [1]]) * np.ones(4), rel=0.1)


def test_a_gap_in_reporting_that_ends_early_in_one_territory_leaves_its_past_alone():
    counts, breaks = noisy(np.full((9, 120), 500.0)), np.zeros((9, 120))
    counts[0, 70:90] //= 100
    breaks[:, [70, 96]], breaks[0, 90] = 1, 1
    rescaled = in_latest_counting(nowcasted(Series(counts, 7, breaks=breaks), ())[0]).counts
    assert 250 < np.median(rescaled[0, :70]) < 1000  # the steps rest on about five cases each


def test_a_suspected_break_and_one_in_a_signal_are_allowed_for():
    plain, broken = stepped(7, 14, 0.2)
    right = forecast_series(plain)[0, :, MEDIAN]
    unstated = replace(broken, breaks=None, signals=(Signal("visits", plain),))
    assert forecast_series(unstated)[0, :, MEDIAN] == pytest.approx(0.2 * right, rel=0.1)
    in_signal = replace(plain, signals=(Signal("visits", stepped(7, 7, 0.6)[1]),))
    assert forecast_series(in_signal)[0, :, MEDIAN] == pytest.approx(right, rel=0.05)


def test_no_forecast_is_scored_across_a_break():
    plain, broken = stepped(7, 70, 0.2)
    assert np.isnan(outcomes(broken, 27)[:2]).tolist() == [[False, False, True, True], [False] * 4]
    assert backtest(broken).forecasts < backtest(plain).forecasts
    assert backtest(broken).inside_95 == 1


@given(
    st.lists(st.tuples(st.sampled_from([0.0, np.nan, -5.0, 1.0, 40.0, 1e9]), st.booleans()), min_size=1, max_size=70),
    st.sampled_from([1, 7]),
)
def test_any_breaks_give_ordered_quantiles(columns, step):
    counts, breaks = np.array(columns, dtype=float).T[:, None]
    quantiles = forecast_series(Series(counts, step, breaks=breaks))
    shown = quantiles[~np.isnan(quantiles).all(axis=(1, 2))]
    assert np.isfinite(shown).all()
    assert (np.diff(shown, prepend=0) >= 0).all()
