"""What the renewal model must see, what it must borrow, and what it must not."""

import numpy as np
import pandas as pd
import pytest

from sitegen import ConfigError, ConvergenceError, SerialInterval, estimate
from sitegen.evaluation import sampled
from sitegen.model.renewal import posterior
from tests.samples import frame, noisy, outbreaks, steady

FLU, WEEKS = SerialInterval.gamma(3.6, 1.6), 60
WAVES = 60 * np.exp(np.sin(2 * np.pi * (np.arange(WEEKS) - WEEKS + 1) / 40))  # it ends rising by 16% a week


def last(table):
    return table.groupby("territory").last()


def weekly(counts, **options):
    return estimate(frame(7, **counts), serial_interval=FLU, **options)


def states(curve=WAVES, number=20):
    return {f"S{seed}": noisy(curve, seed, 0.1) for seed in range(number)}


def test_a_wave_that_territories_share_is_called_where_each_alone_is_unsure():
    joint, alone = (last(weekly(states(), lambda_space=price)) for price in (None, 0))
    assert (joint.category == "growing").all()
    assert (alone.category == "growing").mean() < 0.7
    assert (joint.growth - 0.16).abs().mean() < 0.5 * (alone.growth - 0.16).abs().mean()


def test_a_territory_that_goes_against_the_rest_shows_it():
    found = last(weekly(states() | {"against": noisy(30_000 / WAVES, 99, 0.05)}))
    assert found.p_growing["against"] <= 0.25
    assert (found.p_growing.drop("against") >= 0.75).all()


def test_an_outbreak_in_one_territory_is_seen_there_and_nowhere_else():
    level = np.full(WEEKS, 100.0)
    outbreak = level * 1.6 ** (np.arange(WEEKS) - WEEKS + 4).clip(0)
    found = last(weekly(states(level) | {"one": noisy(outbreak, 99)}, edges=[("one", "S0"), ("one", "S1")]))
    assert found.p_growing["one"] >= 0.75
    assert found.growth["one"] == pytest.approx(0.6, abs=0.25)
    assert found.growth.drop("one").abs().max() < 0.15


def test_a_total_is_not_counted_twice():
    parts = states(number=6)
    found = weekly(parts | {"all": sum(parts.values()) + 1})
    pd.testing.assert_frame_equal(found[found.territory != "all"], weekly(parts))


def test_a_lambda_space_of_0_keeps_each_territory_alone():
    counts = outbreaks("ABC", 60)
    together = estimate(counts, edges=[("A", "B")], lambda_space=0).set_index("territory")
    for code in counts:
        assert np.allclose(together.r[code], estimate(counts[[code]]).r, equal_nan=True)


def test_a_larger_lambda_space_ties_territories():
    spread = [last(estimate(outbreaks("ABC", 60), lambda_space=price)).r.std() for price in (None, 500)]
    assert spread[1] < 0.5 * spread[0]


@pytest.mark.parametrize("level", [120, 5000])
@pytest.mark.parametrize("times", [1.5, 2, 3, 5, 9, 14])
def test_no_weekly_surge_is_thrown_away(level, times):
    found = weekly({"A": np.append(noisy(np.full(30, level), noise=0.03), times * level)}).iloc[-1]
    assert found.status == "provisional"
    assert found.p_growing >= (0.75 if times <= 3 else 0.5)
    assert times < 5 or found.flag == "anomaly"


def test_a_weekly_spike_that_has_passed_leaves_r_alone():
    counts = noisy(np.full(30, 500))
    counts[20] *= 9
    found = weekly({"A": counts})
    assert (found.r - 1).abs().max() < 0.1
    assert found.index[found.flag == "anomaly"].tolist() == [20]


@pytest.mark.parametrize("day", [60, 119])
def test_backlogs_of_9_and_12_times_the_level_are_treated_alike(day):
    nine, twelve = (
        estimate(frame(A=noisy(steady(1)) * np.where(np.arange(120) == day, times, 1))).iloc[day] for times in (9, 12)
    )
    assert (nine.flag, nine.category, nine.status) == ("anomaly", twelve.category, twelve.status)
    assert (nine.r, nine.p_growing) == pytest.approx((twelve.r, twelve.p_growing), abs=0.08)
    assert nine.r_upper == pytest.approx(twelve.r_upper, rel=0.15)


def test_r_its_interval_and_its_probability_are_of_one_posterior():
    found = weekly(states(number=4)).dropna(subset="r")
    assert np.allclose(found.r**2, found.r_lower * found.r_upper)
    assert ((found.r_lower > 1) == (found.p_growing > 0.975)).all()
    assert ((found.r > 1) == (found.p_growing > 0.5)).all()


def test_the_call_hardly_depends_on_the_serial_interval():
    short, long = (
        estimate(frame(7, **states()), serial_interval=SerialInterval.gamma(*moments)).p_growing
        for moments in ((3.5, 2.4), (7.5, 2.1))
    )
    assert (short - long).abs().mean() < 0.05


def test_a_steady_r_is_not_damped():
    assert pd.DataFrame(sampled.steady(200)).groupby(["r", "counted"]).bias.mean().abs().max() < 0.04


def test_no_outliers_where_lambda_outlier_forbids_them():
    counts = noisy(steady(1))
    counts[60] *= 12
    assert estimate(frame(A=counts), lambda_outlier=np.inf).outlier[60] < 0.1 * counts[60]
    assert estimate(frame(A=counts), lambda_outlier=0.3).outlier[60] > 0.8 * counts[60]


def test_a_stated_limit_that_is_missed_is_an_error():
    with pytest.raises(ConvergenceError, match="did not converge for 'A', 'B'"):
        estimate(outbreaks("AB", 40), max_iterations=2)
    assert estimate(outbreaks("AB", 40), tolerance=1e-10).attrs["solver"]["gap"] <= 1e-10


def test_a_stretch_that_does_not_settle_is_withheld_and_named(monkeypatch):
    monkeypatch.setattr(posterior, "TOLERANCE", -1)
    with pytest.warns(UserWarning, match="some dates of 'A' have no R"):
        assert estimate(outbreaks("A", 40)).r.isna().all()


def test_dated_by_overrides_the_name_of_the_index():
    counts = outbreaks("A", 40)
    assert estimate(counts.rename_axis("onset"), dated_by="report").attrs["delay"]["unfinished"] == []
    with pytest.warns(UserWarning, match="dated by onset"):
        assert estimate(counts, dated_by="onset").flag.iloc[-1] == "incomplete"
    with pytest.raises(ConfigError, match="dated_by"):
        estimate(counts, dated_by="death")
