"""`Reading` describes a file of counts in full, and `Summary` says what was read. `suggest` makes the first."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, TypedDict

import numpy as np

from sitegen.basics.notices import Notice
from sitegen.basics.wording import some
from sitegen.config import Counts
from sitegen.data.read.dates.columns import DateColumns
from sitegen.data.read.dates.days import Days
from sitegen.data.read.formats.table import Table
from sitegen.data.read.numbers import Notation
from sitegen.model.series import Series

Layout = Literal["long", "cases", "territories across", "dates across"]
Marks = Mapping[int, frozenset[str]]  # some labels of each of some columns
Origin = Literal["local", "imported", "unknown", "total"]
ROWS: dict[Layout, str] = {
    "long": "",
    "cases": "a case a row",
    "territories across": "a column per territory",
    "dates across": "a column per date",
}
ONE_COLUMN = (
    "count",
    "group",
    "denominator",
    "imported",
    "origin",
    "vintage",
    "report_date",
)  # the roles that take one
OTHER_COLUMNS = "other columns"  # a key of `Summary.left_out`
UNNAMED = "all"  # the id of the one territory of a file that names none
DAILY_TOTALS, TOTALS = (
    "data/daily-totals.csv",
    "data/totals.csv",
)  # what `sitegen totals` writes: of a line list, a table


@dataclass(frozen=True)
class Reading:
    """The layout of a table, the role of each column, and the meaning of its labels. A column is a position."""

    source: Counts  # the keys that were stated, and those that the file implies
    header: tuple[str, ...]
    layout: Layout
    dates: DateColumns | None  # None where the dates are in the header
    territory: tuple[int, ...] = ()
    count: int | None = None
    count_is_guessed: bool = False  # its name does not say that it holds counts
    across: tuple[int, ...] = ()  # the columns of counts of a wide file
    days_across: tuple[np.datetime64, ...] = ()  # the date of each, if they are dates
    imported: int | None = None  # how many of the row's cases were infected elsewhere
    count_is_local: bool = False  # the count leaves out the imported cases, which must be added to it
    denominator: int | None = None
    origin: int | None = None
    origins: Mapping[str, Origin] = field(default_factory=dict)  # what each label of `origin` means
    group: int | None = None
    adds_groups: bool = False  # the file has no total of its groups, so their rows are added up
    no_group: frozenset[str] = frozenset()  # the labels of `group` that such a sum may lack, such as `unknown`
    groups: Mapping[str, str] = field(default_factory=dict)  # if each is read apart, the group of each label
    vintage: int | None = None
    report_date: int | None = None
    start_is_guessed: bool = False  # only the name of its column says that a date starts its period
    by_onset: bool = False
    markers: tuple[int, ...] = ()  # the columns that mark a value as missing, or as not detected
    undated: Marks = field(default_factory=dict)  # the cells that stand where a row has no date
    footers: Marks = field(default_factory=dict)  # the labels that make such a row one of totals
    totals: tuple[tuple[int, str], ...] = ()  # a column and a label, whose row includes the others of its date
    # How each column of numbers is written. The first of `across` stands for them all.
    notations: Mapping[int, Notation] = field(default_factory=dict)
    implied: Mapping[str, Any] = field(default_factory=dict)  # keys that follow from the dates, and are worth stating
    notes: tuple[Notice, ...] = ()  # the guesses, each with the key that settles it

    @property
    def of_line_list(self) -> bool:
        """Whether the file is a line list, or the totals that are published in the place of one."""
        return self.layout == "cases" or self.source.location == DAILY_TOTALS

    @property
    def date_columns(self) -> tuple[int, ...]:
        return self.dates.positions if self.dates else ()

    @property
    def values(self) -> tuple[int, ...]:
        """The columns of counts, or of other values. A line list has none."""
        return self.across if self.count is None else (self.count,)

    @property
    def beside(self) -> tuple[int, ...]:
        """The other columns of numbers."""
        return tuple(at for at in (self.imported, self.denominator) if at is not None)

    @property
    def issued(self) -> int | None:
        """The column that says when each row became known."""
        return self.report_date if self.vintage is None else self.vintage

    @property
    def dating(self) -> tuple[int, ...]:
        return self.date_columns if self.issued is None else (*self.date_columns, self.issued)

    @property
    def free(self) -> list[int]:
        """The columns with no role so far."""
        taken = {*(getattr(self, role) for role in ONE_COLUMN), *self.territory, *self.dating}
        return sorted(set(range(len(self.header))).difference(taken, self.across, self.markers))

    @property
    def spare(self) -> list[int]:
        """The columns with no role that may still tell two rows apart."""
        return [] if self.layout in ("cases", "territories across") else self.free

    @property
    def added(self) -> list[int]:
        """The columns of labels over which the rows of a territory and date are added up."""
        return [at for at in (self.origin, self.group if self.adds_groups else None) if at is not None]

    def noting(self, code: str, template: str, /, **fields: Any) -> "Reading":
        return replace(self, notes=(*self.notes, Notice(code, template, **fields)))

    def stating(self, **keys: Any) -> "Reading":
        return replace(self, source=self.source.model_copy(update=keys))

    @property
    def columns(self) -> dict[str, list[str]]:
        """The names of the columns in each role, under that role's key of `counts`."""
        roles = {"territory": self.territory, "date": self.date_columns}
        roles |= {role: (at,) for role in ONE_COLUMN if (at := getattr(self, role)) is not None}
        return {role: [self.header[at] for at in columns] for role, columns in roles.items() if columns}

    @property
    def keys(self) -> dict[str, Any]:
        """The keys of `counts` that state this reading."""
        named: dict[str, Any] = {"rows": "cases"} if self.layout == "cases" else {}
        named |= {role: names if len(names) > 1 else names[0] for role, names in self.columns.items() if all(names)}
        if self.dates and self.dates.calendar:
            named["weeks"] = self.dates.calendar
        named |= self.implied
        if self.source.non_detect_where:
            named["non_detect_where"] = self.source.non_detect_where
        return named


