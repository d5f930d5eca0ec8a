"""Takes every stretch of an atlas through the Kalman filter and smoother, a batch at a time, and keeps the results."""

from collections.abc import Iterator

import numpy as np

from sitegen.basics.arrays import Floats, Indices
from sitegen.model.renewal import kalman
from sitegen.model.renewal.batches import Batch, Stretch, in_batches
from sitegen.model.renewal.kalman import LASTING, OWN, SOURCES, VALUE, Filtered, Scores, System
from sitegen.model.renewal.lanes import LANES

KEPT_FILTERS = 10_000_000  # the most numbers in cached Kalman gains; a larger atlas recomputes them, to bound memory


class Smoother:
    """Its results have a row per territory and a column per tick. `shared` is the rest of log R."""

    def __init__(self, system: System, stretches: Indices) -> None:
        self.system, self.stretches = system, list(map(Stretch._make, stretches.tolist()))
        self.scores, self.foreseen = Scores.zeros(system), Scores.zeros(system)
        self.unsettled = np.zeros(system.terms.shape[1:], dtype=bool)
        self._batches = in_batches(self.stretches)
        self._filters: dict[tuple[Stretch, ...], Filtered] = {}
        gains = LANES * sum(batch.length for batch in self._batches) * len(system.observed) * system.weights.shape[1]
        self._keeps_filters = gains <= KEPT_FILTERS

    def attend_to(self, stretches: list[Stretch]) -> None:
        """From now on, `filters` has only these."""
        self._batches = in_batches(stretches)

    def give_up(self, stretch: Stretch) -> None:
        """Marks the stretch as `unsettled`, and forgets its scores so that it cannot spoil shared terms."""
        self.unsettled[stretch.row, stretch.span] = True
        for values in (*self.scores, *self.foreseen):
            values[..., stretch.row, stretch.span] = 0

    def forget_foreseen(self) -> None:
        """Frees `foreseen`, which only learning needs. It is a tenth of a large atlas's memory."""
        self.foreseen = Scores(*(each[..., :0].copy() for each in self.foreseen))

    def is_unsettled(self, stretch: Stretch) -> bool:
        return bool(self.unsettled[stretch.row, stretch.start])

    def forget_filters(self) -> None:
        """This must follow any change to the system but one of its reported values."""
        self._filters.clear()

    def filter(self, batch: Batch) -> Filtered:
        filtered = self._filters.get(batch.stretches) or kalman.run_filter(self.system, batch)
        if self._keeps_filters:
            self._filters[batch.stretches] = filtered
        return filtered

    def filters(self) -> Iterator[Filtered]:
        """Yields each batch's filter, without the unsettled stretches. It gives up any stretch that overflows."""
        for batch in self._batches:
            while kept := [each for each in batch.stretches if not self.is_unsettled(each)]:
                filtered = self.filter(batch if len(kept) == len(batch.stretches) else Batch(kept))
                if all(filtered.finite):
                    yield filtered
                    break
                for each, finite in zip(kept, filtered.finite, strict=True):
                    if not finite:
                        self.give_up(each)

    def smooth(self, filtered: Filtered, shared: Floats) -> Floats:
        """Leaves its results in `scores`, and returns each stretch's linearised objective."""
        scores, misfits = kalman.smooth(filtered, filtered.batch.pack(shared), self.values(filtered.batch), means=True)
        for packed, out in zip(scores, self.scores, strict=True):
            filtered.batch.unpack(packed, out)
        return misfits[: len(filtered.finite)]

    def values(self, batch: Batch) -> Floats:
        return batch.pack(self.system.observed[:, VALUE])

    def foresee(self, filtered: Filtered) -> None:
        """Writes to `foreseen` the variances of the scores, and that of the own part of log R."""
        batch, variances = filtered.batch, kalman.score_variances(filtered)
        for rows in (slice(SOURCES), OWN):
            batch.unpack(variances.latent[rows], self.foreseen.latent[rows])
        for packed, out in zip(variances.observed, self.foreseen.observed, strict=True):
            batch.unpack(packed[:LASTING], out[:LASTING])
