"""The season of each territory: what has been seen of it, carried on by sample paths."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from itertools import compress

import numpy as np

from sitegen.basics.arrays import Floats, Indices
from sitegen.model.forecast.ensemble import Forecast, Projection
from sitegen.model.forecast.paths import SEED
from sitegen.model.forecast.targets import LEVELS, OFFSET, WEEKS_AHEAD, as_totals
from sitegen.model.forecast.weeks import days_averaged, weekly_values
from sitegen.model.season.cycle import LEEWAY, WEEKS, Cycles, to_their_troughs
from sitegen.model.season.earlier import (
    DRIFT,
    LEAST_KNOWN,
    by_earlier_peaks,
    comparable,
    over_earlier_years,
    seasons_of,
)
from sitegen.model.season.futures import futures_of
from sitegen.model.season.threshold import epidemic_threshold
from sitegen.model.series import Codes, Labelled, Series
from sitegen.model.summary import CLEAR, LIKELY
from sitegen.model.thresholds import FEWEST_CASES

PATHS = 400
AT_ONCE = 50  # territories, which bounds the memory
LONGEST = WEEKS + 2 * LEEWAY + 1  # weeks of a season
OFFSETS = np.arange(1 - LONGEST, WEEKS_AHEAD + 1)  # the weeks that a probability may be for, counted from the last
REVISION_SD = 0.02  # of a week before the last, on the log scale
SEEN_SHARE = 0.5  # of this season's weeks so far. With fewer, its peak may have gone unseen

Futures = Callable[[Forecast, Projection, Indices, int], Floats]  # as `futures_of`


class Stage(Labelled):
    UNKNOWN = 0  # the past is under a year long, or recent weeks are missing
    NO_SEASON = 1  # the years have no marked wave, or are not alike
    NOT_STARTED = 2
    UNDER_WAY = 3
    PAST_THE_PEAK = 4
    OVER = 5  # past the peak, and below the threshold again
    MILD = 6  # past the peak, which stayed below the threshold


@dataclass(frozen=True)
class Outlook:
    """By territory. Values are in the series' own unit, for a week, and are NaN for the first two stages."""

    stage: Codes
    height: Floats  # by level
    peak_week: Floats  # the probability of each of `OFFSETS`
    onset: Floats  # likewise. What they lack of 1 is the probability of a season with no onset
    threshold: Floats
    bounds: Floats  # the first and the last week of the season, as in `OFFSETS`
    earlier_peaks: Floats  # the lowest and the highest of the comparable seasons' peaks; NaN if only a signal had them

    @property
    def started(self) -> Floats:
        return self.onset[:, OFFSETS <= 0].sum(axis=1)

    @property
    def passed(self) -> Floats:
        """The probability that no week to come will be higher than one that has been."""
        return self.peak_week[:, OFFSETS <= 0].sum(axis=1)

    @staticmethod
    def unknown(territories: int) -> "Outlook":
        sizes = (len(LEVELS),), OFFSETS.shape, OFFSETS.shape, (), (2,), (2,)
        return Outlook(np.zeros(territories, np.int8), *(np.full((territories, *size), np.nan) for size in sizes))

    def rows(self, rows: Indices | slice) -> "Outlook":
        return Outlook(*(getattr(self, each.name)[rows] for each in fields(self)))


def outlook_of(forecast: Forecast, paths: int = PATHS, baseline: Futures | None = None) -> Outlook:
    """A `baseline` gives paths in place of ours."""
    out, reported = Outlook.unknown(len(forecast.series.counts)), reported_weeks(forecast.series)
    last_errors = np.random.default_rng(SEED + 1).standard_normal(paths)
    for projection, rows, territories in forecast.projections:
        cycles = Cycles(projection.description.past)
        # The model's weeks may start later than the counts, or with an older signal.
        weeks = np.pad(reported, ((0, 0), (cycles.weeks, 0)), constant_values=np.nan)[:, -cycles.weeks :]
        out.stage[territories[cycles.long_enough[rows]]] = Stage.NO_SEASON
        seasonal = np.flatnonzero(cycles.seasonal[rows])
        for batch in (seasonal[start : start + AT_ONCE] for start in range(0, len(seasonal), AT_ONCE)):
            futures = (baseline or futures_of)(forecast, projection, rows[batch], paths)
            for row, territory, future in zip(rows[batch], territories[batch], futures, strict=True):
                found = _Season(projection, cycles, row, future, last_errors, weigh=not baseline)
                found.fill(out, territory, weeks[territory], forecast.cases_per_unit[territory, 0], forecast.ceiling)
    return out


