"""A territory's run of alerts, which the feeds announce once."""

import datetime as dt
from typing import Any, NamedTuple

from sitegen.publish.alerts import Alert
from sitegen.publish.revisions import Record
from sitegen.publish.view import View
from sitegen.records import table

LULL = dt.timedelta(14)  # alerts no further apart than this, or than two of their periods, are one episode
KEPT = dt.timedelta(56)  # in the feeds, after its last alert


class Episode(NamedTuple):
    row: int
    first: Alert
    since: str  # the date of its first alert as first published, which later revisions of the counts do not move
    updated: str  # when that was; empty if it is today
    is_on: bool


def episodes_of(view: View, earlier: list[Record]) -> list[Episode]:
    published: dict[str, list[tuple[str, str]]] = {}
    for record in earlier:
        if "alert_since" in record.rows:
            for code, since in record.latest.query("alert_since != ''")["alert_since"].items():
                published.setdefault(str(code), []).append((since, record.built))
    found = []
    for row, place in enumerate(view.places):
        runs: list[list[Alert]] = []
        for alert in place.alerts.values():
            if not runs or alert.date - runs[-1][-1].date > max(LULL, dt.timedelta(2 * alert.days)):
                runs.append([])
            runs[-1].append(alert)
        said = published.get(table.inert(place.id), [])
        for run in runs:
            start, end, is_on = run[0].date, run[-1].date, place.alert in run
            new = str(start), "" if is_on else f"{start}T00:00:00Z"
            since, updated = next((each for each in said if str(start - LULL) <= each[0] <= str(end + LULL)), new)
            said = [each for each in said if each[0] != since]
            if view.heading.last_date - end <= KEPT:
                found.append(Episode(row, run[0], since, updated, is_on))
    return found


def entries_of(view: View, episodes: list[Episode]) -> list[dict[str, Any]]:
    """For summary.json, in the view's language."""
    return [
        {
            "territory": view.places[each.row].id,
            "name": view.places[each.row].name,
            "since": each.since,
            "updated": each.updated,
            "date": str(each.first.date),
            "sentence": each.first.sentence(view.heading.quantity.measure),
        }
        for each in episodes
    ]
