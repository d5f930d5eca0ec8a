"""Trials on the line lists of simulated outbreaks in their first weeks, whose cases are reported late.

The nowcast from the first cases was developed on seeds 0 to 2.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.random import Generator

from sitegen.basics.arrays import Floats, Indices
from sitegen.evaluation.tables import formatted, markdown
from sitegen.model.estimation import estimate_series
from sitegen.model.nowcast.triangle import Releases
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.model.simulation import from_index_cases
from sitegen.model.summary import GROWS, Category, summarise
from sitegen.model.suppression import suppressed
from sitegen.pipeline.workers import Workers

Measures = dict[str, float]
SETTINGS = Settings(serial_interval=SerialInterval.gamma(5, 2))
INDEX_DAYS = 5  # on which the index cases fall ill
INDEX_CASES = (3, 5, 10, 30)  # a day. The outbreaks of a trial take these in turn


def _on_working_days(rng: Generator, onset: Indices) -> Floats:
    day = onset + rng.poisson(2.5, len(onset)) + (shift := rng.integers(7))
    return np.asarray(day + np.where(day % 7 >= 5, 7 - day % 7, 0) - shift)


# Each gives the days of report from those of onset. Most are not of the family that the nowcast assumes.
DELAYS: dict[str, Callable[[Generator, Indices], Floats]] = {
    "3 days, gamma": lambda rng, onset: onset + rng.gamma(3, 1, len(onset)).round(),
    "3 days, Poisson": lambda rng, onset: onset + 1.0 * rng.poisson(3, len(onset)),
    "3 days, lognormal": lambda rng, onset: onset + rng.lognormal(0.85, 0.7, len(onset)).round(),
    "3 days, geometric": lambda rng, onset: onset + rng.geometric(0.25, len(onset)) - 1.0,
    "3 days, exactly": lambda rng, onset: onset + 3.0,
    "3 days, never at weekends": _on_working_days,
    "6 days, lognormal": lambda rng, onset: onset + rng.lognormal(1.67, 0.5, len(onset)).round(),
    "falling from 5 days to 2": lambda rng, onset: onset + 1.0 * rng.poisson(2 + 3 * np.exp(-onset / 7)),
    "none": lambda rng, onset: 1.0 * onset,
}


def line_list(rng: Generator, r: float, index_cases: float, days: int, delay: str, districts: int = 1) -> Series:
    """The counts by onset as they stand on the last day, with a release for each date of report, and their sum."""
    first = rng.poisson(index_cases / districts, (districts, INDEX_DAYS)).astype(float)
    cases = from_index_cases(rng, r, first, days, SETTINGS.serial_interval)
    row, onset = np.divmod(np.repeat(np.arange(cases.size), cases.ravel().astype(int)), days)
    reported = DELAYS[delay](rng, onset).astype(int)
    grids = [
        (int(day), 1.0 * np.bincount((row * days + onset)[reported <= day], minlength=cases.size).reshape(cases.shape))
        for day in np.unique(reported[reported < days])
    ] or [(0, 0 * cases)]
    *earlier, (last, counts) = ((day, grid[:, : day + 1]) for day, grid in grids)
    releases, ids = Releases.of(earlier, last + 1, 1, "report dates"), tuple(map(str, range(districts)))
    series = Series(counts, ids=ids, releases=releases, by_onset=True)
    return series.with_sum("all", np.arange(districts)) if districts > 1 else series


def run(
    delay: str, day: int, r: float, seed: int, outbreaks: int, districts: int = 1, dated: bool = True, below: int = 0
) -> Measures:
    """Scores the total's latest R. The dates of report are used if `dated`, and counts are suppressed `below` that."""
    rng, scores = np.random.default_rng([seed, day, round(10 * r), *delay.encode()]), []
    for number in range(outbreaks):
        series = line_list(rng, r, INDEX_CASES[number % len(INDEX_CASES)], day, delay, districts)
        series = suppressed(series if dated else replace(series, releases=None), below)
        found = estimate_series(series, SETTINGS)
        for at in np.flatnonzero(found.usable[-1])[-1:]:
            call = summarise(found, series, SETTINGS.serial_interval).category[-1, at]
            held = found.r_lower[-1, at] <= r <= found.r_upper[-1, at]
            scores.append([1, call == Category.GROWING, call in GROWS, held, np.log(found.r[-1, at] / r)])
    shown, growing, likely, held, bias = np.sum(scores, axis=0).tolist()
    calls = {"has an R": shown / outbreaks, "growing": growing / outbreaks, "growing or likely": likely / outbreaks}
    return calls | {"interval holds": held / shown, "bias": bias / shown}


def section(workers: Workers, seed: int, outbreaks: int) -> str:
    usual = next(iter(DELAYS))
    trials = {delay: partial(run, delay, 12) for delay in DELAYS}
    trials[f"{usual}, without the dates of report"] = partial(run, usual, 12, dated=False)
    for day in (12, 18, 28):
        trials[f"{usual}, the total of six districts on day {day}"] = partial(run, usual, day, districts=6)
    trials[f"{usual}, the total of six districts, suppressed"] = partial(run, usual, 12, districts=6, below=5)
    jobs = [partial(trial, r, seed, outbreaks) for trial in trials.values() for r in (2, 1)]
    found = pd.DataFrame(list(workers.start(jobs, "first weeks")))
    growing, flat = (found[first::2].set_axis(list(trials)) for first in (0, 1))
    table = pd.concat(
        [growing.add_prefix("R = 2: "), flat[["growing", "growing or likely"]].add_prefix("R = 1: ")], axis=1
    )
    return markdown("Simulated line lists: the latest R on day 12", formatted(table, ".0%"), "Delay")
