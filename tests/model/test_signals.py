"""Several views of the same infections."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sitegen
from sitegen import Signal
from sitegen.evaluation.releases import History
from sitegen.model.replay.past import as_it_stood
from tests.samples import frame

DAYS = 280


def views(turn=0.0, turn_day=DAYS, lead=0, level=20, places="A", more_days=0, seed=0):
    """Weekly admissions and a more precise percent of visits. Waves give way to a plateau, and then to `turn`."""
    rng, day = np.random.default_rng(seed), np.arange(DAYS + 40)
    curve = np.exp(np.sin(np.minimum(day, 220) / 25) + turn * (day - turn_day).clip(0))

    def seen(shift, days, size, noise):
        mean = size * curve[shift : shift + days].reshape(-1, 7).sum(axis=1)
        return frame(7, **{place: rng.poisson(mean * rng.lognormal(0, noise, len(mean))) for place in places})

    return seen(0, DAYS, level, 0.08), seen(lead, DAYS + more_days, 20 * level, 0.03) / 1e4


def latest(counts, visits=None, kind="percent", **keywords):
    table = sitegen.estimate(
        counts, serial_interval="influenza", signals=None if visits is None else {"v": Signal(visits, kind)}, **keywords
    )
    return table.iloc[-1], table.attrs["signals"].get("v"), table


def test_a_signal_narrows_the_interval_and_leaves_the_table_to_the_counts():
    counts, visits = views(more_days=14)
    (alone, _, plain), (both, record, table) = latest(counts), latest(counts, visits)
    assert both.r_upper - both.r_lower < 0.7 * (alone.r_upper - alone.r_lower)
    pd.testing.assert_frame_equal(*(each[["territory", "date", "count", "expected"]] for each in (plain, table)))
    assert record | {"lead": 0} == {"used": True, "lead": 0, "absent": [], "disagrees": [], "stopped": []}


@pytest.mark.parametrize(("lead", "more_days"), [(7, 0), (0, 7)])
def test_a_signal_that_leads_or_is_out_sooner_moves_the_call(lead, more_days):
    counts, visits = views(0.08, DAYS - 4, lead, more_days=more_days, places="ABCD")
    (alone, _, _), (both, record, _) = latest(counts), latest(counts, visits)
    assert both.category == "growing"
    infections = np.exp(0.08 * (np.arange(60) - 56).clip(0))[None]
    truth = (infections[0, -7:] / sitegen.SerialInterval.named("influenza").infectiousness(infections)[0, -7:]).mean()
    assert min(alone.r + 0.05, truth - 0.01) < both.r < truth + 0.05
    assert record["lead"] == pytest.approx(lead, abs=2)


def test_stated_delays_give_the_lead():
    counts, visits = views(lead=6)
    signals = {"v": Signal(visits, "percent", infection_delay=(4, 2))}
    assert sitegen.estimate(counts, signals=signals, infection_delay=(10, 4)).attrs["signals"]["v"]["lead"] == 6


@pytest.mark.parametrize("places", ["A", "ABCDEF"])
@pytest.mark.parametrize("factors", [[100] * 3, [0.01] * 3, [2] * 2, np.exp(0.3 * np.arange(5))])
def test_a_signal_that_breaks_or_strays_loses_weight(places, factors):
    counts, visits = views(level=100, places=places)
    visits.iloc[-len(factors) :] *= np.array(factors)[:, None]
    with pytest.warns(UserWarning, match="broken or disagreed"):
        last, record, _ = latest(counts, visits, "rate")
    assert last.r == pytest.approx(1, abs=0.07)
    assert places[-1] in record["disagrees"]
    assert abs(record["lead"]) <= 5


def test_a_signal_may_lack_territories_and_dates():
    counts, visits = views(places="ABC")
    visits.loc[visits.index[-8:], "B"] = np.nan
    with pytest.warns(UserWarning, match="left out 'Z'"):
        last, record, _ = latest(counts, visits.iloc[10:].rename(columns={"C": "Z"}))
    assert (record["stopped"], record["absent"], last.status) == (["B"], ["C"], "provisional")


def test_a_signal_of_other_dates_or_for_another_method_is_named_as_unused():
    counts, visits = views()
    with pytest.warns(UserWarning, match="no date in common"):
        assert latest(counts, visits.shift(60, freq="7D"))[0].r == latest(counts)[0].r
    with pytest.warns(UserWarning, match="cori does not use the signal 'v'"):
        latest(counts, visits, method="cori")


def test_forecasts_use_a_signals_news_and_its_longer_past():
    counts, visits = views(0.08, DAYS - 2, more_days=7)
    signals = {"v": Signal(visits, "percent")}
    level = {"v": Signal(visits.iloc[:-1], "percent")}
    without, with_news = (sitegen.forecast(counts, signals=each).query("quantile == 0.5") for each in (level, signals))
    assert (with_news["value"] > 1.1 * without["value"]).all()
    with pytest.warns(UserWarning, match="no forecast"):
        assert sitegen.forecast(counts.iloc[-2:]).empty
    assert len(sitegen.forecast(counts.iloc[-2:], signals=signals)) == 4 * 23


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=30)
@given(st.data())
def test_any_mix_of_kinds_dates_and_gaps_gives_a_sound_table(data):
    rng, kinds = (
        np.random.default_rng(data.draw(st.integers(0, 999))),
        st.sampled_from(["count", "rate", "concentration"]),
    )

    def table(start):
        step, length = data.draw(st.sampled_from([1, 7])), data.draw(st.integers(1, 60))
        values = rng.poisson(rng.choice([0, 0.3, 5, 500], 3) * rng.lognormal(0, 0.5, (length, 3))).astype(float)
        values[rng.random(values.shape) < data.draw(st.sampled_from([0, 0.3, 0.95]))] = np.nan
        return frame(step, **dict(zip("ABC", values.T, strict=True))).shift(start, freq="D")

    delays = st.sampled_from([None, (3, 0), (12, 8)])
    counts, kind, delay = table(0), data.draw(kinds), data.draw(delays)
    signals = {
        name: Signal(table(data.draw(st.integers(-30, 30))), data.draw(kinds), infection_delay=data.draw(delays))
        for name in "vw"
    }
    found = sitegen.estimate(
        counts, edges=[("A", "B")], kind=kind, signals=signals, infection_delay=delay, holidays="DE"
    )
    shown = found[found["status"].isin(["ok", "provisional"])]
    assert ((shown["r_lower"] <= shown["r"]) & (shown["r"] <= shown["r_upper"])).all()
    np.testing.assert_array_equal(found["count"], counts.T.to_numpy().ravel())
    assert (sitegen.forecast(counts, kind=kind, signals=signals)["value"] >= 0).all()


def releases(after=1):
    """Of admissions, and of visits that come out two days later. Those after the 30th day are multiplied by `after`."""
    dates = np.datetime64("2024-01-01") + np.arange(40)
    counts = np.where(np.tri(40, dtype=bool), np.random.default_rng(0).poisson(50, (40, 40)), np.nan)[:, None]
    visits = counts * np.where(np.arange(40) + 2 > 30, after, 1)[:, None, None]
    return History(["A"], dates, dates, counts, 1), History(["A"], dates, dates + 2, visits, 1, "rate")


def test_an_evaluation_sees_no_later_release_of_a_signal():
    then, altered = (counts.with_signal(visits, 30).signals[0].series for counts, visits in map(releases, (1, 9)))
    assert then.counts.shape == (1, 29)
    np.testing.assert_equal((then.counts, then.releases.triangle), (altered.counts, altered.releases.triangle))
    counts, visits = releases()
    assert counts.with_signal(visits, 1).signals == ()


def test_the_replay_of_forecasts_sees_no_later_release_of_a_signal():
    then, altered = (
        as_it_stood(counts.with_signal(visits, 39), 30).signals[0].series for counts, visits in map(releases, (1, 9))
    )
    assert then.counts.shape == (1, 29)
    np.testing.assert_equal((then.counts, then.releases.triangle), (altered.counts, altered.releases.triangle))
    counts, visits = releases()
    ahead = replace(counts.as_of(35), signals=counts.with_signal(visits, 39).signals)
    assert as_it_stood(ahead, 20).signals[0].series.counts.shape == (1, 21)
