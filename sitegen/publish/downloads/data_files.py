"""The data files of an atlas."""

import gzip
import zlib
from collections.abc import Iterable, Iterator

import numpy as np

from sitegen.config import Atlas
from sitegen.model.series import Status
from sitegen.publish.downloads import lines, package
from sitegen.publish.view import Files, Heading, Place, View
from sitegen.records import table
from sitegen.records.dataset import GroupEstimates
from sitegen.records.table import COLUMNS, GROUP_COLUMNS, LATEST_COLUMNS, Column

HEADER = ",".join(COLUMNS) + "\n"
GROUP_ROWS = 50_000
GZIP_LEVEL = 4  # higher levels take longer than the estimates do, and save little


def columns_of(view: View, columns: slice = slice(None)) -> dict[str, Column]:
    """Every column of the table, in a shape that broadcasts to territories by dates. Labels are still codes."""
    values = {name: view.columns[name][:, columns] for name in COLUMNS if name in view.columns}
    return {
        "territory": np.array([[place.id] for place in view.places], dtype=object),
        "name": np.array([[place.given_name] for place in view.places], dtype=object),
        "date": view.heading.dates[None, columns],
        **values,
    }


def _cells(columns: dict[str, Column]) -> list[Column]:
    return list(np.broadcast_arrays(*map(table.cells, table.labelled(columns).values())))


def territory_path(heading: Heading, place: Place) -> str:
    return f"data/{heading.atlas.id}/territories/{place.slug}.csv{heading.atlas.gzip_suffix}"


def history_path(atlas: Atlas) -> str:
    return f"data/{atlas.id}/history.csv{atlas.gzip_suffix}"


def signals_path(atlas: Atlas) -> str:
    return f"data/{atlas.id}/signals.csv{atlas.gzip_suffix}"


def territory_files(view: View) -> Files:
    """Under `signals_path` is only these territories' part of that file, for `signals` to join."""
    cells, atlas = _cells(columns_of(view)), view.heading.atlas
    return {signals_path(atlas): table.to_csv(lines.columns_of(view)).encode()} | {
        territory_path(view.heading, place): _file(atlas, HEADER + table.lines(column[row] for column in cells))
        for row, place in enumerate(view.places)
    }


def history(atlas: Atlas, territory_files: Iterable[bytes]) -> Iterator[bytes]:
    return _joined(atlas, map(gzip.decompress, territory_files) if atlas.gzip else territory_files)


def signals(atlas: Atlas, parts: Iterable[bytes]) -> Iterator[bytes]:
    return _joined(atlas, filter(None, parts))


def _joined(atlas: Atlas, tables: Iterable[bytes]) -> Iterator[bytes]:
    """Joins tables under one header, yielding one at a time because the whole can be hundreds of megabytes."""
    pieces = (text.partition(b"\n")[2] if at else text for at, text in enumerate(tables))
    return _gzipped(pieces) if atlas.gzip else pieces


def groups_file(heading: Heading, places: list[Place], groups: GroupEstimates) -> Files:
    """Each group starts at its first report. A few are written at a time, as text takes much memory."""

    def pieces() -> Iterator[bytes]:
        yield (",".join(GROUP_COLUMNS) + "\n").encode()
        for rows in np.array_split(np.arange(len(groups.group)), groups.columns["r"].size // GROUP_ROWS + 1):
            keys = {
                "territory": [places[row].id for row in groups.territory[rows]],
                "name": [places[row].given_name for row in groups.territory[rows]],
                "group": [groups.labels[at] for at in groups.group[rows]],
            }
            columns = {name: np.array(texts, dtype=object)[:, None] for name, texts in keys.items()}
            columns["date"] = heading.dates[None]
            columns |= {name: groups.columns[name][rows] for name in COLUMNS if name not in columns}
            told = np.isfinite(columns["count"]) | (groups.columns["status"][rows] != Status.NOT_REPORTED)
            begun = np.logical_or.accumulate(told, axis=1)
            yield table.lines(column[begun] for column in _cells(columns)).encode()

    atlas = heading.atlas
    return {f"data/{atlas.id}/groups.csv{atlas.gzip_suffix}": b"".join(_gzipped(pieces()) if atlas.gzip else pieces())}


def daily_files(atlas: Atlas, columns: dict[str, Column]) -> Files:
    """Returns a tab-separated file for each date in `columns`."""
    cells = _cells(columns)
    return {
        f"data/{atlas.id}/daily/{date}.txt{atlas.gzip_suffix}": _file(atlas, _of_date(cells, at))
        for at, date in enumerate(columns["date"][0])
    }


def _of_date(cells: list[Column], at: int) -> str:
    return HEADER.replace(",", "\t") + table.lines((column[:, at] for column in cells), "\t")


def _file(atlas: Atlas, text: str) -> bytes:
    return b"".join(_gzipped([text.encode()])) if atlas.gzip else text.encode()


def _gzipped(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """One gzip stream. Its header has no date, so that the same numbers give the same bytes."""
    stream = zlib.compressobj(GZIP_LEVEL, wbits=16 + zlib.MAX_WBITS)
    yield from map(stream.compress, pieces)
    yield stream.flush()


def summary_files(view: View) -> Files:
    heading, shape = view.heading, view.columns["r"].shape
    latest = {name: view.mapped(np.broadcast_to(values, shape), shape[1]) for name, values in columns_of(view).items()}
    latest["doubling_days"] = np.array([place.doubling_days for place in view.places])
    folder, newest = f"data/{heading.atlas.id}", _cells(columns_of(view, slice(-1, None)))
    files = package.descriptions(heading, view.places) | {
        f"{folder}/latest.csv": table.to_csv(table.labelled({name: latest[name] for name in LATEST_COLUMNS})).encode(),
        f"{folder}/daily/latest.txt": _of_date(newest, 0).encode(),  # never compressed, so that it never moves
    }
    if heading.has_forecasts:
        forecast = table.forecast_columns([place.id for place in view.places], heading.last_date, view.forecast)
        files[f"{folder}/forecast.csv"] = _named_csv(view, forecast)
    if view.outlook:
        season = table.season_columns([place.id for place in view.places], heading.last_date, view.outlook)
        files[f"{folder}/season.csv"] = _named_csv(view, season)
    return files


def _named_csv(view: View, columns: dict[str, Column]) -> bytes:
    """A simulation's file also has `name`, as its dictionary says."""
    if view.heading.atlas.simulated:
        names = {place.id: place.given_name for place in view.places}
        columns = columns | {"name": np.array([names[code] for code in columns["territory"]], dtype=object)}
    return table.to_csv(columns).encode()
