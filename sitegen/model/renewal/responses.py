"""How the filter's results respond to shifts of log R, such as a change in the common trend.

The symbols are those of `kalman`.
"""

import numpy as np

from sitegen.arrays import Floats, Indices
from sitegen.compiled import compiled
from sitegen.model.renewal.blocks import add_outer, add_rows, aligned, in_blocks, mix, put
from sitegen.model.renewal.kalman import (
    EXPECTED,
    EXPOSURE,
    KEEP,
    WEIGHT,
    Fields,
    Filtered,
    R,
    System,
    layout,
    slot_after,
    slot_before,
)


def own_responses(system: System, row: int, start: int, filtered: Filtered, shifts: Floats) -> Floats:
    """How several shifts of log R, which are columns by day of the stretch, move the posterior mean of `own`."""
    effects = in_blocks(shifts)
    _run_responses(system, row, start, filtered, effects, True)
    return effects[:, : shifts.shape[1]]


def add_information(
    system: System, row: int, start: int, filtered: Filtered, shifts: Floats, factor: float, group: Indices, out: Floats
) -> None:
    """Adds `factor` times the information matrix of several shifts of log R, whose columns come `in_blocks`.

    The part that each day's reports give goes to the matrix of that day's `group` in `out`.
    """
    _add_products(_run_responses(system, row, start, filtered, shifts, False), filtered.precision, factor, group, out)


def _run_responses(system: System, row: int, start: int, filtered: Filtered, shifts: Floats, of_own: bool) -> Floats:
    """Returns each shift's effect on the standardised prediction of each report, by day and series."""
    days, width = shifts.shape
    predicted, work = aligned(days, len(system.observed), width, zeros=False), aligned(3, system.size, width)
    _responses(tuple(system), row, start, tuple(filtered), shifts, of_own, predicted, work)
    return predicted


@compiled
def _add_products(predicted: Floats, precision: Floats, factor: float, group: Indices, out: Floats) -> None:
    for at in range(len(precision)):
        for s in range(precision.shape[1]):
            if precision[at, s] > 0:
                add_outer(out[group[at]], factor, predicted[at, s][: out.shape[1]], predicted[at, s])


@compiled
def _responses(
    system: Fields,
    row: int,
    start: int,
    filtered: Fields,
    shifts: Floats,
    of_own: bool,
    predicted: Floats,
    work: Floats,
) -> None:
    """The passes of `smooth` with no data, and a column for each shift. `of_own` puts the effects in `shifts`."""
    terms, observed, weights, period, (a, b), fading, delays, _ = system
    x, r, new = work[0], work[1], work[2, 0]
    precision, gain, _, with_own, _ = filtered
    lags, own, slope, mean, totals = layout(weights)
    days, series, slot = len(precision), len(observed), -1
    for at in range(days):
        day, slot = start + at, slot_after(slot, lags)
        put(x[slope], a, x[slope])
        mix(x[own], b, 1 - b, x[mean])
        mix(x[own], 1.0, 1.0, x[slope])
        put(new, terms[EXPECTED, row, day], shifts[at])
        mix(new, 1.0, terms[EXPECTED, row, day], x[own])
        add_rows(new, terms[R, row, day], weights[period[day], slot][:lags], x)
        put(x[slot], 1.0, new)
        if of_own:
            put(shifts[at], 1.0, x[own])
        for s in range(series):
            total, error, today = x[totals + 2 * s], x[totals + 2 * s + 1], observed[s, :, row, day]
            put(error, fading[s], error)
            mix(total, today[KEEP], today[EXPOSURE], error)
            for k in range(delays.shape[1]):
                mix(total, 1.0, today[WEIGHT] * delays[s, k], x[slot_before(slot, k, lags)])
        for s in range(series):
            if precision[at, s] > 0:
                put(predicted[at, s], np.sqrt(precision[at, s]), x[totals + 2 * s])
                put(new, 1.0, x[totals + 2 * s])
                add_outer(x, -1.0, gain[at, s], new)

    for at in range(days - 1 if of_own else -1, -1, -1):
        day = start + at
        for s in range(series - 1, -1, -1):
            if precision[at, s] > 0:
                put(new, -np.sqrt(precision[at, s]), predicted[at, s])
                add_rows(new, -1.0, gain[at, s], r)
                mix(r[totals + 2 * s], 1.0, 1.0, new)
        add_rows(shifts[at], 1.0, with_own[at], r)
        for s in range(series):
            total, error, today = r[totals + 2 * s], r[totals + 2 * s + 1], observed[s, :, row, day]
            for k in range(delays.shape[1]):
                mix(r[slot_before(slot, k, lags)], 1.0, today[WEIGHT] * delays[s, k], total)
            mix(error, fading[s], fading[s] * today[EXPOSURE], total)
            put(total, today[KEEP], total)
        put(new, 1.0, r[slot])
        put(r[slot], 0.0, new)
        mix(r[own], 1.0, terms[EXPECTED, row, day], new)
        mix(r[slope], a, a, r[own])
        mix(r[mean], 1.0, 1 - b, r[own])
        put(r[own], b, r[own])
        add_outer(r, terms[R, row, day], weights[period[day], slot], new)
        slot = slot_before(slot, 1, lags)
