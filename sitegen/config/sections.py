"""The keys of an atlas, and of the site."""

import datetime as dt
import tomllib
from collections.abc import Sequence
from importlib import resources
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, field_validator, model_validator

from sitegen.basics.wording import suggestion
from sitegen.config.counts import Counts
from sitegen.config.estimation import Estimation
from sitegen.config.files import Address, Boundaries, Source, Subdivisions, TableSource, Territories, Texts, as_list
from sitegen.config.options import Section, option, options_of
from sitegen.errors import ConfigError
from sitegen.model.kinds import COUNT, Kind
from sitegen.model.methods import ADAPTIVE, METHODS, Method

FORMAT = 1
RESERVED_IDS = ("data", "static", "archive")
OF_VALUES = [each.key for each in options_of(Counts) if each.forms.in_atlas]
DEFAULT_LANGUAGES = ["en", "fr", "es", "de"]

Code = Annotated[str, Field(pattern=r"^[A-Za-z]{2,3}([_-][A-Za-z0-9]{2,8})*$")]


class Credit(Section):
    name: str
    licence: str | None = None
    url: Address | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: object) -> object:
        return {"name": value} if isinstance(value, str) else value

    def __str__(self) -> str:
        return f"{self.name} ({self.licence})" if self.licence else self.name


class Variants(Section):
    dates: list[dt.date] = Field(min_length=1)
    territories: list[str] = []


class Atlas(Estimation):
    id: str = option(
        ..., "Its folder in the site: letters, digits, `-` and `_`.", pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$"
    )
    title: str = option("", "By default, the id.")
    description: str = option("", "A sentence under the title.")
    credit: Annotated[list[Credit], BeforeValidator(as_list)] = option(
        [], "A name, or `{ name, licence, url }`, or a list of those."
    )
    disease: str = option(
        "", "As written inside a sentence, such as `influenza`. Without it, sentences name the title."
    )
    region: str = option("", "The home page groups atlases by it.")
    measure: str = option("cases", "What is counted, in the plural. For another `kind`, it is by default its name.")
    units: str = option("territories", "What the territories are called.")
    counts: Counts | None = option(None, "A path, a URL, a list of them, or [a table](#counts).")
    boundaries: Boundaries | None = option(
        None, "A path, a URL, or [a table](#boundaries). Without it, maps have tiles."
    )
    more_boundaries: Boundaries | None = option(None, "A second file, for territories that the first lacks.")
    territories: Territories | None = option(None, "[A file](#territories) of codes, names and populations.")
    subdivisions: Subdivisions | None = option(
        None, "[A file](#subdivisions) of the smaller places, such as counties, that the territories are made of."
    )
    neighbours: Literal["borders", "none"] | TableSource = option(
        "none",
        '`"borders"`, or a file with two columns of ids under a header, and a row per border.',
        union_mode="left_to_right",
    )
    codes: dict[str, str] = option({}, '`{ "code in the counts" = "id" }`.')
    names: dict[str, str] = option(
        {}, "The name of each id. Others come from the boundaries, the counts and `territories`, in that order."
    )
    confirmed: Texts = option(
        [],
        'Labels that are places, [however few their cases](own-atlas.md#labels-that-may-be-people). `"*"` confirms '
        "all, now and later.",
    )
    compare: list[Method] = option(
        [method for method in METHODS if method != ADAPTIVE],
        "The methods offered as overlays, each with its default settings. `[]` saves their time.",
    )
    variants: Variants | None = option(
        None,
        '`{ dates = [2021-03-31], territories = ["75"] }` adds a page with `paper` run with and without outliers and '
        "neighbours.",
    )
    forecast: bool | None = option(None, "Whether to make [forecasts](forecasts.md). By default, as the site says.")
    record: bool | None = option(
        None, "Whether to show a [track record](track-record.md). By default, as the site says."
    )
    mixed: bool = option(
        False,
        "The counts mix pathogens with no common serial interval. Pages show growth and level but no R, which files "
        "keep.",
    )
    gzip: StrictBool = option(
        False,
        "Compress `history.csv`, `signals.csv`, `groups.csv` and the files of each territory and date, and add `.gz` "
        "to their addresses. It is for an atlas that is [too large](performance.md#whole-builds) for GitHub Pages.",
    )
    ended: bool = option(
        False,
        "The publisher has stopped, so show an archive with no forecast, as after a year without data. While its last "
        "good copy is intact, a failed download fails nothing.",
    )
    overdue_days: int | None = option(
        None, "The age of the data at which pages warn: by default 9, or 21 if weekly.", gt=0
    )
    off_season: list[Annotated[int, Field(ge=1, le=12)]] = option(
        [],
        'Months, as numbers, in which the publisher may pause. Data that fall due in them are "between seasons" until '
        "those months end.",
        max_length=11,
    )
    year_end_pause: bool = option(
        False, 'Data that fall due from 24 December are on a "holiday break" until 16 January, and not out of date.'
    )
    simulated: bool = option(False, "Label it so, keep it out of the archive, and never deploy a site for it alone.")
    on_request: bool = option(False, "Build it only when `--atlas` names it.")

    @model_validator(mode="before")
    @classmethod
    def _defaults(cls, value: dict[str, Any]) -> dict[str, Any]:
        """Fills in the title and the measure, and moves any key of `OF_VALUES` from the atlas into its `counts`."""
        if not isinstance(value, dict):
            return value
        value, counts = {"title": value.get("id", ""), **value}, value.get("counts")
        counts = {"source": counts} if isinstance(counts, str | list) else counts
        if isinstance(counts, dict):
            value["counts"] = counts = counts | {key: value.pop(key) for key in OF_VALUES if key in value}
            if (kind := Kind.choices.get(str(counts.get("kind")))) and not kind.is_count:
                value.setdefault("measure", kind.measure)
        return value

    @field_validator("neighbours", mode="before")
    @classmethod
    def _not_a_misspelling(cls, value: object) -> object:
        words = ("borders", "none")
        if isinstance(value, str) and value.isalpha() and value not in words:
            raise ValueError(
                f'{value!r} is not "borders", "none" or a file with an extension{suggestion(value, words)}'
            )
        return value

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.id.lower() in RESERVED_IDS:
            raise ValueError(f"the id {self.id!r} is a folder of the site: choose another")
        if self.counts is None and not self.simulated:
            raise ValueError(f"`counts` is missing, and {self.id!r} is not built in{suggestion(self.id, built_in())}")
        if self.neighbours == "borders" and self.counts and not self.boundaries:
            raise ValueError('neighbours = "borders" needs `boundaries`')
        if self.more_boundaries and not self.boundaries:
            raise ValueError("`more_boundaries` adds to `boundaries`, which is missing")
        for key in ("sum", "suppress_below"):
            if getattr(self, key) and not self.kind.is_count:
                template = "`{name}` is for counts, and cannot go with the {key.kind} {kind}"
                raise ConfigError.of(template, name=key, kind=self.kind)
        if self.kind.is_sample and not self.method.models_reporting:
            raise ValueError(f"concentrations need the method adaptive: {self.method} takes a value for every day")
        _ = self.settings
        return self

    @property
    def kind(self) -> Kind:
        return self.counts.values if self.counts else COUNT

    @property
    def adds_up_cases(self) -> bool:
        """Whether it gets a total of all cases, if its counts turn out to be those of a line list."""
        return self.sum is not False and not self.totals

    @property
    def gzip_suffix(self) -> str:
        return ".gz" if self.gzip else ""

    @property
    def compared(self) -> list[Method]:
        """Returns the methods to draw beside the atlas's own.

        There are none if R is dated by infection (theirs is not), for concentrations (they cannot run), or for mixed
        pathogens (no R is shown).
        """
        if self.infection_delay or self.kind.is_sample or self.mixed:
            return []
        return [method for method in self.compare if method != self.method]

    @property
    def sources(self) -> dict[str, Source]:
        """One file for each role. Further files of counts have the roles `counts 2`, `counts 3` and so on."""
        return {
            role if number == 1 else f"{role} {number}": part
            for role in ("counts", "territories", "subdivisions", "boundaries", "more_boundaries", "neighbours")
            if isinstance(source := getattr(self, role), Source)
            for number, part in enumerate(source.parts, 1)
        }


