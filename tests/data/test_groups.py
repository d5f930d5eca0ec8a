"""A column of groups: the total that it gives, and the groups beside it."""

import numpy as np
import pandas as pd
import pytest

from sitegen.basics.notices import quietly
from sitegen.config import Counts
from sitegen.data.read.counts import open_counts, read_counts
from sitegen.data.read.groups import read_groups
from sitegen.errors import DataError
from sitegen.model.bands import band_of, disjoint, in_order
from tests.grouped import BANDS, by_age, long_rows, total_of, with_group
from tests.samples import heard

COUNTS = by_age(12)
TOTAL = total_of(COUNTS)


def read(rows, /, as_of=None, **keys):
    """The total, the groups as a DataFrame like `COUNTS`, and the notices."""
    source = Counts(source="ages.csv", **{"group": "age"} | keys)

    def both():
        counted = read_counts(open_counts(rows.to_csv(index=False).encode(), source), source, as_of=as_of)
        return counted, read_groups(counted)

    (counted, groups), said = heard(both)
    if groups:
        columns = pd.MultiIndex.from_product([counted.ids, groups.labels])
        groups = pd.DataFrame(groups.series.counts.T, pd.to_datetime(counted.dates), columns)
    return counted.series.counts.T, groups, said


def cases_of(rows):
    return rows.loc[rows.index.repeat(rows["count"].astype(int))].drop(columns="count")


