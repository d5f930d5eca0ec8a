"""An atlas's layout, with a note on each shape that lacks counts for a known reason."""

from dataclasses import replace

from sitegen.publish.languages import names
from sitegen.publish.languages.language import _, listed
from sitegen.publish.maps.layout import Layout, layout_of
from sitegen.publish.view import View
from sitegen.records.dataset import Dataset


def atlas_layout(view: View, dataset: Dataset) -> Layout:
    atlas = view.heading.atlas
    if dataset.shapes is None:
        return layout_of(None, view.places, {})
    shapes = names.of_shapes(dataset.shapes, atlas.region)
    countless = shapes["name"][~shapes.index.isin(dataset.ids)]
    insets = {  # an inset may name a wider area, and then holds all the territories within it
        label: [*ids, *(each.territory for each in dataset.subdivisions if each.territory and each.within in ids)]
        for label, ids in (atlas.boundaries.insets if atlas.boundaries else {}).items()
    }
    apart = [code for code in (atlas.boundaries.no_separate_counts if atlas.boundaries else ()) if code in countless]
    wider = {each.within: countless[each.within] for each in dataset.subdivisions if each.within in countless}
    notes = dict.fromkeys(apart, _("The publisher gives no separate counts."))
    notes |= {code: _("No local data here. See %(place)s as a whole.", place=name) for code, name in wider.items()}
    caption = [
        _("The publisher gives no separate counts for %(places)s.", places=listed(countless[apart])) if apart else "",
        _("Hatched areas have no data of their own.") if wider else "",
    ]
    layout = layout_of(shapes, view.places, insets, apart)
    return replace(layout, notes=notes, searches=wider, note=" ".join(caption).strip())
