"""The aggregate of all territories, which the setting `sum` asks for."""

from dataclasses import replace

import numpy as np

from sitegen.basics.arrays import Floats, Indices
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

    releases, withheld = series.releases, series.withheld
    series = replace(
        series,
        counts=_appended(series.counts, parts),
        ids=(*series.ids, code),
        imported=None if series.imported is None else _appended(series.imported, parts),
        withheld=None if withheld is None else np.pad(withheld, ((0, 1), (0, 0), (0, 0)), constant_values=np.nan),
        denominator=None if series.denominator is None else _appended(series.denominator, parts),
        spans=None if series.spans is None else np.vstack([series.spans, np.fmax.reduce(series.spans[parts])]),
        excluded=None if series.excluded is None else np.pad(series.excluded, ((0, 1), (0, 0))),
        releases=releases
        and replace(releases, triangle=np.stack([_appended(tail, parts) for tail in releases.triangle])),
        sum=Sum(len(ids), parts),
    )
    return replace(
        dataset,
        ids=[*ids, code],
        names=[*dataset.names, atlas.sum.name or atlas.names.get(code, code)],
        series=series,
        population=np.append(dataset.population, atlas.populations.get(code, dataset.population[parts].sum())),
        totals=dataset.totals | {code},
    )


def _appended(grid: Floats, parts: Indices) -> Floats:
    """Appends the sum of the rows `parts`, which is NaN only where all of them are."""
    total = np.where(np.isnan(grid[parts]).all(axis=0), np.nan, np.nansum(grid[parts], axis=0))
    return np.vstack([grid, total.astype(grid.dtype)])
