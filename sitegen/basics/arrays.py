"""Names for the kinds of NumPy array that the code passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]


def without_zeros(values: Floats, shape: tuple[int, ...] | None = None) -> Floats:
    """The values; or if they are all 0, a read-only array of zeros that takes no memory, for a large atlas's sake."""
    return values if np.any(values) else np.broadcast_to(0.0, shape or values.shape)


def interpolated(values: Floats) -> Floats:
    """Fills each row's blanks that lie between two values, along a straight line."""
    week, known = np.arange(values.shape[1]), np.isfinite(values)
    before = np.maximum.accumulate(np.where(known, week, 0), axis=1)
    after = np.minimum.accumulate(np.where(known, week, len(week) - 1)[:, ::-1], axis=1)[:, ::-1]
    first, last = (np.take_along_axis(values, at, axis=1) for at in (before, after))
    return first + (last - first) / np.maximum(after - before, 1) * (week - before)
