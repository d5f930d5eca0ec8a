"""What `suppress_below` costs: the last date's estimate from exact counts, and from the same counts once suppressed."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.random import Generator

from sitegen.basics.arrays import Floats
from sitegen.config import Atlas
from sitegen.evaluation import calls
from sitegen.evaluation.tables import formatted, markdown
from sitegen.model.estimation import estimate_series
from sitegen.model.nowcast.triangle import Releases
from sitegen.model.replay.past import as_it_stood
from sitegen.model.replay.rounds import round_of
from sitegen.model.replay.truth import real_growth
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.series import Series, Sum
from sitegen.model.settings import Settings
from sitegen.model.simulation import from_index_cases, outbreak, true_r
from sitegen.model.summary import LIKELY
from sitegen.model.suppression import suppressed
from sitegen.pipeline.workers import Workers
from sitegen.records.dataset import Dataset

BELOW, DISTRICTS, TRIALS = 5, 8, 25
INTERVAL = SerialInterval.gamma(5, 2)
DAYS, YOUNG_DAYS = 140, 21
REPORTED_AFTER = np.array([0.2, 0.3, 0.25, 0.15, 0.1])  # of the cases, by day
GROWING, NOT_GROWING = 1.15, 1.0  # a true R above the first should be called growing, and one up to the second not
REAL_WEEKS = 104
Made = tuple[Series, float]  # the districts with their sum, and the true R of the last date


def _with_sum(counts: Floats) -> Floats:
    return np.vstack([counts, counts.sum(axis=0)])


def _series(counts: Floats, step: int = 1) -> Series:
    return Series(_with_sum(counts), step, sum=Sum(DISTRICTS, np.arange(DISTRICTS)))


def _waves(rng: Generator, median: float, step: int) -> Made:
    """Districts that sample the same infections, and whose sizes differ by a factor of ten."""
    r = true_r(rng, DAYS, "smooth", INTERVAL)[None]
    infections = outbreak(rng, r, np.array([1e6]), np.array([0.01]), INTERVAL).reshape(-1, step).sum(axis=1)
    sizes = median * np.geomspace(10**-0.5, 10**0.5, DISTRICTS)
    counts = rng.poisson(sizes[:, None] * infections / np.median(infections))
    return _series(1.0 * counts, step), float(r[0, -step:].mean())


def _late(rng: Generator) -> Made:
    series, r = _waves(rng, 3, 1)
    arrived = rng.multinomial(series.counts[:-1].astype(int), REPORTED_AFTER).cumsum(axis=2)

    def release(end: int) -> Floats:
        days = np.arange(end + 1)
        return _with_sum(1.0 * arrived[:, days, np.minimum(end - days, len(REPORTED_AFTER) - 1)])

    releases = Releases.of(((end, release(end)) for end in range(DAYS - 60, DAYS)), DAYS, 1, "report dates")
    return replace(series, counts=release(DAYS - 1), releases=releases), r


def _young(rng: Generator) -> Made:
    r = float(rng.choice([1.0, 2.0]))
    return _series(from_index_cases(rng, r, 1.0 * rng.poisson(0.5, (DISTRICTS, 4)), YOUNG_DAYS, INTERVAL)), r


def _imports(rng: Generator) -> Made:
    r = float(rng.choice([0.6, 0.8]))
    imported = 1.0 * rng.poisson(np.geomspace(0.2, 2, DISTRICTS)[:, None], (DISTRICTS, DAYS))
    return replace(_series(from_index_cases(rng, r, imported, DAYS, INTERVAL)), imported=_with_sum(imported)), r


SCENARIOS: dict[str, Callable[[Generator], Made]] = {
    "1 case a day": partial(_waves, median=1, step=1),
    "5 cases a day": partial(_waves, median=5, step=1),
    "5 cases a week": partial(_waves, median=5, step=7),
    "3 cases a day, reported late": _late,
    "three weeks of an outbreak": _young,
    "fed by imports": _imports,
}


def trials(name: str, seed: int, many: int = TRIALS) -> pd.DataFrame:
    rng, found = np.random.default_rng([seed, *name.encode()]), []
    for series, r in (SCENARIOS[name](rng) for _ in range(many)):
        for counts, given in (("exact", series), ("suppressed", suppressed(series, BELOW))):
            estimates = estimate_series(given, Settings(serial_interval=INTERVAL))
            last = {
                column: np.where(estimates.usable, getattr(estimates, column), np.nan)[:, -1]
                for column in ("r", "r_lower", "r_upper", "p_growing")
            }
            hidden = given.is_withheld[:, -14 // series.step :].mean(axis=1)
            rows = ["districts"] * DISTRICTS + ["sum"]
            found.append(pd.DataFrame(last).assign(case=name, of=rows, counts=counts, true=r, hidden=hidden))
    return pd.concat(found)


def measures(found: pd.DataFrame) -> dict[str, float]:
    """The error, the bias and the coverage are of the estimates that are shown."""
    shown, called = found.dropna(subset="r"), found["p_growing"] >= LIKELY
    return {
        "hidden": found["hidden"].mean(),
        "with an R": len(shown) / len(found),
        "error": (shown["r"] - shown["true"]).abs().mean(),
        "bias": (shown["r"] - shown["true"]).mean(),
        "coverage": shown["true"].between(shown["r_lower"], shown["r_upper"]).mean(),
        "growth seen": called[found["true"] > GROWING].mean(),
        "false growth": called[found["true"] <= NOT_GROWING].mean(),
    }


def simulated_section(workers: Workers, seeds: range, many: int) -> str:
    jobs = [partial(trials, name, seed, many) for name in SCENARIOS for seed in seeds]
    groups = pd.concat(workers.start(jobs, "small counts")).groupby(["case", "of", "counts"], sort=False)
    table = pd.DataFrame({labels: measures(group) for labels, group in groups}).T
    forms = {"error": ".2f", "bias": "+.2f"}
    shown = pd.concat([formatted(table[[name]], forms.get(name, ".0%")) for name in table], axis=1)
    exact, ranges = (shown.xs(counts, level=2) for counts in ("exact", "suppressed"))
    both = (exact + " → " + ranges).replace(" → ", "").assign(hidden=ranges["hidden"])
    return markdown("Simulated small counts: exact → suppressed", both.set_axis(map(": ".join, both.index)))


def real_section(workers: Workers, atlas: Atlas, dataset: Dataset, every: int) -> str:
    weeks = range(len(dataset.dates) - REAL_WEEKS - 2, len(dataset.dates) - 2, every)
    found = pd.concat(workers.start([partial(_call, dataset.series, atlas.settings, week) for week in weeks], atlas.id))
    table = pd.DataFrame({counts: calls.measures(group) for counts, group in found.groupby("counts")}).T
    shown = pd.concat([formatted(table[[name]], calls.FORMS.get(name, ".1%")) for name in table], axis=1)
    return markdown("US influenza admissions, in states with a count under 5 in the last four weeks", shown)


def _call(final: Series, settings: Settings, week: int) -> pd.DataFrame:
    then, found = as_it_stood(final, week), []
    ranges, real = suppressed(then, BELOW), real_growth(final, ())[:, week]
    real[list(final.totals)] = np.nan  # The nation is not a state.
    for counts, given in (("exact", then), ("suppressed", ranges)):
        shown = round_of(given, settings)
        width = shown.r_upper - shown.r_lower
        frame = pd.DataFrame({"p_growing": shown.p_growing, "real": real, "width": width, "counts": counts})
        found.append(frame[ranges.is_withheld[:, -4:].any(axis=1) & np.isfinite(real)])
    return pd.concat(found)
