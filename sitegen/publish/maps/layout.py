"""Where each shape is drawn: on an equal-area plane, with insets, and markers for shapes too small to see."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

import geopandas
import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import affinity

from sitegen.basics.arrays import Floats
from sitegen.basics.codes import among
from sitegen.publish.view import Place

SIZE = 4000  # the longer side of the main map; coordinates are whole numbers, with y upwards
SIMPLIFICATION = 2.5
MARKER_RADIUS = 15
KEPT_MAPS = 16  # simplified outlines are cached, because several atlases may have the same map and insets
MANY_SHAPES = 500  # beyond this, markers would hide the map, and browsers draw on a canvas

Box = tuple[float, float, float, float]  # west, south, east, north


@dataclass(frozen=True)
class Shape:
    name: str
    row: int | None  # in the view; None for a shape with no counts
    geometry: shapely.Geometry
    code: str = ""  # of a shape with no counts


@dataclass(frozen=True)
class Layout:
    shapes: list[Shape]  # in drawing order
    labels: list[tuple[int, int, str]]  # centred on x and y
    frames: list[Box]
    bounds: Box
    notes: dict[str, str] = field(default_factory=dict)  # why a shape has no counts, by its code
    searches: dict[str, str] = field(default_factory=dict)  # the place to search for when such a shape is clicked
    note: str = ""  # the notes in a sentence, for every picture of the map

    def anchors(self) -> Floats:
        """For each shape, a point in its largest part at which a sign may stand. It keeps clear of a label."""
        labelled, found = [shapely.Point(x, y) for x, y, _text in self.labels], []
        for shape in self.shapes:
            part = max(shapely.get_parts(shape.geometry), key=shapely.area)
            point, (west, south, east, north) = part.centroid, part.bounds
            if any(point.distance(label) < (east - west) / 20 for label in labelled):
                point = shapely.Point(east - (north - south) / 5, north - (north - south) / 5)
            found.append(point if part.contains(point) else part.point_on_surface())
        return shapely.get_coordinates(found)


def layout_of(
    shapes: geopandas.GeoDataFrame | None,
    places: list[Place],
    insets: dict[str, list[str]],
    noted: Collection[str] = (),
    letters: Mapping[str, int] | None = None,
) -> Layout:
    """Lays out the map. `noted` lists shapes with a note in place of counts, which also get a marker if tiny.

    `letters` is the length of each inset's label in the language in which it is longest.
    """
    if shapes is None:
        return _tiles(places)
    members = {label: np.array(among(shapes.index, ids)) for label, ids in insets.items()}
    members = {label: inside for label, inside in members.items() if inside.any() and not inside.all()}
    main = np.ones(len(shapes), dtype=bool)
    for inside in members.values():  # a distant inset is moved; one inside the map is an enlarged copy
        if not shapes[~inside].sindex.query(shapes.geometry[inside], predicate="intersects").size:
            main &= ~inside
    if not main.any():
        main, members = ~main, {}

    drawn = _projected(shapes[main], SIZE)
    taken = [shapely.convex_hull(geometry) for geometry in drawn]
    pieces, labels, frames = list(drawn.items()), [], []
    for label, inside in members.items():
        inset = _projected(shapes[inside], 0.15 * SIZE)
        width, height = inset.total_bounds[2:]
        frame = _free_box(
            max(width, 55 * (letters[label] if letters else len(label))) + 80, height + 190, drawn.total_bounds, taken
        )
        centre = (frame[0] + frame[2]) / 2
        pieces += inset.translate(round(centre - width / 2), frame[1] + 40).items()
        labels.append((round(centre), round(frame[3] - 70), label))
        frames.append(frame)
        taken.append(shapely.box(*frame))

    rows = {place.id: row for row, place in enumerate(places)}
    enlarged = {code for inside in members.values() for code in shapes.index[inside]}
    outlines, markers = [], []
    for code, geometry in pieces:
        row = rows.get(code)
        name = (shapes.at[code, "name"] or code) if row is None else places[row].name
        outlines.append(Shape(name, row, geometry, code))
        largest = max(shapely.get_parts(geometry), key=shapely.area)
        if (
            largest.area < 2 * MARKER_RADIUS**2
            and (row is not None or code in noted)
            and code not in enlarged
            and len(shapes) <= MANY_SHAPES
        ):
            markers.append(Shape(name, row, largest.centroid.buffer(MARKER_RADIUS, quad_segs=4), code))
    outlines.sort(key=lambda shape: -shape.geometry.area)
    return _finished(outlines + markers, labels, frames)


def _finished(shapes: list[Shape], labels: list[tuple[int, int, str]], frames: list[Box]) -> Layout:
    """Rounds the coordinates and finds the bounds. Neighbours share their vertices, so rounding opens no gap."""
    shapes = [replace(shape, geometry=shapely.transform(shape.geometry, np.round)) for shape in shapes]
    extent = shapely.total_bounds([shape.geometry for shape in shapes] + [shapely.box(*frame) for frame in frames])
    west, south, east, north = (extent + np.array([-20, -20, 20, 20])).tolist()
    return Layout(shapes, labels, frames, (west, south, east, north))


def _projected(shapes: geopandas.GeoDataFrame, size: float) -> geopandas.GeoSeries:
    """Projects the shapes, scales their longer side to `size` from the origin, and simplifies them together."""
    outlines = _outlines(tuple(shapes.geometry.to_wkb()), shapes.crs, size)
    return geopandas.GeoSeries(outlines, shapes.index, copy=True)


@lru_cache(KEPT_MAPS)
def _outlines(written: tuple[bytes, ...], crs: object, size: float) -> NDArray[np.object_]:
    shapes = geopandas.GeoDataFrame(geometry=shapely.from_wkb(written), crs=crs)
    plane = shapes.geometry if shapes.crs is None else shapes.geometry.to_crs(equal_area_projection(shapes))
    west, south, east, north = plane.total_bounds
    scale = size / max(east - west, north - south)
    plane = geopandas.GeoSeries(
        plane.translate(-west, -south).scale(scale, scale, origin=(0, 0)).to_numpy(), plane.index
    )
    parts = plane.explode()
    alone = np.bincount(parts.sindex.query(parts, predicate="intersects")[0], minlength=len(parts)) == 1
    specks = alone & (parts.area < 4 * SIMPLIFICATION**2) & (parts.area < parts.area.groupby(level=0).transform("max"))
    kept = parts[~specks]
    owner = plane.index.get_indexer(kept.index)
    outlines = shapely.multipolygons(kept.to_numpy(), indices=owner)
    if not shapely.coverage_is_valid(outlines):  # borders that nearly match would be simplified apart
        cleaned = shapely.coverage_clean(outlines, gap_width=SIMPLIFICATION / 4)
        if not (shapely.area(cleaned) > shapely.area(outlines) / 2).all():  # some lie inside others
            return shapely.simplify(outlines, SIMPLIFICATION / 4)
        outlines = cleaned
    return shapely.coverage_simplify(outlines, SIMPLIFICATION)


def equal_area_projection(shapes: geopandas.GeoDataFrame) -> str:
    """Lambert's azimuthal projection around the middle of the shapes, or Equal Earth if they span the globe."""
    longitude, latitude = np.radians(
        shapely.get_coordinates(shapely.point_on_surface(shapes.geometry.explode().to_numpy()))
    ).T
    points = np.column_stack(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    )
    x, y, z = middle = (points.min(axis=0) + points.max(axis=0)) / 2
    if (points @ middle).min() <= np.linalg.norm(middle) * math.cos(math.radians(75)):
        return "+proj=eqearth +datum=WGS84"
    east, north = np.degrees([math.atan2(y, x), math.atan2(z, math.hypot(x, y))])
    return f"+proj=laea +lon_0={east:.1f} +lat_0={north:.1f} +datum=WGS84"


