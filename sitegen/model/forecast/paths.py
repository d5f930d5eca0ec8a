"""Sample paths. The library's second network draws courses, and each of their first weeks is moved to the forecast's
quantile of the same rank. So the paths agree with the quantiles, and go on as epidemics do."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from sitegen.basics.arrays import Floats, Indices
from sitegen.model.forecast.ensemble import Forecast, Projection
from sitegen.model.forecast.library.networks import DRAWS, Library, courses
from sitegen.model.forecast.targets import HORIZONS, LEVELS, WEEKS_AHEAD, as_totals, quantiles_at
from sitegen.model.series import Series
from sitegen.model.subtotals import Composition, compositions

SEED = 0  # the same counts give the same paths
LASTING = 0.9  # the fraction of the fourth week's move to the forecast that is left a week later
AT_ONCE = 20_000  # courses, which bounds the memory
SHARE_WEEKS = 8  # over which the parts' share of their total is taken


def drawn_courses(projection: Projection, rows: Indices, library: Library, draws: Floats) -> Floats:
    """Log totals by territory, path and week ahead. The `draws` may have one row for all the territories."""
    features, guides = projection.far_ahead
    return projection.description.past.filled[rows, -1, None, None] + courses(
        library.far, features[rows], guides[rows], draws
    )


def moved_to_forecast(found: Floats, projection: Projection, rows: Indices, ranks: Floats) -> Floats:
    """Changes those log totals, and adds the holidays. `ranks` are the levels that the paths take, from the lowest."""
    near = found[..., : len(HORIZONS)].transpose(0, 2, 1)
    moved = np.empty_like(near)
    np.put_along_axis(moved, near.argsort(), quantiles_at(projection.quantiles[rows], LEVELS, ranks), axis=-1)
    last = moved[:, -1] - near[:, -1] - projection.weeks.holiday_effect[rows, -1:]
    found[..., len(HORIZONS) :] += last[..., None] * LASTING ** np.arange(1, WEEKS_AHEAD - len(HORIZONS) + 1)
    found[..., len(HORIZONS) :] += projection.weeks.later_holiday_effect[rows, None]
    found[..., : len(HORIZONS)] = moved.transpose(0, 2, 1)
    return found


def in_batches(rows: Indices, paths: int) -> Sequence[Indices]:
    size = max(AT_ONCE // paths, 1)
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def sample_paths(forecast: Forecast, count: int) -> Floats:
    """By territory, path and horizon, in the series' own unit. One path is one future of the whole atlas."""
    rng = np.random.default_rng(SEED)
    common = rng.standard_normal((count, DRAWS + WEEKS_AHEAD))

    def drawn(projection: Projection, rows: Indices) -> Floats:
        return np.concatenate([_joint(projection, forecast.library, at, common, rng) for at in in_batches(rows, count)])

    paths = forecast.in_unit(as_totals(forecast.gathered(drawn, np.full((count, len(HORIZONS)), np.nan))))
    series = forecast.series
    series = series if series.scale is None else series.times(1 / series.scale)
    for at, total in enumerate(sorted(compositions(series), key=lambda total: -len(total.parts))):
        drawn_parts = np.isfinite(paths[total.parts, 0, 0])
        if drawn_parts.any() and np.isfinite(paths[total.row, 0, 0]):
            _reconcile(
                paths,
                series,
                total._replace(parts=total.parts[drawn_parts], weights=total.weights[drawn_parts]),
                at == 0,
            )
    return paths


def _joint(projection: Projection, library: Library, rows: Indices, common: Floats, rng: Generator) -> Floats:
    sharing, count = projection.sharing, len(common)
    draws = np.sqrt(sharing) * common + np.sqrt(1 - sharing) * rng.standard_normal((len(rows), *common.shape))
    ranks = (np.arange(count) + rng.uniform(0.01, 0.99, (len(rows), 1, count))) / count
    return moved_to_forecast(drawn_courses(projection, rows, library, draws), projection, rows, ranks)[
        ..., : len(HORIZONS)
    ]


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
