"""Boundaries in any format and projection that geopandas reads, and the neighbours that they imply."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import shapely

from sitegen.basics.codes import Spellings
from sitegen.basics.notices import Message, Notice, joined, notify
from sitegen.config import Boundaries
from sitegen.data.join.layers import Layer, layers_in, open_layer
from sitegen.data.join.nesting import of_one_level
from sitegen.data.join.redrawing import framed, reassigned
from sitegen.data.join.shape_codes import NO_CODE, agreement, codes_of, likeliest_key
from sitegen.data.read.tables import Table, from_frame, texts
from sitegen.errors import DataError
from sitegen.records.notices import Listed, message_of

Codes = Callable[[], Collection[str]]  # returns the codes of the counts; called only if they are needed


@dataclass(frozen=True)
class Shapes:
    frame: geopandas.GeoDataFrame  # a row per id, in longitude and latitude, or on a plane if there is no CRS
    source: Boundaries  # with the layer and the properties that were chosen


def read_shapes(path: Path, source: Boundaries, codes: Codes) -> Shapes:
    """Where `source` does not say, the layer and the properties that hold most of the `codes` are taken."""
    layers = layers_in(path, source)
    if len(layers) == 1:
        frame = open_layer(layers[0], source)
        table = _properties(frame, source)
        keyed = likeliest_key(table, source, codes)
    else:
        frame, table, keyed = _likeliest_layer(layers, source, codes)
        template = (
            "{file}: took the layer {layer!r}, which matches the counts best, among {layers}; `layer` confirms it"
        )
        names = Listed([layer.name for layer in layers])
        notify(Notice("layer-chosen", template, file=source.filename, layer=keyed.layer, layers=names))
    frame, table = frame[kept := table.matching(source)], table.where(kept)
    if not (kept := of_one_level(frame.geometry.to_numpy(), codes_of(table, keyed), codes)).all():
        frame, table = frame[kept], table.where(kept)
        template = (
            "{file} has shapes of several levels: drew those that match the counts, and left out {shapes:,} others; "
            "`filter` under `boundaries` chooses a level"
        )
        notify(Notice("shapes-of-several-levels", template, file=source.filename, shapes=int((~kept).sum())))
    shapes = _dissolved(frame, table, keyed)
    if not source.id and not source.key and (shared := _namesakes(table, keyed, shapes)):
        template = (
            "{file}: shapes that lie apart are drawn as one, because they share the code {codes}; "
            "if they are different territories, list two columns under `territory`, and if not, set `id`"
        )
        notify(Notice("shapes-share-a-code", template, file=source.filename, codes=Listed(shared)))
    return Shapes(framed(reassigned(shapes, source), source), keyed)


def _namesakes(table: Table, source: Boundaries, shapes: geopandas.GeoDataFrame) -> list[str]:
    """Returns the codes that seem to be shared by different territories, whose shapes differ and do not touch.

    If most codes repeat, they belong to a coarser level than the shapes, and none is returned.
    """
    distinct = ~pd.DataFrame(table.cells[:, :]).duplicated().to_numpy()
    repeated = pd.Series(codes_of(table, source)[distinct]).value_counts() > 1
    apart = shapes.index[shapely.get_num_geometries(shapes.geometry.to_numpy()) > 1]
    return [] if repeated.mean() > 0.5 else [code for code in apart if code not in NO_CODE and repeated.get(code)]


def _properties(frame: geopandas.GeoDataFrame, source: Boundaries) -> Table:
    return from_frame(pd.DataFrame(frame.drop(columns=frame.geometry.name)), source.filename)


def _likeliest_layer(
    layers: list[Layer], source: Boundaries, codes: Codes
) -> tuple[geopandas.GeoDataFrame, Table, Boundaries]:
    """Returns the layer that matches the codes best.

    A finer layer repeats the codes of a coarser one, so a tie goes to the layer with fewer shapes.
    """
    best, most, reasons = None, (-1, 0), []
    for layer in layers:
        try:
            frame = open_layer(layer, source)
            table = _properties(frame, source)
            keyed = likeliest_key(table, source, codes).model_copy(update={"layer": layer.name})
            keep = table.matching(source) & (shapely.area(frame.geometry.to_numpy()) > 0)
            score = agreement(codes_of(table, keyed)[keep], codes())[0], -int(keep.sum())
        except DataError as error:
            reasons.append(Message("{layer}: {reason}", layer=layer.name, reason=message_of(error)))
            continue
        if keep.any() and score > most:
            best, most = (frame, table, keyed), score
    if best is None:
        problem = f"no layer of {source.filename} matches the counts; set `layer` and `id` under `boundaries`"
        raise DataError(joined([problem, *reasons[:12]], "\n  "))
    return best


def _dissolved(frame: geopandas.GeoDataFrame, table: Table, source: Boundaries) -> geopandas.GeoDataFrame:
    ids = codes_of(table, source)
    name = source.name or next((title for title in table.header if title.lower() == "name"), None)
    geometry = shapely.force_2d(frame.geometry.to_numpy())
    broken = ~shapely.is_valid(geometry) | (shapely.get_type_id(geometry) == shapely.GeometryType.GEOMETRYCOLLECTION)
    geometry[broken] = shapely.make_valid(geometry[broken], method="structure", keep_collapsed=False)
    shapes = geopandas.GeoDataFrame(
        {"id": ids, "name": texts(table.column(name)) if name else ""}, geometry=geometry, crs=frame.crs
    )[shapely.area(geometry) > 0]
    if shapes.empty:
        raise DataError(f"{source.filename} has no polygons")
    if source.duplicates == "first":
        shapes = shapes.drop_duplicates("id")
    largest_first = shapes.iloc[np.argsort(-shapely.area(shapes.geometry.to_numpy()), kind="stable")]
    several = largest_first["id"].duplicated(keep=False) | (largest_first.geom_type == "GeometryCollection")
    shapes = pd.concat([largest_first[several].dissolve("id"), largest_first[~several].set_index("id")]).sort_index()

    in_degrees = (np.abs(shapes.total_bounds) <= (360, 90.01, 360, 90.01)).all()
    if shapes.crs is None or (shapes.crs.is_geographic and not in_degrees):  # GeoJSON claims degrees by default
        return shapes.set_crs(4326 if in_degrees else None, allow_override=True)
    return shapes.to_crs(4326)


def with_more(shapes: geopandas.GeoDataFrame, more: geopandas.GeoDataFrame, ids: list[str]) -> geopandas.GeoDataFrame:
    """Adds the shapes in `more` of the territories that have counts but no shape yet."""
    if shapes.crs != more.crs:
        raise DataError("`boundaries` and `more_boundaries` cannot be drawn together: set `crs` where it is not stated")
    lacking = Spellings(set(ids) - set(shapes.index))
    more = more.rename(index=lambda code: lacking.find(code) or "")
    return pd.concat([shapes, more[more.index != ""]])


def touching(shapes: geopandas.GeoDataFrame) -> list[tuple[str, str]]:
    """Returns the pairs of shapes that share a border, allowing for a hairline gap between them."""
    west, south, east, north = shapes.total_bounds
    hairline = 1e-7 * max(east - west, north - south)
    first, second = shapes.sindex.query(shapes.geometry, predicate="dwithin", distance=hairline)
    return list(zip(shapes.index[first[first < second]], shapes.index[second[first < second]], strict=True))
