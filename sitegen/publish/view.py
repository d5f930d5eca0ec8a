"""The numbers as the site shows them. Every page, map and file takes them from here, so all agree."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, TypeVar
from urllib.parse import quote

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.basics.sending import Sendable
from sitegen.config import Atlas
from sitegen.model.first_r import Awaited
from sitegen.model.forecast.reasons import Reason
from sitegen.model.forecast.scoring import Score
from sitegen.model.levels import Level
from sitegen.model.season.outlook import Outlook
from sitegen.model.season.scoring import SeasonScore
from sitegen.model.series import Break, Delay, SignalUse, Status
from sitegen.model.summary import CALLS, Basis, Category, Flag
from sitegen.publish.alerts import Alert, standing
from sitegen.publish.languages.language import _, pgettext
from sitegen.publish.outlooks import Season
from sitegen.publish.pages.odds import Odds
from sitegen.publish.quantities import Quantity
from sitegen.publish.theme import Theme
from sitegen.records.dataset import AtEvent, GroupEstimates
from sitegen.records.table import Column

Files = dict[str, bytes]
T = TypeVar("T")


@dataclass(frozen=True)
class Scorecard:
    backtest: Score | None
    published: Score | None
    passed: bool  # the backtest beat the baseline forecast
    season: SeasonScore | None = None


@dataclass(frozen=True)
class ShownSignal:
    name: str  # its key in the configuration
    quantity: Quantity
    lead: int
    dates: Column  # its own, which need not be the atlas's


@dataclass(frozen=True)
class Heading:
    """What every file of an atlas says about it."""

    site: Theme
    atlas: Atlas
    named: str  # its title, with its disease added where the title lacks it
    quantity: Quantity
    subject: str  # what grows or declines on the date of an R, with its disease
    dates: Column
    step: int
    territories: int  # totals included
    delay: Delay
    by_onset: bool
    scorecard: Scorecard | None  # None where no forecast was asked for
    has_forecasts: bool  # whether any territory shows a forecast
    has_levels: bool  # whether any territory has an activity level on any date
    has_suppressed: bool  # some count is suppressed, by the site or by the publisher
    signals: tuple[ShownSignal, ...]
    missing_signals: tuple[str, ...]  # the subjects of the signals that could not be fetched or read
    period_days: int = 0  # the days that a value usually covers; 0 if each covers just its own column
    rolling: bool = False
    too_long_for_r: bool = False
    excluded: tuple[dict[str, Any], ...] = ()  # as in build.json, with the names of the territories
    has_borrowed: bool = False  # whether any call is borrowed, on any date
    has_imports: bool = False  # whether the source tells imported cases apart
    others: tuple[str, ...] = ()  # the keys of `View.others`
    has_groups: bool = False
    has_seasons: bool = False  # whether any territory shows its season's outlook
    has_alerts: bool = False  # on any date
    odds: Odds | None = None  # None if it has no track record
    line_list: bool = False  # the counts are those of a list of cases, so pages lead with their curve
    filling_in: int = 0  # how many of a line list's last columns will still gain cases

    @property
    def growth_only(self) -> bool:
        """Whether pages show the change per week in place of R."""
        return self.atlas.mixed or self.too_long_for_r

    @property
    def by_infection(self) -> bool:
        """Whether R is dated by infection."""
        return bool(self.atlas.infection_delay)

    @property
    def has_weekly_totals(self) -> bool:
        return not self.period_days or (self.rolling and self.period_days <= 7)

    @property
    def counted(self) -> bool:
        """Whether sentences may speak of counts and cases."""
        return self.atlas.kind.is_count

    @property
    def last_date(self) -> dt.date:
        return self.date(-1)

    @property
    def settled(self) -> int:
        """The last column that will gain few more cases."""
        return len(self.dates) - 1 - self.filling_in

    def date(self, column: int) -> dt.date:
        day: dt.date = self.dates[column].item()
        return day

    @property
    def source(self) -> str:
        return pgettext("between sources", "; ").join(map(str, self.atlas.credit)) or self.site.title

    @property
    def corrected(self) -> bool:
        return bool(self.delay.shares)

    @property
    def overdue_days(self) -> int:
        return self.atlas.overdue_days or 7 + 2 * (self.step if self.rolling else max(self.step, self.period_days))


@dataclass(frozen=True)
class Place:
    """A territory and its latest estimate."""

    id: str
    name: str  # in the language that is being written
    names: tuple[str, ...]  # in each of the site's languages
    given_name: str  # as the source has it, for data files
    slug: str  # its id as a file name
    page: str  # the folder of the page that it shares with other atlases, from the top of the site
    counted: bool  # as in `Heading`
    total: bool
    on_map: bool
    neighbours: tuple[int, ...]
    column: int  # the column of its latest estimate
    date: dt.date
    r: float
    lower: float
    upper: float
    p_growing: float
    incidence: float
    change: float  # per week, in whole percent
    doubling_days: float
    category: Category
    level: Level
    status: Status
    flag: Flag
    in_doubt: bool  # its verdict is withheld, because its counts are incomplete
    no_cases: bool  # its growth is withheld, because its last seven days had no case
    basis: Basis
    breaks: tuple[tuple[int, Break], ...]  # each with its column
    has_imports: bool
    too_early: tuple[dt.date, dt.date] | None  # the first and last dates that are too incomplete to nowcast
    signal_use: tuple[SignalUse, ...]
    bands: tuple[float, ...]  # where each level above the lowest begins on the last date; () if that is not known
    against: Reason = Reason.NONE  # why its forecast goes against its latest call
    alerts: dict[int, Alert] = field(default_factory=dict, hash=False)  # by column, in the order of the dates
    alert: Alert | None = None  # the one that the map shows
    events: tuple[AtEvent, ...] = ()  # by date
    unplaced: bool = False  # it is no place, but a line list's cases that have none
    awaited: Awaited | None = None  # its first R, if its series is young and has had none

    @property
    def is_part(self) -> bool:
        """Whether it is one of the territories that sentences count."""
        return not (self.total or self.unplaced)

    def spoken(self, site: Theme) -> "Place":
        return replace(self, name=self.names[site.rank]) if self.name != self.names[site.rank] else self

    @property
    def alphabetical(self) -> str:
        """Its name as lists sort it, here and in static/table.js: Égypte comes before Espagne."""
        return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", self.name)).lower()

    @property
    def href(self) -> str:
        return f"{quote(self.slug)}/index.html"

    @property
    def estimated(self) -> bool:
        return self.category != Category.NOT_ESTIMATED

    @property
    def borrowed(self) -> bool:
        return self.basis == Basis.BORROWED

    @property
    def borrowed_call(self) -> bool:
        """Whether it is called growing or declining, but not on its own data."""
        return self.borrowed and self.category in CALLS

    @property
    def alerted(self) -> bool:
        return self.alert is not None

    @property
    def has_level(self) -> bool:
        return self.level != Level.NONE

    @property
    def reports(self) -> bool:
        return self.status != Status.NOT_REPORTED

    @property
    def unfinished(self) -> bool:
        """Whether its counts may be far from complete, by an unknown amount."""
        return self.flag == Flag.INCOMPLETE


@dataclass(frozen=True)
class View(Sendable):
    """Arrays have a row for each of `places`, and a column per date."""

    heading: Heading
    places: list[Place]
    # The table's numbers, rounded, and its codes; `fitted`, the curve; any `imported`; `withheld` and `no_cases`, as in
    # `Verdict`; `activity`, `quiet`, `width` and `level_unsure`, as in `Levels`; and `caution`, the flag that pages go
    # by, in which an incomplete count comes before a suppressed one. With suppressed counts or a line list, `least` and
    # `most` are the ends of each count, and differ only for a range.
    columns: dict[str, Column]
    # r, r_lower and r_upper to two decimals where they may be shown; change, doubling, incidence and incidence_unsure;
    # and colour, which is the change that a map shows: none, where the growth is withheld.
    shown: dict[str, Floats]
    others: dict[str, Floats]
    forecast: Floats  # by territory, horizon and level; NaN where none is shown
    signals: Floats  # by territory, signal and column; NaN where it has no value that ends there
    signal_weeks: tuple[Floats, ...]  # each signal's `activity`, on its own dates
    headings: tuple[Heading, ...]  # in each of the site's languages
    groups: GroupEstimates | None = None  # rounded like `columns`
    outlook: Outlook | None = None  # None if no territory shows one

    def season(self, row: int) -> Season | None:
        return Season.of(self.outlook, row) if self.outlook else None

    def in_each_language(self, make: Callable[["View"], T]) -> list[T]:
        return [
            heading.site.language.run(
                partial(
                    make, replace(self, heading=heading, places=[each.spoken(heading.site) for each in self.places])
                )
            )
            for heading in self.headings
        ]

    def translated(self, draw: Callable[["View"], Files]) -> Files:
        """Draws the files in each language, for that language's folder."""
        drawn = self.in_each_language(lambda view: view.heading.site.placed(draw(view)))
        return {path: content for files in drawn for path, content in files.items()}

    def part(self, rows: slice) -> "View":
        def cut(arrays: dict[str, Column]) -> dict[str, Column]:
            return {name: values[rows] for name, values in arrays.items()}

        return View(
            self.heading,
            self.places[rows],
            cut(self.columns),
            cut(self.shown),
            cut(self.others),
            self.forecast[rows],
            self.signals[rows],
            tuple(weeks[rows] for weeks in self.signal_weeks),
            self.headings,
            self.groups and self.groups.of(range(len(self.places))[rows]),
            self.outlook and self.outlook.rows(rows),
        )

    @property
    def leading(self) -> int | None:
        """The row with which a line list's atlas leads."""
        return self.whole if self.heading.line_list else None

    @property
    def whole(self) -> int | None:
        """The row that stands for the whole atlas: its one total, or its only territory."""
        rows = [row for row, place in enumerate(self.places) if place.total or len(self.places) == 1]
        return rows[0] if len(rows) == 1 else None

    def for_maps(self) -> "View":
        """Returns a copy with only what the maps need, so that less is sent to a worker."""
        needed = (
            "status",
            "category",
            "basis",
            "level",
            "level_unsure",
            "caution",
            "withheld",
            "no_cases",
            "p_growing",
        )
        columns = {name: self.columns[name] for name in needed}
        return replace(self, columns=columns, others={}, signals=self.signals[:0], signal_weeks=(), groups=None)

    def for_images(self) -> "View":
        """Likewise for the still maps and the GIFs."""
        columns = {name: self.columns[name] for name in ("status", "category", "basis", "caution")}
        return replace(self.for_maps(), columns=columns, shown={"r": self.shown["r"]}, outlook=None)

    @cached_property
    def latest_columns(self) -> Indices:
        return np.array([place.column for place in self.places])

    @cached_property
    def parts(self) -> Indices:
        """The rows that a headline counts: those that are not totals, if there are any."""
        counted = np.array([place.is_part for place in self.places])
        return np.flatnonzero(counted | ~counted.any())

    def mapped(self, values: Column, column: int) -> Column:
        """The values on a date, where a territory's last estimate stands in for the reports still awaited."""
        return values[np.arange(len(values)), np.minimum(self.latest_columns, column)]

    def reporting(self, column: int) -> Flags:
        """Flags the territories that report. On a map, this tells "too few cases" from "does not report"."""
        return np.asarray(self.mapped(self.columns["status"], column) != Status.NOT_REPORTED)

    def borrowed_calls(self, column: int) -> Flags:
        """Flags the territories that a map dots, and that a headline counts apart."""
        return is_borrowed_call(*(self.mapped(self.columns[name], column) for name in ("category", "basis")))

    def dated(self, column: int) -> int:
        """Returns the column that dates a map, which is earlier than `column` if all of its estimates are."""
        estimated = np.isfinite(self.mapped(self.shown["r"], column))
        latest = self.latest_columns[estimated]
        return min(int(latest.max()), column) if len(latest) else column

    def caveat(self, column: int) -> str:
        """Returns a note for the title of a map if most estimates are provisional or some counts are incomplete."""
        status = self.mapped(self.columns["status"], column)
        if (self.mapped(self.columns["caution"], column) == Flag.INCOMPLETE).any():
            return f" ({_('provisional; some data look unfinished')})"
        return f" ({_('provisional')})" if (status == Status.PROVISIONAL).sum() > (status == Status.OK).sum() else ""

    def on(self, column: int) -> list[Place]:
        """The places as the map of a date shows them. `read` in static/map.js does the same in the browser."""
        return [self.place_on(row, column) for row in range(len(self.places))]

    def place_on(self, row: int, column: int) -> Place:
        place = self.places[row]
        found = reading(self.heading, self.columns, self.shown, row, min(column, place.column))
        return replace(place, **found, alert=standing(place.alerts, column, min(place.column, self.heading.settled)))


