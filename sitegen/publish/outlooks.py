"""The season's outlook as the site shows it: for which territories, how rounded, and its likely ranges."""

from dataclasses import dataclass, fields, replace

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.model.forecast.targets import LEVELS, MEDIAN
from sitegen.model.season.outlook import OFFSETS, Outlook, Stage
from sitegen.model.series import Series
from sitegen.records import table
from sitegen.records.dataset import Results

CHANCE = 0.8  # of a likely range. One of 95% would span most of a winter, and so say nothing
ENDS = (1 - CHANCE) / 2, (1 + CHANCE) / 2
DIGITS = 3  # of a height, which is finer than a chart is drawn
WAVE_WEEKS = 31  # a year's only season is never shorter, even between a late trough and an early one


def shown_outlook(results: Results, series: Series) -> Outlook | None:
    """None if no territory has one. Right-truncated counts do not, as their false decline would read as a peak.

    The model sees only the range of a suppressed count, so nothing here depends on one. A peak within that range would
    still read as one, so its territory has no outlook, and such earlier peaks are left out.
    """
    unknown, least = Outlook.unknown(len(series.counts)), series.suppressed_below or 0
    if not results.seasons or not results.seasons.shown:
        return None
    outlook = results.seasons.outlook
    hidden = results.estimates.right_truncated | (outlook.height[:, MEDIAN] < least)
    if (hidden | np.isnan(outlook.threshold)).all():
        return None
    heights = {name: getattr(outlook, name) for name in ("height", "threshold", "earlier_peaks")}
    heights["earlier_peaks"] = np.where(outlook.earlier_peaks < least, np.nan, outlook.earlier_peaks)
    for name, values in heights.items():
        heights[name] = values.round() if series.kind.is_count else table.significant(values, DIGITS)
    outlook = replace(outlook, **heights, onset=_in_percent(outlook.onset), peak_week=_in_percent(outlook.peak_week))
    return Outlook(
        *(np.where(hidden, *(getattr(of, each.name).T for of in (unknown, outlook))).T for each in fields(Outlook))
    )


def _in_percent(probabilities: Floats) -> Floats:
    """Their running sum is rounded, so that they still add up. The sample paths are too few to tell any finer."""
    return np.diff(probabilities.cumsum(axis=1).round(2), prepend=0).round(2)


@dataclass(frozen=True)
class Season:
    """One territory's. Weeks are counted from the last, and each range is central, with a probability of `CHANCE`."""

    stage: Stage
    bounds: tuple[int, int]
    threshold: float
    starts: float  # the probability that it has an onset, past or to come
    started: float
    onset: tuple[int, int]  # if it has one
    began: int  # the likeliest onset among the weeks that have been
    passed: float
    peak: tuple[int, int]
    highest: int  # like `began`
    height: tuple[float, float]
    median: float
    earlier: float  # the highest of the earlier peaks; NaN if it is not shown

    @property
    def is_past(self) -> bool:
        """Whether its peak has probably passed."""
        return self.stage in (Stage.PAST_THE_PEAK, Stage.OVER, Stage.MILD)

    @property
    def is_wave(self) -> bool:
        return self.bounds[1] - self.bounds[0] < WAVE_WEEKS

    @staticmethod
    def of(outlook: Outlook, row: int) -> "Season | None":
        if np.isnan(outlook.threshold[row]):
            return None
        onset, peak, past = outlook.onset[row], outlook.peak_week[row], OFFSETS <= 0
        low, high = np.interp(ENDS, LEVELS, outlook.height[row]).tolist()
        return Season(
            Stage(outlook.stage[row]),
            tuple(outlook.bounds[row].astype(int).tolist()),
            float(outlook.threshold[row]),
            float(onset.sum()),
            float(onset[past].sum()),
            _central(onset),
            int(OFFSETS[onset[past].argmax()]),
            float(peak[past].sum()),
            _central(peak),
            int(OFFSETS[peak[past].argmax()]),
            (low, high),
            float(outlook.height[row, MEDIAN]),
            float(outlook.earlier_peaks[row, 1]),
        )


def _central(probabilities: Floats) -> tuple[int, int]:
    """It spans both humps, where a winter may peak at New Year or in February."""
    added = probabilities.cumsum()
    first, last = OFFSETS[np.searchsorted(added, added[-1] * np.array(ENDS))].tolist()
    return first, last
