"""The linear algebra of the interior-point method: H x = b, with H = diag(d) + D2ᵀ Θt D2 + Gᵀ Θs G.

Without a graph H is pentadiagonal. With one, conjugate gradients run around the exact solves in time
for as long as that is cheaper than a Cholesky factorisation of the whole band, or always if the band
would not fit.
"""

import numpy as np
from scipy.linalg import lapack

from sitegen.model.problem import Floats, Problem

BAND_TERRITORIES = 200  # the band costs the cube of the territories per day
BAND_BYTES = 1_200_000_000
MOST_CG_STEPS = 1000
CG_REDUCTION = 1e-2  # of the residual; the next Newton step makes up for the rest


def band_fits(territories: int, days: int) -> bool:
    return territories <= BAND_TERRITORIES and 8 * (2 * territories + 1) * territories * days <= BAND_BYTES


def time_bands(diagonal: Floats, curvature_weights: Floats) -> Floats:
    """diag(d) + D2ᵀ Θ D2 as (territory, day, k), where k = 0, 1, 2 couples a day to the k-th after it."""
    bands = np.zeros((*diagonal.shape, 3))
    quarter = 0.25 * curvature_weights
    main = diagonal.copy()
    main[:, :-2] += quarter
    main[:, 1:-1] += curvature_weights
    main[:, 2:] += quarter
    bands[..., 0] = main
    half = -0.5 * curvature_weights
    bands[:, :-2, 1] = half
    bands[:, 1:-1, 1] += half
    bands[:, :-2, 2] = quarter
    return bands


def cholesky(bands: Floats) -> Floats:
    """Factorises in place a positive definite matrix whose last axis holds its lower band."""
    factor, info = lapack.dpbtrf(bands.reshape(-1, bands.shape[-1]).T, lower=1, overwrite_ab=1)
    if info:
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    return np.asarray(factor)


def back_substitute(factor: Floats, right: Floats) -> Floats:
    return np.asarray(lapack.dpbtrs(factor, right.reshape(-1, 1), lower=1)[0]).reshape(right.shape)


class NewtonSystem:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.free = (~problem.pinned).astype(float) if problem.pinned.any() else None
        territories, days = problem.z.shape
        self.band: Floats | None = None
        self.band_fits = band_fits(territories, days)
        # A factorisation of the band takes about as long as this many conjugate-gradient steps.
        self.most_steps = territories // 3 if self.band_fits else MOST_CG_STEPS
        self.ends = abs(problem.graph_adjoint) if problem.joint else None

    def factorise(self, diagonal: Floats, time_weights: Floats, space_weights: Floats) -> None:
        self.space_weights = space_weights
        if self.ends is not None:
            self.degree = self.ends @ space_weights
            diagonal = diagonal + self.degree
        self.bands = time_bands(diagonal, time_weights)
        self.bands[..., 0] *= 1 + 1e-15  # keeps rounding from making a pivot negative
        if self.free is not None:
            self.bands[:, :-1, 1] *= self.free[:, :-1] * self.free[:, 1:]
            self.bands[:, :-2, 2] *= self.free[:, :-2] * self.free[:, 2:]
        if self.band is not None:
            self._factorise_band()
        else:
            self.factor = cholesky(self.bands.copy() if self.problem.joint else self.bands)

    def solve(self, right: Floats) -> Floats:
        if self.free is not None:
            right = right * self.free
        if not self.problem.joint:
            return back_substitute(self.factor, right)
        if self.band is None:
            x, converged = self._conjugate_gradients(right)
            if converged or not self.band_fits:
                return x
            self._factorise_band()
        return np.ascontiguousarray(back_substitute(self.factor, np.ascontiguousarray(right.T)).T)

    def _factorise_band(self) -> None:
        """In time-major order the neighbours in time lie D and 2D places from the diagonal."""
        territories, days = self.problem.z.shape
        if self.band is None:
            self.band = np.empty((days, territories, 2 * territories + 1))
        self.band.fill(0)
        self.band[:, :, ::territories] = self.bands.transpose(1, 0, 2)
        first, second = np.sort(self.problem.edges, axis=1).T
        coupling = self.space_weights
        if self.free is not None:
            coupling = coupling * self.free[first] * self.free[second]
        self.band[:, first, second - first] = -coupling.T
        self.factor = cholesky(self.band)

    def _off_band(self, x: Floats) -> Floats:
        """(H - M) x, where M, the preconditioner, is the pentadiagonal part of H."""
        across = self.problem.graph @ x
        across *= self.space_weights
        out = self.problem.graph_adjoint @ across
        out -= self.degree * x
        return np.asarray(out if self.free is None else out * self.free)

    def _conjugate_gradients(self, right: Floats) -> tuple[Floats, bool]:
        """M p follows the same recurrence as the direction p, so no product in time is ever formed."""
        x = np.zeros_like(right)
        residual = right.copy()
        direction, m_direction = np.zeros_like(x), np.zeros_like(x)
        previous, goal = np.inf, None
        for _ in range(self.most_steps):
            preconditioned = back_substitute(self.factor, residual)
            size = np.vdot(residual, preconditioned)
            goal = CG_REDUCTION**2 * size if goal is None else goal
            if size <= goal:
                return x, True
            direction *= size / previous
            direction += preconditioned
            m_direction *= size / previous
            m_direction += residual
            product = self._off_band(direction)
            product += m_direction
            step = size / np.vdot(direction, product)
            x += step * direction
            residual -= step * product
            previous = size
        return x, False
