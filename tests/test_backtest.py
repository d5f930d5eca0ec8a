"""`sitegen.backtest`, `sitegen backtest` and their plot."""

import inspect
import io
import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

from sitegen import ConfigError, DataError, Signal, backtest, estimate, plot
from sitegen.api.backtesting import days
from sitegen.cli import main
from tests.samples import frame, long_csv, noisy, read_csv

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
WEEK = pd.Timedelta(weeks=1)


def waves(weeks=30, ids="AB", size=400, step=7):
    time = np.arange(weeks * 7 // step) * step / 7
    return frame(step, **{code: noisy(size * np.exp(np.sin(time / 3 + at)), at) for at, code in enumerate(ids)})


def releases(final, first=8):
    """Each comes out four days after its last date, and even its oldest counts are later revised."""
    found = {}
    for end in range(first, len(final) + 1):
        share = np.r_[np.full(end - 2, 1 - 0.001 * (len(final) - end)), 0.9, 0.6]
        found[final.index[end - 1] + pd.Timedelta(days=4)] = final[:end].mul(share, axis=0).round()
    return found


def vintage_csv(published):
    rows = (pd.read_csv(io.StringIO(long_csv(each))).assign(as_of=day.date()) for day, each in published.items())
    return pd.concat(rows).to_csv(index=False)


def line_list(days=21, seed=0):
    rng = np.random.default_rng(seed)
    onset = np.repeat(np.arange(days), rng.poisson(3 * np.exp(0.12 * np.arange(days))))
    reported = onset + rng.poisson(3, len(onset)) + 1
    rows = pd.DataFrame({"onset": onset, "reported": reported})[reported < days]
    rows = rows.apply(lambda day: pd.Timestamp("2024-03-01") + pd.to_timedelta(day, unit="D"))
    return rows.assign(district=rng.choice(["North", "South"], len(rows)))


CASES = "--rows", "cases", "--date-column", "onset", "--report-date-column", "reported", "--si-mean", 5, "--si-sd", 2


def assert_stood(found, date, stood):
    ours, theirs = (each[each["date"] == date].reset_index(drop=True) for each in (found, stood))
    assert len(ours) == len(theirs) > 0
    pd.testing.assert_frame_equal(ours.drop(columns="real_growth"), theirs, check_dtype=False)


def assert_same_until(date, one, other):
    one, other = (
        each[each["date"] <= date].drop(columns="real_growth").reset_index(drop=True) for each in (one, other)
    )
    assert one["r"].notna().any()
    pd.testing.assert_frame_equal(one, other, check_dtype=False)


@cache
def usual():
    return backtest(waves(16))


def test_the_keywords_and_flags_are_those_of_estimate():
    keywords = [each for each in inspect.signature(backtest).parameters.items() if each[0] not in ("since", "every")]
    assert keywords == list(inspect.signature(estimate).parameters.items())
    flags = {name: {flag for part in main.commands[name].params for flag in part.opts} for name in main.commands}
    assert flags["backtest"] - {"--since", "--every", "--plot", "--plot-territory", "--jobs"} == flags["estimate"]


def test_a_short_table_has_every_date_as_it_stood_and_its_real_growth():
    counts, found = waves(16), usual()
    assert set(found["date"]) >= set(counts.index[2:])
    for date in found["date"].unique():
        assert_stood(found, date, estimate(counts[:date]))
    y = counts["A"]
    real = np.log((y.shift(-1) + y.shift(-2) + 1) / (y.shift(1) + y.shift(2) + 1)) / 3
    own = found[found["territory"] == "A"].set_index("date")
    np.testing.assert_allclose(own["real_growth"], real[own.index])


def test_a_long_table_is_thinned_to_its_last_year_and_keeps_its_levels(monkeypatch):
    monkeypatch.setattr(days, "WORK", 0)
    counts = waves(130, "BA")
    found = backtest(counts, serial_interval="influenza", edges=iter([("A", "B")]))
    assert found["date"].unique().tolist() == counts.index[-49::4].tolist()
    assert (found["level"] != "").all()
    for date in counts.index[[-49, -5]]:
        assert_stood(found, date, estimate(counts[:date], serial_interval="influenza", edges=[("A", "B")]))


def test_daily_rounds_that_are_thinned_fall_on_every_weekday(monkeypatch):
    monkeypatch.setattr(days, "WORK", 0)
    assert backtest(waves(13, "A", step=1), "cori")["date"].dt.day_of_week.nunique() == 7


@pytest.mark.parametrize(
    "keywords",
    [
        {"method": "paper", "sum": "all", "drop_last": 1},
        {"suppress_below": 300, "holidays": "US", "week_dates": "start"},
        {"kind": "concentration"},
        {"kind": "rate", "dated_by": "onset"},
    ],
    ids=str,
)
def test_the_keywords_act_in_each_round(keywords):
    counts = waves(14)
    found, stood = backtest(counts, every=28, **keywords), estimate(counts[:-4], **keywords)
    assert_stood(found, stood["date"].max(), stood)
    assert found["real_growth"].notna().any()


def test_months_are_replayed_at_their_ends():
    counts = waves(10, "A").set_axis(pd.period_range("2024-01", periods=10, freq="M"))
    found = backtest(counts, period="month", since="2024-06-01")
    assert found["date"].dt.is_month_end.tolist() == [True] * 5
    assert_stood(found, "2024-07-31", estimate(counts[:7], period="month"))


def test_a_stated_delay_does_not_raise_counts_that_have_since_been_completed():
    counts = frame(7, A=[1000] * 11 + [500])
    found = backtest(counts, delay=[0.5], since=counts.index[6])
    np.testing.assert_allclose(found["expected"], 1000, rtol=0.03)
    assert found["real_growth"].dropna().tolist() == [0] * 3


def test_the_scores_are_those_of_the_table_and_survive_saving(tmp_path):
    found = usual()
    judged, calls = found.dropna(subset="real_growth"), found.attrs["calls"]
    p, real = judged["p_growing"].where(judged["growth"].notna(), 0.5), judged["real_growth"]
    assert calls["adaptive"]["growth seen"] == {"value": (p >= 0.75)[real > 0.1].mean(), "cases": (real > 0.1).sum()}
    assert calls["adaptive"]["Brier"]["value"] == pytest.approx(((p - (real > 0)) ** 2).mean())
    assert list(calls) == ["adaptive", "cori", "week against week"]
    assert calls["week against week"]["calls right"]["value"] > 0.8
    scores = pd.DataFrame(found.attrs["forecasts"]).pivot(index="horizon", columns="of", values="relative")
    assert (scores.shape, set(scores["flat"])) == ((4, 3), {1})
    json.dumps(found.attrs, allow_nan=False)
    found.to_parquet(tmp_path / "table.parquet")
    assert pd.concat([found, pd.read_parquet(tmp_path / "table.parquet")]).attrs == found.attrs


def test_steady_growth_favours_the_trend_baseline():
    counts = frame(7, A=noisy(1000 * 1.3 ** np.arange(16.0)))
    scores = backtest(counts, since=counts.index[8]).attrs["forecasts"]
    assert max(each["relative"] for each in scores if each["of"] == "trend") < 0.4


def test_revised_counts_are_said_to_flatter():
    with pytest.warns(UserWarning, match="revised counts, and its scores flatter"):
        assert backtest(waves(8), every=21).attrs["replay"] == "revised counts"


def test_a_round_with_vintages_is_its_whole_release_even_beyond_the_triangle():
    published = releases(waves(50))
    *earlier, newest = published
    found = backtest(published[newest], vintages={day: published[day] for day in earlier}, every=49)
    assert found.attrs["replay"] == "vintages"
    for at in (7, 35):
        then = published[earlier[at]]
        stood = estimate(then, vintages={day: published[day] for day in earlier[:at]})
        assert_stood(found, then.index[-1], stood)
        assert stood.attrs["delay"]["source"] == "vintages"
    y = published[newest]["A"]
    assert found["real_growth"][1] == pytest.approx(np.log((y[15:17].sum() + 1) / (y[12:14].sum() + 1)) / 3)


def test_releases_of_recent_dates_take_older_ones_from_the_releases_before():
    published = releases(waves(20))
    *earlier, newest = published
    with pytest.warns(UserWarning, match="the dates before the first vintage's"):
        found = backtest(published[newest], vintages={day: published[day][-4:] for day in earlier}, every=35)
    older = (published[day][-4:] for day in earlier[:8])
    then = pd.concat([published[newest][:4], *older]).groupby(level=0).last()
    assert_stood(found, then.index[-1], estimate(then, vintages={day: published[day][-4:] for day in earlier[:7]}))


def test_nothing_dated_later_reaches_a_round():
    counts, cut = waves(20, "ABC"), pd.Timestamp("2024-04-08")

    def replay(factor, **later):
        def altered(values):
            return values.mul(np.where(values.index > cut, factor, 1), axis=0)

        values = altered(counts)
        if factor > 1:  # the reader would take C for a total, from these dates alone
            values.loc[cut + WEEK :, "C"] = values["A"] + values["B"]
        beside = {"denominator": altered(0 * counts + 50), "imported": altered(counts // 20)}
        signals = {"visits": Signal(altered(waves(22, "ABC", 90, 1)))}
        return backtest(values, since=cut - 3 * WEEK, every=35, signals=signals, **beside, **later)

    later = {"breaks": [cut + WEEK], "leave_out": {"date": cut + WEEK, "reason": "x"}, "events": {"x": cut + WEEK}}
    assert_same_until(cut, replay(1), replay(3, **later))


def test_nothing_published_later_reaches_a_round(sitegen, tmp_path):
    own, visits = releases(waves(18)), releases(waves(18, size=90))
    *earlier, newest = own
    cut = earlier[7]

    def replay(factor):
        ours, theirs = ({day: each * (factor if day > cut else 1) for day, each in of.items()} for of in (own, visits))
        (tmp_path / "visits.csv").write_text(vintage_csv(theirs))
        flags = "--vintage-column", "as_of", "--signals", "v=visits.csv", "--signals", "v.vintage=as_of"
        text = sitegen("backtest", "-", *flags, "--every", 21, "--jobs", 1, stdin=vintage_csv(ours)).stdout
        signal = Signal(theirs.pop(newest), vintages=theirs)
        found = backtest(ours.pop(newest), vintages=ours, signals={"v": signal}, every=21)
        return found, read_csv(io.StringIO(text), parse_dates=["date"])

    (python, command), (altered, altered_command) = replay(1), replay(3)
    assert_same_until(cut, python, altered)
    assert_same_until(cut, command, altered_command)
    np.testing.assert_allclose(command[["r", "real_growth"]], python[["r", "real_growth"]], atol=1e-5)


def test_a_release_has_no_more_imports_than_cases():
    published = releases(waves(14))
    *earlier, newest = published
    vintages = {day: published[day] for day in earlier}
    with pytest.warns(UserWarning, match="no past releases of `imported`"):
        found = backtest(published[newest], vintages=vintages, imported=(0.8 * published[newest]).round(), every=21)
    assert found["date"].nunique() == 3


def test_later_reports_and_districts_of_a_line_list_reach_no_round(sitegen):
    rows, cut = line_list(), "2024-03-17"
    late = rows[rows["reported"] > cut]
    more = pd.concat([rows, late, late.assign(district="East", onset=pd.Timestamp("2024-02-25"))])
    flags = *CASES, "--territory-column", "district", "--sum", "all"
    found, altered = (
        read_csv(io.StringIO(sitegen("backtest", "-", *flags, "--every", 4, "--jobs", 1, stdin=text).stdout))
        for text in (rows.to_csv(index=False), more.to_csv(index=False))
    )
    stood = read_csv(
        io.StringIO(sitegen("estimate", "-", *flags, "--as-of", cut, stdin=rows.to_csv(index=False)).stdout)
    )
    for each in (found, altered):
        assert_stood(each, cut, stood)


def test_groups_are_replayed_and_scored():
    counts = waves(14, "abcd").set_axis(pd.MultiIndex.from_product([["X", "Y"], ["0-14", "15+"]]), axis=1)
    found = backtest(counts, every=21)
    assert_stood(found, counts.index[-4], estimate(counts[:-3]))
    y, own = counts["Y", "15+"], found.set_index(["territory", "group", "date"])["real_growth"]
    assert own["Y", "15+", y.index[10]] == pytest.approx(np.log((y[11:13].sum() + 1) / (y[8:10].sum() + 1)) / 3)
    assert found.attrs["groups"]["15+"]["calls"]["cori"]["Brier"]["cases"] == 6
    assert len(plot(found, "X").axes) == 6


def test_an_estimate_that_a_page_would_still_show_is_scored():
    counts = frame(7, A=noisy(100 * 1.3 ** np.arange(14.0)), B=noisy(100 * 1.3 ** np.arange(14.0), 1))
    counts.iloc[9, 1] = np.nan
    found = backtest(counts, since=counts.index[9], every=28)
    assert found["category"].tolist()[2] == "not estimated"
    assert found.attrs["calls"]["adaptive"]["growth seen"] == {"value": 1, "cases": 2}


def test_a_round_that_fails_is_named_and_the_rest_go_on():
    published = releases(waves(14))
    *earlier, newest = published
    vintages = {day: published[day] for day in earlier}
    vintages[earlier[0]] = pd.concat([vintages[earlier[0]], 2 * vintages[earlier[0]][-1:]])
    with pytest.warns(UserWarning, match=f"left out 1 of 3 rounds; that of {earlier[0].date()} failed"):
        assert backtest(published[newest], vintages=vintages, every=21).attrs["rounds"] == 2


def test_too_short_a_table_is_told_what_it_needs():
    with pytest.raises(DataError, match=r"too short .* takes 35 days, and the counts cover 5"):
        backtest(frame(A=[1, 2, 1, 3, 2]))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"every": 0}, "every is the number of days"),
        ({"every": "7D"}, "every is the number of days"),
        ({"since": "1/2/24"}, "since is a date"),
        ({"since": "2030-01-01"}, "after the last day"),
    ],
)
def test_wrong_dates_are_refused(keywords, message):
    with pytest.raises(ConfigError, match=message):
        backtest(waves(8), **keywords)


