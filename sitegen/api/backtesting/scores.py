"""The scores of a backtest, as plain numbers for `attrs`."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd

from sitegen.api.backtesting.rounds import WEEK_AGAINST_WEEK, Played
from sitegen.api.tables import Task
from sitegen.basics.arrays import Floats, Indices
from sitegen.model.forecast.scoring import in_unit, outcomes, score, scoring_unit, settled
from sitegen.model.forecast.targets import HORIZONS
from sitegen.model.groups import ALL
from sitegen.model.methods import CORI
from sitegen.model.replay.calls import measures
from sitegen.records.table import LABELS, R

FORECASTERS = ("forecast", "flat", "trend")  # in the order of `Played.forecasts`
LISTED = 21  # past estimates, where none can be judged


@dataclass(frozen=True)
class Forecasted:
    """One round's forecasts, for the territories that the final counts have."""

    date: np.datetime64
    rows: Indices  # of the final counts
    quantiles: Floats  # as in `Played`
    outcomes: Floats
    unit: Floats


def of_calls(judged: pd.DataFrame, method: str) -> dict[str, Any]:
    """The calls and the revisions of the territories' totals, and under `groups` those of each group."""
    if "group" not in judged:
        return _of_rows(judged, method)
    found = {str(label): _of_rows(rows, method) for label, rows in judged.groupby("group", sort=False)}
    return found.pop(ALL) | {"groups": found}


def _of_rows(rows: pd.DataFrame, method: str) -> dict[str, Any]:
    columns = {method: "p"} | {name: name for name in (str(CORI), WEEK_AGAINST_WEEK) if name in rows}
    real = rows["real_growth"].to_numpy(float)
    calls = {
        name: {
            measure: {"value": each.mean if each.cases else None, "cases": each.cases}
            for measure, each in measures(rows[column].to_numpy(float), real).items()
        }
        for name, column in columns.items()
    }
    past = rows[(rows["date"] < rows["date"].max()) & rows["p"].notna()].dropna(subset=["shown today", "shown r"])
    inside = past["shown today"].between(past["shown r_lower"], past["shown r_upper"])
    revisions = {
        "cases": len(past),
        "change": float((past["shown today"] - past["shown r"]).abs().mean()) if len(past) else None,
        "inside_95": float(inside.mean()) if past["shown r_lower"].notna().any() else None,
    }
    return {"calls": calls, "revisions": revisions}


def as_shown(judged: pd.DataFrame, territory: str) -> list[dict[str, Any]]:
    """A territory's last past estimates, each with the date that it was `of` and what is estimated for that `today`."""
    own = judged[(judged["territory"] == territory) & (judged.get("group", ALL) == ALL) & judged["shown r"].notna()]
    numbers = own[[f"shown {name}" for name in (*R, "today")]].set_axis([*R, "today"], axis=1)
    listed = (
        numbers.astype(object)
        .where(numbers.notna(), None)
        .assign(
            territory=territory,
            date=own["date"].astype(str),
            of=own["shown date"].astype(str),
            category=LABELS["category"][own["shown category"]],
        )
    )
    return cast(list[dict[str, Any]], listed.tail(LISTED).to_dict("records"))


def with_outcomes(rounds: list[Played], final: Task) -> list[Forecasted]:
    """The rounds that made a forecast."""
    dataset, found = final.dataset, []
    complete, unit = settled(dataset.series, final.settings.delay), scoring_unit(dataset.series)
    for each in rounds:
        if each.forecasts is not None and np.isfinite(each.forecasts[0]).any() and each.date in dataset.dates:
            rows = pd.Index(dataset.ids).get_indexer(pd.Index(each.ids))
            quantiles, rows = each.forecasts[:, rows >= 0], rows[rows >= 0]
            truth = outcomes(complete, int(np.searchsorted(dataset.dates, each.date)))
            found.append(Forecasted(each.date, rows, quantiles, truth[rows], unit[rows]))
    return found


def of_forecasts(rounds: list[Forecasted]) -> list[dict[str, Any]]:
    """For each horizon and forecaster, the score on the outcomes for which all three have a forecast."""
    found = []
    for at, horizon in enumerate(HORIZONS):
        for which, name in enumerate(FORECASTERS):
            if scored := score(_scored(each, which, at) for each in rounds):
                shares = {key: getattr(scored, key) for key in ("relative", "inside_50", "inside_95")}
                found.append({"horizon": horizon, "of": name, "cases": scored.forecasts, **shares})
    return found


def _scored(each: Forecasted, which: int, at: int) -> tuple[Floats, Floats, Floats]:
    quantiles = each.quantiles[:, :, [at]]
    truth = np.where(np.isfinite(quantiles).all(axis=(0, 3)), each.outcomes[:, [at]], np.nan)
    return in_unit(each.unit, quantiles[which], quantiles[FORECASTERS.index("flat")], truth)
