"""The one verdict on each estimate: its growth, category, basis, level, flag and alert, for all that is shown."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from sitegen.basics.arrays import Flags, Floats
from sitegen.model.alerts.detection import Alerts, alerts_of
from sitegen.model.levels import Levels, levels_of, without_cases
from sitegen.model.periods import tells_growth_only
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.series import Break, Codes, Estimates, Labelled, Series, Status
from sitegen.model.status import trailing_sum

LIKELY, CLEAR = 0.75, 0.9  # the probabilities from which a direction is called, as CDC cuts them
WITHOUT_INTERVAL = 0.1  # how far from 1 the R of a method with no interval must be, to be called likely


class Category(Labelled):
    DECLINING = 0
    LIKELY_DECLINING = 1
    NO_CLEAR_CHANGE = 2
    LIKELY_GROWING = 3
    GROWING = 4
    NOT_ESTIMATED = 5


GROWS, DECLINES = (Category.LIKELY_GROWING, Category.GROWING), (Category.DECLINING, Category.LIKELY_DECLINING)
CALLS = (*DECLINES, *GROWS)


class Basis(Labelled):
    """What an estimate stands on."""

    NONE = 0  # there is no estimate
    OWN = 1
    BORROWED = 2  # the trend of the whole atlas or of the neighbours: the territory's own data would not bear it out


class Flag(Labelled):
    """A reason for caution. Where several apply, `SUPPRESSED` wins, and then the first in `_flags`."""

    NONE = 0
    INCOMPLETE = 1  # right-truncated by an unknown amount, or too incomplete to nowcast
    HOLIDAY = 2
    ANOMALY = 3
    SUPPRESSED = 4
    EXCLUDED = 5
    BREAK = 6  # a suspected one; the user knows of those that are stated


@dataclass(frozen=True)
class Direction:
    """The part of a verdict that says which way it goes. The arrays have the shape of the counts."""

    growth: Floats  # the change per week, as a fraction
    growth_lower: Floats
    growth_upper: Floats
    doubling_days: Floats  # negative for a halving time, and NaN unless the interval excludes 1
    category: Codes
    basis: Codes
    flag: Codes
    breaks: Codes  # a `Break`, stated or suspected, or else 0
    incomplete: Flags  # true even where `flag` shows `SUPPRESSED` instead
    # Missing reports can hide growth or look like a decline, but cannot look like growth. So an incomplete estimate is
    # either called growing, or withheld: it then has no growth, and its category is `NO_CLEAR_CHANGE`.
    withheld: Flags
    # Where R points to growth, but the last seven days had no case. That too has no growth, and is `NO_CLEAR_CHANGE`.
    no_cases: Flags


@dataclass(frozen=True)
class Verdict(Direction):
    levels: Levels
    growth_only: bool  # the periods are too long for an R
    alerts: Alerts  # from the counts alone, so that they are the same for every method

    @property
    def level(self) -> Codes:
        return self.levels.level

    @property
    def alert(self) -> Flags:
        return self.alerts.raised


def summarise(
    estimates: Estimates,
    series: Series,
    serial_interval: SerialInterval,
    comparable_since: dt.date = dt.date.min,
) -> Verdict:
    direction = direction_of(estimates, series, serial_interval)
    levels = _levels(estimates, replace(series, breaks=1.0 * direction.breaks), direction.incomplete, comparable_since)
    growth_only = tells_growth_only(series, serial_interval)
    return Verdict(**vars(direction), levels=levels, growth_only=growth_only, alerts=alerts_of(series))


def direction_of(estimates: Estimates, series: Series, serial_interval: SerialInterval) -> Direction:
    bounds = estimates.r, estimates.r_lower, estimates.r_upper
    r, lower, upper = (np.where(estimates.usable, values, np.nan) for values in bounds)
    flag = _flags(estimates, series)
    category = categories(r, estimates.p_growing)
    no_cases = without_cases(series) & ((r > 1) | np.isin(category, GROWS))
    category[no_cases] = Category.NO_CLEAR_CHANGE
    withheld = (flag == Flag.INCOMPLETE) & (category <= Category.NO_CLEAR_CHANGE)
    category[withheld] = Category.NO_CLEAR_CHANGE
    first_date = series.first_day and series.first_day + dt.timedelta(series.step - 1)
    rates = growth_rates(np.array([r, lower, upper]), first_date, series.step, serial_interval)
    rate, lowest, highest = np.where(withheld | no_cases, np.nan, rates)
    clear = ((lower > 1) | (upper < 1)) & (rate != 0)
    breaks = np.where(series.has_break(Break.STATED), Break.STATED, Break.SUSPECTED * estimates.suspected_break)
    return Direction(
        growth=per_week(rate),
        growth_lower=per_week(lowest),
        growth_upper=per_week(highest),
        doubling_days=np.divide(np.log(2), rate, out=np.full_like(r, np.nan), where=clear),
        category=category,
        basis=np.select([np.isnan(r), estimates.borrowed], [Basis.NONE, Basis.BORROWED], Basis.OWN).astype(np.int8),
        flag=np.where(series.is_withheld, Flag.SUPPRESSED, flag).astype(np.int8),
        breaks=breaks.astype(np.int8),
        incomplete=flag == Flag.INCOMPLETE,
        withheld=withheld,
        no_cases=no_cases,
    )


def _levels(estimates: Estimates, series: Series, incomplete: Flags, since: dt.date) -> Levels:
    """An incomplete count gets no level, as it would read too low."""
    silent = estimates.status == Status.NOT_REPORTED
    nowcast = estimates.expected, estimates.expected_lower, estimates.expected_upper
    expected, lower, upper = _with_ranges(series, *(np.where(silent, np.nan, values) for values in nowcast))
    unknown = incomplete.copy()
    if series.step == 1 and series.kind.is_count:  # a week inside a longer batch has no cases of its own
        unknown |= estimates.usable & (trailing_sum(np.nan_to_num(expected), 7) == 0)
    return levels_of(series, expected, lower, upper, unknown, since)


def signal_levels(series: Series, comparable_since: dt.date) -> list[Levels]:
    """The levels of each signal, from its values as reported, with no nowcast."""
    return [
        levels_of(each, *_with_ranges(each, *[each.counts] * 3), np.zeros(each.counts.shape, bool), comparable_since)
        for each in (signal.series for signal in series.signals)
    ]


def _with_ranges(series: Series, values: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
    if series.withheld is None:
        return values, lower, upper
    ranged, (least, most) = series.is_withheld, np.moveaxis(series.withheld, 2, 0)
    return series.filled(values), np.where(ranged, least, lower), np.where(ranged, most, upper)


def categories(r: Floats, p_growing: Floats) -> Codes:
    """Without an interval nothing is certain, so a direction is then at most likely."""
    bare = np.isnan(p_growing)
    rules = {
        Category.NOT_ESTIMATED: np.isnan(r),
        Category.GROWING: p_growing >= CLEAR,
        Category.DECLINING: p_growing <= round(1 - CLEAR, 2),
        Category.LIKELY_GROWING: np.where(bare, r > 1 + WITHOUT_INTERVAL, p_growing >= LIKELY),
        Category.LIKELY_DECLINING: np.where(bare, r < 1 - WITHOUT_INTERVAL, p_growing <= 1 - LIKELY),
    }
    return np.select(list(rules.values()), list(rules), Category.NO_CLEAR_CHANGE).astype(np.int8)


def rounded_probability(p_growing: Floats, places: int) -> Floats:
    """Round P(R > 1), but never onto the threshold of a category that it has not reached."""
    rounded = p_growing.round(places)
    crossed = categories(rounded, rounded) != categories(p_growing, p_growing)
    return np.where(crossed, rounded - np.sign(rounded - 0.5) * 10.0**-places, rounded).round(places)


def growth_rates(r: Floats, first_date: dt.date | None, step: int, serial_interval: SerialInterval) -> Floats:
    """The daily rate of growth at a steady R, by the serial interval in force on the date of each column."""
    rates = np.full_like(r, np.nan)
    for days, interval in serial_interval.periods(first_date, (r.shape[-1] - 1) * step + 1):
        columns = slice(-(-days.start // step), -(-days.stop // step))
        rates[..., columns] = interval.growth_rate(r[..., columns])
    return rates


def per_week(rate: Floats) -> Floats:
    return np.expm1(7 * rate)


def _flags(estimates: Estimates, series: Series) -> Codes:
    """The flag of each estimate. Right truncation lowers every provisional estimate, so all of those are flagged."""
    settled = np.logical_or.accumulate((estimates.status == Status.OK)[:, ::-1], axis=1)[:, ::-1]
    reported = np.cumsum((estimates.status != Status.NOT_REPORTED)[:, ::-1], axis=1)[:, ::-1]
    recent = (estimates.status == Status.PROVISIONAL) & ~settled | (reported <= 1)
    too_early = np.isfinite(estimates.count) & np.isnan(estimates.expected)
    rules = {
        Flag.EXCLUDED: series.is_excluded,
        Flag.INCOMPLETE: estimates.right_truncated[:, None] & recent | too_early,
        Flag.BREAK: estimates.suspected_break,
        Flag.HOLIDAY: series.on_holiday,
        Flag.ANOMALY: estimates.anomaly | (estimates.count < 0),
    }
    return np.select(list(rules.values()), list(rules), Flag.NONE).astype(np.int8)
