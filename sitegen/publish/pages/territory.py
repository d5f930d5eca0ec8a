"""A territory's page and charts."""

import numpy as np

from sitegen.publish.charts import description, svg
from sitegen.publish.charts.territory import chart_data, chart_numbers, subject_of
from sitegen.publish.downloads import data_files
from sitegen.publish.languages.language import _
from sitegen.publish.pages import changes, completeness, forecasts, groups, outbreaks, seasons
from sitegen.publish.pages.page import page
from sitegen.publish.revisions import Revision, Week
from sitegen.publish.view import Files, Place, View

FIGURE_POINTS = 300_000  # shared by the still figures of an atlas, so that a large one stays small


def territory_files(
    view: View, neighbours: list[list[Place]], revised: list[list[Revision]], week: Week | None, whole: Place | None
) -> Files:
    """`whole` is the atlas's total, to which a territory with no R points."""
    heading, files = view.heading, data_files.territory_files(view)
    columns = svg.thinned(len(heading.dates), max(FIGURE_POINTS // heading.territories, 20))
    panels = description.OF_CASES if heading.line_list else description.IN_PRINT
    for row, place in enumerate(view.places):
        folder = f"{heading.atlas.id}/{place.slug}"
        files |= page(
            heading,
            "chart.svg",
            f"{folder}/figure.svg",
            title=_("%(label)s: %(value)s", label=place.name, value=heading.named),
            warning=completeness.unfinished(heading, [place]),
            **svg.figure(heading, panels, subject_of(view, row, columns), columns),
        )
        if heading.site.languages:
            files |= page(heading, "chart-data.js", f"{folder}/chart-data.js", data=chart_numbers(view, row))
    return files | view.translated(lambda each: _pages(each, neighbours, revised, week, whole))


def _pages(
    view: View, neighbours: list[list[Place]], revised: list[list[Revision]], week: Week | None, whole: Place | None
) -> Files:
    heading, files = view.heading, Files()
    for row, place in enumerate(view.places):
        estimated = np.flatnonzero(np.isfinite(view.shown["r"][row]))
        around = (each.spoken(heading.site) for each in neighbours[row])
        files |= page(
            heading,
            "territory.html",
            f"{heading.atlas.id}/{place.slug}/index.html",
            place=place,
            so_far=outbreaks.so_far(view, row, len(heading.dates) - 1) if heading.line_list else "",
            whole=whole and whole.spoken(heading.site),
            last_estimate=heading.date(estimated[-1]) if len(estimated) else None,
            chart=chart_data(view, row),
            forecast_sentences=forecasts.sentences(view, row),
            season=seasons.of_place(view, row),
            neighbours=sorted(around, key=lambda neighbour: neighbour.alphabetical),
            by_group=groups.section(view, row),
            revisions=revised[row],
            changed=changes.of_place(week, place),
            data_to=[heading.last_date],
        )
    return files
