"""The trend in log R that the territories of an atlas have in common.

It is linear between weekly knots. Given the trend the territories are independent, so each adds its information about
the knots (a Schur complement), and one banded system gives their posterior. The unknowns are running sums of the knots,
because changing one of those moves the infections of only a fortnight. The filter forgets such a change within weeks,
so unknowns that lie `WINDOW` apart are perturbed together (a probe), and the cost is linear in days and territories.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse

from sitegen.arrays import Floats
from sitegen.model.renewal.variances import Sparse, Variance

WINDOW = 12  # weeks; probing each week separately gives the same growth categories on US releases


def stationary_variance(a: float, b: float) -> float:
    """The stationary variance of an AR(2) process with the roots a and b, for innovations of variance 1."""
    return (1 + a * b) / ((1 - a**2) * (1 - b**2) * (1 - a * b))


class CommonTrend:
    """Its prior is the AR(2) process that a territory's own second differences drive, sampled once a week."""

    def __init__(
        self, generation: Floats, persistence: tuple[float, float], slope_sd: float, learns: bool, weekly: bool
    ) -> None:
        days = len(generation)
        self.weeks = weeks = -(-days // 7)
        knots, day = weeks + 1, np.arange(days)
        week, weekday = np.divmod(day + 7 * weeks - days, 7)
        self.week = week  # of each day
        along, difference = (weekday + 0.5) / 7, sparse.eye_array(knots) - sparse.eye_array(knots, k=-1)
        between = np.append(1 - along, along), (np.tile(day, 2), np.append(week, week + 1))
        self.to_days = sparse.csr_array(between, (days, knots)) @ difference
        self.comb = 1.0 * (np.arange(knots)[:, None] % WINDOW == np.arange(WINDOW))
        self.values: Floats = np.zeros(knots)

        a, b = (root**7 for root in persistence)
        stencil, correlation = np.outer([1, -a - b, a * b], np.ones(knots)), (a + b) / (1 + a * b)
        stencil[1, 0] = -correlation
        self.second_differences = sparse.dia_array((stencil, [0, -1, -2]), (knots, knots)).tocsr() @ difference
        # Weekly reports show the growth from one week to the next, but no change of slope within the last week. The fit
        # would infer one from small linearisation errors, which all territories share, so the last knot follows its
        # prior.
        last = sparse.diags_array(1.0 * (np.arange(knots) == weeks) * weekly)
        self.to_fit = self.to_days - self.to_days @ last @ self.second_differences
        share = np.append([1, 1 - correlation**2], np.full(knots - 2, 1 / stationary_variance(a, b)))
        at_knots = np.arange(days - 7 * weeks, days + 1, 7).clip(0, days - 1)
        self.unit = share * stationary_variance(*persistence) * generation[at_knots] ** 2
        self.slope_variance, self.learns = Variance(slope_sd, (1, knots), pooled=False), learns
        self.kinks = Sparse(np.ones((1, knots)), largest=200)  # a sharp turn, such as a lockdown everywhere

    @property
    def daily(self) -> Floats:
        return self.to_fit @ self.values

    def set_information(self, by_week: Floats) -> None:
        """Build the banded information matrix from weekly sums of products of the probes' standardised effects.

        Each week's matrix is given as its lower triangle.
        """
        by_week = by_week + np.tril(by_week, -1).mT
        newest = np.arange(1, self.weeks + 1)[:, None]
        index = newest - (newest - np.arange(WINDOW)) % WINDOW
        row, column = np.broadcast_arrays(index[:, :, None], index[:, None, :])
        kept = (row >= column) & (column >= 0)
        self.information = np.zeros((WINDOW, len(self.values)))
        np.add.at(self.information, ((row - column)[kept], column[kept]), by_week[kept])

    def step(self, score: Floats, curvature: Callable[[Floats], float], largest: float) -> None:
        """Take a Newton step with an exact line search, moving no day by more than `largest`.

        `score` is the gradient of the log likelihood in each day of the trend, and `curvature` gives minus its second
        derivative along a change of those days.
        """
        prior = (
            self.second_differences.T
            @ sparse.diags_array(1 / (self.unit * (self.slope_variance.weekly * self.kinks.factor)[0]))
            @ self.second_differences
        )
        band = self.information.copy()
        for lag in range(min(4, len(self.values))):
            band[lag, : len(self.values) - lag] += prior.diagonal(lag)
        self.factor = linalg.cholesky_banded(band, lower=True)

        slope = self.to_fit.T @ score - prior @ self.values
        direction = linalg.cho_solve_banded((self.factor, True), slope)
        if (along := curvature(self.to_fit @ direction) + direction @ (prior @ direction)) > 0:
            step = direction * (direction @ slope) / along
            self.values = self.values + step * largest / max(np.abs(self.to_fit @ step).max(), largest)

    def deviations(self) -> Floats:
        """A thin matrix D such that D Dᵀ approximates the posterior covariance of unknowns that are near each other.

        Distant unknowns share a column, and the fixed random signs keep their contributions from adding up.
        """
        signs = np.random.default_rng(0).choice([-1.0, 1.0], len(self.values))[::-1, None]
        return linalg.lapack.dtbtrs(self.factor, signs * self.comb, uplo="L", trans="T")[0]

    def learn(self) -> None:
        if self.learns:
            variance = self.unit * self.slope_variance.weekly * self.kinks.factor
            determined = 1 - ((self.second_differences @ self.deviations()) ** 2).sum(axis=1) / variance
            seen = (self.second_differences @ self.values) ** 2 / variance
            self.slope_variance.learn(seen / self.slope_variance.weekly, determined / self.slope_variance.weekly)
            self.kinks.learn(seen, determined)
