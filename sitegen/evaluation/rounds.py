"""Checks that the latest calls do not depend on where the renewal model stops learning."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from sitegen.config import Atlas
from sitegen.evaluation.tables import markdown
from sitegen.model.estimation import estimate_series
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.model.summary import categories
from sitegen.pipeline.workers import Workers
from sitegen.records.dataset import Dataset

TIMES = 4  # the rounds that a fit needs, which the check makes it take
WEEKS, WEEKS_APART = 60, 7  # of history in each fit, and between their last dates
CALLS = 600  # about as many are compared in each atlas, if its history allows


def section(workers: Workers, cases: dict[str, tuple[Atlas, Dataset]], calls: int) -> str:
    rows = {}
    for name, (atlas, dataset) in cases.items():
        whole = replace(dataset.series, signals=())
        week, (territories, columns) = 7 // whole.step, whole.counts.shape
        stops = range(columns, WEEKS * week - 1, -WEEKS_APART * week)[: -(-calls // territories)]
        jobs = [partial(latest, whole.columns(stop - WEEKS * week, stop), atlas.settings) for stop in stops]
        usual, longer = np.hstack(list(workers.start(jobs, atlas.id)))
        both = np.isfinite(usual + longer)
        changed = categories(usual, usual) != categories(longer, longer)
        rows[name] = {
            "latest estimates": f"{both.sum():,}",
            "categories that change": f"{changed[np.isfinite(usual) | np.isfinite(longer)].mean():.1%}",
            "mean change in P(R > 1)": f"{np.abs(usual - longer)[both].mean():.3f}",
        }
    return markdown(f"The latest calls with {TIMES} times the rounds of learning", pd.DataFrame(rows).T)


def latest(series: Series, settings: Settings) -> np.ndarray:
    """Each territory's last P(R > 1), as usual and with `TIMES` the rounds."""
    fits = (estimate_series(series, replace(settings, persistence=times)) for times in (1, TIMES))
    return np.array([each.p_growing[:, -1] for each in fits])
