"""Errors meant for users: the command line prints each as a message, never as a traceback."""

from collections.abc import Sequence
from typing import Any, Self

from sitegen.basics.notices import Message


class SitegenError(Exception):
    """Something the user can understand and mend."""

    @classmethod
    def of(cls, template: str, /, **fields: Any) -> Self:
        """An error whose message names an option, or quotes a cell or another message, and so is worded last."""
        return cls(Message(template, **fields))


class ConfigError(SitegenError, ValueError):
    """A setting or an argument is wrong."""


class DataError(SitegenError, ValueError):
    """A file or a table cannot be read without guessing."""


class SourceError(SitegenError):
    """A source cannot be had."""


class ConvergenceError(SitegenError):
    """A solve stopped short of its tolerance, so its result is withheld."""


class OutputError(SitegenError):
    """The site or the archive cannot be written safely."""


class NothingYetError(DataError):
    """The source had published nothing by the date asked for."""


class RefusedError(DataError):
    """A new release can be read, but looks damaged beside the last good one."""


class UndecidedError(DataError):
    """The file cannot tell how it is to be read. The setting `key` answers the `question`, with one of `choices`."""

    def __init__(
        self, message: str | Message, key: str = "", question: str = "", choices: Sequence[object] = ()
    ) -> None:
        super().__init__(message)
        self.key = key
        self.question = question
        self.choices = tuple(choices)
