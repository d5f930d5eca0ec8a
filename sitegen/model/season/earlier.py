"""A territory's earlier seasons, and what their peaks say of the next."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.forecast.learning import earlier_sums
from sitegen.model.forecast.past import Past
from sitegen.model.forecast.targets import OFFSET
from sitegen.model.season.cycle import WEEKS, Cycles

# An earlier season counts if it has as many known weeks, and they hold this share of its usual cases.
FEWEST_PAST_WEEKS, LEAST_KNOWN = 16, 0.7
COMPARABLE = 5  # an earlier season whose peak is more times higher or lower than is usual of late is left out
# The earlier peaks predict the next by a Student's t. Its sd on the log scale has a prior, worth so many seasons.
PEAK_SD, PRIOR_SEASONS, PEAK_TAILS, SEASON_WEIGHT = 0.5, 2, 4, 0.7
UNLIKE = 3  # sds; paths further than this from them are all alike in that, as in a year with no epidemic
DRIFT = 0.5  # the share of this year's excess over the earlier ones, so far, that its peak is expected to have
TEMPERING = 0.5  # the power of that density which weights a path. It is below 1, as the network has seen them too


def seasons_of(cycles: Cycles, row: int, edges: Indices, known: Flags) -> Iterator[slice]:
    """Those that have ended, and of which enough is `known`. A record that starts in spring has missed its winter."""
    for first, stop in pairwise(edges[edges <= len(known)].tolist()):
        week = np.arange(first, stop)
        seen = known[week.clip(0)] & (week >= 0)
        if seen.sum() >= FEWEST_PAST_WEEKS and cycles.share_seen(row, first, seen) >= LEAST_KNOWN:
            yield slice(max(first, 0), stop)


def comparable(peaks: Floats) -> Flags:
    """Leaves out a pandemic, or a year with no epidemic, as the method's users do by hand. The last season stays."""
    if not len(peaks):
        return np.zeros(0, dtype=bool)
    logarithm = np.log(peaks + OFFSET)
    return np.append(np.abs(logarithm - np.median(logarithm[-3:]))[:-1] <= np.log(COMPARABLE), True)


def over_earlier_years(past: Past, row: int) -> float:
    """The mean log ratio of the last half year to the same weeks of the years before."""
    level = past.logarithm[row]
    total, mass = earlier_sums(np.nan_to_num(level), 1.0 * np.isfinite(level), 0)
    excess = (level - total / np.where(mass > 0, mass, np.nan))[-WEEKS // 2 :]
    return float(np.nansum(excess) / len(excess))


def by_earlier_peaks(heights: Floats, peaks: Floats) -> Indices:
    """Resamples the paths by how well their `heights` suit the territory's own earlier log `peaks`. The library's
    vary as ILINet's did, which is too much for a disease that peaks alike every year."""
    weight = SEASON_WEIGHT ** np.arange(len(peaks))[::-1]
    mean, unsure = np.average(peaks, weights=weight), (weight**2).sum() / weight.sum() ** 2
    squares = weight @ (peaks - mean) ** 2 + PRIOR_SEASONS * PEAK_SD**2
    variance = (1 + unsure) * squares / (weight.sum() * (1 - unsure) + PRIOR_SEASONS)
    order = heights.argsort(kind="stable")
    distance = np.minimum((np.log(heights[order] + OFFSET) - mean) ** 2 / variance, UNLIKE**2)
    added = np.cumsum((1 + distance / PEAK_TAILS) ** (-TEMPERING * (PEAK_TAILS + 1) / 2))
    return order[np.searchsorted(added, (np.arange(len(order)) + 0.5) / len(order) * added[-1])]
