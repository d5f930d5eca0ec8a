"""Time and memory at ten times the days and ten times the territories, on simulated counts."""

import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measuring import Rows, seconds
from sitegen.basics.arrays import Floats
from sitegen.model.estimation import estimate_series
from sitegen.model.graph import no_edges
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.model.simulation import REPORTING, outbreak, true_r


def simulated_counts(levels: Floats, days: int) -> Floats:
    """One epidemic that every territory follows loosely, each with its own pattern of reporting."""
    rng, serial_interval, patterns = np.random.default_rng(0), SerialInterval.paper(), list(REPORTING.values())
    r = true_r(rng, days, "smooth", serial_interval)
    path = np.exp(np.cumsum(serial_interval.growth_rate(r)))
    blocks = []
    for start in range(0, days, 150):  # restarted on the common path, or chance would end or explode the outbreaks
        block = np.tile(r[start : start + 150], (len(levels), 1))
        blocks.append(outbreak(rng, block, levels * path[start], np.full(len(levels), 0.15), serial_interval))
    return np.array([patterns[at % len(patterns)](rng, row) for at, row in enumerate(np.hstack(blocks))])


def cost(territories: int, days: int, joint: bool) -> tuple[float, float]:
    width = round(territories**0.5)
    pairs = [
        (at, at + step)
        for at in range(territories)
        for step in (1, width)
        if at + step < territories and (step > 1 or (at + 1) % width)
    ]
    counts = simulated_counts(np.random.default_rng(1).lognormal(3.5, 1, territories), days)
    work = partial(estimate_series, Series(counts, edges=np.array(pairs) if joint else no_edges()), Settings())
    elapsed = seconds(work, 3)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return elapsed, peak


def scaling(mirror: Path) -> Rows:
    cost(9, 50, True)  # so that no compilation is timed
    for label, territories, days, joint in (
        ("No neighbours", 100, 500, False),
        ("With neighbours", 100, 500, True),
    ):
        time, memory = cost(territories, days, joint)
        yield f"{label}: {territories} territories, {days:,} days", f"{time:.1f} s, {memory / 1e6:.0f} MB"
        for what, size in (("days", (territories, 10 * days)), ("territories", (10 * territories, days))):
            more_time, more_memory = cost(*size, joint)
            yield (
                f"{label}: ten times the {what}",
                f"{more_time / time:.1f}× the time, {more_memory / memory:.1f}× the memory",
            )
