"""The method `adaptive`: R, its interval and P(R > 1) from the renewal model's posterior, where the data suffice."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
from scipy import special
from scipy.ndimage import minimum_filter1d

from sitegen.arrays import Flags, Floats
from sitegen.model.intervals import Z95, widened
from sitegen.model.renewal import priors
from sitegen.model.renewal.kalman import INFECTIONS
from sitegen.model.renewal.posterior import Posterior
from sitegen.model.series import Codes, Estimates, Fit, Series, Status
from sitegen.model.settings import Settings
from sitegen.model.status import FORTNIGHT, PROVISIONAL_DAYS, ROUNDING, status_of, trailing_sum
from sitegen.wording import some


def adaptive(series: Series, settings: Settings) -> Fit:
    posterior = Posterior(series, settings)
    counts, latent = posterior.counts, posterior.latent
    cases, sd = _denoised(posterior) + counts.imported, np.sqrt(posterior.variance())
    own, dated = (
        counts.placement.own_days(),
        counts.placement.own_days(counts.placement.offset - posterior.timeline.origin),
    )
    evidence = _evidence(posterior, cases)
    status, ended, unsettled = (
        _status(posterior, evidence, sd),
        posterior.convergence,
        posterior.smoother.unsettled[own],
    )
    few = trailing_sum(evidence, FORTNIGHT + 1) < priors.FEWEST_CASES - ROUNDING
    borrowed = few & (posterior.adjacency.sum(axis=1) > 0)[:, None]
    fitted = np.where(status <= Status.PROVISIONAL, counts.fitted(latent.expected), np.nan)
    if settings.infection_delay:
        status = _by_infection(status, round(settings.infection_delay.mean), latent.inside[dated])
    daily, sd, mean_error, anomaly = latent.log_r[dated], sd[dated], latent.mean_error[dated[1]], counts.anomalies()
    end = own[1].stop - 1 - counts.placement.lag
    use = np.array([each.use(end) for each in posterior.observations[1:]], np.int8).reshape(-1, len(cases)).T
    del posterior, counts, latent  # frees most of a large atlas's memory

    def shown(values: Floats) -> Floats:
        return np.where(status <= Status.PROVISIONAL, values, np.nan)

    def of_counts(values: Floats) -> Floats:
        """Average over the days of each count. Those of a week move almost as one, so this serves for the sd too."""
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
        fitted=fitted,
        borrowed=borrowed,
        anomaly=anomaly | unsettled,
        unsettled=unsettled.sum(axis=1) > 0,
        daily_r=shown(np.exp(daily)),
        signal_use=use,
    )


def denoised_counts(series: Series) -> Floats:
    """A quick estimate of daily cases without the effects of reporting. It is NaN where no report covers the day."""
    posterior = Posterior(series, Settings(lambda_space=0, tolerance=np.inf))
    return np.where(posterior.counts.covered, _denoised(posterior), np.nan)


def _denoised(posterior: Posterior) -> Floats:
    scores = posterior.smoother.scores
    return posterior.counts.denoised(posterior.system.observed[0], scores.observed[0], scores.latent[INFECTIONS])


def _evidence(posterior: Posterior, cases: Floats) -> Floats:
    """The daily cases that count towards the minimum for an R.

    A signal's effective counts are added, provided that the counts have had a case in the last fortnight.
    """
    counts, own = posterior.counts, posterior.counts.evidence(cases)
    for each in posterior.observations[1:]:
        daily = np.repeat(np.nan_to_num(each.nowcast.expected).clip(0) / each.step, each.step, axis=1)
        theirs = each.placement.laid(each.evidence(daily), each.placement.lag)[
            counts.placement.own_days(counts.placement.lag)
        ]
        own = own + theirs * (trailing_sum(cases, FORTNIGHT) >= 1 - ROUNDING)
    return own


def _status(posterior: Posterior, own: Floats, sd: Floats) -> Codes:
    """The status of each day. R needs cases old enough to have infected others, or it would measure imports and the
    start of testing.

    The neighbours' cases count too, provided that the territory has had one of its own. A surprising count widens the
    interval for some days, and that is worth showing, so R is dropped only where the interval stays wide.
    """
    counts, latent = posterior.counts, posterior.latent
    cases, rows, reported = own + posterior.adjacency @ own, np.arange(len(own)), counts.covered
    days, infected = counts.placement.own_days(), counts.placement.own_days(counts.placement.lag)
    last = np.where(reported, np.arange(own.shape[1]), 0).max(axis=1)
    status = status_of(cases, reported, PROVISIONAL_DAYS + counts.span[days][rows, last, None] - 1)
    wait = min(round(latent.generation.max()), 7)
    old_enough = np.pad(trailing_sum(cases, FORTNIGHT + 7), ((0, 0), (wait, 0)))[:, :-wait]
    few = (old_enough < priors.FEWEST_CASES - ROUNDING) | (trailing_sum(own, FORTNIGHT) < 1 - ROUNDING)
    vague = minimum_filter1d(np.where(latent.inside, sd, np.inf), 2 * FORTNIGHT + 1, axis=1) > priors.WIDEST
    status[reported & (few | vague[infected] | (latent.known_past[:, : own.shape[1]] < 0.5))] = Status.TOO_FEW_CASES
    status[posterior.smoother.unsettled[days]] = Status.NOT_REPORTED
    return status


def _by_infection(status: Codes, delay: int, inside: Flags) -> Codes:
    """Date the statuses by infection: each day takes that of the report `delay` days later, or the latest before."""
    day, reported = np.arange(status.shape[1]), status != Status.NOT_REPORTED
    latest = np.maximum.accumulate(np.where(reported, day, 0), axis=1)[:, np.minimum(day + delay, day[-1])]
    later = np.where(inside, np.take_along_axis(status, latest, axis=1), Status.TOO_FEW_CASES)
    return np.where(reported, later, status).astype(np.int8)


def unsettled_warnings(estimates: Estimates, ids: Sequence[str]) -> list[str]:
    named = list(map(repr, compress(ids, estimates.unsettled)))
    advice = "look for a mistyped count, or a change of unit"
    return [f"some dates of {some(named)} have no R, because their fit did not converge: {advice}"] if named else []
