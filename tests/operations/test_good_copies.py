"""A good copy gives back the series that it was made from."""

from dataclasses import fields

import numpy as np
import pytest

from sitegen import config
from sitegen.data.join.assemble import as_configured, read_dataset
from sitegen.model.series import Series
from sitegen.operations.archive import Archive
from sitegen.operations.good_copies import GoodCopies
from tests.samples import long_csv, outbreaks, read_csv


@pytest.mark.parametrize(
    ("reading", "keys"),
    [
        ({"imported": "abroad", "dated_by": "onset"}, {"holidays": "DE", "breaks": "2024-01-20"}),
        ({"denominator": "tests", "kind": "rate", "rolling": "mean"}, {"populations": {"A": 1000}}),
        ({}, {"suppress_below": 150, "totals": ["C"]}),
    ],
)
def test_every_field_of_the_series_comes_back(tmp_path, reading, keys):
    path = tmp_path / "counts.csv"
    path.write_text(long_csv(outbreaks(["A", "B", "C"], 40)))
    read_csv(path).assign(abroad=1, tests=9000).to_csv(path, index=False)
    atlas = config.Atlas(id="own", counts={"source": "counts.csv", "count": "count"} | reading, **keys)
    dataset, archive = read_dataset(atlas, {"counts": path}), Archive(tmp_path / "archive")
    archive.add(GoodCopies(archive.folder, atlas).record(dataset, {}))
    again = as_configured(GoodCopies(archive.folder, atlas).last().dataset, atlas)
    for each in fields(Series):
        np.testing.assert_equal(getattr(again.series, each.name), getattr(dataset.series, each.name), each.name)
