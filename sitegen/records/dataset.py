"""The inputs and results that `data` and `model` hand to `publish`."""

import datetime as dt
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import geopandas
import numpy as np
from numpy.typing import NDArray

from sitegen.basics.arrays import Floats, Indices
from sitegen.basics.notices import Notice
from sitegen.model.events import Step
from sitegen.model.first_r import Awaited
from sitegen.model.forecast.scoring import Score, Tried
from sitegen.model.groups import Groups
from sitegen.model.levels import Levels
from sitegen.model.record.forecasts import ForecastRecord
from sitegen.model.record.judging import Judged
from sitegen.model.season.outlook import Outlook
from sitegen.model.season.scoring import SeasonScore
from sitegen.model.series import Codes, Estimates, Series
from sitegen.model.summary import Verdict

Ahead = Literal["", "blanks", "values"]  # what a file has for future dates that follow on from its others
UNPLACED = "unplaced"  # the id under which a line list's cases of no known territory count towards its total


class Subdivision(NamedTuple):
    """A smaller place, such as a county."""

    name: str
    territory: str  # the id of its territory; empty if that territory has no counts
    within: str  # the name of its wider area


@dataclass(frozen=True)
class Dataset:
    """The inputs of one atlas, joined. Arrays have a row per id and a column per date."""

    ids: list[str]
    names: list[str]
    dates: NDArray[np.datetime64]
    series: Series
    population: Floats  # NaN where unknown
    shapes: geopandas.GeoDataFrame | None  # indexed by id, with `name`; some may have no counts
    totals: frozenset[str] = frozenset()
    true_r: Floats | None = None  # known only for a simulation
    notices: list[Notice] = field(default_factory=list)
    unpublished: list[Notice] = field(default_factory=list)  # notices for the log alone: see `read_dataset`
    later_dates: int = 0  # the file's dates after --as-of; as many entries are dropped from a stated delay
    reading: dict[str, Any] = field(default_factory=dict)  # what was read from the file of counts
    order: list[str] = field(default_factory=list)  # the territories in file order, if each has one block of rows
    ends_in_newline: bool = False  # whether every file of counts ends in a newline
    subdivisions: list[Subdivision] = field(default_factory=list)
    open_cell: tuple[int, int] | None = (
        None  # the row and column of the last line's value, if the file ends in a number
    )
    ahead: Ahead = ""
    groups: Groups | None = None
    line_list: bool = False  # the counts are those of a list of cases


@dataclass(frozen=True)
class GroupEstimates:
    """Arrays have a row for each group that a territory has, in the order of the territories, and a column per date."""

    labels: tuple[str, ...]
    territory: Indices
    group: Indices  # among the labels
    # Those of the estimates table; `weekly`, the value of the last seven days, with the fitted curve in the place of a
    # range; and `in_doubt`, where the verdict is withheld.
    columns: dict[str, NDArray[Any]]

    def of(self, territories: range) -> "GroupEstimates":
        """Those of some territories, which are then numbered from 0."""
        rows = np.isin(self.territory, territories)
        columns = {name: grid[rows] for name, grid in self.columns.items()}
        return GroupEstimates(self.labels, self.territory[rows] - territories.start, self.group[rows], columns)


@dataclass(frozen=True)
class AtEvent:
    """What R did in one territory at one event."""

    label: str
    date: dt.date
    row: int
    column: int
    step: Step


@dataclass(frozen=True)
class Forecasts:
    """An atlas's forecasts, and how such forecasts have done."""

    quantiles: Floats  # by territory, horizon and level; NaN for a territory with too little data
    backtest: Score | None  # None if the past is too short for one
    published: Score | None = None  # the score of the archived forecasts, once there are enough of them
    reasons: Codes | None = None  # by territory, why its median falls and why it rises
    tried: tuple[Tried, ...] = ()  # the rounds behind `published`, or else behind `backtest`

    @property
    def shown(self) -> bool:
        return self.backtest is not None and self.backtest.relative < 1


@dataclass(frozen=True)
class Seasons:
    """Where each territory's season stands, and how such outlooks have done."""

    outlook: Outlook
    backtest: SeasonScore | None  # None if no season has ended that had another before it

    @property
    def shown(self) -> bool:
        return self.backtest is not None and self.backtest.passed


@dataclass(frozen=True)
class Replay:
    """What was replayed for a track record."""

    rounds: int
    as_published: int  # the rounds that saw the values of their day, and not revised ones
    weeks_apart: int
    turns: int  # a round has one in so many of the territories


@dataclass(frozen=True)
class TrackRecord:
    judged: Judged
    replay: Replay | None  # None if the calls are the archive's
    archived_weeks: int  # those that are old enough to judge
    days_to_a_figure: int  # from the first date, at the least
    forecasts: ForecastRecord | None  # None where `Results.forecasts` is


@dataclass(frozen=True)
class Results:
    estimates: Estimates
    verdict: Verdict
    signal_levels: list[Levels]
    others: dict[str, Floats]  # the R of each method compared
    variants: dict[str, Floats]  # the R of the paper's four variants, where they are asked for
    forecasts: Forecasts | None = None  # None if the atlas has ended, or if forecasts are turned off
    groups: GroupEstimates | None = None
    seasons: Seasons | None = None  # None where `forecasts` is
    record: TrackRecord | None = None  # None if the atlas has ended, or if its record is turned off
    events: tuple[AtEvent, ...] = ()
    awaited: dict[int, Awaited] = field(default_factory=dict)  # by row, in a young series
