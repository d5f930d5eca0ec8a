"""The reporting delay, learnt from an outbreak's first cases."""

from dataclasses import replace

import numpy as np
import pytest

from sitegen.evaluation import first_weeks
from sitegen.evaluation.first_weeks import SETTINGS, line_list
from sitegen.model.estimation import estimate_series
from sitegen.model.nowcast.completeness import nowcast_of
from sitegen.model.nowcast.triangle import Releases
from sitegen.model.preparation import nowcasted
from sitegen.model.series import Series
from sitegen.model.suppression import suppressed

SEED = 7  # not one of those on which it was developed
THREE_DAYS = [name for name in first_weeks.DELAYS if name.startswith("3 days")]


def exact(final, shares, origin="report dates", first=0):
    """Counts that fill in by these shares without any noise, with a release on each date from `first`."""
    share = np.append(shares, np.ones(len(final)))
    grids = [(end, (final[: end + 1] * share[: end + 1][::-1])[None]) for end in range(first, len(final))]
    return Series(grids[-1][1], releases=Releases.of(grids, len(final), 1, origin), by_onset=True)


@pytest.mark.parametrize("growth", [0.0, 0.15, 0.35])
def test_right_truncation_does_not_shorten_the_delay_however_fast_the_growth(growth):
    shares = 1 - np.exp(-(((np.arange(12) + 0.5) / 3.4) ** 2))
    final = 300 * np.exp(growth * np.arange(12))
    nowcast, delay = nowcast_of(exact(final, shares), None)
    assert (delay.source, delay.rough) == ("report dates", True)
    assert delay.shares[2:6] == pytest.approx(shares[2:6], rel=0.1)
    assert nowcast.expected[0, :-2] == pytest.approx(final[:-2], rel=0.2)


def test_what_no_case_is_old_enough_to_show_widens_the_error():
    shares = 1 - np.exp(-(((np.arange(30) + 0.5) / 7) ** 2))
    errors = [nowcast_of(exact(np.full(days, 100.0), shares), None)[0].error[0, -5] for days in (6, 14)]
    assert errors[0] > 1.5 * errors[1]


def test_cases_that_are_reported_at_once_are_hardly_raised():
    nowcast, _ = nowcast_of(exact(np.full(8, 20.0), []), None)
    assert nowcast.expected[0] == pytest.approx(np.full(8, 20), rel=0.03)


def test_a_stated_delay_wins_and_a_case_or_two_teach_nothing():
    series = exact(np.full(8, 20.0), [0.2, 0.6])
    assert nowcast_of(series, (0.5,))[1].source == "stated"
    assert nowcast_of(exact(np.array([1.0, 1, 0]), [0.0]), None)[1].source == "unknown"


@pytest.mark.parametrize(
    ("origin", "days", "source"),
    [("vintages", 10, "vintages"), ("downloads", 10, "downloads"), ("vintages", 90, "unknown")],
)
def test_a_few_releases_teach_the_delay_of_an_outbreak_and_not_that_of_a_long_series(origin, days, source):
    assert nowcast_of(exact(np.full(days, 20.0), [0.2, 0.6], origin, first=days - 5), None)[1].source == source


def test_a_sum_of_small_districts_has_the_nowcast_and_the_r_of_its_own_cases():
    for day in (12, 20):
        series = line_list(np.random.default_rng(SEED), 1, 6, day, THREE_DAYS[0], districts=6)
        together, alone = (estimate_series(each, SETTINGS) for each in (series, series.rows(np.array([6]))))
        assert np.nansum(together.expected[-1, -4:]) == pytest.approx(np.nansum(alone.expected[0, -4:]), rel=0.1)
        assert together.r[-1, -3] == pytest.approx(alone.r[0, -3], abs=0.05)


def test_the_total_teaches_the_delay_where_the_districts_are_suppressed():
    series = suppressed(line_list(np.random.default_rng(SEED), 2, 8, 12, THREE_DAYS[0], districts=10), 5)
    found = estimate_series(series, SETTINGS)
    assert found.delay.rough
    assert 0.2 < found.delay.shares[2] < 0.7
    assert np.nanmax(found.r_upper[-1, -3:]) > 2 > np.nanmin(found.r_lower[-1, -3:]) > 1


def test_a_suppressed_total_has_about_the_nowcast_and_the_delay_of_the_exact_one():
    rng, found = np.random.default_rng(SEED), []
    for _ in range(30):
        series = line_list(rng, 1, 5, 12, THREE_DAYS[0], districts=6)
        pair = [nowcasted(each, None) for each in (series, suppressed(series, 5))]
        found.append([(np.nansum(ready.nowcast.expected[-1, :9]), delay.shares[2]) for ready, delay in pair])
    exact_one, hidden = np.mean(found, axis=0)
    assert hidden == pytest.approx(exact_one, rel=0.1)


def test_a_day_whose_only_reports_are_suppressed_is_not_taken_for_a_day_without_any():
    first = np.array([[20.0] * 8 + [0, 0]])
    grids = [(end, np.minimum(first, 20 * np.arange(end, end - 10, -1) / 2)[:, : end + 1]) for end in range(10)]
    counts = np.array([[20.0] * 8 + [0, 2, 0]])
    series = Series(counts, releases=Releases.of(grids, 11, 1, "report dates"))
    plain, hidden = (nowcast_of(each, None)[1].shares for each in (series, suppressed(series, 5)))
    assert hidden[1] == pytest.approx(plain[1], abs=0.1)
    assert plain[1] > 0.3


def test_weekly_counts_learn_it_too():
    grids = [(end, (np.full(end + 1, 200.0) * np.append(np.ones(end), 0.6))[None]) for end in range(3)]
    series = Series(grids[-1][1], 7, releases=Releases.of(grids, 3, 7, "report dates"))
    assert nowcast_of(series, None)[1].shares[0] == pytest.approx(0.6, abs=0.08)
    assert nowcast_of(replace(series, releases=None), None)[1].source == "unknown"


@pytest.mark.slow
def test_on_day_12_the_interval_holds_and_growth_is_called_only_where_there_is_some():
    def mean(r, name):
        return np.mean([each[name] for each in found[r]])

    found = {r: [first_weeks.run(delay, 12, r, SEED, 40) for delay in THREE_DAYS] for r in (2, 1)}
    assert mean(2, "interval holds") >= 0.85
    assert mean(2, "growing or likely") >= 0.9
    assert mean(1, "growing") <= 0.05
    assert mean(1, "growing or likely") <= 0.1
    assert first_weeks.run(THREE_DAYS[0], 12, 1, SEED, 200, districts=6, below=5)["growing or likely"] <= 0.15
    assert first_weeks.run(THREE_DAYS[0], 12, 2, SEED, 40, dated=False)["interval holds"] < 0.4
