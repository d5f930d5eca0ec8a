"""Shows the keywords to `help` and `inspect`. Editors read them from `keywords.py`, made from the same list."""

import inspect
import textwrap
from collections.abc import Callable
from types import UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from sitegen.config import Atlas, Counts
from sitegen.config.options import Option, options_of
from sitegen.model.named import Named

Function = TypeVar("Function", bound=Callable[..., Any])
KEYWORDS = [option for option in options_of(Atlas, Counts) if option.keyword]


def default_of(option: Option) -> object:
    assert option.forms.keyword
    default = option.forms.keyword.default or option.field.default
    return None if default in ([], {}) else str(default) if isinstance(default, str) else default


def annotation_of(option: Option) -> str:
    assert option.forms.keyword
    written = option.forms.keyword.annotation or _written(option.field.annotation)
    return written + " | None" * (default_of(option) is None)


def help_of(option: Option) -> str:
    assert option.forms.keyword
    return option.forms.keyword.help or option.help


def _written(annotation: Any) -> str:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        return " | ".join(_written(part) for part in parts if part is not type(None))
    if origin is Annotated:
        return _written(parts[0])
    if origin is Literal or issubclass(annotation, Named):
        return f"Literal{list(parts or annotation.choices)}".replace("'", '"')
    return str(annotation.__name__)


def with_keywords(function: Function) -> Function:
    """Puts the keywords in the place of the function's `**keywords`, and describes them under its docstring."""
    signature = inspect.signature(function)
    own = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
    added = [
        inspect.Parameter(
            each.keyword, inspect.Parameter.KEYWORD_ONLY, default=default_of(each), annotation=annotation_of(each)
        )
        for each in KEYWORDS
        if each.keyword not in signature.parameters
    ]
    function.__signature__ = signature.replace(parameters=[*own, *added])  # type: ignore[attr-defined]
    shown = (each for each in KEYWORDS if each.forms.in_forecasts or function.__name__ not in ("forecast", "season"))
    lines = (textwrap.fill(f"{each.keyword}: {help_of(each)}", 116, subsequent_indent="    ") for each in shown)
    function.__doc__ = "\n".join([inspect.cleandoc(function.__doc__ or ""), "", *lines])
    return function
