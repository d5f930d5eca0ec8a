"""The small chart on a place's page: its numbers in summary.json, its latest value, and its coordinates."""

import datetime as dt
import math
from collections.abc import Callable
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.model.levels import edges
from sitegen.publish.charts.svg import polyline
from sitegen.publish.downloads import lines
from sitegen.publish.languages.language import _, date_as, opening
from sitegen.publish.maps import scales
from sitegen.publish.quantities import Quantity
from sitegen.publish.view import View
from sitegen.records.table import Column

WEEKS, WEEK_WIDTH, HEIGHT = 53, 6, 100
WIDTH = WEEK_WIDTH * (WEEKS - 1)

Glance = dict[str, Any]  # an earlier release wrote it with no `value`, `date` or `note`


def of_place(view: View, row: int) -> Glance | None:
    heading, activity = view.heading, view.columns["activity"][row]
    judged = (view.columns[name][row] for name in ("level", "quiet", "width"))
    return glance(heading.quantity, activity, tuple(judged), heading.last_date, lambda column: _note(view, row, column))


def _note(view: View, row: int, column: int) -> str:
    """Says how the value of the week to `column` differs from what was reported."""
    heading, week = view.heading, slice(max(column + 1 - 7 // view.heading.step, 0), column + 1)
    count, expected = (view.columns[name][row, week] for name in ("count", "expected"))
    kind = heading.atlas.kind
    reported = np.nansum(count) / (1 if kind.adds_up else max(np.isfinite(count).sum(), 1))
    shown, reported = lines.weekly(np.array([view.columns["activity"][row, column], reported]), kind)
    if shown == reported:
        return "" if heading.has_weekly_totals else _("estimated")
    if np.array_equal(count, expected, equal_nan=True):
        return _("estimated")
    return _("estimated; %(value)s reported so far", value=heading.quantity.exactly(reported))


def glance(
    quantity: Quantity, activity: Floats, judged: tuple[Column, ...], last: dt.date, note: Callable[[int], str]
) -> Glance | None:
    """The last year, in whole percent of the chart's height. Its weeks are counted from the latest that has a value.

    The bands are those of that week. `judged` has each date's `level`, `quiet` and `width`, as in `Levels`.
    """
    known, week = np.flatnonzero(np.isfinite(activity)), 7 // quantity.step
    if not len(known) or (blank := len(activity) - 1 - int(known[-1])) >= WEEKS * week:
        return None
    level, quiet, width = (each[known[-1]] for each in judged)
    weeks, bands = activity[-1 - blank % week :: -week][:WEEKS][::-1], edges(quiet, width)
    bands = bands[np.isfinite(bands)]
    room = bands[-1:] + (bands[-1:] - bands[-2:-1]) / 2  # so that the highest band shows
    top = quantity.rounded(float(np.nanmax([*weeks, *room])) or 1 / quantity.factor, math.ceil)
    end = last - dt.timedelta(blank % week * quantity.step)
    averaged = _("7-day average") if week > 1 and not quantity.kind.adds_up else ""
    return {
        "title": quantity.weekly_title,
        "top": quantity.amount(top),
        "first": str(end - dt.timedelta(weeks=len(weeks) - 1)),
        "last": str(end),
        "heights": [None if math.isnan(value) else round(HEIGHT * value / top) for value in weeks.tolist()],
        "bands": _clear_of(round(HEIGHT * activity[known[-1]] / top), level, (HEIGHT * bands / top).round()),
        "value": quantity.with_unit(quantity.exactly(lines.weekly(activity[known[-1:]], quantity.kind)[0])),
        "date": str(last - dt.timedelta(blank * quantity.step)),
        "note": ", ".join(filter(None, (averaged, note(int(known[-1]))))),
    }


def _clear_of(point: int, level: int, bands: Floats) -> list[int]:
    """Rounding often puts the last point on an edge. That edge then moves one step, to the side that the level says."""
    below = np.arange(len(bands)) < level
    return [int(edge) for edge in np.where(below, np.minimum(bands, point - 1), np.maximum(bands, point + 1))]


def caption(glance: Glance, measure: str) -> str:
    """The words that follow the value."""
    if "value" not in glance:
        return str(glance["title"])
    date = date_as(dt.date.fromisoformat(glance["date"]), "yMMMd")
    text = f"{opening(measure)}, {_('week to %(date)s', date=date)}"
    return _("%(text)s (%(aside)s)", text=text, aside=glance["note"]) if glance["note"] else text


def drawn(glance: Glance) -> dict[str, Any]:
    """The chart's coordinates."""
    heights, steps = glance["heights"], [0, *glance["bands"], HEIGHT]
    points = [(round(WIDTH * at / max(len(heights) - 1, 1)), height) for at, height in enumerate(heights)]
    runs = [list(run) for blank, run in groupby(points, lambda point: point[1] is None) if not blank]
    bands = zip(pairwise(steps), scales.LEVEL.colours, strict=True) if glance["bands"] else ()
    return {
        "width": WIDTH,
        "height": HEIGHT,
        "line": "".join(polyline([(x, HEIGHT - height) for x, height in run]) for run in runs),
        "end": f"M{runs[-1][-1][0]} {HEIGHT - runs[-1][-1][1]}h0",
        "bands": [(HEIGHT - top, max(top - bottom, 0), colour) for (bottom, top), colour in bands],
    }
