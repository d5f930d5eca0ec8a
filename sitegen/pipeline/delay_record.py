"""What was done about the reporting delay: for build.json and `attrs`, and in a line for the terminal."""

from collections.abc import Sequence
from typing import Any

from sitegen.basics.wording import some
from sitegen.model.series import Estimates

LEARNT_FROM = {"vintages": "earlier vintages", "report dates": "earlier dates of report", "downloads": "past downloads"}


def delay_record(estimates: Estimates, ids: Sequence[str]) -> dict[str, Any]:
    delay = estimates.delay
    return {
        "source": delay.source,
        "releases": int(delay.releases),
        "shares": [round(float(share), 3) for share in delay.shares],
        "unfinished": [code for code, flagged in zip(ids, estimates.right_truncated, strict=True) if flagged],
    }


def correction(record: dict[str, Any]) -> str | None:
    """Describes the correction for reporting delay in one line, or returns None if there is nothing to report."""
    source, releases, shares = record.get("source"), record.get("releases"), record.get("shares")
    if source in LEARNT_FROM:
        basis = f"learnt from {releases} {LEARNT_FROM[source]}"
    elif source == "stated":
        basis = "as stated"
    elif source == "unknown" and releases:
        return f"not corrected for reporting delay: too few earlier releases to learn it from ({releases})"
    else:
        return None
    if not shares:
        return f"no reporting delay to correct, {basis}"
    held = ", ".join(f"{share:.0%}" for share in shares[:3])
    return f"corrected for reporting delay, {basis}: from the last date back, counts hold {held} of their final value"


def truncation_warnings(record: dict[str, Any], by_onset: bool) -> list[str]:
    if not record["unfinished"]:
        return []
    cause = "are dated by onset, so the last ones are incomplete" if by_onset else "look unfinished at their end"
    named = some([repr(code) for code in record["unfinished"]])
    remedy = (
        "use the method `adaptive` with a known delay"
        if record["source"] == "ignored"
        else "state the `delay` (--delay), give a column of vintages or of dates of report"
    )
    return [
        f"the last R of {named} may read low: the counts {cause}; {remedy}, "
        "or leave out the last dates with `drop_last` (--drop-last)"
    ]
