"""Outbreaks whose R is known, published late in each of the ways that real counts are."""

from dataclasses import replace

import numpy as np
import pytest

from sitegen.model.estimation import estimate_series
from sitegen.model.nowcast.completeness import nowcast_of
from sitegen.model.nowcast.triangle import Releases
from sitegen.model.series import Series, Status
from sitegen.model.settings import Settings
from tests.samples import noisy, steady

SHARES, DAYS = (0.3, 0.55, 0.75, 0.9), 140


def usual(end, age):
    return SHARES[age] if age < len(SHARES) else 1.0


def published(final, share=usual, skipped=(), step=1, first=30):
    """`share(end, age)` of each case is out by the release that ends on `end`; an array gives one per territory."""
    rng, final = np.random.default_rng(0), np.atleast_2d(final)
    luck = np.sort(rng.random((*final.shape, 400)), axis=2)  # so that a case, once out, stays out

    def release(end):
        shares = np.array([np.broadcast_to(share(end, end - at), len(final)) for at in range(end + 1)]).T
        out = (luck[:, : end + 1] < shares[..., None]).mean(axis=2)
        return end, np.round(final[:, : end + 1] * np.where(shares > 1, shares, out))

    *earlier, (end, counts) = (release(end) for end in range(first, final.shape[1]) if end not in skipped)
    return Series(counts, step, releases=Releases.of(earlier, end + 1, step, "vintages"))


FINAL = noisy(steady(1.15, DAYS, 60))


def last(series, **settings):
    found = estimate_series(series, Settings(**settings))
    return found, found.r[0, -1], found.r_upper[0, -1] - found.r_lower[0, -1]


@pytest.mark.parametrize("skipped", [(), range(40, DAYS - 1, 3), range(DAYS - 12, DAYS - 1)])
def test_a_learnt_delay_removes_the_false_decline(skipped):
    series = published(FINAL, skipped=skipped)
    found, r, width = last(series)
    assert r == pytest.approx(1.15, abs=0.06)
    assert found.delay.shares == pytest.approx(SHARES, abs=0.03)
    assert (found.count == series.counts).all()
    assert (found.expected[0, :-4] == FINAL[:-4]).all()
    assert ((found.expected_lower[0] <= FINAL) & (found.expected_upper[0] >= FINAL)).all()
    assert last(replace(series, releases=None), delay=())[1] < 1
    assert width > last(Series(FINAL[None]))[2]


@pytest.mark.slow
def test_paper_takes_counts_as_they_are():
    series = published(FINAL)
    assert last(series, method="paper", delay=SHARES)[1] == last(Series(series.counts), method="paper")[1]


def test_a_series_with_no_delay_is_left_alone():
    found, r, width = last(published(FINAL, lambda end, age: 1.0), delay=SHARES)
    assert (found.delay.source, found.delay.shares) == ("vintages", ())
    assert (r, width) == last(Series(FINAL[None]))[1:]


def test_a_stated_delay_serves_until_releases_are_enough():
    found, r, _ = last(published(FINAL, first=DAYS - 6), delay=SHARES)
    assert (found.delay.source, found.delay.releases, r) == ("stated", 5, pytest.approx(1.15, abs=0.06))


@pytest.mark.parametrize(
    ("first_share", "today"),
    [
        (lambda end: 0.15 if (DAYS - 1 - end) % 7 == 0 else 0.5, 0.15),
        (lambda end: 0.5 if end < DAYS - 40 else 0.25, 0.25),
        (lambda end: 0.02 if end == DAYS - 8 else 0.5, 0.5),
        (lambda end: 1.2, 1.2),
    ],
    ids=["weekday", "drift", "holiday", "revised downwards"],
)
def test_todays_share_is_found(first_share, today):
    series = published(FINAL, lambda end, age: 1.0 if age else first_share(end))
    assert nowcast_of(series, None)[1].shares == pytest.approx([today], abs=0.065)


def test_territories_differ_and_a_tiny_one_borrows():
    final = np.array([FINAL, FINAL, FINAL, np.where(np.arange(DAYS) == DAYS - 1, 400, np.arange(DAYS) % 9 == 0)])
    series = published(final, lambda end, age: 1.0 if age else np.array([0.4, 0.6, 0.8, 0.6]))
    nowcast = nowcast_of(series, None)[0]
    assert nowcast.expected[:3, -1] == pytest.approx(FINAL[-1], rel=0.13)
    assert nowcast.expected[3, -1] > 1.2 * series.counts[3, -1]


