"""No hidden count of a group or a territory follows from the published counts, their ranges and their sums."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from sitegen.data.join.groups import completed_groups
from sitegen.model.groups import Groups, bounds_of
from sitegen.model.series import Series
from sitegen.model.suppression import suppressed

BELOW, DATES = 5, 12


def drawn(seed, places, groups):
    """By territory, group and date. The last group is that of unknown age."""
    rng = np.random.default_rng(seed)
    sizes = np.append(rng.choice([0.3, 1, 4, 20], groups), rng.choice([0, 0.2]))
    return rng.poisson(rng.choice([0.2, 1, 4], (places, 1, 1)) * sizes[:, None], (places, groups + 1, DATES)) * 1.0


def published(cells, totals, own_sum=False):
    """The ranges of the groups, and those of the territories. Each total is a list of rows, and follows them."""
    places, groups = len(cells), cells.shape[1] - 1
    if not own_sum:
        cells = np.concatenate([cells, *(cells[parts].sum(axis=0, keepdims=True) for parts in totals)])
    whole = Series(
        cells.sum(axis=1), 7, ids=tuple(map(str, range(len(cells)))), totals=tuple(range(places, len(cells)))
    )
    whole = whole.with_sum("sum", np.arange(places)) if own_sum else whole
    shown = suppressed(whole, BELOW)
    found = Groups(tuple("abcdef"[:groups]), Series(cells[:, :-1].reshape(-1, cells.shape[2]), 7))
    return completed_groups(found, whole, shown).bounds, bounds_of(shown)


def pinned(cells, totals, of_groups, of_territories):
    """The small cells of one date that have one value in every table of whole numbers that fits what is published.

    The reader is taken to know where the unknown group has no case at all.
    """
    unit = np.eye(cells.size).reshape(*cells.shape, -1)
    unit = np.concatenate([unit, *(unit[parts].sum(axis=0, keepdims=True) for parts in totals)])
    sums = np.vstack([unit[:, :-1].reshape(-1, cells.size), unit.sum(axis=1)])
    ends = np.vstack([of_groups.reshape(-1, 2), of_territories])
    values = sums @ cells.ravel()
    assert ((ends[:, 0] <= values) & (values <= ends[:, 1])).all()
    most = np.where((np.arange(cells.shape[1]) == cells.shape[1] - 1) & (cells == 0), 0, np.inf).ravel()
    given = {"constraints": (sums, *ends.T), "integrality": 1, "bounds": (0, most)}
    open_ = (values > 0) & (values < BELOW)
    for at in np.flatnonzero(open_):
        for sign in (1, -1):
            if open_[at]:
                open_ &= (sums @ optimize.milp(sign * sums[at], **given).x).round() == values
    return np.flatnonzero(open_).tolist()


SHAPES = {
    "one territory": (1, [], False),
    "a total": (4, [[0, 1, 2, 3]], False),
    "our own sum": (3, [[0, 1, 2]], True),
    "many parts": (25, [list(range(25))], False),
}


@pytest.mark.parametrize("shape", SHAPES)
@given(seed=st.integers(0, 10_000), groups=st.integers(2, 4), date=st.integers(0, DATES - 1))
def test_no_small_count_is_left_one_value(shape, seed, groups, date):
    places, totals, own_sum = SHAPES[shape]
    cells = drawn(seed, places, groups)
    of_groups, of_territories = published(cells, totals, own_sum)
    assert not pinned(cells[..., date], totals, of_groups[:, :, date], of_territories[:, date])


@given(seed=st.integers(0, 10_000), date=st.integers(0, DATES - 1), large=st.booleans())
def test_a_subtotal_does_not_reveal_a_group_of_its_parts(seed, date, large):
    cells, totals = drawn(seed, 5, 3), [[0, 1, 2], [0, 1, 2, 3, 4]]
    cells[:, 0] += large * np.random.default_rng(seed).integers(20, 400, (5, DATES))
    of_groups, of_territories = published(cells, totals)
    assert not pinned(cells[..., date], totals, of_groups[:, :, date], of_territories[:, date])


@given(seed=st.integers(0, 10_000))
def test_a_reader_who_knows_the_rules_cannot_tell_a_lone_small_count(seed):
    rng, cells, totals = np.random.default_rng(seed), drawn(seed, 3, 3), [[0, 1, 2]]
    cells[:, 0] += 500
    small = (cells > 0) & (cells < BELOW)
    other = np.where(small & (small.sum(axis=1, keepdims=True) == 1), rng.integers(1, BELOW, cells.shape), cells)
    other[:, 0] += (cells - other).sum(axis=1)
    assert np.array_equal(published(cells, totals)[0], published(other, totals)[0])


def test_counts_that_reveal_nothing_are_shown_and_a_large_group_keeps_a_narrow_range():
    cells = np.array([[[9, 2, 2, 1], [300, 300, 300, 1], [40, 40, 3, 0], [0, 0, 0, 0]]], dtype=float)
    assert published(cells, [])[0][0].swapaxes(0, 1).tolist() == [
        [[9, 9], [300, 300], [40, 40]],
        [[1, 4], [298, 301], [40, 40]],
        [[1, 4], [300, 300], [1, 4]],
        [[0, 4], [0, 4], [0, 4]],
    ]


def test_a_nation_of_many_small_parts_keeps_narrow_ranges():
    cells = np.random.default_rng(0).poisson(np.array([1, 2, 3, 0])[:, None], (200, 4, DATES)) * 1.0
    nation = published(cells, [list(range(200))])[0][-1]
    assert (np.ptp(nation, axis=-1) < 0.1 * cells.sum(axis=0)[:-1]).all()


def test_bands_that_overlap_and_earlier_releases_and_imports_are_dropped():
    counts = np.array([[2.0] * DATES, [30] * DATES, [32] * DATES, [50] * DATES])
    groups = Groups(("0-4", "5-14", "0-14", "15+"), Series(counts, 7, imported=counts // 2))
    whole = Series(counts[2:].sum(axis=0, keepdims=True), 7, ids=("A",))
    with pytest.warns(UserWarning, match="left out the bands '0-14'"):
        found = completed_groups(groups, whole, suppressed(whole, BELOW))
    assert found.labels == ("0-4", "5-14", "15+")
    assert found.series.imported is None
    assert completed_groups(groups, whole, replace(whole)).series.imported is not None
