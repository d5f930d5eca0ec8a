"""`leave_out`, and what `filter` and `exclude` say that they dropped."""

import datetime as dt
import io
import json

import numpy as np
import pandas as pd
import pytest

from sitegen.errors import DataError
from tests.data.test_periods import FORTNIGHTS
from tests.data.test_reading import read

WEEKS = pd.date_range("2025-01-05", periods=12, freq="7D", name="date")
FLAT = pd.DataFrame({"A": 100, "B": 50}, WEEKS)
SPIKE = FLAT.assign(A=np.where(WEEKS == "2025-03-09", 900, 100))
LONG = SPIKE.reset_index().melt("date", var_name="territory", value_name="count")
RULE = {"territory": "A", "date": "2025-03-09", "reason": "a backlog"}


def test_one_value_is_left_out_and_no_other():
    counted, said = read(LONG, leave_out=[RULE])
    assert np.argwhere(np.isnan(counted.series.counts)).tolist() == [[0, 9]]
    assert (counted.summary.total, said) == (1700, "")
    assert "left out dates of a territory under `leave_out` (1)" in str(counted.summary)


@pytest.mark.parametrize(
    ("rule", "blank"),
    [
        ({"territory": []}, [1, 1]),
        ({"territory": "a", "to": "2025-03-16"}, [2, 0]),
        ({"date": "2025-03-05"}, [1, 0]),  # a day of that week
    ],
)
def test_a_rule_may_take_a_range_or_every_territory(rule, blank):
    assert np.isnan(read(LONG, leave_out=RULE | rule)[0].series.counts).sum(axis=1).tolist() == blank


@pytest.mark.parametrize(
    ("rule", "said"), [({"territory": "C"}, "no one territory is 'C'"), ({"date": "2020-01-01"}, "no value")]
)
def test_a_rule_that_matches_nothing_says_so(rule, said):
    assert said in read(LONG, leave_out=RULE | rule)[1]


@pytest.mark.parametrize("rule", [{"reason": " "}, {"to": "2025-01-01"}])
def test_a_rule_needs_a_reason_and_dates_in_order(rule):
    with pytest.raises(ValueError, match=r"reason|before"):
        read(LONG, leave_out=RULE | rule)


def test_a_whole_period_is_left_out():
    counted, _ = read(FORTNIGHTS.reset_index(), leave_out={"date": "2023-01-30", "reason": "a test"})
    assert counted.summary.total == FORTNIGHTS.drop(pd.Timestamp("2023-01-30")).sum()


def test_exclude_says_what_it_dropped_and_what_was_probably_meant():
    counted, said = read(LONG, exclude={"territory": "A", "date": "2025-03-09"})
    assert "left out rows that `exclude` drops by 'territory', 'date' (13)" in str(counted.summary)
    assert "leave_out" in said
    assert "does not keep by 'territory' (12)" in str(read(LONG, filter={"territory": "A"})[0].summary)
    with pytest.raises(DataError, match="no row left"):
        read(LONG, exclude={"territory": ["A", "B"]})


@pytest.mark.parametrize("method", ["adaptive", "cori"])
@pytest.mark.parametrize("cumulative", [False, True])
def test_an_excluded_value_is_flagged_and_moves_no_estimate(sitegen, method, cumulative):
    table = (SPIKE.cumsum() if cumulative else SPIKE).to_csv()
    flags = ["--method", method, "--leave-out", "A", "2025-03-09", "a backlog", *["--cumulative"] * cumulative]
    found = pd.read_csv(io.StringIO(sitegen("estimate", "-", *flags, stdin=table).stdout)).query("territory == 'A'")
    assert found.flag.fillna("").tolist() == [""] * 9 + ["excluded", "", ""]
    assert found.r[-2:].tolist() == pytest.approx([1, 1], abs=0.03)


def test_the_pages_list_it_and_a_sum_makes_up_for_it(project):
    LONG.to_csv(project.folder / "counts.csv", index=False)
    rule = '{ territory = "A", date = 2025-03-09, reason = "<b>Backlog</b> of a laboratory" }'
    project.configure(f'{{ source = "counts.csv", leave_out = [{rule}] }}', 'sum = "all"')
    project.build("--archive", "archive")
    line = "A, 9 March 2025: &lt;b&gt;Backlog&lt;/b&gt; of a laboratory"
    assert [line in project.text(f"own/{page}index.html") for page in ("", "A/", "B/")] == [True, True, False]
    assert "excluded" in project.text("own/A/figure.svg")
    assert "Backlog" in json.loads(project.text("data/own/datapackage.json"))["reporting_delay"]["description"]
    history = pd.read_csv(io.StringIO(project.text("data/own/history.csv")), index_col=["territory", "date"])
    assert history.flag["A", "2025-03-09"] == "excluded"
    assert history.expected["all", "2025-03-09"] == pytest.approx(150, abs=2)


def test_a_replay_does_not_count_the_later_rows_that_a_filter_dropped():
    lines = {str(read(rows, dt.date(2025, 2, 2), filter={"territory": "A"})[0].summary) for rows in (LONG, LONG[:-3])}
    assert len(lines) == 1
    assert "without the rows that `filter` does not keep" in lines.pop()
