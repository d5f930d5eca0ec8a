"""The linear algebra of the interior-point method on a graph: H x = b, with H = diag(d) + D2ᵀ Θt D2 + Gᵀ Θs G.

Without its last term H is pentadiagonal. With D territories in time-major order it is a band of width 2D.
"""

import numpy as np
from scipy.linalg import lapack

from sitegen.basics.arrays import Floats
from sitegen.model.paper.functional import Problem
from sitegen.model.paper.solvers.pentadiagonal import Pentadiagonal

BAND_TERRITORIES = 150  # the band costs the cube of the territories per day
BAND_BYTES = 1_000_000_000
STEPS_PER_TERRITORY = 1.0  # conjugate-gradient steps in one solve; beyond this the band is cheaper
ITERATED_ERROR = 1e-2  # a rougher Newton step costs more iterations than it saves


def band_fits(territories: int, days: int) -> bool:
    return territories <= BAND_TERRITORIES and 8 * (2 * territories + 1) * territories * days <= BAND_BYTES


def time_bands(diagonal: Floats, weights: Floats, stencil: tuple[float, ...] = (0.5, -1.0, 0.5)) -> Floats:
    """diag(d) + D2ᵀ Θ D2 as (territory, day, k), where k = 0, 1, 2 couples a day to the k-th after it."""
    first, middle, last = stencil
    bands = np.zeros((*diagonal.shape, 3))
    main = diagonal.copy()
    main[:, :-2] += first**2 * weights
    main[:, 1:-1] += middle**2 * weights
    main[:, 2:] += last**2 * weights
    bands[..., 0] = main
    bands[:, :-2, 1] = first * middle * weights
    bands[:, 1:-1, 1] += middle * last * weights
    bands[:, :-2, 2] = first * last * weights
    return bands


def cholesky(bands: Floats) -> Floats:
    """Factorises in place a positive definite matrix whose last axis holds its lower band."""
    factor, info = lapack.dpbtrf(bands.reshape(-1, bands.shape[-1]).T, lower=1, overwrite_ab=1)
    if info:
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    return np.asarray(factor)


class NewtonSystem:
    """Pinned days are cut out of H, so that they never move.

    The band is costly, and at first it is not needed: while neighbours are weakly coupled, conjugate
    gradients around the pentadiagonal part solve the system in a few cheap steps. The band takes over for good once
    they do not.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.free = (~problem.pinned).astype(float) if problem.pinned.any() else None
        self.band: Floats | None = None
        self.most_steps = round(STEPS_PER_TERRITORY * len(problem.z))

    def factorise(self, diagonal: Floats, time_weights: Floats, space_weights: Floats) -> None:
        diagonal = diagonal + abs(self.problem.graph_adjoint) @ space_weights
        if self.free is not None:
            space_weights = space_weights * self.free[self.problem.edges].prod(axis=1)
        bands = time_bands(diagonal, time_weights)
        bands[..., 0] *= 1 + 1e-15  # keeps rounding from making a pivot negative
        if self.free is not None:
            bands[:, :-1, 1] *= self.free[:, :-1] * self.free[:, 1:]
            bands[:, :-2, 2] *= self.free[:, :-2] * self.free[:, 2:]
        self.bands, self.space_weights = bands, space_weights
        if self.band is not None:
            self.factor = cholesky(self.whole_band())
        else:
            self.in_time = Pentadiagonal(cholesky(bands.copy()))

    def whole_band(self) -> Floats:
        territories, days = self.problem.z.shape
        if self.band is None:
            self.band = np.empty((days, territories, 2 * territories + 1))
        first, second = np.sort(self.problem.edges, axis=1).T
        self.band.fill(0)
        self.band[:, :, ::territories] = self.bands.transpose(1, 0, 2)
        self.band[:, first, second - first] = -self.space_weights.T
        return self.band

    def solve(self, right: Floats) -> Floats:
        if self.free is not None:
            right = right * self.free
        if self.band is None:
            edges, weights = self.problem.edges, self.space_weights
            if (
                found := self.in_time.solve_coupled(edges, weights, right, ITERATED_ERROR, self.most_steps)
            ) is not None:
                return found
            self.factor = cholesky(self.whole_band())
        found = lapack.dpbtrs(self.factor, right.T.reshape(-1, 1), lower=1)[0]
        return np.ascontiguousarray(found.reshape(right.T.shape).T)
