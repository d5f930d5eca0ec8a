"""Which counts are hidden, and what is estimated from their ranges."""

import itertools
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from sitegen.evaluation import small_counts
from sitegen.model.groups import bounds_of
from sitegen.model.imports import with_imputed_imports
from sitegen.model.nowcast.triangle import Releases
from sitegen.model.preparation import nowcasted
from sitegen.model.replay.past import as_it_stood
from sitegen.model.series import Series, Sum
from sitegen.model.subtotals import totals_among
from sitegen.model.suppression import suppressed

RNG = np.random.default_rng(7)


def found(counts, stated=()):
    return {total.row: total.parts.tolist() for total in totals_among(1.0 * counts, stated, None)}


@pytest.mark.parametrize(
    "sums",
    [[(0, 1, 2, 3)], [(0, 1), (0, 1, 2, 3)], [(0, 1), (2, 3), (0, 1, 2, 3)], [(0, 1), (1, 2), (0, 2)]],
    ids=["a total", "a subtotal", "two subtotals", "crossing sums"],
)
def test_whatever_is_shown_leaves_each_hidden_count_two_values_or_more(sums):
    """Every date is one combination of counts, and somebody who knows the rule tries them all."""
    parts = np.array(list(itertools.product([0, 1, 2, 3, 4, 9], repeat=4)), dtype=float)
    parts = np.random.default_rng(0).permutation(parts).T
    counts = np.vstack([parts, *(parts[list(each)].sum(axis=0) for each in sums)])
    shown, alike = suppressed(Series(counts), 5).counts, defaultdict(list)
    for column, truth in zip(shown.T, counts.T, strict=True):
        alike[np.nan_to_num(column, nan=-1).tobytes()].append(truth)
    for key, truths in alike.items():
        assert (np.ptp(truths, axis=0)[:4][np.frombuffer(key)[:4] < 0] > 0).all(), truths


def with_stated_totals(seed, places, dates, sums):
    """Each row as a sum of the territories, the counts, and the ends of what is published."""
    rng = np.random.default_rng(seed)
    parts = rng.poisson(rng.choice([0.1, 0.5, 2, 6, 30], (places, 1)) * rng.lognormal(0, 0.5, (places, dates)))
    rows = np.vstack([np.eye(places), *(np.isin(np.arange(places), each) for each in sums)])
    shown = suppressed(Series(rows @ parts, 7, totals=tuple(range(places, len(rows)))), 5)
    return rows, rows @ parts, bounds_of(shown)


@pytest.mark.parametrize(
    ("places", "dates", "sums", "tables"),
    [
        (5, 12, [range(3), range(5)], 12),
        (5, 12, [range(3)], 12),
        (6, 4, [range(3), range(6)], 20),
        (4, 12, [range(1), range(1, 3)], 6),
        (5, 60, [range(3), range(5)], 3),
        (20, 8, [range(4), range(4, 12), range(20)], 4),
    ],
)
def test_a_reader_who_knows_the_parts_of_a_stated_subtotal_can_tell_no_hidden_count(places, dates, sums, tables):
    for seed in range(tables):
        rows, counts, bounds = with_stated_totals(seed, places, dates, sums)
        assert ((bounds[..., 0] <= counts) & (counts <= bounds[..., 1])).all()
        for truth, ends in zip(counts[:places].T, bounds.swapaxes(0, 1), strict=True):
            pinned = (truth > 0) & (truth < 5)
            for at, sign in itertools.product(np.flatnonzero(pinned), (1, -1)):
                if pinned[at]:
                    other = optimize.milp(sign * rows[at], constraints=(rows, *ends.T), integrality=1).x
                    pinned &= other.round() == truth
            assert not pinned.any(), (seed, truth)


def test_a_stated_subtotal_is_in_doubt_only_of_rows_that_its_dates_cannot_tell_apart():
    parts = np.array([[9, 7, 12, 8], [1, 0, 0, 0], [1, 0, 0, 0], [0, 2, 0, 1], [30, 20, 25, 41], [0, 0, 3, 0]])
    counts = 1.0 * np.vstack([parts, parts[[0, 1, 3]].sum(axis=0)])
    (total,) = totals_among(counts, [6], None)
    assert (total.parts.tolist(), total.doubtful) == ([0, 1, 2, 3], (1, 2))
    np.testing.assert_equal(suppressed(Series(counts, totals=(6,)), 5).counts[6], [np.nan, np.nan, 12, np.nan])


def test_a_stray_case_does_not_hide_the_parts_of_a_stated_subtotal():
    parts = np.random.default_rng(0).poisson([[2], [1], [3], [1], [2]], (5, 12))
    assert found(np.vstack([parts, parts[:3].sum(axis=0) + (np.arange(12) == 4)]), [5]) == {5: [0, 1, 2]}


def test_a_total_is_shown_wherever_it_pins_no_part():
    parts = np.array([[3, 1, 4, 2, 1, 1, 0, -2], [9, 1, 4, 3, 2, 2, 0, 0], [9, 9, 9, 9, 9, 0, 9, 9]], dtype=float)
    series = suppressed(Series(np.vstack([parts, parts.sum(axis=0)]), sum=Sum(3, np.arange(3))), 5)
    np.testing.assert_equal(series.counts[3], [np.nan, np.nan, np.nan, 14, 12, np.nan, 9, np.nan])
    np.testing.assert_equal(series.withheld[3, [0, 1, 2, 5]], [[19, 22], [11, 17], [11, 17], [2, 8]])


