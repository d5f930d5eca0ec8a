import base64
import gzip
import json
import re
import shutil
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sitegen import config
from sitegen.operations.good_copies import GoodCopies
from sitegen.pipeline import atlas_build, forecasting, solving
from tests.samples import frame, long_csv, read_csv, snapshot

RNG = np.random.default_rng(4)
COUNTS = frame(A=RNG.poisson(3, 120), B=RNG.poisson(np.linspace(2, 90, 120)), C=RNG.poisson(200, 120))
SMALL = (COUNTS > 0) & (COUNTS < 5)
KEYS = 'sum = "All"\ndelay = [0.7]\npopulations = { A = 1e5, B = 1e5, C = 1e5 }\n'


@pytest.fixture
def build(project, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", str(int(COUNTS.index[-1].timestamp()) + 86400))

    def run(more="suppress_below = 5", counts=COUNTS, source='"counts.csv"'):
        Path("counts.csv").write_text(long_csv(counts))
        Path("sitegen.toml").write_text(
            f'[downloads]\nretries = 0\n[[atlas]]\nid = "own"\ncounts = {source}\n{KEYS}{more}'
        )
        log = project.build("--archive", "archive").stderr
        return read_csv("site/data/own/history.csv").pivot(index="date", columns="territory"), log

    return run


def unpacked(grid):
    planes = np.frombuffer(zlib.decompress(base64.b64decode(grid["bytes"])), np.uint8).reshape(grid["width"], -1)
    unsigned = 256 ** np.arange(grid["width"]) @ planes
    whole = np.cumsum((unsigned >> 1) ^ -(unsigned & 1))
    return np.where(whole == 0, np.nan, whole - (whole > 0)) / grid["scale"]


def test_small_counts_and_their_totals_are_suppressed_and_r_still_uses_them(build, project):
    (plain, _), (table, log) = build(""), build()
    hidden = SMALL.assign(All=SMALL.any(axis=1))[table["count"].columns].to_numpy()
    np.testing.assert_equal((table["flag"] == "suppressed").to_numpy(), hidden)
    np.testing.assert_equal(table["count"].to_numpy(), np.where(hidden, np.nan, plain["count"]))
    for column in ("denoised", "outlier", "expected", "expected_lower", "expected_upper"):
        assert np.isnan(table[column].to_numpy()[hidden]).all()
    for column in ("r", "r_lower", "status", "category"):
        pd.testing.assert_frame_equal(table[column], plain[column])
    pd.testing.assert_series_equal(table["denoised"]["C"], plain["denoised"]["C"])
    assert table["r"]["A"].count() > 80

    chart = json.loads(re.search(r'application/json">(.*?)</script>', project.text("own/A/index.html"), re.S)[1])
    assert np.isnan(unpacked(chart["grids"]["count"])[SMALL.A]).all()
    assert np.isnan(unpacked(chart["grids"]["curve"])).all()
    assert not {"mle", "cori", "outlier"} & set(chart["grids"])
    assert "counts from 1 to 4 are suppressed" in project.text("own/A/index.html")
    assert project.entry()["reading"]["total"] is None
    assert f"{COUNTS.sum().sum():,.0f}" not in log + project.text("build.json")
    assert "stay on the archive's branch" in log
    assert len(list(Path("site/archive/own/counts").iterdir())) == 1


def test_nothing_but_the_estimates_depends_on_which_small_count_it_was(build, monkeypatch):
    """With R, and what the forecast has learnt, held as they were, every byte of the site is the same."""
    first = {}

    def held(owner, merge):
        def finish(self, *arguments, real=owner.finish):
            found = real(self, *arguments)
            return merge(first.setdefault(owner, found), found)

        monkeypatch.setattr(owner, "finish", finish)

    def with_new_counts(old, new):
        names = ("count", "denoised", "expected", "expected_lower", "expected_upper")
        counts = {name: getattr(new[0].estimates, name).copy() for name in names}
        counts["denoised"][2] = old[0].estimates.denoised[2]  # C has no small count, but shares the common trend
        counts["denoised"][1, 60:] = old[0].estimates.denoised[1, 60:]
        return replace(old[0], estimates=replace(old[0].estimates, **counts)), old[1]

    held(solving.Solving, with_new_counts)
    held(forecasting.Forecasting, lambda old, new: old)
    monkeypatch.setattr(atlas_build.AtlasBuild, "_hashes", lambda *_: {})
    sites = []
    for counts in (COUNTS, COUNTS.mask(SMALL, 5 - COUNTS)):
        for folder in ("site", "archive"):
            shutil.rmtree(folder, ignore_errors=True)
        build(counts=counts)
        sites.append(snapshot("site"))
    assert [name for name in sites[0] if sites[0][name] != sites[1][name]] == []


def test_the_archive_has_ranges_and_an_atlas_is_drawn_from_them(build, server):
    server.answer = lambda request: request.send(long_csv(COUNTS).encode())
    source = f'"{server.url}/counts.csv"'
    table, _ = build(source=source)
    copy = GoodCopies(Path("archive"), config.load(Path("sitegen.toml")).atlas[0]).last().dataset.series
    assert (copy.withheld[0, SMALL.A] == [1, 4]).all()
    download = json.loads(gzip.decompress(next(Path("archive").glob("own/counts/*/*")).read_bytes()))
    assert min(count for tail in download["counts"].values() for count in tail if count != "=") >= 5

    for folder in ("site", ".sitegen-cache"):
        shutil.rmtree(folder)
    server.answer = lambda request: request.send(status=500)
    again, _ = build(source=source)
    pd.testing.assert_frame_equal(again["count"], table["count"])
    assert (again["r"] - table["r"]).abs().mean().max() < 0.05
    assert again["r"].count().sum() > 0.95 * table["r"].count().sum()


def test_pages_with_small_counts_are_not_kept_when_a_build_fails(build, project):
    build("")
    other = '\n[[atlas]]\nid = "other"\ncounts = "counts.csv"\ncompare = []'
    Path("sitegen.toml").write_text(f'[[atlas]]\nid = "own"\ncounts = "gone.csv"\nsuppress_below = 5{other}')
    project.build()
    assert not Path("site/data/own").exists()


def test_a_plain_ratio_is_refused(project):
    project.configure(more='suppress_below = 5\nmethod = "mle"')
    assert "can be worked back" in project.build(status=1).stderr


def test_a_period_is_suppressed_by_its_total(project):
    months = pd.date_range("2024-01-31", periods=6, freq="ME")
    pd.DataFrame({"date": months, "A": [40, 50, 3, 60, 70, 65], "B": 90}).to_csv("counts.csv", index=False)
    project.configure(more='suppress_below = 5\nserial_interval = "influenza"')
    project.build("--archive", "archive")
    table = pd.read_csv(project.folder / "site/data/own/territories/A.csv", parse_dates=["date"])
    assert (table.flag == "suppressed").tolist() == (table.date.dt.month == 3).tolist()
    assert (table.r.count(), table.growth.count() > 0) == (0, True)
    assert "too many generations" in project.text("own/A/index.html")
