"""How a file that stays out of git is read, and where the totals go that are published in its place."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from sitegen.config import EXTRA_KEYS, Counts, Extra, explain
from sitegen.config.options import InTotals, options_of
from sitegen.data.read.reading import DAILY_TOTALS, TOTALS
from sitegen.errors import ConfigError
from sitegen.starter.configuration import Section
from sitegen.starter.toml_text import comment


def keys_in_totals(least: InTotals) -> list[str]:
    """The keys of `counts` that apply to the totals, and at least so far beyond them."""
    return [option.key for option in options_of(Counts) if option.forms.in_totals >= least]


@dataclass(frozen=True)
class Recipe:
    file: str  # it stays out of git too, since its path and its choices may come from the rows
    totals: str
    of_cases: bool

    @property
    def shared_keys(self) -> set[str]:
        """The keys of the totals in sitegen.toml that say how to read the original too."""
        return set(keys_in_totals(InTotals.AND_ANY_FILE if self.of_cases else InTotals.AND_A_TABLE))

    def section(self, columns: Mapping[str, str]) -> Section:
        """Returns the table of sitegen.toml that reads the totals, which have these columns."""
        own = {"source": self.totals, **columns}
        what = "a line list, which" if self.of_cases else "a file that"
        note = f"The totals of {what} stays out of git. `sitegen totals` renews them, as {self.file} says."
        return Section(own | ({"absent": "zero"} if self.of_cases else {}), note=note)

    def text(self, section: Section) -> str:
        note = f"How `sitegen totals` reads your file, to write {self.totals}. These are keys of `counts`."
        return "\n".join([*comment(note), *section.lines]) + "\n"

    def source(self, keys: dict[str, Any]) -> Counts:
        elsewhere = (*keys_in_totals(InTotals.ALONE), *(("name", "population") if self.of_cases else ()))
        if misplaced := [key for key in elsewhere if key in keys]:
            raise ConfigError(f"{self.file}: `{misplaced[0]}` has no bearing on the totals; see to it in sitegen.toml")
        try:
            source = Counts.model_validate(keys | ({"rows": "cases"} if self.of_cases else {}))
        except ValidationError as error:
            raise ConfigError(explain(error, Counts, keys, self.file)) from None
        if source.remote or len(source.parts) > 1:
            raise ConfigError(f"{self.file}: `source` is the path of one file")
        return source

    def read(self, folder: Path) -> Counts:
        try:
            return self.source(tomllib.loads((folder / self.file).read_text(encoding="utf-8-sig")))
        except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
            raise ConfigError(f"{self.file} is not valid TOML: {error}") from None


LINE_LIST = Recipe("line-list.toml", DAILY_TOTALS, of_cases=True)
TABLE = Recipe("original.toml", TOTALS, of_cases=False)


def of_extra(extra: Extra, of_cases: bool) -> Recipe:
    stem = f"{extra.noun}-{extra.name}"
    return Recipe(f"{stem}{'.cases' if of_cases else ''}.toml", f"data/{stem}.csv", of_cases)


def recipes_in(folder: Path) -> list[Recipe]:
    """Lists the recipes in the folder, with that of the counts before those of signals and of the library."""
    names = [path.stem.partition("-")[2].partition(".") for path in sorted(folder.glob("*-*.toml"))]
    extras = (of_extra(Extra(key, name), bool(mark)) for key in EXTRA_KEYS for name, _, mark in names)
    return [recipe for recipe in dict.fromkeys([LINE_LIST, TABLE, *extras]) if (folder / recipe.file).is_file()]
