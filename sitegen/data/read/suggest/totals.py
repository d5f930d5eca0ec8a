"""The territories that add up others, such as a nation and its regions among their provinces."""

from dataclasses import replace

from sitegen.data.read.formats.cells import each_distinct
from sitegen.data.read.layout.grids import Placed
from sitegen.model.series import Series
from sitegen.model.subtotals import totals_in


def with_totals(series: Series, placed: Placed) -> Series:
    """Any spare column may give each territory's level, which shows totals that too few dates would not."""
    table, spare = placed.seen.table, placed.seen.reading.spare
    if not series.kind.is_count or len(series.ids) < 3:
        return series
    levels = [each_distinct(table.cells[placed.latest, at])[0] for at in spare]
    return replace(series, totals=tuple(totals_in(series.counts, levels).tolist()))
