"""The site's own record of a source that only shows its latest file."""

import gzip
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sitegen.basics.files import write_atomically
from sitegen.config import Atlas
from sitegen.errors import OutputError
from sitegen.model.series import Series
from sitegen.operations.past_downloads import MOST_COUNTS, PastDownloads
from sitegen.records.dataset import Dataset
from tests.delayed import SHARES, release
from tests.samples import long_csv, snapshot

MARCH_FIRST = 1709272800


def download(archive, counts, step=1, **reading):
    """Puts the counts on record, and returns their earlier releases."""
    past = PastDownloads(archive, Atlas(id="own", counts={"source": "counts.csv", **reading}))
    ids, dates = list(counts), counts.index.to_numpy().astype("datetime64[D]")
    dataset, record = past.join(Dataset(ids, ids, dates, Series(counts.to_numpy().T, step), np.ones(len(ids)), None))
    for name, content in record.items():
        write_atomically(archive / name, content)
    return dataset.series.releases


@pytest.mark.parametrize("step", [1, 7])
def test_downloads_come_back_as_they_were_while_territories_come_and_go(tmp_path, step):
    rng, dates = np.random.default_rng(0), pd.date_range("2024-01-01", periods=400 // step, freq=f"{step}D")
    whole, given = pd.DataFrame(rng.poisson(50, (len(dates), 3)), dates, list("ABC"), float), {}
    for end in range(0, len(dates), 11 if step == 1 else 2):
        whole = whole.mask(rng.random(whole.shape) < 0.1, rng.choice([np.nan, -3, 0.1, 70], whole.shape))
        given[end] = whole.iloc[: end + 1].drop(columns=["B"] if end % 3 else [])
        download(tmp_path, given[end], step)
    releases = download(tmp_path, whole, step)
    assert releases.ends.tolist() == [end for end in given if 0 < (len(dates) - 1 - end) * step <= 182]
    for end, tail in zip(releases.ends, releases.triangle, strict=True):
        expected = given[end].reindex(columns=list("ABC")).to_numpy(np.float32)[::-1][: 84 // step].T
        np.testing.assert_array_equal(tail, expected)


def test_only_what_changed_is_stored_and_only_the_first_download_of_a_date(tmp_path):
    for counts in (release(30), release(31), release(31) + 1):
        assert (download(tmp_path, counts) is None) == (len(counts) == 30)
    _, last = sorted(tmp_path.rglob("*.gz"))
    assert (
        json.loads(gzip.decompress(last.read_bytes()))["counts"]["A"] == release(31).A[::-1][: len(SHARES) + 1].tolist()
    )


def test_counts_that_are_read_otherwise_start_a_new_record(tmp_path):
    download(tmp_path, release(30))
    assert download(tmp_path, release(31), drop_last=1) is None
    assert download(tmp_path, release(31), filter={"age": "old"}) is None
    assert download(tmp_path, release(31), name="label").ends.tolist() == [29]


def test_a_large_atlas_records_its_largest_territories(tmp_path):
    counts = pd.DataFrame({str(size): release(31).A * 0 + size for size in range(1000)})
    download(tmp_path, counts[:30])
    kept = np.flatnonzero(np.isfinite(download(tmp_path, counts).triangle[0, :, 0]))
    assert kept.tolist() == list(range(1000 - MOST_COUNTS // 84, 1000))


@pytest.mark.parametrize(
    "content",
    [None, b"x", gzip.compress(b"[]"), gzip.compress(b'{"follows":null,"step":0,"counts":{"A":[1]}}')],
    ids=["missing", "not gzip", "not a record", "no step"],  # gzip's bytes hold the time, which differs between workers
)
def test_a_damaged_record_is_named(tmp_path, content):
    for days in (30, 31):
        download(tmp_path, release(days))
    first = min(tmp_path.rglob("*.gz"))
    first.unlink() if content is None else first.write_bytes(content)
    with pytest.raises(OutputError, match=r"2024-01-30\.json\.gz is missing or damaged"):
        download(tmp_path, release(32))


def build(project, monkeypatch, day, *arguments):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", str(MARCH_FIRST + 86400 * day))
    return project.build("--archive", "archive", *arguments).stderr


def records():
    return sorted(path.name[:10] for path in Path("archive").glob("own/counts/*/*"))


def test_a_rebuild_is_the_same_and_the_key_covers_the_past(project, monkeypatch):
    Path("counts.csv").write_text(long_csv(release(30)))
    monkeypatch.setenv("SOURCE_DATE_EPOCH", str(MARCH_FIRST))
    project.build()
    assert "unchanged" in build(project, monkeypatch, 0)
    Path("counts.csv").write_text(long_csv(release(31)))
    build(project, monkeypatch, 1)
    site, entry = snapshot("site"), project.entry()
    assert records() == ["2024-01-30", "2024-01-31"]
    assert "unchanged" in build(project, monkeypatch, 1)
    build(project, monkeypatch, 1, "--out", "again")
    assert snapshot("site") == snapshot("again") == site
    project.build()
    assert project.entry()["estimates_key"] != entry["estimates_key"]


def test_a_fallback_copy_is_not_recorded(project, monkeypatch, server):
    project.configure(f'"{server.url}/counts.csv"')
    server.answer = lambda request: request.send(long_csv(release(30)).encode())
    project.build()
    for day, answer in enumerate(({"status": 404}, {"body": b"<html>"})):
        server.answer = lambda request, answer=answer: request.send(**answer)
        build(project, monkeypatch, day)
        assert (project.entry()["status"], records()) == ("fallback", [])


@pytest.mark.parametrize("key", ["ended", "simulated"])
def test_an_atlas_that_is_not_live_records_nothing(project, monkeypatch, key):
    project.configure(more=f"{key} = true")
    build(project, monkeypatch, 0)
    assert records() == []


def test_a_download_is_not_recorded_if_one_of_its_files_is_a_fallback_copy(project, monkeypatch, server):
    project.configure(f'["{server.url}/first.csv", "{server.url}/second.csv"]')
    counts = release(30)
    files = {"/first.csv": long_csv(counts[:20]).encode(), "/second.csv": long_csv(counts[20:]).encode()}
    server.answer = lambda request: request.send(files.get(request.path, b""), 200 if request.path in files else 404)
    project.build()
    second = files.pop("/second.csv")
    build(project, monkeypatch, 0)
    assert (project.entry()["status"], records()) == ("fallback", [])
    files["/second.csv"] = second
    build(project, monkeypatch, 1)
    assert records() == ["2024-01-30"]
