"""Compiled operations on the filter's symmetric matrices, of which only the lower triangle is kept.

Every entry is a number for each of the `lanes`.
"""

from sitegen.basics.compiled import inner
from sitegen.model.renewal.lanes import Lanes


@inner
def dot(first: Lanes, second: Lanes) -> Lanes:
    total = first[0] * second[0]
    for i in range(1, len(first)):
        total += first[i] * second[i]
    return total


@inner
def multiply(matrix: Lanes, vector: Lanes, out: Lanes) -> None:
    """It takes two rows at a time, which halves the writes to `out`."""
    odd = len(matrix) % 2
    out[0] = matrix[0, 0] * vector[0]
    for i in range(odd, len(matrix), 2):
        one, two = vector[i], vector[i + 1]
        upper, lower = matrix[i, i] * one + matrix[i + 1, i] * two, matrix[i + 1, i] * one + matrix[i + 1, i + 1] * two
        for j in range(i):
            above, below = matrix[i, j], matrix[i + 1, j]
            upper += above * vector[j]
            lower += below * vector[j]
            out[j] += above * one + below * two
        out[i], out[i + 1] = upper, lower


@inner
def get_row(matrix: Lanes, i: int, out: Lanes) -> None:
    for j in range(i):
        out[j] = matrix[i, j]
    for j in range(i, len(matrix)):
        out[j] = matrix[j, i]


@inner
def set_row(matrix: Lanes, i: int, row: Lanes) -> None:
    for j in range(i):
        matrix[i, j] = row[j]
    for j in range(i, len(matrix)):
        matrix[j, i] = row[j]


@inner
def combine(matrix: Lanes, i: int, keep: Lanes, factor: Lanes, other: int) -> None:
    """Carries a covariance over the change `x[i] = keep * x[i] + factor * x[other]`."""
    first, last = min(i, other), max(i, other)
    own, shared, theirs = matrix[i, i], matrix[last, first], matrix[other, other]
    variance = keep * (keep * own + 2.0 * factor * shared) + factor * factor * theirs
    for j in range(first):
        matrix[i, j] = keep * matrix[i, j] + factor * matrix[other, j]
    for j in range(first, len(matrix)):
        at = max(i, j), min(i, j)
        matrix[at] = keep * matrix[at] + factor * matrix[max(other, j), min(other, j)]
    matrix[i, i] = variance


@inner
def scale(matrix: Lanes, i: int, factor: Lanes) -> None:
    """Scales a row and its column."""
    for j in range(i + 1):
        matrix[i, j] *= factor
    for j in range(i, len(matrix)):
        matrix[j, i] *= factor


@inner
def subtract_outer(matrix: Lanes, first: Lanes, second: Lanes) -> None:
    """One vector must be a multiple of the other, so that the result is symmetric."""
    for i in range(len(matrix)):
        factor = first[i]
        for j in range(i + 1):
            matrix[i, j] -= factor * second[j]


@inner
def add_both_outers(matrix: Lanes, first: Lanes, second: Lanes) -> None:
    """Adds the outer product of the vectors, and its transpose."""
    for i in range(len(matrix)):
        one, other = first[i], second[i]
        for j in range(i + 1):
            matrix[i, j] += one * second[j] + other * first[j]
