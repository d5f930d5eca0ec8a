"""What a build prints about an atlas: one line and whatever needs attention, or with --verbose all that it noted."""

import logging
from functools import cache
from itertools import zip_longest

from sitegen.config import Atlas
from sitegen.config.sections import built_in
from sitegen.data.fetch.sources import how_read
from sitegen.operations.manifest import ON_THE_FILES
from sitegen.pipeline.delay_record import correction
from sitegen.pipeline.outcome import Outcome
from sitegen.pipeline.signal_record import signal_lines
from sitegen.records.notices import without_lines

log = logging.getLogger("sitegen")
_presets = cache(built_in)


def log_atlas(outcome: Outcome) -> None:
    """Users cannot mend the files of a built-in atlas, so a notice on those is shown only if it is new."""
    atlas, previous, entry = outcome.plan.atlas, outcome.plan.previous, outcome.entry
    is_built_in = _is_built_in(atlas)

    def say(level: int, message: object) -> None:
        log.log(level, "%s: %s", atlas.id, message)

    if entry.extent:
        say(logging.INFO, f"{'built' if outcome.pages else 'unchanged'}, data to {entry.extent['last_date']}")
    extras = *entry.signals.values(), *entry.library.values()
    for reading in filter(None, (entry.reading, *(extra.get("reading") for extra in extras))):
        say(logging.DEBUG if is_built_in else logging.INFO, reading["line"])
    ahead = {"forecast": entry.forecast, "season": entry.season}
    lacking = [f"no {name}: {record['reason']}" for name, record in ahead.items() if record.get("reason")]
    for note in filter(None, (*signal_lines(entry.signals), correction(entry.delay), *lacking)):
        say(logging.DEBUG, note)
    for change in entry.told:
        say(logging.INFO, change)
    for notice in outcome.unpublished:
        say(logging.WARNING, notice)
    known = list(map(without_lines, (previous if previous and previous.extent else entry).notices))
    # An entry that is kept has only its sentences, and one from an earlier release has no records of them.
    for warning, record in zip_longest(outcome.notices or entry.warnings, entry.notices):
        is_old_news = is_built_in and record and record["stage"] in ON_THE_FILES and without_lines(record) in known
        say(logging.DEBUG if is_old_news else logging.WARNING, warning)
    if outcome.problems:
        state = "shown from its last good copy" if entry.extent else "not built"
        log.warning("%s is %s: %s", atlas.id, state, outcome.problem)


def _is_built_in(atlas: Atlas) -> bool:
    preset = _presets().get(atlas.id)
    return preset is not None and how_read(Atlas.model_validate(preset)) == how_read(atlas)
