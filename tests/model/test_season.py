"""The season's onset and peak, on epidemics whose future is known."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sitegen
from sitegen.model.forecast.ensemble import Forecast
from sitegen.model.season.outlook import OFFSETS, Stage, outlook_of
from sitegen.model.season.scoring import season_backtest
from sitegen.model.season.threshold import epidemic_threshold
from sitegen.model.series import Series
from tests.model.epidemics import FIRST, waves, weekly, winters
from tests.samples import noisy

YEARLY = waves([25, 77, 129, 181], 210)


def chances(table, target, code="a"):
    return table.query("territory == @code and target == @target").set_index("date")["value"]


def heights(table, code="a"):
    return table.query("territory == @code and target == 'peak height'").set_index("quantile")["value"]


def near(table, target, date, weeks, code="a"):
    found = chances(table, target, code)
    return found[abs(found.index - date) <= pd.Timedelta(weeks=weeks)].sum()


@pytest.mark.parametrize(
    ("weeks", "stage"), [(163, "not started"), (177, "under way"), (188, "past the peak"), (200, "over")]
)
def test_a_season_goes_through_its_stages(weeks, stage):
    counts = weekly(YEARLY)
    table, peak = sitegen.season(counts[:weeks]), counts["a"][156:].idxmax()
    assert table.attrs["stage"] == {"a": stage}
    assert (table.attrs["p_passed"]["a"] > 0.9) == (weeks > 181)
    assert heights(table)[0.025] <= counts["a"][peak] <= heights(table)[0.975]
    assert near(table, "peak week", peak, 4) > 0.5
    onset = counts.index[156 + (counts["a"][156:] > table.attrs["threshold"]["a"]).argmax()]
    assert near(table, "onset", onset, 0 if weeks > 175 else 5) > (0.99 if weeks > 175 else 0.5)
    assert chances(table, "peak week").sum() == pytest.approx(1)


def test_a_wave_that_stays_below_the_threshold_has_no_onset():
    table = sitegen.season(weekly(waves([25, 77, 129, 181], 195, [1000, 1000, 1000, 90])))
    assert table.attrs["stage"] == {"a": "mild"}
    assert chances(table, "onset").sum() < 0.05


def test_each_hemisphere_has_its_own_season_in_one_atlas():
    counts = weekly(YEARLY, 2 * YEARLY, YEARLY / 2, waves([-1, 51, 103, 155, 207], 210))
    table = sitegen.season(counts[:200])
    assert table.attrs["stage"] == {"a": "over", "b": "over", "c": "over", "d": "under way"}
    assert near(table, "peak week", counts.index[207], 4, "d") > 0.5


def test_a_summer_wave_is_a_season_of_its_own():
    counts = weekly(waves(np.arange(0, 210, 26), 210, [700, 1000] * 4 + [700], 4, 0.1))
    table = sitegen.season(counts[:151])
    assert near(table, "peak week", counts.index[156], 4) > 0.6


def test_one_past_winter_is_enough_and_less_is_not():
    assert sitegen.season(weekly(YEARLY)[8:72]).attrs["stage"] == {"a": "under way"}
    with pytest.warns(UserWarning, match="no outlook for 'a'"):
        table = sitegen.season(weekly(YEARLY)[:40])
    assert (table.empty, table.attrs["stage"]) == (True, {"a": "unknown"})


def test_seasons_are_found_in_epidemics_and_not_in_noise():
    rng = np.random.default_rng(1)
    made = {
        "flat": lambda seed: np.full(190, rng.choice([3, 30, 3000])),
        "growing": lambda seed: 50 * 1.01 ** np.arange(190),
        "wandering": lambda seed: 1000 * np.exp(rng.normal(0, 0.1, 190).cumsum()),
        "seasonal": lambda seed: winters(4, 190, seed)[1] / rng.choice([1, 20]),
    }
    found = {
        name: np.mean(
            [
                outlook_of(Forecast(Series(noisy(make(seed), seed)[None], 7)), 20).stage > Stage.NO_SEASON
                for seed in range(20)
            ]
        )
        for name, make in made.items()
    }
    assert (found["flat"], found["growing"], found["seasonal"]) == (0, 0, 1)
    assert found["wandering"] <= 0.2
    with pytest.warns(UserWarning, match="no season to speak of in 'a'"):
        assert sitegen.season(weekly(np.full(190, 100))).attrs["stage"] == {"a": "no season"}


def test_a_pandemic_does_not_set_the_threshold():
    usual, after = (
        sitegen.season(weekly(waves([25, 77, 129, 181], 215, 1000) + extra))
        for extra in (0, waves([25], 215, 1e5, floor=0))
    )
    assert after.attrs["threshold"]["a"] == pytest.approx(usual.attrs["threshold"]["a"], rel=0.3)


def test_a_season_whose_peak_was_before_the_record_is_no_earlier_peak():
    counts = noisy(YEARLY[None, 31:170])
    assert outlook_of(Forecast(Series(counts, 7))).earlier_peaks[0] == pytest.approx(1000, rel=0.15)


@pytest.mark.parametrize("weeks", [270, 290, 305])
def test_the_earlier_peaks_are_those_that_were_reported(weeks):
    counts = noisy(waves(25 + 52 * np.arange(6), weeks, [900, 900, 600, 800, 1500, 4000])[None])
    found = outlook_of(Forecast(Series(counts, 7))).earlier_peaks[0]
    assert found.tolist() == [counts[0, 104:156].max(), counts[0, 208:260].max()]


def test_a_peak_before_a_break_keeps_the_height_that_was_reported():
    counts = weekly(YEARLY)[:195]
    counts.iloc[188:] //= 4
    assert heights(sitegen.season(counts, breaks=counts.index[188].date()))[0.5] == pytest.approx(
        counts["a"][156:].max()
    )


def test_a_peak_in_a_gap_is_not_put_beside_it():
    counts = weekly(YEARLY)[:192]
    peak = counts["a"][156:].max()
    counts.iloc[178:185] = np.nan
    table = sitegen.season(counts)
    assert heights(table)[0.025] < peak < heights(table)[0.975]
    assert near(table, "peak week", counts.index[181], 3) > 0.6


def test_a_wave_out_of_season_does_not_promise_a_vast_winter():
    found = heights(sitegen.season(weekly(YEARLY + waves([155], 210, 1500, floor=0))[:158]))
    assert found[0.975] < 10_000


def test_a_backlog_is_no_peak():
    counts = weekly(YEARLY)[:176]
    counts.iloc[165] = 3000
    table = sitegen.season(counts)
    assert table.attrs["stage"] == {"a": "under way"}
    assert heights(table)[0.5] < 2000


def test_a_source_that_rests_in_summer_has_an_outlook_in_autumn():
    counts = weekly(YEARLY)[:172]
    counts[counts.index.month.isin([6, 7, 8, 9])] = np.nan
    assert near(sitegen.season(counts), "peak week", FIRST + pd.Timedelta(weeks=181), 5) > 0.5


def test_a_peak_among_suppressed_counts_is_no_exact_number():
    found = heights(sitegen.season(weekly(waves([25, 77, 129, 181], 200, [60, 60, 60, 10])), suppress_below=20))
    assert found[0.975] - found[0.025] > 4


def test_a_holiday_with_few_reports_is_no_peak():
    counts = weekly(waves([21, 73, 125, 177], 210))
    christmas = (counts.index.month == 12) & (counts.index.day >= 25)
    counts[christmas] //= 3
    found = chances(sitegen.season(counts[:168], holidays=[f"{year}-12-25" for year in range(2030, 2035)]), "peak week")
    assert found.get(counts.index[christmas][3], 0) < found.max() / 4


def test_the_unit_and_the_step_do_not_matter():
    counts = weekly(YEARLY)[:177]
    days = (counts / 7).reindex(pd.date_range(FIRST - pd.Timedelta(days=6), counts.index[-1]), method="bfill").round()
    of_counts = heights(sitegen.season(counts))[0.5]
    assert heights(sitegen.season(counts / 1000, kind="percent"))[0.5] == pytest.approx(of_counts / 1000, rel=0.1)
    assert heights(sitegen.season(days))[0.5] == pytest.approx(of_counts, rel=0.1)


def test_the_threshold_is_that_of_the_moving_epidemic_method():
    quiet = np.arange(1.0, 11)
    seasons = [np.concatenate([quiet + more, np.full(8, 500), np.ones(15)]) for more in range(5)]
    highest = np.concatenate([quiet[-6:] + more for more in range(5)])
    assert epidemic_threshold(seasons) == pytest.approx(highest.mean() + 1.645 * highest.std(ddof=1))
    assert np.isnan(epidemic_threshold([np.zeros(52)]))


@given(
    st.lists(st.tuples(st.integers(0, 209), st.integers(1, 30), st.sampled_from([0, np.nan, -5, 1e9])), max_size=4),
    st.integers(45, 210),
)
def test_any_gaps_and_spikes_give_probabilities_and_ordered_quantiles(accidents, weeks):
    counts = noisy(np.array([YEARLY, YEARLY / 100]))
    for start, length, value in accidents:
        counts[start % 2, start : start + length] = value
    found = outlook_of(Forecast(Series(counts[:, :weeks], 7)), 20)
    found = found.rows(np.flatnonzero(found.stage > Stage.NO_SEASON))
    assert (np.diff(found.height, prepend=0) >= 0).all()
    assert found.peak_week.sum(axis=1) == pytest.approx(1)
    assert (found.onset.sum(axis=1) <= 1 + 1e-9).all()
    assert not found.peak_week[(found.bounds[:, :1] > OFFSETS) | (found.bounds[:, 1:] < OFFSETS)].any()


def test_the_backtest_needs_a_season_that_ended_and_sees_no_later_one():
    series = Series(noisy(np.array([winters(5, 250, seed)[1] for seed in range(6)])), 7, first_day=FIRST.date())
    found = season_backtest(series)
    assert found.passed
    assert found.inside_95 > 0.85
    assert season_backtest(series.columns(0, 60)) is None
    # The last weeks are in no season that is scored.
    later = series.counts.copy()
    later[:, -1] += 1
    assert season_backtest(replace(series, counts=later)) == found


def test_the_peak_is_called_past_soon_after_it_and_seldom_before():
    calls = {-2: [], 5: []}
    for seed in range(20):
        peaks, expected = winters(3, 150, seed)
        for weeks, called in calls.items():
            with warnings.catch_warnings(action="ignore"):
                table = sitegen.season(weekly(expected, seed=seed)[: peaks[-1] + 1 + weeks])
            called.append(table.attrs["stage"]["a"] == "past the peak")
    assert np.mean(calls[-2]) <= 0.05
    assert np.mean(calls[5]) >= 0.8
