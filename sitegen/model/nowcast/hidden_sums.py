"""The suppressed counts of a line list's total, from the imputed values of its parts.

Six districts with 1 to 4 cases each make a total of 6 to 24, but where cases are few they seldom make more than 10.
Taken for any number in that range, the last days would read too high, and earlier releases too complete.
"""

from dataclasses import replace

import numpy as np

from sitegen.model.ranges import imputed_releases
from sitegen.model.series import Series


def with_sum_of_imputed(series: Series) -> Series:
    """Narrows each range of the sum to one value, today and in the earlier releases. It uses only what is published."""
    if not (series.sum and series.sums_cases) or series.withheld is None:
        return series
    row, parts, withheld, releases = series.sum.row, series.sum.parts, series.withheld.copy(), series.releases
    withheld[row] = np.nansum(series.imputed[parts], axis=0).clip(*withheld[row].T)[:, None]
    if releases and releases.shown is not None:
        shown, triangle = releases.shown[:, parts], releases.triangle.copy()
        of_parts = imputed_releases(shown[..., 0], shown[..., 1:], releases.by_age(series.imputed[parts]))
        least, most = releases.shown[:, row, :, 1], releases.shown[:, row, :, 2]
        ranged = np.isfinite(least + triangle[:, row])
        triangle[:, row][ranged] = np.nansum(of_parts, axis=1).clip(least, most)[ranged]
        releases = replace(releases, triangle=triangle)
    return replace(series, withheld=withheld, releases=releases)
