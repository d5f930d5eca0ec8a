"""The reports of every territory, and the unbroken stretches that they form."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.renewal.reports import Reports
from sitegen.model.thresholds import LONGEST_REPORT


@dataclass(frozen=True)
class Reported:
    """The reports on the ticks of the series itself. The first four fields have an entry for each report."""

    row: Indices
    first: Indices
    last: Indices
    total: Floats
    stretches: Indices  # each is (row, first tick, tick after the last), starts with a case, and has no long gap
    covered: Flags  # by territory and tick

    @staticmethod
    def of(
        counts: Floats,
        step: int,
        tick: int,
        imports: Flags,
        breaks: Flags,
        grouped: Callable[[Floats, int, int], Reports],
    ) -> "Reported":
        """A column is `step` ticks of `tick` days. `grouped` gives the reports in some of a row's values, by column,
        and is told the row and the first column. No report reaches across a break."""
        parts, stretches, columns = [np.empty((4, 0))], [], counts.shape[1]
        covered = np.zeros(counts.shape, dtype=bool)
        for row, values in enumerate(counts):
            start = int(np.argmax(np.append((values > 0) | imports[row], True)))
            covered[row, :start] = values[:start] == 0
            if start == columns:
                continue
            cuts = [start, *(start + 1 + np.flatnonzero(breaks[row, start + 1 :])).tolist(), columns]
            found = Reports.joined([(a - start, grouped(values[a:b], row, a)) for a, b in pairwise(cuts)])
            if not len(found.total):
                continue
            covered[row, start:] = found.covers(columns - start)
            first, last = (start + found.first) * step, (start + found.last + 1) * step - 1
            parts.append(np.array([np.full(len(first), row), first, last, found.total]))
            gaps = (first[1:] - last[:-1] - 1) * tick
            for run in np.split(np.arange(len(first)), np.flatnonzero(gaps >= LONGEST_REPORT) + 1):
                inside = slice(first[run[0]] // step, last[run[-1]] // step + 1)
                covered[row, inside] |= values[inside] < 0  # a correction is a report, though it says nothing of R
                stretches.append((row, first[run[0]], last[run[-1]] + 1))
        *places, total = np.hstack(parts)
        rows, firsts, lasts = (place.astype(np.intp) for place in places)
        return Reported(
            rows,
            firsts,
            lasts,
            total,
            np.array(stretches, dtype=np.intp).reshape(-1, 3),
            np.repeat(covered, step, axis=1),
        )
