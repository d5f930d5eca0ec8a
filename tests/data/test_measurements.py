"""Files of rates, shares and samples."""

from pathlib import Path

import numpy as np
import pytest

from sitegen import DataError
from sitegen.config import Counts
from sitegen.data.read.counts import open_counts, read_counts
from tests.samples import heard, read_csv


def read(text, **keys):
    source = Counts(source="in.csv", **keys)
    counted, warnings = heard(lambda: read_counts(open_counts(text.encode(), source), source))
    return counted, " ".join(warnings)


def column(cells, name="value", delimiter=","):
    return f"date{delimiter}{name}\n" + "".join(
        f"2024-03-{day:02}{delimiter}{cell}\n" for day, cell in enumerate(cells, 1)
    )


@pytest.mark.parametrize(
    ("cells", "delimiter", "values"),
    [
        (["0.5%", "12 %", "3"], ",", [0.5, 12, 3]),
        (["1.234", "2.345", "3"], ",", [1.234, 2.345, 3]),
        (["1,234", "2,345 %", "3"], ";", [1.234, 2.345, 3]),
        (["4.1e17", "5E+17", "n/a"], ",", [4.1e17, 5e17, np.nan]),
    ],
)
def test_values_as_people_write_them(cells, delimiter, values):
    np.testing.assert_allclose(read(column(cells, delimiter=delimiter), kind="rate")[0].series.counts[0], values)


def test_a_mark_that_could_group_thousands_is_asked_about():
    with pytest.raises(DataError, match="`decimal`"):
        read(column(["1.234", "2"], delimiter=";"), kind="rate")


def test_a_limit_is_a_range_for_a_share_and_a_non_detect_for_a_sample():
    text = column(["<0.1", "0.4", "0.3"])
    share, sample = (read(text, kind=kind)[0].series for kind in ("percent", "concentration"))
    assert share.withheld[0, 0].tolist() == sample.withheld[0, 0].tolist() == [0, 0.1]
    assert (share.is_withheld[0, 0], sample.is_withheld[0, 0], sample.counts[0, 0]) == (True, False, 0)


@pytest.mark.parametrize(
    ("cells", "name"),
    [(["0.5", "0.6", "1"], "value"), (["300", "<LOD", "400"], "value"), (["30", "20", "40"], "ILI rate")],
)
def test_without_kind_a_warning_names_it_until_it_is_given(cells, name):
    assert "`kind`" in read(column(cells, name))[1]
    assert "`kind`" not in read(column(cells, name), kind="count")[1]


@pytest.mark.parametrize(
    "text", [column(["5%", "6%"]), column(["2e15", "3"]), column(["0.5", "0.7"]) + "2024-03-01,0.6\n"]
)
def test_without_kind_an_error_names_it(text):
    with pytest.raises(DataError, match="`kind`"):
        read(text)


def test_a_proportion_above_one_is_questioned():
    assert "may be percent" in read(column(["0.5", "12"]), kind="proportion")[1]


def two_rows_a_day(label):
    return f"plant,date,{label},copies\n" + "".join(
        f"{plant},2024-03-{day:02},{mark},{value}\n"
        for plant in "PQ"
        for day, pair in ((1, (100, 400)), (4, ("ND", "<LOD")), (6, (200, "ND")), (11, (300, "")))
        for mark, value in zip("ab", pair, strict=True)
    )


@pytest.mark.parametrize(("label", "keys"), [("replicate", {}), ("gene", {"duplicates": "mean"})])
def test_replicates_become_one_sample(label, keys):
    counted = read(two_rows_a_day(label), kind="concentration", **keys)[0]
    assert counted.ids == ["P", "Q"]
    assert counted.series.counts[0, [0, 3, 5, 10]] == pytest.approx([200, 0, 100, 300])
    assert "concentrations from 0 to 300" in str(counted.summary)


def test_samples_of_different_viruses_are_not_averaged():
    with pytest.raises(DataError, match=r"differ in 'virus'.*`filter`"):
        read(two_rows_a_day("virus"), kind="concentration")
    assert read(two_rows_a_day("virus"), kind="concentration", filter={"virus": "a"})[0].series.counts[0, 0] == 100


def test_a_denominator_is_added_up_with_its_counts():
    rows = "".join(f"2024-03-0{day},{age},{day},{10 * day}\n" for day in (1, 2, 3) for age in ("young", "old"))
    series = read("date,age,cases,tests\n" + rows, denominator="tests", duplicates="sum")[0].series
    assert (series.counts.tolist(), series.denominator.tolist()) == ([[2, 4, 6]], [[20, 40, 60]])