def parts_of(places: list[Place]) -> list[Place]:
    """The places that a sentence counts, as in `View.parts`."""
    return [place for place in places if place.is_part] or places


def is_borrowed_call(category: Column, basis: Column) -> Flags:
    return np.asarray(np.isin(category, CALLS) & (basis == Basis.BORROWED))


def reading(
    heading: Heading, columns: dict[str, Column], shown: dict[str, Floats], row: int, at: int
) -> dict[str, Any]:
    """The fields of a `Place` that change with the date."""
    r = float(shown["r"][row, at])
    return {
        "column": at,
        "date": heading.date(at),
        "r": r,
        "lower": float(shown["r_lower"][row, at]),
        "upper": float(shown["r_upper"][row, at]),
        "p_growing": r if np.isnan(r) else float(columns["p_growing"][row, at]),
        "incidence": float(shown["incidence"][row, at]),
        "change": float(shown["change"][row, at]),
        "doubling_days": float(shown["doubling"][row, at]),
        "category": Category(columns["category"][row, at]),
        "level": Level(columns["level"][row, at]),
        "status": Status(columns["status"][row, at]),
        "flag": Flag(columns["caution"][row, at]),
        "in_doubt": bool(columns["withheld"][row, at]),
        "no_cases": bool(columns["no_cases"][row, at]),
        "basis": Basis(columns["basis"][row, at]),
    }


def too_early(columns: dict[str, Column], row: int | slice = slice(None)) -> Flags:
    """Flags the dates that have a count, but one too incomplete to nowcast."""
    count, expected, caution = (columns[name][row] for name in ("count", "expected", "caution"))
    return np.asarray(np.isfinite(count) & np.isnan(expected) & (caution == Flag.INCOMPLETE))


def whole_percent(growth: Floats) -> Floats:
    return np.asarray((100 * growth).round() + 0.0)  # adding 0 turns -0.0 into 0.0


def two_decimals(values: Floats) -> Floats:
    """Rounds with Python's `round`, which agrees with how the value is printed. NumPy's sometimes does not."""
    index, distinct = pd.factorize(values.ravel())
    return np.array([*(round(value, 2) for value in distinct.tolist()), np.nan])[index].reshape(values.shape)
