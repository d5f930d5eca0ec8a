"""Real growth, the rounds of a backtest, and the measures of its calls."""

from dataclasses import replace

import numpy as np
import pytest

from sitegen.model.nowcast.triangle import Releases
from sitegen.model.replay.calls import measures
from sitegen.model.replay.past import as_it_stood, last_days
from sitegen.model.replay.rounds import replayed, round_of
from sitegen.model.replay.truth import real_growth
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.model.suppression import suppressed

GROWTH = 0.2


def growing(step=7, weeks=12, size=1e5):
    return size * np.exp(GROWTH * np.arange(weeks * 7 // step) * step / 7)[None]


def told(series, delay=()):
    return np.flatnonzero(np.isfinite(real_growth(series, delay)[-1])).tolist()


def test_real_growth_is_as_defined():
    found = real_growth(Series(np.array([[10.0, 9, 500, 40, 39]]), 7), ())
    np.testing.assert_allclose(found, [[np.nan, np.nan, np.log(4) / 3, np.nan, np.nan]])
    percents = np.array([[1, 0.98, 5, 4, 3.98], [0.1, 0.1, 0.4, 0.8, 0.9]])
    for kind, unit in (("percent", 1), ("proportion", 0.01)):
        np.testing.assert_allclose(real_growth(Series(percents * unit, 7, kind=kind))[:, 2], [np.log(4) / 3, np.nan])


@pytest.mark.parametrize("step", [1, 7])
@pytest.mark.parametrize("kind", ["count", "rate", "concentration"])
def test_steady_growth_is_found_on_every_date_that_has_its_weeks(step, kind):
    series = Series(growing(step), step, kind=kind)
    assert told(series) == list(range(21 // step - 1, 70 // step))
    assert real_growth(series, ())[0, told(series)] == pytest.approx(GROWTH, abs=2e-3)


@pytest.mark.parametrize("kind", ["rate", "concentration"])
def test_the_unit_does_not_matter(kind):
    values = 1.0 * np.random.default_rng(0).poisson(growing(size=2))
    small, large = (real_growth(Series(values * unit, 7, kind=kind), ()) for unit in (1e-4, 1e3))
    assert np.isfinite(small).sum() == 8
    np.testing.assert_allclose(small, large)


def test_a_rate_grows_as_its_counts_do_and_equal_fortnights_not_at_all():
    counts = 1.0 * np.random.default_rng(0).poisson(growing(size=2))
    np.testing.assert_allclose(
        real_growth(Series(counts / 3.7, 7, kind="rate"), ()), real_growth(Series(counts, 7), ())
    )
    assert real_growth(Series(np.array([[0.6, 0.7, 1, 0.5, 0.8]]), 7, kind="percent"))[0, 2] == 0


def test_periods_and_windows_give_growth_per_week():
    daily = growing(1, 20)
    fortnights = np.repeat(daily.reshape(1, -1, 14).mean(axis=2), 14, axis=1)
    windows = np.convolve(daily[0], np.ones(7) / 7, "valid")[None]
    for values, days, rolling in ((fortnights, 14, False), (windows, 7, True)):
        found = real_growth(Series(values, spans=np.full(values.shape, 1.0 * days), rolling=rolling), ())
        assert found[np.isfinite(found)] == pytest.approx(GROWTH, abs=1e-3)
        assert np.isfinite(found).sum() > 60


def test_a_gap_a_break_and_an_incomplete_end_tell_nothing():
    counts, at = growing(), np.arange(12)[None] == 6
    assert told(Series(np.where(at, np.nan, counts), 7)) == [2, 3, 6, 9]
    assert told(Series(counts, 7, breaks=1.0 * at)) == [2, 3, 8, 9]
    assert told(Series(counts, 7), (0.5, 0.9)) == list(range(2, 8))
    assert told(Series(counts * np.append(np.ones(11), 0.2), 7), None) == list(range(2, 8))
    assert told(Series(counts, 7), None) == list(range(2, 10))


def test_cases_that_wait_for_the_next_report_count_in_their_own_week_only():
    counts = np.where(np.arange(84) % 7 == 6, 7 * growing(1), np.nan)
    assert told(Series(counts, carried=True)) == list(range(20, 70, 7))


def test_a_week_is_whole_without_the_weekdays_that_are_never_reported():
    series = Series(np.where(np.arange(84) % 7 < 5, growing(1), np.nan))
    assert real_growth(series, ())[0, 20:70] == pytest.approx(GROWTH, abs=1e-3)
    series.counts[0, 0] = np.nan
    assert told(replace(series))[0] == 21


def test_a_change_in_who_reports_is_no_growth():
    hospitals = np.where(np.arange(12) < 6, 10.0, 20)[None]
    assert np.nanmax(np.abs(real_growth(Series(50 * hospitals, 7, denominator=hospitals), ()))) == 0
    parts = np.array([np.full(12, 100.0), np.where(np.arange(12) < 6, np.nan, 100)])
    assert told(Series(parts, 7, ids=("A", "B")).with_sum("all", np.arange(2))) == [9]


def test_ranges_tell_only_what_holds_at_both_of_their_ends():
    counts = np.array([[1.0, 1, 2, 4, 4], [4, 4, 2, 1, 1], [1, 2, 9, 30, 60], [4, 3, 9, 30, 60]])
    found = real_growth(suppressed(Series(counts, 7), 5), ())[:, 2]
    assert np.isnan(found[:2]).all()
    assert found[2] == found[3] > 0.7


def test_non_detects_alone_tell_nothing():
    assert told(Series(np.array([[0.0] * 6 + [40, 90]]), 7, kind="concentration")) == [4, 5]


def test_calls_are_scored_as_defined():
    found = measures(np.array([0.75, np.nan, 0.25, 0.9, 1]), np.array([0.2, 0.2, -0.2, -0.05, np.nan]))
    assert [found[name].mean for name in ("growth seen", "decline seen", "false growth")] == [0.5, 1, 0.5]
    assert (found["calls right"].total, found["calls right"].cases, found["firm calls right"].mean) == (2, 3, 0)
    assert found["Brier"].mean == pytest.approx((0.0625 + 0.25 + 0.0625 + 0.81) / 4)


def test_a_round_sees_nothing_later_and_takes_old_counts_as_complete():
    counts = 1.0 * np.random.default_rng(0).poisson(np.repeat(growing(weeks=20, size=50), 2, axis=0))
    altered = Series(np.where(np.arange(20) > 14, 9 * counts, counts), 7, by_onset=True)
    found, alone = replayed(altered, Settings(delay=(0.3,)), 14), round_of(Series(counts[:, :15], 7), Settings())
    np.testing.assert_allclose(found.r, alone.r)
    assert (found.p_growing > 0.9).all()


def test_a_withheld_call_is_silent():
    counts = np.append(np.full(20, 1000.0), 600)[None]
    assert round_of(Series(counts, 7), Settings(delay=())).p_growing < 0.5
    assert np.isnan(round_of(Series(counts, 7, by_onset=True), Settings()).p_growing)


def test_a_date_whose_release_was_not_kept_takes_no_later_one():
    final = np.full((1, 30), 100.0)
    series = Series(final, 7, releases=Releases.of([(25, final[:, :26] / 2)], 30, 7, "vintages"))
    assert (as_it_stood(series, 20).counts == 100).all()
    assert as_it_stood(series, 25).counts[0, -1] == 50


def test_the_last_days_keep_their_releases():
    final = 1.0 * np.arange(30)[None]
    grids = [(end, final[:, : end + 1] / 2) for end in range(10, 29)]
    cut = last_days(replace(Series(final, 7), releases=Releases.of(grids, 30, 7, "vintages")), 70).releases
    own = Releases.of([(end - 20, grid[:, 20:]) for end, grid in grids], 10, 7, "vintages")
    np.testing.assert_equal((cut.ends, cut.triangle), (own.ends, own.triangle))
