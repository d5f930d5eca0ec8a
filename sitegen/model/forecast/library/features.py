"""Describes where an epidemic stands, in terms that do not depend on its unit, so that any two compare.

A week's features use no later week. Each is scaled to about 1 and bounded, as a network needs. Any change here calls
for `make library`.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from sitegen.basics.arrays import Floats, Indices
from sitegen.model.forecast.learning import earlier_sums, held_back, running_mean
from sitegen.model.forecast.past import Past
from sitegen.model.forecast.targets import LARGEST_STEP, WEEKS_AHEAD, YEAR, YEAR_WEIGHT

DAYS_IN_A_YEAR = 365.2425
THIS_WAVE = 18  # weeks; an earlier height belongs to another wave
PEAK_WEEKS = 156  # how long a peak is remembered
WITH_A_PAST = 36  # the weeks from which a series can have had an earlier wave
FEW_YEARS = 0.3  # the weight of "no change" beside that of the earlier years
_AHEAD = np.arange(1, WEEKS_AHEAD + 1)


class Curves:
    """Rows of log totals, which have no blanks. `known` is 1 for those that were observed."""

    def __init__(self, level: Floats, known: Floats) -> None:
        self.level, self.known = level, known
        self.centred = gaussian_filter1d(level, 1, axis=1, mode="nearest")  # read only for earlier years

    def change(self, weeks: int) -> Floats:
        return self.level - held_back(self.level, weeks)

    @cached_property
    def years(self) -> tuple[Floats, Floats]:
        return earlier_sums(self.centred, self.known, 0)

    def usual_change(self, weeks: int) -> Floats:
        """Over the next weeks, in earlier years."""
        total, mass = self.years
        return (earlier_sums(self.centred, self.known, weeks)[0] - total) / (mass + FEW_YEARS)

    @cached_property
    def foretold(self) -> Floats:
        """The change of the last four weeks, as earlier years had it."""
        return held_back(self.usual_change(4), 4)

    @cached_property
    def regularity(self) -> Floats:
        """The correlation of the last year's changes with those of the years before."""
        return _correlation(self.change(4), self.foretold, self.known, YEAR, 0.01, 0.01)

    def features(self) -> Iterator[Floats]:
        level, known, (total, mass) = self.level, self.known, self.years
        step, old = self.change(1).clip(-LARGEST_STEP, LARGEST_STEP), np.cumsum(known, axis=1) > WITH_A_PAST
        yield from (3 * held_back(step, weeks) for weeks in range(4))
        yield from (held_back(self.change(4), 4), 0.7 * held_back(self.change(6), 8))
        noise = running_mean(np.minimum((step - held_back(step, 1)) ** 2 / 6, 1), known, YEAR / 4, 0.01, 1)
        above_mean = level - running_mean(level, known, 2 * YEAR, level, 1e-3)
        yield from (5 * np.sqrt(noise), np.sqrt(running_mean(above_mean**2, known, 2 * YEAR, 0.5, 8)))
        yield from (0.7 * above_mean.clip(-4, 4), np.where(old, 1.0, 0.0), mass / (mass + 1))

        # Its height beside that of this wave and of earlier ones; and the same for the sum of the wave so far.
        smooth = (level + 2 * held_back(level, 1) + held_back(level, 2)) / 4
        spent = np.log(running_mean(np.exp(level), 1, 10))
        above_peak = np.where(old, level - held_back(_highest(smooth, PEAK_WEEKS), THIS_WAVE), 0.0)
        near_peak = np.where(old, np.exp(np.minimum(above_peak, 0.7)), 0.0)
        yield from (above_peak.clip(-3, 1.5), 3 * above_peak.clip(0, 1.5), 2 * near_peak)
        yield 2 * near_peak * (step + held_back(step, 1)).clip(0)
        yield old * (level - held_back(_highest(smooth, 44), THIS_WAVE)).clip(-3, 1.5)
        yield 2 * old * np.exp(np.minimum(spent - held_back(_highest(spent, PEAK_WEEKS), THIS_WAVE), 0.7))
        yield from (2 * (level - _highest(smooth, 20)).clip(-3, 1), 0.7 * (level + _highest(-smooth, 26)).clip(0, 5))
        yield (level - spent).clip(-3, 3)

        yield from (3 * (self.usual_change(weeks) / np.sqrt(weeks)).clip(-1, 1) for weeks in (1, 2, 4, 8, 14))
        yield ((level * mass - total) / (mass + FEW_YEARS)).clip(-3, 3)
        yield from (self.foretold.clip(-3, 3), 2 * self.regularity)

    def usual_course(self, rows: Indices, weeks: Indices) -> Floats:
        """`usual_change` for each week ahead, from those cells."""
        total, mass = np.zeros((len(rows), WEEKS_AHEAD)), np.full((len(rows), 1), FEW_YEARS)
        for year in range(1, int(self.level.shape[1] / YEAR) + 1):
            then = weeks - round(year * YEAR)
            weight = (YEAR_WEIGHT ** (year - 1) * (then >= 0) * self.known[rows, then.clip(0)])[:, None]
            course = self.centred[rows[:, None], then.clip(0)[:, None] + np.arange(WEEKS_AHEAD + 1)]
            total, mass = total + weight * (course[:, 1:] - course[:, :1]), mass + weight
        return total / mass

    def to_earlier_peaks(self, rows: Indices, weeks: Indices) -> list[Floats]:
        """The mean and the sd of the rise from those cells to each earlier year's peak, and the rise to the highest."""
        years = np.arange(5)
        ends = weeks[:, None] - THIS_WAVE - round(YEAR) * years
        weight = YEAR_WEIGHT**years * (ends >= np.where(years, WITH_A_PAST, WITH_A_PAST - THIS_WAVE))
        weight = weight * self.known[rows[:, None], ends.clip(0)]
        weight /= weight.sum(axis=1, keepdims=True) + 1e-9
        rise = _highest(self.level, round(YEAR))[rows[:, None], ends.clip(0)] - self.level[rows, weeks, None]
        mean = (weight * rise).sum(axis=1)
        spread = np.sqrt((weight * (rise - mean[:, None]) ** 2).sum(axis=1))
        return [mean.clip(-3, 8) / 1.5, 2 * spread.clip(0, 1.5), (rise * (weight > 0)).max(axis=1).clip(-3, 8) / 1.5]


