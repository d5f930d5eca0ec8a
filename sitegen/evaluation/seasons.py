"""The season's peak on the tasks of CDC's FluSight hub, each from the release that its forecasters had."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from sitegen.evaluation.forecasts import hub_rounds
from sitegen.evaluation.tables import formatted, markdown
from sitegen.model.forecast.ensemble import Forecast
from sitegen.model.forecast.scoring import inside, interval_score
from sitegen.model.forecast.targets import LEVELS
from sitegen.model.season.outlook import OFFSETS, outlook_of
from sitegen.model.series import Series
from sitegen.model.summary import CLEAR
from sitegen.pipeline.workers import Workers
from sitegen.records.dataset import Dataset

DISEASE, SCORES = "US influenza", "hubs/us-flu-peak-scores.parquet"
LAST_EARLY_ROUND = "01-04"


def peaks(workers: Workers, find: Callable[[str], Path], states: Dataset, every: int) -> str:
    """A task on which we are silent gets the score of the hub's seasonal baseline, and neither holds its peak nor gives
    its week."""
    jobs = []
    for history, release, then, asked in hub_rounds(DISEASE, SCORES, find, states, every):
        weeks = (asked["peak_date"].to_numpy("datetime64[D]") - history.dates[history.ends[release]]).astype(int) // 7
        jobs.append(partial(_round, then, asked.assign(week=weeks)))
    scores = pd.concat(workers.start(jobs, "peaks"))
    early = scores[scores["reference_date"].astype(str) <= "20" + scores["season"].str[-2:] + f"-{LAST_EARLY_ROUND}"]
    groups = {"Rounds to 4 January": early, **{f"The same, in {name}": each for name, each in early.groupby("season")}}
    rows = {label: _row(each) for label, each in (groups | {"All rounds": scores}).items()}
    means = pd.DataFrame(rows).T
    table = pd.concat([formatted(means.iloc[:, :3], ".3f"), formatted(means.iloc[:, 3:], ".0%")], axis=1)
    return markdown("The peak of influenza admissions, beside FluSight's ensemble and seasonal baseline", table)


def _round(then: Series, tasks: pd.DataFrame) -> pd.DataFrame:
    outlook, peak = outlook_of(Forecast(then)).rows(tasks["row"].to_numpy()), tasks["peak"].to_numpy()
    silent, near = np.isnan(outlook.threshold), np.abs(OFFSETS - tasks["week"].to_numpy()[:, None]) <= 1
    return tasks.assign(
        log=np.where(silent, tasks["baseline_log"], interval_score(np.log1p(outlook.height), LEVELS, np.log1p(peak))),
        covered=inside(outlook.height.round(), LEVELS, peak, 0.95),
        near=np.nansum(outlook.peak_week * near, axis=1),
        passed=outlook.passed >= CLEAR,
        silent=silent,
    )


def _row(scores: pd.DataFrame) -> dict[str, float]:
    names = {
        "log": "height: log score",
        "ensemble_log": "ensemble's",
        "baseline_log": "baseline's",
        "covered": "inside 95%",
        "ensemble_covered": "ensemble's 95%",
        "near": "week ± 1",
        "ensemble_week": "ensemble's week",
        "silent": "silent",
    }
    return {label: scores[name].mean() for name, label in names.items()} | {
        "past peaks called past": scores["passed"][scores["week"] <= 0].mean(),
        "peaks to come called past": scores["passed"][scores["week"] > 0].mean(),
    }
