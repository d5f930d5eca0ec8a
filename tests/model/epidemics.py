"""Generated weekly epidemics with seasons."""

import numpy as np
import pandas as pd

from sitegen.model.forecast.scoring import backtest_rounds, score_of
from tests.samples import noisy

FIRST = pd.Timestamp("2030-08-03")  # a Saturday, after the seasons that the library was learnt from


def waves(peaks, weeks, heights=1000, width=5, floor=0.02):
    """The expected counts of bell-shaped waves that peak in those weeks."""
    week, heights = np.arange(weeks)[:, None], np.broadcast_to(heights, len(peaks))
    return floor * np.mean(heights) + (heights * np.exp(-(((week - np.array(peaks)) / width) ** 2) / 2)).sum(axis=1)


def weekly(*rows, first=FIRST, seed=0):
    counts = noisy(np.array(rows), seed)
    return pd.DataFrame(
        counts.T, pd.date_range(first, periods=counts.shape[1], freq="7D"), list("abcdefgh")[: len(rows)]
    )


def winters(count, weeks, seed=0):
    """Each peaks around late January, earlier or later and higher or lower than the others."""
    rng = np.random.default_rng(seed)
    peaks = 25 + 52 * np.arange(count) + rng.integers(-4, 5, count)
    return peaks, waves(peaks, weeks, 1000 * np.exp(rng.normal(0, 0.25, count)))


def backtest(series, delay=None):
    return score_of(backtest_rounds(series, delay))
