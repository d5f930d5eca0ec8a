"""Whether a nation's growth agrees with that of its states, and a backtest of the calls for the nation itself.

The backtest cuts today's file at each date, and so has no right truncation.
"""

from functools import partial

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Floats
from sitegen.config import Atlas
from sitegen.evaluation import calls
from sitegen.evaluation.tables import markdown
from sitegen.model.estimation import estimate_series
from sitegen.model.replay.rounds import for_complete_counts, replayed
from sitegen.model.replay.truth import real_growth
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.model.summary import summarise
from sitegen.pipeline.workers import Workers
from sitegen.records.dataset import Dataset

MARGIN = 0.01  # a point of weekly growth
CUTS, HISTORY = 156, 110  # weeks: the last three years are replayed, each with two past winters


def section(workers: Workers, cases: dict[str, tuple[Atlas, Dataset]], every: int) -> str:
    rows = {}
    for name, (atlas, dataset) in cases.items():
        final, settings = dataset.series, for_complete_counts(atlas.settings)
        (total,) = final.totals
        weeks = range(final.counts.shape[1] - 2)[-CUTS:][::every]
        found = pd.DataFrame(workers.start([partial(_call, final, settings, total, week) for week in weeks], atlas.id))
        found["real"] = real_growth(final, ())[total, weeks]
        growth = summarise(estimate_series(final, settings), final, settings.serial_interval).growth
        rows[name] = {
            "outside its states, history": float(np.nanmean(outside(growth, total))),
            "outside its states, last week": found["outside"].mean(),
        } | calls.measures(found[(found["final"] >= calls.FEWEST) & found["real"].notna()])
    table = calls.shown(pd.DataFrame(rows).T).rename(columns={"state-weeks": "weeks"})
    return markdown("Nations: growth against that of their states, and calls", table)


def outside(growth: Floats, total: int) -> Floats:
    """1 where the total's growth is over `MARGIN` beyond that of all the other rows. NaN if it or they have none."""
    parts = np.delete(growth, total, axis=0)
    beyond = np.maximum(growth[total] - np.fmax.reduce(parts), np.fmin.reduce(parts) - growth[total])
    return np.where(np.isnan(beyond), np.nan, beyond > MARGIN)


def _call(final: Series, settings: Settings, total: int, week: int) -> dict[str, float]:
    shown = replayed(final, settings, week, 7 * HISTORY)
    return {
        "p_growing": shown.p_growing[total],
        "final": final.counts[total, week],
        "width": calls.width_of(shown)[total],
        "outside": outside(shown.growth[:, None], total)[0],
    }
