"""Replays past calls cheaply enough for every build: on few dates, from a short past, and for part of a large atlas."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from sitegen.basics.arrays import Indices
from sitegen.model.graph import adjacency_matrix
from sitegen.model.periods import disjoint_periods
from sitegen.model.replay.rounds import replayed
from sitegen.model.replay.truth import days_needed
from sitegen.model.series import Codes, Series
from sitegen.model.settings import Settings
from sitegen.model.subtotals import parts_of
from sitegen.model.summary import Basis, Category

RECORD_DAYS = 364  # the calls of one year are judged, so that every season counts once
PAST_DAYS = 182  # what a round sees; with a year, the replay adds nearly a third to a cold build
# Weeks between rounds. With 4, a short wave falls in too few of them, and with 2 a cold build is over a third longer.
SPACINGS = (3, 2, 1)
ENOUGH_ROUNDS, ENOUGH_CALLS = 12, 50  # a young or small atlas gets a finer grid, until it has as many
MOST_TERRITORIES = 140  # in a round; more weeks tell more than more territories do, since neighbours move together
PATCH = 30  # neighbours that take their turn together, so that most keep those whom they borrow from


@dataclass(frozen=True)
class Calls:
    """Verdicts that headed pages. Each array has one value for each."""

    row: Indices
    column: Indices
    category: Codes  # `NOT_ESTIMATED` also where the page said that it was too early to tell
    basis: Codes


def week_numbers(series: Series) -> Indices:
    """The week of each column's date, counted from a day that is the same for every series."""
    first = series.first_day.toordinal() if series.first_day else 0
    return (first + (np.arange(series.counts.shape[1]) + 1) * series.step - 1) // 7


def judged_columns(series: Series) -> range:
    """The last year of the columns that have enough dates on both sides to judge a call by."""
    before, after = (days // series.step for days in days_needed(series))
    stop = series.counts.shape[1] - after
    return range(max(before - 1, stop - RECORD_DAYS // series.step), stop)


def grid(series: Series) -> tuple[list[int], int]:
    """The last columns of the rounds, and the weeks between them. The calendar fixes them, so tomorrow has the same."""
    columns, judged = _period_ends(series), judged_columns(series)
    for spacing in SPACINGS:
        firsts = columns[np.diff(week_numbers(series)[columns] // spacing, prepend=-1) > 0]
        ends = [end for end in firsts.tolist() if end in judged]
        if len(ends) >= max(ENOUGH_ROUNDS, ENOUGH_CALLS / len(series.counts)):
            break
    return ends, max(spacing, round(series.period_days / 7) * series.is_spread)


def _period_ends(series: Series) -> Indices:
    """A value that is shared among the columns of its period must not be seen before that has ended."""
    if series.spans is None or not series.is_spread:
        return np.arange(series.counts.shape[1])
    periods = [disjoint_periods(spans, spans) for spans in series.spans]
    running = [each.covers(series.counts.shape[1]) for each in periods]
    for inside, each in zip(running, periods, strict=True):
        inside[each.last] = False
    return np.flatnonzero(~np.any(running, axis=0))


def turns(series: Series) -> list[Indices]:
    """The rows of each turn. A large atlas is dealt out in patches of neighbours, without its totals."""
    territories = len(series.counts)
    if territories <= MOST_TERRITORIES:
        return [np.arange(territories)]
    adjacency, left = adjacency_matrix(series.edges, territories), parts_of(series)
    dealt: list[list[int]] = [[] for _ in range(math.ceil(len(left) / MOST_TERRITORIES))]
    while len(left):
        patch = breadth_first_order(adjacency[left][:, left], 0, directed=False, return_predecessors=False)[:PATCH]
        min(dealt, key=len).extend(left[patch].tolist())
        left = np.delete(left, patch)
    return [np.sort(rows) for rows in dealt]


def turn_of(series: Series, end: int, dealt: list[Indices]) -> Indices:
    return dealt[int(week_numbers(series)[end]) // SPACINGS[0] % len(dealt)]


def replay(
    series: Series, settings: Settings, end: int, rows: Indices, stands_days: int, days: int | None = PAST_DAYS
) -> Calls:
    """What would have headed the pages of those rows. `stands_days` is how old an estimate a page would show."""
    part = series if len(rows) == len(series.counts) else series.rows(rows)
    found = replayed(part, settings, end, days, stands_days)
    silent = np.isnan(found.p_growing)
    category = np.where(silent, Category.NOT_ESTIMATED, found.category).astype(np.int8)
    return Calls(rows, end - found.age, category, np.where(silent, Basis.NONE, found.basis).astype(np.int8))
