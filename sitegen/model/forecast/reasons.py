"""Why a forecast falls or rises, so that one which goes against the call can say so."""

from collections.abc import Mapping

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.model.series import Codes, Labelled
from sitegen.model.summary import DECLINES, GROWS

TURN = 0.05  # on the log scale: a smaller change in the median looks level on a chart


class Reason(Labelled):
    NONE = 0
    HOLIDAY = 1  # a holiday in the last week or a coming one moves the reports
    TIME_OF_YEAR = 2  # earlier years went that way at this time
    HEIGHT = 3  # earlier waves turned near this height, high or low
    SIGNALS = 4  # they point that way
    RECENT_WEEKS = 5  # the weekly totals of the whole atlas have been going that way
    LOCAL = 6  # the territory's own last weeks, or its return to the wider trend
    PAST_EPIDEMICS = 7  # the library's went that way from such a stage


def reasons_for_turns(causes: Mapping[Reason, Floats]) -> Codes:
    """By territory, the main cause of the median's largest fall from one week to a later one, and of its largest rise.

    The `causes` add up to the change in the log median since the last week, by territory and horizon.
    """
    parts = np.pad(np.array(np.broadcast_arrays(*causes.values())), ((0, 0), (0, 0), (1, 0)))
    earlier, later = np.triu_indices(parts.shape[2], 1)
    moves, rows, found = np.nan_to_num(parts[..., later] - parts[..., earlier]), np.arange(parts.shape[1]), []
    for sign in (-1, 1):
        largest = sign * moves[:, rows, (sign * moves.sum(axis=0)).argmax(axis=1)]
        found.append(np.where(largest.sum(axis=0) >= TURN, np.array(list(causes))[largest.argmax(axis=0)], Reason.NONE))
    return np.column_stack(found).astype(np.int8)


def against_the_call(reasons: Codes, category: Codes) -> Codes:
    """By territory, why its forecast goes against its latest `category`, or `Reason.NONE` if it does not."""
    return np.select([np.isin(category, GROWS), np.isin(category, DECLINES)], list(reasons.T), 0).astype(np.int8)
