"""Turns the text of a flag into the value of its key."""

import re
from typing import Any

from sitegen.errors import ConfigError


def numbers(text: str) -> list[float]:
    try:
        return list(map(float, text.split(",")))
    except ValueError:
        raise ConfigError(f"takes numbers with commas between them, not {text!r}") from None


def pairs(given: tuple[str, ...]) -> dict[str, list[str]]:
    values: dict[str, list[str]] = {}
    for rule in given:
        name, equals, value = rule.partition("=")
        if not equals:
            raise ConfigError(f"takes COLUMN=VALUE, not {rule!r}")
        values.setdefault(name, []).append(value)
    return values


def by_territory(given: tuple[str, ...]) -> dict[str, str]:
    found = {territory: text for territory, _, text in (each.rpartition("=") for each in given)}
    if len(found) < len(given) or ("" in found and len(found) > 1):
        raise ConfigError("is given once, or else once for each territory, as TERRITORY=VALUE")
    return found


def calendars(given: tuple[str, ...]) -> object:
    found = {code: text.split(",") if text[:1].isdigit() else text for code, text in by_territory(given).items()}
    return found.get("", found)


def dates_of_territories(given: tuple[str, ...]) -> dict[str, list[str]]:
    """A date after a comma keeps the territory."""
    table: dict[str, list[str]] = {}
    for flag in given:
        territory = "*"
        for part in re.split(r"(?<=-\d\d),", flag):  # a comma that follows no date is part of an id
            named, _, date = part.rpartition("=")
            territory = named.strip() or territory
            table.setdefault(territory, []).append(date)
    return table


def events(given: tuple[str, ...]) -> dict[str, dict[str, object]]:
    """A label that is given again, with the same date, gains territories."""
    found: dict[str, dict[str, Any]] = {}
    for flag in given:
        if not (parts := re.fullmatch(r"(.+?)=\s*(\d[^=@]*)(?:@(.+))?", flag)):
            raise ConfigError(f"takes LABEL=DATE, or LABEL=DATE@TERRITORY, not {flag!r}")
        label, date, territory = parts.groups()
        event = found.setdefault(label, {"date": date, "territories": territory and []})
        if event["date"] != date or (event["territories"] is None) != (territory is None):
            raise ConfigError(f"has {label!r} twice: give each event a label of its own")
        if territory:
            event["territories"].append(territory)
    return found


def false_or_date(text: str) -> object:
    return {"true": True, "false": False}.get(text, text)


def wrong_values(given: tuple[tuple[str, str, str], ...]) -> list[dict[str, object]]:
    return [
        {"territory": [] if place == "*" else place, "date": first, "to": last or None, "reason": reason}
        for place, dates, reason in given
        for first, _, last in [dates.partition("..")]
    ]


def tables(flag: str, given: tuple[str, ...]) -> dict[str, dict[str, Any]]:
    """`NAME=FILE` and `NAME.KEY=VALUE`, as a table of keys for each name."""
    found: dict[str, dict[str, Any]] = {}
    for rule in given:
        place, equals, value = rule.partition("=")
        name, _, key = place.partition(".")
        key, _, column = (key or "source").partition(".")
        if not (name and equals):
            raise ConfigError(f"takes NAME=FILE, or NAME.KEY=VALUE for one of its keys, not {rule!r}")
        table = found.setdefault(name, {})
        if column or key == "breaks":
            table.setdefault(key, {}).setdefault(column or "*", []).append(value)
        else:
            table[key] = numbers(value) if key.endswith("delay") else value
    if lacking := [name for name, table in found.items() if "source" not in table]:
        raise ConfigError(f"{lacking[0]!r} has no file: add {flag} {lacking[0]}=FILE")
    return found
