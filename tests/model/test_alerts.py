"""Which counts have an alert."""

from dataclasses import replace

import numpy as np
import pytest

from sitegen.evaluation.alerts import simulated, trial
from sitegen.model.alerts.baseline import _seasons, baseline_of
from sitegen.model.alerts.detection import alerts_of
from sitegen.model.series import Series
from sitegen.model.suppression import suppressed

NAN, SEEDS = np.nan, range(200, 208)


def quiet(usual, weeks=120, districts=12, step=7, seed=0):
    return simulated(np.random.default_rng(seed), usual, "Poisson", weeks, step, districts)


def last(counts, step=7, **more):
    """The rows that have an alert on the last date."""
    return np.flatnonzero(alerts_of(Series(np.array(counts, float), step, **more)).raised[:, -1]).tolist()


def ending(counts, *values, row=0):
    counts[row, -len(values) :] = values
    return counts


@pytest.mark.parametrize("step", [7, 1])
@pytest.mark.parametrize(
    ("usual", "noise", "weeks"),
    [(1, "Poisson", 4), (1, "Poisson", 56), (0.5, "seasonal", 110), (0.1, "overdispersed", 12)],
)
def test_nine_clusters_in_ten_are_found_with_alerts_in_at_most_one_quiet_week_in_a_hundred(usual, noise, weeks, step):
    found, false = trial(SEEDS, usual, noise, weeks, step)
    assert found >= 0.9
    assert false <= 0.01


def test_the_regression_is_the_mean_of_the_same_weeks_of_earlier_years():
    assert np.flatnonzero(_seasons()[4:110] == 0).tolist() == [lag - 4 for lag in (*range(49, 56), *range(101, 108))]
    assert set(_seasons()) == set(range(10))
    counts = np.full((1, 111), 2.0)
    counts[0, 110 - np.array([*range(49, 56), *range(101, 108)])] = 9
    ones = np.ones_like(counts)
    found = baseline_of(counts, ones, ones, np.zeros(counts.shape, np.intp))
    assert [each[0, -1] for each in found] == [9 * 14, 14, 1, 1, 0, 0, 1]


