"""What the territories of an atlas have in common: a trend in log R, and an error in each series that they report.

All are linear between weekly knots. Given them the territories are independent, so each adds its information about the
knots (a Schur complement), and one banded system gives their posterior. The trend's unknowns are running sums of its
knots, because changing one of those moves the infections of only a fortnight. The filter forgets such a change within
weeks, so unknowns that lie `WINDOW` apart are perturbed together (a probe), and the cost is linear in ticks and
territories.

To the counts, an error that they all share looks like a wobble of the trend, and only the priors divide the two. So the
unknowns on each knot are first what the data see: the trend with that wobble, and each signal's log ratio to it. The
errors of the counts follow. Were the data given a say in the division, a slight bias of the linearisation would decide
it, because that adds up over the territories.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import linalg, sparse

from sitegen.basics.arrays import Floats, Indices
from sitegen.model.renewal import banded
from sitegen.model.renewal.generations import Generations
from sitegen.model.renewal.variances import Learner, Sparse, Variance, stationary_variance

WINDOW = 12  # weeks; probing each week separately gives the same growth categories on US releases
MOST_DIRECTIONS, NEAR_ENOUGH = 8, 0.05  # of conjugate gradients; and their squared error, in posterior sds
UNSEEN = 0.02  # a sharp change is beyond the reports if they tell less of it than this fraction of a knot's information
LARGEST_SHOCK = 200  # times the usual variance, as in a lockdown everywhere


class Term:
    """A common term's prior. `innovations` turns the unknowns into its independent parts, whose variance is learnt."""

    def __init__(self, innovations: sparse.sparray, sd: float, unit: Floats, known: Floats, learner: Learner) -> None:
        """`known` has two further variances: that of holidays, whose scale is learnt too, and one that is fixed."""
        self.innovations, self.unit, (self.holidays, self.fixed) = innovations, unit, known
        self.usual = Variance(sd, len(unit), learner.of_atlas())
        self.on_holidays = Variance(1, 1, learner.of_atlas(), drifts=False)
        self.shocks = Sparse(np.ones((1, len(unit))), learner.priors, LARGEST_SHOCK)

    @property
    def variance(self) -> Floats:
        usual = self.unit * self.usual.weekly * self.shocks.factor
        return np.asarray((usual + self.on_holidays.weekly * self.holidays + self.fixed)[0])

    def learn(self, found: Floats, posterior: Floats) -> None:
        """The arguments are the posterior means and variances of the innovations."""
        variance, unit = self.variance, self.unit * self.shocks.factor
        seen, foreseen = (found / variance) ** 2, (1 - posterior / variance).clip(1e-3) / variance
        self.usual.learn(unit * seen, unit * foreseen)
        self.on_holidays.learn(self.holidays @ seen, self.holidays @ foreseen)
        self.shocks.learn(seen[None], foreseen[None])


