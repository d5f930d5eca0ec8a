"""What each signal did: for build.json and `attrs`, and in a line for the terminal."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

from sitegen.model.series import Estimates, Series, SignalUse

Record = dict[str, dict[str, Any]]  # by signal


def signal_record(estimates: Estimates, series: Series, ids: Sequence[str]) -> Record:
    if not estimates.leads:
        return {signal.name: {"used": False} for signal in series.signals}
    return {
        name: {"used": True, "lead": lead}
        | {use.name.lower(): list(compress(ids, uses == use)) for use in SignalUse if use != SignalUse.USED}
        for (name, lead), uses in zip(estimates.leads.items(), estimates.signal_use.T, strict=True)
    }


def signal_lines(record: Record) -> list[str]:
    return [
        f"the signal {name!r} runs {_lead(found['lead'])} the counts" for name, found in record.items() if found["used"]
    ]


def _lead(days: int) -> str:
    if not days:
        return "level with"
    return f"{abs(days)} day{'s' * (abs(days) > 1)} {'behind' if days < 0 else 'ahead of'}"
