"""The decision of how a file is read, and what is said about it."""

import datetime as dt
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from sitegen.config import Counts
from sitegen.data.read.counts import open_counts, read_counts
from sitegen.errors import DataError, UndecidedError
from tests.samples import heard


def read(table, as_of=None, **keys):
    source = Counts(source="f.csv", **keys)
    text = table if isinstance(table, str) else table.to_csv(index=False)
    counted, warnings = heard(lambda: read_counts(open_counts(text.encode(), source), source, as_of=as_of))
    return counted, " ".join(warnings)


def series(seed=0):
    random = np.random.default_rng(seed)
    dates = pd.date_range("2023-12-20", periods=random.integers(15, 30), freq="7D" if seed % 2 else "D", name="date")
    wide = pd.DataFrame(random.integers(2, 20, (len(dates), 3)), dates, ["Alder", "Birch", "Cedar"])
    return wide, wide.reset_index().melt("date", var_name="district", value_name="count")


def cases(long):
    rows = long.loc[long.index.repeat(long["count"])].drop(columns="count").rename(columns={"date": "onset"})
    return rows.assign(id=range(len(rows)), patient=[f"Secret{n}" for n in range(len(rows))]).reset_index(drop=True)


def split(long, column, one, other):
    part = long["count"] // 3
    return pd.concat(
        [long.assign(count=part, **{column: one}), long.assign(count=long["count"] - part, **{column: other})]
    )


LAYOUTS = {
    "long": lambda wide, long: (long, {}),
    "a column per territory": lambda wide, long: (wide.reset_index(), {}),
    "with a population": lambda wide, long: (wide.assign(pop=5000).reset_index(), {}),
    "a column per date": lambda wide, long: (wide.T.rename_axis("district").reset_index(), {}),
    "measures": lambda wide, long: (long.rename(columns={"count": "confirmed"}).assign(tests=99), {}),
    "sexes": lambda wide, long: (split(long, "sex", "f", "m"), {"duplicates": "sum"}),
    "with a total": lambda wide, long: (pd.concat([split(long, "sex", "f", "m"), long.assign(sex="Total")]), {}),
    "labels": lambda wide, long: (split(long, "origin", "imported", "local"), {}),
    "local and imported": lambda wide, long: (
        long.assign(local=long["count"] - 1, imported=1).drop(columns="count"),
        {},
    ),
    "vintages": lambda wide, long: (
        pd.concat([long.assign(as_of="2025-01-02"), long.assign(as_of="2025-01-01", count=long["count"] - 1)]),
        {},
    ),
    "reports": lambda wide, long: (long.assign(seen=long.date), {"report_date": "seen"}),
    "line list": lambda wide, long: (cases(long), {"rows": "cases"}),
    "line list, not declared": lambda wide, long: (cases(long).assign(age=40), {}),
    "line list with reports": lambda wide, long: (cases(long).assign(reported=lambda rows: rows.onset), {}),
}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_series_is_read_back_from_every_layout(layout, seed):
    wide, long = series(seed)
    table, keys = LAYOUTS[layout](wide, long)
    table = table.sample(frac=1, random_state=seed)
    found, _ = read(table, **keys)
    assert (found.ids, found.dates.tolist()) == (list(wide.columns), list(wide.index.date))
    assert found.series.counts.tolist() == wide.T.to_numpy().tolist()
    assert found.summary.total == long["count"].sum()
    assert read(table, **(keys | found.reading.keys))[0].series.counts.tolist() == found.series.counts.tolist()


WIDE, LONG = series()


def test_the_line_says_what_was_read_and_left_out():
    found, warnings = read(
        "region,date,cases,note\n" + "A,2024-01-01,4,\nA,2024-01-02,5,\nB,2024-01-02,1,\n,2024-01-02,7,\nB,,2,"
    )
    assert str(found.summary) == (
        "read f.csv: territory 'region', date 'date', count 'cases'; 2 territories; daily from 2024-01-01 to "
        "2024-01-02; total 10; left out rows with no date in 'date' (1), rows with no territory (1), other columns (1)"
    )
    assert "1 of 5 rows with no territory, the first on line 5" in warnings


