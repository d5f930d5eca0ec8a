"""Backtests of the forecasts, on the tasks of CDC's hubs and on two archives.

A hub's task is forecast from the release that its forecasters had. The constants were set on the earlier rounds of
each backtest.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Flags, Floats
from sitegen.basics.notices import quietly
from sitegen.data.holidays import with_holidays
from sitegen.evaluation.delays import CASES, VISITS
from sitegen.evaluation.inputs.catalogue import FILES
from sitegen.evaluation.releases import History
from sitegen.evaluation.tables import formatted, markdown
from sitegen.model.forecast.ensemble import forecast_series
from sitegen.model.forecast.library.networks import shipped_library
from sitegen.model.forecast.scoring import baseline_forecast, inside, interval_score, outcomes
from sitegen.model.forecast.targets import LEVELS
from sitegen.model.kinds import PERCENT, PROPORTION
from sitegen.model.series import Series
from sitegen.pipeline.workers import Workers
from sitegen.records.dataset import Dataset

HUBS = {"US COVID-19": FILES["us-covid-ensemble"], "US influenza": FILES["us-flu-ensemble"]}
METRO_RELEASES, METRO_SCORES = "vintages/us-metro-flu-visits.parquet", "hubs/us-metro-scores.parquet"
METRO_LEVELS = np.isin(LEVELS.round(3), [0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975])
LATER_ROUNDS = np.datetime64("2025-10-01")
# These days count from the start of an archive. Rounds that are 15 days apart fall on each weekday in turn.
FIRST_DAY, LATER_DAY, ROUND_DAYS = 100, 560, 15
FEWEST_CASES = 10  # A territory of an archive is scored if its last week has at least this many.


def hub_rounds(
    disease: str, scores: str, find: Callable[[str], Path], states: Dataset, every: int
) -> Iterator[tuple[History, int, Series, pd.DataFrame]]:
    """For each round in the file of `scores`: the releases, the one that its forecasters had, that as a series with
    visits, holidays and the borders of `states`, and the tasks, with the `row` of each."""
    history, tasks = History.read(find(CASES[disease].file)), pd.read_parquet(find(scores))
    visits = History.read(find(VISITS[disease]), kind=PROPORTION)
    edges = np.array([history.ids.index(code) for code in states.ids])[states.series.edges]
    for vintage, asked in list(tasks.groupby("vintage"))[::every]:
        release = history.release_of(vintage)
        then = quietly(with_holidays, replace(history.with_signal(visits, release), edges=edges), history.ids, "US")
        yield history, release, then, asked.assign(row=asked["territory"].map(history.ids.index))


def hubs(workers: Workers, find: Callable[[str], Path], states: Dataset, every: int) -> str:
    """A task for which we give no forecast is scored with the baseline forecast."""
    parts: list[pd.DataFrame] = []
    for name, file in HUBS.items():
        jobs = []
        for history, release, then, asked in hub_rounds(name, file, find, states, every):
            final = outcomes(Series(history.counts[-1], history.step), history.ends[release])
            runs = {"earlier rounds": then}
            if history.vintages[release] >= LATER_ROUNDS:
                runs = {"later rounds": then, "later rounds, admissions alone": replace(then, signals=())}
            for label, series in runs.items():
                jobs.append(partial(_hub_round, series, final, asked.assign(label=f"{name}, {label}")))
        parts += workers.start(jobs, name)
    return _table("Forecasts: weighted interval score over that of CDC's ensemble", pd.concat(parts))


def metrocast(workers: Workers, find: Callable[[str], Path], every: int) -> str:
    """On the tasks of UMass-alloy, the hub's best model, and on the hub's nine quantiles."""
    history, tasks = History.read(find(METRO_RELEASES), kind=PERCENT), pd.read_parquet(find(METRO_SCORES)).dropna()
    jobs = []
    for vintage, asked in list(tasks.groupby("vintage"))[::every]:
        then = quietly(with_holidays, history.as_of(history.release_of(vintage)), history.ids, "US")
        jobs.append(partial(_metro_round, then, asked.assign(row=asked["territory"].map(history.ids.index))))
    scores = pd.concat(workers.start(jobs, "MetroCast"))
    table = _table("Forecasts: weighted interval score over that of UMass-alloy in MetroCast", scores)
    return table.replace("on counts", "in percent")


def _metro_round(then: Series, tasks: pd.DataFrame) -> pd.DataFrame:
    at = tasks["row"].to_numpy(), tasks["horizon"].to_numpy() - 1
    found = _scores(forecast_series(then)[at], baseline_forecast(then)[at], tasks["outcome"].to_numpy(), METRO_LEVELS)
    return found.assign(
        label="Influenza visits, 2025/26",
        their_logarithms=tasks["alloy_wis_log"].to_numpy(),
        their_counts=tasks["alloy_wis"].to_numpy(),
    )


def archives(workers: Workers, series: dict[str, Series], every: int) -> str:
    jobs = [
        partial(
            _archive_round,
            replace(whole, counts=whole.counts[:, :day], withheld=None),
            outcomes(whole, day - 1),
            f"{name}, {'later' if day >= LATER_DAY else 'earlier'} rounds",
        )
        for name, whole in series.items()
        for day in range(FIRST_DAY, whole.counts.shape[1] - 28, ROUND_DAYS * every)
    ]
    scores = pd.concat(workers.start(jobs, "forecasts"))
    table = _table("Forecasts: weighted interval score over the baseline's", scores.drop(columns="counts"))
    return f"{table}\nThese flatter: the library has learnt from seasons up to {shipped_library().last_date:%B %Y}.\n"


def _hub_round(then: Series, final: Floats, tasks: pd.DataFrame) -> pd.DataFrame:
    at = tasks["row"].to_numpy(), tasks["horizon"].to_numpy() - 1
    return _scores(forecast_series(then)[at], baseline_forecast(then)[at], final[at]).assign(
        label=tasks["label"].to_numpy(),
        their_logarithms=tasks["ensemble_wis_log"].to_numpy(),
        their_counts=tasks["ensemble_wis"].to_numpy(),
    )


def _archive_round(then: Series, final: Floats, label: str) -> pd.DataFrame:
    at = np.nonzero(np.isfinite(final) & (then.counts[:, -7:].sum(axis=1, keepdims=True) >= FEWEST_CASES))
    baseline = baseline_forecast(then)[at]
    theirs = _scores(baseline, baseline, final[at])["logarithms"]
    return _scores(forecast_series(then)[at], baseline, final[at]).assign(label=label, their_logarithms=theirs)


def _scores(ours: Floats, baseline: Floats, truth: Floats, kept: Flags | slice = slice(None)) -> pd.DataFrame:
    quantiles, levels = np.where(np.isnan(ours), baseline, ours)[:, kept], LEVELS[kept]
    return pd.DataFrame(
        {
            "logarithms": interval_score(np.log1p(quantiles), levels, np.log1p(truth)),
            "counts": interval_score(quantiles, levels, truth),
            "inside 50%": inside(quantiles, levels, truth, 0.5),
            "inside 95%": inside(quantiles, levels, truth, 0.95),
            "declined": 1.0 * np.isnan(ours[:, 0]),
        }
    )


def _table(title: str, scores: pd.DataFrame) -> str:
    groups = scores.dropna().groupby("label", sort=False)
    means = groups.mean()
    ratios = {f"on {name}": means[name] / means[f"their_{name}"] for name in ("logarithms", "counts") if name in means}
    columns = [
        formatted(groups.size().to_frame("tasks"), ","),
        formatted(pd.DataFrame(ratios), ".2f"),
        formatted(means[["inside 50%", "inside 95%", "declined"]], ".1%"),
    ]
    return markdown(title, pd.concat(columns, axis=1))
