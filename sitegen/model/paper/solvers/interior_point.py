"""A primal-dual interior-point method with Mehrotra's predictor and corrector.

With O eliminated, each term of the functional is a maximum over one dual variable y in a box:

    likelihood and outliers   y a R + z log(1 - y)      -λO <= y <= min(λO, 1)
    time                      y D2 R                    |y| <= λT
    space                     y G R                     |y| <= λS

K stacks a, D2 and G. `up` and `down` are the distances from y to the top and the bottom of its box,
and `alpha` and `beta` their multipliers; `s` is the multiplier of R >= 0 and p the Poisson mean. The
iterates follow the path on which

    Kᵀy = s      K R = p + alpha - beta      p (1 - y) = z      alpha up = beta down = s R = μ

as μ falls to 0. Eliminating all but R leaves the system of `newton_system`. Independent problems
take the same steps in `one_territory`, one per row, each with its own μ, and leave when they are done.
"""

from dataclasses import dataclass, fields

import numpy as np

from sitegen.arrays import Flags, Floats, Indices
from sitegen.model.convergence import Convergence
from sitegen.model.paper.functional import Problem, Solution, relative_gap, second_difference, second_difference_adjoint
from sitegen.model.paper.solvers import one_territory
from sitegen.model.paper.solvers.newton_system import NewtonSystem

MAX_ITERATIONS = 200
FIRST_MU = 0.003
# Damping caps the penalties' weights in the Newton system, which would outgrow double precision. With too little,
# rounding stalls a problem, and with too much a nearly noiseless one is slow. A stalled problem tries these in turn.
DAMPINGS = np.array([1e-8, 1e-7, 1e-6, 1e-6, 1e-6, 1e-6, 1e-9, 1e-10, 1e-11, 1e-11])


@dataclass(frozen=True)
class Stride:
    """How far a step goes."""

    reach: float  # as a multiple of the longest step that keeps every variable inside its bounds
    margin: float  # the fraction of its distance to a bound that each variable must keep


CAREFUL = Stride(one_territory.REACH, 0.0)
# On a graph a handful of variables would block the steps of all the others. Stopping just those short
# halves the iterations; the next Newton step mends the equations that it breaks. That has no proof of
# convergence, so it is tried for a limited time, and the duality gap judges the result either way.
BOLD = Stride(10.0, 0.35)
BOLD_ITERATIONS = 40


@dataclass
class Point:
    """An iterate, with one row per independent problem."""

    r: Floats
    s: Floats
    p: Floats
    y: Floats
    up: Floats
    down: Floats
    alpha: Floats
    beta: Floats

    def rows(self, keep: Flags) -> "Point":
        return Point(*(getattr(self, part.name)[keep] for part in fields(self)))

    def complementarity(self) -> Floats:
        return np.vecdot(self.alpha, self.up) + np.vecdot(self.beta, self.down) + np.vecdot(self.r, self.s)


