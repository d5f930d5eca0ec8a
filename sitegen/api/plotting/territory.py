"""The numbers and the words that a plot shows for one territory."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from sitegen.errors import DataError
from sitegen.records.table import EXPECTED, GROWTH, R

Measure = Literal["r", "growth"]

NUMBERS = ("count", *EXPECTED, *R, *GROWTH)
ESTIMATED = ("ok", "provisional")
FAN = (0.025, 0.25, 0.5, 0.75, 0.975)
RECENT = pd.Timedelta(days=14)  # As in latest.csv, an older estimate does not stand for the last date.


@dataclass(frozen=True, eq=False)
class Territory:
    name: str
    rows: pd.DataFrame  # The estimates, indexed by every day or week that is shown.
    fan: pd.DataFrame | None  # The quantiles `FAN` by date. It is empty if this territory has no forecast.

    def verdict(self, measure: Measure) -> str:
        """Describes the last reported date in two lines, with its category and its estimate."""
        recent = self.rows[self.rows.index >= self.rows.index.max() - RECENT].dropna(subset="status")
        if recent.empty:
            return "Not estimated\n"
        reported = recent[recent["status"] != "not_reported"]
        row = (recent if reported.empty else reported).iloc[-1]
        heading = f"{str(row['category']).capitalize()} on {row.name:%Y-%m-%d}"
        notes = ["borrowed"] if str(row.get("basis")) == "borrowed" else []
        if isinstance(flag := row.get("flag"), str) and flag:
            notes.append(f"flagged {flag}")
        if notes:
            heading += f" ({', '.join(notes)})"
        value, lower, upper = row[[measure, f"{measure}_lower", f"{measure}_upper"]]
        if pd.isna(value):
            reason = "" if row["status"] in ESTIMATED else str(row["status"]).replace("_", " ").capitalize()
            return f"{heading}\n{reason}"
        style = ".2f" if measure == "r" else "+.0%"
        estimate = f"R = {value:{style}}" if measure == "r" else f"{value:{style}} a week"
        interval = "" if pd.isna(lower) else f" (95% interval {lower:{style}} to {upper:{style}})"
        return f"{heading}\n{estimate}{interval}".replace(" -", " −").replace("\n-", "\n−")


def rows_of(estimates: pd.DataFrame, weekly: bool, additive: bool, first: pd.Timestamp) -> pd.DataFrame:
    """Gives every day or week a row, so that lines break at gaps, and adds the 7-day `mean` of daily counts."""
    rows = estimates.set_index("date").sort_index().asfreq("7D" if weekly else "D")
    # Some methods give a number whatever the status. The plot follows the status, as the site's maps do.
    rows.loc[~rows["status"].isin(ESTIMATED), [*R, *GROWTH]] = float("nan")
    reported = rows["expected"].where(rows["status"] != "not_reported")
    rows["mean"] = reported.rolling(7, center=True).mean() if additive and not weekly else float("nan")
    return rows[rows.index >= first]


def fan_of(forecast: pd.DataFrame, divisor: int) -> pd.DataFrame:
    """Returns the quantiles `FAN` by date. `divisor` turns a week's total into the unit of the counts."""
    levels = forecast.assign(quantile=forecast["quantile"].round(6))
    fan = levels.pivot(index="date", columns="quantile", values="value").reindex(columns=FAN)
    if fan.isna().any(axis=None):
        raise DataError(f"a plot needs the quantiles {', '.join(map(str, FAN))} of each date of the forecast")
    return fan / divisor
