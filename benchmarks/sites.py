"""Whole builds, on two worker processes."""

import json
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

from benchmarks.measuring import Rows, command, dataset, seconds
from benchmarks.scaling import simulated_counts
from sitegen.model.estimation import estimate_series
from sitegen.model.settings import Settings

COUNTY_FILE, FULL_DAYS = "time_series_covid19_confirmed_US.csv", 1143
RELEASE, RELEASED_ATLASES = "53aa31c", "world-who us-flu us-covid-hospital germany world france us-states demo"
MISSOURI = "29"  # a large state that the exact solver can still take


def _build(label: str, mirror: Path, *arguments: str) -> Rows:
    with tempfile.TemporaryDirectory() as scratch:
        folder, build = Path(scratch), ("build", "--strict", "--jobs", 2, "--mirror", mirror, *arguments)
        yield f"{label}, cold", command(folder, *build)
        yield "Again, with nothing changed", command(folder, *build)
        sizes = {path: path.stat().st_size for path in (folder / "site").rglob("*") if path.is_file()}
        gif = max(size for path, size in sizes.items() if path.suffix == ".gif")
        yield "Size", f"{sum(sizes.values()) / 1e6:.0f} MB in {len(sizes):,} files; largest GIF {gif / 1e6:.1f} MB"
        atlases = json.loads((folder / "site/build.json").read_bytes())["atlases"].values()
        yield (
            "Largest duality gap",
            f"{max(solve['gap'] for atlas in atlases for solve in atlas['solves'].values()):.2e}",
        )


def default_site(mirror: Path) -> Rows:
    yield from _build("The default site", mirror)


def against_release(mirror: Path) -> Rows:
    """The atlases of release 0.1.0, built cold by that release, which is taken from git, and by this one."""
    chosen = [word for name in RELEASED_ATLASES.split() for word in ("--atlas", name)]
    build = [sys.executable, "-m", "sitegen", "build", "--strict", "--jobs", "2", "--mirror", str(mirror), *chosen]
    with tempfile.TemporaryDirectory() as old, tempfile.TemporaryDirectory() as new:
        packed = subprocess.run(["git", "archive", RELEASE], capture_output=True, check=True).stdout
        subprocess.run(["tar", "-x", "-C", old], input=packed, check=True)
        then, now = (  # `python -m` prefers the package in its folder
            seconds(partial(subprocess.run, build, cwd=folder, capture_output=True, check=True))
            for folder in (old, new)
        )
    yield "Release 0.1.0", f"{then:.1f} s"
    yield "This release, on the same atlases", f"{now:.1f} s, **{now / then:.2f}** of that"


def counties(mirror: Path) -> Rows:
    yield from _build("`us-counties`", mirror, "--atlas", "us-counties")
    data = dataset("us-counties", mirror)
    state = data.series.rows(np.flatnonzero([code.startswith(MISSOURI) for code in data.ids]))
    exact = estimate_series(state, Settings())
    with mock.patch("sitegen.model.paper.solvers.band_fits", return_value=False):
        error = np.abs(estimate_series(state, Settings()).r - exact.r)
    yield (
        f"Error in R of the large-graph solver, on Missouri's {len(error)} counties",
        f"99% under {np.nanpercentile(error, 99):.3f}; at most {np.nanmax(error):.3f}",
    )


def full_counties(mirror: Path) -> Rows:
    """The real counties, with simulated counts as long as the publisher's, at each county's level of late 2020."""
    real = pd.read_csv(mirror / COUNTY_FILE, dtype={"FIPS": str})
    levels = np.maximum((real.iloc[:, -1] - real.iloc[:, -91]).to_numpy() / 90, 2)
    dates = pd.date_range("2020-01-22", periods=FULL_DAYS).strftime("%m/%d/%y")
    totals = pd.DataFrame(simulated_counts(levels, FULL_DAYS).cumsum(axis=1).astype(int), columns=dates)
    with tempfile.TemporaryDirectory() as scratch:
        simulated = Path(shutil.copytree(mirror, f"{scratch}/mirror", copy_function=shutil.copyfile))
        simulated.chmod(0o700)
        pd.concat([real.loc[:, :"Combined_Key"], totals], axis=1).to_csv(simulated / COUNTY_FILE, index=False)
        yield from _build(f"`us-counties`, {FULL_DAYS:,} simulated days", simulated, "--atlas", "us-counties")
