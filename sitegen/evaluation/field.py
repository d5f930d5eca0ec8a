"""Trials on what a field epidemiologist brings: bursts, imported cases, and very small territories."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Flags, Floats
from sitegen.evaluation import simulated
from sitegen.evaluation.scores import carried_forward
from sitegen.evaluation.simulated import SERIAL_INTERVAL, SHAPES, WARM_UP
from sitegen.model.estimation import estimate_series
from sitegen.model.methods import CORI
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.model.simulation import outbreak, weekday_pattern
from sitegen.model.status import FORTNIGHT, trailing_sum

Measures = dict[str, float | np.floating[Any]]

OUTBREAKS, DAYS, BURST_DAY, USUAL_R = 60, 100, 50, 0.95
IMPORTED_R = 0.6
SLOW_INTERVAL = SerialInterval.gamma(8.4, 3.8)  # that of SARS
STEP_R, STEP_CASES, STEP_INTERVAL = (1.35, 0.8), 60, SerialInterval.gamma(4.8, 2.4)
ALONE = Settings(lambda_space=0)  # The outbreaks of a trial are alike, and must not learn from each other.
SARS_DAYS = slice(34, 41)  # On days 35 to 41, cases jump from 31 to 103 a day.


def bursts(seed: int) -> Measures:
    """R jumps to 2.5 to 5 for 4 to 8 days, from 15 to 300 cases a day. Half of the series have day-of-week effects."""
    rng, day = np.random.default_rng([seed, *b"bursts"]), np.arange(DAYS) - BURST_DAY
    length = rng.integers(4, 9, (OUTBREAKS, 1))
    during, near = (day >= 0) & (day < length), (day >= -7) & (day < length + 7)
    truth = np.where(during, rng.uniform(2.5, 5, (OUTBREAKS, 1)), USUAL_R)
    level = np.geomspace(15, 300, OUTBREAKS) * np.exp(-BURST_DAY * SERIAL_INTERVAL.growth_rate(np.array(USUAL_R)))
    counts = outbreak(rng, truth, level, rng.uniform(0.05, 0.25, OUTBREAKS), SERIAL_INTERVAL)
    counts[::2] = [weekday_pattern(rng, row) for row in counts[::2]]
    found, first, fourth = (estimate_series(Series(counts[:, :end]), ALONE) for end in BURST_DAY + np.array([50, 1, 4]))
    centred = np.roll(carried_forward(estimate_series(Series(counts), Settings(CORI)).r), -3, axis=1)
    error, baseline = (np.abs(r - truth)[near].mean() for r in (carried_forward(found.r), centred))
    return {
        "Bursts: error within a week of them, over centred Cori's": error / baseline,
        "Bursts: share of their days inside the interval": _inside(truth, found.r_lower, found.r_upper)[during].mean(),
        "Bursts: median width of the interval on those days": np.nanmedian((found.r_upper - found.r_lower)[during]),
        "Bursts: share inside the interval given on their first day": np.mean(
            _inside(truth[:, BURST_DAY], first.r_lower[:, -1], first.r_upper[:, -1])
        ),
        "Bursts: share called growing on their fourth day": np.mean(fourth.r_lower[:, -1] > 1),
    }


def short_bursts(seed: int) -> Measures:
    """R jumps to 2.5 to 5 for 4 to 8 days, from 3 to 60 cases a day. The burst is over within one serial interval."""
    rng, day = np.random.default_rng([seed, *b"short bursts"]), np.arange(DAYS) - BURST_DAY
    during = (day >= 0) & (day < rng.integers(4, 9, (OUTBREAKS, 1)))
    truth = np.where(during, rng.uniform(2.5, 5, (OUTBREAKS, 1)), USUAL_R)
    level = np.geomspace(3, 60, OUTBREAKS) * np.exp(-BURST_DAY * SLOW_INTERVAL.growth_rate(np.array(USUAL_R)))
    counts = outbreak(rng, truth, level, rng.uniform(0.05, 0.25, OUTBREAKS), SLOW_INTERVAL)
    return _held("Short bursts in small counts", "their days", truth, counts, during, SLOW_INTERVAL)


def modest_steps(seed: int) -> Measures:
    """R falls from 1.35 to 0.8, at about 60 cases a day."""
    rng, day = np.random.default_rng([seed, *b"modest steps"]), np.arange(DAYS) - BURST_DAY
    truth = np.tile(np.where(day < 0, *STEP_R), (OUTBREAKS, 1))
    level = np.full(OUTBREAKS, STEP_CASES * np.exp(-BURST_DAY * STEP_INTERVAL.growth_rate(np.array(STEP_R[0]))))
    counts = outbreak(rng, truth, level, rng.uniform(0.05, 0.25, OUTBREAKS), STEP_INTERVAL)
    near = np.tile((day >= -7) & (day < 7), (OUTBREAKS, 1))
    return _held("Modest steps", "the days within a week", truth, counts, near, STEP_INTERVAL)


def _held(trial: str, days: str, truth: Floats, counts: Floats, scored: Flags, interval: SerialInterval) -> Measures:
    """How often the interval holds the truth where one is shown, and at what width."""
    found = estimate_series(Series(counts), replace(ALONE, serial_interval=interval))
    shown = scored & found.usable
    return {
        f"{trial}: share of {days} inside the interval": _inside(truth, found.r_lower, found.r_upper)[shown].mean(),
        f"{trial}: median width of the interval on those days": np.median((found.r_upper - found.r_lower)[shown]),
        f"{trial}: share of those days with an R": found.usable[scored].mean(),
    }


def imports(seed: int) -> Measures:
    """From 3 to 100 imported cases a day keep an outbreak going whose R is 0.6."""
    rng, weights = np.random.default_rng([seed, *b"imports"]), np.array(SERIAL_INTERVAL.weights)
    imported = rng.poisson(np.geomspace(3, 100, OUTBREAKS)[:, None], (OUTBREAKS, DAYS)).astype(float)
    counts = imported.copy()
    for day in range(1, DAYS):
        past = counts[:, :day][:, ::-1][:, : len(weights)]
        counts[:, day] += rng.poisson(IMPORTED_R * past @ weights[: past.shape[1]])
    told, untold = (estimate_series(Series(counts, imported=given), ALONE).r for given in (imported, None))
    return {
        "Imports sustain a true 0.6: mean R": np.nanmean(told[:, WARM_UP:]),
        "Imports sustain a true 0.6: mean R on the last day": np.nanmean(told[:, -1]),
        "Imports sustain a true 0.6: mean R if they are not given": np.nanmean(untold[:, WARM_UP:]),
    }


def small_territories(seed: int) -> Measures:
    """Runs the graph of `simulated` with only 0.3 to 10 cases a day at the start."""
    shown, covered = [], []
    for shape in SHAPES:
        rng = np.random.default_rng([seed, *shape.encode()])
        truth, _, series = simulated.on_a_graph(rng, simulated.Trial("graph", shape, seed))
        level = rng.permutation(np.geomspace(0.3, 10, len(truth)))
        counts = outbreak(rng, truth, level, np.full(len(truth), 0.1), SERIAL_INTERVAL)
        found, few = estimate_series(replace(series, counts=counts), Settings()), _few(counts)
        shown += found.usable[few].tolist()
        covered += _inside(truth, found.r_lower, found.r_upper)[few & found.usable].tolist()
    return {
        "Simulated graph, 4 to 20 cases a fortnight: share of days with an R": float(np.mean(shown)),
        "Simulated graph, 4 to 20 cases a fortnight: coverage": float(np.mean(covered)),
    }


def departements(series: Series, settings: Settings) -> Measures:
    joined = np.isin(np.arange(len(series.counts)), series.edges)[:, None]
    shown = estimate_series(series, settings).usable[_few(series.counts) & joined].mean()
    return {"Départements with neighbours, 4 to 20 admissions a fortnight: share of days with an R": shown}


def sars(outbreaks: pd.DataFrame, weights: pd.DataFrame) -> Measures:
    """Estimates R for SARS in 2003, from the tables of EpiEstim's outbreaks and of their serial intervals."""
    counts = outbreaks.query("outbreak == 'SARS2003'")["count"].to_numpy(dtype=float)
    interval = SerialInterval(tuple(weights.query("outbreak == 'SARS2003' and delay > 0")["weight"]))
    r = estimate_series(Series(counts[None]), Settings(serial_interval=interval)).r[0]
    return {"SARS 2003: mean R over days 35 to 41": r[SARS_DAYS].mean()}


def _few(counts: Floats) -> Flags:
    fortnight = trailing_sum(np.nan_to_num(counts), FORTNIGHT)
    return (fortnight >= 4) & (fortnight <= 20) & (np.arange(counts.shape[1]) >= WARM_UP)


def _inside(truth: Floats, lower: Floats, upper: Floats) -> Flags:
    return (lower <= truth) & (truth <= upper)
