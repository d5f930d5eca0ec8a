"""Turns the DataFrames that the Python interface takes into the model's series."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from sitegen.basics import limits
from sitegen.basics.arrays import Floats, Indices
from sitegen.basics.notices import untyped
from sitegen.config import Counts, explain
from sitegen.config.breaks import Breaks, dates_by_territory
from sitegen.config.counts import Period, Rolling
from sitegen.data.breaks import with_breaks
from sitegen.data.join.edges import to_indices
from sitegen.data.join.signals import overlaps, rows_of
from sitegen.data.read.cumulation import cumulation_warnings, new_from_cumulative
from sitegen.data.read.dates.days import Days
from sitegen.data.read.dates.periods import over_periods
from sitegen.data.read.dates.timeline import calendar
from sitegen.data.read.measurements import (
    BELOW,
    SET_KIND,
    bare,
    beyond_the_whole,
    lacking_denominators,
    of_replicates,
    why_no_counts,
)
from sitegen.data.read.numbers import LARGEST, LARGEST_MEASURED
from sitegen.data.read.revisions.history import ending_alike
from sitegen.data.read.rolling import rolling_warnings
from sitegen.data.read.suggest.periods import period_of
from sitegen.data.read.tables import parse_dates
from sitegen.errors import ConfigError, DataError
from sitegen.model import series as model
from sitegen.model.infection_delay import InfectionDelay
from sitegen.model.kinds import COUNT, Kind
from sitegen.model.nowcast.triangle import MEMORY_DAYS, Releases
from sitegen.model.series import Series
from sitegen.model.settings import Settings


@dataclass(frozen=True, eq=False)
class Signal:
    """Another data stream from the same infections, such as emergency visits beside hospital admissions.

    `values` has the layout of the counts. It may cover other dates and only some of the territories, and may be daily
    where the counts are weekly or the reverse. The other arguments mean what they do for `estimate`.
    """

    values: pd.DataFrame
    kind: str = COUNT
    vintages: Mapping[Any, pd.DataFrame] | None = None
    _: KW_ONLY
    denominator: pd.DataFrame | None = None
    cumulative: bool = False
    delay: Sequence[float] | None = None
    infection_delay: tuple[float, float] | None = None
    period: Period | None = None
    rolling: Rolling | None = None
    breaks: Breaks | None = None


def series_of(given: Signal, name: str, imported: pd.DataFrame | None = None) -> tuple[Days, Series]:
    kind, cumulative = Kind.named(given.kind), given.cumulative
    for what, wrong in (
        ("cumulative", cumulative and not kind.adds_up),
        ("imported", imported is not None and not kind.is_count),
        ("denominator", given.denominator is not None and kind.is_sample),
    ):
        if wrong:
            raise ConfigError(f"{what} cannot go with the kind {kind}")
    try:
        keys = {"kind": kind, "cumulative": cumulative, "period": given.period, "rolling": given.rolling}
        source = Counts.model_validate({"source": name, **keys})
    except ValidationError as error:
        raise ConfigError(explain(error, Counts, {}, name)) from None
    ids, days, columns = _parts(given.values, name, kind)
    dates, step, values, stated = _grid(given.values, days, columns, name, kind)
    written = np.unique(days)
    period = period_of(written, source, name)
    if period is None and step == 1 and not kind.is_sample and not cumulative:
        untyped(*[f"{name}: {warning}" for warning in rolling_warnings(values, "")])
    if kind.is_count and given.rolling != "mean" and (why := why_no_counts(values, np.empty(0, dtype=object), "")):
        untyped(f"{name} may not hold counts, since {why}; if not, {SET_KIND}")
    untyped(*beyond_the_whole(values, kind))
    untyped(*(cumulation_warnings(values, cumulative) if kind.adds_up and not given.rolling else []))

    def new(grid: Floats) -> Floats:
        return new_from_cumulative(grid) if cumulative else grid

    earlier = () if given.vintages is None else _earlier(given.vintages, ids, dates, step, kind)
    blank_end = int(np.argmax(np.isfinite(values[:, ::-1]).any(axis=0)))
    denominator = None if given.denominator is None else new(_denominator(given.denominator, ids, dates))
    if denominator is not None:
        untyped(*lacking_denominators(new(values), denominator, kind.is_count))
    series = Series(
        new(values),
        step,
        cumulative,
        withheld=np.where(stated[..., None] > 0, stated[..., None] * [0, 1], np.nan) if stated.any() else None,
        ids=tuple(ids),
        first_day=(dates[0] - np.timedelta64(step - 1, "D")).item(),
        imported=None if imported is None else _imported(imported, ids, dates, values, cumulative),
        releases=Releases.of(
            ending_alike(((end, new(grid)) for end, grid in earlier), blank_end), len(dates), step, "vintages"
        ),
        kind=kind,
        denominator=denominator,
    )
    if period is not None:
        series, dates, unused = over_periods(series, dates, written, period, source)
        untyped(*[f"{name}: left out {what} ({many:,})" for what, many in unused.left_out.items() if many])
    return dates, series


def signals_of(signals: Mapping[str, Signal], counts: Series) -> tuple[model.Signal, ...]:
    if not isinstance(signals, Mapping) or not all(isinstance(each, Signal) for each in signals.values()):
        raise DataError(
            'signals must be a mapping from a name to a Signal, such as {"visits": Signal(table, "percent")}'
        )
    found = []
    for key, given in signals.items():
        name = f"the signal {key!r}"
        series = series_of(given, name)[1]
        series = series.on_rows(rows_of(series.ids, dict(zip(counts.ids, counts.ids, strict=True)), name))
        if np.isnan(series.counts).all() or not overlaps(series, counts):
            untyped(f"{name} has no date in common with the counts, and is not used")
            continue
        series = with_breaks(series, counts.ids, dates_by_territory(given.breaks))
        delay = Settings(delay=shares_of(given.delay)).delay
        found.append(model.Signal(str(key), series, delay, infection_delay_of(given.infection_delay)))
    return tuple(found)


def infection_delay_of(given: Sequence[float] | None) -> InfectionDelay | None:
    if given is None:
        return None
    try:
        mean, sd = np.asarray(given, dtype=float).tolist()
    except (TypeError, ValueError):
        raise ConfigError(
            f"infection_delay takes a mean and a deviation in days, such as (9, 4), not {given!r}"
        ) from None
    return InfectionDelay(mean, sd)


def _denominator(denominator: pd.DataFrame, ids: list[str], dates: Days) -> Floats:
    codes, days, values = _parts(denominator, "denominator")
    if unknown := [code for code in codes if code not in ids] * (len(codes) + len(ids) > 2):
        raise DataError(f"denominator has the column {unknown[0]!r}, which counts has not")
    if not np.isin(days, dates).any():
        raise DataError("denominator has none of the dates of counts")
    return pd.DataFrame(values, ids if len(ids) == 1 else codes, days).reindex(index=ids, columns=dates).to_numpy()


def _imported(imported: pd.DataFrame, ids: list[str], dates: Days, counts: Floats, cumulative: bool) -> Floats:
    """Returns the new imported cases, aligned with the territories and dates of the counts."""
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


def shares_of(delay: Sequence[float] | None) -> tuple[float, ...] | None:
    if delay is None:
        return None
    with suppress(TypeError, ValueError):
        if (shares := np.asarray(delay, dtype=float)).ndim == 1:
            return tuple(shares.tolist())
    raise ConfigError(f"delay takes a list of shares of the final count, such as [0.5, 0.8, 0.95], not {delay!r}")


def _grid(counts: pd.DataFrame, days: Days, values: Floats, name: str, kind: Kind) -> tuple[Days, int, Floats, Floats]:
    """Returns the dates, their step in days, the values, and each value's limit if it is written `<limit` or else 0."""
    ids = counts.columns
    dates, step = calendar(days, np.arange(1, len(days) + 1), name)
    limits.check_shape(name, len(ids), len(dates) * step)
    shape, column, below = (len(ids), len(dates)), (days - dates[0]).astype(int) // step, np.zeros(values.shape, bool)
    if not kind.is_count and not all(map(pd.api.types.is_numeric_dtype, counts.dtypes)):
        below = counts.astype(object).map(lambda cell: bool(BELOW.match(str(cell)))).to_numpy(dtype=bool).T
    if kind.is_sample:
        cell = np.arange(len(ids))[:, None] * len(dates) + column
        return (
            dates,
            step,
            *of_replicates(np.where(below, 0, values).ravel(), np.where(below, values, 0).ravel(), cell.ravel(), shape),
        )
    grid, stated = np.full(shape, np.nan), np.zeros(shape)
    grid[:, column], stated[:, column] = np.where(below, np.nan, values), np.where(below, values, 0)
    return dates, step, grid, stated


