"""A small chart of weekly values, as the paths of an SVG of `WIDTH` by `HEIGHT` whose scale starts at 0."""

from typing import NamedTuple

import numpy as np

from sitegen.basics.arrays import Floats

WIDTH, HEIGHT = 260, 100


class Chart(NamedTuple):
    line: str
    area: str
    end: str  # a dot on the last week, if that has a value


def chart(values: Floats, top: float) -> Chart:
    """The line breaks at a blank. A value between two blanks is a dot."""
    x = np.linspace(WIDTH, 0, len(values))[::-1].round()
    y = (HEIGHT * (1 - values.clip(0) / (top or 1))).round()
    known = np.flatnonzero(np.isfinite(values))
    line = area = ""
    for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        points = " ".join(f"{x[at]:.0f},{y[at]:.0f}" for at in run)
        line += f"M{points}h0"
        area += f"M{x[run[0]]:.0f},{HEIGHT} {points}V{HEIGHT}z"
    return Chart(line, area, f"M{WIDTH},{y[-1]:.0f}h0" if np.isfinite(y[-1]) else "")
