"""What was done for speed or memory gives the results of the plain way."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from sitegen.basics import compiled
from sitegen.basics.arrays import interpolated
from sitegen.model import preparation
from sitegen.model.estimation import estimate_series
from sitegen.model.forecast.learning import running_mean
from sitegen.model.renewal.holidays import holiday_effects
from sitegen.model.renewal.priors import Priors
from sitegen.model.renewal.reports import Reports
from sitegen.model.renewal.variances import Learner
from sitegen.model.series import AT_A_WEEKEND, Nowcast, Series
from sitegen.model.settings import Settings

DAYS = 140
SEEDS = st.integers(0, 10**6)


def learnt(calendars, log_ratio):
    week, learner = np.arange(log_ratio.size), Learner(Priors(), 7, True, np.ones(len(calendars), dtype=bool))
    reports = Reports(week, week, 100 * np.exp(log_ratio.ravel()))
    return np.array(holiday_effects(calendars, reports, DAYS // 7, 1, False, learner))


@given(SEEDS)
def test_calendars_learnt_side_by_side_give_what_each_gives_alone(seed):
    rng, names = np.random.default_rng(seed), [AT_A_WEEKEND, *"abcdefghijklmn"]
    calendars = tuple(
        tuple((int(day), str(rng.choice(names))) for day in np.sort(rng.choice(DAYS + 20, size, replace=False)))
        for size in (0, 1, 5, 7, 25)
    )
    log_ratio = rng.normal(-0.1, 0.2, (len(calendars), DAYS // 7))
    alone = [learnt((calendar,), row) for calendar, row in zip(calendars, log_ratio, strict=True)]
    np.testing.assert_allclose(learnt(calendars, log_ratio), np.hstack(alone), atol=1e-12)


@given(SEEDS, st.integers(1, 30))
def test_interpolation_and_running_means_agree_with_pandas(seed, weeks):
    rng = np.random.default_rng(seed)
    values = np.where(rng.random((4, weeks)) < 0.4, np.nan, rng.normal(size=(4, weeks)))
    frame = pd.DataFrame(values.T)
    np.testing.assert_allclose(interpolated(values), frame.interpolate(limit_area="inside").T, atol=1e-12)
    theirs = frame.ewm(alpha=1 - np.exp(-1 / 8)).mean().fillna(0).T
    np.testing.assert_allclose(running_mean(values, np.ones_like(values), 8), theirs, atol=1e-6)


def test_the_last_digit_of_a_sum_does_not_decide_whether_there_are_enough_cases():
    counts = np.tile([1.0, 0, 1, 0, 1, 2, 3, 7, 12, 20, 9, 2], (3, 3))  # some fortnights hold exactly one case
    series = Series(counts + np.array([[0], [0], [30]]), 7, edges=np.array([[0, 1], [1, 2]]))
    below, above = (
        estimate_series(replace(series, counts=series.counts * factor), Settings()).status
        for factor in (1 - 1e-12, 1 + 1e-12)
    )
    np.testing.assert_array_equal(below, above)


def test_a_nowcast_with_no_error_is_sent_as_its_counts_alone():
    counts = np.ones((50, 200))
    sent = pickle.dumps(Nowcast.of(counts))
    assert len(sent) < 1.1 * counts.nbytes
    np.testing.assert_array_equal(pickle.loads(sent).error, 0 * counts)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(Nowcast.of(counts, delay_sd=counts / 2))).error, counts / 2)


def test_the_estimate_and_the_forecast_of_a_build_share_one_nowcast(project, monkeypatch):
    calls, nowcast_of = [], preparation.nowcast_of
    monkeypatch.setattr(preparation, "nowcast_of", lambda *given: calls.append(given) or nowcast_of(*given))
    monkeypatch.setattr("sitegen.pipeline.forecasting.backtest_rounds", lambda *_: [])
    monkeypatch.setattr("sitegen.pipeline.forecasting.season_backtest", lambda *_: None)
    project.configure(more="simulated = true")  # which gets a forecast whatever its dates
    project.build()
    assert "too few weekly totals" in project.entry()["forecast"]["reason"]
    assert len(calls) == 1


def test_the_cache_of_compiled_code_follows_every_file_that_it_is_made_from(tmp_path):
    digests = set()
    for text in ("compiled = 1", "compiled = 2"):
        (tmp_path / "loops.py").write_text(text)
        digests.add(compiled._digest.__wrapped__(tmp_path))
    assert len(digests) == 2
