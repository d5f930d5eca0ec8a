"""Finds the rows that add up others, and their parts.

Reading and estimating need those that do so on most dates: `totals_in`, `parts_of` and `compositions`.
Suppression needs any that does so even on some dates only, since it can give away its parts: `totals_among`.
"""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.series import Series, Sum

TOTAL_WITHIN = 0.02  # a publisher's total often holds a few cases that belong to no part
MOST_DATES = 0.75  # the share of the dates on which it must be that close to their sum
FEWEST_SUMS = 3  # different ones; fewer may agree by coincidence
MOST_LEVELS = 6  # of places in one table
LARGEST_ROWS, LAST_COLUMNS = 100, 400  # the rows that are tried as totals, and the dates on which; they bound the work
NEARLY = 0.1  # of a total, which may belong to no part
CHANCE = 1e-4  # at most, that an unrelated row is taken for a total
SHARES = np.array([0.25, 0.5, 0.75, 0.95, 0.999])  # of the dates, on which a total may equal its parts
WITHIN = np.array([0, 2])  # cases: the remainder is the same, or so nearly that it narrows a small count down
INFEASIBLE = 2  # a status of `linprog`
HAIR = 1e-4  # of a case or a weight: the error of rounding, and of the solver


class Total(NamedTuple):
    row: int
    parts: Indices  # none of them is a total
    remainder: float = 0  # what it usually holds beyond them
    doubtful: tuple[int, ...] = ()  # those of the parts that it may as well not hold


class Composition(NamedTuple):
    """A total as a weighted sum of rows that are no totals. They may be only some of its parts, or none."""

    row: int
    parts: Indices
    weights: Floats  # 1 for counts, and otherwise each part's share of the population


def parts_of(series: Series) -> Indices:
    """Returns the rows that are not totals. A total repeats its parts' cases, which must not inform the trend twice.

    An undeclared total is a row of counts that is the sum of all the others.
    """
    rows = np.setdiff1d(series.others, series.totals)
    may_hold_one = series.kind.is_count and not (series.sum and series.sum.of_cases)
    return np.delete(rows, _sum_of_the_rest(series.counts[rows])) if may_hold_one else rows


def totals_in(counts: Floats, levels: Iterable[Indices] = ()) -> Indices:
    """Returns the rows that add up others on most dates, however they are nested.

    Each of `levels` may give every row a level. The rows of one are totals if they add up to those of the finest.
    """
    counts = np.nan_to_num(counts)
    is_total = np.zeros(len(counts), dtype=bool)
    if len(np.unique(counts.sum(axis=0))) < FEWEST_SUMS:
        return np.flatnonzero(is_total)
    for level in (level for level in levels if level.max() < MOST_LEVELS):
        sizes = np.bincount(level)
        finest = counts[level == sizes.argmax()].sum(axis=0)
        for wider in np.flatnonzero(sizes < sizes.max()):
            is_total |= (level == wider) & _adds_up(counts[level == wider].sum(axis=0), finest)
    rows = np.flatnonzero(~is_total)
    is_total[rows[_sum_of_the_rest(counts[rows]) or _nested(counts[rows])]] = True
    return np.flatnonzero(is_total)


def _sum_of_the_rest(counts: Floats) -> list[int]:
    counts = np.nan_to_num(counts)
    if np.count_nonzero(counts.any(axis=1)) < 3:  # of two equal rows, neither is a total
        return []
    largest = int(counts.sum(axis=1).argmax())
    return [largest] if _adds_up(counts[largest], counts.sum(axis=0) - counts[largest]) else []


def _nested(counts: Floats) -> list[int]:
    """The search is slow, so it is made only if the largest row adds up some others."""
    order = np.argsort(counts.sum(axis=1))
    if not 3 < len(counts) <= LAST_COLUMNS or not _as_total(counts, int(order[-1]), order[:-1]):
        return []
    found = totals_among(counts, (), None)
    return [total.row for total in found if _adds_up(counts[total.row], counts[total.parts].sum(axis=0))]


