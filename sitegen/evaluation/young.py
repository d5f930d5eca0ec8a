"""Trials on the first weeks of a new disease, when cases are few and come in generations."""

from itertools import product

import numpy as np

from sitegen.evaluation.scores import Record, score
from sitegen.model.estimation import estimate_series
from sitegen.model.methods import ADAPTIVE, CORI, Method
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.model.simulation import from_index_cases

SERIAL_INTERVALS = ((3.6, 1.6), (6.7, 3.5), (11.7, 2.0), (15.0, 9.0))  # Each is a mean and a standard deviation.
TRUE_R = (1.3, 2.0, 3.0)
GENERATIONS = (1.5, 2, 3, 5)  # The last day is scored after this many mean serial intervals.
OUTBREAKS = 20  # Half start with 15 cases on one day, and half with about as many over six.
METHODS: tuple[Method, ...] = (ADAPTIVE, CORI)


def run(mean: float, sd: float, seed: int) -> list[Record]:
    """Errors are relative to R, and count only where an R is shown: giving none is a fair answer this early."""
    rng, serial_interval = np.random.default_rng([seed, round(10 * mean)]), SerialInterval.gamma(mean, sd)
    records: list[Record] = []
    for r in TRUE_R:
        index_cases = rng.poisson(2.5, (OUTBREAKS, 6)).astype(float)
        index_cases[::2] = (15, 0, 0, 0, 0, 0)
        cases = from_index_cases(rng, r, index_cases, int(GENERATIONS[-1] * mean), serial_interval)
        for age, zeros, method in product(GENERATIONS, (0, 21), METHODS):  # A file may start before its outbreak.
            series = Series(np.pad(cases[:, : int(age * mean)], ((0, 0), (zeros, 0))))
            found = estimate_series(series, Settings(method, serial_interval=serial_interval, lambda_space=0))
            shown = found.usable[:, -1]
            last, lower, upper = (x[shown, -1] / r for x in (found.r, found.r_lower, found.r_upper))
            sums = score(np.ones_like(last), last, lower, upper)
            records.append({"age": f"{age} generations", "method": method, "outbreaks": OUTBREAKS, **sums})
    return records
