"""A total is what adds up, whatever it is called."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from sitegen.basics.notices import collecting
from sitegen.config import Counts
from sitegen.data.read.counts import open_counts, read_counts
from sitegen.data.read.layout.places import Known, only_known
from sitegen.errors import UndecidedError
from tests.data.test_reading import read

DATES = pd.date_range("2024-01-07", periods=20, freq="7D", name="date")
PARTS = pd.DataFrame(np.random.default_rng(4).integers(40, 300, (20, 5)), DATES, list("ABCDE"))
SUM, TOTAL = PARTS.sum(axis=1), PARTS.to_numpy().sum()


def long(wide, column):
    return wide.reset_index().melt("date", var_name=column, value_name="count")


@pytest.mark.parametrize("label", ["All other", "Tous les autres", "Øvrige", "ALL", "Both"])
@pytest.mark.parametrize("size", [0.1, 1])
def test_a_remainder_is_asked_about_and_then_added(label, size):
    table = long(PARTS.assign(E=(PARTS.E * size).round()).rename(columns={"E": label}), "age")
    with pytest.raises(UndecidedError, match="differ in 'age'"):
        read(table)
    assert read(table, duplicates="sum")[0].summary.total == table["count"].sum()


def test_a_remainder_may_be_the_largest_group():
    table = long(PARTS.assign(**{"All other": 5000}), "age")
    assert read(table, duplicates="sum")[0].summary.total == table["count"].sum()


@pytest.mark.parametrize(("label", "beyond"), [("I alt", 0), ("合計", 3), ("All ages", 200), ("Total", -100)])
def test_a_total_of_groups_is_counted_alone(label, beyond):
    counted, said = read(long(PARTS.assign(**{label: SUM + beyond}), "age"), duplicates="sum")
    assert (counted.summary.total, "are totals" in said, "places" in said) == (TOTAL + 20 * beyond, True, False)


def test_the_rate_of_a_whole_lies_among_those_of_its_parts():
    table = long(PARTS.assign(Total=SUM / 5), "age")
    assert read(table, kind="rate")[0].series.counts[0].tolist() == (SUM / 5).tolist()


def test_a_sum_and_a_label_that_disagree_are_asked_about():
    table = long(pd.DataFrame({"young": 3 * PARTS.A, "old": PARTS.A, "All": 2 * PARTS.A}), "age")
    with pytest.raises(UndecidedError):
        read(table)


def test_parts_under_an_unknown_header_may_be_places():
    table = long(PARTS.assign(Yhteensä=SUM), "mk")
    assert 'set territory = "mk"' in read(table)[1]
    counted = read(table, territory="mk")[0]
    assert (len(counted.ids), counted.series.totals, counted.summary.total) == (6, (5,), TOTAL)


NESTED = {
    "a near total": {"Nation": SUM + np.arange(20) % 5},
    "a nation and one region": {"Nation": SUM, "North": PARTS.A + PARTS.B},
    "every level": {"Nation": SUM, "North": PARTS.A + PARTS.B, "South": PARTS.C + PARTS.D + PARTS.E},
    "no nation": {"North": PARTS.A + PARTS.B, "South": PARTS.C + PARTS.D + PARTS.E},
}


@pytest.mark.parametrize("name", NESTED)
def test_wider_places_are_known_as_totals(name):
    counted = read(long(PARTS.assign(**NESTED[name]), "territory"))[0]
    assert [counted.ids[row] for row in counted.series.totals] == list(NESTED[name])
    assert counted.summary.total == TOTAL


def test_a_column_of_levels_shows_totals_that_few_dates_would_not():
    wide = PARTS.assign(Nation=SUM + 2, North=PARTS.A, South=SUM - PARTS.A)[:4]
    table = long(wide, "territory").assign(x=lambda rows: rows.territory.str.len())
    assert read(table)[0].summary.total == SUM[:4].sum()


def test_equal_places_are_no_totals():
    assert read(long(PARTS[["A"]].assign(B=PARTS.A, C=0), "territory"))[0].series.totals == ()


def screened(table, as_of, **keys):
    source = Counts(source="f.csv", **keys)
    with collecting() as said:
        opened = open_counts(table.to_csv(index=False).encode(), source)
        counted = read_counts(opened, source, as_of=as_of, screen=lambda rows: only_known(rows, Known(for_git=False)))
    return counted.ids, str(counted.summary), list(map(str, said))


@pytest.mark.parametrize("layout", ["long", "wide", "weeks dated by their start", "cases"])
def test_the_labels_of_a_replay_are_judged_by_no_later_case(layout):
    wide, keys, as_of = PARTS.assign(Home=[1, 2, 0] + [0] * 7 + [50] * 10), {}, DATES[9].date()
    table = wide.reset_index() if layout == "wide" else long(wide, "district").sort_values("date", kind="stable")
    if layout == "cases":
        table, keys = table.loc[table.index.repeat(table["count"]), ["date", "district"]], {"rows": "cases"}
    if layout == "weeks dated by their start":
        keys, as_of = {"week_dates": "start"}, as_of + dt.timedelta(8)
    assert "Home" in screened(table, None, **keys)[0]
    ids, _, said = screened(table, as_of, **keys)
    assert ids == list("ABCDE")
    assert said == screened(table[table.date <= DATES[9]], as_of, **keys)[2]
