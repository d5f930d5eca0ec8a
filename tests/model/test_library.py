"""What the forecast gains from the library of seasons, why it turns, and how the library is learnt again."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import sitegen
from sitegen.model.forecast.ensemble import Forecast, forecast_series
from sitegen.model.forecast.library.features import Description
from sitegen.model.forecast.library.networks import shipped_library
from sitegen.model.forecast.past import Past
from sitegen.model.forecast.reasons import Reason, against_the_call, reasons_for_turns
from sitegen.model.forecast.regression import regressed
from sitegen.model.forecast.scoring import interval_score, outcomes
from sitegen.model.forecast.targets import LEVELS, MEDIAN, as_totals
from sitegen.model.series import Series
from sitegen.model.summary import Category
from tests.model.epidemics import FIRST, weekly, winters
from tests.samples import noisy
from tools.library.seasons import Seasons
from tools.library.training import trained


def gain(rounds):
    """The forecast's score over that of the regression alone."""
    scores = []
    for series, end in rounds:
        forecast = Forecast(series.columns(0, end + 1))
        alone = regressed(forecast.whole.description.past, forecast.whole.weeks, series.edges).quantiles
        scores.append(
            [
                interval_score(each, LEVELS, outcomes(series, end))
                for each in (forecast.quantiles, forecast.in_unit(as_totals(alone)))
            ]
        )
    ours, theirs = np.nansum(scores, axis=(0, 2, 3))
    return ours / theirs


@pytest.mark.parametrize(("weeks_later", "bound"), [(0, 0.95), (26, 1)], ids=["north", "south"])
def test_a_lone_series_with_one_past_winter_gains(shared, weeks_later, bound):
    rows = pd.read_csv(shared / "mirror" / "target-ed-visits-prop.csv", parse_dates=["date"])
    table = rows.dropna().pivot(index="date", columns="location", values="value")[:"2024-06-01"].dropna(axis=1)
    first = table.index[0].date() + dt.timedelta(7 * weeks_later - 6)
    states = [Series(row[None], 7, first_day=first, kind="proportion") for row in table.to_numpy().T[::5]]
    assert gain([(series, end) for series in states for end in range(58, 76, 3)]) < bound


def test_a_weeks_features_use_no_later_week():
    counts = noisy(np.array([winters(4, 200, seed)[1] for seed in range(3)]))
    days, calendar = FIRST.toordinal() + 7 * np.arange(200), shipped_library().calendar
    whole, cut = (Description(Past(counts[:, :end], days[:end]), calendar) for end in (200, 130))
    rows, weeks = np.arange(3), np.full(3, 129)
    assert whole.features(rows)[:, 129] == pytest.approx(cut.latest())
    for later, then in zip(*(each.far_ahead(cut.latest(), rows, weeks) for each in (whole, cut)), strict=True):
        assert later == pytest.approx(then)


def test_a_turn_is_put_down_to_its_largest_cause():
    causes = {
        Reason.RECENT_WEEKS: np.array([[0.2, 0.3, 0.35, 0.4], [0.0, 0.01, 0.02, 0.03]]),
        Reason.HEIGHT: np.array([[0, -0.1, -0.3, -0.6], [0.0, 0, 0, -0.03]]),
    }
    reasons = reasons_for_turns(causes)
    assert reasons.tolist() == [[Reason.HEIGHT, Reason.RECENT_WEEKS], [Reason.NONE, Reason.NONE]]
    for category, told in ((Category.LIKELY_GROWING, 0), (Category.DECLINING, 1)):
        assert against_the_call(reasons, np.full(2, category)).tolist() == reasons[:, told].tolist()
    assert not against_the_call(reasons, np.full(2, Category.NO_CLEAR_CHANGE)).any()


def test_a_forecast_that_falls_beside_growth_says_why_in_the_plot():
    counts = weekly(200 * 1.02 ** np.arange(177))
    counts[(counts.index.month == 12) & (counts.index.day >= 25)] //= 3
    settings = {"holidays": [f"{year}-12-25" for year in range(2030, 2035)]}
    estimates, ahead = sitegen.estimate(counts[:175], **settings), sitegen.forecast(counts[:175], **settings)
    assert ahead.attrs["falls"] == {"a": "holiday"}
    for category, said in (("growing", True), ("no clear change", False)):
        figure = sitegen.plot(estimates.assign(category=category), forecast=ahead)
        assert ("The forecast falls: holiday" in [text.get_text() for text in figure.axes[0].texts]) == said


def test_a_forecast_from_before_the_librarys_last_season_says_that_it_flatters(sitegen):
    for first, flatters in (("2019-08-03", True), ("2023-08-05", False)):
        text = weekly(winters(1, 30)[1], first=first).to_csv(index_label="date")
        assert ("would flatter" in sitegen("forecast", "-", stdin=text).stderr) == flatters


def test_the_german_forecast_of_november_2021_does_not_fall(shared):
    rows = pd.read_csv(
        shared / "mirror" / "COVID-19-Faelle_7-Tage-Inzidenz_Deutschland.csv", parse_dates=["Meldedatum"]
    )
    counts = rows.query("Altersgruppe == '00+'").set_index("Meldedatum")[["Faelle_neu"]][:"2021-11-10"]
    ahead = sitegen.forecast(counts)
    assert ahead.query("quantile == 0.5")["value"].min() > counts["Faelle_neu"][-7:].sum()
    assert (ahead.attrs["falls"], ahead.attrs["flatters"]) == ({}, True)


@pytest.mark.slow
def test_the_shipped_library_is_what_the_command_learns(shared):
    """Training magnifies another processor's rounding, so the forecasts are compared, and not the weights."""
    library, shipped = trained(Seasons.read(shared / "mirror" / "ilinet_state.csv"), 0.4), shipped_library()
    assert library.last_date == shipped.last_date == dt.date(2023, 7, 29)
    assert library.calendar == pytest.approx(shipped.calendar, abs=1e-5)
    assert [each.shape for each in library.near + library.far] == [each.shape for each in shipped.near + shipped.far]
    series = Series(noisy(np.array([winters(3, 126, seed)[1] for seed in range(8)])), 7, first_day=FIRST.date())
    ours, theirs = (np.log(forecast_series(series, (), each)[..., MEDIAN]) for each in (library, shipped))
    assert np.abs(ours - theirs).mean() < 0.1