def test_a_few_cases_beyond_the_parts_are_hidden_as_a_part_would_be():
    series = suppressed(Series(np.array([[9.0] * 4, [8] * 4, [17, 18, 21, 22]]), totals=(2,)), 5)
    np.testing.assert_equal(series.counts[2], [17, np.nan, np.nan, 22])
    np.testing.assert_equal(series.withheld[2, 1:3], [[18, 21]] * 2)


def test_totals_are_found_when_they_are_partial_or_nested_and_not_by_chance():
    parts = RNG.poisson(np.geomspace(3, 40, 8)[:, None], (8, 40))
    whole = parts.sum(axis=0)
    assert found(np.vstack([parts, whole + RNG.poisson(12, 40) * (np.arange(40) < 24)])) == {8: list(range(8))}
    assert found(np.vstack([parts, whole + 3 + RNG.integers(0, 2, 40)])) == {8: list(range(8))}
    assert found(np.vstack([parts, parts[[0, 2, 5]].sum(axis=0), whole])) == {8: [0, 2, 5], 9: list(range(8))}
    for means in ([2, 2, 4], [0.3, 0.3, 0.6], [1, 2, 200], np.geomspace(0.2, 50, 30)):
        assert [found(RNG.poisson(np.array(means)[:, None], (len(means), 200))) for _ in range(10)] == [{}] * 10


@pytest.mark.parametrize("rate", [0.3, 1, 3, 8])
def test_imputed_counts_keep_the_mean(rate):
    counts = 1.0 * RNG.poisson(rate, (2, 3000))
    assert suppressed(Series(counts), 5).imputed.mean() == pytest.approx(counts.mean(), rel=0.05)


def test_hidden_imports_keep_their_share():
    imported = 1.0 * RNG.poisson(2, (2, 1000))
    series = suppressed(Series(imported + RNG.poisson([[3], [6]], (2, 1000)), imported=imported), 5)
    assert np.isnan(series.imported).mean() > 0.8
    assert with_imputed_imports(series).imported.mean() == pytest.approx(2, rel=0.25)


def test_a_hidden_count_is_corrected_for_its_delay():
    series = suppressed(Series(np.append(np.full(30, 10.0), 3)[None]), 5)
    assert 7 < nowcasted(series, (0.3,))[0].nowcast.expected[0, -1] < 13


@pytest.mark.parametrize("days", [1, 7])
def test_a_replay_has_the_counts_and_ranges_of_its_own_release(days):
    then = np.array([[20, 9, 0, 2, 0, np.nan], [50] * 6]) / days
    today = np.array([[20, 3, 0, 30, 2, 1, 8], [50] * 7]) / days
    rolling = {"spans": np.full((2, 7), 7.0), "rolling": True} if days > 1 else {}
    series = Series(today, releases=Releases.of([(5, then)], 7, 1, "vintages"), **rolling)
    past = as_it_stood(suppressed(series, 5), 5)
    assert past.counts[0] * days == pytest.approx([20, 9, 0, np.nan, 0, np.nan], nan_ok=True)
    assert past.is_withheld[0].tolist() == [False, False, False, True, False, False]
    assert past.withheld[0, 3] * days == pytest.approx([1, 4])


def test_a_replay_learns_its_delay_from_nothing_that_was_published_later():
    final = 1.0 * np.random.default_rng(0).poisson(9, (4, 60))

    def release(end):
        return np.floor(final[:, : end + 1] * np.append(np.ones(end - 1), [0.6, 0.3]))

    def replayed(today):
        releases = Releases.of(((end, release(end)) for end in range(20, 59)), 60, 1, "vintages")
        return as_it_stood(suppressed(Series(today, releases=releases), 5), 50)

    then = Releases.of(((end, release(end)) for end in range(20, 50)), 51, 1, "vintages")
    on_the_day = suppressed(Series(release(50), releases=then), 5)
    for revised in (final, 3 * final, np.floor(final / 3)):
        np.testing.assert_allclose(replayed(revised).releases.triangle, on_the_day.releases.triangle, rtol=1e-6)


def test_the_delay_is_learnt_from_suppressed_releases():
    series = small_counts.SCENARIOS["3 cases a day, reported late"](np.random.default_rng(0))[0]
    assert nowcasted(suppressed(series, 5), None)[1].shares[:3] == pytest.approx([0.2, 0.5, 0.75], abs=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("name", small_counts.SCENARIOS)
def test_suppression_costs_little_accuracy(name):
    groups = small_counts.trials(name, 200, 20).groupby(["counts", "of"])
    table = pd.DataFrame({labels: small_counts.measures(group) for labels, group in groups})
    exact, ranges = table["exact"], table["suppressed"]
    assert (ranges.loc["error"] < exact.loc["error"] + 0.04).all()
    assert ((ranges - exact).loc["with an R"].abs() < 0.11).all()
