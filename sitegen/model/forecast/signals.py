"""Predictors of the weekly counts from the signals, each converted to the unit of the counts."""

import warnings
from dataclasses import dataclass

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.model.forecast.learning import lagged, running_mean

RATIO_WEEKS = 2  # the memory of the running means that give a signal's ratio to the counts
FIRST_WEEKS = 13  # the first weeks with both values, whose ratio converts the signal before the counts begin
LARGEST_GAP = 0.7  # on the log scale; a signal that is further from the counts has had a break, and is ignored


@dataclass(frozen=True)
class Hints:
    """By territory and week, averaged over the signals. Ratios and growth are logs, and NaN where not known."""

    gap: Floats  # the count that the signals suggest at their ratio of the weeks before, over the count itself
    growth: Floats  # the signals' growth in that week
    # By territory: their growth in the week after the last, if they are published before the counts.
    next_growth: Floats
    earlier: Floats  # the counts that they suggest for the weeks before the first count


def hints_of(totals: Floats, signals: Floats, offset: float) -> Hints:
    if not len(signals) or not totals.size:
        unknown = np.full_like(totals, np.nan)
        return Hints(unknown, unknown, np.full(len(totals), np.nan), unknown)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # weeks of which no signal knows
        found = [_of_one(totals, signal, offset) for signal in signals]
        return Hints(*(np.nanmean(each, axis=0) for each in zip(*found, strict=True)))


def _of_one(totals: Floats, signal: Floats, offset: float) -> tuple[Floats, Floats, Floats, Floats]:
    signal, after = signal[:, :-1], signal[:, -1]
    both = np.isfinite(totals + signal)
    ratio = running_mean(totals, 1.0 * both, RATIO_WEEKS) / running_mean(signal, 1.0 * both, RATIO_WEEKS)
    ratio[~np.isfinite(ratio) | (ratio == 0)] = np.nan
    gap = np.log((lagged(ratio, 1) * signal + offset) / (totals + offset))
    growth = np.log((ratio * signal + offset) / (ratio * lagged(signal, 1) + offset))
    next_growth = np.log((ratio[:, -1] * after + offset) / (ratio[:, -1] * signal[:, -1] + offset))
    broken = np.abs(gap) > LARGEST_GAP + 3 / np.sqrt(totals + offset)
    gap[broken] = growth[broken] = next_growth[broken[:, -1]] = np.nan
    first = both & (np.cumsum(both, axis=1) <= FIRST_WEEKS)
    at_first = np.where(first, totals, 0).sum(axis=1) / np.where(first, signal, 0).sum(axis=1)
    before = (np.cumsum(np.isfinite(totals), axis=1) == 0) & np.isfinite(at_first)[:, None]
    return gap, growth, next_growth, np.where(before, at_first[:, None] * signal, np.nan)
