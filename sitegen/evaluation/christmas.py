"""A backtest of the call and the forecast at Christmas, when German notifications fall by up to half and recover."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from sitegen.config import Atlas
from sitegen.data.read.dates.days import ONE_DAY
from sitegen.evaluation.calls import FEWEST
from sitegen.evaluation.tables import formatted, markdown
from sitegen.model.forecast.ensemble import forecast_series
from sitegen.model.forecast.scoring import outcomes
from sitegen.model.forecast.targets import HORIZONS, LEVELS
from sitegen.model.replay.past import as_it_stood
from sitegen.model.replay.rounds import round_of
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.model.summary import LIKELY
from sitegen.pipeline.workers import Workers
from sitegen.records.dataset import Dataset

# A state rose if the second and third weeks after Christmas week had this many times the cases of the two before it.
RISE = 1.5
FIRST_WEEKS = 8  # A Christmas is not scored if it falls this early in a series.


def section(workers: Workers, cases: dict[str, tuple[Atlas, Dataset]], every: int) -> str:
    """Each series is cut at the week of 25 December. The counts are today's, so they need no nowcast."""
    jobs = []
    for name, (atlas, dataset) in cases.items():
        states = dataset.series.rows(np.flatnonzero([code not in dataset.totals for code in dataset.ids]))
        years = np.unique(dataset.dates.astype("datetime64[Y]"))
        weeks = np.searchsorted(dataset.dates, (years + np.timedelta64(1, "Y")).astype("datetime64[D]") - 7 * ONE_DAY)
        for week in weeks[(weeks >= FIRST_WEEKS) & (weeks + len(HORIZONS) < len(dataset.dates))][::-every]:
            for label, series in (("with holidays", states), ("without", replace(states, holidays=()))):
                jobs.append(partial(_cut, series, replace(atlas.settings, delay=()), int(week), f"{name}, {label}"))
    groups = pd.concat(workers.start(jobs, "Christmas")).groupby("label", sort=False)
    risers = formatted(groups["risers called declining"].count().to_frame("later risers"), ",")
    return markdown("German states in Christmas week", pd.concat([risers, formatted(groups.mean(), ".0%")], axis=1))


def _cut(series: Series, settings: Settings, week: int, label: str) -> pd.DataFrame:
    then, truth = as_it_stood(series, week), outcomes(series, week)
    p, before = round_of(then, settings).p_growing, series.counts[:, week - 2 : week].sum(axis=1)
    rose = truth[:, 1:3].sum(axis=1) >= RISE * before
    lower, upper = np.moveaxis(forecast_series(then, ())[..., np.isin(LEVELS, (0.025, 0.975))], 2, 0)
    known = np.isfinite(truth + upper).all(axis=1)
    found = {
        "risers called declining": np.where(rose, p <= 1 - LIKELY, np.nan),
        "risers called growing": np.where(rose, p >= LIKELY, np.nan),
        "outcomes over the 97.5% quantile": np.where(known, (truth > upper).mean(axis=1), np.nan),
        "under the 2.5% quantile": np.where(known, (truth < lower).mean(axis=1), np.nan),
    }
    return pd.DataFrame(found).assign(label=label)[before >= FEWEST]
