"""The season of each territory: what has been seen of it, carried on by sample paths."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from itertools import compress

import numpy as np

from sitegen.basics.arrays import Floats, Indices
from sitegen.model.forecast.ensemble import Forecast, Projection
from sitegen.model.forecast.past import Past
from sitegen.model.forecast.paths import SEED
from sitegen.model.forecast.targets import LEVELS, OFFSET, WEEKS_AHEAD, as_totals
from sitegen.model.season.cycle import LEEWAY, WEEKS, Cycles, to_their_troughs
from sitegen.model.season.earlier import (
    DRIFT,
    by_earlier_peaks,
    comparable,
    over_earlier_years,
    seasons_of,
)
from sitegen.model.season.futures import futures_of
from sitegen.model.season.observed import Observed
from sitegen.model.season.threshold import epidemic_threshold
from sitegen.model.series import Codes, Labelled
from sitegen.model.summary import CLEAR, LIKELY
from sitegen.model.thresholds import FEWEST_CASES

PATHS = 400
AT_ONCE = 50  # territories, which bounds the memory
LONGEST = WEEKS + 2 * LEEWAY + 1  # weeks of a season
OFFSETS = np.arange(1 - LONGEST, WEEKS_AHEAD + 1)  # the weeks that a probability may be for, counted from the last
SEEN_SHARE = 0.5  # of this season so far, by its usual cases. With fewer, its peak may have gone unseen

Futures = Callable[[Forecast, Projection, Indices, int], Floats]  # as `futures_of`


class Stage(Labelled):
    UNKNOWN = 0  # the past is under a year long, or recent weeks are missing
    NO_SEASON = 1  # the years have no marked wave, or are not alike
    NOT_STARTED = 2
    UNDER_WAY = 3
    PAST_THE_PEAK = 4
    OVER = 5  # past the peak, and below the threshold again
    MILD = 6  # past the peak, with no two weeks above the threshold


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
    out = Outlook.unknown(len(forecast.series.counts))
    noise = np.random.default_rng(SEED + 1).standard_normal((paths, LONGEST + 1))
    for projection, rows, territories in forecast.projections:
        cycles, observed = Cycles(projection.description.past), Observed.of(projection)
        out.stage[territories[cycles.long_enough[rows]]] = Stage.NO_SEASON
        seasonal = np.flatnonzero(cycles.seasonal[rows])
        for batch in (seasonal[start : start + AT_ONCE] for start in range(0, len(seasonal), AT_ONCE)):
            futures = (baseline or futures_of)(forecast, projection, rows[batch], paths)
            for row, territory, future in zip(rows[batch], territories[batch], futures, strict=True):
                season = _Season(projection.description.past, cycles, observed, row, future)
                out.stage[territory] = Stage.UNKNOWN
                if season.is_known:
                    values = season.paths(noise, weighed=not baseline)
                    season.fill(out, territory, values, forecast.cases_per_unit[territory, 0], forecast.ceiling)
    return out


class _Season:
    """One territory's current season, in effective counts. It is the one that next week falls in."""

    def __init__(self, past: Past, cycles: Cycles, observed: Observed, row: int, future: Floats) -> None:
        self.past, self.observed, self.row, weeks, totals = past, observed, row, cycles.weeks, observed.totals[row]
        edges = cycles.edges(row, np.append(past.filled[row], np.median(future, axis=0)))
        self.start = max(edges[edges <= weeks].max(), weeks - LONGEST, 0)
        self.ahead = to_their_troughs(future, edges[edges > weeks].min() - weeks)
        earlier = list(seasons_of(cycles, row, edges, np.isfinite(totals)))
        peak_weeks = np.array([each.start + np.nanargmax(totals[each]) for each in earlier], dtype=np.intp)
        kept = comparable(totals[peak_weeks])
        self.peak_weeks = peak_weeks[kept]
        ordinary = np.where(np.isfinite(totals), as_totals(past.filled[row]), np.nan)
        threshold = epidemic_threshold(ordinary[each] for each in compress(earlier, kept))
        self.threshold = np.maximum(threshold, FEWEST_CASES / 2)
        seen = cycles.share_seen(row, self.start, np.isfinite(totals[self.start :]))
        self.is_known = np.isfinite(self.threshold) and (seen >= SEEN_SHARE or weeks - self.start <= 2)

    def paths(self, noise: Floats, weighed: bool) -> Floats:
        """By path and week of the season."""
        values = np.hstack([self.observed.drawn(self.row, self.start, noise), self.ahead])
        if not weighed:
            return values
        peaks = np.log(self.observed.totals[self.row, self.peak_weeks] + OFFSET)
        return values[by_earlier_peaks(values.max(axis=1), peaks + DRIFT * over_earlier_years(self.past, self.row))]

    def fill(self, out: Outlook, territory: int, values: Floats, cases_per_unit: float, ceiling: float) -> None:
        totals, reported = self.observed.totals[self.row], self.observed.reported[self.row]
        seen, peak = len(totals) - self.start, values.argmax(axis=1)
        above = np.pad(values > self.threshold, ((0, 0), (0, 1)))
        lasting = above[:, :-1] & above[:, 1:]
        for target, weeks in ((out.peak_week, peak), (out.onset, lasting.argmax(axis=1)[lasting.any(axis=1)])):
            target[territory] = np.bincount(LONGEST - seen + weeks, minlength=len(OFFSETS)) / len(values)

        # A week that has passed has the height that was reported, though a break may since have changed the counting.
        to_unit = np.full(values.shape[1], 1 / cases_per_unit)
        as_reported = (reported / np.where(totals > 0, totals, np.nan))[self.start :]
        to_unit[:seen] = np.where(as_reported > 0, as_reported, to_unit[:seen])
        out.height[territory] = np.quantile(values.max(axis=1) * to_unit[peak], LEVELS).clip(0, ceiling)
        out.threshold[territory] = self.threshold / cases_per_unit
        out.earlier_peaks[territory] = [each.reduce(reported[self.peak_weeks]) for each in (np.fmin, np.fmax)]
        out.bounds[territory] = 1 - seen, values.shape[1] - seen

        # To call the peak too early would do more harm than to call the onset too early.
        started, passed = (each[territory, :LONGEST].sum() for each in (out.onset, out.peak_week))
        if passed < CLEAR:
            out.stage[territory] = Stage.UNDER_WAY if started >= LIKELY else Stage.NOT_STARTED
        elif started < LIKELY:
            out.stage[territory] = Stage.MILD
        else:
            high = (as_totals(self.past.filled[self.row, -2:]) > self.threshold).any()
            out.stage[territory] = Stage.PAST_THE_PEAK if high else Stage.OVER
