"""Draws a territory's two panels, in the colours of the site's charts. Every labelled artist enters the legend."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from sitegen.api.plotting.territory import Measure, Territory
from sitegen.basics.arrays import Flags
from sitegen.records.table import EXPECTED

REPORTED, MEAN, NOWCAST, NOWCAST_INTERVAL = "#aab2bd", "#39424e", "#f0b454", "#7a4a00"
FORECAST = "#5e3c8f"
ESTIMATE, INTERVAL, PROVISIONAL, NOTE = "#1d4f8c", "#b5cfea", "#e0ebf7", "#5b6470"
MOST_BARS = 200  # Beyond this number, the gaps between bars are too thin to print evenly.
HEADROOM = 2.5  # The 95% interval of a forecast may raise the axis to this multiple of the highest count.
OVERHANG = 0.5  # Past intervals may extend the axis of R or growth this far beyond the estimates.
DAY = pd.Timedelta(days=1)


def draw_counts(axes: Axes, territory: Territory, weekly: bool, bars: bool) -> None:
    rows, fan = territory.rows, territory.fan
    step = 7 * DAY if weekly else DAY
    if bars:
        _bars(axes, rows["count"] * 0, rows["count"], step, REPORTED, "Reported")
    else:
        axes.plot(rows.index, rows["count"], "o", color=NOTE, markersize=2.5, label="Reported")
    _nowcast(axes, rows, step, bars)
    if rows["mean"].notna().any():
        axes.plot(rows.index, rows["mean"], color=MEAN, linewidth=1.2, label="7-day mean")
    top = np.fmax.reduce(rows[["count", "expected_upper"]].to_numpy(), axis=None, initial=0)
    if fan is not None and fan.empty:
        _note(axes, "No forecast", 0.98, 0.95, "right")
    elif fan is not None:
        _fan(axes, fan, rows, weekly)
        top = max(top, fan[0.75].max(), min(fan[0.975].max(), HEADROOM * top))
    top = 1.05 * top or 1
    # A negative count is a correction. It is shown, but a large one does not set the scale.
    axes.set_ylim(max(np.fmin.reduce(rows["count"].to_numpy(), initial=0), -0.1 * top), top)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))


def draw_trend(axes: Axes, territory: Territory, measure: Measure) -> None:
    """Draws R or the change per week. The provisional part is dashed, and its interval is paler."""
    rows = territory.rows
    dates = rows.index.to_numpy()
    value, lower, upper = (rows[measure + end].to_numpy() for end in ("", "_lower", "_upper"))
    known = np.isfinite(value)
    provisional = known & (rows["status"] == "provisional").to_numpy()
    settled = known & ~provisional
    for part, line, band, label, band_label in (
        (settled, "-", INTERVAL, "R" if measure == "r" else "Change per week", "95% interval"),
        (known & (provisional | _beside(provisional)), (0, (2, 1.2)), PROVISIONAL, "Provisional", None),
    ):
        if not part.any():
            continue
        axes.plot(dates, np.where(part, value, np.nan), linestyle=line, color=ESTIMATE, linewidth=1.5, label=label)
        if np.isfinite(lower[part]).any():
            axes.fill_between(dates, lower, upper, where=part.tolist(), color=band, linewidth=0, label=band_label)
    # A line through a single date would be invisible.
    if (alone := known & ~_beside(known)).any():
        axes.vlines(dates[alone], lower[alone], upper[alone], color=INTERVAL, linewidth=3, zorder=1)
        axes.plot(dates[alone], value[alone], "o", color=ESTIMATE, markersize=2.5)
    if not known.any():
        _note(axes, "No estimate", 0.5, 0.75, "center")
    axes.axhline(1 if measure == "r" else 0, color=NOTE, linewidth=0.8, zorder=1.5)
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    if measure == "growth":
        axes.yaxis.set_major_formatter(PercentFormatter(1))


def trend_limits(territories: list[Territory], measure: Measure) -> tuple[float, float]:
    """Returns one scale for all territories. It holds every estimate and last interval, but may cut wide older ones."""
    steady = 1 if measure == "r" else 0
    shown = [steady - 0.1, steady + 0.1]
    for territory in territories:
        if not (rows := territory.rows.dropna(subset=measure)).empty:
            value, lower, upper = (rows[measure + end] for end in ("", "_lower", "_upper"))
            shown += [value.min(), value.max(), lower.iloc[-1], upper.iloc[-1]]
            shown += [max(lower.min(), value.min() - OVERHANG), min(upper.max(), value.max() + OVERHANG)]
    low, high = float(np.nanmin(shown)), float(np.nanmax(shown))
    margin = 0.05 * (high - low)
    return max(low - margin, steady - 1), high + margin


def _bars(axes: Axes, bottom: pd.Series, top: pd.Series, step: pd.Timedelta, colour: str, label: str) -> None:
    if len(top) > MOST_BARS:
        edges = np.column_stack([top.index - step / 2, top.index + step / 2]).ravel()
        low, high = (np.repeat(values.to_numpy(), 2) for values in (bottom, top))
        axes.fill_between(edges, low, high, color=colour, linewidth=0, label=label)
    elif not (height := (top - bottom).dropna()).empty:
        axes.bar(height.index, height, 0.8 * step / DAY, bottom[height.index], color=colour, linewidth=0, label=label)


def _nowcast(axes: Axes, rows: pd.DataFrame, step: pd.Timedelta, bars: bool) -> None:
    """Draws the expected count and its interval on the dates that are still being reported."""
    open_dates = rows["expected"].notna() & rows[list(EXPECTED)].ne(rows["count"], axis=0).any(axis=1)
    if not open_dates.any():
        return
    recent, label = rows[open_dates], "Nowcast, 95% interval"
    if bars:
        _bars(axes, rows["count"].where(open_dates), rows["expected"].where(open_dates), step, NOWCAST, label)
    else:
        axes.plot(recent.index, recent["expected"], "o", color=NOWCAST, markersize=3, label=label)
    axes.vlines(recent.index, recent["expected_lower"], recent["expected_upper"], color=NOWCAST_INTERVAL, linewidth=0.8)


def _fan(axes: Axes, fan: pd.DataFrame, rows: pd.DataFrame, weekly: bool) -> None:
    if not weekly:
        # A forecast says nothing about single days, so each week is drawn flat over its seven days.
        edges = np.column_stack([fan.index - 6.5 * DAY, fan.index + 0.5 * DAY]).ravel()
        fan = fan.loc[fan.index.repeat(2)].set_axis(edges)
    elif pd.notna(last := rows["expected"].get(origin := fan.index[0] - 7 * DAY)):
        fan = pd.concat([pd.DataFrame(last, [origin], fan.columns), fan])
    axes.plot(fan.index, fan[0.5], color=FORECAST, linewidth=1.5, label="Forecast median")
    # The bands are translucent, so that the counts show through a forecast that was made on an earlier date.
    for lower, upper, opacity in ((0.25, 0.75, 0.33), (0.025, 0.975, 0.16)):
        label = f"Forecast {upper - lower:.0%} interval"
        axes.fill_between(fan.index, fan[lower], fan[upper], color=FORECAST, alpha=opacity, linewidth=0, label=label)


def _beside(dates: Flags) -> Flags:
    """Marks the dates just before and just after those that are marked."""
    padded = np.pad(dates, 1)
    return padded[:-2] | padded[2:]


def _note(axes: Axes, text: str, x: float, y: float, align: str) -> None:
    axes.text(x, y, text, transform=axes.transAxes, color=NOTE, fontsize=9, ha=align, va="top")
