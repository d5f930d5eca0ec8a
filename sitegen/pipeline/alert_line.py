"""The alerts of the last date, in a line for the terminal."""

import numpy as np

from sitegen.basics.wording import some
from sitegen.model.alerts.detection import Alerts, rounded_usual
from sitegen.records.dataset import Dataset

MOST_NAMED = 20


def alert_line(alerts: Alerts, dataset: Dataset) -> str:
    """It is empty if there is none. The largest counts come first."""
    told = []
    for row in sorted(np.flatnonzero(alerts.raised[:, -1]), key=lambda row: -alerts.cases[row, -1]):
        count = f"{'at least ' * int(alerts.at_least[row, -1])}{alerts.cases[row, -1]:,.0f}"
        usual = rounded_usual(alerts.usual[row])[-1]
        usually = f"usually about {usual:,.0f}" if usual else "usually fewer than 1"
        told.append(f"{dataset.ids[row]!r} ({count} in {alerts.days[row, -1]:.0f} days, {usually})")
    return f"alert on {dataset.dates[-1]}: {some(told, MOST_NAMED)}" if told else ""
