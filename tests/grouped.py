"""Generated counts by territory and age band."""

import numpy as np
import pandas as pd

from tests.samples import frame

BANDS = ("0-4", "5-14", "15-64", "65+")


def by_age(weeks=30, places=("North", "South"), bands=BANDS, rising=("0-4",), level=120, seed=0):
    """Weekly counts with columns of two levels. The `rising` bands grow by 30% a week at the end, and no other."""
    rng, wave = np.random.default_rng(seed), 1.3 ** (np.arange(weeks) - weeks + 7).clip(0)
    counts = frame(
        7, **{f"{place}/{band}": rng.poisson(level * wave ** (band in rising)) for place in places for band in bands}
    )
    return counts.set_axis(pd.MultiIndex.from_product([list(places), bands]), axis=1)


def long_rows(counts):
    rows = counts.rename_axis(index="date", columns=["territory", "age"]).stack([0, 1]).rename("count")
    return rows.reset_index()


def total_of(counts):
    return counts.T.groupby(level=0).sum().T


def with_group(counts, label, values):
    """Adds a group, whose `values` have a column per territory."""
    return pd.concat([counts, pd.concat({label: values}, axis=1).swaplevel(axis=1)], axis=1)
