"""How the filter's results respond to shifts of log R, such as a change in the common trend.

A shift has a row for each day of the batch, and a lane for each stretch.
"""

from collections.abc import Sequence

import numpy as np

from sitegen.arrays import Flags, Floats, Indices
from sitegen.model.renewal import kalman
from sitegen.model.renewal.kalman import OWN, REPORT, Filtered
from sitegen.model.renewal.lanes import Lane, allocate, in_lanes
from sitegen.model.renewal.side_by_side import side_by_side


def curvature(filtered: Filtered, shift: Floats) -> Floats:
    """Minus the second derivative of each stretch's log likelihood along the shift."""
    return kalman.predict(filtered, shift, None)[1]


def own_response(filtered: Filtered, shift: Floats) -> Floats:
    """How the shift moves the posterior mean of `own`."""
    return kalman.smooth(filtered, shift, None, means=True)[0].latent[OWN]


def add_information(filtered: Filtered, shifts: Sequence[Floats], group: Indices, out: Floats) -> None:
    """Adds the lower triangle of each lane's information matrix of the shifts.

    The part that each day's reports give goes to the matrix of that day's `group` in `out`.
    """
    effects = allocate(len(shifts), *filtered.gains.reported.shape)
    for effect, shift in zip(effects, shifts, strict=True):
        np.copyto(effect, kalman.predict(filtered, shift, None)[0].observed[:, REPORT])
    _add_products(effects, filtered.gains.reported, filtered.gains.precision, group, out)


@side_by_side
def _add_products(lane: Lane, effects: Floats, reported: Flags, precision: Floats, group: Indices, out: Floats) -> None:
    innovations, weights, sums = in_lanes(effects, lane), in_lanes(precision, lane), in_lanes(out, lane)
    for s in range(len(reported)):
        for day in range(len(group)):
            for i in range(len(innovations) if reported[s, day] else 0):
                weighted = weights[s, day] * innovations[i, s, day]
                for j in range(i + 1):
                    sums[group[day], i, j] += weighted * innovations[j, s, day]
