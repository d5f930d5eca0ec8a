import base64
import gzip
import hashlib
import json
import re
import shutil
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sitegen import config
from sitegen.operations.good_copies import GoodCopies
from tests.samples import frame, long_csv, read_csv, snapshot

RNG = np.random.default_rng(4)
COUNTS = frame(A=RNG.poisson(3, 120), B=RNG.poisson(np.linspace(2, 90, 120)), C=RNG.poisson(200, 120))
SMALL = (COUNTS > 0) & (COUNTS < 5)
ALIKE = COUNTS.mask(SMALL & (SMALL.sum(axis=1) == 1).to_numpy()[:, None], 5 - COUNTS)  # in all that is published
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
    planes = np.frombuffer(zlib.decompress(base64.b64decode(grid[0])), np.uint8).reshape(grid[1], -1)
    unsigned = 256 ** np.arange(grid[1]) @ planes
    whole = np.cumsum((unsigned >> 1) ^ -(unsigned & 1))
    return np.where(whole == 0, np.nan, whole - (whole > 0)) / grid[2]


def test_small_counts_are_suppressed_and_r_comes_from_their_ranges(build, project):
    (plain, _), (table, log) = build(""), build()
    many, cases = SMALL.sum(axis=1), COUNTS.where(SMALL, 0).sum(axis=1)
    telling = (many == 1) | (many > 1) & ((cases == many) | (cases == 4 * many))
    hidden = SMALL.assign(All=telling)[table["count"].columns].to_numpy()
    assert 0 < telling.sum() < SMALL.any(axis=1).sum()
    np.testing.assert_equal((table["flag"] == "suppressed").to_numpy(), hidden)
    np.testing.assert_equal(table["count"].to_numpy(), np.where(hidden, np.nan, plain["count"]))
    for column in ("denoised", "outlier", "expected", "expected_lower", "expected_upper"):
        assert np.isnan(table[column].to_numpy()[hidden]).all()
    assert (table["r"] - plain["r"]).abs().mean().max() < 0.05
    assert table["r"]["A"].count() > 80

    chart = json.loads(re.search(r'application/json">(.*?)</script>', project.text("own/A/index.html"), re.S)[1])
    assert np.isnan(unpacked(chart["grids"]["count"])[SMALL.A]).all()
    assert "counts from 1 to 4 are suppressed" in project.text("own/A/index.html")
    ranges = pd.read_csv("site/data/own/signals.csv").query("territory == 'A'")[["least", "most"]].dropna()
    assert ranges.to_numpy().tolist() == [[1, 4]] * SMALL.A.sum()
    assert project.entry()["reading"]["total"] is None
    assert f"{COUNTS.sum().sum():,.0f}" not in log + project.text("build.json")
    assert "stay on the archive's branch" in log
    assert len(list(Path("site/archive/own/counts").iterdir())) == 1


@pytest.mark.slow
def test_the_same_published_counts_are_not_built_again(build):
    build()
    assert "unchanged" in build(counts=ALIKE)[1]
    assert "built" in build(counts=COUNTS.mask(SMALL, 5))[1]


def test_a_total_that_holds_more_on_some_dates_gives_no_count_away(project, shared):
    for name in ("counts.csv", "sitegen.toml"):
        shutil.copy(shared / "cases/hidden-count" / name, name)
    project.build()
    day = read_csv("site/data/a/history.csv").query("date == '2026-11-28'").set_index("territory")
    assert list(day.index[day["count"].isna()]) == ["Fir", "Province"]
    assert day["r"].notna().all()
    assert hashlib.sha256(Path("counts.csv").read_bytes()).hexdigest() not in project.text("build.json")


def test_no_atlas_publishes_the_hash_of_a_file_with_hidden_counts(build, project):
    other = '[[atlas]]\nid = "other"\ncompare = []\ncounts = { source = "counts.csv", filter = { territory = "C" } }'
    build(f"suppress_below = 5\n{other}")
    assert project.entry("other")["status"] == "ok"
    assert hashlib.sha256(Path("counts.csv").read_bytes()).hexdigest() not in project.text("build.json")


@pytest.mark.slow
def test_the_number_of_a_line_is_for_the_log_alone(build, project):
    build()
    Path("counts.csv").write_text(long_csv(COUNTS) + "A,2024-13-45,7\n")
    Path("other.csv").write_text(long_csv(COUNTS) + "A,,7\n")
    with Path("sitegen.toml").open("a") as file:
        file.write('\n[[atlas]]\nid = "other"\ncounts = "other.csv"\ncompare = []\nsuppress_below = 5')
    assert project.build().stderr.count("line 362") == 2
    assert project.entry()["status"] == "fallback"
    assert not [name for name, content in snapshot("site").items() if b"line 362" in content]


@pytest.mark.slow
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
    pd.testing.assert_frame_equal(again["r"], table["r"])


@pytest.mark.slow
def test_pages_with_small_counts_are_not_kept_when_a_build_fails(build, project):
    build("")
    other = '\n[[atlas]]\nid = "other"\ncounts = "counts.csv"\ncompare = []'
    Path("sitegen.toml").write_text(f'[[atlas]]\nid = "own"\ncounts = "gone.csv"\nsuppress_below = 5{other}')
    project.build()
    assert not Path("site/data/own").exists()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["mle", "cori"])
def test_a_plain_ratio_is_of_the_ranges_and_so_reveals_nothing(build, method):
    keys = f'suppress_below = 5\nmethod = "{method}"\ncompare = []'
    first = build(keys)[0]
    shutil.rmtree("site")
    pd.testing.assert_frame_equal(build(keys, ALIKE)[0], first)
    assert first["r"]["A"].count() > 80


def test_a_period_is_suppressed_by_its_total(project):
    months = pd.date_range("2024-01-31", periods=6, freq="ME")
    pd.DataFrame({"date": months, "A": [40, 50, 3, 60, 70, 65], "B": 90}).to_csv("counts.csv", index=False)
    project.configure(more='suppress_below = 5\nserial_interval = "influenza"')
    project.build("--archive", "archive")
    table = pd.read_csv(project.folder / "site/data/own/territories/A.csv", parse_dates=["date"])
    assert (table.flag == "suppressed").tolist() == (table.date.dt.month == 3).tolist()
    assert (table.r.count(), table.growth.count() > 0) == (0, True)
    assert "too many generations" in project.text("own/A/index.html")


def test_a_column_called_total_is_one_from_its_first_date(project):
    Path("counts.csv").write_text("date,A,B,C,Total\n2024-01-06,2,15,9,26\n2024-01-13,8,15,9,33\n2024-01-20,8,9,9,26\n")
    project.configure('{ source = "counts.csv", territory = "*" }', "suppress_below = 5")
    project.build()
    np.testing.assert_equal(read_csv("site/data/own/territories/Total.csv")["count"].to_numpy(), [np.nan, np.nan, 26])
