"""The columns of signals.csv: every line of an atlas's charts that history.csv lacks.

They are taken from the arrays that the charts draw, so they tell no more of a suppressed count than those do.
"""

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.model.kinds import Kind
from sitegen.model.summary import Flag
from sitegen.publish.charts.description import TRUTH
from sitegen.publish.view import ShownSignal, View, two_decimals
from sitegen.records import table
from sitegen.records.table import Column

DIGITS = 3  # of an estimate, which is finer than a chart is drawn
REPORTED_DIGITS = 10  # as in history.csv


def name_of_other(method: str) -> str:
    return "true_r" if method == TRUTH else f"r_{method.replace('-', '_')}"


def names_of_signal(signal: ShownSignal) -> tuple[str, str]:
    return f"signal_{signal.name}", f"weekly_{signal.name}"


def weekly(activity: Floats, kind: Kind) -> Floats:
    """The value of seven days, rounded as the file and the pages of places give it."""
    return activity.round() if kind.is_count else _rough(activity)


def _rough(values: Floats) -> Floats:
    return np.where(np.abs(values) < 10**DIGITS, table.significant(values, DIGITS), values.round())


def columns_of(view: View) -> dict[str, Column]:
    """A signal's weeks keep their own dates. A row with no value is left out."""
    heading, kind = view.heading, view.heading.atlas.kind
    fitted = _rough(view.columns["fitted"])
    found = {"fitted": fitted.round(1) if kind.is_count else fitted, "weekly": weekly(view.columns["activity"], kind)}
    if heading.has_imports:
        found["imported"] = view.columns["imported"]
    own_dates = {}
    for at, signal in enumerate(heading.signals):
        values, weeks = names_of_signal(signal)
        found[values] = table.significant(view.signals[:, at], REPORTED_DIGITS)
        found[weeks], own_dates[weeks] = weekly(view.signal_weeks[at], signal.quantity.kind), signal.dates
    found |= {name_of_other(method): two_decimals(view.others[method]) for method in heading.others}
    if heading.has_suppressed and heading.counted:
        hidden = view.columns["flag"] == Flag.SUPPRESSED
        found |= {end: np.where(hidden, view.columns[end], np.nan) for end in ("least", "most")}

    dates = np.unique(np.concatenate([heading.dates, *own_dates.values()]))
    grid = np.full((len(found), len(view.places), len(dates)), np.nan)
    for layer, (name, line) in zip(grid, found.items(), strict=True):
        layer[:, np.searchsorted(dates, own_dates.get(name, heading.dates))] = line
    row, column = np.nonzero(np.isfinite(grid).any(axis=0))
    ids = np.array([place.id for place in view.places], dtype=object)
    columns = {"territory": ids[row], "date": dates[column], **dict(zip(found, grid[:, row, column], strict=True))}
    if heading.atlas.simulated:
        columns["name"] = np.array([place.given_name for place in view.places], dtype=object)[row]
    return columns
