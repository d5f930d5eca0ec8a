"""Past forecasts beside what happened: their scores by horizon, and those of one territory for a chart."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.model.forecast.scoring import Score, Tried, outcomes, score_of
from sitegen.model.forecast.targets import HORIZONS
from sitegen.model.record.judging import FEWEST_CALLS, FEWEST_WEEKS
from sitegen.model.record.replaying import week_numbers
from sitegen.model.series import Series

SHOWN_HORIZON = 2  # weeks: the one that pages quote
SHOWN_LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)


@dataclass(frozen=True)
class Beside:
    """One territory's weekly values from the column `start` to the last, and what had been forecast for them."""

    row: int
    start: int
    values: Floats  # NaN where a count of the week is missing or suppressed
    quantiles: Floats  # by `SHOWN_LEVELS` and column; NaN where no forecast was made


@dataclass(frozen=True)
class ForecastRecord:
    scores: dict[int, Score]  # by horizon, for those with enough outcomes
    beside: Beside | None


def forecast_record_of(series: Series, rounds: Sequence[Tried]) -> ForecastRecord:
    scores, weeks = {}, week_numbers(series)
    for at, horizon in enumerate(HORIZONS):
        known = {weeks[each.end] for each in rounds if np.isfinite(each.truth[:, at]).any()}
        score = score_of(rounds, slice(at, at + 1))
        if score and score.forecasts >= FEWEST_CALLS and len(known) >= FEWEST_WEEKS:
            scores[horizon] = score
    weekly = {weeks[each.end]: each for each in reversed(rounds)}  # the first round of each week
    return ForecastRecord(scores, _beside(series, list(weekly.values())[::-1]))


def _beside(series: Series, rounds: list[Tried]) -> Beside | None:
    """Of the territories with over half the most forecasts, a total if there is one, or else the highest."""
    at, week = HORIZONS.index(SHOWN_HORIZON), 7 // series.step
    territories, columns = series.counts.shape
    scored = [each.rows[np.isfinite(each.quantiles[:, at, 0] + each.truth[:, at])] for each in rounds]
    made = np.bincount(np.concatenate([np.empty(0, int), *scored]), minlength=territories)
    if not made.any():
        return None
    start = max(rounds[0].end, week)
    size, is_total = np.nansum(series.counts[:, start:], axis=1), np.isin(np.arange(territories), series.totals)
    row = int(np.lexsort((size, is_total, made > made.max() / 2))[-1])
    quantiles, own = np.full((len(SHOWN_LEVELS), columns), np.nan), series.rows(np.array([row]))
    for each, rows in zip(rounds, scored, strict=True):
        if row in rows:
            levels = [np.abs(each.levels - level).argmin() for level in SHOWN_LEVELS]
            quantiles[:, each.end + SHOWN_HORIZON * week] = each.quantiles[each.rows == row][0, at, levels]
    values = np.array([outcomes(own, column - week)[0, 0] for column in range(start, columns)])
    return Beside(row, start, values, quantiles[:, start:])
