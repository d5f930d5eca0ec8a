"""Draws still charts, as the coordinates that templates/chart.svg sets."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from sitegen.basics.arrays import Floats, Indices
from sitegen.publish.charts.fitting import Drawing, Stroke, drawings
from sitegen.publish.charts.grammar import Mark, Panel
from sitegen.publish.charts.subject import Subject
from sitegen.publish.languages.language import date_as, number
from sitegen.publish.view import Heading

WIDTH, HEIGHT = 1000, 200  # of a panel
OVERFLOW = 20  # a value further outside the panel is drawn this far, which takes fewer digits
MOST_STEPS = 5  # the most intervals on a panel's axis, before its ends are rounded outwards
MOST_BARS = 60  # more are drawn as one area, which takes under half the bytes
MOST_DAYS = 12  # named on the axis of a short series
LARGEST_TICK = 1e8  # larger labels do not fit the margin, and are written with an exponent
DOT, THINNEST_BAR, THICKEST_BAR = 5, 1.5, 90


@dataclass(frozen=True)
class Plot:
    title: str
    key: dict[str, Mark]  # by label
    ticks: list[tuple[int, str]]
    rule: int  # the height of the reference line
    paths: list[tuple[Mark, str]]  # from the lowest layer, each with its data; a mark with no width is filled


def figure(heading: Heading, panels: Sequence[Panel], subject: Subject, columns: Indices) -> dict[str, object]:
    """What the template needs. Lines and areas pass through `columns` alone, and other marks are not thinned."""
    last = len(heading.dates) - 1
    marked, form = sorted({round(share * last) for share in (0, 0.25, 0.5, 0.75, 1)}), "yMMMd"
    if last < MOST_BARS and heading.step == 1:  # the line above the panels has the year
        marked, form = list(range(0, last + 1, next(days for days in (1, 2, 7) if last / days < MOST_DAYS))), "MMMd"
    x = _Pen(columns, 0, 1).x(np.array(marked))
    return {
        "panels": [_plot(drawing, columns) for drawing in drawings(panels, subject)],
        "ticks": [(int(at), date_as(heading.date(column), form)) for at, column in zip(x, marked, strict=True)],
    }


@dataclass(frozen=True)
class _Pen:
    columns: Indices
    low: float
    high: float

    @property
    def margin(self) -> float:
        """In columns, on each side. Few bars are wide, and need room to show whole."""
        return 0.5 * bool(self.columns[-1] < MOST_BARS)

    @property
    def spacing(self) -> float:
        return float(WIDTH / (self.columns[-1] + 2 * self.margin))

    def x(self, at: Indices | Floats) -> Floats:
        return np.asarray((WIDTH * (at + self.margin) / (self.columns[-1] + 2 * self.margin)).round())

    def y(self, values: Floats) -> Floats:
        heights = HEIGHT * (self.high - values) / (self.high - self.low)
        return np.rint(np.minimum(np.maximum(heights, -OVERFLOW), HEIGHT + OVERFLOW))

    def drawn(self, stroke: Stroke) -> tuple[str, float]:
        """Returns the path's data, and its width, which is 0 if it is filled."""
        mark, values, x, y = stroke.mark, stroke.values, self.x, self.y
        at, columns = np.flatnonzero(~np.isnan(values)), self.columns
        start = np.zeros(len(values)) if stroke.start is None else stroke.start
        match mark.shape:
            case "line":
                columns = columns if len(columns) == len(values) else np.union1d(columns, at[[0, -1]])
                return path(x(columns), y(values[columns])), mark.width
            case "band":
                return path(x(columns), y(start[columns]), y(values[columns])), 0
            case "dots":
                return _each("m{} {}h0", *np.diff([x(at), y(values[at]).clip(0)], prepend=0)), mark.width or DOT
            case "rule":
                return _each(f"M{{}} 0V{HEIGHT}", x(at - 0.5)), mark.width
            case "shade":
                left, right = x(_runs(values).T - 0.5)
                return _each(f"M{{}} {HEIGHT // 2}h{{}}", left, (right - left).clip(1)), HEIGHT
            case "bars" if stroke.start is None and len(at) > MOST_BARS:
                outline = y(np.concatenate([[0], np.nan_to_num(values[columns]), [0]]))
                return path(x(np.concatenate([columns[:1], columns, columns[-1:]])), outline), 0
        bar = min(max(0.75 * self.spacing, THINNEST_BAR), THICKEST_BAR)
        width = min(bar / 3, mark.width) if mark.shape == "whiskers" else bar
        return _each("M{} {}V{}", x(at), y(start[at]), y(values[at])), round(width, 1)


