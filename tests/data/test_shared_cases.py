"""The inputs of ../shared/cases, read in place, against the right values in its README."""

import io
import re

import pandas as pd
import pytest

from sitegen import config
from sitegen.data.join.assemble import read_dataset
from sitegen.data.read.counts import open_counts, read_counts
from sitegen.errors import DataError
from tests.samples import heard

DELAY = "0.1,0.2,0.3,0.4,0.5,0.6,0.7,0.8,0.9"  # roughly how the last days of `onset-tail` fall short
DISTRICTS = ["Alder", "Birch", "Cedar"]
DAILY = {"ids": DISTRICTS, "first_date": "2024-01-01", "step": 1}
WEEKLY = {"ids": DISTRICTS, "first_date": "2024-01-07", "step": 7, "total": 23_699}
READ = {
    "all-other": ({"duplicates": "sum"}, {"total": 8919}),
    "national-row-twice": ({}, {"territories": 5, "total": 8554}),
    "places-taken-for-parts": ({}, {"total": 8554, "warned": 'set territory = "DS_UF_SIGLA"'}),
    "sum-called-mean": ({}, {"ids": ["all"], "warned": 'set rolling = "sum"'}),
    "no-row-for-zero": ({}, {"warned": 'absent = "zero"'}),
    "local-imported": ({}, {"territories": 1, "imported": 1379}),
    "excel-swapped-dates": ({}, {"first_date": "2024-03-01", "last_date": "2024-05-19"}),
    "measures-as-territories": ({}, {"territories": 1, "total": 14_658}),
    "population-column-solver": ({}, {"ids": ["P"]}),
    "sum-advice-double-counts": ({"territory": "place_name", "filter": {"kind": "confirmed"}}, {"total": 10_099}),
    "week-yyyyww": ({"date": "epiweek"}, WEEKLY),
    "linelist-id-as-count": ({"territory": "district"}, DAILY | {"total": 2229}),
    "linelist-no-count": ({}, DAILY | {"total": 371}),
    "missing-dates": ({}, {"total": 346, "warned": "left out 25 of 371 rows"}),
    "blank-territory": ({}, {"total": 8054, "warned": "left out 1 of 85 rows"}),
    "week-unpadded": ({}, WEEKLY),
    "week-two-columns": ({}, WEEKLY),
    "week-mmwr-53": ({}, {"weeks": "mmwr", "step": 7, "total": 20_145, "warnings": []}),
    "year-month-day": ({}, DAILY | {"total": 8042}),
    "month-names": ({}, DAILY | {"total": 26_537}),
    "footer-total": ({}, {"total": 8554, "warned": "skipped the total on line 32"}),
    "year-in-title": ({"weeks": "iso"}, {"total": 8554, "first_date": "2026-03-08", "warned": "took 2026"}),
    "xz": ({}, {"total": 8554}),
    "json-records": ({}, DAILY),
    "excel-merged-rows": ({}, DAILY | {"total": 31_337}),
    "excel-two-row-header": ({}, DAILY | {"total": 31_337}),
    "excel-sheet-per-year": ({"sheet": "*"}, {"first_date": "2023-11-01", "last_date": "2024-01-29"}),
}


