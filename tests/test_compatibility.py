"""What each release wrote still opens, and what was written against it still works.

A release is taken from git and run, so its configuration, cache, site and archive are the real ones.
"""

import io
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.releases import FIRST, SECOND, THIRD, unpacked
from tests.samples import frame, long_csv, noisy, outbreaks, read_csv, snapshot, squares

pytestmark = pytest.mark.slow
IDS, DAYS, MARCH_FIRST = ["A", "B", "C"], 60, 1709272800
CONFIGURATION = """format = 1
[site]
title = "Old"
url = "https://example.org/old/"
[downloads]
retries = 0
[[atlas]]
id = "own"
credit = { name = "Simulated", licence = "CC0" }
neighbours = "borders"
populations = { A = 100000, B = 200000, C = 50000 }
serial_interval = { mean = 6.7, sd = 3.5, reference = "None" }
variants = { dates = [2024-02-01], territories = ["A"] }
boundaries = { source = "shapes.geojson", id = "code" }
counts = { source = "URL/counts.csv", territory = "territory", date = "date", count = "count", drop_last = 0 }
"""
SURFACE = """
import inspect, json, sitegen
from sitegen.cli import main

def flags(command, name):
    yield from (f"{name} {flag}" for parameter in command.params for flag in parameter.opts)
    yield from (f"{name} {p.opts[-1]}={choice}" for p in command.params for choice in getattr(p.type, "choices", ()))
    for child in command.list_commands(None) if hasattr(command, "list_commands") else ():
        yield from flags(command.get_command(None, child), f"{name} {child}")

def arguments(function):
    for at, p in enumerate(inspect.signature(function).parameters.values()):
        place = "" if p.kind == p.KEYWORD_ONLY else at
        yield f"{function.__name__} {place} {p.name}" + ("" if p.default is p.empty else f"={p.default!r}")

interval = sitegen.SerialInterval
named = [getattr(sitegen, name) for name in ("estimate", "forecast", "plot", "to_hubverse") if hasattr(sitegen, name)]
functions = [*named, interval, interval.gamma]
calls = [part for function in functions for part in arguments(function)]
members = [name for name in dir(interval.paper()) if name[0] != "_"]
print(json.dumps([*flags(main, "sitegen"), *sitegen.__all__, *calls, *members]))
"""
WEEKLY_BUILDS = """
import os, shutil, sys
from sitegen.cli import main

for epoch in sys.argv[1:]:
    os.environ["SOURCE_DATE_EPOCH"] = epoch
    shutil.copy(f"{epoch}.csv", "counts.csv")
    main(["build", "--jobs", "1", "--archive", "archive"], standalone_mode=False)
"""


@pytest.fixture(scope="module", params=[FIRST, SECOND, THIRD])
def released(request, tmp_path_factory):
    """Runs Python on the code of the release."""
    folder = unpacked(request.param, tmp_path_factory.mktemp("release"))

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(folder)}
        command = [sys.executable, "-P", *map(str, arguments)]
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout

    assert run("-c", "import sitegen; print(sitegen.__file__)").startswith(str(folder))
    return run


