"""R's step at a stated event, and the joint errors behind its interval and behind the draws."""

from dataclasses import replace

import numpy as np
import pytest

from sitegen.evaluation import events
from sitegen.evaluation.events import EVENT, INTERVAL, WAVE, simulated
from sitegen.model.estimation import estimate_series
from sitegen.model.preparation import nowcasted
from sitegen.model.renewal import kalman
from sitegen.model.renewal.errors import contrast_variance, simulated_errors
from sitegen.model.renewal.posterior import Posterior
from sitegen.model.series import Series
from sitegen.model.settings import Settings

SEED = 7
SETTINGS = Settings(serial_interval=INTERVAL)


def stepping(rows, level=200.0, change="1.35 to 0.8", stated=slice(None)):
    counts = simulated(np.random.default_rng(SEED), change, 91, np.full(rows, level), True)[1]
    marked = np.zeros(counts.shape)
    marked[stated, EVENT] = 1
    return Series(counts, events=marked)


@pytest.mark.parametrize("step", [1, 7])
def test_the_exact_variance_of_a_contrast_and_the_simulated_errors_agree_with_the_smoother(step):
    series = Series(stepping(3).counts.reshape(3, -1, step).sum(axis=2), step)
    filtered = next(Posterior(nowcasted(series, None)[0], replace(SETTINGS, lambda_space=0)).smoother.filters())
    variance, tick = kalman.score_variances(filtered).latent[kalman.OWN], 63 // step
    one, other = np.zeros((2, *variance.shape))
    one[tick], other[tick - 2] = 1, 1
    assert contrast_variance(filtered, one)[:3] == pytest.approx(variance[tick, :3], rel=1e-4)
    errors = simulated_errors(filtered, 0 * one, 4000, np.random.default_rng(SEED))[..., :3]
    assert errors[:, 14 // step :].var(axis=0) == pytest.approx(variance[14 // step :, :3], rel=0.1)
    change = (errors[:, tick] - errors[:, tick - 2]).var(axis=0)
    assert change == pytest.approx(contrast_variance(filtered, one - other)[:3], rel=0.1)


def test_r_steps_on_the_day_and_not_around_it():
    found = estimate_series(stepping(16), replace(SETTINGS, lambda_space=0))
    assert found.r[:, EVENT - 3 : EVENT + 3].mean(axis=0) == pytest.approx([1.35] * 3 + [0.8] * 3, rel=0.05)
    assert np.exp(found.steps[0, EVENT, :2]) == pytest.approx(found.r[0, EVENT - 1 : EVENT + 1])
    assert np.isnan(np.delete(found.steps, EVENT, axis=1)).all()


def test_small_territories_share_a_step_that_lasts():
    found = estimate_series(stepping(30, level=12), SETTINGS)
    assert np.nanmedian(found.r[:, [EVENT - 1, EVENT, EVENT + 14]], axis=0) == pytest.approx([1.35, 0.8, 0.8], abs=0.07)
    alone = estimate_series(stepping(30, level=12), replace(SETTINGS, lambda_space=0))
    assert np.nanmedian(found.steps[:, EVENT, 2]) < 0.95 * np.nanmedian(alone.steps[:, EVENT, 2])


def test_a_territory_where_the_event_did_nothing_does_not_take_the_others_step():
    series = stepping(12)
    series.counts[0] = stepping(1, change="none, at 1.15").counts
    before, after, sd = estimate_series(series, SETTINGS).steps[:, EVENT].T
    assert (np.abs(after - before) > 2 * sd).tolist() == [False] + [True] * 11


def test_an_event_in_one_territory_leaves_the_others_steady():
    series = stepping(6, change="none, at 1.15", stated=0)
    series.counts[0] = stepping(1).counts
    found = estimate_series(series, SETTINGS)
    assert found.r[:, EVENT + 1] == pytest.approx([0.8] + [1.15] * 5, abs=0.1)
    assert np.isfinite(found.steps[:, EVENT, 2]).tolist() == [True] + [False] * 5


def test_a_total_steps_with_its_parts():
    series = stepping(4)
    series = replace(replace(series, ids=tuple("abcd")).with_sum("all", np.arange(4)), events=series.events[[0] * 5])
    found = estimate_series(series, SETTINGS)
    assert np.exp(found.steps[4, EVENT, :2]) == pytest.approx(found.r[4, EVENT - 1 : EVENT + 1], abs=0.01)


def test_near_a_stated_step_the_interval_holds_and_no_effect_is_seldom_found():
    for change in ("1.35 to 0.8", "1.15 to 0.9", "0.9 to 1.3"):
        assert events.run(change, SEED, 40)["R inside"] >= 0.9
    assert events.run("1.35 to 0.8", SEED, 40)["change found"] >= 0.85
    assert events.run("none, at 1.15", SEED, 100)["change found"] <= 0.07


@pytest.mark.slow
@pytest.mark.parametrize("step", [1, 7])
def test_nor_is_one_found_in_a_smooth_wave(step):
    assert events.run(WAVE, SEED, 1000, step)["change found"] <= 0.07
    assert events.run("1.35 to 0.8", SEED, 200, step)["change found"] >= 0.85


@pytest.mark.slow
@pytest.mark.parametrize(("step", "joint"), [(1, True), (1, False), (7, True)])
def test_contrasts_of_draws_have_honest_intervals(step, joint):
    assert min(events.contrasts(SEED, 12, step, joint).values()) >= 0.85
