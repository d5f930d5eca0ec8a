"""Systems that are pentadiagonal in each territory's days, alone or as the preconditioner of one on a graph."""

import numpy as np

from sitegen.basics.arrays import Floats, Indices
from sitegen.basics.compiled import compiled


class Pentadiagonal:
    """A factorised matrix. LAPACK's substitution is written for wide bands, and is slow on so narrow a one."""

    def __init__(self, cholesky: Floats) -> None:
        """`cholesky` is the factor in LAPACK's layout. It becomes L D Lᵀ: 1 / D, then the two bands of L."""
        self.factor = np.ascontiguousarray((cholesky / cholesky[0]).T)
        self.factor[:, 0] = cholesky[0] ** -2

    def solve(self, right: Floats) -> Floats:
        found = np.empty(right.shape)
        _substitute(self.factor, right.ravel(), found.ravel())
        return found

    def solve_coupled(self, edges: Indices, weights: Floats, right: Floats, error: float, most: int) -> Floats | None:
        """Solves the system that also couples the ends of each edge on each day, by minus their weight.

        It takes conjugate-gradient steps until the relative `error`, and returns None if `most` are too few.
        """
        edges, work = np.ascontiguousarray(edges, dtype=np.intp), np.zeros((6, right.size))
        work[1] = right.ravel()
        solved = _conjugate_gradients(self.factor, edges, np.ascontiguousarray(weights), error, most, work)
        return work[0].reshape(right.shape) if solved else None


@compiled
def _substitute(factor: Floats, right: Floats, found: Floats) -> float:
    """Writes the solution to `found`, and returns its dot product with `right`."""
    from_last = from_before = size = 0.0
    for t in range(len(right)):
        value = right[t] - from_last
        found[t] = value * factor[t, 0]
        size += value * found[t]
        from_last, from_before = factor[t, 1] * value + from_before, factor[t, 2] * value
    following = next_but_one = 0.0
    for t in range(len(right) - 1, -1, -1):
        following, next_but_one = found[t] - factor[t, 2] * next_but_one - factor[t, 1] * following, following
        found[t] = following
    return size


@compiled
def _conjugate_gradients(
    factor: Floats, edges: Indices, weights: Floats, error: float, most: int, work: Floats
) -> bool:
    """The preconditioner times the search direction (`pushed`) follows from the same recurrence as that direction."""
    found, residual, guess, direction, pushed, product = work[0], work[1], work[2], work[3], work[4], work[5]
    days, first, before = weights.shape[1], 0.0, np.inf
    for step in range(most):
        size = _substitute(factor, residual, guess)
        first = first if step else size
        if size <= error * error * first:
            return True
        for t in range(len(found)):
            direction[t] = size / before * direction[t] + guess[t]
            product[t] = pushed[t] = size / before * pushed[t] + residual[t]
        for edge in range(len(edges)):
            for end in range(2):
                here, there = product[days * edges[edge, end] :], direction[days * edges[edge, 1 - end] :]
                for t in range(days):
                    here[t] -= weights[edge, t] * there[t]
        along = 0.0
        for t in range(len(found)):
            along += direction[t] * product[t]
        for t in range(len(found)):
            found[t] += size / along * direction[t]
            residual[t] -= size / along * product[t]
        before = size
    return False
