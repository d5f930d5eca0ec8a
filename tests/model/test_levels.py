import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

import sitegen
from sitegen.model.levels import FEWEST_WEEKS, GAP_WEEKS, Level, levels_of
from sitegen.model.series import Break, Series
from tests import allowed
from tests.samples import frame, noisy

LABELS = ["very low", "low", "moderate", "high", "very high"]


def seasons(weeks, peak=1000.0, step=7):
    """A wave each year, which peaks in weeks 26, 78 and so on."""
    time = np.arange(weeks * 7 // step) * step / 7
    return peak * (0.02 + np.exp(-0.5 * ((time % 52 - 26) / 5) ** 2))


def levels(values, kind="count", since=dt.date.min, spread=0.0):
    values = np.atleast_2d(values).astype(float)
    series = Series(values, 7, kind=kind, first_day=dt.date(2020, 1, 6))
    return levels_of(series, values, values * (1 - spread), values * (1 + spread), np.isnan(values), since)


@allowed.fractional_counts
def test_a_doubling_from_nothing_is_very_low_and_a_plateau_at_the_peak_is_high():
    past = seasons(156)
    table = sitegen.estimate(
        frame(7, August=[*past, *past[:2], 4, 4, 8, 16], Winter=[*past, *past[:2], 900, 900, 900, 900]),
        serial_interval="influenza",
        lambda_space=0,
    )
    latest = table.groupby("territory").last()
    assert latest["level"].to_dict() == {"August": "very low", "Winter": "high"}
    assert latest["growth"]["August"] > latest["growth"]["Winter"]


def test_the_bands_are_equal_steps_between_the_quiet_weeks_and_the_peaks():
    past = np.tile(np.linspace(0, 10_000, 52), 4)
    assert levels([*past, 0]).bands[0] == pytest.approx(np.linspace(3500, 9700, 4), abs=150)
    assert [levels([*past, now]).level[0, -1] for now in (3000, 4500, 6500, 8500, 10_000)] == [0, 1, 2, 3, 4]


def test_a_level_uses_no_later_value():
    values = noisy(seasons(200), 1, 0.3)
    whole = levels(values).level
    assert set(whole[0]) == set(Level)
    for weeks in range(1, 200, 9):
        assert (levels(values[:weeks]).level == whole[:, :weeks]).all()


def test_there_is_none_until_a_year_can_be_compared():
    values, needed = seasons(200), FEWEST_WEEKS + GAP_WEEKS
    assert (levels(values).level[0] != Level.NONE).argmax() == needed - 1
    since = dt.date(2020, 1, 6) + dt.timedelta(weeks=100)
    assert (levels(values, since=since).level[0] != Level.NONE).argmax() == 100 + needed - 1
    assert (levels(values, since=dt.date.max).level == Level.NONE).all()


@pytest.mark.parametrize("step", [1, 7])
def test_no_level_compares_across_a_break(step):
    values, week = np.tile(seasons(260, step=step), (2, 1)), 7 // step
    at, plain = 100 * week + week // 2, Series(values, step, first_day=dt.date(2020, 1, 6))
    breaks = np.zeros_like(values)
    values[0, at:], breaks[0, at] = values[0, at:] / 5, Break.STATED

    def level(series, since=dt.date.min):
        return levels_of(series, values, values, values, np.isnan(values), since).level

    found, since = level(replace(plain, breaks=breaks)), plain.first_day + dt.timedelta(at * step)
    assert (found[0, at:] == level(plain, since)[0, at:]).all()
    assert {Level.NONE, Level.HIGH} <= set(found[0, at:])
    assert (found[0, :at] == level(plain)[0, :at]).all()
    assert (found[1] == level(plain)[1]).all()


def test_a_week_reported_as_zero_is_very_low_whatever_its_nowcast():
    counts = np.array([[*seasons(130).round(), 0]])
    expected = np.where(counts == 0, 900, counts)
    found = levels_of(Series(counts, 7), expected, 0.9 * expected, 1.1 * expected, np.isnan(counts), dt.date.min)
    assert (found.level[0, -1], found.activity[0, -1], found.unsure[0, -1]) == (Level.VERY_LOW, 0, True)


def test_a_rolling_week_of_zero_takes_no_cases_from_the_next():
    counts = np.array([[*[1.0] * 700, 0, *[100.0] * 4]])
    series = Series(counts, spans=np.full_like(counts, 7), rolling=True)
    assert levels_of(series, counts, counts, counts, np.isnan(counts), dt.date.min).level[0, 700] == Level.VERY_LOW


def test_zero_is_very_low_even_after_negative_values():
    assert levels([*np.tile(np.linspace(-50, 10, 52), 2), 0], "concentration").level[0, -1] == Level.VERY_LOW


def test_a_record_wave_does_not_raise_its_own_bar():
    assert (levels([*seasons(156), *[3000] * GAP_WEEKS]).level[0, -GAP_WEEKS:] == Level.VERY_HIGH).all()


@pytest.mark.parametrize(("kind", "one_case"), [("count", 1), ("percent", 0.4)])
def test_two_cases_are_not_high_where_there_are_seldom_any(kind, one_case):
    past = one_case * (np.arange(160) % 10 == 0)
    assert levels([*past, 2 * one_case], kind).level[0, -1] <= Level.MODERATE
    assert levels([*past, 9 * one_case], kind).level[0, -1] == Level.VERY_HIGH


def test_the_unit_of_a_rate_does_not_matter():
    values = noisy(seasons(200), 2, 0.2)
    assert (levels(values, "rate").level == levels(values / 977, "rate").level).all()


def test_a_level_is_unsure_where_late_reports_may_move_it():
    values = [*np.tile(np.linspace(0, 10_000, 52), 4), 5400]
    assert [bool(levels(values, spread=spread).unsure[0, -1]) for spread in (0.001, 0.2)] == [False, True]


def test_daily_counts_are_compared_by_the_week_whatever_the_weekday():
    days = seasons(120, step=1) * np.resize([2, 1.5, 1.5, 1, 0.8, 0.1, 0.1], 840)
    level = sitegen.estimate(frame(A=days.round()), method="cori")["level"]
    assert level.iloc[: 7 * FEWEST_WEEKS].eq("").all()
    assert set(level.iloc[7 * 78 : 7 * 79]) <= {"high", "very high"}
    assert set(level.iloc[7 * 104 : 7 * 105]) == {"very low"}


def test_a_week_with_no_report_has_no_level():
    values = seasons(130)
    values[-2] = np.nan
    level = sitegen.estimate(frame(7, A=values.round()), method="cori")["level"]
    assert [each in LABELS for each in level.iloc[-3:]] == [True, False, True]