def compositions(series: Series) -> list[Composition]:
    """Every total. The largest has all the parts unless some of them add up to it, and any other has only such ones."""
    parts, values = parts_of(series), series.filled(series.counts)
    totals = np.setdiff1d(series.others, parts)
    people = np.full(len(values), np.nan) if series.populations is None else series.populations
    size = np.nansum(values, axis=1) if series.kind.is_count else np.nan_to_num(people)
    found = []
    for row in totals.tolist():
        weights = np.ones(len(parts)) if series.kind.is_count else people[parts] / people[row]
        weights = _weights(values[row], values[parts], weights, holds_all=size[row] == size[totals].max())
        found.append(Composition(row, parts[weights > 0], weights[weights > 0]))
    if series.sum:
        summed = np.intersect1d(series.sum.parts, parts)
        found.append(Composition(series.sum.row, summed, np.ones(len(summed))))
    return found


def _weights(total: Floats, parts: Floats, known: Floats, holds_all: bool) -> Floats:
    """Each row's weight in the total: the `known` one, or 0 if it is no part of it. Least squares stand in for NaN."""
    reporting = np.isfinite(parts).sum(axis=0) * (total > 0)
    if not reporting.any():
        return np.zeros(len(parts))
    dates = np.flatnonzero(reporting >= np.median(reporting[reporting > 0]))[-LAST_COLUMNS:]  # parts may start late
    total, parts = total[dates], np.nan_to_num(parts[:, dates])
    if _adds_up(total, known @ parts):
        return known
    fitted = _fitted(total, parts)
    chosen = np.where(np.isnan(known), fitted, known * (fitted > known / 2))
    return chosen if _adds_up(total, chosen @ parts) else np.nan_to_num(known) * holds_all


def _fitted(total: Floats, parts: Floats) -> Floats:
    """The weights, none negative, with which the parts come nearest to the total."""
    try:
        return np.asarray(optimize.nnls(parts.T, total)[0])
    except RuntimeError:  # it did not converge, as it does at once on a true sum
        return np.zeros(len(parts))


def close_to(totals: Floats, sums: Floats) -> Flags:
    return np.abs(totals - sums) <= TOTAL_WITHIN * sums


def _adds_up(total: Floats, added: Floats) -> bool:
    dates = total + added > 0
    return bool(close_to(total, added)[dates].sum() > MOST_DATES * dates.sum())


def totals_among(counts: Floats, stated: Collection[int], own: Sum | None) -> list[Total]:
    """The totals, with those of fewer cases first. A stated one whose parts cannot be found gets all smaller rows."""
    if own and own.of_cases:
        return [Total(own.row, own.parts)]
    size, found = np.nansum(counts, axis=1), list[Total]()
    is_part = ~np.isin(np.arange(len(counts)), [*stated, *([own.row] if own else [])])
    order = np.argsort(size, kind="stable")
    for rank, row in enumerate(order.tolist()):
        if own and row == own.row:
            continue
        if is_part[row] and rank < len(order) - LARGEST_ROWS:
            continue
        smaller = np.flatnonzero(is_part & (size <= size[row]) & (size != 0) & (np.arange(len(size)) != row))
        total = None if is_part[row] else _as_stated(counts, row, np.flatnonzero(is_part), smaller)
        total = total or (_as_total(counts, row, smaller) if len(smaller) > 1 else None)
        if total or not is_part[row]:
            found.append(total or Total(row, smaller))
            is_part[row] = False
    if own:  # its parts may hold subtotals that nobody has stated
        found.append(Total(own.row, own.parts[is_part[own.parts]]))
    return found


