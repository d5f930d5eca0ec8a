"""The daily workflow over a year of a fickle publisher. It runs on each day on which something happens."""

import contextlib
import io
import json
import os
import shutil
import subprocess
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from sitegen.cli import main
from tests.operations.github import GitHub
from tests.releases import SECOND, unpacked
from tests.samples import frame, long_csv, noisy, read_csv, snapshot

FIRST_WEEK, WEEKS, SHARE = 60, 52, 0.8
WAVE = 600 * np.exp(1.2 * np.sin(np.arange(FIRST_WEEK + WEEKS) / 5))
FINAL = frame(7, **{code: noisy(WAVE * (1 + at / 2), at, 0.02) for at, code in enumerate("ABCDEF")})
ABSENT = {"C": range(8, 20), "F": range(30, 36), "B": range(44, WEEKS), "E": range(12)}
UPGRADE, BACKFILL, YEAR_DROPPED = 2, 25, 40


def release(week):
    counts = FINAL[: FIRST_WEEK + week + 1].copy()
    counts.iloc[-1] = (SHARE * counts.iloc[-1]).round()
    if week >= BACKFILL:
        counts.iloc[FIRST_WEEK + BACKFILL - 3 : FIRST_WEEK + BACKFILL] *= 3
    counts = counts[52 if week >= YEAR_DROPPED else max(week - 15, 0) :]
    return counts.drop(columns=[code for code, weeks in ABSENT.items() if week in weeks])


def broken(kind, week, rng):
    whole = long_csv(release(week)).encode()
    return {
        "down": None,
        "empty": b"",
        "header": whole[: whole.index(b"\n") + 1],
        "cut": whole[: int(rng.uniform(0.1, 0.95) * len(whole))].rstrip(b"\n"),
        "cut at a line's end": whole[: whole.index(b"\n", int(rng.uniform(0.1, 0.6) * len(whole))) + 1],
        "zeroed": long_csv(0 * release(week)).encode(),
        "old": long_csv(release(week - 3)).encode(),
        "page": b"<!doctype html><title>Maintenance</title>",
    }[kind]


class InProcess(GitHub):
    """The shell still expands each command, but `sitegen` runs here, which is several times quicker."""

    earlier_release = None

    def run(self, script, work, env):
        if self.earlier_release:
            return super().run(script, work, env | {"PYTHONPATH": str(self.earlier_release)})
        if not script.startswith("sitegen"):
            return super().run(script, work, env)
        words = f"printf '%s\\n' {script.partition('>>')[0]}"
        arguments = subprocess.check_output(["bash", "-c", words], env=env, text=True).splitlines()[1:]
        with contextlib.chdir(work), mock.patch.dict(os.environ, env):
            jobs = ["--jobs", "1"] if arguments[0] == "build" else []
            result = CliRunner().invoke(main, arguments + jobs, catch_exceptions=False)
        if "report" in arguments:
            self.summary = result.stdout
        return not result.exit_code


@pytest.mark.slow
def test_a_year_of_a_fickle_publisher(tmp_path, server):
    github, rng = InProcess(tmp_path, server).start(), np.random.default_rng(19)
    faults = rng.permutation(["down", "empty", "header", "cut", "cut at a line's end", "zeroed", "old", "page"] * 2)
    bad_weeks = dict(zip(rng.choice(np.arange(UPGRADE + 1, WEEKS), len(faults), replace=False), faults, strict=True))
    github.earlier_release, archive, entry = unpacked(SECOND, tmp_path / "release"), {}, {}

    def run(counts, week, day):
        nonlocal archive, entry
        green = github.day(counts, str(release(week).index[-1] + pd.Timedelta(days=day)))
        entry, grown = json.loads(github.live["build.json"])["atlases"]["own"], snapshot(tmp_path / "deploy/archive")
        assert all(grown[name].startswith(content) for name, content in archive.items())
        archive = grown
        return green

    def shown():
        return read_csv(io.BytesIO(github.live["data/own/history.csv"])).pivot(index="date", columns="territory")

    for week in range(WEEKS):
        if week == UPGRADE:
            github.earlier_release, feed = None, github.live["feed.xml"].count(b"<entry>")
            assert run(github.counts, week - 1, 5)
            assert github.live["feed.xml"].count(b"<entry>") == feed
        if week in bad_weeks:
            if list(bad_weeks.values()).index(bad_weeks[week]) == list(bad_weeks).index(week):
                shutil.rmtree(tmp_path / "cache")  # each fault comes once with a cache, and once without
            before = shown()
            assert not run(broken(bad_weeks[week], week, rng), week, 1), bad_weeks[week]
            assert entry["status"] == "fallback"
            assert b"Not updated" in github.live["own/index.html"]
            pd.testing.assert_frame_equal(shown(), before)
        elif week > UPGRADE and rng.random() < 0.15:
            shutil.rmtree(tmp_path / "cache")

        counts = release(week)
        assert run(long_csv(counts).encode(), week, 2), (week, entry["problem"])
        np.testing.assert_equal(shown()["count"].to_numpy(), counts.to_numpy())
        if week >= UPGRADE:
            had = set(release(week - 1))
            assert entry["changes"].get("gone", "") == ", ".join(had - set(counts))
            assert entry["changes"].get("new", "") == ", ".join(set(counts) - had)
            assert (
                ("no longer in" in github.summary)
                == (b"No longer in" in github.live["own/index.html"])
                == bool(had - set(counts))
            )
            assert ("first_date" in entry["changes"]) == (counts.index[0] > release(week - 1).index[0])
        if week >= 5:
            assert abs(entry["delay"]["shares"][0] - SHARE) < 0.03
    assert entry["forecast"]["published"]["rounds"] > 30
