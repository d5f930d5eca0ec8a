"""The ranges of suppressed counts, which the table of estimates has no column for and so keeps in its `attrs`."""

import json
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sitegen.model.groups import ALL
from sitegen.records.dataset import Dataset
from sitegen.records.table import KEYS

ENDS = ("least", "most")


def ranges_record(dataset: Dataset) -> dict[str, str]:
    """They are one JSON text, because pandas copies every item of `attrs` at each operation on the table."""
    named = [(dataset.series, [(code, ALL) for code in dataset.ids])]
    if groups := dataset.groups:
        named.append((groups.series, [(code, label) for code in dataset.ids for label in groups.labels]))
    rows = [
        (*labels[row], str(dataset.dates[column]), *series.withheld[row, column].tolist())
        for series, labels in named
        if series.withheld is not None
        for row, column in np.argwhere(series.is_withheld)
    ]
    return {"ranges": json.dumps(rows)} if rows else {}


def with_ranges(table: pd.DataFrame, attrs: Mapping[Hashable, Any]) -> pd.DataFrame:
    """Adds the columns `ENDS`, which are blank in a table that has lost its `attrs`, and any missing `flag`."""
    known = pd.DataFrame(json.loads(attrs.get("ranges", "[]")), columns=[*KEYS, *ENDS])
    known = known.astype({name: table[name].dtype for name in KEYS} | dict.fromkeys(ENDS, float))
    table = table.drop(columns=list(ENDS), errors="ignore").merge(known, how="left", on=list(KEYS))
    return table if "flag" in table else table.assign(flag="")
