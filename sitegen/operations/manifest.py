"""build.json: what a site was made from. It also marks a folder as ours."""

import json
import platform
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, fields
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, Literal

from sitegen import __version__
from sitegen.basics.files import visible_files
from sitegen.basics.resources import PACKAGE, shipped
from sitegen.config import Atlas
from sitegen.data.fetch.cache import digest, file_digest

NAME, GENERATOR, FORMAT = "build.json", "rt-atlas", 1
CHANGES = {
    "gone": "no longer in the publisher's file: {}",
    "new": "new in the publisher's file: {}",
    "first_date": "the publisher has dropped its oldest counts, which now start on {}",
    "accepted": "accepted as meant: {}",
}
LIBRARIES = (
    "numpy",
    "scipy",
    "pandas",
    "geopandas",
    "shapely",
    "pyproj",
    "folium",
    "jinja2",
    "pillow",
    "python-bidi",
    "xstatic-leaflet",
)

Status = Literal["ok", "fallback", "unavailable", "nothing_yet"]
Cause = Literal["", "not_downloaded", "not_read", "refused", "not_converged", "nothing_yet"]
Stage = Literal["reading", "findings", "signals", "fit", "images"]  # the part of the build that gave a notice
ON_THE_FILES = ("reading", "findings")  # the stages whose notices describe the publisher's files


@dataclass(frozen=True)
class Entry:
    """The record of one atlas. It does not say whether the pages were drawn or reused, as both give the same bytes."""

    title: str
    status: Status
    problem: str = ""
    simulated: bool = False
    ended: bool = False
    as_of: str | None = None
    extent: dict[str, Any] | None = None  # None if it has no pages
    inputs: dict[str, dict[str, str]] = field(default_factory=dict)
    reading: dict[str, Any] = field(default_factory=dict)  # what was read from the file of counts
    settings: dict[str, Any] = field(default_factory=dict)
    solves: dict[str, dict[str, Any]] = field(default_factory=dict)
    delay: dict[str, Any] = field(default_factory=dict)  # the reporting delay that the nowcast used, and its source
    signals: dict[str, dict[str, Any]] = field(default_factory=dict)  # each signal's effect, and how it was read
    library: dict[str, dict[str, Any]] = field(default_factory=dict)  # whether each series was used, and its reading
    forecast: dict[str, Any] = field(default_factory=dict)  # whether one is shown, why not, and the scores
    season: dict[str, Any] = field(default_factory=dict)  # likewise
    record: dict[str, Any] = field(default_factory=dict)  # whether it has a track record, and what that is made of
    changes: dict[str, str] = field(default_factory=dict)  # since the last good copy, by the keys of `CHANGES`
    suppress_below: int | None = None
    warnings: list[str] = field(default_factory=list)
    warnings_on_sources: int = 0  # so many of the first warnings describe the files that were read, and not the fit
    notices: list[dict[str, Any]] = field(default_factory=list)  # each warning's `code`, `stage` and public `fields`
    cause: Cause = ""  # of the `problem`, for programs and for the site's own language
    # A hash of the input files, a hyphen, and a hash of the inputs, settings, past downloads and code together.
    estimates_key: str = ""
    pages_key: str = ""  # a hash of that key, the libraries, templates, archived records, forecast settings and fonts
    notices_key: str = ""
    letters: str = ""  # the letters in its images that the shipped font lacks

    @staticmethod
    def of(atlas: Atlas, as_of: str | None) -> "Entry":
        """The entry of an atlas that has no pages yet."""
        return Entry(
            atlas.title, "unavailable", "", atlas.simulated, atlas.ended, as_of, suppress_below=atlas.suppress_below
        )

    def suppresses_as(self, atlas: Atlas) -> bool:
        """Whether its pages hide the counts that the atlas now hides, and no others."""
        return self.suppress_below == atlas.suppress_below

    @property
    def told(self) -> list[str]:
        """Its `changes`, for the log and the job summary."""
        return [CHANGES[what].format(text) for what, text in self.changes.items() if what in CHANGES]

    @property
    def failed(self) -> bool:
        """True if the atlas could not be updated, unless its source has ended and the last good copy serves."""
        return self.status == "unavailable" or (self.status == "fallback" and not self.ended)


@dataclass(frozen=True)
class Manifest:
    built: str = ""
    stamp: str = ""  # differs between any two builds that differ
    atlases: dict[str, Entry] = field(default_factory=dict)
    contents: list[str] = field(default_factory=list)  # the names at the top of the site that are ours

    @staticmethod
    def read(site: Path) -> "Manifest | None":
        try:
            raw = json.loads((site / NAME).read_bytes())
            if raw["generator"] != GENERATOR:
                return None
            known = {part.name for part in fields(Entry)}
            atlases = {
                name: Entry(**{key: value for key, value in entry.items() if key in known})
                for name, entry in raw["atlases"].items()
            }
            return Manifest(raw["built"], raw["stamp"], atlases, raw["contents"])
        except (OSError, ValueError, KeyError, TypeError):
            return None

    @staticmethod
    def of(built: str, atlases: dict[str, Entry], contents: Iterable[str], theme: object) -> "Manifest":
        stamp = digest(built, {name: asdict(entry) for name, entry in atlases.items()}, code_key(), theme)[:16]
        return Manifest(built, stamp, atlases, sorted({NAME, *contents}))

    def encode(self) -> bytes:
        whole = {"generator": GENERATOR, "format": FORMAT, "versions": versions(), **asdict(self)}
        return json.dumps(whole, indent=1, ensure_ascii=False, allow_nan=False).encode() + b"\n"


@cache
def versions() -> dict[str, str]:
    return {GENERATOR: __version__, "python": platform.python_version()} | {
        name: metadata.version(name) for name in LIBRARIES
    }


@cache
def source_key() -> str:
    """Returns a hash of our own code, learnt weights, templates and static files."""
    paths = [
        *sorted(path for pattern in ("*.py", "*.npz") for path in PACKAGE.rglob(pattern)),
        *visible_files(shipped("templates")).values(),
        *visible_files(shipped("static")).values(),
    ]
    return digest([file_digest(path) for path in paths])


def code_key() -> str:
    return digest(source_key(), versions())
