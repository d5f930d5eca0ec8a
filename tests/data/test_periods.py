"""Counts over fortnights, months, irregular periods and rolling windows."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from sitegen.errors import DataError, UndecidedError
from tests.data.test_reading import read

DAYS = pd.date_range("2023-01-02", "2023-12-31", name="date")
DAILY = pd.Series(np.random.default_rng(0).poisson(100, len(DAYS)), DAYS, name="cases")
FORTNIGHTS = DAILY.resample("14D").sum()  # dated by their first days
MONTHS = DAILY["2023-02":].resample("MS").sum()
EDGES = DAYS[np.cumsum([0, 9, 12, 8, 16, 10, 11, 9, 13])]
IRREGULAR = pd.Series(np.diff(DAILY.cumsum()[EDGES]), EDGES[1:], name="cases")


def dated(values, dates, column="date"):
    return pd.DataFrame({column: dates, "cases": np.asarray(values)})


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        (dated(FORTNIGHTS, FORTNIGHTS.index + pd.Timedelta(days=13)), {}),
        (dated(FORTNIGHTS, FORTNIGHTS.index, "period_start"), {}),
        (dated(FORTNIGHTS, FORTNIGHTS.index), {"period": 14, "week_dates": "start"}),
        (dated(FORTNIGHTS, FORTNIGHTS.index, "from").assign(to=FORTNIGHTS.index + pd.Timedelta(days=13)), {}),
        (dated(FORTNIGHTS, FORTNIGHTS.index, "from").assign(to=FORTNIGHTS.index + pd.Timedelta(days=14)), {}),
        (
            dated([0, *FORTNIGHTS.cumsum()], pd.date_range("2023-01-01", periods=27, freq="14D")),
            {"cumulative": True, "start": "2023-01-02"},
        ),
    ],
    ids=["by their end", "named for their start", "stated", "both ends", "up to the next", "running totals"],
)
def test_a_fortnight_is_shared_between_its_weeks(table, keys):
    counted, _ = read(table, **keys)
    assert (str(counted.dates[0]), str(counted.dates[-1]), counted.series.step) == ("2023-01-08", "2023-12-31", 7)
    assert counted.series.counts[0].tolist() == np.repeat(FORTNIGHTS / 2, 2).tolist()
    assert f"periods of 14 days from 2023-01-08 to 2023-12-31; total {DAILY.sum():,};" in str(counted.summary)


def test_a_short_week_among_whole_ones_is_asked_about():
    table = dated([70, 70, 30], ["2024-01-01/2024-01-07", "2024-01-08/2024-01-14", "2024-01-15/2024-01-17"])
    with pytest.raises(DataError, match=r"line 4.*covers 3 days"):
        read(table)
    assert read(table, period="irregular")[0].series.counts.tolist() == [[10] * 17]


def test_a_missing_fortnight_is_not_in_the_next():
    counted, said = read(FORTNIGHTS.drop(FORTNIGHTS.index[3]).reset_index())
    assert np.isnan(counted.series.counts[0, 6:8]).all()
    assert counted.series.counts[0, 8] == FORTNIGHTS.iloc[4] / 2
    assert "period = 14" in said


def test_weeks_that_are_reported_every_other_week_stay_weeks():
    counted, said = read(FORTNIGHTS.reset_index(), period=7)
    assert (counted.series.counts[0, 0], counted.series.spans, said) == (FORTNIGHTS.iloc[0], None, "")
    numbered = dated(FORTNIGHTS, FORTNIGHTS.index.strftime("%G-W%V"), "week")
    assert read(numbered)[0].series.counts[0, 0] == FORTNIGHTS.iloc[0]


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        (MONTHS.reset_index(), {}),
        (dated(MONTHS, MONTHS.index + pd.offsets.MonthEnd()), {}),
        (dated(MONTHS, MONTHS.index.strftime("%Y-%m"), "month"), {}),
        (dated(MONTHS, MONTHS.index.strftime("%Y-%m")), {"period": "month"}),
        (dated(MONTHS, MONTHS.index.strftime("%m/%Y")), {}),
        (dated(MONTHS, MONTHS.index.strftime("%B %Y"), "period"), {}),
        (dated(MONTHS, MONTHS.index.strftime("%b-%y")), {"date_format": "%b-%y"}),
        (dated(MONTHS, MONTHS.index.month, "month").assign(year=2023), {}),
        (dated(MONTHS, MONTHS.index.month_name(), "Month").assign(Year=2023), {}),
        (dated(MONTHS, MONTHS.index, "start").assign(end=MONTHS.index + pd.offsets.MonthEnd()), {}),
    ],
)
def test_a_month_has_its_own_length(table, keys):
    counted, _ = read(table, **keys)
    assert (str(counted.dates[0]), str(counted.dates[-1])) == ("2023-02-01", "2023-12-31")
    assert counted.series.counts[0, [0, 28]] == pytest.approx([MONTHS.iloc[0] / 28, MONTHS.iloc[1] / 31])
    assert counted.summary.total == MONTHS.sum()


def test_a_month_that_has_not_ended_is_left_out(monkeypatch):
    assert str(read(MONTHS.reset_index(), as_of=dt.date(2023, 11, 20))[0].dates[-1]) == "2023-10-31"
    assert str(read(MONTHS.reset_index(), drop_last=2)[0].dates[-1]) == "2023-10-31"
    monkeypatch.setenv("SOURCE_DATE_EPOCH", str(int(pd.Timestamp("2023-12-10").timestamp())))
    assert str(read(MONTHS.reset_index())[0].dates[-1]) == "2023-11-30"


def test_irregular_periods_run_from_each_territorys_last_report():
    table = pd.concat([pd.Series([55], EDGES[:1]), IRREGULAR]).rename_axis("date").to_frame("A")
    assert 'period = "irregular"' in read(table.reset_index())[1]
    table["B"] = 1.0 * table.A
    table.loc[EDGES[2:4], "B"] = [np.nan, IRREGULAR.iloc[1:3].sum()]
    counted, _ = read(table.reset_index(), period="irregular")
    assert counted.series.counts[:, 9] == pytest.approx([IRREGULAR.iloc[1] / 12, IRREGULAR.iloc[1:3].sum() / 20])
    assert counted.summary.left_out == {"values whose period has no known start or end": 2}
    with pytest.raises(UndecidedError, match="irregular"):
        read(dated([5, 6, 7, 8], DAYS[[0, 25, 65, 100]]))


def test_periods_that_overlap_are_refused():
    with pytest.raises(DataError, match="overlap"):
        read(DAILY.reset_index(), period=7)


@pytest.mark.parametrize("window", [7, 14])
@pytest.mark.parametrize("how", ["sum", "mean"])
def test_rolling_windows_are_noticed_and_read_as_daily_averages(how, window):
    table = getattr(DAILY.rolling(window), how)().dropna().round(2).reset_index()
    assert f"rolling sums or averages of {window} days" in read(table)[1]
    counted, said = read(table, rolling=how, period=window)
    assert (said, counted.dates[-1]) == ("", DAYS[-1])
    assert counted.series.counts[0, -1] == pytest.approx(DAILY[-window:].mean(), abs=0.01)


def test_a_centred_average_ends_three_days_after_its_date():
    table = DAILY.rolling(7, center=True).mean().dropna().reset_index()
    assert read(table, rolling="mean", week_dates="middle")[0].dates[-1] == DAYS[-1]


def test_windows_with_both_ends_need_no_key():
    sums = DAILY.rolling(7).sum().dropna()
    series = read(dated(sums, sums.index, "end").assign(start=sums.index - pd.Timedelta(days=6)))[0].series
    assert (series.rolling, series.period_days, series.counts[0, -1]) == (True, 7, sums.iloc[-1] / 7)


def test_daily_counts_are_not_taken_for_rolling_ones():
    random = np.random.default_rng(1)
    for days, size in [(30, 5), (70, 100), (200, 3000)] * 20:
        counts = random.poisson(size * np.exp(np.sin(np.arange(days) / 20)))
        assert "rolling" not in read(dated(counts, DAYS[:days]))[1]
    assert "rolling" in read(DAILY.rename("cases_7day_avg").reset_index())[1]
    assert read(DAILY.rename("cases_7day_avg").reset_index(), count="cases_7day_avg", period=1)[1] == ""


def test_months_may_be_columns():
    table = pd.DataFrame([MONTHS.tolist()], ["Alder"], MONTHS.index.strftime("%B %Y")).reset_index(names="district")
    assert read(table, period="month")[0].summary.total == MONTHS.sum()


def test_running_totals_are_suspected_across_blanks():
    assert "running totals" in read(DAILY.cumsum()[::3].reset_index(), period="irregular")[1]