class Common:
    def __init__(
        self,
        generations: Generations,
        scale: Floats,
        slope_sd: float,
        shared: list[tuple[Floats, Floats]],
        learner: Learner,
        events: Indices,
    ) -> None:
        """`scale` turns a growth rate into log R. `shared` has each series' `shared_variances` and delay. On the ticks
        of `events`, the trend steps from one knot to the next."""
        ticks, length, noise = len(scale), learner.week, learner.priors.slight_noise
        self.weeks, self.series, self.generations = learner.weeks(ticks), len(shared), generations
        knots, tick = self.weeks + 1, np.arange(ticks)
        self.week, within = np.divmod(tick + length * self.weeks - ticks, length)  # of each tick
        along, places = (within + 1) / length, (np.tile(tick, 2), np.append(self.week, self.week + 1))
        to_ticks = sparse.csr_array((np.append(1 - along, along), places), (ticks, knots))
        stepped, first = np.unique(self.week[events], return_index=True)
        with_steps = _with_steps(to_ticks, self.week, along, events[first])
        at_knots, difference = (ticks - 1 - length * np.arange(knots)[::-1]).clip(0), _lagged([1, -1], knots)

        # With signals the counts have two errors: one of their own, and one in every series, as in a week of snow.
        self.block = self.series + min(self.series, 2)
        self.values: Floats = np.zeros(knots * self.block)
        every = sparse.eye_array(len(self.values), format="csr")
        unknowns = [every[number :: self.block] for number in range(self.block)]
        (level, *ratios), (error, *in_all) = unknowns[: self.series], unknowns[self.series :]
        wobble = difference @ generations.running_sums(at_knots) @ sum(in_all, error)
        self.to_seen = sparse.vstack([with_steps @ (difference @ level), *(to_ticks @ x for x in ratios)], format="csr")
        self.to_wobble = with_steps @ wobble

        known = [np.nan_to_num(x) @ to_ticks / np.maximum(np.isfinite(x) @ to_ticks, 1e-9) for x, _ in shared]
        (bends, unit), ones = _trend_prior(knots, learner), np.ones(knots)
        self.event_variance = learner.priors.event**2
        at_events = np.array([0 * ones, np.isin(np.arange(knots), stepped + 1) * self.event_variance])
        self.terms = [
            Term(bends @ (difference @ level - wobble), slope_sd, unit * scale[at_knots] ** 2, at_events, learner),
            Term(error, noise, ones, known[0], learner),
            *(Term(each, noise, ones, known[0] * [[1], [0]], learner) for each in in_all),
        ]
        for ratio, theirs, (_, delay) in zip(ratios, known[1:], shared[1:], strict=True):
            # The counts' errors are new in each week. A signal's is a random walk, like its ratio to infections.
            walk = difference @ (ratio + _lagged(_by_week(delay, length), knots) @ error)
            self.terms.append(Term(walk, noise, ones, theirs @ abs(difference).T, learner))
        self.innovations = sparse.vstack([term.innovations for term in self.terms], format="csr")
        self.steps = bends @ (1.0 * (np.arange(knots)[:, None] > stepped))  # the innovations of each lasting step

        self.sharpness = sparse.kron(difference @ difference, sparse.eye_array(self.block), format="csr")
        # These serve every step, and SciPy takes long to make a small matrix.
        self.from_seen, self.from_innovations = self.to_seen.T, self.innovations.T
        self.bias: Floats | None = None
        self.width = WINDOW * self.block  # of the band
        self.comb = 1.0 * (np.arange(len(self.values))[:, None] % self.width == np.arange(self.width))
        self.probed = np.flatnonzero(np.arange(self.width) % self.block < self.series)

    def as_seen(self, unknowns: Floats) -> Floats:
        """For each column of unknowns: the shift of log R and then of each signal's log ratio, by tick."""
        return np.ascontiguousarray((self.to_seen @ unknowns).T).reshape(-1, self.series, len(self.week))

    def divided(self) -> tuple[Floats, Floats, Floats]:
        """By tick: the trend, the wobble's effect on log infections, and each series' log ratio to those."""
        (found,), wobble = self.as_seen(self.values), self.to_wobble @ self.values
        trend, found[0] = found[0] - wobble, 0
        return trend, self.generations.level(wobble), found

    def set_information(self, by_week: Floats) -> None:
        """Build the banded information matrix from weekly sums of products of the probes' standardised effects.

        Each week's matrix is given as its lower triangle.
        """
        by_week = by_week + np.tril(by_week, -1).mT
        newest = (np.arange(2, self.weeks + 2) * self.block - 1)[:, None]
        index = newest - (newest - self.probed) % self.width
        row, column = np.broadcast_arrays(index[:, :, None], index[:, None, :])
        kept, size = (row >= column) & (column >= 0), len(self.values)
        band = np.bincount(((row - column) * size + column)[kept], by_week[kept], self.width * size)
        self.information = 1.0 * band.reshape(self.width, size)
        self.unseen = self.sharpness.T @ sparse.diags_array(UNSEEN * self.information[0]) @ self.sharpness

    def step(self, scores: Floats, response: Callable[[Floats], Floats], largest: float) -> None:
        """Take a Newton step, moving no tick by more than `largest`.

        `scores` is the gradient of the log likelihood in a shift such as `as_seen` gives, and `response` gives its
        change with one. The information matrix is only approximate, so it preconditions conjugate gradients.
        """
        precision = sparse.diags_array(1 / np.concatenate([term.variance for term in self.terms]))
        prior = self.from_innovations @ precision @ self.innovations
        self.factor = banded.cholesky(self.information, prior)
        slope = self._unbiased(self.from_seen @ scores.ravel(), prior) - self._pull(prior, self.values)
        step, direction, before = np.zeros_like(slope), np.zeros_like(slope), np.inf
        for _ in range(MOST_DIRECTIONS):
            towards = linalg.cho_solve_banded((self.factor, True), slope)
            if (left := slope @ towards) <= NEAR_ENOUGH:
                step += towards
                break
            direction, before = towards + left / before * direction, left
            change = self._pull(prior, direction) - self.from_seen @ response(self.as_seen(direction)).ravel()
            length = left / (direction @ change)
            step, slope = step + length * direction, slope - length * change
        self.values = self.values + step * largest / max(np.abs(self.as_seen(step)).max(), largest)

    def _pull(self, prior: sparse.sparray, values: Floats) -> Floats:
        """The prior's precision times the values.

        In the banded `prior`, a step at an event fades like any other innovation. A lasting step is not banded, so it
        is put right here, and left to the conjugate gradients.
        """
        pull = prior @ values
        if self.steps.size:
            trend = self.terms[0]
            found = trend.innovations @ values
            rest = (found - self._of_steps(values)) / (trend.variance - trend.fixed)
            pull += trend.innovations.T @ (rest - found / trend.variance)
        return np.asarray(pull)

    def _of_steps(self, values: Floats) -> Floats:
        """The part of the trend's innovations that lasting steps explain."""
        trend = self.terms[0]
        weighted = self.steps.T / (trend.variance - trend.fixed)
        precision = weighted @ self.steps + np.eye(len(weighted)) / self.event_variance
        return np.asarray(self.steps @ np.linalg.solve(precision, weighted @ (trend.innovations @ values)))

    def _unbiased(self, gradient: Floats, prior: sparse.sparray) -> Floats:
        """The gradient, without its part along sharp changes that the reports cannot see, as at the end of a delay.

        That part is a bias of the linearisation. It is slight in each territory, but has the same sign in all.
        """
        factor = banded.cholesky(self.information, self.unseen + 1e-3 * prior)
        bias = self.unseen @ linalg.cho_solve_banded((factor, True), gradient)
        self.bias = bias if self.bias is None else (self.bias + bias) / 2  # halfway, or it would oscillate
        return gradient - self.bias

    def deviations(self) -> Floats:
        """A thin matrix D such that D Dᵀ approximates the posterior covariance of unknowns that are near each other.

        Distant unknowns share a column, and the fixed random signs keep their contributions from adding up.
        """
        signs = np.random.default_rng(0).choice([-1.0, 1.0], len(self.values))[::-1, None]
        return self._correlated(signs * self.comb)

    def drawn(self, draws: int, rng: Generator) -> Floats:
        """Columns of errors of the unknowns, from their posterior."""
        return self._correlated(rng.standard_normal((len(self.values), draws)))

    def _correlated(self, columns: Floats) -> Floats:
        return np.asarray(linalg.lapack.dtbtrs(self.factor, columns, uplo="L", trans="T")[0])

    def learn(self, of_trend: bool) -> None:
        posterior = np.split(banded.variances(self.factor, self.innovations), len(self.terms))
        for term, variances in list(zip(self.terms, posterior, strict=True))[not of_trend :]:
            explained = self._of_steps(self.values) if term is self.terms[0] else 0
            term.learn(term.innovations @ self.values - explained, variances)


