"""The steps of `interior_point` for a territory that has no neighbours.

A dual vector holds the likelihood's part, a value for each day, and then the time part, a value for each second
difference. The Newton system is pentadiagonal, so a step is a few passes over the days.
"""

import numpy as np

from sitegen.basics.arrays import Floats, Indices
from sitegen.basics.compiled import compiled, inner
from sitegen.model.paper.solvers.steps import CAREFUL, Point, Work, correct, linearise, move


def advance(
    data: tuple[Floats, Floats, Floats], point: Point, damping: Floats, lowest_mu: Floats, enough: Floats, most: Indices
) -> Indices:
    """Steps each row, in place, until its complementarity is below `enough`: at least once, and at `most` so often.

    `data` holds z, a and 1 for each free day. Returns the steps of each row, negated where its system broke down.
    """
    work, (near, far) = Work.of(point.r.shape[1], point.y.shape[1]), np.empty((2, point.r.shape[1]))
    steps = np.zeros(len(point.r), dtype=np.intp)
    for row, (z, a, free) in enumerate(zip(*data, strict=True)):
        own = Point(*(part[row] for part in point))
        steps[row] = _advance(z, a, free, own, damping[row], lowest_mu[row], enough[row], most[row], work, near, far)
    return steps


@compiled
def _advance(
    z: Floats,
    a: Floats,
    free: Floats,
    point: Point,
    damping: float,
    lowest_mu: float,
    enough: float,
    most: int,
    work: Work,
    near: Floats,
    far: Floats,
) -> int:
    r, time_misfit = point.r, work.misfit[len(z) :]
    for step in range(1, most + 1):
        for t in range(len(time_misfit)):
            time_misfit[t] = 0.5 * (r[t] + r[t + 2]) - r[t + 1]
        linearise(z, a, free, point, damping, work)
        if not _factorise(work.theta[len(z) :], free, work.diagonal, near, far):
            return -step
        _direction(a, free, point.y, near, far, work)
        correct(free, point, CAREFUL, lowest_mu, work)
        _direction(a, free, point.y, near, far, work)
        if not move(z, free, point, CAREFUL, work) >= enough:
            return step
    return most


@inner
def _factorise(weights: Floats, free: Floats, pivot: Floats, near: Floats, far: Floats) -> bool:
    """L D Lᵀ of diag(`pivot`) + D2ᵀ diag(`weights`) D2, with the pinned days cut out.

    `pivot` becomes 1 / D, and `near` and `far` the entries of L one and two rows below each day.
    """
    n = len(pivot)
    last = before = from_last = from_before = onto_near = 0.0  # the last two weights, and the elimination terms
    for t in range(n):
        own = weights[t] if t < n - 2 else 0.0
        d = (pivot[t] + 0.25 * (own + before) + last) * (1 + 1e-15) - from_last  # 1e-15 guards against a 0 pivot
        if not d > 0:
            return False
        first = -0.5 * (own + last) * free[t] * free[min(t + 1, n - 1)] - onto_near
        second = 0.25 * own * free[t] * free[min(t + 2, n - 1)]
        pivot[t] = 1 / d
        near[t], far[t] = first * pivot[t], second * pivot[t]
        from_last, from_before, onto_near = first * near[t] + from_before, second * far[t], second * near[t]
        last, before = own, last
    return True


@inner
def _direction(a: Floats, free: Floats, y: Floats, near: Floats, far: Floats, work: Work) -> None:
    """Writes the Newton step in R and y."""
    n, pivot, dr, s, theta, misfit, dy = len(a), work.diagonal, work.dr, work.ds, work.theta, work.misfit, work.dy
    for i in range(len(y)):
        dy[i] = theta[i] * misfit[i] + y[i]
    time, time_theta, time_misfit = dy[n:], theta[n:], misfit[n:]
    last = before = from_last = from_before = 0.0
    for t in range(n):
        own = time[t] if t < n - 2 else 0.0
        value = (s[t] - a[t] * dy[t] - 0.5 * (own + before) + last) * free[t] - from_last
        dr[t] = value * pivot[t]
        from_last, from_before = near[t] * value + from_before, far[t] * value
        last, before = own, last
    following = next_but_one = 0.0
    for t in range(n - 1, -1, -1):
        following, next_but_one = dr[t] - far[t] * next_but_one - near[t] * following, following
        dr[t] = following
    for t in range(n):
        dy[t] = theta[t] * (a[t] * dr[t] + misfit[t])
    for t in range(n - 2):
        time[t] = time_theta[t] * (0.5 * (dr[t] + dr[t + 2]) - dr[t + 1] + time_misfit[t])
