"""Wraps DataFrames as the table that a long file would give. The reader then checks it like any file."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sitegen.basics import limits
from sitegen.basics.arrays import Indices
from sitegen.basics.codes import text
from sitegen.config import Counts
from sitegen.data.join.edges import to_indices
from sitegen.data.read.dates.days import Days
from sitegen.data.read.formats.cells import Cells, Column, Grid, objects
from sitegen.data.read.layout.beside import BESIDE, PARTS
from sitegen.data.read.layout.observations import IN_GROUP
from sitegen.data.read.suggest.dates import parse_dates
from sitegen.data.read.tables import Table, column_key
from sitegen.errors import DataError
from sitegen.model.bands import are_ages
from sitegen.model.nowcast.triangle import DEPTH_DAYS

VINTAGE = "vintage"


@dataclass(frozen=True)
class Wrapped:
    table: Table
    roles: dict[str, str]  # the keys that name its columns
    ids: dict[str, str]  # each DataFrame column's name, by the code that the reader makes of it


def wrapped(values: pd.DataFrame, name: str, source: Counts, objects_given: Mapping[str, Any]) -> Wrapped:
    """`objects_given` has any of `BESIDE` and `VINTAGE`, and `source` the other keys."""
    grouped = isinstance(values, pd.DataFrame) and values.columns.nlevels > 1
    places = values.columns.get_level_values(0) if isinstance(values, pd.DataFrame) else ()
    values = _checked(values, name)
    limits.check_shape(name, *values.shape[::-1])
    codes, beside = list(map(text, values.columns)), [key for key in BESIDE if key in objects_given]
    days = _days(values, name, source) if objects_given else None
    releases: list[tuple[Any, pd.DataFrame]] = [(None, values)]
    if VINTAGE in objects_given:
        assert days is not None
        releases += _earlier(objects_given[VINTAGE], codes, days, source)
    frames = [frame for _, frame in releases]

    def level(at: int) -> Column:
        return Column.joined(
            _repeated((text(code).rsplit(IN_GROUP, grouped)[at] for code in each), len(each)) for each in frames
        )

    columns = {
        "territory": level(0),
        **({"group": level(1)} if grouped else {}),
        "date": Column.joined(_tiled(_written_dates(each), each.shape[1]) for each in frames),
        "count": Column.joined(map(_cells, frames)),
    }
    for key in beside:
        assert days is not None
        blanks = (_repeated([""], each.size) for each in frames[1:])
        columns[key] = Column.joined([_cells(_aligned(objects_given[key], key, codes, days, source)), *blanks])
    if len(releases) > 1:
        newest = releases[-1][0] + np.timedelta64(1, "D")
        columns[VINTAGE] = Column.joined(_repeated([str(day or newest)], each.size) for day, each in releases)
    # The names of the index and of a lone column say as much as they would in a file's header.
    roles = {key: key for key in columns}
    for key, called in (("date", values.index.name), ("count", codes[0] if len(codes) == 1 and not grouped else None)):
        if called and column_key(called) not in map(column_key, roles.values()) and not text(called)[0].isdigit():
            roles[key] = text(called)
    lines = np.concatenate([np.tile(np.arange(1, len(each) + 1), each.shape[1]) for each in frames])
    table = Table(name, list(roles.values()), Grid(list(columns.values()), len(lines)), lines)
    return Wrapped(table, roles, {text(code): str(code) for code in places})


def _checked(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    if not isinstance(frame, pd.DataFrame) or frame.empty or pd.api.types.is_numeric_dtype(frame.index):
        raise DataError(
            f"{name} must be a DataFrame with a date index and a column per territory, and not empty; "
            'for a long table, pass table.pivot(index="date", columns="territory", values="count"), '
            'and for a line list, pd.crosstab(cases["date"], cases["territory"]) with absent="zero"'
        )
    if frame.columns.nlevels > 1:
        frame = frame.set_axis(_in_groups(frame.columns, name), axis=1)
    if (codes := pd.Index(map(text, frame.columns))).has_duplicates:
        raise DataError(f"{name} has two columns called {codes[codes.duplicated()][0]!r}")
    if isinstance(frame.index, pd.PeriodIndex):  # whose name no longer says which day of its period a date is
        return frame.set_axis(frame.index.to_timestamp(how="end").normalize().rename(None))
    return frame


def _in_groups(columns: pd.Index, name: str) -> list[str]:
    """One code for each pair of a territory and a group."""
    first, second = (list(map(text, columns.get_level_values(at).unique())) for at in (0, 1))
    if columns.nlevels > 2 or column_key(columns.names[1]) == "territory" or (are_ages(first) and not are_ages(second)):
        raise DataError(
            f"the columns of {name} may have two levels, the territory and then the group; "
            'for a long table, pass table.pivot(index="date", columns=["territory", "group"], values="count")'
        )
    return [text(territory) + IN_GROUP + text(group) for territory, group in columns]


def _written_dates(frame: pd.DataFrame) -> Cells:
    return np.asarray(frame.index.astype(str).fillna(""), dtype=object)


def _days(frame: pd.DataFrame, name: str, source: Counts) -> Days:
    lines = np.arange(1, len(frame) + 1)
    return parse_dates(_written_dates(frame), lines, name, source.date_format, weeks=source.weeks)


def _repeated(cells: Iterable[str], times: int) -> Column:
    index, distinct = pd.factorize(objects(cells))
    return Column([(np.repeat(index, times), distinct)])


def _tiled(cells: Cells, times: int) -> Column:
    index, distinct = pd.factorize(cells)
    return Column([(np.tile(index, times), distinct)])


def _cells(frame: pd.DataFrame) -> Column:
    """One column after another."""
    numeric = all(map(pd.api.types.is_numeric_dtype, frame.dtypes))
    return Column.typed(frame.to_numpy(float if numeric else object, na_value=np.nan).ravel("F"))


def _aligned(frame: pd.DataFrame, name: str, codes: list[str], days: Days, source: Counts) -> pd.DataFrame:
    """Lays a DataFrame that stands beside the values on their dates and territories."""
    frame = _checked(frame, name)
    theirs = codes if len(codes) == frame.shape[1] == 1 and name not in PARTS else list(map(text, frame.columns))
    frame = frame.set_axis(pd.Index(_days(frame, name, source))).set_axis(theirs, axis=1)
    if unknown := [code for code in theirs if code not in codes]:
        raise DataError(f"{name} has the column {unknown[0]!r}, which counts has not")
    if frame.index.has_duplicates:
        raise DataError(f"{name} has more than one row for {frame.index[frame.index.duplicated()][0]:%Y-%m-%d}")
    astray = frame[~frame.index.isin(days)]
    if name in PARTS and (lost := (astray.apply(pd.to_numeric, errors="coerce") > 0).any(axis=1)).any():
        raise DataError(f"{name} has cases on {lost.idxmax():%Y-%m-%d}, which is not a date of counts")
    if name not in PARTS and len(astray) == len(frame):
        raise DataError(f"{name} has none of the dates of counts")
    return frame.reindex(index=pd.Index(days), columns=codes)


def codes_of(frame: pd.DataFrame, name: str) -> list[str]:
    return list(map(text, _checked(frame, name).columns))


def days_of(frame: pd.DataFrame, name: str, source: Counts) -> Days:
    """The date of each row, as it is written."""
    return _days(_checked(frame, name), name, source)


def dated_releases(vintages: Mapping[Any, pd.DataFrame]) -> dict[np.datetime64, pd.DataFrame]:
    """The releases in order of publication, with the last one of each day."""
    if not isinstance(vintages, Mapping):
        raise DataError("vintages must be a mapping from the date of each release to a DataFrame like counts")
    published = parse_dates(objects(map(str, vintages)), np.arange(1, len(vintages) + 1), "the keys of vintages")
    in_order = sorted(zip(published, map(str, vintages), vintages.values(), strict=True), key=lambda each: each[:2])
    return {day: release for day, _, release in in_order}


def _earlier(vintages: Mapping[Any, pd.DataFrame], codes: list[str], days: Days, source: Counts) -> Iterator[Any]:
    """Yields the date of each earlier release, and as much of its end as a reporting triangle can use."""
    for day, release in dated_releases(vintages).items():
        if isinstance(release, pd.DataFrame) and release.empty:
            continue
        release = _checked(release, name := f"the vintage of {day}")
        release, theirs = release.loc[:, [text(code) in codes for code in release]], _days(release, name, source)
        if release.empty:
            raise DataError(f"{name} has none of the columns of counts")
        # A release that was cut from a larger table may run on in blanks, past the day on which it was published.
        if not len(held := theirs[release.notna().any(axis=1)]):
            continue
        if (end := held.max()) > days.max():
            raise DataError(f"{name} runs to {end}, past the end of counts, which must be the newest")
        first = max(end - np.timedelta64(DEPTH_DAYS + 7 * (source.drop_last + 2), "D"), days.min())
        if end >= first:
            yield day, release[(theirs >= first) & (theirs <= end)]


def edges_of(edges: Iterable[Sequence[object]] | pd.DataFrame | None, ids: list[str]) -> Indices:
    pairs = [] if edges is None else list(edges.to_numpy() if isinstance(edges, pd.DataFrame) else edges)
    if any(isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2 for pair in pairs):
        raise DataError("edges must be pairs of column names")
    found, unknown = to_indices([[str(code) for code in pair] for pair in pairs], ids)
    if unknown:
        raise DataError(f"edges name territories that are not columns of counts: {unknown}")
    return found
