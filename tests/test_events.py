"""`events` in Python, in a flag and in a configuration."""

import datetime as dt
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sitegen import ConfigError, SerialInterval, config, estimate, forecast
from sitegen.data.join.assemble import read_dataset
from sitegen.model.simulation import outbreak
from tests.samples import long_csv

INTERVAL = SerialInterval.gamma(4.8, 2.4)
DATES, DAY = pd.date_range("2026-09-27", periods=77), "2026-11-10"
FLAGS = "--si-mean", 4.8, "--si-sd", 2.4


def falling(levels=(20, 20, 20)):
    r = np.tile(np.where(DATES < DAY, 1.3, 0.75), (len(levels), 1))
    counts = outbreak(np.random.default_rng(3), r, np.array(levels, float), np.full(len(levels), 0.05), INTERVAL)
    return pd.DataFrame(counts.T, DATES, list("ABC")[: len(levels)])


def changes(counts, events, **keywords):
    found = estimate(counts, serial_interval=INTERVAL, events=events, **keywords)
    return pd.DataFrame(found.attrs["events"])


@pytest.mark.parametrize("date", [DAY, dt.date(2026, 11, 10), pd.Timestamp(DAY), np.datetime64(DAY), {"date": DAY}])
def test_python_gives_r_before_and_after_with_an_interval_for_the_change(date):
    found = estimate(falling([20]), serial_interval=INTERVAL, events={"Schools close": date})
    (step,) = found.attrs["events"]
    assert (step["event"], step["date"], step["territory"], step["finding"]) == ("Schools close", DAY, "A", "fell")
    r = found.set_index("date")["r"]
    assert (step["r_before"], step["r_after"]) == pytest.approx((r["2026-11-09"], r[DAY]), abs=1e-5)
    assert step["change_lower"] < 0.75 / 1.3 - 1 < step["change_upper"] < -0.2


def test_weekly_counts_step_inside_a_week():
    (step,) = changes(falling([20]).resample("W-SAT").sum(), {"Schools close": DAY}).itertuples()
    assert (step.r_before, step.r_after) == pytest.approx((1.3, 0.75), abs=0.12)


def test_an_event_may_be_for_some_territories_and_a_total_has_those_of_most_of_its_cases():
    events = {"small": {"date": "2026-10-25", "territories": "A"}, "large": {"date": DAY, "territories": ["b", "C"]}}
    events["whole"] = {"date": "2026-11-25", "territories": ["all"]}
    found = changes(falling(), events, sum="all").groupby("event")["territory"].agg(list)
    assert found.to_dict() == {"small": ["A"], "large": ["B", "C", "all"], "whole": ["A", "B", "C", "all"]}


def test_an_event_after_the_last_date_changes_nothing():
    counts = falling().resample("W-SAT").sum()
    later = estimate(counts, serial_interval=INTERVAL, events={"Planned": "2027-03-01"})
    assert later.equals(estimate(counts, serial_interval=INTERVAL))
    assert later.attrs["events"] == []


def test_no_change_is_told_before_there_is_an_r_or_just_after_the_event():
    found = changes(falling([20])[:DAY], {"first": "2026-09-28", "today": DAY}).set_index("event")
    assert found["finding"].to_dict() == {"first": "unknown", "today": "too early"}
    assert found.loc["first"].isna()[["r_before", "change"]].all()


def test_late_reports_do_not_pass_for_the_effect_of_an_event(sitegen):
    counts = falling([40])[:"2026-11-09"]
    counts.iloc[-6:, 0] = (counts.iloc[-6:, 0] * [0.9, 0.8, 0.65, 0.5, 0.3, 0.1]).round()
    Path("counts.csv").write_text(long_csv(counts).replace("date", "onset", 1))
    said = sitegen("estimate", "counts.csv", *FLAGS, "--events", "Masks=2026-11-01").stderr
    assert "'Masks' on 2026-11-01: the change in R cannot be told in 'A'" in said