def test_a_line_list_gives_its_delay_its_imports_and_its_gaps():
    rows = cases(LONG).assign(reported=lambda rows: rows.onset + pd.to_timedelta(rows.id % 3, "D"))
    rows = rows.assign(imported=np.where(rows.id % 10 == 9, "yes", "no")).astype({"onset": str, "reported": str})
    rows.loc[:2, "onset"], rows.loc[3:4, "district"], rows.loc[5, "reported"] = "unknown", "", "2025-06-01"
    found, warnings = read(rows, rows="cases")
    assert (found.summary.total, found.summary.imported) == (len(rows) - 6, len(rows) // 10)
    assert list(found.summary.left_out.values())[:3] == [3, 2, 1]
    assert (found.series.releases.origin, "Secret" in warnings) == ("report dates", False)
    replay = read(rows, dt.date(2023, 12, 30), rows="cases")[0]
    assert replay.summary.total == (rows.reported[6:] <= "2023-12-30").sum()


def test_an_id_is_never_summed_and_no_error_quotes_a_case():
    rows = cases(LONG)
    assert read(rows.drop(columns="patient"), duplicates="sum")[0].summary.total == len(rows)
    for table, keys in [
        (rows, {"count": "id", "duplicates": "sum"}),
        (rows, {"count": "id"}),
        (rows.assign(ct=rows.id % 7), {}),
        (rows.assign(value=rows.id % 7, patient=[f"Secret{n % 3}" for n in rows.id]), {}),
        (rows.to_csv(index=False, header=False), {"rows": "cases", "date": "onset"}),
    ]:
        with pytest.raises(DataError) as error:
            read(table, **keys)
        assert "Secret" not in str(error.value)


def test_measures_are_not_territories():
    table = WIDE.reset_index()
    found, _ = read(table.set_axis(["date", "tests", "confirmed", "recovered"], axis=1))
    assert found.series.counts.tolist() == [WIDE.Birch.tolist()]
    assert len(read(table.set_axis(["date", "Test Valley", "Casey", "Total"], axis=1))[0].ids) == 3
    for names in (["tests", "deaths", "icu"], ["north_cases", "north_deaths", "south_cases"]):
        with pytest.raises(UndecidedError) as error:
            read(table.set_axis(["date", *names], axis=1))
        assert (error.value.key, list(error.value.choices)) == ("count", names)


@pytest.mark.parametrize("duplicates", ["error", "sum"])
def test_overlapping_groups_are_named_and_never_summed(duplicates):
    table = pd.concat(
        [LONG.assign(kind="k"), split(LONG, "kind", "a", "b"), LONG.assign(kind="u", count=LONG["count"] // 2)]
    )
    with pytest.raises(UndecidedError, match=r"'kind' \('k', 'a', 'b', 'u'\).*'k' equals 'a' \+ 'b'") as error:
        read(table, duplicates=duplicates)
    assert "duplicates" not in str(error.value)


def test_a_sum_is_suggested_only_for_groups_that_cannot_overlap():
    for column, suggested in (("sex", True), ("kind", False)):
        with pytest.raises(DataError, match=f"differ in '{column}'") as error:
            read(split(LONG, column, "a", "b"))
        assert ('duplicates = "sum"' in str(error.value)) is suggested
    assert "may count cases twice" in read(split(LONG, "kind", "deaths", "cases"), duplicates="sum")[1]


@pytest.mark.parametrize("duplicates", ["error", "sum"])
def test_districts_of_one_name_need_a_key_of_two_columns(duplicates):
    north = LONG[LONG.district != "Cedar"].assign(province="North")
    table = pd.concat([north, LONG[LONG.district != "Birch"].assign(province="South", count=50)])
    with pytest.raises(UndecidedError, match=r'territory = \["province", "district"\]'):
        read(table, duplicates=duplicates)
    found, _ = read(table, territory=["province", "district"], duplicates=duplicates)
    assert found.ids == ["North, Alder", "North, Birch", "South, Alder", "South, Cedar"]


def test_labels_do_not_sum_over_another_column():
    labelled = split(LONG, "origin", "imported", "local")
    with pytest.raises(DataError, match="differ in 'disease'"):
        read(pd.concat([labelled.assign(disease="flu"), labelled.assign(disease="rsv")]))


def test_an_unrelated_column_called_imported_is_ignored():
    found, warnings = read(LONG.assign(imported=1000))
    assert (found.series.imported, "ignored the column 'imported'" in warnings) == (None, True)


def test_a_row_of_totals_does_not_hide_vintages():
    text = LAYOUTS["vintages"](WIDE, LONG)[0].to_csv(index=False) + "Total,,9999,"
    found, warnings = read(text)
    assert (found.summary.total, "skipped the total on line" in warnings) == (LONG["count"].sum(), True)


def test_estimate_reads_several_files_as_one(tmp_path):
    paths = [str(tmp_path / name) for name in ("a.csv", "b.csv")]
    rows = cases(LONG).assign(province="North")
    rows[:100].to_csv(paths[0], index=False)
    rows[100:].to_csv(paths[1], index=False)
    flags = ["--rows", "cases", "--territory-column", "province", "--territory-column", "district", "--method", "cori"]
    done = subprocess.run([sys.executable, "-m", "sitegen", "estimate", *paths, *flags], capture_output=True, text=True)
    assert f"total {len(rows):,};" in done.stderr
    assert '"North, Cedar"' in done.stdout


@pytest.mark.slow
def test_a_build_says_what_it_read_and_publishes_no_case(tmp_path):
    cases(LONG).drop(columns="district").to_csv(tmp_path / "cases.csv", index=False)
    (tmp_path / "sitegen.toml").write_text('[[atlas]]\nid = "a"\ncompare = []\ncounts = "cases.csv"\n')
    for state in ("built", "unchanged"):
        command = [sys.executable, "-m", "sitegen", "build", "--jobs", "1", "--archive", "archive"]
        said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
        reading = json.loads((tmp_path / "site/build.json").read_text())["atlases"]["a"]["reading"]
        assert (f"a: {state}" in said, reading["line"] in said, reading["total"]) == (True, True, LONG["count"].sum())
    assert "the whole area" in (tmp_path / "site/a/all/index.html").read_text()
    written = [path for folder in ("site", "archive") for path in (tmp_path / folder).rglob("*") if path.is_file()]
    assert not any(b"Secret" in path.read_bytes() for path in written)
