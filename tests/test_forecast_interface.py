"""`sitegen.forecast` and `sitegen forecast`."""

import inspect
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sitegen import ConvergenceError, estimate, forecast, season
from sitegen.cli import main
from tests.samples import frame, long_csv, outbreaks, read_csv

SATURDAY = "2024-03-09"
COUNTS = outbreaks(["01", "02"], 69)  # to that Saturday


def table_of(sitegen, *flags, counts=COUNTS):
    return read_csv(io.StringIO(sitegen("forecast", "-", *flags, stdin=long_csv(counts)).stdout))


def test_the_keywords_and_flags_are_those_of_estimate():
    keywords = inspect.signature(forecast).parameters.items()
    assert [each for each in keywords if each[0] != "paths"] == list(inspect.signature(estimate).parameters.items())
    assert inspect.signature(season) == inspect.signature(estimate)
    flags = {name: {flag for part in main.commands[name].params for flag in part.opts} for name in main.commands}
    for name, own in (("forecast", "--paths"), ("season", "--peak-weeks")):
        assert flags[name] - {"--format", "--target", "--reference-date", own} == flags["estimate"]


@pytest.mark.parametrize(("step", "level"), [(1, 100), (7, 700)])
def test_a_value_is_the_total_of_a_week_after_the_last_date(step, level):
    counts = frame(step, A=np.full(140 // step, level))
    found = forecast(counts)
    assert list(found) == ["territory", "date", "horizon", "quantile", "value"]
    assert found.groupby("horizon").size().to_dict() == {1: 23, 2: 23, 3: 23, 4: 23}
    assert ((found.date - counts.index[-1]).dt.days == 7 * found.horizon).all()
    np.testing.assert_allclose(found.value[found["quantile"] == 0.5], 700, rtol=0.05)


def test_what_only_r_needs_has_no_effect_and_the_rest_has():
    plain = forecast(COUNTS)
    assert forecast(COUNTS, "cori", serial_interval="measles", imported=COUNTS // 2).equals(plain)
    late, median = COUNTS.mul(np.r_[np.ones(len(COUNTS) - 7), np.full(7, 0.6)], axis=0), plain["quantile"] == 0.5
    np.testing.assert_allclose(forecast(late, delay=[0.6] * 7).value[median], plain.value[median], rtol=0.05)
    assert (forecast(late).value < 0.8 * plain.value)[median].all()
    np.testing.assert_allclose(forecast(COUNTS.cumsum(), cumulative=True).value, plain.value, rtol=0.05)


def test_the_command_gives_the_same_table(sitegen):
    found = table_of(sitegen, "--delay", "0.5,0.8")
    expected = forecast(COUNTS, delay=[0.5, 0.8])
    pd.testing.assert_frame_equal(found, expected.astype({"date": str}), check_dtype=False, atol=1e-4)


def test_a_replay_sees_nothing_later(sitegen):
    assert table_of(sitegen, "--as-of", SATURDAY, counts=outbreaks(["01", "02"], 90)).equals(table_of(sitegen))


def test_a_territory_with_too_little_is_named_and_has_no_rows(sitegen):
    with pytest.warns(UserWarning, match="no forecast for 'none'"):
        assert set(forecast(COUNTS.assign(none=0)).territory) == {"01", "02"}
    short = sitegen("forecast", "-", "--format", "hubverse", stdin=long_csv(COUNTS[:5]), status=1)
    assert "no forecast for '01'" in short.stderr
    assert "nothing to submit" in short.stderr
    assert not short.stdout


@pytest.mark.parametrize(("flags", "first"), [((), 0), (("--reference-date", "2024-03-23"), -1)])
def test_hubverse_follows_flusights_rules(sitegen, flags, first):
    flags = ("--format", "hubverse", "--target", "wk inc flu hosp", *flags)
    hub = pd.read_csv(io.StringIO(sitegen("forecast", "-", *flags, stdin=long_csv(COUNTS)).stdout), dtype=str)
    assert ",".join(hub) == "reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value"
    reference, end = pd.to_datetime(hub.reference_date), pd.to_datetime(hub.target_end_date)
    assert set(reference.dt.day_name()) == {"Saturday"}
    assert ((end - reference).dt.days == 7 * hub.horizon.astype(int)).all()
    assert hub.horizon.unique().tolist() == [str(first + weeks) for weeks in range(4)]
    assert (hub.target_end_date.min(), set(hub.location)) == ("2024-03-16", {"01", "02"})
    assert (set(hub.target), set(hub.output_type)) == ({"wk inc flu hosp"}, {"quantile"})
    assert set(hub.output_type_id) == {"0.01", "0.025", *(f"{n / 20:g}" for n in range(1, 20)), "0.975", "0.99"}
    assert hub.value.astype(int).tolist() == forecast(COUNTS).value.round().tolist()


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        (("--target", "x"), 1, "need --format hubverse"),
        (("--format", "hubverse", "--reference-date", "2024-03-20"), 1, "whole weeks from the last date, Saturday"),
        (("--format", "hubverse", "--reference-date", "2024-03-30"), 1, "the first horizon would be -2"),
        (("--format", "hubverse", "--drop-last", 1), 0, "end on a Friday"),
    ],
)
def test_what_a_hub_would_refuse_is_said(sitegen, flags, status, message):
    assert message in sitegen("forecast", "-", *flags, stdin=long_csv(COUNTS), status=status).stderr


def test_a_failed_solve_names_its_territory(project):
    counts = outbreaks(["Rough"], 40)
    Path("counts.csv").write_text(long_csv(counts))
    Path("sitegen.toml").write_text('[[atlas]]\nid = "own"\ncounts = "counts.csv"\nmax_iterations = 1\n')
    assert "for 'Rough'" in project.sitegen("estimate", "counts.csv", "--max-iterations", 1, status=1).stderr
    assert "for 'Rough'" in project.build(status=1).stderr
    with pytest.raises(ConvergenceError, match="for 'Rough'"):
        estimate(counts, max_iterations=1)
