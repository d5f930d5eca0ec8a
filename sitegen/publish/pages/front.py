"""The files that speak of the whole site."""

from collections.abc import Sequence

from sitegen.publish import theme
from sitegen.publish.gazetteer.index import names_index
from sitegen.publish.gazetteer.placing import Placed
from sitegen.publish.pages import search
from sitegen.publish.pages.card import Card, sections
from sitegen.publish.pages.directory import directory_of
from sitegen.publish.pages.feeds import Feeds
from sitegen.publish.pages.places import place_files
from sitegen.publish.theme import Theme
from sitegen.publish.view import Files


def front_files(site: Theme, cards: list[Card], built: str, archived: dict[str, list[dict[str, str]]]) -> Files:
    """The site's own pages in one language."""
    parts = sections([card for card in cards if card.data_date])
    shown = [card for section in parts for card in section.cards]
    directory, feeds = directory_of(shown), Feeds(site, shown, archived)
    context = {
        "built": built,
        "counted": not shown or any(card.kind.is_count for card in shown),
        "cards": shown,
        "sections": parts,
        "missing": [card for card in cards if not card.data_date],
        "archived": archived,
        "feed_id": feeds.urn("feed"),
        "entries": feeds.of_site(),
        "alerts": feeds.alerts_of(),
        "standing": feeds.of_outbreaks(),
    }
    pages = ("index.html", "explained.html", "methods.html", "downloads.html", "feed.xml")
    files = {path: site.render(path, path=path, **context) for path in pages}
    files["places.js"] = site.render("places.js", index=search.index(shown, directory))
    for of_place in place_files(site, directory, feeds):
        files |= of_place
    if site.folder:
        files["words.js"] = site.render("words.js", words=theme.script_words())
    return files


def common_files(site: Theme, cards: Sequence[Sequence[Card]], placed: dict[str, Placed], built: str) -> Files:
    """The site's own files that all its languages share. `cards` has the atlases in each language."""
    shown = [[card for card in own if card.data_date] for own in cards]
    index = names_index([each.language for each in site.editions], shown, placed)
    static = {f"static/{name}": content for name, content in theme.static_files().items()}
    return static | {"built.js": site.render("built.js", built=built), "names.js": site.render("names.js", index=index)}
