"""The parts of an interior-point step that treat each variable by itself, whether or not there is a graph.

The symbols are those of `interior_point`. A dual vector starts with the likelihood's part, which has a value for each
entry of R. A step is `linearise`, a Newton direction, `correct`, another direction, and `move`.
"""

from typing import NamedTuple

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.basics.compiled import compiled, inner


class Stride(NamedTuple):
    """How far a step goes."""

    reach: float  # as a multiple of the longest step that keeps every variable inside its bounds
    margin: float  # the fraction of its distance to a bound that each variable must keep


CAREFUL = Stride(0.99, 0.0)


class Point(NamedTuple):
    """An iterate. Each field has a row for each independent problem, except within a step."""

    r: Floats
    s: Floats
    p: Floats
    y: Floats
    up: Floats
    down: Floats
    alpha: Floats
    beta: Floats


class Work(NamedTuple):
    """What the parts of a step hand on. The first five have the length of R, and the others that of y."""

    per_r: Floats
    per_room: Floats  # 1 / (1 - y)
    diagonal: Floats  # the likelihood's part of the Newton system
    dr: Floats
    ds: Floats  # the multiplier s that the target asks for, and at last its step
    per_up: Floats
    per_down: Floats
    theta: Floats  # the weight of each row of K in the Newton system
    misfit: Floats  # K R less what the path and the target ask of it
    dy: Floats
    d_alpha: Floats
    d_beta: Floats

    @staticmethod
    def of(cells: int, duals: int) -> "Work":
        return Work(*np.empty((5, cells)), *np.empty((7, duals)))


@compiled
def linearise(z: Floats, a: Floats, free: Floats, point: Point, damping: float, work: Work) -> None:
    """Linearises the path's equations. On entry, `misfit` holds K R beyond the likelihood's part."""
    r, s, p, y, up, down, alpha, beta = point
    per_r, per_room, diagonal, _, ds, per_up, per_down, theta, misfit = work[:9]
    for i in range(len(y)):
        per_up[i], per_down[i] = 1 / up[i], 1 / down[i]
        theta[i] = alpha[i] * per_up[i] + beta[i] * per_down[i]
    for t in range(len(z)):
        per_r[t], per_room[t] = free[t] / (r[t] if free[t] else 1), 1 / max(1 - y[t], up[t])
        theta[t] = 1 / (theta[t] + p[t] * per_room[t])
        misfit[t] = a[t] * r[t] - z[t] * per_room[t]
        diagonal[t] = a[t] * a[t] * theta[t] + s[t] * per_r[t] + (1 - free[t])
        ds[t] = 0
    of_penalties = theta[len(z) :]
    for i in range(len(of_penalties)):
        of_penalties[i] = 1 / (of_penalties[i] + damping)


