"""The days on which R may step, from the `events` that the user named."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sitegen.basics.arrays import Indices
from sitegen.basics.codes import Spellings
from sitegen.basics.wording import suggestion
from sitegen.config.events import Event
from sitegen.data.breaks import UnknownTerritoryError
from sitegen.model.series import Series
from sitegen.model.subtotals import compositions


class Placed(NamedTuple):
    label: str
    date: dt.date
    day: int  # counted from the series' first
    rows: Indices


def placed(series: Series, ids: Sequence[str], events: dict[str, Event]) -> Iterator[Placed]:
    """Yields the events that lie inside the series, by date.

    An event of a total is one of all its parts, and a total has those that reach most of its cases.
    """
    assert series.first_day
    spellings, totals = Spellings(ids), compositions(series) if events else []
    for label, event in sorted(events.items(), key=lambda each: each[1].date):
        day = (event.date - series.first_day).days
        if not 0 < day < series.counts.shape[1] * series.step:  # a replay may end before it, or before its territories
            continue
        reached = np.full(len(ids), event.territories is None)
        for code in event.territories or ():
            if not (found := spellings.find(code)):
                template = "{key.events} names {territory!r}, which is not the id of a territory{hint}"
                raise UnknownTerritoryError.of(template, territory=code, hint=suggestion(code, ids))
            reached[ids.index(found)] = True
        for total in totals:
            reached[total.parts] |= reached[total.row]
        cases = np.nansum(series.imputed[:, : day // series.step + 1].clip(0), axis=1)
        for total in totals:
            share = total.weights * cases[total.parts]
            reached[total.row] |= share @ reached[total.parts] > share.sum() / 2
        yield Placed(label, event.date, day, np.flatnonzero(reached))


def with_events(series: Series, ids: Sequence[str], events: dict[str, Event]) -> Series:
    """A count cannot tell two events in its week apart, so R steps at the first of them."""
    marked = np.zeros(series.counts.shape)
    for event in reversed(list(placed(series, ids, events))):
        column, within = divmod(event.day, series.step)
        marked[event.rows, column] = within + 1
    return replace(series, events=marked) if marked.any() else series
