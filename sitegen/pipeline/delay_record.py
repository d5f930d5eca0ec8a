"""What was done about the reporting delay: for build.json and `attrs`, and in a line for the terminal."""

from collections.abc import Sequence
from typing import Any

from sitegen.model.series import Estimates

LEARNT_FROM = {"vintages": "earlier vintages", "report dates": "earlier dates of report", "downloads": "past downloads"}


def delay_record(estimates: Estimates, ids: Sequence[str]) -> dict[str, Any]:
    delay = estimates.delay
    return {
        "source": delay.source,
        "releases": int(delay.releases),
        "shares": [round(float(share), 3) for share in delay.shares],
        "unfinished": [code for code, flagged in zip(ids, estimates.right_truncated, strict=True) if flagged],
    } | ({"rough": True} if delay.rough else {})


def correction(record: dict[str, Any]) -> str | None:
    """Describes the correction for reporting delay in one line, or returns None if there is nothing to report."""
    source, releases, shares = record.get("source"), record.get("releases"), record.get("shares")
    if source in LEARNT_FROM:
        basis = f"learnt from {releases} {LEARNT_FROM[source]}"
        basis += " and a prior, so still rough" if record.get("rough") else ""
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
