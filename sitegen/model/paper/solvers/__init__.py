"""Ways to minimise the one functional of `sitegen.model.paper.functional`."""

from itertools import compress

import numpy as np

from sitegen.basics.wording import some
from sitegen.errors import ConvergenceError
from sitegen.model.paper.functional import Problem, Solution
from sitegen.model.paper.solvers import chambolle_pock, interior_point, splitting
from sitegen.model.paper.solvers.newton_system import band_fits
from sitegen.model.settings import Settings

TOLERANCE = 1e-6
SKETCH_TOLERANCE, JOINT_SKETCH_TOLERANCE = 1e-5, 1e-3  # either leaves 99% of R within 0.002 of the optimum
LARGE_GRAPH_TOLERANCE = 1e-3  # each further digit makes `splitting` several times slower


def solve(problem: Problem, settings: Settings, ids: tuple[str, ...] = ()) -> Solution:
    """Returns the minimiser, or raises `ConvergenceError`: an unconverged solution is never returned."""
    if settings.solver == "chambolle-pock":
        name, solver, tolerance = "chambolle-pock", chambolle_pock.solve, chambolle_pock.LARGEST_GAP
    elif problem.joint and not band_fits(*problem.z.shape):
        name, solver, tolerance = "large-graph", splitting.solve, LARGE_GRAPH_TOLERANCE
    else:
        name, solver, tolerance = "interior-point", interior_point.solve, TOLERANCE
        if settings.sketch:
            tolerance = JOINT_SKETCH_TOLERANCE if problem.joint else SKETCH_TOLERANCE
    tolerance = settings.tolerance or tolerance
    solution = solver(problem, tolerance, settings.max_iterations)
    ended = solution.convergence
    if ended.status != "converged":
        failed = list(map(repr, compress(ids, np.broadcast_to(solution.failed, len(problem.z)))))
        where = f" for {some(failed, 5)}{', solved jointly' if problem.joint else ''}" if failed else ""
        raise ConvergenceError(
            f"the {name} solver did not converge{where} ({ended.status.replace('_', ' ')}): the duality gap is "
            f"{ended.gap:.1e} after {ended.iterations} iterations, and the tolerance {tolerance:.0e}"
        )
    return solution
