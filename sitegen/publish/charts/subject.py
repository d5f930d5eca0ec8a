"""A chart's numbers, under the names that its description uses. static/chart-series.js gives the same names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from operator import itemgetter

import numpy as np

from sitegen.basics.arrays import Flags, Floats
from sitegen.publish.charts.description import EVENTS

# The 95% and 50% ranges of a forecast, and its median.
FAN = {
    0.025: "forecast lowest",
    0.25: "forecast low",
    0.5: "forecast",
    0.75: "forecast high",
    0.975: "forecast highest",
}


@dataclass(frozen=True)
class Subject:
    title: str
    series: Mapping[str, Floats]  # NaN where there is no value
    traits: Mapping[str, bool] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)  # by series, in place of the description's
    least: float = 0  # the lowest that the top of an axis of amounts may be
    signals: Sequence["Subject"] = ()

    def meets(self, condition: str) -> bool:
        trait = condition.removeprefix("not ")
        return not condition or self.traits.get(trait, False) == (trait == condition)

    def of(self, names: Sequence[str]) -> list[Floats]:
        return [self.series[name] for name in names if name in self.series]


def marked(dates: Flags) -> Floats:
    """A series for a shade or a rule."""
    return np.where(dates, 1, np.nan)


def event_marks(events: Sequence[tuple[int, str]], earlier: str) -> list[tuple[str, str, list[tuple[int, str]]]]:
    """Shares events, each a column and a label in order of date, among the marks. Returns each mark's series, its entry
    in the legend, and its events. `earlier` is the entry of a mark that has several.
    """
    days = [list(same) for _, same in groupby(events, itemgetter(0))][::-1]
    own, rest = days[: len(EVENTS) - 1], days[len(EVENTS) - 1 :]
    marks = [*own, [event for day in rest for event in day]] if rest else own
    labels = [", ".join(label for _, label in each) for each in marks]
    labels[-1:] = [earlier] if len(rest) > 1 else labels[-1:]
    return list(zip((mark.series for mark in EVENTS), labels, marks, strict=False))


def with_events(subject: Subject, events: Sequence[tuple[int, str]], earlier: str) -> Subject:
    marks, columns = event_marks(events, earlier), np.arange(len(subject.series["count"]))
    series = {name: marked(np.isin(columns, [column for column, _ in own])) for name, _, own in marks}
    labels = {name: label for name, label, _ in marks}
    return replace(subject, series={**subject.series, **series}, labels={**subject.labels, **labels})


def reported(values: Floats, sampled: bool) -> dict[str, Floats]:
    undetected = (values == 0) & sampled
    return {
        "count": values,
        "detected": np.where(undetected, np.nan, values),
        "undetected": np.where(undetected, 0, np.nan),
    }


def ranges(suppressed: Flags, least: Floats, most: Floats) -> dict[str, Floats]:
    """The series of the suppressed counts. One whose ends are NaN is only marked."""
    return {
        "least": np.where(suppressed, least, np.nan),
        "most": np.where(suppressed, most, np.nan),
        "suppressed": marked(suppressed & np.isnan(most)),
    }


def trend(estimate: Floats, lower: Floats, upper: Floats, *, provisional: Flags) -> dict[str, Floats]:
    """The series of R or of the change per week. The unsettled part starts a date early, to join the settled one."""
    return {
        "estimate": estimate,
        "lower": lower,
        "upper": upper,
        "settled": np.where(provisional, np.nan, estimate),
        "unsettled": np.where(provisional | np.append(provisional[1:], False), estimate, np.nan),
        "provisional": marked(provisional),
    }
