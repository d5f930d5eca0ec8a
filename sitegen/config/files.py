"""The keys of the files that an atlas reads."""

import codecs
import datetime as dt
from typing import Annotated, Literal, Self
from urllib.parse import unquote, urlsplit

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from sitegen.model.kinds import COUNT, Kind

LONGEST_PERIOD = 92  # days: a quarter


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


Names = Annotated[str | list[str], BeforeValidator(_one_or_more)]
Texts = Annotated[list[str], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]
Coordinate = Annotated[float, Field(allow_inf_nan=False)]
Address = Annotated[str, Field(pattern=r"^https?://\S+$")]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)


class Source(Section):
    source: Names  # a URL, or a path from the folder of the configuration; for counts, also several
    file: str | None = Field(None, pattern=r"^\w[^/\\]*$")  # its name in a mirror, if the URL does not end with it
    # Other addresses of the same file, tried in turn. They are left out of dumps, so adding one keeps the cache.
    alternatives: list[Address] = Field([], exclude=True)

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: object) -> object:
        return {"source": value} if isinstance(value, str | list) else value

    @model_validator(mode="after")
    def _check_files(self) -> Self:
        if not self.source or not all(listed(self.source)):
            raise ValueError("`source` is blank")
        if isinstance(self.source, list) and not isinstance(self, Counts):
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
    filter: dict[str, Texts] = {}  # keep the rows with one of these values in each of these columns
    exclude: dict[str, Texts] = {}  # drop the rows with one of these values in any of these columns


class TableSource(Filtered):
    encoding: str | None = None
    sheet: Names | None = None  # "*" for all
    table: str | None = None  # the key of a JSON file, or the member of a zip, that holds the table
    decimal: Literal[".", ","] | None = None

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str) -> str:
        try:
            return value and codecs.lookup(value).name
        except LookupError:
            raise ValueError(f"unknown encoding {value!r}") from None


def _a_day(value: object) -> object:
    try:
        return dt.date.fromisoformat(value) if isinstance(value, str) else value
    except ValueError:
        raise ValueError(f"write a day as 2025-03-02, and not {value!r}; it stands for its week or period") from None


Day = Annotated[dt.date, BeforeValidator(_a_day)]


class LeftOut(Section):
    """Values that are known to be wrong. The reason is published."""

    territory: Texts = []  # by default all
    date: Day
    to: Day | None = None  # the last date of a range
    reason: str = Field(pattern=r"\S")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.to and self.to < self.date:
            raise ValueError(f"the range ends on {self.to}, before it starts on {self.date}")
        return self


def _a_period(value: object) -> object:
    days = int(str(value)) if str(value).isdecimal() else value
    if days not in ("month", "irregular") and not (type(days) is int and 1 <= days <= LONGEST_PERIOD):
        raise ValueError(f'give the days that each value covers, from 1 to {LONGEST_PERIOD}, or "month" or "irregular"')
    return days


Period = int | Literal["month", "irregular"]
Rolling = Literal["sum", "mean"]


