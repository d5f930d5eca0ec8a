"""The paths through the rest of a season. Some are the library's, which know how epidemics go. The others replay the
territory's own earlier years, which know when and how high this one usually comes."""

import numpy as np
from scipy import special

from sitegen.basics.arrays import Floats, Indices
from sitegen.model.forecast.ensemble import Forecast, Projection
from sitegen.model.forecast.learning import held_back
from sitegen.model.forecast.library.networks import DRAWS, courses
from sitegen.model.forecast.past import Past
from sitegen.model.forecast.paths import SEED, in_order_of
from sitegen.model.forecast.targets import HORIZONS, WEEKS_AHEAD, YEAR, YEAR_WEIGHT

LASTING = 0.9  # the fraction of the fourth week's move to the forecast that is left a week later
REPLAYED = 0.5  # the share of the paths that replay an earlier year
SHIFT_SD, MOST_SHIFT = 3.5, 10  # the weeks by which a year is early or late
# A replay is likelier if it starts from a level and a growth in four weeks like today's, within these sds.
LEVEL_SD, GROWTH_SD = 0.7, 0.4
FADING, KEPT = 0.85, 0.75  # today's excess over a replay fades by this factor a week, to this fraction
MOST_KEPT = 1  # on the log scale: a wave out of season does not multiply the next winter's
HEIGHT_SD = 0.4  # of the factor that a replay then gains, on the log scale


def futures_of(forecast: Forecast, projection: Projection, rows: Indices, count: int) -> Floats:
    """Log totals by territory, path and week ahead."""
    rng, replays = np.random.default_rng(SEED), round(REPLAYED * count)
    draws, (features, guides) = rng.standard_normal((1, count - replays, DRAWS + WEEKS_AHEAD)), projection.far_ahead
    past = projection.description.past
    drawn = past.filled[rows, -1, None, None] + courses(forecast.library.far, features[rows], guides[rows], draws)
    return np.hstack([_moved_to_forecast(each, projection, rows) for each in (drawn, _replays(past, rows, replays))])


def _moved_to_forecast(paths: Floats, projection: Projection, rows: Indices) -> Floats:
    """Each of the first weeks takes the forecast's quantile of the same rank. Later ones follow, and gain holidays."""
    near, later = np.split(paths, [len(HORIZONS)], axis=2)
    moved, weeks = in_order_of(near, projection.quantiles[rows], _evenly(paths.shape[1])), projection.weeks
    last = moved[..., -1:] - near[..., -1:] - weeks.holiday_effect[rows, None, -1:]
    later = later + last * LASTING ** np.arange(1, later.shape[2] + 1) + weeks.later_holiday_effect[rows, None]
    return np.concatenate([moved, later], axis=2)


def _evenly(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count


def _replays(past: Past, rows: Indices, count: int) -> Floats:
    level, last = past.filled[rows], past.counted.shape[1] - 1
    years, shifts = np.arange(1, round(last / YEAR) + 2)[:, None], np.arange(-MOST_SHIFT, MOST_SHIFT + 1)
    starts = (last - np.round(years * YEAR).astype(int) + shifts).ravel().clip(0)
    prior = (years * np.log(YEAR_WEIGHT) - (shifts / SHIFT_SD) ** 2 / 2).ravel()
    growth = level - held_back(level, 4)
    excess, quicker = (each[:, -1:] - each[:, starts] for each in (level, growth))
    unknown = ~np.isfinite(past.totals[rows][:, starts]) | (starts == 0)
    odds = prior - 2.5 * np.log1p(((excess / LEVEL_SD) ** 2 + (quicker / GROWTH_SD) ** 2) / 3) - 30 * unknown
    chosen = (special.softmax(odds, axis=1).cumsum(axis=1)[:, None] < _evenly(count)[:, None]).sum(axis=2)

    ahead, row = np.arange(1, WEEKS_AHEAD + 1), np.arange(len(rows))[:, None]
    heights = HEIGHT_SD * np.random.default_rng(SEED).permutation(special.ndtri(_evenly(count)))
    replayed = level[row[..., None], (starts[chosen][..., None] + ahead).clip(0, last)]
    left = FADING**ahead
    excess = excess[row, chosen][..., None]
    return replayed + excess * left + (np.minimum(KEPT * excess, MOST_KEPT) + heights[:, None]) * (1 - left)
