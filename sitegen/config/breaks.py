"""The key `breaks`, in every form that a configuration, a flag or a keyword gives it."""

import datetime as dt
from collections.abc import Iterable, Mapping
from typing import Annotated

from pydantic import BeforeValidator

from sitegen.errors import ConfigError

EVERYWHERE = "*"

Breaks = str | dt.date | Iterable[object] | Mapping[object, object]
DatesByTerritory = dict[str, list[dt.date]]


def dates_by_territory(given: object) -> DatesByTerritory:
    """Dates that are given for no territory in particular come under `EVERYWHERE`."""
    if given is None:
        return {}
    table = given if isinstance(given, Mapping) else {EVERYWHERE: given}
    return {str(code): dates for code, each in table.items() if (dates := sorted(set(_dates(each))))}


def _dates(given: object) -> list[dt.date]:
    if isinstance(given, str):
        return [date_in("breaks", text) for text in given.split(",")]
    if isinstance(given, Iterable) and not isinstance(given, Mapping | bytes):
        return [date for each in given for date in _dates(each)]
    return [date_in("breaks", given)]


def date_in(key: str, given: object) -> dt.date:
    try:
        return dt.datetime.strptime(str(given).strip().replace("T", " ").partition(" ")[0], "%Y-%m-%d").date()
    except ValueError:
        raise ConfigError(f"`{key}` takes dates such as 2026-03-28, and {given!r} is not one") from None


StatedBreaks = Annotated[DatesByTerritory, BeforeValidator(dates_by_territory)]
