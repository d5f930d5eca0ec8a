"""The layers of a file of boundaries: those of a GeoPackage, or the shapefiles in a zip."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PurePosixPath

import geopandas
import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.exceptions import CRSError
from shapely.errors import GEOSException

from sitegen.basics import limits
from sitegen.basics.wording import suggestion
from sitegen.config import Boundaries
from sitegen.data.read.tables import check_zip
from sitegen.errors import DataError

PARQUET = (".parquet", ".geoparquet")
ZIPPED = (".shp", ".gpkg", ".geojson")
KEPT_FILES = 4  # parsed files are cached, because several atlases may use the same boundaries


@dataclass(frozen=True)
class Layer:
    name: str
    path: Path
    member: str = ""  # the file's path inside a zip


def layers_in(path: Path, source: Boundaries) -> list[Layer]:
    """Returns the layer that `source` names, or else all the layers that have geometry."""
    with _explained(path, source):
        limits.check(source.filename, path.stat().st_size, limits.FILE_BYTES, "bytes")
        if path.suffix in PARQUET:
            return [Layer("", path)]
        layers = [
            Layer(name, path, member)
            for member in _members(path, source) or [""]
            for name, geometry in _listed(_address(path, member), _version(path))
            if geometry
        ]
    if not layers:
        raise DataError(f"{source.filename} has no polygons")
    if source.layer is None:
        return layers
    named = [layer for layer in layers if layer.name == source.layer] or [
        layer for layer in layers if layer.name.casefold() == source.layer.casefold()
    ]
    if not named:
        hint = suggestion(source.layer, [layer.name for layer in layers])
        raise DataError(f"{source.filename} cannot be read as boundaries: it has no layer {source.layer!r}{hint}")
    return named


def open_layer(layer: Layer, source: Boundaries) -> geopandas.GeoDataFrame:
    with _explained(layer.path, source):
        frame = _parsed(layer, _version(layer.path))
        if not isinstance(frame, geopandas.GeoDataFrame):
            raise DataError(f"{source.filename} has no polygons")
        if not np.isfinite(shapely.get_coordinates(frame.geometry.to_numpy())).all():
            raise DataError(f"{source.filename} has a coordinate that is not a finite number")
        loose = frame.loc[:, frame.dtypes == np.dtype(object)]  # no other type of column can hold a list
        nested = [name for name in loose if any(isinstance(value, dict | list | np.ndarray) for value in loose[name])]
        frame = frame.drop(columns=nested)  # a copy, so that the cached frame stays as it is
        return frame.set_crs(source.crs, allow_override=True) if source.crs else frame


def _version(path: Path) -> tuple[object, ...]:
    """Returns a cache key that changes whenever the file does, or any other part of its shapefile."""
    parts = (
        [part for part in path.parent.iterdir() if part.stem == path.stem] if path.suffix.lower() == ".shp" else [path]
    )
    return path.resolve(), *((stat.st_size, stat.st_mtime_ns, stat.st_ino) for stat in map(Path.stat, sorted(parts)))


@lru_cache(KEPT_FILES)
def _listed(address: Path | str, version: object) -> list[tuple[str, str | None]]:
    return [(name, geometry) for name, geometry in pyogrio.list_layers(address)]


@lru_cache(KEPT_FILES)
def _parsed(layer: Layer, version: object) -> geopandas.GeoDataFrame:
    if layer.path.suffix in PARQUET:
        return geopandas.read_parquet(layer.path)
    return geopandas.read_file(_address(layer.path, layer.member), layer=layer.name)


def _members(path: Path, source: Boundaries) -> list[str]:
    """The files of shapes in a zip, in any of its folders, without the hidden twins that macOS adds."""
    if not zipfile.is_zipfile(path):
        return []
    with zipfile.ZipFile(path) as archive:
        check_zip(archive, source.filename)
        names = {name: PurePosixPath(name) for name in archive.namelist()}
    return [name for name, file in names.items() if file.suffix.lower() in ZIPPED and not file.name.startswith(".")]


def _address(path: Path, member: str) -> Path | str:
    return f"/vsizip/{{{path.resolve()}}}/{member}" if member else path


@contextmanager
def _explained(path: Path, source: Boundaries) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except DataError:
        raise
    except (DataSourceError, DataLayerError, CRSError, OSError, ValueError, zipfile.BadZipFile, GEOSException) as error:
        reason = str(error).replace(f"/vsizip/{{{path.resolve()}}}", str(path)).replace(str(path), source.filename)
        raise DataError(f"{source.filename} cannot be read as boundaries: {reason.partition(';')[0]}") from None
