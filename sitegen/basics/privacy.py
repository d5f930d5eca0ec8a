"""Keeps the cells of a user's file out of messages that may be published.

Any file may describe people, whatever it looks like. So a message never quotes a cell directly, but through `private`.
Within `concealing`, the message then holds only a token for it. A terminal can put the cell back, and no file can.
"""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from sitegen.errors import SitegenError

TOKEN = re.compile("\ue000(\\d+)\ue001")  # delimited by characters from Unicode's private use area
CONCEALED = "[not shown]"
UNREAD = "a file could not be read, for a reason that only the log gives"  # its line could reveal a suppressed count
_held: ContextVar[tuple[list[str], bool] | None] = ContextVar("held", default=None)


def private(text: object) -> str:
    """Marks text in a message that is a cell, or reveals one. Within `concealing`, returns a token in its place."""
    if (held := _held.get()) is None:
        return str(text)
    held[0].append(for_the_log(str(text)))
    return f"\ue000{len(held[0]) - 1}\ue001"


@contextmanager
def concealing(on_own_terminal: bool) -> Iterator[None]:
    token = _held.set(([], on_own_terminal))
    try:
        yield
    except SitegenError as error:
        error.args = tuple(for_the_log(each) if isinstance(each, str) else each for each in error.args)
        raise
    finally:
        _held.reset(token)


def is_unattended() -> bool:
    """Whether this is a workflow, whose log may be public."""
    return any(os.environ.get(name, "").lower() not in ("", "0", "false") for name in ("GITHUB_ACTIONS", "CI"))


def for_the_public(message: str) -> str:
    return TOKEN.sub(CONCEALED, message)


def for_the_log(message: str) -> str:
    texts, on_own_terminal = _held.get() or ([], False)
    if not on_own_terminal:
        return for_the_public(message)
    return TOKEN.sub(lambda found: texts[int(found[1])] if int(found[1]) < len(texts) else "", message)
