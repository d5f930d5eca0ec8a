"""By how many days a signal runs ahead of the counts, learnt from the waves that both have seen."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from sitegen.basics.arrays import Floats, Indices
from sitegen.model.series import Series
from sitegen.model.thresholds import FEWEST_CASES, LONGEST_REPORT

SMOOTHING_DAYS = 5  # the least that leaves no ripple from weekly values
KEPT_DAYS = 730  # only the last two years are compared
LEAD_SD = 7  # days: the sd of the lead's prior, whose mean is 0
USUAL_GROWTH, BROKEN = 0.8, 2  # growth beyond twice its 80th percentile is a break or a spike, and loses its weight
INDEPENDENT_DAYS = 21  # smoothed growth rates this far apart count as independent observations


def learnt_lead(counts: Series, signal: Series) -> int:
    """The shift at which the two growth rates correlate best, over all territories. Both are in effective counts."""
    days = counts.counts.shape[1] * counts.step
    window = np.arange(max(days - KEPT_DAYS, 0), days)
    (ours, our_weight), (theirs, their_weight) = (
        _growth(counts, window),
        _growth(signal, window - signal.days_after(counts)),
    )
    evidence = (our_weight * their_weight).max(axis=0).sum() / INDEPENDENT_DAYS
    shifts, scores, day = range(-LONGEST_REPORT, LONGEST_REPORT + 1), [], np.arange(len(window))
    for shift in shifts:
        late = day[(day >= shift) & (day - shift < len(day))]
        weight, a, b = our_weight[:, late] * their_weight[:, late - shift], ours[:, late], theirs[:, late - shift]
        correlation = (weight * a * b).sum() / np.sqrt((weight * a**2).sum() * (weight * b**2).sum() + 1e-30)
        scores.append(-evidence * np.log(1.001 - max(correlation, 0) ** 2) - (shift / LEAD_SD) ** 2)
    return shifts[np.argmax(scores)]


def _growth(series: Series, window: Indices) -> tuple[Floats, Floats]:
    """The growth rate on those days of the series, and a weight that is 0 where few cases or no values are near."""
    assert series.nowcast
    values, step = series.nowcast.expected, series.step
    middle = step - 1 if series.kind.is_sample else step // 2
    day = np.arange(values.shape[1]) * step + middle - int(window[0])
    inside = (day >= 0) & (day < len(window))
    values, daily = values[:, inside], np.zeros((3, len(values), len(window)))
    known = np.where(values > 0, values, 0)
    daily[:, :, day[inside]] = np.log(known + 1), values > 0, known / (known + FEWEST_CASES * step / 7)
    total, mass, size = gaussian_filter1d(daily, SMOOTHING_DAYS, mode="constant")
    surrounded = (np.cumsum(daily[1], axis=1) > 1) & (np.cumsum(daily[1, :, ::-1], axis=1)[:, ::-1] > 1)
    weight = surrounded * (mass > 1 / LONGEST_REPORT) * size / (mass + 1e-9)
    growth = np.diff(total / (mass + 1e-9), axis=1, prepend=0)
    usual = np.quantile(np.abs(growth[weight > 0]), USUAL_GROWTH) if weight.any() else 0
    return growth, weight / (1 + (growth / (BROKEN * usual + 1e-9)) ** 8)
