"""The keys that say how counts are estimated. An atlas, `sitegen estimate` and `sitegen.estimate` have them alike."""

import datetime as dt
from dataclasses import fields
from functools import partial
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from sitegen.config import flags
from sitegen.config.breaks import StatedBreaks
from sitegen.config.counts import Counts, Day
from sitegen.config.events import Events
from sitegen.config.files import Texts
from sitegen.config.intervals import Interval
from sitegen.config.options import FLAG, KEYWORD, Flag, Keyword, Section, option
from sitegen.model.infection_delay import InfectionDelay
from sitegen.model.methods import ADAPTIVE, Method, Solver
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.settings import Settings


def _as_a_pair(value: object) -> object:
    if isinstance(value, dict) and value.keys() == {"mean", "sd"}:
        return value["mean"], value["sd"]
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("give its mean and deviation in days, as [9, 4] or { mean = 9, sd = 4 }")
    return value


def _possible(days: tuple[float, float]) -> tuple[float, float]:
    InfectionDelay(*days)
    return days


def _shares(value: object) -> object:
    if not isinstance(value, list | tuple | range):
        raise ValueError(f"give a list of shares of the final count, such as [0.5, 0.8, 0.95], not {value!r}")
    return value


MeanAndSd = Annotated[tuple[float, float], BeforeValidator(_as_a_pair), AfterValidator(_possible)]
Calendar = str | dt.date | list[Day]  # the code of a country, or dates


class Reporting(Section):
    """How one series is reported. The counts have these keys, and so has each signal."""

    delay: Annotated[list[float], BeforeValidator(_shares)] | None = option(
        None,
        "The share of its final count that the last date has reached, then the one before, and so on. The "
        "[nowcast](input-files.md#late-reports) uses it until there are enough earlier releases. It starts at the last "
        "date that `drop_last` leaves, and `[]` says that counts are complete at once.",
        Flag("S1,S2,...", parse=flags.numbers),
        Keyword("Sequence[float]"),
    )
    infection_delay: MeanAndSd | None = option(
        None,
        "The mean and sd of the days from infection to being counted, to [date R by infection]"
        "(signals.md#infection_delay).",
        Flag("MEAN,SD", parse=flags.numbers, in_init=True),
        Keyword("tuple[float, float]"),
        in_forecasts=False,
    )
    breaks: StatedBreaks = option(
        {},
        "The dates from which [the counting differs](signals.md#breaks), so that the level may jump with no effect on "
        'R. It is a date, a list, or a table from id to either, in which `"*"` is every territory.',
        Flag("[TERRITORY=]DATE,...", parse=flags.dates_of_territories, repeats=True),
        Keyword("str | dt.date | Iterable[Any] | Mapping[Any, Any]"),
    )

    @property
    def timing(self) -> dict[str, Any]:
        """The two delays, as the model takes them."""
        return {
            "delay": None if self.delay is None else tuple(self.delay),
            "infection_delay": self.infection_delay and InfectionDelay(*self.infection_delay),
        }

    @model_validator(mode="after")
    def _check_delay(self) -> Self:
        Settings(**self.timing)
        return self


class SignalSource(Reporting, Counts):
    """A further data stream on the same infections, such as emergency visits. Its file is read like the counts."""

    measure: str = ""  # what it shows, in the plural; by default the signal's name


class Extra(NamedTuple):
    """Names a series beside the counts: a signal, or one of the library."""

    key: Literal["signals", "library"]
    name: str

    @property
    def noun(self) -> str:
        return self.key.removesuffix("s")

    def __str__(self) -> str:
        return f"the {self.noun} {self.name!r}"


EXTRA_KEYS: tuple[Literal["signals", "library"], ...] = ("signals", "library")
ExtraName = Annotated[str, Field(pattern=r"^\w[\w -]{0,39}$")]


class SumOfParts(Section):
    id: str = Field(min_length=1)
    name: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: object) -> object:
        if value is True:
            raise ValueError('give the id that the sum is to have, such as "all"')
        return {"id": value} if isinstance(value, str) else value


def _tuning(default: object, help: str) -> Any:
    return option(default, help, FLAG, KEYWORD, in_forecasts=False)


