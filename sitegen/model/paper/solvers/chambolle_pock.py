"""Algorithm 1 of the paper: the primal-dual proximal scheme of Chambolle and Pock.

It minimises F(R, O) + H(L(R, O)), where F is the likelihood, L(R, O) = (λT D2 R, R, λS G R, λO O) and H
is three ℓ1 norms and the constraint R >= 0. It needs very many iterations: it is here as a reference.
"""

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.model.convergence import Convergence
from sitegen.model.paper.functional import Problem, Solution, second_difference, second_difference_adjoint

MAX_ITERATIONS = 10_000_000
PRECISION = 1e-7  # ε, on the smoothed increment of the objective
SMOOTHING = 500  # iterations over which the largest increment is taken
LARGEST_GAP = 1e-2  # small increments do not prove convergence, so the duality gap is checked too

Dual = tuple[Floats, Floats, Floats, Floats]


def prox_kl(p: Floats, z: Floats, step: Floats | float) -> Floats:
    """The proximal operator of step KL(z | .)."""
    return (p - step + np.sqrt((p - step) ** 2 + 4 * step * z)) / 2


def prox_penalties_conjugate(q: Dual) -> Dual:
    """The proximal operator of H*. By Moreau's identity it is a projection, whatever the step."""
    return q[0].clip(-1, 1), np.minimum(q[1], 0), q[2].clip(-1, 1), q[3].clip(-1, 1)


class Operators:
    """L, its adjoint and norm, and the proximal operator of F, for one problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.has_outlier = np.isfinite(problem.lambda_outlier).astype(float)
        self.lambda_outlier = np.where(self.has_outlier, problem.lambda_outlier, 0)
        self.beta = np.maximum(problem.a**2 + self.has_outlier, 1e-300)
        self.free = 1.0 - problem.pinned

    def apply(self, r: Floats, outliers: Floats) -> Dual:
        problem = self.problem
        space = problem.lambda_space * (problem.graph @ r) if problem.joint else r[:0]
        return problem.lambda_time * second_difference(r), r, space, self.lambda_outlier * outliers

    def smoothing_adjoint(self, q: Dual) -> Floats:
        problem = self.problem
        out = second_difference_adjoint(problem.lambda_time * q[0], problem.z.shape[1])
        return out + problem.lambda_space * (problem.graph_adjoint @ q[2]) if problem.joint else out

    def adjoint(self, q: Dual) -> tuple[Floats, Floats]:
        return self.smoothing_adjoint(q) + q[1], self.lambda_outlier * q[3]

    def squared_norm_bound(self) -> float:
        """Proposition 2, with |D2|² <= 4 and |G|² at most twice the largest degree."""
        problem = self.problem
        degree = np.bincount(problem.edges.ravel(), minlength=1).max()
        in_r = 4 * np.max(problem.lambda_time, initial=0) ** 2 + 2 * degree * problem.lambda_space**2 + 1
        return float(max(in_r, self.lambda_outlier.max() ** 2))

    def prox_likelihood(self, r: Floats, outliers: Floats, step: float) -> tuple[Floats, Floats]:
        mean = r * self.problem.a + outliers
        excess = (mean - prox_kl(mean, self.problem.z, step * self.beta)) / self.beta
        return (r - self.problem.a * excess) * self.free, (outliers - self.has_outlier * excess) * self.free

    def certify(self, r: Floats, q: Dual) -> tuple[Floats, Floats]:
        return self.problem.certify(r, self.smoothing_adjoint(q))


def solve(problem: Problem, tolerance: float, max_iterations: int | None = None) -> Solution:
    """Stops once the smoothed increment is below ε, provided that the gap is within `tolerance`."""
    operators = Operators(problem)
    step = 0.99 / np.sqrt(operators.squared_norm_bound())
    r, outliers = problem.z.copy(), np.zeros_like(problem.z)
    r_bar, outliers_bar = r, outliers
    q = operators.apply(r, outliers)
    value = problem.objective(r, outliers)
    calm = 0  # the number of consecutive iterations whose increment was below ε
    converged, iteration = False, 0
    while not converged and iteration < (MAX_ITERATIONS if max_iterations is None else max_iterations):
        iteration += 1
        time, sign, space, sparse = operators.apply(step * r_bar, step * outliers_bar)
        q = prox_penalties_conjugate((q[0] + time, q[1] + sign, q[2] + space, q[3] + sparse))
        pull_r, pull_outliers = operators.adjoint(q)
        new_r, new_outliers = operators.prox_likelihood(r - step * pull_r, outliers - step * pull_outliers, step)
        r_bar, outliers_bar = 2 * new_r - r, 2 * new_outliers - outliers
        r, outliers = new_r, new_outliers

        previous, value = value, problem.objective(r, outliers)
        calm = calm + 1 if (np.abs(value - previous) <= PRECISION * np.maximum(previous, 1e-6)).all() else 0
        if calm == SMOOTHING:
            converged, calm = bool(operators.certify(np.maximum(r, 0), q)[1].max() <= tolerance), 0
    r = np.maximum(r, 0)
    objective, gap = operators.certify(r, q)
    return Solution(
        r,
        problem.best_outliers(r),
        Convergence(
            "converged" if converged else "iteration_limit", float(objective.sum()), float(gap.max()), iteration
        ),
    )
