"""Still line charts, as the coordinates that templates/chart.svg draws."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.series import Break, Status
from sitegen.model.summary import Flag
from sitegen.publish.languages.language import _, date_as, number, percent
from sitegen.publish.maps import scales
from sitegen.publish.quantities import Quantity, typical
from sitegen.publish.view import Heading, View, too_early
from sitegen.records.table import EXPECTED, GROWTH

WIDTH, HEIGHT = 1000, 200  # of a panel
MOST_STEPS = 5  # the most intervals on a panel's axis, before its ends are rounded outwards
HIGHEST_R = 4  # larger values run off the panel rather than flatten the rest, unless they last
BRIEF = 0.1  # the fraction of the dates on which a bound may run off the panel
REACH = 0.25  # R's axis stretches by at most this fraction of its span to follow such a bound
LEAST_R_SPAN = 0.1  # on each side of 1, so that a steady R looks steady
LEAST_OUTLIER = 0.01  # an outlier below this fraction of its count, or below one case, is only rounding
LEAST_OUTLIER_PANEL = 0.1  # the outliers get a panel if one exceeds this fraction of the largest count
AVERAGED_DAYS, AVERAGED_WEEKS = 7, 3  # 7 cancels day-of-week effects; 3 is the shortest centred window
LARGEST_TICK = 1e8  # larger labels do not fit the margin, and are written with an exponent
SPIKE = 4  # times the top of the curve; a sample above that is drawn on the panel's edge
HEADROOM = 1.5  # times the largest count: the range of an expected count runs off the panel past that


@dataclass(frozen=True)
class Line:
    label: str  # empty to stay out of the key
    colour: str
    values: Floats
    upper: Floats | None = None  # makes it a band
    width: float = 0  # makes the band a row of upright bars, none of which is thinned away
    dots: bool = False  # draws each value alone


@dataclass(frozen=True)
class Panel:
    title: str
    ticks: list[tuple[int, str]]
    rule: int  # the height of the reference line
    paths: list[tuple[Line, str]]


def r_limits(r: Floats, *bounds: Floats) -> tuple[float, float]:
    """The ends of an axis that holds 1, R, and all but brief spikes of its bounds. static/chart-axes.js agrees."""

    def at(values: Floats, share: float) -> float:
        return float(values[int(share * (len(values) - 1) + 0.5)]) if len(values) else 1

    every = [np.sort(values[np.isfinite(values)]) for values in (r, *bounds)]
    line = every[0]
    ceiling = max(HIGHEST_R, at(line, 1 - BRIEF))
    low = min(1 - LEAST_R_SPAN, at(line, 0), *(at(values, BRIEF) for values in every))
    high = min(ceiling, max(1 + LEAST_R_SPAN, at(line, 1), *(at(values, 1 - BRIEF) for values in every)))
    reach = REACH * (high - low)
    return (
        max(low - reach, min(low, *(at(values, 0) for values in every))),
        min(high + reach, ceiling, max(high, *(at(values, 1) for values in every))),
    )


def panel(
    title: str,
    lines: list[Line],
    columns: Indices,
    reference: float = 0,
    highest: float = math.inf,
    limits: tuple[float, float] | None = None,
    least: float = 1,
) -> Panel:
    """Without `limits`, the axis holds 0, `least`, and every value up to `highest`."""
    everything = np.concatenate(
        [[0, 1.5 * reference or least], *(line.values if line.upper is None else line.upper for line in lines)]
    )
    everything = everything[np.isfinite(everything)]
    low, high = limits or (everything.min(), min(everything.max(), highest))
    power = 10 ** math.floor(math.log10((high - low) / MOST_STEPS))
    spacing = next(power * factor for factor in (1, 2, 5, 10) if (high - low) / (power * factor) <= MOST_STEPS)
    low, high = spacing * math.floor(low / spacing), spacing * math.ceil(high / spacing)

    def y(values: Floats) -> Floats:
        return np.rint(np.minimum(np.maximum(HEIGHT * (high - values) / (high - low), -20), HEIGHT + 20))

    def x(at: Indices) -> Floats:
        return (WIDTH * at / max(columns[-1], 1)).round()

    def drawn(line: Line) -> str:
        if line.dots:
            at = np.flatnonzero(np.isfinite(line.values))
            return "".join(map("M{:.0f} {:.0f}h0".format, x(at), y(line.values[at]).clip(0)))
        if line.upper is None:
            return path(x(columns), y(line.values[columns]))
        if not line.width:
            return path(x(columns), y(line.values[columns]), y(line.upper[columns]))
        at = np.flatnonzero(line.upper > line.values)
        return "".join(map("M{:.0f} {:.0f}V{:.0f}".format, x(at), y(line.values[at]), y(line.upper[at])))

    ticks = np.arange(low, high + spacing / 2, spacing)
    return Panel(
        title,
        [
            (
                int(at),
                f"{value:.2g}" if high > LARGEST_TICK else number(value, max(-math.floor(math.log10(spacing)), 0)),
            )
            for at, value in zip(y(ticks), ticks, strict=True)
        ],
        int(y(np.array(reference))),
        [(line, drawn(line)) for line in lines],
    )


def path(x: Floats, y: Floats, back: Floats | None = None) -> str:
    """SVG path data in whole steps, broken where y is NaN. With `back`, closed areas between the two."""
    known = np.zeros(len(y) + 2, dtype=bool)
    known[1:-1] = np.isfinite(y)
    line, runs = np.column_stack([x, y]), []
    returning = None if back is None else np.column_stack([x, back])
    for start, stop in np.flatnonzero(known[1:] != known[:-1]).reshape(-1, 2).tolist():
        points = line[start:stop] if returning is None else np.vstack([line[start:stop], returning[start:stop][::-1]])
        (left, top), steps = points[0].astype(int).tolist(), (points[1:] - points[:-1]).astype(int).ravel().tolist()
        runs.append(f"M{left} {top}l" + (("%d " * len(steps) % tuple(steps)).rstrip() or "0 0"))
    return "".join(runs).replace(" -", "-")


def thinned(count: int, most: int) -> Indices:
    return np.arange(count - 1, -1, -math.ceil(count / most))[::-1]


def date_ticks(heading: Heading) -> list[tuple[int, str]]:
    last = len(heading.dates) - 1
    columns = sorted({round(share * last) for share in (0, 0.25, 0.5, 0.75, 1)})
    return [(round(WIDTH * column / max(last, 1)), date_as(heading.date(column), "yMMMd")) for column in columns]


def open_columns(view: View, row: int) -> Indices:
    """Returns the columns in which a territory's count is not taken as final."""
    count, lower, upper = (view.columns[name][row] for name in ("count", "expected_lower", "expected_upper"))
    return np.flatnonzero(np.isfinite(count) & ((lower != count) | (upper != count)))


