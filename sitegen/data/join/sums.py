"""The aggregate of all territories, which the setting `sum` asks for."""

from dataclasses import replace

import numpy as np

from sitegen.basics.codes import Spellings
from sitegen.config import Atlas
from sitegen.errors import DataError
from sitegen.model.series import Sum
from sitegen.records.dataset import Dataset


def with_sum(dataset: Dataset, atlas: Atlas) -> Dataset:
    """Adds the sum of the rows that are not totals as the last row, unless the counts already have its id."""
    assert atlas.sum
    ids, series, code = dataset.ids, dataset.series, atlas.sum.id
    parts = np.flatnonzero([place not in dataset.totals for place in ids])
    if not len(parts):
        raise DataError(f"`sum` has nothing to add up: besides totals and {code!r}, the counts have no territory")
    if own := Spellings(ids).find(code):
        row = ids.index(own)
        if np.nansum(series.counts[row]) < np.nansum(series.counts[parts][:, np.isfinite(series.counts[row])]) / 2:
            raise DataError(f"the id of `sum`, {code!r}, is that of a territory which is no total: choose another")
        names = [atlas.sum.name or name if at == row else name for at, name in enumerate(dataset.names)]
        return replace(dataset, names=names, series=replace(series, sum=Sum(row, parts)))
    return replace(
        dataset,
        ids=[*ids, code],
        names=[*dataset.names, atlas.sum.name or atlas.names.get(code, code)],
        series=series.with_sum(code, parts),
        population=np.append(dataset.population, atlas.populations.get(code, dataset.population[parts].sum())),
        totals=dataset.totals | {code},
    )
