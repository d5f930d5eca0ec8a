"""`Reading` says how a file of counts is read, and `Summary` what was read. `decision.decide` makes the first."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

import numpy as np

from sitegen.config import Counts
from sitegen.data.read.dates.columns import DateColumns
from sitegen.data.read.dates.days import Days
from sitegen.data.read.dates.periods import described
from sitegen.data.read.exclusions import Exclusion
from sitegen.data.read.layout.breakdowns import total_among
from sitegen.data.read.tables import Table
from sitegen.model.series import Series

Layout = Literal["long", "cases", "territories across", "dates across"]
ROWS: dict[Layout, str] = {
    "long": "",
    "cases": "a case a row",
    "territories across": "a column per territory",
    "dates across": "a column per date",
}
OTHER_COLUMNS = "other columns"  # a key of `Summary.left_out`
UNNAMED = "all"  # the id of the one territory of a file that names none


@dataclass(frozen=True)
class Reading:
    """The layout of a table and the role of each column. Columns are given as positions in `header`."""

    header: tuple[str, ...]
    layout: Layout
    dates: DateColumns | None  # None where the dates are in the header
    territory: tuple[int, ...] = ()
    count: int | None = None
    count_is_guessed: bool = False  # its name does not say that it holds counts
    across: tuple[int, ...] = ()  # the columns of counts of a wide file
    imported: int | None = None  # how many of the row's cases were infected elsewhere
    count_is_local: bool = False  # the count leaves out the imported cases, which must be added to it
    denominator: int | None = None
    origin: int | None = None  # a label: local or imported
    vintage: int | None = None
    report_date: int | None = None
    by_onset: bool = False
    markers: tuple[int, ...] = ()  # the columns of `missing_where`
    spare: tuple[int, ...] = ()  # columns with no role, which may still tell two rows apart
    notes: tuple[str, ...] = ()  # the guesses, each with the key that settles it

    @property
    def date_columns(self) -> tuple[int, ...]:
        return self.dates.positions if self.dates else ()

    @property
    def free(self) -> list[int]:
        """The columns with no role so far."""
        taken = {self.count, self.denominator, self.imported, self.origin, self.vintage, self.report_date}
        taken.update(self.territory, self.date_columns, self.across, self.markers)
        return [at for at in range(len(self.header)) if at not in taken]

    def noting(self, note: str) -> "Reading":
        return replace(self, notes=(*self.notes, note))

    def filled_into(self, source: Counts) -> Counts:
        """Returns `source` with the `period` and `week_dates` that the dates and their column's name imply."""
        if not self.dates:
            return source
        if self.dates.names_its_period:
            months = {"period": "month"} if self.dates.form == "months" else {}
            return source.model_copy(update={"week_dates": None, **months})
        starts = self.dates.named_for_its_start and not source.week_dates
        return source.model_copy(update={"week_dates": "start"}) if starts else source

    @property
    def columns(self) -> dict[str, list[str]]:
        """The names of the columns in each role, under that role's key of `counts`."""
        roles = {"territory": self.territory, "date": self.date_columns} | {
            role: (at,)
            for role in ("count", "denominator", "imported", "origin", "vintage", "report_date")
            if (at := getattr(self, role)) is not None
        }
        return {role: [self.header[at] for at in columns] for role, columns in roles.items() if columns}

    @property
    def keys(self) -> dict[str, str | list[str]]:
        """The keys of `counts` that state this reading."""
        named = {role: names if len(names) > 1 else names[0] for role, names in self.columns.items() if all(names)}
        if self.dates and self.dates.calendar:
            named["weeks"] = self.dates.calendar
        if self.dates and self.dates.form == "months":
            named["period"] = "month"
        return {"rows": "cases", **named} if self.layout == "cases" else named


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
    def of(table: Table, reading: Reading, series: Series, dates: Days, left_out: Mapping[str, int]) -> "Summary":
        values, of_counts = series.counts, series.kind.is_count
        totals = total_among(list(series.ids), values) if of_counts else frozenset()
        parts = ~np.isin(series.ids, list(totals))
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
            (
                *table.notes,
                *(f"{code!r} is the sum of the other territories, and not added to them" for code in totals),
            ),
            {what: many for what, many in left_out.items() if many > 0},
            series.kind,
            () if of_counts else [float(extreme.reduce(values, axis=None)) for extreme in (np.fmin, np.fmax)],
            described(series),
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
