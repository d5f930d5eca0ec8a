"""A primal-dual interior-point method with Mehrotra's predictor and corrector.

With O eliminated, each term of the functional is a maximum over one dual variable y in a box:

    likelihood and outliers   y a R + z log(1 - y)      -λO <= y <= min(λO, 1)
    time                      y D2 R                    |y| <= λT
    space                     y G R                     |y| <= λS

K stacks a, D2 and G. `up` and `down` are the distances from y to the top and the bottom of its box,
and `alpha` and `beta` their multipliers; `s` is the multiplier of R >= 0 and p the Poisson mean. The
iterates follow the path on which

    Kᵀy = s      K R = p + alpha - beta      p (1 - y) = z      alpha up = beta down = s R = μ

as μ falls to 0, by the steps of `steps`. Eliminating all but R leaves the system of `newton_system`. Independent
problems step in `one_territory`, one per row, each with its own μ, and leave when they are done.
"""

import numpy as np

from sitegen.basics.arrays import Floats, Indices
from sitegen.model.convergence import Convergence
from sitegen.model.paper.functional import Problem, Solution, relative_gap, second_difference, second_difference_adjoint
from sitegen.model.paper.solvers import one_territory
from sitegen.model.paper.solvers.newton_system import NewtonSystem
from sitegen.model.paper.solvers.steps import CAREFUL, Point, Stride, Work, correct, linearise, move

MAX_ITERATIONS = 200
FIRST_MU = 0.003
# Damping caps the penalties' weights in the Newton system, which would outgrow double precision. With too little,
# rounding stalls a problem, and with too much a nearly noiseless one is slow. A stalled problem tries these in turn.
DAMPINGS = np.array([1e-8, 1e-7, 1e-6, 1e-6, 1e-6, 1e-6, 1e-9, 1e-10, 1e-11, 1e-11])


# On a graph a handful of variables would block the steps of all the others. Stopping just those short
# halves the iterations; the next Newton step mends the equations that it breaks. That has no proof of
# convergence, so it is tried for a limited time, and the duality gap judges the result either way.
BOLD = Stride(10.0, 0.35)
BOLD_ITERATIONS = 40


class Stack:
    """K and the data, laid out with one row per independent problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.count = 1 if problem.joint else len(problem.z)
        self.z, self.a, self.free = (
            np.ascontiguousarray(self.flat(each), np.float64) for each in (problem.z, problem.a, 1.0 - problem.pinned)
        )
        territories, self.days = problem.z.shape
        self.cells = self.z.shape[1]
        self.time_end = self.cells + territories // self.count * max(self.days - 2, 0)
        self.width = self.time_end + len(problem.edges) * self.days
        self.pairs = 2 * self.width + self.free.sum(axis=1)
        if problem.joint:  # `one_territory` has a work space of its own
            self.system, self.work = NewtonSystem(problem), Work.of(self.cells, self.width)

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
        if spent.any() or (_complementarity(point) < 10 * allowed).any():
            before = gap[active]
            objective[active], gap[active] = _certify(stack, point)
            result[active], allowed = point.r, tolerance * np.maximum(objective[active], 1)
            pending = ~(gap[active] <= tolerance) & ~spent
            if not pending.any():
                break
            stalled = _complementarity(point) < 0.1 * gap[active] * np.maximum(objective[active], 1)
            setbacks[active] += stalled & (gap[active] > 0.8 * before)
            if not pending.all():
                active, point, allowed = active[pending], Point(*(part[pending] for part in point)), allowed[pending]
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
    damping = damping / max(problem.lambda_time, 1)
    if not problem.joint:
        return one_territory.advance((stack.z, stack.a, stack.free), point, damping, lowest_mu, allowed, limit - steps)
    try:
        _advance(stack, point, BOLD if steps[0] < BOLD_ITERATIONS else CAREFUL, damping[0], lowest_mu[0])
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


def _complementarity(point: Point) -> Floats:
    return np.vecdot(point.alpha, point.up) + np.vecdot(point.beta, point.down) + np.vecdot(point.r, point.s)


def _certify(stack: Stack, point: Point) -> tuple[Floats, Floats]:
    r = stack.grid(point.r)
    objective = stack.problem.objective(r)
    bound = stack.problem.lower_bound(r, stack.split(point.y)[0], stack.grid(stack.adjoint(point.y)))
    return objective, relative_gap(objective, bound)


def _advance(stack: Stack, rows: Point, stride: Stride, damping: float, lowest_mu: float) -> None:
    """One step of a problem on a graph, which has a single row."""
    point, work, (z,), (a,), (free,) = Point(*(part[0] for part in rows)), stack.work, stack.z, stack.a, stack.free

    def direction() -> None:
        pushed = work.theta * work.misfit
        pushed += point.y
        work.dr[:] = stack.system.solve(stack.grid(work.ds - stack.adjoint(pushed[None]))).ravel()
        np.add(stack.apply(work.dr)[0], work.misfit, out=work.dy)
        np.multiply(work.dy, work.theta, out=work.dy)

    work.misfit[:] = stack.apply(point.r)[0]
    linearise(z, a, free, point, damping, work)
    stack.system.factorise(stack.grid(work.diagonal), *stack.split(work.theta[None])[1:])
    direction()
    correct(free, point, stride, lowest_mu, work)
    direction()
    move(z, free, point, stride, work)
