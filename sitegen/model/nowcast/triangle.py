"""The reporting triangle: the last counts as they stood in earlier releases, from which the delay is learnt."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sitegen.basics.arrays import Floats, Indices
from sitegen.model.ranges import imputed_releases

Origin = Literal["vintages", "report dates", "downloads"]

DEPTH_DAYS = 84  # kept of each release; a change to an older count is a correction of the history, not a late report
MEMORY_DAYS = 182  # older releases describe reporting delays that have since changed


@dataclass(frozen=True)
class Releases:
    """A count's age is the number of columns from it to the last one of its release."""

    ends: Indices  # each release's last column: ascending, and before the last column of the counts
    triangle: Floats  # by release, territory and age; NaN where the release does not say
    origin: Origin
    # Set by `suppression.suppressed`, for replays, since `triangle` then depends on today's counts. It is laid out like
    # `triangle`, with a last axis of three: the count if that release showed it, or else the two ends of its range.
    shown: Floats | None = None

    @staticmethod
    def of(grids: Iterable[tuple[int, Floats]], columns: int, step: int, origin: Origin) -> "Releases | None":
        """Build the triangle from releases in order of publication, each as its last column and its grid of counts.

        A grid has a row per territory, and may hold only its last columns. `columns` is the length of the newest
        counts. Of several releases that end on one date the first is kept, as that is how a new date first looks.
        """
        depth, triangle = DEPTH_DAYS // step, dict[int, Floats]()
        for end, grid in grids:
            if max(columns - 1 - MEMORY_DAYS // step, 0) <= end < columns - 1 and end not in triangle:
                newest_first = grid[:, ::-1][:, : min(depth, end + 1)].astype(np.float32)
                triangle[end] = np.pad(
                    newest_first, ((0, 0), (0, depth - newest_first.shape[1])), constant_values=np.nan
                )
        ends = sorted(triangle)
        return Releases(np.array(ends), np.stack([triangle[end] for end in ends]), origin) if ends else None

    @property
    def columns(self) -> Indices:
        """By release and age, the column of the series. It is negative before the first."""
        return self.ends[:, None] - np.arange(self.triangle.shape[2])

    def by_age(self, grid: Floats) -> Floats:
        """Lays out a grid of territories and columns like the triangle, with NaN before its first column."""
        aged = grid[:, self.columns.clip(0)].astype(float)
        aged[:, self.columns < 0] = np.nan
        return aged.swapaxes(0, 1)

    def before(self, at: int, counts: Floats) -> "Releases | None":
        """The releases before the one at position `at`, as they were known when that one gave these counts."""
        if not at:
            return None
        earlier = Releases(self.ends[:at], self.triangle[:at], self.origin)
        if self.shown is None:
            return earlier
        shown = self.shown[:at]
        triangle = imputed_releases(shown[..., 0], shown[..., 1:], earlier.by_age(counts))
        return Releases(earlier.ends, triangle, self.origin, shown)

    def times(self, factor: Floats) -> "Releases":
        """`factor` is by territory and column."""
        return self.holding((self.triangle * self.by_age(factor)).astype(np.float32))

    def rows(self, rows: Indices) -> "Releases":
        return Releases(
            self.ends, self.triangle[:, rows], self.origin, None if self.shown is None else self.shown[:, rows]
        )

    def holding(self, triangle: Floats) -> "Releases":
        """The same releases, with other values."""
        return Releases(self.ends, triangle, self.origin)
