"""Running totals, and how to tell them from new counts."""

import numpy as np
import pandas as pd

from sitegen.arrays import Floats

STEADY = 1.5  # times faster or slower than over the whole series; growth by a fixed amount falls outside
GROWN = 4  # times, without which any slow rise would pass for steady


def new_from_cumulative(totals: Floats) -> Floats:
    """A blank stays blank, and the next count covers it. A first total above 0 covers an unknown time."""
    previous = pd.DataFrame(totals.T).ffill().shift().to_numpy().T
    return np.where(np.isnan(previous) & (totals == 0), 0, totals - previous)


def cumulation_warnings(grid: Floats, cumulative: bool) -> list[str]:
    changes = (grid - pd.DataFrame(grid.T).ffill().shift().to_numpy().T) if np.isnan(grid).any() else np.diff(grid)
    rises, falls = int((changes > 0).sum()), int((changes < 0).sum())
    if not cumulative and rises >= 7 and falls <= 0.04 * rises and not _grows_steadily(grid):
        return [
            "the counts hardly ever fall, as if they were running totals; if so, set cumulative = true (--cumulative)"
        ]
    if cumulative and falls >= 7 and falls >= 0.4 * rises:
        return ["the totals often fall, as if they were new counts; if so, remove `cumulative` (--cumulative)"]
    return []


def _grows_steadily(grid: Floats) -> bool:
    """Exponential growth explains why counts never fall, and gives the same R whether they are totals or not."""
    if not (grid > 0).all():
        return False
    logs, span = np.log(grid), min(max(grid.shape[1] // 4, 1), 7)
    whole = logs[:, -1:] - logs[:, :1]
    if whole.min() < np.log(GROWN):
        return False
    pace = (logs[:, span:] - logs[:, :-span]) / span / (whole / (grid.shape[1] - 1))
    return bool(pace.min() > 1 / STEADY and pace.max() < STEADY)
