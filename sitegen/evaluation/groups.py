"""What a group's latest call gains from the other groups, and whether one that goes its own way is let go.

Each call is compared with that of the group fitted alone, and with the call for its territory's total. The backtest
cuts today's files at each date, and so has no right truncation. The form of the fit was chosen on the German states'
influenza and respiratory infections before `LATER`.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Floats
from sitegen.config import Atlas
from sitegen.evaluation import calls, crowd
from sitegen.evaluation.sampled import noisy
from sitegen.evaluation.tables import formatted, markdown
from sitegen.model.estimation import estimate_series
from sitegen.model.group_estimation import estimate_groups, prepared
from sitegen.model.groups import Groups
from sitegen.model.preparation import Preparation
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.model.summary import LIKELY, summarise
from sitegen.pipeline.workers import Workers
from sitegen.records.dataset import Dataset

FITS = JOINT, ALONE, TOTAL = "joint", "alone", "the total's call"
LATER, HISTORY = np.datetime64("2025-07-01"), 110  # weeks before each cut
FEWEST = 10  # cases in the week, or its rate, for a group to be scored
TRIALS = 50  # for each seed
SIZES = {"0-4": 5, "5-14": 60, "15-34": 150, "35-59": 200, "60+": 100}  # cases a week, before any turn
SMALL, CHILDREN = 0, 1
TURN = np.log(1.2)  # a week
TURNING = {"none": (), "all": range(len(SIZES)), "children": (CHILDREN,)}


def sections(workers: Workers, cases: dict[str, tuple[Atlas, Dataset]], seeds: range, quick: bool) -> Iterator[str]:
    trials = list(product(seeds, range(TRIALS // (10 if quick else 1))))
    tables = {
        name: sum(workers.start([partial(simulated, *each, places) for each in trials], name)) / len(trials)
        for name, places in (("one territory", 1), ("eight territories", 8))
    }
    yield markdown("Simulated: groups that are called growing", formatted(_flat(pd.concat(tables)), ".0%"))
    rows: dict[tuple[str, object], dict[str, float]] = {}
    for name, (atlas, dataset) in cases.items():
        week = 7 // dataset.series.step
        ends = np.arange(len(dataset.dates) - 1 - 2 * week, 0, -week)
        ends = ends[dataset.dates[ends] >= LATER][:: 13 if quick else 1].tolist()
        jobs = [partial(backtest, replace(dataset, shapes=None), calls.final_settings(atlas), end) for end in ends]
        found = pd.concat(workers.start(jobs, atlas.id))
        for part, scored in (("", found), (", against their total", found[found["dissents"]])):
            rows |= {(name + part, fit): calls.measures(each) for fit, each in scored.groupby("fit", sort=False)}
    table = calls.shown(_flat(pd.DataFrame(rows).T).drop(columns="width"))
    yield markdown("Age groups: the latest calls, from July 2025", table.rename(columns={"state-weeks": "group-weeks"}))


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    return table.set_axis([": ".join(labels) for labels in table.index])


def latest(whole: Series, groups: Groups, settings: Settings) -> tuple[dict[str, Floats], Floats]:
    """The last P(R > 1) of each of `groups.rows` by each of `FITS`, and that of the joint fit where it is their own."""
    groups, of_groups = prepared(groups, Preparation(whole), settings)
    series, interval, found = groups.series.rows(groups.rows), settings.serial_interval, {}
    for fit, each in ((ALONE, replace(of_groups, lambda_space=0)), (JOINT, of_groups)):
        estimates = estimate_groups(groups, each)
        found[fit] = calls.spoken(estimates, summarise(estimates, series, interval))
    total = estimate_series(whole, settings)
    found[TOTAL] = calls.spoken(total, summarise(total, whole, interval))[groups.territories[groups.rows]]
    return {fit: found[fit] for fit in FITS}, np.where(estimates.borrowed[:, -1], np.nan, found[JOINT])


def simulated(seed: int, trial: int, places: int) -> pd.DataFrame:
    """The shares of some groups that are called growing, where none, all or only the children have turned up."""
    rng, called = np.random.default_rng([seed, trial, places, *b"groups"]), {}
    rise = np.exp(TURN * (np.arange(crowd.WEEKS) - (crowd.WEEKS - 1 - crowd.TURNED_WEEKS)).clip(0))
    for design, turning in TURNING.items():
        mean = np.array([size * rise ** (at in turning) for at, size in enumerate(SIZES.values())])
        counts = noisy(rng, np.tile(mean, (places, 1)), crowd.OWN_NOISE)
        whole = Series(counts.reshape(places, len(SIZES), -1).sum(axis=1), 7)
        found, own = latest(whole, Groups(tuple(SIZES), Series(counts, 7)), crowd.SETTINGS)
        found = {JOINT: found[JOINT], "joint, on its own data": own} | found
        called[design] = pd.DataFrame(found).ge(LIKELY).groupby(np.arange(len(counts)) % len(SIZES)).mean().T
    return pd.DataFrame(
        {
            "small group, all rise (true)": called["all"][SMALL],
            "small group, none rises (false)": called["none"][SMALL],
            "children, rising alone (true)": called["children"][CHILDREN],
            "children, none rises (false)": called["none"][CHILDREN],
            "the others, as children rise (false)": called["children"].drop(columns=CHILDREN).mean(axis=1),
        }
    )


def backtest(dataset: Dataset, settings: Settings, end: int) -> pd.DataFrame:
    """The calls as they stood when the column `end` was the last, beside what the counts then did."""
    assert dataset.groups
    final, week = dataset.groups, 7 // dataset.series.step
    cut = max(end + 1 - HISTORY * week, 0), end + 1
    then = replace(final, series=final.series.columns(*cut))
    found, _ = latest(dataset.series.columns(*cut), then, settings)

    def weeks(series: Series, rows: np.ndarray) -> Floats:
        return np.asarray(series.counts[rows, end + 1 - 3 * week : end + 1 + 2 * week].reshape(-1, 5, week).sum(axis=2))

    own = weeks(final.series, then.rows)
    real, of_total = (calls.real_growth(each, 2) for each in (own, weeks(dataset.series, then.territories[then.rows])))
    known = {"real": real, "width": 0, "dissents": (real * of_total < 0) & (np.abs(real) > calls.REAL_CHANGE / 2)}
    scored = (own[:, 2] >= FEWEST) & np.isfinite(real)
    return pd.concat(pd.DataFrame({"fit": fit, "p_growing": p, **known})[scored] for fit, p in found.items())
