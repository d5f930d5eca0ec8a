"""The regression, which is the same for every disease, and is learnt from the atlas's own past.

The log of a weekly total is a trend common to all territories, plus the territory's departure from it. The change in
each is a regression, one per horizon. That of the trend has only as many examples as there are weeks, so its prior is
what epidemics usually do; the other pools all territories. Their past residuals set the width of the intervals. Signals
extend the history backwards, and are predictors in both.

A territory may also leave the common trend. The second regression, run on the totals themselves, forecasts it alone,
and `mixture` weighs the two forecasts.

The tuned numbers were set on the rounds that `sitegen.evaluation.forecasts` reports as earlier.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.forecast.learning import MEAN_MISS, earlier_sums, lagged, regress, running_mean
from sitegen.model.forecast.mixture import Component, chance_of_own_trend, log_likelihood, mixed_quantiles
from sitegen.model.forecast.past import Past
from sitegen.model.forecast.reasons import Reason
from sitegen.model.forecast.targets import HORIZONS, LARGEST_STEP, LEVELS, MEDIAN, OFFSET, YEAR
from sitegen.model.forecast.weeks import Weeks
from sitegen.model.graph import adjacency_matrix

AWAITED_WEEKS = 1  # a territory whose last total is more weeks behind than this gets no forecast
LEVEL_WEEKS, RECENT_WEEKS = 104, 3  # the memories of the running means that give the usual and the recent level
FADING = 0.75  # the fraction of a growth rate that is left a week later
COMMON_STEP, USUAL_STEP = 0.08, 0.08  # the sd of a week's unpredicted change: in the common trend, and in a departure
COMMON_SPREAD, OWN_SPREAD = 0.85, 0.6  # those sds grow as these powers of the horizon; the trend's errors last longer
GROWTH_ERROR = 0.2  # the relative error of growth that is carried forward, since it may stop or quicken
PRIOR_WEEKS = 12  # the weight of those sds against the observed residuals, in weeks
UNTRIED_WEEKS = 7  # a series this short has twice the variance, since the usual coefficients may not be its own
# Standard deviations at which a residual is capped, so that one anomaly does not widen a year of forecasts.
LARGEST_MISS = 8
ABOVE_PEAK = 0.4  # on the log scale; further above the last peak, that peak says nothing more

# The predictors of the common trend, with the prior mean and sd of each coefficient, and the reason that it gives.
COMMON = {
    "growth last week": (0.45, 0.08, Reason.RECENT_WEEKS),
    "growth the week before": (0.1, 0.12, Reason.RECENT_WEEKS),
    "growth in the two before that": (0.0, 0.12, Reason.RECENT_WEEKS),
    "level over the usual one": (-0.012, 0.008, Reason.HEIGHT),
    "growth at this season in earlier years": (0.4, 0.12, Reason.TIME_OF_YEAR),
    "level over that of this season": (-0.04, 0.008, Reason.TIME_OF_YEAR),
    "growth near the height of the last peak": (-0.35, 0.06, Reason.HEIGHT),
    "level of the signals over that of the counts": (0.6, 0.15, Reason.SIGNALS),
    "growth of the signals over that of the counts": (0.35, 0.1, Reason.SIGNALS),
}
CARRIED = COMMON["growth last week"][0]
DEPARTURE_SD = 0.5  # the prior sd of each coefficient in the regression of the departures
# The prior means for a departure's last step: it tends to continue if it is precisely known, and to reverse if not.
SURE_STEP, ANY_STEP = 0.6, -0.4
NEWS = 0.4  # the fraction by which the first week's forecast moves towards a signal that already has that week


@dataclass(frozen=True)
class _Departures:
    middle: Floats  # by horizon and territory
    variance: Floats
    likelihood: Floats  # by territory and week: the log density that it gave to the week after, or NaN


@dataclass(frozen=True)
class Regressed:
    quantiles: Floats  # of the log total, by territory, horizon and level
    last_error: Floats  # by territory, the sd of the last log total
    following: Floats  # by territory, the chance that it follows the common trend
    causes: dict[Reason, Floats]  # as in `reasons_for_turns`


def regressed(past: Past, weeks: Weeks, edges: Indices) -> Regressed:
    totals, known, logarithm, trend, (growth, _) = past.totals, past.known, past.logarithm, past.trend, past.growth
    shared_hints, own_hints = past.divided_excess
    departures = _departures(totals, logarithm - trend, growth, edges, own_hints, known)
    own = _departures(totals, logarithm, 0 * growth, edges[:0], np.nan_to_num(past.excess), known)
    terms, shared_variance = map(np.array, zip(*_common(*past.growth, shared_hints), strict=True))
    following = trend[-1] + terms.sum(axis=1) + departures.middle.T, shared_variance + departures.variance.T
    chance = chance_of_own_trend(own.likelihood - departures.likelihood)

    last_error = np.where(known[:, -1], weeks.last_sd / (np.nan_to_num(totals[:, -1]) + OFFSET), 2 * USUAL_STEP)
    # An error in the last week's holiday effect is also one in its growth, which is carried forward.
    carried = 1 + CARRIED * reach(np.array(HORIZONS))
    unsure = last_error[:, None] ** 2 + weeks.holiday_variance[:, 1:] + carried**2 * weeks.holiday_variance[:, :1]
    first, second = (
        Component(middle + news_of(past, middle[:, 0]) + weeks.holiday_effect[:, 1:], np.sqrt(variance + unsure))
        for middle, variance in (following, (own.middle.T, own.variance.T))
    )
    quantiles = mixed_quantiles(first, second, chance, LEVELS)

    causes: dict[Reason, Floats] = {Reason.HOLIDAY: weeks.holiday_effect[:, 1:] - weeks.holiday_effect[:, :1]}
    causes[Reason.SIGNALS] = news_of(past, following[0][:, 0])
    for (*_, reason), term in zip(COMMON.values(), terms.T, strict=True):
        causes[reason] = causes.get(reason, 0) + (1 - chance[:, None]) * term
    last = past.filled[:, -1:] + weeks.holiday_effect[:, :1]
    causes[Reason.LOCAL] = quantiles[..., MEDIAN] - last - sum(causes.values())
    return Regressed(quantiles, last_error, 1 - chance, causes)


def news_of(past: Past, next_week: Floats) -> Floats:
    """By territory and horizon, how far a signal that already has next week moves a forecast of that log total."""
    news = np.nan_to_num(past.logarithm[:, -1] + past.hints.next_growth - next_week).clip(-LARGEST_STEP, LARGEST_STEP)
    return NEWS * news[:, None] * (1 + CARRIED * reach(np.array(HORIZONS) - 1))


def reach(horizon: int | Indices) -> Floats:
    """The cumulative growth up to a horizon, in weeks' worth of a rate that fades by `FADING`."""
    return (1 - np.power(FADING, horizon)) / (1 - FADING)


