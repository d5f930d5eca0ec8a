from dataclasses import fields, replace

import numpy as np
import pytest

from sitegen.model.estimation import estimate_series
from sitegen.model.forecast.ensemble import forecast_series
from sitegen.model.forecast.scoring import outcomes
from sitegen.model.nowcast.completeness import nowcast_of
from sitegen.model.nowcast.triangle import Releases
from sitegen.model.series import Estimates, Series, Status, Sum
from sitegen.model.settings import Settings
from tests.model.epidemics import backtest

DAYS = 140
SHARES = np.array([0.4, 0.3, 0.2, 0.08, 0.02])


def parts(step=1):
    day = np.arange(DAYS)
    curve = 3000 * np.exp(0.6 * np.sin(day / 25)) * np.array([1.2, 1.2, 1.1, 1.1, 1, 0.8, 0.6])[day % 7]
    counts = np.random.default_rng(1).poisson(SHARES[:, None] * curve).astype(float)
    return counts.reshape(len(SHARES), -1, step).sum(axis=2)


def with_sum(counts, step=1, **keys):
    total = np.where(np.isnan(counts).all(axis=0), np.nan, np.nansum(counts, axis=0))
    return Series(np.vstack([counts, total]), step, sum=Sum(len(counts), np.arange(len(counts))), **keys)


def assert_same_r(counts, step=1, settings=Settings(), within=0.05):  # noqa: B008
    whole, broken = (estimate_series(with_sum(grid, step), settings) for grid in (parts(step), counts))
    assert broken.count[-1].tolist() == np.nansum(counts, axis=0).tolist()
    assert broken.r[-1, 28 // step :] == pytest.approx(whole.r[-1, 28 // step :], abs=within)
    return broken


@pytest.mark.parametrize("silence", [np.nan, 0])
@pytest.mark.parametrize(
    "days",
    [(80, 81), (138, 139), (139, 140), (80, 90), (50, 100), (80, 140), (135, 140), (0, 70), (0, 136)],
    ids=str,
)
def test_a_silent_part_is_no_national_change(silence, days):
    counts = parts()
    counts[0, slice(*days)] = silence
    found = assert_same_r(counts)
    if days != (0, 136):  # four days cannot show a share for every weekday
        assert found.expected[-1] == pytest.approx(parts().sum(axis=0), rel=0.08)


@pytest.mark.parametrize("silence", [np.nan, 0])
@pytest.mark.parametrize("weeks", [(12, 13), (19, 20), (12, 20), (0, 10)], ids=str)
def test_nor_in_weekly_counts(silence, weeks):
    counts = parts(7)
    counts[0, slice(*weeks)] = silence
    assert_same_r(counts, 7)


@pytest.mark.parametrize("first", [0, 59, 62])
def test_nor_is_a_part_that_reports_once_a_week(first):
    counts = parts()
    for start in range(first, DAYS, 7):
        week = counts[0, start : start + 7]
        week[:] = [*[0] * 6, week.sum()][: len(week)]
    assert_same_r(counts)


def test_nor_is_a_backlog_after_a_long_silence():
    counts = parts()
    counts[0, 110], counts[0, 70:110] = counts[0, 70:111].sum(), 0
    assert_same_r(counts)


@pytest.mark.parametrize("method", ["cori", "paper"])
def test_every_method_allows_for_a_silent_part(method):
    counts = parts()
    counts[0, 130:] = 0
    assert_same_r(counts, settings=Settings(method))


def test_a_whole_sum_is_left_as_it_is():
    found = estimate_series(with_sum(parts()), Settings())
    assert (found.expected[-1] == found.count[-1]).all()
    assert (found.expected_upper[-1] == found.count[-1]).all()


def test_small_counts_are_not_inflated():
    counts = np.random.default_rng(2).poisson(np.geomspace(0.05, 8, 60)[:, None], (60, DAYS)).astype(float)
    assert nowcast_of(with_sum(counts), ())[0].expected[-1].sum() == pytest.approx(counts.sum(), rel=0.01)


def test_a_fall_in_every_part_is_a_decline():
    counts = np.round(parts() * np.exp(-0.08 * (np.arange(DAYS) - 110).clip(0)))
    assert estimate_series(with_sum(counts), Settings()).p_growing[-1, -1] < 0.05


def test_a_small_remainder_does_not_speak_for_the_whole():
    counts = parts()
    counts[:3, 120:] = np.nan
    assert (estimate_series(with_sum(counts), Settings()).status[-1, 125:] == Status.NOT_REPORTED).all()


def test_delay_and_silence_together_leave_the_parts_as_they_are():
    def as_it_stood(end):
        counts = parts()[:, : end + 1]
        counts[:, -2:] = np.round(counts[:, -2:] * [0.8, 0.5])
        counts[0, 130:] = 0
        return with_sum(counts)

    releases = Releases.of(((end, as_it_stood(end).counts) for end in range(100, DAYS - 1)), DAYS, 1, "vintages")
    series = replace(as_it_stood(DAYS - 1), releases=releases, edges=np.array([[0, 1]]))
    alone = series.rows(series.others)
    together, apart = (estimate_series(each, Settings()) for each in (series, alone))
    assert together.expected[-1, -3:] == pytest.approx(parts().sum(axis=0)[-3:], rel=0.06)
    assert together.delay == apart.delay
    for column in {field.name for field in fields(Estimates)} - {"delay", "convergence", "leads"}:
        np.testing.assert_array_equal(getattr(together, column)[:-1], getattr(apart, column))
    forecast = forecast_series(series)
    np.testing.assert_array_equal(forecast[:-1], forecast_series(alone))
    assert forecast[-1, 0, 11] == pytest.approx(forecast_series(with_sum(parts()))[-1, 0, 11], rel=0.1)
    assert backtest(series) == backtest(alone)
    assert np.isnan(outcomes(series, 100)[-1]).all()


def test_a_part_with_no_count_at_all_changes_nothing():
    counts = np.vstack([parts(), np.full(DAYS, np.nan), np.zeros(DAYS)])
    assert nowcast_of(with_sum(counts), ())[0].expected[-1].tolist() == parts().sum(axis=0).tolist()