@pytest.mark.parametrize("step", [7, 1])
def test_an_alert_uses_no_later_count(step):
    rng = np.random.default_rng(1)
    counts = quiet(2, 70, step=step) + 9 * (rng.random((12, 71 * 7 // step)) < 0.005 * step)
    counts[rng.random(counts.shape) < 0.05] = NAN
    breaks = np.zeros_like(counts)
    breaks[0, 200 // step] = 1
    series = Series(counts, step, denominator=rng.uniform(80, 120, counts.shape), breaks=breaks)
    series = suppressed(series, 3)
    whole = alerts_of(series)
    assert whole.raised.sum() > 10
    for stop in (1, 2, 3, 6, 8, 13, 14, *range(20, counts.shape[1], 1 + 30 // step)):
        np.testing.assert_allclose(alerts_of(series.columns(0, stop)).usual, whole.usual[:, :stop])


def test_what_is_usual_in_winter_is_an_alert_in_summer():
    weeks, rng = np.arange(261), np.random.default_rng(0)
    severity = rng.lognormal(0, 0.5, (12, 6))[:, (weeks + 26) // 52]
    counts = rng.poisson(0.3 + 300 * severity * np.exp(-(((weeks + 26) % 52 - 26) ** 2) / 30)).astype(float)
    assert last(ending(counts[:, :235].copy(), 7)) == [0]
    assert 0 not in last(ending(counts, 300))


def test_a_short_past_in_a_higher_season_hides_no_cluster_and_another_places_fall_makes_none():
    counts = np.tile([5.0] * 8 + [3, 2, 1, 1, 1], (12, 1))
    counts[0, -1], counts[1] = 7, [*[200] * 12, 230]
    counts[2] = [*[2000] * 9, 500, 100, 50, 50]
    assert np.flatnonzero(alerts_of(Series(counts[[0, *range(3, 12)]], 7)).raised[:, -1]).tolist() == [0]
    assert not alerts_of(Series(counts, 7)).raised[1:, -1].any()


def test_an_earlier_cluster_in_the_same_week_does_not_hide_this_one():
    counts = ending(quiet(0.3, districts=1), 7)
    counts[0, -53] = 12
    assert last(counts) == [0]


def test_an_outbreak_keeps_its_alert_and_a_lasting_rise_loses_it():
    assert last(ending(quiet(0.1), 7, 9, 6, 8, 7, 9)) == [0]
    raised = alerts_of(Series(ending(quiet(20), *[70] * 20), 7)).raised[0, -20:]
    assert raised[:4].all()
    assert not raised[12:].any()


def test_a_wave_is_told_by_its_total_and_by_what_stands_out_of_it():
    counts = quiet(10, districts=40)
    counts[:, -1] *= 3
    assert last(counts) == []
    counts[5, -1] = 900
    assert last(np.vstack([counts, counts.sum(axis=0)]), totals=(40,)) == [5, 40]


def test_clusters_in_half_of_a_dozen_districts_all_have_their_alert():
    counts = quiet(0.2)
    counts[:6, -1] = 7
    assert last(counts) == list(range(6))


@pytest.mark.parametrize("gap", [NAN, 0])
def test_a_catch_up_is_no_alert_in_its_territory_or_in_the_total(gap):
    counts = quiet(20, districts=3)
    assert last(ending(counts, 120)) == [0]
    ending(counts, *[gap] * 5, 120)
    assert last(np.vstack([counts, np.nansum(counts, axis=0)]), totals=(3,)) == []
    assert last(ending(counts, 400)) == [0]


@pytest.mark.parametrize("territories", [1, 6])
def test_nor_is_one_after_zeros_everywhere_in_a_short_past(territories):
    assert last(np.tile([100.0] * 12 + [0, 0, 310], (territories, 1))) == []


def test_daily_counts_that_come_in_batches():
    counts = np.full((1, 400), NAN)
    counts[0, 6::7] = 70
    assert not alerts_of(Series(ending(counts, *[NAN] * 26, 280, NAN), carried=True)).raised.any()
    assert last(ending(counts, 900, NAN), 1, carried=True) == [0]


def test_blanks_hide_no_cluster_where_cases_are_rare():
    assert last(ending(quiet(0.1), NAN, NAN, NAN, 7)) == [0]


def test_a_correction_that_is_put_back_is_no_alert():
    assert last(ending(quiet(2), -30, 34)) == []
    assert last(ending(quiet(2, step=1), -30, 0, 31), 1) == []


def test_an_excluded_value_is_in_no_later_report():
    counts = ending(quiet(20), NAN, NAN, NAN, 80)
    assert last(counts, excluded=1.0 * np.isnan(counts)) == [0]


def test_counts_are_not_compared_across_a_break():
    counts, breaks = ending(quiet(2), *[30] * 10), np.zeros((12, 121))
    breaks[0, -10] = 1
    assert alerts_of(Series(counts, 7)).raised[0, -10]
    assert not alerts_of(Series(counts, 7, breaks=breaks)).raised[0, -10:].any()
    assert last(ending(counts, 100), breaks=breaks) == [0]


def test_more_reporting_hospitals_are_no_alert():
    counts = ending(quiet(20), 80)
    assert last(counts, denominator=np.full_like(counts, 10)) == [0]
    assert last(counts, denominator=ending(np.full_like(counts, 10), 40)) == []


def test_a_longer_period_is_tested_whole_on_its_last_date():
    months = ending(quiet(1, 30), 9)
    counts = np.repeat(months / 30, 30, axis=1)
    alerts = alerts_of(Series(counts, spans=np.full_like(counts, 30)))
    assert np.argwhere(alerts.raised[:, -30:]).tolist() == [[0, 29]]
    assert (alerts.cases[0, -1], alerts.days[0, -1]) == (9, 30)
    assert alerts.usual[0, -1] == pytest.approx(1, abs=0.5)


def test_a_rolling_sum_counts_each_case_once():
    daily = ending(quiet(0.3, 20, step=1), 0, 0, 0, 0, 3, 2, 2)
    means = np.array([np.convolve(row, np.ones(7) / 7, "valid") for row in daily])
    alerts = alerts_of(Series(means, spans=np.full_like(means, 7), rolling=True))
    assert np.nansum(alerts.cases[:, -1]) == 7


def test_with_no_past_the_other_districts_stand_in_if_they_are_quiet():
    assert last([[2, 3, 2], [0, 0, 1], [0, 0, 0], [0, 0, 0]], 1) == [0]
    assert last([[2, 3, 2]], 1) == []
    assert last([[70], [9], [4], [0]]) == []
    assert last([[0] * 11 + [2, 3, 2]], 1) == [0]


def test_a_range_counts_by_its_lower_end_and_its_hidden_count_has_no_bearing():
    def told(*values):
        alerts = alerts_of(suppressed(Series(ending(quiet(0.1, 20, step=1), 0, 0, 0, 0, *values)), 5))
        return alerts.raised[0, -1], alerts.cases[0, -1], alerts.at_least[0, -1], alerts.usual[0, -1]

    assert told(6, 1, 1) == told(6, 4, 3)
    assert told(6, 4, 3)[:3] == (True, 8, True)
    assert told(4, 4, 4) == told(1, 1, 1)
    assert told(4, 4, 4)[:3] == (True, 3, True)
    assert not told(0, 4, 4)[0]


def test_an_outbreak_in_all_the_others_does_not_hide_a_cluster_in_the_territory_that_it_spared():
    counts = np.full((12, 7), 40.0)
    counts[0] = [0, 1, 0, 0, 0, 0, 5]
    alerts = alerts_of(Series(counts, 7))
    assert np.flatnonzero(alerts.raised[:, -1]).tolist() == [0]
    assert alerts.usual[0, -1] < 1


def test_a_past_of_ranges_neither_hides_a_cluster_nor_makes_one():
    assert alerts_of(suppressed(Series(ending(quiet(1), 7), 7), 5)).raised[0, -1]
    assert alerts_of(suppressed(Series(quiet(7), 7), 10)).raised.mean() < 0.01


def test_values_that_are_not_counts_have_none():
    series = Series(ending(quiet(1), 50), 7)
    assert alerts_of(series).raised[0, -1]
    assert not alerts_of(replace(series, kind="rate")).raised.any()
