"""Boundaries that hold several levels in one layer, such as a country, its provinces and their districts."""

from collections.abc import Callable, Collection

import numpy as np
import shapely

from sitegen.basics.arrays import Flags, Indices
from sitegen.basics.codes import named_among
from sitegen.data.join.shape_codes import agreement
from sitegen.data.read.tables import Cells

COVERED = 0.5  # inner shapes are parts of a shape, not enclaves, if they cover more than this fraction of it


def of_one_level(geometry: Cells, ids: Cells, codes: Callable[[], Collection[str]]) -> Flags:
    """Selects the level that has most of the `codes`, and any other shapes with counts that fill its gaps."""
    part, whole = _parts_and_wholes(geometry, ids)
    if not len(part):
        return np.ones(len(ids), dtype=bool)
    depth, wanted = np.bincount(part, minlength=len(ids)), codes()
    chosen = depth == max(np.unique(depth), key=lambda level: agreement(ids[depth == level], wanted))
    counted = np.array(named_among(ids, wanted))
    if not counted.any():  # no shape matches the counts, which the join will report
        return np.ones(len(ids), dtype=bool)

    def overlapping(these: Flags) -> Flags:
        return np.isin(np.arange(len(ids)), np.concatenate([part[these[whole]], whole[these[part]]]))

    keep = chosen & counted
    for level in np.unique(depth)[::-1]:
        keep |= counted & (depth == level) & ~overlapping(keep) & ~np.isin(ids, ids[keep])
    return keep | (chosen & ~overlapping(keep))


def _parts_and_wholes(geometry: Cells, ids: Cells) -> tuple[Indices, Indices]:
    """Pairs of a shape and a wider one that it is a part of. Of two equal shapes, the first is the wider."""
    area = np.nan_to_num(shapely.area(geometry))
    rank = np.argsort(np.argsort(-area, kind="stable"))
    whole, part = shapely.STRtree(shapely.point_on_surface(geometry)).query(geometry, predicate="contains")
    inside = (rank[part] > rank[whole]) & ((ids[part] != ids[whole]) | (area[part] < area[whole]))
    part, whole = part[inside], whole[inside]
    divided = (np.bincount(whole, area[part], len(area)) > COVERED * area)[whole]
    return part[divided], whole[divided]
