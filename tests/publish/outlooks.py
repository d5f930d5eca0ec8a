"""A site whose season is what a test needs it to be. Its data end on 2024-04-29."""

from dataclasses import replace
from unittest import mock

import numpy as np

from sitegen.model.forecast.targets import LEVELS
from sitegen.model.season.outlook import OFFSETS, Outlook, Stage
from sitegen.model.season.scoring import SeasonScore
from sitegen.publish.viewing import view_of
from sitegen.records.dataset import Seasons
from tests.publish.late import build_late, unfinished

PASSED = SeasonScore(8, 140, 0.85, 0.42, 0.91)
DOWN, LOWER, UP = range(3)  # the rows. Down looks unfinished


def outlook(stage=Stage.UNDER_WAY, onset=None, peak=None, height=10_000, earlier=12_345):
    """The same for each territory. `onset` and `peak` have probabilities by week; the peak's have two humps."""
    weeks = [
        np.array([chances.get(week, 0.0) for week in OFFSETS])
        for chances in (peak or {2: 0.45, 5: 0.1, 9: 0.45}, {-3: 1} if onset is None else onset)
    ]
    one = stage, height * (0.5 + LEVELS), *weeks, 900.0, [-15.0, 36.0], [2.0, earlier]
    return Outlook(*(np.array([each] * 3) for each in one))


def build_season(folder, shown=None, backtest=PASSED, **options):
    def with_season(theme, atlas, dataset, results):
        return view_of(theme, atlas, dataset, replace(results, seasons=Seasons(shown or outlook(), backtest)))

    with mock.patch("tests.publish.late.view_of", with_season):
        return build_late(folder, unfinished(1, 0, 0), **options)
