"""Puts the values before a break into the counting that followed it, so that its step is not taken for growth."""

from dataclasses import replace

import numpy as np

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.series import Series

NEARBY_WEEKS = 4  # on each side of a break. Their median growth stands for that across it, and resists a ragged change
OWN_WEEKS = 13  # the memory of a territory's own step: longer than that of its recent growth, and shorter than a season


def in_latest_counting(series: Series) -> Series:
    """Takes a series that has been `nowcasted`, and returns one without breaks. Its signals are left as they are.

    A territory's own step joins the weeks around the break. But it rests on few counts, and its error would misstate
    the height of every earlier season. So further back it fades into the median step of those that share the break.
    Two steps that undo each other need not fade alike, so the fading never makes their sum larger.
    """
    if not (broken := series.has_break()).any():
        return series
    assert series.nowcast
    expected, week = np.where(series.nowcast.expected >= 0, series.nowcast.expected, np.nan), 7 // series.step
    steps = np.zeros_like(expected)
    for row in np.flatnonzero(broken.any(axis=1)):
        steps[row, broken[row]] = _steps(expected[row], broken[row], week)
    faded = np.zeros_like(expected)
    for column in np.flatnonzero(broken.any(axis=0)):
        own = steps[broken[:, column], column, None]
        kept = np.exp(-np.arange(column)[::-1] / (OWN_WEEKS * week))
        faded[broken[:, column], :column] += kept * own + (1 - kept) * np.median(own)
    unfaded = steps.sum(axis=1, keepdims=True) - steps.cumsum(axis=1)
    factor = np.exp(faded.clip(unfaded.clip(max=0), unfaded.clip(0)))
    nowcast = replace(series.nowcast, expected=series.nowcast.expected * factor)
    return replace(series.times(factor).without_breaks(), nowcast=nowcast)


def _steps(values: Floats, broken: Flags, week: int) -> list[float]:
    """The log change at each break of one row, less the growth around it. A day is compared with its own weekday."""
    epoch, known, joined, steps = np.cumsum(broken), np.flatnonzero(np.isfinite(values)), values.copy(), []
    unbroken = known[epoch[known] == epoch[(known - week).clip(0)]]
    for start in np.flatnonzero(broken):
        before, after = known[known < start], known[epoch[known] == epoch[start]]
        if not len(before) or not len(after):
            steps.append(0.0)
            continue
        away = (unbroken - start) // week
        nearby = np.array(
            [_change(values, unbroken[away == at], week) for at in range(-NEARBY_WEEKS, NEARBY_WEEKS + 1)]
        )
        growth = np.median(nearby[np.isfinite(nearby)]) if np.isfinite(nearby).any() else 0
        first, last = after[after < after[0] + week], before[before > before[-1] - week]
        weeks = -((before[-1] - after[0]) // week)  # more than one if blanks lie between
        if np.isnan(change := _change(joined, first, weeks * week)):  # samples need not keep to their weekdays
            change = np.log((joined[first].mean() + 1) / (joined[last].mean() + 1))
        steps.append(float(change - weeks * growth))
        joined[:start] *= np.exp(steps[-1])
    return steps


def _change(values: Floats, columns: Indices, lag: int) -> float:
    """The log of the total of those columns over that of the columns `lag` before. NaN if no pair is known."""
    columns = columns[columns >= lag]
    columns = columns[np.isfinite(values[columns - lag])]
    return float(np.log((values[columns].sum() + 1) / (values[columns - lag].sum() + 1))) if len(columns) else np.nan
