"""The convex functional of Pascal et al., which every solver minimises over R >= 0 and O:

    KL(z | R a + O) + λT |D2 R|₁ + λS |G R|₁ + λO |O|₁

z is the scaled count, a the scaled infectiousness, D2 the second difference (½, -1, ½) in time and G
the difference across each edge of the graph. A day with z = a = 0 is out of the likelihood. λO may differ from
day to day.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import kl_div

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.convergence import Convergence
from sitegen.model.graph import incidence_matrix, no_edges


def second_difference(r: Floats) -> Floats:
    return 0.5 * (r[..., :-2] + r[..., 2:]) - r[..., 1:-1]


def second_difference_adjoint(u: Floats, days: int) -> Floats:
    out = np.zeros((*u.shape[:-1], days))
    half = 0.5 * u
    out[..., :-2] = half
    out[..., 2:] += half
    out[..., 1:-1] -= u
    return out


@dataclass(frozen=True)
class Problem:
    """Territories joined by `edges` are one problem; with no edges each row is a problem of its own."""

    z: Floats
    a: Floats
    pinned: Flags  # where R is held at 0
    lambda_time: float
    lambda_outlier: Floats  # one per territory and day; infinite forbids outliers
    lambda_space: float = 0.0
    edges: Indices = field(default_factory=no_edges)

    @property
    def joint(self) -> bool:
        return len(self.edges) > 0

    @cached_property
    def graph(self) -> sparse.csr_array:
        return incidence_matrix(self.edges, len(self.z))

    @cached_property
    def graph_adjoint(self) -> sparse.csr_array:
        return self.graph.T.tocsr()

    def rows(self, keep: Flags | Indices) -> "Problem":
        """Some of the territories of a problem that has no edges."""
        return replace(
            self,
            z=self.z[keep],
            a=self.a[keep],
            pinned=self.pinned[keep],
            lambda_outlier=self.lambda_outlier[keep],
        )

    def total(self, terms: Floats) -> Floats:
        """The sum of `terms` for each independent problem."""
        return terms.reshape(1 if self.joint else len(self.z), -1).sum(axis=1)

    def best_outliers(self, r: Floats) -> Floats:
        """O in closed form: the best Poisson mean is R a clipped to [z/(1+λO), z/(1-λO)]."""
        mean = r * self.a
        highest = np.divide(
            self.z, 1 - self.lambda_outlier, out=np.full_like(mean, np.inf), where=self.lambda_outlier < 1
        )
        return np.clip(mean, self.z / (1 + self.lambda_outlier), highest) - mean

    def objective(self, r: Floats, outliers: Floats | None = None) -> Floats:
        """The functional, for each independent problem; at the best O unless one is given."""
        if outliers is None:
            outliers = self.best_outliers(r)
        price = np.where(np.isfinite(self.lambda_outlier), self.lambda_outlier, 0.0)
        value = self.total(kl_div(self.z, np.maximum(r * self.a + outliers, 0)) + price * np.abs(outliers))
        value += self.total(self.lambda_time * np.abs(second_difference(r)))
        if self.joint:
            value += self.lambda_space * np.abs(self.graph @ r).sum()
        return value

    def lower_bound(self, r: Floats, y: Floats, slope: Floats) -> Floats:
        """Weak duality: returns a lower bound on the objective for every R up to twice the largest of `r`, plus 1.

        y is the dual of the likelihood, in [-λO, min(λO, 1)], and `slope` is a y + D2ᵀu + Gᵀv for duals
        |u| <= λT and |v| <= λS. At a feasible dual point `slope` >= 0 and the bound holds for every R;
        the ceiling on R is only needed for what rounding or an inexact linear solve leaves below zero.
        """
        ceiling = 2 * r.reshape(1 if self.joint else len(r), -1).max(axis=1) + 1
        shortfall = np.where(self.pinned, 0, np.minimum(slope, 0))
        return self.total(self.z * np.log(np.maximum(1 - y, 1e-300))) + ceiling * self.total(shortfall)

    def certify(self, r: Floats, pull: Floats) -> tuple[Floats, Floats]:
        """The objective and the relative gap, given `pull` = D2ᵀu + Gᵀv and the y that suits it best."""
        y = np.divide(-pull, self.a, out=np.where(self.z > 0, -self.lambda_outlier, 0), where=self.a > 0)
        y = y.clip(-self.lambda_outlier, np.minimum(self.lambda_outlier, 1 - 1e-9))
        objective = self.objective(r)
        return objective, relative_gap(objective, self.lower_bound(r, y, self.a * y + pull))


def relative_gap(objective: Floats, lower_bound: Floats) -> Floats:
    """Relative to the objective, and absolute where that is below 1."""
    return np.maximum(objective - lower_bound, 0) / np.maximum(objective, 1)


@dataclass(frozen=True)
class Solution:
    r: Floats
    outliers: Floats  # in the scale of z
    convergence: Convergence
    failed: Flags | bool = True  # which problems are at fault if the solve did not converge
