"""`sitegen.draws` and its command."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sitegen import ConfigError, draws, estimate
from sitegen.api import drawing
from sitegen.model.intervals import Z95
from tests.samples import long_csv
from tests.test_events import DAY, FLAGS, INTERVAL, falling

WAYS = {
    "joint": {"sum": "all", "edges": [("A", "B")]},
    "alone": {"lambda_space": 0},
    "late": {"delay": [0.4, 0.7, 0.9], "lambda_space": 0},
    "an event": {"events": {"Schools close": DAY}, "sum": "all"},
    "by infection": {"infection_delay": (5, 2)},
    "suppressed": {"suppress_below": 25},
    "an unsure interval": {"serial_interval": replace(INTERVAL, mean_sd=0.6)},
}


def agree(counts, keys=("territory", "date"), **keywords):
    keywords = {"serial_interval": INTERVAL} | keywords
    table = estimate(counts, **keywords).dropna(subset="r").set_index(list(keys)).sort_index()
    drawn = draws(counts, **keywords)
    assert list(drawn) == [*keys, "draw", "r"]
    assert drawn["draw"].tolist() == [*range(1, 1001)] * len(table)
    by_date = drawn.groupby(list(keys))["r"]
    sd = np.log(table["r_upper"] / table["r_lower"]) / 2 / Z95
    for level, name in ((0.025, "r_lower"), (0.5, "r"), (0.975, "r_upper")):
        distance = np.log(by_date.quantile(level) / table[name]) / sd
        assert distance.abs().max(skipna=False) < 0.4
        assert abs(distance.mean()) < 0.12
    assert by_date.agg(lambda r: (r > 1).mean()).to_numpy() == pytest.approx(table["p_growing"], abs=0.05)


@pytest.mark.parametrize("way", WAYS)
def test_they_agree_with_the_table(way):
    agree(falling()[20:], **WAYS[way])


def test_so_do_those_of_weeks_and_of_groups():
    weeks = falling().resample("W-SAT").sum()
    agree(weeks)
    agree(pd.concat({"X": weeks, "Y": weeks[::-1].set_axis(weeks.index)}, axis=1), ("territory", "group", "date"))


def wide(**keywords):
    drawn = draws(falling(), serial_interval=INTERVAL, **keywords)
    return np.log(drawn.pivot(index="draw", columns=["territory", "date"], values="r"))


def test_near_dates_err_together_and_so_do_a_total_and_its_parts():
    r = wide(sum="all").corr().loc["A", "2026-10-25"]
    assert r["A", "2026-10-26"] > 0.4
    assert abs(r["A", "2026-12-10"]) < 0.15
    assert r["all", "2026-10-25"] > 0.4


def test_territories_err_together_only_in_a_joint_fit():
    joint, alone = (wide(lambda_space=each).corr().loc["A", "2026-12-12"]["B", "2026-12-12"] for each in (None, 0))
    assert joint > 0.15
    assert abs(alone) < 0.1


def test_the_change_at_an_event_has_about_the_interval_that_estimate_gives():
    events = {"Schools close": DAY}
    r, step = wide(events=events)["A"], estimate(falling(), serial_interval=INTERVAL, events=events).attrs["events"][0]
    bounds = np.expm1((r[DAY] - r["2026-11-09"]).quantile([0.025, 0.975]))
    assert bounds.tolist() == pytest.approx([step["change_lower"], step["change_upper"]], abs=0.08)


def test_a_seed_gives_one_result_and_since_only_leaves_dates_out():
    counts = falling([20])
    first, again, other = (draws(counts, 3, seed) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not np.isclose(first["r"], other["r"]).all()
    assert draws(counts, 3, 1, since=DAY).equals(first[first["date"] >= DAY].reset_index(drop=True))


def test_a_territory_with_no_r_has_no_rows_and_is_named():
    with pytest.warns(UserWarning, match="no draws for 'B'"):
        assert set(draws(falling([20]).assign(B=0), n=2)["territory"]) == {"A"}


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"n": 0}, "n must be a whole number"),
        ({"n": 2.5}, "n must be a whole number"),
        ({"seed": -1}, "seed must be"),
        ({"method": "cori"}, "need the method adaptive"),
        ({"since": "2030-01-01"}, "after the last date"),
        ({"n": 10**6}, "rows, and the most is"),
        ({"n": drawing.MOST_SIMULATED, "since": "2026-12-12"}, "values to simulate"),
    ],
)
def test_a_mistake_is_named(keywords, cause):
    with pytest.raises(ConfigError, match=cause):
        draws(falling([20]), **keywords)


def test_the_command_gives_the_same(sitegen):
    Path("counts.csv").write_text(long_csv(falling()))
    text = sitegen("draws", "counts.csv", *FLAGS, "-n", 4, "--seed", 5, "--since", DAY).stdout
    printed, found = pd.read_csv(io.StringIO(text)), draws(falling(), 4, 5, serial_interval=INTERVAL, since=DAY)
    assert list(printed) == list(found)
    assert printed["r"].to_numpy() == pytest.approx(found["r"], abs=1e-4)
