"""Sample paths that have the forecast's quantiles, joined by a Gaussian copula.

Over the weeks, a path's error is a random walk, which gives the correlations that real errors have: about 0.7 between
the first two weeks, and 0.5 between the first and the fourth. Territories share as much of it as their errors did.
"""

import numpy as np

from sitegen.basics.arrays import Floats, Indices
from sitegen.model.forecast.ensemble import Forecast, Projection
from sitegen.model.forecast.targets import HORIZONS, LEVELS, as_totals, quantiles_at
from sitegen.model.series import Series
from sitegen.model.subtotals import Composition, compositions

SEED = 0  # the same counts give the same paths
SHARE_WEEKS = 8  # over which the parts' share of their total is taken


def in_order_of(scores: Floats, quantiles: Floats, levels: Floats) -> Floats:
    """By territory, path and horizon: the `quantiles` at those rising `levels`, given out in the order of `scores`."""
    found = np.empty_like(scores)
    np.put_along_axis(found, scores.argsort(axis=1), quantiles_at(quantiles, LEVELS, levels).transpose(0, 2, 1), axis=1)
    return found


def sample_paths(forecast: Forecast, count: int) -> Floats:
    """By territory, path and horizon, in the series' own unit. One path is one future of the whole atlas."""
    rng, shape = np.random.default_rng(SEED), (count, len(HORIZONS))
    common = rng.standard_normal(shape)

    def drawn(projection: Projection, rows: Indices) -> Floats:
        own = rng.standard_normal((len(rows), *shape))
        walks = np.cumsum(np.sqrt(projection.sharing) * common + np.sqrt(1 - projection.sharing) * own, axis=2)
        levels = (np.arange(count) + rng.uniform(0.01, 0.99, (len(rows), 1, count))) / count
        return in_order_of(walks, projection.quantiles[rows], levels)

    paths, series = forecast.in_unit(as_totals(forecast.gathered(drawn, np.full(shape, np.nan)))), forecast.series
    series = series if series.scale is None else series.times(1 / series.scale)
    for at, (row, parts, weights) in enumerate(sorted(compositions(series), key=lambda total: -len(total.parts))):
        if (kept := np.isfinite(paths[parts, 0, 0])).any() and np.isfinite(paths[row, 0, 0]):
            _reconcile(paths, series, Composition(row, parts[kept], weights[kept]), is_largest=at == 0)
    return paths


def _reconcile(paths: Floats, series: Series, total: Composition, is_largest: bool) -> None:
    """The largest total keeps its own values, in the order of its parts' sum, and they are scaled to add up to it. A
    smaller one is then the sum of its parts. Either may also hold cases of no part, in the share that it lately did."""
    recent = series.counts[:, -SHARE_WEEKS * 7 // series.step :]
    held = total.weights @ recent[total.parts]
    both = np.isfinite(held + recent[total.row])
    share = held[both].sum() / recent[total.row, both].sum() if (held * recent[total.row])[both].any() else 1
    added = np.tensordot(total.weights, paths[total.parts], 1) / share
    if is_largest:
        own = np.empty_like(added)
        np.put_along_axis(own, added.argsort(axis=0), np.sort(paths[total.row], axis=0), axis=0)
        paths[total.parts] *= own / np.maximum(added, 1e-9)
        added = own * (added > 0)
    paths[total.row] = added
