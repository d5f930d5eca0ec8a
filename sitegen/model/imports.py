"""Cases that were infected elsewhere. They infect others, but R does not produce them."""

from dataclasses import replace

import numpy as np
from scipy import special
from scipy.ndimage import uniform_filter1d

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.ranges import AROUND, ROUNDS, around
from sitegen.model.series import Series

FIRST_IMPORTED = 0.25  # EM starts from this share. Where a few cases may be the imported or the local ones, it decides.


def any_imported(series: Series) -> bool:
    return series.imported is not None and bool((series.imported > 0).any())


def local_cases(series: Series) -> Floats:
    """The counts without their imports."""
    return series.imputed - (0 if series.imported is None else np.nan_to_num(series.imported).clip(0))


def nowcast_imports(series: Series) -> Floats:
    """The imports in the nowcast. They are taken to be as complete as the counts that include them."""
    assert series.nowcast
    none = np.zeros_like(series.counts)
    if series.imported is None:
        return none
    share = np.divide(series.imported, series.imputed, out=none, where=series.imputed > 0)
    return np.nan_to_num(share.clip(0, 1) * series.nowcast.expected)


def local_fit(series: Series, rows: Indices, fitted: Floats, least: float) -> Floats:
    """The `fitted` curves of those rows, without the smoothed imports that they hold."""
    if series.imported is None:
        return fitted
    imports = uniform_filter1d(np.nan_to_num(series.imported[rows]), 7 // series.step, mode="nearest")
    return np.asarray(np.fmax(fitted - imports, least))


def with_imputed_imports(series: Series) -> Series:
    """Gives each suppressed number of imported cases a value, from the share that all territories have on nearby dates.

    Beside a count that is shown, it is known that the imported cases or the local ones are few.
    """
    if series.imported is None or not series.suppressed_below or not np.isnan(series.imported).any():
        return series
    spans = 1 if series.spans is None else series.spans
    size = np.nan_to_num(series.imputed * spans).clip(0)
    imported, telling = series.imported * spans, series.counts > 0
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
        nearby, of = (around(each, series.step) * AROUND[series.step] for each in sums)
        share = (nearby + overall) / (of + 1)
    imported = np.where(np.isnan(imported), share * size, imported)
    return replace(series, imported=np.nan_to_num(imported / spans))
