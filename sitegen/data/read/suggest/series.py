"""What the series itself suggests once it has been read: doubts about its keys, and which rows are totals."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Floats
from sitegen.basics.notices import Notice
from sitegen.data.read.cumulation import new_from_cumulative
from sitegen.data.read.formats.cells import each_distinct
from sitegen.data.read.layout.beside import unusable_beside
from sitegen.data.read.layout.grids import Placed
from sitegen.data.read.suggest.periods import rolling_doubts
from sitegen.model.series import Series
from sitegen.model.subtotals import totals_in

FEWEST_ONES = 5  # counts of 1, and dates with no row; among so many ones, chance would have given a zero
STEADY = 1.5  # Growth is steady if its rate stays within this factor of the overall rate; linear growth does not.
GROWN = 4  # the least overall growth factor; without it, any slow rise would pass for exponential
FEWEST_MOVES = 7  # rises or falls, before either is remarked on
HARDLY, OFTEN = 0.04, 0.4  # falls for each rise: corrections of a total cause few, and the noise of new counts many


def with_totals(series: Series, placed: Placed) -> Series:
    """Marks the territories that add up others, such as a nation and its regions among their provinces.

    Any spare column may give each territory's level, which shows totals that too few dates would not.
    """
    table, reading = placed.seen.table, placed.seen.reading
    if not series.kind.is_count or len(series.ids) < 3 or reading.groups or reading.of_line_list:
        return series
    levels = [each_distinct(table.cells[placed.latest, at])[0] for at in reading.spare]
    return replace(series, totals=tuple(totals_in(series.counts, levels).tolist()))


def series_doubts(series: Series, placed: Placed, in_steps: bool) -> Iterator[Notice]:
    """`in_steps` says that each value covers the day or the week of its column, and no other period."""
    reading, source, kind, values = placed.seen.reading, placed.seen.source, series.kind, series.counts
    if (values > kind.whole).any():
        above = "some values are above {whole}, which a {kind} cannot be; R is the same, but {key.kind} may be {other}"
        yield Notice("beyond-the-whole", above, whole=kind.whole, kind=kind, other=kind.beyond_the_whole)
    if kind.adds_up and not source.rolling:
        yield from _running_total_doubts(values, series.carried)
    if in_steps and reading.values and not (kind.is_sample or series.carried):
        if series.step == 1:
            yield from rolling_doubts(values, reading.header[reading.values[0]])
        if kind.is_count and "absent" not in source.model_fields_set:
            yield from _zeros_left_out(series, placed)
    yield from unusable_beside(series)


def _zeros_left_out(series: Series, placed: Placed) -> Iterator[Notice]:
    if (series.counts == 0).any() or (series.counts == 1).sum() < FEWEST_ONES:
        return
    if (absent := series.counts.size - len(np.unique(placed.cell))) >= FEWEST_ONES:
        yield Notice(
            "no-row-for-zero",
            "no count is 0, and {many:,} dates have no row and count as not reported; if they had no cases, set "
            '{key.absent:zero}, and if not, "not-reported"',
            many=absent,
        )


def _running_total_doubts(new: Floats, from_totals: bool) -> Iterator[Notice]:
    """`new` are the new counts as they were read, `from_totals` or as the file has them."""
    changes = new if from_totals else new_from_cumulative(new)
    rises, falls = int((changes > 0).sum()), int((changes < 0).sum())
    if not from_totals and rises >= FEWEST_MOVES and falls <= HARDLY * rises and not _grows_steadily(new):
        yield Notice(
            "like-running-totals",
            "the counts hardly ever fall, as if they were running totals; if so, set {key.cumulative:true}",
        )
    if from_totals and falls >= FEWEST_MOVES and falls >= OFTEN * rises:
        yield Notice(
            "like-new-counts", "the totals often fall, as if they were new counts; if so, remove {key.cumulative}"
        )


def _grows_steadily(grid: Floats) -> bool:
    """Tells whether growth is exponential. New counts then never fall either, and totals would give the same R."""
    if (grid <= 0).any():
        return False
    logs = pd.DataFrame(np.log(grid).T).interpolate(limit_area="inside").dropna().to_numpy().T
    if logs.shape[1] < 2:
        return False
    span = min(max(logs.shape[1] // 4, 1), 7)
    whole = logs[:, -1:] - logs[:, :1]
    if whole.min() < np.log(GROWN):
        return False
    pace = (logs[:, span:] - logs[:, :-span]) / span / (whole / (logs.shape[1] - 1))
    return bool(pace.min() > 1 / STEADY and pace.max() < STEADY)
