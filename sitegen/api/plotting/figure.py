"""Lays out the panels, titles and legend of a plot, without pyplot and without changing matplotlib's settings."""

import io
import math
import textwrap
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from sitegen.api.plotting.panels import NOTE, draw_panel
from sitegen.api.plotting.territory import DAY, Measure, Territory
from sitegen.basics.wording import printable
from sitegen.publish.charts.description import IN_PRINT
from sitegen.publish.charts.fitting import drawings

# Without these, matplotlib would read a user's text between dollar signs as mathematics.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
MARGIN = 0.05  # of the span of an axis


class NotebookFigure(Figure):
    """A notebook shows this figure even if pyplot has never been used there."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def draw(territories: list[Territory], quantity: str, measure: Measure, *, sampled: bool) -> Figure:
    blocks = math.ceil(len(territories) / 3)
    across = math.ceil(len(territories) / blocks)
    width = {1: 8.0, 2: 9.5, 3: 11.0}[across]
    figure = NotebookFigure(figsize=(width, 0.6 + 4.6 * blocks), layout="constrained")
    grid = figure.add_gridspec(2 * blocks, across, height_ratios=[3, 2] * blocks)
    drawn = [list(drawings(IN_PRINT, each.subject(quantity, measure, sampled))) for each in territories]
    ends = [end for _, trend in drawn for end in trend.limits]
    margin = MARGIN * (max(ends) - min(ends))
    for at, (territory, (values, trend)) in enumerate(zip(territories, drawn, strict=True)):
        block, column = divmod(at, across)
        upper = figure.add_subplot(grid[2 * block, column], sharex=figure.axes[0] if at else None)
        lower = figure.add_subplot(grid[2 * block + 1, column], sharex=upper)
        upper.xaxis_date()
        draw_panel(upper, values, territory)
        draw_panel(lower, trend, territory)
        upper.set_ylim(values.limits[0], (1 + MARGIN) * values.limits[1])
        lower.set_ylim(min(ends) - margin, max(ends) + margin)
        _notes(upper, lower, territory, measure)
        _title(upper, territory, measure, letters=int(9 * width / across))
        style_axes(upper, lower, trend.panel.unit)
        if column == 0:
            upper.set_ylabel(textwrap.fill(printable(values.title), 32), fontsize=10, **LITERAL)
            lower.set_ylabel(trend.panel.term, fontsize=10)
    _shared_dates(figure.axes[0], territories, most_ticks=10 if across == 1 else 7)
    figure.align_ylabels()
    legend(figure, [stroke.term for row in zip(*drawn, strict=True) for each in row for stroke in each.strokes])
    return figure


def _title(axes: Axes, territory: Territory, measure: Measure, letters: int) -> None:
    name = textwrap.fill(printable(territory.name), letters, max_lines=2, placeholder="…")
    axes.set_title(name, loc="left", fontsize=12, fontweight="bold", pad=33, **LITERAL)
    verdict = printable(territory.verdict(measure))
    placing: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points", "va": "bottom"}
    axes.annotate(verdict, (0, 1), (0, 5), fontsize=9, color=NOTE, **placing, **LITERAL)


def _notes(upper: Axes, lower: Axes, territory: Territory, measure: Measure) -> None:
    style: dict[str, Any] = {"color": NOTE, "fontsize": 9, "va": "top"}
    if territory.fan is not None and territory.fan.empty:
        upper.text(0.98, 0.95, "No forecast", transform=upper.transAxes, ha="right", **style)
    elif note := territory.against_the_call():
        upper.text(0.02, 0.97, note, transform=upper.transAxes, **style, **LITERAL)
    if territory.rows[measure].isna().all():
        lower.text(0.5, 0.75, "No estimate", transform=lower.transAxes, ha="center", **style)


def style_axes(upper: Axes, lower: Axes, unit_below: str) -> None:
    for axes, unit in ((upper, ""), (lower, unit_below)):
        axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}" + unit))
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_axisbelow(True)
        axes.grid(axis="y", color="#e8eaed", linewidth=0.6)
        axes.tick_params(labelsize=9)
        axes.xaxis.get_offset_text().set_fontsize(9)
    upper.tick_params(labelbottom=False)
    upper.xaxis.get_offset_text().set_visible(False)


def _shared_dates(axes: Axes, territories: list[Territory], most_ticks: int) -> None:
    """Sets the axis that all panels share."""
    tables = [table for each in territories for table in (each.rows, each.fan) if table is not None and len(table)]
    if tables:
        first, last = min(table.index[0] for table in tables), max(table.index[-1] for table in tables)
        margin = max(pd.Timedelta(days=5 if territories[0].step > DAY else 2), (last - first) / 60)
        axes.set_xlim(first - margin, last + margin)
    date_axis(axes, most_ticks)


def date_axis(axes: Axes, most_ticks: int) -> None:
    locator = AutoDateLocator(minticks=3, maxticks=most_ticks)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    year_only = ["", "%Y", "%Y", "", "", ""]
    formatter = ConciseDateFormatter(locator, offset_formats=year_only)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(formatter)


def legend(figure: Figure, terms: list[str], columns: int = 4) -> None:
    """Draws one legend for all panels."""
    handles = {
        label: handle for axes in figure.axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    labels = [term for term in dict.fromkeys(terms) if term in handles]
    key = figure.legend(
        [handles[label] for label in labels],
        labels,
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=9,
    )
    for text in key.get_texts():
        text.set(**LITERAL)
