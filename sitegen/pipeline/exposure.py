"""Data that an error, or a site's repository or archive, could expose although its atlases would not publish them.

The warnings go to the log alone: on the site they would tell visitors where to look.
"""

import logging
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from sitegen.basics.notices import Notice, notify
from sitegen.config import Atlas, Counts
from sitegen.data.read.reading import OTHER_COLUMNS, Summary
from sitegen.data.read.tables import matching_files
from sitegen.errors import DataError, RefusedError, SitegenError
from sitegen.operations.dated_records import reading_key
from sitegen.operations.manifest import Entry
from sitegen.operations.tracked import is_tracked
from sitegen.records.notices import message_of

log = logging.getLogger("sitegen")
UNREAD = "a file could not be read, for a reason that only the log gives"  # its line could reveal a suppressed count
OF_COUNTS = ("counts", "copies", "forecasts")  # the folders of the archive from which counts can be read


def publishable(error: SitegenError, atlas: Atlas) -> object:
    """Its message, unless that could reveal a suppressed count. It then becomes a notice, for the log alone."""
    if not atlas.suppress_below or not isinstance(error, DataError) or isinstance(error, RefusedError):
        return message_of(error)
    notify(Notice("unread", "{error}", error=message_of(error)))
    return UNREAD


def publishable_notices(notices: list[Notice], atlas: Atlas) -> list[Notice]:
    """Notices on a file, unless they could reveal a suppressed count. They then go to `notify`, for the log alone."""
    if not atlas.suppress_below:
        return notices
    notify(*notices)
    return []


def publishable_reading(summary: Summary, atlas: Atlas) -> dict[str, Any]:
    return summary.published(bool(atlas.suppress_below))


def reading_without_values(summary: Summary) -> dict[str, Any]:
    return replace(summary, extremes=(), excluded=()).published(suppressed=True)


def files_with_hidden_counts(atlases: Iterable[Atlas]) -> frozenset[str]:
    """Their locations. Any atlas of the site may read such a file, also one that suppresses nothing."""
    sources = (source for atlas in atlases if atlas.suppress_below for source in (atlas.counts, *atlas.extras.values()))
    return frozenset(part.location for source in sources if source for part in source.parts)


def warn_of_tracked_sources(atlas: Atlas, entry: Entry, folder: Path) -> None:
    readings = [
        (source, getattr(entry, key).get(name, {}).get("reading")) for (key, name), source in atlas.extras.items()
    ]
    for source, reading in ((atlas.counts, entry.reading), *readings):
        if source and reading:
            _warn_if_tracked(atlas, source, reading, folder)


def _warn_if_tracked(atlas: Atlas, source: Counts, reading: dict[str, Any], folder: Path) -> None:
    with_a_role = {name for names in reading["columns"].values() for name in names}
    choosing = {*source.filter, *source.exclude, *(atlas.territories.match if atlas.territories else ())}
    unused = reading["left_out"].get(OTHER_COLUMNS, 0) - len(choosing - with_a_role)
    if unused <= 0 and reading["layout"] != "cases":
        return
    holds = f"has columns that the atlas does not use ({unused})" if unused > 0 else "has a row for each case"
    for path in (path for part in source.parts if not part.remote for path in matching_files(folder, part.location)):
        if is_tracked(folder, path.absolute()):
            log.warning(
                "%s: git tracks %s, which %s. If it describes people, take it out of git and of earlier commits, and "
                "publish its totals: see docs/own-atlas.md",
                atlas.id,
                path.name,
                holds,
            )


def unsuppressed(atlases: Iterable[Atlas], archived: Iterable[str]) -> set[str]:
    """The files of the archive that may hold counts which an atlas now suppresses. The site does not serve them."""
    keys = {atlas.id: reading_key(atlas) for atlas in atlases if atlas.suppress_below}
    found = set()
    for name in archived:
        match name.split("/"):
            case [atlas_id, kind, key, _] if kind in OF_COUNTS and keys.get(atlas_id, key) != key:
                found.add(name)
    for atlas_id in sorted({name.partition("/")[0] for name in found}):
        log.warning(
            "%s: the archive has counts from before its present `suppress_below` or way of reading. The site leaves "
            "them out, but they stay on the archive's branch: see docs/own-atlas.md",
            atlas_id,
        )
    return found
