"""Trials on real counts, where the true R is unknown: backtests, and a comparison with the official R."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Floats
from sitegen.evaluation.inputs.catalogue import FILES
from sitegen.evaluation.scores import Record, carried_forward, score
from sitegen.model.estimation import estimate_series
from sitegen.model.face_value import daily_counts
from sitegen.model.methods import METHODS
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.records.dataset import Dataset

FEWEST_CASES = 700  # A backtest of daily cases scores a territory that had this many in the last fortnight.
FEWEST_ADMISSIONS = 100  # This is the same threshold for weekly admissions.
OFFICIAL_FROM, LONGEST_LAG = "2020-06-01", 10

# Each country, by its id in the `world` atlas, has a file, a column of dates and a column of R.
OFFICIAL = {
    "FRA": (FILES["france-r"], "date", "R"),
    "DEU": (FILES["germany-r"], "Datum", "PS_7_Tage_R_Wert"),
}


def next_week_ratio(final: Dataset, ids: list[str], last_date: dt.date, serial_interval: SerialInterval) -> Floats:
    """The Cori ratio of the 7 days after a date, from the counts as they finally stood."""
    counts = daily_counts(final.series)[0][[final.ids.index(code) for code in ids]]
    start = (int(np.searchsorted(final.dates, np.datetime64(last_date))) + 1) * final.series.step
    cases, infectiousness = (
        x[:, start : start + 7].sum(axis=1) for x in (counts, serial_interval.infectiousness(counts))
    )
    known = (infectiousness > 0) & (start + 7 <= counts.shape[1])
    return np.divide(cases, infectiousness, out=np.full(len(ids), np.nan), where=known)


def active(series: Series, fewest: int) -> np.ndarray:
    return np.asarray(np.nansum(np.maximum(series.counts[:, -14 // series.step :], 0), axis=1) >= fewest)


def backtest(then: Series, settings: Settings, next_week: Floats, hindsight: Floats) -> list[Record]:
    """Scores the last day of `then`. `hindsight` is the adaptive R for that day from the final counts."""
    records: list[Record] = []
    for method in METHODS:
        found = estimate_series(then, replace(settings, method=method))
        r = carried_forward(found.r)[:, -1]
        records.append({"when": "next week", "method": method, **score(next_week, r, cap=1)})
        if method == "adaptive":
            both = np.where(found.usable[:, -1], hindsight, np.nan)
            sums = score(both, r, found.r_lower[:, -1], found.r_upper[:, -1])
            records.append({"when": "hindsight", "method": method, **sums})
    return records


def official_correlations(world: Dataset, code: str, official: pd.Series) -> dict[str, str]:
    """For each method, the best correlation with an official series, and the lag at which it is reached."""
    series = world.series.rows(np.array([world.ids.index(code)]))
    found = {}
    for method in METHODS:
        r = pd.Series(estimate_series(series, Settings(method)).r[0], pd.DatetimeIndex(world.dates))
        lags = {lag: official[OFFICIAL_FROM:].corr(r.shift(lag)) for lag in range(-LONGEST_LAG, LONGEST_LAG + 1)}
        best = max(lags, key=lags.__getitem__)
        found[str(method)] = f"{lags[best]:.3f} ({best:+} days)"
    return found
