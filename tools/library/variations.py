"""Makes up atlases from the seasons, so that a network learns the shape of epidemics, and not the unit, the noise or
the calendar of one surveillance system. docs/forecasts.md says how the ranges were chosen."""

import numpy as np
from numpy.random import Generator
from scipy import signal
from scipy.ndimage import gaussian_filter1d

from sitegen.basics.arrays import Floats
from sitegen.model.forecast.learning import running_mean
from sitegen.model.forecast.past import Past
from tools.library.seasons import WEEKS, Seasons

# The shares of atlases with yearly seasons, with waves at other intervals, and with a wandering trend and no waves.
COURSES = {"yearly": 0.6, "waves": 0.25, "wandering": 0.15}
LONE, MOST_TERRITORIES = 0.3, 50  # the share of atlases with one territory
BLENDS = (0.005, 0.03, 0.1, 0.2)  # Dirichlet's parameter: a territory is nearly one state, or a blend of several
ON_THE_CALENDAR, TWICE_A_YEAR = 0.9, 0.3  # the shares of yearly atlases that keep their dates, and of regular waves
IN_ORDER = 0.5  # the share of atlases whose seasons follow each other as they did; the others are shuffled
JOINT_WEEKS = 12  # on each side of the joint of two seasons, over which their levels are brought together
# A confirmed infection has deeper troughs than an illness, and no higher peaks. So part of the background is taken
# away, the logarithm is stretched, and what then lies above a usual peak is squeezed.
MOST_BACKGROUND, STRETCH, MOST_SQUEEZE = 1.1, (0.8, 2.5), 5
HEIGHT_SD = {"yearly": 0.12, "waves": 0.7, "wandering": 0.7}  # added between one season and the next
PEAK_CASES = (60, 20_000)


def made_up(seasons: Seasons, rng: Generator) -> Past:
    course = str(rng.choice(list(COURSES), p=list(COURSES.values())))
    order = rng.choice(len(seasons.levels), rng.integers(3, 7) + 2 * (course == "waves"), replace=False)
    if rng.random() < IN_ORDER:
        order = rng.integers(len(seasons.levels) - len(order) + 1) + np.arange(len(order))
    level = _joined(seasons.levels[order], 1 if rng.random() < LONE else int(rng.integers(4, MOST_TERRITORIES)), rng)
    smooth = gaussian_filter1d(level, rng.uniform(0.6, 1.1), axis=1, mode="nearest")
    weeks = 1.0 * np.arange(level.shape[1]) if course == "yearly" else _warped(len(order), rng)
    noise = (level - smooth)[:, weeks.round().astype(int).clip(0, level.shape[1] - 1)]
    smooth = np.array([np.interp(weeks, np.arange(len(row)), row) for row in smooth])
    if course == "wandering":
        smooth, stretch = _wandering(len(smooth), len(weeks), rng), 1.0
    else:
        smooth, stretch = _deepened(smooth, course == "yearly", rng), np.exp(rng.uniform(*np.log(STRETCH)))
    heights = rng.normal(0, HEIGHT_SD[course] * rng.uniform(0.3, 1.5), len(order))
    level = stretch * smooth + np.sqrt(stretch) * rng.uniform(0.2, 1.2) * noise
    level += np.interp(weeks, WEEKS * (np.arange(len(order)) + 0.5), heights)
    peak = rng.uniform(*np.log(PEAK_CASES)) + rng.normal(0, 0.7, (len(level), 1))
    cases = rng.poisson(np.exp(level - np.quantile(level, 0.97, axis=1, keepdims=True) + peak).clip(0, 1e9))
    dated, start = course == "yearly" and rng.random() < ON_THE_CALENDAR, rng.integers(WEEKS)
    days = seasons.days[order].ravel() if dated else rng.integers(365) + 7 * np.arange(len(weeks))
    return Past(1.0 * cases[:, start:], days[start:])


def _joined(levels: Floats, territories: int, rng: Generator) -> Floats:
    states = levels[:, np.isfinite(levels).all(axis=(0, 2))]
    blend = rng.dirichlet(np.full(states.shape[1], rng.choice(BLENDS)), territories)
    level = blend @ np.hstack(list(states))
    for joint in range(WEEKS, level.shape[1], WEEKS):
        jump = level[:, joint : joint + 2].mean(axis=1) - level[:, joint - 2 : joint].mean(axis=1)
        after = np.arange(level.shape[1]) - joint + 0.5
        level -= jump[:, None] * np.sign(after) / 2 * (1 - np.abs(after) / JOINT_WEEKS).clip(0)
    return level


def _warped(count: int, rng: Generator) -> Floats:
    """For each made-up week, the time in the joined seasons."""
    if rng.random() < TWICE_A_YEAR:
        speed = 2 * np.exp(np.diff(rng.normal(0, 0.06, count + 1)))
    else:
        speed = np.exp(rng.uniform(-0.2, 0.65) + rng.normal(0, 0.2, count))
    ends = np.append(0, np.cumsum(WEEKS / speed))
    return np.interp(np.arange(int(ends[-1])), ends, WEEKS * np.arange(count + 1))


def _deepened(level: Floats, squeezed: bool, rng: Generator) -> Floats:
    background = rng.uniform(0, MOST_BACKGROUND)
    excess = np.exp(level - np.quantile(level, 0.2, axis=1, keepdims=True)) - background
    level = np.log((excess + np.hypot(excess, background / 2)) / 2)
    above, squeeze = level - np.quantile(level, 0.9, axis=1, keepdims=True), rng.uniform(0.01, MOST_SQUEEZE)
    return np.where(squeezed & (above > 0), np.log1p(squeeze * above.clip(0)) / squeeze, above)


def _wandering(territories: int, weeks: int, rng: Generator) -> Floats:
    """Growth is an autoregression, common to the territories and of each."""
    persistence = rng.uniform(0, 0.9)
    common, own = (
        rng.uniform(0, 0.12) * signal.lfilter([1], [1, -persistence], rng.standard_t(5, (rows, weeks))).cumsum(axis=1)
        for rows in (1, territories)
    )
    return (level := common + own / 2) - 0.7 * running_mean(level, 1, WEEKS)
