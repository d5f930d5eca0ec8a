"""A site whose forecasts are what a test needs them to be."""

from dataclasses import replace
from unittest import mock

import numpy as np

from sitegen.model.forecast.scoring import Score
from sitegen.model.forecast.targets import LEVELS
from sitegen.publish.viewing import view_of
from sitegen.records.dataset import Forecasts
from tests.publish.late import COUNTS, build_late, unfinished

# Down looks unfinished and Lower has no forecast. Up's second week has a median of 2,468, and 95% in 1,296-3,640.
QUANTILES = np.array([1, np.nan, 1])[:, None, None] * 1234 * np.arange(1, 5)[:, None] * (0.5 + LEVELS)
FORECASTS = Forecasts(QUANTILES, backtest=Score(12, 1040, 0.77, 0.48, 0.93))


def build_forecasts(folder, forecasts=FORECASTS, counts=COUNTS, **options):
    def with_forecasts(theme, atlas, dataset, results):
        return view_of(theme, atlas, dataset, replace(results, forecasts=forecasts))

    with mock.patch("tests.publish.late.view_of", with_forecasts):
        return build_late(folder, unfinished(1, 0, 0), counts, **options)
