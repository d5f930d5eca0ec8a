"""The paths through the rest of a season. Some are the library's, which know how epidemics go. The others replay the
territory's own earlier years, which know when and how high this one usually comes."""

import numpy as np
from scipy import special

from sitegen.basics.arrays import Floats, Indices
from sitegen.model.forecast.ensemble import Forecast, Projection
from sitegen.model.forecast.library.networks import DRAWS
from sitegen.model.forecast.past import Past
from sitegen.model.forecast.paths import SEED, drawn_courses, moved_to_forecast
from sitegen.model.forecast.targets import WEEKS_AHEAD, YEAR, YEAR_WEIGHT

REPLAYED = 0.5  # the share of the paths that replay an earlier year
SHIFT_SD, MOST_SHIFT = 3.5, 10  # the weeks by which a year is early or late
# A replay is likelier if it starts from a level and a growth in four weeks like today's, within these sds.
LEVEL_SD, GROWTH_SD = 0.7, 0.4
FADING, KEPT = 0.85, 0.5  # today's excess over a replay fades by this factor a week, to this fraction
HEIGHT_SD = 0.4  # of the factor that a replay then gains, on the log scale


def futures_of(forecast: Forecast, projection: Projection, rows: Indices, count: int) -> Floats:
    """Log totals by territory, path and week ahead."""
    rng, replays = np.random.default_rng(SEED), round(REPLAYED * count)
    draws = rng.standard_normal((1, count - replays, DRAWS + WEEKS_AHEAD))
    both = (
        drawn_courses(projection, rows, forecast.library, draws),
        _replays(projection.description.past, rows, replays),
    )
    return np.hstack([moved_to_forecast(each, projection, rows, _evenly(each.shape[1])) for each in both])


def _evenly(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count


def _replays(past: Past, rows: Indices, count: int) -> Floats:
    level, last = past.filled[rows], past.counted.shape[1] - 1
    years, shifts = np.arange(1, round(last / YEAR) + 2)[:, None], np.arange(-MOST_SHIFT, MOST_SHIFT + 1)
    starts = (last - np.round(years * YEAR).astype(int) + shifts).ravel().clip(0)
    prior = (years * np.log(YEAR_WEIGHT) - (shifts / SHIFT_SD) ** 2 / 2).ravel()
    growth = level - level[:, (np.arange(last + 1) - 4).clip(0)]
    excess, quicker = (each[:, -1:] - each[:, starts] for each in (level, growth))
    unknown = ~np.isfinite(past.totals[rows][:, starts]) | (starts == 0)
    odds = prior - 2.5 * np.log1p(((excess / LEVEL_SD) ** 2 + (quicker / GROWTH_SD) ** 2) / 3) - 30 * unknown
    chosen = (special.softmax(odds, axis=1).cumsum(axis=1)[:, None] < _evenly(count)[:, None]).sum(axis=2)

    ahead, row = np.arange(1, WEEKS_AHEAD + 1), np.arange(len(rows))[:, None]
    heights = HEIGHT_SD * np.random.default_rng(SEED).permutation(special.ndtri(_evenly(count)))
    courses = level[row[..., None], (starts[chosen][..., None] + ahead).clip(0, last)]
    left = FADING**ahead
    return courses + excess[row, chosen][..., None] * (KEPT + (1 - KEPT) * left) + heights[:, None] * (1 - left)
