"""From a file that holds its own past to its earlier releases."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from sitegen.basics.notices import quietly
from sitegen.config import Counts
from sitegen.data.read.counts import open_counts, read_counts
from sitegen.errors import DataError, NothingYetError
from tests.delayed import by_report_date, changes_only, long, release, with_vintages
from tests.samples import heard

DAYS = (26, 27, 29, 30)
nan = np.nan


def read(table, as_of=None, respell=str, **options):
    source, as_of = Counts(source="counts.csv", **options), as_of and dt.date.fromisoformat(as_of)
    text = table if isinstance(table, str) else table.to_csv(index=False)
    return heard(lambda: read_counts(open_counts(text.encode(), source), source, as_of=as_of, respell=respell))


def assert_releases(found, days, drop=0, depth=20):
    """The last of `days` is the newest."""
    releases = found.series.releases
    np.testing.assert_array_equal(
        found.series.counts[:, -depth:], release(days[-1]).to_numpy()[: days[-1] - drop][-depth:].T
    )
    assert releases.ends.tolist() == [day - 1 - drop for day in days[:-1]]
    for tail, day in zip(releases.triangle, days, strict=False):
        expected = release(day).to_numpy()[::-1][drop:][:depth].T
        np.testing.assert_array_equal(tail[:, : expected.shape[1]], expected)


@pytest.fixture
def table():
    return with_vintages(map(release, DAYS))


@pytest.mark.parametrize("options", [{}, {"vintage": "vintage"}])
def test_earlier_vintages_become_releases(table, options):
    found, warnings = read(table.sample(frac=1, random_state=0), **options)
    assert_releases(found, DAYS)
    assert (found.series.releases.origin, found.series.by_onset, warnings) == ("vintages", False, [])


def test_a_column_with_the_usual_name_that_tells_no_rows_apart_is_ignored():
    counts = long(release(30))
    for values in (2020, "census", counts.date):
        found, warnings = read(counts.assign(vintage=values))
        assert (found.series.counts.shape, found.series.releases, warnings) == ((2, 30), None, [])


def test_vintages_are_read_by_the_rules_of_the_newest(table):
    totals = table.assign(count=table.groupby(["vintage", "territory"])["count"].cumsum() / 2, kind="flu")
    parts = pd.concat([totals.assign(sex="f"), totals.assign(sex="m"), totals.assign(sex="f", kind="rsv")])
    parts["territory"] = parts.territory.str.lower()
    rules = {"cumulative": True, "duplicates": "sum", "filter": {"kind": "flu"}, "drop_last": 1}
    assert_releases(read(parts, vintage="vintage", respell=str.upper, **rules)[0], DAYS, drop=1)


def test_blanks_past_the_day_of_publication_are_not_part_of_a_release():
    dates = release(30).index
    table = pd.concat([long(release(day).reindex(dates)).assign(vintage=dates[day - 1]) for day in DAYS])
    assert_releases(read(table)[0], DAYS)
    replay = read(table, "2024-01-29")[0]
    assert_releases(replay, DAYS[:-1])
    assert replay.later_dates == 0


def test_a_row_of_totals_has_no_vintage(table):
    assert_releases(read(table.to_csv(index=False) + "Total,,9999,", vintage="vintage")[0], DAYS)


def test_wide_vintages():
    wide = pd.concat([release(day).assign(vintage=release(day).index[-1]) for day in DAYS])
    assert_releases(read(wide.rename_axis("date").reset_index(), vintage="vintage")[0], DAYS)


def test_a_vintage_may_hold_only_recent_dates_and_other_territories(table):
    old = table.vintage < table.vintage.max()
    table = table[~old | (table.vintage - table.date < "3D")]
    table.loc[(table.vintage == table.vintage.min()) & (table.territory == "B"), "territory"] = "gone"
    found, _ = read(table, vintage="vintage", absent="zero")
    tails = found.series.releases.triangle
    assert found.ids == ["A", "B"]
    assert np.isfinite(tails).sum(axis=2).tolist() == [[3, 0], [3, 3], [3, 3]]


@pytest.mark.parametrize(
    "row", ["2024-01-03,A,1x2,2024-01-27", "2024-13-45,A,5,2024-01-27", "2024-01-20,A,1,2024-01-27"]
)
@pytest.mark.parametrize("options", [{}, {"vintage": "vintage"}])
def test_a_faulty_old_vintage_is_left_out_with_a_warning(table, row, options):
    found, warnings = read(table.to_csv(index=False) + row, **options)
    assert_releases(found, (26, 29, 30))
    assert "no delay is learnt from the vintage of 2024-01-27" in warnings[0]


def test_a_replay_sees_no_later_vintage(table):
    found, warnings = read(table.to_csv(index=False) + "x,A,1x2,2024-01-30", "2024-01-29", vintage="vintage")
    assert_releases(found, DAYS[:-1])
    assert (warnings, found.later_dates) == ([], 0)


def test_weeks_dated_by_their_start_lose_the_unfinished_one_in_every_vintage():
    text = "date,vintage,count\n" + "".join(
        f"2024-01-{1 + 7 * week:02},2024-01-{3 + 7 * last:02},{10 * week + min(last - week, 2)}\n"
        for last in range(5)
        for week in range(last + 1)
    )
    found, _ = read(text, "2024-01-31", vintage="vintage", week_dates="start")
    assert (str(found.dates[-1]), found.series.counts.tolist()) == ("2024-01-28", [[2, 12, 22, 31]])
    assert found.series.releases.ends.tolist() == [0, 1, 2]
    assert found.series.releases.triangle[:, 0, 0].tolist() == [1, 11, 21]


def test_a_file_of_changes_is_carried_forward(table):
    found, warnings = read(changes_only(table), vintage="vintage")
    assert_releases(found, DAYS)
    assert ["only the counts that changed" in warning for warning in warnings] == [True]
    assert_releases(read(changes_only(table), "2024-01-29", vintage="vintage")[0], DAYS[:-1])


def test_changes_to_parts_of_a_count_are_carried_forward_each_alone(table):
    fixed = table.assign(count=100.0)
    parts = [
        changes_only(fixed).assign(sex="f"),
        changes_only(table.assign(count=table["count"] - 100)).assign(sex="m"),
    ]
    assert_releases(read(pd.concat(parts), vintage="vintage", duplicates="sum")[0], DAYS)


def test_a_file_of_changes_with_holes_must_say_what_they_mean(table):
    holed = changes_only(table)[
        lambda rows: (rows.territory != "A") | (rows.date != "2024-01-27") | (rows.vintage > rows.date)
    ]
    with pytest.raises(DataError, match='absent = "zero"'):
        read(holed, vintage="vintage")
    assert read(holed, vintage="vintage", absent="zero")[0].series.releases.triangle[1, 0, 0] == 0


def test_a_vintage_that_repeats_some_counts_and_lacks_many_is_not_taken_in_silence(table):
    patchy = table[(table.vintage < table.vintage.max()) | (table.date.dt.day % 2 == 0)]
    assert "were not carried over" in read(patchy, vintage="vintage")[1][0]


def test_the_german_admissions_are_read_as_they_stood(shared):
    path = shared / "reference/vintages/germany-admissions.parquet"
    source = Counts(source=path.name, vintage="vintage", absent="zero")
    found = quietly(read_counts, quietly(open_counts, path.read_bytes(), source), source, as_of=dt.date(2022, 1, 20))
    rows = pd.read_parquet(path).astype({"date": str, "vintage": str}).sort_values("vintage")

    def stood(day):
        last = rows[rows.vintage <= day].groupby(["territory", "date"])["count"].last()
        return last.unstack(fill_value=0).to_numpy()[:, ::-1][:, :84]

    np.testing.assert_array_equal(found.series.counts[:, ::-1][:, :84], stood("2022-01-20"))
    np.testing.assert_array_equal(found.series.releases.triangle[-10], stood("2022-01-10"))


def test_reports_add_up_to_the_counts_and_to_a_release_for_each_day():
    found, warnings = read(by_report_date(30), report_date="reported")
    assert_releases(found, range(1, 31))
    assert (found.series.releases.origin, found.series.by_onset, warnings) == ("report dates", True, [])
    assert_releases(read(by_report_date(30), "2024-01-25", report_date="reported")[0], range(1, 26))
    with pytest.raises(NothingYetError):
        read(by_report_date(30), "2023-01-01", report_date="reported")


def test_the_series_runs_to_the_last_report_and_early_reports_are_counted():
    text = (
        "onset_date,report_date,cases\n2024-01-01,2024-01-02,4\n2024-01-01,2024-01-05,1\n2024-01-02,2024-01-02,2\n"
        "2024-01-03,2024-01-02,7\n2042-01-03,2024-01-04,9\n2024-01-03,2024-01-09,\n"
    )
    found, warnings = read(text)
    assert found.series.counts.tolist() == [[5, 2, 7, 0, 0]]
    assert found.series.releases.ends.tolist() == [1, 2]
    np.testing.assert_array_equal(found.series.releases.triangle[:, 0, :3], [[2, 4, nan], [7, 2, 4]])
    assert "2 rows are reported before their onset, the first on line 5" in warnings[0]
    with pytest.raises(DataError, match="right way round"):
        read(by_report_date(30), date="reported", report_date="date")


def test_weekly_onsets_take_the_releases_of_the_same_weekday():
    rows = [
        (week, week + pd.Timedelta(days=lag), 1 + lag)
        for week in pd.date_range("2024-01-07", periods=4, freq="7D")
        for lag in range(9)
    ]
    table = pd.DataFrame(rows, columns=["date", "reported", "count"])
    found, warnings = read(table, "2024-01-30", report_date="reported")
    assert (found.series.counts.tolist(), warnings) == ([[45, 45, 45, 6]], [])
    assert found.series.releases.triangle[:, 0, 0].tolist() == [6, 6, 6]


@pytest.mark.parametrize(
    ("name", "options", "by_onset"),
    [
        *((name, {}, True) for name in ("Onset date", "date_debut_symptomes", "fecha_síntomas", "Erkrankungsbeginn")),
        ("date", {}, False),
        ("date", {"dated_by": "onset"}, True),
        ("onset", {"dated_by": "report"}, False),
    ],
)
def test_dates_of_onset_are_known_by_their_name(name, options, by_onset):
    assert read(f"{name},cases\n2024-01-01,4\n2024-01-02,5\n", **options)[0].series.by_onset is by_onset
