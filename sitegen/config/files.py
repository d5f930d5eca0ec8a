"""The keys of the files that an atlas reads."""

import codecs
from typing import Annotated, Literal, Self
from urllib.parse import unquote, urlsplit

from pydantic import BeforeValidator, Field, field_validator, model_validator

from sitegen.config import flags
from sitegen.config.options import FLAG, KEYWORD, Flag, Section, option


def _one_or_more(value: object) -> str | list[str]:
    """Accepts a name or a list of names. A list of one becomes that name, so that both give the same cache key."""
    items = value if isinstance(value, list | tuple) else [value]
    if not items or any(type(item) is bool or not isinstance(item, str | int | float) for item in items):
        raise ValueError("give a name in quotation marks, or a list of names")
    names = [str(item) for item in items]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"{twice[0]!r} is listed twice")
    return names if len(names) > 1 else names[0]


def listed(names: str | list[str] | None) -> list[str]:
    """The value of a key that takes a name or a list of names, as a list."""
    return names if isinstance(names, list) else [names] if names else []


def as_list(value: object) -> object:
    return list(value) if isinstance(value, list | tuple | set | frozenset) else [value]


Names = Annotated[str | list[str], BeforeValidator(_one_or_more)]
Texts = Annotated[list[str], BeforeValidator(as_list)]
Coordinate = Annotated[float, Field(allow_inf_nan=False)]
Address = Annotated[str, Field(pattern=r"^https?://\S+$")]


class Source(Section):
    source: Names = option(
        ...,
        'A path or an `http(s)` URL. For `counts`, also a list of them or a local pattern such as `"data/*.csv"`.',
    )
    file: str | None = option(None, "Its name in a mirror, if the URL does not end with it.", pattern=r"^\w[^/\\]*$")
    # They are left out of dumps, so that adding one keeps the cache.
    alternatives: list[Address] = option([], "Other URLs of the same file, tried in turn.", exclude=True)

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: object) -> object:
        return {"source": value} if isinstance(value, str | list) else value

    @model_validator(mode="after")
    def _check_files(self) -> Self:
        if not self.source or not all(listed(self.source)):
            raise ValueError("`source` is blank")
        if isinstance(self.source, list) and "count" not in type(self).model_fields:
            raise ValueError("only `counts` can have several files")
        if isinstance(self.source, list) and self.file:
            raise ValueError("`file` names one file, so it cannot go with a list under `source`")
        if self.alternatives and (isinstance(self.source, list) or not self.remote):
            raise ValueError("`alternatives` are other addresses of one file, so `source` must be one URL")
        return self

    @property
    def parts(self) -> list[Self]:
        """One source for each file that it lists."""
        return [self.model_copy(update={"source": source}) for source in listed(self.source)]

    @property
    def location(self) -> str:
        """The path or URL of its first file."""
        return listed(self.source)[0]

    @property
    def remote(self) -> bool:
        return self.location.startswith(("http://", "https://"))

    @property
    def filename(self) -> str:
        path = unquote(urlsplit(self.location).path) if self.remote else self.location
        return self.file or path.replace("\\", "/").rstrip("/").rpartition("/")[2].lstrip(".") or "download"


class Filtered(Source):
    filter: dict[str, Texts] = option(
        {},
        'Keep only the rows that match in every column. It is `{ column = "value" }` or a list of values, and '
        '`"Out of *"` matches by its start.',
        Flag("COLUMN=VALUE", parse=flags.pairs, repeats=True),
    )
    exclude: dict[str, Texts] = option(
        {}, "Drop the rows that match in any column.", Flag("COLUMN=VALUE", parse=flags.pairs, repeats=True)
    )


class TableSource(Filtered):
    encoding: str | None = option(None, 'That of a text file, such as `"cp1250"`.', Flag("NAME"))
    sheet: Names | None = option(
        None, 'The sheet of a workbook, several to read as one table, or `"*"` for all.', Flag("NAME", repeats=True)
    )
    table: str | None = option(
        None,
        'The JSON key, or the member of an archive, that holds the table. Examples are `"data.records"` and `"*.csv"`.',
        Flag("NAME"),
    )
    decimal: Literal[".", ","] | None = option(None, "The decimal mark.", FLAG, KEYWORD)

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str) -> str:
        try:
            return value and codecs.lookup(value).name
        except LookupError:
            raise ValueError(f"unknown encoding {value!r}") from None


class Territories(TableSource):
    """A table with a row per territory, for codes, names and populations."""

    id: str = option(..., "The column of ids. Where rows share one, the first describes it.")
    name: Texts = option([], "The column of names, or a list to try in turn.")
    name_suffix: str = option("", "Text to remove from the end of each name.")
    population: str | None = option(None, "The column of populations.")
    match: dict[str, str] = option(
        {},
        '`{ "column of the counts" = "column here" }`, if the counts hold another code or a name. Rows that match '
        "nothing are left out, with a warning.",
    )


class Subdivisions(TableSource):
    """A table with a row for each of the smaller places, such as counties, that the territories are made of."""

    id: str = option(..., "The column of ids, as the boundaries have them. The first row of each describes it.")
    name: str = option(..., "The column of names.")
    territory: str = option(..., "The column with the id of the territory that it is part of.")
    within: str = option(..., "The column with the name of its wider area, such as its state.")
    called: Texts = option([], 'Words that a visitor may type beside its name, such as `["county", "parish"]`.')


class Boundaries(Filtered):
    id: Texts = option(
        [],
        "The property with the code, or a list to try in turn. By default, the best match.",
        remark="the property that matches the counts",
    )
    key: Texts = option(
        [],
        'Or a list of properties whose values, joined by `", "`, are the id.',
        remark="the properties that together match the counts",
    )
    id_prefix: str = option("", "Text to remove from the start of each code.")
    name: str | None = option(None, "The property with the name. Otherwise `name` or `NAME` is the last resort.")
    layer: str | None = option(None, "The layer of a GeoPackage.", remark="the one that matches the counts")
    crs: str | None = option(None, 'The projection, such as `"EPSG:2154"`, of a file that states none.')
    codes: dict[str, str] = option({}, '`{ "code of a shape" = "id" }`.')
    duplicates: Literal["merge", "first"] = option(
        "merge", 'What becomes of shapes with one id. `"first"` suits a file whose later ones are water.'
    )
    reassign: dict[str, list[tuple[Coordinate, Coordinate]]] = option(
        {}, "`{ UKR = [[34.1, 45.0]] }` gives the polygon at each longitude and latitude to that id."
    )
    frame: tuple[Coordinate, Coordinate, Coordinate, Coordinate] | None = option(
        None, "`[west, south, east, north]`, in degrees. Shapes are cut to it."
    )
    insets: dict[str, Texts] = option(
        {},
        '`{ Alaska = "02*", "Paris area" = ["75", "92"] }`. A distant group is moved, and one inside the map is '
        "enlarged.",
    )
    no_separate_counts: Texts = option(
        [], "Ids of shapes that the publisher counts with another territory. They are hatched, with a note."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.id and self.key:
            raise ValueError("name either `id`, properties to try in turn, or `key`, properties to join, not both")
        if self.frame and not (self.frame[0] < self.frame[2] and self.frame[1] < self.frame[3]):
            raise ValueError("`frame` is west, south, east and north, with west below east and south below north")
        return self
