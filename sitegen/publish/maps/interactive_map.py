"""The Folium map and its data. static/map.js colours it and adds the controls."""

from typing import Any

import folium
import numpy as np
import pandas as pd
import shapely
from branca.element import Figure
from markupsafe import Markup

from sitegen.model.alerts.detection import columns_without_past
from sitegen.model.summary import Basis, Category
from sitegen.publish.alerts import YOUNG_DAYS
from sitegen.publish.charts.fitting import CODES
from sitegen.publish.languages.language import _, opening
from sitegen.publish.maps import scales
from sitegen.publish.maps.layout import MANY_SHAPES, Layout
from sitegen.publish.packing import Packed, pack, pack_texts
from sitegen.publish.pages import findings
from sitegen.publish.view import Place, View


def folium_map(layout: Layout) -> tuple[Markup, str]:
    """The map's element and its script. Its layer starts empty, and static/map-shapes.js unpacks the outlines into it.

    Folium's header is left out: it only links to other hosts. No user's text passes through Folium,
    which would render it as a template.
    """
    canvas = folium.Map(
        tiles=None,
        crs="Simple",
        prefer_canvas=len(layout.shapes) > MANY_SHAPES,
        zoom_control=False,  # the toolbar has the buttons, where they cover no land
        zoom_snap=0,
        minZoom=-8,
        scroll_wheel_zoom=False,
        attribution_control=False,
        track_resize=False,  # static/map.js keeps the view when its frame changes
    )
    layer = folium.GeoJson({"type": "FeatureCollection", "features": []}, smooth_factor=0)
    canvas._id, layer._id = "atlas", "shapes"  # random by default; static/map.js uses these names
    layer.add_to(canvas)
    figure = canvas.get_root()
    assert isinstance(figure, Figure)
    figure.render()
    script = "\n".join(line.strip() for line in figure.script.render().splitlines() if line.strip())
    return Markup(figure.html.render().strip()), script.replace(", ", ",")


def packed_outlines(layout: Layout) -> dict[str, Any]:
    """How many polygons each shape has, rings each polygon and points each ring, and then the points.

    Neighbours share their borders, so each point is listed once, in `x` and `y`, and `order` runs through those.
    """
    polygons, shape_of = shapely.get_parts([shape.geometry for shape in layout.shapes], return_index=True)
    rings, polygon_of = shapely.get_rings(polygons, return_index=True)
    order, points = pd.factorize(shapely.get_coordinates(rings) @ np.array([1, 1j]))
    lists = {
        "polygons": np.bincount(shape_of, minlength=len(layout.shapes)),
        "rings": np.bincount(polygon_of, minlength=len(polygons)),
        "points": shapely.get_num_coordinates(rings),
        "order": order,
        "x": np.real(points),
        "y": np.imag(points),
    }
    return {name: pack(values) for name, values in lists.items()}


def map_numbers(view: View, layout: Layout) -> dict[str, Any]:
    """The part of the map's data that is the same in every language."""
    heading, shown = view.heading, view.shown
    grids = {
        "r": pack(shown["r"], 100),
        "below": pack(shown["r"] - shown["r_lower"], 100),
        "above": pack(shown["r_upper"] - shown["r"], 100),
        "change": pack(shown["colour"]),
        "flag": pack(view.columns["caution"]),
        "doubling": pack(findings.whole_days(shown["doubling"])),
        "state": pack(view.columns["status"] * len(Category) + view.columns["category"]),
    }
    marks = {
        "borrowed": view.columns["basis"] == Basis.BORROWED,
        "withheld": view.columns["withheld"],
        "noCases": view.columns["no_cases"],
    }
    grids |= {name: pack(1.0 * flags) for name, flags in marks.items() if flags.any()}
    if heading.has_levels:
        grids["level"] = pack(2 * view.columns["level"] + view.columns["level_unsure"])
    whole = view.whole
    if whole is not None:
        grids["chance"] = pack(findings.whole_chance(view.columns["p_growing"][whole]))
    known = np.isfinite(shown["incidence"])
    rates = np.unique(shown["incidence"][known])
    if known.any():
        grids["incidence"] = pack(np.where(known, np.searchsorted(rates, shown["incidence"]), np.nan))
        grids["incidenceUnsure"] = pack(shown["incidence_unsure"])
    return {
        "id": heading.atlas.id,
        "ended": heading.atlas.ended,
        "counted": heading.counted,
        "mixed": heading.growth_only,
        "first": str(heading.dates[0]),
        "step": heading.step,
        "columns": len(heading.dates),
        "totals": [row for row, place in enumerate(view.places) if place.total],
        "whole": whole,
        "unplaced": next((row for row, place in enumerate(view.places) if place.unplaced), None),
        "longestDoubling": findings.LONGEST_DOUBLING,
        "frames": layout.frames,
        "bounds": layout.bounds,
        "colours": {"empty": scales.NO_ESTIMATE, "hatch": scales.HATCH, "few": scales.TOO_FEW, "border": scales.BORDER},
        "categories": [category.label for category in Category],
        "rates": rates.tolist(),
        "grids": grids | _alert_grids(view),
        "youngDays": YOUNG_DAYS,
        "withoutPast": columns_without_past(heading.step),
        "settled": heading.settled,
        "anchors": dict(zip("xy", map(pack, layout.anchors().T), strict=True)) if heading.has_alerts else {},
        "outlines": packed_outlines(layout),
    }


