"""A sample of `sitegen evaluate`, so that a loss of accuracy fails the tests."""

import re

import numpy as np
import pandas as pd
import pytest

from sitegen import SerialInterval
from sitegen.evaluation import calls, crowd, delays, local, simulated, sweep, totals, young
from sitegen.evaluation.releases import History
from sitegen.evaluation.report import Evaluation
from sitegen.evaluation.scores import carried_forward, means, score
from sitegen.model.estimation import estimate_series
from sitegen.model.replay.truth import real_growth
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.model.summary import Category
from sitegen.pipeline.workers import open_workers


def scores(kinds):
    trials = [simulated.Trial(kind, shape, 200, ("adaptive", "cori")) for kind in kinds for shape in simulated.SHAPES]
    return means(pd.DataFrame([record for trial in trials for record in simulated.run(trial)]), ["when", "method"])


@pytest.mark.slow
def test_simulated_targets():
    found = scores(simulated.KINDS)
    assert found.error["history", "adaptive"] <= 0.5 * found.error["history", "cori, centred"]
    assert found.error["last day", "adaptive"] <= 0.85 * found.error["last day", "cori"]
    assert found.coverage[:, "adaptive"].between(0.9, 0.98).all()


@pytest.mark.slow
def test_neighbours_help_small_territories():
    error = scores(["graph"]).error
    assert (error[:, "adaptive"] < error[:, "adaptive, separate"]).all()


def test_young_outbreaks_are_covered():
    found = means(pd.DataFrame(young.run(11.7, 2, 200)), ["method"])
    assert found.coverage["adaptive"] > 0.88
    assert found.error["adaptive"] < found.error["cori"]


def test_a_missing_estimate_is_scored_as_the_last_one():
    r = carried_forward(np.array([[np.nan, 2, np.nan, 9]]))
    assert score(np.array([[1, 2, 4, np.nan]]), r, cap=1.5) == {"points": 3, "error": 1.5}


@pytest.mark.slow
def test_real_backtests_and_official_series(sitegen, shared):
    parts = ["--only", "replays", "--only", "vintages", "--only", "official"]
    text = sitegen("evaluate", "--quick", "--jobs", 1, "--mirror", shared / "mirror", *parts).stdout
    replays, vintages, official = re.findall(r"^\| adaptive \| ([\d.]+).*\| ([\d.]+)", text, re.MULTILINE)
    assert float(replays[1]) < 1
    assert float(vintages[1]) < 1
    assert min(map(float, official)) >= 0.93


def test_the_wave_of_summer_2025_is_called_from_the_release_of_its_week(shared):
    history = History.read(shared / "mirror/time-series.parquet").without("US")
    release = int(np.searchsorted(history.vintages, np.datetime64("2025-07-29")))
    found = estimate_series(history.as_of(release), Settings(serial_interval=SerialInterval.named("covid-19")))
    called = found.p_growing[:, -1] >= 0.75
    assert called.sum() >= 40
    assert (real_growth(Series(history.counts[-1], 7))[called, history.ends[release]] > 0).mean() >= 0.9


@pytest.mark.slow
def test_calls_and_christmases_are_tabled(sitegen, shared):
    parts = ["--only", "calls", "--only", "christmas"]
    text = sitegen("evaluate", "--quick", "--jobs", 1, "--mirror", shared / "mirror", *parts).stdout
    briers = re.findall(r", all \|.*\| ([\d.]+) \| [\d.]+ \|", text)
    assert [float(brier) < 0.25 for brier in briers] == [True, True]  # what silence scores
    assert float(re.search(r"Influenza, with holidays \| \S+ \| (\d+)%", text)[1]) <= 10


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "code", "brier"), [("US COVID-19", "us-covid-hospital", 0.13), ("US influenza", "us-flu", 0.083)]
)
def test_waves_are_called_on_real_releases(shared, tmp_path, name, code, brier):
    """On every release, because the four of a quick evaluation hold only nine weeks of COVID-19 growth."""
    with open_workers(1, None) as workers:
        inputs = Evaluation(workers, False, str(shared / "mirror"), tmp_path, shared / "reference")
        atlas, history = inputs._atlas(code), delays.CASES[name].read(inputs._shared_file)
        found = calls.measures(
            calls.backtest(workers, atlas, history, inputs._reader("us-flu")(None), 1, atlas.settings)
        )
    assert min(found["growth seen"], found["decline seen"]) >= 0.65
    assert found["calls right"] >= 0.85
    assert found["Brier"] <= brier


