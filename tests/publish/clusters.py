"""Counts of a rare disease, in which nothing has an R."""

import datetime as dt

import numpy as np

from tests.samples import frame


def with_cluster(*last, step=7, columns=60):
    """The district B ends on those counts, after `columns` quiet ones."""
    counts = np.zeros((3, columns + len(last)))
    counts[:, 3 : columns - 7 : 11] = 1
    counts[1, columns:] = last
    return frame(step, **dict(zip("ABC", counts, strict=True)))


def late_cluster():
    """A line list to 29 February 2024. B's seven cases of 17 February come in on that last day, and A's take 2 to 8."""
    cases = [("A", day, day + delay) for day in range(60) for delay in range(2, 9)]
    cases += [("B", 1, 4), ("C", 2, 5), *[("B", 47, 59)] * 7]
    first = dt.date(2024, 1, 1)
    rows = (f"{at},{first + dt.timedelta(a)},{first + dt.timedelta(b)}\n" for at, a, b in cases if b < 60)
    return "district,onset,reported\n" + "".join(rows)
