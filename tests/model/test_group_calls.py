"""Groups borrow from each other only as far as their data allow."""

import numpy as np
import pytest

from sitegen import config
from sitegen.data.join.assemble import read_dataset
from sitegen.evaluation import groups
from sitegen.model.replay.rounds import for_complete_counts


@pytest.mark.slow
@pytest.mark.parametrize("places", [1, 8])
def test_a_small_group_gains_and_one_that_goes_its_own_way_is_let_go(places):
    found = sum(groups.simulated(300, trial, places) for trial in range(20)) / 20
    joint, alone = found.loc[groups.JOINT], found.loc[groups.ALONE]
    assert joint["small group, all rise (true)"] >= max(0.9, alone["small group, all rise (true)"] + 0.15)
    assert found.loc["joint, on its own data", "children, rising alone (true)"] >= 0.8
    assert joint.filter(like="(false)").max() <= 0.05


def test_a_backtest_sees_nothing_after_its_date(shared):
    (atlas,) = config.load(None).choose(["germany-flu"])
    dataset = read_dataset(atlas, {role: shared / "mirror" / each.filename for role, each in atlas.sources.items()})
    end = int(np.searchsorted(dataset.dates, np.datetime64("2025-12-07")))
    before = groups.backtest(dataset, for_complete_counts(atlas.settings), end)
    for series in (dataset.series, dataset.groups.series):
        series.counts[:, end + 1 :] = 0
    after = groups.backtest(dataset, for_complete_counts(atlas.settings), end)
    assert np.array_equal(before["p_growing"], after["p_growing"], equal_nan=True)
    assert (before["real"] > 0).all()
    assert (after["real"] < 0).all()
