"""Each place's page, with every disease and signal that the site holds for it; its embed; and its feed."""

import datetime as dt
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sitegen.model.summary import Category
from sitegen.publish.languages.language import _, opening, pgettext
from sitegen.publish.pages import completeness, glances, odds, seasons
from sitegen.publish.pages.card import STATES, Card
from sitegen.publish.pages.directory import Directory, Summarised
from sitegen.publish.pages.feeds import Feeds
from sitegen.publish.theme import Theme
from sitegen.publish.view import Files

# The embed in a frame 320 pixels wide, where it is tallest, as static/place.css sets it: the letters that a line holds
# in a wide typeface, and the line's height. Its rows stretch over any room that is left.
HEADING, FINDING, CAPTION, SMALL = (30, 21), (38, 17), (30, 15), (48, 14)
ROW_MARGINS, FRAME_MARGINS, CHART, LEGEND = 13, 24, 30, 36
TAG = 16  # the letters of a tag that may yet appear, such as "Out of date."


@dataclass(frozen=True)
class Answer:
    """What an atlas, or one of its signals, says of a place."""

    card: Card
    title: str
    href: str
    word: Summarised
    needs_title: bool  # in an embed, where its sentence alone would not tell which atlas it is from

    @property
    def sentence(self) -> str:
        return str(self.word.get("sentence", ""))

    @cached_property
    def odds(self) -> str:
        """The link from its verdict to the track record, if it has both. A signal has no verdict."""
        trend = self.word.get("category", Category.NOT_ESTIMATED.label)
        if self.card.odds is None or trend == Category.NOT_ESTIMATED.label:
            return ""
        return odds.sentence(self.card.odds, trend, self.word["borrowed"])

    @property
    def season(self) -> dict[str, Any]:
        """As `seasons.of_place` gives it. An atlas that has become an archive no longer looks ahead."""
        return {} if self.card.state == "archive" else self.word.get("season", {})

    @property
    def season_label(self) -> str:
        return seasons.label(self.card.data_date or self.card.today, self.season.get("is_wave", False))

    @property
    def warning(self) -> str:
        said = completeness.ALL_UNFINISHED
        return _(said.of_counts if self.card.kind.is_count else said.of_other_values) * self.word.get("unfinished", 0)

    @property
    def alert(self) -> str:
        sentence, label = (
            self.word.get("alert_sentence"),
            _("Past alert") if self.card.state == "archive" else _("Alert"),
        )
        return _("%(label)s: %(value)s", label=label, value=sentence) + "." if sentence else ""

    @property
    def is_compared(self) -> bool:
        """Whether it has data that are recent, and that were set beside those of the week before."""
        age = (self.card.today - dt.date.fromisoformat(self.word["date"])).days
        return "moved" in self.word and (self.card.simulated or age <= self.card.summary["overdue_days"])

    @property
    def is_compared_as_published(self) -> bool:
        """The archive does not record a signal, which alone has a `measure` of its own."""
        return bool(self.card.summary.get("week_published")) and "measure" not in self.word

    @property
    def glance(self) -> glances.Glance:
        return self.word.get("glance") or {}

    @cached_property
    def caption(self) -> str:
        measure = self.word.get("measure") or self.card.summary.get("measure", "")
        return glances.caption(self.glance, measure) if self.glance else ""

    @cached_property
    def drawn(self) -> dict[str, Any]:
        return glances.drawn(self.glance)


def place_files(site: Theme, directory: Directory, feeds: Feeds) -> Iterator[Files]:
    for locality in directory.localities:
        said = sorted(locality.said, key=lambda pair: STATES.index(pair[0].state))
        shown = [answer for card, place in said for answer in _answers(card, place, _needs_title(card, said))]
        levels = any(answer.word.get("level") or answer.glance.get("bands") for answer in shown)
        context = {"locality": locality, "said": said, "shown": shown, "levels": levels, "folder": locality.folders[0]}
        answers = site.render("place-answers.html", path=f"{locality.folders[0]}/", drawn=glances.drawn, **context)
        footnote = _footnote(shown, levels)
        current = [answer for answer in shown if answer.card.state != "archive"]
        dates = sorted({answer.word["date"] for answer in current or shown})
        context |= {
            "current": current,
            "data_to": dict.fromkeys((dates[0], dates[-1])),
            "answers": answers.decode(),
            "footnote": footnote,
            "height": _height(f"{locality.name} {site.title}", shown, footnote) + LEGEND * levels,
            "entries": feeds.of_place(locality),
            "alerts": feeds.alerts_of(locality),
            "feed_id": feeds.urn(locality.folders[0]),
        }
        files = {
            name: site.render(template, path=f"{locality.folders[0]}/{name}", **context)
            for name, template in (
                ("index.html", "place.html"),
                ("embed.html", "place-embed.html"),
                ("feed.xml", "place-feed.xml"),
            )
        }
        yield {f"{folder}/{name}": content for folder in locality.folders for name, content in files.items()}


def _needs_title(card: Card, said: list[tuple[Card, Summarised]]) -> bool:
    """The sentences of an earlier release need not name their disease, and several atlases may have the same one."""
    diseases = [other.summary.get("disease") for other, _place in said if other.tag == card.tag]
    disease = card.summary.get("disease")
    return "measure" not in card.summary or bool(disease and diseases.count(disease) > 1)


def _answers(card: Card, place: Summarised, needs_title: bool) -> Iterator[Answer]:
    href = f"{card.id}/{place['href']}"
    yield Answer(card, opening(card.named), href, place, needs_title)
    for signal in place.get("signals", ()):
        title = _("%(label)s: %(value)s", label=_(card.summary.get("disease") or card.title), value=signal["measure"])
        yield Answer(card, opening(title), href, signal, needs_title)


def _footnote(shown: list[Answer], levels: bool) -> str:
    """What an embed says once for all its rows. It credits each source once."""
    between = pgettext("between sources", "; ")
    sources = dict.fromkeys(each for answer in shown for each in answer.card.summary["source"].split(between))
    sentences = (
        _("Each chart shows up to a year, on a scale of its own.") * any(answer.glance for answer in shown),
        _("Levels compare a place with its own past, and are not official.") * levels,
        _("Bands are those of the last week shown.") * levels,
        _("Source: %(source)s.", source=between.join(sources)),
    )
    return " ".join(filter(None, sentences))


def _height(heading: str, shown: list[Answer], footnote: str) -> int:
    """The height to offer for the embed. static/place.js turns pages in a frame that proves too low."""

    def lines(letters: int, type_size: tuple[int, int]) -> int:
        return math.ceil(letters / type_size[0]) * type_size[1]

    def row(answer: Answer) -> int:
        said = (len(answer.card.tag) or TAG) + len(answer.sentence)
        small = lines(len(answer.title) * answer.needs_title, SMALL) + lines(len(answer.warning), SMALL)
        small += lines(len(answer.alert), FINDING)
        small += lines(len(answer.odds), SMALL)
        figure = max(lines(len(answer.glance.get("value", "") + answer.caption), CAPTION), CHART * bool(answer.glance))
        return lines(said, FINDING) + small + figure + ROW_MARGINS

    return FRAME_MARGINS + lines(len(heading), HEADING) + sum(map(row, shown)) + lines(len(footnote), SMALL)
