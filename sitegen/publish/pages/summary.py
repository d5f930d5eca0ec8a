"""An atlas's summary.json: all that the home page, the pages of places and the feeds need of it.

Those are drawn in every build, from the summaries alone, so an atlas that has not changed is not estimated again.
"""

import datetime as dt
import json
import math

import numpy as np

from sitegen.model.levels import Level, Levels
from sitegen.model.series import Series
from sitegen.publish.downloads import package
from sitegen.publish.episodes import Episode, entries_of
from sitegen.publish.languages import names
from sitegen.publish.languages.language import _, long_date
from sitegen.publish.pages import changes, completeness, findings, glances, outbreaks, seasons
from sitegen.publish.quantities import Quantity
from sitegen.publish.revisions import Week
from sitegen.publish.view import Files, Place, View
from sitegen.records.dataset import Dataset


def summary_file(
    view: View,
    dataset: Dataset,
    signals: list[Levels],
    announced: list[dict[str, object]],
    week: Week | None,
    episodes: list[Episode],
) -> Files:
    heading, atlas, column = view.heading, view.heading.atlas, len(view.heading.dates) - 1
    within = {each.territory: each.within for each in dataset.subdivisions}
    others = list(zip(heading.signals, dataset.series.signals, signals, strict=True))
    places = []
    for row, place in enumerate(view.places):
        own: dict[str, object] = {"sentence": findings.of_place(heading, place), "within": within.get(place.id, "")}
        if week and place.id not in week.silent:
            own["moved"] = changes.moved(week.changes[place.id])
        if place.alert:
            own["alert_sentence"] = place.alert.sentence(heading.quantity.measure)
        if season := seasons.of_place(view, row):
            own["season"] = season
        glance = glances.of_place(view, row)
        seen = [_of_signal(place, row, shown.quantity, signal.series, levels) for shown, signal, levels in others]
        places.append(_summarised(place) | own | {"glance": glance, "signals": list(filter(None, seen))})
    growing = findings.clearest_growth(view.places)
    summary = {
        "disease": atlas.disease,
        "measure": heading.quantity.measure,
        "region": atlas.region,
        "kind": atlas.kind,
        "territories": len(view.parts),
        "estimated": sum(view.places[row].estimated for row in view.parts),
        "places": places,
        "subdivisions": [[*each, names.in_region(atlas.region, each.within)] for each in dataset.subdivisions],
        "called": atlas.subdivisions.called if atlas.subdivisions else [],
        "finding": findings.of_atlas(view, column),
        "growing": [{"name": place.name, "href": place.href, "category": place.category.label} for place in growing],
        "provisional": bool(view.caveat(column)),
        "overdue_days": heading.overdue_days,
        "off_season": atlas.off_season,
        "year_end_pause": atlas.year_end_pause,
        "source": heading.source,
        "delay_source": heading.delay.source,
        "correction": completeness.correction(heading),
        "unfinished": completeness.unfinished(heading, view.places),
        "changes": announced,
        "alerts": entries_of(view, episodes),
        "week_published": week and week.published and str(week.published),
        "forecast": heading.has_forecasts,
        "season": heading.has_seasons,
        "odds": heading.odds,
        "unit": heading.quantity.in_files,
        "warning_on_r": package.warning_on_r(heading),
        "variants": bool(atlas.variants),
        "step": heading.step,
        "first_date": str(heading.date(0)),
        "more_files": {"signals": f"signals.csv{atlas.gzip_suffix}", "newest": "daily/latest.txt"},
        "gzip_suffix": atlas.gzip_suffix,
    }
    if (leading := view.leading) is not None:
        summary["outbreak"] = outbreaks.summarised(view, leading)
    return {f"{atlas.id}/summary.json": json.dumps(summary, ensure_ascii=False, separators=(",", ":")).encode()}


def _summarised(place: Place) -> dict[str, object]:
    return {
        "id": place.id,
        "name": place.name,
        "given_name": place.given_name,
        "href": place.href,
        "category": place.category.label,
        "level": place.level.label,
        "borrowed": place.borrowed_call,
        "change": None if math.isnan(place.change) else int(place.change),
        "reports": place.reports,
        "unfinished": place.unfinished,
        "in_doubt": place.in_doubt,
        "total": place.total,
        "date": str(place.date),
        "alert": place.alerted,
        **({"unplaced": True} if place.unplaced else {}),
    }


def _of_signal(place: Place, row: int, quantity: Quantity, series: Series, levels: Levels) -> dict[str, object] | None:
    """Summarises a signal's latest level. It has no trend of its own, because it informs the atlas's R."""
    known = np.flatnonzero(np.isfinite(levels.activity[row]))
    if not len(known) or not series.first_day:
        return None
    last, level = known[-1], Level(levels.level[row, known[-1]])
    date = series.first_day + dt.timedelta(int(last + 1) * series.step - 1)
    words = {"place": place.name, "measure": quantity.subject, "date": long_date(date)}
    if level == Level.NONE:
        value = quantity.with_unit(quantity.amount(levels.activity[row, last]))
        sentence = _("%(place)s: %(measure)s stood at about %(value)s in the week to %(date)s.", value=value, **words)
    else:
        sentence = _("%(place)s: %(measure)s were %(level)s in the week to %(date)s.", level=_(level.label), **words)
    derived = series.spans is not None or (quantity.kind.is_count and series.denominator is not None)
    activity, note = levels.activity[row, : last + 1], _("estimated") * derived
    judged = levels.level[row], levels.quiet[row], levels.width[row]
    glance = glances.glance(quantity, activity, judged, date, lambda _column: note)
    before = Level(levels.level[row, last - 7 // series.step]) if last >= 7 // series.step else Level.NONE
    moved = {} if Level.NONE in (before, level) else {"moved": changes.level_moved(before, level)}
    return moved | {
        "measure": quantity.measure,
        "sentence": sentence,
        "level": level.label,
        "date": str(date),
        "glance": glance,
    }