@pytest.mark.slow
def test_the_correction_helps_on_real_releases(sitegen, shared):
    text = sitegen("evaluate", "--quick", "--jobs", 1, "--mirror", shared / "mirror", "--only", "delays").stdout
    errors = np.array(re.findall(r"(?:as reported|corrected) \| \S+ \| \S+ \| (\S+)", text), dtype=float).reshape(-1, 2)
    assert len(errors) >= 4
    assert (errors[:, 1] < errors[:, 0]).all()
    assert float(re.search(r"all dates \| (\S+)", text)[1]) < 0.17


def test_a_backtest_sees_no_later_release():
    counts = np.where(np.tri(40, dtype=bool), np.random.default_rng(0).poisson(50, (40, 40)), np.nan)[:, None]
    dates = np.datetime64("2024-01-01") + np.arange(40)
    then, altered = (
        History(["A"], dates, dates, counts * np.where(np.arange(40) > 30, factor, 1)[:, None, None], 1).as_of(30)
        for factor in (1, 9)
    )
    np.testing.assert_equal((then.counts, then.releases.triangle), (altered.counts, altered.releases.triangle))


def test_the_local_backtest_sees_no_later_week():
    week, edges = 30, np.array([[0, 1], [1, 2], [2, 3]])
    percents = np.random.default_rng(0).lognormal(1 + np.sin(np.arange(40) / 5), 0.1, (4, 40)).round(2)
    then, later_altered, own_altered = (
        local._call(Series(percents * factor, 7, edges=edges, kind="percent"), Settings(), week)
        for factor in (1, np.where(np.arange(40) > week, 4, 1), np.where(np.arange(40) == week, 0.5, 1))
    )
    assert then["p_growing"].notna().tolist() == [True] * 4
    np.testing.assert_array_equal(later_altered["p_growing"], then["p_growing"])
    assert (later_altered["real"] > then["real"]).all()
    assert (own_altered["p_growing"] < then["p_growing"]).all()


def test_a_short_local_backtest_sees_no_earlier_week():
    percents = np.random.default_rng(0).lognormal(1 + np.sin(np.arange(40) / 5), 0.1, (4, 40)).round(2)
    then, before, inside = (
        local._call(Series(percents * np.where(np.arange(40) < start, 3, 1), 7, kind="percent"), Settings(), 30, 20)
        for start in (0, 11, 12)
    )
    pd.testing.assert_frame_equal(before, then)
    assert not inside["p_growing"].equals(then["p_growing"])


