"""The weeks that have passed, as a season's peak and onset are read from them. Not all are known exactly."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from sitegen.basics.arrays import Floats
from sitegen.model.forecast.ensemble import Projection
from sitegen.model.forecast.learning import lagged
from sitegen.model.forecast.targets import OFFSET, as_totals
from sitegen.model.forecast.weeks import days_averaged, weekly_totals, weekly_values
from sitegen.model.series import Series

BACKLOG, FEW = 2.5, 6  # a week that is so many times both weeks beside it, with as many cases added, is no peak
REVISION_SD = 0.02  # of a week before the last, on the log scale, if the source revises its values
GAP_STEP = 0.25  # the sd of a week's change inside a gap, on the log scale
MOST_IN_A_GAP = 1  # by which a curve through a gap may exceed the highest week, on the log scale


@dataclass(frozen=True)
class Observed:
    """By territory and week of a projection."""

    totals: Floats  # effective counts, with holidays, in the latest counting. NaN for a blank or a backlog
    reported: Floats  # in the series' own unit, each in the counting of its time
    range_sd: Floats  # of a total that holds counts known only as ranges
    last_sd: Floats  # by territory

    @staticmethod
    def of(projection: Projection) -> "Observed":
        past, series = projection.description.past, projection.series
        totals = np.where(past.known, projection.weeks.with_holidays, past.totals)
        totals[totals + FEW > BACKLOG * (np.maximum(lagged(totals, 1), lagged(totals, -1)) + FEW)] = np.nan
        widths = 0 * series.counts if series.withheld is None else np.diff(series.withheld)[..., 0] * series.is_withheld
        range_sd = np.sqrt(weekly_totals(np.nan_to_num(widths) ** 2 / 12, series.step))
        # The projection's weeks may start later than the counts, or with an older signal.
        reported, range_sd = (
            np.pad(each, ((0, 0), (totals.shape[1], 0)), constant_values=blank)[:, -totals.shape[1] :]
            for each, blank in ((reported_weeks(series), np.nan), (range_sd, 0))
        )
        return Observed(totals, reported, range_sd, np.nan_to_num(projection.weeks.last_sd))

    def drawn(self, row: int, start: int, noise: Floats) -> Floats:
        """What the weeks from `start` may have been, by path. `noise` is Gaussian, by path and then by week."""
        totals, week = self.totals[row], np.arange(start, self.totals.shape[1])
        known, own, shared = np.flatnonzero(np.isfinite(totals)), noise[:, 1 : len(week) + 1], noise[:, :1]
        found = np.nan_to_num(totals[week]) + self.range_sd[row, week] * own
        if self.last_sd[row] > 0:
            found[:, :-1] *= np.exp(REVISION_SD * shared)
            found[:, -1:] += self.last_sd[row] * shared
        if (gap := np.isnan(totals[week]) & (known[0] < week) & (week < known[-1])).any():
            # A gap between a rise and a fall probably holds the peak, which a straight line would miss.
            logarithm, after = np.log(totals[known] + OFFSET), np.searchsorted(known, week[gap])
            curve = CubicSpline(known, logarithm, bc_type="natural")(week[gap])
            curve = curve.clip(None, np.maximum(logarithm[after - 1], logarithm[after]) + MOST_IN_A_GAP)
            sd = GAP_STEP / np.sqrt(1 / (week[gap] - known[after - 1]) + 1 / (known[after] - week[gap]))
            found[:, gap] = as_totals(curve + sd * (shared + own[:, gap]) / np.sqrt(2))
        return found.clip(0)


def reported_weeks(series: Series) -> Floats:
    """The weeks of a `nowcasted` series in its own unit, each in the counting of its time."""
    assert series.nowcast
    scale = 1 if series.scale is None else series.scale
    return weekly_values(series.times(1 / np.asarray(scale)), series.nowcast.expected / scale) / days_averaged(series)