class Stack:
    """K and the data, laid out with one row per independent problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.count = 1 if problem.joint else len(problem.z)
        self.z, self.pinned = self.flat(problem.z), self.flat(problem.pinned.astype(float))
        self.free = 1 - self.pinned
        territories, self.days = problem.z.shape
        self.cells = self.z.shape[1]
        self.time_end = self.cells + territories // self.count * max(self.days - 2, 0)
        self.width = self.time_end + len(problem.edges) * self.days
        self.pairs = 2 * self.width + self.free.sum(axis=1)
        self.system = NewtonSystem(problem)

    def flat(self, grid: Floats) -> Floats:
        return grid.reshape(self.count, -1)

    def grid(self, flat: Floats) -> Floats:
        return flat.reshape(self.problem.z.shape)

    def split(self, stacked: Floats) -> tuple[Floats, Floats, Floats]:
        """Views of the likelihood, time and space parts, each with a column per day."""
        return (
            self.grid(stacked[:, : self.cells]),
            stacked[:, self.cells : self.time_end].reshape(len(self.problem.z), max(self.days - 2, 0)),
            stacked[:, self.time_end :].reshape(len(self.problem.edges), self.days),
        )

    def apply(self, r: Floats) -> Floats:
        r, out = self.grid(r), np.empty((self.count, self.width))
        likelihood, time, space = self.split(out)
        np.multiply(self.problem.a, r, out=likelihood)
        time[:] = second_difference(r)
        if self.problem.joint:
            space[:] = self.problem.graph @ r
        return out

    def adjoint(self, stacked: Floats) -> Floats:
        likelihood, time, space = self.split(stacked)
        out = second_difference_adjoint(time, self.days)
        out += self.problem.a * likelihood
        if self.problem.joint:
            out += self.problem.graph_adjoint @ space
        return self.flat(out)


def solve(problem: Problem, tolerance: float, max_iterations: int | None = None) -> Solution:
    """Iterates until the relative duality gap of every problem is within `tolerance`."""
    limit = MAX_ITERATIONS if max_iterations is None else max_iterations
    stack = Stack(problem)
    point = _start(stack)
    result = stack.free.copy()
    active = np.arange(stack.count)
    objective = problem.objective(stack.grid(point.r))
    gap = np.full(stack.count, np.inf)
    setbacks = np.zeros(stack.count, dtype=int)
    steps, broke_down = np.zeros(stack.count, dtype=np.intp), False
    while True:
        # The duality gap needs logarithms, so it is computed only once the cheaper complementarity is small.
        allowed, spent = tolerance * np.maximum(objective[active], 1), steps[active] >= limit
        if spent.any() or (point.complementarity() < 10 * allowed).any():
            before = gap[active]
            objective[active], gap[active] = _certify(stack, point)
            result[active], allowed = point.r, tolerance * np.maximum(objective[active], 1)
            pending = ~(gap[active] <= tolerance) & ~spent
            if not pending.any():
                break
            stalled = point.complementarity() < 0.1 * gap[active] * np.maximum(objective[active], 1)
            setbacks[active] += stalled & (gap[active] > 0.8 * before)
            if not pending.all():
                active, point, allowed = active[pending], point.rows(pending), allowed[pending]
                stack = Stack(stack.problem.rows(pending))
        damping = DAMPINGS[setbacks[active] % len(DAMPINGS)]
        taken = _iterate(stack, point, damping, allowed, steps[active], limit)
        steps[active] += np.abs(taken)
        if broke_down := bool((damping[taken < 0] == DAMPINGS.max()).any()):
            break
        setbacks[active[taken < 0]] = DAMPINGS.argmax()
    r = result.reshape(problem.z.shape)
    worst = float(gap.max())
    return Solution(
        r,
        problem.best_outliers(r),
        Convergence(
            "converged" if worst <= tolerance else "numerical_error" if broke_down else "iteration_limit",
            float(objective.sum()),
            worst,
            int(steps.max()),
        ),
        failed=~(gap <= tolerance),
    )


def _iterate(stack: Stack, point: Point, damping: Floats, allowed: Floats, steps: Indices, limit: int) -> Indices:
    """One step on a graph, or as many as each independent problem needs for its gap to be about `allowed`.

    Returns their number, negated where the Newton system broke down.
    """
    problem, lowest_mu = stack.problem, 0.05 * allowed / stack.pairs
    if not problem.joint:
        z, a, free = (np.ascontiguousarray(each, dtype=float) for each in (stack.z, problem.a, stack.free))
        parts = point.r, point.s, point.p, point.y, point.up, point.down, point.alpha, point.beta
        damping = damping / max(problem.lambda_time, 1)
        return one_territory.advance((z, a, free), parts, damping, lowest_mu, allowed, limit - steps)
    try:
        _advance(stack, point, BOLD if steps[0] < BOLD_ITERATIONS else CAREFUL, damping, lowest_mu)
    except np.linalg.LinAlgError:
        return np.array([-1])
    return np.array([1])


def _start(stack: Stack) -> Point:
    """Starts at R = 1 and y = 0, with multipliers that absorb the residuals of the counts."""
    problem = stack.problem
    up, down = np.empty((2, stack.count, stack.width))
    likelihood, time, space = stack.split(up)
    likelihood[:] = np.minimum(problem.lambda_outlier, 1)
    time[:] = np.maximum(problem.lambda_time, 1e-12)  # the box must have an interior
    space[:] = problem.lambda_space
    down[:] = up
    # Kᵀy >= 0 keeps a·y above -pull, so a lower bound far below that is never active and can replace -∞.
    pull = 2 * time.max(axis=1, keepdims=True, initial=0) + problem.lambda_space * len(problem.z)
    stack.split(down)[0][:] = np.minimum(
        problem.lambda_outlier, np.where(problem.a > 0, 1 + 2 * pull / np.maximum(problem.a, 1e-100), np.inf)
    )
    down[np.isinf(down)] = 1
    r = stack.free.copy()
    excess = stack.apply(r)
    excess[:, : stack.cells] -= stack.z
    mu = FIRST_MU * max(problem.lambda_time, 1)
    return Point(
        r=r,
        s=mu * stack.free,
        p=stack.z.copy(),
        y=np.zeros_like(up),
        up=up,
        down=down,
        alpha=np.maximum(excess, 0) + mu / up,
        beta=np.maximum(-excess, 0) * (up / down) + mu / down,
    )


def _certify(stack: Stack, point: Point) -> tuple[Floats, Floats]:
    r = stack.grid(point.r)
    objective = stack.problem.objective(r)
    bound = stack.problem.lower_bound(r, stack.split(point.y)[0], stack.grid(stack.adjoint(point.y)))
    return objective, relative_gap(objective, bound)


class Linearisation:
    """The path's equations around one iterate, factorised once and solved for several targets."""

    def __init__(self, stack: Stack, point: Point, damping: Floats) -> None:
        self.stack = stack
        cells = stack.cells
        self.per_up, self.per_down, self.per_r = 1 / point.up, 1 / point.down, stack.free / (point.r + stack.pinned)
        self.room = np.maximum(1 - point.y[:, :cells], point.up[:, :cells])  # 1 - y, safe from rounding
        softness = point.alpha * self.per_up
        softness += point.beta * self.per_down
        softness[:, cells:] += damping[:, None] / max(stack.problem.lambda_time, 1)
        softness[:, :cells] += point.p / self.room
        self.theta = np.reciprocal(softness, out=softness)
        self.misfit = stack.apply(point.r)
        self.misfit[:, :cells] -= stack.z / self.room
        self.y = point.y
        likelihood, time, space = stack.split(self.theta)
        diagonal = stack.problem.a**2 * likelihood + stack.grid(point.s * self.per_r + stack.pinned)
        stack.system.factorise(diagonal, time, space)

    def direction(self, misfit: Floats, s: Floats | float) -> tuple[Floats, Floats]:
        """The Newton step in R and y. `misfit` and `s` hold the multipliers that the targets ask for."""
        stack = self.stack
        pushed = self.theta * misfit
        pushed += self.y
        r = stack.flat(stack.system.solve(stack.grid(s - stack.adjoint(pushed))))
        y = stack.apply(r)
        y += misfit
        y *= self.theta
        return r, y


