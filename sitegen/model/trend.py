"""R in plain words: a category, and a doubling or halving time."""

from enum import IntEnum

import numpy as np

from sitegen.model.problem import Floats
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.series import Codes

LIKELY = 0.75  # the probability from which a direction is called likely


class Category(IntEnum):
    DECLINING = 0
    LIKELY_DECLINING = 1
    NO_CLEAR_CHANGE = 2
    LIKELY_GROWING = 3
    GROWING = 4
    NOT_ESTIMATED = 5

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


def categories(r: Floats, lower: Floats, upper: Floats, p_growing: Floats) -> Codes:
    """Without an interval nothing is certain: an R more than 0.1 from 1 is then only "likely"."""
    bare = np.isnan(p_growing)
    rules = {
        Category.NOT_ESTIMATED: np.isnan(r),
        Category.GROWING: lower > 1,
        Category.DECLINING: upper < 1,
        Category.LIKELY_GROWING: np.where(bare, r > 1.1, p_growing >= LIKELY),
        Category.LIKELY_DECLINING: np.where(bare, r < 0.9, p_growing <= 1 - LIKELY),
    }
    return np.select(list(rules.values()), list(rules), Category.NO_CLEAR_CHANGE).astype(np.int8)


def doubling_days(r: Floats, lower: Floats, upper: Floats, serial_interval: SerialInterval) -> Floats:
    """Negative for a halving time, and NaN unless the interval excludes 1."""
    rate = serial_interval.growth_rate(r)
    return np.divide(np.log(2), rate, out=np.full_like(r, np.nan), where=((lower > 1) | (upper < 1)) & (rate != 0))
