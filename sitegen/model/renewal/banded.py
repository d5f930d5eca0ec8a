"""Gaussians whose precision matrix is banded. A band is in LAPACK's lower form."""

import numpy as np
from scipy import linalg, sparse

from sitegen.basics.arrays import Floats, Indices
from sitegen.basics.compiled import compiled


def cholesky(band: Floats, matrix: sparse.sparray) -> Floats:
    """The factor of a band plus a symmetric matrix that fits in it."""
    entries, band = matrix.tocoo(), band.copy()
    lower = entries.row >= entries.col
    band[(entries.row - entries.col)[lower], entries.col[lower]] += entries.data[lower]
    band[0] *= 1 + 1e-9  # against rounding
    return np.asarray(linalg.cholesky_banded(band, lower=True))


def variances(factor: Floats, rows: sparse.csr_array) -> Floats:
    """The variance of each row's combination of unknowns, given the lower banded Cholesky factor of their precision.

    No row may reach further than the band.
    """
    out = np.empty(rows.shape[0])
    _variances(
        np.ascontiguousarray(factor.T),
        rows.indptr.astype(np.intp),
        rows.indices.astype(np.intp),
        rows.data,
        np.zeros(factor.T.shape),
        out,
    )
    return out


@compiled
def _variances(
    factor: Floats, starts: Indices, columns: Indices, weights: Floats, inverse: Floats, out: Floats
) -> None:
    """It finds the inverse within the band, by Takahashi's recursion. The entry [j, k] stands for [j + k, j]."""
    size, width = factor.shape
    for j in range(size - 1, -1, -1):
        reach = min(width, size - j)
        for k in range(reach - 1, -1, -1):
            total = 0.0 if k else 1 / factor[j, 0]
            for m in range(1, reach):
                total -= factor[j, m] * inverse[j + min(k, m), abs(k - m)]
            inverse[j, k] = total / factor[j, 0]
    for row in range(len(out)):
        out[row] = 0.0
        for one in range(starts[row], starts[row + 1]):
            for other in range(starts[row], starts[row + 1]):
                first, apart = min(columns[one], columns[other]), abs(columns[one] - columns[other])
                out[row] += weights[one] * weights[other] * inverse[first, apart]
