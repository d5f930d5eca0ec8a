"""Messages as data, which are worded last and for their audience.

A `Message` is a template and its fields. A field may be another message, an error, or a `Private` cell of a user's
file. The template names an option as `{key.delay}`, or with a value as `{key.absent:zero}`, and the audience decides
whether its flag follows. A `Notice` is a message that does not stop the work. It has a code, and goes to `notify`.

`str` words a message for the current audience. So a message that is put into an f-string is worded too early: make it a
field of another message instead.
"""

import json
import shlex
import string
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
CONCEALED = "[not shown]"


@dataclass(frozen=True)
class Audience:
    sees_cells: bool = True
    flags: Mapping[str, str] = field(default_factory=dict)  # by key, those of the command that was run


PROGRAM, PUBLIC = Audience(), Audience(sees_cells=False)
_audience = ContextVar("audience", default=PROGRAM)
_collected: ContextVar[list["Notice"] | None] = ContextVar("collected", default=None)


@contextmanager
def addressing(audience: Audience) -> Iterator[None]:
    token = _audience.set(audience)
    try:
        yield
    finally:
        _audience.reset(token)


def worded(message: object, audience: Audience) -> str:
    with addressing(audience):
        return str(message)


@dataclass(frozen=True)
class Private:
    """A cell of a user's file, or text that reveals one. Any file may describe people, whatever it looks like."""

    text: object

    def __str__(self) -> str:
        return str(self.text) if _audience.get().sees_cells else CONCEALED

    def __repr__(self) -> str:
        return repr(self.text) if _audience.get().sees_cells else CONCEALED


@dataclass(frozen=True)
class WithoutFlags:
    """A message about keys that the command's flags do not set, such as those of a signal."""

    message: object

    def __str__(self) -> str:
        return worded(self.message, replace(_audience.get(), flags={}))


@dataclass(frozen=True)
class _Key:
    name: str

    def __format__(self, value: str) -> str:
        flag = _audience.get().flags.get(self.name)
        if not value:
            return f"`{self.name}` ({flag})" if flag else f"`{self.name}`"
        bare = value in ("true", "false") or value.isdecimal()
        stated = f"{self.name} = {value if bare else json.dumps(value, ensure_ascii=False)}"
        typed = flag if value == "true" else f"{flag} {shlex.quote(value)}"
        return f"{stated} ({typed})" if flag and value != "false" else stated


class _Keys:
    def __getattr__(self, name: str) -> _Key:
        return _Key(name)


class Message:
    def __init__(self, template: str, /, **fields: Any) -> None:
        self.template, self.fields = template, fields

    def __str__(self) -> str:
        return string.Formatter().vformat(self.template, (), {"key": _Keys(), **self.fields})

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self)!r})"


def joined(parts: Sequence[object], separator: str) -> Message:
    """One message of several. `separator` is part of its template."""
    fields = {f"part{at}": part for at, part in enumerate(parts)}
    return Message(separator.join(f"{{{name}}}" for name in fields), **fields)


class Notice(Message):
    """Programs tell notices apart by `code` and `fields`, and never by their words."""

    def __init__(self, code: str, template: str, /, **fields: Any) -> None:
        super().__init__(template, **fields)
        self.code = code

    def about(self, subject: object) -> "Notice":
        """The same notice, after the name of the file or signal that it concerns."""
        return Notice(self.code, "{subject}: {notice}", subject=subject, notice=self)


def notify(*notices: Notice) -> None:
    """Hands the notices to the innermost `collecting`. Outside any, they are Python's warnings."""
    if (collected := _collected.get()) is not None:
        collected += notices
        return
    for notice in notices:
        warnings.warn(str(notice), stacklevel=2)


@contextmanager
def collecting(into: list[Notice] | None = None) -> Iterator[list[Notice]]:
    """The notices given within it go to the list, and no further."""
    token = _collected.set(collected := [] if into is None else into)
    try:
        yield collected
    finally:
        _collected.reset(token)


def quietly(function: Callable[Arguments, Result], /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
    """Calls the function and drops its notices, as for a trial or a second reading."""
    with collecting():
        return function(*args, **kwargs)
