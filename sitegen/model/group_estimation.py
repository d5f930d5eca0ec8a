"""The estimates by group, from the model of the territories. They have no bearing on those of a territory itself.

All groups of all territories are one joint fit, with a common trend that each may leave. A group's neighbours are the
other groups of its territory, and the same group next door. A total's groups come from those of its parts.
"""

from dataclasses import fields, replace
from itertools import combinations

import numpy as np

from sitegen.basics.arrays import Flags, Indices
from sitegen.model.bands import disjoint
from sitegen.model.estimation import combine, estimate_piece, split
from sitegen.model.groups import Groups, where_mostly_known
from sitegen.model.imports import with_imputed_imports
from sitegen.model.preparation import Preparation
from sitegen.model.series import Estimates, Series
from sitegen.model.settings import Settings
from sitegen.model.status import FORTNIGHT, trailing_sum
from sitegen.model.subtotals import parts_of
from sitegen.model.totals import CHANGED, with_totals_from_parts


def prepared(groups: Groups, preparation: Preparation, settings: Settings) -> tuple[Groups, Settings]:
    """Gives the groups what is known of their territories.

    That includes the delay, until they have releases enough, and the share of imports where their own are suppressed.
    """
    whole, size = preparation.series, len(groups.labels)
    groups = where_mostly_known(groups, whole).like(whole)
    if settings.method.models_reporting and (delay := preparation.nowcasted(settings.delay)[1]).source != "stated":
        settings = replace(settings, delay=None if delay.source in ("unknown", "none") else delay.shares)
    is_total = ~np.isin(np.arange(len(whole.counts)), parts_of(whole))
    is_total &= groups.present[~is_total].any()  # only a nation may have groups, and they then borrow from each other
    edges = (whole.edges[:, None] * size + np.arange(size)[:, None]).reshape(-1, 2)
    series = replace(groups.series, edges=edges, totals=tuple(np.flatnonzero(is_total[groups.territories]).tolist()))
    if whole.suppressed_below and (imported := with_imputed_imports(whole).imported) is not None:
        share = np.divide(imported, whole.imputed, out=np.zeros_like(imported), where=whole.imputed > 0)
        series = replace(series, imported=np.nan_to_num(share[groups.territories] * series.imputed).clip(0))
    return replace(groups, series=series), settings


def estimate_groups(groups: Groups, settings: Settings) -> Estimates:
    """A row for each of `groups.rows`, which must be `prepared`. A method with no common trend takes each alone."""
    series, (territory, group) = groups.series.rows(groups.rows), np.divmod(groups.rows, len(groups.labels))
    apart = replace(settings, lambda_space=0)
    if not (settings.method.has_common_trend and settings.uses_graph):
        settings = apart
    joint = _counted_once(groups).ravel()[groups.rows] & ~np.isin(np.arange(len(group)), series.totals)
    within = (combinations(np.flatnonzero(territory == each), 2) for each in np.unique(territory))
    edges = np.array([*series.edges, *(pair for pairs in within for pair in pairs)], dtype=np.intp).reshape(-1, 2)
    linked = replace(series, edges=edges[joint[edges].all(axis=1)], totals=tuple(np.flatnonzero(~joint).tolist()))
    pieces = split(Preparation(linked), settings)
    estimates = combine([piece.rows for piece in pieces], map(estimate_piece, pieces), linked, apart)
    if settings is not apart and series.totals:
        for each in np.unique(group):
            _blend(estimates, series, np.flatnonzero(group == each), settings)
    return replace(estimates, borrowed=estimates.borrowed | mostly_untold(series) & np.isfinite(estimates.r))


def mostly_untold(series: Series) -> Flags:
    """The dates on most of whose last fortnight suppression gave only the total. A trend is then that of the total."""
    if not series.suppressed_below or series.withheld is None:
        return np.zeros(series.counts.shape, dtype=bool)
    columns = FORTNIGHT // series.step
    return trailing_sum(1.0 * (series.is_withheld & (series.withheld[..., 0] == 0)), columns) > columns / 2


def _counted_once(groups: Groups) -> Flags:
    """By territory and group. A band that overlaps others is fitted alone, or it would inform the trend twice."""
    once = groups.present
    for present in once:
        present[present] = disjoint(np.compress(present, groups.labels).tolist())
    return once


def _blend(estimates: Estimates, series: Series, rows: Indices, settings: Settings) -> None:
    """Gives the totals among the rows of one group the R of their parts, in place."""
    grids = {each.name: getattr(estimates, each.name) for each in fields(estimates)}
    own = replace(estimates, **{name: grid[rows] for name, grid in grids.items() if isinstance(grid, np.ndarray)})  # type: ignore[arg-type]
    blended = with_totals_from_parts(own, series.rows(rows), settings.serial_interval)
    for name in CHANGED:
        grids[name][rows] = getattr(blended, name)