def test_a_stored_site_opens_whole_and_goes_on(released, sitegen, server, tmp_path, monkeypatch):
    Path("sitegen.toml").write_text(CONFIGURATION.replace("URL", server.url))
    Path("shapes.geojson").write_text(squares(IDS))
    build = ("build", "--jobs", 1, "--archive", "archive")

    def day(number):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", str(MARCH_FIRST + 86400 * number))
        server.answer = lambda request: request.send(long_csv(outbreaks(IDS, DAYS + number)).encode())

    for number in (0, 1):
        day(number)
        released("-m", "sitegen", *build)
    site, archive, manifest = snapshot("site"), snapshot("archive"), json.loads(Path("site/build.json").read_text())

    # With the publisher down, the old site alone serves, and so does the old cache alone.
    day(2)
    server.answer = lambda request: request.send(status=404)
    shutil.copytree("site", "old-site")
    sitegen("build", "--jobs", 1, "--out", "old-site", "--cache", "no-cache")
    assert snapshot("old-site")["data/own/history.csv"] == site["data/own/history.csv"]
    sitegen("build", "--jobs", 1, "--out", "new-site")
    assert len(read_csv("new-site/data/own/history.csv")) == len(IDS) * (DAYS + 1)

    # The cache still knows how much the last good file held.
    server.answer = lambda request: request.send(long_csv(outbreaks(IDS[:2], DAYS + 2)).encode())
    assert "down from 3" in sitegen("build", "--jobs", 1, "--out", "new-site", "--strict", status=1).output

    day(2)
    sitegen(*build, "--strict")
    now, grown = snapshot("site"), snapshot("archive")
    assert set(site) <= set(now)
    assert all(grown[name].startswith(content) for name, content in archive.items())
    assert len(read_csv("archive/own/index.csv")) == 3
    published = re.findall(r"<td>(\d Mar 2024)</td>", now["own/A/index.html"].decode())
    assert published == ["2 Mar 2024", "1 Mar 2024"]
    entry = json.loads(now["build.json"])["atlases"]["own"]
    for part in (lambda e: e, lambda e: e["settings"], lambda e: e["extent"], lambda e: e["solves"]):
        assert set(part(manifest["atlases"]["own"])) <= set(part(entry))
    for name in (name for name in site if re.fullmatch(r"data/.*\.csv|data/.*/daily/.*", name)):
        assert now[name].startswith(site[name].partition(b"\n")[0]), f"a column of {name} has moved"


@pytest.mark.parametrize("released", [SECOND, THIRD], indirect=True)
def test_stored_downloads_and_forecasts_are_still_learnt_from_and_scored(released, sitegen, monkeypatch):
    Path("sitegen.toml").write_text('[[atlas]]\nid = "own"\ncompare = []\ncounts = "counts.csv"\ndelay = [0.8]\n')
    wave = 2000 * np.exp(1.5 * np.sin(np.arange(60) / 5))
    final, epochs = frame(7, A=noisy(wave, 0, 0.02), B=noisy(wave / 2, 1, 0.02)), []
    for weeks in range(50, 61):
        counts = final[:weeks].copy()
        counts.iloc[-1] = (0.8 * counts.iloc[-1]).round()
        epochs.append(str(int(counts.index[-1].timestamp()) + 86400))
        Path(f"{epochs[-1]}.csv").write_text(long_csv(counts))
    released("-c", WEEKLY_BUILDS, *epochs[:-1])
    archive = snapshot("archive")

    monkeypatch.setenv("SOURCE_DATE_EPOCH", epochs[-1])
    shutil.copy(f"{epochs[-1]}.csv", "counts.csv")
    sitegen("build", "--jobs", 1, "--archive", "archive", "--strict")
    entry, grown = json.loads(Path("site/build.json").read_text())["atlases"]["own"], snapshot("archive")
    assert (entry["delay"]["source"], entry["delay"]["releases"]) == ("downloads", 10)
    assert entry["delay"]["shares"] == pytest.approx([0.8], abs=0.01)
    assert entry["forecast"]["published"]["rounds"] == 9  # the one outcome of the tenth is still filling in
    assert all(grown[name].startswith(content) for name, content in archive.items())


@pytest.mark.parametrize("released", [SECOND, THIRD], indirect=True)
def test_a_stored_recipe_for_a_line_list_gives_the_same_totals(released, sitegen):
    days = pd.date_range("2024-01-01", periods=40).repeat(6)
    pd.DataFrame({"district": np.resize(["Oak", "Elm"], len(days)), "date": days}).to_csv("list.csv", index=False)
    released("-m", "sitegen", "init", "--from", "list.csv", "--rows", "cases")
    totals = Path("data/daily-totals.csv")
    then = totals.read_bytes()
    totals.unlink()
    sitegen("totals")
    assert totals.read_bytes() == then


