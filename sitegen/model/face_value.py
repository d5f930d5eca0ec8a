"""Daily counts taken at face value, for the methods that have no model of reporting."""

from dataclasses import replace

import numpy as np

from sitegen.basics.arrays import Flags, Floats
from sitegen.model.imports import local_cases
from sitegen.model.series import Series


def daily_counts(series: Series) -> tuple[Floats, Flags]:
    """The counts, and the days that a report covers.

    Negative counts become 0 and a report is shared evenly among the days it covers. Other blanks are
    interpolated, because ΦZ needs a value there.
    """
    counts = np.maximum(series.imputed, 0)
    reported, excluded = np.isfinite(counts), series.is_excluded
    for row in np.flatnonzero(~reported.all(axis=1)):
        known = np.flatnonzero(reported[row])
        if not len(known):
            counts[row] = 0
            continue
        if series.carried:
            ends = np.flatnonzero(reported[row] | excluded[row])
            spans = np.diff(ends, prepend=ends[0] - 1)
            counts[row, ends[0] : ends[-1] + 1] = np.repeat(counts[row, ends] / spans, spans)
            reported[row] = np.isfinite(counts[row])
            known = np.flatnonzero(reported[row])
        counts[row] = np.interp(np.arange(counts.shape[1]), known, counts[row, known])
    return np.repeat(counts / series.step, series.step, axis=1), np.repeat(reported, series.step, axis=1)


def local_counts(series: Series) -> Floats:
    """The daily counts without the cases that were infected elsewhere."""
    return daily_counts(replace(series, counts=local_cases(series)))[0]
