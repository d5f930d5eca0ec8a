"""The epidemic threshold of the moving epidemic method (Vega et al. 2013, doi:10.1111/j.1750-2659.2012.00422.x).

A past season's epidemic is its densest run of weeks, lengthened for as long as one more week adds `SLOPE` of the
season's total. The threshold is the upper end of a one-sided 95% interval for the highest weeks before those epidemics.
"""

from collections.abc import Iterable

import numpy as np

from sitegen.basics.arrays import Floats

SLOPE, USUAL_WEEKS = 0.028, 33  # the method's default, which is meant for a season from week 40 to week 20
HIGHEST_WEEKS = 30  # the method takes as many in all, shared equally among the seasons
MOST_OF_A_SEASON = 6  # as with five seasons, the fewest that it is meant for. More would reach down into the trough
FEWEST_WEEKS = 3  # before an epidemic. If a record starts later, the weeks after that epidemic stand in
Z = 1.645


def epidemic_threshold(seasons: Iterable[Floats]) -> float:
    """From the weekly values of past seasons. Blanks are left out. NaN if no season had an epidemic with an edge."""
    found = [
        each
        for each in (_outside_the_epidemic(each[np.isfinite(each)]) for each in seasons)
        if len(each) >= FEWEST_WEEKS
    ]
    if not found:
        return np.nan
    taken = min(max(round(HIGHEST_WEEKS / len(found)), 1), MOST_OF_A_SEASON)
    highest = np.concatenate([np.sort(each)[-taken:] for each in found])
    return float(highest.mean() + Z * highest.std(ddof=1))


def _outside_the_epidemic(values: Floats) -> Floats:
    weeks, added = min(len(values), USUAL_WEEKS), np.append(0, np.cumsum(values))
    ends = np.arange(len(values)) + np.arange(weeks + 1)[:, None]
    runs = added[ends.clip(0, len(values))] - added[:-1]  # by length and first week
    most = runs.max(axis=1)
    length = int((np.diff(most) > SLOPE * USUAL_WEEKS / weeks * most[-1]).sum())
    start = int(runs[length].argmax())
    return values[:0] if not length else values[:start] if start >= FEWEST_WEEKS else values[start + length :]
