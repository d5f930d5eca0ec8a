"""The forecast model. It is the same for every disease, and is learnt from the atlas's own past.

The log of a weekly total is a trend common to all territories, plus the territory's departure from it. The change in
each is a regression, one per horizon. That of the trend has only as many examples as there are weeks, so its prior is
what epidemics usually do; the other pools all territories. Their past residuals set the width of the intervals. Signals
extend the history backwards, and are predictors in both.

A territory may also leave the common trend. The second regression, run on the totals themselves, forecasts it alone,
and `mixture` weighs the two forecasts.

The tuned numbers were set on the rounds that `sitegen.evaluation.forecasts` reports as earlier.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.forecast.learning import MEAN_MISS, lagged, regress, running_mean
from sitegen.model.forecast.mixture import Component, chance_of_own_trend, log_likelihood, mixed_quantiles
from sitegen.model.forecast.signals import hints_of
from sitegen.model.forecast.weeks import cases_per_unit, weeks_of
from sitegen.model.graph import adjacency_matrix
from sitegen.model.preparation import nowcasted
from sitegen.model.series import Series
from sitegen.model.thresholds import FEWEST_CASES

HORIZONS = (1, 2, 3, 4)
LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])

OFFSET = 2.0  # cases added before the logarithm, so that a change from 1 to 3 is not read as a tripling
FULL_SIZE = 40  # cases; a territory with as many weighs half as much in the common trend as a large one
FEWEST_WEEKS = 3  # with a known total: the fewest that show a trend and a change in it
AWAITED_WEEKS = 1  # a territory whose last total is more weeks behind than this gets no forecast
YEAR, YEAR_WEIGHT = 52.18, 0.8  # the weeks in a year; and the weight of each year relative to the one after it
LEVEL_WEEKS, RECENT_WEEKS = 104, 3  # the memories of the running means that give the usual and the recent level
LARGEST_STEP = 1.5  # in a week, on the log scale; a larger change is a reporting anomaly
FADING = 0.75  # the fraction of a growth rate that is left a week later
COMMON_STEP, USUAL_STEP = 0.08, 0.08  # the sd of a week's unpredicted change: in the common trend, and in a departure
COMMON_SPREAD, OWN_SPREAD = 0.85, 0.6  # those sds grow as these powers of the horizon; the trend's errors last longer
GROWTH_ERROR = 0.2  # the relative error of growth that is carried forward, since it may stop or quicken
PRIOR_WEEKS = 12  # the weight of those sds against the observed residuals, in weeks
UNTRIED_WEEKS = 7  # a series this short has twice the variance, since the usual coefficients may not be its own
# Standard deviations at which a residual is capped, so that one anomaly does not widen a year of forecasts.
LARGEST_MISS = 8
ABOVE_PEAK = 0.4  # on the log scale; further above the last peak, that peak says nothing more
WHOLE = {"percent": 100, "proportion": 1}  # a forecast does not exceed these, unless the values already have

# The predictors of the common trend, with the prior mean and sd of each coefficient.
COMMON = {
    "growth last week": (0.45, 0.08),
    "growth the week before": (0.1, 0.12),
    "growth in the two before that": (0.0, 0.12),
    "level over the usual one": (-0.012, 0.008),
    "growth at this season in earlier years": (0.4, 0.12),
    "level over that of this season": (-0.04, 0.008),
    "growth near the height of the last peak": (-0.35, 0.06),
    "level of the signals over that of the counts": (0.6, 0.15),
    "growth of the signals over that of the counts": (0.35, 0.1),
}
DEPARTURE_SD = 0.5  # the prior sd of each coefficient in the regression of the departures
# The prior means for a departure's last step: it tends to continue if it is precisely known, and to reverse if not.
SURE_STEP, ANY_STEP = 0.6, -0.4
NEWS = 0.4  # the fraction by which the first week's forecast moves towards a signal that already has that week


@dataclass(frozen=True)
class _Departures:
    middle: Floats  # by horizon and territory
    variance: Floats
    likelihood: Floats  # by territory and week: the log density that it gave to the week after, or NaN


def forecast_series(series: Series, delay: tuple[float, ...] | None = None) -> Floats:
    """Quantiles by territory, horizon and level, in the series' own unit. NaN for a territory with too little data.

    A series that is already `nowcasted` is taken as it is.
    """
    series, whole = series if series.nowcast else nowcasted(series, delay)[0], WHOLE.get(series.kind, np.inf)
    ceiling = np.inf if series.scale is not None and (series.counts > whole * series.scale).any() else whole
    quantiles = _forecast(series)
    if series.sum:
        quantiles[series.others] = _forecast(series.rows(series.others))
    return np.minimum(quantiles / cases_per_unit(series)[..., None], ceiling)


def _forecast(series: Series) -> Floats:
    weeks = weeks_of(series, len(HORIZONS))
    out = np.full((len(series.counts), len(HORIZONS), len(LEVELS)), np.nan)
    known, hints = np.isfinite(weeks.totals), hints_of(weeks.totals, weeks.signals, OFFSET)
    totals = np.where(known, weeks.totals, hints.earlier)
    enough = (np.isfinite(totals).sum(axis=1) >= FEWEST_WEEKS) & known[:, -1 - AWAITED_WEEKS :].any(axis=1)
    enough &= np.nansum(totals[:, -round(YEAR / 2) :], axis=1) >= FEWEST_CASES
    if not enough.any():
        return out
    logarithm = np.log(totals + OFFSET)
    growth, sampling_variance = _common_growth(totals, logarithm)
    trend = np.cumsum(growth)
    last_error = np.where(known[:, -1], weeks.last_sd / (np.nan_to_num(totals[:, -1]) + OFFSET), 2 * USUAL_STEP)
    all_hints = np.array([hints.gap, hints.growth - logarithm + lagged(logarithm, 1)])
    shared_hints, own_hints = _divided(all_hints, totals)
    departures = _departures(totals, logarithm - trend, growth, series.edges, own_hints, known)
    own = _departures(totals, logarithm, 0 * growth, series.edges[:0], np.nan_to_num(all_hints), known)
    shared, shared_variance = np.array(list(_common(growth, sampling_variance, shared_hints))).T[..., None]
    following = trend[-1] + shared + departures.middle, shared_variance + departures.variance
    chance = chance_of_own_trend(own.likelihood - departures.likelihood)
    for at, horizon in enumerate(HORIZONS):
        # An error in the last week's holiday effect is also one in its growth, which is carried forward.
        carried = 1 + COMMON["growth last week"][0] * _reach(horizon)
        holidays = weeks.holiday_variance[:, at + 1] + carried**2 * weeks.holiday_variance[:, 0]
        components = []
        for middle, variance in (following, (own.middle, own.variance)):
            news = np.nan_to_num(logarithm[:, -1] + hints.next_growth - middle[0]).clip(-LARGEST_STEP, LARGEST_STEP)
            moved = NEWS * news * (1 + COMMON["growth last week"][0] * _reach(at)) + weeks.holiday_effect[:, at + 1]
            components.append(Component(middle[at] + moved, np.sqrt(variance[at] + last_error**2 + holidays)))
        quantiles = mixed_quantiles(components[0], components[1], chance, LEVELS)
        out[enough, at] = np.maximum(np.exp(quantiles[enough]) - OFFSET, 0)
    return out


def _divided(values: Floats, totals: Floats) -> tuple[Floats, Floats]:
    """Split values into each week's mean over territories and the departures from it. Both are 0 where not known."""
    weight = np.isfinite(values) * np.nan_to_num(totals / (totals + OFFSET))
    shared = (weight * np.nan_to_num(values)).sum(axis=1) / (weight.sum(axis=1) + 1e-9)
    return shared, np.nan_to_num(values - shared[:, None])


