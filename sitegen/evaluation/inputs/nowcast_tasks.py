"""The tasks on which Wolffram et al. (2023) scored the nowcasts of German hospital admissions."""

import pandas as pd

from sitegen.errors import DataError
from sitegen.evaluation.inputs.columns import Columns, read_columns
from sitegen.evaluation.inputs.repository import Repository

BASELINE = "data/submissions_KIT-frozen_baseline.csv.gz"  # It has the uncorrected 7-day sum of every task.
TRUTH = "data/truth_2022-08-08.csv"
# The study scores no model on a task for which one of these made no nowcast.
MISSING = [f"data/submission_check/fixed/{model}-missing.csv" for model in ("Epiforecasts", "MeanEnsemble", "SZ")]
TASK: Columns = {"location": "text", "forecast_date": "date", "target_end_date": "date"}
ALL_AGES = {"age_group": "00+"}
NAMES = {"location": "territory", "forecast_date": "vintage", "target_end_date": "date"}


def tasks(repository: Repository) -> pd.DataFrame:
    """The states' tasks, with the uncorrected sum in `frozen` and the study's truth in `final`."""

    def read(path: str, columns: Columns, **only: str) -> pd.DataFrame:
        return read_columns(repository.latest(path), path, columns, ALL_AGES | only).rename(columns=NAMES)

    keys = list(NAMES.values())
    baseline = read(BASELINE, {**TASK, "value": "number"}, type="mean").set_index(keys)
    missing = pd.concat(read(path, TASK) for path in MISSING).set_index(keys)
    truth = read(TRUTH, {"location": "text", "date": "date", "truth": "number"})
    found = baseline[~baseline.index.isin(missing.index)].reset_index().merge(truth, on=["territory", "date"])
    found = found[found["territory"] != "DE"].dropna().rename(columns={"value": "frozen", "truth": "final"})
    if found.empty:
        raise DataError(f"no state's task in {BASELINE} has an outcome in {TRUTH}")
    found.insert(len(keys), "horizon", (found["date"] - found["vintage"]).dt.days)
    return found.sort_values(keys, ignore_index=True)