@pytest.mark.parametrize("factor", [0.5, 20])
@pytest.mark.parametrize("ago", [1, 10])
def test_a_correction_of_the_whole_history_is_no_delay(factor, ago):
    series = published(FINAL)
    tails = series.releases.triangle / np.where(series.releases.ends < DAYS - ago, factor, 1)[:, None, None]
    shares = nowcast_of(replace(series, releases=replace(series.releases, triangle=tails)), None)[1].shares
    assert shares == pytest.approx(SHARES, abs=0.03)


@pytest.mark.parametrize("first", [30, DAYS - 2])
def test_days_on_which_nothing_was_published_leave_the_counts_as_young_as_they_were(first):
    series = published(FINAL, first=first)
    grids = [(end, tail[:, ::-1]) for end, tail in zip(series.releases.ends, series.releases.triangle, strict=True)]
    releases = Releases.of([*grids, (DAYS - 1, series.counts)], DAYS + 2, 1, "vintages") if first == 30 else None
    found = last(Series(np.pad(series.counts, ((0, 0), (0, 2))), releases=releases), delay=SHARES)[0]
    assert found.r[0, -3] == pytest.approx(1.15, abs=0.06)
    assert np.isnan(found.expected[0, -2:]).all()
    assert (found.status[0, -2:] == Status.NOT_REPORTED).all()


def test_a_day_of_which_too_little_is_known_has_no_r():
    found = last(published(FINAL, lambda end, age: (0.02, 0.6, 1.0)[min(age, 2)]))[0]
    assert found.count[0, -1] > 0
    assert np.isnan([found.r[0, -1], found.expected[0, -1]]).all()
    assert found.r[0, -2] == pytest.approx(1.15, abs=0.06)


def test_an_erratic_delay_widens_the_interval():
    pace = np.random.default_rng(1).uniform(0.4, 1.6, DAYS)
    pace[-1] = 1
    erratic = published(FINAL, lambda end, age: usual(end, age) ** pace[end])
    assert last(erratic)[2] > 1.1 * last(published(FINAL))[2]


def test_weekly_releases():
    weeks = noisy(steady(1.1, 210, 100).reshape(-1, 7).sum(axis=1), noise=0.02)
    found, r, _ = last(published(weeks, lambda end, age: 1.0 if age else 0.7, step=7, first=20))
    assert (r, found.expected[0, -1]) == (pytest.approx(1.1, abs=0.05), pytest.approx(weeks[-1], rel=0.07))


def test_an_unfinished_end_is_flagged_and_not_read_as_a_decline():
    found = last(Series(np.vstack([published(FINAL).counts, FINAL])))[0]
    assert found.right_truncated.tolist() == [True, False]
    assert found.r[0][found.usable[0]][-1] == pytest.approx(1.15, abs=0.06)
    assert found.usable[1, -1]


def test_a_last_week_that_is_short_nearly_everywhere_is_flagged():
    weeks = np.array([noisy(np.full(20, 900), seed) for seed in range(6)])
    assert not last(Series(weeks, 7))[0].right_truncated.any()
    weeks[:, -1] *= 0.62
    assert last(Series(weeks, 7))[0].right_truncated.all()


@pytest.mark.parametrize("r", [0.6, 1, 1.5])
def test_finished_ends_are_not_flagged_unless_dated_by_onset(r):
    counts = np.array([noisy(steady(r, 60, 3000), seed, 0.15) for seed in range(40)])
    assert not nowcast_of(Series(counts), None)[0].right_truncated.any()
    assert nowcast_of(Series(counts, by_onset=True), None)[0].right_truncated.all()


@pytest.mark.parametrize("days", [10, 12, 16])
def test_a_steady_decline_after_a_lockdown_is_not_unfinished(days):
    found, r, _ = last(Series(noisy(np.append(steady(1.3, 40), steady(0.6, days, 4000)))[None]))
    assert not found.right_truncated.any()
    assert r < 0.75


@pytest.mark.parametrize("step", [1, 7])
@pytest.mark.parametrize("ago", [0, 1, 4])
@pytest.mark.parametrize(("fault", "factor"), [("backfill", 0.1), ("backfill", 0.7), ("download", 0), ("download", 9)])
def test_a_single_odd_release_changes_no_share(step, ago, fault, factor):
    series = published(noisy(np.full((2, 70), 900.0)), step=step, first=45)
    ends, tails = series.releases.ends, series.releases.triangle.copy()
    if fault == "download":
        tails[-1 - ago] *= factor
    else:
        dates, filled = ends[:, None, None] - np.arange(tails.shape[2]), 69 - ago
        tails *= np.where((ends[:, None, None] < filled) & (dates >= filled - 21 // step), factor, 1)
    odd = replace(series, releases=replace(series.releases, triangle=tails))
    usual_share, share = (series.counts / nowcast_of(each, None)[0].expected for each in (series, odd))
    assert np.abs(share - usual_share).max() < 0.03
