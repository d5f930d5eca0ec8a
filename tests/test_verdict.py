"""One verdict: the API, the files, the pages, the map and the forecast say the same."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from sitegen import SerialInterval, estimate, forecast
from sitegen.model.estimation import estimate_series
from sitegen.model.levels import Level
from sitegen.model.series import Break, Series, Status
from sitegen.model.settings import Settings
from sitegen.model.summary import Basis, Category, Flag, categories, rounded_probability, summarise
from tests import allowed
from tests.samples import frame, long_csv, noisy, outbreaks, read_csv, steady


def test_categories_are_cut_as_cdc_cuts_them():
    p = np.array([0.1, 0.1001, 0.25, 0.2501, 0.7499, 0.75, 0.8999, 0.9])
    assert categories(p, p).tolist() == [0, 1, 1, 2, 2, 3, 3, 4]
    assert rounded_probability(p, 3).tolist() == [0.1, 0.101, 0.25, 0.251, 0.749, 0.75, 0.899, 0.9]
    bare = categories(np.array([0.5, 1.05, 2, np.nan]), np.full(4, np.nan))
    assert [Category(code).label for code in bare] == [
        "likely declining",
        "no clear change",
        "likely growing",
        "not estimated",
    ]


@allowed.fractional_counts
def test_growth_is_the_change_per_week():
    found = estimate(frame(A=1000 * 1.3 ** (np.arange(60) / 7)), serial_interval=SerialInterval.gamma(4, 2)).iloc[-1]
    assert found.growth_lower < found.growth == pytest.approx(0.3, abs=0.01)
    assert (found.growth_upper > 0.3, found.category, found.flag) == (True, "growing", "")


def verdict_of(series, r=1.3, **more):
    """The verdict on a series whose every estimate is firmly `r`."""
    settings, ones = Settings("cori"), np.ones(series.counts.shape)
    firm = {"r": r * ones, "r_lower": 0.95 * r * ones, "r_upper": 1.05 * r * ones, "p_growing": (r > 1) * ones}
    firm |= {"status": np.full(ones.shape, Status.OK), "right_truncated": np.zeros(len(ones), bool)}
    return summarise(replace(estimate_series(series, settings), **firm | more), series, settings.serial_interval)


@pytest.mark.parametrize(("step", "zeros"), [(7, 1), (1, 7)])
def test_a_week_with_no_case_is_not_growth_but_may_be_decline(step, zeros):
    counts = np.full((2, 30), 5.0)
    counts[0, -zeros:], counts[1, -zeros - 1 : -1] = 0, 0
    rising, falling = (verdict_of(Series(counts, step), r) for r in (1.3, 0.7))
    assert rising.category[:, -1].tolist() == [Category.NO_CLEAR_CHANGE, Category.GROWING]
    assert rising.no_cases.sum() == 2
    for values in (rising.growth, rising.growth_lower, rising.growth_upper, rising.doubling_days):
        assert (np.isnan(values) == rising.no_cases).all()
    assert (falling.category[0, -1], falling.growth[0, -1] < 0) == (Category.DECLINING, True)


def test_a_range_is_not_zero():
    counts, bounds = np.array([[*[5.0] * 23, *[0] * 6, np.nan]]), np.full((1, 30, 2), np.nan)
    bounds[0, -1] = 1, 4
    assert verdict_of(Series(counts, withheld=bounds)).category[0, -1] == Category.GROWING


def test_every_estimate_has_a_basis():
    status, borrowed = np.full((1, 30), Status.OK), np.arange(30)[None] % 2 == 0
    status[0, 0] = Status.TOO_FEW_CASES
    found = verdict_of(Series(np.full((1, 30), 50.0)), status=status, borrowed=borrowed)
    assert found.basis[0, :3].tolist() == [Basis.NONE, Basis.OWN, Basis.BORROWED]
    table = estimate(outbreaks("A", 30))
    assert table.columns[-2] == "basis"
    assert table.basis.tolist() == np.where(table.category == "not estimated", "", "own").tolist()


def test_a_suspected_break_is_flagged_and_either_sort_ends_the_levels():
    counts, breaks = np.tile(100.0 + np.arange(80) % 9, (3, 1)), np.zeros((3, 80))
    breaks[:2, 70] = Break.STATED, Break.SUSPECTED
    stated, suspected = breaks * (breaks == Break.STATED), breaks == Break.SUSPECTED
    found = verdict_of(Series(counts, 7, breaks=stated), suspected_break=suspected, anomaly=suspected)
    assert (found.breaks == breaks).all()
    assert ((found.flag == Flag.BREAK) == suspected).all()
    assert (found.level[:, 69:71] == Level.NONE).tolist() == [[False, True], [False, True], [False, False]]


def test_the_site_gives_the_verdict_of_the_api(project):
    project.build()
    site, api = read_csv("site/data/own/history.csv"), estimate(outbreaks("ABC", 30))
    assert site.category.tolist() == api.category.tolist()
    assert np.allclose(site.growth, api.growth, atol=6e-4, equal_nan=True)
    changes = [place["change"] for place in json.loads(project.text("own/summary.json"))["places"]]
    assert changes == (100 * read_csv("site/data/own/latest.csv").growth).round().tolist()


@allowed.right_truncation
def test_an_unfinished_end_is_nowhere_a_decline(project):
    weeks = frame(7, **{code: noisy(steady(0.97, 210, 900)[::7], at) for at, code in enumerate("ABC")})
    level = weeks.iloc[-1].copy()
    weeks.iloc[-1] = (0.55 * level).round()
    Path("counts.csv").write_text(long_csv(weeks))
    project.build()
    latest = read_csv("site/data/own/latest.csv")
    assert (set(latest.flag), set(latest.category)) == ({"incomplete"}, {"no clear change"})
    assert latest.growth.isna().all()
    assert "too incomplete to tell" in project.text("own/index.html")
    recent = estimate(weeks).groupby("territory").tail(2)
    assert set(recent.flag) == {"incomplete"}
    assert not recent.category.str.contains("declining").any()
    ahead = forecast(weeks).query("horizon == 1").pivot(index="territory", columns="quantile", values="value")
    assert ((ahead[0.025] < level) & (level < ahead[0.975])).all()
