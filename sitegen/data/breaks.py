"""The columns at which the counting changes, from the dates that the user gave as `breaks`."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sitegen.basics.codes import Spellings
from sitegen.basics.wording import suggestion
from sitegen.config import Atlas, SignalSource
from sitegen.config.breaks import EVERYWHERE
from sitegen.errors import ConfigError
from sitegen.model.periods import first_columns_after
from sitegen.model.series import Break, Series


class UnknownTerritoryError(ConfigError):
    """A break or an event is stated for a territory that the counts lack."""


def with_breaks(series: Series, ids: Sequence[str], section: Atlas | SignalSource) -> Series:
    """Marks the breaks that an atlas or a signal states. A total also gets those that all its parts have."""
    if not section.breaks:
        return series
    source = section.counts if isinstance(section, Atlas) else section  # it says how the rows were dated
    assert series.first_day
    marked, spellings = np.zeros(series.counts.shape, dtype=bool), Spellings(ids)
    columns, to_the_end = series.counts.shape[1], source.days_to_the_end if source else lambda _: 0
    for code, dates in section.breaks.items():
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
            changed = (
                column for day in days if day >= 0 for column in first_columns_after(series, row, day, to_the_end)
            )
            marked[row, [column for column in changed if 0 < column < columns]] = True
    if len(parts := np.setdiff1d(series.others, series.totals)):
        marked |= marked[parts].all(axis=0)
    return replace(series, breaks=np.where(marked, float(Break.STATED), 0)) if marked.any() else series


def date_of_break(series: Series, column: int) -> dt.date:
    """The date that marks this column if it is stated as a break."""
    assert series.first_day
    # A week is named by its last day, as in the tables, and a longer period by its first.
    within = 0 if series.is_spread else series.step - 1
    return series.first_day + dt.timedelta(column * series.step + within)
