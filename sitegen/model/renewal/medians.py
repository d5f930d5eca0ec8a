"""A running median that is safe for a series of any length."""

from typing import Literal

import numpy as np
from scipy.ndimage import median_filter

from sitegen.basics.arrays import Floats


def running_median(values: Floats, width: int, ends: Literal["reflect", "edge"]) -> Floats:
    """The width is odd, and `ends` is a mode of `np.pad`.

    The series is extended here because SciPy gets a series of half the width or less wrong: it leaves zeros in 1.15.3
    and 1.16.0, and reads outside the array in later releases.
    """
    half = width // 2
    return median_filter(np.pad(values, half, ends), width)[half : half + len(values)]