class Estimation(Reporting):
    serial_interval: Interval | None = option(
        None,
        'A [name](sources.md#serial-intervals) such as `"measles"`, or [a table](#serial_interval). By default it is '
        "the paper's, for COVID-19 in 2020.",
        keyword=Keyword(
            "SerialInterval | str | Sequence[float]",
            'A name such as "measles", a `SerialInterval`, or weights for delays of 1, 2, 3... days. By default it is '
            "that of Pascal et al., for COVID-19 in 2020.",
            is_object=True,
        ),
        in_forecasts=False,
    )
    holidays: Calendar | dict[str, Calendar] | None = option(
        None,
        'Public holidays, whose effect is learnt. It is an ISO code such as `"DE"` or `"DE-BY"`, a list of dates, or a '
        'table from id to either. `"countries"` takes each id as its country\'s code. A total gets the holidays of '
        "most of its parts.",
        Flag("[TERRITORY=]CODE|DATE,...", parse=flags.calendars, repeats=True),
        Keyword("str | dt.date | Iterable[Any] | Mapping[Any, Any]", is_object=True),
    )
    events: Events = option(
        {},
        "Dates on which [R may step](events.md), such as a school closure, by label. Each is a date, or a table with "
        "`date` and `territories`.",
        Flag("LABEL=DATE[@TERRITORY]", parse=flags.events, repeats=True),
        Keyword("Mapping[str, Any]"),
        in_forecasts=False,
    )
    signals: dict[ExtraName, SignalSource] = option(
        {},
        "[Other data on the same infections](signals.md#signals), by name. Each is a table with the keys of `counts`, "
        "and `measure`, `delay`, `infection_delay` and `breaks`.",
        Flag(
            "NAME=FILE|NAME.KEY=VALUE",
            parse=partial(flags.tables, "--signals"),
            repeats=True,
            help="Other data on the same infections, and its keys: --signals ed=ed.csv --signals ed.kind=percent.",
            in_init=True,
        ),
        Keyword("Mapping[str, Signal]", "Other data on the same infections, by name.", is_object=True),
    )
    library: dict[ExtraName, Counts] = option(
        {},
        "[Older series that forecasts learn from](signals.md#library), by name. Each is a table with the keys of "
        "`counts`. They have no effect on R.",
        Flag(
            "NAME=FILE|NAME.KEY=VALUE",
            parse=partial(flags.tables, "--library"),
            repeats=True,
            help="An older series that forecasts learn from, and its keys: --library old=old.csv --library "
            "old.kind=percent.",
            in_init=True,
        ),
        Keyword("Mapping[str, Signal]", "Older series that forecasts learn from, by name.", is_object=True),
    )
    totals: Texts = option(
        [],
        "The ids that are sums of the others, and are [estimated from their parts](method.md#totals). An exact sum of "
        "all the others is found without this.",
        Flag("ID", repeats=True),
        Keyword("str | Iterable[Any]"),
    )
    sum: SumOfParts | Literal[False] | None = option(
        None,
        "Also estimate [the sum of the territories](#sum), under this id. It may also be a table with `id` and `name`. "
        "An atlas of a line list [has one](own-atlas.md#the-total) unless this is `false`.",
        Flag("ID"),
        Keyword("str"),
    )
    populations: dict[str, Annotated[float, Field(gt=0, allow_inf_nan=False)]] = option(
        {},
        "The population of each id. It weights the parts of a total of rates, and wins over any file.",
        Flag("TERRITORY=NUMBER", parse=flags.by_territory, repeats=True),
        Keyword("Mapping[Any, float] | pd.Series"),
    )
    suppress_below: int | None = option(
        None,
        "Counts above 0 and below this [become a range](own-atlas.md#small-counts), as do totals that would reveal "
        "them.",
        Flag("N"),
        KEYWORD,
        ge=1,
        strict=True,
    )
    levels: StrictBool | Day = option(
        True,
        "The first date with which today's [level](method.md#levels) may be compared, or `false` for no levels.",
        Flag("DATE|false", parse=flags.false_or_date),
        Keyword("bool | dt.date | str"),
        in_forecasts=False,
    )
    method: Method = _tuning(ADAPTIVE, "The [estimator](method.md).")
    solver: Solver = _tuning("interior-point", "The [solver](method.md#solvers) of `paper` and `two-step`.")
    lambda_time: float | None = _tuning(None, "The price of a change in the slope of R.")
    lambda_space: float | None = _tuning(None, "The price of a difference between territories; 0 keeps each alone.")
    lambda_outlier: float | None = _tuning(None, "The price of an outlier; `inf` forbids them.")
    tolerance: float | None = _tuning(None, "The gap to reach.")
    max_iterations: int | None = _tuning(None, "Fail after this many.")

    @property
    def extras(self) -> dict[Extra, Counts]:
        return {Extra(key, name): source for key in EXTRA_KEYS for name, source in getattr(self, key).items()}

    @property
    def comparable_since(self) -> dt.date:
        return self.levels if isinstance(self.levels, dt.date) else dt.date.min if self.levels else dt.date.max

    @property
    def settings(self) -> Settings:
        """A key reaches the field of `Settings` that has its name."""
        keys = {name: value for name, value in self if name in {each.name for each in fields(Settings)}}
        keys |= self.timing | {"serial_interval": self.interval_of(self.method)}
        return Settings(**keys)

    def interval_of(self, method: Method) -> SerialInterval:
        """Returns the serial interval in the form in which that method uses it."""
        interval = self.serial_interval.build() if self.serial_interval else SerialInterval.paper()
        return Settings(method, serial_interval=interval).own_interval
