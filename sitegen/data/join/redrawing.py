"""Changes to the shapes of a file: a polygon given to another territory, and a frame around the map."""

import geopandas
import shapely

from sitegen.basics.notices import Notice, notify
from sitegen.config import Boundaries
from sitegen.errors import DataError

FRAME_STEPS = 50  # along a side of the frame, so that it still follows its parallel or meridian once projected


def reassigned(shapes: geopandas.GeoDataFrame, source: Boundaries) -> geopandas.GeoDataFrame:
    """Each polygon that holds a point of `reassign` joins that id. Other shapes stay exactly as they are."""
    outlines, names = shapes.geometry.to_dict(), shapes["name"].to_dict()
    for code, points in source.reassign.items():
        for point in points:
            owners = [owner for owner, outline in outlines.items() if shapely.intersects_xy(outline, *point)]
            if not owners:
                template = "{file}: no shape holds {point}, which `reassign` gives to {territory!r}"
                notify(Notice("nothing-to-reassign", template, file=source.filename, point=list(point), territory=code))
            elif code not in owners:
                polygons = shapely.get_parts(outlines[owners[0]])
                moved = shapely.intersects_xy(polygons, *point)
                outlines[owners[0]] = shapely.multipolygons(polygons[~moved]) if not moved.all() else None
                outlines[code] = shapely.union_all([outlines.get(code), *polygons[moved]])
    ids = sorted(code for code, outline in outlines.items() if outline is not None)
    return geopandas.GeoDataFrame(
        {"id": ids, "name": [names.get(code, "") for code in ids]},
        geometry=[outlines[code] for code in ids],
        crs=shapes.crs,
    ).set_index("id")


def framed(shapes: geopandas.GeoDataFrame, source: Boundaries) -> geopandas.GeoDataFrame:
    """Keeps what lies inside `source.frame`, and cuts the shapes that cross its edge."""
    if source.frame is None:
        return shapes
    box = shapely.box(*source.frame)
    inside = shapes.clip(box.segmentize(box.length / 4 / FRAME_STEPS), keep_geom_type=True).sort_index()
    inside = inside[shapely.area(inside.geometry.to_numpy()) > 0]
    if inside.empty:
        raise DataError(
            f"{source.filename} has no shape inside `frame`, which is west, south, east and north; "
            f"the shapes span {shapes.total_bounds.round(1).tolist()}"
        )
    return inside
