"""An atlas's track record: its page, and the table of the judged verdicts."""

import datetime as dt
from typing import Any

import numpy as np

from sitegen.model.record import judging
from sitegen.model.record.forecasts import SHOWN_HORIZON
from sitegen.model.record.judging import Judged, Tally
from sitegen.model.record.replaying import PAST_DAYS
from sitegen.model.replay.calls import REAL_CHANGE
from sitegen.model.replay.truth import LOWEST_SHARE
from sitegen.model.summary import CALLS, Basis, Category
from sitegen.publish.charts import record as chart
from sitegen.publish.languages.language import N_, _, number, percent
from sitegen.publish.pages import odds
from sitegen.publish.pages.page import page
from sitegen.publish.view import Files, Heading, Place
from sitegen.records import table
from sitegen.records.dataset import TrackRecord

WAYS = np.array(["down", "", "up"], dtype=object)
COLUMNS = {
    "territory": table.COLUMNS["territory"],
    "date": ("date", N_("The date of the estimate that headed the territory's page.")),
    "category": ("string", N_("The verdict. The value not estimated also covers dates too early to tell.")),
    "basis": ("string", N_("own or borrowed. Empty where that was not recorded.")),
    "real_growth": (
        "number",
        N_("The natural logarithm of the two weeks after over the two weeks before, divided by 3."),
    ),
    "ahead": ("string", N_("up or down: the mean of the two weeks after, against the verdict's own week.")),
    "rule": ("string", N_("up or down: the call of the simple rule, if it made one.")),
}
ORDER = sorted(Category, key=lambda category: (category == Category.NOT_ESTIMATED, -category))


def record_files(headings: tuple[Heading, ...], places: list[Place], record: TrackRecord) -> Files:
    heading, judged = headings[0], record.judged
    figures = _figures(judged)
    files = {f"data/{heading.atlas.id}/record.csv": _table(heading, places, judged)} if len(judged.row) else {}
    for each in headings:
        with each.site.language.spoken():
            context = figures | _context(each, places, record)
            files |= each.site.placed(page(each, "record.html", f"{each.atlas.id}/record.html", **context))
    return files


def _table(heading: Heading, places: list[Place], judged: Judged) -> bytes:
    columns = {
        "territory": np.array([place.id for place in places], dtype=object)[judged.row],
        "date": heading.dates[judged.column],
        **table.labelled({"category": judged.category, "basis": judged.basis}),
        "real_growth": judged.real,
        "ahead": WAYS[np.nan_to_num(judged.ahead).astype(int) + 1],
        "rule": WAYS[judged.rule.astype(int) + 1],
    }
    if heading.atlas.simulated:  # the names say so, wherever the file goes
        columns["name"] = np.array([place.given_name for place in places], dtype=object)[judged.row]
    return table.to_csv(columns).encode()


def _figures(judged: Judged) -> dict[str, Any]:
    """What is the same in every language."""
    tally, said, moved, way = judged.tally, judged.said, judged.moved, np.sign(judged.real)
    unclear, silent = (judged.category == each for each in (Category.NO_CLEAR_CHANGE, Category.NOT_ESTIMATED))
    bases = (Basis.OWN, Basis.BORROWED)
    return {
        "overall": judged.right(),
        "growing": judged.right([Category.GROWING]),
        "ahead": tally((said != 0) & np.isfinite(judged.ahead), said == judged.ahead),
        "verdicts": len(judged.row),
        "categories": [
            {
                "label": category.label,
                "right": judged.right([category]) if category in CALLS else None,
                "rose": tally(among, way > 0),
                "fell": tally(among, way < 0),
                "moved": [tally(among, moved == each) for each in (1, 0, -1)],
            }
            for category in ORDER
            for among in [judged.category == category]
        ],
        "by_basis": {
            category.label: [judged.right([category], basis) for basis in bases]
            for category in ORDER
            if category in CALLS
        },
        "bases": [judged.right(basis=basis) for basis in bases],
        "without_basis": judged.right(basis=Basis.NONE).cases,
        "changes": [
            [tally(moved == each, held) for each in (1, 0, -1)] for held in (said > 0, unclear, said < 0, silent)
        ],
        "compared": [judged.measures(each) for each in (said, judged.rule)],
    }


def _context(heading: Heading, places: list[Place], record: TrackRecord) -> dict[str, Any]:
    judged, beside = record.judged, record.forecasts and record.forecasts.beside
    due = heading.date(0) + dt.timedelta(record.days_to_a_figure)
    period = [heading.date(int(end(judged.column))) for end in (np.min, np.max)] if len(judged.row) else []
    context = {
        "record": record,
        "period": period,
        "due": due if due > heading.last_date else None,
        "times": odds.times,
        "share": share,
        "columns": COLUMNS,
        "least": {"calls": judging.FEWEST_CALLS, "weeks": judging.FEWEST_WEEKS, "share": LOWEST_SHARE},
        "real_change": REAL_CHANGE,
        "past_weeks": PAST_DAYS // 7,
        "horizon": SHOWN_HORIZON,
        "chart": None,
    }
    if beside:
        context |= {"chart": chart.figure(heading, beside), "charted": places[beside.row].spoken(heading.site)}
    return context


def share(tally: Tally) -> str:
    """A percent, or nothing where the cases are too few. One that would read as certain gives its cases instead."""
    if tally.share is None:
        return ""
    if not 0.01 <= tally.share <= 0.99:
        return _("%(found)s of %(all)s", found=number(tally.held), all=number(tally.cases))
    return percent(tally.share)
