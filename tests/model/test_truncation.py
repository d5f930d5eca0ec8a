"""An unfinished end, judged for each territory and for the atlas as a whole."""

import numpy as np
import pandas as pd
import pytest

from sitegen import estimate
from sitegen.model.nowcast.truncation import right_truncation
from sitegen.model.preparation import nowcasted
from sitegen.model.series import Break, Series
from tests.samples import noisy


def ending_at(fraction, level, territories=30, columns=70):
    return np.full((territories, 1), level) * np.r_[np.ones(columns - 1), fraction]


def test_small_areas_that_are_short_together_are_all_flagged_and_none_declines():
    cases = noisy(ending_at(0.2, 6.0) * 1.07 ** (np.arange(70) / 7))
    with pytest.warns(UserWarning, match="look unfinished"):
        found = estimate(pd.DataFrame(cases.T, pd.date_range("2025-01-01", periods=70)))
    assert len(found.attrs["delay"]["unfinished"]) == 30
    assert not found.dropna(subset="r").groupby("territory").tail(1).category.str.contains("declining").any()


@pytest.mark.parametrize("step", [1, 7])
def test_copies_and_shared_noise_are_no_evidence(step):
    rng = np.random.default_rng(0)
    alone, copied, sharing = [], [], []
    for _ in range(300):
        shared = 1000 * rng.lognormal(0, 0.2, (1, 70))
        one, many = 1.0 * rng.poisson(shared), 1.0 * rng.poisson(shared, (30, 70))
        for flags, counts in ((alone, one), (copied, one.repeat(30, axis=0)), (sharing, many)):
            flags.append(right_truncation(Series(counts, step))[0].all())
    assert copied == alone
    assert np.mean(sharing) < 0.03


def test_one_large_territory_does_not_speak_for_the_rest():
    cases = np.vstack([ending_at(0.2, 5000.0, 1), ending_at(1, 100.0, 5)])
    assert right_truncation(Series(noisy(cases)))[0].tolist() == [True] + [False] * 5


@pytest.mark.parametrize("step", [1, 7])
def test_a_stated_break_is_no_unfinished_end(step):
    counts, breaks = noisy(ending_at(0.2, 500.0)), np.zeros((30, 70))
    breaks[:, -1] = Break.STATED
    assert right_truncation(Series(counts, step))[0].all()
    assert not right_truncation(Series(counts, step, breaks=breaks))[0].any()


def test_a_nowcast_is_not_drawn_to_the_level_before_a_break():
    breaks = np.zeros((1, 70))
    breaks[:, -1] = Break.STATED
    series = Series(ending_at(0.2 * 0.25, 1000.0, 1), 7, breaks=breaks)
    assert nowcasted(series, (0.25,))[0].nowcast.expected[0, -1] == pytest.approx(200)
