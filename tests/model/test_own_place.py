"""What is said of a place must be true of that place, whatever the others do and however they are counted."""

import datetime as dt
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

from sitegen import SerialInterval, Signal, estimate
from sitegen.evaluation import crowd, field, rounds
from sitegen.model.estimation import estimate_series
from sitegen.model.renewal.priors import Priors
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.model.simulation import outbreak
from sitegen.model.summary import categories
from tests.samples import frame, noisy, steady

FLU, WEEKS = SerialInterval.named("influenza"), 52
TURNING = 1.28 ** (np.arange(WEEKS) - WEEKS + 6).clip(0)


def weekly(counts, **options):
    return estimate(frame(7, **counts), serial_interval=FLU, **options)


def crowd_of(curve, number=20):
    return {f"T{seed}": noisy(200 * curve, seed, 0.08) for seed in range(number)}


def test_a_flat_territory_is_not_called_with_the_crowd_and_a_tiny_one_borrows():
    counts = crowd_of(TURNING) | {"flat": noisy(np.full(WEEKS, 300), 50), "tiny": np.round(7 * TURNING**0.15)}
    found = weekly(counts).groupby("territory").last()
    assert found.category["flat"] == "no clear change"
    assert found.loc[["flat", "tiny"], "basis"].tolist() == ["own", "borrowed"]
    assert set(found.drop(["flat", "tiny"]).category) == {"growing"}
    assert (found.drop(["flat", "tiny"]).basis == "own").mean() > 0.9


@pytest.mark.slow
def test_the_targets_for_a_flat_territory():
    """The rate of firm calls is near its bound, and 600 trials measure it with a standard error of one point."""
    trials = [crowd.flat_among_turning(*case) for case in product((200, 201, 202), range(100), (1, -1))]
    firm, called, others, _, forecast = pd.DataFrame(trials).mean()
    assert (firm <= 0.1, called <= 0.4, others >= 0.95, forecast >= 0.8) == (True,) * 4


def test_copies_of_a_column_are_no_further_evidence():
    column = noisy(np.full(WEEKS, 200), 1, 0.1)
    alone, copied = (weekly({f"C{at}": column for at in range(times)}).query("territory == 'C0'") for times in (1, 8))
    assert (copied.r_upper - copied.r_lower).median() > 0.8 * (alone.r_upper - alone.r_lower).median()


def test_noise_that_territories_share_is_no_trend():
    found = weekly(crowd_of(np.random.default_rng(0).lognormal(0, 0.1, WEEKS))).dropna(subset="r")
    assert found.category.isin(["growing", "declining"]).mean() < 0.05


@pytest.mark.parametrize("weeks_after", [0, 1, 2])
@pytest.mark.slow
def test_a_holiday_seen_once_does_not_swing_the_trend_of_many_territories(weeks_after):
    weeks = pd.date_range(end=dt.date(2025, 12, 27) + dt.timedelta(weeks=weeks_after), periods=58, freq="7D")
    after = np.arange(58) - 57 + weeks_after
    curve = 0.3 + 8 * np.exp(-((after / 4) ** 2)) + 6 * np.exp(-(((after + 50) / 6) ** 2))
    percents = pd.DataFrame({f"A{seed}": noisy(40 * curve, seed, 0.1) / 40 for seed in range(200)}, weeks)
    found = estimate(percents, kind="percent", serial_interval=FLU, holidays="US").groupby("territory").last()
    assert np.log1p(found.growth.median()) == pytest.approx(np.log(curve[-1] / curve[-2]), abs=0.2)


