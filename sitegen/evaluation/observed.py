"""Trials on simulated outbreaks that are seen late or only through wastewater, and on one series in several units.

The priors were set on seeds 0 to 2.
"""

from itertools import product

import numpy as np
from numpy.random import Generator
from scipy.interpolate import make_smoothing_spline
from scipy.ndimage import convolve1d

from sitegen.basics.arrays import Floats
from sitegen.evaluation.sampled import CUTS, OUTBREAKS, SERIAL_INTERVALS, noisy
from sitegen.evaluation.scores import Record, carried_forward, score
from sitegen.evaluation.simulated import DAYS, SHAPES, WARM_UP
from sitegen.model.estimation import estimate_series
from sitegen.model.infection_delay import InfectionDelay
from sitegen.model.kinds import CONCENTRATION, PERCENT, PROPORTION, RATE, Kind
from sitegen.model.serial_interval import SerialInterval, gamma_on_whole_days
from sitegen.model.series import Estimates, Series
from sitegen.model.settings import Settings
from sitegen.model.simulation import Shape, outbreak, true_r

COUNTED, SHED = InfectionDelay(9, 4), InfectionDelay(7, 5)
SAMPLING_DAYS = ((0,), (0, 3), (0, 2, 4))  # A site is sampled on one of these sets of weekdays.
SCATTER, SPIKES, NON_DETECTS = 0.35, 0.02, 0.05
SPLINE_DAYS = 8  # This bandwidth gives the baseline spline its smallest error.
UNITS: dict[Kind, float] = {PERCENT: 1, PROPORTION: 0.01, RATE: 1000}


def wastewater(seed: int) -> list[Record]:
    """There are one to three samples a week. A spike is 3 to 30 times too high, and the lowest are non-detects."""
    rng, records = np.random.default_rng([seed, *b"wastewater"]), list[Record]()
    for shape, interval in product(SHAPES, SERIAL_INTERVALS):
        truth, load = _seen_late(rng, shape, interval, SHED)
        spikes = np.where(rng.random(load.shape) < SPIKES, np.exp(rng.uniform(np.log(3), np.log(30), load.shape)), 1)
        samples = load * spikes * rng.lognormal(0, SCATTER, load.shape)
        samples[samples < np.quantile(samples, NON_DETECTS, axis=1, keepdims=True)] = 0
        for row in range(OUTBREAKS):
            samples[row, ~np.isin((DAYS - 1 - np.arange(DAYS)) % 7, SAMPLING_DAYS[row % 3])] = np.nan
        settings = Settings(serial_interval=interval, lambda_space=0, infection_delay=SHED)
        group = f"Wastewater, {shape} R"
        for cut in CUTS:
            found = estimate_series(Series(samples[:, :cut], kind=CONCENTRATION), settings)
            records += _scored(group, truth[:, :cut], found, round(SHED.mean))
        spline = np.array([_spline_r(row, interval) for row in samples])
        records.append(
            {"group": group, "when": "baseline"} | score(truth[:, : -round(SHED.mean)], spline[:, round(SHED.mean) :])
        )
    return records


def counted_late(seed: int) -> list[Record]:
    """The median is 100 to 3,000 cases a day, with 10% of noise. The baseline only shifts R by date of count."""
    rng, records, lag = np.random.default_rng([seed, *b"late"]), list[Record](), round(COUNTED.mean)
    for shape, interval in product(SHAPES, SERIAL_INTERVALS):
        truth, due = _seen_late(rng, shape, interval, COUNTED)
        counts = noisy(rng, due * (np.geomspace(100, 3000, OUTBREAKS) / np.median(due, axis=1))[:, None], 0.1)
        group = f"Counted {lag} days later, {shape} R"
        for cut in CUTS:
            settings = Settings(serial_interval=interval, lambda_space=0, infection_delay=COUNTED)
            records += _scored(group, truth[:, :cut], estimate_series(Series(counts[:, :cut]), settings), lag)
        r = carried_forward(estimate_series(Series(counts), Settings(serial_interval=interval, lambda_space=0)).r)
        for when, moved in (("baseline", r[:, lag:]), ("undated", r[:, :-lag])):
            records.append({"group": group, "when": when} | score(truth[:, :-lag], moved))
    return records


def change_with_the_unit(percents: Series, settings: Settings) -> float:
    """The largest change in P(R > 1) between kinds and units. A date that has an R in only one of them counts as 1."""
    found = [
        estimate_series(Series(percents.counts * factor, percents.step, kind=kind), settings).p_growing
        for kind, factor in UNITS.items()
    ]
    return float(np.ptp(np.nan_to_num(found, nan=-1), axis=0).clip(0, 1).max())


def _seen_late(rng: Generator, shape: Shape, interval: SerialInterval, delay: InfectionDelay) -> tuple[Floats, Floats]:
    """Returns R, which is blank until it is scored, and the infections convolved with the delay."""
    weights = gamma_on_whole_days(delay.mean, delay.sd)
    truth = np.array([true_r(rng, len(weights) + DAYS, shape, interval) for _ in range(OUTBREAKS)])
    infections = outbreak(rng, truth, np.full(OUTBREAKS, 1e6), np.full(OUTBREAKS, 0.01), interval)
    truth[:, : len(weights) + WARM_UP] = np.nan
    return truth[:, -DAYS:], convolve1d(infections, weights, origin=-(len(weights) // 2))[:, -DAYS:]


def _scored(group: str, truth: Floats, found: Estimates, lag: int) -> list[Record]:
    """The history is scored up to the last day whose infections are about half observed."""
    r, lower, upper = carried_forward(found.r), found.r_lower, found.r_upper
    parts = {"last day": slice(-1, None)} | ({"history": slice(None, -lag)} if truth.shape[1] == DAYS else {})
    return [
        {"group": group, "when": when} | score(truth[:, days], r[:, days], lower[:, days], upper[:, days])
        for when, days in parts.items()
    ]


def _spline_r(samples: Floats, interval: SerialInterval) -> Floats:
    """Fits a smoothing spline to logarithms, with Huber's weights. A non-detect counts as half the lowest sample."""
    day = np.flatnonzero(np.isfinite(samples))
    logarithm, weight = np.log(np.maximum(samples[day], samples[samples > 0].min() / 2)), np.ones(len(day))
    for _ in range(3):
        spline = make_smoothing_spline(day, logarithm, weight, lam=SPLINE_DAYS**4 * len(day) / len(samples))
        weight = 1 / np.maximum(np.abs(logarithm - spline(day)) / (1.5 * SCATTER), 1)
    return np.asarray(1 / (np.exp(-np.outer(spline(np.arange(len(samples)), 1), interval.delays)) @ interval.weights))
