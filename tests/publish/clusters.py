"""Counts of a rare disease, in which nothing has an R."""

import numpy as np

from tests.samples import frame


def with_cluster(*last, step=7, columns=60):
    """The district B ends on those counts, after `columns` quiet ones."""
    counts = np.zeros((3, columns + len(last)))
    counts[:, 3 : columns - 7 : 11] = 1
    counts[1, columns:] = last
    return frame(step, **dict(zip("ABC", counts, strict=True)))
