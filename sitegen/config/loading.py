"""From `sitegen.toml` to a checked configuration, or to a list of its mistakes."""

import tomllib
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import ValidationError

from sitegen.basics.notices import Message, joined
from sitegen.basics.wording import suggestion
from sitegen.config.counts import Counts
from sitegen.config.options import Section
from sitegen.config.sections import DEFAULT_LANGUAGES, FORMAT, Atlas, Config, built_in
from sitegen.errors import ConfigError

Checked = TypeVar("Checked", bound=Section)


def load(path: Path | None) -> Config:
    """Reads and checks the configuration. With no file, or no atlas in it, the site has the built-in atlases."""
    raw: dict[str, Any] = {"site": {"languages": DEFAULT_LANGUAGES}}
    if path is not None:
        try:
            data = path.read_bytes()
            raw = tomllib.loads(data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
        except OSError as error:
            raise ConfigError(f"cannot read {path}: {error.strerror}") from None
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            raise ConfigError(f"{path}, line {line}: this is not UTF-8; save the file as UTF-8") from None
        except tomllib.TOMLDecodeError as error:
            raise ConfigError(f"{path} is not valid TOML: {error}") from None
    if isinstance(raw.get("format"), int) and raw["format"] > FORMAT:
        raise ConfigError(f"{path} has format {raw['format']}, which needs a newer release of rt-atlas")
    presets = built_in()
    atlases = raw.setdefault("atlas", list(presets.values()))
    if not isinstance(atlases, list):
        raise ConfigError(f"{path}: start each atlas with [[atlas]], in double brackets")
    raw["atlas"] = [_with_preset(atlas, presets) if isinstance(atlas, dict) else atlas for atlas in atlases]
    return checked(Config, raw, str(path))


def checked(section: type[Checked], keys: dict[str, Any], name: str) -> Checked:
    """`name` says where the keys were given."""
    try:
        return section.model_validate(keys)
    except ValidationError as error:
        raise ConfigError(explain(error, section, keys, name)) from None


def _with_preset(atlas: dict[str, Any], presets: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """An atlas with a built-in id and no counts of its own changes only the keys that it names."""
    counts = atlas.get("counts", {})
    if str(atlas.get("id")) not in presets or not isinstance(counts, dict) or "source" in counts:
        return atlas
    merged = {**presets[atlas["id"]], "on_request": False}
    for key, value in atlas.items():
        nested = (
            key not in ("serial_interval", "signals") and isinstance(value, dict) and isinstance(merged.get(key), dict)
        )
        if nested and "source" in value and "alternatives" in merged[key]:  # those are of the built-in file
            merged[key] = {name: each for name, each in merged[key].items() if name not in ("alternatives", "file")}
        merged[key] = merged[key] | value if nested else value
    if counts.keys() - {"drop_last", "start"} and "signals" not in atlas:  # the disease may have changed
        merged.pop("signals", None)
    if "filter" in counts and "group" not in counts:  # it may choose one group in place of the total
        merged["counts"].pop("group", None)
    if "count" in counts and "missing_where" not in counts:  # the marks belong to the built-in column
        merged["counts"].pop("missing_where", None)
    if "boundaries" in atlas and "more_boundaries" not in atlas:  # it may no longer be the same map
        merged.pop("more_boundaries", None)
    if "delay" in merged and "delay" not in atlas and isinstance(dropped := counts.get("drop_last"), int):
        merged["delay"] = merged["delay"][dropped:]  # its first entries belong to the dates now dropped
    return merged


def explain(error: ValidationError, model: type[Section], raw: dict[str, Any], name: str) -> Message:
    """Returns a line for each mistake, which says where it is and, for an unknown key, suggests a known one."""
    lines = []
    for problem in error.errors():
        place: list[str] = []
        section = model
        for part in problem["loc"]:
            if isinstance(part, int) and place == ["atlas"]:
                entry = raw["atlas"][part]
                place = [f"atlas {entry['id']!r}" if isinstance(entry, dict) and "id" in entry else f"atlas {part + 1}"]
            elif (
                isinstance(part, str) and "[" not in part and part != section.__name__
            ):  # those name a branch of a union
                place.append(part)
                if part in section.model_fields:
                    section = _section_in(section.model_fields[part].annotation) or section
        message = problem["ctx"]["error"] if problem["type"] == "value_error" else problem["msg"]
        if problem["type"] == "extra_forbidden":
            message = f"unknown key{_elsewhere(place[-1], section) or suggestion(place[-1], _keys(section))}"
        elif problem["type"] == "literal_error":
            if place[-1] in ("neighbours", "sum"):
                continue  # the other branch of the union has the cause
            message += f", not {problem['input']!r}"
        lines.append(Message("{place}: {message}", place=", ".join([name, *place]), message=message))
    return joined(lines, "\n")


def _keys(section: type[Section]) -> list[str]:
    return [field.alias or name for name, field in section.model_fields.items()]


def _elsewhere(key: str, section: type[Section]) -> str:
    """Returns a hint for a valid key that stands in the wrong table, or "" for any other key."""
    if section is Atlas and key in Counts.model_fields and key != "name":
        return "; it belongs under `counts`"
    if section is not Atlas and key in Atlas.model_fields and key not in ("id", "title", "description"):
        return "; it belongs directly under [[atlas]], above that atlas's other tables"
    return ""


def _section_in(annotation: object) -> type[Section] | None:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)
