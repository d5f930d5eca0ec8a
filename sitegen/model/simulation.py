"""Renewal outbreaks with a known R, and the ways in which real publishers distort their counts."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.serial_interval import SerialInterval

Shape = Literal["smooth", "stepped"]


def true_r(rng: Generator, days: int, shape: Shape, serial_interval: SerialInterval) -> Floats:
    """A random R, in phases of 18 to 45 days that steer incidence back, so that waves neither die nor explode."""
    phases: list[Floats] = []
    log_level = 0.0
    while sum(map(len, phases)) < days:
        length = int(rng.integers(18, 46))
        rising = log_level + rng.normal(0, 0.5) < 0.7
        r = np.full(length, rng.uniform(1.05, 1.6) if rising else rng.uniform(0.6, 0.95))
        log_level += serial_interval.growth_rate(r).sum()
        phases.append(r)
    stepped = np.concatenate(phases)[:days]
    return stepped if shape == "stepped" else np.asarray(gaussian_filter1d(stepped, rng.uniform(5, 10), mode="nearest"))


def outbreak(rng: Generator, r: Floats, level: Floats, noise: Floats, serial_interval: SerialInterval) -> Floats:
    """Daily cases, starting from `level` a day in each row.

    Transmission and observation are both negative binomial. Each has half of the variance that the coefficient of
    variation `noise` adds to the Poisson variance.
    """
    weights = np.array(serial_interval.weights[::-1])
    memory, shape = len(weights), 2 / noise**2
    cases = np.empty((len(r), memory + r.shape[1]))
    cases[:, :memory] = level[:, None] * np.exp(serial_interval.growth_rate(r[:, :1]) * np.arange(-memory, 0))
    for day in range(r.shape[1]):
        infectiousness = np.maximum(cases[:, day : day + memory] @ weights, 0.2)  # imports relight an outbreak
        cases[:, memory + day] = rng.poisson(r[:, day] * infectiousness * rng.gamma(shape, 1 / shape))
    return _whole(rng, cases[:, memory:] * rng.gamma(shape, 1 / shape, r.T.shape).T)


def from_index_cases(
    rng: Generator, r: float, index_cases: Floats, days: int, serial_interval: SerialInterval
) -> Floats:
    """Poisson outbreaks with no past: each row starts with its `index_cases`, a column a day."""
    cases = np.pad(index_cases, ((0, 0), (0, days - index_cases.shape[1])))
    for day in range(1, days):
        weights = np.array(serial_interval.weights[:day][::-1])
        cases[:, day] += rng.poisson(r * cases[:, day - len(weights) : day] @ weights)
    return cases


def _whole(rng: Generator, counts: Floats) -> Floats:
    return np.floor(counts + rng.random(counts.shape))


def _published_on(open_days: Flags, cases: Floats, trickle: float = 0.0) -> Floats:
    """The cases as published on `open_days`. On other days only the fraction `trickle` is, and the rest waits."""
    early = np.where(open_days, 0, np.round(trickle * cases))
    waiting = np.maximum.accumulate(np.where(open_days, np.cumsum(cases - early), 0))
    return early + np.diff(waiting, prepend=0)


def _weekday(rng: Generator, cases: Floats) -> Indices:
    return (np.arange(len(cases)) + rng.integers(7)) % 7


def weekday_pattern(rng: Generator, cases: Floats) -> Floats:
    """Day-of-week effects: low weekends and a catch-up, with an amplitude that drifts."""
    depth = np.linspace(rng.uniform(0.4, 1.1), rng.uniform(0.4, 1.1), len(cases))
    return _whole(rng, cases * (1 + depth * np.array([0.05, 0.35, 0.25, 0.2, 0.1, -0.35, -0.6])[_weekday(rng, cases)]))


def silent_weekends(rng: Generator, cases: Floats) -> Floats:
    return _published_on((_weekday(rng, cases) < 5) & (rng.random(len(cases)) > 0.03), cases)


def switch_to_weekly(rng: Generator, cases: Floats, trickle: float = 0.0) -> Floats:
    daily = np.arange(len(cases)) < rng.uniform(0.3, 0.6) * len(cases)
    return _published_on(daily | (_weekday(rng, cases) == 0), cases, trickle)


def irregular(rng: Generator, cases: Floats) -> Floats:
    open_days = np.isin(np.arange(len(cases)), np.cumsum(rng.integers(1, 10, len(cases))))
    open_days[: int(rng.uniform(0.2, 0.5) * len(cases))] = True
    return _published_on(open_days, cases, rng.choice([0, 0.03]))


def corrections_and_backlogs(rng: Generator, cases: Floats) -> Floats:
    """About every 50 days, several days' worth of old cases is added or withdrawn."""
    size = rng.uniform(2, 12, len(cases)) * rng.choice([1, 1, -0.6], len(cases))
    return weekday_pattern(rng, cases) + np.round(cases * size * (rng.random(len(cases)) < 0.02))


REPORTING: dict[str, Callable[[Generator, Floats], Floats]] = {
    "every day": lambda rng, cases: cases,
    "weekday pattern": weekday_pattern,
    "silent weekends and holidays": silent_weekends,
    "switch to weekly": switch_to_weekly,
    "weekly with a trickle": lambda rng, cases: switch_to_weekly(rng, cases, rng.uniform(0.02, 0.12)),
    "irregular": irregular,
    "corrections and backlogs": corrections_and_backlogs,
}
