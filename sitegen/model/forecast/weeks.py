"""The totals of the weeks that end on a series' last date: what is forecast, and what a forecast starts from."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Floats, Indices
from sitegen.model.forecast.past import Past
from sitegen.model.forecast.rescaling import in_latest_counting
from sitegen.model.forecast.targets import HORIZONS, WEEKS_AHEAD
from sitegen.model.forecast.weak_values import weighed_by_denominator, with_non_detects
from sitegen.model.periods import without_overlap
from sitegen.model.renewal.adaptive import denoised_counts
from sitegen.model.renewal.holidays import holiday_effects
from sitegen.model.renewal.priors import Priors
from sitegen.model.renewal.reports import Reports
from sitegen.model.renewal.variances import Learner
from sitegen.model.series import Nowcast, Series
from sitegen.model.thresholds import FEWEST_CASES
from sitegen.model.units import as_effective_counts, coverage

KEPT_WEEKS = 5 * 53  # older seasons say little, and this bounds the work
CLEANED_WEEKS, CONTEXT_WEEKS = 2, 10  # the last weeks of daily counts are denoised, by a fit to the last ten
UNSEEN_WEEK = 0.25  # the relative error of taking half of a fortnight's total for its last week
FEWEST_DAYS = 3  # the fewest reported days in a week that can stand for all seven


@dataclass(frozen=True)
class Weeks:
    totals: Floats  # effective counts by territory and week, with holiday effects removed; NaN where not known
    signals: Floats  # the same for each signal, running on for one more week
    last_sd: Floats  # the standard error of the last week's nowcast
    holiday_effect: Floats  # on the log total of the last week, and of each week ahead
    holiday_variance: Floats
    later_holiday_effect: Floats  # on each of the weeks after those, up to `WEEKS_AHEAD`
    with_holidays: Floats  # `totals`, with the holiday effects left in
    days: Indices | None  # as in `Past`
    older: tuple[Past, ...]  # the series of the library


def weekly_totals(counts: Floats, step: int, carried: bool = False) -> Floats:
    """NaN for a week with a blank, unless a later count of that week is known to hold its cases."""
    week = 7 // step
    days = counts[:, counts.shape[1] % week :].reshape(len(counts), -1, week)
    return np.where(np.isnan(days[..., -1]), np.nan, np.nansum(days, axis=2)) if carried else days.sum(axis=2)


def weekly_values(series: Series, values: Floats) -> Floats:
    """The total of each week. The geometric mean of a week's samples stands for all of its days, and a non-detect is
    half of the territory's lowest detection."""
    if not series.kind.is_sample:
        totals = weekly_totals(without_overlap(series, values), series.step, series.carried)
        lacking = series.carried and weekly_totals(1.0 * series.is_excluded, series.step) > 0
        return np.where(lacking, np.nan, totals)
    lowest = np.fmin.reduce(np.where(series.counts > 0, series.counts, np.nan), axis=1, keepdims=True)
    logarithm = np.log(np.where(values > 0, values, np.where(values == 0, lowest / 2, np.nan)))
    taken = weekly_totals(1.0 * np.isfinite(logarithm), series.step)
    return days_averaged(series) * np.exp(
        weekly_totals(np.nan_to_num(logarithm), series.step) / np.where(taken > 0, taken, np.nan)
    )


def cases_per_unit(series: Series) -> Floats:
    """A column with each territory's effective cases in a week whose value is 1, at its latest denominator.

    The value of a week is the total of its counts or rates, and the mean of any other kind.
    """
    scale = as_effective_counts(series).scale
    latest = np.ones((len(series.counts), 1)) if scale is None else pd.DataFrame(scale.T).ffill().to_numpy().T[:, -1:]
    return latest * days_averaged(series)


def days_averaged(series: Series) -> int:
    return 1 if series.kind.adds_up else 7 // series.step


