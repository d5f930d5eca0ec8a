"""Two inputs that agree in every published count give the same site and archive, byte for byte."""

import contextlib
import os
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from sitegen.cli import main
from tests.samples import frame, long_csv, snapshot

PLACES, COLUMNS = ["Ash", "Elm", "Fir", "Oak"], 44
FORMS = {
    "wide": 'counts = "counts.csv"',
    "sum": 'counts = "counts.csv"\nsum = "All"\ndelay = [0.6, 0.9]\npopulations = { Ash = 1e4, Elm = 1e4 }',
    "cumulative": 'counts = { source = "counts.csv", cumulative = true }',
    "line list": 'counts = { source = "counts.csv", rows = "cases", date = "onset" }\nsum = "All"',
    "line list with unplaced cases": 'counts = { source = "counts.csv", rows = "cases", date = "onset" }',
    "imports": 'counts = { source = "counts.csv", imported = "imported" }',
    "vintages": 'counts = { source = "counts.csv", vintage = "vintage" }',
    "signal": 'counts = "counts.csv"\nsignals = { visits = "counts.csv" }',
}


def twins(rng, step):
    """Counts, and the same with other hidden values: alone they are drawn anew, and together they change places."""
    first = rng.poisson(np.array([[1.5], [3], [7], [30]]) * np.exp(np.sin(np.arange(COLUMNS) / 6) / 2))
    second = first.copy()
    for column in second.T:
        small = (column > 0) & (column < 5)
        column[small] = rng.integers(1, 5) if small.sum() == 1 else np.roll(column[small], 1)
    assert (first != second).any()
    return [frame(step, **dict(zip(PLACES, each, strict=True))) for each in (first, second)]


def written(form, counts, rng):
    rows = counts.rename_axis("date").reset_index().melt("date", var_name="territory", value_name="count")
    if form == "wide":  # its total holds a few more on the first dates
        total = counts.sum(axis=1) + 9 * (np.arange(COLUMNS) < 15)
        return counts.assign(Province=total).to_csv(index_label="date", float_format="%.0f")
    if form == "cumulative":
        return long_csv(pd.concat([0 * counts[:1], counts[1:].cumsum()]))
    if form == "line list with unplaced cases":
        rows["territory"] = rows["territory"].replace("Elm", "")
    if form.startswith("line list"):
        cases = rows.loc[rows.index.repeat(rows["count"].astype(int))].rename(columns={"date": "onset"})
        lines = cases[["territory", "onset"]].sort_values("onset").to_csv(index=False)
        return f"{lines}Oak,\n"  # the warning on this line would tell how many cases there are
    if form == "imports":
        rows["imported"] = np.where(rows["count"] < 5, rng.integers(0, 2, len(rows)), rng.integers(1, 5, len(rows)))
        rows["imported"] *= rows["count"] > 0
    if form == "vintages":  # each date is first published as a small count
        releases = [rows[rows["date"] <= day].assign(vintage=day) for day in counts.index[-17:]]
        for release in releases[:-1]:
            release.loc[(release["date"] == release["vintage"]) & (release["count"] > 4), "count"] = rng.integers(1, 5)
        rows = pd.concat(releases)
    return rows.to_csv(index=False, float_format="%.0f")


def published(form, counts, rng, method):
    today = {"SOURCE_DATE_EPOCH": str(int(counts.index[-1].timestamp()) + 86400)}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), mock.patch.dict(os.environ, today):
        Path("counts.csv").write_text(written(form, counts, rng))
        keys = f'serial_interval = "influenza"\nsuppress_below = 5\ncompare = ["{method}"]\n{FORMS[form]}'
        Path("sitegen.toml").write_text(f'[[atlas]]\nid = "own"\n{keys}')
        result = CliRunner().invoke(main, ["build", "--jobs", "1", "--archive", "archive", "--strict"])
        assert result.exit_code == 0, result.output
        return snapshot("site") | snapshot("archive")


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=2)
@given(st.integers(0, 2**32), st.sampled_from([1, 7]), st.sampled_from(["mle", "cori", "paper"]))
def test_hidden_values_change_no_byte(form, seed, step, method):
    rng = np.random.default_rng(seed)
    one, other = (published(form, counts, rng, method) for counts in twins(rng, step))
    assert b",suppressed," in one["data/own/history.csv"]
    assert [name for name in one.keys() | other.keys() if one.get(name) != other.get(name)] == []
