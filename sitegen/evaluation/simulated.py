"""Trials on simulated outbreaks, where the true R is known."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from sitegen.basics.arrays import Floats
from sitegen.evaluation.scores import Record, carried_forward, score
from sitegen.model.baselines.ratios import cori
from sitegen.model.estimation import estimate_series
from sitegen.model.methods import CORI, METHODS, Method
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.model.simulation import REPORTING, Shape, outbreak, true_r

DAYS, TERRITORIES, GRID = 280, 12, 5
WARM_UP = 28  # The first days of an outbreak are not scored.
FEWEST_CASES = 3  # A day is not scored if the fortnight around it averages fewer cases.
LAST_DAYS = 4  # Each outbreak is cut short this many times, and its last day is scored each time.
KINDS = (*REPORTING, "weekly series", "last days not yet reported", "publisher stops")
TIDY = ("every day", "weekday pattern")
SHAPES: tuple[Shape, ...] = ("smooth", "stepped")
SERIAL_INTERVAL = SerialInterval.paper()


@dataclass(frozen=True)
class Trial:
    kind: str  # It is one of KINDS, or "graph".
    shape: Shape
    seed: int
    methods: tuple[Method, ...] = METHODS


def run(trial: Trial) -> list[Record]:
    rng = np.random.default_rng([trial.seed, SHAPES.index(trial.shape), *trial.kind.encode()])
    truth, cases, series = (on_a_graph if trial.kind == "graph" else _alone)(rng, trial)
    truth[uniform_filter1d(cases, 14, axis=1) < FEWEST_CASES] = np.nan
    truth[:, :WARM_UP] = np.nan
    truth = _by_report(truth, series.step)
    columns = truth.shape[1]
    cuts = rng.integers(columns // 3, columns, LAST_DAYS)
    if trial.kind == "publisher stops":
        stop = int(0.8 * columns)
        series.counts[:, stop:], truth[:, stop:], cuts = 0, np.nan, np.minimum(cuts, stop)
    history = truth.copy()
    history[:, -max(3 // series.step, 1) :] = np.nan  # A centred window does not reach that far.
    shortened = [replace(series, counts=series.counts[:, :cut].copy()) for cut in cuts]
    if trial.kind == "last days not yet reported":
        for short in shortened:
            short.counts[:, -rng.integers(1, 4) :] = 0

    contenders = {
        str(method): Settings(method, lambda_space=None if len(series.edges) else 0) for method in trial.methods
    }
    if trial.kind == "graph":
        contenders |= {
            f"{name}, separate": replace(s, lambda_space=0) for name, s in contenders.items() if s.uses_graph
        }
    centred = _by_report(np.roll(carried_forward(cori(series, Settings(CORI)).r), -3, axis=1), series.step)
    scores = [("history", "cori, centred", score(history, centred))]
    for name, settings in contenders.items():
        found = estimate_series(series, settings)
        scores.append(("history", name, score(history, carried_forward(found.r), found.r_lower, found.r_upper)))
        for cut, short in zip(cuts, shortened, strict=True):
            found = estimate_series(short, settings)
            r, lower, upper = (values[:, -1] for values in (carried_forward(found.r), found.r_lower, found.r_upper))
            scores.append(("last day", name, score(truth[:, cut - 1], r, lower, upper)))
    return [
        {"kind": trial.kind, "shape": trial.shape, "when": when, "method": name, **sums} for when, name, sums in scores
    ]


def _by_report(daily: Floats, step: int) -> Floats:
    return daily.reshape(len(daily), -1, step).mean(axis=2)


def _alone(rng: Generator, trial: Trial) -> tuple[Floats, Floats, Series]:
    """The outbreaks start from 5 to 100,000 cases a day, and have 5% to 25% of noise beyond Poisson's."""
    truth = np.array([true_r(rng, DAYS, trial.shape, SERIAL_INTERVAL) for _ in range(TERRITORIES)])
    levels, noises = np.geomspace(5, 1e5, TERRITORIES), rng.uniform(0.05, 0.25, TERRITORIES)
    cases = outbreak(rng, truth, levels, noises, SERIAL_INTERVAL)
    if trial.kind == "weekly series":
        return truth, cases, Series(np.round(7 * _by_report(cases, 7)), step=7)
    publish = REPORTING.get(trial.kind, REPORTING["weekday pattern"])
    return truth, cases, Series(np.array([publish(rng, row) for row in cases]))


def on_a_graph(rng: Generator, trial: Trial) -> tuple[Floats, Floats, Series]:
    """Simulates a grid of small territories. East and west have outbreaks of their own, each territory's R differs
    from that of its half by about 5%, and each has its own kind of reporting."""
    cell = np.arange(GRID**2).reshape(GRID, GRID)
    pairs = [(cell[:, :-1], cell[:, 1:]), (cell[:-1], cell[1:])]
    edges = np.vstack([np.column_stack([a.ravel(), b.ravel()]) for a, b in pairs])
    halves = np.array([true_r(rng, DAYS, trial.shape, SERIAL_INTERVAL) for _ in range(2)])
    stray = gaussian_filter1d(rng.normal(size=(cell.size, DAYS)), 10, axis=1)
    truth = halves[(cell.ravel() % GRID > GRID // 2).astype(int)] * np.exp(0.05 * stray / stray.std())
    cases = outbreak(rng, truth, rng.uniform(4, 30, cell.size), rng.uniform(0.05, 0.25, cell.size), SERIAL_INTERVAL)
    patterns = list(REPORTING.values())
    counts = np.array([patterns[rng.integers(len(patterns))](rng, row) for row in cases])
    return truth, cases, Series(counts, edges=edges)