def _reach(horizon: int) -> float:
    """The cumulative growth up to a horizon, in weeks' worth of a rate that fades by `FADING`."""
    return (1 - FADING**horizon) / (1 - FADING)


def _common_growth(totals: Floats, logarithm: Floats) -> tuple[Floats, Floats]:
    """The territories' mean growth in each week, and its sampling variance, which is infinite where none is known."""
    steps, size = logarithm - lagged(logarithm, 1), np.nan_to_num(totals + lagged(totals, 1)) / 2
    weight = size / (size + FULL_SIZE)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # weeks of which nothing is known
        median = np.nanmedian(np.where(size > 0, steps, np.nan), axis=0)
    steps = np.nan_to_num(steps.clip(median - LARGEST_STEP / 3, median + LARGEST_STEP / 3))
    sampling_variance = np.where(np.isfinite(median), 1 / (size.sum(axis=0) + 1), np.inf)
    return (weight * steps).sum(axis=0) / (weight.sum(axis=0) + 1e-9), sampling_variance


def _earlier_years(values: Floats, ahead: int = 0) -> Floats:
    """The weighted mean, over earlier years, of the week `ahead` of this one. It is shrunk to 0 if years are few."""
    total, mass = np.zeros_like(values), np.full(values.shape[-1], 0.5)
    values = np.nan_to_num(values)
    for year in range(1, int(values.shape[-1] / YEAR) + 1):
        weeks, weight = round(year * YEAR), YEAR_WEIGHT ** (year - 1)
        total[..., weeks:] += weight * values[..., ahead : values.shape[-1] - weeks + ahead]
        mass[weeks:] += weight
    return total / mass


