"""The ticks of the renewal model, which are its steps in time, and where each observed series lies on them.

A tick is a day, or a week where nothing that the model sees is finer. The ticks start early enough to hold the
infections behind the first count, and run on for as long as any series has data.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import convolve1d

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.infection_delay import NO_DELAY
from sitegen.model.renewal.stretches import Reported
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.model.thresholds import LONGEST_REPORT


@dataclass(frozen=True)
class Placement:
    """Tick j of a series sees the infections of the model's ticks j + `offset` - k, with the weights `delay[k]`."""

    offset: int
    delay: Floats
    length: int  # of the series, in ticks
    ticks: int  # of the model

    @cached_property
    def lag(self) -> int:
        return _mean_lag(self.delay)

    def laid(self, values: Floats, earlier: int = 0) -> Floats:
        """Move values from the ticks of the series to those of the model, shifted `earlier` ticks back."""
        start, out = self.offset - earlier, np.zeros((len(values), self.ticks))
        kept = values[:, max(-start, 0) : max(self.ticks - start, 0)]
        out[:, max(start, 0) : max(start, 0) + kept.shape[1]] = kept
        return out

    def own_ticks(self, earlier: int = 0) -> tuple[slice, slice]:
        """The index of the model's ticks that the series lies on, shifted `earlier` ticks back."""
        return np.s_[:, self.offset - earlier : self.offset - earlier + self.length]

    def delayed(self, infections: Floats) -> Floats:
        if len(self.delay) == 1:
            return infections
        return convolve1d(infections, self.delay, mode="nearest", origin=-(len(self.delay) // 2))


def tick_of(series: Series, settings: Settings) -> int:
    """The days in a tick. Imports, events and delays from infection act within a week, so they need days."""
    delays = [settings.infection_delay, *(signal.infection_delay for signal in series.signals)]
    if series.has_imports or series.events is not None or any(delay not in (None, NO_DELAY) for delay in delays):
        return 1
    return min(each.step for each in (series, *(signal.series for signal in series.signals)))


@dataclass(frozen=True)
class Timeline:
    placements: list[Placement]  # of the counts, then of each signal
    origin: int  # the tick whose R goes with the first one of the counts
    stretches: Indices  # as in `Reported`
    until_counted: int | None  # the days from the date of an R to that of its counts, if R is dated by infection

    def events(self, series: Series) -> Flags:
        """By territory and tick, where R may step."""
        marked = np.zeros((len(series.counts), self.placements[0].ticks), dtype=bool)
        if series.events is not None:
            rows, columns = np.nonzero(series.events)
            marked[rows, self.origin + columns * series.step + series.events[rows, columns].astype(int) - 1] = True
        return marked

    @staticmethod
    def of(series: Series, reported: list[Reported], settings: Settings, tick: int) -> "Timeline":
        own, week = settings.infection_delay or NO_DELAY, 7 // tick
        weights, length = own.weights, series.counts.shape[1] * series.step // tick
        offset = len(weights) - 1
        centre = offset - _mean_lag(weights)
        origin = centre + round(own.mean)
        placed = [(offset, weights, length)]
        for signal in series.signals:
            theirs, other = (signal.infection_delay or own).weights, signal.series
            start, early = divmod(-(centre + other.days_after(series) + signal.lead + _mean_lag(theirs)), tick)
            theirs = np.array([tick - early, early]) / tick if early else theirs  # its weeks straddle the ticks
            placed.append((-start, theirs, other.counts.shape[1] * other.step // tick))
        news = [(found.row, found.last + start + 1) for found, (start, _, _) in zip(reported, placed, strict=True)]
        stretches = _extended(reported[0].stretches, offset, max(origin - offset, 0), news[1:], LONGEST_REPORT // tick)
        beyond = max(stretches[:, 2].max(initial=0), origin + length) - offset - length
        # Whole weeks are added, so that the trend's knots stay on the same dates.
        ticks = offset + length + week * max(-(-beyond // week), 0)
        until_counted = round(own.mean) if settings.infection_delay else None
        return Timeline([Placement(*each, ticks) for each in placed], origin, stretches, until_counted)


def _mean_lag(weights: Floats) -> int:
    return round(float(np.arange(len(weights)) @ weights))


def _extended(stretches: Indices, before: int, after: int, news: list[tuple[Indices, Indices]], reach: int) -> Indices:
    """Move the stretches to the model's ticks, and extend them: back to the infections behind the first count, and
    forward to the last day that needs an R and to the signals' next reports, whose rows and ends are `news`."""
    out: list[list[int]] = []
    for row, start, stop in stretches.tolist():
        stop += before
        ends = [stop + after]
        for rows, their_ends in news:
            near = their_ends[slice(*np.searchsorted(rows, [row, row + 1]))]
            ends.append(near[near <= stop + reach].max(initial=0))
        if out and out[-1][0] == row:
            if out[-1][3] > start:  # the delay bridges the gap
                start = out.pop()[1]
            else:
                out[-1][2] = min(out[-1][2], start)
        out.append([row, start, max(ends), stop])
    return np.array(out, dtype=np.intp).reshape(-1, 4)[:, :3]
