"""Fits a description to a subject: the panels and marks that apply, their labels, and the ends of each axis.

A visitor can zoom, so static/chart-panels.js does the same in the browser, from `for_scripts`.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.model.kinds import Kind
from sitegen.model.series import Status
from sitegen.model.summary import Flag
from sitegen.publish.charts import description
from sitegen.publish.charts.grammar import Mark, Panel, Scale, worded
from sitegen.publish.charts.subject import Subject
from sitegen.publish.maps import scales
from sitegen.publish.quantities import capabilities

HIGHEST_R = 4  # larger values run off the panel rather than flatten the rest, unless they last
BRIEF = 0.1  # the fraction of the dates on which a bound may run off the panel
STRETCH = 0.25  # R's axis stretches by at most this fraction of its span to follow such a bound
LEAST_R_SPAN = 0.1  # on each side of 1, so that a steady R looks steady
CODES = {  # what the scripts need to read a `Status` and a `Flag` from its number
    "statuses": [status.name.lower().replace("_", " ") for status in Status],
    "flags": [flag.label for flag in Flag],
}


@dataclass(frozen=True)
class Stroke:
    """A mark with its numbers, which are NaN on the dates where it is not drawn."""

    mark: Mark
    label: str
    term: str
    values: Floats
    start: Floats | None


@dataclass(frozen=True)
class Drawing:
    panel: Panel
    title: str
    limits: tuple[float, float]
    strokes: list[Stroke]  # in the order of the legend


def drawings(panels: Sequence[Panel], subject: Subject) -> Iterator[Drawing]:
    for panel in panels:
        for each in subject.signals if panel.of_signals else [subject]:
            if not each.meets(panel.when) or (panel.needs and np.isnan(each.series[panel.needs]).all()):
                continue
            scale = next(scale for scale in panel.scales if each.meets(scale.when))
            strokes = [stroke for mark in panel.marks if (stroke := _stroke(mark, each))]
            if (strokes or not panel.of_signals) and _stands_out(panel, scale, each):
                yield Drawing(panel, panel.heading_for(each.title), _limits(scale, panel.reference, each), strokes)


def _stroke(mark: Mark, subject: Subject) -> Stroke | None:
    if not (
        mark.series in subject.series and (mark.start or mark.series) in subject.series and subject.meets(mark.when)
    ):
        return None
    values, start = subject.series[mark.series], subject.series[mark.start] if mark.start else None
    if start is not None and mark.shape != "band":
        values = np.where(values > start, values, np.nan)
    if np.isnan(values).all():
        return None
    usual = mark.archived if mark.archived and subject.meets("archive") else mark.label
    label = mark.instead[1] if mark.instead and subject.meets(mark.instead[0]) else usual
    own = subject.labels.get(mark.series)
    return Stroke(mark, own or worded(label), own or mark.term, values, start)


def _stands_out(panel: Panel, scale: Scale, subject: Subject) -> bool:
    if not panel.beside:
        return True
    other, share = panel.beside
    return _largest([np.abs(values) for values in subject.of(scale.holds)]) > share * _largest(subject.of([other]))


def _largest(series: Sequence[Floats], least: float = 0) -> float:
    return max([least, *(float(np.fmax.reduce(values, initial=least)) for values in series)])


def _smallest(series: Sequence[Floats], most: float = 0) -> float:
    return -_largest([-values for values in series], -most)


def _limits(scale: Scale, reference: float, subject: Subject) -> tuple[float, float]:
    held, followed, always = map(subject.of, (scale.holds, scale.follows, scale.always))
    if unit := scale.ratio_unit:
        ratios = (1 + (values - reference) / unit for values in (np.concatenate(held), *followed))
        low, high = (reference + unit * (end - 1) for end in r_limits(*ratios))
    else:
        top = _largest(held)
        low, high = _smallest(held), max(top, subject.least, min(_largest(followed), scale.reach * top or math.inf))
    low, high = _smallest(always, low), _largest(always, high)
    return low, high if high > low else 1


def r_limits(r: Floats, *bounds: Floats) -> tuple[float, float]:
    """The ends of an axis that holds 1, R, and all but brief spikes of its bounds."""

    def at(values: Floats, share: float) -> float:
        return float(values[int(share * (len(values) - 1) + 0.5)]) if len(values) else 1

    every = [np.sort(values[np.isfinite(values)]) for values in (r, *bounds)]
    line = every[0]
    ceiling = max(HIGHEST_R, at(line, 1 - BRIEF))
    low = min(1 - LEAST_R_SPAN, at(line, 0), *(at(values, BRIEF) for values in every))
    high = min(ceiling, max(1 + LEAST_R_SPAN, at(line, 1), *(at(values, 1 - BRIEF) for values in every)))
    reach = STRETCH * (high - low)
    return (
        max(low - reach, min(low, *(at(values, 0) for values in every))),
        min(high + reach, ceiling, max(high, *(at(values, 1) for values in every))),
    )


def for_scripts() -> dict[str, object]:
    """The description as JSON, in the site's language. A script holds it, so it also serves older pages."""
    return {
        "history": _plain(description.ON_A_PAGE),
        "cases": _plain(description.OF_CASES),
        "seasons": _plain((description.SEASONS,)),
        "ratios": {"HIGHEST_R": HIGHEST_R, "BRIEF": BRIEF, "STRETCH": STRETCH, "LEAST_R_SPAN": LEAST_R_SPAN},
        "kinds": {name: capabilities(kind) for name, kind in Kind.choices.items()},
        "dark": description.ON_DARK,
        "levels": list(map(worded, scales.LEVEL.labels)),
        "trends": list(map(worded, scales.TREND.labels)),
        "truth": description.TRUTH,
        "codes": CODES,
    }


def _plain(part: Any) -> Any:
    """Leaves out the fields that are at their defaults."""
    if isinstance(part, Mark):
        instead = part.instead and (part.instead[0], worded(part.instead[1]))
        part = replace(part, label=worded(part.label), instead=instead, archived=worded(part.archived), term="")
    elif isinstance(part, Panel):
        part = replace(part, title=part.heading, unit="", term="")
    if is_dataclass(part):
        return {
            each.name: _plain(value) for each in fields(part) if (value := getattr(part, each.name)) != each.default
        }
    return list(map(_plain, part)) if isinstance(part, tuple) else part