def is_fitted(heading: Heading) -> bool:
    return heading.atlas.method.models_reporting


def curve_label(heading: Heading) -> str:
    if is_fitted(heading):
        return _("fitted curve")
    return _("3-week average") if heading.step > 1 else _("7-day average")


def outliers(view: View, row: int) -> Floats:
    """Returns a territory's outliers, with 0 where there is none or it is only rounding."""
    outlier, count, status = (view.columns[name][row] for name in ("outlier", "count", "status"))
    kind = view.heading.atlas.kind  # a spike among samples shows in their own panel
    real = (status != Status.NOT_REPORTED) & (
        np.abs(outlier) >= np.maximum(LEAST_OUTLIER * np.abs(count), kind.is_count)
    )
    return np.where(real & (not kind.is_sample), outlier, 0)


def curve(view: View, row: int) -> Floats:
    """Returns the fitted curve, or a centred moving average of the expected counts if the method fits none."""
    if is_fitted(view.heading):
        return view.columns["fitted"][row]
    window = AVERAGED_WEEKS if view.heading.step > 1 else AVERAGED_DAYS
    reported = np.where(view.columns["status"][row] == Status.NOT_REPORTED, np.nan, view.columns["expected"][row])
    padded = np.pad(reported, window // 2, constant_values=np.nan)
    return np.asarray(np.maximum(np.convolve(padded, np.ones(window) / window, "valid"), 0))


def is_sum(view: View, row: int) -> bool:
    """Whether the row is the atlas's `sum`, whose expected counts also fill in for parts that did not report."""
    total = view.heading.atlas.sum
    return total is not None and total.id == view.places[row].id


def break_label(kind: Break) -> str:
    return _("counting changed") if kind == Break.STATED else _("counting seems to have changed")


def _breaks(view: View, row: int) -> list[Line]:
    """A thin rule over the whole height of a panel, at each break."""
    columns, breaks = np.arange(len(view.heading.dates)), view.places[row].breaks
    dates = {kind: np.isin(columns, [column for column, each in breaks if each == kind]) for _column, kind in breaks}
    return [replace(_shade(break_label(kind), "#5b2a86", flags), width=1.5) for kind, flags in dates.items()]


def _counts_panel(view: View, row: int, columns: Indices) -> Panel:
    quantity = view.heading.quantity
    count, expected, lower, upper = (quantity.factor * view.columns[name][row] for name in ("count", *EXPECTED))
    smooth, summed, least = quantity.factor * curve(view, row), is_sum(view, row), _least(quantity, count)
    left_out = _shade(_("excluded"), "#f6d5e3", view.columns["flag"][row] == Flag.EXCLUDED)
    if quantity.kind.is_sample:
        lines = [
            left_out,
            *_breaks(view, row),
            *_dots(quantity, count),
            Line(curve_label(view.heading), "#ad1f2b", smooth),
        ]
        return panel(
            quantity.title, lines, columns, highest=SPIKE * np.fmax.reduce(smooth, initial=0) or math.inf, least=least
        )
    spacing = WIDTH / max(len(count) - 1, 1)
    bar = round(min(max(0.75 * spacing, 1.5), 16), 1)
    imported = view.columns["imported"][row] if view.places[row].has_imports else None
    lines = [
        _shade(_("too little known"), "#e4d9f0", too_early(view.columns, row)),
        _shade(_("suppressed"), "#d9e8e6", view.columns["flag"][row] == Flag.SUPPRESSED),
        left_out,
        *_breaks(view, row),
        Line(_("reported"), "#aab2bd", count),
        *([Line(_("of which imported"), "#3d8f5f", 0 * imported, imported, bar)] if imported is not None else []),
        Line(_("added for late or silent parts") if summed else _("still expected"), "#f0b454", count, expected, bar),
        Line(_("part of a batch") if summed else _("expected to be withdrawn"), "#6fb7ae", expected, count, bar),
        Line("", "#7a4a00", lower, upper, min(bar / 3, 1.2)),
        Line(curve_label(view.heading), "#ad1f2b", smooth),
    ]
    title, highest = (
        _("Counts") if quantity.kind.is_count else quantity.title,
        HEADROOM * np.fmax.reduce([count, expected], axis=None, initial=least),
    )
    return panel(title, lines, columns, highest=highest, least=least)


def _shade(label: str, colour: str, dates: Flags) -> Line:
    """Shades the given dates over the whole height of a panel."""
    edge = np.where(dates, np.inf, np.nan)
    return Line(label, colour, -edge, edge, round(min(WIDTH / max(len(dates) - 1, 1) + 1, 40), 1))


def _least(quantity: Quantity, values: Floats) -> float:
    return 1 if quantity.kind.is_count else typical(values)


def _dots(quantity: Quantity, values: Floats) -> list[Line]:
    undetected = (values == 0) & (quantity.kind.is_sample)
    return [
        Line(_("reported"), "#66707e", np.where(undetected, np.nan, values), width=5, dots=True),
        Line(_("not detected"), "#e0a030", np.where(undetected, 0, np.nan), width=5, dots=True),
    ]


def _growth_panel(view: View, row: int, columns: Indices) -> Panel:
    change, lower, upper = (100 * view.columns[name][row] for name in GROWTH)
    lines = [
        Line(_("%(chance)s interval", chance=percent(0.95)), "#c5d9ee", lower, upper),
        Line(_("estimate"), "#1d4f8c", change),
    ]
    low, high = r_limits(*(1 + values[columns] / 100 for values in (change, lower, upper)))
    return panel(f"{_('Change per week')} (%)", lines, columns, limits=(100 * (low - 1), 100 * (high - 1)))


def figure_panels(view: View, row: int, most_points: int) -> list[Panel]:
    """The paper's figure: the counts with their curve, R, and any outliers."""
    columns = thinned(len(view.heading.dates), most_points)
    r, lower, upper = (view.shown[name][row] for name in ("r", "r_lower", "r_upper"))
    truth = [view.others["true R"][row]] if "true R" in view.others else []
    lines = [
        Line(_("%(chance)s interval", chance=percent(0.95)), "#c5d9ee", lower, upper),
        Line(_("estimate"), "#1d4f8c", r),
        *(Line(_("True R"), scales.METHOD_COLOURS["true R"], values) for values in truth),
    ]
    limits = r_limits(*(values[columns] for values in (r, lower, upper, *truth)))
    panels = [
        _counts_panel(view, row, columns),
        panel(_("Reproduction number R"), lines, columns, reference=1, limits=limits),
    ]
    for signal, values in zip(view.heading.signals, view.signals[row], strict=True):
        if np.isfinite(shown := signal.quantity.factor * values).any():
            panels.append(
                panel(
                    signal.quantity.title, _dots(signal.quantity, shown), columns, least=_least(signal.quantity, shown)
                )
            )
    if view.heading.growth_only:
        panels[1] = _growth_panel(view, row, columns)
    aside, largest = outliers(view, row), np.fmax.reduce(view.columns["count"][row, columns], initial=0)
    if (np.abs(aside[columns]) > LEAST_OUTLIER_PANEL * largest).any():
        aside = view.heading.quantity.factor * aside
        line = Line(_("put down to reporting"), "#5b6470", aside)
        panels.append(panel(_("Outliers"), [line], columns, least=_least(view.heading.quantity, np.abs(aside))))
    return panels


def sparkline(r: Floats, step: int) -> str:
    """The last 90 days in a box of 90 by 30, on a log scale from 0.5 to 2 that has R = 1 in the middle."""
    recent = r[-math.ceil(90 / step) :]
    columns = thinned(len(recent), 23)
    height = 15 - 14 * np.log2(np.clip(recent[columns], 0.5, 2))
    return path((90 * columns / max(columns[-1], 1)).round(), height.round())
