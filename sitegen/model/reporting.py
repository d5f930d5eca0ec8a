"""What one territory's counts say about its daily cases, once the habits of the publisher are undone.

Silent days are grouped with the batch that ends them into one *report*. Weekday factors are divided
out. A report far from both of its sides is set aside as a backlog or a loss. The rest is spread
smoothly over the days that it covers, and its scatter gives the local noise. Every window is local,
so a later wave cannot rewrite an earlier one.

Until the last step, a column is one day, or one week in a weekly series.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from sitegen.model.problem import Flags, Floats, Indices

LONGEST_REPORT = 21  # days; a batch that covers more says nothing about a daily R
SILENT_SHARE = 0.3  # of the local level, below which a day is waiting for a batch
WEEKDAY_MEMORY = 3.5  # weeks: the deviation of the kernel that averages weekday factors
NOISE_MEMORY = 14.0  # reports: likewise for the noise
USUAL_NOISE, BATCH_NOISE = 0.12, 0.35  # coefficients of variation, assumed until the counts show their own
LEAST_NOISE = 0.06  # real counts also wander in ways that neighbouring reports share, and so cannot show
OUTLIER_RATIO, OUTLIER_DEVIATIONS = 1.8, 4.0  # a report must be beyond both to be set aside
ONSET_CASES, ONSET_DAYS = 200, 35  # an outbreak's first cases come in clusters and generations, which are real
LONGEST_BRIDGE = 14  # days; after a longer gap the series starts afresh
FEWEST_REPORTS = 3  # between two such gaps; fewer show a level but no trend
COLLAPSE = 12  # a fall by this factor from one week to the next is a break in reporting, not in transmission


@dataclass(frozen=True)
class DailyCases:
    cases: Floats  # interpolated where not `observed`
    observed: Flags  # a trusted report covers the day
    reported: Flags  # that, or the gap is short enough to bridge
    span: Floats  # the days in the report that covers the day
    noise: Floats  # the coefficient of variation of that report, beyond Poisson's
    stretches: list[slice]  # the runs of days with no gap too long to bridge


@dataclass(frozen=True)
class Reports:
    """Runs of columns, from `first` to `last` inclusive, each with the total published for it."""

    first: Indices
    last: Indices
    total: Floats

    @property
    def span(self) -> Indices:
        return self.last - self.first + 1

    @property
    def columns(self) -> Indices:
        span = self.span
        return np.arange(span.sum()) + np.repeat(self.first - np.cumsum(span) + span, span)

    def where(self, keep: Flags | Indices) -> "Reports":
        return Reports(self.first[keep], self.last[keep], self.total[keep])

    def sum(self, values: Floats) -> Floats:
        return np.add.reduceat(values[self.columns], np.cumsum(self.span) - self.span)

    def paint(self, values: Floats, length: int) -> Floats:
        """Each report's value on its columns, and NaN elsewhere."""
        out = np.full(length, np.nan)
        out[self.columns] = np.repeat(values, self.span)
        return out


def daily_cases(counts: Floats, step: int, carried: bool, withheld: Flags) -> DailyCases:
    length, days = len(counts), len(counts) * step
    reports = group_into_reports(counts, step, carried, withheld)
    reports = reports.where(~after_a_collapse(reports, length, step))
    if not len(reports.total):
        nowhere = np.zeros(days, dtype=bool)
        return DailyCases(np.zeros(days), nowhere, nowhere, np.ones(days), np.full(days, USUAL_NOISE), [])

    # Outliers hide in the weekday pattern and distort it, so the two are estimated in turn.
    trusted = np.ones(len(reports.total), dtype=bool)
    for _ in range(2):
        factors = weekday_factors(counts, reports.where(trusted)) if step == 1 else np.ones(length)
        rate = reports.total / reports.sum(factors)
        noise = np.interp(reports.last, reports.last[trusted], local_noise(reports.where(trusted), rate[trusted], step))
        trusted = ~outlying(reports, rate, noise, counts, step)

    kept = Reports(reports.first * step, reports.last * step + step - 1, rate * reports.span).where(trusted)
    breaks = np.flatnonzero(kept.first[1:] - kept.last[:-1] - 1 > LONGEST_BRIDGE) + 1
    runs = [kept.where(run) for run in np.split(np.arange(len(kept.total)), breaks)]
    stretches = [slice(run.first[0], run.last[-1] + 1) for run in runs if len(run.total) >= FEWEST_REPORTS]
    span = kept.paint(kept.span.astype(float), days)
    observed = np.isfinite(span)
    bridged, cases = np.zeros(days, dtype=bool), np.zeros(days)
    for run in runs:
        reach = slice(run.first[0], run.last[-1] + 4)  # a report set aside at the end is bridged for 3 days
        bridged[reach], cases[reach] = True, spread(run, days)[reach]
    set_aside = np.repeat(np.isfinite(reports.paint(rate, length)), step) & ~observed
    return DailyCases(
        cases=cases,
        observed=observed,
        reported=observed | (set_aside & bridged),
        span=np.where(observed, span, 1),
        noise=np.interp(np.arange(days), kept.last, noise[trusted]),
        stretches=stretches,
    )


