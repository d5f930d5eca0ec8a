"""Trials on simulated outbreaks with a stated event, at which R steps or does not; and on contrasts of joint draws.

The step's standard error and the draws were developed on seeds 0 to 2.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from sitegen.basics.arrays import Floats
from sitegen.evaluation.tables import formatted, markdown
from sitegen.model.draws import drawn_r
from sitegen.model.estimation import estimate_series
from sitegen.model.intervals import Z95
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.model.simulation import outbreak, true_r
from sitegen.pipeline.workers import Workers

Measures = dict[str, float]
TERRITORIES, DRAWS, WAVE = 8, 400, "none, in a smooth wave"
INTERVAL = SerialInterval.gamma(4.8, 2.4)
EVENT, NEAR = 59, 7  # its day, and the days on each side that are scored
# R before and after, or None for one that drifts smoothly through the event.
CHANGES: dict[str, tuple[float, float] | None] = {
    "1.35 to 0.8": (1.35, 0.8),
    "1.15 to 0.9": (1.15, 0.9),
    "0.9 to 1.3": (0.9, 1.3),
    "none, at 1.15": (1.15, 1.15),
    WAVE: None,
}
LEVELS = (10, 60, 60, 1000)  # cases a day at the event. The outbreaks of a trial take these in turn


def simulated(rng: Generator, change: str, days: int, level: Floats, alike: bool) -> tuple[Floats, Floats]:
    """The true R and the counts, with 10% of noise. Rows that are `alike` share one smooth wave."""
    if ends := CHANGES[change]:
        truth = np.tile(np.where(np.arange(days) < EVENT, *ends), (len(level), 1))
        truth[:, : EVENT - 28] = 1
    else:
        truth = np.array([true_r(rng, days + 30, "smooth", INTERVAL)[:days] for _ in level])
        truth = truth[[0] * len(level)] if alike else truth
    start = level / np.exp(INTERVAL.growth_rate(truth[:, :EVENT]).sum(axis=1))
    return truth, outbreak(rng, truth, np.maximum(start, 3), np.full(len(level), 0.1), INTERVAL)


def run(change: str, seed: int, outbreaks: int, step: int = 1, joint: bool = False, stated: bool = True) -> Measures:
    """The counts end a month after the event. A `joint` fit has territories with a tenth of the cases."""
    rng, sums = np.random.default_rng([seed, *change.encode()]), np.zeros(5)
    size, columns = TERRITORIES if joint else outbreaks, (EVENT + 32) // step
    for _ in range(outbreaks // size):
        truth, counts = simulated(rng, change, columns * step, np.resize(LEVELS, size) / (10 if joint else 1), joint)
        events = np.zeros((size, columns))
        events[:, EVENT // step] = EVENT % step + 1
        series = Series(counts.reshape(size, -1, step).sum(axis=2), step, events=events if stated else None)
        found = estimate_series(series, Settings(serial_interval=INTERVAL, lambda_space=None if joint else 0))
        near = np.s_[:, (EVENT - NEAR) // step : (EVENT + NEAR) // step + 1]
        r = np.exp(np.log(truth).reshape(size, -1, step).mean(axis=2))[near]
        sums[:2] += found.usable[near].sum(), ((found.r_lower[near] <= r) & (r <= found.r_upper[near])).sum()
        if stated:
            before, after, sd = found.steps[:, EVENT // step].T
            error = after - before - np.log(truth[:, EVENT] / truth[:, EVENT - 1])
            sums[2:] += np.isfinite(sd).sum(), *((np.abs(x) > Z95 * sd).sum() for x in (error, after - before))
    days, held, told, missed, effects = sums.tolist()
    of_change = {"change inside": 1 - missed / told, "change found": effects / told} if stated else {}
    return {"R inside": held / days} | of_change


def contrasts(seed: int, atlases: int, step: int, joint: bool) -> Measures:
    """How often the 95% interval from the draws holds each kind of contrast, in atlases with one smooth wave."""
    rng, held, week = np.random.default_rng([seed, step, joint]), defaultdict[str, list[float]](list), 7 // step
    kinds: dict[str, Callable[[Floats], Floats]] = {
        "one date": lambda x: x,
        "change in a week": lambda x: x[:, week:] - x[:, :-week],
        "change in four weeks": lambda x: x[:, 4 * week :] - x[:, : -4 * week],
        "mean of four weeks": lambda x: x.reshape(len(x), -1, 4 * week, x.shape[2]).mean(axis=2),
        "two territories": lambda x: np.diff(x, axis=0),
        "mean of all territories": lambda x: x.mean(axis=0),
    }
    for number in range(atlases):
        truth, counts = simulated(rng, WAVE, 140, np.resize(LEVELS, TERRITORIES) * 1.0, True)
        series = Series(counts.reshape(TERRITORIES, -1, step).sum(axis=2), step)
        settings = Settings(serial_interval=INTERVAL, lambda_space=None if joint else 0, draws=(DRAWS, seed, number))
        drawn = drawn_r(estimate_series(series, settings), series, INTERVAL, slice(None), np.zeros(DRAWS))
        true = np.log(truth).reshape(TERRITORIES, -1, step).mean(axis=2, keepdims=True)
        for name, contrast in kinds.items():
            rank = contrast(np.log(drawn) - true)
            rank = (rank[np.isfinite(rank[..., 0])] < 0).mean(axis=1)
            held[name] += (np.abs(rank - 0.5) < 0.475).tolist()
    return {name: float(np.mean(found)) for name, found in held.items()}


def sections(workers: Workers, seed: int, outbreaks: int) -> Iterator[str]:
    ways: dict[str, dict[str, Any]] = {"daily": {}, "weekly": {"step": 7}, "daily, joint": {"joint": True}}
    trials = {f"{change}; {way}": partial(run, change, **how) for change in CHANGES for way, how in ways.items()}
    trials |= {f"{change}; daily, not stated": partial(run, change, stated=False) for change in list(CHANGES)[:2]}
    found = workers.start([partial(trial, seed, outbreaks) for trial in trials.values()], "events")
    yield markdown("Simulated events", formatted(pd.DataFrame(list(found), list(trials)), ".0%"), "Change in R")
    fits = {
        f"{dates}, {fit}": partial(contrasts, seed, outbreaks // 40, step, fit == "joint")
        for dates, step in (("daily", 1), ("weekly", 7))
        for fit in ("joint", "alone")
    }
    table = pd.DataFrame(list(workers.start(list(fits.values()), "draws")), list(fits))
    yield markdown("Simulated contrasts of log R: inside the 95% interval from the draws", formatted(table, ".0%"))
