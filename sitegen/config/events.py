"""The key `events`, in every form that a configuration, a flag or a keyword gives it."""

import datetime as dt
from collections.abc import Iterable, Mapping
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints, model_validator

from sitegen.basics.wording import printable
from sitegen.config.breaks import date_in
from sitegen.config.options import Section


def _ids(given: object) -> list[str]:
    return list(map(str, given if isinstance(given, Iterable) and not isinstance(given, str) else [given]))


class Event(Section):
    date: Annotated[dt.date, BeforeValidator(lambda given: date_in("events", given))]
    territories: Annotated[list[str], BeforeValidator(_ids), Field(min_length=1)] | None = None  # None for all

    @model_validator(mode="before")
    @classmethod
    def _from_a_date(cls, given: object) -> object:
        return given if isinstance(given, Mapping | Event) else {"date": given}


def _labelled(given: object) -> object:
    if not isinstance(given, Mapping):
        raise ValueError('give each date a label, as in { "Schools close" = 2026-11-10 }')
    return given


LONGEST_LABEL = 60  # characters, so that it fits a chart's legend
Label = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=LONGEST_LABEL), AfterValidator(printable)
]
Events = Annotated[dict[Label, Event], BeforeValidator(_labelled)]