def reported_weeks(series: Series) -> Floats:
    """The weeks of a `nowcasted` series in its own unit, each in the counting of its time."""
    assert series.nowcast
    scale = 1 if series.scale is None else series.scale
    return weekly_values(series.times(1 / np.asarray(scale)), series.nowcast.expected / scale) / days_averaged(series)


class _Season:
    """One territory's current season, in effective counts. It is the one that next week falls in."""

    def __init__(
        self, projection: Projection, cycles: Cycles, row: int, future: Floats, last_errors: Floats, weigh: bool
    ) -> None:
        past, weeks = projection.description.past, cycles.weeks
        edges = cycles.edges(row, np.append(past.filled[row], np.median(future, axis=0)))
        start, stop = max(edges[edges <= weeks].max(), weeks - LONGEST, 0), edges[edges > weeks].min()
        observed = np.where(past.known[row], projection.weeks.with_holidays[row], as_totals(past.filled[row]))
        earlier = list(seasons_of(past, row, edges, cycles.usual[row]))
        kept = comparable(peaks := np.array([observed[each].max() for each in earlier]))
        self.earlier, peaks = list(compress(earlier, kept)), peaks[kept]
        threshold = epidemic_threshold(as_totals(past.filled[row, each]) for each in self.earlier)
        self.threshold = np.maximum(threshold, FEWEST_CASES / 2)
        self.seen = projection.weeks.with_holidays[row, start:]
        self.values = np.hstack([np.tile(self.seen, (len(future), 1)), to_their_troughs(future, stop - weeks)])
        if len(self.seen) and (last_sd := projection.weeks.last_sd[row]) > 0:  # the source revises its values
            self.values[:, : len(self.seen) - 1] *= np.exp(REVISION_SD * last_errors[:, None])
            self.values[:, len(self.seen) - 1] += last_sd * last_errors
        if weigh and self.earlier:
            heights, drift = np.nan_to_num(self.values).max(axis=1).clip(0), DRIFT * over_earlier_years(past, row)
            self.values = self.values[by_earlier_peaks(heights, np.log(peaks + OFFSET) + drift)]
        self.last_two = as_totals(past.filled[row, -2:])

    def fill(self, out: Outlook, row: int, reported: Floats, cases_per_unit: float, ceiling: float) -> None:
        values, seen = np.nan_to_num(self.values), len(self.seen)
        if np.isnan(self.threshold) or np.isfinite(self.seen).sum() < SEEN_SHARE * seen - 1:
            out.stage[row] = Stage.UNKNOWN
            return
        first, peak = LONGEST - seen, values.argmax(axis=1)
        above = values > self.threshold
        lasting = above[:, :-1] & above[:, 1:]
        for target, weeks in (
            (out.peak_week, peak),
            (out.onset, lasting.argmax(axis=1)[lasting.any(axis=1)] if lasting.size else peak[:0]),
        ):
            target[row] = np.bincount(first + weeks, minlength=len(OFFSETS)) / len(values)

        # A week that has passed has the height that was reported, though a break may since have changed the counting.
        to_unit = np.full(values.shape[1], 1 / cases_per_unit)
        as_reported = reported[len(reported) - seen :] / np.where(self.seen > 0, self.seen, np.nan)
        to_unit[:seen] = np.where(as_reported > 0, as_reported, to_unit[:seen])
        out.height[row] = np.quantile(values.max(axis=1) * to_unit[peak], LEVELS).clip(0, ceiling)
        out.threshold[row] = self.threshold / cases_per_unit
        if peaks := [
            np.nanmax(reported[each]) for each in self.earlier if np.isfinite(reported[each]).mean() >= LEAST_KNOWN
        ]:
            out.earlier_peaks[row] = min(peaks), max(peaks)
        out.bounds[row] = 1 - seen, values.shape[1] - seen

        # To call the peak too early would do more harm than to call the onset too early.
        started, passed = out.onset[row, :LONGEST].sum() >= LIKELY, out.peak_week[row, :LONGEST].sum() >= CLEAR
        if not passed:
            out.stage[row] = Stage.UNDER_WAY if started else Stage.NOT_STARTED
        elif not started:
            out.stage[row] = Stage.MILD
        else:
            out.stage[row] = Stage.PAST_THE_PEAK if (self.last_two > self.threshold).any() else Stage.OVER
