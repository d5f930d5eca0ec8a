"""Trials on simulated outbreaks with a stated event, at which R steps or does not; and on contrasts of joint draws.

The window around an event was chosen on seeds 0 to 2.
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from sitegen.basics.arrays import Floats
from sitegen.evaluation.scores import Record
from sitegen.model.estimation import estimate_series
from sitegen.model.intervals import Z95
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.model.simulation import outbreak, true_r

INTERVAL = SerialInterval.gamma(4.8, 2.4)
EVENT, NEAR = 59, 7  # its day, and the days on each side that are scored
# R before and after, or None for one that drifts smoothly through the event.
CHANGES: dict[str, tuple[float, float] | None] = {
    "1.35 to 0.8": (1.35, 0.8),
    "1.15 to 0.9": (1.15, 0.9),
    "0.9 to 1.3": (0.9, 1.3),
    "none, at 1.15": (1.15, 1.15),
    "none, in a smooth wave": None,
}
LEVELS = (10, 60, 60, 1000)  # cases a day at the event. The outbreaks of a trial take these in turn


def simulated(rng: Generator, change: str, days: int, level: Floats, alike: bool) -> tuple[Floats, Floats]:
    """The true R and the counts, with 10% of noise. Rows that are `alike` share one smooth wave."""
    if ends := CHANGES[change]:
        truth = np.tile(np.where(np.arange(days) < EVENT, *ends), (len(level), 1))
        truth[:, : EVENT - 28] = 1
    else:
        truth = np.array([true_r(rng, days + 30, "smooth", INTERVAL)[:days] for _ in level])
        truth = truth[[0] * len(level)] if alike else truth
    start = level / np.exp(INTERVAL.growth_rate(truth[:, :EVENT]).sum(axis=1))
    return truth, outbreak(rng, truth, np.maximum(start, 3), np.full(len(level), 0.1), INTERVAL)


def run(
    change: str, after: int, seed: int, outbreaks: int, step: int = 1, together: int = 0, stated: bool = True
) -> Record:
    """The counts end `after` days after the event. With `together`, atlases of that many are each fitted jointly."""
    rng, days = np.random.default_rng([seed, after, *change.encode()]), (EVENT + after) // step * step
    sums, size = np.zeros(6), together or outbreaks
    for _ in range(outbreaks // size):
        truth, counts = simulated(rng, change, days, np.resize(LEVELS, size) / (10 if together else 1), bool(together))
        events = np.zeros((size, days // step))
        events[:, EVENT // step] = EVENT % step + 1
        series = Series(counts.reshape(size, -1, step).sum(axis=2), step, events=events if stated else None)
        found = estimate_series(
            series, replace(Settings(serial_interval=INTERVAL), lambda_space=None if together else 0)
        )
        near = np.s_[:, (EVENT - NEAR) // step : (EVENT + NEAR) // step + 1]
        r = np.exp(np.log(truth).reshape(size, -1, step).mean(axis=2))[near]
        sums[:2] += found.usable[near].sum(), ((found.r_lower[near] <= r) & (r <= found.r_upper[near])).sum()
        if stated:
            before, later, sd = found.steps[:, EVENT // step].T
            error = later - before - np.log(truth[:, EVENT] / truth[:, EVENT - 1])
            sums[2:] += (
                np.isfinite(sd).sum(),
                *((np.abs(x) > Z95 * sd).sum() for x in (error, later - before)),
                np.nansum(sd),
            )
    days_shown, held, told, missed, effects, sds = sums.tolist()
    told = told or np.nan
    return {"R near it": held / days_shown, "change": 1 - missed / told, "found": effects / told, "sd": sds / told}
