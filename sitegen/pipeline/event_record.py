"""What R did at each event: for the pages, for `attrs`, and in lines for the terminal."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from sitegen.basics.wording import some
from sitegen.config.events import Event
from sitegen.data.events import placed
from sitegen.model.events import Finding, step_at
from sitegen.model.intervals import mean_errors
from sitegen.model.series import Estimates, Series
from sitegen.model.settings import Settings
from sitegen.model.summary import Verdict
from sitegen.records.dataset import AtEvent

MOST_LINES = 12  # for one event, on a terminal
WHY_NOT = {
    Finding.TOO_EARLY: "that takes a week of counts after it",
    Finding.UNKNOWN: "that takes an R on both sides, and complete counts",
}


def at_events(
    events: dict[str, Event], series: Series, ids: Sequence[str], settings: Settings, found: tuple[Estimates, Verdict]
) -> tuple[AtEvent, ...]:
    """One for each event inside the series and each territory that it reaches, by date."""
    mean_error = mean_errors(series, settings.serial_interval)
    return tuple(
        AtEvent(event.label, event.date, row, column, step_at(*found, row, column, series.step, mean_error[column]))
        for event in placed(series, ids, events)
        for column in [event.day // series.step]
        for row in event.rows.tolist()
    )


def event_record(found: Sequence[AtEvent], ids: Sequence[str]) -> list[dict[str, Any]]:
    """The rows of a table. A number that is not known is None."""
    return [
        {"event": each.label, "date": str(each.date), "territory": ids[each.row]}
        | asdict(each.step)
        | {"finding": each.step.finding.label}
        for each in found
    ]


def event_lines(found: Sequence[AtEvent], ids: Sequence[str]) -> Iterator[str]:
    """Of many territories the last are shown, since a sum is among them."""
    for label, date in dict.fromkeys((each.label, each.date) for each in found):
        steps = {ids[each.row]: each.step for each in found if each.label == label}
        known = [code for code, step in steps.items() if step.change is not None]
        for code in known[-MOST_LINES:]:
            step = steps[code]
            yield (
                f"{label!r} on {date}, in {code!r}: R was {step.r_before:.2f} before and {step.r_after:.2f} after, "
                f"a change of {step.change:+.0%} (95% interval {step.change_lower:+.0%} to {step.change_upper:+.0%})"
            ) + (
                "; but R changed sharply within a week of that date"
                if step.finding == Finding.CHANGED_ON_ANOTHER_DAY
                else ""
            )
        if more := known[:-MOST_LINES]:
            yield f"{label!r} on {date}: the change is also known in {len(more)} more, which the site and Python give"
        for finding, why in WHY_NOT.items():
            if untold := [repr(code) for code, step in steps.items() if step.finding == finding]:
                yield f"{label!r} on {date}: the change in R cannot be told in {some(untold, 5)}: {why}"
    if any(each.step.change is not None for each in found):
        yield "a change at an event does not show that the event caused it"