def _as_stated(counts: Floats, row: int, rows: Indices, smaller: Indices) -> Total | None:
    """A row that is known to be a total, with all the `rows` that it may hold. None if it is the exact sum of none.

    Few dates or small counts may fit several sets of parts, and a reader knows which is the true one. If no set fits
    every date, the dates are those on which the likeliest leaves its usual remainder, provided that they are most.
    """
    dates = np.isfinite(counts[row])
    total, values = counts[row, dates], np.nan_to_num(counts[:, dates])
    if not total.any() or not len(smaller):
        return None
    if np.allclose(total, values[smaller].sum(axis=0), rtol=0, atol=HAIR):
        return Total(row, smaller)
    rows, usual = rows[values[rows].any(axis=1)], 0.0
    if (found := _possible_parts(total, values[rows])) is None:
        chosen = smaller[_fitted(total[-LAST_COLUMNS:], values[smaller, -LAST_COLUMNS:]) > 0.5]
        rest = total - values[chosen].sum(axis=0)
        usual = float(np.median(rest[total != 0]).round())
        fits = np.abs(rest - usual) < HAIR
        if fits[total != 0].mean() <= 0.5 or abs(usual) > NEARLY * np.median(total[total != 0]):
            return None
        found = _possible_parts(total[fits] - usual, values[np.ix_(rows, fits)])
    return found and Total(row, rows[found[0]], usual, tuple(rows[found[1]].tolist()))


def _possible_parts(total: Floats, rows: Floats) -> tuple[Flags, Flags] | None:
    """The rows that have weight in some sum that equals the total, and those of them that lack full weight in another.

    Any weight from 0 to 1 is allowed, which makes the search quick and can only add to the doubt.
    """
    fit = (rows.clip(0) + rows.clip(max=0).sum(axis=0) <= total + HAIR).all(axis=1)
    held, lacked, aim = np.zeros(len(rows), dtype=bool), ~fit, np.zeros(len(rows))
    while fit.any():
        found = optimize.linprog(aim[fit], A_eq=rows[fit].T, b_eq=total, bounds=(0, 1))
        if not found.success:
            return None if found.status == INFEASIBLE and not held.any() else (fit, fit)
        before = held.sum() + lacked.sum()
        held[fit] |= found.x > HAIR
        lacked[fit] |= found.x < 1 - HAIR
        if held.sum() + lacked.sum() == before:
            return held, held & lacked
        aim = 1.0 * held - lacked  # moves each row that has had only one of the two weights towards the other
    return None


def _as_total(counts: Floats, row: int, smaller: Indices) -> Total | None:
    dates = np.flatnonzero(np.isfinite(counts[row]))[-LAST_COLUMNS:]
    total, parts = counts[row, dates], np.nan_to_num(counts[np.ix_(smaller, dates)])
    if (remainder := _remainder(total, parts.sum(axis=0), choices=0)) is not None:
        return Total(row, smaller, remainder)
    chosen = _fitted(total, parts) > 0.5
    choices = -np.log(len(smaller) + 1) - special.betaln(len(smaller) - chosen.sum() + 1, chosen.sum() + 1)
    if chosen.sum() > 1 and (remainder := _remainder(total, parts[chosen].sum(axis=0), choices)) is not None:
        return Total(row, smaller[chosen], remainder)
    return None


def _remainder(total: Floats, added: Floats, choices: float) -> float | None:
    """What the total usually holds beyond the sum, if it does so far more often than Poisson's noise would allow.

    `choices` is the logarithm of the number of sums that this one was picked from.
    """
    size = np.maximum(total, added)
    rest, size = (total - added)[size > 0], size[size > 0]
    for usual in (0, float(np.median(rest).round())) if len(size) else ():
        if abs(usual) <= NEARLY * np.median(size):
            chance = np.minimum((2 * WITHIN[:, None] + 1) / np.sqrt(2 * np.pi * size), 1)
            likelier = (np.abs(rest - usual) <= WITHIN[:, None] + 1e-6) / chance
            evidence = np.log1p(SHARES[:, None, None] * (likelier - 1)).sum(axis=2)
            if evidence.max() > choices - np.log(CHANCE / evidence.size):
                return usual
    return None
