"""What the series itself suggests about its keys, once it has been read."""

from collections.abc import Iterator

import numpy as np

from sitegen.basics.notices import Notice
from sitegen.data.read.layout.grids import Placed
from sitegen.data.read.suggest.rolling import rolling_doubts
from sitegen.data.read.suggest.running_totals import running_total_doubts
from sitegen.model.series import Series

FEWEST_ONES = 5  # counts of 1, and dates with no row; among so many ones, chance would have given a zero


def series_doubts(series: Series, placed: Placed, in_steps: bool) -> Iterator[Notice]:
    """`in_steps` says that each value covers the day or the week of its column, and no other period."""
    reading, source, kind, values = placed.seen.reading, placed.seen.source, series.kind, series.counts
    if (values > kind.whole).any():
        above = "some values are above {whole}, which a {kind} cannot be; R is the same, but {key.kind} may be {other}"
        yield Notice("beyond-the-whole", above, whole=kind.whole, kind=kind, other=kind.beyond_the_whole)
    if kind.adds_up and not source.rolling:
        yield from running_total_doubts(values, series.carried)
    if in_steps and reading.values and not (kind.is_sample or series.carried):
        if series.step == 1:
            yield from rolling_doubts(values, reading.header[reading.values[0]])
        if kind.is_count and "absent" not in source.model_fields_set:
            yield from _zeros_left_out(series, placed)
    if kind.is_count and (sizes := series.denominator) is not None:
        ever = np.isfinite(sizes).any(axis=1, keepdims=True)  # a territory that never has one keeps its plain counts
        if lacking := int(((values > 0) & ~(sizes > 0) & ever).sum()):
            blank = "{many:,} counts have a {key.denominator} that is blank or not above 0, and tell nothing of R"
            yield Notice("no-denominator", blank, many=lacking)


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
