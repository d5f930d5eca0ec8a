"""Observations as a series: a row for each territory, and a column for each date as the file writes it."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from sitegen.basics import limits
from sitegen.basics.arrays import Floats, Indices
from sitegen.basics.notices import quietly, untyped
from sitegen.basics.wording import some
from sitegen.config import Counts
from sitegen.config.counts import Period
from sitegen.data.read.cumulation import cumulation_warnings, new_from_cumulative
from sitegen.data.read.dates.columns import read_lengths
from sitegen.data.read.dates.days import Days
from sitegen.data.read.dates.timeline import calendar
from sitegen.data.read.layout.duplicates import to_grid
from sitegen.data.read.layout.observations import Observations
from sitegen.data.read.measurements import SET_KIND, beyond_the_whole, lacking_denominators, why_no_counts
from sitegen.data.read.numbers import kind_error
from sitegen.data.read.rolling import rolling_warnings
from sitegen.data.read.suggest.periods import period_of
from sitegen.data.read.tables import Cells, column_key, each_distinct, parse_numbers
from sitegen.errors import DataError
from sitegen.model.series import Series

KindHint = Literal["", "name", "values"]  # what suggests that the values are not counts, if `kind` is unset


@dataclass(frozen=True)
class Laid:
    series: Series
    dates: Days
    territory: Indices  # the row of each observation
    period: Period | Floats | None  # as `over_periods` takes it; None for plain days and weeks
    parts_of_totals: int
    kind_hint: KindHint


def lay_out(seen: Observations, source: Counts, respell: Callable[[str], str]) -> Laid:
    name, reading = seen.table.name, seen.reading
    dates, step = calendar(seen.day, seen.lines, name)
    index, codes = each_distinct(seen.territory)
    limits.check_shape(name, len(codes), len(dates) * step)
    order, places = pd.factorize(np.array([respell(code) for code in codes], dtype=object), sort=True)
    territory = order[index]
    seen = replace(seen, territory=places[territory])
    if alike := _spelled_alike(places):
        untyped(
            f"{name}: {some(alike, 5)} differ only in case, spacing or a final dot, and were kept apart; "
            "if they are one place, spell them alike or join them with `codes`"
        )
    cell = territory * len(dates) + (seen.day - dates[0]).astype(int) // step
    kind, shape = source.values, (len(places), len(dates))
    warning = _kind_warning(seen, source)
    cause: KindHint = "values" if warning and _kind_warning(seen, source, by_name=False) else "name" if warning else ""
    try:
        grid, withheld, imported, parts = to_grid(seen, cell, shape, source)
    except DataError as error:
        if warning:  # ask for `kind` first, or the advice might be to add up replicate samples
            raise kind_error(f"{warning}. Read as counts: {error}") from None
        raise
    if np.isnan(grid).all():
        raise DataError(f"{name} has no counts: every one is blank")
    period = _period(seen, cell, shape, source)
    others = [] if warning else beyond_the_whole(grid, kind)
    if kind.adds_up and not source.rolling:
        others += cumulation_warnings(grid, source.cumulative)
    if period is None and step == 1 and not kind.is_sample and reading.layout != "cases" and not source.cumulative:
        others += rolling_warnings(grid, reading.header[(*reading.across, reading.count or 0)[0]])
    untyped(*[*filter(None, [warning]), *(f"{name}: {each}" for each in others)])
    denominator = _denominators(seen, cell, grid, source)
    if source.cumulative:
        grid, imported = new_from_cumulative(grid), None if imported is None else new_from_cumulative(imported)
    if imported is not None:
        imported = np.nan_to_num(imported).clip(0, np.nan_to_num(grid).clip(0))
    ranged = (withheld[..., 1] > 0) & np.isfinite(withheld[..., 1])
    series = Series(
        grid,
        step,
        source.cumulative,
        withheld=np.where(ranged[..., None], withheld, np.nan) if ranged.any() and not source.cumulative else None,
        ids=tuple(places),
        imported=imported if imported is not None and imported.any() else None,
        by_onset=reading.by_onset,
        kind=kind,
        denominator=denominator,
    )
    return Laid(series, dates, territory, period, parts, cause)


def _period(seen: Observations, cell: Indices, shape: tuple[int, int], source: Counts) -> Period | Floats | None:
    dates = seen.reading.dates
    ranges = dates and dates.form == "ranges" and not source.values.is_sample
    if dates and ranges and (lengths := read_lengths(seen.table.where(seen.row), dates, source)) is not None:
        grid = np.zeros(shape)
        grid.ravel()[cell] = lengths
        return np.where(grid > 0, grid, grid.max(axis=0))
    if dates and dates.form in ("weeks", "ranges") and not (source.period or source.rolling):
        return None  # each value is that of its week, however far apart they are
    return period_of(np.unique(seen.day), source, seen.table.name)


def _kind_warning(seen: Observations, source: Counts, by_name: bool = True) -> str:
    reading, table = seen.reading, seen.table
    if source.kind or source.rolling == "mean" or reading.layout == "cases":
        return ""
    columns = list(reading.across) if reading.count is None else [reading.count]
    marks = table.cells[np.unique(seen.row[np.isnan(seen.value)])][:, columns].ravel()
    why = why_no_counts(seen.value, marks, table.header[columns[0]] if len(columns) == 1 and by_name else "")
    averages = '; for rolling averages of counts, set rolling = "mean" (--rolling mean)' * ("whole" in why)
    return why and f"{table.name} may not hold counts, since {why}; {SET_KIND}, or to count if it does{averages}"


def _denominators(seen: Observations, cell: Indices, counts: Floats, source: Counts) -> Floats | None:
    if (column := seen.reading.denominator) is None:
        return None
    table, name = seen.table, seen.table.header[column]
    sizes = parse_numbers(table.cells[seen.row, column], seen.lines, table, source.decimal, name)
    given = replace(seen, value=sizes, withheld=np.zeros_like(seen.withheld), imported=None)
    grid = quietly(to_grid, given, cell, (len(counts), counts.shape[1]), source).counts
    grid = new_from_cumulative(grid) if source.cumulative else grid
    untyped(*(f"{table.name}: {each}" for each in lacking_denominators(counts, grid, source.holds_counts)))
    return grid


def _spelled_alike(ids: Cells) -> list[str]:
    spellings: dict[str, list[str]] = {}
    for code in ids:
        spellings.setdefault(column_key(unicodedata.normalize("NFKC", code)).rstrip("."), []).append(repr(code))
    return [" and ".join(alike) for alike in spellings.values() if len(alike) > 1]
