"""Scores calls by the real growth that followed. A call is P(R > 1) of at least 0.75 or at most 0.25."""

from dataclasses import dataclass

import numpy as np

from sitegen.basics.arrays import Flags, Floats
from sitegen.model.summary import CLEAR, LIKELY

REAL_CHANGE = 0.1  # real growth or decline beyond this ought to be called


@dataclass(frozen=True)
class Measure:
    """A mean, with the number of cases behind it."""

    total: float
    cases: int

    @property
    def mean(self) -> float:
        return self.total / self.cases if self.cases else np.nan


def measures(p_growing: Floats, real: Floats) -> dict[str, Measure]:
    """The arrays have one shape. Silence, which is NaN, counts as 0.5; where `real` is NaN, nothing is scored."""
    known = np.isfinite(real)
    p, real = np.nan_to_num(p_growing[known], nan=0.5), real[known]
    up, down, grew = p >= LIKELY, p <= 1 - LIKELY, real > 0
    right = np.sign(p - 0.5) == np.sign(real)  # where nothing changed, no call is

    def among(cases: Flags, values: Flags | Floats) -> Measure:
        return Measure(float(values[cases].sum()), int(cases.sum()))

    return {
        "growth seen": among(real > REAL_CHANGE, up),
        "decline seen": among(real < -REAL_CHANGE, down),
        "calls right": among(up | down, right),
        "firm calls right": among(np.maximum(p, 1 - p) >= CLEAR, right),
        "true growth": among(grew, up),
        "false growth": among(real < 0, up),
        "true decline": among(real < 0, down),
        "false decline": among(grew, down),
        "Brier": among(np.isfinite(p), (p - grew) ** 2),
    }
