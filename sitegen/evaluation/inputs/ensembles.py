"""The tasks of CDC's forecast hubs, with the weighted interval score of the hub's ensemble on each."""

import logging

import numpy as np
import pandas as pd

from sitegen.errors import DataError
from sitegen.evaluation.inputs.columns import Columns, read_columns
from sitegen.evaluation.inputs.repository import Repository
from sitegen.model.forecast.scoring import interval_score
from sitegen.model.forecast.targets import HORIZONS, LEVELS

log = logging.getLogger("sitegen")
COLUMNS: Columns = {
    "reference_date": "date",
    "location": "text",
    "target_end_date": "date",
    "output_type_id": "number",
    "value": "number",
}
LAST_STATE = "56"  # The FIPS codes of the states and DC run up to Wyoming's. Territories and "US" sort after it.
WEEK = pd.Timedelta(days=7)


def scores(repository: Repository, model: str, target: str, releases: pd.DataFrame) -> pd.DataFrame:
    """A row for each task whose outcome is in the last of the `releases`.

    A round is matched with the first release that ends in the week before its reference date, and horizons count
    from that week. A round with no such release is left out.
    """
    known = releases.dropna(subset="count")
    last_weeks = known.groupby("vintage")["date"].max().drop_duplicates()
    first_releases = pd.DataFrame({"vintage": last_weeks.index, "reference_date": last_weeks.to_numpy() + WEEK})
    final = known.loc[known["vintage"] == known["vintage"].max(), ["territory", "date", "count"]]

    files = repository.files(f"model-output/{model}", ".csv")
    contents = zip(files, repository.contents(files), strict=True)
    forecasts = pd.concat(_quantiles(content, file.path, target) for file, content in contents).reset_index()
    tasks = forecasts.merge(first_releases, on="reference_date").merge(final, on=["territory", "date"])
    tasks["horizon"] = (tasks["date"] - tasks["reference_date"]) // WEEK + 1
    tasks = tasks[tasks["horizon"].isin(HORIZONS) & (tasks["territory"] <= LAST_STATE)]
    if tasks.empty:
        raise DataError(f"no forecast of {model} has both a release to start from and an outcome")
    log.info("%s: %d of %d rounds can be scored", model, tasks["reference_date"].nunique(), len(files))

    quantiles, truth = tasks[list(LEVELS.round(3))].to_numpy(float), tasks["count"].to_numpy(float)
    scored = tasks[["territory", "vintage", "date", "horizon"]].assign(
        ensemble_wis=interval_score(quantiles, LEVELS, truth),
        ensemble_wis_log=interval_score(np.log1p(quantiles), LEVELS, np.log1p(truth)),
    )
    return scored.sort_values(["territory", "vintage", "date"], ignore_index=True)


def _quantiles(content: bytes, name: str, target: str) -> pd.DataFrame:
    """A row for each task and a column for each quantile level."""
    rows = read_columns(content, name, COLUMNS, {"target": target, "output_type": "quantile"})
    rows = rows.rename(columns={"location": "territory", "target_end_date": "date"})
    rows = rows.assign(level=rows["output_type_id"].round(3)).drop_duplicates()
    keys = ["reference_date", "territory", "date"]
    if rows.duplicated([*keys, "level"]).any():
        raise DataError(f"{name} has two values for one quantile of a forecast")
    table = rows.pivot(index=keys, columns="level", values="value").reindex(columns=LEVELS.round(3))
    if table.isna().any(axis=None):
        raise DataError(f"{name} lacks the quantile {table.columns[table.isna().any()][0]:g} of a forecast")
    return table
