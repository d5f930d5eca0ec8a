"""Tests each week's count against what is usual, and against how far the other territories are above theirs."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.alerts.baseline import RECENT_CASES, SELDOM_ZERO, Baseline, baseline_of
from sitegen.model.alerts.weeks import Weeks, weeks_of
from sitegen.model.series import Break, Series
from sitegen.model.status import trailing_sum
from sitegen.model.subtotals import parts_of

# At most, that of so high a count in a usual week, by the days between dates. A daily atlas is tested more often.
CHANCE = {7: 0.01, 1: 0.005}
FEWEST_CASES = 5  # as published, though there in four weeks
LEAST_VARIATION = 0.2  # of the mean from week to week, so that a large count must also be well above the usual
MOST_LENT_WEEKS = 12  # the most that the other territories' past is worth, in weeks of a territory's own
MOSTLY = 2 / 3  # of the territories must be quiet to stand in for a past, or some may just be larger than others
SET_ASIDE = 1.5  # times the root of the number of territories may be high without making a wave: 6 of 12, 23 of 231
BY_CHANCE = 1.28  # the score that one territory in ten may reach in a usual week
STANDS_OUT = 4  # a score must be this many times the wave's excess over that


@dataclass(frozen=True)
class Alerts:
    """The arrays have the shape of the counts, and the numbers are NaN where there is no alert."""

    raised: Flags
    cases: Floats  # as reported in the last `days`, with the lower end of each range
    usual: Floats  # in those days, and in any before them whose cases may have come late
    days: Floats
    at_least: Flags  # some of those counts are ranges


def alerts_of(series: Series) -> Alerts:
    """Uses only what is published, and for each date nothing later. Values that are not counts have no alerts."""
    if not series.kind.is_count:
        none, blank = np.zeros(series.counts.shape, dtype=bool), np.broadcast_to(np.nan, series.counts.shape)
        return Alerts(none, blank, blank, blank, none)
    weeks, parts, week = weeks_of(series), parts_of(series), 7 // series.step
    usual, variance = _usual(series, weeks, parts)
    taken_back = np.pad(np.fmin(weeks.least, 0), ((0, 0), (week, 0)))[:, :-week]  # and perhaps now put back
    score = _score(weeks.least + taken_back, usual, variance)
    # Three days of "1 to 4" tell as much as five cases, so for the minimum a range counts one above its lower end.
    ranges = trailing_sum(1.0 * series.is_withheld, week)
    raised = (score > -special.ndtri(CHANCE[series.step])) & (weeks.least + ranges >= FEWEST_CASES)
    raised[parts] &= score[parts] > STANDS_OUT * (_wave(score[parts]) - BY_CHANCE)
    cases, usual, days = (np.where(raised, each, np.nan) for each in (weeks.least, usual, weeks.days))
    return Alerts(raised, cases, usual, days, ranges > 0)


def rounded_usual(usual: Floats) -> Floats:
    """As a sentence gives it: whole, to two significant digits, and 0 for fewer than 1."""
    unit = 10 ** np.floor(np.log10(usual.clip(10)) - 1)
    return np.where(usual < 1, 0, (usual / unit).round() * unit)


def columns_without_past(step: int) -> int:
    """How many of the first dates have no whole week before their own, and are compared with the other territories."""
    return 2 * (7 // step) - 1


def _usual(series: Series, weeks: Weeks, parts: Indices) -> tuple[Floats, Floats]:
    """The mean and variance of each date's count. They are NaN where there is nothing to compare it with."""
    past, has_past = _past(series, weeks)
    cases, known = past.cases + 0.5, np.where(has_past, past.weeks, np.nan)  # Jeffreys' half a case
    lent_cases, lent_weeks = _lent(past.cases[parts], known[parts])
    cases[parts] += lent_cases
    known[parts] += lent_weeks
    rate = past.drift * cases / known * weeks.size / past.size
    rate *= _subsided(past, parts)
    covered = np.fmax(np.where(rate > SELDOM_ZERO, weeks.since_case, weeks.since_report), weeks.days)
    mean = rate * covered / 7
    totals = np.setdiff1d(np.arange(len(mean)), parts)
    mean[totals] += np.nansum((mean - rate * weeks.days / 7)[parts], axis=0)  # a part's backlog is in its total too
    dispersion = 1 + (past.dispersion - 1) * past.drift
    variance = dispersion * mean + (LEAST_VARIATION * mean) ** 2
    opening = np.s_[parts, : columns_without_past(series.step)]
    mean[opening], variance[opening] = _from_the_others(weeks.least[opening])
    return mean, variance


