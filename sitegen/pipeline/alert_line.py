"""The latest alerts, in a line for the terminal."""

import numpy as np

from sitegen.basics.arrays import Indices
from sitegen.basics.wording import some
from sitegen.model.alerts.detection import Alerts, columns_without_past, rounded_usual
from sitegen.model.first_r import columns_filling_in
from sitegen.model.series import Delay
from sitegen.records.dataset import Dataset

MOST_NAMED = 20


def alert_line(alerts: Alerts, dataset: Dataset, delay: Delay) -> str:
    """It is empty if there is none. Dates that are still filling in can raise an alert, but cannot end one."""
    newest_first = alerts.raised[:, ::-1][:, : 1 + columns_filling_in(dataset.series, delay)]
    rows = np.flatnonzero(newest_first.any(axis=1))
    columns = len(dataset.dates) - 1 - newest_first[rows].argmax(axis=1)
    return "; ".join(_on(alerts, dataset, rows[columns == column], column) for column in np.unique(columns)[::-1])


def _on(alerts: Alerts, dataset: Dataset, rows: Indices, column: int) -> str:
    """The largest counts come first."""
    told, against = [], "elsewhere" if column < columns_without_past(dataset.series.step) else "usually"
    for row in sorted(rows, key=lambda row: -alerts.cases[row, column]):
        count = f"{'at least ' * int(alerts.at_least[row, column])}{alerts.cases[row, column]:,.0f}"
        usual = rounded_usual(alerts.usual[row])[column]
        usually = f"{against} about {usual:,.0f}" if usual else f"{against} fewer than 1"
        told.append(f"{dataset.ids[row]!r} ({count} in {alerts.days[row, column]:.0f} days, {usually})")
    return f"alert on {dataset.dates[column]}: {some(told, MOST_NAMED)}"