def _with_steps(to_ticks: sparse.csr_array, week: Indices, along: Floats, events: Indices) -> sparse.sparray:
    """In the week of an event the trend keeps the slope of the week before, and makes the rest of its way in a step."""
    matrix = to_ticks.tolil() if len(events) else to_ticks
    for event in events:
        for tick in np.flatnonzero(week == week[event]):
            ahead, knot = (tick >= event) - along[tick], week[event]
            for at, weight in ((knot + 1, 1), (knot, -2), (max(knot - 1, 0), 1)):
                matrix[tick, at] += weight * ahead
    return matrix.tocsr()


def _trend_prior(knots: int, learner: Learner) -> tuple[sparse.sparray, Floats]:
    """The matrix that gives the trend's innovations, and their variances for a `slope_sd` of 1.

    It is the AR(2) process of a territory's own second differences, sampled once a week. It has the same spread and
    half the time constants, because it has no steps to make a quick turn with.
    """
    daily = np.exp(-1 / np.array([learner.priors.slope_days, learner.priors.reversion_days]))
    a, b = daily**14
    stencil, correlation = np.outer([1, -a - b, a * b], np.ones(knots)), (a + b) / (1 + a * b)
    stencil[1, 0] = -correlation
    share = np.append([1, 1 - correlation**2], np.full(knots - 2, 1 / stationary_variance(a, b)))
    return sparse.dia_array((stencil, [0, -1, -2]), (knots, knots)), share * stationary_variance(*daily)


def _lagged(weights: Floats | list[int], size: int) -> sparse.sparray:
    """The matrix that weights each entry and those before it."""
    return sparse.dia_array((np.outer(weights, np.ones(size)), -np.arange(len(weights))), (size, size)).tocsr()


def _by_week(delay: Floats, week: int) -> Floats:
    """A delay in ticks as one in weeks, cut to fit the band."""
    weeks = np.arange(len(delay)) / week
    return np.maximum(1 - np.abs(weeks - np.arange(min(np.ceil(weeks[-1]) + 1, WINDOW - 2))[:, None]), 0) @ delay