@pytest.fixture
def cases(shared, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", str(int(pd.Timestamp("2026-12-20").timestamp())))
    return shared / "cases"


def file_in(folder):
    return next(folder.glob("c*s.*"))


def read(folder, **keys):
    source = config.Counts(source=file_in(folder).name, **keys)
    return heard(lambda: read_counts(open_counts(file_in(folder).read_bytes(), source), source))


def joined(folder, **changes):
    atlas = config.load(folder / "sitegen.toml").atlas[0].model_copy(update=changes)
    return read_dataset(atlas, {role: folder / source.location for role, source in atlas.sources.items()})


@pytest.mark.parametrize("name", READ)
def test_what_is_read(cases, name):
    keys, right = READ[name]
    counted, warnings = read(cases / name, **keys)
    found = counted.summary.record | {"ids": counted.ids, "warnings": warnings}
    assert right.get("warned", "") in " ".join(warnings)
    assert all(found[key] == value for key, value in right.items() if key != "warned"), found


@pytest.mark.parametrize(
    ("name", "options", "right"),
    [
        ("onset-tail", ["--delay", DELAY], {"2026-12-19": 1.2}),
        ("short-burst", ["--si-mean", 8.4, "--si-sd", 3.8], {"2024-01-25": 5, "2024-02-11": 2.6}),
        ("local-imported", [], {"2024-03-10": 0.6}),
        ("excel-swapped-dates", [], {"2024-05-19": 1.15}),
        ("linelist-id-as-count", [], {"2024-02-11": 1.2}),
    ],
)
def test_the_right_r_is_inside_the_interval(cases, sitegen, name, options, right):
    table = pd.read_csv(io.StringIO(sitegen("estimate", file_in(cases / name), *options).stdout), index_col="date")
    for date, r in right.items():
        rows = table.loc[[date]]
        assert ((rows.r_lower <= r) & (r <= rows.r_upper)).all(), rows.to_string()


@pytest.mark.parametrize(
    ("file", "flags", "said"),
    [
        ("negative-code/suppressed.csv", [], ["total 147;", "codes for a missing value"]),
        ("negative-code/last-but-one.csv", [], ["total 224;", "codes for a missing value"]),
        ("week-start-name/counts.csv", [], ["to 2025-03-30"]),
        ("weights-from-day-zero/counts.csv", ["--si-weights", "0,0.2,0.5,0.3"], ["EpiEstim"]),
        ("comment-line/weeks.csv", ["--count-column", "inc"], ["total 1,421;"]),
        ("attributes-as-territories/dashboard.csv", [], ["1 territory", "total 1,421;"]),
        ("attributes-as-territories/bounds.csv", [], ["1 territory", "total 14,210;"]),
        ("attributes-as-territories/sentinel.csv", [], ["1 territory", "total 1,421;"]),
        ("row-id-as-territory/counts.csv", [], ["1 territory", "total 1,421;"]),
        ("exclude-one-point/c.csv", ["--leave-out", "A", "2025-03-02", "a typo"], ["2 territories", "total 1,400;"]),
        ("rolling-sum/sum7.csv", [], ["rolling sums", "--rolling sum"]),
    ],
)
def test_what_the_command_says(cases, sitegen, file, flags, said):
    messages = sitegen("estimate", cases / file, *flags).stderr
    assert [each for each in said if each not in messages] == []


def estimates(sitegen, file, *flags):
    return pd.read_csv(io.StringIO(sitegen("estimate", file, "--serial-interval", "influenza", *flags).stdout))


@pytest.mark.parametrize(
    ("file", "read"),
    [("countryname.csv", "2 territories.*total 2,842;"), ("location_id.csv", "30 territories.*15,950;")],
)
def test_a_column_of_places_is_advised(cases, sitegen, file, read):
    file = cases / "place-column-advice" / file
    advice = re.search(r"\((--territory-column) (\w+)\)", sitegen("estimate", file, status=1).stderr)
    assert re.search(read, sitegen("estimate", file, *advice.groups()).stderr)


def test_rolling_sums_are_no_surer_than_their_days(cases, sitegen):
    table = estimates(sitegen, cases / "rolling-sum/sum7.csv", "--rolling", "sum")
    assert ((table.r_lower > 1) | (table.r_upper < 1)).mean() <= 0.01 < table.r.notna().mean()


def test_logarithms_are_asked_about_and_then_give_the_growth(cases, sitegen):
    command = "estimate", cases / "logarithms/samples.csv", "--kind", "concentration", "--serial-interval", "covid-19"
    assert "--logarithm" in sitegen(*command, status=1).stderr
    table = pd.read_csv(io.StringIO(sitegen(*command, "--logarithm", "e").stdout))
    assert table.growth.median() == pytest.approx(0.23, abs=0.04)


def test_a_column_of_non_detects_is_taken(cases, sitegen):
    said = sitegen("estimate", cases / "non-detect-column/samples.csv", "--kind", "concentration").stderr
    assert ("concentrations from 0 to" in said, "in 'below_lod' for non-detects" in said) == (True, True)


def test_fortnights_are_forecast_by_the_week(cases, sitegen):
    table = pd.read_csv(io.StringIO(sitegen("forecast", cases / "fortnightly/counts.csv").stdout))
    assert table.value[table["quantile"] == 0.5].tolist() == pytest.approx([700] * 4, rel=0.02)


def test_exclude_says_what_it_dropped(cases):
    assert "`exclude` drops by 'territory', 'date' (11)" in joined(cases / "exclude-one-point").reading["line"]


def test_the_first_build_after_init_succeeds(cases, sitegen):
    sitegen("init", "--from", cases / "table-taken-for-line-list/counts.csv")
    assert "total 5,684;" in sitegen("build", "--jobs", 1).stderr


@pytest.mark.parametrize("name", ["nested-levels", "umlaut-spelling"])
def test_the_shapes_are_those_of_the_counts(cases, name):
    dataset = joined(cases / name)
    assert set(dataset.ids) == set(dataset.shapes.index)


def test_errors_give_advice_that_keeps_the_total(cases):
    with pytest.raises(DataError, match=r"'kind' \('confirmed'.*must not be added up"):
        read(cases / "sum-advice-double-counts", territory="place_name")
    with pytest.raises(DataError, match="%Y%U"):
        read(cases / "week-yyyyww", date="epiweek", date_format="%Y%U")
    with pytest.raises(DataError, match="province"):
        joined(cases / "same-name-districts")
    counts = config.Counts(source="counts.csv", territory=["province", "district"])
    apart = joined(cases / "same-name-districts", counts=counts, boundaries=config.Boundaries(source="shapes.geojson"))
    assert {"North, Alder", "South, Alder"} < set(apart.ids) <= set(apart.shapes.index)


def test_a_stray_date_is_named_and_does_not_end_the_map(cases):
    dataset = joined(cases / "stray-late-date")
    assert str(dataset.dates[-1]) == "2026-12-19"
    assert "line 170" in " ".join(map(str, dataset.notices))


def test_counts_by_onset_warn_without_a_delay(cases, sitegen):
    assert joined(cases / "onset-tail").series.by_onset
    assert "`delay`" in sitegen("estimate", file_in(cases / "onset-tail")).stderr


@pytest.mark.parametrize(("name", "said"), [("names-accents", "Sao Telmo"), ("zip-several-levels", "layer")])
def test_every_territory_finds_its_shape_and_the_build_says_how(cases, name, said):
    dataset = joined(cases / name)
    assert set(dataset.ids) <= set(dataset.shapes.index)
    assert said in " ".join(map(str, dataset.notices))
