"""Simulated line lists of an outbreak's first weeks."""

import numpy as np
import pandas as pd

from sitegen import config
from sitegen.data.join.assemble import read_dataset
from sitegen.model.serial_interval import SerialInterval

DISTRICTS = ["Alder", "Birch", "Cedar", "Elm"]
FIRST_DAY = pd.Timestamp("2024-04-01")


def line_list(days, seed=0, r=2.0, start=3, interval=(5, 2), delay=2, unplaced=0.05):
    """Its cases up to that day, reported or not. `start` a day are infected elsewhere in the first generation."""
    rng, weights, counts = np.random.default_rng(seed), SerialInterval.gamma(*interval).weights, []
    for day in range(days):
        caused = r * sum(weight * count for weight, count in zip(weights, counts[::-1], strict=False))
        counts.append(rng.poisson(start * (day < interval[0]) + caused) + (day == 0))
    onset = FIRST_DAY + pd.to_timedelta(np.repeat(np.arange(days), counts), "D")
    shares = [*(1 - unplaced) * np.array([0.5, 0.3, 0.15, 0.05]), unplaced]
    reported = onset + pd.to_timedelta(rng.poisson(delay, len(onset)), "D")
    return pd.DataFrame(
        {"onset": onset, "reported": reported, "district": rng.choice([*DISTRICTS, ""], len(onset), p=shares)}
    )


def known_on(cases, day):
    """The list as it stands on that day of the outbreak, counted from 1."""
    return cases[cases["reported"] < FIRST_DAY + pd.Timedelta(days=day)]


def read(cases, folder, counts=(), **keys):
    """The atlas that reads the list itself, and its dataset."""
    cases.to_csv(folder / "list.csv", index=False)
    source = {"source": "list.csv", "rows": "cases", "territory": "district", "date": "onset", **dict(counts)}
    source |= {"report_date": "reported"} if "reported" in cases else {}
    atlas = config.Atlas.model_validate(
        {"id": "own", "counts": source, "confirmed": DISTRICTS, "suppress_below": 5} | keys
    )
    return atlas, read_dataset(atlas, {role: folder / each.location for role, each in atlas.sources.items()})
