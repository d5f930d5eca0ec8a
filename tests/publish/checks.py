"""What every built site must satisfy."""

from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit


class Links(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.found = []
        self.feed(page.read_text())

    def handle_starttag(self, tag, attributes):
        self.found += [(tag, value) for name, value in attributes if name in ("href", "src")]


def bad_links(site):
    """Links that are broken, absolute or leave the site, and anything loaded from another host."""
    bad = []
    for page in site.rglob("*.html"):
        for tag, link in Links(page).found:
            address = urlsplit(link)
            if address.scheme == "data" or (address.scheme and tag == "a"):
                continue
            target = (page.parent / unquote(address.path)).resolve() if address.path else page
            found = not address.scheme and target.is_relative_to(site) and target.is_file()
            if not found or (address.fragment and f'id="{address.fragment}"' not in target.read_text()):
                bad.append((page, link))
    return bad
