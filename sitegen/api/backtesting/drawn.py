"""What a plot of a backtest needs beyond its table: the final weekly values, the calls as shown, and past forecasts.

pandas copies and compares `attrs` at every step, and saves them as JSON. So these tables travel as one JSON text.
"""

import io
import json
from typing import Any

import numpy as np
import pandas as pd

from sitegen.api.backtesting.scores import Forecasted
from sitegen.api.grouped import Made, by_group, flat
from sitegen.api.tables import Task
from sitegen.basics.notices import quietly
from sitegen.model.forecast.targets import HORIZONS, LEVELS
from sitegen.model.groups import ALL
from sitegen.model.replay.truth import days_needed, real_growth, still_filling, weekly_level
from sitegen.records import table

DRAWN = "drawn"  # its key in `attrs`
BANDS = {"lower": 0.025, "median": 0.5, "upper": 0.975}


class _Text(str):
    def __repr__(self) -> str:
        return "<for sitegen.plot>"


def drawn_text(final: Task, judged: pd.DataFrame, forecasts: list[Forecasted]) -> str:
    weeks = pd.DataFrame(quietly(by_group, _weeks, final)[0])
    first = judged["date"].min() - pd.Timedelta(days=days_needed(final.dataset.series)[0])
    older = judged[judged["shown date"] < judged["date"]]
    calls = older.filter(["territory", "group", "date"]).assign(
        **{name: older[f"shown {name}"] for name in table.GROWTH},
        category=table.LABELS["category"][older["shown category"]],
    )
    tables = {"weeks": weeks[weeks["date"] >= first], "calls": calls, "forecasts": _fans(final, forecasts)}
    return _Text(json.dumps({name: each.to_csv(index=False, float_format="%.5g") for name, each in tables.items()}))


def drawn_tables(attrs: dict[Any, Any]) -> dict[str, pd.DataFrame]:
    """`calls` has only those that differ from the table's, being for an earlier date. {} if `attrs` are lost."""
    found = {}
    for name, text in json.loads(attrs.get(DRAWN, "{}")).items():
        labels = {"territory": str, "group": str, "category": str}
        rows = pd.read_csv(io.StringIO(text), converters=labels)
        found[name] = rows.assign(date=pd.to_datetime(rows["date"]), group=rows.get("group", ALL))
    return found


def _weeks(task: Task) -> Made:
    dataset, delay, series = task.dataset, task.settings.delay, task.dataset.series
    filling = np.logical_and.accumulate((still_filling(series, delay) | np.isnan(series.imputed))[:, ::-1], axis=1)[
        :, ::-1
    ]
    grids = {"value": weekly_level(series), "complete": 1 - filling, "real_growth": real_growth(series, delay)}
    return dict(flat(dataset.ids, dataset.dates, grids)), {}


def _fans(final: Task, forecasts: list[Forecasted]) -> pd.DataFrame:
    """The forecasts of rounds that are far enough apart not to overlap."""
    ids, free = np.array(final.dataset.ids, dtype=object), final.dataset.dates[0]
    levels, fans = np.abs(LEVELS - np.array([*BANDS.values()])[:, None]).argmin(axis=1), []
    for each in forecasts:
        if each.date >= free:
            free = each.date + np.timedelta64(7 * len(HORIZONS), "D")
            row, week = np.nonzero(np.isfinite(each.quantiles[0, ..., 0]))
            keys = {"territory": ids[each.rows[row]], "date": each.date, "horizon": np.array(HORIZONS)[week]}
            fans.append(pd.DataFrame(keys | dict(zip(BANDS, each.quantiles[0, row, week][:, levels].T, strict=True))))
    return pd.concat(fans) if fans else pd.DataFrame(columns=["territory", "date", "horizon", *BANDS])
