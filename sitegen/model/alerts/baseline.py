"""What is usual in each week, from the weeks before it: the regression of Farrington (1996) and Noufaily et al. (2013).

A week's count y has the mean μ = e m and the variance φ μ, where e is its exposure and m the rate of its season. The
seasons are ten parts of the year, of which the first is the seven weeks around the date. With no term for a trend, this
quasi-Poisson regression has a closed form: m is the season's cases over its exposure, and φ is Pearson's statistic over
its degrees of freedom. It is fitted twice, the second time with less weight on past outbreaks.
"""

from typing import NamedTuple

import numpy as np

from sitegen.basics.arrays import Floats, Indices
from sitegen.basics.compiled import compiled

YEARS, HALF_WINDOW, SEASONS = 5, 3, 10  # as published
LEFT_OUT = 26  # as published: the last weeks, in which an outbreak may already have begun
OUTBREAK = 2.58  # as published: the Anscombe residual beyond which a week loses weight
WEEKS_A_YEAR = 365.25 / 7
FEWEST_IN_SEASON = 4  # weeks of the window that must have passed in earlier years, or else the past has no seasons
LEFT_OUT_OF_SHORT = 0.25  # the last part of such a past, in the place of `LEFT_OUT`
ALIKE = 3  # seasons share a dispersion if their means are within this factor: a winter's would hide a summer's cluster
POISSON_WEEKS = 8  # a prior on the dispersion, so that a few weeks cannot make it large by chance
RECENT = 4, 11  # the weeks before a date, first and last, that show whether counts have moved above the regression
RECENT_CASES = 20  # a prior on that ratio, so that a few chance cases do not move it
SELDOM_ZERO = 3  # cases a week. Where more are usual, a week of zeros is taken for missing reports
LATELY = 2  # the last weeks, which show whether a past with no seasons was that of a higher one


class Baseline(NamedTuple):
    """By territory and week. Exposures are in weeks of the past's mean `size`, on which no later one has a bearing."""

    cases: Floats  # in the season's reference weeks
    weeks: Floats  # their exposure; 0 where there is no past
    dispersion: Floats
    drift: Floats  # the ratio of recent counts to the regression's, if it is above 1
    # The cases of the last weeks, and the regression's for them. Both are 0 where the past has seasons.
    lately: Floats
    fitted_lately: Floats
    size: Floats  # the mean size of the past's weeks


def baseline_of(cases: Floats, weeks: Floats, size: Floats, first: Indices) -> Baseline:
    """A column has the `cases` of so many `weeks`, at a `size`, and a past that goes back to the column `first`."""
    known = np.isfinite(cases + size) & (weeks > 0)
    cases, exposure = np.where(known, cases, 0), np.where(known, weeks * size, 0)
    sizes, seen = (np.cumsum(each, axis=1) - each for each in (np.where(known, size, 0), 1.0 * known))
    unit = np.divide(sizes, seen, out=np.ones_like(sizes), where=seen > 0)
    found, seasons = np.zeros((6, *cases.shape)), _seasons()
    cases, exposure, unit = map(np.ascontiguousarray, (cases, exposure, unit))
    first = np.ascontiguousarray(first)
    weight, work = np.empty(len(seasons)), np.empty((6, SEASONS))
    _fit(cases, cases ** (2 / 3), exposure, exposure ** (2 / 3), unit, first, seasons, weight, work, found)
    return Baseline._make([*found, unit])


def _seasons() -> Indices:
    """The season of a week, by how many weeks before the date it is."""
    lags = np.arange(round(YEARS * WEEKS_A_YEAR) + HALF_WINDOW + 1)
    into_year, window = (lags + HALF_WINDOW + 0.5) % WEEKS_A_YEAR, 2 * HALF_WINDOW + 1
    return np.ceil((into_year - window).clip(0) * (SEASONS - 1) / (WEEKS_A_YEAR - window)).astype(np.intp)


@compiled
def _fit(
    cases: Floats,
    cases_power: Floats,
    exposure: Floats,
    exposure_power: Floats,
    unit: Floats,
    first: Indices,
    seasons: Indices,
    weight: Floats,
    work: Floats,
    out: Floats,
) -> None:
    """The powers are of 2/3, for Anscombe's residuals. `weight` and `work` are work space."""
    total, extent, many, rate, rate_power, alike = work[0], work[1], work[2], work[3], work[4], work[5]
    for row in range(cases.shape[0]):
        y, e = cases[row], exposure[row]
        for now in range(cases.shape[1]):
            oldest, in_season = min(now - first[row, now], len(seasons) - 1), 0
            while oldest > 0 and e[now - oldest] == 0:
                oldest -= 1
            for lag in range(LEFT_OUT + 1, oldest + 1):
                in_season += seasons[lag] == 0 and e[now - lag] > 0
            seasonal = int(in_season >= FEWEST_IN_SEASON)
            newest = 1 + (LEFT_OUT if seasonal else min(int(LEFT_OUT_OF_SHORT * (oldest - 1)), LEFT_OUT))
            dispersion = 1.0
            for refit in range(2):
                for season in range(SEASONS):
                    total[season] = extent[season] = many[season] = 0
                for lag in range(newest, oldest + 1):
                    at, season = now - lag, seasons[lag] * seasonal
                    weight[lag] = e[at] > 0
                    if refit and y[at] > rate[season] * e[at]:
                        mean_power = rate_power[season] * exposure_power[row, at]
                        squared = (1.5 * (cases_power[row, at] - mean_power)) ** 2 / (dispersion * mean_power**0.5)
                        weight[lag] = 1 / squared if squared > OUTBREAK**2 else 1
                    total[season] += weight[lag] * y[at]
                    extent[season] += weight[lag] * e[at]
                    many[season] += weight[lag]
                pearson = freedom = float(POISSON_WEEKS)
                for season in range(SEASONS):
                    rate[season] = total[season] / extent[season] if extent[season] else 0
                    rate_power[season] = rate[season] ** (2 / 3)
                    ratio = (rate[season] * unit[row, now] + 0.5) / (rate[0] * unit[row, now] + 0.5)
                    alike[season] = rate[season] > 0 and 1 / ALIKE < ratio < ALIKE
                    freedom += alike[season] * max(many[season] - 1, 0)
                for lag in range(newest, oldest + 1):
                    at, season = now - lag, seasons[lag] * seasonal
                    if alike[season] and e[at]:
                        pearson += weight[lag] * (y[at] - rate[season] * e[at]) ** 2 / (rate[season] * e[at])
                dispersion = max(pearson / freedom, 1)
            observed = fitted = float(RECENT_CASES)
            for lag in range(RECENT[0], min(RECENT[1], oldest) + 1):
                observed += y[now - lag]
                fitted += e[now - lag] * rate[seasons[lag] * seasonal if extent[seasons[lag]] else 0]
            for lag in range(1, 1 + min(LATELY, oldest) * (1 - seasonal)):
                if y[now - lag] or e[now - lag] * rate[0] <= SELDOM_ZERO:
                    out[4, row, now] += y[now - lag]
                    out[5, row, now] += e[now - lag] * rate[0]
            out[0, row, now], out[1, row, now] = total[0], extent[0] / unit[row, now]
            out[2, row, now], out[3, row, now] = dispersion, max(observed / fitted, 1)
