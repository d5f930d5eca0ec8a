"""The method `adaptive`: R, its interval and P(R > 1) from the renewal model's posterior, where the counts can tell."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
from scipy import special
from scipy.ndimage import minimum_filter1d, uniform_filter1d

from sitegen.model.intervals import Z95, widened
from sitegen.model.problem import Floats
from sitegen.model.renewal import priors
from sitegen.model.renewal.posterior import Posterior
from sitegen.model.series import Codes, Estimates, Fit, Series, Status
from sitegen.model.settings import Settings
from sitegen.model.status import FORTNIGHT, PROVISIONAL_DAYS, status_of, trailing_sum
from sitegen.wording import some


def adaptive(series: Series, settings: Settings) -> Fit:
    posterior = Posterior(series, settings)
    counts, latent = posterior.counts, posterior.latent
    local, anomaly = counts.denoised(posterior.system, posterior.scores)
    cases, sd = local + counts.imported, np.sqrt(posterior.variance())
    status, ended, unsettled = _status(posterior, cases, sd), posterior.convergence, posterior.unsettled
    daily, mean_error, has_neighbours = latent.log_r, latent.mean_error, posterior.adjacency.sum(axis=1) > 0
    fitted = latent.expected + uniform_filter1d(counts.imported, 7, axis=1, mode="nearest")
    del posterior, counts, latent  # most of a large atlas's memory

    def shown(values: Floats) -> Floats:
        return np.where(status <= Status.PROVISIONAL, values, np.nan)

    def of_counts(values: Floats) -> Floats:
        """A weekly row is about the mean of log R over its days, which move almost as one."""
        return np.repeat(values.reshape(*series.counts.shape, series.step).mean(axis=2), series.step, axis=1)

    log_r, sd = of_counts(daily), np.minimum(of_counts(sd), 2 * priors.LARGEST_JUMP)
    r = np.exp(log_r)
    lower, upper = (widened(r, r * np.exp(side * Z95 * sd), mean_error) for side in (-1, 1))
    return Fit(
        r=shown(r),
        denoised=cases,
        status=status,
        interval=(shown(lower), shown(upper), shown(special.ndtr(log_r / sd))),
        convergence=ended,
        fitted=shown(fitted),
        borrowed=(trailing_sum(cases, FORTNIGHT + 1) < priors.FEWEST_CASES) & has_neighbours[:, None],
        anomaly=anomaly | unsettled,
        unsettled=unsettled.sum(axis=1) > 0,
        daily_r=shown(np.exp(daily)),
    )


def denoised_counts(series: Series) -> Floats:
    """Each territory's daily cases without the effects of reporting, roughly; NaN where no report covers the day."""
    posterior = Posterior(series, Settings(lambda_space=0, tolerance=np.inf))
    return np.where(posterior.counts.reported, posterior.counts.denoised(posterior.system, posterior.scores)[0], np.nan)


def _status(posterior: Posterior, own: Floats, sd: Floats) -> Codes:
    """R needs cases old enough to have infected others, or it would measure imports and the start of testing.

    Those of neighbours serve too, provided that the territory has had a case of its own. A surprise widens the interval
    for some days, and that is worth showing; only an interval that stays wide means that the counts cannot tell.
    """
    counts, latent = posterior.counts, posterior.latent
    cases, rows = own + posterior.adjacency @ own, np.arange(len(own))
    last = np.where(counts.reported, np.arange(own.shape[1]), 0).max(axis=1)
    status = status_of(cases, counts.reported, PROVISIONAL_DAYS + counts.span[rows, last, None] - 1)
    wait = min(round(latent.generation.max()), 7)
    old_enough = np.pad(trailing_sum(cases, FORTNIGHT + 7), ((0, 0), (wait, 0)))[:, :-wait]
    few = (old_enough < priors.FEWEST_CASES) | (trailing_sum(own, FORTNIGHT) < 1)
    vague = minimum_filter1d(np.where(latent.inside, sd, np.inf), 2 * FORTNIGHT + 1, axis=1) > priors.WIDEST
    status[counts.reported & (few | vague | (latent.known_past < 0.5))] = Status.TOO_FEW_CASES
    status[posterior.unsettled] = Status.NOT_REPORTED
    return status


def unsettled_warnings(estimates: Estimates, ids: Sequence[str]) -> list[str]:
    named = list(map(repr, compress(ids, estimates.unsettled)))
    advice = "look for a mistyped count, or a change of unit"
    return [f"some dates of {some(named)} have no R, because their fit did not converge: {advice}"] if named else []
