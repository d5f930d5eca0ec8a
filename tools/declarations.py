"""Writes what follows from the options' declarations: `sitegen/api/keywords.py`, and the tables of keys in the docs.

`make options` runs it, and a test fails if its files are out of date.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path

from sitegen import config
from sitegen.api.signatures import KEYWORDS, annotation_of, default_of, help_of
from sitegen.config.estimation import Estimation
from sitegen.config.intervals import Interval
from sitegen.config.options import Option, Section, options_of

ROOT = Path(__file__).parents[1]
GENERATED = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
# Each table's section, and the section whose keys another table has.
TABLES: dict[str, tuple[type[Section], type[Section] | None]] = {
    "site": (config.Site, None),
    "atlas": (config.Atlas, Estimation),
    "estimation": (Estimation, None),
    "serial_interval": (Interval, None),
    "files": (config.TableSource, None),
    "counts": (config.Counts, config.TableSource),
    "boundaries": (config.Boundaries, config.Filtered),
    "territories": (config.Territories, config.TableSource),
    "subdivisions": (config.Subdivisions, config.TableSource),
    "downloads": (config.Downloads, None),
}
LONGEST_DEFAULT = 40  # characters; a longer one is not shown
MODULE = '''"""The keywords, as editors and type checkers see them. `make options` writes this file."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, TypedDict

import pandas as pd

from sitegen.model.serial_interval import SerialInterval

MethodName = {method}


@dataclass(frozen=True, eq=False)
class Signal:
    """Another data stream from the same infections, such as emergency visits beside hospital admissions.

    `values` has the layout of the counts. It may cover other dates and only some of the territories, and may be daily
    where the counts are weekly or the reverse. The other arguments mean what they do for `estimate`.

    Under `library` it is an older series, with any territories and dates.
    """

    values: pd.DataFrame
{signal}


class Keywords(TypedDict, total=False):
{keywords}
'''


def module() -> str:
    def field(option: Option) -> str:
        default = default_of(option)
        written = json.dumps(default) if isinstance(default, str) else default
        return f"    {option.keyword}: {annotation_of(option)} = {written}"

    signal = {each.keyword: each for each in options_of(config.SignalSource) if each.keyword not in ("", "imported")}
    first = [field(signal.pop(name)) for name in ("kind", "vintages")]
    keywords = {each.keyword: annotation_of(each) for each in KEYWORDS}
    return MODULE.format(
        method=keywords.pop("method"),
        signal="\n".join([*first, "    _: KW_ONLY", *map(field, signal.values())]),
        keywords="\n".join(f"    {name}: {annotation}" for name, annotation in keywords.items()),
    )


def rows(name: str) -> Iterator[str]:
    if name == "keywords":
        plain = ", ".join(f"`{each.keyword}`" for each in KEYWORDS if help_of(each) == each.help)
        yield from (f"These keywords are the [keys](configuration.md) of the same name: {plain}.", "")
        yield from ("| Keyword | In Python, it is |", "| --- | --- |")
        for each in KEYWORDS:
            if help_of(each) != each.help:
                yield f"| `{each.keyword}` | {help_of(each).rstrip('.')} |"
        return
    section, inherited = TABLES[name]
    yield from ("| Key | Meaning |", "| --- | --- |")
    for option in options_of(section):
        if not inherited or option.key not in inherited.model_fields:
            yield f"| {_heading(option)} | {(option.field.description or '').rstrip('.')} |"


def _heading(option: Option) -> str:
    """The key with its default, and its flag where that is not the key with dashes."""
    default = "" if option.field.is_required() or not option.field.default else json.dumps(option.field.default)
    stated = f"`{option.key} = {default}`" if 0 < len(default) <= LONGEST_DEFAULT else f"`{option.key}`"
    return stated + (f", `{option.flags[-1]}`" if option.forms.flag and option.forms.flag.names else "")


def files() -> dict[Path, str]:
    found = {ROOT / "sitegen/api/keywords.py": module()}
    for page in (ROOT / "docs/configuration.md", ROOT / "docs/interface.md"):
        text = page.read_text(encoding="utf-8")
        found[page] = GENERATED.sub(lambda at: at[1] + "\n".join(["", *rows(at[2]), "", at[3]]), text)
    return found


if __name__ == "__main__":
    for path, content in files().items():
        path.write_text(content, encoding="utf-8", newline="\n")
