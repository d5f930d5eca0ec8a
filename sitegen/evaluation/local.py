"""Backtests the calls by health service area on CDC's emergency visits, and compares the states' levels with CDC's.

The file keeps no past releases, so the backtest cuts today's file at each date, and has no right truncation. RSV
is held out, as is influenza from `HELD_OUT`. The constants of the levels were set on the weeks before `LEVELS_FROM`.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Indices
from sitegen.config import Atlas
from sitegen.evaluation import calls
from sitegen.evaluation.tables import markdown
from sitegen.model.estimation import estimate_series
from sitegen.model.kinds import PERCENT
from sitegen.model.levels import Level
from sitegen.model.replay.calls import REAL_CHANGE, measures
from sitegen.model.replay.rounds import replayed
from sitegen.model.replay.truth import real_growth
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.model.summary import LIKELY, Basis, summarise
from sitegen.pipeline.workers import Workers
from sitegen.records.dataset import Dataset

FIRST, LAST = np.datetime64("2025-11-15"), np.datetime64("2026-04-30")
# Only the hub's copy of the visits had CDC's levels. The hub has retired it, so it has to come from a mirror.
CDC_LEVELS = (
    "https://raw.githubusercontent.com/CDCgov/covid19-forecast-hub/main/auxiliary-data/nssp-raw-data/latest.parquet"
)
LEVELS_FROM = "2025-01-01"
DISEASES = {"COVID-19": "covid", "Influenza": "influenza"}  # The file's columns use these names.
SHORT_WEEKS = 60  # the history of an agency that has one past winter
SPLIT, HELD_OUT = "Influenza", np.datetime64("2026-01-01")  # Its weeks from this date are not for tuning.
FORMS = {"area-weeks": ",.0f", "Brier": ".3f", "Brier of one P": ".3f", "largest gap": ".2f"}


def calls_sections(workers: Workers, cases: dict[str, tuple[Atlas, Dataset]], every: int) -> Iterator[str]:
    """The calls from the whole history, of every week; and from `SHORT_WEEKS` of it, of every other week."""
    rows, short_rows = {}, {}
    for name, (atlas, dataset) in cases.items():
        weeks = np.flatnonzero((dataset.dates >= FIRST) & (dataset.dates <= LAST))[::every]
        whole = backtest(workers, atlas, dataset, weeks)
        rows[name] = calls.measures(whole) | {"with an estimate": whole["p_growing"].notna().mean()}
        short = backtest(workers, atlas, dataset, weeks[:: 2 if every == 1 else 1], SHORT_WEEKS)
        short["gap"] = (
            short["median growth"] - short["date"].map(whole.groupby("date")["median growth"].first())
        ).abs()
        short_rows[name] = short_measures(short)
        if name == SPLIT:
            short_rows[f"{name}, before 2026"] = short_measures(short[short["date"] < HELD_OUT])
            short_rows[f"{name}, from 2026"] = short_measures(short[short["date"] >= HELD_OUT])
    table = calls.shown(pd.DataFrame(rows).T)
    yield markdown("Calls by health service area", table.rename(columns={"state-weeks": "area-weeks"}))
    title = f"Calls by health service area, on {SHORT_WEEKS} weeks of history"
    yield markdown(title, calls.shown(pd.DataFrame(short_rows).T, FORMS))


def backtest(
    workers: Workers, atlas: Atlas, dataset: Dataset, weeks: Indices, history: int | None = None
) -> pd.DataFrame:
    """A row for each area that is scored in each of those weeks."""
    jobs = [partial(_call, dataset.series, atlas.settings, int(week), history) for week in weeks]
    found = zip(workers.start(jobs, atlas.id), dataset.dates[weeks], strict=True)
    return pd.concat([rows.assign(date=date) for rows, date in found], ignore_index=True)


def short_measures(found: pd.DataFrame) -> dict[str, float]:
    """Scores the rows of a `backtest`, which have been given the `gap` of their date."""
    usual, p, real = calls.measures(found), found["p_growing"].fillna(0.5), found["real"]
    sure, direction = np.maximum(p, 1 - p), np.sign(p - 0.5)
    called, right, borrowed = sure >= LIKELY, (p > 0.5) == (real > 0), found["borrowed"]
    rest = np.sign(real.groupby(found["date"]).transform("median"))
    dissenter = real * rest < -REAL_CHANGE
    return {
        "area-weeks": len(found),
        "Brier": usual["Brier"],
        "Brier of one P": ((p.groupby(found["date"]).transform("mean") - (real > 0)) ** 2).mean(),
        "firm calls right": measures(p.to_numpy(), real.to_numpy())["firm calls right"].mean,
        **{name: usual[name] for name in ("growth seen", "false growth", "decline seen", "false decline")},
        "dissenters called with the rest": (called & (direction == rest))[dissenter].mean(),
        "called their own way": (called & (direction == -rest))[dissenter].mean(),
        "calls borrowed": borrowed[called].mean(),
        "own calls right": right[called & ~borrowed].mean(),
        "borrowed calls right": right[called & borrowed].mean(),
        "largest gap": found["gap"].max(),
    }


def _call(final: Series, settings: Settings, week: int, history: int | None = None) -> pd.DataFrame:
    """Makes each call from the weeks up to `week`. Later weeks give only its outcome, and whether it is scored."""
    shown = replayed(final, settings, week, history and 7 * history)
    found = {
        "p_growing": shown.p_growing,
        "real": real_growth(final, ())[:, week],
        "borrowed": shown.basis == Basis.BORROWED,
        "median growth": pd.Series(np.log1p(shown.growth)).median(),
    }
    return pd.DataFrame(found).dropna(subset="real")


def levels_section(path: Path, settings: Settings) -> str:
    rows, found = pd.read_parquet(path, filters=[("county", "==", "All"), ("trend_source", "==", "State")]), {}
    for name, disease in DISEASES.items():
        percents, theirs = (
            rows.pivot(index="geography", columns="week_end", values=column)
            for column in (f"percent_visits_{disease}", f"{disease}_threshold_classification")
        )
        series = Series(percents.to_numpy(float), 7, kind=PERCENT)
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
