"""The chart of past forecasts beside what happened."""

from dataclasses import replace

import numpy as np

from sitegen.model.record.forecasts import Beside
from sitegen.publish.charts import svg
from sitegen.publish.charts.description import BLACK, HEADROOM, RED
from sitegen.publish.charts.grammar import Mark, Panel, Scale
from sitegen.publish.charts.subject import FAN, Subject
from sitegen.publish.languages.language import N_
from sitegen.publish.view import Heading

_RANGES = N_("forecast, %(half)s and %(chance)s ranges")
BESIDE = Panel(
    (
        Mark("line", "values", BLACK, N_("what happened"), width=2, name="happened"),
        Mark("whiskers", "forecast highest", RED, _RANGES, start="forecast lowest", width=2, name="outer"),
        Mark("whiskers", "forecast high", RED, _RANGES, start="forecast low", width=5, name="inner"),
        Mark("dots", "forecast", RED, layer=1, name="median"),
    ),
    (Scale(("values", "forecast"), ("forecast highest",), HEADROOM, ("forecast high",)),),
    260,
)


def figure(heading: Heading, beside: Beside) -> dict[str, object]:
    factor = heading.quantity.factor
    series = {"values": beside.values * factor, **dict(zip(FAN.values(), beside.quantiles * factor, strict=True))}
    subject, dates = Subject(heading.quantity.weekly_title, series), heading.dates[beside.start :]
    return svg.figure(replace(heading, dates=dates), [BESIDE], subject, np.arange(len(dates)))
