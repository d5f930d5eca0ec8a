"""Detects right truncation where the delay is not known: do the last counts look too low to be complete?"""

import warnings
from dataclasses import dataclass

import numpy as np

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.series import Series

LONGEST_TAIL = 14  # the most days at the end that can be taken as right-truncated
USUAL_WEEKS = 8  # the weeks before those, which show how much a count differs from that of a week before
DEVIATIONS = 3.5  # standard deviations of those differences, for a shortfall to be beyond sampling error and noise
# A count is short below these fractions of its prediction: in one territory, and in most territories at once.
SHORT_ALONE, SHORT_TOGETHER = 0.5, 0.75
FASTEST_GROWTH = 1.3  # in a week. No more is predicted, since faster growth may well slow down


@dataclass(frozen=True)
class _Ends:
    """How the last count of each row stands to its prediction."""

    shortfall: Floats  # the log of their ratio
    beyond_noise: Flags
    length: Indices  # how many of the last columns have fallen behind the trend


def right_truncation(series: Series) -> tuple[Flags, Flags]:
    """The territories whose end looks right-truncated, and their last dates that are too incomplete to use.

    Each count is compared with that of a week before, which has the same weekday. Zeros at the end are left to
    `renewal.reports`, which takes them as not yet reported. A holiday or a break explains a short count.

    The pooled counts are judged like one more territory, by their own scatter. That holds the noise which territories
    share, so neither such noise nor a copied column passes for evidence.
    """
    counts, step = series.counts, series.step
    if series.is_share:
        return np.zeros(len(counts), dtype=bool), np.zeros(counts.shape, dtype=bool)
    column, rows, week = np.arange(counts.shape[1]), np.arange(len(counts))[:, None], 7 // step
    last = np.where(counts > 0, column, 0).max(axis=1, keepdims=True)
    back = last - np.arange(LONGEST_TAIL // step + (USUAL_WEEKS + 1) * week)  # the newest first
    recent = np.where(back >= 0, counts[rows, back.clip(0)], np.nan).clip(0)
    pairs = np.array([recent[:, :-week], recent[:, week:]])
    era = series.eras[rows, back.clip(0)]
    pairs[:, era[:, :-week] != era[:, week:]] = np.nan
    pairs[:, np.isnan(pairs).any(axis=0)] = np.nan

    own, ordinary = _judged(pairs, step), ~series.on_holiday[rows, last][:, 0]
    current = (column[-1] - last[:, 0]) * step <= LONGEST_TAIL
    short = current & ordinary & own.beyond_noise & (own.shortfall < np.log(SHORT_ALONE))
    length = np.where(short | (current & series.by_onset), own.length, 0)
    withheld = (column > last - length[:, None]) & (length[:, None] > 0)

    # A stated event may explain the fall. Its dates then keep their R, or the last one shown would be from before it.
    doubted: Flags = np.ones((len(counts), 1), dtype=bool)
    if series.events is not None and not series.by_onset:
        doubted = series.events[:, -(LONGEST_TAIL // step) :].sum(axis=1, keepdims=True) == 0

    pooled = ordinary & (last[:, 0] == column[-1]) & np.isfinite(own.shortfall)
    if 2 * (own.shortfall[pooled] < np.log(SHORT_TOGETHER)).sum() > pooled.sum():
        known = np.isfinite(pairs[:, pooled]).any(axis=1, keepdims=True)
        whole = _judged(np.where(known, np.nansum(pairs[:, pooled], axis=1, keepdims=True), np.nan), step)
        if whole.beyond_noise[0] and whole.shortfall[0] < np.log(SHORT_TOGETHER):
            return short | current | series.by_onset, doubted & (withheld | (column > column[-1] - whole.length[0]))
    return short | series.by_onset, doubted & withheld


def _judged(pairs: Floats, step: int) -> _Ends:
    """`pairs` has each row's counts, the newest first, and those of a week before them."""
    week, growth = 7 // step, np.log((pairs[0] + 1) / (pairs[1] + 1))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a short series has no usual growth
        trend = np.nan_to_num(np.nanmedian(growth[:, week : 3 * week], axis=1))
        # Late reports fall ever further behind, whereas a real decline has kept its pace for some days.
        lately = np.nanmedian(growth[:, 3:10], axis=1) if step == 1 else trend
        scatter = np.sqrt(np.nanmean((growth[:, week:-week] - growth[:, 2 * week :]) ** 2, axis=1) / 2)
    shortfall = growth[:, 0] - np.minimum(np.fmin(trend, lately), np.log(FASTEST_GROWTH))
    deviation = np.fmax(scatter, np.sqrt(2 / (pairs[1, :, 0] + 1)))
    slower = np.logical_and.accumulate(growth[:, : LONGEST_TAIL if step == 1 else 1] < trend[:, None], axis=1)
    return _Ends(shortfall, shortfall < -DEVIATIONS * deviation, slower.sum(axis=1))
