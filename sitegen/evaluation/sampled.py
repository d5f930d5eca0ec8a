"""Trials in which counts are a small sample of infections, as admissions are, and trials of a steady R.

The noise of a sample does not pass on to the next generation, as it does where every infection is counted.
"""

from itertools import product

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d

from sitegen.basics.arrays import Floats
from sitegen.evaluation.scores import Record, carried_forward, score
from sitegen.evaluation.simulated import DAYS, FEWEST_CASES, SHAPES, WARM_UP
from sitegen.model.estimation import estimate_series
from sitegen.model.methods import ADAPTIVE, CORI, Method
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.model.simulation import outbreak, true_r

OUTBREAKS, CUTS = 20, (140, 182, 231, DAYS)
SERIAL_INTERVALS = SerialInterval.paper(), SerialInterval.gamma(3.6, 1.6)
STEPS = {"daily": 1, "weekly": 7}
METHODS: tuple[Method, ...] = (ADAPTIVE, CORI)
STEADY_R, STEADY_DAYS = (0.75, 1.0, 1.3, 1.6, 2.0), 70


def sampled(seed: int) -> list[Record]:
    """Of a million infections a day, a median of 10 to 300 are counted, with 10% of noise beyond Poisson's."""
    rng, records = np.random.default_rng([seed, *b"sampled"]), list[Record]()
    for shape, (counted, step), interval in product(SHAPES, STEPS.items(), SERIAL_INTERVALS):
        truth = np.array([true_r(rng, DAYS, shape, interval) for _ in range(OUTBREAKS)])
        infections = outbreak(rng, truth, np.full(OUTBREAKS, 1e6), np.full(OUTBREAKS, 0.01), interval)
        level = np.geomspace(10, 300, OUTBREAKS) / np.median(infections, axis=1)
        cases = noisy(rng, infections * level[:, None], 0.1)
        truth[(uniform_filter1d(cases, 14, axis=1) < FEWEST_CASES) | (np.arange(DAYS) < WARM_UP)] = np.nan
        counts, truth = _summed(cases, step), _summed(truth, step) / step
        for method, cut in product(METHODS, CUTS):
            found = estimate_series(Series(counts[:, : cut // step], step), _alone(method, interval))
            true, r, lower, upper = truth[:, : cut // step], carried_forward(found.r), found.r_lower, found.r_upper
            labels: Record = {"group": f"{counted}, {shape} R", "method": method}
            records.append(labels | {"when": "last day"} | score(true[:, -1], r[:, -1], lower[:, -1], upper[:, -1]))
            if cut == DAYS:
                records.append(labels | {"when": "history"} | score(true, r, lower, upper))
    return records


def steady(seed: int) -> list[Record]:
    """The last R's relative bias after ten weeks at one R, with at least 30 cases a day and 20% of noise on a count."""
    rng, records = np.random.default_rng([seed, *b"steady"]), list[Record]()
    for r, (counted, step), interval in product(STEADY_R, STEPS.items(), SERIAL_INTERVALS):
        curve = np.exp(interval.growth_rate(np.array(r)) * np.arange(STEADY_DAYS))
        counts = noisy(rng, _summed(np.tile(30 * curve / curve.min(), (OUTBREAKS, 1)), step), 0.2)
        found = estimate_series(Series(counts, step), _alone(ADAPTIVE, interval))
        records.append({"r": f"R = {r:g}", "counted": counted, "bias": carried_forward(found.r)[:, -1].mean() / r - 1})
    return records


def _alone(method: Method, interval: SerialInterval) -> Settings:
    return Settings(method, serial_interval=interval, lambda_space=0)


def _summed(daily: Floats, step: int) -> Floats:
    return daily.reshape(len(daily), -1, step).sum(axis=2)


def noisy(rng: Generator, mean: Floats, noise: float) -> Floats:
    return rng.poisson(mean * rng.gamma(noise**-2, noise**2, mean.shape)).astype(float)