def _step(fraction: float, *falls: Floats) -> Floats:
    """Returns `fraction` of the longest feasible step, at most 1.

    `falls` are the rates at which the variables approach their bounds, relative to their distances from them.
    """
    return np.minimum(fraction / np.maximum(np.max(falls, axis=0), 1e-3), 1)[:, None]


def _advance(stack: Stack, point: Point, stride: Stride, damping: Floats, lowest_mu: Floats) -> None:
    linear = Linearisation(stack, point, damping)

    # Predict: how far could the gap fall if μ were 0? In each pair, one variable then loses a fraction x of itself,
    # and the other 1 - x, so the products are known from x alone.
    r, y = linear.direction(linear.misfit, 0.0)
    on_up, on_s = y * linear.per_up, stack.free + r * linear.per_r
    on_down = np.negative(np.multiply(y, linear.per_down, out=y), out=y)
    losses, reach = (on_up, on_down, on_s), max(stride.reach, 1)
    primal = _step(reach, *(1 - x.min(axis=1) for x in losses))
    dual = _step(reach, *(x.max(axis=1) for x in losses))
    now, reachable, dropped = np.zeros(stack.count), np.zeros(stack.count), []
    for x, product in zip(losses, (point.alpha * point.up, point.beta * point.down, point.r * point.s), strict=True):
        total, lost = product.sum(axis=1), product * x
        now += total
        if stride.margin:
            reachable += np.vecdot(product * np.maximum(1 - primal + primal * x, 0), np.maximum(1 - dual * x, 0))
        else:
            p, d = primal[:, 0], dual[:, 0]
            reachable += (1 - p) * total + (p - d + p * d) * lost.sum(axis=1) - p * d * np.vecdot(lost, x)
        x -= 1
        dropped.append(np.multiply(lost, x, out=lost))
    mu = np.maximum(np.clip(reachable / now, 0, 1) ** 3 * now / stack.pairs, lowest_mu)[:, None]

    # Correct: aim at that μ, allowing for the products that the linearisation dropped.
    trust = (primal * dual) ** 0.25  # a short predictor step says little about them
    for target, per_room in zip(dropped, (linear.per_up, linear.per_down, linear.per_r), strict=True):
        target *= trust
        target += mu
        target *= per_room
    alpha, beta, s = dropped
    linear.misfit -= alpha
    linear.misfit += beta
    r, y = linear.direction(linear.misfit, s)
    on_up, on_down, on_r = (
        np.multiply(y, linear.per_up, out=on_up),
        np.multiply(y, linear.per_down, out=on_down),
        r * linear.per_r,
    )

    # From here on, the multipliers' steps are relative to their values.
    alpha /= point.alpha
    alpha += on_up
    alpha -= 1
    beta /= point.beta
    beta -= on_down
    beta -= 1
    s /= point.s + stack.pinned
    s -= stack.free + on_r
    primal = _step(stride.reach, *(-x.min(axis=1) for x in (alpha, beta, on_r)))
    dual = _step(stride.reach, on_up.max(axis=1), -on_down.min(axis=1), -s.min(axis=1))

    point.p += primal * ((stack.z + point.p * y[:, : stack.cells]) / linear.room - point.p)
    y *= dual
    if stride.margin:
        np.clip(y, (stride.margin - 1) * point.down, (1 - stride.margin) * point.up, out=y)
    point.y += y
    point.up -= y
    point.down += y
    for value, change, step in (
        (point.s, s, dual),
        (point.r, on_r, primal),
        (point.alpha, alpha, primal),
        (point.beta, beta, primal),
    ):
        change *= step
        change += 1
        value *= np.maximum(change, stride.margin, out=change) if stride.margin else change
    exact = stack.z / np.maximum(1 - point.y[:, : stack.cells], point.up[:, : stack.cells])
    np.clip(point.p, 0.1 * exact, 10 * exact, out=point.p)