@compiled
def correct(free: Floats, point: Point, stride: Stride, lowest_mu: float, work: Work) -> None:
    """Sets the target of the second direction, from how far the gap would fall along the first, which aims at μ = 0.

    In each pair, one variable then loses a fraction x of itself and the other 1 - x, so x alone gives their product.
    """
    r, s, _, y, up, down, alpha, beta = point
    per_r, _, _, dr, ds, per_up, per_down, _, misfit, dy, d_alpha, d_beta = work
    least, most, now, lost, lost_twice, pairs = 1.0, 0.0, 0.0, 0.0, 0.0, 2.0 * len(y)
    for i in range(len(y)):
        on_up, on_down = dy[i] * per_up[i], -dy[i] * per_down[i]
        top, bottom = alpha[i] * up[i], beta[i] * down[i]
        now += top + bottom
        lost += top * on_up + bottom * on_down
        lost_twice += top * on_up * on_up + bottom * on_down * on_down
        d_alpha[i], d_beta[i] = top * on_up * (on_up - 1), bottom * on_down * (on_down - 1)
        least, most = min(least, min(on_up, on_down)), max(most, max(on_up, on_down))
    for t in range(len(r)):
        on_s, product = free[t] + dr[t] * per_r[t], r[t] * s[t]
        now += product
        lost += product * on_s
        lost_twice += product * on_s * on_s
        ds[t] = product * on_s * (on_s - 1)
        least, most, pairs = min(least, on_s), max(most, on_s), pairs + free[t]
    reach = max(stride.reach, 1.0)
    primal, dual = reach / max(1 - least, reach), reach / max(most, reach)
    reachable = (1 - primal) * now + (primal - dual + primal * dual) * lost - primal * dual * lost_twice
    if stride.margin:  # some variables would cross their bounds, and are stopped there
        reachable = 0.0
        for i in range(len(y)):
            reachable += alpha[i] * up[i] * _kept(dy[i] * per_up[i], primal, dual)
            reachable += beta[i] * down[i] * _kept(-dy[i] * per_down[i], primal, dual)
        for t in range(len(r)):
            reachable += r[t] * s[t] * _kept(free[t] + dr[t] * per_r[t], primal, dual)
    mu = max(min(max(reachable / now, 0.0), 1.0) ** 3 * now / pairs, lowest_mu)

    # Aim at that μ, allowing for the products that the linearisation dropped.
    trust = (primal * dual) ** 0.25  # a short first step says little about them
    for i in range(len(y)):
        d_alpha[i], d_beta[i] = (trust * d_alpha[i] + mu) * per_up[i], (trust * d_beta[i] + mu) * per_down[i]
        misfit[i] += d_beta[i] - d_alpha[i]
    for t in range(len(r)):
        ds[t] = (trust * ds[t] + mu) * per_r[t]


@inner
def _kept(x: float, primal: float, dual: float) -> float:
    """The fraction of a pair's product that steps of those lengths leave."""
    return max(1 - primal + primal * x, 0.0) * max(1 - dual * x, 0.0)


@compiled
def move(z: Floats, free: Floats, point: Point, stride: Stride, work: Work) -> float:
    """Moves the point along the second direction, and returns its complementarity."""
    (r, s, p, y, up, down, alpha, beta), (reach, margin) = point, stride
    per_r, per_room, _, dr, ds, per_up, per_down, _, _, dy, d_alpha, d_beta = work

    # From here on, the steps of R and of the multipliers are relative to their values.
    primal_fall = dual_fall = reach
    for i in range(len(y)):
        on_up, on_down = dy[i] * per_up[i], dy[i] * per_down[i]
        d_alpha[i], d_beta[i] = d_alpha[i] / alpha[i] + on_up - 1, d_beta[i] / beta[i] - on_down - 1
        primal_fall, dual_fall = max(primal_fall, -min(d_alpha[i], d_beta[i])), max(dual_fall, max(on_up, -on_down))
    for t in range(len(z)):
        dr[t] *= per_r[t]
        ds[t] = free[t] * (ds[t] / (s[t] if free[t] else 1) - 1 - dr[t])
        primal_fall, dual_fall = max(primal_fall, -dr[t]), max(dual_fall, -ds[t])
    primal, dual, left = reach / primal_fall, reach / dual_fall, 0.0
    for t in range(len(z)):
        p[t] += primal * ((z[t] + p[t] * dy[t]) * per_room[t] - p[t])
        r[t] *= max(1 + primal * dr[t], margin)
        s[t] *= max(1 + dual * ds[t], margin)
        left += r[t] * s[t]
    for i in range(len(y)):
        change = min(max(dual * dy[i], (margin - 1) * down[i]), (1 - margin) * up[i])
        y[i] += change
        up[i] -= change
        down[i] += change
        alpha[i] *= max(1 + primal * d_alpha[i], margin)
        beta[i] *= max(1 + primal * d_beta[i], margin)
        left += alpha[i] * up[i] + beta[i] * down[i]
    for t in range(len(z)):
        exact = z[t] / max(1 - y[t], up[t])
        p[t] = min(max(p[t], 0.1 * exact), 10 * exact)
    return left
