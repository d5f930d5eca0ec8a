"""An atlas's own page, its map to embed, and its page of downloads."""

import zlib

from markupsafe import Markup

from sitegen.publish import theme
from sitegen.publish.charts import svg
from sitegen.publish.charts.territory import chart_data
from sitegen.publish.downloads import dictionary
from sitegen.publish.maps.interactive_map import folium_map, map_numbers, map_words
from sitegen.publish.maps.layout import Layout
from sitegen.publish.pages import changes, completeness, findings, forecasts, groups, seasons
from sitegen.publish.pages.page import page
from sitegen.publish.revisions import Week
from sitegen.publish.view import Files, View


def atlas_pages(view: View, layouts: list[Layout], week: Week | None) -> Files:
    """map-data.js has the words of the first language, and each other language's map-words.js has those that differ."""
    name, (element, script) = view.heading.atlas.id, folium_map(layouts[0])
    words = view.in_each_language(lambda each: map_words(each, layouts[each.heading.site.rank]))
    data = map_numbers(view, layouts[0]) | words[0]
    files = page(view.heading, "map-data.js", f"{name}/map-data.js", folium_script=script, data=data)
    (content,) = files.values()
    version = f"?{zlib.crc32(content):08x}" if len(words) > 1 else ""

    def drawn(view: View) -> Files:
        heading, rank = view.heading, view.heading.site.rank
        west, south, east, north = layouts[rank].bounds
        shared = {
            "element": element,
            "layers": list(words[rank]["layers"]),
            "aspect": (east - west) / (north - south),
            "map_note": layouts[rank].note,
            "finding": findings.of_atlas(view, len(heading.dates) - 1),
            "unfinished": completeness.unfinished(heading, view.places),
            "version": version,
            "changed": changes.of_atlas(week, view.places),
        }
        if rank:
            differing = {key: value for key, value in words[rank].items() if value != data[key]}
            return _pages(view, shared) | page(heading, "map-words.js", f"{name}/map-words.js", words=differing)
        inline = {key: Markup(text.decode()) for key, text in (theme.static_files() | {"map-data.js": content}).items()}
        return _pages(view, shared) | page(heading, "embed.html", f"{name}/map.html", inline=inline, **shared)

    return files | view.translated(drawn)


def _pages(view: View, shared: dict[str, object]) -> Files:
    heading, places, name = view.heading, view.places, view.heading.atlas.id
    files = atlas_page(view, len(heading.dates) - 1, shared)
    files |= page(heading, "embed.html", f"{name}/embed.html", inline=None, **shared)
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
    charted = 0 if len(places) == 1 else view.leading
    context = shared | {
        "finding": findings.of_atlas(view, column),
        "growing": findings.clearest_growth(places),
        "date": heading.date(column),
        "data_to": [heading.last_date],
        "places": places,
        "rows": {place.id: row for row, place in enumerate(places)},
        "sparklines": {place.id: svg.sparkline(r, heading.step) for place, r in recent},
        "chart": None if charted is None else chart_data(view, charted),
        "by_group": None if charted is None else groups.section(view, charted),
        "of_parts": findings.of_parts(view, column) if view.leading is not None and len(places) > 1 else "",
        "whole": None if whole is None else places[whole],
        "season": seasons.of_atlas(view),
        "forecast_sentences": [] if whole is None else forecasts.sentences(view, whole),
    }
    return page(heading, "atlas.html", f"{heading.atlas.id}/index.html", **context)