def _earlier(
    vintages: Mapping[Any, pd.DataFrame], ids: list[str], dates: Days, step: int, kind: Kind
) -> Iterator[tuple[int, Floats]]:
    """Yields each earlier release, aligned with the territories and dates of the counts, up to its own last date."""
    if not isinstance(vintages, Mapping):
        raise DataError("vintages must be a mapping from the date of each release to a DataFrame like counts")
    keys = np.array([str(key) for key in vintages], dtype=object)
    published = parse_dates(keys, np.arange(1, len(keys) + 1), "the keys of vintages")
    for day, _, release in sorted(zip(published, keys, vintages.values(), strict=True), key=lambda entry: entry[:2]):
        if isinstance(release, pd.DataFrame) and release.empty:
            continue
        name = f"the vintage of {day}"
        codes, days, values = _parts(release, name, kind)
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


def _parts(counts: pd.DataFrame, name: str, kind: Kind = COUNT) -> tuple[list[str], Days, Floats]:
    """Returns the ids, the days, and the values by id and day. Only concentrations may repeat a day."""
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
    if (repeated := pd.Index(days).duplicated()).any() and not kind.is_sample:
        raise DataError(f"{name} has more than one row for {days[repeated.argmax()]}")
    try:
        if not kind.is_count and not all(map(pd.api.types.is_numeric_dtype, counts.dtypes)):
            counts = counts.astype(object).map(lambda cell: bare(cell, kind.is_sample))
        values = counts.to_numpy(dtype=float, na_value=np.nan).T
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must hold numbers, or say with `kind` what else: {error}") from None
    if (huge := np.abs(values) > (LARGEST if kind.is_count else LARGEST_MEASURED)).any():
        row, column = np.argwhere(huge)[0]
        raise DataError(
            f"{name} has {values[row, column]} for {ids[row]!r} on {days[column]}, which is not a count; "
            "for a load, set `kind`"
        )
    return ids, days, values


def edges_of(edges: Iterable[Sequence[object]] | pd.DataFrame | None, ids: list[str]) -> Indices:
    pairs = [] if edges is None else list(edges.to_numpy() if isinstance(edges, pd.DataFrame) else edges)
    if any(isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2 for pair in pairs):
        raise DataError("edges must be pairs of column names")
    found, unknown = to_indices([[str(code) for code in pair] for pair in pairs], ids)
    if unknown:
        raise DataError(f"edges name territories that are not columns of counts: {unknown}")
    return found
