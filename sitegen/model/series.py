"""What goes into a method, and what comes out."""

import datetime as dt
from dataclasses import dataclass, field, fields, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from sitegen.basics.arrays import Flags, Floats, Indices, without_zeros
from sitegen.basics.sending import Sendable
from sitegen.model.convergence import Convergence
from sitegen.model.graph import no_edges
from sitegen.model.infection_delay import InfectionDelay
from sitegen.model.kinds import COUNT, Kind
from sitegen.model.nowcast.triangle import Origin, Releases
from sitegen.model.ranges import imputed_counts

Codes = NDArray[np.int8]
Calendar = tuple[tuple[int, str], ...]  # public holidays: each one's day, counted from a series' first, and its name
# The fields of `Series` that are arrays by territory and date.
GRIDS = ("counts", "withheld", "imported", "denominator", "scale", "spans", "excluded", "breaks", "events")
FROM_SETTINGS = ("populations", "holidays", "breaks", "events")  # the fields that a stored copy does without
AT_A_WEEKEND = ""  # the name of every holiday that falls on a day of rest


class Labelled(IntEnum):
    @property
    def label(self) -> str:
        return "" if self.name == "NONE" else self.name.lower().replace("_", " ")


class Break(IntEnum):
    """A change in counting, which moves the level of the values and not R."""

    STATED = 1
    SUSPECTED = 2  # a signal contradicts a sudden change in the counts; set by `preparation.nowcasted`


_ERRORS = ("sampling_sd", "delay_sd", "sampling", "error")


@dataclass(frozen=True)
class Nowcast:
    """The counts as they will stand once reporting is complete, with standard errors that are 0 for a complete one."""

    expected: Floats  # NaN where there is no count, or too little of it is known
    sampling_sd: Floats  # from which cases happen to be reported already; independent from date to date
    delay_sd: Floats  # from the uncertainty of the completeness; common to a territory's dates
    right_truncated: Flags  # as in `Estimates`
    # The same two errors, scaled so as not to depend on the count. Otherwise a count's own noise would set its weight.
    sampling: Floats  # a variance per case
    error: Floats  # a relative standard error

    def __post_init__(self) -> None:
        for name in _ERRORS:
            object.__setattr__(self, name, without_zeros(getattr(self, name), self.expected.shape))

    def __reduce__(self) -> tuple[Any, ...]:
        """Errors that are all 0 travel to a worker as one number."""
        parts = {column.name: getattr(self, column.name) for column in fields(self)}
        return Nowcast, tuple(0.0 if name in _ERRORS and not part.any() else part for name, part in parts.items())

    @staticmethod
    def of(expected: Floats, sampling_sd: Floats | None = None, delay_sd: Floats | None = None) -> "Nowcast":
        sampling_sd, delay_sd = (np.zeros_like(expected) if sd is None else sd for sd in (sampling_sd, delay_sd))
        size = np.fmax(expected, 1)
        return Nowcast(
            expected, sampling_sd, delay_sd, np.zeros(len(size), dtype=bool), sampling_sd**2 / size, delay_sd / size
        )

    def rows(self, rows: Indices) -> "Nowcast":
        return Nowcast(*(getattr(self, column.name)[rows] for column in fields(self)))


@dataclass(frozen=True)
class Sum:
    """A row that adds up others. It is estimated after them, and has no bearing on their results."""

    row: int
    parts: Indices  # ascending
    of_cases: bool = False  # of a line list: each case is in just one part, so no part adds up others


