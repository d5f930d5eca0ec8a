"""Phrases that messages share."""

import difflib
import re
from collections.abc import Callable, Iterable, Sequence

from sitegen.basics.notices import Message

NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Without the control characters that would make a figure or a feed unreadable."""
    return NOT_IN_XML.sub("\ufffd", text)


def some(items: Sequence[object], most: int = 12) -> str:
    shown = ", ".join(str(item)[:80] for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def suggestion(word: str, choices: Iterable[str], quoted: Callable[[str], object] = str) -> Message:
    """Text to append to a message about an unknown `word`."""
    by_folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    if close:
        return Message("; did you mean {word!r}?", word=quoted(by_folded[close[0]]))
    return Message("; the choices are {choices}", choices=quoted(some(list(by_folded.values()), 25)))
