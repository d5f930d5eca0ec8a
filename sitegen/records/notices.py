"""Notices as records: the fields by which a program tells one from another, and which the public may see."""

import string
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sitegen.basics.notices import PUBLIC, Message, Private, WithoutFlags, addressing
from sitegen.basics.wording import some
from sitegen.errors import SitegenError

LINES = ("line", "lines")  # fields that move with every release of a file


@dataclass(frozen=True)
class Listed:
    """A field that words only its first items, and keeps them all. `{field!r}` quotes each."""

    items: Sequence[object]
    most: int = 12
    wording: str = ""  # in place of the plain list

    def __str__(self) -> str:
        return self.wording or some(self.items, self.most)

    def __repr__(self) -> str:
        return some([repr(item) for item in self.items], self.most)


def message_of(error: SitegenError) -> object:
    """What to keep of an error, whose traceback would keep alive the data of every function that it passed through."""
    return error.args[0]


def public_fields(message: Message) -> dict[str, Any]:
    """The fields as plain data. Each is taken as the template shows it, so that none tells more than the sentence.

    Only a `Listed` goes on past the items that are worded.
    """
    formatter, found = string.Formatter(), {}
    for _, name, form, conversion in formatter.parse(message.template):
        if name and not name.startswith("key."):
            value = formatter.get_field(name, (), message.fields)[0]
            found[name] = _plain(value, conversion, form or "")
    return {name: value for name, value in found.items() if value not in (None, {})}


def _plain(value: object, conversion: str | None = None, form: str = "") -> Any:
    match value:
        case Private():
            return None
        case SitegenError():
            return _plain(message_of(value))
        case WithoutFlags():
            return _plain(value.message)
        case Message():
            return public_fields(value)
        case Listed():
            return [_plain(item) for item in value.items]
        case int():
            return value
    with addressing(PUBLIC):
        shown = value if isinstance(value, str) else string.Formatter().convert_field(value, conversion)
        return str(shown if "{" in form else format(shown, form))


def without_lines(record: object) -> object:
    """What must be equal in the records of two notices for them to be the same one."""
    if isinstance(record, dict):
        return {name: without_lines(value) for name, value in record.items() if name not in LINES}
    return list(map(without_lines, record)) if isinstance(record, list) else record
