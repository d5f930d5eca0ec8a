"""The forecasts that the site showed, kept in the archive and scored against what has been reported since.

templates/archive-readme.md describes the format.
"""

import gzip
import json
from pathlib import Path

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.data.read.dates.days import ONE_DAY
from sitegen.errors import OutputError
from sitegen.model.forecast.scoring import (
    BACKTEST_TERRITORIES,
    BACKTEST_WEEKS,
    Tried,
    baseline_forecast,
    outcomes,
    scoring_unit,
    settled,
)
from sitegen.model.forecast.targets import HORIZONS, LEVELS
from sitegen.model.kinds import Kind
from sitegen.operations.dated_records import DAMAGE, SUFFIX, DatedRecords
from sitegen.records.dataset import Dataset

KEPT_LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])  # the median, and the 50%, 80% and 95% intervals
DIGITS = 4  # significant digits that are stored; the rounding is far smaller than any interval
SCORED_DAYS = 364  # the rounds of one year are scored, so that every season counts once
# A score needs rounds with an outcome in this many weeks, twice the longest horizon. Weeks are counted, and not rounds,
# because the rounds of one week are nearly the same.
FEWEST_WEEKS = 8


class PastForecasts(DatedRecords):
    shelf = "forecasts"

    def first_needed(self, last_date: np.datetime64) -> np.datetime64:
        return last_date - SCORED_DAYS * ONE_DAY

    def record(self, dataset: Dataset, quantiles: Floats, built: str) -> dict[str, bytes]:
        """Returns the file that archives a new round with its baseline, for as many territories as a backtest uses."""
        last_date, series = str(dataset.dates[-1]), dataset.series
        if self.has(last_date):
            return {}
        size = np.nansum(series.counts[:, -BACKTEST_WEEKS * 7 // series.step :], axis=1)
        rows = np.argsort(-size, kind="stable")
        rows = np.sort(rows[np.isfinite(quantiles[rows, 0, 0])][:BACKTEST_TERRITORIES])
        kept = np.abs(LEVELS - KEPT_LEVELS[:, None]).argmin(axis=1)
        record: dict[str, object] = {"built": built, "levels": KEPT_LEVELS.tolist()}
        for name, values in (("forecast", quantiles), ("flat", baseline_forecast(series))):
            record[name] = {
                dataset.ids[row]: [
                    [_short(value, series.kind) for value in week] for week in values[row][:, kept].tolist()
                ]
                for row in rows
                if np.isfinite(values[row]).all()
            }
        return self.file(last_date, record)

    def tried(self, dataset: Dataset) -> list[Tried]:
        """The archived forecasts beside their outcomes, or none until enough rounds have one."""
        ends = {str(date): end for end, date in enumerate(dataset.dates)}
        unit = scoring_unit(dataset.series)
        rounds, weeks, final = [], set(), settled(dataset.series, self.atlas.settings.delay)
        for path in self.before(dataset.dates[-1]):
            if (end := ends.get(path.name.removesuffix(SUFFIX))) is None:
                continue
            rows, forecast, baseline = _read(path, dataset.ids)
            truth = outcomes(final, end)[rows]
            if np.isfinite(baseline[..., 0] + truth).any():
                rounds.append(Tried(end, np.array(rows), unit[rows], forecast, baseline, truth, KEPT_LEVELS))
                weeks.add(int(dataset.dates[end].astype(int)) // 7)
        return rounds if len(weeks) >= FEWEST_WEEKS else []


def _short(value: float, kind: Kind) -> float:
    value = float(f"{value:.{DIGITS}g}")
    value = round(value, 2) if kind.is_count else value
    return int(value) if value.is_integer() else value


def _read(path: Path, ids: list[str]) -> tuple[list[int], Floats, Floats]:
    """Returns the rows of the territories that have both a forecast and a baseline, and the quantiles of each."""
    try:
        record = json.loads(gzip.decompress(path.read_bytes()))
        rows = [row for row, code in enumerate(ids) if code in record["forecast"] and code in record["flat"]]
        forecast, baseline = (
            np.array([record[name][ids[row]] for row in rows], float).reshape(
                len(rows), len(HORIZONS), len(KEPT_LEVELS)
            )
            for name in ("forecast", "flat")
        )
    except DAMAGE:
        raise OutputError(f"{path} is damaged: restore it from the archive's branch") from None
    return rows, forecast, baseline