@pytest.mark.parametrize("step", [1, 7])
@pytest.mark.parametrize("factor", [0.2, 3])
def test_a_stated_break_moves_the_level_and_not_r(step, factor):
    counts = noisy(steady(0.97, 210, 300, FLU).reshape(-1, step).sum(axis=1))
    broken = frame(step, A=np.round(counts * np.where(np.arange(len(counts)) >= 182 // step, factor, 1)))
    found = estimate(broken, serial_interval=FLU, breaks=broken.index[182 // step]).iloc[140 // step :]
    assert found.r.to_numpy() == pytest.approx(0.97, abs=0.06)
    assert found.denoised.iloc[-7 // step :].sum() == pytest.approx(found["count"].iloc[-7 // step :].sum(), rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(("step", "length", "together"), [(7, 150, True), (7, 150, False), (1, 300, True)])
def test_an_old_break_leaves_r_and_the_curve_as_they_would_be(step, length, together):
    level = np.geomspace(3, 60, 30)[:, None] * step * np.exp(1.5 * np.sin(np.arange(length) * step / 40))
    plain, broken = (
        Series(np.array([noisy(row, seed, 0.2) for seed, row in enumerate(level * factor)]), step)
        for factor in (1, np.where(np.arange(length) < length // 4, 3, 1))
    )
    breaks = np.zeros(level.shape)
    breaks[:, length // 4] = 1
    settings = Settings(serial_interval=FLU, lambda_space=None if together else 0)
    usual, found = (estimate_series(each, settings) for each in (plain, replace(broken, breaks=breaks)))
    assert np.abs(np.nanmedian((found.r - usual.r)[:, 21 // step :], axis=0)).max() < 0.05
    curve, counts = (
        np.nansum(each[:, length // 2 :], axis=1) for each in (found.fitted, found.count + 0 * found.fitted)
    )
    assert curve == pytest.approx(counts, rel=0.1)


def test_the_signal_is_not_blamed_for_a_break_in_the_counts():
    curve = 0.95 ** np.arange(40)
    counts = frame(7, A=noisy(2000 * curve * np.where(np.arange(40) >= 36, 0.2, 1)))
    with pytest.warns(UserWarning, match="`breaks`"):
        found = estimate(counts, serial_interval=FLU, signals={"visits": Signal(frame(7, A=noisy(8000 * curve, 1)))})
    assert found.attrs["signals"]["visits"]["disagrees"] == []
    assert found.index[found.flag == "break"].tolist() == [36]
    assert found.growth.iloc[-6:].to_numpy() == pytest.approx(-0.05, abs=0.04)


@pytest.mark.parametrize("disease", ["influenza", "rsv", "measles"])
def test_weekly_ticks_give_the_r_of_daily_ones(disease):
    interval, counts = SerialInterval.named(disease), noisy(3000 * np.exp(np.sin(np.arange(WEEKS) / 5)))[None]
    by_week, by_day = (  # imports, even none, need daily ticks
        estimate_series(Series(counts, 7, imported=imported), Settings(serial_interval=interval)).r[0, 8:]
        for imported in (None, 0 * counts)
    )
    assert np.abs(np.log(by_week / by_day)).mean() < 0.002 * interval.mean


def test_more_rounds_change_no_call():
    series = Series(np.array(list(crowd_of(np.exp(np.sin(np.arange(WEEKS) / 6)), 40).values())), 7)
    usual, longer = rounds.latest(series, Settings(serial_interval=FLU))
    assert np.abs(usual - longer).max() < 0.03
    assert (categories(usual, usual) != categories(longer, longer)).sum() <= 1


@pytest.mark.slow
def test_the_interval_holds_near_a_modest_step_and_in_a_short_burst():
    (step, *_), (burst, *_) = (
        np.mean([list(trial(seed).values()) for seed in (200, 201, 202)], axis=0)
        for trial in (field.modest_steps, field.short_bursts)
    )
    assert (step >= 0.85, burst >= 0.8) == (True, True)


def test_the_interval_holds_on_the_days_beside_a_step_that_small_counts_cannot_date():
    truth, interval = np.tile(np.where(np.arange(80) < 40, 1.4, 0.75), (40, 1)), field.STEP_INTERVAL
    counts = outbreak(np.random.default_rng(200), truth, np.full(40, 3.0), np.full(40, 0.1), interval)
    found = estimate_series(Series(counts), Settings(serial_interval=interval, lambda_space=0))
    held = (found.r_lower <= truth) & (truth <= found.r_upper)
    assert held[:, 39:41][found.usable[:, 39:41]].mean() >= 0.8


def test_a_fit_uses_the_priors_that_it_is_given():
    series = Series(noisy(steady(1.1))[None])
    usual, loose = (estimate_series(series, Settings(priors=x)) for x in (Priors(), replace(Priors(), step_sd=0.1)))
    assert loose.r_upper[0, -1] - loose.r_lower[0, -1] > 1.2 * (usual.r_upper[0, -1] - usual.r_lower[0, -1])
