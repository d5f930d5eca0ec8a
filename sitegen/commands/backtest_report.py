"""The scores of a backtest, as text for a terminal."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sitegen.api.backtesting.scores import FORECASTERS
from sitegen.basics.wording import printable
from sitegen.records.table import Column

WIDTH = 100
ORIGINS = {
    "vintages": "each from its own release",
    "report dates": "each from the cases reported by then",
    "revised counts": "from today's revised counts",
}
BASELINES = {"cori": "Cori, 7 days", "week against week": "This week against last"}
MEASURES = {
    "growth seen": "Growth seen",
    "decline seen": "Decline seen",
    "calls right": "Calls right",
    "firm calls right": "Firm calls right",
    "true growth": "True calls of growth",
    "false growth": "False calls of growth",
    "true decline": "True calls of decline",
    "false decline": "False calls of decline",
    "Brier": "Brier score",
}


def report(columns: Mapping[str, Column], facts: Mapping[str, Any]) -> str:
    dates, places = columns["date"].astype("datetime64[D]"), len(np.unique(columns["territory"]))
    heading = (
        f"Replayed {_many(facts['rounds'], 'date')} from {dates.min()} to {dates.max()} in "
        f"{_many(places, 'territory', 'territories')}, {ORIGINS[facts['replay']]}."
    )
    parts = _prose(heading), *_calls(facts), *_revisions(facts["revisions"]), *_forecasts(facts)
    return "\n\n".join(parts)


def _calls(facts: Mapping[str, Any]) -> Iterator[str]:
    (method, own), *baselines = facts["calls"].items()
    if not own["Brier"]["cases"]:
        yield from _unjudged(facts.get("unjudged", []))
        return
    heads = ["Calls", f"Rt Atlas ({method})", *(BASELINES[name] for name, _ in baselines)]
    rows = [[label, *(_cell(name, each) for each in facts["calls"].values())] for name, label in MEASURES.items()]
    yield _table([heads, *rows])
    yield _prose(
        "Growth seen is the share of dates with real growth of over 10% a week that were called growing. True calls of "
        "growth are a share of the dates on which it grew at all, and false ones of those on which it fell. Likewise "
        "for decline. A lower Brier score is better, and silence scores 0.25. The baselines have no nowcast, so late "
        "reports handicap them."
    )
    if groups := facts.get("groups"):
        names = "growth seen", "decline seen", "calls right", "Brier"
        rows = [
            [" ".join(printable(label).split()), *(_cell(name, each["calls"][method]) for name in names)]
            for label, each in groups.items()
        ]
        yield _table([["Group", *map(MEASURES.__getitem__, names)], *rows])


def _unjudged(shown: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    if not shown:
        yield "No call can be judged yet."
        return
    yield _prose(f"No call can be judged yet. These were the estimates for {shown[0]['territory']!r}:")
    rows = [["On", "For", "R (95% interval)", "Call", "R today"]]
    for each in shown:
        interval = "" if each["r_lower"] is None else f" ({each['r_lower']:.2f} to {each['r_upper']:.2f})"
        today = "-" if each["today"] is None else f"{each['today']:.2f}"
        rows.append([each["date"], each["of"], f"{each['r']:.2f}{interval}", each["category"], today])
    yield _table(rows)


def _cell(name: str, measures: Mapping[str, Any]) -> str:
    value, cases = measures[name]["value"], measures[name]["cases"]
    return "-" if not cases else f"{value:{'.3f' if name == 'Brier' else '.0%'}} of {cases:,}"


def _revisions(found: Mapping[str, Any]) -> Iterator[str]:
    if found["cases"]:
        held = "" if found["inside_95"] is None else f", and is inside {found['inside_95']:.0%} of their 95% intervals"
        yield _prose(
            f"Today's R for the same date differs from {_many(found['cases'], 'past estimate')} by "
            f"{found['change']:.2f} on average{held}. That compares the method with itself, and not with the truth."
        )


def _forecasts(facts: Mapping[str, Any]) -> Iterator[str]:
    if not facts["forecasts"]:
        yield "No forecast can be scored yet."
        return
    found = {(each["horizon"], each["of"]): each for each in facts["forecasts"]}
    rows = [["Forecasts", "Scored", "Rt Atlas", "Flat", "Trend"]]
    for horizon in sorted({horizon for horizon, _ in found}):
        scores = [found[horizon, name] for name in FORECASTERS]
        cells = (f"{each['relative']:.2f} ({each['inside_50']:.0%}, {each['inside_95']:.0%})" for each in scores)
        rows.append([f"{_many(horizon, 'week')} ahead", f"{scores[0]['cases']:,}", *cells])
    yield _table(rows)
    yield _prose(
        "Each figure is the weighted interval score over that of a flat forecast, so lower is better. In brackets are "
        "the outcomes inside the 50% and the 95% interval. Trend continues the growth of the last two weeks."
        + " The model has learnt from seasons after the first of these dates, which may flatter it."
        * facts["flatters"]
    )


def _many(number: int, one: str, several: str = "") -> str:
    return f"{number:,} {one if number == 1 else several or one + 's'}"


def _prose(text: str) -> str:
    return textwrap.fill(text, WIDTH)


def _table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
