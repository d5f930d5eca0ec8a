"""One verdict: the API, the files, the pages, the map and the forecast say the same."""

import json
from pathlib import Path

import numpy as np
import pytest

from sitegen import SerialInterval, estimate, forecast
from sitegen.model.summary import Category, categories, rounded_probability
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
