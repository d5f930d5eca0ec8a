"""The count of the seven days to each date, as it was reported, and how many days its cases may come from."""

from dataclasses import dataclass

import numpy as np

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.periods import disjoint_periods
from sitegen.model.series import Break, Series
from sitegen.model.status import trailing_sum
from sitegen.model.units import coverage

LONGEST_USUAL = 1.5  # periods; a count that covers more is a catch-up, and does not show what is usual


@dataclass(frozen=True)
class Weeks:
    """The arrays have the shape of the counts. A period longer than a week stands in for the week that it ends."""

    least: Floats  # with the lower end of each range. NaN where nothing was reported
    likely: Floats  # with a guess for each range. NaN where it does not show what is usual
    days: Floats  # that the count is of: 7, or those of a longer period
    since_report: Floats  # the days that it covers if it holds the cases of the blanks before it
    since_case: Floats  # likewise, if the zeros before it were blanks too
    size: Floats  # the mean denominator, or 1


def weeks_of(series: Series) -> Weeks:
    week, (least, likely) = 7 // series.step, _with_ranges(series)
    spans = np.ones_like(least) if series.spans is None else series.spans
    days = np.fmax(spans * series.step, 7)
    if series.is_spread:
        ends = np.zeros(least.shape, dtype=bool)
        for row, each in enumerate(spans):
            ends[row, disjoint_periods(least[row], each).last] = True
        least, likely = (np.where(ends, values * spans, np.nan) for values in (least, likely))
    reported = np.isfinite(least)
    known = trailing_sum(1.0 * reported, week) > 0
    whole = (days > 7) | (series.rolling & (spans >= week))  # one value is all of the count

    def total(values: Floats) -> Floats:
        summed = np.where(known, trailing_sum(np.nan_to_num(values), week), np.nan)
        return np.where(whole, values * (spans if series.rolling else 1), summed).round(6)

    def covered(reports: Flags) -> Floats:
        if series.rolling:
            return days
        reports = reports | series.is_excluded
        columns = np.arange(reports.shape[1])
        start = reported.argmax(axis=1)[:, None]
        before = start - np.nan_to_num(np.take_along_axis(spans, start, axis=1), nan=1)
        last = np.maximum.accumulate(np.where(reports, columns, before), axis=1)
        return np.asarray((last - np.hstack([before.repeat(week, axis=1), last])[:, :-week]) * series.step)

    since_report, likely = covered(reported), total(likely)
    odd = trailing_sum(1.0 * (series.is_excluded | (least < 0)), week) > 0
    odd |= trailing_sum(1.0 * series.has_break(Break.STATED), week) > series.has_break(Break.STATED)[:, _first(series)]
    odd |= since_report > LONGEST_USUAL * days
    return Weeks(
        total(least), np.where(odd, np.nan, likely), days, since_report, covered(least > 0), _size(series, week)
    )


def _first(series: Series) -> Indices:
    """The first column of each date's week."""
    return (np.arange(series.counts.shape[1]) + 1 - 7 // series.step).clip(0)


def _with_ranges(series: Series) -> tuple[Floats, Floats]:
    """The counts with the lower end of each range, and with a guess that uses no later date.

    Where most dates have no case, a range is mostly its lower end. Where all have some, its middle is the better guess.
    """
    if series.withheld is None:
        return series.counts, series.counts
    least, middle = np.where(series.is_withheld, series.withheld[..., 0], series.counts), series.filled(series.counts)
    busy = np.cumsum(middle > 0, axis=1) / np.cumsum(np.isfinite(middle), axis=1).clip(1)
    return least, least + (middle - least) * busy**2


def _size(series: Series, week: int) -> Floats:
    if (covered := coverage(series)) is None:
        return np.ones_like(series.counts)
    known = trailing_sum(1.0 * np.isfinite(covered), week)
    return trailing_sum(np.nan_to_num(covered), week) / np.where(known > 0, known, np.nan)
