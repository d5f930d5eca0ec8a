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