@dataclass(frozen=True)
class Series(Sendable):
    """New counts, or other values, as reported, with a column every `step` days; and the rows that are neighbours."""

    counts: Floats  # NaN where nothing was reported
    step: int = 1
    carried: bool = False  # the cases of a blank are known to be in the next report, as with cumulative counts
    edges: Indices = field(default_factory=no_edges)
    # The bounds, on a last axis, of a censored value: a blank such as `<5`, or a non-detect (a 0). Elsewhere NaN.
    withheld: Floats | None = None
    ids: tuple[str, ...] = ()  # of the rows, for messages
    first_day: dt.date | None = None  # the first day that the first count covers
    imported: Floats | None = None  # how many of the counts were infected elsewhere
    releases: Releases | None = None
    by_onset: bool = False  # dated by onset, so that the last days are always incomplete
    nowcast: Nowcast | None = None  # set by `preparation.nowcasted`, for a method that allows for delay
    sum: Sum | None = None
    # The rows that are known to add up others, and so must not inform those rows' estimates.
    totals: tuple[int, ...] = ()
    holidays: tuple[Calendar, ...] = ()  # a calendar for each row, or () if no row has one
    kind: Kind = COUNT
    denominator: Floats | None = None  # the tests, visits or reporting hospitals behind each value
    signals: tuple["Signal", ...] = ()
    library: tuple["Series", ...] = ()  # other epidemics, with rows and dates of their own, that forecasts learn from
    scale: Floats | None = None  # once the values are effective counts: what each was multiplied by
    spans: Floats | None = None  # how many columns each value is the mean of; see `periods`
    rolling: bool = False  # those periods overlap, and each ends on its column
    excluded: Floats | None = None  # 1 where the user has left a value out, which is then blank
    breaks: Floats | None = None  # a `Break` on each column that is counted differently from the one before, else 0
    events: Floats | None = None  # the day of a column, from 1, on which R may step; else 0
    populations: Floats | None = None  # of each row, and NaN where not known
    suppressed_below: int = 0  # set by `suppression.suppressed`; a blank in `imported` is then a hidden number

    def __post_init__(self) -> None:
        object.__setattr__(self, "kind", Kind.named(self.kind))

    @property
    def others(self) -> Indices:
        """Every row but that of the sum."""
        return np.delete(np.arange(len(self.counts)), [self.sum.row] if self.sum else [])

    @property
    def sums_cases(self) -> bool:
        """Whether its sum is of single cases, so that a part with no row has no case, and no gap."""
        return bool(self.sum and (self.sum.of_cases or (self.releases and self.releases.origin == "report dates")))

    @property
    def is_share(self) -> bool:
        """Whether the values are ratios that late reports do not lower, being missing from both of their terms."""
        return self.kind.is_share or (self.kind.adds_up and not self.kind.is_count and self.denominator is not None)

    @property
    def period_days(self) -> int:
        """The days that a value usually covers."""
        spans = () if self.spans is None else self.spans[np.isfinite(self.spans)]
        return round(float(np.median(spans))) * self.step if len(spans) else self.step

    @property
    def is_spread(self) -> bool:
        """Whether each value is shared among the columns of its period."""
        return self.spans is not None and not self.rolling

    @property
    def has_weekly_totals(self) -> bool:
        """Whether its values tell the total of every week, against which a forecast can be scored."""
        return self.spans is None or (self.rolling and self.period_days <= 7)

    @property
    def is_excluded(self) -> Flags:
        return np.zeros(self.counts.shape, dtype=bool) if self.excluded is None else self.excluded > 0

    def hiding_excluded(self, values: Floats) -> Floats:
        """`values`, with -1 for each excluded one. As with a correction, its cases are then in no later report."""
        return values if self.excluded is None else np.where(self.is_excluded, -1, values)

    @property
    def is_withheld(self) -> Flags:
        return np.isnan(self.counts) & (self.withheld is not None and np.isfinite(self.withheld[..., 0]))

    def filled(self, values: Floats) -> Floats:
        """`values`, with the middle of its range for each count that is withheld."""
        return values if self.withheld is None else np.where(self.is_withheld, self.withheld.mean(axis=2), values)

    @cached_property
    def imputed(self) -> Floats:
        """The counts, with a value for each range."""
        ranged = self.is_withheld
        if self.withheld is None or not ranged.any():
            return self.counts
        return imputed_counts(self.filled(self.counts), ranged, self.withheld, self.spans, self.step)

    @property
    def has_imports(self) -> bool:
        """Whether it tells imported cases apart."""
        return self.imported is not None

    def has_break(self, kind: Break | None = None) -> Flags:
        """The columns that are counted differently from the one before: all of them, or those of one kind."""
        if self.breaks is None:
            return np.zeros(self.counts.shape, dtype=bool)
        return self.breaks > 0 if kind is None else self.breaks == kind

    @property
    def eras(self) -> Indices:
        """How many breaks there have been. Only values of the same era can be compared."""
        return np.cumsum(self.has_break(), axis=1)

    @property
    def on_holiday(self) -> Flags:
        """The counts that cover a public holiday."""
        flags = np.zeros(self.counts.shape, dtype=bool)
        for row, calendar in enumerate(self.holidays):
            flags[row, [day // self.step for day, _ in calendar if 0 <= day < self.counts.shape[1] * self.step]] = True
        return flags

    def calendars_from(self, day: int) -> tuple[Calendar, ...]:
        """`holidays`, counted from a later day."""
        if not day:
            return self.holidays
        moved = {calendar: tuple([(at - day, name) for at, name in calendar]) for calendar in set(self.holidays)}
        return tuple(moved[calendar] for calendar in self.holidays)

    def last_columns(self, columns: int) -> "Series":
        """The last columns of the series, without its releases."""
        return self.columns(max(self.counts.shape[1] - columns, 0), self.counts.shape[1])

    def columns(self, start: int, stop: int) -> "Series":
        """The series cut to those columns, without its releases or nowcast. The signals keep all their dates."""
        grids = self._cut(np.s_[:, start:stop])
        if not np.any(grids.get("events", 0)):  # or an event that is cut off would still set the model's tick
            grids["events"] = None
        return replace(
            self,
            **grids,
            first_day=self.first_day and self.first_day + dt.timedelta(int(start) * self.step),
            holidays=self.calendars_from(start * self.step),
            releases=None,
            nowcast=None,
        )

    def rows(self, rows: Indices) -> "Series":
        """Some territories, in ascending order, with the edges among them. A sum becomes a row like any other."""
        inside = self.edges[np.isin(self.edges, rows).all(axis=1)]
        return replace(
            self,
            **self._cut(rows),
            edges=np.searchsorted(rows, inside),
            ids=self.ids and tuple(self.ids[row] for row in rows),
            populations=None if self.populations is None else self.populations[rows],
            releases=self.releases and self.releases.rows(rows),
            nowcast=self.nowcast and self.nowcast.rows(rows),
            sum=None,
            totals=tuple(np.flatnonzero(np.isin(rows, self.totals)).tolist()),
            holidays=self.holidays and tuple(self.holidays[row] for row in rows),
            signals=tuple(replace(signal, series=signal.series.rows(rows)) for signal in self.signals),
        )

    def on_rows(self, rows: Indices) -> "Series":
        """Its territories in another order, with a blank row for each -1. It keeps no edges, totals or holidays."""

        def taken(grid: Floats, axis: int = 0) -> Floats:
            return np.insert(grid, grid.shape[axis], np.nan, axis=axis).take(rows, axis=axis)

        grids: dict[str, Any] = {name: taken(grid) for name, grid in self._cut(slice(None)).items()}
        releases = self.releases and self.releases.holding(taken(self.releases.triangle, axis=1))
        unknown: dict[str, Any] = {"ids": (), "edges": no_edges(), "totals": (), "holidays": (), "populations": None}
        return replace(self, **grids, **unknown, releases=releases)

    def without_imports(self) -> "Series":
        """The same counts, all taken as local."""
        return replace(self, imported=None)

    def without_breaks(self) -> "Series":
        """The same counts, all taken as counted alike."""
        return replace(self, breaks=None)

    def times(self, factor: Floats) -> "Series":
        """Multiplies each count, with its range, its imports and what earlier releases said of it."""
        return replace(
            self,
            counts=self.counts * factor,
            withheld=None if self.withheld is None else self.withheld * factor[..., None],
            imported=None if self.imported is None else self.imported * factor,
            releases=self.releases and self.releases.times(factor),
        )

    def with_sum(self, code: str, parts: Indices, of_cases: bool = False) -> "Series":
        """Appends a row that adds up the rows `parts`."""
        releases, withheld = self.releases, self.withheld
        return replace(
            self,
            counts=_with_sum(self.counts, parts),
            ids=(*self.ids, code),
            imported=None if self.imported is None else _with_sum(self.imported, parts),
            withheld=None if withheld is None else np.pad(withheld, ((0, 1), (0, 0), (0, 0)), constant_values=np.nan),
            denominator=None if self.denominator is None else _with_sum(self.denominator, parts),
            spans=None if self.spans is None else np.vstack([self.spans, np.fmax.reduce(self.spans[parts])]),
            excluded=None if self.excluded is None else np.pad(self.excluded, ((0, 1), (0, 0))),
            releases=releases and releases.holding(np.stack([_with_sum(tail, parts) for tail in releases.triangle])),
            sum=Sum(len(self.counts), parts, of_cases),
        )

    def periods_as_weeks(self, ends: Indices) -> "Series":
        """A weekly series with a column for each period, which is given by its last column."""
        starts = np.append(0, ends[:-1] + 1)
        return Series(
            self.counts[:, ends] * (self.period_days / self.step),
            7,
            by_onset=self.by_onset,
            kind=self.kind,
            denominator=None if self.denominator is None else self.denominator[:, ends],
            breaks=None if self.breaks is None else np.maximum.reduceat(self.breaks, starts, axis=1),
        )

    def as_far_as(self, other: "Series") -> "Series":
        """The columns that had ended by the other's last date. There may be none."""
        days = other.counts.shape[1] * other.step - self.days_after(other)
        return self.columns(0, max(days // self.step, 0))

    def days_after(self, other: "Series") -> int:
        """The number of days by which this series starts later than the other."""
        return (self.first_day - other.first_day).days if self.first_day and other.first_day else 0

    def _cut(self, index: Any) -> dict[str, Any]:
        return {name: grid[index] for name in GRIDS if (grid := getattr(self, name)) is not None}


def _with_sum(grid: Floats, parts: Indices) -> Floats:
    """The sum is NaN only where all its parts are."""
    total = np.where(np.isnan(grid[parts]).all(axis=0), np.nan, np.nansum(grid[parts], axis=0))
    return np.vstack([grid, total.astype(grid.dtype)])


@dataclass(frozen=True)
class Signal:
    """Another series driven by the same infections. It has the same rows, maybe blank, and dates of its own."""

    name: str
    series: Series
    delay: tuple[float, ...] | None = None  # as in `Settings`
    infection_delay: InfectionDelay | None = None
    lead: int = 0  # days by which it runs ahead of the counts; set by `preparation.with_leads`


class SignalUse(IntEnum):
    """Whether a signal informs a territory's latest R."""

    ABSENT = 0  # it has no values there
    USED = 1
    DISAGREES = 2  # it broke, or strayed from the counts, and lost weight
    STOPPED = 3  # it has no recent value


@dataclass(frozen=True)
class Delay:
    """What was known of the reporting delay, for all territories together."""

    # The origin of the releases that it was learnt from; or "stated" by the user; "unknown"; "ignored", by a method
    # that takes counts as they are; or "none", for concentrations.
    source: Origin | Literal["stated", "unknown", "ignored", "none"]
    releases: int = 0  # how many earlier releases there were, even if too few to learn from
    shares: tuple[float, ...] = ()  # the completeness of the last date, the one before, and so on; () for no delay
    rough: bool = False  # it is learnt from the first cases, and all territories have the same error


class Status(IntEnum):
    OK = 0
    PROVISIONAL = 1
    TOO_FEW_CASES = 2
    NOT_REPORTED = 3


@dataclass(frozen=True)
class Fit:
    """A method's answer, day by day."""

    r: Floats
    denoised: Floats
    status: Codes
    interval: tuple[Floats, Floats, Floats] | None = None  # lower, upper, P(R > 1)
    convergence: Convergence | None = None
    fitted: Floats | None = None  # R times the infectiousness, with the imports
    borrowed: Flags | None = None  # as in `Estimates`
    shared_error: Floats | None = None  # as in `Estimates`
    anomaly: Flags | None = None  # where a report is taken, at least in part, for an outlier
    unsettled: Flags | None = None  # as in `Estimates`
    daily_r: Floats | None = None  # for the slope, if `r` is one value for all the days of a count
    signal_use: Codes | None = None  # as in `Estimates`
    steps: Floats | None = None  # as in `Estimates`, and so by column
    errors: Floats | None = None  # likewise


@dataclass(frozen=True)
class Estimates:
    """The columns of the estimates table, each in the shape of the counts."""

    count: Floats
    denoised: Floats
    r: Floats
    r_lower: Floats
    r_upper: Floats
    slope: Floats
    p_growing: Floats
    status: Codes
    # The nowcast and its interval. All three equal `count` where nothing more is expected or the delay is not known.
    # They are NaN where there is no count, and where too little of the date is known to tell.
    expected: Floats
    expected_lower: Floats
    expected_upper: Floats
    fitted: Floats  # the complete count that R implies, a smooth curve; NaN where there is no R, or no such curve
    borrowed: Flags  # where the call, or R itself, would not stand on the territory's own data
    shared_error: Floats  # the fraction of the variance of log R that the territories of a joint fit have in common
    suspected_break: Flags  # where the series has a `Break.SUSPECTED`
    anomaly: Flags  # where a count is taken, at least in part, for an outlier
    right_truncated: Flags  # per territory: its end looks too low or is dated by onset, and the delay is not known
    unsettled: Flags  # per territory: some of its dates have no R, because their fit did not converge
    signal_use: Codes  # by territory and signal
    # These two have a third axis, which is empty unless there are events, or draws were asked for.
    steps: Floats  # on an event's column: log R before, log R after, and the standard error of the change. Else NaN
    errors: Floats  # joint draws of the error of log R, in standard errors
    leads: dict[str, int]  # in days, for each signal that was used
    delay: Delay
    convergence: Convergence | None  # None for a method in closed form

    @property
    def outlier(self) -> Floats:
        return self.count - self.denoised

    @property
    def usable(self) -> Flags:
        """Where R may be shown. The paper's methods give a number elsewhere too."""
        return (self.status <= Status.PROVISIONAL) & np.isfinite(self.r)
