"""The warning about breaks that nobody stated."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from sitegen.basics.arrays import Flags
from sitegen.basics.wording import some
from sitegen.model.series import Series

SHOWN_DATES = 5


def break_warnings(suspected: Flags, series: Series, ids: Sequence[str]) -> list[str]:
    """One warning, with the newest dates first. Each date, given as a break, marks the same column."""
    if not suspected.any():
        return []
    assert series.first_day
    # A week is named by its last day, as in the tables, and a longer period by its first.
    first = series.first_day + dt.timedelta(series.step - 1 if series.spans is None or series.rolling else 0)
    found = [
        f"on {first + dt.timedelta(column * series.step)} in "
        + some([repr(ids[row]) for row in np.flatnonzero(suspected[:, column]).tolist()])
        for column in np.flatnonzero(suspected.any(axis=0))[::-1].tolist()
    ]
    more = f"; and on {len(found) - SHOWN_DATES} more" if len(found) > SHOWN_DATES else ""
    return [
        f"the counts took a sudden, lasting step that no signal shows, {'; '.join(found[:SHOWN_DATES])}{more}. It is "
        "taken for a change in counting, and not in transmission; to confirm it, set `breaks` (--breaks TERRITORY=DATE)"
    ]
