"""Joint draws of the error of log R, over the territories and ticks of one fit."""

import numpy as np
from scipy.signal import lfilter

from sitegen.basics.arrays import Floats
from sitegen.model.renewal.errors import simulated_errors
from sitegen.model.renewal.posterior import Posterior
from sitegen.model.renewal.regimes import Regimes, within_a_week

AT_ONCE = 50  # draws, which bounds the memory of a long series


class Errors:
    """Gathers them in `found`, by territory, column and draw, as the batches go by."""

    def __init__(self, posterior: Posterior, dated: tuple[slice, slice], draws: int, *seed: int) -> None:
        """`dated` picks the ticks of the series."""
        counts, self.dated, self.rng = posterior.counts, dated, np.random.default_rng(seed)
        self.found = np.zeros((*counts.series.counts.shape, draws), dtype=np.float32)
        self.shared, self.unseen = posterior.shared_draws(draws, self.rng), _unseen_transmission(posterior)
        self.kept = np.exp(-posterior.learner.tick / posterior.learner.priors.slope_days)
        self.of_the_wave = self._lasting(draws, counts.shape[1], 1) if posterior.pooling else None

    def _lasting(self, *shape: int) -> Floats:
        """By draw, tick and lane: standard normal errors that last for about one phase of a wave."""
        news = self.rng.standard_normal(shape)
        news[:, 1:] *= np.sqrt(1 - self.kept**2)
        return np.asarray(lfilter([1], [1, -self.kept], news, axis=1))

    def add(self, regimes: Regimes, _shared_errors: Floats) -> None:
        """Each regime's error enters with the root of its weight, which gives every tick the mixture's variance."""
        batch, roots, normal = regimes.usual.batch, np.sqrt(regimes.weights), self.rng.standard_normal
        apart = regimes.log_r - (regimes.weights * regimes.log_r).sum(axis=0)
        following, unseen = np.sqrt(np.tensordot(regimes.follows, regimes.weights, 1)), batch.pack(self.unseen)
        _, columns, draws = self.found.shape
        for some in (slice(first, first + AT_ONCE) for first in range(0, draws, AT_ONCE)):
            errors = following * self.shared(regimes.usual, some)
            for filtered, root, distance in zip(regimes.filters, roots, apart, strict=True):
                errors += root * simulated_errors(filtered, unseen, len(errors), self.rng)
                errors += root * distance * normal((len(errors), 1, errors.shape[2]))
            if regimes.tick > 1:
                # Weeks blur a turn alike in all the territories that share it, and for as long as it lasts.
                size = np.sqrt((regimes.weights * list(map(within_a_week, regimes.filters))).sum(axis=0))
                errors += size * (
                    self._lasting(*errors.shape) if self.of_the_wave is None else self.of_the_wave[some, batch.ticks]
                )
            for stretch, own in zip(batch.stretches, batch.split(errors.swapaxes(0, 1)), strict=True):
                laid = np.zeros((len(errors), self.unseen.shape[1]))
                laid[:, stretch.span] = own.T
                self.found[stretch.row, :, some] += laid[self.dated].reshape(len(laid), columns, -1).mean(axis=2).T


def _unseen_transmission(posterior: Posterior) -> Floats:
    """The variance that transmission would gain if all the noise of the reports lay there.

    The fit cannot tell where the noise lies. It matters little to one date, but chance in transmission stays in a
    month's mean of R, whereas noise in the reports cancels.
    """
    counts, latent, learner = posterior.counts, posterior.latent, posterior.learner
    poisson = learner.priors.sampled / counts.error.ratio
    rest = learner.by_tick(counts.noise.weekly, counts.shape[1]) * counts.step * latent.expected
    return np.asarray(latent.stretch**2 * (poisson + rest) * latent.expected)