class Site(Section):
    title: str = option("Rt Atlas", "In the header and in link previews.")
    description: str = option(
        "Where epidemics are growing, where they are declining, and how sure that is.", "Under the title."
    )
    url: Address | None = option(
        None, "The public address, for link previews, the feed and the single-file map. The workflow supplies it."
    )
    templates: str = option(
        "templates",
        'A folder whose files replace the shipped templates of the same name. `{% extends "default/base.html" %}` '
        "builds on the shipped one.",
    )
    forecast: bool = option(True, "Whether to make [forecasts](forecasts.md), for the atlases that do not say.")
    record: bool = option(True, "Whether to show a [track record](track-record.md), for the atlases that do not say.")
    language: Code = option("en", "Or `fr`, `es`, `de`, or any code with [a catalogue](languages.md).")
    languages: list[Code] = option(
        [],
        "[Several languages](languages.md) in one site, in place of `language`. The first is at the top, and each "
        'other in a folder named by its code. With no configuration file, it is `["en", "fr", "es", "de"]`.',
    )
    logo: str | None = option(
        None,
        "A PNG, JPEG, WebP or SVG image, for the header and [the bulletin](publishing.md#the-bulletin). "
        "Its path starts from this file's folder.",
    )
    font: str | None = option(None, "A font file for images, for names in a script that the shipped font lacks.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.languages and "language" in self.model_fields_set and self.language != self.languages[0]:
            raise ValueError(f"`language` is {self.language!r}, but `languages` starts with another: remove `language`")
        return self


class Downloads(Section):
    timeout: float = option(30, "Seconds of silence from a server.", gt=0)
    deadline: float = option(300, "Seconds for one file, retries included.", gt=0)
    retries: int = option(3, "How often a download is tried again.", ge=0, le=10)
    backoff: float = option(1, "Seconds before the first retry. The wait doubles, or follows `Retry-After`.", ge=0)


class Config(Section):
    format: int = FORMAT
    site: Site = Site()
    downloads: Downloads = Downloads()
    atlas: list[Atlas] = Field(min_length=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        ids = [atlas.id.lower() for atlas in self.atlas]
        if twice := {name for name in ids if ids.count(name) > 1}:
            raise ValueError(f"two atlases have the id {min(twice)!r}")
        return self

    def choose(self, ids: Sequence[str]) -> list[Atlas]:
        known = [atlas.id for atlas in self.atlas]
        for name in ids:
            if name not in known:
                raise ConfigError(f"there is no atlas {name!r}{suggestion(name, known)}")
        chosen = [atlas for atlas in self.atlas if (atlas.id in ids if ids else not atlas.on_request)]
        defaults = {"forecast": self.site.forecast, "record": self.site.record}
        return [
            atlas.model_copy(update={key: value for key, value in defaults.items() if getattr(atlas, key) is None})
            for atlas in chosen
        ]


def built_in() -> dict[str, dict[str, Any]]:
    presets = tomllib.loads(resources.files("sitegen.data").joinpath("atlases.toml").read_text(encoding="utf-8"))
    return {atlas["id"]: atlas for atlas in presets["atlas"]}
