"""How a file that stays out of git is read, and where the totals go that are published in its place."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from sitegen.config import Counts, explain
from sitegen.data.read.layout.places import DAILY_TOTALS, TOTALS
from sitegen.errors import ConfigError
from sitegen.starter.configuration import Section
from sitegen.starter.toml_text import comment

# These keys of `counts` stand beside the totals in sitegen.toml. The first say how to read the original too.
HOW_TO_READ = ("kind", "cumulative", "absent", "period", "rolling")
OF_THE_TOTALS = (*HOW_TO_READ, "drop_last", "leave_out")


@dataclass(frozen=True)
class Recipe:
    file: str  # it stays out of git too, since its path and its choices may come from the rows
    totals: str
    of_cases: bool

    def section(self, keys: Mapping[str, object]) -> Section:
        """Returns the table of sitegen.toml that reads the totals. It names no date column, as those vary by recipe."""
        own = {"source": self.totals, "territory": "territory", "count": "count"}
        own |= {"denominator": "denominator"} if "denominator" in keys else {}
        own |= {"imported": "imported"} if keys.get("kind") in (None, "count") else {}
        what = "a line list, which" if self.of_cases else "a file that"
        note = f"The totals of {what} stays out of git. `sitegen totals` renews them, as {self.file} says."
        return Section(own | ({"absent": "zero"} if self.of_cases else {}), note=note)

    def text(self, section: Section) -> str:
        note = f"How `sitegen totals` reads your file, to write {self.totals}. These are keys of `counts`."
        return "\n".join([*comment(note), *section.lines]) + "\n"

    def source(self, keys: dict[str, Any]) -> Counts:
        elsewhere = (*OF_THE_TOTALS, *(("name", "population") if self.of_cases else ()))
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


def of_signal(name: str, of_cases: bool) -> Recipe:
    return Recipe(f"signal-{name}{'.cases' if of_cases else ''}.toml", f"data/signal-{name}.csv", of_cases)


def recipes_in(folder: Path) -> list[Recipe]:
    """Lists the recipes in the folder, with that of the counts before those of signals."""
    names = (path.stem.removeprefix("signal-").partition(".") for path in sorted(folder.glob("signal-*.toml")))
    every = [LINE_LIST, TABLE, *(of_signal(name, bool(mark)) for name, _, mark in names)]
    return [recipe for recipe in every if (folder / recipe.file).is_file()]
