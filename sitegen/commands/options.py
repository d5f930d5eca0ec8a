"""Makes flags from the options' declarations, and keys from the flags that were given."""

import logging
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args, get_origin

import click

from sitegen.errors import ConfigError
from sitegen.model.named import Named

if TYPE_CHECKING:
    from sitegen.config.options import Option, Section

INTERVAL = "serial_interval"  # the parameter of the key `name` in a serial interval's table


def _declared() -> dict[str, "Option"]:
    """The options that have a flag, by the name of its parameter."""
    from sitegen.config import Atlas, Counts
    from sitegen.config.intervals import OneInterval
    from sitegen.config.options import options_of

    options = (option for option in options_of(OneInterval, Atlas, Counts) if option.flags)
    return {INTERVAL if option.key == "name" else option.key: option for option in options}


def with_flags(for_init: bool = False, for_forecast: bool = False) -> type[click.Command]:
    """A class of command that has the declared flags after its own. They load on use, so that others start quickly."""

    class WithFlags(click.Command):
        def __init__(self, *args: Any, **kwargs: Any) -> None:
            super().__init__(*args, **kwargs)
            self.own = vars(self).pop("params")

        @cached_property
        def params(self) -> list[click.Parameter]:  # type: ignore[override]
            flags = (
                _flag(name, option, for_forecast)
                for name, option in _declared().items()
                if option.forms.flag and (option.forms.flag.in_init or not for_init)
            )
            return [*self.own, *flags]

    return WithFlags


def _flag(name: str, option: "Option", for_forecast: bool) -> click.Option:
    flag, default = option.forms.flag, option.field.default
    assert flag
    help = (flag.help or option.help.partition(". ")[0].rstrip(".") + ".").replace("`", "")
    shown = f"  [default: {default}]" if default and isinstance(default, str) else ""
    one_column = not flag.repeats and any(each.endswith("-column") for each in option.flags)
    return click.Option(
        [*option.flags, name],
        type=bool if default is False else str if flag.parse else _type(option.field.annotation),
        is_flag=default is False,
        nargs=flag.words,
        multiple=flag.repeats or one_column,
        callback=_only_one if one_column else None,
        metavar=flag.metavar,
        help=help + " Repeatable." * flag.repeats + shown,
        hidden=for_forecast and not option.forms.in_forecasts,
    )


def _only_one(context: click.Context, parameter: click.Parameter, names: tuple[str, ...]) -> str | None:
    """The last wins, as with any flag. But some flags for columns may be repeated, so this is not done in silence."""
    if len(set(names)) > 1:
        logging.getLogger("sitegen").warning("%s takes one column, so only %r is read", parameter.opts[-1], names[-1])
    return names[-1] if names else None


def _type(annotation: Any) -> Any:
    """A number or a choice is checked here, and anything else by its section."""
    parts = [part for part in get_args(annotation) if part is not type(None)]
    if get_origin(annotation) is Literal:
        return click.Choice(parts)
    if isinstance(annotation, type) and issubclass(annotation, Named):
        return click.Choice(list(annotation.choices))
    if type(None) in get_args(annotation) and len(parts) == 1 and get_origin(parts[0]) is not Annotated:
        return _type(parts[0])
    return annotation if annotation in (int, float) else str


def keys_of(section: type["Section"], given: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of the section whose flags were given."""
    keys = {}
    for name, option in _declared().items():
        value, flag = given.get(name), option.forms.flag
        assert flag
        if option.section is not section or value is None or value is False or value == ():
            continue
        try:
            keys[option.key] = flag.parse(value) if flag.parse else list(value) if flag.repeats else value
        except ConfigError as error:
            raise ConfigError.of("{flag} {error}", flag=option.flags[0], error=error) from None
    return keys
