"""The keys of an atlas, and of the site."""

import datetime as dt
import tomllib
from collections.abc import Sequence
from importlib import resources
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, field_validator, model_validator

from sitegen.basics.wording import suggestion
from sitegen.config.breaks import StatedBreaks
from sitegen.config.files import (
    Address,
    Boundaries,
    Counts,
    Section,
    Source,
    Subdivisions,
    TableSource,
    Territories,
    Texts,
)
from sitegen.config.intervals import Interval
from sitegen.config.signals import MeanAndSd, SignalSource
from sitegen.errors import ConfigError
from sitegen.model.infection_delay import InfectionDelay
from sitegen.model.kinds import COUNT, Kind
from sitegen.model.methods import ADAPTIVE, METHODS, Method, Solver
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.settings import Settings

FORMAT = 1
RESERVED_IDS = ("data", "static", "archive")
OF_VALUES = ("kind", "unit", "denominator", "period", "rolling", "leave_out")
Calendar = str | dt.date | list[dt.date]  # the code of a country, or dates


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


class SumOfParts(Section):
    id: str = Field(min_length=1)
    name: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: object) -> object:
        return {"id": value} if isinstance(value, str) else value


class Atlas(Section):
    id: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$")
    title: str = ""
    description: str = ""
    credit: Annotated[list[Credit], BeforeValidator(lambda v: v if isinstance(v, list) else [v])] = []
    disease: str = ""  # as written inside a sentence, such as "influenza"
    region: str = ""  # the home page groups atlases by it
    mixed: bool = False  # the counts mix pathogens with no common serial interval, so pages show no R
    measure: str = "cases"  # what is counted, in the plural
    units: str = "territories"
    ended: bool = False  # the publisher has stopped for good
    off_season: list[Annotated[int, Field(ge=1, le=12)]] = Field([], max_length=11)  # months in which it may pause
    year_end_pause: bool = False  # the publisher may skip its releases around Christmas and New Year
    overdue_days: int | None = Field(None, gt=0)
    on_request: bool = False  # built only when --atlas names it
    simulated: bool = False

    counts: Counts | None = None
    signals: dict[Annotated[str, Field(pattern=r"^\w[\w -]{0,39}$")], SignalSource] = {}
    territories: Territories | None = None
    subdivisions: Subdivisions | None = None
    boundaries: Boundaries | None = None
    more_boundaries: Boundaries | None = None  # a second file, for territories that the first lacks
    neighbours: Literal["borders", "none"] | TableSource = Field("none", union_mode="left_to_right")
    codes: dict[str, str] = {}  # a code in the counts and the id that it stands for
    names: dict[str, str] = {}
    populations: dict[str, Annotated[float, Field(gt=0, allow_inf_nan=False)]] = {}
    confirmed: Texts = []  # labels that are places, however few their cases; "*" for all
    totals: Texts = []  # ids that are sums of the others
    sum: SumOfParts | None = None  # a total that allows for parts that do not report; added if the counts lack it

    method: Method = ADAPTIVE
    solver: Solver = "interior-point"
    serial_interval: Interval | None = None
    lambda_time: float | None = None
    lambda_space: float | None = None
    lambda_outlier: float | None = None
    tolerance: float | None = None
    max_iterations: int | None = None
    delay: list[float] | None = None  # the completeness of the last date's count, of the one before, and so on
    infection_delay: MeanAndSd | None = None  # days from infection to being counted; R is then dated by infection
    holidays: Calendar | dict[str, Calendar] | None = None
    breaks: StatedBreaks = {}  # the dates from which the counts are made in another way
    compare: list[Method] = [method for method in METHODS if method != ADAPTIVE]
    variants: Variants | None = None
    gzip: StrictBool = False  # the files that hold the whole history are compressed, for an atlas that is too large
    suppress_below: int | None = Field(None, ge=1, strict=True)  # counts from 1 to one under this are not published
    forecast: bool | None = None  # by default, as the site says
    # False if reporting has changed too much to compare seasons, or the first date that can be compared with today.
    levels: StrictBool | dt.date = True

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
                raise ValueError(f"`{key}` is for counts, and cannot go with the `kind` {self.kind}")
        if self.kind.is_sample and not self.method.models_reporting:
            raise ValueError(f"concentrations need the method adaptive: {self.method} takes a value for every day")
        _ = self.settings
        return self

    @property
    def kind(self) -> Kind:
        return self.counts.values if self.counts else COUNT

    @property
    def gzip_suffix(self) -> str:
        return ".gz" if self.gzip else ""

    @property
    def comparable_since(self) -> dt.date:
        return self.levels if isinstance(self.levels, dt.date) else dt.date.min if self.levels else dt.date.max

    @property
    def settings(self) -> Settings:
        return Settings(
            self.method,
            self.solver,
            self.interval_of(self.method),
            self.lambda_time,
            self.lambda_space,
            self.lambda_outlier,
            self.tolerance,
            self.max_iterations,
            None if self.delay is None else tuple(self.delay),
            infection_delay=self.infection_delay and InfectionDelay(*self.infection_delay),
        )

    @property
    def compared(self) -> list[Method]:
        """Returns the methods to draw beside the atlas's own.

        There are none if R is dated by infection (theirs is not), for concentrations (they cannot run), or for mixed
        pathogens (no R is shown).
        """
        if self.infection_delay or self.kind.is_sample or self.mixed:
            return []
        return [method for method in self.compare if method != self.method]

    def interval_of(self, method: Method) -> SerialInterval:
        """Returns the serial interval in the form in which that method uses it."""
        interval = self.serial_interval.build() if self.serial_interval else SerialInterval.paper()
        return Settings(method, serial_interval=interval).own_interval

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
    title: str = "Rt Atlas"
    description: str = "Where epidemics are growing, where they are declining, and how sure that is."
    url: Address | None = None  # for link previews, the feed and the lines to copy
    templates: str = "templates"  # a folder whose files replace the shipped ones of the same name
    forecast: bool = True  # for the atlases that do not say
    language: str = Field("en", pattern=r"^[A-Za-z]{2,3}([_-][A-Za-z0-9]{2,8})*$")  # any code that has a catalogue
    font: str | None = None  # a font file for images, for a script that the shipped font lacks


class Downloads(Section):
    timeout: float = Field(30, gt=0)  # seconds of silence
    deadline: float = Field(300, gt=0)  # seconds for one file, retries included
    retries: int = Field(3, ge=0, le=10)
    backoff: float = Field(1, ge=0)  # seconds before the first retry; it doubles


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
        default = {"forecast": self.site.forecast}
        return [atlas.model_copy(update=default) if atlas.forecast is None else atlas for atlas in chosen]


def built_in() -> dict[str, dict[str, Any]]:
    presets = tomllib.loads(resources.files("sitegen.data").joinpath("atlases.toml").read_text(encoding="utf-8"))
    return {atlas["id"]: atlas for atlas in presets["atlas"]}
