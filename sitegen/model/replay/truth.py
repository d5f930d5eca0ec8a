"""What the values really did around each date, by which a call is judged.

With y the weekly values, the real growth of the week w is log((y[w+1] + y[w+2] + c) / (y[w-1] + y[w-2] + c)) / 3.
The week of a daily date is the seven days that end on it. A period longer than a week takes the week's place, and the
growth is still per week. The constant c is one case; see `_offset` for other kinds of value.
"""

from dataclasses import replace

import numpy as np

from sitegen.basics.arrays import Flags, Floats
from sitegen.model.forecast.scoring import incomplete
from sitegen.model.forecast.weeks import cases_per_unit
from sitegen.model.preparation import nowcasted
from sitegen.model.replay.calls import REAL_CHANGE
from sitegen.model.series import Series
from sitegen.model.summary import LIKELY
from sitegen.model.units import coverage, resolution

AROUND = 2  # the weeks before a date's own, and after it, that tell its growth
# As fractions of the whole: what a share adds in place of one case, and the least five-week mean that is judged.
SHARE_OFFSET, LOWEST_SHARE = 0.0002, 0.005
PLACES = 12  # rounded values often tie, and the last bit of their sum must not decide


def real_growth(series: Series, delay: tuple[float, ...] | None = None) -> Floats:
    """By territory and date, the log growth per week. `delay` is as in `Settings`, and () takes the counts as final.

    It is NaN where the weeks around the date are not all known and complete, as when a sum lacks a part, where they
    span a break in counting, and where suppressed counts leave open how a call would be judged.
    """
    ready, known = nowcasted(series, delay)
    unknown, span = incomplete(series, ready, known), _span(series)
    lower, middle, upper = (
        _weeks(series, np.where(unknown, np.nan, values)) for values in _with_bounds(series, series.imputed)
    )
    offset = _offset(series)

    def growth(before: Floats, after: Floats) -> Floats:
        ratio = (_side(after, span) + offset) / (_side(before, -span) + offset)
        return np.log(ratio.round(PLACES)) / (AROUND + 1) / (span * series.step / 7)

    least, most = growth(upper, lower), growth(lower, upper)
    told = np.all([np.sign(least - edge) == np.sign(most - edge) for edge in (-REAL_CHANGE, 0, REAL_CHANGE)], axis=0)
    eras = 1.0 * ready.eras
    told &= _later(eras, 1 - (AROUND + 1) * span) == _later(eras, AROUND * span)
    if series.kind.is_share:
        mean = (_side(middle, -span) + middle + _side(middle, span)) / (2 * AROUND + 1)
        told &= mean.round(PLACES) >= LOWEST_SHARE * series.kind.whole
    if series.kind.is_sample:  # non-detects alone do not tell which way it went
        told &= sum(_side(_summed(1.0 * (series.counts > 0), span), way) for way in (-span, span)) > 0
    return np.where(told, growth(middle, middle), np.nan)


def still_filling(series: Series, delay: tuple[float, ...] | None) -> Flags:
    """The values that are not yet final."""
    return incomplete(series, *nowcasted(series, delay))


def weekly_level(series: Series) -> Floats:
    """By territory and date, the y of the week that ends there, as reported. A longer period's is per week."""
    weeks = _span(series) * series.step / 7 if series.kind.adds_up else 1
    return _weeks(series, _with_bounds(series, series.imputed)[1]) / weeks


def week_against_week(series: Series) -> Floats:
    """A baseline: the P of a likely call, where the last week differs from the one before by a real change."""
    weeks, span = _weeks(series, _with_bounds(series, series.imputed)[1]) + _offset(series), _span(series)
    change = np.log(weeks / _later(weeks, -span))[:, -1] / (span * series.step / 7)
    return np.select([change > REAL_CHANGE, change < -REAL_CHANGE], [LIKELY, 1 - LIKELY], 0.5)


def days_needed(series: Series) -> tuple[int, int]:
    """The days up to a date and the days after it that its real growth takes."""
    days = _span(series) * series.step
    return (AROUND + 1) * days, AROUND * days


def _span(series: Series) -> int:
    """The columns of a week, or of a longer period."""
    return max(series.period_days, 7) // series.step


def _offset(series: Series) -> Floats | float:
    """A rate adds what one case is worth, so that its unit does not matter: no more than the step between its values,
    nor than their noise implies. Samples are never 0, and add nothing."""
    if series.kind.is_count or series.kind.is_sample:
        return float(series.kind.is_count)
    if series.kind.is_share:
        return SHARE_OFFSET * series.kind.whole
    return np.minimum(resolution(series.counts), 1 / cases_per_unit(replace(series, releases=None)))


def _with_bounds(series: Series, values: Floats) -> tuple[Floats, Floats, Floats]:
    """The values between their least and their most. A non-detect is half of the territory's lowest detection."""
    if series.kind.is_sample:
        lowest = np.fmin.reduce(np.where(values > 0, values, np.nan), axis=1, keepdims=True)
        values = np.where(values > 0, values, np.where(values == 0, lowest / 2, np.nan))
    if series.withheld is None:
        return values, values, values
    lower, upper = (np.where(series.is_withheld, series.withheld[..., end], values) for end in (0, 1))
    return lower, values, upper


def _weeks(series: Series, values: Floats) -> Floats:
    """The total of the week that ends on each date; or the mean, if values do not add up, geometric for samples."""
    span = _span(series)
    columns = span + 1 - series.period_days // series.step if series.rolling else span  # a window reaches back itself
    if series.kind.is_count and (covered := coverage(series)) is not None:
        values = values / covered
    if series.kind.is_sample:
        values = np.log(np.where(values > 0, values, np.nan))
    known = np.isfinite(values)
    total, reports = _summed(np.where(known, values, 0), columns), _summed(1.0 * known, columns)
    if not series.kind.adds_up:
        mean = total / np.where(reports > 0, reports, np.nan)
        return np.exp(mean) if series.kind.is_sample else np.where(mean >= 0, mean, np.nan)
    whole = (reports > 0) & (_summed(1.0 * (known | _never_reported(series)), columns) == columns)
    if series.carried:  # a blank's cases are in the next report, so a week is known if reports bound it
        whole = known & (_later(1.0 * known, -columns) != 0) & (_summed(1.0 * series.is_excluded, columns) == 0)
    return np.where(whole & (total >= 0), total * (span / columns), np.nan)


def _never_reported(series: Series) -> Flags:
    """The dates whose weekday never has a value, such as Sundays. A week is whole without them."""
    week, columns = 7 // series.step, series.counts.shape[1]
    held = np.pad(np.isfinite(series.imputed) | series.is_excluded, ((0, 0), (0, -columns % week)))
    return ~np.asarray(held.reshape(len(held), -1, week).any(axis=1))[:, np.arange(columns) % week]


def _side(weeks: Floats, span: int) -> Floats:
    """The sum of the weeks after each date's own, or with a negative `span` of those before it."""
    return np.asarray(sum(_later(weeks, span * week) for week in range(1, AROUND + 1)))


def _summed(values: Floats, columns: int) -> Floats:
    """The sum over the columns that end on each. It is NaN where they would start before the series."""
    return np.asarray(sum(_later(values, -back) for back in range(columns)))


def _later(values: Floats, columns: int) -> Floats:
    """The value so many columns later, and NaN outside the series."""
    at = np.arange(values.shape[1]) + columns
    return np.where((at >= 0) & (at < values.shape[1]), values.take(at, axis=1, mode="clip"), np.nan)
