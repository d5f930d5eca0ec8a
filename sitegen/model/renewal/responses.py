"""How the filter's results respond to a shift of log R and of the reports, such as a change in the common terms."""

from typing import NamedTuple

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.renewal import kalman
from sitegen.model.renewal.kalman import OWN, REPORT, Filtered
from sitegen.model.renewal.lanes import Lane, in_lanes
from sitegen.model.renewal.side_by_side import side_by_side


class Shift(NamedTuple):
    """Its arrays have a row for each tick of the batch, and a lane for each stretch. A first axis may hold several."""

    log_r: Floats
    values: Floats | None = None  # by series


def curvature(filtered: Filtered, shift: Shift) -> Floats:
    """Minus the second derivative of each stretch's log likelihood along the shift."""
    return kalman.predict(filtered, *shift, driven=False)[1]


def own_response(filtered: Filtered, shift: Shift) -> Floats:
    """How the shift moves the posterior mean of `own`."""
    return kalman.smooth(filtered, *shift, means=True, driven=False)[0].latent[..., OWN, :, :]


def add_information(filtered: Filtered, shifts: Shift, group: Indices, out: Floats) -> None:
    """Adds the lower triangle of each lane's information matrix of the shifts.

    The part that each tick's reports give goes to the matrix of that tick's `group` in `out`.
    """
    effects = kalman.predict(filtered, *shifts, driven=False)[0].observed
    _add_products(effects, filtered.gains.reported, filtered.gains.precision, group, out)


@side_by_side
def _add_products(lane: Lane, effects: Floats, reported: Flags, precision: Floats, group: Indices, out: Floats) -> None:
    innovations, weights, sums = in_lanes(effects, lane), in_lanes(precision, lane), in_lanes(out, lane)
    for s in range(len(reported)):
        for tick in range(len(group)):
            for i in range(len(innovations) if reported[s, tick] else 0):
                weighted = weights[s, tick] * innovations[i, s, REPORT, tick]
                for j in range(i + 1):
                    sums[group[tick], i, j] += weighted * innovations[j, s, REPORT, tick]
