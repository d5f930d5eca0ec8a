"""An atlas's own page, its map to embed, and its page of downloads."""

from markupsafe import Markup

from sitegen.publish import theme
from sitegen.publish.charts import svg
from sitegen.publish.charts.territory import chart_data
from sitegen.publish.downloads import dictionary
from sitegen.publish.maps.interactive_map import folium_map, map_data
from sitegen.publish.maps.layout import Layout
from sitegen.publish.pages import completeness, findings, forecasts
from sitegen.publish.pages.page import page
from sitegen.publish.view import Files, View


def atlas_pages(view: View, layout: Layout) -> Files:
    heading, places, name = view.heading, view.places, view.heading.atlas.id
    column = len(heading.dates) - 1
    element, script = folium_map(layout)
    data = map_data(view, layout)
    files = page(heading, "map-data.js", f"{name}/map-data.js", folium_script=script, data=data)
    inline = theme.static_files() | {"map-data.js": files[f"{name}/map-data.js"]}
    west, south, east, north = layout.bounds
    shared = {
        "element": element,
        "layers": list(data["layers"]),
        "aspect": (east - west) / (north - south),
        "map_note": layout.note,
        "finding": findings.of_atlas(view, column),
        "unfinished": completeness.unfinished(heading, places),
    }
    files |= atlas_page(view, column, shared)
    files |= page(heading, "embed.html", f"{name}/embed.html", inline=None, **shared)
    files |= page(
        heading,
        "embed.html",
        f"{name}/map.html",
        inline={key: Markup(text.decode()) for key, text in inline.items()},
        **shared,
    )
    return files | page(
        heading,
        "atlas-downloads.html",
        f"data/{name}/index.html",
        places=places,
        columns=dictionary.of_latest(heading),
        forecast_columns=dictionary.of_forecast(heading),
    )


def atlas_page(view: View, column: int, shared: dict[str, object]) -> Files:
    """Renders the atlas's page for a date. The build renders the last date, and scripts redraw it for any other."""
    heading, places, whole = view.heading, view.on(column), view.whole
    recent = zip(places, view.shown["r"][:, : column + 1], strict=True)
    context = shared | {
        "finding": findings.of_atlas(view, column),
        "growing": findings.clearest_growth(places),
        "date": heading.date(column),
        "places": places,
        "rows": {place.id: row for row, place in enumerate(places)},
        "sparklines": {place.id: svg.sparkline(r, heading.step) for place, r in recent},
        "chart": chart_data(view, 0) if len(places) == 1 else None,
        "whole": None if whole is None else places[whole],
        "forecast_sentences": [] if whole is None else forecasts.sentences(view, whole),
    }
    return page(heading, "atlas.html", f"{heading.atlas.id}/index.html", **context)
