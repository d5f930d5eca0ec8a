"""Replays the weekly atlases at many dates and lengths of history, and counts answers that nobody would believe.

A territory's *raw growth* is the weekly change in the logarithm of its values, over the last one, two and three weeks.
An estimate's *excess* is the factor by which its weekly growth lies outside the range of those three.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Floats
from sitegen.config import Atlas
from sitegen.errors import ConvergenceError
from sitegen.evaluation.calls import FEWEST
from sitegen.evaluation.tables import markdown
from sitegen.model.estimation import estimate_series
from sitegen.model.replay.rounds import for_complete_counts
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.model.summary import Category, summarise
from sitegen.model.units import as_effective_counts
from sitegen.pipeline.workers import Workers
from sitegen.records.dataset import Dataset

LENGTHS = (12, 30, 60, 110, None)  # weeks of history, and None for all of it
RAW_WEEKS = np.array([1, 2, 3])
WILD, WILD_MEDIAN = 2, 1.5  # the excess that nobody would believe: of one territory, and of the less noisy median
FEWEST_TERRITORIES = 5  # with enough cases, for their median to be judged
WORK = 500_000  # territory-weeks fitted for each atlas and length; where all dates would take more, every n-th is cut
QUICK_WORK, QUICK_LENGTHS = 3_000, (12, 60)


def sections(
    workers: Workers, cases: dict[str, tuple[Atlas, Dataset]], work: int, lengths: Sequence[int | None]
) -> Iterator[str]:
    rows, worst, named = {}, {}, ", ".join(str(length or "all") for length in lengths)
    for name, (atlas, dataset) in cases.items():
        plans = {length: cuts(len(dataset.ids), len(dataset.dates), length, work) for length in lengths}
        found = replays(workers, atlas, dataset, plans)
        rows[name] = {
            f"every n-th date, for {named} weeks": ", ".join(
                str(weeks.step) if weeks else "none" for weeks in plans.values()
            ),
            "fits": f"{len(found):,}",
            "not converged": f"{found['not converged'].sum():,}",
            "wild medians": f"{(found['median excess'] > WILD_MEDIAN).sum():,}",
            **{column: f"{found[column].sum():,.0f}" for column in ("firm calls", "wild calls", "growing at 0")},
        }
        worst[name] = {"firm call": _worst(found, "call"), "median territory": _worst(found, "median")}
    yield markdown("Replays of the weekly atlases: answers that nobody would believe", pd.DataFrame(rows).T)
    yield markdown("Replays of the weekly atlases: the weekly growth furthest from the raw one", pd.DataFrame(worst).T)


def cuts(territories: int, weeks: int, length: int | None, work: int) -> range:
    """The last columns of the replays that have `length` weeks, latest first."""
    lasts = np.arange((length or min(filter(None, LENGTHS))) - 1, weeks)
    needed = territories * (length * len(lasts) if length else int((lasts + 1).sum()))
    return range(weeks - 1, weeks - 1 - len(lasts), -max(-(-needed // work), 1))[::-1]


def replays(workers: Workers, atlas: Atlas, dataset: Dataset, plans: dict[int | None, range]) -> pd.DataFrame:
    """A row for each replay, by the length of its history and its last column."""
    spans = [(last + 1 - length if length else 0, last + 1) for length, lasts in plans.items() for last in lasts]
    jobs = [
        partial(judged, dataset.series.columns(*span), for_complete_counts(atlas.settings), dataset.names)
        for span in spans
    ]
    found = pd.DataFrame(workers.start(jobs, atlas.id))
    return found.assign(date=[str(dataset.dates[stop - 1]) for _, stop in spans], weeks=np.diff(spans)[:, 0])


def judged(then: Series, settings: Settings, names: list[str]) -> dict[str, float | str]:
    try:
        estimates = estimate_series(then, settings)
    except ConvergenceError:
        return {"not converged": 1} | faults(then, np.full(len(names), np.nan), np.full(len(names), np.nan), names)
    verdict, ended = summarise(estimates, then, settings.serial_interval), estimates.convergence
    failed = estimates.unsettled.any() or (ended is not None and ended.status != "converged")
    return {"not converged": int(failed)} | faults(then, verdict.growth[:, -1], 1.0 * verdict.category[:, -1], names)


def faults(then: Series, growth: Floats, category: Floats, names: list[str]) -> dict[str, float | str]:
    """Judges the last week's `growth`, a fraction, where each of the last four weeks has enough effective cases."""
    enough = (as_effective_counts(then).counts[:, -RAW_WEEKS[-1] - 1 :] >= FEWEST).all(axis=1) & np.isfinite(growth)
    values, ours = then.counts[enough], np.log1p(growth[enough])
    raw = np.log(values[:, -1:] / values[:, -1 - RAW_WEEKS]) / RAW_WEEKS
    firm = np.isin(category[enough], (Category.GROWING, Category.DECLINING))
    excess = np.where(firm, _excess(ours, raw), 0)
    called_growing = np.isin(category, (Category.GROWING, Category.LIKELY_GROWING))
    found: dict[str, float | str] = {
        "firm calls": int(firm.sum()),
        "wild calls": int((excess > WILD).sum()),
        "growing at 0": int((called_growing & (then.counts[:, -1] == 0)).sum()),
        "call excess": np.nan,
        "median excess": np.nan,
    }
    if firm.any():
        at = int(excess.argmax())
        name = names[np.flatnonzero(enough)[at]]
        found |= {"call excess": excess[at], "call": f"{name}: {_against(ours[at], raw[at])}"}
    if len(ours) >= FEWEST_TERRITORIES:
        middle, raw_middle = np.median(ours), np.median(raw, axis=0)
        found |= {"median excess": float(_excess(middle, raw_middle)), "median": _against(middle, raw_middle)}
    return found


def _excess(ours: Floats, raw: Floats) -> Floats:
    return np.asarray(np.exp(np.abs(ours - np.clip(ours, raw.min(axis=-1), raw.max(axis=-1)))))


def _against(ours: float, raw: Floats) -> str:
    return f"{np.expm1(ours):+,.0%} against {np.expm1(raw.min()):+,.0%} to {np.expm1(raw.max()):+,.0%}"


def _worst(found: pd.DataFrame, of: str) -> str:
    if found[f"{of} excess"].isna().all():
        return ""
    row = found.iloc[int(found[f"{of} excess"].argmax())]
    return f"{row[of]}, on {row['date']} with {row['weeks']} weeks"
