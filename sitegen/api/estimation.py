"""`sitegen.estimate` and `sitegen.forecast` take a DataFrame of counts and return a table."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from sitegen.api.frames import Signal, edges_of, infection_delay_of, series_of, shares_of, signals_of
from sitegen.basics.arrays import Floats
from sitegen.basics.notices import collecting
from sitegen.basics.wording import some, without_flags
from sitegen.config.breaks import Breaks, dates_by_territory
from sitegen.config.counts import Period, Rolling
from sitegen.data.breaks import with_breaks
from sitegen.data.holidays import Holidays, with_holidays
from sitegen.data.read.dates.days import Days
from sitegen.data.read.suggest.vocabulary import ONSET
from sitegen.errors import ConfigError, DataError
from sitegen.model.estimation import estimate_series
from sitegen.model.forecast.regression import forecast_series
from sitegen.model.methods import Method, Solver
from sitegen.model.preparation import nowcasted
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.series import Break, Series
from sitegen.model.settings import Settings
from sitegen.model.summary import summarise
from sitegen.pipeline.delay_record import delay_record
from sitegen.pipeline.findings import notify_findings, notify_suspected_breaks
from sitegen.pipeline.signal_record import signal_record
from sitegen.pipeline.workers import run
from sitegen.records import table

DatedBy = Literal["onset", "report"]


def estimate(
    counts: pd.DataFrame,
    method: str = "adaptive",
    edges: Iterable[Sequence[object]] | pd.DataFrame | None = None,
    *,
    cumulative: bool = False,
    serial_interval: SerialInterval | str | Sequence[float] | None = None,
    solver: Solver = "interior-point",
    lambda_time: float | None = None,
    lambda_space: float | None = None,
    lambda_outlier: float | None = None,
    tolerance: float | None = None,
    max_iterations: int | None = None,
    vintages: Mapping[Any, pd.DataFrame] | None = None,
    delay: Sequence[float] | None = None,
    imported: pd.DataFrame | None = None,
    holidays: Holidays | None = None,
    dated_by: DatedBy | None = None,
    kind: str = "count",
    denominator: pd.DataFrame | None = None,
    signals: Mapping[str, Signal] | None = None,
    infection_delay: tuple[float, float] | None = None,
    period: Period | None = None,
    rolling: Rolling | None = None,
    breaks: Breaks | None = None,
) -> pd.DataFrame:
    """Estimates R for each territory and date.

    `counts` has a daily or weekly date index and a column per territory. NaN or a missing date means that nothing was
    reported. `edges` are the pairs of column names that are neighbours. `adaptive` also learns a trend that the columns
    have in common, unless `lambda_space` is 0. A penalty weight (λ) or a tolerance that is left at None takes the
    method's default.

    `serial_interval` is a name such as "measles", a `SerialInterval`, or weights for delays of 1, 2, 3... days. The
    default is the interval of Pascal et al., which is for COVID-19 in 2020.

    `imported` has the layout of `counts`, and says how many of those cases were infected elsewhere. They infect others
    but are not local infections. A territory, date or value that it lacks is taken to have no imported cases.

    `adaptive` corrects right truncation with a nowcast. It learns the reporting delay from `vintages`, which maps the
    date of each earlier release to a DataFrame like `counts`. A release may cover only recent dates. If there are too
    few releases it uses `delay`, which lists the completeness of the last date (the fraction of its final count that
    has been reported), then that of the date before, and so on.

    `holidays` is a country's ISO code such as "DE", or a list of dates, or a mapping from territory to either.
    `adaptive` learns their effect on the counts. `dated_by` is "onset" if the last counts are always right-truncated,
    and otherwise "report". By default it is inferred from the name of the index.

    `kind` says what the values are. They are a "count" by default. A "rate", "percent" or "proportion" covers the
    row's period. A "concentration" is a sample taken on its day: replicates may repeat a date, and a non-detect is
    written 0, "ND" or "<500". The unit of the values does not affect R. `denominator` has the layout of `counts`, and
    holds the tests, visits or reporting hospitals behind each value. `signals` maps a name to a `Signal`, which is
    another data stream from the same infections. `infection_delay` is the mean and standard deviation of the days from
    infection to being counted. If it is given, R is dated by infection.

    `period` is the number of days that each value covers, ending on its date. It may also be "month" for calendar
    months, or "irregular" for the days since the territory's previous value. `rolling` is "sum" or "mean" for windows
    that overlap, which are 7 days long unless `period` is given. The table's `count` is then each value's mean per day
    or per week.

    `breaks` is a date, a list of dates, or a mapping from territory to either. From each, the counting differs, as with
    a new laboratory, case definition or set of hospitals. With `adaptive` the level may jump there with no effect on R.

    The result has a row per territory and date. Its `attrs["solver"]` holds the status, objective, gap and iterations.
    `attrs["delay"]` records what was known of the reporting delay, `attrs["signals"]` how each signal was used, and
    `attrs["kind"]` the kind of value. A solve that does not converge raises `ConvergenceError`.
    """
    tuning = lambda_time, lambda_space, lambda_outlier, tolerance, max_iterations
    settings = Settings(
        Method.named(method),
        solver,
        _interval(serial_interval),
        *tuning,
        shares_of(delay),
        infection_delay=infection_delay_of(infection_delay),
    )
    given = Signal(
        counts,
        kind,
        vintages,
        denominator=denominator,
        cumulative=cumulative,
        period=period,
        rolling=rolling,
        breaks=breaks,
    )
    ids, dates, series = _series(given, edges, imported, holidays, dated_by, signals)
    estimates = run(partial(estimate_series, series, settings))
    result = table.to_frame(
        ids, dates, table.columns_of(estimates, summarise(estimates, series, settings.own_interval))
    )
    if estimates.convergence:
        result.attrs["solver"] = asdict(estimates.convergence)
    result.attrs["delay"] = delay_record(estimates, ids)
    result.attrs["signals"] = signal_record(estimates, series, ids)
    result.attrs["kind"] = kind
    with collecting() as notices:
        notify_findings(series, ids, settings, estimates)
    _warn(map(str, notices))
    return result


def forecast(
    counts: pd.DataFrame,
    method: str = "adaptive",
    edges: Iterable[Sequence[object]] | pd.DataFrame | None = None,
    *,
    cumulative: bool = False,
    serial_interval: SerialInterval | str | Sequence[float] | None = None,
    solver: Solver = "interior-point",
    lambda_time: float | None = None,
    lambda_space: float | None = None,
    lambda_outlier: float | None = None,
    tolerance: float | None = None,
    max_iterations: int | None = None,
    vintages: Mapping[Any, pd.DataFrame] | None = None,
    delay: Sequence[float] | None = None,
    imported: pd.DataFrame | None = None,
    holidays: Holidays | None = None,
    dated_by: DatedBy | None = None,
    kind: str = "count",
    denominator: pd.DataFrame | None = None,
    signals: Mapping[str, Signal] | None = None,
    infection_delay: tuple[float, float] | None = None,
    period: Period | None = None,
    rolling: Rolling | None = None,
    breaks: Breaks | None = None,
) -> pd.DataFrame:
    """Forecasts each territory's weekly totals, 1 to 4 weeks after the last date of `counts`.

    The arguments are those of `estimate`, so that one set serves both. Only `counts`, `edges`, `cumulative`,
    `vintages`, `delay`, `holidays`, `dated_by`, `kind`, `denominator`, `signals`, `period`, `rolling` and `breaks`
    have an effect.

    The result has a row per territory, horizon and quantile. Its `value` is the total of the seven days that end on
    `date`, or for a percent, proportion or concentration their mean. A territory with too little data has no rows, and
    a warning names it. `attrs["kind"]` holds the kind of value.
    """
    tuning = lambda_time, lambda_space, lambda_outlier, tolerance, max_iterations
    settings = Settings(
        Method.named(method),
        solver,
        _interval(serial_interval),
        *tuning,
        shares_of(delay),
        infection_delay=infection_delay_of(infection_delay),
    )
    given = Signal(
        counts,
        kind,
        vintages,
        denominator=denominator,
        cumulative=cumulative,
        period=period,
        rolling=rolling,
        breaks=breaks,
    )
    ids, dates, series = _series(given, edges, imported, holidays, dated_by, signals)
    quantiles, cautions = run(partial(forecast_with_warnings, series, settings.delay, ids))
    _warn(cautions)
    columns = table.forecast_columns(ids, dates[-1], quantiles)
    result = pd.DataFrame(columns | {"date": columns["date"].astype("datetime64[ns]")})
    result.attrs["kind"] = kind
    return result


def forecast_with_warnings(series: Series, delay: tuple[float, ...] | None, ids: list[str]) -> tuple[Floats, list[str]]:
    ready = nowcasted(series, delay)[0]
    quantiles = forecast_series(ready)
    with collecting() as notices:
        if ready.breaks is not None:
            notify_suspected_breaks(ready.breaks == Break.SUSPECTED, series, ids)
    return quantiles, [*map(str, notices), *missing_forecasts(ids, quantiles)]


def missing_forecasts(ids: list[str], quantiles: Floats) -> list[str]:
    missing = [repr(ids[row]) for row in np.flatnonzero(np.isnan(quantiles[:, 0, 0]))]
    return [f"no forecast for {some(missing, 5)}: too few weeks, too few cases or no recent count"] if missing else []


def _series(
    given: Signal,
    edges: Iterable[Sequence[object]] | pd.DataFrame | None,
    imported: pd.DataFrame | None,
    holidays: Holidays | None,
    dated_by: DatedBy | None,
    signals: Mapping[str, Signal] | None,
) -> tuple[list[str], Days, Series]:
    if dated_by not in (None, *get_args(DatedBy)):
        raise ConfigError(f'dated_by is "onset" or "report", not {dated_by!r}')
    with collecting() as notes:
        try:
            dates, series = series_of(given, "counts", imported)
        except DataError as error:
            error.args = (without_flags(str(error)),)
            raise
        ids = list(series.ids)
        series = replace(
            series,
            edges=edges_of(edges, ids),
            by_onset=dated_by == "onset" if dated_by else bool(ONSET.search(str(given.values.index.name))),
            signals=() if signals is None else signals_of(signals, series),
        )
        series = with_breaks(with_holidays(series, ids, holidays), ids, dates_by_territory(given.breaks))
    _warn(map(str, notes), depth=2)
    return ids, dates, series


def _warn(messages: Iterable[str], depth: int = 1) -> None:
    """Warns at the user's own line, which is `depth` calls above the caller.

    The messages are shared with the command line, so its flags are taken out.
    """
    for message in messages:
        warnings.warn(without_flags(message), stacklevel=2 + depth)


def _interval(given: SerialInterval | str | Sequence[float] | None) -> SerialInterval:
    if given is None:
        return SerialInterval.paper()
    if isinstance(given, SerialInterval):
        return given
    if isinstance(given, str):
        return SerialInterval.named(given)
    if len(given) == 2 and max(given) > 1:
        raise ConfigError(
            f"serial_interval={given!r} could be a mean and a deviation, or two weights: "
            "pass SerialInterval.gamma(mean, sd) or SerialInterval(weights)"
        )
    return SerialInterval(tuple(given))
