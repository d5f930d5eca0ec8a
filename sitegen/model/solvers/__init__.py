"""Two ways to minimise the one functional of `sitegen.model.problem`."""

from sitegen.errors import ConvergenceError
from sitegen.model.problem import Problem, Solution
from sitegen.model.settings import Settings
from sitegen.model.solvers import chambolle_pock, interior_point
from sitegen.model.solvers.newton_system import band_fits

TOLERANCE = 1e-6
LARGE_GRAPH_TOLERANCE = 1e-3  # conjugate gradients alone slow down sharply as the gap closes


def solve(problem: Problem, settings: Settings, tolerance: float = TOLERANCE) -> Solution:
    """The minimiser, or an error: a solve that stops short is never handed on.

    `tolerance` is the gap that the method needs, unless the settings name one.
    """
    if settings.solver == "chambolle-pock":
        solver, tolerance = chambolle_pock.solve, chambolle_pock.LARGEST_GAP
    else:
        solver = interior_point.solve
        if problem.joint and not band_fits(*problem.z.shape):
            tolerance = LARGE_GRAPH_TOLERANCE
    tolerance = settings.tolerance or tolerance
    solution = solver(problem, tolerance, settings.max_iterations)
    ended = solution.convergence
    if ended.status != "converged":
        raise ConvergenceError(
            f"the {settings.solver} solver did not converge ({ended.status.replace('_', ' ')}): the duality gap is "
            f"{ended.gap:.1e} after {ended.iterations} iterations, and the tolerance {tolerance:.0e}"
        )
    return solution
