"""The built-in atlases against their publishers' files as those now are."""

import csv
import shutil
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import pytest

from sitegen import config
from sitegen.data.join.assemble import read_dataset
from sitegen.data.read import tables
from sitegen.evaluation.releases import History
from sitegen.operations.dated_records import reading_key
from tests.samples import frame, long_csv, noisy, snapshot

# The folders in which release 0.3 filed the records of these atlases.
RECORDS = {
    "us-covid-hospital": "bf0d95bdc0a7",
    "us-rsv": "6096b36c2146",
    "us-flu-local": "0708ee43eb05",
    "us-covid-local": "a1fba6abf9ca",
    "us-rsv-local": "0510d3812e4d",
}
LOCAL = {"us-flu-local": 2327, "us-covid-local": 2327, "us-rsv-local": 1914}  # area-weeks with a placeholder


def read(name, *folders, **keys):
    (atlas,) = config.load(None).choose([name])
    atlas = atlas.model_copy(update={"counts": atlas.counts.model_copy(update=keys)})
    paths = {
        role: next(folder / source.filename for folder in folders if (folder / source.filename).exists())
        for role, source in atlas.sources.items()
    }
    return read_dataset(atlas, paths)


def test_a_running_site_keeps_the_folders_of_its_records():
    assert {atlas.id: reading_key(atlas) for atlas in config.load(None).choose(list(RECORDS))} == RECORDS


def test_the_local_atlases_ask_for_one_address_that_has_their_columns():
    sources = [each for atlas in config.load(None).choose(list(LOCAL)) for each in (atlas.counts, atlas.subdivisions)]
    (address,) = {source.location for source in sources}
    asked = set(parse_qs(urlsplit(address).query)["$select"][0].split(","))
    named = {"territory", "date", "count", "name", "id", "within"}
    used = {column for source in sources for column in source.model_dump(include=named).values()}
    marks = {
        column
        for source in sources
        for key in ("filter", "exclude", "missing_where")
        for column in getattr(source, key, ())
    }
    assert asked == used | marks


@pytest.mark.slow
def test_cdcs_file_is_parsed_once_and_gives_the_hubs_values_without_the_placeholders(shared, monkeypatch):
    parsed, parse = [], tables._parsed
    monkeypatch.setattr(tables, "_parsed", lambda data, name, *more: parsed.append(name) or parse(data, name, *more))
    with tables.sharing_tables():
        now = {name: read(name, shared / "mirror") for name in LOCAL}
        assert parsed == ["rdmq-nq56.csv.gz"]
        for name, placeholders in LOCAL.items():
            then = read(name, shared / "mirror", file="latest.parquet", missing_where={})
            assert (now[name].ids, now[name].names) == (then.ids, then.names)
            old, new = then.series.counts, now[name].series.counts
            differs = np.isfinite(old) & (old != new)
            assert (differs.sum(), old[differs].any(), np.isnan(new[differs]).all()) == (placeholders, False, True)


@pytest.mark.slow
def test_the_portals_answer_reads_as_its_export_does(shared, tmp_path):
    """The portal quotes every cell, writes dates with a time, and is not gzipped."""
    (atlas,) = config.load(None).choose(["us-rsv-local"])
    columns = parse_qs(urlsplit(atlas.counts.location).query)["$select"][0].split(",")
    rows = pd.read_csv(shared / "mirror" / atlas.counts.filename, dtype=str, usecols=columns)[columns]
    rows = rows[rows.week_end >= "2026"].sort_values("week_end").assign(week_end=lambda x: x.week_end + "T00:00:00.000")
    rows.to_csv(tmp_path / atlas.counts.filename, index=False, quoting=csv.QUOTE_ALL, compression=None)
    answer, export = read(atlas.id, tmp_path, shared / "mirror"), read(atlas.id, shared / "mirror")
    assert (answer.ids, set(answer.subdivisions)) == (export.ids, set(export.subdivisions))
    np.testing.assert_equal(answer.series.counts, export.series.counts[:, -len(answer.dates) :])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["us-covid-hospital", "us-rsv"])
def test_the_backfill_changes_no_page_and_no_file(sitegen, shared, name):
    shutil.copytree(shared / "mirror", "mirror", copy_function=shutil.copyfile)
    sitegen("build", "--jobs", 1, "--atlas", name, "--mirror", "mirror", "--out", "before")
    for path in (shared / "mirror-backfilled").iterdir():
        shutil.copyfile(path, Path("mirror", path.name))
    sitegen("build", "--jobs", 1, "--atlas", name, "--mirror", "mirror", "--out", "after", "--strict")
    before, after = (snapshot(f"{site}/{name}") | snapshot(f"{site}/data") for site in ("before", "after"))
    assert [file for file in before | after if before.get(file) != after.get(file)] == []


@pytest.mark.slow
def test_the_backfill_changes_no_replay(shared):
    one, other = (History.read(shared / folder / "time-series.parquet") for folder in ("mirror", "mirror-backfilled"))
    np.testing.assert_equal(one.counts, other.counts[:, [other.ids.index(code) for code in one.ids]])


@pytest.mark.slow
def test_a_delay_that_was_learnt_goes_on_at_the_new_address(project, server, monkeypatch):
    final = frame(7, **{code: noisy(np.full(40, 900.0), at, 0.02) for at, code in enumerate("ABC")})
    old, new = f"{server.url}/old.csv", f"{server.url}/new.csv"
    for weeks in range(33, 41):
        counts = final[:weeks].copy()
        counts.iloc[-1] = (0.7 * counts.iloc[-1]).round()
        project.configure(
            f'"{old}"' if weeks < 40 else f'{{ source = "{new}", moved_from = "{old}" }}', "forecast = false"
        )
        server.answer = lambda request, counts=counts: request.send(long_csv(counts).encode())
        monkeypatch.setenv("SOURCE_DATE_EPOCH", str(int(counts.index[-1].timestamp()) + 86400))
        project.build("--archive", "archive", "--strict")
    assert server.requests[-1].path == "/new.csv"
    assert project.entry()["delay"]["releases"] == 7
    assert project.entry()["delay"]["shares"] == pytest.approx([0.7], abs=0.01)


def test_a_stored_change_to_a_local_atlas_takes_over_no_key_of_the_new_file(tmp_path):
    changes = 'counts = { count = "percent_visits_rsv" }\nsubdivisions = { source = "counties.csv" }'
    (tmp_path / "sitegen.toml").write_text(f'[[atlas]]\nid = "us-flu-local"\n{changes}')
    (atlas,) = config.load(tmp_path / "sitegen.toml").atlas
    assert (atlas.counts.missing_where, atlas.subdivisions.filename) == ({}, "counties.csv")
