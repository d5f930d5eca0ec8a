"""A total's R from those of its parts, so that it agrees with them and gains from their signals.

Infections add up, so the total's R is the mean of its parts' R, weighted by their shares s of the infectiousness. A
fraction c of each part's variance of log R is common to the joint fit, and does not average out:

    variance = (Σ s sd √c)² + Σ s² sd² (1 − c)

The parts that have an R may hold only a fraction h of the total. Their mean is then off by about APART (1 − h) / h,
whereas the total's own fit is unbiased. Each of the two is weighted by the other's square: of that bias, or of the sd.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.imports import local_fit
from sitegen.model.intervals import Z95, mean_errors, standard_error, standardised, widened
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.series import Codes, Estimates, Series, SignalUse
from sitegen.model.status import FORTNIGHT, trailing_sum
from sitegen.model.subtotals import Composition, compositions

APART = 0.3  # how far log R may differ between the parts that have an R and the rest: that of a wave and of a plateau
TINY = 1e-12
OF_R = ("r", "r_lower", "r_upper", "slope", "p_growing", "steps", "errors")
CHANGED = (*OF_R, "fitted", "shared_error", "borrowed", "signal_use")


def with_totals_from_parts(estimates: Estimates, series: Series, serial_interval: SerialInterval) -> Estimates:
    """`estimates` has each total's own fit. That still says on which dates it has an R, and gives its counts."""
    totals = compositions(series)
    if not totals:
        return estimates
    columns = {name: getattr(estimates, name).copy() for name in CHANGED}
    mean_error = mean_errors(series, serial_interval)
    for total in totals:
        columns["borrowed"][total.row] = False
        if len(total.parts) and not _has_a_signal_of_its_own(estimates, total) and not _is_of_cases(estimates):
            weight, found = _blended(estimates, series, total, mean_error)
            for name, values in found.items():
                np.copyto(columns[name][total.row].T, values.T, where=(weight > 0) & np.isfinite(values.T))
            columns["signal_use"][total.row] = _signal_use(estimates, total, weight)
    return replace(estimates, **columns)


def _blended(
    estimates: Estimates, series: Series, total: Composition, mean_error: Floats
) -> tuple[Floats, dict[str, Floats]]:
    """The weight that the parts get on each date, and the total's columns."""
    row, parts = total.row, total.parts
    r, fitted = estimates.r[parts], estimates.fitted[parts] * total.weights[:, None]
    present = estimates.usable[parts] & (r > 0) & (fitted > 0)
    infectiousness = np.divide(local_fit(series, parts, fitted, TINY), r, out=np.zeros_like(r), where=present)
    share = infectiousness / np.maximum(infectiousness.sum(axis=0), TINY**2)

    def mean(values: Floats) -> Floats:
        return np.asarray(np.nansum(share * values, axis=0))

    held, own_sd = _held(estimates, series, total, present), _standard_error(estimates, row, mean_error)
    weight = np.nan_to_num((own_sd * held) ** 2 / ((own_sd * held) ** 2 + (APART * (1 - held)) ** 2))
    weight[~estimates.usable[row]] = 0

    def blend(of_parts: Floats, own: Floats) -> Floats:
        return weight * of_parts + (1 - weight) * own

    sd, common = _standard_error(estimates, parts, mean_error), estimates.shared_error[parts]
    shared, independent = mean(sd * np.sqrt(common)) ** 2, mean(share * sd**2 * (1 - common))
    whole_r = blend(mean(r), estimates.r[row])
    whole_sd = blend(np.sqrt(shared + independent), own_sd)  # the two rest on the same cases, and so err together
    # R also moves as the shares do: the date before had another R than it would have had with today's shares.
    before, own_before = (np.roll(values, 1, axis=-1) for values in (r, estimates.r[row]))
    shift = blend(mean(np.where(np.isnan(before), r, before)), own_before) - np.roll(whole_r, 1)
    shift[0] = 0
    # A step keeps the standard error of the total's own fit, and the parts give its two ends only if they all have it.
    steps = estimates.steps[row].copy()
    for end in range(steps.shape[1] - 1):
        of_parts = np.sum(share * np.exp(estimates.steps[parts, :, end]), axis=0, where=present)
        steps[:, end] = np.log(blend(of_parts, np.exp(steps[:, end])))
    errors = estimates.errors[row]
    if errors.size:
        of_parts = np.einsum("pt,ptd->td", np.nan_to_num(share * sd), estimates.errors[parts])
        errors = standardised(blend(of_parts.T, own_sd * errors.T).T)
    return weight, {
        "steps": steps,
        "errors": errors,
        "r": whole_r,
        "r_lower": widened(whole_r, whole_r * np.exp(-Z95 * whole_sd), mean_error),
        "r_upper": widened(whole_r, whole_r * np.exp(Z95 * whole_sd), mean_error),
        "p_growing": special.ndtr(np.log(whole_r) / whole_sd),
        "slope": blend(mean(estimates.slope[parts]), estimates.slope[row]) + np.nan_to_num(shift) / series.step,
        "fitted": blend(np.sum(fitted, axis=0, where=present) / np.maximum(held, TINY), estimates.fitted[row]),
        "shared_error": weight**2 * shared / whole_sd**2,
    }


def _held(estimates: Estimates, series: Series, total: Composition, present: Flags) -> Floats:
    """The fraction of the total's last fortnight that is in the parts that are `present` on each date.

    It is above 1 where they hold more than the total, which is as much a reason not to trust them.
    """
    columns, expected = FORTNIGHT // series.step, np.nan_to_num(estimates.expected).clip(0)
    parts = total.weights @ (trailing_sum(expected[total.parts], columns) * present)
    whole = trailing_sum(expected[total.row], columns)
    return np.asarray(np.divide(parts, whole, out=np.zeros_like(whole), where=whole > TINY))


def _standard_error(estimates: Estimates, rows: Indices | int, mean_error: Floats) -> Floats:
    return standard_error(estimates.r[rows], estimates.r_lower[rows], estimates.r_upper[rows], mean_error)


def _has_a_signal_of_its_own(estimates: Estimates, total: Composition) -> bool:
    """Whether a signal is given for the total alone. Its parts know nothing of that, so it keeps its own fit."""
    uses = estimates.signal_use
    return bool(((uses[total.row] == SignalUse.USED) & (uses[total.parts] == SignalUse.ABSENT).all(axis=0)).any())


def _is_of_cases(estimates: Estimates) -> bool:
    """Whether the delay is learnt from single cases, and no signal adds to them.

    That delay errs alike in every part, and the parts with cases enough for an R are those that have grown. In
    simulated flat outbreaks their mean was called growing twice as often as the total's own fit.
    """
    return (estimates.delay.rough or estimates.delay.source == "report dates") and not estimates.leads


def _signal_use(estimates: Estimates, total: Composition, weight: Floats) -> Codes:
    """The best use that any part makes of each signal, if the latest R is mostly theirs."""
    own: Codes = estimates.signal_use[total.row]
    latest = weight[estimates.usable[total.row]][-1:]
    if not (latest > 0.5).any():
        return own
    uses = [SignalUse.USED, SignalUse.DISAGREES, SignalUse.STOPPED]
    return np.select([(estimates.signal_use[total.parts] == use).any(axis=0) for use in uses], uses, own)
