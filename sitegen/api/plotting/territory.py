"""The numbers and the words that a plot shows for one territory."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from sitegen.api.ranges import ENDS
from sitegen.errors import DataError
from sitegen.publish.charts.subject import FAN, Subject, marked, ranges, reported, trend, with_events
from sitegen.records.table import EXPECTED, GROWTH, R

Measure = Literal["r", "growth"]

NUMBERS = ("count", *EXPECTED, *R, *GROWTH)
ESTIMATED = ("ok", "provisional")
DAY = pd.Timedelta(days=1)
RECENT = pd.Timedelta(days=14)  # As in latest.csv, an older estimate does not stand for the last date.


@dataclass(frozen=True, eq=False)
class Territory:
    name: str
    rows: pd.DataFrame  # The estimates, indexed by every day or week that is shown.
    fan: pd.DataFrame | None  # The corners of the quantiles `FAN`. It is empty if this territory has no forecast.
    step: pd.Timedelta
    turns: Mapping[str, str]  # why its forecast "falls" or "rises", if it does
    events: Mapping[str, pd.Timestamp]  # by label, in order of date

    def dates_of(self, series: str) -> pd.Index:
        return self.fan.index if self.fan is not None and series in self.fan else self.rows.index

    def subject(self, title: str, measure: Measure, sampled: bool) -> Subject:
        rows, growth = self.rows, measure == "growth"
        estimate, lower, upper = (
            (100 if growth else 1) * rows[name].to_numpy(float) for name in (GROWTH if growth else R)
        )
        last = np.flatnonzero(np.isfinite(estimate))[-1:]
        series = {
            **reported(rows["count"].to_numpy(float), sampled),
            **trend(estimate, lower, upper, provisional=(rows["status"] == "provisional").to_numpy(bool)),
            **{name: rows[name].to_numpy(float) for name in (*EXPECTED, "curve")},
            **({} if self.fan is None else {name: self.fan[name].to_numpy(float) for name in FAN.values()}),
            **ranges((rows["flag"] == "suppressed").to_numpy(bool), *rows[list(ENDS)].to_numpy(float).T),
            "last interval": np.append(lower[last], upper[last]),
            "not estimated": marked(rows["status"].notna().to_numpy() & np.isnan(estimate)),
        }
        labels = {"curve": "7-day mean"} | ({"settled": "Change per week"} if growth else {})
        shown = {label: date for label, date in self.events.items() if len(rows) and date > rows.index[0] - self.step}
        # matplotlib leaves a label that starts with an underscore out of the legend.
        events = [(int(rows.index.searchsorted(date)), re.sub("^_", " _", label)) for label, date in shown.items()]
        return with_events(
            Subject(title, series, {"growth": growth, "sampled": sampled}, labels), events, "Earlier events"
        )

    def against_the_call(self) -> str:
        """Says why the forecast goes against the last category, if it does."""
        called = self.rows["category"].dropna().astype(str)
        way = {"growing": "falls", "declining": "rises"}.get(called.iloc[-1].split()[-1], "") if len(called) else ""
        return f"The forecast {way}: {self.turns[way]}" if way in self.turns else ""

    def verdict(self, measure: Measure) -> str:
        """Describes the last reported date in two lines, with its category and its estimate."""
        recent = self.rows[self.rows.index >= self.rows.index.max() - RECENT].dropna(subset="status")
        if recent.empty:
            return "Not estimated\n"
        reporting = recent[recent["status"] != "not_reported"]
        row = (recent if reporting.empty else reporting).iloc[-1]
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
    """Gives every day or week a row, so that lines break at gaps. The `curve` is the 7-day mean of daily counts."""
    rows = estimates.set_index("date").sort_index().asfreq("7D" if weekly else "D")
    # Some methods give a number whatever the status. The plot follows the status, as the site's maps do.
    rows.loc[~rows["status"].isin(ESTIMATED), [*R, *GROWTH]] = float("nan")
    expected = rows["expected"].where(rows["status"] != "not_reported")
    rows["curve"] = expected.rolling(7, center=True).mean() if additive and not weekly else float("nan")
    return rows[rows.index >= first]


def fan_of(forecast: pd.DataFrame, rows: pd.DataFrame, weekly: bool, additive: bool) -> pd.DataFrame:
    """Returns the corners of the quantiles `FAN` by date, in the unit of the `rows`."""
    levels = forecast.assign(quantile=forecast["quantile"].round(6))
    fan = levels.pivot(index="date", columns="quantile", values="value").reindex(columns=list(FAN))
    if fan.isna().any(axis=None):
        raise DataError(f"a plot needs the quantiles {', '.join(map(str, FAN))} of each date of the forecast")
    fan = fan.rename(columns=FAN)
    if fan.empty:
        return fan
    if not weekly:
        # A forecast says nothing about single days, so each week is drawn flat over its seven days.
        edges = np.column_stack([fan.index - 6.5 * DAY, fan.index + 0.5 * DAY]).ravel()
        return fan.loc[fan.index.repeat(2)].set_axis(edges) / (7 if additive else 1)
    if pd.notna(last := rows["expected"].get(origin := fan.index[0] - 7 * DAY)):
        return pd.concat([pd.DataFrame(last, [origin], fan.columns), fan])
    return fan
