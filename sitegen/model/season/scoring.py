"""Scores the season's peak in a backtest, against the spread of past seasons."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from sitegen.basics.arrays import Floats, Indices
from sitegen.model.forecast.ensemble import Forecast, Projection
from sitegen.model.forecast.paths import SEED
from sitegen.model.forecast.scoring import inside, interval_score, largest, scoring_unit
from sitegen.model.forecast.targets import LEVELS, WEEKS_AHEAD, YEAR
from sitegen.model.preparation import nowcasted
from sitegen.model.replay.past import as_it_stood
from sitegen.model.season.cycle import FEWEST_WEEKS, LEEWAY
from sitegen.model.season.observed import reported_weeks
from sitegen.model.season.outlook import OFFSETS, outlook_of
from sitegen.model.series import Series

# The rounds cover two years, since one season is one example, and end long enough ago for most seasons to be over.
WEEKS_AGO = range(20, 124, 9)
TERRITORIES, PATHS = 20, 200  # the largest territories are backtested; more would cost time and not change the verdict
LATE_WEEKS = 8  # a season that has no more than these still to run is taken as over
# The baseline replays an earlier year, moved by these sds, in weeks and on the log scale. They are those of ILINet.
BASELINE_SHIFT, BASELINE_HEIGHT = 3, 0.35


@dataclass(frozen=True)
class SeasonScore:
    """Each error is over that of the spread of past seasons, so below 1 is better."""

    rounds: int
    forecasts: int
    height: float  # the weighted interval score, on the log scale
    week: float  # the ranked probability score
    inside_95: float  # the fraction of heights inside the 95% interval

    @property
    def passed(self) -> bool:
        return (self.height + self.week) / 2 < 1


def past_seasons(_: Forecast, projection: Projection, rows: Indices, count: int) -> Floats:
    """The baseline's paths."""
    past, rng = projection.description.past, np.random.default_rng(SEED)
    weeks = past.counted.shape[1]
    had = (np.isfinite(past.totals[rows]).sum(axis=1, keepdims=True) + LATE_WEEKS) // YEAR
    years = 1 + np.floor(rng.random(count) * had)
    starts = (weeks - years * YEAR + BASELINE_SHIFT * rng.standard_normal(count)).round().astype(int)
    columns = (starts[..., None] + np.arange(WEEKS_AHEAD)).clip(0, weeks - 1)
    return past.filled[rows[:, None, None], columns] + BASELINE_HEIGHT * rng.standard_normal((count, 1))


def season_backtest(series: Series) -> SeasonScore | None:
    """Each round has today's counts up to its date. None if no season has ended that had another before it."""
    if not series.has_weekly_totals:
        return None
    week, series = 7 // series.step, replace(largest(series, TERRITORIES, round(YEAR)), releases=None, by_onset=False)
    final, unit = reported_weeks(nowcasted(replace(series, signals=()), ())[0]), scoring_unit(series)
    first_end = 0 if series.signals else (FEWEST_WEEKS - 1) * week
    ends = {ago: end for ago in WEEKS_AGO if (end := series.counts.shape[1] - 1 - ago * week) >= first_end}
    return season_score(round_of(Forecast(as_it_stood(series, end), ()), final, unit, ago) for ago, end in ends.items())


def season_score(rounds: Iterable[Floats]) -> SeasonScore | None:
    if not (scored := [each for each in rounds if len(each)]):
        return None
    height, their_height, week, their_week, held = (rows := np.vstack(scored)).mean(axis=0).tolist()
    return SeasonScore(len(scored), len(rows), height / max(their_height, 1e-9), week / max(their_week, 1e-9), held)


def round_of(forecast: Forecast, final: Floats, unit: Floats, ago: int) -> Floats:
    """A row of scores for each territory whose season is over. The weeks of `final` end `ago` after the forecast's."""
    ours, baseline = outlook_of(forecast, PATHS), outlook_of(forecast, PATHS, past_seasons)
    columns = final.shape[1] - 1 - ago + OFFSETS
    values = np.where((columns >= 0) & (ago >= OFFSETS), final[:, columns.clip(0, final.shape[1] - 1)], np.nan)
    first, last = ours.bounds.T[..., None]
    within = (first <= OFFSETS) & (last >= OFFSETS)
    values = np.where(within & np.isfinite(values), values, -1)
    over = (last[:, 0] <= ago + LATE_WEEKS) & (2 * (values >= 0).sum(axis=1) > within.sum(axis=1))
    over &= np.abs(ours.bounds - baseline.bounds).max(axis=1) <= 2 * LEEWAY  # both speak of one season
    height, come = (
        np.log1p(unit[:, 0] * values.max(axis=1).clip(0)),
        np.arange(len(OFFSETS)) >= values.argmax(axis=1)[:, None],
    )
    quantiles = [np.log1p(unit * each.height) for each in (ours, baseline)]
    return np.column_stack(
        [
            *(interval_score(each, LEVELS, height) for each in quantiles),
            *(((each.peak_week.cumsum(axis=1) - come) ** 2).sum(axis=1) for each in (ours, baseline)),
            inside(quantiles[0].round(6), LEVELS, height.round(6), 0.95),
        ]
    )[over]
