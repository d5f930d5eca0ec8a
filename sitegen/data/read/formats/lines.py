"""Line numbers that say which file or sheet they belong to."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

import numpy as np

from sitegen.basics.arrays import Indices

Parts = tuple[tuple[int, str], ...]  # for each part: the lines before it, and what to call it


class Line(int):
    """Sorts as a number that runs on through the parts, and prints as `12 of b.csv`."""

    label: str

    def __str__(self) -> str:
        return self.label

    def __format__(self, spec: str) -> str:
        return self.label


class Lines(np.ndarray[Any, np.dtype[np.int64]]):
    """An array of ascending line numbers whose elements come out as `Line`, so that messages name the right part."""

    parts: Parts = ()

    def __array_finalize__(self, origin: Any) -> None:
        self.parts = getattr(origin, "parts", ())

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False, /) -> Any:
        return array[()] if return_scalar else np.asarray(array)

    def __getitem__(self, key: Any) -> Any:
        found = super().__getitem__(key)
        return self._line(int(found)) if isinstance(found, np.integer) else found

    def tolist(self) -> Any:
        return [self._line(number) for number in np.asarray(self).tolist()]

    def min(self, *args: Any, **options: Any) -> Any:
        return self._line(int(np.asarray(self).min(*args, **options)))

    def _line(self, number: int) -> Line:
        before, name = self.parts[max(bisect_left(self.parts, (number,)) - 1, 0)]
        line = Line(number)
        line.label = f"{number - before} of {name}"
        return line


def run_on(lines: Sequence[Indices], names: Sequence[str]) -> Indices:
    """Joins the line numbers of several files or sheets into one ascending sequence."""
    parts: list[tuple[int, str]] = []
    numbers, before = [], 0
    for these, name in zip(lines, names, strict=True):
        inner = these.parts if isinstance(these, Lines) else ()
        parts += [(before + start, f"{part} in {name}") for start, part in inner] or [(before, name)]
        numbers.append(np.asarray(these) + before)
        before = int(numbers[-1][-1])
    joined = np.concatenate(numbers).view(Lines)
    joined.parts = tuple(parts)
    return joined
