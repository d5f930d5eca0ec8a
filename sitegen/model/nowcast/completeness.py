"""The nowcast: the latest counts as they will stand once reporting is complete, and their standard errors.

Completeness (`share`) is the fraction of its final count that a date has reached. It is learnt from earlier releases,
or else stated by the user, or else learnt from an outbreak's first cases. With none of these, the series is
only checked for right truncation.
"""

from dataclasses import fields, replace

import numpy as np
from scipy import special

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.nowcast import delays, first_cases
from sitegen.model.nowcast.aggregation import nowcast_of_sum
from sitegen.model.nowcast.delays import STATED_ERROR, Completeness, sampling_variance
from sitegen.model.nowcast.truncation import right_truncation
from sitegen.model.periods import disjoint_periods
from sitegen.model.series import Delay, Nowcast, Series

FEWEST_RELEASES = {1: 14, 7: 5}  # by step: each weekday twice, or enough weeks to see an error
LEAST_SHARE = 0.05  # below this completeness, a count says more about the day's reporting than about its cases
COMPLETE = 0.005  # a completeness this close to 1 needs no correction
SURPRISE = 0.5  # the relative error of predicting a count from the weeks before it
FEW_DAYS = 3  # few enough to keep up with an outbreak, and enough to average its noise
TAILS = 4  # degrees of freedom of the errors' Student's t: now and then a hospital or a whole region reports late
LONGEST_IDLE = 7  # days with nothing published; a longer silence is for `renewal.reports` to judge


def nowcast_of(series: Series, stated: tuple[float, ...] | None) -> tuple[Nowcast, Delay]:
    """A count that is known by its range is nowcast from its imputed value, and teaches nothing about the delay."""
    if series.sum:
        alike = replace(series, sum=None, totals=(*series.totals, series.sum.row))
        if series.sums_cases:
            return nowcast_of(alike, stated)
        if series.is_withheld.any():  # the sum may then show the delay that its parts hide
            every, delay = nowcast_of(alike, stated)
            others = every.rows(series.others)
        else:
            others, delay = nowcast_of(series.rows(series.others), stated)
        whole = nowcast_of_sum(series, others)
        merged = (
            np.insert(getattr(others, column.name), series.sum.row, getattr(whole, column.name)[0], axis=0)
            for column in fields(Nowcast)
        )
        return Nowcast(*merged), delay
    published, exact, series = series, series.counts, replace(series, counts=series.imputed)
    counts, step, releases = series.counts, series.step, series.releases
    if series.kind.is_sample:  # a late sample is a blank, and never a low value
        return Nowcast.of(counts), Delay("none")
    if series.spans is not None and series.is_spread:
        return _by_period(series, series.spans, stated)
    end, ends, triangle = _active(published)
    count = 0 if releases is None else len(releases.ends)
    if releases and len(ends) >= FEWEST_RELEASES[step]:
        shares, source = delays.learn(exact[:, : end + 1], ends, triangle, step), releases.origin
        return _corrected(series, end, shares), Delay(source, count, _pooled(counts, end, shares))
    if stated is not None:
        end = _stated_end(counts, step, stated)
        share = np.tile(np.array(stated[: end + 1], dtype=float), (len(counts), 1))
        shares = Completeness(share, STATED_ERROR * np.abs(1 - share))
        return _corrected(series, end, shares), Delay("stated", count, _trimmed(np.array(stated)))
    young = releases and first_cases.applies(counts, releases, step)
    if releases and young and (early := first_cases.learn(exact[:, : end + 1], ends, triangle, step, series.totals)):
        return _corrected(series, end, early), Delay(releases.origin, count, _pooled(counts, end, early), True)
    flagged, withheld = right_truncation(series)
    return replace(Nowcast.of(np.where(withheld, np.nan, counts)), right_truncated=flagged), Delay("unknown", count)