class Description:
    """`calendar` is the library's mean log level on each day of the year. It counts only as far as the series' own past
    has followed it, so that it does not mislead on another disease or in the southern hemisphere."""

    def __init__(self, past: Past, calendar: Floats) -> None:
        self.past, self.calendar = past, calendar * (past.days is not None)
        self.days = np.zeros(past.counted.shape[1], dtype=np.intp) if past.days is None else past.days
        self.common = Curves(past.trend[None], 1.0 * np.isfinite(past.growth[1])[None])

    def features(self, rows: Indices) -> Floats:
        """By territory, week and feature."""
        own = self._own(rows)
        found = [*own.features(), 2 * np.exp(-own.level / 2), *self._shared]
        return np.stack([np.broadcast_to(each, own.level.shape) for each in found]).transpose(1, 2, 0)

    def latest(self) -> Floats:
        """By territory and feature, for the last week."""
        own = self._own(np.arange(len(self.past.counted)))
        found = [*(each[:, -1] for each in own.features()), 2 * np.exp(-own.level[:, -1] / 2)]
        return np.column_stack([*found, np.tile([each[0, -1] for each in self._shared], (len(own.level), 1))])

    def far_ahead(self, features: Floats, rows: Indices, weeks: Indices) -> tuple[Floats, Floats]:
        """For those cells, their `features` and more; and, by guide and week ahead, the courses that they may follow:
        the calendar's, and those of the common trend and of the territory in earlier years."""
        own, days = self._own(np.arange(len(self.past.counted))), self.days[weeks, None]
        by_calendar = self._agreement[0][0, weeks, None] * (self._usual(days + 7 * _AHEAD) - self._usual(days))
        guides = np.stack([by_calendar, self.common.usual_course(0 * rows, weeks), own.usual_course(rows, weeks)], 1)
        guides = guides.clip(-8, 8)
        peaks = *own.to_earlier_peaks(rows, weeks), *self.common.to_earlier_peaks(0 * rows, weeks)
        later = guides[:, :2, [21, 30]].reshape(len(rows), 4) / 1.5, guides[:, 2].max(axis=1) / 2
        return np.column_stack([features, *peaks, *later]), guides

    def _own(self, rows: Indices) -> Curves:
        return Curves(self.past.filled[rows], 1.0 * np.isfinite(self.past.totals[rows]))

    def _usual(self, days: Indices) -> Floats:
        return np.interp(days, np.arange(len(self.calendar)), self.calendar, period=DAYS_IN_A_YEAR)

    @cached_property
    def _agreement(self) -> tuple[Floats, Floats]:
        """How the common trend has followed the calendar: in its seasons, and in its sharp turns such as New Year's."""
        level, known, usual = self.common.level, self.common.known, self._usual(self.days[None])
        seen = np.minimum(np.cumsum(known, axis=1) / YEAR, 1)
        slow = [each - held_back(each, 6) for each in (level, usual)]
        sharp = [each - 2 * held_back(each, 2) + held_back(each, 4) for each in (level, usual)]
        seasons, turns = (seen * _correlation(a, b, known, 2 * YEAR, 1e-3, 1e-4) for a, b in (slow, sharp))
        return seasons.clip(0) ** 2, turns

    @cached_property
    def _shared(self) -> list[Floats]:
        (seasons, turns), days = self._agreement, self.days[None]
        usual = self._usual(days)
        ahead = {weeks: (self._usual(days + 7 * weeks) - usual) / np.sqrt(weeks) for weeks in (1, 2, 3, 4, 8, 14)}
        return [
            *self.common.features(),
            np.isfinite(self.past.totals).sum(axis=0, keepdims=True).clip(1) ** -0.5,
            2 * seasons,
            2 * turns,
            2 * seasons * usual,
            4 * seasons * (usual - held_back(usual, 2)),
            *(6 * seasons * change for change in ahead.values()),
            *(8 * turns * (ahead[weeks] - ahead[8] * np.sqrt(weeks / 8)) for weeks in (1, 2, 3, 4)),
        ]


def _highest(values: Floats, weeks: int) -> Floats:
    """Of that week and those before it."""
    return maximum_filter1d(values, weeks, axis=1, mode="nearest", origin=(weeks - 1) // 2)


def _correlation(first: Floats, second: Floats, known: Floats, memory: float, *floors: float) -> Floats:
    """About 0, and not the means. The `floors` of the two variances keep a flat series from agreeing with anything."""
    sizes = [running_mean(each**2, known, memory) + floor for each, floor in zip((first, second), floors, strict=True)]
    return running_mean(first * second, known, memory) / np.sqrt(sizes[0] * sizes[1])