class Counts(TableSource):
    rows: Literal["counts", "cases"] | None = None  # "cases" for a line list
    territory: Names | None = None  # several columns make one key
    date: Names | None = None  # or year and week; year, month and day; start and end
    count: str | None = None
    name: str | None = None
    population: str | None = None
    kind: Kind | None = None  # "count" also silences the warning that the values do not look like counts
    unit: str = ""  # the unit of values that are not counts, such as "per 100,000"
    denominator: str | None = None  # the column of the tests, visits or reporting hospitals behind each value
    imported: str | None = None  # the column that says how many of the row's count were infected elsewhere
    origin: str | None = None  # the column that labels each row as local or imported
    vintage: str | None = None  # the column that says on which day each row was published
    report_date: str | None = None  # the column that says on which day each row's cases were reported
    dated_by: Literal["onset", "report"] | None = None  # by default, as the name of the column of dates suggests
    only: str | None = None  # the id of the one territory in a file that has no column for it
    cumulative: bool = False
    duplicates: Literal["error", "sum", "mean"] = "error"
    absent: Literal["not-reported", "zero"] = "not-reported"  # what a date with no row means
    date_format: str | None = None
    weeks: Literal["iso", "mmwr"] | None = None  # the calendar of week numbers
    week_dates: Literal["start", "middle", "end"] | None = None  # which day of its period a date is; by default the end
    period: Annotated[Period, BeforeValidator(_a_period)] | None = None  # the days that each value covers
    rolling: Rolling | None = None  # the periods overlap; they have 7 days unless `period` is set
    leave_out: Annotated[list[LeftOut], BeforeValidator(lambda v: v if isinstance(v, list) else [v])] = []
    missing_where: dict[str, Texts] = {}  # a row with one of these values in any of these columns is not reported
    start: dt.date | None = None
    drop_last: int = Field(0, ge=0)  # how many of the last dates to ignore, as always incomplete
    # The address at which the counts were first published. The archive's records stay filed under it, and so go on.
    moved_from: Names | None = Field(None, exclude=True)

    @property
    def values(self) -> Kind:
        """Their kind, stated or not."""
        return self.kind or COUNT

    @property
    def holds_counts(self) -> bool:
        return self.values.is_count

    def days_to_the_end(self, period: int = 7) -> int:
        """Returns the number of days from a date, as the file writes it, to the last day of its period."""
        return {"start": period - 1, "middle": (period - 1) // 2}.get(self.week_dates or "", 0)

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        samples = self.values.is_sample
        ruled_out = {
            'rows = "cases"': self.rows == "cases" and not self.holds_counts,
            "`imported`, `origin` or `report_date`": (self.imported or self.origin or self.report_date)
            and not self.holds_counts,
            "`cumulative`": self.cumulative and not self.values.adds_up,
            "`denominator`": self.denominator and samples,
            "`period` or `rolling`": (self.period or self.rolling) and samples,
            'absent = "zero"': self.absent == "zero" and samples,
            'duplicates = "sum"': self.duplicates == "sum" and samples,
        }
        for keys, wrong in ruled_out.items():
            if wrong:
                raise ValueError(f"{keys} cannot go with the `kind` {self.kind}")
        if self.duplicates == "mean" and not samples:
            raise ValueError('duplicates = "mean" is for replicates of a sample, with kind = "concentration"')
        if self.denominator and (self.rows == "cases" or self.report_date):
            raise ValueError(
                '`denominator` needs a row for each territory and date: not rows = "cases" or `report_date`'
            )
        return self

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.report_date and (self.vintage or self.cumulative):
            raise ValueError(
                "with `report_date` each row adds new cases, so it cannot go with `vintage` or `cumulative`; "
                "if each row is a count as it stood on that day, name the column under `vintage` alone"
            )
        if self.imported and self.origin:
            raise ValueError("name either `imported`, a column of numbers, or `origin`, a column of labels, not both")
        for column in listed(self.date):
            if column in (self.vintage, self.report_date):
                raise ValueError(f"{column!r} cannot be the column of `date` and also of `vintage` or `report_date`")
        if self.rolling and (self.cumulative or self.rows == "cases" or isinstance(self.period, str)):
            raise ValueError('`rolling` is for windows of a fixed `period` in days: not `cumulative` or rows = "cases"')
        if self.report_date and (self.period or self.rolling):
            raise ValueError("`report_date` needs daily or weekly dates, so it cannot go with `period` or `rolling`")
        if len(listed(self.date)) > 3:
            raise ValueError("`date` takes at most three columns: year, month and day")
        if self.rows == "cases" and self.missing_where:
            raise ValueError('with rows = "cases" a row has no value to be missing: drop such rows with `exclude`')
        if self.rows == "cases" and self.cumulative:
            raise ValueError('with rows = "cases" each row is one case, so it cannot go with `cumulative`')
        return self


class Territories(TableSource):
    """A table with a row per territory, for codes, names and populations."""

    id: str
    name: Texts = []  # the first of these columns that is not blank
    name_suffix: str = ""  # removed from the end of each name
    population: str | None = None
    match: dict[str, str] = {}  # maps columns of the counts to columns here, if the counts do not hold the id


class Subdivisions(TableSource):
    """A table with a row for each of the smaller places, such as counties, that the territories are made of."""

    id: str  # as the boundaries have it
    name: str
    territory: str  # the column of the territory that it belongs to
    within: str  # the column that names its wider area, such as its state
    called: Texts = []  # words that a visitor may type beside its name, such as "county"


class Boundaries(Filtered):
    id: Texts = []  # the first of these columns that holds a code
    key: Texts = []  # or these columns together, joined by ", "
    id_prefix: str = ""  # removed from the start of each code
    name: str | None = None
    layer: str | None = None
    crs: str | None = None  # for a file that does not state its projection
    codes: dict[str, str] = {}  # a shape's code and the id that it stands for
    duplicates: Literal["merge", "first"] = "merge"  # what becomes of shapes with one id
    reassign: dict[str, list[tuple[Coordinate, Coordinate]]] = {}  # gives an id the polygons at these points
    frame: tuple[Coordinate, Coordinate, Coordinate, Coordinate] | None = None  # west, south, east, north
    insets: dict[str, Texts] = {}  # a label and the ids drawn under it
    no_separate_counts: Texts = []  # ids of shapes that the publisher counts with another territory

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.id and self.key:
            raise ValueError("name either `id`, properties to try in turn, or `key`, properties to join, not both")
        if self.frame and not (self.frame[0] < self.frame[2] and self.frame[1] < self.frame[3]):
            raise ValueError("`frame` is west, south, east and north, with west below east and south below north")
        return self
