"""Which column holds vintages, and whether they are full releases or list only the counts that changed."""

import numpy as np

from sitegen.basics.notices import Notice, Private, notify
from sitegen.basics.wording import some
from sitegen.config import Counts
from sitegen.data.read.formats.cells import Cells
from sitegen.data.read.formats.table import Table
from sitegen.data.read.layout.columns import cell_numbers
from sitegen.data.read.layout.observations import Observations
from sitegen.data.read.reading import Reading
from sitegen.data.read.revisions.vintages import count_numbers
from sitegen.data.read.suggest.dating import dated, dates_in, holds_dates, unstated
from sitegen.errors import DataError

VINTAGE = ("vintage", "as of")
MOST_WITHDRAWN = 0.1  # warn if a vintage lacks over this fraction of the previous one's counts


def vintage_column(table: Table, source: Counts) -> int | None:
    """The column that is stated to hold vintages, or that may."""
    if source.vintage and source.rows == "cases":
        advice = "{file}: with {key.rows:cases}, name the day of each report under {key.report_date}"
        raise DataError.of(advice, file=table.name)
    if source.vintage:
        return table.position(source.vintage)
    if source.report_date or source.duplicates == "sum" or source.rows == "cases":
        return None
    found = [column for column in unstated(table, source) if column.key in VINTAGE]
    return found[0].at if len(found) == 1 and holds_dates(found[0], source) else None


def has_several_vintages(table: Table, reading: Reading, ids: Cells | None) -> bool:
    """Whether some territory and date has rows of more than one vintage."""
    assert reading.vintage is not None
    keep = dated(table, reading.vintage)
    columns = [table.cells[keep, at] for at in (*reading.territory, *reading.date_columns)]
    cells = cell_numbers(np.zeros(keep.sum()), *columns, *([] if ids is None else [ids[keep]]))
    return bool(cell_numbers(cells, dates_in(table.where(keep), reading.vintage, reading.source)).max() > cells.max())


def holds_changes(earlier: Observations, newest: Observations) -> bool:
    """A full release repeats the unchanged counts too."""
    before = earlier.where(earlier.issue_days == earlier.issue_days.max())
    territory, day, value = (
        np.concatenate([getattr(part, name) for part in (before, newest)]) for name in ("territory", "day", "value")
    )
    is_new, count, place = (
        np.arange(len(day)) >= len(before.day),
        count_numbers([before, newest]),
        cell_numbers(territory),
    )
    dropped = ~np.isin(count, count[is_new]) & np.isin(place, place[is_new])
    same = cell_numbers(count, np.nan_to_num(value, nan=np.inf))
    if not np.isin(same[is_new], same[~is_new]).any():
        return _lacks(newest, earlier) or bool(dropped.any())
    if (withdrawn := int((dropped & (day >= day[is_new].min())).sum())) > MOST_WITHDRAWN * len(before.day):
        notice = Notice(
            "counts-withdrawn",
            "the vintage of {vintage} has no row for {withdrawn:,} counts of the one before, and they were not "
            "carried over; a file of changes must repeat no unchanged count",
            vintage=str(newest.issue_days[0]),
            withdrawn=withdrawn,
        )
        notify(notice.about(newest.table.name))
    return False


def _lacks(newest: Observations, earlier: Observations) -> bool:
    """Tells whether the newest vintage lacks a date that one of its territories had. Warns of territories gone."""
    territory = np.concatenate([newest.territory, earlier.territory])
    place, size = cell_numbers(territory), len(newest.day)
    cell = cell_numbers(place, np.concatenate([newest.day, earlier.day]))
    if (gone := place > place[:size].max()).any():
        notice = Notice(
            "territories-withdrawn",
            "left out {ids}, with no row in the vintage of {vintage}",
            ids=Private(some(sorted(set(territory[gone])))),
            vintage=str(newest.issue_days[0]),
        )
        notify(notice.about(newest.table.name))
    return bool(cell[~gone].max() > cell[:size].max())
