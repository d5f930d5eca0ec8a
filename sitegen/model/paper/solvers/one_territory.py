"""The steps of `interior_point` for a territory that has no neighbours, compiled by Numba.

The symbols are those of that module. A dual vector holds the likelihood's part, a value for each day, and then the time
part, a value for each second difference. The Newton system is pentadiagonal, so a step is a few passes over the days.
"""

import numpy as np
from numba import njit

from sitegen.arrays import Floats, Indices

REACH = 0.99  # the fraction taken of the longest step that keeps every variable inside its bounds

# With Numba's fastmath, freshly compiled code rounds otherwise than cached code, and a build would not be repeatable.
compiled = njit(cache=True, error_model="numpy")


@compiled
def advance(
    data: tuple[Floats, Floats, Floats],
    point: tuple[Floats, Floats, Floats, Floats, Floats, Floats, Floats, Floats],
    damping: Floats,
    lowest_mu: Floats,
    enough: Floats,
    most_steps: Indices,
) -> Indices:
    """Steps each row, in place, until its complementarity is below `enough`, and at least once.

    `data` holds z, a and 1 for each free day. Returns the steps of each row, negated where its system broke down.
    """
    (z, a, free), (r, s, p, y, up, down, alpha, beta) = data, point
    steps, days, duals = np.zeros(len(z), np.intp), np.empty((7, z.shape[1])), np.empty((7, y.shape[1]))
    for row in range(len(z)):
        own = r[row], s[row], p[row], y[row], up[row], down[row], alpha[row], beta[row]
        while steps[row] < most_steps[row]:
            left = _step(z[row], a[row], free[row], own, damping[row], lowest_mu[row], days, duals)
            steps[row] += 1
            if left < 0:
                steps[row] = -steps[row]
            if not left >= enough[row]:
                break
    return steps