def _free_box(width: float, height: float, main: Box, taken: list[shapely.Geometry]) -> Box:
    """A box along the bottom of the map that covers nothing and sticks out as little as it can."""
    tree, bottom = shapely.STRtree(taken), 0
    while True:
        for left in range(0, max(int(main[2] - width), 1), 50):
            box = (left, bottom, left + round(width), bottom + round(height))
            if not tree.query(shapely.box(*box), predicate="dwithin", distance=30).size:
                return box
        bottom -= 50


def _tiles(places: list[Place]) -> Layout:
    """Lays out a tile for each territory, for an atlas that has no boundaries."""
    rows = [row for row, place in enumerate(places) if not place.unplaced] or [0]
    across = math.ceil(math.sqrt(len(rows)))
    width = SIZE / across
    tile = shapely.box(0.03 * width, 0.03 * width, 0.97 * width, 0.57 * width)
    shapes, labels = [], []
    for at, row in enumerate(rows):
        place, x, y = places[row], at % across * width, -(at // across) * 0.6 * width
        shapes.append(Shape(place.name, row, affinity.translate(tile, x, y)))
        if across <= 8:
            room = 48 // across
            labels.append(
                (
                    round(x + width / 2),
                    round(y + 0.3 * width),
                    place.name if len(place.name) <= room else place.id[:room],
                )
            )
    return _finished(shapes, labels, [])
