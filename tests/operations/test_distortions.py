"""What the guard's comparison makes of changed values, and of every real release."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sitegen.data.read.cumulation import new_from_cumulative
from sitegen.evaluation.releases import History
from sitegen.model.series import Series
from sitegen.model.suppression import suppressed
from sitegen.pipeline.losses import Comparison
from sitegen.records.dataset import Dataset
from tests.samples import noisy

RELEASES = {
    "mirror/time-series.parquet": {},
    "mirror/rsv-time-series.parquet": {},
    "reference/vintages/us-flu.parquet": {},
    "reference/vintages/us-flu-ed-visits.parquet": {"kind": "proportion"},
    "reference/vintages/us-metro-flu-visits.parquet": {"kind": "percent"},
    "reference/vintages/germany-cases.parquet": {},
    "reference/vintages/germany-admissions.parquet": {"changes_only": True},
}


def dataset(counts, step=7):
    ids = [str(row) for row in range(len(counts))]
    dates = np.datetime64("2024-01-01") + step * np.arange(counts.shape[1])
    return Dataset(ids, ids, dates, Series(counts, step), np.full(len(ids), np.nan), None)


def fault(before, now, step=7):
    return Comparison.of(dataset(before, step), dataset(now, step)).fault


@pytest.mark.parametrize("territories", [1, 12])
def test_a_wave_a_backlog_and_a_corrected_season_are_published(territories):
    level = noisy(np.full((territories, 150), 100.0))
    wave = noisy(np.tile(np.append(np.full(10, 2.0), 2 * 3.0 ** np.arange(1, 7)), (territories, 1)))
    assert [fault(wave[:, : end - 1], wave[:, :end]) for end in range(11, 17)] == [""] * 6
    assert fault(level[:, :-1], level * np.append(np.ones(149), 3)) == ""
    assert fault(level[:, :-2], level * np.append(np.ones(148), [8, 1])) == ""
    assert fault((level * np.where(np.arange(150) > 120, 0.05, 1)).round()[:, :-1], level) == ""


def test_totals_that_become_new_counts_are_refused():
    counts = noisy(np.full((3, 60), 100.0))
    assert "no longer running totals" in fault(counts[:, :-1], new_from_cumulative(counts), 1)
    from_today = np.where(np.arange(60) < 59, counts.cumsum(axis=1), counts)
    assert "no longer running totals" in fault(counts[:, :-1], new_from_cumulative(from_today), 1)
    assert fault(counts[:, :-1], counts * np.append(np.ones(59), -12), 1) == ""  # a large correction


def test_a_lone_territory_that_switches_to_its_running_total_is_refused():
    counts = noisy(np.full((1, 60), 100.0))
    assert "running totals" in fault(counts[:, :-1], np.append(counts[:, :-1], [[counts.sum()]], axis=1), 1)


@pytest.mark.parametrize("first", [0, 59])
def test_running_totals_are_refused_where_the_last_counts_were_suppressed(first):
    counts = noisy(np.outer([0.6, 1.3, 2], np.ones(60)))
    summed = np.where(np.arange(60) < first, counts, counts.cumsum(axis=1))
    before, now = (dataset(each) for each in (counts[:, :-1], summed))
    assert Comparison.of(*(replace(each, series=suppressed(each.series, 5)) for each in (before, now))).fault


@pytest.mark.slow
@pytest.mark.parametrize("file", RELEASES)
def test_no_real_release_is_taken_for_a_distorted_one_and_each_is_once_it_is_summed(shared, tmp_path, file):
    pd.read_parquet(shared / file).dropna(subset=[] if "mirror" in file else ["territory"]).to_parquet(tmp_path / "f")
    history = History.read(tmp_path / "f", **RELEASES[file])
    releases = [grid[:, : end + 1] for grid, end in zip(history.counts, history.ends, strict=True) if end >= 0]
    pairs = [(before, now) for before, now in itertools.pairwise(releases) if now.shape[1] >= before.shape[1]]
    found = [Comparison.of(dataset(before, history.step), dataset(now, history.step)) for before, now in pairs]
    assert [at for at, each in enumerate(found) if each.mistake or each.values.doubt] == []
    summed = [(before, np.where(np.isnan(now), np.nan, np.nancumsum(now, axis=1))) for before, now in pairs[5::10]]
    assert all("running totals" in fault(before, now, history.step) for before, now in summed)
