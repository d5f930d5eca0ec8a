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
from sitegen.model.group_estimation import estimate_groups, prepared
from sitegen.model.groups import Groups
from sitegen.model.preparation import Preparation
from sitegen.model.replay.calls import REAL_CHANGE
from sitegen.model.replay.past import as_it_stood, last_days
from sitegen.model.replay.rounds import for_complete_counts, round_of, spoken
from sitegen.model.replay.truth import real_growth, weekly_level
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
        jobs = [
            partial(backtest, replace(dataset, shapes=None), for_complete_counts(atlas.settings), end) for end in ends
        ]
        found = pd.concat(workers.start(jobs, atlas.id))
        for part, scored in (("", found), (", against their total", found[found["dissents"]])):
            rows |= {(name + part, fit): calls.measures(each) for fit, each in scored.groupby("fit", sort=False)}
    table = calls.shown(_flat(pd.DataFrame(rows).T))
    yield markdown("Age groups: the latest calls, from July 2025", table.rename(columns={"state-weeks": "group-weeks"}))


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    return table.set_axis([": ".join(labels) for labels in table.index])


def latest(whole: Series, groups: Groups, settings: Settings) -> tuple[dict[str, Floats], Floats]:
    """The last P(R > 1) of each of `groups.rows` by each of `FITS`, and that of the joint fit where it is their own."""
    groups, of_groups = prepared(groups, Preparation(whole), settings)
    series, interval, found = groups.series.rows(groups.rows), settings.serial_interval, {}
    for fit, each in ((ALONE, replace(of_groups, lambda_space=0)), (JOINT, of_groups)):
        estimates = estimate_groups(groups, each)
        found[fit] = spoken(estimates, summarise(estimates, series, interval))[:, -1]
    found[TOTAL] = round_of(whole, settings).p_growing[groups.territories[groups.rows]]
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
    final = dataset.groups
    whole, parts = (last_days(as_it_stood(each, end), 7 * HISTORY) for each in (dataset.series, final.series))
    then = replace(final, series=parts)
    found, _ = latest(whole, then, settings)
    real = real_growth(final.series, ())[then.rows, end]
    of_total = real_growth(dataset.series, ())[then.territories[then.rows], end]
    known = {"real": real, "dissents": (real * of_total < 0) & (np.abs(real) > REAL_CHANGE / 2)}
    scored = (weekly_level(final.series)[then.rows, end] >= FEWEST) & np.isfinite(real)
    return pd.concat(pd.DataFrame({"fit": fit, "p_growing": p, **known})[scored] for fit, p in found.items())
