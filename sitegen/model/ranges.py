"""Point values for what is known only by its range, for the steps that cannot take a range.

The middle of a range would be too high where cases are few, since most counts from 1 to 4 are then 1. So each value is
its mean within the range, given the counts around it, by the EM algorithm.
"""

from dataclasses import replace

import numpy as np
from scipy import special
from scipy.ndimage import uniform_filter1d

from sitegen.basics.arrays import Flags, Floats
from sitegen.model.series import Series

ROUNDS = 8  # of EM. Later ones move a value by under a hundredth of a case.
AROUND = {1: 15, 7: 5}  # by step: the columns whose mean is taken for a date's rate
FIRST_IMPORTED = 0.25  # EM starts from this share. Where a few cases may be the imported or the local ones, it decides.


def mean_within(rate: Floats, bounds: Floats) -> Floats:
    """The mean of a Poisson count that is known to lie within the bounds, which have a last axis of their own."""
    lower, upper = np.moveaxis(bounds.round(), -1, 0)

    def probability(first: Floats, last: Floats) -> Floats:
        return np.where(last < 0, 0, special.pdtr(last.clip(0), rate)) - special.pdtr((first - 1).clip(0), rate) * (
            first > 0
        )

    mass = probability(lower, upper)
    mean = np.divide(rate * probability(lower - 1, upper - 1), mass, out=rate * np.ones_like(mass), where=mass > 1e-12)
    return np.asarray(np.clip(mean, bounds[..., 0], bounds[..., 1]))


def imputed(series: Series) -> Floats:
    """The counts, with a value for each range."""
    ranged = series.is_withheld
    if series.withheld is None or not ranged.any():
        return series.counts
    values = series.filled(series.counts)
    days = 1 if series.spans is None else series.spans[ranged]
    bounds = (series.withheld[ranged].T * days).T
    for _ in range(ROUNDS):
        total, known = (_around(each, series.step) for each in (np.fmax(values, 0), 1.0 * np.isfinite(values)))
        values[ranged] = mean_within(np.fmax(total[ranged] / known[ranged], 0) * days, bounds) / days
    return values


def imputed_releases(triangle: Floats, bounds: Floats, final: Floats) -> Floats:
    """A reporting triangle with a value for each range, from the completeness at its age and its `final` count."""
    ranged, triangle = np.isfinite(bounds[..., 0]), triangle.astype(float)
    triangle[ranged] = bounds[ranged].mean(axis=1)
    known = np.isfinite(triangle + final)
    for _ in range(ROUNDS):
        share = np.where(known, triangle, 0).sum(axis=(0, 1)) / np.maximum(
            np.where(known, final, 0).sum(axis=(0, 1)), 1
        )
        triangle[ranged] = mean_within((share * final).clip(0)[ranged], bounds[ranged])
    return triangle.astype(np.float32)


def with_imputed_imports(series: Series) -> Series:
    """Gives each suppressed number of imported cases a value, from the share that all territories have on nearby dates.

    Beside a count that is shown, it is known that the imported cases or the local ones are few.
    """
    if series.imported is None or not series.suppressed_below or not np.isnan(series.imported).any():
        return series
    size = np.nan_to_num(imputed(series) * (1 if series.spans is None else series.spans)).clip(0)
    imported, telling = series.imported * (1 if series.spans is None else series.spans), series.counts > 0
    few: Flags = np.isnan(imported) & telling
    cases, small = size[few, None], np.arange(1, series.suppressed_below)
    options = np.hstack(
        [np.where(small < cases, small, np.nan), np.where(cases - small > small[-1], cases - small, np.nan)]
    )
    share, days = np.full(size.shape[1], FIRST_IMPORTED), np.nonzero(few)[1]
    for _ in range(ROUNDS):
        odds = special.logit(share[days, None].clip(1e-6, 1 - 1e-6))
        likelihood = options * odds - special.gammaln(options + 1) - special.gammaln(cases - options + 1)
        weights = special.softmax(np.nan_to_num(likelihood, nan=-1e30), axis=1)
        imported[few] = np.nansum(weights * options, axis=1)
        sums = [np.where(telling, each, 0).sum(axis=0) for each in (imported, size)]
        overall = sums[0].sum() / max(sums[1].sum(), 1)
        nearby, of = (_around(each, series.step) * AROUND[series.step] for each in sums)
        share = (nearby + overall) / (of + 1)
    imported = np.where(np.isnan(imported), share * size, imported)
    return replace(series, imported=np.nan_to_num(imported / (1 if series.spans is None else series.spans)))


def _around(values: Floats, step: int) -> Floats:
    return uniform_filter1d(values, AROUND[step], axis=-1, mode="constant")
