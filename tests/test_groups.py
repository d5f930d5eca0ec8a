"""Groups in Python and in the commands."""

import io

import numpy as np
import pandas as pd
import pytest

import sitegen as api
from sitegen.model import group_estimation
from tests.grouped import BANDS, by_age, long_rows, total_of, with_group
from tests.samples import read_csv

COUNTS, FLU = by_age(), {"serial_interval": "influenza"}


def latest(table):
    return table[table["date"] == table["date"].max()].set_index(["territory", "group"])


def of(table, group):
    return table[table["group"] == group].drop(columns="group").reset_index(drop=True)


@pytest.mark.parametrize("keywords", [{}, {"sum": "Both", "suppress_below": 100}, {"method": "cori"}])
def test_the_total_is_as_it_would_be_without_groups(keywords):
    table = api.estimate(COUNTS, **FLU, **keywords)
    assert list(table)[:3] == ["territory", "group", "date"]
    assert list(table["group"].unique()) == ["all", *BANDS]
    pd.testing.assert_frame_equal(of(table, "all"), api.estimate(total_of(COUNTS), **FLU, **keywords))


def test_a_group_that_rises_alone_is_called_on_its_own_data_also_in_the_sum():
    last = latest(api.estimate(COUNTS, sum="Both", **FLU))
    growing = last[(last["category"] == "growing") & (last["basis"] == "own")].drop("all", level="group")
    assert list(growing.index) == [("North", "0-4"), ("South", "0-4"), ("Both", "0-4")]
    assert last.loc[("Both", "0-4"), "count"] == COUNTS.iloc[-1, [0, 4]].sum()


def test_each_group_has_a_level_against_its_own_past():
    counts = by_age(80, ["North"])
    counts["North", "15-64"] *= 30
    levels = latest(api.estimate(counts, **FLU)).loc["North", "level"]
    assert levels["0-4"] == "very high"
    assert levels["15-64"] != "very high"


def test_ages_that_have_yet_to_arrive_are_not_a_decline():
    counts = with_group(COUNTS, "all", total_of(COUNTS))
    counts.iloc[-1, :4] //= 4
    last = latest(api.estimate(counts, **FLU))
    assert set(last.loc["North", "status"][list(BANDS)]) == {"not_reported"}
    assert last.loc[("South", "0-4"), "category"] == "growing"


def test_groups_have_their_territorys_delay_breaks_and_exclusions():
    counts, wrong = COUNTS.copy(), {"territory": "South", "date": "2024-03-04", "reason": "a typo"}
    counts.iloc[10:, :4] *= 3
    counts.iloc[-1] //= 2
    table = api.estimate(counts, delay=[0.5], breaks={"North": counts.index[10]}, leave_out=wrong, **FLU)
    table = table.set_index(["group", "territory", "date"]).sort_index().loc["65+"]
    assert table.loc["North", "expected"].iloc[-1] == pytest.approx(360, rel=0.15)
    assert table.loc["North", "r"].max() < 1.1
    assert table.loc[("South", "2024-03-04"), "flag"] == "excluded"


def test_each_group_learns_its_own_delay_from_vintages():
    def release(weeks):
        counts = COUNTS[:weeks].copy()
        counts.iloc[-1, [3, 7]] //= 2
        return counts

    vintages = {COUNTS.index[weeks - 1]: release(weeks) for weeks in range(15, 30)}
    last = latest(api.estimate(release(30), vintages=vintages, **FLU)).loc["North"]
    assert last["expected"]["65+"] > 1.6 * last["count"]["65+"]
    assert last["expected"]["5-14"] < 1.1 * last["count"]["5-14"]


def test_a_fit_of_the_groups_that_fails_leaves_the_total(monkeypatch):
    def failing(piece):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(group_estimation, "estimate_piece", failing)
    with pytest.warns(UserWarning, match="`group` is not used"):
        assert set(api.estimate(COUNTS)["group"]) == {"all"}


def test_levels_in_the_wrong_order_are_refused():
    with pytest.raises(api.DataError, match="the territory and then the group"):
        api.estimate(COUNTS.swaplevel(axis=1))


def test_each_group_is_forecast_beside_the_total_and_a_hub_gets_the_total():
    table = api.forecast(COUNTS)
    pd.testing.assert_frame_equal(of(table, "all"), alone := api.forecast(total_of(COUNTS)))
    pd.testing.assert_frame_equal(of(table, "65+"), api.forecast(COUNTS.xs("65+", axis=1, level=1)))
    with pytest.warns(UserWarning, match="Saturday"):
        pd.testing.assert_frame_equal(api.to_hubverse(table), api.to_hubverse(alone))


def test_a_plot_has_one_territorys_groups_or_several_totals():
    def titles(*arguments, **keywords):
        return [axes.get_title("left") for axes in api.plot(table, *arguments, **keywords).axes[::2]]

    table = api.estimate(COUNTS, **FLU)
    assert titles() == ["North", "South"]
    assert titles("North", api.forecast(COUNTS)) == ["North", *(f"North, {band}" for band in BANDS)]
    assert titles(group="65+") == ["North, 65+", "South, 65+"]
    with pytest.raises(api.ConfigError, match="no group '66"):
        titles(group="66+")


@pytest.mark.parametrize("command", ["estimate", "forecast"])
def test_the_commands_give_the_tables_of_python(sitegen, command):
    rows = long_rows(COUNTS).to_csv(index=False)
    found = read_csv(io.StringIO(sitegen(command, "-", "--group-column", "age", stdin=rows).stdout))
    expected, column = getattr(api, command)(COUNTS), "r" if command == "estimate" else "value"
    assert list(found) == list(expected)
    assert list(found["group"]) == list(expected["group"])
    assert np.allclose(found[column], expected[column], atol=1e-3, equal_nan=True)


def test_a_group_that_suppression_leaves_untold_has_no_call_of_its_own():
    counts = 0 * by_age(places=["North"], bands=BANDS[:2])
    counts.iloc[:, 0], counts.iloc[:, 1] = 10, np.append(np.full(26, 52), [60, 68, 77, 88])
    last = latest(api.estimate(counts, suppress_below=50, **FLU)).loc["North"].drop("all")
    assert set(last["flag"]) == {"suppressed"}
    assert set(last["basis"]) == {"borrowed"}


def test_imports_lower_the_r_of_a_group_also_where_counts_are_suppressed():
    plain, suppressed = (
        latest(api.estimate(COUNTS, imported=COUNTS // 5, suppress_below=below, **FLU))["r"] for below in (None, 5)
    )
    assert np.allclose(plain, suppressed, atol=0.02)
    assert plain["North", "65+"] < 0.9