def _earlier_years(values: Floats, ahead: int = 0) -> Floats:
    """The weighted mean, over earlier years, of the week `ahead` of this one. It is shrunk to 0 if years are few."""
    total, mass = earlier_sums(np.nan_to_num(values), np.ones(values.shape[-1]), ahead)
    return total / (mass + 0.5)


def _common(growth: Floats, sampling_variance: Floats, hints: Floats) -> Iterator[tuple[Floats, float]]:
    """For each horizon, each predictor's term in the change of the common trend, and the variance of that change."""
    trend, known, week = np.cumsum(growth), np.isfinite(sampling_variance), np.arange(len(growth))
    smooth = gaussian_filter1d(trend, 1, mode="nearest")
    season = _earlier_years(smooth)
    level = trend - running_mean(trend, 1.0 * known, LEVEL_WEEKS)
    anomaly = trend * _earlier_years(np.ones_like(trend)) - season
    peak = lagged(np.maximum.accumulate(trend), round(YEAR / 4))
    near_peak = np.nan_to_num(np.exp(np.minimum(trend - peak, ABOVE_PEAK))) * (week > YEAR / 2)
    before = [np.nan_to_num(lagged(growth, weeks)) for weeks in (1, 2, 3)]
    prior, prior_sd = np.array(list(COMMON.values())).T[:2]
    for horizon in HORIZONS:
        lasting = reach(horizon)
        predictors = np.array(
            [
                lasting * growth,
                lasting * before[0],
                lasting * (before[1] + before[2]) / 2,
                horizon * level,
                _earlier_years(smooth, horizon) - season,
                horizon * anomaly,
                horizon * near_peak * np.maximum(growth, 0),
                hints[0],
                lasting * hints[1],
            ]
        )
        variance = (COMMON_STEP * horizon**COMMON_SPREAD) ** 2 + (GROWTH_ERROR * lasting * growth) ** 2
        variance += np.where(known, sampling_variance, 0)
        change = lagged(trend, -horizon) - trend
        seen = known & np.isfinite(change) & (lagged(1.0 * known, -horizon) > 0) & (week >= 2)
        # Changes over several weeks overlap, so their weights are divided by the horizon.
        found = regress(predictors[:, seen], change[seen], 1 / variance[seen] / horizon, prior, prior_sd)
        misses = np.abs(found.residuals) / np.sqrt(variance[seen]) / MEAN_MISS
        scale = (misses.sum() / horizon + PRIOR_WEEKS) / (len(misses) / horizon + PRIOR_WEEKS)
        untried = 1 + UNTRIED_WEEKS / max(known.sum(), 1)
        yield found.coefficients * predictors[:, -1], scale**2 * variance[-1] * untried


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
        fitted = np.tensordot(found.coefficients, predictors, 1)
        misses = np.where(seen, np.minimum(np.abs(change - fitted) / np.sqrt(variance), LARGEST_MISS) / MEAN_MISS, 0)
        weight = seen * np.exp((week - week[-1]) / (YEAR / 2)) / np.sqrt(horizon)
        pooled = ((weight * misses).sum() + PRIOR_WEEKS) / (weight.sum() + PRIOR_WEEKS)
        scale = ((weight * misses).sum(axis=1) + PRIOR_WEEKS * pooled) / (weight.sum(axis=1) + PRIOR_WEEKS)
        middles.append(departure[:, -1] + fitted[:, -1])
        variances.append(scale**2 * (variance[:, -1] + found.variance(predictors[..., -1])))
        if horizon == 1:
            # A territory follows the trend if it does as the others do. Among few, the regression would otherwise
            # learn a territory's own way, and then expect it back.
            errors = found.residuals_without_own(np.nonzero(seen)[0]) if growth.any() else found.residuals
            likelihood = np.full_like(change, np.nan)
            likelihood[seen] = log_likelihood(errors, (scale[:, None] ** 2 * variance)[seen])
    return _Departures(np.array(middles), np.array(variances), likelihood)
