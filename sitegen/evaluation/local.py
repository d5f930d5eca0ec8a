"""Backtests the calls by health service area on CDC's emergency visits, and compares the states' levels with CDC's.

The file keeps no past releases, so the backtest cuts today's file at each date, and has no right truncation. No
constant was set on the calls, and those of the levels were set on the weeks before `LEVELS_FROM`.
"""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from sitegen.config import Atlas
from sitegen.dataset import Dataset
from sitegen.evaluation import calls
from sitegen.evaluation.tables import formatted, markdown
from sitegen.model.estimation import estimate_series
from sitegen.model.levels import Level
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.model.summary import Category, summarise
from sitegen.pipeline.workers import Workers

FIRST, LAST = np.datetime64("2025-11-15"), np.datetime64("2026-04-30")
# Only the hub's copy of the visits had CDC's levels. The hub has retired it, so it has to come from a mirror.
CDC_LEVELS = (
    "https://raw.githubusercontent.com/CDCgov/covid19-forecast-hub/main/auxiliary-data/nssp-raw-data/latest.parquet"
)
LEVELS_FROM = "2025-01-01"
OFFSET = 0.02  # Real growth adds this percent of visits, in place of the one case that it adds to counts.
LOWEST = 0.5  # A date is scored if the five weeks around it average at least this percent of visits.
DISEASES = {"COVID-19": "covid", "Influenza": "influenza"}  # The file's columns use these names.


def calls_section(workers: Workers, cases: dict[str, tuple[Atlas, Dataset]], every: int) -> str:
    rows = {}
    for name, (atlas, dataset) in cases.items():
        weeks = np.flatnonzero((dataset.dates >= FIRST) & (dataset.dates <= LAST))[::every]
        jobs = [partial(_call, dataset.series, atlas.settings, int(week)) for week in weeks]
        found = pd.concat(workers.start(jobs, atlas.id))
        rows[name] = calls.measures(found) | {"with an estimate": found["p_growing"].notna().mean()}
    table = pd.DataFrame(rows).T.drop(columns="width")
    shown = pd.concat([formatted(table[[name]], calls.FORMS.get(name, ".1%")) for name in table], axis=1)
    return markdown("Calls by health service area", shown.rename(columns={"state-weeks": "area-weeks"}))


def _call(final: Series, settings: Settings, week: int) -> pd.DataFrame:
    """Makes each call from the weeks up to `week`. Later weeks give only its outcome, and whether it is scored."""
    then = final.columns(0, week + 1)
    estimates = estimate_series(then, settings)
    verdict = summarise(estimates, then, settings.serial_interval)
    spoken = (verdict.category != Category.NOT_ESTIMATED) & ~verdict.withheld
    found = pd.DataFrame(
        {
            "p_growing": np.where(spoken, estimates.p_growing, np.nan)[:, -1],
            "real": calls.real_growth(final.counts / OFFSET, week),
            "width": np.nan,
        }
    )
    return found[(final.counts[:, week - 2 : week + 3].mean(axis=1) >= LOWEST) & found["real"].notna()]


def levels_section(path: Path, settings: Settings) -> str:
    rows, found = pd.read_parquet(path, filters=[("county", "==", "All"), ("trend_source", "==", "State")]), {}
    for name, disease in DISEASES.items():
        percents, theirs = (
            rows.pivot(index="geography", columns="week_end", values=column)
            for column in (f"percent_visits_{disease}", f"{disease}_threshold_classification")
        )
        series = Series(percents.to_numpy(float), 7, kind="percent")
        ours = summarise(estimate_series(series, settings), series, settings.serial_interval).level
        codes = {level.label.title(): float(level) for level in Level if level.label}
        official = theirs.apply(lambda labels, codes=codes: labels.map(codes)).to_numpy(float)
        scored = np.isfinite(official) & (pd.to_datetime(percents.columns) >= LEVELS_FROM)
        apart = np.where(ours == Level.NONE, np.inf, np.abs(ours - official))[scored]
        high, theirs_high = ((ours >= Level.HIGH) & (ours != Level.NONE))[scored], official[scored] >= Level.HIGH
        found[name] = {
            "state-weeks": f"{len(apart):,}",
            "the same": f"{(apart == 0).mean():.1%}",
            "within one": f"{(apart <= 1).mean():.1%}",
            "none given": f"{np.isinf(apart).mean():.1%}",
            "CDC's high weeks called high": f"{high[theirs_high].sum():,} of {theirs_high.sum():,}",
            "other weeks called high": f"{high[~theirs_high].mean():.1%}",
        }
    return markdown("Levels of emergency visits from 2025, against CDC's", pd.DataFrame(found).T)