def test_dissenters_and_borrowed_calls_are_scored_as_defined():
    real = np.array([0.3, 0.3, 0.3, 0.3, 0.3, -0.05, -0.2, -0.2, -0.2])
    p = np.array([0.9, 0.9, 0.8, 0.6, 0.6, 0.95, 0.8, 0.1, np.nan])
    rising = pd.DataFrame({"real": real, "p_growing": p, "borrowed": p == 0.8, "date": 1, "gap": 0.1, "width": np.nan})
    falling = rising.assign(real=-real, p_growing=(1 - p).round(2), date=2, gap=0.4)
    found = local.short_measures(pd.concat([rising, falling], ignore_index=True))
    one = np.nan_to_num(p, nan=0.5).mean()
    expected = {
        "Brier of one P": (5 * (1 - one) ** 2 + 4 * one**2) / 9,
        "firm calls right": 3 / 4,
        "dissenters called with the rest": 1 / 3,
        "called their own way": 1 / 3,
        "calls borrowed": 2 / 6,
        "own calls right": 3 / 4,
        "borrowed calls right": 1 / 2,
        "largest gap": 0.4,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_a_total_is_outside_its_parts_only_by_over_a_point():
    growth = np.array([[0.105, 0.12, -0.02, np.nan, 0.5], [0.1, 0.1, np.nan, 0.1, np.nan], [0, 0, 0, 0, np.nan]])
    np.testing.assert_array_equal(totals.outside(growth, 0), [0, 1, 1, np.nan, np.nan])


def test_a_wild_call_is_firm_and_far_from_the_raw_growth_of_enough_cases():
    counts = np.array([[100.0] * 4] * 4 + [[100, 100, 100, 300], [10] * 4, [3, 2, 1, 0]])
    growth = np.array([3, 1.5, 0.9, 3, 2, 9, 0.1])
    category = np.where(np.arange(7) == 3, Category.LIKELY_GROWING, Category.GROWING)
    found = sweep.faults(Series(counts, 7), growth, category, list("ABCDEFG"))
    assert [found[name] for name in ("firm calls", "wild calls", "growing at 0")] == [4, 2, 1]
    assert found["call"] == "A: +300% against +0% to +0%"
    assert found["median excess"] == pytest.approx(3)


def test_the_sweep_cuts_every_date_that_its_work_allows():
    assert list(sweep.cuts(10, 64, 60, 3000)) == [59, 60, 61, 62, 63]
    assert list(sweep.cuts(10, 64, 60, 1500)) == [59, 61, 63]
    assert list(sweep.cuts(10, 14, None, 3000)) == [11, 12, 13]
    assert not sweep.cuts(10, 59, 60, 3000)


def test_the_trials_of_noise_copy_one_column_or_share_their_noise():
    one, two, _, own, shared = (crowd.noise_of(0, 0, design, 0) for design in crowd.DESIGNS)
    np.testing.assert_array_equal(two, [one[0], one[0]])
    assert np.log(own.sum(axis=0)).std() < 0.04
    assert np.log(shared.sum(axis=0)).std() == pytest.approx(crowd.SHARED_NOISE, rel=0.3)


@pytest.mark.slow
def test_the_crowd_and_the_nations_are_tabled(sitegen, shared):
    parts = ["--only", "crowd", "--only", "totals"]
    text = sitegen("evaluate", "--quick", "--jobs", 1, "--mirror", shared / "mirror", *parts).stdout
    labels = re.findall(r"^\| ([^|]+) \| [\d.]+% \| [\d.]+% \|", text, re.MULTILINE)
    assert labels[3:] == [*crowd.DESIGNS, "germany-ari", "germany-flu", "us-flu"]


@pytest.mark.slow
def test_forecasts_are_near_the_ensembles_and_beat_the_baseline(sitegen, shared):
    text = sitegen("evaluate", "--quick", "--jobs", 1, "--mirror", shared / "mirror", "--only", "forecasts").stdout
    ratios = np.array(re.findall(r"rounds \| \S+ \| (\S+)", text), dtype=float)
    assert len(ratios) == 8
    assert ratios[:4].mean() < 1.1
    assert ratios[4:].mean() < 1


@pytest.mark.slow
def test_the_peak_is_told_better_than_by_the_ensemble(sitegen, shared):
    text = sitegen("evaluate", "--jobs", 1, "--mirror", shared / "mirror", "--only", "seasons").stdout
    logarithms, percent = re.findall(r"2025/26 \| 6,988 \| (\S+) \| (\S+)", text)[0]
    assert (float(logarithms) < 1.15, float(percent) < 1.2) == (True, True)
    early, every = (re.findall(r"[\d.]+", text.split(row)[1].split("\n")[0]) for row in ("4 January |", "All rounds |"))
    assert float(early[0]) <= 0.42
    assert float(early[3]) >= 80
    assert float(every[0]) <= 0.17


def test_real_visits_give_one_answer_in_any_unit(sitegen, shared):
    text = sitegen("evaluate", "--quick", "--jobs", 1, "--mirror", shared / "mirror", "--only", "units").stdout
    assert [float(change) < 0.01 for change in re.findall(r"visits \| (\S+)", text)] == [True, True]


def test_levels_agree_with_cdcs(sitegen, shared):
    text = sitegen("evaluate", "--jobs", 1, "--mirror", shared / "mirror", "--only", "levels").stdout
    shares = np.array(re.findall(r"\d \| ([\d.]+)% \| ([\d.]+)% \| [\d.]+% \| \d+ of", text), dtype=float)
    assert (shares >= [80, 99]).all(axis=1).tolist() == [True, True]
