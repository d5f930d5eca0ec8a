"""Values that another column says are placeholders."""

import io
from pathlib import Path

import numpy as np
import pytest

from sitegen import DataError
from sitegen.basics.notices import quietly
from sitegen.config import Counts
from sitegen.data.read.counts import open_counts, read_counts
from tests.samples import read_csv

LONG = """date,place,value,quality
2024-01-01,A,4,good
2024-01-02,A,0,No Data
2024-01-03,A,0,good
2024-01-01,B,9999?,withdrawn 2024
2024-01-02,B,7,
2024-01-03,B,8,good
2024-01-01,C,,No Data
2024-01-01,D,0,No Data
"""
MARKS = {"quality": ["no data", "withdrawn*"]}
NAN = np.nan


def read(text, **keys):
    source = Counts(source="f.csv", **{"missing_where": MARKS, **keys})
    return quietly(read_counts, quietly(open_counts, text.encode(), source), source)


@pytest.mark.parametrize("keys", [{}, {"kind": "percent"}, {"absent": "zero"}])
def test_a_marked_value_is_not_reported_and_a_true_zero_stays(keys):
    counted = read(LONG, territory="place", **keys)
    assert counted.ids == ["A", "B", "D"]
    np.testing.assert_equal(counted.series.counts[:2], [[4, NAN, 0], [NAN, 7, 8]])
    assert np.isnan(counted.series.counts[2, 0])
    assert "rows that `missing_where` marks (3)" in str(counted.summary)
    assert "other columns" not in counted.summary.left_out


def test_in_a_wide_file_it_marks_the_whole_row():
    counted = read("date,A,B,quality\n2024-01-01,4,5,good\n2024-01-02,0,0,No Data\n2024-01-03,6,7,good\n")
    np.testing.assert_equal(counted.series.counts, [[4, NAN, 6], [5, NAN, 7]])


def test_a_column_that_the_file_lacks_is_named():
    with pytest.raises(DataError, match="no column 'qualty'"):
        read(LONG, missing_where={"qualty": "No Data"})


def test_the_flag_and_the_totals_of_a_recipe_agree(sitegen):
    Path("f.csv").write_text(LONG.replace("9999?", "1"))
    flags = ("--territory-column", "place", "--missing-where", "quality=No Data")
    table = read_csv(io.StringIO(sitegen("estimate", "f.csv", *flags).stdout))
    np.testing.assert_equal(table["count"][:3].to_numpy(), [4, NAN, 0])
    Path("original.toml").write_text('source = "f.csv"\nterritory = "place"\nmissing_where = { quality = "No Data" }')
    sitegen("totals", "--confirm", "*")
    np.testing.assert_equal(read_csv("data/totals.csv")["count"][:3].to_numpy(), [4, NAN, 0])
