"""The base of the choices that a user makes by name, and that then say what they can do."""

from typing import Any, ClassVar, Self

from sitegen.errors import ConfigError


class Named(str):
    """A direct subclass is a family of choices, and each of its own subclasses is one choice, with one instance.

    The instance is its name wherever it is written: in a file, a message or a table.
    """

    choices: ClassVar[dict[str, Any]]
    family: ClassVar[str]

    def __init_subclass__(cls, name: str = "") -> None:
        if name:
            cls.choices[name] = cls(name)
        else:
            cls.choices, cls.family = {}, cls.__name__.lower()

    @classmethod
    def named(cls, name: object) -> Self:
        if not isinstance(name, str) or name not in cls.choices:
            raise ConfigError(f"unknown {cls.family} {name!r}: {cls.family} is one of {', '.join(cls.choices)}")
        found: Self = cls.choices[name]
        return found

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: object) -> Any:
        """Lets a key of the configuration have this type. Pydantic is loaded by then."""
        from pydantic_core import core_schema

        return core_schema.no_info_after_validator_function(cls.named, core_schema.literal_schema(list(cls.choices)))
