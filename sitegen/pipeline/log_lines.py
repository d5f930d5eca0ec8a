"""What a build prints about an atlas: one line and whatever needs attention, or with --verbose all that it noted."""

import logging
import re
from collections.abc import Collection
from functools import cache

from sitegen import config
from sitegen.config import Atlas
from sitegen.data.fetch.sources import how_read
from sitegen.operations.manifest import Entry
from sitegen.pipeline.delay_record import correction
from sitegen.pipeline.signal_record import signal_lines
from sitegen.privacy import for_the_public
from sitegen.wording import without_flags

log = logging.getLogger("sitegen")


def log_atlas(atlas: Atlas, entry: Entry, built: bool, previous: Entry | None, for_the_owner: Collection[str]) -> None:
    """Logs the outcome of an atlas.

    A built-in one shows only new warnings, as users cannot fix its publisher's files.

    `for_the_owner` are the warnings that are shown in any case.
    """
    built_in = _built_in_readings().get(atlas.id) == how_read(atlas)

    def say(level: int, text: str) -> None:
        log.log(level, "%s: %s", atlas.id, text)

    if entry.extent:
        say(logging.INFO, f"{'built' if built else 'unchanged'}, data to {entry.extent['last_date']}")
    for reading in filter(None, (entry.reading, *(signal.get("reading") for signal in entry.signals.values()))):
        say(logging.DEBUG if built_in else logging.INFO, reading["line"])
    reason = entry.forecast.get("reason")
    for note in filter(
        None, (*signal_lines(entry.signals), correction(entry.delay), reason and f"no forecast: {reason}")
    ):
        say(logging.DEBUG, note)
    for change in entry.told:
        say(logging.INFO, change)
    known = set(map(_gist, (previous if previous and previous.extent else entry).warnings)) if built_in else set()
    for warning in entry.warnings:
        say(logging.DEBUG if _gist(warning) in known and warning not in for_the_owner else logging.WARNING, warning)
    if entry.problem:
        log.warning(
            "%s is %s: %s", atlas.id, "shown from its last good copy" if entry.extent else "not built", entry.problem
        )


def _gist(warning: str) -> str:
    """Returns the warning as build.json stores it, less its numbers, which change with every release."""
    return re.sub(r"[\d,]+", "", without_flags(for_the_public(warning)))


@cache
def _built_in_readings() -> dict[str, str]:
    return {atlas.id: how_read(atlas) for atlas in config.load(None).atlas}
