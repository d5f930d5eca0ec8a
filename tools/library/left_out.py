"""Scores each of ILINet's seasons with networks that were learnt from the other twelve."""

import datetime as dt
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Floats
from sitegen.data.holidays import with_holidays
from sitegen.evaluation.tables import markdown
from sitegen.model.forecast.ensemble import Forecast
from sitegen.model.forecast.regression import regressed
from sitegen.model.forecast.scoring import inside, interval_score, outcomes, scoring_unit
from sitegen.model.forecast.targets import LEVELS, as_totals
from sitegen.model.forecast.weeks import KEPT_WEEKS
from sitegen.model.season.scoring import round_of, season_score
from sitegen.model.series import Series
from sitegen.pipeline.workers import Workers
from tools.library.seasons import WEEKS, Seasons
from tools.library.training import trained

EFFORT = 0.5  # of the shipped networks', which gain about 1% from the rest
ROUNDS, LAST_PEAK_ROUND = range(9, 44, 2), 30  # weeks from 1 August: October to May, and February for the peak
LONE_STATES = 6
Scores = dict[str, list[Floats]]


def report(seasons: Seasons, workers: Workers) -> str:
    jobs = [partial(_scores, seasons, season) for season in range(1, len(seasons.levels))]
    found, rows = list(workers.start(jobs, "seasons")), {}
    for label in found[0][0]:
        scores = np.concatenate([part for forecasts, _ in found for part in forecasts[label]]).mean(axis=0)
        peak = season_score(part for _, peaks in found for part in peaks[label])
        assert peak
        rows[label] = {
            "forecast over the regression's: logarithms": f"{scores[0] / scores[1]:.2f}",
            "in percent": f"{scores[2] / scores[3]:.2f}",
            "inside 95%": f"{scores[4]:.0%}",
            "peak over the spread of past seasons: height": f"{peak.height:.2f}",
            "week": f"{peak.week:.2f}",
            "heights inside 95%": f"{peak.inside_95:.0%}",
        }
    return markdown("ILINet's seasons, leaving one out at a time", pd.DataFrame(rows).T)


def _scores(seasons: Seasons, season: int) -> tuple[Scores, Scores]:
    library = trained(seasons.only([other for other in range(len(seasons.levels)) if other != season]), EFFORT)
    forecasts, peaks = Scores(), Scores()
    for label, whole, start, end, week in _rounds(seasons, season):
        forecast = Forecast(whole.columns(start, end + 1), (), library)
        if forecast.whole:
            forecasts.setdefault(label, []).append(_of_forecast(forecast, outcomes(whole, end)))
            if week <= LAST_PEAK_ROUND:
                ago = whole.counts.shape[1] - 1 - end
                peaks.setdefault(label, []).append(round_of(forecast, whole.counts, scoring_unit(whole), ago))
    return forecasts, peaks


def _rounds(seasons: Seasons, season: int) -> Iterator[tuple[str, Series, int, int, int]]:
    series, rng = with_holidays(seasons.series, seasons.series.ids, "US"), np.random.default_rng(season)
    assert series.first_day
    august = (dt.date.fromordinal(seasons.days[season, 0]) - series.first_day).days // 7
    for week in ROUNDS:
        yield "All the states", series, max(august + week - KEPT_WEEKS, 0), august + week, week
        for row in rng.choice(len(series.counts), LONE_STATES, replace=False):
            yield "One state with one past winter", series.rows(row[None]), max(august - WEEKS, 0), august + week, week


def _of_forecast(forecast: Forecast, truth: Floats) -> Floats:
    assert forecast.whole
    alone = regressed(forecast.whole.description.past, forecast.whole.weeks, forecast.series.edges)
    both = forecast.quantiles, forecast.in_unit(as_totals(alone.quantiles))
    scores = [interval_score(scale(each), LEVELS, scale(truth)) for scale in (np.log1p, np.asarray) for each in both]
    return np.stack([*scores, inside(both[0], LEVELS, truth, 0.95)], axis=-1)[np.isfinite(scores[0])]
