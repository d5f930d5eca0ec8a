"""Errors and coverage, in a form that adds up over trials."""

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Floats

Record = dict[str, str | float]  # A record has the labels of a trial and its sums.


def carried_forward(values: Floats) -> Floats:
    """Fills a missing estimate with the last one, or else with 1, so that a method gains nothing by giving none."""
    return pd.DataFrame(values).ffill(axis=1).fillna(1.0).to_numpy()


def score(
    truth: Floats, r: Floats, lower: Floats | None = None, upper: Floats | None = None, cap: float = np.inf
) -> dict[str, float]:
    """Sums over the places where `truth` is known."""
    known = np.isfinite(truth)
    sums = {"points": float(known.sum()), "error": float(np.minimum(np.abs(r - truth), cap)[known].sum())}
    if lower is not None and upper is not None:
        sums["intervals"] = float((known & np.isfinite(lower)).sum())
        sums["covered"] = float(((lower <= truth) & (truth <= upper)).sum())
        sums["width"] = float(np.median((upper - lower)[known & np.isfinite(lower)])) if sums["intervals"] else np.nan
    return sums


def means(records: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """The mean error and the coverage of each group, and the median over its trials of the median width."""
    groups = records.groupby(by, sort=False)
    sums = groups.sum(numeric_only=True)
    shares = {"error": sums["error"] / sums["points"], "coverage": sums["covered"] / sums["intervals"]}
    return pd.DataFrame(shares | {"width": groups["width"].median()})
