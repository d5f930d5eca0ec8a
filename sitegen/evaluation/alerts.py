"""Trials of the alerts: clusters found and false alerts in simulation, and how many there are on the real atlases."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Flags, Floats
from sitegen.evaluation.tables import markdown
from sitegen.model.alerts.detection import alerts_of
from sitegen.model.alerts.weeks import weeks_of
from sitegen.model.series import Series
from sitegen.model.subtotals import parts_of
from sitegen.model.suppression import suppressed
from sitegen.pipeline.workers import Workers

CLUSTER, CLUSTER_DAYS = 7, 5
DISTRICTS, ATLASES = 12, 25  # for each seed and cell of a table
USUAL = (0.1, 0.5, 1.0)  # cases a week, in the week of the cluster
PASTS = {"4 weeks": 4, "12 weeks": 12, "1 year": 56, "4 years": 212}
# The variance over the mean, and the ratio of the highest season to the lowest.
NOISES = {"Poisson": (1, 1), "overdispersed": (2, 1), "seasonal": (1, 10)}
CROWDS = ((1, 1), (2, 4), (6, 12), (10, 50), (20, 50))  # so many districts of so many have a cluster at once
TUNED_ON = ("world", "us-flu", "germany-flu", "us-states")


def simulated(rng: np.random.Generator, usual: float, noise: str, weeks: int, step: int, districts: int) -> Floats:
    """Quiet counts that end at any time of the year. Those that are overdispersed come in clumps, as households do."""
    (dispersion, swing), columns = NOISES[noise], (weeks + 1) * 7 // step
    season = swing ** (np.cos(2 * np.pi * (np.arange(columns) * step / 365.25 + rng.random())) / 2)
    mean = np.tile(usual * step / 7 * season / season[-1], (districts, 1))
    if dispersion > 1:
        mean = rng.gamma(mean / (dispersion - 1), dispersion - 1)
    return rng.poisson(mean).astype(float)


def with_cluster(rng: np.random.Generator, counts: Floats, rows: Iterable[int], step: int) -> Floats:
    """The last week of those rows has seven cases in all, and not seven more. Daily ones fall on its last five days."""
    counts, days = counts.copy(), CLUSTER_DAYS if step == 1 else 1
    for row in rows:
        counts[row, -7 // step :] = 0
        counts[row, -days:] = rng.multinomial(CLUSTER, [1 / days] * days)
    return counts


def trial(
    seeds: Iterable[int],
    usual: float,
    noise: str,
    weeks: int,
    step: int,
    districts: int = DISTRICTS,
    clusters: int = 1,
    below: int = 0,
) -> tuple[float, float]:
    """The share of clusters found by their last day, and that of quiet last weeks with an alert on any day."""
    found, false = [], []
    for seed, atlas in product(seeds, range(ATLASES)):
        rng = np.random.default_rng([seed, atlas, weeks, step, round(10 * usual)])
        quiet = simulated(rng, usual, noise, weeks, step, districts)
        false.append(_last_week(quiet, step, below).mean())
        found.append(_last_week(with_cluster(rng, quiet, range(clusters), step), step, below)[:clusters].mean())
    return float(np.mean(found)), float(np.mean(false))


def _last_week(counts: Floats, step: int, below: int) -> Flags:
    return np.asarray(alerts_of(suppressed(Series(counts, step), below)).raised[:, -7 // step :].any(axis=1))


def simulated_sections(workers: Workers, seeds: range) -> Iterator[str]:
    def section(title: str, corner: str, rows: dict[str, dict[str, Any]]) -> str:
        jobs = [partial(trial, seeds, weeks=weeks, **case) for case in rows.values() for weeks in PASTS.values()]
        cells = [f"{found:.0%}, {false:.1%}" for found, false in workers.start(jobs, "alerts")]
        frame = pd.DataFrame(np.reshape(cells, (len(rows), -1)), list(rows), list(PASTS))
        return markdown(f"Clusters of {CLUSTER} found, and quiet weeks with an alert: {title}", frame, corner)

    for step, counts in ((7, "weekly"), (1, "daily")):
        rows = {
            f"{usual:g} a week, {noise}": {"usual": usual, "noise": noise, "step": step}
            for noise, usual in product(NOISES, USUAL)
        }
        yield section(f"{DISTRICTS} districts, {counts} counts, by the length of the past", "Usual", rows)
    rows = {f"{usual:g} a week": {"usual": usual, "noise": "Poisson", "step": 1, "below": 5} for usual in USUAL}
    yield section("Poisson, daily counts of which those from 1 to 4 are suppressed", "Usual", rows)
    rows = {
        f"{many} of {size}": {"usual": 1, "noise": "Poisson", "step": 7, "districts": size, "clusters": many}
        for many, size in CROWDS
    }
    yield section("1 a week, Poisson, weekly counts", "Districts with a cluster", rows)


def on_an_atlas(series: Series) -> dict[str, str]:
    """Daily counts are read on every seventh day, as a weekly visitor would see the map."""
    week, parts = 7 // series.step, parts_of(series)
    raised, reported = (each[:, week - 1 :: week] for each in (alerts_of(series).raised, weeks_of(series).least >= 0))
    totals = np.setdiff1d(np.arange(len(raised)), parts)
    starts = np.diff(1 * raised[parts], prepend=0) > 0
    return {
        "Territory-weeks with an alert": f"{raised[parts].sum() / reported[parts].sum():.1%}",
        "With a new one": f"{starts.sum() / reported[parts].sum():.1%}",
        "Worst week": f"{raised[parts].sum(axis=0).max()} of {len(parts)}",
        "Weeks of the total": f"{raised[totals].sum() / reported[totals].sum():.1%}" if len(totals) else "",
    }


def real_section(atlases: dict[str, Series]) -> str:
    rows = {code + " (tuned on)" * (code in TUNED_ON): on_an_atlas(series) for code, series in atlases.items()}
    return markdown("Alerts on the atlases of counts", pd.DataFrame(rows).T, "Atlas")
