"""The keywords, as editors and type checkers see them. `make options` writes this file."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, TypedDict

import pandas as pd

from sitegen.model.serial_interval import SerialInterval

MethodName = Literal["adaptive", "paper", "two-step", "mle", "cori"]


@dataclass(frozen=True, eq=False)
class Signal:
    """Another data stream from the same infections, such as emergency visits beside hospital admissions.

    `values` has the layout of the counts. It may cover other dates and only some of the territories, and may be daily
    where the counts are weekly or the reverse. The other arguments mean what they do for `estimate`.

    Under `library` it is an older series, with any territories and dates.
    """

    values: pd.DataFrame
    kind: Literal["count", "rate", "percent", "proportion", "concentration"] = "count"
    vintages: Mapping[Any, pd.DataFrame] | None = None
    _: KW_ONLY
    decimal: Literal[".", ","] | None = None
    denominator: pd.DataFrame | None = None
    dated_by: Literal["onset", "report"] | None = None
    cumulative: bool = False
    duplicates: Literal["error", "sum", "mean"] = "error"
    absent: Literal["not-reported", "zero"] = "not-reported"
    date_format: str | None = None
    weeks: Literal["iso", "mmwr"] | None = None
    year: int | None = None
    week_dates: Literal["start", "middle", "end"] | None = None
    period: int | Literal["month", "irregular"] | None = None
    rolling: Literal["sum", "mean"] | None = None
    leave_out: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None
    logarithm: Literal["10", "2", "e", "none"] | None = None
    start: dt.date | str | None = None
    drop_last: int = 0
    delay: Sequence[float] | None = None
    infection_delay: tuple[float, float] | None = None
    breaks: str | dt.date | Iterable[Any] | Mapping[Any, Any] | None = None


class Keywords(TypedDict, total=False):
    delay: Sequence[float] | None
    infection_delay: tuple[float, float] | None
    breaks: str | dt.date | Iterable[Any] | Mapping[Any, Any] | None
    serial_interval: SerialInterval | str | Sequence[float] | None
    holidays: str | dt.date | Iterable[Any] | Mapping[Any, Any] | None
    events: Mapping[str, Any] | None
    signals: Mapping[str, Signal] | None
    library: Mapping[str, Signal] | None
    totals: str | Iterable[Any] | None
    sum: str | None
    populations: Mapping[Any, float] | pd.Series | None
    suppress_below: int | None
    levels: bool | dt.date | str
    solver: Literal["interior-point", "chambolle-pock"]
    lambda_time: float | None
    lambda_space: float | None
    lambda_outlier: float | None
    tolerance: float | None
    max_iterations: int | None
    decimal: Literal[".", ","] | None
    kind: Literal["count", "rate", "percent", "proportion", "concentration"]
    denominator: pd.DataFrame | None
    imported: pd.DataFrame | None
    vintages: Mapping[Any, pd.DataFrame] | None
    dated_by: Literal["onset", "report"] | None
    cumulative: bool
    duplicates: Literal["error", "sum", "mean"]
    absent: Literal["not-reported", "zero"]
    date_format: str | None
    weeks: Literal["iso", "mmwr"] | None
    year: int | None
    week_dates: Literal["start", "middle", "end"] | None
    period: int | Literal["month", "irregular"] | None
    rolling: Literal["sum", "mean"] | None
    leave_out: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None
    logarithm: Literal["10", "2", "e", "none"] | None
    start: dt.date | str | None
    drop_last: int
