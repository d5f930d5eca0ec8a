"""Neighbouring territories, as pairs of rows and as sparse matrices."""

import numpy as np
from scipy import sparse

from sitegen.basics.arrays import Indices


def no_edges() -> Indices:
    return np.empty((0, 2), dtype=np.intp)


def incidence_matrix(edges: Indices, territories: int) -> sparse.csr_array:
    """G: one row per edge, +1 at one end and -1 at the other."""
    rows = np.repeat(np.arange(len(edges)), 2)
    signs = np.tile([1.0, -1.0], len(edges))
    return sparse.csr_array((signs, (rows, edges.ravel())), shape=(len(edges), territories))


def adjacency_matrix(edges: Indices, territories: int) -> sparse.csr_array:
    half = sparse.csr_array((np.ones(len(edges)), tuple(edges.T)), shape=(territories, territories))
    return half + half.T
