"""From a series to its estimates: split into independent pieces, fit each, and put them back together."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.errors import ConfigError
from sitegen.model.baselines.ratios import cori, mle
from sitegen.model.convergence import Convergence
from sitegen.model.graph import adjacency_matrix, no_edges
from sitegen.model.methods import ADAPTIVE, CORI, MLE, PAPER, TWO_STEP, Method
from sitegen.model.nowcast.completeness import expected_range
from sitegen.model.nowcast.truncation import right_truncation
from sitegen.model.paper.estimators import paper, two_step
from sitegen.model.periods import as_reported, denoised_periods
from sitegen.model.preparation import Preparation, with_leads
from sitegen.model.renewal.adaptive import adaptive
from sitegen.model.renewal.lanes import LANES
from sitegen.model.series import Break, Delay, Estimates, Fit, Nowcast, Series, Status
from sitegen.model.settings import Settings
from sitegen.model.subtotals import parts_of
from sitegen.model.totals import with_totals_from_parts

ESTIMATORS: dict[Method, Callable[[Series, Settings], Fit]] = {
    ADAPTIVE: adaptive,
    PAPER: paper,
    TWO_STEP: two_step,
    MLE: mle,
    CORI: cori,
}
BATCH_DAYS = 16_000  # territory-days solved side by side: enough to amortise Python, few enough for the cache
ADAPTIVE_BATCH = 80_000  # more for `adaptive`, whose last rounds are for a few of them


@dataclass(frozen=True)
class Piece:
    """Territories that are estimated jointly, or a batch of those that are each estimated alone."""

    rows: Indices
    series: Series  # in effective counts
    settings: Settings
    delay: Delay
    reported: Floats  # the values in their own unit


def split(preparation: Preparation, settings: Settings) -> list[Piece]:
    """The pieces depend on the input alone, so the result is the same however they are scheduled."""
    series = preparation.series
    (territories, columns), reported, parts = series.counts.shape, series.counts, parts_of(series)
    edges = np.sort(series.edges if settings.uses_graph else no_edges(), axis=1)
    edges = np.unique(edges[edges[:, 0] != edges[:, 1]], axis=0)
    if settings.method.models_reporting:
        series, delay = preparation.nowcasted(settings.delay)
        series = with_leads(series, settings)
    elif series.kind.is_sample:
        raise ConfigError(f"concentrations need the method adaptive: {settings.method} takes a value for every day")
    else:
        series, delay = preparation.at_face_value, Delay("ignored")
    series, nowcast = replace(series, edges=edges), series.nowcast
    component = connected_components(adjacency_matrix(edges, territories), directed=False)[1]
    if _is_joint(settings):  # the common trend links all rows but the totals
        component = np.arange(1, territories + 1)
        component[parts] = 0
    sizes = np.bincount(component)
    groups = [(np.flatnonzero(component == label), settings) for label in np.flatnonzero(sizes > 1)]
    alone = np.intersect1d(np.flatnonzero(sizes[component] == 1), series.others)
    batch = 1 if settings.solver == "chambolle-pock" else max(BATCH_DAYS // (columns * series.step), 1)
    if settings.method.models_reporting:  # whose filter runs that many at the cost of one
        batch = LANES * max(ADAPTIVE_BATCH // (columns * LANES), 1)
    apart = replace(settings, lambda_space=0)
    groups += [(alone[start : start + batch], apart) for start in range(0, len(alone), batch)]
    pieces = [_piece(series, rows, each, delay, reported) for rows, each in groups]
    if series.sum:  # whatever the method, a part that is missing must not read as a decline
        row = np.array([series.sum.row])
        whole = nowcast.rows(row) if nowcast else preparation.sum_at_face_value
        pieces.append(Piece(row, replace(series.rows(row), nowcast=whole), settings, delay, reported[row]))
    return pieces


def _piece(series: Series, rows: Indices, settings: Settings, delay: Delay, reported: Floats) -> Piece:
    part = series.rows(rows)
    return Piece(rows, part, settings, delay, part.counts if reported is series.counts else reported[rows])


def estimate_piece(piece: Piece) -> Estimates:
    """One estimate per report. For a weekly count that is the mean over the days of its week."""
    series = piece.series
    completed = series.nowcast if not piece.settings.method.models_reporting else None  # which uses it as it fits
    settings = piece.settings
    if settings.draws:  # each piece has random numbers of its own
        settings = replace(settings, draws=(*settings.draws, int(piece.rows[0])))
    fit = ESTIMATORS[settings.method](replace(series, counts=completed.expected) if completed else series, settings)

    def by_report(daily: Floats) -> Floats:
        return daily.reshape(*series.counts.shape, series.step).mean(axis=2)

    status = fit.status.reshape(*series.counts.shape, series.step).max(axis=2)
    r = by_report(fit.r)
    status[np.isnan(r) & (status <= Status.PROVISIONAL)] = Status.TOO_FEW_CASES
    lower, upper, p_growing = map(by_report, fit.interval) if fit.interval else [np.full_like(r, np.nan)] * 3
    expected, expected_lower, expected_upper = expected_range(series, status != Status.NOT_REPORTED)
    reached = np.divide(series.counts + 1, expected + 1, out=np.ones_like(r), where=expected >= 0)
    denoised = by_report(fit.denoised) * series.step
    if piece.settings.method.models_reporting:
        denoised = denoised_periods(series, as_reported(series, denoised) * reached)
    else:
        denoised = denoised * reached
    denoised = np.where(status == Status.NOT_REPORTED, series.counts, denoised)
    denoised[np.isnan(series.counts)] = np.nan
    slope = np.where(np.isnan(r), np.nan, by_report(_slope(fit.r if fit.daily_r is None else fit.daily_r)))

    fitted = np.full_like(r, np.nan) if fit.fitted is None else by_report(fit.fitted) * series.step

    def in_own_unit(values: Floats) -> Floats:
        if series.scale is None:
            return values
        unchanged = (values == series.counts) | np.isnan(series.scale) & np.isnan(values)
        return np.where(unchanged, piece.reported, values / series.scale)

    return Estimates(
        count=piece.reported,
        denoised=in_own_unit(denoised),
        r=r,
        r_lower=lower,
        r_upper=upper,
        slope=slope,
        p_growing=p_growing,
        status=status,
        expected=in_own_unit(expected),
        expected_lower=in_own_unit(expected_lower),
        expected_upper=in_own_unit(expected_upper),
        fitted=(fitted if series.is_spread else as_reported(series, fitted))
        / (1 if series.scale is None else series.scale),
        borrowed=np.isfinite(r) & (fit.borrowed is not None and by_report(1.0 * fit.borrowed) > 0.5),
        shared_error=np.zeros_like(r) if fit.shared_error is None else by_report(fit.shared_error),
        suspected_break=series.has_break(Break.SUSPECTED),
        anomaly=np.zeros(r.shape, dtype=bool) if fit.anomaly is None else by_report(1.0 * fit.anomaly) > 0,
        right_truncated=np.zeros(len(r), bool)
        if piece.settings.sketch and not series.nowcast
        else _right_truncated(series, completed),
        unsettled=np.zeros(len(r), dtype=bool) if fit.unsettled is None else fit.unsettled,
        signal_use=np.zeros((len(r), 0), np.int8) if fit.signal_use is None else fit.signal_use,
        steps=np.zeros((*r.shape, 0)) if fit.steps is None else fit.steps,
        errors=np.zeros((*r.shape, 0), np.float32) if fit.errors is None else fit.errors,
        leads={signal.name: signal.lead for signal in series.signals},
        delay=piece.delay,
        convergence=fit.convergence,
    )


def _right_truncated(series: Series, completed: Nowcast | None) -> Flags:
    if series.nowcast and not completed:
        return series.nowcast.right_truncated
    return right_truncation(replace(series, counts=completed.expected) if completed else series)[0]


def _slope(r: Floats) -> Floats:
    """The change since the day before; on the first day of a run, the change to the day after."""
    change = np.diff(r, axis=1, prepend=np.nan, append=np.nan)
    return np.where(np.isnan(change[:, :-1]), change[:, 1:], change[:, :-1])


def combine(rows: list[Indices], results: Iterable[Estimates], series: Series, settings: Settings) -> Estimates:
    """Joins the estimates of the pieces of `series`, given the `rows` of each. A joint fit then gives its totals."""
    parts, order = list(results), np.argsort(np.concatenate(rows))
    columns = {
        column.name: np.concatenate([getattr(part, column.name) for part in parts])[order]
        for column in fields(Estimates)
        if column.name not in ("convergence", "delay", "leads")
    }
    solves = [part.convergence for part in parts if part.convergence]
    joined = Estimates(
        **columns, leads=parts[0].leads, delay=parts[0].delay, convergence=Convergence.worst(solves) if solves else None
    )
    return with_totals_from_parts(joined, series, settings.serial_interval) if _is_joint(settings) else joined


def _is_joint(settings: Settings) -> bool:
    return settings.method.has_common_trend and settings.uses_graph


def estimate_series(series: Series, settings: Settings) -> Estimates:
    pieces = split(Preparation(series), settings)
    return combine([piece.rows for piece in pieces], map(estimate_piece, pieces), series, settings)
