"""Records today's estimates for the archive, and compares them with earlier records.

A record is a table of each territory's recent estimates. A territory's last row is its latest estimate.
"""

import datetime as dt
import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sitegen.model.summary import CALLS, Category
from sitegen.publish.languages.language import N_
from sitegen.publish.view import View, two_decimals
from sitegen.records import table

RECORDED_DAYS = 14
MOST_ROWS = 4000  # in a record, so a large atlas adds about 12 MB a year; each latest estimate is always kept
SHOWN_REVISIONS = 14
LABELS = table.LABELS["category"]
ANNOUNCED = ("category", "level", "basis")
IN_DOUBT = N_("too early to tell")  # the feed's word for any trend but growth, if counts are right-truncated


@dataclass(frozen=True)
class Record:
    built: str  # a UTC timestamp
    data_date: str
    rows: pd.DataFrame
    inputs: str = ""  # a key of the files that it was made from, where the archive has one

    @property
    def latest(self) -> pd.DataFrame:
        return self.rows.drop_duplicates("territory", keep="last").set_index("territory")


@dataclass(frozen=True)
class Revision:
    date: dt.date
    published: dt.date
    then: float
    now: float


class Change(NamedTuple):
    """A change in a territory's trend or level, given as labels. Those by older releases lack the last fields."""

    name: str
    trend_before: str
    trend: str
    level_before: str = ""
    level: str = ""
    territory: str = ""
    basis_before: str = ""  # only a call has one
    basis: str = ""

    @property
    def is_news(self) -> bool:
        """Whether the trend, its basis or the level changed. A basis or level that comes or goes is no news."""
        pairs = (self.level_before, self.level), (self.basis_before, self.basis)
        moved = any(before and now and before != now for before, now in pairs)
        return moved or self.trend != self.trend_before


@dataclass(frozen=True)
class Week:
    """How each territory stands, beside how it stood a week before."""

    since: dt.date  # the last date of the data then
    published: dt.date | None  # when the site said so; None if these are today's estimates for `since`
    changes: dict[str, Change]  # by id, whether they are news or not
    silent: frozenset[str]  # the territories with neither news nor newer data


def record_path(atlas_id: str) -> str:
    return f"data/{atlas_id}/recent.csv"


