"""The paper's comparison: with and without outliers and the graph."""

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.model.methods import PAPER
from sitegen.model.summary import growth_rates, per_week
from sitegen.publish.languages.language import _
from sitegen.publish.maps import images
from sitegen.publish.maps.fonts import Fonts
from sitegen.publish.maps.layout import Layout
from sitegen.publish.pages import charts
from sitegen.publish.pages.page import page
from sitegen.publish.view import Files, View, whole_percent

VARIANT_COLOURS = ("#56a8c9", "#b05fa8", "#1d4f8c", "#ad1f2b")


def variant_files(view: View, layout: Layout, variants: dict[str, Floats], fonts: Fonts) -> Files:
    heading, places = view.heading, view.places
    atlas, picture, files = heading.atlas, images.MapPicture(layout, 560, 560, fonts), {}
    assert atlas.variants
    wanted = np.array(atlas.variants.dates, dtype="datetime64[D]")
    columns = np.searchsorted(heading.dates, wanted[(wanted >= heading.dates[0]) & (wanted <= heading.dates[-1])])
    for at, r in enumerate(variants.values()):
        change = whole_percent(per_week(growth_rates(r, heading.date(0), heading.step, atlas.interval_of(PAPER))))
        for column in columns:
            image = images.bare_map(
                picture, images.growth_fills(change[:, column]), view.reporting(column), atlas.simulated
            )
            files[f"{atlas.id}/variant-{at}-{heading.dates[column]}.png"] = image
    curves = [place for place in places if place.id in atlas.variants.territories]
    for place in curves:
        row, everything = places.index(place), np.arange(len(heading.dates))
        lines = [
            charts.Line(_(label), colour, r[row])
            for (label, r), colour in zip(variants.items(), VARIANT_COLOURS, strict=True)
        ]
        panels = [charts.panel("R", lines, everything, reference=1, highest=3)]
        path = f"{atlas.id}/{place.slug}/variants.svg"
        files |= page(heading, "chart.svg", path, title=place.name, panels=panels, ticks=charts.date_ticks(heading))
    dates = [heading.date(column) for column in columns]
    return files | page(
        heading, "variants.html", f"{atlas.id}/variants.html", dates=dates, labels=list(variants), curves=curves
    )
