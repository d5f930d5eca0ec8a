"""The reports of every territory, and the unbroken stretches that they form."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sitegen.arrays import Flags, Floats, Indices
from sitegen.model.renewal.priors import LONGEST_REPORT
from sitegen.model.renewal.reports import Reports


@dataclass(frozen=True)
class Reported:
    """The reports on the days of the series itself. The first four fields have an entry for each report."""

    row: Indices
    first: Indices
    last: Indices
    total: Floats
    stretches: Indices  # each is (row, first day, day after the last), starts with a case, and has no long gap
    covered: Flags  # by territory and day

    @staticmethod
    def of(counts: Floats, step: int, imports: Flags, grouped: Callable[[Floats, int], Reports]) -> "Reported":
        """`grouped` gives the reports of one row from its first case on, by column."""
        parts, stretches, columns = [np.empty((4, 0))], [], counts.shape[1]
        covered = np.zeros(counts.shape, dtype=bool)
        for row, values in enumerate(counts):
            start = int(np.argmax(np.append((values > 0) | imports[row], True)))
            covered[row, :start] = values[:start] == 0
            if start == columns or not len((found := grouped(values[start:], row)).total):
                continue
            covered[row, start:] = found.covers(columns - start)
            first, last = (start + found.first) * step, (start + found.last + 1) * step - 1
            parts.append(np.array([np.full(len(first), row), first, last, found.total]))
            for run in np.split(np.arange(len(first)), np.flatnonzero(first[1:] - last[:-1] > LONGEST_REPORT) + 1):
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
