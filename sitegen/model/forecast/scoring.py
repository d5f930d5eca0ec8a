"""Scores forecasts against what was later reported and against a baseline of no change, and runs backtests."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.forecast.ensemble import forecast_series
from sitegen.model.forecast.learning import lagged
from sitegen.model.forecast.targets import HORIZONS, LEVELS
from sitegen.model.forecast.weeks import KEPT_WEEKS, cases_per_unit, days_averaged, weekly_values
from sitegen.model.nowcast.truncation import LONGEST_TAIL
from sitegen.model.preparation import nowcasted
from sitegen.model.replay.past import as_it_stood
from sitegen.model.series import Delay, Series
from sitegen.model.status import PROVISIONAL_DAYS

BACKTEST_WEEKS, BACKTEST_ROUNDS = 26, 12  # as far back as releases are kept; forecasts a week apart differ little
# A count with more than this fraction still to come is not scored; far less than a forecast's error.
SETTLED_WITHIN = 0.02
BACKTEST_TERRITORIES = 300  # only the largest are backtested; more would cost time and not change the verdict
TREND_WEEKS = 2  # whose growth the trend baseline continues; that of one week is mostly noise


@dataclass(frozen=True)
class Score:
    """The score of the forecasts whose outcome is known."""

    rounds: int
    forecasts: int
    relative: float  # the weighted interval score on the log scale, over the baseline's: below 1 is better
    inside_50: float  # the coverage of the 50% interval: the fraction of outcomes inside it
    inside_95: float


@dataclass(frozen=True)
class Tried:
    """One round of forecasts for some rows, beside the baseline's and the outcomes."""

    end: int  # the last column that it knew
    rows: Indices
    unit: Floats  # as `scoring_unit` gives it
    quantiles: Floats
    baseline: Floats
    truth: Floats
    levels: Floats


def interval_score(quantiles: Floats, levels: Floats, truth: Floats) -> Floats:
    """The weighted interval score, as the forecast hubs compute it. The last axis of `quantiles` has the levels."""
    error = quantiles - truth[..., None]
    return (2 * ((error > 0) - levels) * error).mean(axis=-1)


def inside(quantiles: Floats, levels: Floats, truth: Floats, share: float) -> Floats:
    lower, upper = (quantiles[..., np.abs(levels - (1 + side * share) / 2).argmin()] for side in (-1, 1))
    return 1.0 * ((lower <= truth) & (truth <= upper))


def baseline_forecast(series: Series, trend: bool = False) -> Floats:
    """The baseline: the last weekly total as reported, with quantiles from the territory's past changes in its log.

    With `trend` it goes on growing as in the last weeks, and the quantiles come from the past errors of doing so.
    """
    unit = scoring_unit(series)
    logarithm = np.log1p(unit * _weeks(series, series.imputed)[:, -KEPT_WEEKS:])
    out = np.full((len(logarithm), len(HORIZONS), len(LEVELS)), np.nan)
    if not logarithm.size:
        return out
    slope = trend * np.nan_to_num(logarithm - lagged(logarithm, TREND_WEEKS)) / TREND_WEEKS
    for at, horizon in enumerate(HORIZONS):
        median = logarithm + horizon * slope
        errors = np.sort(np.abs(logarithm - lagged(median, horizon)), axis=1)
        rank = np.abs(2 * LEVELS - 1) * (np.isfinite(errors).sum(axis=1, keepdims=True) - 1).clip(0)
        spread = np.take_along_axis(errors, rank.round().astype(int), axis=1)
        out[:, at] = np.expm1(median[:, -1:] + np.sign(LEVELS - 0.5) * spread).clip(0) / unit
    return out


def scoring_unit(series: Series) -> Floats:
    """What each territory's values are multiplied by before log(1 + x), so that scores are the same in any unit."""
    return np.ones((len(series.counts), 1)) if series.kind.is_count else cases_per_unit(series)


def in_unit(unit: Floats, ours: Floats, baseline: Floats, truth: Floats) -> tuple[Floats, Floats, Floats]:
    return ours * unit[..., None], baseline * unit[..., None], truth * unit


def _weeks(series: Series, values: Floats) -> Floats:
    return weekly_values(series, values).clip(0) / days_averaged(series)


def settled(series: Series, delay: tuple[float, ...] | None) -> Series:
    """Blank the counts that are still incomplete, since an outcome that is too low would penalise a good forecast."""
    ready, known = nowcasted(replace(series, signals=()), delay)
    filling = incomplete(series, ready, known, PROVISIONAL_DAYS)
    return replace(series, counts=np.where(filling, np.nan, series.imputed), withheld=None)