def _common(growth: Floats, sampling_variance: Floats, hints: Floats) -> Iterator[tuple[float, float]]:
    """The change in the common trend and its variance, for each horizon."""
    trend, known, week = np.cumsum(growth), np.isfinite(sampling_variance), np.arange(len(growth))
    smooth = gaussian_filter1d(trend, 1, mode="nearest")
    season = _earlier_years(smooth)
    level = trend - running_mean(trend, 1.0 * known, LEVEL_WEEKS)
    anomaly = trend * _earlier_years(np.ones_like(trend)) - season
    peak = lagged(np.maximum.accumulate(trend), round(YEAR / 4))
    near_peak = np.nan_to_num(np.exp(np.minimum(trend - peak, ABOVE_PEAK))) * (week > YEAR / 2)
    before = [np.nan_to_num(lagged(growth, weeks)) for weeks in (1, 2, 3)]
    prior, prior_sd = np.array(list(COMMON.values())).T
    for horizon in HORIZONS:
        reach = _reach(horizon)
        predictors = np.array(
            [
                reach * growth,
                reach * before[0],
                reach * (before[1] + before[2]) / 2,
                horizon * level,
                _earlier_years(smooth, horizon) - season,
                horizon * anomaly,
                horizon * near_peak * np.maximum(growth, 0),
                hints[0],
                reach * hints[1],
            ]
        )
        variance = (COMMON_STEP * horizon**COMMON_SPREAD) ** 2 + (GROWTH_ERROR * reach * growth) ** 2
        variance += np.where(known, sampling_variance, 0)
        change = lagged(trend, -horizon) - trend
        seen = known & np.isfinite(change) & (lagged(1.0 * known, -horizon) > 0) & (week >= 2)
        # Changes over several weeks overlap, so their weights are divided by the horizon.
        fitted = regress(predictors[:, seen], change[seen], 1 / variance[seen] / horizon, prior, prior_sd) @ predictors
        misses = np.abs(change - fitted)[seen] / np.sqrt(variance[seen]) / MEAN_MISS
        scale = (misses.sum() / horizon + PRIOR_WEEKS) / (len(misses) / horizon + PRIOR_WEEKS)
        yield fitted[-1], scale**2 * variance[-1] * (1 + UNTRIED_WEEKS / max(known.sum(), 1))


def _departures(
    totals: Floats, departure: Floats, growth: Floats, edges: Indices, hints: Floats, counted: Flags
) -> _Departures:
    """Forecasts each territory's departure from a trend with that `growth`. With none, it is the territory's own trend.

    It is learnt only where the totals were `counted`, since those imputed from a signal have a different noise.
    """
    departure = pd.DataFrame(departure.T).ffill(limit=AWAITED_WEEKS).to_numpy().T
    cases, week = np.nan_to_num(totals), np.arange(len(growth))
    size, sampling_variance, adjacency = (
        cases / (cases + OFFSET),
        1 / (cases + OFFSET),
        adjacency_matrix(edges, len(totals)),
    )
    steps = np.nan_to_num(departure - lagged(departure, 1)).clip(-LARGEST_STEP, LARGEST_STEP)
    last, second, third, fourth = (np.nan_to_num(lagged(steps, weeks)) for weeks in range(4))
    noise = running_mean(np.minimum((last - second) ** 2 / 6, 1), size, YEAR / 2, USUAL_STEP**2, 2)
    sure = USUAL_STEP**2 / (USUAL_STEP**2 + noise + sampling_variance / 2)
    recent, usual = (
        np.nan_to_num(departure - running_mean(departure, np.ones_like(size), weeks))
        for weeks in (RECENT_WEEKS, LEVEL_WEEKS)
    )
    own = [last * sure, last, second * sure, second, (third + fourth) * sure, recent * sure, recent, usual]
    own += [
        last * np.abs(last),
        np.maximum(last + second, 0) * sure,
        usual * np.abs(growth),
        (1 - size) * growth,
        1 - size,
    ]
    if hints.any():
        own += [*hints, *hints * sure]
    nearby = [adjacency @ (size * x) / (adjacency @ size + 1) for x in (last, second + third, recent, usual)]
    predictors = np.array([*own, *nearby, steps])
    prior = np.pad([SURE_STEP, ANY_STEP], (0, len(predictors) - 2))
    path = np.cumsum(gaussian_filter1d(steps, 2), axis=1)
    middles, variances = [], []
    for horizon in HORIZONS:
        predictors[-1] = _earlier_years(path, horizon) - _earlier_years(path)
        variance = (USUAL_STEP * horizon**OWN_SPREAD) ** 2 + sampling_variance + noise
        change = lagged(departure, -horizon) - departure
        seen = np.isfinite(change + lagged(totals, -horizon)) & counted & (cases > 0) & (week >= 2)
        weight = 1 / variance[seen] / horizon
        found = regress(predictors[:, seen], change[seen], weight, prior, np.full(len(prior), DEPARTURE_SD))
        fitted = np.tensordot(found, predictors, 1)
        misses = np.where(seen, np.minimum(np.abs(change - fitted) / np.sqrt(variance), LARGEST_MISS) / MEAN_MISS, 0)
        weight = seen * np.exp((week - week[-1]) / (YEAR / 2)) / np.sqrt(horizon)
        pooled = ((weight * misses).sum() + PRIOR_WEEKS) / (weight.sum() + PRIOR_WEEKS)
        scale = ((weight * misses).sum(axis=1) + PRIOR_WEEKS * pooled) / (weight.sum(axis=1) + PRIOR_WEEKS)
        middles.append(departure[:, -1] + fitted[:, -1])
        variances.append(scale**2 * variance[:, -1])
        if horizon == 1:
            likelihood = np.where(seen, log_likelihood(change - fitted, scale[:, None] ** 2 * variance), np.nan)
    return _Departures(np.array(middles), np.array(variances), likelihood)