def test_a_young_outbreak_gives_its_past_estimates(sitegen):
    flags = *CASES, "--only", "all", "--every", 2, "--jobs", 1, "-o", "table.csv", "--plot", "plot.svg"
    result = sitegen("backtest", "-", *flags, stdin=line_list().to_csv(index=False))
    assert "That takes 35 days, and the counts cover 21" in result.stderr
    assert "the latest estimate before it" in result.stderr
    assert result.stdout.count("growing") >= 3
    assert read_csv("table.csv")["real_growth"].isna().all()


def test_the_command_gives_the_table_and_the_report_apart(sitegen, tmp_path):
    text = long_csv(waves(16))
    piped = sitegen("backtest", "-", "--jobs", 1, stdin=text)
    found = read_csv(io.StringIO(piped.stdout))
    assert list(found) == list(usual())
    np.testing.assert_allclose(found[["r", "real_growth"]], usual()[["r", "real_growth"]], atol=1e-6)
    seen = usual().attrs["calls"]["adaptive"]["growth seen"]
    for words in (f"{seen['value']:.0%} of {seen['cases']}", "False calls of decline", "4 weeks ahead", "flatter"):
        assert words in piped.stderr
    assert "\r" not in piped.stderr  # no progress bar


@pytest.mark.slow
def test_workers_give_the_same_table(sitegen, tmp_path):
    (tmp_path / "in.csv").write_text(vintage_csv(releases(waves(14))))
    flags = "backtest", "in.csv", "--vintage-column", "as_of"
    result = sitegen(*flags, "--jobs", 2, "-o", "table.csv", "--plot", "plot.png")
    assert (tmp_path / "table.csv").read_text() == sitegen(*flags, "--jobs", 1).stdout
    assert result.stdout.startswith("Replayed 7 dates")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--plot", "plot.doc"], "ends in .png"),
        (["--plot", "no/plot.png"], "no folder no"),
        (["--plot", "a.svg", "-o", "a.svg"], "somewhere else"),
        (["--plot-territory", "A"], "needs --plot"),
        (["--plot", "a.png", "--plot-territory", "Z"], "no territory 'Z'"),
    ],
)
def test_a_plot_that_cannot_be_made_is_refused_before_the_rounds(sitegen, flags, message):
    assert message in sitegen("backtest", "-", *flags, stdin=long_csv(waves(8)), status=1).stderr


def test_the_plot_shows_calls_and_forecasts_over_the_final_values():
    found = usual()
    upper, lower = plot(found, "A").axes
    lines = {line.get_label(): line.get_ydata() for line in (*upper.lines, *lower.lines)}
    assert list(lines["Final values"]) == waves(16)["A"].tolist()
    own = found[found["territory"] == "A"]
    assert list(lines["Called declining"]) == own.loc[own["category"] == "declining", "count"].tolist() != []
    assert len(lines["Forecast, 95% interval"]) == 4
    saved = read_csv(io.StringIO(found.to_csv(index=False)))
    assert "As first reported" in [line.get_label() for line in plot(saved, start="2024-02-01").axes[0].lines]
    with pytest.raises(ConfigError, match="its own forecasts"):
        plot(found, forecast=found)
