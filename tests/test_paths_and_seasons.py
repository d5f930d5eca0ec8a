"""Sample paths and the season's table, in Python, from the commands and in the hubs' format."""

import io

import numpy as np
import pandas as pd
import pytest

from sitegen import ConfigError, DataError, estimate, forecast, plot, season, to_hubverse
from tests.model.epidemics import weekly, winters

EXPECTED = winters(3, 124)[1]
COUNTS = weekly(EXPECTED, EXPECTED / 2, 3 * EXPECTED, EXPECTED / 5)
LAST, TEXT = COUNTS.index[-1], COUNTS.to_csv(index_label="date")


def cube(paths):
    return paths.pivot(
        index="path", columns=[name for name in ("territory", "group", "horizon") if name in paths], values="value"
    ).sort_index(axis=1)


def test_paths_have_the_forecasts_quantiles_and_hang_together():
    table, quantiles = forecast(COUNTS, paths=500), forecast(COUNTS).set_index(["quantile", "territory", "horizon"])
    assert table.columns.tolist() == ["territory", "date", "horizon", "path", "value"]
    paths = cube(table)
    for level in (0.05, 0.5, 0.95):
        assert paths.quantile(level).to_dict() == pytest.approx(quantiles["value"][level].to_dict(), rel=0.03)
    ranks = paths.corr("spearman")
    assert ranks["a", 3]["a", 4] > ranks["a", 1]["a", 4] > 0.3
    assert ranks["a", 3]["a", 4] > 0.8
    assert 0.2 < ranks["a", 4]["b", 4] < 0.99
    pd.testing.assert_frame_equal(table, forecast(COUNTS, paths=500))


@pytest.mark.parametrize("how", ["sum", "stated", "found", "nested"])
def test_parts_add_up_to_their_total_on_every_path(how):
    counts = COUNTS if how == "sum" else COUNTS.assign(all=COUNTS.sum(axis=1))
    keywords = {"sum": {"sum": "all"}, "stated": {"totals": "all"}, "found": {}, "nested": {"totals": ["all", "ab"]}}[
        how
    ]
    counts = counts.assign(ab=COUNTS["a"] + COUNTS["b"]) if how == "nested" else counts
    paths = cube(forecast(counts, paths=200, **keywords))
    assert sum(paths[code] for code in COUNTS).to_numpy() == pytest.approx(paths["all"].to_numpy())
    if how == "nested":
        assert (paths["a"] + paths["b"]).to_numpy() == pytest.approx(paths["ab"].to_numpy())
    medians = forecast(counts, **keywords).query("quantile == 0.5").set_index(["territory", "horizon"])["value"]
    assert paths.median().to_dict() == pytest.approx(medians.to_dict(), rel=0.15)


def test_groups_add_up_to_their_territory_and_have_seasons():
    counts = COUNTS.set_axis(pd.MultiIndex.from_product([["x", "y"], ["0-14", "15+"]]), axis=1)
    paths = cube(forecast(counts, paths=50))
    assert (paths["y", "0-14"] + paths["y", "15+"]).to_numpy() == pytest.approx(paths["y", "all"].to_numpy())
    table = season(counts)
    assert table.groupby(["territory", "group"]).ngroups == 6
    assert table.attrs["groups"]["15+"]["stage"].keys() == {"x", "y"}


@pytest.mark.parametrize("paths", [0, -1, 2.5, True, "200", 10**6])
def test_a_wrong_number_of_paths_is_refused(paths):
    with pytest.raises(ConfigError, match="paths is how many to draw"):
        forecast(COUNTS, paths=paths)


def test_paths_cannot_be_plotted_as_quantiles():
    with pytest.raises(DataError, match="holds sample paths"):
        plot(estimate(COUNTS), forecast=forecast(COUNTS, paths=1))


