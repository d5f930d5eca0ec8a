"""Finds the seasons in the data, with no calendar. A season runs from one trough of the usual year to the next, so a
year may have one or several, at any time."""

import numpy as np
from scipy import signal
from scipy.ndimage import gaussian_filter1d

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.forecast.learning import lagged
from sitegen.model.forecast.past import Past
from sitegen.model.forecast.targets import YEAR, YEAR_WEIGHT, as_totals

WEEKS = round(YEAR)
FEWEST_WEEKS = 48  # with a value: nearly a year, so that the past has a trough and a peak
SMOOTHING = 2.5  # weeks, which merges the two humps of one winter
LEAST_RANGE = np.log(1.6)  # of the usual year, from trough to peak
BEYOND_NOISE = 3  # that range is also at least this many times a week's noise
DEEP, DEEP_SHARE = np.log(1.2), 0.1  # a trough parts two seasons if it is this deep, and this share of the range
CHANGE_WEEKS, COMPARED_WEEKS = 13, 26  # years are compared on changes over 13 weeks, once 26 such have a year before
ALIKE = 0.35  # the least correlation of those changes with the usual ones of the years before
FOLLOWING = 0.6  # a territory whose usual year has this correlation with the atlas's has the atlas's seasons
LEEWAY = 10  # weeks by which a year's own trough may differ from the usual one


class Cycles:
    def __init__(self, past: Past) -> None:
        self.weeks = past.counted.shape[1]
        known = np.vstack([np.isfinite(past.totals), np.isfinite(past.growth[1])])
        level = np.where(known, np.vstack([past.logarithm, past.trend]), np.nan)
        self.long_enough = known[:-1].sum(axis=1) >= FEWEST_WEEKS
        usual = _usual_year(np.vstack([past.filled, past.trend]), known)
        noise = _root_mean_square(np.diff(level, 2)) / np.sqrt(6)
        marked, recurring = np.ptp(usual, axis=1) >= np.maximum(LEAST_RANGE, BEYOND_NOISE * noise), _recurring(level)
        follows = _correlation(usual, usual[-1:], 1) >= FOLLOWING
        follows &= marked[-1] & recurring[-1] & (np.ptp(usual, axis=1) >= LEAST_RANGE)
        self.seasonal = (follows | (marked & recurring))[:-1] & self.long_enough
        self.usual = np.where(follows[:, None], usual[-1], usual)[:-1]

    def share_seen(self, row: int, start: int, known: Flags) -> float:
        """The share of a usual year's cases, in the weeks from `start`, that falls in those which are `known`."""
        usual = np.exp(self.usual[row, (start - self.weeks + np.arange(len(known))) % WEEKS])
        return float(usual[known].sum() / max(usual.sum(), 1e-9))

    def edges(self, row: int, level: Floats) -> Indices:
        """The weeks in which a seasonal territory's seasons start. `level` has its log totals, and goes on with the
        median of their paths. The first edge is not after its start, and the last not before its end."""
        usual = self.usual[row]
        depth = min(max(DEEP, DEEP_SHARE * np.ptp(usual)), np.ptp(usual) / 2)
        troughs = signal.find_peaks(-np.tile(usual, 3), prominence=depth)[0] - WEEKS
        troughs = troughs[(troughs >= 0) & (troughs < WEEKS)]
        years = np.round(np.arange(-2 - self.weeks // WEEKS, 3) * YEAR).astype(int)
        usual_weeks = self.weeks + (years[:, None] + troughs).ravel()
        smooth = gaussian_filter1d(level, SMOOTHING, mode="nearest")
        lows = np.append(signal.find_peaks(-smooth)[0], 0)
        depths = np.where((np.abs(lows - usual_weeks[:, None]) <= LEEWAY) & (lows > 0), smooth[lows], np.inf)
        # A lesser trough that never came parts nothing: a late wave then ran on into the next.
        came, needed = np.isfinite(depths).any(axis=1), np.tile(usual[troughs] == usual[troughs].min(), len(years))
        return np.unique(
            np.where(came, lows[depths.argmin(axis=1)], usual_weeks)[
                came | needed | (usual_weeks + LEEWAY > self.weeks)
            ]
        )


def _usual_year(level: Floats, known: Flags) -> Floats:
    """By row and week of a year that starts after the last week: the mean log level. It is built from the mean growth,
    so that a trend over the years leaves no seam."""
    age = np.arange(level.shape[1])[::-1]
    week = (-1 - np.round(age % YEAR).astype(int)) % WEEKS
    weight = (np.cumsum(known, axis=1) > 1) * YEAR_WEIGHT ** (age / YEAR)
    in_week = 1.0 * (week[:, None] == np.arange(WEEKS))
    growth = (weight * np.diff(level, prepend=level[:, :1])) @ in_week / (weight @ in_week + 1e-9)
    usual = gaussian_filter1d(np.cumsum(growth - growth.mean(axis=1, keepdims=True), axis=1), SMOOTHING, mode="wrap")
    return usual - usual.mean(axis=1, keepdims=True)


def _recurring(level: Floats) -> Flags:
    """Whether each row's years are alike, or too few to tell."""
    change = level - lagged(level, CHANGE_WEEKS)
    earlier = np.array([lagged(change, round(years * YEAR)) for years in (1, 2)])
    usual = np.nansum(earlier, axis=0) / np.isfinite(earlier).sum(axis=0).clip(1)
    compared = np.isfinite(change) & np.isfinite(earlier).any(axis=0)
    weight = compared * np.exp(-np.arange(level.shape[1])[::-1] / YEAR)
    change, usual = (np.nan_to_num(each) for each in (change, usual))
    change, usual = (
        each - (weight * each).sum(1, keepdims=True) / (weight.sum(1, keepdims=True) + 1e-9) for each in (change, usual)
    )
    return (compared.sum(axis=1) < COMPARED_WEEKS) | (_correlation(change, usual, weight) >= ALIKE)


def _correlation(first: Floats, second: Floats, weight: Floats | float) -> Floats:
    """By row, of values whose mean is 0."""
    sizes = (weight * first**2).sum(axis=1) * (weight * second**2).sum(axis=1)
    return (weight * first * second).sum(axis=1) / np.sqrt(sizes + 1e-18)


def _root_mean_square(values: Floats) -> Floats:
    return np.sqrt(np.nansum(values**2, axis=1) / np.isfinite(values).sum(axis=1).clip(1))


def to_their_troughs(future: Floats, weeks: int) -> Floats:
    """The totals up to the season's end. A path that has its trough sooner is 0 after it, in the next wave."""
    future, first = future[:, :weeks], max(weeks - LEEWAY, 0)
    if first >= future.shape[1]:
        return as_totals(future)
    trough, paths = first + future[:, first:].argmin(axis=1), np.arange(len(future))
    fallen = (np.maximum.accumulate(future, axis=1) - future)[paths, trough] >= 2 * DEEP
    return as_totals(future) * ~(fallen[:, None] & (np.arange(future.shape[1]) > trough[:, None]))
