"""Draws a backtest: past calls and forecasts over what the counts then did, and the growth told beside the real one."""

import math
import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from sitegen.api.plotting.figure import LITERAL, NotebookFigure, date_axis, legend, style_axes
from sitegen.api.plotting.panels import NOTE
from sitegen.basics.wording import printable
from sitegen.model.summary import Category
from sitegen.publish.charts.description import BLACK, BLUE, GREY, RED

FAN = "#00795c"
MARKS: dict[Category, dict[str, Any]] = {  # a likely call is hollow
    Category.GROWING: {"marker": "^", "color": RED},
    Category.LIKELY_GROWING: {"marker": "^", "color": RED, "markerfacecolor": "white"},
    Category.NO_CLEAR_CHANGE: {"marker": "o", "color": GREY, "markersize": 3},
    Category.LIKELY_DECLINING: {"marker": "v", "color": BLUE, "markerfacecolor": "white"},
    Category.DECLINING: {"marker": "v", "color": BLUE},
}
FILLING, REAL = "Still incomplete", "Real growth"
FORECAST, TOLD = "Forecast, 95% interval", "As estimated then, 95% interval"
HEADROOM = 1.6  # a wide interval is cut at this many times the highest value or median, which it would flatten
LEAST_REACH = 10  # percent a week, to each side of 0
USUAL = 0.95  # the quantile of the estimated growth that stands for its highest, since a first estimate can be wild


@dataclass(frozen=True, eq=False)
class Replayed:
    name: str
    rounds: pd.DataFrame  # by date, the category and growth that were shown
    weeks: (
        pd.DataFrame
    )  # by date, the `value` of the week that ends there, whether it is `complete`, and the real growth
    forecasts: pd.DataFrame | None  # with the `date` that each was made from


def draw(territories: list[Replayed], quantity: str, values: str) -> Figure:
    """`values` is what the legend calls the line of the upper panel."""
    across = min(len(territories), 2 if len(territories) <= 4 else 3)
    blocks, width = math.ceil(len(territories) / across), {1: 9.0, 2: 13.0, 3: 16.0}[across]
    figure = NotebookFigure(figsize=(width, 0.7 + 4.8 * blocks), layout="constrained")
    grid = figure.add_gridspec(2 * blocks, across, height_ratios=[3, 2] * blocks)
    for at, territory in enumerate(territories):
        block, column = divmod(at, across)
        upper = figure.add_subplot(grid[2 * block, column], sharex=figure.axes[0] if at else None)
        lower = figure.add_subplot(grid[2 * block + 1, column], sharex=upper)
        upper.xaxis_date()
        _values(upper, territory, values)
        _growth(lower, territory)
        name = textwrap.fill(printable(territory.name), int(9 * width / across), max_lines=2, placeholder="…")
        upper.set_title(name, loc="left", fontsize=12, fontweight="bold", **LITERAL)
        style_axes(upper, lower, "%")
        if column == 0:
            upper.set_ylabel(textwrap.fill(printable(quantity), 32), fontsize=10, **LITERAL)
            lower.set_ylabel("Change per week", fontsize=10)
    date_axis(figure.axes[0], 10 if across == 1 else 8)
    figure.align_ylabels()
    legend(figure, [*map(_term, MARKS), values, FILLING, FORECAST, TOLD, REAL], 5 if across > 1 else 4)
    return figure


def _term(category: Category) -> str:
    return category.label.capitalize() if category == Category.NO_CLEAR_CHANGE else f"Called {category.label}"


def _values(axes: Axes, territory: Replayed, label: str) -> None:
    weeks, rounds, complete = territory.weeks["value"], territory.rounds, territory.weeks["complete"] > 0
    if weeks[complete].notna().any():
        axes.plot(weeks.index, weeks.where(complete), color=BLACK, linewidth=1.2, label=label)
    if (filling := weeks.where(~complete | ~complete.shift(-1, fill_value=True))).notna().any():
        axes.plot(weeks.index, filling, ":", color=NOTE, linewidth=1.2, label=FILLING)
    highest = weeks.max()
    for origin, fan in () if territory.forecasts is None else territory.forecasts.groupby("date"):
        highest = np.fmax(highest, fan["median"].max())
        dates = pd.Timestamp(str(origin)) + pd.to_timedelta(7 * fan["horizon"], unit="D")
        axes.fill_between(dates, fan["lower"], fan["upper"], color=FAN, alpha=0.15, linewidth=0)
        axes.plot(dates, fan["median"], ".-", color=FAN, linewidth=1.1, markersize=3, label=FORECAST)
    heights = weeks.reindex(rounds.index).fillna(0)  # a call whose week has no value stands on the axis
    for category, mark in MARKS.items():
        if (called := rounds["category"] == category.label).any():
            style: dict[str, Any] = {"markersize": 5.5, "clip_on": False, "zorder": 4} | mark
            axes.plot(rounds.index[called], heights[called], linestyle="", label=_term(category), **style)
    axes.set_ylim(0, min(axes.get_ylim()[1], HEADROOM * highest) if highest > 0 else 1)


def _growth(axes: Axes, territory: Replayed) -> None:
    rounds = territory.rounds
    told, lower, upper = (100 * rounds[name] for name in ("growth", "growth_lower", "growth_upper"))
    real = 100 * np.expm1(territory.weeks["real_growth"])
    axes.axhline(0, color=NOTE, linewidth=0.8)
    axes.vlines(rounds.index, lower, upper, color=BLUE, alpha=0.3, linewidth=1.5)
    axes.plot(rounds.index, told, "o", color=BLUE, markersize=3, label=TOLD)
    if real.notna().any():
        axes.plot(real.index, real, ".-", color=BLACK, linewidth=1.2, markersize=1.5, label=REAL)
    else:
        axes.text(0.02, 0.95, "No real growth can be told", transform=axes.transAxes, color=NOTE, fontsize=9, va="top")
    axes.update_datalim([(0, -LEAST_REACH), (0, LEAST_REACH)], updatex=False)
    axes.autoscale_view()
    if (highest := np.fmax(told.abs().quantile(USUAL), real.abs().max())) > 0:
        axes.set_ylim(top=(top := min(axes.get_ylim()[1], max(HEADROOM * highest, LEAST_REACH))))
        axes.set_ylim(bottom=np.fmin(pd.concat([lower, told, real]).min(), 0) - top / 20)
        for date, value in told[told > top].items():
            axes.annotate(f"↑{value:,.0f}%", (date2num(date), top), color=BLUE, fontsize=8, va="top")  # type: ignore[no-untyped-call]
