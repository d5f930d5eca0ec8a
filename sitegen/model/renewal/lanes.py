"""Arithmetic on eight numbers at once, with which the compiled filter runs eight stretches side by side.

An array's last axis has a *lane* for each stretch. `in_lanes` hides that axis, so the filter is written as if for one
stretch. This file has the plain way, which takes one lane at a time and needs only Numba's public interface. In
`vectors.py` an entry is all the lanes, as one vector of the processor. Both do the same operations in the same order,
and none mixes lanes, so a stretch's results depend neither on the way nor on its companions.
"""

import ctypes
import math
from typing import Any

import numpy as np
from numba import extending, types

from sitegen.basics.arrays import Floats

LANES = 8
Lane = int | None  # one lane, or None for all of them at once
Lanes = Any  # a number for each lane, or an array of such entries. A plain number stands for itself in every lane.


def allocate(*shape: int, zeros: bool = False) -> Floats:
    """A new array with lanes as a further axis. Its entries are aligned in memory, where they are read fastest."""
    size = math.prod(shape) * LANES
    spare = (np.zeros if zeros else np.empty)(size + LANES)
    start = -ctypes.addressof(ctypes.c_char.from_buffer(spare.data)) // spare.itemsize % LANES
    return spare[start : start + size].reshape(*shape, LANES)


def in_lanes(array: Floats, lane: Lane) -> Lanes:
    """A view without the last axis. For all lanes at once, the array must be contiguous."""
    return array[..., lane]


def positive(number: Lanes) -> Lanes:
    return 0.0 if number < 0 else number


def prefetch(vector: Lanes, entry: int) -> None:
    """Tells the processor that the entry will soon be needed, so that it is on its way from memory by then."""


# For one lane, the three functions are compiled as they are written. Their arguments here are Numba's types.


@extending.overload(in_lanes)
def _in_one_lane(array: Floats, lane: Lane) -> Any:
    return in_lanes if isinstance(lane, types.Integer) else None


@extending.overload(positive)
def _positive_in_one_lane(number: Lanes) -> Any:
    return positive if number == types.float64 else None


@extending.overload(prefetch)
def _prefetch_in_one_lane(vector: Lanes, entry: int) -> Any:
    return prefetch if vector.dtype == types.float64 else None
