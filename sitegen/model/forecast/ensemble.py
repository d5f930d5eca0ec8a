"""The forecast: a weighted mean of the quantiles of the atlas's own regression and of the library's network."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.forecast.library.adaptation import adapted
from sitegen.model.forecast.library.features import PEAK_WEEKS, THIS_WAVE, Description
from sitegen.model.forecast.library.networks import Library, shipped_library
from sitegen.model.forecast.past import Past
from sitegen.model.forecast.reasons import Reason, reasons_for_turns
from sitegen.model.forecast.regression import AWAITED_WEEKS, news_of, regressed
from sitegen.model.forecast.targets import HORIZONS, LEVELS, MEDIAN, YEAR, as_totals
from sitegen.model.forecast.weeks import Weeks, cases_per_unit, weeks_of
from sitegen.model.preparation import nowcasted
from sitegen.model.series import Codes, Series
from sitegen.model.thresholds import FEWEST_CASES

FEWEST_WEEKS = 3  # with a known total: the fewest that show a trend and a change in it
# The library's weight grows with the regularity of the atlas's years, from the least by this slope to the most.
LEAST_WEIGHT, WEIGHT_SLOPE, MOST_WEIGHT = 0.3, 0.5, 0.7
SQUEEZE, NEARLY_A_PEAK = 2.5, 0.3  # for years that are wholly alike; and on the log scale, below the highest peak


@dataclass(frozen=True)
class Projection:
    """A forecast of some territories' log totals, and what it was made from."""

    series: Series
    weeks: Weeks
    description: Description
    latest: Floats  # the description's
    quantiles: Floats  # by territory, horizon and level
    reasons: Codes  # by territory: why the median falls, and why it rises
    sharing: float  # the correlation of two territories' errors

    @cached_property
    def far_ahead(self) -> tuple[Floats, Floats]:
        """What the library's second network takes, by territory."""
        territories, weeks = self.weeks.totals.shape
        return self.description.far_ahead(self.latest, np.arange(territories), np.full(territories, weeks - 1))


class Forecast:
    """A series that is already `nowcasted` is taken as it is."""

    def __init__(self, series: Series, delay: tuple[float, ...] | None = None, library: Library | None = None) -> None:
        self.series = series = series if series.nowcast else nowcasted(series, delay)[0]
        self.library, self.cases_per_unit = library or shipped_library(), cases_per_unit(series)
        # A share does not exceed the whole, unless its values already have.
        exceeded = series.scale is not None and (series.counts > series.kind.whole * series.scale).any()
        self.ceiling = np.inf if exceeded else series.kind.whole
        self.whole = _projected(series, self.library)
        self.parts = _projected(series.rows(series.others), self.library) if series.sum else None

    @property
    def quantiles(self) -> Floats:
        """By territory, horizon and level, in the series' own unit. NaN for a territory with too little data."""
        shape = len(HORIZONS), len(LEVELS)
        return self.in_unit(as_totals(self.gathered(lambda each, rows: each.quantiles[rows], np.full(shape, np.nan))))

    @property
    def reasons(self) -> Codes:
        return self.gathered(lambda each, rows: each.reasons[rows], np.full(2, Reason.NONE, dtype=np.int8))

    @property
    def projections(self) -> Iterator[tuple[Projection, Indices, Indices]]:
        """Each projection, with those of its rows that have recent weeks, and the series' rows that they are for."""
        series, every = self.series, np.arange(len(self.series.counts))
        if self.whole:
            rows = every[_is_current(self.whole.description.past) & (every == series.sum.row if series.sum else True)]
            yield self.whole, rows, rows
        if self.parts:  # a sum has no bearing on its parts
            rows = np.flatnonzero(_is_current(self.parts.description.past))
            yield self.parts, rows, series.others[rows]

    def gathered(self, of: Callable[[Projection, Indices], NDArray[Any]], blank: NDArray[Any]) -> NDArray[Any]:
        """An array by territory, from those `of` the projections' rows. One with no forecast gets `blank`."""
        out = np.repeat(blank[None], len(self.series.counts), axis=0)
        for projection, rows, territories in self.projections:
            enough = np.nansum(projection.description.past.totals[rows, -round(YEAR / 2) :], axis=1) >= FEWEST_CASES
            if enough.any():
                out[territories[enough]] = of(projection, rows[enough])
        return out

    def in_unit(self, totals: Floats) -> Floats:
        return np.minimum((totals.T / self.cases_per_unit[:, 0]).T, self.ceiling)


def forecast_series(series: Series, delay: tuple[float, ...] | None = None, library: Library | None = None) -> Floats:
    return Forecast(series, delay, library).quantiles


def _is_current(past: Past) -> Flags:
    return (np.isfinite(past.totals).sum(axis=1) >= FEWEST_WEEKS) & past.known[:, -1 - AWAITED_WEEKS :].any(axis=1)


def _projected(series: Series, library: Library) -> Projection | None:
    weeks = weeks_of(series)
    if not _is_current(past := Past(weeks.totals, weeks.days, weeks.signals)).any():
        return None
    regression, description = regressed(past, weeks, series.edges), Description(past, library.calendar)
    latest = description.latest()
    learnt = adapted(library, description, latest, weeks.older)

    # The network starts from the last week that is known, and takes it as exact.
    start = (past.filled[:, -1] + ~past.known[:, -1] * past.growth[0][-1])[:, None]
    middle = start + learnt.changes[..., MEDIAN]
    middle += news_of(past, middle[:, 0]) + weeks.holiday_effect[:, 1:]
    spread = learnt.changes - learnt.changes[..., [MEDIAN]]
    spread = np.sign(spread) * np.hypot(spread, regression.last_error[:, None, None] * special.ndtri(LEVELS))

    regularity = max(description.common.regularity[0, -1], 0)
    weight = min(LEAST_WEIGHT + WEIGHT_SLOPE * regularity, MOST_WEIGHT)
    weights = weight * regression.following[:, None]  # the library knows no territory that has left the others
    quantiles = regression.quantiles + weights[..., None] * (middle[..., None] + spread - regression.quantiles)
    causes = regression.causes | {Reason.PAST_EPIDEMICS: weights * (middle - regression.quantiles[..., MEDIAN])}
    squeezed = _squeezed(quantiles, past.filled, SQUEEZE * regularity)
    causes[Reason.HEIGHT] = causes[Reason.HEIGHT] + (squeezed - quantiles)[..., MEDIAN]
    return Projection(series, weeks, description, latest, squeezed, reasons_for_turns(causes), learnt.sharing)


def _squeezed(quantiles: Floats, level: Floats, strength: float) -> Floats:
    """A seasonal epidemic runs out of people to infect. So what lies above both this wave and, nearly, the earlier
    peaks is drawn in: otherwise a fast rise would be given a fair chance of five times the record."""
    if not strength:
        return quantiles
    earlier, this_wave = level[:, -THIS_WAVE - PEAK_WEEKS : -THIS_WAVE], level[:, -THIS_WAVE:]
    start = np.maximum(earlier.max(axis=1) - NEARLY_A_PEAK, this_wave.max(axis=1))
    excess = (quantiles - start[:, None, None]).clip(0)
    return quantiles - excess + np.log1p(strength * excess) / strength
