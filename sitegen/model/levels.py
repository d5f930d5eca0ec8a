"""The activity level: how high a week is, against the territory's own earlier seasons.

Two percentiles of the three years before bound three equal bands, with one more below them and one above. A date's
level uses no later value, so it stays as it was unless the values are revised. It uses none from before a break either.
"""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Flags, Floats
from sitegen.model.periods import columns_of_a_week, without_overlap
from sitegen.model.series import Codes, Labelled, Series
from sitegen.model.status import trailing_sum
from sitegen.model.units import coverage

# The quantiles at which "low" and "very high" begin, chosen to agree with CDC's levels for emergency visits.
QUIET, PEAK = 0.35, 0.97
OFTEN = 0.05  # a series is often 0 if this fraction of its weeks are; fewer zeros may be gaps in reporting
REFERENCE_WEEKS = 156
FEWEST_WEEKS = 50  # weeks with a value: about one whole year, so that the reference holds a peak and a trough
GAP_WEEKS = 8  # left out before each date, so that a record wave does not raise the bar that it is held to


class Level(Labelled):
    VERY_LOW = 0
    LOW = 1
    MODERATE = 2
    HIGH = 3
    VERY_HIGH = 4
    NONE = 5


@dataclass(frozen=True)
class Levels:
    level: Codes
    unsure: Flags  # late reports may yet move it to another band
    activity: Floats  # what is compared: the total of the last seven days, or their mean where a total has no meaning
    quiet: Floats  # the activity above which "low" begins on each date. NaN if not known
    width: Floats  # of each date's bands

    @property
    def bands(self) -> Floats:
        """By territory, the `edges` on the last date."""
        return edges(self.quiet[:, -1], self.width[:, -1])


def edges(quiet: Floats, width: Floats) -> Floats:
    """The activities above which low, moderate, high and very high begin, along a new last axis."""
    return np.asarray(quiet[..., None] + width[..., None] * np.arange(Level.VERY_HIGH))


def levels_of(series: Series, values: Floats, lower: Floats, upper: Floats, unknown: Flags, since: dt.date) -> Levels:
    """The level of each date, from nowcast `values` with the interval `lower` to `upper`. A week with an `unknown` date
    has no level, and serves only as a reference. Dates before `since` or a break are not comparable with later ones."""
    week, columns = 7 // series.step, np.arange(values.shape[1])
    # A nowcast, or a share of a longer period, can put cases in a week that reported none. They make no level.
    empty = without_cases(series)
    activity, least = (np.where(empty, 0 * each, each) for each in (weekly(series, values), weekly(series, lower)))
    comparable = (columns + 1 - week) * series.step >= (since - (series.first_day or dt.date.min)).days
    era = series.eras
    comparable = comparable & (era == era[:, (columns + 1 - week).clip(0)])
    quiet, width = np.full((2, *values.shape), np.nan)
    for each in np.unique(era):
        within = era == each
        rows = within.any(axis=1)
        found = _bands(series, np.where(comparable & within, activity, np.nan)[rows])
        quiet[within], width[within] = (part[within[rows]] for part in found)

    def band(of: Floats) -> Floats:
        return np.asarray(np.ceil(((of - quiet) / width).round(6)).clip(Level.VERY_LOW, Level.VERY_HIGH))

    certain = np.array_equal(lower, upper, equal_nan=True)  # as wherever there is no nowcast
    straddles = not certain and band(least) < band(weekly(series, upper))
    activity = np.where(trailing_sum(1.0 * unknown, week) > 0, np.nan, activity)
    level = band(activity)
    return Levels(
        np.nan_to_num(level, nan=Level.NONE).astype(np.int8),
        np.isfinite(level) & straddles,
        np.where(trailing_sum(1.0 * series.is_withheld, week) > 0, np.nan, activity),  # a range is no number to show
        quiet,
        width,
    )


def without_cases(series: Series) -> Flags:
    """The dates whose last seven days were reported as 0: they have a value, and none that is above 0 or a range."""
    columns, values = columns_of_a_week(series), series.filled(series.counts)
    return (trailing_sum(1.0 * (values == 0), columns) > 0) & (trailing_sum(1.0 * (values > 0), columns) == 0)


def _bands(series: Series, activity: Floats) -> tuple[Floats, Floats]:
    """Where "low" begins on each date, and the width of a band, from the weeks before that have an `activity`."""
    week, columns = 7 // series.step, np.arange(activity.shape[1])
    reference = activity[:, week - 1 :: week].clip(0)
    past = pd.DataFrame(np.pad(reference, ((0, 0), (GAP_WEEKS + 1, 0)), constant_values=np.nan).T)

    def quantile(of: pd.DataFrame, share: float, fewest: int = FEWEST_WEEKS) -> Floats:
        return of.rolling(REFERENCE_WEEKS, min_periods=fewest).quantile(share).to_numpy().T[:, (columns + 1) // week]

    quiet, peak = quantile(past, QUIET), quantile(past, PEAK)
    # A band is no narrower than Poisson's noise, so that two cases are never "very high". Where a share or a rate is
    # often 0, its smallest other value is about one case.
    case = 1 if series.kind.is_count else np.where(quantile(past, OFTEN) == 0, quantile(past[past > 0], 0, 1), 0)
    width = np.maximum((peak - quiet) / 3, np.sqrt(case * (peak + case)))
    return quiet, np.where(width > 0, width, np.nan)


def weekly(series: Series, values: Floats) -> Floats:
    """The total or mean of the seven days to each date. A total needs every day, unless blanks are `carried`."""
    week = 7 // series.step
    if series.kind.is_count and (covered := coverage(series)) is not None:
        values = values / covered
    values = without_overlap(series, values)
    total, known = np.nan_to_num(values), np.isfinite(values).astype(float)
    if week > 1:
        total, known = trailing_sum(total, week), trailing_sum(known, week)
    if not series.kind.adds_up:
        return total / np.where(known > 0, known, np.nan)
    whole = (
        np.isfinite(values) & (trailing_sum(1.0 * series.is_excluded, week) == 0) if series.carried else known == week
    )
    return np.where(whole & (total >= 0) & (np.arange(values.shape[1]) >= week - 1), total, np.nan)
