"""Sudden changes: those of transmission are followed, and those of reporting are not."""

import numpy as np
import pandas as pd
import pytest

from sitegen import SerialInterval, estimate
from sitegen.evaluation import field
from sitegen.model.estimation import estimate_series
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.model.simulation import outbreak
from tests import allowed
from tests.samples import PHI, frame, noisy, steady


def simulated(r, level=200.0):
    return outbreak(np.random.default_rng(3), np.array([r]), np.array([level]), np.array([0.08]), PHI)[0]


BURST = np.array([1.0] * 60 + [3.5] * 5 + [1.0] * 55)


def test_a_burst_is_followed_and_the_rest_stays_stiff():
    found = estimate(frame(A=simulated(BURST)))
    assert found.r[61:64].to_numpy() == pytest.approx(3.5, abs=0.5)
    assert found.outlier[60:65].sum() < 0.1 * found["count"][60:65].sum()
    assert np.abs(found.r[np.r_[14:55, 72:115]] - 1).max() < 0.08


def test_a_lockdown_is_a_step():
    found = estimate(frame(A=simulated([1.8] * 50 + [0.7] * 40)))
    assert (found.r[47], found.r[52]) == (pytest.approx(1.8, abs=0.15), pytest.approx(0.7, abs=0.12))


@pytest.mark.parametrize("days", [1, 2])
def test_a_jump_that_may_be_a_backlog_only_widens_the_interval(days):
    last = estimate(frame(A=simulated(BURST)[: 60 + days])).iloc[-1]
    assert last.r < 1.2
    assert last.r_upper > 3.5
    assert 0.25 < last.p_growing < 0.95


def test_two_days_of_backlog_are_no_burst():
    counts = noisy(steady(1))
    counts[60:62] *= 3.5
    assert np.abs(estimate(frame(A=counts)).r[40:90] - 1).max() < 0.03


def test_a_holiday_and_its_rebound_are_no_jump():
    counts = noisy(steady(1))
    counts[60:64] *= 0.55
    r = estimate(frame(A=counts)).r
    assert r.diff().abs().max() < 0.08


def test_a_small_weekly_batch_among_a_trickle_is_no_burst():
    found = estimate(frame(A=np.tile([1, 0, 1, 1, 2, 1, 45], 20)))
    assert found.r[21:].to_numpy() == pytest.approx(1, abs=0.1)


def test_a_stated_lambda_time_holds_on_every_day():
    assert estimate(frame(A=simulated(BURST)), lambda_time=1e4).r.max() < 1.5


def test_a_tiny_territory_borrows_its_r_unless_it_has_no_case():
    large = [noisy(steady(1.15, level=40), seed) for seed in (0, 1)]
    counts = np.array([*large, noisy(steady(1.15, level=0.06)), np.zeros(120)])
    edges = np.array([(0, 2), (1, 2), (0, 3), (0, 1)])
    joint, alone = (estimate_series(Series(counts, edges=edges), Settings(lambda_space=price)) for price in (None, 0))
    day = 90
    assert not alone.usable[2, day]
    assert joint.r[2, day] == pytest.approx(1.15, abs=0.08)
    assert joint.borrowed[:3, day].tolist() == [False, False, True]
    assert not joint.usable[3].any()


def test_simulated_targets():
    error, inside, _, _, growing = field.bursts(200).values()
    assert error <= 0.9
    assert inside >= 0.8
    assert growing >= 0.85
    assert list(field.imports(200).values())[:2] == pytest.approx([0.6, 0.6], abs=0.03)
    assert min(field.small_territories(200).values()) >= 0.85


def test_real_bursts(shared):
    tables = [pd.read_csv(shared / f"reference/epiestim/{name}.csv") for name in ("outbreaks", "serial-intervals")]
    assert min(field.sars(*tables).values()) >= 2
    counts = pd.read_csv(shared / "cases/short-burst/counts.csv", index_col="date", parse_dates=True)
    found = estimate(counts, serial_interval=SerialInterval.gamma(8.4, 3.8)).set_index("date")
    for first, last, r in (("2024-01-23", "2024-01-28", 5), ("2024-02-08", "2024-02-14", 2.6)):
        assert ((found.r_lower < r) & (found.r_upper > r))[first:last].iloc[1:].all()  # a first day is a ramp


def test_one_large_batch_is_no_burst():
    counts = np.tile([0, 0, 3000, 0, 0, 0, 4000], 20)
    counts[[69, 72]] = 2400, 5200
    assert estimate(frame(A=counts)).r[21:].to_numpy() == pytest.approx(1, abs=0.15)


@allowed.fractional_counts
def test_weekly_neighbours_keep_a_real_difference():
    flu = SerialInterval.gamma(3.6, 1.6)
    weeks = {
        name: steady(r, 70, level, flu).reshape(-1, 7).sum(axis=1)
        for name, r, level in (("A", 1.06, 10), ("B", 0.94, 30))
    }
    r = estimate(frame(7, **weeks), edges=[("A", "B")], serial_interval=flu).set_index(["territory", "date"]).r
    assert (r["A"] - r["B"]).mean() > 0.07