def test_paths_are_samples_for_a_hub(sitegen):
    hub = to_hubverse(forecast(COUNTS, paths=100), "wk inc flu hosp")
    assert set(hub["output_type"]) == {"sample"}
    assert set(hub.groupby(["location", "horizon"])["output_type_id"].agg(tuple)) == {tuple(range(1, 101))}
    written = sitegen(
        "forecast", "-", "--paths", 100, "--format", "hubverse", "--target", "wk inc flu hosp", stdin=TEXT
    )
    assert written.stdout == hub.to_csv(index=False, lineterminator="\n")


def test_the_command_writes_the_seasons_table(sitegen):
    table, result = season(COUNTS), sitegen("season", "-", stdin=TEXT)
    assert table.columns.tolist() == ["territory", "target", "date", "quantile", "value"]
    assert table.query("target == 'peak height'").groupby("territory").size().tolist() == [23] * 4
    written = pd.read_csv(io.StringIO(result.stdout), parse_dates=["date"])
    pd.testing.assert_frame_equal(written.astype(table.dtypes), table, atol=1e-4)
    assert f"{table.attrs['stage']['a']}: 'a'" in result.stderr


def test_the_peak_targets_of_a_hub(sitegen):
    weeks = [f"{LAST + pd.Timedelta(weeks=ahead):%Y-%m-%d}" for ahead in (-3, 10)]
    table = season(COUNTS)
    hub = to_hubverse(table, "wk inc flu hosp", peak_weeks=weeks)
    assert hub.groupby(["target", "output_type"]).size().to_dict() == {
        ("peak inc flu hosp", "quantile"): 4 * 23,
        ("peak week inc flu hosp", "pmf"): 4 * 14,
    }
    assert hub[["horizon", "target_end_date"]].isna().all(axis=None)
    assert set(hub["reference_date"]) == {LAST + pd.Timedelta(weeks=1)}
    chances = hub.query("output_type == 'pmf'").pivot(index="output_type_id", columns="location", values="value")
    assert (chances.index[[0, -1]].tolist(), chances.sum().tolist()) == (weeks, pytest.approx([1] * 4))
    assert chances.min(axis=None) > 0
    pd.testing.assert_frame_equal(to_hubverse(table, "peak inc flu hosp", peak_weeks=weeks), hub)
    flags = "--format", "hubverse", "--target", "wk inc flu hosp", "--peak-weeks", *weeks
    written, expected = sitegen("season", "-", *flags, stdin=TEXT).stdout, hub.to_csv(index=False)
    pd.testing.assert_frame_equal(*(pd.read_csv(io.StringIO(each)) for each in (written, expected)))

    stored = pd.read_csv(io.StringIO(table.to_csv(index=False)))
    with pytest.raises(ConfigError, match="pass reference_date"):
        to_hubverse(stored, kind="count")
    again = to_hubverse(stored, "wk inc flu hosp", LAST + pd.Timedelta(weeks=1), kind="count", peak_weeks=weeks)
    pd.testing.assert_frame_equal(again, hub)


@pytest.mark.parametrize(
    ("weeks", "cause"),
    [
        ("2033-01-01", "is two dates"),
        (("2033-01-02", "2033-03-05"), "each a Saturday"),
        (("2033-03-05", "2033-01-01"), "in order"),
        (("2031-11-22", "2032-05-29"), "of another season"),
        (("soon", "later"), "is a date such as"),
    ],
)
def test_wrong_peak_weeks_are_refused(weeks, cause):
    with pytest.raises(ConfigError, match=cause):
        to_hubverse(season(COUNTS), peak_weeks=weeks)


def test_a_replay_of_a_season_sees_nothing_later(sitegen):
    later = COUNTS.copy()
    later.iloc[-5:] *= 7
    flags = "season", "-", "--as-of", f"{COUNTS.index[-6]:%Y-%m-%d}"
    assert sitegen(*flags, stdin=TEXT).stdout == sitegen(*flags, stdin=later.to_csv(index_label="date")).stdout


def test_nothing_is_submitted_without_a_season(sitegen):
    text = weekly(np.full(130, 100)).to_csv(index_label="date")
    assert "nothing to submit" in sitegen("season", "-", "--format", "hubverse", stdin=text, status=1).stderr
