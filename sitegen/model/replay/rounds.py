"""One round of a backtest: each territory's latest estimate, as its page would have shown it."""

from dataclasses import dataclass, replace

import numpy as np

from sitegen.basics.arrays import Floats, Indices
from sitegen.model.estimation import estimate_series
from sitegen.model.replay.past import as_it_stood, is_as_published, last_days
from sitegen.model.series import Codes, Estimates, Series, Status
from sitegen.model.settings import Settings
from sitegen.model.summary import DECLINES, GROWS, LIKELY, Direction, direction_of


@dataclass(frozen=True)
class Round:
    """Each array has one value for each territory."""

    age: Indices  # the columns from the date of the estimate to the last
    r: Floats
    r_lower: Floats
    r_upper: Floats
    growth: Floats
    growth_lower: Floats
    growth_upper: Floats
    p_growing: Floats  # as `spoken` gives it, and so NaN where the page was silent
    category: Codes
    basis: Codes


def spoken(estimates: Estimates, verdict: Direction, withholds: bool = True) -> Floats:
    """By territory and date, P(R > 1), and NaN where the verdict shows none.

    A method with no interval has only "likely" calls, and each counts as the least probability that makes one.
    A baseline that `withholds` no call, as EpiEstim does not, is not silenced by our verdict.
    """
    return spoken_of(estimates.p_growing, verdict.category, verdict.growth, withholds)


def spoken_of(p_growing: Floats, category: Codes, growth: Floats, withholds: bool = True) -> Floats:
    """The same from the columns of the table. A verdict that is withheld, or finds no case, has no growth."""
    if not withholds:
        return p_growing
    bare = np.select([np.isin(category, GROWS), np.isin(category, DECLINES)], [LIKELY, 1 - LIKELY], 0.5)
    return np.where(np.isnan(growth), np.nan, np.where(np.isnan(p_growing), bare, p_growing))


def age_of_latest(status: Codes, stands: int) -> Indices:
    """The columns back to each territory's last reported date, or 0 if that is more than `stands`."""
    last = status.shape[1] - 1
    age = last - np.where(status != Status.NOT_REPORTED, np.arange(last + 1), 0).max(axis=1)
    return np.where(age > stands, 0, age)


def latest(estimates: Estimates, verdict: Direction, stands: int = 0, withholds: bool = True) -> Round:
    """The last date's estimates. Where that date was not reported, one up to `stands` columns older takes its place."""
    rows, age = np.arange(len(estimates.r)), age_of_latest(estimates.status, stands)
    r = (np.where(estimates.usable, values, np.nan) for values in (estimates.r, estimates.r_lower, estimates.r_upper))
    growth = verdict.growth, verdict.growth_lower, verdict.growth_upper
    grids = *r, *growth, spoken(estimates, verdict, withholds), verdict.category, verdict.basis
    return Round(age, *(grid[rows, -1 - age] for grid in grids))


def round_of(then: Series, settings: Settings, stands_days: int = 0, withholds: bool = True) -> Round:
    """Estimates a series that ends on the round's date. `stands_days` is how old an estimate a page would show."""
    estimates = estimate_series(then, settings)
    return latest(estimates, direction_of(estimates, then, settings.own_interval), stands_days // then.step, withholds)


def replayed(series: Series, settings: Settings, end: int, days: int | None = None, stands_days: int = 0) -> Round:
    """The round whose last column was `end`, from only the `days` up to it if they are given."""
    settings = settings if is_as_published(series, end) else for_complete_counts(settings)
    return round_of(last_days(as_it_stood(series, end), days), settings, stands_days)


def for_complete_counts(settings: Settings) -> Settings:
    """The settings for a cut of today's values. They are complete, so a stated delay must not raise them."""
    return replace(settings, delay=()) if settings.delay else settings
