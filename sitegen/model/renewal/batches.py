"""Stretches that go through the filter together, one in each of its lanes."""

import math
from collections.abc import Collection, Iterable, Iterator
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from sitegen.basics.arrays import Floats, Indices
from sitegen.basics.compiled import compiled
from sitegen.model.renewal.lanes import LANES, allocate


class Stretch(NamedTuple):
    row: int
    start: int
    stop: int

    @property
    def span(self) -> slice:
        return slice(self.start, self.stop)


class Batch:
    """Its `ticks` run from its stretches' earliest start to their latest end. Spare lanes hold empty stretches."""

    def __init__(self, stretches: Iterable[Stretch]) -> None:
        self.stretches = tuple(stretches)
        self.rows, self.starts, self.stops = np.zeros((3, LANES), dtype=np.intp)
        used = len(self.stretches)
        self.rows[:used], self.starts[:used], self.stops[:used] = zip(*self.stretches, strict=True)
        self.ticks = slice(int(self.starts[:used].min()), int(self.stops.max()))
        self.length = self.ticks.stop - self.ticks.start

    def pack(self, values: Floats) -> Floats:
        """From territories by ticks, to a row per tick and a lane per stretch, which is 0 outside the stretch."""
        packed = allocate(*values.shape[:-2], self.length)
        _pack(_stacked(values), self.rows, self.starts, self.stops, self.ticks.start, _stacked(packed))
        return packed

    def unpack(self, packed: Floats, out: Floats) -> None:
        """Writes each stretch's own ticks to `out`, which must be contiguous."""
        assert out.flags.c_contiguous
        _unpack(_stacked(packed), self.rows, self.starts, self.stops, self.ticks.start, _stacked(out))

    def scaled(self, daily: Floats, factors: Floats) -> Floats:
        """One value for each tick, times one factor for each territory, by tick of the batch and lane."""
        return np.dot(daily[self.ticks, None], factors[self.rows].T, out=allocate(self.length))

    def split(self, packed: Floats) -> Iterator[Floats]:
        """Yields each stretch's own ticks."""
        for lane, (_, start, stop) in enumerate(self.stretches):
            yield packed[start - self.ticks.start : stop - self.ticks.start, ..., lane]


def in_batches(stretches: Collection[Stretch]) -> list[Batch]:
    """Stretches of about the same dates go together, so that lanes are seldom idle.

    They are halved again and again, by their starts or by their ends, whichever vary more.
    """
    if len(stretches) <= LANES:
        return [Batch(stretches)] if stretches else []
    _, starts, stops = zip(*stretches, strict=True)
    by = "start" if max(starts) - min(starts) >= max(stops) - min(stops) else "stop"
    ordered, half = sorted(stretches, key=attrgetter(by)), LANES * math.ceil(len(stretches) / 2 / LANES)
    return in_batches(ordered[:half]) + in_batches(ordered[half:])


def _stacked(values: Floats) -> Floats:
    """A view with the leading axes as one. A copy would cost the whole atlas for every batch."""
    return values.reshape(-1, *values.shape[-2:])


@compiled
def _pack(values: Floats, rows: Indices, starts: Indices, stops: Indices, first: int, packed: Floats) -> None:
    for layer in range(len(values)):
        for at in range(packed.shape[1]):
            for lane in range(LANES):
                inside = starts[lane] <= first + at < stops[lane]
                packed[layer, at, lane] = values[layer, rows[lane], first + at] if inside else 0.0


@compiled
def _unpack(packed: Floats, rows: Indices, starts: Indices, stops: Indices, first: int, out: Floats) -> None:
    for layer in range(len(out)):
        for lane in range(LANES):
            ticks, source = out[layer, rows[lane], starts[lane] : stops[lane]], packed[layer, starts[lane] - first :]
            for at in range(len(ticks)):
                ticks[at] = source[at, lane]
