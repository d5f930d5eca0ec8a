"""Where the season stands, on the pages and in the files."""

import datetime as dt
import json
import re
from dataclasses import replace
from unittest import mock

import frictionless
import numpy as np
import pandas as pd
import pytest

from sitegen.model.forecast.reasons import Reason
from sitegen.model.season.outlook import Stage
from sitegen.model.season.scoring import season_backtest
from sitegen.model.series import Series, Signal
from sitegen.pipeline.build import Options, build
from sitegen.publish.pages import forecasts, seasons
from sitegen.publish.viewing import view_of
from sitegen.records.dataset import Seasons
from tests.publish.checks import bad_links
from tests.publish.forecasted import FORECASTS, build_forecasts
from tests.publish.late import build_late, unfinished
from tests.publish.outlooks import LOWER, PASSED, UP, build_season, outlook
from tests.publish.test_forecasts import LISTINGS
from tests.publish.test_late_reports import APRIL_30, text
from tests.samples import long_csv, read_csv

FILES = [name for name in LISTINGS if name != "late/index.html"]
PAST = {"peak": {-2: 0.8, 3: 0.2}}


@pytest.fixture(autouse=True)
def the_day_after(monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", str(APRIL_30))


@pytest.fixture(scope="module")
def view_with(tmp_path_factory):
    with mock.patch("tests.publish.late.view_of", side_effect=view_of) as seen, pytest.MonkeyPatch.context() as patch:
        patch.setenv("SOURCE_DATE_EPOCH", str(APRIL_30))
        build_late(tmp_path_factory.mktemp("late"), unfinished(1, 0, 0))
    theme, atlas, dataset, results = seen.call_args.args

    def view(shown=None, below=0, **changes):
        given = replace(dataset, series=replace(dataset.series, suppressed_below=below))
        return view_of(theme, atlas, given, replace(results, seasons=shown and Seasons(shown, PASSED), **changes))

    return view


def test_a_season_is_told_scored_and_offered(tmp_path):
    site = build_season(tmp_path)
    told = (
        "The season as of 29 April 2024</a>: under way since early April; the peak is likely between early May and "
        "late June, at 6,000 to 14,000 cases a week (recent peaks: up to 12,000)."
    )
    assert told in text(site, "late/Up/index.html")
    assert sum(told in page.read_text() for page in site.glob("places/**/index.html")) == 1
    assert "The season as of" not in text(site, "late/Down/index.html")
    for said in ("under way in 2 and not known in 1", "0.85 times", "0.42 times", "91%"):
        assert said in text(site, "late/index.html")
    table = read_csv(site / "data/late/season.csv")
    assert set(table.territory) == {"Lower", "Up"}
    weeks = table.query("territory == 'Up' and target == 'peak week'")
    assert weeks.value.tolist() == [0.45, 0.1, 0.45]
    assert str(weeks.date.iloc[0]).startswith("2024-05-13")
    assert all("season.csv" in text(site, name) for name in FILES)
    assert frictionless.validate(str(site / "data/late/datapackage.json")).valid
    assert bad_links(site) == []


@pytest.mark.parametrize(
    ("backtest", "reason"), [(None, "too few regular past seasons"), (replace(PASSED, week=1.3), "no better than past")]
)
def test_a_season_that_has_not_passed_its_backtest_is_not_shown(tmp_path, backtest, reason):
    site = build_season(tmp_path, backtest=backtest)
    assert reason in text(site, "late/index.html")
    assert not any("The season as of" in page.read_text() for page in site.rglob("*.html"))
    assert not (site / "data/late/season.csv").exists()
    assert not any("season.csv" in text(site, name) for name in FILES)


@pytest.mark.parametrize(
    ("shown", "row", "said"),
    [
        (
            outlook(Stage.NOT_STARTED, {2: 0.4, 6: 0.5}),
            LOWER,
            "^not started, and likely to start between early May and",
        ),
        (outlook(Stage.NOT_STARTED, {2: 0.4, 6: 0.5}), UP, "^rising, and likely to cross .* early June; the peak"),
        (outlook(Stage.NOT_STARTED, {12: 0.9}), UP, "threshold around mid-July$"),
        (outlook(Stage.NOT_STARTED, {2: 0.5}), UP, "^rising, but below .* may or may not cross it by early January$"),
        (outlook(Stage.NOT_STARTED, {}), LOWER, "^below the epidemic threshold; it is unlikely to cross it by"),
        (outlook(Stage.NOT_STARTED, {0: 0.5, 2: 0.5}), UP, "may have started"),
        (outlook(peak={-1: 0.5, 4: 0.5}), LOWER, "declining for now; the peak may have passed or may come by late May"),
        (outlook(Stage.PAST_THE_PEAK, **PAST), LOWER, "^probably past its peak, .* 10,000 cases .* 15 April 2024$"),
        (outlook(Stage.PAST_THE_PEAK, **PAST), UP, "rising again, but unlikely to get that high"),
        (outlook(Stage.PAST_THE_PEAK, peak={0: 0.8, 1: 0.2}), UP, "^probably at its peak.* unlikely to go on"),
        (outlook(Stage.OVER, **PAST), UP, "^over, .* rising again, but below the epidemic threshold"),
        (outlook(Stage.MILD, {}, **PAST), LOWER, "^mild, with no lasting rise above"),
    ],
)
def test_each_stage_agrees_with_the_call_beside_it(view_with, shown, row, said):
    assert re.search(said, seasons.of_place(view_with(shown), row)["text"])


def test_an_irregular_place_says_so_and_a_short_season_is_a_wave(view_with):
    shown = outlook(Stage.NOT_STARTED, {})
    shown.stage[LOWER], shown.threshold[LOWER], shown.bounds[UP] = Stage.NO_SEASON, np.nan, (-10, 15)
    view = view_with(shown)
    assert "no regular pattern" in seasons.of_place(view, LOWER)["text"]
    assert seasons.of_place(view, UP)["is_wave"]
    assert seasons.of_atlas(view)["text"].startswith("rising but below the epidemic threshold in 1, without a regular")


def test_no_peak_is_told_that_would_read_as_a_suppressed_count(view_with):
    assert view_with(outlook(height=8), below=10).outlook is None
    assert "recent peaks" not in seasons.of_place(view_with(outlook(height=40, earlier=8), below=10), UP)["text"]


def test_regular_winters_give_an_outlook_that_no_hidden_count_moves(tmp_path, monkeypatch):
    monkeypatch.setattr(type(PASSED), "passed", True)  # nothing beats past seasons that are all the same
    rng, dates = np.random.default_rng(0), pd.date_range(end="2024-04-28", periods=230, freq="7D")
    winters = 2 + 300 * np.exp(-((((np.arange(230) + 10) % 52.18 - 22) / 4) ** 2) / 2)
    counts = pd.DataFrame({"A": rng.poisson(winters), "B": rng.poisson(2 * winters)}, dates)
    found = []
    for name, given in (("one", counts), ("other", counts.mask((counts > 0) & (counts < 5), 5 - counts))):
        (folder := tmp_path / name).mkdir()
        (folder / "counts.csv").write_text(long_csv(given))
        (folder / "sitegen.toml").write_text(
            '[[atlas]]\nid = "own"\ncounts = "counts.csv"\nsuppress_below = 5\nrecord = false'
        )
        build(Options(folder / "sitegen.toml", folder / "site", cache=folder / "cache", jobs=1))
        record = json.loads((folder / "site/build.json").read_text())["atlases"]["own"]["season"]
        assert (record["shown"], record["reason"]) == (True, "")
        found.append((record, text(folder / "site", "data/own/season.csv"), text(folder / "site", "own/A/index.html")))
    assert found[0] == found[1]


@pytest.mark.parametrize("reason", [each for each in Reason if each != Reason.NONE])
def test_a_forecast_that_goes_against_the_call_says_why(view_with, reason):
    def told(row, reasons):
        ahead = replace(FORECASTS, quantiles=np.nan_to_num(FORECASTS.quantiles), reasons=np.array([reasons] * 3))
        return " ".join(sentence for _weeks, sentence in forecasts.sentences(view_with(forecasts=ahead), row))

    because = f"within its four weeks, because {forecasts.BECAUSE[reason]}."
    assert f"recent growth, the forecast turns down {because}" in told(UP, [reason, 0])
    assert f"recent decline, the forecast turns up {because}" in told(LOWER, [0, reason])
    assert "Despite" not in told(UP, [0, reason]) + told(LOWER, [reason, 0])


@pytest.mark.parametrize(("last", "flatters"), [(dt.date(2024, 2, 1), True), (dt.date(2023, 7, 1), False)])
def test_a_backtest_from_before_the_librarys_last_date_says_that_it_flatters(tmp_path, last, flatters):
    library = replace(forecasts.shipped_library(), last_date=last)
    with mock.patch.object(forecasts, "shipped_library", return_value=library):
        assert ("These scores flatter" in text(build_forecasts(tmp_path), "late/index.html")) == flatters


def test_counts_that_are_younger_than_the_season_are_backtested_with_an_older_signal():
    first, winters = dt.date(2020, 1, 1), 20 + 300 * np.exp(-(((np.arange(230) % 52.18 - 22) / 4) ** 2) / 2)
    signal = Signal("visits", Series(winters[None].round(), 7, first_day=first))
    young = Series(winters[None, -60:].round(), 7, first_day=first + dt.timedelta(weeks=170), signals=(signal,))
    assert season_backtest(young).forecasts > 0
