"""How to tell rolling sums and averages from daily counts."""

from collections.abc import Iterator

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.basics.notices import Message, Notice
from sitegen.data.read.formats.table import column_key
from sitegen.data.read.suggest.vocabulary import AVERAGE, ROLLING

WINDOWS = (7, 14)  # days
FEWEST_DAYS, MOST_DAYS, MOST_ROWS = 28, 182, 50  # the test needs 4 weeks, and uses up to 26 weeks of 50 rows
SLOWEST = 1 / 10  # in cycles a day; slower cycles are ignored, because they may be the epidemic itself
FLOOR = 0.1  # added to the model spectrum, since rounding, revisions and a short series partly fill its gaps
DECISIVE, PER_FREQUENCY = 3, 0.05  # the log likelihood ratio needed for a warning, in total and per frequency


def rolling_doubts(grid: Floats, name: str) -> Iterator[Notice]:
    """Warns if a daily series looks like rolling sums or averages, by its spectrum or by its column's `name`."""
    window = next((days for days in WINDOWS if _has_gaps(grid, days)), None)
    if not (window or ROLLING.search(column_key(name))):
        return
    days = window or (14 if "14" in name else 7)
    likely, other = ("mean", "sum") if (grid % 1 > 0).any() or AVERAGE.search(column_key(name)) else ("sum", "mean")
    yield Notice(
        "like-rolling",
        "{why} rolling sums or averages of {days} days, which make R look far surer than it is; if so, set "
        '{key.rolling:{likely}}{period}, or "{other}" if they are {other}s; if not, {key.period:1}',
        why=Message("the values move like") if window else Message("{name!r} is named like", name=name),
        days=days,
        likely=likely,
        other=other,
        period="" if days == 7 else Message(" and {key.period:{days}}", days=days),
    )


def _has_gaps(grid: Floats, days: int) -> bool:
    """Tells whether the spectrum has the gaps that a rolling sum over `days` leaves, at multiples of 1 / `days`.

    Whittle's likelihood compares such a sum with two models of daily counts: independent noise, and a random walk.
    """
    values = grid[:, -MOST_DAYS:]
    values = values[np.isfinite(values).all(axis=1) & ((values > 0).mean(axis=1) > 0.9)][:MOST_ROWS]
    if values.shape[1] < max(FEWEST_DAYS, 3 * days):
        return False
    changes = np.diff(np.log1p(values.clip(0)), axis=1)
    frequency = np.fft.rfftfreq(changes.shape[1])
    power = np.abs(np.fft.rfft(changes * np.hanning(changes.shape[1]) ** 0.5, axis=1))[:, frequency > SLOWEST] ** 2
    power, angle = power[power.sum(axis=1) > 1e-9], np.pi * frequency[frequency > SLOWEST]
    rolling, independent, wandering = (
        -(len(angle) * np.log((power / spectrum).mean(axis=1)) + np.log(spectrum).sum())
        for spectrum in (np.sin(days * angle) ** 2 + FLOOR, np.sin(angle) ** 2, np.ones_like(angle))
    )
    ratio = rolling - np.maximum(independent, wandering)
    return bool(ratio.sum() > max(DECISIVE, PER_FREQUENCY * power.size) and np.median(ratio) > 0)
