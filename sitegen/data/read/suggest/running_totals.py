"""How to tell running totals from new counts."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Floats
from sitegen.basics.notices import Notice
from sitegen.data.read.cumulation import new_from_cumulative

STEADY = 1.5  # Growth is steady if its rate stays within this factor of the overall rate; linear growth does not.
GROWN = 4  # the least overall growth factor; without it, any slow rise would pass for exponential
FEWEST_MOVES = 7  # rises or falls, before either is remarked on
HARDLY, OFTEN = 0.04, 0.4  # falls for each rise: corrections of a total cause few, and the noise of new counts many


def running_total_doubts(new: Floats, from_totals: bool) -> Iterator[Notice]:
    """`new` are the new counts as they were read, `from_totals` or as the file has them."""
    changes = new if from_totals else new_from_cumulative(new)
    rises, falls = int((changes > 0).sum()), int((changes < 0).sum())
    if not from_totals and rises >= FEWEST_MOVES and falls <= HARDLY * rises and not _grows_steadily(new):
        yield Notice(
            "like-running-totals",
            "the counts hardly ever fall, as if they were running totals; if so, set {key.cumulative:true}",
        )
    if from_totals and falls >= FEWEST_MOVES and falls >= OFTEN * rises:
        yield Notice(
            "like-new-counts", "the totals often fall, as if they were new counts; if so, remove {key.cumulative}"
        )


def _grows_steadily(grid: Floats) -> bool:
    """Tells whether growth is exponential. New counts then never fall either, and totals would give the same R."""
    if (grid <= 0).any():
        return False
    logs = pd.DataFrame(np.log(grid).T).interpolate(limit_area="inside").dropna().to_numpy().T
    if logs.shape[1] < 2:
        return False
    span = min(max(logs.shape[1] // 4, 1), 7)
    whole = logs[:, -1:] - logs[:, :1]
    if whole.min() < np.log(GROWN):
        return False
    pace = (logs[:, span:] - logs[:, :-span]) / span / (whole / (logs.shape[1] - 1))
    return bool(pace.min() > 1 / STEADY and pace.max() < STEADY)
