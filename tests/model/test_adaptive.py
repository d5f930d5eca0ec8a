"""Each habit of a publisher, on an outbreak whose R is known. The first date is a Monday."""

import numpy as np
import pytest

from sitegen import SerialInterval, estimate
from sitegen.model.simulation import REPORTING
from tests import allowed
from tests.samples import frame, noisy, steady


def run(counts, **options):
    return estimate(frame(options.pop("step", 1), A=counts), **options)


@pytest.mark.parametrize("habit", REPORTING)
@pytest.mark.parametrize("r", [0.85, 1.25])
def test_reporting_habits_leave_r_alone(habit, r):
    found = run(REPORTING[habit](np.random.default_rng(7), noisy(steady(r, level=5000))))
    assert found.r[14:-10].notna().all()
    assert np.abs(found.r[14:] - r).max() < 0.12
    assert np.abs(found.r[14:] - r).mean() < 0.03


@pytest.mark.parametrize("level", [3, 30, 1e3, 1e6])
def test_no_bias_at_any_level(level):
    counts = frame(**{str(seed): noisy(np.full(150, level), seed) for seed in range(12)})
    assert estimate(counts).r.mean() == pytest.approx(1, abs=0.015)


@pytest.mark.parametrize("extra", [30_000, -20_000, -1100])
def test_a_backlog_or_correction_does_not_distort_the_following_weeks(extra):
    counts = noisy(steady(1))
    counts[60] += extra
    found = run(counts)
    assert np.abs(found.r[50:90] - 1).max() < 0.04
    assert found.outlier[60] == pytest.approx(extra, abs=250)
    assert found["count"][60] == counts[60]


@pytest.mark.parametrize("seed", range(5))
def test_a_backlog_on_the_last_day_is_not_growth(seed):
    counts = noisy(steady(1), seed)
    counts[-1] *= 12
    assert run(counts).r.iloc[-1] == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize("silence", [0, np.nan])
@pytest.mark.parametrize("days", [1, 3, 60])
def test_silence_at_the_end_is_not_a_decline(silence, days):
    found = run(np.append(noisy(steady(1.2, 80)), np.full(days, silence)))
    assert set(found.status[80:]) == {"not_reported"}
    assert found.r[80:].isna().all()
    assert (found.status[79], found.r[79]) == ("provisional", pytest.approx(1.2, abs=0.07))


def test_a_publisher_reduced_to_a_trickle_is_not_a_decline():
    found = run(noisy(np.append(np.full(70, 20_000), np.full(60, 40))))
    assert found.r.min() > 0.8
    assert found.status[75] == "not_reported"
    assert found.r[110] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("step", "cases"), [(1, [0, 0, 1]), (1, [1, *[0] * 30, 2, 3, 2]), (7, [0, 7]), (7, [1, 0, 0, 0, 7])]
)
@pytest.mark.parametrize("days", [14, 28, 70])
def test_the_zeros_after_a_first_case_or_a_cluster_are_reports(step, cases, days):
    assert set(run(cases + [0] * (days // step), step=step).status) == {"too_few_cases"}


def test_a_long_silence_and_its_batch_give_no_r():
    found = run(np.concatenate([noisy(steady(1, 50)), np.zeros(60), [60_000], noisy(steady(1, 40))]))
    assert found.r[50:112].isna().all()
    assert np.abs(found.r - 1).max() < 0.15


def test_a_later_wave_does_not_rewrite_an_earlier_one():
    early = noisy(np.append(steady(1.6, 50, 10), steady(0.8, 100, 500)))
    later = np.append(early, noisy(steady(3, 55, early[-7:].mean())))
    assert later.max() > 1000 * early.max()
    moved = np.abs(run(early).r[:110] - run(later).r[:110])
    assert moved.mean() < 0.015
    assert moved.drop(range(45, 60)).max() < 0.04  # the day of the jump at 50 is in doubt


def test_too_few_cases_give_no_r():
    found = run(noisy(np.full(120, 0.2)))
    assert found.r.isna().all()
    assert found.status.value_counts().idxmax() == "too_few_cases"


def test_the_first_cases_of_an_outbreak_give_no_r():
    found = run([0] * 30 + [2, 3, 13, 10, 15, 18, 34, 44, 60, 75, 90, 110])
    assert found.r.first_valid_index() in (39, 40, 41)


def test_index_cases_are_no_backlog_and_the_lull_after_them_no_decline():
    counts = [15, 0, 0, 0, 0, 0, 0, 1, 2, 5, 10, 10, 8, 9, 5, 1, 2, 2, 2, 7, 16]
    found = run(counts, serial_interval=SerialInterval.gamma(11.7, 2))
    assert found.denoised[0] == pytest.approx(15, abs=2)
    assert found.r.min() > 2
    assert found.r_lower.iloc[-1] < 3 < found.r_upper.iloc[-1]


def test_intervals_widen_at_the_end_and_with_noise():
    calm, rough = ((found.r_upper - found.r_lower) for found in (run(noisy(steady(1), noise=n)) for n in (0.03, 0.3)))
    assert calm.iloc[-1] > 1.3 * calm[60]
    assert rough[60] > 2 * calm[60]


def test_a_noisy_series_is_smoothed_more_than_by_a_fixed_window():
    counts = noisy(steady(1, 200), noise=0.4)
    adaptive, cori = (np.abs(run(counts, method=method).r - 1).mean() for method in ("adaptive", "cori"))
    assert adaptive < 0.6 * cori


@pytest.mark.parametrize("r", [0.85, 1.3])
@allowed.fractional_counts
def test_weekly_counts_keep_the_serial_interval_in_days(r):
    flu = SerialInterval.gamma(3.6, 1.6)
    weeks = steady(r, 112, 5000, flu).reshape(-1, 7).sum(axis=1)
    weeks[8] = np.nan
    found = run(weeks, step=7, serial_interval=flu)
    assert len(found) == 16
    assert found.status[8] == "not_reported"
    assert found.r[2:].drop(8).to_numpy() == pytest.approx(r, abs=0.05)
    assert found.status[-3:].tolist() == ["ok", "provisional", "provisional"]


def test_a_weekly_report_weighs_as_one():
    weekly, daily = run(noisy(np.full(40, 70_000), noise=0.2), step=7), run(noisy(np.full(280, 10_000), noise=0.2))
    assert (weekly.r_upper - weekly.r_lower).median() > 1.3 * (daily.r_upper - daily.r_lower).median()


@allowed.right_truncation
def test_an_incomplete_last_week_is_not_a_decline():
    found = run([*noisy(np.full(15, 5000)), 600], step=7)
    assert found.status.iloc[-1] == "not_reported"
    assert found.r.min() > 0.85


@allowed.fractional_counts
def test_weekly_counts_on_a_daily_calendar():
    counts = np.full(140, np.nan)
    counts[6::7] = steady(1.15, 140).reshape(-1, 7).sum(axis=1)
    assert run(counts).r[30:].to_numpy() == pytest.approx(1.15, abs=0.05)
