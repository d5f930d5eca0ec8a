"""What `sitegen forecast --format hubverse` adds to the hubs' format: messages that name its flags."""

import datetime as dt
import logging

from sitegen.api import hubs
from sitegen.model.kinds import Kind
from sitegen.records import table

log = logging.getLogger("sitegen")
WITH_FLAGS = hubs.Wording(
    "--reference-date", "end the counts on another day with --as-of or --drop-last", "see --as-of"
)


def submission(
    columns: dict[str, table.Column], kind: Kind, target: str | None, reference_date: dt.datetime | None
) -> dict[str, table.Column]:
    """Returns the hub's columns for those of a forecast table, and logs any warnings."""
    reference = reference_date.date() if reference_date else None
    hub, cautions = hubs.hub_columns(columns, kind, target or hubs.TARGET, reference, WITH_FLAGS)
    for caution in cautions:
        log.warning("%s", caution)
    return hub