def _alert_grids(view: View) -> dict[str, Packed]:
    """The numbers of each `Alert`. Its cases are negative for "at least"."""
    if not view.heading.has_alerts:
        return {}
    numbers = np.full((3, len(view.places), len(view.heading.dates)), np.nan)
    for row, place in enumerate(view.places):
        for column, alert in place.alerts.items():
            numbers[:, row, column] = -alert.cases if alert.at_least else alert.cases, alert.usual, alert.days
    return dict(zip(("alertCases", "alertUsual", "alertDays"), map(pack, numbers), strict=True))


def map_words(view: View, layout: Layout) -> dict[str, Any]:
    """The rest of the map's data, in the view's language."""
    heading, whole, real = view.heading, view.whole, view.heading.atlas.boundaries is not None
    trend, speed = (
        (scales.BORROWED_TREND, scales.BORROWED_GROWTH) if heading.has_borrowed else (scales.TREND, scales.GROWTH)
    )
    layers = {"trend": trend} | ({"level": scales.LEVEL} if heading.has_levels else {}) | {"r": speed}
    if np.isfinite(view.shown["incidence"]).any():
        layers["incidence"] = scales.EXPECTED_INCIDENCE if heading.corrected else scales.INCIDENCE
    columns = range(len(heading.dates))
    headlines = [findings.of_atlas(view, column) for column in columns]
    of_whole = [] if whole is None else [findings.of_place(heading, view.place_on(whole, column)) for column in columns]
    measure = _(heading.atlas.measure)
    units = {
        "r": _("%(measure)s: change from one week to the next", measure=heading.subject),
        "incidence": _("%(measure)s in 7 days, per 100,000 people", measure=measure),
    }
    return {
        "title": heading.named,
        "subject": heading.subject,
        "measure": measure,
        "counts": heading.quantity.measure,
        "site": _(heading.site.title),
        "source": _("Source: %(source)s. Estimates: %(site)s.", source=heading.source, site=_(heading.site.title)),
        "borders": _("Borders and names imply no position on the status of any territory.") if real else "",
        "note": layout.note,
        "odds": heading.odds,
        "headlines": pack_texts(headlines),
        "ofWhole": pack_texts(of_whole),
        "places": [_entry(place) for place in view.places],
        "shapes": [
            [shape.name, layout.notes.get(shape.code), layout.searches.get(shape.code)]
            if shape.row is None
            else shape.row
            for shape in layout.shapes
        ],
        "labels": layout.labels,
        "layers": {name: _legend(scale, units.get(name, "")) for name, scale in layers.items()},
        **CODES,
        "cautions": findings.cautions(),
    }


def _entry(place: Place) -> list[str | int]:
    """The id is left out where it is the first part of the address."""
    return [place.name, place.href, place.column, *([] if place.href.partition("/")[0] == place.id else [place.id])]


def _legend(scale: scales.Scale, unit: str) -> dict[str, Any]:
    words = {"title": _(scale.title), "labels": [_(label) for label in scale.labels], "ticks": scale.ticks}
    words["unit"] = opening(unit)
    return words | {"colours": scale.colours, "breaks": scale.breaks, "unsure": _(scale.unsure)}
