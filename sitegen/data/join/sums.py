"""The aggregate of all territories, which the setting `sum` asks for, and which a line list has anyway."""

from dataclasses import replace
from itertools import chain, count

import numpy as np

from sitegen.basics.codes import Spellings
from sitegen.config import Atlas
from sitegen.config.estimation import SumOfParts
from sitegen.data.read.reading import UNNAMED
from sitegen.errors import DataError
from sitegen.model.series import Sum
from sitegen.records.dataset import UNPLACED, Dataset

WHOLE_AREA, OTHER_PLACES = "the whole area", "other or unknown places"  # publish/languages/names.py translates them


def with_total(dataset: Dataset, atlas: Atlas) -> Dataset:
    """Adds the sum of a line list's territories, if it has several.

    By default it takes the id of a list that is counted as one area, whose address then lasts as its places are named.
    """
    if atlas.sum:
        return with_sum(dataset, atlas, of_cases=True)
    if len(dataset.ids) == 1:
        return dataset
    spellings = Spellings(dataset.ids)
    code = next(code for code in chain([UNNAMED], (f"{UNNAMED}-{n}" for n in count(2))) if not spellings.find(code))
    total = SumOfParts(id=code, name=atlas.names.get(code, WHOLE_AREA))
    return with_sum(dataset, atlas.model_copy(update={"sum": total}), of_cases=True)


def with_sum(dataset: Dataset, atlas: Atlas, of_cases: bool = False) -> Dataset:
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
    people = dataset.population[[row for row in parts if not (of_cases and ids[row] == UNPLACED)]]
    return replace(
        dataset,
        ids=[*ids, code],
        names=[*dataset.names, atlas.sum.name or atlas.names.get(code, code)],
        series=series.with_sum(code, parts, of_cases),
        population=np.append(dataset.population, atlas.populations.get(code, people.sum())),
        totals=dataset.totals | {code},
    )
