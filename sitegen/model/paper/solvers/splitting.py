"""For graphs too large for a band: a preconditioned primal-dual splitting, exact in time and explicit in space.

Each term has a dual variable: w for the likelihood together with R >= 0, u for time and v for space.
They take proximal steps of size ρ, and R then solves a pentadiagonal system per territory,

    (ρ + ρT D2ᵀD2 + 2 ρS degree) ΔR = -(w + D2ᵀu + Gᵀv)

which is factorised once. Since GᵀG <= 2 degree, this is the scheme of Chambolle and Pock in a valid
metric. An iteration costs time and memory in proportion to the days and the edges.
"""

import numpy as np

from sitegen.model.convergence import Convergence
from sitegen.model.paper.functional import Problem, Solution, second_difference, second_difference_adjoint
from sitegen.model.paper.solvers.newton_system import cholesky, time_bands
from sitegen.model.paper.solvers.pentadiagonal import Pentadiagonal

MAX_ITERATIONS = 20_000
RELAXATION = 1.8  # between 0 and 2
WINDOW = 25  # the gap is measured on the mean of this many iterates, which oscillate around the optimum
DATA_STEP, TIME_STEP, SPACE_STEP = 0.3, 30.0, 1.5  # each ρ, as a multiple of the largest gradient of its term


def solve(problem: Problem, tolerance: float, max_iterations: int | None = None) -> Solution:
    z, a, days = problem.z, problem.a, problem.z.shape[1]
    lambda_time, lambda_space, free = problem.lambda_time, problem.lambda_space, 1.0 - problem.pinned
    force = a * np.minimum(4 * problem.lambda_outlier, 1)
    rho = DATA_STEP * (force + 0.01 * force.mean() + 1e-9) + 1e4 * problem.pinned
    rho_time, rho_space = TIME_STEP * lambda_time, SPACE_STEP * lambda_space
    degree = np.bincount(problem.edges.ravel(), minlength=len(z))[:, None]
    u, v = second_difference(np.zeros_like(z)), np.zeros((len(problem.edges), days))
    system = Pentadiagonal(cholesky(time_bands(rho + 2 * rho_space * degree, u + rho_time)))
    a_step, z_step = a / rho, z / rho
    longest = a_step * np.where(a > 0, problem.lambda_outlier, 0)  # outliers cap the likelihood's slope

    r = free.copy()
    w, last_pull, mean_r, mean_pull = np.zeros((4, *z.shape))  # w is held divided by ρ
    limit = MAX_ITERATIONS if max_iterations is None else max_iterations
    for iteration in range(1, limit + 1):
        # The proximal step of the likelihood: the root of a quadratic, no further than the outliers allow.
        start = r + w
        half = (start - a_step) / 2
        new_w = np.clip(start - half - np.sqrt(half * half + z_step), -longest, longest)
        new_w = start - np.maximum(start - new_w, 0) * free

        # The proximal steps of the penalties are projections on boxes.
        new_u = np.clip(u + rho_time * second_difference(r), -lambda_time, lambda_time)
        new_v = problem.graph @ (rho_space * r)
        new_v += v
        np.clip(new_v, -lambda_space, lambda_space, out=new_v)
        pull = second_difference_adjoint(new_u, days)
        pull += problem.graph_adjoint @ new_v

        mean_r += r
        mean_pull += pull
        if iteration % WINDOW == 0 or iteration == limit:
            count = iteration % WINDOW or WINDOW
            best = np.maximum(mean_r / count, 0) * free
            objective, gap = problem.certify(best, mean_pull / count)
            if gap[0] <= tolerance:
                break
            mean_r[:] = mean_pull[:] = 0

        pull += rho * new_w
        r -= RELAXATION * system.solve(2 * pull - last_pull)
        for old, new in ((w, new_w), (u, new_u), (v, new_v), (last_pull, pull)):
            new -= old
            new *= RELAXATION
            old += new
    converged = gap[0] <= tolerance
    ended = Convergence("converged" if converged else "iteration_limit", float(objective[0]), float(gap[0]), iteration)
    return Solution(best, problem.best_outliers(best), ended)
