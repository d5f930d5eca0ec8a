"""Draws a panel of a chart with matplotlib. Every labelled artist enters the legend."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sitegen.api.plotting.territory import DAY, Territory
from sitegen.publish.charts.fitting import Drawing, Stroke

NOTE = "#5b6470"
POINTS = 0.75  # to a pixel
DOT = 3.5  # pixels
MOST_BARS = 200  # Beyond this number, the gaps between bars are too thin to print evenly.


def draw_panel(axes: Axes, drawing: Drawing, territory: Territory) -> None:
    for stroke in drawing.strokes:
        _draw(axes, stroke, territory.dates_of(stroke.mark.series), territory.step)
    axes.axhline(drawing.panel.reference, color=NOTE, linewidth=0.8)


def _draw(axes: Axes, stroke: Stroke, dates: pd.Index, step: pd.Timedelta) -> None:
    mark, values = stroke.mark, stroke.values
    start = np.zeros(len(values)) if stroke.start is None else stroke.start
    style: dict[str, Any] = {"color": mark.colour, "alpha": mark.opacity, "zorder": 2 + mark.layer / 10}
    named: dict[str, Any] = style | {"label": stroke.term}
    width = POINTS * mark.width
    known = np.pad(np.isfinite(values), 1)
    at, alone = known[1:-1], known[1:-1] & ~known[:-2] & ~known[2:]  # A line through one date would be invisible.
    edges = np.column_stack([dates - step / 2, dates + step / 2]).ravel()
    match mark.shape:
        case "line":
            dashes = (0, tuple(length / mark.width for length in mark.dashes)) if mark.dashes else "-"
            axes.plot(dates, values, linestyle=dashes, dash_capstyle="round", linewidth=width, **named)
            axes.plot(dates[alone], values[alone], "o", markersize=POINTS * DOT, **style)
        case "band":
            axes.fill_between(dates, start, values, linewidth=0, **named)
            axes.vlines(dates[alone], start[alone], values[alone], linewidth=POINTS * DOT, **style)
        case "dots":
            axes.plot(dates, values, "o", markersize=width or POINTS * DOT, **named)
        case "whiskers":
            axes.vlines(dates[at], start[at], values[at], linewidth=width, **named)
        case "rule":
            axes.vlines(dates[at] - step / 2, 0, 1, transform=axes.get_xaxis_transform(), linewidth=width, **named)
        case "shade":
            axes.fill_between(edges, 0, values.repeat(2), transform=axes.get_xaxis_transform(), linewidth=0, **named)
        case "bars" if len(values) > MOST_BARS:
            axes.fill_between(edges, start.repeat(2), values.repeat(2), linewidth=0, **named)
        case "bars":
            axes.bar(dates[at], (values - start)[at], 0.8 * step / DAY, start[at], linewidth=0, **named)