def _by_period(series: Series, spans: Floats, stated: tuple[float, ...] | None) -> tuple[Nowcast, Delay]:
    """Nowcast periods longer than a column. Each is reported as a whole, so it is treated as one week would be.

    No delay is learnt for them.
    """
    ends = np.unique(np.concatenate([[spans.shape[1] - 1], *(disjoint_periods(row, row).last for row in spans)]))
    lengths = np.diff(ends, prepend=-1)
    size = series.period_days / series.step
    periods = series.periods_as_weeks(ends)
    found, delay = nowcast_of(periods, stated)

    def by_column(values: Floats, divisor: float = 1) -> Floats:
        return np.where(np.isnan(series.counts), np.nan, np.repeat(values / divisor, lengths, axis=1))

    changed = by_column(1.0 * (found.expected != periods.counts)) != 0
    sampling_sd, delay_sd, sampling, error = (
        np.nan_to_num(by_column(*each))
        for each in ((found.sampling_sd, size), (found.delay_sd, size), (found.sampling,), (found.error,))
    )
    expected = np.where(changed, by_column(found.expected, size), series.counts)
    return Nowcast(expected, sampling_sd, delay_sd, found.right_truncated, sampling, error), delay


def expected_range(series: Series, used: Flags) -> tuple[Floats, Floats, Floats]:
    """The nowcast and its 95% interval. They are NaN for ranges, and for incomplete counts after the fit's last."""
    if series.nowcast is None:
        return series.counts, series.counts, series.counts
    sd = np.hypot(series.nowcast.sampling_sd, series.nowcast.delay_sd)
    at_the_end = ~np.logical_or.accumulate(used[:, ::-1], axis=1)[:, ::-1]
    expected = np.where((sd > 0) & at_the_end | series.is_withheld, np.nan, series.nowcast.expected)
    lower, upper = (quantile(expected, sd, level) for level in (0.025, 0.975))
    return expected, np.where(expected >= series.counts, np.fmax(lower, series.counts), lower), upper


def quantile(expected: Floats, sd: Floats, level: float) -> Floats:
    """A quantile of the nowcast. It is taken on the log scale, since large revisions are mostly upwards."""
    size = np.abs(expected) + 1
    return np.where(sd > 0, np.maximum(size * np.exp(special.stdtrit(TAILS, level) * sd / size) - 1, 0), expected)


def _active(series: Series) -> tuple[int, Indices, Floats]:
    """The last column of the newest release that brought new data, and the earlier releases that did.

    A release that only adds empty dates, as over a weekend, does not make the counts any older or more complete.
    """
    counts, step, releases, last = series.imputed, series.step, series.releases, series.counts.shape[1] - 1
    if releases is None:
        return last, np.empty(0, dtype=np.intp), np.empty((0, len(counts), 0))
    ends, triangle = np.append(releases.ends, last), [*releases.triangle, counts[:, ::-1]]
    if releases.shown is not None and series.withheld is not None:  # the only news may be a 0 that became a range
        parts = np.delete(np.arange(len(counts)), series.totals)
        least = *releases.shown[:, parts, :, :2], np.dstack([series.counts, series.withheld[..., 0]])[parts, ::-1]
        triangle = [np.vstack([x, np.fmax.reduce(low, axis=2)]) for x, low in zip(triangle, least, strict=True)]
    news = [0]
    for at in range(1, len(ends)):
        gap, before = ends[at] - ends[news[-1]], triangle[news[-1]]
        added, kept = triangle[at][:, :gap], triangle[at][:, gap : before.shape[1]]
        if gap * step > LONGEST_IDLE or (added > 0).any() or (np.abs(kept - before[:, : kept.shape[1]]) > 0.5).any():
            news.append(at)
    return int(ends[news[-1]]), ends[news[:-1]], releases.triangle[news[:-1]]