@pytest.mark.parametrize("released", [THIRD], indirect=True)
@pytest.mark.parametrize("more", ["", "suppress_below = 150"], ids=["exact", "suppressed"])
def test_stored_good_copies_still_guard_and_stand_in(released, sitegen, server, monkeypatch, more):
    Path("sitegen.toml").write_text(CONFIGURATION.replace("URL", server.url) + more)
    Path("shapes.geojson").write_text(squares(IDS))
    build = ("build", "--jobs", 1, "--archive", "archive")

    def day(number, ids=IDS, status=200):
        for folder in ("site", ".sitegen-cache"):
            shutil.rmtree(folder, ignore_errors=True)
        monkeypatch.setenv("SOURCE_DATE_EPOCH", str(MARCH_FIRST + 86400 * number))
        server.answer = lambda request: request.send(long_csv(outbreaks(IDS, DAYS + number)[ids]).encode(), status)

    def published():
        entry = json.loads(Path("site/build.json").read_text())["atlases"]["own"]
        return entry, read_csv("site/data/own/history.csv")[["territory", "date", "count"]]

    for number in (0, 1):  # the second copy is a patch on the first
        day(number)
        released("-m", "sitegen", *build)
    archive, counts = snapshot("archive"), published()[1]
    assert counts["count"].isna().any() == bool(more)

    for cause, change in {"status 404": {"status": 404}, "down from 3": {"ids": IDS[:1]}}.items():
        day(2, **change)
        sitegen(*build)
        entry, again = published()
        assert (entry["status"], cause in entry["problem"]) == ("fallback", True)
        pd.testing.assert_frame_equal(again, counts)

    day(3)
    sitegen(*build, "--strict")
    grown = snapshot("archive")
    assert all(grown[name].startswith(content) for name, content in archive.items())
    assert len(list(Path("archive/own/copies").glob("*"))) == 1
    assert len(list(Path("archive/own/copies").glob("*/*"))) == 3


@pytest.mark.parametrize("released", [THIRD], indirect=True)
def test_stored_recipes_for_a_table_and_its_signal_give_the_same_totals(released, sitegen):
    for name, counts in (("table", outbreaks(IDS, DAYS)), ("visits", 3 * outbreaks(IDS, DAYS))):
        read_csv(io.StringIO(long_csv(counts))).assign(officer="Somebody").to_csv(f"{name}.csv", index=False)
    flags = ("--from", "table.csv", "--signals", "visits=visits.csv", "--serial-interval", "influenza")
    released("-m", "sitegen", "init", *flags)
    assert {"original.toml", "signal-visits.toml"} <= {path.name for path in Path().iterdir()}
    then = snapshot("data")
    shutil.rmtree("data")
    sitegen("totals")
    assert snapshot("data") == then
    sitegen("build", "--jobs", 1, "--strict")
    (entry,) = json.loads(Path("site/build.json").read_text())["atlases"].values()
    assert entry["signals"]["visits"]["used"]


def test_flags_names_and_arguments_remain(released):
    now = subprocess.run([sys.executable, "-c", SURFACE], capture_output=True, check=True).stdout
    assert set(json.loads(released("-c", SURFACE))) - set(json.loads(now)) == set()


@pytest.mark.parametrize(("method", "tolerance"), [("paper", 2e-3), ("two-step", 2e-3), ("adaptive", 0.1)])
def test_estimates_keep_their_columns_and_values(released, sitegen, method, tolerance):
    Path("counts.csv").write_text(long_csv(outbreaks(IDS, DAYS)))
    arguments = ("estimate", "counts.csv", "--method", method)
    then, now = (
        read_csv(io.StringIO(text)) for text in (released("-m", "sitegen", *arguments), sitegen(*arguments).stdout)
    )
    assert list(now.columns[: then.shape[1]]) == list(then.columns)
    same = ["territory", "date", "count", "r"]
    pd.testing.assert_frame_equal(now[same], then[same], atol=tolerance)


def test_the_standard_error_of_an_interval_keeps_its_first_name():
    from sitegen import SerialInterval

    assert SerialInterval.paper().with_doubt(0.4) == SerialInterval.paper().with_standard_error(0.4)
