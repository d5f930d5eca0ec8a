"""How an option is declared. It is a field of a section, and its flag, keyword and row in the docs come from there."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

from pydantic import BaseModel, ConfigDict, Field
from pydantic.fields import FieldInfo

LINK = re.compile(r"\[([^]]+)\]\([^)]+\)")


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)


@dataclass(frozen=True)
class Flag:
    """The option's form in `sitegen estimate`. Whatever is not given here follows from the key and its type."""

    metavar: str | None = None
    names: str = ""  # with spaces between them
    parse: Callable[[Any], object] | None = None  # turns the flag's text into the key's value
    repeats: bool = False
    words: int = 1
    help: str = ""  # by default the first sentence of the key's
    in_init: bool = False  # `sitegen init` has it too


@dataclass(frozen=True)
class Keyword:
    """The option's form in `sitegen.estimate`. Whatever is not given here follows from the key and its type."""

    annotation: str = ""
    help: str = ""
    name: str = ""
    default: object = None  # as the signature shows it, if the key has none
    is_object: bool = False  # it takes Python objects that no file could hold, so the section does not check it


FLAG, KEYWORD = Flag(), Keyword()


class InTotals(IntEnum):
    """What a key of `counts` applies to, where a file stays out of git and its totals are published in its place."""

    NO = 0  # only to the file, and so it stands in the recipe. The others stand in sitegen.toml.
    ALONE = 1
    AND_A_TABLE = 2  # to the totals, and to the file unless it is a line list
    AND_ANY_FILE = 3


@dataclass(frozen=True)
class Forms:
    flag: Flag | None
    keyword: Keyword | None
    in_forecasts: bool
    in_atlas: bool  # a key of `counts` that may also stand directly under its atlas
    in_totals: InTotals
    remark: str  # the comment that `sitegen init` writes beside it


def option(
    default: Any,
    help: str,
    flag: Flag | None = None,
    keyword: Keyword | None = None,
    *,
    in_forecasts: bool = True,
    in_atlas: bool = False,
    in_totals: InTotals = InTotals.NO,
    remark: str = "",
    **constraints: Any,
) -> Any:
    """`default` is `...` for a required key, `help` is Markdown, and `constraints` are those of pydantic's `Field`."""
    field = Field(default, description=help, **constraints)
    field.metadata.append(Forms(flag, keyword, in_forecasts, in_atlas, in_totals, remark))
    return field


class Option(NamedTuple):
    section: type[Section]
    key: str
    field: FieldInfo
    forms: Forms

    @property
    def flags(self) -> list[str]:
        flag = self.forms.flag
        return (flag.names.split() or [f"--{self.key.replace('_', '-')}"]) if flag else []

    @property
    def keyword(self) -> str:
        return (self.forms.keyword.name or self.key) if self.forms.keyword else ""

    @property
    def help(self) -> str:
        """As plain text."""
        return LINK.sub(r"\1", self.field.description or "")


def options_of(*sections: type[Section]) -> Iterator[Option]:
    for section in sections:
        for name, field in section.model_fields.items():
            for forms in field.metadata:
                if isinstance(forms, Forms):
                    yield Option(section, field.alias or name, field, forms)
