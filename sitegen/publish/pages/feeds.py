"""The entries of the site's Atom feed, and of each place's."""

import uuid
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from sitegen.publish.languages.language import _
from sitegen.publish.pages.card import Card
from sitegen.publish.pages.changes import standings
from sitegen.publish.pages.directory import Locality
from sitegen.publish.revisions import Change
from sitegen.publish.theme import Theme

MOST_ENTRIES, MOST_CHANGES = 50, 100  # in a feed, and in an entry
MOST_ALERTS = 25  # beside those, so that neither kind of entry crowds out the other

Entry = dict[str, Any]


class Feeds:
    def __init__(self, site: Theme, cards: list[Card], archived: dict[str, list[dict[str, str]]]) -> None:
        self.site, self.archived = site, archived
        self.live = live = [
            card for card in cards if card.state != "archive" and (card.state != "simulated" or len(cards) == 1)
        ]

        def dated(key: str, day: str) -> list[Entry]:
            return _newest_first(
                entry
                | {"updated": entry["updated"] or _first_said(archived.get(card.id, []), entry[day]), "card": card}
                for card in live
                for entry in card.summary.get(key, ())
            )

        self.entries: list[Entry] = [
            entry | {"changes": [Change(*change) for change in entry["changes"]]} for entry in dated("changes", "date")
        ]
        self.alerts: list[Entry] = [
            entry | {"id": self.urn(f"{entry['card'].id}/{entry['territory']}/alert/{entry['since']}")}
            for entry in dated("alerts", "since")
        ]
        self.by_territory: dict[tuple[str, str], list[tuple[Entry, Change]]] = defaultdict(list)
        for entry in self.entries:
            for change in entry["changes"]:
                self.by_territory[entry["card"].id, change.territory].append((entry, change))

    def urn(self, name: str) -> str:
        return uuid.uuid5(uuid.NAMESPACE_URL, f"{self.site.url or self.site.title}/{self.site.folder}{name}").urn

    def alerts_of(self, locality: Locality | None = None) -> list[Entry]:
        """The start of each alert, in the whole site or in one place."""
        here = locality and {(card.id, place["id"]) for card, place in locality.said}
        return [each for each in self.alerts if not here or (each["card"].id, each["territory"]) in here][:MOST_ALERTS]

    def of_site(self) -> list[Entry]:
        return [
            entry
            | {"id": self.urn(f"{entry['card'].id}/{entry['key']}")}
            | {"lines": [in_words(change, entry["card"]) for change in entry["changes"][:MOST_CHANGES]]}
            for entry in self.entries[:MOST_ENTRIES]
        ]

    def of_outbreaks(self) -> list[Entry]:
        """How each line list's total stands. New counts make a new entry, even while there is no trend to change."""
        return [
            {"card": card, "id": self.urn(f"{card.id}/{card.data_date}/{card.summary['outbreak']['key']}")}
            | {"updated": _first_said(self.archived.get(card.id, []), str(card.data_date))}
            for card in self.live
            if "outbreak" in card.summary
        ]

    def of_place(self, locality: Locality) -> list[Entry]:
        found = [pair for card, place in locality.said for pair in self.by_territory[card.id, place["id"]]]
        return [
            entry
            | {"id": self.urn(f"{entry['card'].id}/{change.territory}/{entry['key']}")}
            | {"line": in_words(change, entry["card"])}
            for entry, change in sorted(found, key=lambda pair: pair[0]["updated"], reverse=True)[:MOST_ENTRIES]
        ]


def _newest_first(entries: Iterable[Entry]) -> list[Entry]:
    return sorted(entries, key=lambda entry: entry["updated"], reverse=True)


def in_words(change: Change, card: Card) -> str:
    place = _("%(text)s (%(aside)s)", text=change.name, aside=_(card.summary.get("disease") or card.title))
    return _("%(place)s: %(now)s (was %(before)s).", place=place, **standings(change))


def _first_said(rows: list[dict[str, str]], day: str) -> str:
    """When today's estimates were first published, or with no archive the start of that day."""
    return next((row["built"] for row in rows if row["file"] == rows[-1]["file"]), f"{day}T00:00:00Z")
