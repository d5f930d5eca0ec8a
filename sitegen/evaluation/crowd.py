"""Trials of what a joint fit may claim: for a territory that does not follow the rest, and from noise that is shared.

The counts are weekly, and each trial scores its last week.
"""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from numpy.random import Generator

from sitegen.basics.arrays import Floats
from sitegen.evaluation.sampled import noisy
from sitegen.evaluation.tables import formatted, markdown
from sitegen.model.forecast.ensemble import forecast_series
from sitegen.model.forecast.targets import HORIZONS, LEVELS
from sitegen.model.replay.rounds import round_of
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.model.summary import CLEAR, LIKELY
from sitegen.pipeline.workers import Workers

TRIALS = 100  # for each seed and direction; a trial of noise scores many calls, so a fifth as many are run
SETTINGS = Settings(serial_interval=SerialInterval.named("covid-19"))
WEEKS, OTHERS, FEWEST, MOST = 52, 24, 40, 400  # The last two are cases a week, before any turn.
TURN, TURNED_WEEKS, WEEKS_AHEAD = np.log(1.28), 5, 2
OWN_NOISE, SHARED_NOISE = 0.1, 0.1  # coefficients of variation, beyond Poisson's
SLOW_TURN = np.log(1.1)  # as slow as a change that ought to be called
COPIES = 8
DESIGNS = ("one column", "the same column twice", f"the same column {COPIES} times", "own noise", "shared noise")


def sections(workers: Workers, seeds: range, trials: int) -> Iterator[str]:
    cases = list(product(seeds, range(trials)))
    jobs = [partial(flat_among_turning, *case, direction) for case in cases for direction in (1, -1)]
    found = pd.DataFrame(workers.start(jobs, "a flat territory"))
    rows = {"all": found, "the others rise": found[::2], "the others fall": found[1::2]}
    table = pd.DataFrame({label: each.mean() for label, each in rows.items()}).T
    yield markdown(f"Simulated: a flat territory among {OTHERS} that turn", formatted(table, ".0%"))
    cases = list(product(seeds, range(trials // 5)))
    noise = [partial(calls_on_noise, *case, design) for design in DESIGNS for case in cases]
    means = pd.DataFrame(workers.start(noise, "shared noise"), np.repeat(DESIGNS, len(cases)))
    table = means.groupby(level=0, sort=False).mean()
    yield markdown("Simulated: calls on copied columns and on shared noise", formatted(table, ".0%"))


def flat_among_turning(seed: int, trial: int, direction: int) -> dict[str, float]:
    """The first territory stays flat, while the others turn up (`direction` 1) or down (-1)."""
    rng = np.random.default_rng([seed, trial, direction + 1, *b"crowd"])
    mean = _levels(rng, OTHERS + 1) * np.vstack([np.ones(WEEKS), np.tile(_curve(direction * TURN), (OTHERS, 1))])
    series = Series(noisy(rng, mean, OWN_NOISE), 7)
    p = _latest(series)
    theirs = p if direction > 0 else 1 - p
    lower, upper = forecast_series(series)[0, list(HORIZONS).index(WEEKS_AHEAD), np.isin(LEVELS, (0.025, 0.975))]
    return {
        "gets their firm call": float(theirs[0] >= CLEAR),
        "gets their call": float(theirs[0] >= LIKELY),
        "the others are called": float(np.mean(theirs[1:] >= LIKELY)),
        "the others are firmly called": float(np.mean(theirs[1:] >= CLEAR)),
        "its 95% forecast holds its level": float(lower <= mean[0, -1] <= upper),
    }


def calls_on_noise(seed: int, trial: int, design: str) -> dict[str, float]:
    """Any call on the flat series is false. A call of growth is true on their twins, which have turned slowly up."""
    flat, growing = (_latest(Series(noise_of(seed, trial, design, turn), 7)) for turn in (0, SLOW_TURN))
    sure = np.maximum(flat, 1 - flat)
    return {
        "flat: called": float(np.mean(sure >= LIKELY)),
        "growing: called growing": float(np.mean(growing >= LIKELY)),
        "flat: firmly called": float(np.mean(sure >= CLEAR)),
        "growing: firmly called growing": float(np.mean(growing >= CLEAR)),
    }


def noise_of(seed: int, trial: int, design: str, turn: float) -> Floats:
    """The counts of one of the `DESIGNS`. The three that have one column draw the same one."""
    rng = np.random.default_rng([seed, trial, *b"noise"])
    if copies := dict(zip(DESIGNS, (1, 2, COPIES), strict=False)).get(design):
        return np.tile(noisy(rng, _levels(rng, 1) * _curve(turn), OWN_NOISE), (copies, 1))
    shared = rng.gamma(SHARED_NOISE**-2, SHARED_NOISE**2, WEEKS)
    return noisy(rng, _levels(rng, OTHERS) * _curve(turn) * (shared if design == "shared noise" else 1), OWN_NOISE)


def _levels(rng: Generator, territories: int) -> Floats:
    return np.exp(rng.uniform(np.log(FEWEST), np.log(MOST), (territories, 1)))


def _curve(turn: float) -> Floats:
    return np.exp(turn * (np.arange(WEEKS) - (WEEKS - 1 - TURNED_WEEKS)).clip(0))


def _latest(series: Series) -> Floats:
    return np.nan_to_num(round_of(series, SETTINGS).p_growing, nan=0.5)
