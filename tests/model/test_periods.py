"""Estimates from counts that cover longer periods than the day or the week."""

import warnings

import numpy as np
import pandas as pd
import pytest

import sitegen

DAYS = pd.date_range("2023-01-01", "2023-12-31")


def daily(growth=0.0, territories=1, days=365):
    """With so much growth a week in the last 120 days."""
    mean = 200 * (1 + growth) ** (np.arange(120 - days, 120).clip(0) / 7)
    return pd.DataFrame(np.random.default_rng(3).poisson(mean[:, None], (days, territories)), DAYS[-days:])


def test_rolling_sums_give_no_false_certainty():
    sums = daily(territories=12, days=76).rolling(7).sum().dropna()
    with pytest.warns(UserWarning, match="rolling sums"):
        sitegen.estimate(sums, serial_interval="influenza")
    as_rolling = sitegen.estimate(sums, serial_interval="influenza", rolling="sum")
    assert ((as_rolling.r_lower > 1) | (as_rolling.r_upper < 1)).mean() < 0.03
    assert as_rolling.outlier.abs().max() < 0.02 * 200


def test_rolling_sums_see_a_wave_and_forecast_weeks():
    counts = daily(0.2)
    sums = counts.rolling(7).sum().dropna()
    last = sitegen.estimate(sums, serial_interval="influenza", rolling="sum").iloc[-1]
    assert (last.category, last.growth_lower < 0.2 < last.growth_upper) == ("growing", True)
    median = sitegen.forecast(sums, rolling="sum").query("quantile == 0.5").value.iloc[0]
    assert median == pytest.approx(1.2 * sums.iloc[-1, 0], rel=0.1)


def test_a_fortnight_is_forecast_by_the_week():
    counts = pd.DataFrame({"A": 1400}, pd.date_range("2024-01-14", periods=10, freq="14D"))
    with pytest.warns(UserWarning, match="total of 14 days"):
        assert sitegen.forecast(counts).query("quantile == 0.5").value.tolist() == pytest.approx([700] * 4, rel=0.02)


def test_the_lengths_of_months_are_no_growth():
    months = pd.DataFrame({"A": 1000}, DAYS).resample("ME").sum()
    table = sitegen.estimate(months, serial_interval="measles", period="month")
    assert table.r.dropna().tolist() == pytest.approx([1] * table.r.count(), abs=0.003)


@pytest.mark.parametrize(("disease", "has_r"), [("measles", True), ("influenza", False)])
def test_a_long_period_gives_growth_and_no_r(disease, has_r):
    with warnings.catch_warnings(record=True, action="always") as said:
        table = sitegen.estimate(daily(0.1).resample("ME").sum(), serial_interval=disease, period="month")
    assert table.growth.iloc[-45] == pytest.approx(0.1, abs=0.015)
    assert table.category.iloc[-1].endswith("growing")
    assert (table.r.notna().any(), any("no R" in str(each.message) for each in said)) == (has_r, not has_r)


def test_a_stated_delay_goes_by_the_period():
    counts = pd.DataFrame({"A": [1400] * 9 + [700]}, pd.date_range("2024-01-14", periods=10, freq="14D"))
    table = sitegen.estimate(counts, period=14, delay=[0.5])
    assert table.expected[-4:].tolist() == pytest.approx([700] * 4, rel=0.01)
    with pytest.warns(UserWarning, match="the last R of"):
        assert sitegen.estimate(counts.replace(700, 300), period=14).flag.iloc[-1] == "incomplete"


def test_a_percent_is_not_shared_out():
    percents = pd.DataFrame({"A": [2.1, 2.0, 2.2, 2.1, 2.0, 2.1]}, pd.date_range("2024-01-14", periods=6, freq="14D"))
    table = sitegen.estimate(percents, kind="percent", period=14)
    assert table["count"].tolist() == np.repeat(percents.A, 2).tolist()
    assert table.category.iloc[-1] == "no clear change"


def test_one_period_alone_gives_no_estimate():
    table = sitegen.estimate(pd.DataFrame({"A": [1400]}, DAYS[-1:]), period=np.int64(14))
    assert set(table.category) == {"not estimated"}