def _past(series: Series, weeks: Weeks) -> tuple[Baseline, Flags]:
    """The baseline of each date, from the whole weeks that ended before its own began, and since any stated break."""
    week, columns = 7 // series.step, np.arange(series.counts.shape[1])
    ends = np.append(columns[week - 1 :: week], columns[-1])  # the last column is no date's past
    era = np.cumsum(series.has_break(Break.STATED), axis=1)
    first = np.maximum.accumulate((np.diff(era[:, ends], prepend=0) > 0) * np.arange(len(ends)), axis=1)
    found = baseline_of(weeks.likely[:, ends], weeks.since_report[:, ends] / 7, weeks.size[:, ends], first)
    before = ((columns + 1) // week - 1).clip(0)
    past = Baseline(*(each[:, before] for each in found))
    return past, (past.weeks > 0) & (era == era[:, ends[before]])


def _subsided(past: Baseline, parts: Indices) -> Floats:
    """How far counts have fallen since a past with no seasons: no further than the atlas's, nor than their own."""
    seen, fitted = (each[parts].sum(axis=0) + RECENT_CASES for each in (past.lately, past.fitted_lately))
    own = (past.lately + RECENT_CASES * seen / fitted) / (past.fitted_lately + RECENT_CASES)
    return np.where(past.fitted_lately > 0, own.clip(seen / fitted).clip(max=1), 1)


def _lent(cases: Floats, weeks: Floats) -> tuple[Floats, Floats]:
    """A gamma prior for the rates, as cases and weeks. It is worth more, the more alike the territories' rates are.

    None is lent a rate that its own past rules out, or an outbreak elsewhere would hide a spared territory's cluster.
    """
    rates, many = cases / weeks, np.isfinite(weeks).sum(axis=0)
    mean = np.nansum(rates, axis=0) / many.clip(1)
    between = np.nansum((rates - mean) ** 2 - mean / weeks, axis=0) / (many - 1).clip(1)
    worth = np.divide(mean, between, out=np.full_like(mean, np.inf), where=between > 0)
    worth = np.minimum(worth, np.minimum(MOST_LENT_WEEKS, (many - 1).clip(0)))
    return np.fmin(mean, special.gammaincinv(cases + 1, 0.975) / weeks) * worth, worth


def _from_the_others(counts: Floats) -> tuple[Floats, Floats]:
    """With no past at all, the other territories' same week stands in for it, if they mostly have one case or none."""
    few = counts <= 1
    many = few.sum(axis=0)
    cases = np.sum(counts.clip(0), axis=0, where=few) + 0.5
    mean = cases / np.where(many >= MOSTLY * np.isfinite(counts).sum(axis=0).clip(1), many, np.nan)
    return mean, mean + mean**2 / cases


def _score(cases: Floats, mean: Floats, variance: Floats) -> Floats:
    """The chance of at least so many cases, by the negative binomial, as a normal score. It is 0 for a low count."""
    score, high = np.where(np.isnan(cases + mean), np.nan, 0), cases > mean
    mean, variance = mean[high], variance[high]
    chance = special.betainc(cases[high], mean**2 / (variance - mean), 1 - mean / variance)
    score[high] = -special.ndtri(chance.clip(np.finfo(float).tiny, 0.5))
    return score


def _wave(scores: Floats) -> Floats:
    """On each date, how high the atlas is as a whole: the highest score that is left once a few are set aside."""
    aside = np.ceil(SET_ASIDE * np.sqrt(np.isfinite(scores).sum(axis=0))).astype(int).clip(max=len(scores))
    ranked = np.pad(-np.sort(-np.nan_to_num(scores), axis=0), ((0, 1), (0, 0)))
    return np.asarray(ranked[aside, np.arange(scores.shape[1])])