def _stated_end(counts: Floats, step: int, stated: tuple[float, ...]) -> int:
    """The last published column, judged without releases: empty last dates that should show cases are not out yet."""
    total, last = np.nansum(counts.clip(0), axis=0), counts.shape[1] - 1
    end = int(np.flatnonzero(total).max(initial=0))
    due = total[max(end + 1 - 7 // step, 0) : end + 1].mean() * sum((*stated, *[1] * LONGEST_IDLE)[: last - end])
    return end if (last - end) * step <= LONGEST_IDLE and np.exp(-due) < 0.05 else last


def _corrected(series: Series, end: int, shares: Completeness) -> Nowcast:
    """Divide each count by its completeness, and shrink the result towards a prediction from the weeks before.

    The two are weighted by their precisions, so the prediction matters only where little has been reported.
    """
    counts, week, broken = series.counts, 7 // series.step, series.has_break()
    expected, (sampling_sd, delay_sd, sampling, error) = counts.copy(), np.zeros((4, *counts.shape))
    expected[:, end + 1 :] = np.nan
    for age in range(shares.share.shape[1] - 1, -1, -1):
        column, share = end - age, shares.share[:, age]
        open_ = (np.abs(share - 1) > COMPLETE) & (counts[:, column] >= 0)
        if not open_.any():
            continue
        scaled = counts[:, column] / np.maximum(share, LEAST_SHARE)
        prior = _foreseen(expected[:, :column], week)
        # The weeks before a break predict nothing after it.
        prior[broken[:, max(column + 1 - 2 * week, 0) : column + 1].any(axis=1)] = np.nan
        level = np.fmax(np.where(np.isnan(prior), scaled, share.clip(0, 1) * (scaled - prior) + prior), 0.5)
        sampling_part, delay_variance = sampling_variance(share, level), (shares.relative_error[:, age] * level) ** 2
        pull = np.where(
            np.isnan(prior),
            0,
            1 / (1 + (2 * level + (SURPRISE * level) ** 2) / (sampling_part + delay_variance + 1e-9)),
        )
        mean = scaled + pull * np.nan_to_num(prior - scaled)
        mean = np.where(share < 1, np.maximum(mean, counts[:, column]), mean)
        expected[open_, column] = np.where(share < LEAST_SHARE, np.nan, mean)[open_]
        sampling_sd[open_, column], delay_sd[open_, column] = (
            np.sqrt((1 - pull) * x)[open_] for x in (sampling_part, delay_variance)
        )
        sampling[open_, column], error[open_, column] = (
            (sampling_part / level)[open_],
            shares.relative_error[open_, age],
        )
    return Nowcast(expected, sampling_sd, delay_sd, np.zeros(len(counts), dtype=bool), sampling, error)


def _foreseen(before: Floats, week: int) -> Floats:
    """Predict the next count as that of a week before, times the latest weekly growth. NaN if that is not known.

    A daily series of under two weeks has no weekly growth yet, and goes on from the mean of its last days.
    """
    span = week if before.shape[1] >= 2 * week else min(FEW_DAYS, before.shape[1] // 2)
    if not span:
        return np.full(len(before), np.nan)
    earlier, latest = before[:, -2 * span :].clip(0).reshape(len(before), 2, span).transpose(1, 0, 2)
    both: Flags = np.isfinite(earlier + latest)
    growth = (np.where(both, latest, 0).sum(axis=1) + 10) / (np.where(both, earlier, 0).sum(axis=1) + 10)
    growth = growth.clip(0.5, 2)
    return latest[:, 0] * growth if span == week else latest.mean(axis=1) * growth ** ((span + 1) / 2 / span)


def _pooled(counts: Floats, end: int, shares: Completeness) -> tuple[float, ...]:
    size = np.nansum(counts[:, max(end + 1 - shares.share.shape[1], 0) : end + 1].clip(0), axis=1) + 1
    return (0.0,) * (counts.shape[1] - 1 - end) + _trimmed(np.average(shares.share, axis=0, weights=size))


def _trimmed(shares: Floats) -> tuple[float, ...]:
    open_ = np.flatnonzero(np.abs(shares - 1) > COMPLETE)
    return tuple(shares[: open_.max(initial=-1) + 1].round(3).tolist())