def test_forecasts_and_other_methods_take_no_notice():
    counts, events = falling([20]), {"Schools close": DAY}
    assert forecast(counts, events=events).equals(forecast(counts))
    with pytest.warns(UserWarning, match="'cori' only marks `events`"):
        assert changes(counts, events, method="cori")["finding"].tolist() == ["unknown"]


def test_the_command_tells_the_change_and_that_it_shows_no_cause(sitegen):
    Path("counts.csv").write_text(long_csv(falling()))
    flags = [each for place in "AB" for each in ("--events", f"R = low, at last={DAY}@{place}")]
    result = sitegen("estimate", "counts.csv", *FLAGS, *flags)
    told = [line for line in result.stderr.splitlines() if "'R = low, at last' on 2026-11-10, in " in line]
    assert len(told) == 2
    assert "a change of -4" in told[0]
    assert "95% interval" in told[0]
    assert "does not show that the event caused it" in result.stderr
    r = pd.read_csv(io.StringIO(result.stdout)).query("territory == 'A'").set_index("date")["r"]
    assert r["2026-11-09"] - r[DAY] > 0.4


def test_a_configuration_has_both_forms(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("counts.csv").write_text(long_csv(falling()))
    events = 'events = { "Schools close" = 2026-11-10, Fair = { date = 2026-10-20, territories = ["B"] } }'
    Path("sitegen.toml").write_text(f'[[atlas]]\nid = "own"\ncounts = "counts.csv"\n{events}\n')
    atlas, paths = config.load(Path("sitegen.toml")).atlas[0], {"counts": Path("counts.csv")}
    assert [np.flatnonzero(row).tolist() for row in read_dataset(atlas, paths).series.events] == [[44], [23, 44], [44]]
    assert read_dataset(atlas, paths, dt.date(2026, 10, 15)).series.events is None


@pytest.mark.parametrize(
    ("events", "cause"),
    [
        (DAY, "give each date a label"),
        ([DAY], "give each date a label"),
        ({"Masks": "10/11/2026"}, "takes dates such as"),
        ({DAY: "Masks"}, "takes dates such as"),
        ({"": DAY}, "at least 1 character"),
        ({"Masks": {"date": DAY, "territory": "A"}}, "territories"),
        ({"Masks": {"date": DAY, "territories": ["Z"]}}, "names 'Z', which is not the id of a territory"),
    ],
)
def test_a_mistake_is_named(events, cause):
    with pytest.raises(ConfigError, match=cause):
        estimate(falling([20]), events=events)


@pytest.mark.parametrize(
    ("flags", "cause"), [([DAY], "takes LABEL=DATE"), ([f"Masks={DAY}", "Masks=2026-11-20"], "'Masks' twice")]
)
def test_so_is_one_in_a_flag(sitegen, flags, cause):
    Path("counts.csv").write_text(long_csv(falling([20])))
    assert cause in sitegen("estimate", "counts.csv", *(f"--events={each}" for each in flags), status=1).stderr


def test_a_sharp_fall_after_an_event_is_not_dropped_as_late_reports():
    counts = falling([60])[:"2026-11-14"]
    counts.loc[DAY:] = (0.6 * counts.loc[DAY:]).round()
    with pytest.warns(UserWarning, match="look unfinished"):
        unstated, stated = (estimate(counts, serial_interval=INTERVAL, events=each) for each in (None, {"x": DAY}))
    assert unstated["status"].iloc[-1] == "not_reported"
    assert stated["r"].iloc[-1] < 0.8
    assert stated[["category", "flag"]].iloc[-1].tolist() == ["no clear change", "incomplete"]


def test_an_event_beside_the_true_date_is_no_confident_null():
    counts = falling([300])
    found = {day: changes(counts, {"x": day})["finding"][0] for day in ("2026-10-25", "2026-11-07", "2026-11-13")}
    assert list(found.values()) == ["no clear change", "changed on another day", "changed on another day"]
