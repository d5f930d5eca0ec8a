"""The smaller places that territories are made of, such as counties: their shapes are merged, and their names found."""

from collections.abc import Sequence

import geopandas
import numpy as np

from sitegen.basics.codes import Spellings
from sitegen.basics.notices import Notice, notify
from sitegen.basics.wording import some
from sitegen.config import Subdivisions
from sitegen.data.read.layout.columns import cell_numbers, first_rows
from sitegen.data.read.tables import read_table, texts
from sitegen.errors import DataError
from sitegen.records.dataset import Subdivision
from sitegen.records.notices import Listed


def read_subdivisions(data: bytes, source: Subdivisions, ids: Sequence[str]) -> dict[str, Subdivision]:
    """Returns the subdivisions by id, each from its first row. `ids` are the ids of the territories."""
    columns = source.id, source.name, source.territory, source.within
    table = read_table(data, source, columns).filtered(source)
    table, known = table.where(first_rows(cell_numbers(table.column(source.id)))), Spellings(ids)
    found = {
        code: Subdivision(name or code, known.find(territory) or "", within)
        for code, name, territory, within in zip(*(texts(table.column(name)) for name in columns), strict=True)
        if code
    }
    if not any(each.territory for each in found.values()):
        raise DataError(
            f"{table.name}: the column {source.territory!r} has no territory of the counts; "
            "set `territory` under `subdivisions` to the column that has"
        )
    return found


def merged(shapes: geopandas.GeoDataFrame, subdivisions: dict[str, Subdivision], name: str) -> geopandas.GeoDataFrame:
    """Merges the shapes of the subdivisions into one for each territory.

    Those that belong to no territory are merged by wider area, and take that area's name as their id and name.
    """
    spellings = Spellings(subdivisions)
    found = [subdivisions.get(spellings.find(code) or "") for code in shapes.index]
    if not any(found):
        raise DataError(
            f"no shape of {name} ({some(list(shapes.index), 5)}) has the id of a subdivision "
            f"({some(list(subdivisions), 5)}); set `id` under `boundaries` or under `subdivisions`"
        )
    ids = np.array([(each.territory or each.within) if each else "" for each in found], dtype=object)
    if (ids == "").any():
        template = "{file}: left out shapes that `subdivisions` does not place: {codes}"
        notify(Notice("shapes-not-placed", template, file=name, codes=Listed(list(shapes.index[ids == ""]))))
    names = [each.within if each and not each.territory else "" for each in found]
    return shapes.reset_index(drop=True).assign(id=ids, name=names)[ids != ""].dissolve("id")
