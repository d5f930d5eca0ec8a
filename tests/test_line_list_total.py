"""The total that a line list's atlas has by default: what it counts, and that it gives no hidden count away."""

import itertools
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sitegen.model.groups import bounds_of
from sitegen.model.preparation import nowcasted
from tests.samples import read_csv, squares
from tests.test_starter import dataset
from tests.young import DISTRICTS, FIRST_DAY, known_on, line_list, read

CASES = known_on(line_list(16, unplaced=0.2), 16)
STRAY = CASES.assign(district=CASES["district"].mask(np.arange(len(CASES)) == 7, "4 Zqmark Lane"))


def listed(counts, labels):
    """A line list with these counts, by label and day."""
    row, day = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), counts.shape[1])
    return pd.DataFrame({"district": np.array(labels)[row], "onset": FIRST_DAY + pd.to_timedelta(day, "D")})


def test_the_total_holds_every_case_and_its_dates_of_report(tmp_path):
    _, found = read(STRAY, tmp_path, suppress_below=None)
    assert (found.ids, found.names[-2:]) == (
        [*DISTRICTS, "unplaced", "all"],
        ["other or unknown places", "the whole area"],
    )
    assert found.series.counts[-1].sum() == len(STRAY)
    triangle = found.series.releases.triangle
    np.testing.assert_equal(triangle[:, -1], triangle[:, :-1].sum(axis=1))
    assert nowcasted(found.series, None)[1].source == "report dates"


def test_the_totals_of_init_keep_the_unplaced_cases_and_not_their_labels(sitegen):
    STRAY.to_csv("list.csv", index=False)
    Path("b.json").write_text(squares(DISTRICTS))
    told = sitegen("init", "--from", "list.csv", "--boundaries", "b.json").stderr
    assert "counted under 'other or unknown places' 1 rows whose 'district' is no known territory" in told
    assert read_csv("data/daily-totals.csv")["count"].sum() == len(STRAY)
    assert "Zqmark" not in Path("data/daily-totals.csv").read_text()
    assert (dataset().ids, dataset().notices) == ([*DISTRICTS, "unplaced", "all"], [])

    Path("sitegen.toml").write_text(
        Path("sitegen.toml").read_text().replace("suppress_below", "sum = false\nsuppress_below")
    )
    sitegen("totals")
    assert dataset().ids == DISTRICTS


def test_the_name_in_a_row_of_no_known_place_is_not_taken(tmp_path):
    _, found = read(STRAY.assign(label=STRAY["district"]), tmp_path, {"name": "label"})
    assert not any("Zqmark" in name for name in found.names)


@pytest.mark.parametrize(
    ("keys", "last"),
    [({"sum": False}, ["Elm"]), ({"sum": "County"}, ["unplaced", "County"]), ({"totals": ["Alder"]}, ["Elm"])],
)
def test_the_total_can_be_turned_off_or_stated(tmp_path, keys, last):
    assert read(CASES, tmp_path, **keys)[1].ids[-len(last) :] == last


def test_a_sum_with_no_id_is_refused_in_one_line(project):
    project.configure(more="sum = true")
    (line,) = project.build(status=1).stderr.splitlines()
    assert line.endswith("atlas 'own', sum: give the id that the sum is to have, such as \"all\"")


@pytest.mark.parametrize("label", ["Alder", "", "4 Zqmark Lane"])
def test_one_area_needs_no_total(tmp_path, label):
    _, found = read(CASES[:8].assign(district=label), tmp_path)
    assert (found.ids, found.line_list) == (["Alder" if label == "Alder" else "all"], True)


def test_no_district_is_taken_for_a_total_by_its_name_or_by_chance(tmp_path):
    small = np.random.default_rng(0).poisson(2, (2, 60))
    cases = listed(np.vstack([small.sum(axis=0), small]), ["All", "Birch", "Cedar"])
    _, found = read(cases, tmp_path, confirmed="*")
    least, most = bounds_of(found.series)[-1].T
    assert (found.ids[-1], found.totals) == ("all-2", {"all-2"})
    assert ((least <= 2 * small.sum(axis=0)) & (2 * small.sum(axis=0) <= most)).all()


def test_a_district_that_starts_late_adds_nothing_to_earlier_days(tmp_path):
    counts = np.array([[6] * 20, [0] * 12 + [9] * 8])
    _, found = read(listed(counts, DISTRICTS[:2]), tmp_path, delay=[])
    np.testing.assert_allclose(nowcasted(found.series, ())[0].nowcast.expected[-1], counts.sum(axis=0))


def test_the_total_has_each_group_although_a_district_lacks_it(tmp_path):
    cases = CASES.assign(age=np.where((CASES["district"] == "Birch") | (np.arange(len(CASES)) % 2), "0-14", "15+"))
    groups = read(cases, tmp_path, {"group": "age"}, suppress_below=None)[1].groups
    assert (
        groups.by_territory(groups.series.counts)[-1].sum(axis=1).tolist()
        == cases["age"].value_counts().sort_index().tolist()
    )


def test_the_table_of_estimate_gains_no_row(sitegen):
    CASES.to_csv("list.csv", index=False)
    table = sitegen("estimate", "list.csv", "--rows", "cases", "--date-column", "onset").stdout
    assert {line.partition(",")[0] for line in table.splitlines()[1:]} == set(DISTRICTS)


@settings(max_examples=8)
@given(st.integers(0, 2**32), st.sampled_from(["", "4 Zqmark Lane"]), st.sampled_from([0, 1, 6]))
def test_cases_of_no_district_let_no_hidden_count_be_told(tmp_path_factory, seed, label, usual):
    """Each date is one combination of counts, and a reader who knows the rule tries them all. On most dates the total
    has the `usual` cases beyond its districts, which as a remainder would have given away a 1 on the other dates."""
    values = [0, 1, 2, 3, 4, 9]
    every = list(itertools.product(values, values, [0, 1, 2, 3, 4, 5, 6]))
    counts = np.random.default_rng(seed).permutation(every + [(9, 9, usual)] * 300).T
    counts = np.column_stack([[9, 9, 0], counts, [9, 9, 0]])
    folder = tmp_path_factory.mktemp("hidden")
    (folder / "b.json").write_text(squares(DISTRICTS[:2]))
    _, found = read(listed(counts, [*DISTRICTS[:2], label]), folder, boundaries="b.json")
    bounds, truths, alike = bounds_of(found.series), np.vstack([counts, counts.sum(axis=0)]), defaultdict(list)
    assert ((bounds[..., 0] <= truths) & (truths <= bounds[..., 1])).all()
    for shown, truth in zip(bounds.swapaxes(0, 1), truths.T, strict=True):
        alike[shown.tobytes()].append(truth)
    for possible in alike.values():
        small = (possible[0] > 0) & (possible[0] < 5)
        assert (np.ptp(possible, axis=0)[small] > 0).all(), possible