def weeks_of(series: Series) -> Weeks:
    """The weeks of a series that has been `nowcasted`. They start with the longest history, which may be a signal's."""
    assert series.nowcast
    (totals, effect, variance), week = _ordinary(series, WEEKS_AHEAD), 7 // series.step
    sampling_sd, delay_sd = series.nowcast.sampling_sd[:, -week:], series.nowcast.delay_sd[:, -week:]
    unsure = np.hypot(np.linalg.norm(sampling_sd, axis=1), delay_sd.sum(axis=1))
    if totals.size and series.period_days > 7:
        unsure = np.hypot(unsure, UNSEEN_WEEK * np.sqrt(series.period_days / 7 - 1) * np.nan_to_num(totals[:, -1]))
    end = series.counts.shape[1] * series.step
    earliest = min((signal.series.days_after(series) for signal in series.signals), default=end)
    weeks = max(totals.shape[1], min((end - earliest) // 7, KEPT_WEEKS))
    signals = [
        _on_weeks(signal.series, end - signal.series.days_after(series) + 7, weeks + 1) for signal in series.signals
    ]
    both = np.array([totals, totals * np.exp(effect[:, :-WEEKS_AHEAD])])
    totals, with_holidays = np.pad(both, ((0, 0), (0, 0), (weeks - totals.shape[1], 0)), constant_values=np.nan)
    near = slice(-WEEKS_AHEAD - 1, len(HORIZONS) - WEEKS_AHEAD)
    return Weeks(
        totals,
        np.reshape(signals, (len(signals), len(totals), weeks + 1)),
        unsure,
        effect[:, near],
        variance[:, near],
        effect[:, near.stop :],
        with_holidays,
        _days(series, weeks),
        tuple(filter(None, (_older(each, series) for each in series.library))),
    )


def _days(series: Series, weeks: int) -> Indices | None:
    if not series.first_day:
        return None
    return series.first_day.toordinal() + series.counts.shape[1] * series.step - 1 - 7 * np.arange(weeks)[::-1]


def _older(older: Series, counts: Series) -> Past | None:
    """A series of the library, as far as it had come on the last date of the counts."""
    older = older.as_far_as(counts)
    if older.counts.shape[1] * older.step < 7 * CONTEXT_WEEKS:
        return None
    older = as_effective_counts(older)
    totals = weekly_values(older, older.imputed)
    return Past(np.where(totals >= 0, totals, np.nan), _days(older, totals.shape[1]))


def _ordinary(series: Series, ahead: int) -> tuple[Floats, Floats, Floats]:
    """The nowcast weekly totals, without the breaks, silences, backlogs and holidays that a forecast would extrapolate;
    and the effect of holidays, with its variance."""
    series = in_latest_counting(series)
    assert series.nowcast
    expected, samples = series.nowcast.expected, series.kind.is_sample
    totals = weekly_values(series, with_non_detects(series, expected) if samples else expected)[:, -KEPT_WEEKS:]
    totals[totals < 0] = np.nan
    before = np.pad(totals, ((0, 0), (1, 0)))[:, :-1]
    totals[(totals == 0) & (before >= FEWEST_CASES) & (not samples)] = np.nan
    effect, variance = _holidays(replace(series, holidays=()) if samples else series, totals, ahead)
    totals /= np.exp(effect[:, :-ahead])
    if series.step == 1 and totals.shape[1] >= CLEANED_WEEKS:
        recent = replace(series.last_columns(7 * CONTEXT_WEEKS).without_imports(), edges=series.edges[:0], signals=())
        recent = replace(recent, withheld=None, nowcast=Nowcast.of(expected[:, -7 * CONTEXT_WEEKS :]))
        cases = denoised_counts(recent)[:, -7 * CLEANED_WEEKS :].reshape(len(totals), -1, 7)
        days = np.isfinite(cases).sum(axis=2)
        totals[:, -CLEANED_WEEKS:] = 7 * np.nansum(cases, axis=2) / np.where(days >= FEWEST_DAYS, days, np.nan)
    if (covered := coverage(series)) is not None:
        covered = weekly_totals(np.nan_to_num(covered, nan=1), series.step) * series.step / 7
        totals = weighed_by_denominator(totals, covered[:, -KEPT_WEEKS:])
    return totals, effect, variance


def _on_weeks(signal: Series, stop: int, weeks: int) -> Floats:
    """A signal's totals for the weeks that end before its day `stop`. Its own weeks are shared out among those."""
    daily = np.repeat(_ordinary(signal, 1)[0], 7, axis=1)
    column = np.arange(stop - 7 * weeks, stop) - (signal.counts.shape[1] * signal.step - daily.shape[1])
    inside = (column >= 0) & (column < daily.shape[1])
    days = np.full((len(daily), 7 * weeks), np.nan)
    days[:, inside] = daily[:, column[inside]]
    known = weekly_totals(1.0 * np.isfinite(days), 1)
    return weekly_totals(np.nan_to_num(days), 1) / np.where(known >= FEWEST_DAYS, known, np.nan)


def _holidays(series: Series, totals: Floats, ahead: int) -> Floats:
    """The effect of holidays on the log of each total and of each week ahead, and its variance."""
    territories, weeks = len(totals), totals.shape[1] + ahead
    week, start = np.arange(territories * weeks), series.counts.shape[1] * series.step - 7 * totals.shape[1]
    reports = Reports(week, week, np.pad(totals, ((0, 0), (0, ahead)), constant_values=np.nan).ravel())
    learner = Learner(Priors(), 7, True, np.ones(territories, dtype=bool))
    effects = holiday_effects(series.calendars_from(start), reports, weeks, 1, series.is_share, learner)
    return np.reshape([effects.in_hindsight, effects.variance + effects.of_the_year], (2, territories, weeks))
