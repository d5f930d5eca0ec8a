"""Running totals, and how to tell them from new counts."""

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Floats

STEADY = 1.5  # Growth is steady if its rate stays within this factor of the overall rate; linear growth does not.
GROWN = 4  # the least overall growth factor; without it, any slow rise would pass for exponential


def new_from_cumulative(totals: Floats) -> Floats:
    """Turns running totals into new counts. A blank stays blank, and the next count includes its cases.

    A first total above 0 becomes blank too, because the time that it covers is unknown.
    """
    previous = _last_known(totals)
    return np.where(np.isnan(previous) & (totals == 0), 0, totals - previous)


def _last_known(grid: Floats) -> Floats:
    """The latest value before each column."""
    return pd.DataFrame(grid.T).ffill().shift().to_numpy().T


def cumulation_warnings(grid: Floats, cumulative: bool) -> list[str]:
    changes = (grid - _last_known(grid)) if np.isnan(grid).any() else np.diff(grid)
    rises, falls = int((changes > 0).sum()), int((changes < 0).sum())
    if not cumulative and rises >= 7 and falls <= 0.04 * rises and not _grows_steadily(grid):
        return [
            "the counts hardly ever fall, as if they were running totals; if so, set cumulative = true (--cumulative)"
        ]
    if cumulative and falls >= 7 and falls >= 0.4 * rises:
        return ["the totals often fall, as if they were new counts; if so, remove `cumulative` (--cumulative)"]
    return []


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
