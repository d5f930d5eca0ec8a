"""The forecasting model and its scores, on series whose future is known."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sitegen.model.forecast.ensemble import forecast_series
from sitegen.model.forecast.scoring import (
    baseline_forecast,
    interval_score,
    outcomes,
    score,
    settled,
)
from sitegen.model.forecast.targets import LEVELS
from sitegen.model.replay.past import as_it_stood
from sitegen.model.series import Series
from sitegen.model.simulation import outbreak, true_r
from tests.model.epidemics import backtest
from tests.model.test_delays import FINAL, SHARES, published
from tests.samples import PHI, noisy, steady

MEDIAN = len(LEVELS) // 2


def seasons(weeks, territories=12):
    wave = np.exp(1.5 * np.sin(2 * np.pi * np.arange(weeks) / 52.18))
    return noisy(np.geomspace(30, 3000, territories)[:, None] * wave)


@given(
    st.lists(st.sampled_from([0.0, np.nan, -5.0, 1.0, 40.0, 55.0, 1e3, 1e9]), min_size=1, max_size=70),
    st.sampled_from([1, 7]),
    st.booleans(),
)
def test_quantiles_never_cross_or_go_below_zero(values, step, carried):
    series = Series(np.array([values, values[::-1]]), step, carried, edges=np.array([(0, 1)]))
    quantiles = forecast_series(series)
    shown = quantiles[np.isfinite(quantiles).any(axis=(1, 2))]
    assert np.isfinite(shown).all()
    assert (np.diff(shown, prepend=0) >= 0).all()
    np.testing.assert_equal(quantiles, forecast_series(series))


def test_too_little_data_gives_no_forecast():
    counts = np.full((4, 30), 50.0)
    counts[1], counts[2, :-2], counts[3, -3:] = 0.1, np.nan, np.nan
    assert np.isfinite(forecast_series(Series(counts, 7))[:, 0, 0]).tolist() == [True, False, False, False]


@pytest.mark.parametrize("step", [1, 7])
def test_growth_goes_on_and_the_fan_widens(step):
    counts = noisy(steady(1.15, 112, 100)).reshape(1, -1, step).sum(axis=2)
    then = Series(counts[:, : 84 // step], step)
    quantiles, truth = forecast_series(then)[0], outcomes(Series(counts, step), 84 // step - 1)[0]
    assert quantiles[0, MEDIAN] == pytest.approx(truth[0], rel=0.12)
    assert ((quantiles[:, 1] < truth) & (truth < quantiles[:, -2])).all()
    assert (np.diff(quantiles[:, -2] / quantiles[:, 1]) > 0).all()


def test_single_short_series_are_covered_by_the_defaults():
    rng = np.random.default_rng(5)
    r = np.array([true_r(rng, 63, "smooth", PHI) for _ in range(60)])
    rows = [Series(row[None]) for row in outbreak(rng, r, np.full(60, 50.0), np.full(60, 0.1), PHI)]
    pasts = [(replace(whole, counts=whole.counts[:, :35]), outcomes(whole, 34)) for whole in rows]
    found = score((forecast_series(past), baseline_forecast(past), truth) for past, truth in pasts)
    assert found.inside_95 > 0.8
    assert found.relative < 1


@pytest.mark.parametrize("accident", [0, 12])
def test_a_silence_or_a_backlog_on_the_last_day_is_not_carried_forward(accident):
    counts = noisy(np.full((1, 140), 100.0))
    counts[0, -1] *= accident
    assert forecast_series(Series(counts))[0, :, MEDIAN] == pytest.approx(700, rel=0.12)


def test_incomplete_counts_are_corrected_first():
    late, nowcast_of = published(FINAL), forecast_series(Series(FINAL[None]))[0, 0, MEDIAN]
    for quantiles in (forecast_series(late), forecast_series(Series(late.counts), SHARES)):
        assert quantiles[0, 0, MEDIAN] == pytest.approx(nowcast_of, rel=0.08)


def test_a_seasonal_epidemic_beats_the_flat_forecast_and_noise_does_not():
    assert backtest(Series(seasons(190), 7)).relative < 0.6
    walk = 1e4 * np.exp(np.random.default_rng(0).normal(0, 0.1, (30, 100)).cumsum(axis=1))
    assert backtest(Series(walk, 7)).relative > 0.93
    assert backtest(Series(seasons(3), 7)) is None


def test_a_replay_sees_its_own_release():
    then, whole = published(FINAL), published(FINAL)
    past = as_it_stood(whole, 120)
    assert past.counts[0, -1] < 0.5 * whole.counts[0, 120]
    assert past.releases.ends.max() == 119
    then.counts[:, 60:] *= 3
    then.releases.triangle[then.releases.ends > 120] *= 3
    np.testing.assert_equal(forecast_series(as_it_stood(then, 120)), forecast_series(past))


def test_the_score_of_a_point_forecast_is_its_error():
    assert interval_score(np.full((2, 23), 10.0), LEVELS, np.array([13.0, 8.0])) == pytest.approx([3, 2])


@pytest.mark.parametrize(
    ("delay", "by_onset", "open_weeks"),
    [((0.5, 0.9, 0.99), False, 2), ((), False, 0), (None, False, 1), (None, True, 2)],
)
def test_only_settled_weeks_are_outcomes(delay, by_onset, open_weeks):
    series = Series(np.full((1, 40), 500.0), 7, by_onset=by_onset)
    assert (
        np.isnan(outcomes(settled(series, delay), 35)[0]).tolist() == [False] * (4 - open_weeks) + [True] * open_weeks
    )


def test_a_replay_is_scored_alike_however_little_the_last_weeks_hold():
    counts = noisy(2000 * np.exp(np.sin(np.arange(80) / 6)) * np.ones((3, 1)))
    scores = [backtest(Series(counts * np.r_[np.ones(78), late[::-1]], 7), late) for late in ((0.3, 0.6), (0.8, 0.9))]
    assert scores[0] == scores[1]
    assert scores[0].relative < 1