def incomplete(series: Series, ready: Series, known: Delay, doubted_days: int = 0) -> Flags:
    """The counts that are still filling, by what `nowcasted` gave. Where the delay is not known and nothing looks
    short, they are those of the last `doubted_days`."""
    nowcast = ready.nowcast
    assert nowcast
    age = np.arange(series.counts.shape[1])[::-1] * series.step
    filling = (nowcast.sampling > SETTLED_WITHIN) | (np.isnan(nowcast.expected) & np.isfinite(series.imputed))
    if known.source == "unknown":
        filling |= age < np.where(nowcast.right_truncated[:, None], LONGEST_TAIL, doubted_days)
    return np.asarray(filling)


def outcomes(series: Series, end: int) -> Floats:
    """By territory and horizon, the totals that a forecast from the column `end` was for. NaN if not yet known.

    They are NaN after a break too, since the forecast was in the counting before it.
    """
    length = len(HORIZONS) * 7 // series.step
    week = 7 // series.step
    after = series.columns(end + 1, end + 1 + min(length, (series.counts.shape[1] - end - 1) // week * week))
    totals = np.full((len(series.counts), len(HORIZONS)), np.nan)
    if after.counts.size:
        # Non-detects are set from the lowest detection, which must be that of the whole series.
        known = _weeks(series if series.kind.is_sample else after, after.counts)
        totals[:, : known.shape[1]] = np.where(after.eras[:, week - 1 :: week] > 0, np.nan, known)
    if series.sum:  # the forecast of a sum is for all its parts, but its count holds only those that reported
        totals[series.sum.row] = np.nan
    return totals


def score(rounds: Iterable[tuple[Floats, Floats, Floats]], levels: Floats = LEVELS) -> Score | None:
    """Score rounds, each given as its forecast, its baseline and its outcomes. None if no outcome is known."""
    sums = []
    for quantiles, baseline, truth in rounds:
        if (known := np.isfinite(quantiles[..., 0] + baseline[..., 0] + truth)).any():
            scores = [interval_score(np.log1p(x), levels, np.log1p(truth)) for x in (quantiles, baseline)]
            covered = [inside(quantiles, levels, truth, share) for share in (0.5, 0.95)]
            sums.append([x[known].sum() for x in (known, *scores, *covered)])
    if not sums:
        return None
    count, ours, baseline_score, half, most = np.sum(sums, axis=0).tolist()
    return Score(len(sums), round(count), ours / max(baseline_score, 1e-9), half / count, most / count)


def score_of(rounds: Sequence[Tried], weeks: slice = slice(None)) -> Score | None:
    """The score at some of the horizons, or at all."""
    parts = (in_unit(x.unit, x.quantiles[:, weeks], x.baseline[:, weeks], x.truth[:, weeks]) for x in rounds)
    return score(parts, rounds[0].levels) if rounds else None


def backtest_rounds(series: Series, delay: tuple[float, ...] | None = None) -> list[Tried]:
    """Forecasts made from dates in the last half year, each from that date's release where enough were kept."""
    if not series.has_weekly_totals:
        return []
    rows = _largest_rows(series, BACKTEST_TERRITORIES, BACKTEST_WEEKS)
    series = series.rows(rows)
    week, last = 7 // series.step, series.counts.shape[1] - 1
    final = settled(series, delay)
    last_settled = np.flatnonzero(np.isfinite(final.counts).any(axis=0)).max(initial=0)
    ends = np.arange(max(last - BACKTEST_WEEKS * week, 0), last_settled - week + 1)
    if series.releases and len(kept := np.intersect1d(ends, series.releases.ends)) >= BACKTEST_ROUNDS * week:
        ends = kept
    else:  # today's counts for an earlier date are complete, so they need no correction
        series, delay = replace(series, releases=None, by_onset=False), ()
    ends = ends[np.unique(np.linspace(0, len(ends) - 1, min(BACKTEST_ROUNDS, len(ends))).round().astype(int))]
    pasts, unit = ((as_it_stood(series.without_imports(), end), end) for end in ends.tolist()), scoring_unit(series)
    return [
        Tried(end, rows, unit, forecast_series(past, delay), baseline_forecast(past), outcomes(final, end), LEVELS)
        for past, end in pasts
    ]


def largest(series: Series, territories: int, weeks: int) -> Series:
    """The territories with the highest totals in the last weeks, leaving out a sum that was added."""
    return series.rows(_largest_rows(series, territories, weeks))


def _largest_rows(series: Series, territories: int, weeks: int) -> Indices:
    size = np.nansum(series.counts[series.others, -weeks * (7 // series.step) :], axis=1)
    return series.others[np.sort(np.argsort(-size, kind="stable")[:territories])]