@compiled
def _step(
    z: Floats,
    a: Floats,
    free: Floats,
    point: tuple[Floats, Floats, Floats, Floats, Floats, Floats, Floats, Floats],
    damping: float,
    lowest_mu: float,
    days: Floats,
    duals: Floats,
) -> float:
    """One predictor and corrector. Returns the complementarity after it, or -1 if the system is not positive definite.

    The rows of `days` and `duals` are work space.
    """
    r, s, p, y, up, down, alpha, beta = point
    n, m = len(z), len(y)
    per_r, per_room, dr, ds, pivot, near, far = days[0], days[1], days[2], days[3], days[4], days[5], days[6]
    per_up, per_down, theta, misfit = duals[0], duals[1], duals[2], duals[3]
    dy, d_alpha, d_beta = duals[4], duals[5], duals[6]

    # Linearise the path's equations, and factorise them.
    for i in range(m):
        per_up[i], per_down[i] = 1 / up[i], 1 / down[i]
        theta[i] = alpha[i] * per_up[i] + beta[i] * per_down[i]
    pairs = 2.0 * m
    for t in range(n):
        per_r[t], per_room[t] = free[t] / (r[t] if free[t] else 1), 1 / max(1 - y[t], up[t])
        theta[t] = 1 / (theta[t] + p[t] * per_room[t])
        misfit[t] = a[t] * r[t] - z[t] * per_room[t]
        pivot[t] = a[t] ** 2 * theta[t] + s[t] * per_r[t] + (1 - free[t])
        ds[t] = 0
        pairs += free[t]
    time_theta, time_misfit = theta[n:], misfit[n:]
    for t in range(m - n):
        time_theta[t] = 1 / (time_theta[t] + damping)
        time_misfit[t] = 0.5 * (r[t] + r[t + 2]) - r[t + 1]
    if not _factorise(time_theta, free, pivot, near, far):
        return -1.0

    # Predict: how far could the gap fall if μ were 0? In each pair, one variable then loses a fraction x of itself,
    # and the other 1 - x, so the products are known from x alone.
    _direction(a, free, y, theta, misfit, ds, pivot, near, far, dr, dy)
    least, most, now, lost, lost_twice = 1.0, 0.0, 0.0, 0.0, 0.0
    for i in range(m):
        on_up, on_down = dy[i] * per_up[i], -dy[i] * per_down[i]
        top, bottom = alpha[i] * up[i], beta[i] * down[i]
        now += top + bottom
        lost += top * on_up + bottom * on_down
        lost_twice += top * on_up**2 + bottom * on_down**2
        d_alpha[i], d_beta[i] = top * on_up * (on_up - 1), bottom * on_down * (on_down - 1)
        least, most = min(least, min(on_up, on_down)), max(most, max(on_up, on_down))
    for t in range(n):
        on_s, product = free[t] + dr[t] * per_r[t], r[t] * s[t]
        now += product
        lost += product * on_s
        lost_twice += product * on_s**2
        ds[t] = product * on_s * (on_s - 1)
        least, most = min(least, on_s), max(most, on_s)
    primal, dual = 1 / max(1 - least, 1), 1 / max(most, 1)
    reachable = (1 - primal) * now + (primal - dual + primal * dual) * lost - primal * dual * lost_twice
    mu = max(min(max(reachable / now, 0), 1) ** 3 * now / pairs, lowest_mu)

    # Correct: aim at that μ, allowing for the products that the linearisation dropped.
    trust = (primal * dual) ** 0.25  # a short predictor step says little about them
    for i in range(m):
        d_alpha[i], d_beta[i] = (trust * d_alpha[i] + mu) * per_up[i], (trust * d_beta[i] + mu) * per_down[i]
        misfit[i] += d_beta[i] - d_alpha[i]
    for t in range(n):
        ds[t] = (trust * ds[t] + mu) * per_r[t]
    _direction(a, free, y, theta, misfit, ds, pivot, near, far, dr, dy)

    # From here on, the steps of R and of the multipliers are relative to their values.
    primal_fall, dual_fall = REACH, REACH
    for i in range(m):
        on_up, on_down = dy[i] * per_up[i], dy[i] * per_down[i]
        d_alpha[i], d_beta[i] = d_alpha[i] / alpha[i] + on_up - 1, d_beta[i] / beta[i] - on_down - 1
        primal_fall, dual_fall = max(primal_fall, -min(d_alpha[i], d_beta[i])), max(dual_fall, max(on_up, -on_down))
    for t in range(n):
        dr[t] *= per_r[t]
        ds[t] = free[t] * (ds[t] / (s[t] if free[t] else 1) - 1 - dr[t])
        primal_fall, dual_fall = max(primal_fall, -dr[t]), max(dual_fall, -ds[t])
    primal, dual, left = REACH / primal_fall, REACH / dual_fall, 0.0
    for t in range(n):
        p[t] += primal * ((z[t] + p[t] * dy[t]) * per_room[t] - p[t])
        r[t] *= 1 + primal * dr[t]
        s[t] *= 1 + dual * ds[t]
        left += r[t] * s[t]
    for i in range(m):
        y[i] += dual * dy[i]
        up[i] -= dual * dy[i]
        down[i] += dual * dy[i]
        alpha[i] *= 1 + primal * d_alpha[i]
        beta[i] *= 1 + primal * d_beta[i]
        left += alpha[i] * up[i] + beta[i] * down[i]
    for t in range(n):
        exact = z[t] / max(1 - y[t], up[t])
        p[t] = min(max(p[t], 0.1 * exact), 10 * exact)
    return left


@compiled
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


@compiled
def _direction(
    a: Floats,
    free: Floats,
    y: Floats,
    theta: Floats,
    misfit: Floats,
    s: Floats,
    pivot: Floats,
    near: Floats,
    far: Floats,
    dr: Floats,
    dy: Floats,
) -> None:
    """Writes the Newton step in R and y. `misfit` and `s` hold the multipliers that the targets ask for."""
    n = len(a)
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