class Exclusion(TypedDict):
    territories: list[str]  # their ids; empty for all
    first_date: str
    last_date: str
    reason: str


@dataclass(frozen=True)
class Summary:
    """What was read. It holds no cell of the file, so it may be published."""

    file: str
    layout: Layout
    columns: dict[str, list[str]]
    territories: int
    first_date: str
    last_date: str
    step: int  # in days
    total: float | None  # None where a suppressed count could be worked back from it
    imported: float = 0
    weeks: str | None = None  # the calendar of week numbers
    notes: Sequence[str] = ()  # remarks on the format, such as which sheet was read
    left_out: Mapping[str, int] = field(default_factory=dict)  # counts by cause, such as "rows with no date"
    kind: str = "count"
    extremes: Sequence[float] = ()  # the least and the largest, in place of a total, of values that are not counts
    periods: str = ""  # such as "weekly" or "periods of 14 days"
    excluded: Sequence[Exclusion] = ()

    @staticmethod
    def of(
        table: Table,
        reading: Reading,
        series: Series,
        dates: Days,
        left_out: Mapping[str, int],
        periods: str,
        excluded: Sequence[Exclusion],
    ) -> "Summary":
        values, of_counts = series.counts, series.kind.is_count
        parts = np.delete(np.arange(len(values)), list(series.totals))
        totals = some([repr(series.ids[row]) for row in series.totals])
        are = "is the sum of the other territories" if len(series.totals) == 1 else "are sums of other territories"
        return Summary(
            table.name,
            reading.layout,
            reading.columns,
            len(series.ids),
            str(dates[0]),
            str(dates[-1]),
            series.step,
            round(float(np.nansum(values[parts])), 6) if of_counts else None,
            0.0 if series.imported is None else round(float(series.imported[parts].sum()), 6),
            reading.dates.calendar if reading.dates else None,
            (*table.notes, f"{totals} {are}, and not added to them") if totals else table.notes,
            {what: many for what, many in left_out.items() if many > 0},
            series.kind,
            () if of_counts else [float(extreme.reduce(values, axis=None)) for extreme in (np.fmin, np.fmax)],
            periods,
            excluded,
        )

    @property
    def record(self) -> dict[str, Any]:
        return {**asdict(self), "notes": list(self.notes), "excluded": list(self.excluded), "line": str(self)}

    def published(self, suppressed: bool) -> dict[str, Any]:
        """The record for build.json. With suppression it counts no cases, and no rows, since a row may be a case."""
        if not suppressed:
            return self.record
        columns = {what: many for what, many in self.left_out.items() if what == OTHER_COLUMNS}
        bare = replace(self, total=None, imported=0, left_out=columns)
        return bare.record | {"line": bare._line(with_left_out=False)}

    def __str__(self) -> str:
        return self._line(with_left_out=True)

    def _line(self, with_left_out: bool) -> str:
        roles = [f"{role.replace('_', ' ')} {' + '.join(map(repr, names))}" for role, names in self.columns.items()]
        step = self.periods + (f" ({self.weeks.upper()} weeks)" if self.weeks else "")
        imported = f", of which {self.imported:,.0f} imported" if self.imported else ""
        total = "total suppressed" if self.total is None else f"total {self.total:,.0f}{imported}"
        parts = [
            *self.notes,
            ", ".join(filter(None, [ROWS[self.layout], *roles])),
            "1 territory" if self.territories == 1 else f"{self.territories:,} territories",
            f"{step} from {self.first_date} to {self.last_date}",
            f"{self.kind}s from {self.extremes[0]:,.6g} to {self.extremes[1]:,.6g}" if self.extremes else total,
            "left out " + (", ".join(f"{what} ({many:,})" for what, many in self.left_out.items()) or "nothing"),
        ]
        return f"read {self.file}: {'; '.join(parts if with_left_out else parts[:-1])}"