LAYOUTS = {
    "long": (long_rows(COUNTS), {}),
    "shuffled": (long_rows(COUNTS).sample(frac=1, random_state=0), {}),
    "cases": (cases_of(long_rows(COUNTS)), {"rows": "cases"}),
    "territories across": (
        COUNTS.rename_axis(index="date", columns=[None, "age"]).stack().reset_index(),
        {"territory": "*"},
    ),
    "dates across": (
        COUNTS.T.rename(columns=lambda day: f"{day:%F}").rename_axis(["territory", "age"]).reset_index(),
        {},
    ),
    "second breakdown": (
        pd.concat([long_rows(COUNTS - 7).assign(sex="f"), long_rows(0 * COUNTS + 7).assign(sex="m")]),
        {"duplicates": "sum"},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_groups_and_their_sum(layout):
    total, groups, said = read(LAYOUTS[layout][0], **LAYOUTS[layout][1])
    assert np.array_equal(total, TOTAL)
    assert np.array_equal(groups, COUNTS)
    assert not said
    assert tuple(groups["North"]) == BANDS


@pytest.mark.parametrize("label", ["00+", "Total", "All ages", "all_ages", "Gesamt"])
def test_a_files_own_total_is_taken_and_is_no_group(label):
    total, groups, said = read(long_rows(with_group(COUNTS, label, TOTAL + 40)))
    assert np.array_equal(total, TOTAL + 40)
    assert np.array_equal(groups, COUNTS)
    assert not said


def test_a_total_of_another_name_is_found_by_its_sum_or_chosen_by_the_filter():
    total, groups, _ = read(long_rows(with_group(COUNTS, "0", TOTAL)))
    assert np.array_equal(total, TOTAL)
    assert np.array_equal(groups, COUNTS)
    total, groups, _ = read(long_rows(with_group(COUNTS, "0", TOTAL + 99)), filter={"age": "0"})
    assert np.array_equal(total, TOTAL + 99)
    assert np.array_equal(groups, COUNTS)


def test_a_filter_of_several_labels_keeps_those_groups():
    total, groups, _ = read(long_rows(COUNTS), filter={"age": ["0-4", "5-14"]})
    assert list(groups["North"]) == ["0-4", "5-14"]
    assert np.array_equal(total, total_of(groups))


@pytest.mark.parametrize("label", ["Unbekannt", "unknown", "", "NA", "Not stated"])
def test_cases_of_unknown_age_are_in_the_total_and_in_no_group(label):
    unknown = (0 * TOTAL + 20).mask(TOTAL % 2 == 0)
    total, groups, said = read(long_rows(with_group(COUNTS, label, unknown)))
    assert np.array_equal(total, TOTAL + unknown.fillna(0))
    assert np.array_equal(groups, COUNTS)
    assert not said


def test_a_band_inside_another_is_a_group_and_is_counted_once():
    total, groups, _ = read(long_rows(with_group(COUNTS, "80+", 0 * TOTAL + 30)))
    assert np.array_equal(total, TOTAL)
    assert tuple(groups["North"]) == (*BANDS, "80+")


def test_bands_that_cross_are_not_added_up_but_may_stand_beside_a_total():
    crossing = with_group(COUNTS, "60-69", 0 * TOTAL + 30)
    with pytest.raises(DataError, match=r"'15-64' and '60-69' overlap"):
        read(long_rows(crossing))
    assert "60-69" in read(long_rows(with_group(crossing, "all", TOTAL)))[1]["North"]


def test_bands_may_differ_between_territories_and_some_may_have_none():
    parts = [COUNTS[["North"]], by_age(12, ["South"], ["0-17", "18+"]), by_age(12, ["West"], ["total"])]
    total, groups, _ = read(pd.concat(map(long_rows, parts)))
    assert np.array_equal(total, pd.concat(map(total_of, parts), axis=1))
    assert list(groups.dropna(axis=1)) == [*parts[0], *parts[1]]


def test_a_blank_group_leaves_the_sum_unknown_and_not_lower():
    counts = COUNTS.copy()
    counts.iloc[-1, 0] = np.nan
    total, groups, said = read(long_rows(counts))
    assert np.isnan(total[-1, 0])
    assert np.isfinite(total).sum() == total.size - 1
    assert "lack a part" in said[0]
    assert np.array_equal(groups, counts, equal_nan=True)


def test_a_row_that_is_missing_leaves_the_sum_unknown_unless_it_may_mean_zero():
    rows = long_rows(COUNTS)[:-1]
    assert np.isnan(read(rows)[0]).nonzero() == ([11], [1])
    assert read(rows, absent="zero")[0][-1, 1] == COUNTS.iloc[-1, 4:7].sum()
    assert np.isfinite(read(long_rows(COUNTS // 30)[:-1])[0]).all()


def test_a_second_breakdown_is_not_added_up_unasked():
    with pytest.raises(DataError, match="differ in 'sex'"):
        read(LAYOUTS["second breakdown"][0])


def test_rates_need_a_total_of_their_own():
    with pytest.raises(DataError, match="rates cannot be added up"):
        read(long_rows(COUNTS / 7), kind="rate")
    total, groups, _ = read(long_rows(with_group(COUNTS / 8, "all", TOTAL / 32)), kind="rate")
    assert np.allclose(total, TOTAL / 32)
    assert np.allclose(groups, COUNTS / 8)


def test_running_totals_are_differenced_within_each_group():
    total, groups, _ = read(long_rows(COUNTS.cumsum()), cumulative=True)
    assert np.array_equal(total[1:], TOTAL[1:])
    assert np.array_equal(groups[1:], COUNTS[1:])


@pytest.mark.parametrize("own_total", [False, True])
@pytest.mark.parametrize("only_changes", [False, True])
def test_each_group_has_its_vintages_and_a_replay_sees_no_later_one(own_total, only_changes):
    def release(weeks):
        counts = COUNTS[:weeks].copy()
        counts.iloc[-1] //= 2
        counts = with_group(counts, "total", total_of(counts)) if own_total else counts
        return long_rows(counts[-2:] if only_changes and weeks > 4 else counts).assign(vintage=COUNTS.index[weeks - 1])

    rows = pd.concat(map(release, range(4, 13)))
    total, groups, _ = read(rows, COUNTS.index[9].date(), vintage="vintage")
    assert np.array_equal(groups[:-1], COUNTS[:9])
    assert np.array_equal(groups.iloc[-1], COUNTS.iloc[9] // 2)
    assert np.array_equal(total, total_of(groups))
    source = Counts(source="ages.csv", group="age", vintage="vintage")
    counted = quietly(read_counts, open_counts(rows.to_csv(index=False).encode(), source), source)
    assert np.array_equal(read_groups(counted).series.releases.triangle[-1, :, 0], COUNTS.iloc[-2] // 2)


def test_a_line_list_with_dates_of_report_gives_each_group_its_triangle():
    cases = cases_of(long_rows(COUNTS)).rename(columns={"date": "onset"})
    cases["reported"] = cases["onset"] + pd.to_timedelta(np.arange(len(cases)) % 2 * 7, "D")
    total, groups, _ = read(cases, rows="cases", date="onset", report_date="reported")
    assert np.array_equal(groups[:12], COUNTS)
    assert np.array_equal(total, total_of(groups))


def test_groups_that_begin_late_or_run_on_are_laid_on_the_dates_of_the_total():
    rows = pd.concat([long_rows(COUNTS[3:]), long_rows(pd.concat({"x": TOTAL[:-1]}, axis=1).swaplevel(axis=1))])
    total, groups, _ = read(rows, filter={"age": "x"})
    assert np.array_equal(total, TOTAL[:-1])
    assert np.array_equal(groups[3:], COUNTS[3:-1])
    assert groups[:3].isna().all(axis=None)


def test_a_fault_in_a_groups_rows_costs_only_the_groups():
    rows = long_rows(with_group(COUNTS, "total", TOTAL))
    total, groups, said = read(pd.concat([rows, rows[:1].assign(count=1)]))
    assert np.array_equal(total, TOTAL)
    assert groups is None
    assert "`group` is not used" in said[0]


def test_labels_that_may_describe_one_person_are_no_groups():
    cases = cases_of(long_rows(COUNTS)).reset_index(drop=True)
    cases.loc[0, "age"] = "Jane Doe, 93"
    total, groups, said = read(cases, rows="cases")
    assert np.array_equal(total, TOTAL)
    assert tuple(groups["North"]) == BANDS
    assert "Jane" not in str(said)
    total, groups, said = read(cases.assign(age=cases.index % 90), rows="cases")
    assert np.array_equal(total, TOTAL)
    assert groups is None
    assert "put ages into bands" in said[0]


def test_two_spellings_of_a_band_are_one_group():
    rows = long_rows(COUNTS)
    rows.loc[(rows["age"] == "0-4") & (rows.index > 40), "age"] = "00 - 04"
    assert np.array_equal(read(rows)[1], COUNTS)


@pytest.mark.parametrize("counts", [COUNTS, with_group(COUNTS, "total", TOTAL)])
def test_advice_on_a_breakdown_by_age_names_the_key(counts):
    try:
        said = read(long_rows(counts), group=None)[2]
    except DataError as error:
        said = [str(error)]
    assert 'set group = "age"' in said[0]


def test_bands_have_their_natural_order_however_they_are_written():
    ordered = ["0-5 months", "<1", "1 to 4 years", "A05-A14", "15–64", ">=65", "80 and over", "Year 2", "year 10"]
    assert in_order(ordered[::-1]) == ordered
    assert disjoint(ordered) == [True, False, True, True, True, False, True, True, True]
    assert all(disjoint(["0-5", "5-10", "10+"]))
    assert not any(map(band_of, ["2020-21", "1-9 employees", "14-5", "Women", "7"]))


def test_a_label_with_a_few_cases_in_a_table_is_left_out_unnamed():
    _, groups, said = read(
        long_rows(with_group(COUNTS, "Jane Doe", (0 * TOTAL + 1)[:2].reindex(TOTAL.index).fillna(0)))
    )
    assert tuple(groups["North"]) == BANDS
    assert said == ["ages.csv: left out the labels of `group` that have no value or under 10 cases"]


def test_a_column_with_another_role_cannot_hold_the_groups():
    with pytest.raises(DataError, match="'age' has another role"):
        read(long_rows(COUNTS), territory="age")


@pytest.mark.parametrize("label", ["May-14", "14-May", "2014-05-01"])
def test_a_band_that_a_spreadsheet_took_for_a_date_is_pointed_out(label):
    total, _, said = read(long_rows(COUNTS.rename(columns={"5-14": label})))
    assert np.array_equal(total, TOTAL)
    assert f"'{label}' look like bands" in said[0]