def _plot(drawing: Drawing, columns: Indices) -> Plot:
    low, high = drawing.limits
    power = 10 ** math.floor(math.log10((high - low) / MOST_STEPS))
    spacing = next(power * factor for factor in (1, 2, 5, 10) if (high - low) / (power * factor) <= MOST_STEPS)
    pen = _Pen(columns, spacing * math.floor(low / spacing), spacing * math.ceil(high / spacing))
    levels, decimals = np.arange(pen.low, pen.high + spacing / 2, spacing), max(-math.floor(math.log10(spacing)), 0)
    labels = [f"{level:.2g}" if pen.high > LARGEST_TICK else number(level, decimals) for level in levels]
    key: dict[str, Mark] = {}
    paths = []
    for stroke in drawing.strokes:
        data, width = pen.drawn(stroke)
        paths.append((replace(stroke.mark, label=stroke.label, width=width), data))
        key.setdefault(stroke.label, stroke.mark)
    return Plot(
        drawing.title,
        key,
        list(zip(map(int, pen.y(levels)), labels, strict=True)),
        int(pen.y(np.array(drawing.panel.reference))),
        sorted(paths, key=lambda each: each[0].layer),
    )


def _each(command: str, *coordinates: Floats) -> str:
    return "".join(map(command.format, *(each.astype(int).tolist() for each in coordinates))).replace(" -", "-")


def _runs(values: Floats) -> Indices:
    """For each run of values that are not NaN, its first index and the one after its last."""
    known = np.zeros(len(values) + 2, dtype=bool)
    known[1:-1] = np.isfinite(values)
    return np.flatnonzero(known[1:] != known[:-1]).reshape(-1, 2)


def path(x: Floats, y: Floats, back: Floats | None = None) -> str:
    """SVG path data in whole steps, broken where y is NaN. With `back`, closed areas between the two."""
    line, runs = np.column_stack([x, y]), []
    returning = None if back is None else np.column_stack([x, back])
    for start, stop in _runs(y).tolist():
        points = line[start:stop] if returning is None else np.vstack([line[start:stop], returning[start:stop][::-1]])
        runs.append(polyline(points.astype(int).tolist()))
    return "".join(runs)


def polyline(points: Sequence[Sequence[int]]) -> str:
    """Steps in one direction are joined, and a level or upright one takes one number. A lone point is a dot."""
    steps: list[list[int]] = []
    for (x, y), (next_x, next_y) in pairwise(points):
        across, down = next_x - x, next_y - y
        if steps and across * (last := steps[-1])[1] == down * last[0] and across * last[0] + down * last[1] >= 0:
            steps[-1] = [last[0] + across, last[1] + down]
        else:
            steps.append([across, down])
    text, line = ["M{} {}".format(*points[0])], "l"
    for across, down in steps or [[0, 0]]:
        text.append(f"h{across}" if not down else f"v{down}" if not across else f"{line}{across} {down}")
        line = " " if across and down else "l"
    return "".join(text).replace(" -", "-")


def thinned(count: int, most: int) -> Indices:
    return np.arange(count - 1, -1, -math.ceil(count / most))[::-1]


def sparkline(r: Floats, step: int) -> str:
    """The last 90 days in a box of 90 by 30, on a log scale from 0.5 to 2 that has R = 1 in the middle."""
    recent = r[-math.ceil(90 / step) :]
    columns = thinned(len(recent), 23)
    height = 15 - 14 * np.log2(np.clip(recent[columns], 0.5, 2))
    return path((90 * columns / max(columns[-1], 1)).round(), height.round())
