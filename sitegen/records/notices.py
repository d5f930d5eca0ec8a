"""Notices as records: the fields by which a program tells one from another, and which the public may see."""

from collections.abc import Sequence
from dataclasses import dataclass

from sitegen.basics.wording import some


@dataclass(frozen=True)
class Listed:
    """A field that words only its first items, and keeps them all. `{field!r}` quotes each."""

    items: Sequence[object]
    most: int = 12

    def __str__(self) -> str:
        return some(self.items, self.most)

    def __repr__(self) -> str:
        return some([repr(item) for item in self.items], self.most)
