"""An atlas's layout in each language, with a note on each shape that lacks counts for a known reason."""

from dataclasses import replace

import geopandas

from sitegen.publish.languages import names
from sitegen.publish.languages.language import _, listed
from sitegen.publish.maps.layout import Layout, layout_of
from sitegen.publish.view import View
from sitegen.records.dataset import Dataset


def atlas_layouts(view: View, dataset: Dataset) -> list[Layout]:
    """The layouts differ only in their words."""
    boundaries, shapes = view.heading.atlas.boundaries, dataset.shapes
    if shapes is None:
        return view.in_each_language(lambda each: layout_of(None, each.places, {}))
    insets = {  # an inset may name a wider area, and then holds all the territories within it
        label: [*ids, *(each.territory for each in dataset.subdivisions if each.territory and each.within in ids)]
        for label, ids in (boundaries.insets if boundaries else {}).items()
    }
    labels = view.in_each_language(lambda each: {label: _(label) for label in insets})
    letters = {label: max(len(each[label]) for each in labels) for label in insets}
    countless = shapes.index.difference(dataset.ids)
    apart = [code for code in (boundaries.no_separate_counts if boundaries else ()) if code in countless]
    wider = dict.fromkeys(each.within for each in dataset.subdivisions if each.within in countless)
    layout = layout_of(shapes, view.places, insets, apart, letters)
    return view.in_each_language(lambda each: _worded(layout, each, shapes, apart, list(wider)))


def _worded(layout: Layout, view: View, shapes: geopandas.GeoDataFrame, apart: list[str], wider: list[str]) -> Layout:
    codes = list(shapes.index)
    called = dict(zip(codes, names.of_places(codes, list(shapes["name"]), (), view.heading.atlas.region), strict=True))
    notes = dict.fromkeys(apart, _("The publisher gives no separate counts."))
    notes |= {code: _("No local data here. See %(place)s as a whole.", place=called[code]) for code in wider}
    rest = [shape.code for shape in layout.shapes if shape.row is None and shape.code not in notes]
    caseless = dict.fromkeys(rest if view.heading.line_list else (), _("No case is listed here."))
    uncounted = listed(called[code] for code in apart)
    caption = [
        _("The publisher gives no separate counts for %(places)s.", places=uncounted) if apart else "",
        _("Hatched areas have no data of their own.") if wider else "",
        _("No case is listed in the hatched areas.") if caseless else "",
    ]
    return replace(
        layout,
        shapes=[
            replace(shape, name=called[shape.code] or shape.code) if shape.row is None else shape
            for shape in layout.shapes
        ],
        labels=[(x, y, _(label)) for x, y, label in layout.labels],
        notes=notes | caseless,
        searches={code: called[code] for code in wider},
        note=" ".join(caption).strip(),
    )
