"""What the home page's search says of each place, in one language. static/home.js reads it."""

from typing import Any

from sitegen.publish.languages.language import _
from sitegen.publish.pages.card import Card
from sitegen.publish.pages.directory import Directory, Summarised


def index(cards: list[Card], directory: Directory) -> dict[str, Any]:
    """A place is its name, its region, its answers and its folder. The names that lead to it are in names.js."""
    atlases = {card.id: at for at, card in enumerate(cards)}
    return {
        "atlases": list(map(_atlas, cards)),
        "places": [
            [
                each.name,
                each.where,
                [[atlases[card.id], *_answer(card, place)] for card, place in each.said],
                each.folders[0],
            ]
            for each in directory.localities
        ],
    }


def _answer(card: Card, place: Summarised) -> list[object]:
    """Returns the address, trend, change, date and level. If the level is a signal's, its measure comes last.

    A borrowed call has "borrowed" before its trend, and no change.
    """
    trend = _trend(card, place)
    levels = [[place.get("level", "")]]
    levels += [[each["level"], each["measure"]] for each in place.get("signals", ()) if each["date"] >= place["date"]]
    change = None if trend == "incomplete" or place.get("borrowed") else place["change"]
    return [place["href"], trend, change, place["date"], *next((each for each in levels if each[0]), ())]


def _atlas(card: Card) -> dict[str, object]:
    return {
        "id": card.id,
        "title": _(card.title),
        "disease": _(card.summary.get("disease") or card.title),
        "state": "replay" if card.replay and card.state in ("current", "paused", "overdue") else card.state,
        "date": str(card.data_date),
        "overdue": card.summary.get("overdue_days", 0),
        "pause": card.pause_days,
        "paused": card.pause,
        "odds": card.odds and {key: said[0] for key, said in card.odds.items()},
    }


def _trend(card: Card, place: Summarised) -> str:
    if place["category"] == "not estimated":
        return ("too few" if card.kind.is_count else "too low") if place["reports"] else "silent"
    if place["in_doubt"]:
        return "incomplete"
    return f"borrowed {place['category']}" if place.get("borrowed") else str(place["category"])