def group_into_reports(counts: Floats, step: int, carried: bool, withheld: Flags) -> Reports:
    """Columns that no report covers are left out: lost blanks, long silences and the end not yet reported."""
    column = np.arange(len(counts))
    blank = np.isnan(counts)
    cases = np.where(counts > 0, counts, 0)
    week = max(7 // step, 1)
    level = np.maximum(_robust_level(cases, week), _robust_level(cases, 2 * week) / 3)
    silent = (cases == 0) | ((cases < SILENT_SHARE * level) & (level - cases > 3 * np.sqrt(level)))

    # A blank's cases are lost, unless the next count is known or seen to hold them.
    uncovered = np.cumsum(~blank) == 0
    if not carried:
        known = np.flatnonzero(~blank)
        gap = np.diff(known, prepend=-1)
        batch = (step == 1) & (level[known] >= 1) & (cases[known] > gap**0.7 * level[known])
        uncovered |= blank & ~np.append(batch, False)[np.searchsorted(known, column)]
    if withheld.any():  # where small counts are often hidden, those that show are the lucky ones
        uncovered |= withheld | (uniform_filter1d(1.0 * withheld, 7) > 0.3)

    closes = ~silent | uncovered | np.append(uncovered[1:], True)
    last = np.flatnonzero(closes)
    first = np.append(0, last[:-1] + 1)
    total = np.add.reduceat(cases, first)
    span = last - first + 1

    # A long or unfinished silence is taken at its word only where hardly a case was to be expected.
    rate_before = np.append(0, _mean_before(cases, last[:-1], first[:-1], week))
    few_before = rate_before * np.minimum(span, 2 * week) < np.where(span < 2 * week, 4, 12)
    unfinished, long = silent[last], span * step > max(LONGEST_REPORT, step)
    literal = (unfinished | long) & few_before & (total < 10)
    uncovered |= np.repeat((unfinished | long) & ~literal, span) | (np.repeat(literal, span) & blank)
    last = np.flatnonzero(closes | np.repeat(literal, span))
    first = np.append(0, last[:-1] + 1)
    return Reports(first, last, np.add.reduceat(cases, first)).where(~uncovered[last])


def _mean_before(cases: Floats, last: Indices, first: Indices, week: int) -> Floats:
    """The mean count over each report, or over the week that ends with it if that is longer."""
    start = np.minimum(first, np.maximum(last + 1 - week, 0))
    running = np.append(0, np.cumsum(cases))
    return np.asarray((running[last + 1] - running[start]) / (last + 1 - start))


def _robust_level(cases: Floats, width: int) -> Floats:
    """The median of the means of three adjacent windows: batches average out, and one backlog is ignored."""
    width = min(width, len(cases))
    means = np.convolve(cases, np.full(width, 1 / width), mode="valid")
    start = np.clip(np.arange(len(cases)) - width // 2, 0, len(means) - 1)
    middle = np.clip(start, width, len(means) - 1 - width)
    median = np.median([means.take(middle + shift, mode="clip") for shift in (-width, 0, width)], axis=0)
    return np.where(middle == start, median, np.minimum(median, means[start]))  # the ends have one side only


def weekday_factors(counts: Floats, reports: Reports) -> Floats:
    """Slowly changing factors with a mean of 1, shrunk towards 1 as far as noise could explain them."""
    length = len(counts)
    cases = reports.paint(reports.total / reports.span, length)
    as_published = (reports.span <= 3) & (reports.sum(1.0 * ~(counts > 0)) == 0)
    cases = np.where(reports.paint(1.0 * as_published, length) == 1, counts, cases)
    known = np.isfinite(cases)
    if known.sum() < 14:
        return np.ones(length)
    cases = np.interp(np.arange(length), np.flatnonzero(known), cases[known])
    trend = uniform_filter1d(cases, 7)
    weight = known * trend / (trend + 30)  # the precision of a ratio stops growing once Poisson noise is small
    weight[:3] = weight[-3:] = 0

    def by_week(values: Floats) -> Floats:
        return np.pad(values, (0, -length % 7)).reshape(-1, 7)

    def smooth(values: Floats) -> Floats:
        return np.asarray(gaussian_filter1d(values, WEEKDAY_MEMORY, axis=0, mode="constant"))

    effect, weight = by_week(np.minimum(cases / np.maximum(trend, 1e-9), 4) - 1), by_week(weight)
    mass = smooth(weight) + 1e-9
    pattern = smooth(weight * effect) / mass
    weeks = np.maximum(smooth(1.0 * (weight > 0)).mean(axis=1) * 3.5 * WEEKDAY_MEMORY, 2)  # effective number
    scatter = np.maximum(smooth(weight * effect**2) / mass - pattern**2, 0).mean(axis=1) / (weeks - 1)
    pattern *= np.maximum(1 - scatter / np.maximum((pattern**2).mean(axis=1), 1e-12), 0)[:, None]
    factors = np.maximum(1 + pattern, 0.05)
    return np.asarray(factors / factors.mean(axis=1, keepdims=True)).ravel()[:length]


def local_noise(reports: Reports, rate: Floats, step: int) -> Floats:
    """The scatter of each report around the cubic through its four neighbours, less Poisson's share."""
    squared, weight = np.zeros((2, len(rate)))
    if len(rate) >= 5:
        time = sliding_window_view((reports.first + reports.last) / 2, 5)
        stencil = 1 / (time[:, :, None] - time[:, None, :] + np.eye(5)).prod(axis=2)  # a divided difference
        stencil /= np.linalg.norm(stencil, axis=1, keepdims=True)
        residual = np.vecdot(stencil, sliding_window_view(np.log(rate + 0.5 / reports.span), 5)) ** 2
        poisson = np.convolve(1 / (reports.total + 1), [0.02, 0.23, 0.5, 0.23, 0.02], mode="valid")
        weight[2:-2] = 1 / (1 + poisson / 0.04) ** 2
        typical = np.exp(gaussian_filter1d(np.log(residual + 1e-4), NOISE_MEMORY))  # 0.28 of the mean, if Gaussian
        squared[2:-2] = np.minimum(residual, 30 * typical) - poisson
    prior = 1 / (2.5 * NOISE_MEMORY)  # worth one report
    total, mass = gaussian_filter1d([weight * squared, weight], NOISE_MEMORY, mode="constant")
    usual = np.where(gaussian_filter1d(1.0 * reports.span, 3) > 2.5, BATCH_NOISE, USUAL_NOISE)
    measured = np.maximum((total + prior * usual**2) / (mass + prior), 0)
    return np.sqrt(measured + LEAST_NOISE**2 / np.sqrt(reports.span * step))


def _weeks_around(reports: Reports, rate: Floats, length: int, step: int) -> list[Floats]:
    """The median rate in each of the two weeks before and the two after each report; NaN where none is known."""
    week = max(7 // step, 1)
    windows = sliding_window_view(np.pad(reports.paint(rate, length), 2 * week, constant_values=np.nan), week)
    ordered, known = np.sort(windows, axis=1), np.isfinite(windows).sum(axis=1)
    rows = np.arange(len(ordered))
    median = (ordered[rows, (known - 1) // 2] + ordered[rows, known // 2]) / 2
    starts = reports.first, reports.first + week, reports.last + 2 * week + 1, reports.last + 3 * week + 1
    return [median[start] for start in starts]


def after_a_collapse(reports: Reports, length: int, step: int) -> Flags:
    """The reports that follow a sudden and lasting fall, as when most of a country stops reporting."""
    rate = reports.total / reports.span
    earlier, before, after, later = _weeks_around(reports, rate, length, step)
    level = np.fmin(earlier, before)
    falls = (np.fmax(rate, np.fmax(after, later)) < level / COLLAPSE) & (level > COLLAPSE * step / 2)
    fall = np.maximum.accumulate(np.where(falls, reports.first, -np.inf))
    return np.asarray((reports.first - fall) * step <= LONGEST_BRIDGE)


def outlying(reports: Reports, rate: Floats, noise: Floats, counts: Floats, step: int) -> Flags:
    """Reports far above both the week before and the week after, far below both after a silence,
    or so far below the week before, with none after, that they are likely to be incomplete."""
    week = max(7 // step, 1)
    earlier, before, after, later = _weeks_around(reports, rate, len(counts), step)

    def continued(near: Floats, far: Floats) -> Floats:
        """Stands in for a missing side: the other one's growth goes on, with room to spare."""
        growth = np.fmax((near + 1) / (far + 1), 1) ** ((reports.span + week) / (2 * week))
        return np.asarray(near * np.where(np.isnan(far), 2, np.minimum(growth, 5) * 1.3))

    high = np.fmax(
        np.where(np.isnan(before), continued(after, later), before),
        np.where(np.isnan(after), continued(before, earlier), after),
    )
    expected = high * reports.span + 1
    limit = np.maximum(OUTLIER_RATIO, 1 + OUTLIER_DEVIATIONS * np.sqrt(noise**2 + 1 / expected))
    backlog = rate * reports.span > limit * expected + 3

    expected = np.fmin(before, after) * reports.span
    corrected = reports.sum(1.0 * (counts < 0)) > 0
    gapped = (reports.sum(1.0 * ~(counts > 0)) > 0) & np.isfinite(before + after)
    deviations = np.where(corrected, 1, 2.5) * np.sqrt(noise**2 + 1 / (expected + 1))
    loss = (corrected | gapped) & (rate * reports.span < expected * np.minimum(0.7, np.exp(-deviations)))
    unfinished = np.isnan(after) & (rate < SILENT_SHARE * before * np.fmin((before + 1) / (earlier + 1), 1))
    since_first_case = (reports.last - reports.last[np.argmax(reports.total > 0)]) * step
    onset = (np.cumsum(reports.total) <= ONSET_CASES) & (since_first_case <= ONSET_DAYS)
    outliers = ((backlog | (loss & (expected > 10))) & ~onset) | (unfinished & (expected > 10))
    return outliers & ~outliers.all()


def spread(reports: Reports, days: int) -> Floats:
    """Daily cases that keep each report's total and follow a smooth curve through the reports."""
    day, middle = np.arange(days), (reports.first + reports.last) / 2
    rate = reports.total / reports.span
    floor = 0.1 / reports.span
    knots = np.log(rate + floor)
    for _ in range(1 if reports.span.max() == 1 else 4):
        curve = np.interp(day, middle, knots)
        if len(middle) > 1:  # the outer halves of the first and last reports go on at the same pace
            curve += (
                (knots[1] - knots[0]) / (middle[1] - middle[0]) * (day.clip(reports.first[0], middle[0]) - middle[0])
            )
            pace = (knots[-1] - knots[-2]) / (middle[-1] - middle[-2])
            curve += pace * (day.clip(middle[-1], reports.last[-1]) - middle[-1])
        curve = np.exp(curve)
        mean = reports.sum(curve) / reports.span
        knots += np.log((rate + floor) / mean)
    scale = reports.paint(rate / mean, days)
    return np.asarray(curve * np.where(np.isnan(scale), 1, scale))
