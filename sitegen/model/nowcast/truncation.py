"""Detects right truncation where the delay is not known: do the last counts look too low to be complete?"""

import warnings

import numpy as np

from sitegen.arrays import Flags
from sitegen.model.series import Series

LONGEST_TAIL = 14  # the most days at the end that can be taken as right-truncated
USUAL_WEEKS = 8  # the weeks before those, which show how much a count differs from that of a week before
DEVIATIONS = 3.5  # standard deviations of those differences, for a shortfall to be beyond sampling error and noise
# A count is short below these fractions of its prediction: in one territory, and in most territories at once..
SHORT_ALONE, SHORT_TOGETHER = 0.5, 0.75


def right_truncation(series: Series) -> tuple[Flags, Flags]:
    """The territories whose end looks right-truncated, and their last dates that are too incomplete to use.

    Each count is compared with that of a week before, which has the same weekday. Zeros at the end are left to
    `renewal.reports`, which takes them as not yet reported. A holiday explains a short count, so it is not judged.
    """
    counts, step, by_onset = series.counts, series.step, series.by_onset
    if series.is_share:
        return np.zeros(len(counts), dtype=bool), np.zeros(counts.shape, dtype=bool)
    week, tail = 7 // step, max(LONGEST_TAIL // step, 1)
    flagged, withheld = np.full(len(counts), by_onset), np.zeros(counts.shape, dtype=bool)
    column, rows = np.arange(counts.shape[1]), np.arange(len(counts))[:, None]
    last = np.where(counts > 0, column, 0).max(axis=1, keepdims=True)
    back = last - np.arange(tail + (USUAL_WEEKS + 1) * week)  # the newest first
    recent = np.where(back >= 0, counts[rows, back.clip(0)], np.nan).clip(0)
    growth = np.log((recent[:, :-week] + 1) / (recent[:, week:] + 1))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a short series has no usual growth
        trend = np.nan_to_num(np.nanmedian(growth[:, week : 3 * week], axis=1, keepdims=True))
        # Late reports fall ever further behind, whereas a real decline has kept its pace for some days.
        lately = np.nanmedian(growth[:, 3:10], axis=1, keepdims=True) if step == 1 else trend
        scatter = np.sqrt(np.nanmean((growth[:, week:-week] - growth[:, 2 * week :]) ** 2, axis=1) / 2)
    # Fast growth may well slow down, so at most 30% a week is expected.
    shortfall = (growth[:, :1] - np.minimum(np.fmin(trend, lately), np.log(1.3)))[:, 0]
    deviation = np.fmax(scatter, np.sqrt(2 / (recent[:, week] + 1)))
    current = (counts.shape[1] - 1 - last[:, 0]) * step <= LONGEST_TAIL
    shortfall[series.on_holiday[rows, last][:, 0]] = np.nan
    short = current & (shortfall < np.minimum(np.log(SHORT_ALONE), -DEVIATIONS * deviation))
    judged = (last[:, 0] == counts.shape[1] - 1) & np.isfinite(shortfall) & (deviation < 0.3)
    together = judged & (shortfall < np.log(SHORT_TOGETHER))
    if judged.any() and together.sum() >= 0.8 * judged.sum():
        short |= shortfall[together].mean() < -DEVIATIONS * deviation[together].mean() / np.sqrt(together.sum())

    slower = np.logical_and.accumulate(growth[:, :tail] < trend, axis=1).sum(axis=1, keepdims=True)
    length = slower if step == 1 else np.minimum(slower, 1)
    withheld[(short | (current & by_onset))[:, None] & (column > last - length) & (length > 0)] = True
    return flagged | short, withheld
