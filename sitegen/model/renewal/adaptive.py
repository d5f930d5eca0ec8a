"""The method `adaptive`: R, its interval and P(R > 1) from the renewal model's posterior, where the data suffice."""

from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy import special
from scipy.ndimage import minimum_filter1d

from sitegen.basics.arrays import Flags, Floats
from sitegen.model.intervals import Z95, standardised, widened
from sitegen.model.renewal.draws import Errors
from sitegen.model.renewal.kalman import INFECTIONS
from sitegen.model.renewal.posterior import Posterior
from sitegen.model.renewal.steps import Steps
from sitegen.model.series import Codes, Fit, Series, Status
from sitegen.model.settings import Settings
from sitegen.model.status import FORTNIGHT, PROVISIONAL_DAYS, ROUNDING, status_of, trailing_sum
from sitegen.model.summary import LIKELY
from sitegen.model.thresholds import FEWEST_CASES, WIDEST

Array = TypeVar("Array", Floats, Flags, Codes)


def adaptive(series: Series, settings: Settings) -> Fit:
    posterior = Posterior(series, settings)
    counts, latent, tick = posterior.counts, posterior.latent, posterior.learner.tick
    own, dated = (
        counts.placement.own_ticks(),
        counts.placement.own_ticks(counts.placement.offset - posterior.timeline.origin),
    )
    steps = None if series.events is None else Steps(latent.events, latent.inside)
    errors = Errors(posterior, dated, *settings.draws) if settings.draws else None
    found = posterior.mixed(*(each.add for each in (steps, errors) if each))
    variance = np.maximum(found.variance, 1e-12)
    log_r, sd = posterior.generations.true_log_r(found.log_r, np.sqrt(variance), latent.inside)
    cases = counts.with_imports(_denoised(posterior))
    evidence = _evidence(posterior, cases)
    status, unsettled = _status(posterior, evidence, sd), posterior.smoother.unsettled[own]
    few = trailing_sum(evidence, FORTNIGHT // tick + 1) < FEWEST_CASES - ROUNDING
    fitted = counts.fitted(latent.renewed(found.log_r, found.infections))
    fitted = np.where(status <= Status.PROVISIONAL, fitted, np.nan)
    if (wait := posterior.timeline.until_counted) is not None:
        status = _by_infection(status, wait, latent.inside[dated])
    end = own[1].stop - 1 - counts.placement.lag
    use = np.array([each.use(end) for each in posterior.observations[1:]], np.int8).reshape(-1, len(cases)).T
    mean_error, anomaly = posterior.generations.mean_error[dated[1]], counts.anomalies() | unsettled
    pooled, ended, step = posterior.learner.pooled, posterior.convergence, counts.step
    del posterior, counts, latent  # frees most of a large atlas's memory

    def of_counts(values: Floats) -> Floats:
        """Average over the ticks of each count. Those of a week move almost as one, so this serves for the sd too."""
        return np.repeat(values[dated].reshape(*series.counts.shape, step).mean(axis=2), step, axis=1)

    def daily(values: Array) -> Array:
        return np.repeat(values, tick, axis=1) if tick > 1 else values

    def shown(values: Floats) -> Floats:
        return daily(np.where(status <= Status.PROVISIONAL, values, np.nan))

    at_events = steps.found(log_r, dated, status <= Status.PROVISIONAL, step) if steps else None
    each_tick, log_r, sd = log_r[dated], of_counts(log_r), np.minimum(of_counts(sd), 2 * settings.priors.largest_jump)
    r, p_growing, alone = np.exp(log_r), special.ndtr(log_r / sd), special.ndtr(np.sign(log_r) * of_counts(found.alone))
    lower, upper = (widened(r, r * np.exp(side * Z95 * sd), mean_error) for side in (-1, 1))
    called = (p_growing >= LIKELY) | (p_growing <= 1 - LIKELY)
    return Fit(
        r=shown(r),
        denoised=daily(cases / tick),
        status=daily(status),
        interval=(shown(lower), shown(upper), shown(p_growing)),
        convergence=ended,
        fitted=daily(fitted / tick),
        borrowed=daily(few | called & (alone < LIKELY)) if pooled else None,
        shared_error=daily(of_counts(found.shared_variance / variance)) if pooled else None,
        anomaly=daily(anomaly),
        unsettled=unsettled.sum(axis=1) > 0,
        daily_r=_between(np.where(status <= Status.PROVISIONAL, np.exp(each_tick), np.nan), tick),
        signal_use=use,
        steps=at_events,
        errors=standardised(errors.found) if errors else None,
    )


def _between(r: Floats, tick: int) -> Floats:
    """R on each day. Within a tick it changes at the pace of the ticks on either side."""
    if tick == 1:
        return r
    change = np.diff(r, axis=1, prepend=np.nan, append=np.nan)
    before, after = change[:, :-1], change[:, 1:]
    pace = np.nan_to_num(np.fmin(before, after) + np.fmax(before, after)) / 2
    return (r[..., None] + pace[..., None] * (np.arange(tick) - tick // 2) / tick).reshape(len(r), -1)


def denoised_counts(series: Series) -> Floats:
    """A quick estimate of daily cases without the effects of reporting. It is NaN where no report covers the day."""
    posterior = Posterior(replace(series, events=None), Settings(lambda_space=0, tolerance=np.inf))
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
            counts.placement.own_ticks(counts.placement.lag)
        ]
        own = own + theirs * (trailing_sum(cases, FORTNIGHT // posterior.learner.tick) >= 1 - ROUNDING)
    return own


def _status(posterior: Posterior, own: Floats, sd: Floats) -> Codes:
    """The status of each tick. R needs cases old enough to have infected others, or it would measure imports and the
    start of testing.

    The neighbours' cases count too, provided that the territory has had one of its own. A surprising count widens the
    interval for some days, and that is worth showing, so R is dropped only where the interval stays wide.
    """
    counts, latent, tick = posterior.counts, posterior.latent, posterior.learner.tick
    cases, rows, reported = own + posterior.adjacency @ own, np.arange(len(own)), counts.covered
    ticks, infected = counts.placement.own_ticks(), counts.placement.own_ticks(counts.placement.lag)
    last = np.where(reported, np.arange(own.shape[1]), 0).max(axis=1)
    provisional = PROVISIONAL_DAYS + tick * counts.span[ticks][rows, last, None] - 1
    # These rules are in days, so that they do not depend on the tick. A tick has the worst status of its days.
    cases, own = (np.repeat(each / tick, tick, axis=1) for each in (cases, own))
    by_day = status_of(cases, np.repeat(reported, tick, axis=1), provisional)
    wait = min(round(posterior.generations.in_days.max()), 7)
    old_enough = np.pad(trailing_sum(cases, FORTNIGHT + 7), ((0, 0), (wait, 0)))[:, :-wait]
    few = (old_enough < FEWEST_CASES - ROUNDING) | (trailing_sum(own, FORTNIGHT) < 1 - ROUNDING)
    status, few = (each.reshape(*reported.shape, tick).max(axis=2) for each in (by_day, few))
    vague = minimum_filter1d(np.where(latent.inside, sd, np.inf), 2 * FORTNIGHT // tick + 1, axis=1) > WIDEST
    status[reported & (few | vague[infected] | (latent.known_past[:, : few.shape[1]] < 0.5))] = Status.TOO_FEW_CASES
    status[posterior.smoother.unsettled[ticks]] = Status.NOT_REPORTED
    return status


def _by_infection(status: Codes, delay: int, inside: Flags) -> Codes:
    """Date the statuses by infection: each day takes that of the report `delay` days later, or the latest before."""
    day, reported = np.arange(status.shape[1]), status != Status.NOT_REPORTED
    latest = np.maximum.accumulate(np.where(reported, day, 0), axis=1)[:, np.minimum(day + delay, day[-1])]
    later = np.where(inside, np.take_along_axis(status, latest, axis=1), Status.TOO_FEW_CASES)
    return np.where(reported, later, status).astype(np.int8)
