"""The columns at which the counting changes, from the dates that the user gave as `breaks`."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sitegen.basics.codes import Spellings
from sitegen.basics.wording import suggestion
from sitegen.config import Counts
from sitegen.config.breaks import EVERYWHERE, DatesByTerritory
from sitegen.errors import ConfigError
from sitegen.model.periods import disjoint_periods
from sitegen.model.series import Break, Series


class UnknownTerritoryError(ConfigError):
    """A break is stated for a territory that the counts lack."""


def with_breaks(series: Series, ids: Sequence[str], given: DatesByTerritory, source: Counts | None = None) -> Series:
    """Marks the stated breaks. A total also gets those that all its parts have. `source` says how rows were dated."""
    if not given:
        return series
    assert series.first_day
    marked, spellings = np.zeros(series.counts.shape, dtype=bool), Spellings(ids)
    columns = series.counts.shape[1]
    for code, dates in given.items():
        days = [day for date in dates if (day := (date - series.first_day).days) < columns * series.step]
        if code == EVERYWHERE:
            rows = list(range(len(ids)))
        elif found := spellings.find(code):
            rows = [ids.index(found)]
        elif days:
            template = "{key.breaks} names {territory!r}, which is not the id of a territory{hint}"
            raise UnknownTerritoryError.of(template, territory=code, hint=suggestion(code, ids))
        else:  # a replay may end before the territory's first count
            continue
        for row in rows:
            changed = (column for day in days if day >= 0 for column in _changed(series, row, day, source))
            marked[row, [column for column in changed if 0 < column < columns]] = True
    if len(parts := np.setdiff1d(series.others, series.totals)):
        marked |= marked[parts].all(axis=0)
    return replace(series, breaks=np.where(marked, float(Break.STATED), 0)) if marked.any() else series


def date_of_break(series: Series, column: int) -> dt.date:
    """The date that marks this column if it is stated as a break."""
    assert series.first_day
    # A week is named by its last day, as in the tables, and a longer period by its first.
    within = series.step - 1 if series.spans is None or series.rolling else 0
    return series.first_day + dt.timedelta(column * series.step + within)


def _changed(series: Series, row: int, day: int, source: Counts | None) -> Sequence[int]:
    """The columns that are counted differently from the one before, if the counting changes on that day."""
    step = series.step
    first = last = day // step
    if series.kind.is_sample and series.spans is None:  # a sample has one day, and is never a mixture
        return [first]
    if series.rolling:  # each window holds one more of the new days than the one before
        return range(first, first + series.period_days // step + (0 < day % step < step - 1))
    if series.spans is not None:
        periods = disjoint_periods(series.spans[row], series.spans[row])
        for at in np.flatnonzero((periods.first <= first) & (first <= periods.last)):
            first, last = int(periods.first[at]), int(periods.last[at])
    start, end = first * step, (last + 1) * step - 1
    as_written = end - (source.days_to_the_end(end + 1 - start) if source else 0)
    return [first] if day in (start, end, as_written) else [first, last + 1]
