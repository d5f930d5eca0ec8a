"""Judges past calls by what today's values say happened, and tells where they are enough for a figure."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.record.replaying import PAST_DAYS, Calls, week_numbers
from sitegen.model.replay.calls import REAL_CHANGE, Measure, measures
from sitegen.model.replay.truth import AROUND, days_needed, real_growth, week_against_week, weekly_level
from sitegen.model.series import Codes, Series
from sitegen.model.summary import CALLS, DECLINES, GROWS, LIKELY, Basis, Category

FEWEST_CALLS = 20  # with fewer, chance alone moves a figure by over 1 in 10
# The calls of one week stand or fall together. So a figure needs several weeks. If one outweighs all the rest, they
# must be enough without it, and give the same figure to within 1 in 10.
FEWEST_WEEKS, AGREEING = 4, 0.1
MEASURES = ("calls right", "growth seen", "decline seen", "false growth", "false decline")
DECIMALS = 3  # of the real growth, as the download has it; calls are judged by that, so anyone gets the same figures


@dataclass(frozen=True)
class Tally:
    """How often something held, among cases from a number of weeks."""

    held: int
    cases: int
    weeks: int
    enough: bool

    @staticmethod
    def of(weekly: Sequence[Measure]) -> "Tally":
        weekly = sorted((each for each in weekly if each.cases), key=lambda each: each.cases)
        whole, rest = (
            Measure(sum(each.total for each in some), sum(each.cases for each in some))
            for some in (weekly, weekly[:-1])
        )
        borne_out = rest.cases >= FEWEST_CALLS and abs(rest.mean - whole.mean) <= AGREEING
        enough = whole.cases >= FEWEST_CALLS and len(weekly) >= FEWEST_WEEKS
        enough &= 2 * rest.cases >= whole.cases or borne_out
        return Tally(round(whole.total), whole.cases, len(weekly), enough)

    @property
    def share(self) -> float | None:
        """None where the cases are too few to tell."""
        return self.held / self.cases if self.enough else None


@dataclass(frozen=True)
class Judged:
    """One verdict for each territory and week that can be judged, by week. A way is 1 for up, -1 for down, or 0."""

    row: Indices
    column: Indices
    week: Indices
    category: Codes
    basis: Codes
    real: Floats  # the real growth
    ahead: Floats  # the way from the verdict's own week to the mean of those after it
    rule: Floats  # the way that the last week against the one before would have called

    @property
    def said(self) -> Floats:
        return 1.0 * np.isin(self.category, GROWS) - np.isin(self.category, DECLINES)

    @property
    def moved(self) -> Floats:
        """The way of a real change, which is more than a slight one."""
        return np.asarray(np.sign(self.real) * (np.abs(self.real) > REAL_CHANGE))

    def tally(self, among: Flags, held: Flags) -> Tally:
        week = self.week[among] - self.week[:1]
        return Tally.of(list(map(Measure, np.bincount(week, held[among]).tolist(), np.bincount(week).tolist())))

    def measures(self, way: Floats) -> dict[str, Tally]:
        """A backtest's measures for calls of those ways."""
        p = 0.5 + way * (LIKELY - 0.5)
        weekly = [measures(p[self.week == week], self.real[self.week == week]) for week in np.unique(self.week)]
        return {name: Tally.of([each[name] for each in weekly]) for name in MEASURES}

    def right(self, categories: Sequence[Category] = CALLS, basis: Basis | None = None) -> Tally:
        """The calls that had the sign of the real growth. If that was 0, none had."""
        among = np.isin(self.category, categories) & (basis is None or self.basis == basis)
        return self.tally(among, self.said == np.sign(self.real))

    def like(self, category: Category, basis: Basis) -> Tally:
        """The calls of that category and basis. Where those are too few they are joined by weaker ones, which are
        borrowed or only likely, so that the figure errs low."""
        way = GROWS if category in GROWS else DECLINES
        weaker = way if category in (Category.GROWING, Category.DECLINING) else (category,)
        wider = None if basis == Basis.OWN else basis
        tallies = self.right([category], basis), self.right([category], wider), self.right(weaker, wider)
        return next((each for each in tallies if each.enough), tallies[0])


def judge(series: Series, delay: tuple[float, ...] | None, rounds: Sequence[Calls]) -> Judged:
    """The rounds are in order of time. Of a territory's verdicts on one week, the first counts."""
    row, column, category, basis = (
        np.concatenate([np.empty(0, int), *(getattr(each, part.name) for each in rounds)]) for part in fields(Calls)
    )
    week = week_numbers(series)[column]
    first = np.unique(week * len(series.counts) + row, return_index=True)[1]
    real = real_growth(series, delay)[row, column].round(DECIMALS) if len(row) else np.empty(0)
    kept = first[np.isfinite(real[first])]
    row, column = row[kept], column[kept]
    ahead, rule = _ahead(series, row, column), _rule(series, row, column)
    return Judged(row, column, week[kept], category[kept], basis[kept], real[kept], ahead, rule)


def _ahead(series: Series, row: Indices, column: Indices) -> Floats:
    level, span = weekly_level(series), days_needed(series)[1] // AROUND // series.step
    after = np.mean([level[row, column + span * week] for week in range(1, AROUND + 1)], axis=0)
    return np.asarray(np.sign(after - level[row, column]))


def _rule(series: Series, row: Indices, column: Indices) -> Floats:
    way = np.zeros(len(row))
    for end in np.unique(column).tolist():
        then = series.columns(max(end + 1 - PAST_DAYS // series.step, 0), end + 1)
        way[column == end] = np.sign(week_against_week(then) - 0.5)[row[column == end]]
    return way


def days_to_a_figure(series: Series) -> int:
    """The fewest days from the first date to the one on which enough calls can have been judged."""
    (before, after), calls = days_needed(series), max(FEWEST_WEEKS, -(-FEWEST_CALLS // len(series.counts)))
    return before - series.step + (calls - 1) * (after // AROUND) + after
