"""What a build prints about an atlas: one line and whatever needs attention, or with --verbose all that it noted."""

import logging
import re
from collections.abc import Sequence
from functools import cache

from sitegen import config
from sitegen.basics.privacy import for_the_public
from sitegen.basics.wording import without_flags
from sitegen.config import Atlas
from sitegen.config.sections import built_in
from sitegen.data.fetch.sources import how_read
from sitegen.operations.manifest import Entry
from sitegen.pipeline.delay_record import correction
from sitegen.pipeline.signal_record import signal_lines

log = logging.getLogger("sitegen")


def log_atlas(atlas: Atlas, entry: Entry, built: bool, previous: Entry | None, unpublished: Sequence[str] = ()) -> None:
    """Logs the outcome of an atlas.

    Users cannot mend the files of a built-in atlas, so a warning on those is shown only if the last build lacked it.
    """
    is_built_in = atlas.id in _built_in_ids() and _built_in_readings()[atlas.id] == how_read(atlas)

    def say(level: int, text: str) -> None:
        log.log(level, "%s: %s", atlas.id, text)

    if entry.extent:
        say(logging.INFO, f"{'built' if built else 'unchanged'}, data to {entry.extent['last_date']}")
    for reading in filter(None, (entry.reading, *(signal.get("reading") for signal in entry.signals.values()))):
        say(logging.DEBUG if is_built_in else logging.INFO, reading["line"])
    reason = entry.forecast.get("reason")
    for note in filter(
        None, (*signal_lines(entry.signals), correction(entry.delay), reason and f"no forecast: {reason}")
    ):
        say(logging.DEBUG, note)
    for change in entry.told:
        say(logging.INFO, change)
    for warning in unpublished:
        say(logging.WARNING, warning)
    known = set(map(_as_compared, (previous if previous and previous.extent else entry).warnings))
    for at, warning in enumerate(entry.warnings):
        is_note = is_built_in and at < entry.warnings_on_sources and _as_compared(warning) in known
        say(logging.DEBUG if is_note else logging.WARNING, warning)
    if entry.problem:
        log.warning(
            "%s is %s: %s", atlas.id, "shown from its last good copy" if entry.extent else "not built", entry.problem
        )


def _as_compared(warning: str) -> str:
    """Returns the warning as build.json stores it, less the number of a line, which moves with every release."""
    return re.sub(r"line [\d,]+", "", without_flags(for_the_public(warning)))


@cache
def _built_in_ids() -> frozenset[str]:
    return frozenset(built_in())


@cache
def _built_in_readings() -> dict[str, str]:
    return {atlas.id: how_read(atlas) for atlas in config.load(None).atlas}
