"""`sitegen.estimate` and `sitegen.forecast`: a DataFrame of counts to a table."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from sitegen import limits, table
from sitegen.data.holidays import Holidays, with_holidays
from sitegen.data.join.edges import to_indices
from sitegen.data.read.cumulation import doubts_about_cumulation, new_from_cumulative
from sitegen.data.read.dates import Days, calendar, parse_dates
from sitegen.data.read.history import ending_alike
from sitegen.data.read.numbers import LARGEST
from sitegen.data.read.vocabulary import ONSET
from sitegen.errors import ConfigError, DataError
from sitegen.model.choices import Method, Solver
from sitegen.model.estimation import estimate_series
from sitegen.model.forecasting.forecast import forecast_series
from sitegen.model.methods.paper import ignored_imports
from sitegen.model.problem import Floats, Indices
from sitegen.model.releases import MEMORY_DAYS, Releases
from sitegen.model.renewal.adaptive import unsettled_warnings
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.model.summary import summarise
from sitegen.pipeline.delay_record import delay_record, unfinished_warnings
from sitegen.pipeline.workers import run
from sitegen.wording import some

DatedBy = Literal["onset", "report"]


def estimate(
    counts: pd.DataFrame,
    method: Method = "adaptive",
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
) -> pd.DataFrame:
    """Estimates R for each territory and date.

    `counts` has a date index, daily or weekly, and a column per territory; NaN or a missing date means
    not reported. `edges` are pairs of column names, for neighbours. `adaptive` also learns a trend that the
    columns have in common, unless `lambda_space` is 0. `serial_interval` is
    a name such as "measles", a `SerialInterval` or weights for delays of 1, 2, 3... days, and is the paper's, for
    COVID-19 in 2020, unless given. A λ or a tolerance left at None is the method's own.

    `imported` is like `counts`, and says how many of those cases were infected elsewhere. They infect others but are
    not local infections. A territory, date or value that it lacks has none.

    `adaptive` allows for late reports. It learns their delay from `vintages`, a mapping from the date of each
    earlier release to a DataFrame like `counts`, which may cover only recent dates. Where those are too few it
    takes `delay`: the share of its final count that the last date has reached, then the one before, and so on.

    `holidays` is a country's ISO code such as "DE", or dates, or a mapping from territory to either. `adaptive` learns
    what they do to the counts. `dated_by` is "onset" if the last counts are always incomplete, or "report"; by default
    the name of the index tells.

    The result has a row per territory and date. Its `attrs["solver"]` holds the status, objective,
    gap and iterations, and `attrs["delay"]` what was known of the delay. A solve that does
    not converge raises `ConvergenceError`.
    """
    tuning = lambda_time, lambda_space, lambda_outlier, tolerance, max_iterations
    settings = Settings(method, solver, _interval(serial_interval), *tuning, _shares(delay))
    ids, dates, series = _series(counts, edges, cumulative, vintages, imported, holidays, dated_by)
    for warning in ignored_imports(series, settings):
        warnings.warn(warning, stacklevel=2)
    estimates = run(partial(estimate_series, series, settings))
    result = table.to_frame(
        ids, dates, table.columns_of(estimates, summarise(estimates, series, settings.own_interval))
    )
    if estimates.convergence:
        result.attrs["solver"] = asdict(estimates.convergence)
    result.attrs["delay"] = delay_record(estimates, ids)
    for warning in unfinished_warnings(result.attrs["delay"], series.by_onset) + unsettled_warnings(estimates, ids):
        warnings.warn(warning, stacklevel=2)
    return result


def forecast(
    counts: pd.DataFrame,
    method: Method = "adaptive",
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
) -> pd.DataFrame:
    """Forecasts each territory's weekly totals, 1 to 4 weeks after the last date of `counts`.

    The arguments are those of `estimate`, so that one set serves both. Only `counts`, `edges`, `cumulative`,
    `vintages`, `delay`, `holidays` and `dated_by` have an effect.

    The result has a row per territory, horizon and quantile. Its `value` is the total of the seven days that end on
    `date`. A territory with too little data has no rows, and raises a warning.
    """
    tuning = lambda_time, lambda_space, lambda_outlier, tolerance, max_iterations
    settings = Settings(method, solver, _interval(serial_interval), *tuning, _shares(delay))
    ids, dates, series = _series(counts, edges, cumulative, vintages, imported, holidays, dated_by)
    quantiles = run(partial(forecast_series, series, settings.delay))
    for warning in missing_forecasts(ids, quantiles):
        warnings.warn(warning, stacklevel=2)
    columns = table.forecast_columns(ids, dates[-1], quantiles)
    return pd.DataFrame(columns | {"date": columns["date"].astype("datetime64[ns]")})


def missing_forecasts(ids: list[str], quantiles: Floats) -> list[str]:
    missing = [repr(ids[row]) for row in np.flatnonzero(np.isnan(quantiles[:, 0, 0]))]
    return [f"no forecast for {some(missing, 5)}: too few weeks, too few cases or no recent count"] if missing else []


def _series(
    counts: pd.DataFrame,
    edges: Iterable[Sequence[object]] | pd.DataFrame | None,
    cumulative: bool,
    vintages: Mapping[Any, pd.DataFrame] | None,
    imported: pd.DataFrame | None,
    holidays: Holidays | None,
    dated_by: DatedBy | None,
) -> tuple[list[str], Days, Series]:
    if dated_by not in (None, *get_args(DatedBy)):
        raise ConfigError(f'dated_by is "onset" or "report", not {dated_by!r}')
    ids, dates, step, values = _grid(counts)
    for doubt in doubts_about_cumulation(values, cumulative):
        warnings.warn(doubt, stacklevel=3)
    earlier = () if vintages is None else _earlier(vintages, ids, dates, step)
    grids = ((end, new_from_cumulative(grid) if cumulative else grid) for end, grid in earlier)
    blank_end = int(np.argmax(np.isfinite(values[:, ::-1]).any(axis=0)))
    series = Series(
        new_from_cumulative(values) if cumulative else values,
        step,
        cumulative,
        _edges(edges, ids),
        ids=tuple(ids),
        first_day=(dates[0] - (step - 1)).item(),
        imported=None if imported is None else _imported(imported, ids, dates, values, cumulative),
        releases=Releases.of(ending_alike(grids, blank_end), len(dates), step, "vintages"),
        by_onset=dated_by == "onset" if dated_by else bool(ONSET.search(str(counts.index.name))),
    )
    notes: list[str] = []
    series = with_holidays(series, ids, holidays, notes)
    for note in notes:
        warnings.warn(note, stacklevel=3)
    return ids, dates, series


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


def _imported(imported: pd.DataFrame, ids: list[str], dates: Days, counts: Floats, cumulative: bool) -> Floats:
    """The new imported cases, on the rows and columns of the counts."""
    codes, days, values = _parts(imported, "imported")
    if unknown := [code for code in codes if code not in ids]:
        raise DataError(f"imported has the column {unknown[0]!r}, which counts has not")
    column = pd.Index(dates).get_indexer(pd.Index(days))
    if (astray := (column < 0) & (values > 0).any(axis=0)).any():
        raise DataError(f"imported has cases on {days[astray.argmax()]}, which is not a date of counts")
    grid = np.full_like(counts, np.nan)
    grid[np.ix_(pd.Index(ids).get_indexer(codes), column[column >= 0])] = values[:, column >= 0]
    # Both may be negative, where a correction takes cases back.
    if (wrong := (grid > np.maximum(counts, 0)) | (grid < np.minimum(counts, 0))).any():
        row, at = np.argwhere(wrong)[0]
        raise DataError(
            f"imported has {grid[row, at]:g} for {ids[row]!r} on {dates[at]}, where the count is {counts[row, at]:g}: "
            "it must be from 0 to the count, which includes the imported cases"
        )
    if cumulative:
        totals = pd.DataFrame(grid.T).ffill().fillna(0).to_numpy().T
        grid = new_from_cumulative(np.where(np.isnan(counts), np.nan, totals))
        counts = new_from_cumulative(counts)
    return np.where(np.isnan(counts), np.nan, np.nan_to_num(grid).clip(0, np.fmax(counts, 0)))


def _shares(delay: Sequence[float] | None) -> tuple[float, ...] | None:
    if delay is None:
        return None
    with suppress(TypeError, ValueError):
        if (shares := np.asarray(delay, dtype=float)).ndim == 1:
            return tuple(shares.tolist())
    raise ConfigError(f"delay takes a list of shares of the final count, such as [0.5, 0.8, 0.95], not {delay!r}")


def _grid(counts: pd.DataFrame) -> tuple[list[str], Days, int, Floats]:
    ids, days, values = _parts(counts, "counts")
    dates, step = calendar(days, np.arange(1, len(days) + 1), "counts")
    limits.check_shape("counts", len(ids), len(dates) * step)
    grid = np.full((len(ids), len(dates)), np.nan)
    grid[:, (days - dates[0]).astype(int) // step] = values
    return ids, dates, step, grid


def _earlier(
    vintages: Mapping[Any, pd.DataFrame], ids: list[str], dates: Days, step: int
) -> Iterator[tuple[int, Floats]]:
    """Each release on the rows and columns of the counts, up to its own last column."""
    if not isinstance(vintages, Mapping):
        raise DataError("vintages must be a mapping from the date of each release to a DataFrame like counts")
    keys = np.array([str(key) for key in vintages], dtype=object)
    published = parse_dates(keys, np.arange(1, len(keys) + 1), "the keys of vintages")
    for day, _, release in sorted(zip(published, keys, vintages.values(), strict=True), key=lambda entry: entry[:2]):
        if isinstance(release, pd.DataFrame) and release.empty:
            continue
        name = f"the vintage of {day}"
        codes, days, values = _parts(release, name)
        row, (column, astray) = pd.Index(ids).get_indexer(codes), np.divmod((days - dates[0]).astype(int), step)
        if (row < 0).all():
            raise DataError(f"{name} has none of the columns of counts")
        if astray.any():
            raise DataError(f"{name} has the date {days[astray.argmax()]}, which is not on the weekday of counts")
        # A release that was cut from a larger table may run on in blanks, past the day on which it was published.
        held = np.isfinite(values).any(axis=0)
        if (days[held] > dates[-1]).any():
            raise DataError(f"{name} runs to {days[held].max()}, past the end of counts, which must be the newest")
        if held.any() and (end := int(column[held].max())) >= max(len(dates) - 1 - MEMORY_DAYS // step, 0):
            inside = held & (column >= 0)
            grid = np.full((len(ids), end + 1), np.nan)
            grid[np.ix_(row[row >= 0], column[inside])] = values[np.ix_(row >= 0, inside)]
            yield end, grid[:, column[inside].min() :]


def _parts(counts: pd.DataFrame, name: str) -> tuple[list[str], Days, Floats]:
    """The ids, the days, and the values by id and day."""
    if not isinstance(counts, pd.DataFrame) or counts.empty or pd.api.types.is_numeric_dtype(counts.index):
        raise DataError(
            f"{name} must be a DataFrame with a date index and a column per territory, and not empty; "
            'for a long table, pass table.pivot(index="date", columns="territory", values="count")'
        )
    ids = [str(column) for column in counts.columns]
    if len(set(ids)) < len(ids):
        raise DataError(f"{name} has two columns called {next(code for code in ids if ids.count(code) > 1)!r}")
    index = counts.index.to_timestamp(how="end") if isinstance(counts.index, pd.PeriodIndex) else counts.index
    days = parse_dates(index.astype(str).fillna("").to_numpy(dtype=object), np.arange(1, len(counts) + 1), name)
    if (repeated := pd.Index(days).duplicated()).any():
        raise DataError(f"{name} has more than one row for {days[repeated.argmax()]}")
    try:
        values = counts.to_numpy(dtype=float, na_value=np.nan).T
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must hold numbers: {error}") from None
    if (huge := np.abs(values) > LARGEST).any():
        row, column = np.argwhere(huge)[0]
        raise DataError(f"{name} has {values[row, column]} for {ids[row]!r} on {days[column]}, which is not a count")
    return ids, days, values


def _edges(edges: Iterable[Sequence[object]] | pd.DataFrame | None, ids: list[str]) -> Indices:
    pairs = [] if edges is None else list(edges.to_numpy() if isinstance(edges, pd.DataFrame) else edges)
    if any(isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2 for pair in pairs):
        raise DataError("edges must be pairs of column names")
    found, unknown = to_indices([[str(code) for code in pair] for pair in pairs], ids)
    if unknown:
        raise DataError(f"edges name territories that are not columns of counts: {unknown}")
    return found
