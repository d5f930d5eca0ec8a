"""Rates, denominators, samples, and R by date of infection."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sitegen
from sitegen.evaluation import observed
from sitegen.evaluation.scores import means
from sitegen.model.forecast.ensemble import forecast_series
from sitegen.model.infection_delay import InfectionDelay
from sitegen.model.series import Series
from tests import allowed
from tests.samples import frame, noisy, steady

FLU = sitegen.SerialInterval.named("influenza")


def estimate(values, **keywords):
    return sitegen.estimate(values, serial_interval=FLU, **keywords)


def weekly(r, weeks=20, level=30.0, seed=0):
    return noisy(steady(r, 7 * weeks, level, FLU).reshape(-1, 7).sum(axis=1), seed)


@pytest.mark.slow
@settings(max_examples=12)
@given(st.integers(0, 99), st.sampled_from([1, 7]), st.floats(-6, 12), st.sampled_from([0.3, 30]))
def test_the_unit_changes_nothing(seed, step, power, level):
    percents = frame(step, A=noisy(steady(1.1, 40, level, FLU), seed) / 100, B=noisy(np.full(40, level), seed) / 100)
    for kinds in (("percent", "rate"), ("concentration", "concentration")):
        one, other = estimate(percents, kind=kinds[0]), estimate(percents * 10**power, kind=kinds[1])
        np.testing.assert_allclose(other["p_growing"], one["p_growing"], atol=0.005)
        assert (other["count"] == (percents * 10**power).T.to_numpy().ravel()).all()


@pytest.mark.parametrize(
    ("kind", "step", "per_week"), [("rate", 1, 7), ("percent", 1, 1), ("concentration", 1, 1), ("proportion", 7, 1)]
)
def test_a_forecast_is_in_the_unit_of_the_values(kind, step, per_week):
    values = frame(step, A=noisy(np.full(140 // step, 300)) / 1e4)
    ahead, larger = (sitegen.forecast(values * factor, kind=kind) for factor in (1, 10))
    assert ahead.query("quantile == 0.5")["value"].to_numpy() == pytest.approx(0.03 * per_week, rel=0.15)
    np.testing.assert_allclose(larger["value"].clip(0, 1), (10 * ahead["value"]).clip(0, 1), rtol=1e-3)


def test_a_forecast_of_a_percent_stays_a_percent():
    assert sitegen.forecast(frame(7, A=np.linspace(40, 97, 12) ** 1.001), kind="percent")["value"].max() == 100


def test_the_noise_of_a_rate_is_learnt():
    widths = []
    for noise in (0.02, 0.3):
        last = estimate(frame(7, A=np.random.default_rng(0).lognormal(0, noise, 40)), kind="rate").iloc[-1]
        widths.append(last.r_upper - last.r_lower)
    assert widths[1] > 2 * widths[0]


def test_rounded_zeros_say_little_and_a_wave_out_of_them_is_called():
    quiet = [0, 0, 0.01, 0, 0] * 3
    assert estimate(frame(7, A=[*quiet, 0, 0.01, 0.01]), kind="percent")["r"].isna().all()
    assert estimate(frame(7, A=[*quiet, 0.03, 0.09, 0.25, 0.7]), kind="percent")["category"].iloc[-1] == "growing"


def test_a_zero_that_rounding_cannot_explain_is_no_decline():
    found = estimate(frame(7, A=[1.21, 1.3] * 9 + [1.24, 0]), kind="percent")
    assert found["status"].iloc[-1] == "not_reported"


@pytest.mark.parametrize(
    ("values", "cause"), [([0.5, 0.52, 0.48] * 4, "whole numbers"), ([5e12, 6e12, 4e12] * 4, "population")]
)
def test_values_that_are_no_counts_get_a_message_that_names_kind(values, cause):
    with pytest.warns(UserWarning, match=f"{cause}.*`kind`"):
        estimate(frame(7, A=values))


@pytest.mark.parametrize("method", ["adaptive", "cori", "paper"])
@pytest.mark.parametrize("later", [60, 150])
def test_hospitals_that_join_or_leave_are_no_change(method, later):
    hospitals = frame(7, A=[100] * 17 + [later] * 3)
    counts = frame(7, A=noisy(8 * hospitals["A"].to_numpy(), noise=0.01))
    found = estimate(counts, denominator=hospitals, method=method)
    assert found["r"].iloc[-4:].to_numpy() == pytest.approx(1, abs=0.05)
    assert (found["count"] == counts["A"].to_numpy()).all()
    assert (found["expected"] == found["count"]).all()


def test_a_forecast_is_for_the_latest_denominator():
    hospitals = frame(7, A=[100] * 17 + [150] * 3)
    ahead = sitegen.forecast(frame(7, A=noisy(8 * hospitals["A"].to_numpy(), noise=0.01)), denominator=hospitals)
    assert ahead.query("quantile == 0.5")["value"].to_numpy() == pytest.approx(1200, rel=0.1)


@pytest.mark.parametrize("reporting", [70, 100])
def test_late_hospitals_are_made_up_for_once(reporting):
    counts, hospitals = frame(7, A=[800] * 19 + [560]), frame(7, A=[100] * 19 + [reporting])
    last = estimate(counts, denominator=hospitals, delay=[0.7]).iloc[-1]
    assert (last.r, last.expected) == pytest.approx((1, 800), rel=0.03)


def test_a_count_without_its_denominator_is_kept_and_not_used():
    with pytest.warns(UserWarning, match="2 counts have a `denominator` that is blank"):
        found = estimate(frame(7, A=[800] * 18 + [5, 5]), denominator=frame(7, A=[100] * 18 + [0, np.nan]))
    assert found["count"].iloc[-2:].tolist() == [5, 5]
    assert found["status"].iloc[-2:].tolist() == ["not_reported"] * 2


def test_a_percent_of_few_tests_weighs_little():
    rng = np.random.default_rng(0)
    percents, tests = frame(7, A=[*rng.binomial(400, 0.1, 39) / 4, 20]), frame(7, A=[400] * 39 + [10])
    plain, weighted = (estimate(percents, kind="percent", denominator=each)["r"].iloc[-1] for each in (None, tests))
    assert abs(weighted - 1) < (plain - 1) / 2


def samples(r, days, seed=0):
    values = steady(r, days[-1] + 1, 5e4, FLU) * np.random.default_rng(seed).lognormal(0, 0.2, days[-1] + 1)
    return frame(A=values).iloc[days]


def test_sampling_less_often_is_no_decline():
    found = estimate(samples(1, [*range(0, 60, 2), *range(60, 120, 7)]), kind="concentration").iloc[20:]
    assert found["r"].to_numpy() == pytest.approx(1, abs=0.06)
    assert found["count"].isna().sum() > 50


@pytest.mark.parametrize("at", [20, -1])
def test_a_spike_is_set_aside(at):
    values = samples(1, list(range(0, 120, 3)))
    values.iloc[at] *= 25
    found = estimate(values, kind="concentration")
    assert found["r"].iloc[20:].to_numpy() == pytest.approx(1, abs=0.08)
    assert found.loc[found["flag"] == "anomaly", "date"].tolist() == [values.index[at]]


@pytest.mark.parametrize("mark", [0, "ND", "<LOD", "< 20000"])
def test_non_detects_are_low_and_not_missing(mark):
    values = samples(0.9, list(range(0, 90, 3))).astype(object)
    found = estimate(values.mask(values < 2e4, mark), kind="concentration")
    assert found["r"].iloc[20:36].to_numpy() == pytest.approx(0.9, abs=0.06)
    assert (found["count"].iloc[-1], found["status"].iloc[-1]) == (0, "too_few_cases")


def test_replicates_are_one_sample():
    values = samples(1.1, list(range(0, 60, 3)))
    once, twice = (estimate(each, kind="concentration") for each in (values, pd.concat([values * 2, values / 2])))
    pd.testing.assert_frame_equal(once, twice, rtol=1e-5)


def test_the_simulated_targets(monkeypatch):
    monkeypatch.setattr(observed, "CUTS", (observed.DAYS,))
    monkeypatch.setattr(observed, "SHAPES", ("smooth",))
    water, late = (means(pd.DataFrame(trial(200)), ["when"]) for trial in (observed.wastewater, observed.counted_late))
    assert water.error["history"] < 0.92 * water.error["baseline"]
    assert 0.9 <= water.coverage["history"] <= 0.985
    assert late.error["history"] < min(late.error["baseline"], late.error["undated"] / 4)


@pytest.mark.parametrize("step", [1, 7])
def test_the_days_that_the_counts_cannot_tell_have_a_widening_interval(step):
    found = estimate(frame(step, A=noisy(np.full(140 // step, 500 * step))), infection_delay=(14, 3))
    width = (found["r_upper"] - found["r_lower"]).to_numpy()
    assert (np.diff(width[-14 // step - 1 :]) > 0).all()
    assert width[-1] > 1.5 * width[len(width) // 2]
    assert (found["status"].iloc[-21 // step :] == "provisional").all()


def test_a_delay_of_nothing_changes_nothing():
    counts = frame(7, A=weekly(1.1))
    pd.testing.assert_frame_equal(estimate(counts, infection_delay=(0, 0)), estimate(counts))


@pytest.mark.parametrize(("mean", "sd"), [(9, 0), (9, 4), (12, 7.7), (2, 2)])
def test_the_weights_of_a_delay_keep_its_spread(mean, sd):
    weights = InfectionDelay(mean, sd).weights
    day = np.arange(len(weights))
    assert weights.sum() == pytest.approx(1)
    assert np.sqrt((day - day @ weights) ** 2 @ weights) == pytest.approx(sd, abs=0.7)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"kind": "percentage"}, "kind: Input should be 'count'"),
        ({"kind": "percent", "cumulative": True}, "`cumulative` cannot go"),
        ({"kind": "concentration", "method": "cori"}, "need the method adaptive"),
        ({"infection_delay": 9}, "its mean and deviation"),
        ({"infection_delay": (-1, 2)}, "a mean of 0 to 60"),
        ({"infection_delay": (9, 4), "method": "paper"}, "needs the method adaptive"),
        ({"denominator": frame(7, X=[1], Y=[2])}, "column 'X'"),
        ({"signals": {"visits": frame(7, A=[1])}}, "a name to a Signal"),
    ],
)
def test_what_cannot_be_is_refused_with_its_cause(keywords, message):
    with pytest.raises(sitegen.SitegenError, match=message):
        estimate(frame(7, A=weekly(1)), **keywords)


def positivity(last_percent, last_tests):
    tests = np.append(np.full(30, 2000.0), last_tests)
    percents = np.append(np.random.default_rng(0).binomial(2000, 0.1, 30) / 20, last_percent)
    return frame(7, A=percents), {"kind": "percent", "denominator": frame(7, A=tests)}


def next_week(values, **keywords):
    return sitegen.forecast(values, **keywords).query("horizon == 1 and quantile == 0.5")["value"].item()


@pytest.mark.parametrize(("percent", "tests"), [(20, 20), (50, 2)])
def test_a_share_of_a_few_tests_hardly_moves_the_forecast(percent, tests):
    values, keywords = positivity(percent, tests)
    assert next_week(values, **keywords) == pytest.approx(10, rel=0.15)


def test_a_share_is_not_made_up_for_tests_that_are_late_too():
    values, keywords = positivity(10, 1000)
    last = estimate(values, delay=[0.5], **keywords).iloc[-1]
    assert (last["expected"], last["r"]) == pytest.approx((10, 1), rel=0.08)


def test_a_fall_in_a_share_of_as_many_tests_is_not_unfinished():
    values, keywords = positivity(4, 2000)
    last = estimate(values, **keywords).iloc[-1]
    assert (last["status"], last["expected"]) == ("provisional", 4)
    assert last["flag"] != "incomplete"


@allowed.right_truncation
def test_a_sharp_fall_looks_unfinished_in_a_count_and_not_in_a_percent():
    values = frame(7, A=[*noisy(np.full(20, 500.0)), 150])
    assert estimate(values)["flag"].iloc[-1] == "incomplete"
    for method in ("adaptive", "cori"):
        assert estimate(values / 100, kind="percent", method=method)["flag"].iloc[-1] != "incomplete"


def test_a_share_is_not_expected_to_fall_on_its_first_holiday():
    values = frame(7, A=noisy(np.full(20, 500.0), noise=0.01) / 100)
    table = estimate(values, kind="percent", holidays=[values.index[-1].date()])
    assert table["growth"].iloc[-1] == pytest.approx(0, abs=0.015)


def test_a_non_detect_with_a_high_limit_forecasts_no_fall():
    samples = np.append(1000 * np.random.default_rng(0).lognormal(0, 0.1, 24), [0, 0])[None]
    limits = np.where(samples[..., None] == 0, [0, 5000], np.nan)
    quantiles = forecast_series(Series(samples, 7, withheld=limits, kind="concentration"))
    assert quantiles[0, 0, 11] == pytest.approx(1000, rel=0.2)