def record_of(view: View, alerts_since: Mapping[int, str]) -> str:
    """`alerts_since` has, by row, the date on which each present alert began."""
    depth = max(min(RECORDED_DAYS // view.heading.step + 1, MOST_ROWS // len(view.places)), 1)
    columns = np.array([place.column for place in view.places])[:, None] + np.arange(1 - depth, 1)
    row, column = np.nonzero(columns >= 0)[0], columns[columns >= 0]
    return table.to_csv(
        {
            "territory": np.array([place.id for place in view.places], dtype=object)[row],
            "date": view.heading.dates[column],
            **{name: view.columns[name][row, column] for name in ("r", "r_lower", "r_upper", "p_growing")},
            "status": table.LABELS["status"][view.columns["status"][row, column]],
            "category": LABELS[view.columns["category"][row, column]],
            "unfinished": np.array([int(place.unfinished) for place in view.places])[row],
            **table.labelled(
                {name: view.columns[name][row, column] for name in (*table.GROWTH, "flag", "level", "basis", "alert")}
            ),
            "alert_since": np.array([alerts_since.get(each, "") for each in row.tolist()], dtype=object),
        }
    )


def revisions(view: View, earlier: list[Record]) -> list[list[Revision]]:
    """For each territory, the estimates that were once its latest, as first published and as they now stand."""
    rows = {table.inert(place.id): row for row, place in enumerate(view.places)}
    columns = {str(date): column for column, date in enumerate(view.heading.dates)}
    found: list[dict[str, Revision]] = [{} for _ in view.places]
    for record in earlier:
        latest = record.latest.query("category != 'not estimated'")
        for code, date, then in zip(latest.index, latest["date"], two_decimals(latest["r"].to_numpy()), strict=True):
            if code in rows and date in columns:
                now = view.shown["r"][rows[code], columns[date]]
                published = dt.date.fromisoformat(record.built[:10])
                found[rows[code]].setdefault(date, Revision(dt.date.fromisoformat(date), published, then, now))
    return [[by_date[date] for date in sorted(by_date, reverse=True)[:SHOWN_REVISIONS]] for by_date in found]


def renamed(entries: list[dict[str, Any]], view: View) -> list[dict[str, Any]]:
    """The announcements, with the names of the view's language."""
    names = {place.id: place.name for place in view.places}
    return [
        entry | {"changes": [change._replace(name=names[change.territory]) for change in entry["changes"]]}
        for entry in entries
    ]


def announcements(view: View, earlier: list[Record], inputs: str) -> list[dict[str, Any]]:
    """An announcement for each record, today's included, in which some territory changed category, basis or level.

    With no earlier record, today is compared with today's estimates for a week before. Today's
    announcement has no time yet, so that the pages depend on their inputs alone. What changes on the same counts,
    with a new release or new settings, is no news of the epidemic and is not announced.
    """
    last = len(view.heading.dates) - 1
    states = [(record.built, record.data_date, record.inputs, _recorded(view, record)) for record in earlier]
    if not states:
        week_before = max(last - 7 // view.heading.step, 0)
        states.append(("", str(view.heading.dates[week_before]), "", _standing(view, week_before)))
    states.append(("", str(view.heading.last_date), inputs, _standing(view, last)))

    entries = []
    for (_, since, old_inputs, before), (updated, data_date, new_inputs, after) in pairwise(states):
        if since == data_date and old_inputs in ("", new_inputs):
            continue
        if changes := [change for change in _changes(view, before, after) if change.is_news]:
            key = hashlib.sha256(repr((since, data_date, [change[:3] for change in changes])).encode()).hexdigest()
            entries.append(
                {
                    "key": key,
                    "updated": updated,
                    "date": data_date,
                    "since": since,
                    "count": len(changes),
                    "changes": changes,
                }
            )
    return entries


def last_week(view: View, earlier: list[Record]) -> Week | None:
    """Compares the latest estimates with the last that were published on data one week older, but not two.

    With no such record, they are compared with today's estimates for a week before, if the series is that long.
    """
    heading, last = view.heading, len(view.heading.dates) - 1
    if (column := last - 7 // heading.step) < 0:
        return None
    since, published = heading.date(column), None
    before, dates = _standing(view, column), {}
    if old := [each for each in earlier if str(since - dt.timedelta(7)) < each.data_date <= str(since)]:
        since, published = dt.date.fromisoformat(old[-1].data_date), dt.date.fromisoformat(old[-1].built[:10])
        before, dates = _recorded(view, old[-1]), old[-1].latest["date"].to_dict()
    now = _standing(view, last)
    before = before.reindex(now.index).fillna({"category": Category.NOT_ESTIMATED.label}).fillna("")
    newer = [each.reports and str(each.date) > dates.get(table.inert(each.id), str(since)) for each in view.places]
    changes = _changes(view, before, now)
    silent = frozenset(each.territory for each, new in zip(changes, newer, strict=True) if not (new or each.is_news))
    return Week(since, published, {each.territory: each for each in changes}, silent)


def _changes(view: View, before: pd.DataFrame, after: pd.DataFrame) -> list[Change]:
    """A `Change`, be it news or not, for each of today's territories that both tables hold."""
    places = {table.inert(place.id): place for place in view.places}
    was = {code: (trend, level, basis) for code, trend, level, basis in before.itertuples()}
    return [
        Change(place.given_name, was[code][0], trend, was[code][1], level, place.id, was[code][2], basis)
        for code, trend, level, basis in after.itertuples()
        if (place := places.get(code)) and code in was
    ]


def _standing(view: View, column: int) -> pd.DataFrame:
    labels = table.labelled({name: view.mapped(view.columns[name], column) for name in ANNOUNCED})
    return _announced(pd.DataFrame(labels, [table.inert(place.id) for place in view.places]), _unfinished(view))


def verdicts_in(record: Record) -> pd.DataFrame:
    """By territory, the date, trend and basis that headed its page. Older records have no basis."""
    latest = record.latest
    unfinished = latest.index[latest["unfinished"].astype(int) > 0] if "unfinished" in latest else []
    said = _announced(latest, unfinished).assign(date=latest["date"])
    if "growth" in latest:  # a verdict that gives none says nothing of the trend
        said.loc[latest["growth"] == "", "category"] = Category.NOT_ESTIMATED.label
    return said


def _recorded(view: View, record: Record) -> pd.DataFrame:
    """If the record has no flags of right truncation, today's are used."""
    latest = record.latest
    codes = latest.index[latest["unfinished"].astype(int) > 0] if "unfinished" in latest else _unfinished(view)
    return _announced(latest, codes)


def _unfinished(view: View) -> list[str]:
    return [table.inert(place.id) for place in view.places if place.unfinished]


def _announced(found: pd.DataFrame, unfinished: Iterable[str]) -> pd.DataFrame:
    """Returns the trend, level and basis. Older records lack the last two."""
    found = found.reindex(columns=list(ANNOUNCED), fill_value="")
    labels = found["category"]
    trend = labels.mask(labels.index.isin(unfinished) & labels.isin(LABELS[: Category.LIKELY_GROWING]), IN_DOUBT)
    return found.assign(category=trend, basis=found["basis"].where(trend.isin(LABELS[list(CALLS)]), ""))
