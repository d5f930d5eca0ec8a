"""The data files of an atlas, and the data package that describes them."""

import gzip
import json
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from itertools import chain

import numpy as np

from sitegen.config import Atlas
from sitegen.publish import licences
from sitegen.publish.downloads import dictionary
from sitegen.publish.languages.language import _
from sitegen.publish.pages import completeness, signals
from sitegen.publish.view import Files, Heading, Place, View
from sitegen.records import table
from sitegen.records.table import COLUMNS, LATEST_COLUMNS, Column

HEADER = ",".join(COLUMNS) + "\n"
GZIP_LEVEL = 4  # higher levels take longer than the estimates do, and save little


def columns_of(view: View, columns: slice = slice(None)) -> dict[str, Column]:
    """Every column of the table, in a shape that broadcasts to territories by dates."""
    values = {name: view.columns[name][:, columns] for name in COLUMNS if name in view.columns}
    return {
        "territory": np.array([[place.id] for place in view.places], dtype=object),
        "name": np.array([[place.given_name] for place in view.places], dtype=object),
        "date": view.heading.dates[None, columns],
        **table.labelled(values),
    }


def _cells(columns: dict[str, Column]) -> list[Column]:
    return list(np.broadcast_arrays(*map(table.cells, columns.values())))


def territory_path(heading: Heading, place: Place) -> str:
    return f"data/{heading.atlas.id}/territories/{place.slug}.csv{heading.atlas.gzip_suffix}"


def history_path(atlas: Atlas) -> str:
    return f"data/{atlas.id}/history.csv{atlas.gzip_suffix}"


def territory_files(view: View) -> Files:
    cells, atlas = _cells(columns_of(view)), view.heading.atlas
    return {
        territory_path(view.heading, place): _file(atlas, HEADER + table.lines(column[row] for column in cells))
        for row, place in enumerate(view.places)
    }


def history(atlas: Atlas, territory_files: Iterable[bytes]) -> Iterator[bytes]:
    """Joins the territories' files, yielding one at a time because the whole can be hundreds of megabytes."""
    texts = map(gzip.decompress, territory_files) if atlas.gzip else territory_files
    pieces = chain([HEADER.encode()], (text[len(HEADER) :] for text in texts))
    return _gzipped(pieces) if atlas.gzip else pieces


def daily_files(atlas: Atlas, columns: dict[str, Column]) -> Files:
    """Returns a tab-separated file for each date in `columns`."""
    cells, header, files = _cells(columns), HEADER.replace(",", "\t"), {}
    for at, date in enumerate(columns["date"][0]):
        text = header + table.lines((column[:, at] for column in cells), "\t")
        files[f"data/{atlas.id}/daily/{date}.txt{atlas.gzip_suffix}"] = _file(atlas, text)
    return files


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
    folder, account = f"data/{heading.atlas.id}", completeness.account(heading, view.places)
    package = _data_package(heading, view.places, account)
    files = {
        f"{folder}/latest.csv": table.to_csv({name: latest[name] for name in LATEST_COLUMNS}).encode(),
        f"{folder}/datapackage.json": json.dumps(package, indent=2, ensure_ascii=False).encode(),
        f"{folder}/README.txt": heading.site.render(
            "data-readme.txt",
            heading=heading,
            columns=dictionary.of_latest(heading),
            forecast_columns=dictionary.of_forecast(heading),
            account=account,
            basis=" ".join(
                filter(None, (_values(heading), signals.dating(heading), signals.account(heading, view.places)))
            ),
        ),
    }
    if heading.has_forecasts:
        forecast = table.forecast_columns([place.id for place in view.places], heading.last_date, view.forecast)
        if "name" in dictionary.of_forecast(heading):
            names = {place.id: place.given_name for place in view.places}
            forecast["name"] = np.array([names[code] for code in forecast["territory"]], dtype=object)
        files[f"{folder}/forecast.csv"] = table.to_csv(forecast).encode()
    return files


def _values(heading: Heading) -> str:
    quantity = heading.quantity
    if quantity.kind.is_count:
        return ""
    if quantity.factor != 1:
        return _("The column count holds: %(what)s.", what=f"{quantity.measure} (0-1)")
    return _("The column count holds: %(what)s.", what=quantity.title)


def _data_package(heading: Heading, places: list[Place], account: str) -> dict[str, object]:
    def resource(name: str, title: str, columns: dictionary.Dictionary, key: list[str]) -> dict[str, object]:
        fields = [{"name": name, "type": kind, "description": _(meaning)} for name, (kind, meaning) in columns.items()]
        return {
            "name": name,
            "title": title,
            "path": f"{name}.csv",
            "profile": "tabular-data-resource",
            "format": "csv",
            "mediatype": "text/csv",
            "encoding": "utf-8",
            "dialect": {"delimiter": ","},
            "schema": {"fields": fields, "primaryKey": key, "missingValues": [""]},
        }

    atlas = heading.atlas
    titles = sorted({credit.licence for credit in atlas.credit if credit.licence})
    resources = [
        resource("latest", _("The latest word on each territory"), dictionary.of_latest(heading), ["territory"]),
        resource("history", _("Every territory and date"), dictionary.of_history(heading), ["territory", "date"])
        | ({"path": "history.csv.gz", "compression": "gz"} if atlas.gzip else {}),
    ]
    if heading.has_forecasts:
        if heading.counted:
            title = _("Weekly totals, as forecast from data to %(date)s", date=heading.last_date)
        else:
            title = _("Weekly values, as forecast from data to %(date)s", date=heading.last_date)
        resources.append(
            resource("forecast", title, dictionary.of_forecast(heading), ["territory", "date", "quantile"])
        )
    about = _("Estimates of R from %(measure)s up to %(date)s.", measure=atlas.measure, date=heading.last_date)
    package = {
        "name": atlas.id.lower(),
        "profile": "tabular-data-package",
        "title": atlas.title,
        "description": f"{about} {atlas.description}".strip(),
        "values": {"kind": atlas.kind, "measure": atlas.measure, "unit": heading.quantity.unit},
        "r_dated_by": "infection" if heading.by_infection else "onset" if heading.by_onset else "report",
        "signals": [signal.quantity.measure for signal in heading.signals],
        "reporting_delay": {
            "description": account,
            **asdict(heading.delay),
            "shares": [round(share, 3) for share in heading.delay.shares],
            "unfinished": [place.id for place in places if place.unfinished],
        },
        "sources": [{"title": str(credit)} | ({"path": credit.url} if credit.url else {}) for credit in atlas.credit],
        "licenses": [licences.described(title) for title in titles],
        "resources": resources,
    }
    return {key: value for key, value in package.items() if value}
