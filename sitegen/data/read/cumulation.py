"""Running totals as new counts."""

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Floats


def new_from_cumulative(totals: Floats) -> Floats:
    """Turns running totals into new counts. A blank stays blank, and the next count includes its cases.

    A first total above 0 becomes blank too, because the time that it covers is unknown.
    """
    known = pd.DataFrame(totals.T).ffill().to_numpy().T if np.isnan(totals).any() else totals
    previous = np.pad(known[:, :-1], ((0, 0), (1, 0)), constant_values=np.nan)
    return np.where(np.isnan(previous) & (totals == 0), 0, totals - previous)
