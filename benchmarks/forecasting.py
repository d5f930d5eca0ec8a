"""What forecasts add to a cold build, and how their cost grows."""

import os
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.measuring import Rows, command
from benchmarks.scaling import simulated_counts
from sitegen import config
from sitegen.model.forecast.ensemble import forecast_series
from sitegen.model.forecast.scoring import backtest_rounds
from sitegen.model.series import Series

TERRITORIES, DAYS = 10, 180  # ten times either is still within the limits past which a forecast costs no more


def _cold_build(mirror: Path, ids: list[str], forecast: bool) -> float:
    """Seconds on the processor, which other work disturbs less than the clock. Those of workers would be missed."""
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "sitegen.toml").write_text(f"[site]\nforecast = {str(forecast).lower()}\n")
        before = os.times()
        command(Path(scratch), "build", "--strict", "--jobs", 1, "--mirror", mirror, *(f"--atlas={x}" for x in ids))
        after = os.times()
        return after.children_user + after.children_system - before.children_user - before.children_system


def _share(mirror: Path, label: str, ids: list[str]) -> Rows:
    without, with_them = (_cold_build(mirror, ids, forecast) for forecast in (False, True))
    yield (
        f"{label}, processor time",
        f"{without:.1f} s without forecasts, {with_them:.1f} s with: {with_them / without - 1:+.0%}",
    )


def share(mirror: Path) -> Rows:
    yield from _share(mirror, "The default site", [])


def live_share(mirror: Path) -> Rows:
    """The worst case, since an archive has no forecasts."""
    ids = [atlas.id for atlas in config.load(None).choose([]) if not (atlas.ended or atlas.simulated)]
    yield from _share(mirror, f"The {len(ids)} live atlases", ids)


def _cost(territories: int, days: int) -> float:
    counts = simulated_counts(np.random.default_rng(1).lognormal(3.5, 1, territories), days)
    series = Series(counts, edges=np.column_stack([np.arange(territories - 1), np.arange(1, territories)]))
    start = time.process_time()
    forecast_series(series)
    backtest_rounds(series)
    return time.process_time() - start


def growth(mirror: Path) -> Rows:
    _cost(1, DAYS)  # so that no first call is timed
    base = _cost(TERRITORIES, DAYS)
    yield f"A forecast and its backtest: {TERRITORIES} territories, {DAYS} days", f"{base:.2f} s of processor time"
    for label, territories, days in (
        ("Ten times the days", TERRITORIES, 10 * DAYS),
        ("Ten times the territories", 10 * TERRITORIES, DAYS),
    ):
        yield label, f"{_cost(territories, days) / base:.1f}× the time"