def test_the_shared_cases(sitegen, shared, tmp_path):
    def estimates(file, *flags):
        sitegen("estimate", shared / "cases" / file, "--serial-interval", "influenza", "-o", "out.csv", *flags)
        return read_csv(tmp_path / "out.csv")

    kinds = {"per-100000": "rate", "percent": "percent", "percent-sign": "percent", "proportion": "proportion"}
    first, *others = (
        estimates(f"unit-decides/{name}.csv", "--kind", kind).iloc[-1][["r_lower", "r", "r_upper"]].tolist()
        for name, kind in (kinds | {"load": "concentration"}).items()
    )
    assert first == pytest.approx((1.11, 1.18, 1.26), abs=0.015)
    assert others == [pytest.approx(first, abs=0.01)] * 4
    assert estimates("samples-as-batches/counts.csv", "--kind", "concentration")["r"].dropna().between(0.98, 1.02).all()
    for name in ("counts", "rise"):
        found = estimates(f"coverage-change/{name}.csv", "--denominator", "hospitals_reporting")
        assert found["r"].dropna().between(0.98, 1.02).all()


def test_a_percent_sign_in_a_column_of_proportions_is_a_hundredth():
    assert read(column(["12%", "0.2", "50 %"]), kind="proportion")[0].series.counts.tolist() == [[0.12, 0.2, 0.5]]


def test_samples_of_several_viruses_are_told_by_their_label_and_not_by_another_number():
    rows = [f"2024-03-{day:02},{plants},{day}00,{virus}" for day in range(1, 9) for plants, virus in ("7A", "9B")]
    with pytest.raises(DataError, match="differ in 'typ'"):
        read("\n".join(["date,n,value,typ", *rows]), kind="concentration")


LEVELS = np.round(4000 * np.exp(np.cumsum(np.random.default_rng(3).normal(-0.15, 0.3, 28))), 1)


@pytest.mark.parametrize(("base", "logarithm"), [(10, np.log10), ("e", np.log), (2, np.log2)])
def test_logarithms_are_asked_about_and_turned_back(base, logarithm):
    text = column(logarithm(1000 * LEVELS), "log copies")
    with pytest.raises(DataError, match="like logarithms"):
        read(text, kind="concentration")
    counted, said = read(text, kind="concentration", count="log copies", logarithm=base)
    assert (counted.series.counts[0], said) == (pytest.approx(1000 * LEVELS), "")


@pytest.mark.parametrize(
    ("cells", "name"),
    [(np.log10(1000 * LEVELS), "value"), (LEVELS / 1000, "ln_value"), (np.log10(LEVELS) - 3, "value")],
)
def test_one_sign_of_logarithms_is_a_warning_until_it_is_denied(cells, name):
    assert "like logarithms" in read(column(cells, name), kind="concentration")[1]
    assert "logarithms" not in read(column(cells, name), kind="concentration", logarithm="none")[1]


def test_plain_samples_draw_no_doubt():
    assert read(column(LEVELS), kind="concentration")[1] == read(column(LEVELS / 1000), kind="concentration")[1] == ""


def test_a_limit_and_a_non_detect_among_logarithms():
    series = read(column(["<2", "ND", "0", "3"]), kind="concentration", logarithm=10)[0].series
    assert (series.counts.tolist(), series.withheld[0, 0].tolist()) == ([[0, 0, 1, 1000]], [0, 100])


@pytest.mark.parametrize(
    ("name", "marks", "taken"), [("below_loq", "10", True), ("Detected", ("no", "yes"), True), ("alle", "ke", False)]
)
def test_a_column_may_mark_the_non_detects(name, marks, taken):
    low = LEVELS < 300
    text = column([f"{max(level, 300)},{marks[int(level >= 300)]}" for level in LEVELS], f"value,{name}")
    counted, said = read(text, kind="concentration")
    assert ("`non_detect_where`" in said, (counted.series.counts == 0).any()) == (True, taken)
    counted, said = read(text, kind="concentration", non_detect_where={name: marks[0]})
    assert (counted.series.counts[0].tolist(), said) == (np.where(low, 0, LEVELS).tolist(), "")
    assert (counted.series.withheld[0, low, 1] == 300).all()


def test_blanks_that_a_column_calls_undetected_are_asked_about():
    text = column([f"{level},yes" if level > 300 else ",no" for level in LEVELS], "value,detected")
    assert "may be non-detects" in read(text, kind="concentration")[1]
    assert read(text, kind="concentration", non_detect_where={})[1] == ""
    counted = read(text, kind="concentration", non_detect_where={"detected": "no"})[0]
    assert counted.series.counts[0].tolist() == np.where(LEVELS > 300, LEVELS, 0).tolist()


def test_the_totals_of_an_original_hold_plain_values_and_limits(sitegen):
    Path("s.csv").write_text(column([f"{np.log10(max(each, 100))},{int(each < 100)}" for each in LEVELS], "value,nd"))
    sitegen("init", "--from", "s.csv", "--kind", "concentration")
    with Path("original.toml").open("a") as recipe:
        recipe.write("logarithm = 10\n")
    sitegen("totals")
    series = read(Path("data/totals.csv").read_text(), kind="concentration")[0].series
    assert series.counts[0] == pytest.approx(np.where(LEVELS < 100, 0, LEVELS))
    assert np.nanmax(series.withheld) == 100
