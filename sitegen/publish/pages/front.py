"""The files that speak of the whole site, and the notices that an atlas's pages carry."""

import re

from sitegen.publish import theme
from sitegen.publish.pages import search
from sitegen.publish.pages.card import Card, sections
from sitegen.publish.pages.directory import directory_of
from sitegen.publish.pages.feeds import Feeds
from sitegen.publish.pages.places import place_files
from sitegen.publish.theme import Theme
from sitegen.publish.view import Files

NOTICES = re.compile(rb"<!--notices-->.*?<!--/notices-->", re.DOTALL)


def notices(site: Theme, card: Card) -> bytes:
    """Renders an atlas's notices. They change with the date and with failures, so they are patched into kept pages."""
    text = b"".join(site.render(name, card=card).strip() for name in ("notices.html", "forecast-age.html"))
    return b"<!--notices-->" + text + b"<!--/notices-->"


def with_notices(page: bytes, text: bytes) -> bytes:
    return NOTICES.sub(lambda _: text, page, count=1)


def front_files(site: Theme, cards: list[Card], built: str, archived: dict[str, list[dict[str, str]]]) -> Files:
    parts = sections([card for card in cards if card.data_date])
    shown = [card for section in parts for card in section.cards]
    directory, feeds = directory_of(shown), Feeds(site, shown, archived)
    context = {
        "root": "",
        "built": built,
        "counted": not shown or any(card.kind.is_count for card in shown),
        "cards": shown,
        "sections": parts,
        "missing": [card for card in cards if not card.data_date],
        "archived": archived,
        "feed_id": feeds.urn("feed"),
        "entries": feeds.of_site(),
    }
    pages = ("index.html", "methods.html", "downloads.html", "feed.xml", "built.js")
    files = {path: site.render(path, path=path, **context) for path in pages}
    files["places.js"] = site.render("places.js", index=search.index(shown, directory))
    for of_place in place_files(site, directory, feeds):
        files |= of_place
    return files | {f"static/{name}": content for name, content in theme.static_files().items()}
