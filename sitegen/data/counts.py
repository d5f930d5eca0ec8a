"""The one reader of counts, for `estimate` and `build` alike."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sitegen import limits
from sitegen.config import Counts
from sitegen.data.dates import Days, calendar, parse_dates
from sitegen.data.duplicates import to_grid
from sitegen.data.layouts import expected_columns, observations
from sitegen.data.numbers import parse_numbers
from sitegen.data.tables import Cells, Table, each_distinct, read_table, texts
from sitegen.errors import DataError
from sitegen.model.problem import Flags, Floats
from sitegen.model.series import Series

WEEK_START = re.compile("start|begin|commenc", re.IGNORECASE)


class NothingYetError(DataError):
    """The source had published nothing by the date asked for."""


@dataclass(frozen=True)
class Counted:
    ids: list[str]
    dates: Days
    series: Series
    names: dict[str, str]
    populations: dict[str, float]


def open_counts(data: bytes, source: Counts, warnings: list[str]) -> Table:
    return read_table(data, source, expected_columns(source), warnings).filtered(source)


def vintage_on(table: Table, source: Counts, as_of: dt.date | None) -> Table:
    """The file as it stood: the latest vintage published by `as_of`."""
    if not source.vintage:
        return table
    published = parse_dates(table.column(source.vintage), table.lines, table.name)
    available = published if as_of is None else published[published <= np.datetime64(as_of)]
    if not len(available):
        raise NothingYetError(f"{table.name} has no vintage on or before {as_of}; the first is {published.min()}")
    return table.where(published == available.max())


def read_counts(
    table: Table,
    source: Counts,
    warnings: list[str],
    *,
    as_of: dt.date | None = None,
    ids: Cells | None = None,
    respell: Callable[[str], str] = str,
) -> Counted:
    """`ids` gives each row's territory if the table does not, and `respell` turns a code into its id."""
    seen = observations(table, source, ids, warnings)
    if as_of is not None:
        if seen.day.min() > np.datetime64(as_of):
            raise NothingYetError(f"{table.name} has nothing on or before {as_of}; it starts on {seen.day.min()}")
        seen = seen.where(seen.day <= np.datetime64(as_of))
    dates, step = calendar(seen.day, seen.lines, table.name)
    index, codes = each_distinct(seen.territory)
    limits.check_shape(table.name, len(codes), len(dates) * step)
    order, territories = pd.factorize(np.array([respell(code) for code in codes], dtype=object), sort=True)
    territory = order[index]
    seen = replace(seen, territory=territories[territory])
    cell = territory * len(dates) + (seen.day - dates[0]).astype(int) // step
    grid, withheld = to_grid(seen, cell, (len(territories), len(dates)), source, warnings)
    if np.isnan(grid).all():
        raise DataError(f"{table.name} has no counts: every one is blank")
    warnings.extend(f"{table.name}: {doubt}" for doubt in doubts_about_cumulation(grid, source.cumulative))
    if source.cumulative:
        grid = new_from_cumulative(grid)
    if step == 7 and source.week_dates == "start":
        dates = dates + 6
    elif step == 7 and not source.week_dates and WEEK_START.search(seen.date_header):
        warnings.append(f'{table.name}: each date is read as the end of its week; if not, set week_dates = "start"')
    keep = _wanted(dates, source, as_of)
    if not keep.any():
        raise (NothingYetError if as_of else DataError)(f"{table.name} has no date left after `start` and `drop_last`")
    grid, dates, withheld = grid[:, keep], dates[keep], withheld[:, keep]
    if step == 7 and _last_week_looks_short(grid):
        warnings.append(
            f"{table.name}: the counts for {dates[-1]} fall suddenly nearly everywhere; if that week is incomplete, "
            "set drop_last = 1 (--drop-last 1)"
        )
    series = Series(
        grid, step, source.cumulative, withheld=withheld if withheld.any() and not source.cumulative else None
    )

    names, populations = {}, {}
    latest = pd.Series(seen.day).groupby(territory).idxmax().to_numpy()
    rows = seen.row[latest]
    if source.name:
        names = dict(zip(territories, texts(seen.table.column(source.name)[rows]), strict=True))
    if source.population:
        sizes = parse_numbers(
            seen.table.column(source.population)[rows], seen.lines[latest], table, source.decimal, warnings
        )
        populations = dict(zip(territories, sizes.tolist(), strict=True))
    return Counted(list(territories), dates, series, names, populations)


def _wanted(dates: Days, source: Counts, as_of: dt.date | None) -> Flags:
    """From `start` on, less `drop_last`. A week dated by its first day may end after `as_of`, and goes too."""
    keep = (dates >= np.datetime64(source.start or dt.date.min)) & (dates <= np.datetime64(as_of or dt.date.max))
    keep &= np.cumsum(keep) <= keep.sum() - source.drop_last
    return keep


def new_from_cumulative(totals: Floats) -> Floats:
    """A blank stays blank, and the next count covers it. A first total above 0 covers an unknown time."""
    previous = pd.DataFrame(totals.T).ffill().shift().to_numpy().T
    return np.where(np.isnan(previous) & (totals == 0), 0, totals - previous)


def _last_week_looks_short(grid: Floats) -> bool:
    """Under three quarters of what the two weeks before suggest, in four sizeable territories of five."""
    if grid.shape[1] < 3:
        return False
    earlier, before, last = grid[(grid[:, -3:] > (0, 30, 0)).all(axis=1), -3:].T
    return len(last) > 0 and bool(np.mean(last < 0.75 * before * np.minimum(before / earlier, 1.3)) >= 0.8)


def doubts_about_cumulation(grid: Floats, cumulative: bool) -> list[str]:
    changes = np.diff(grid, axis=1)
    rises, falls = int((changes > 0).sum()), int((changes < 0).sum())
    if not cumulative and rises >= 7 and falls <= 0.04 * rises:
        return [
            "the counts hardly ever fall, as if they were running totals; if so, set cumulative = true (--cumulative)"
        ]
    if cumulative and falls >= 7 and falls >= 0.4 * rises:
        return ["the totals often fall, as if they were new counts; if so, remove `cumulative` (--cumulative)"]
    return []
