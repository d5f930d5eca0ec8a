"""The key `leave_out`: values that the user knows to be wrong."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from sitegen.basics.codes import Spellings, named_among
from sitegen.basics.notices import Notice, notify
from sitegen.basics.wording import suggestion
from sitegen.config.counts import LeftOut
from sitegen.data.read.dates.days import ONE_DAY, Days
from sitegen.data.read.layout.beside import blanked
from sitegen.data.read.reading import Exclusion
from sitegen.model.periods import as_reported
from sitegen.model.series import Series


def with_exclusions(
    series: Series, dates: Days, rules: Sequence[LeftOut], names: Mapping[str, str], name: str
) -> tuple[Series, list[Exclusion]]:
    """Blanks the values that the rules name, and returns the series with a record of what was left out.

    A rule that matches nothing is only a warning, since a publisher may drop a date or a territory at any time.
    """
    given, applied = np.isfinite(series.counts) | series.is_withheld, []
    excluded = np.zeros_like(given)
    for rule in rules:
        rows = [row for place in rule.territory for row in _rows_of(place, series.ids, names, name)]
        first, last = np.datetime64(rule.date), np.datetime64(rule.to or rule.date)
        chosen = np.zeros_like(given)
        chosen[rows if rule.territory else slice(None)] = (dates >= first) & (dates - series.step * ONE_DAY < last)
        chosen = given & (as_reported(series, 1.0 * chosen) > 0 if series.is_spread else chosen)
        if chosen.any():
            days, places = dates[chosen.any(axis=0)], [series.ids[row] for row in rows if chosen[row].any()]
            applied.append(
                Exclusion(territories=places, first_date=str(days[0]), last_date=str(days[-1]), reason=rule.reason)
            )
            excluded |= chosen
        elif rows or not rule.territory:
            unmatched = "{file}: {key.leave_out} finds no value to leave out on {date}"
            notify(Notice("nothing-to-leave-out", unmatched, file=name, date=rule.date))
    return replace(blanked(series, excluded), excluded=1.0 * excluded) if applied else series, applied


def _rows_of(place: str, ids: Sequence[str], names: Mapping[str, str], name: str) -> list[int]:
    if code := Spellings(ids).find(place):
        return [ids.index(code)]
    by_id, by_name = (named_among(labels, [place]) for labels in (ids, [names.get(code, "") for code in ids]))
    if len(rows := np.flatnonzero(np.logical_or(by_id, by_name)).tolist()) == 1:
        return list(rows)
    unknown = "{file}: {key.leave_out} left nothing out, as no one territory is {place!r}{hint}"
    notify(Notice("no-territory-to-leave-out", unknown, file=name, place=place, hint=suggestion(place, ids)))
    return []
