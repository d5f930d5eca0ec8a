import datetime as dt

import pytest

from sitegen.basics.notices import quietly
from sitegen.config import Counts
from sitegen.data.read.counts import open_counts, read_counts
from sitegen.errors import DataError

AMONG = "date,count,imported\n2024-01-01,5,2\n2024-01-02,7,\n2024-01-03,9,4"
LABELS = "date,origin,count\n2024-01-01,local,3\n2024-01-01,Travel,2\n2024-01-02,?,7\n2024-01-03,local,5\n"


def read(text, as_of=None, **keys):
    source = Counts(source="counts.csv", **keys)
    return quietly(read_counts, quietly(open_counts, text.encode(), source), source, as_of=as_of).series


@pytest.mark.parametrize(
    "text",
    [AMONG, "dates,local,imported\n2024-01-01,3,2\n2024-01-02,7,0\n2024-01-03,5,4", LABELS + "2024-01-03,imported,4"],
)
def test_each_layout_gives_the_same_series(text):
    series = read(text)
    assert (series.counts.tolist(), series.imported.tolist()) == ([[5, 7, 9]], [[2, 0, 4]])
    assert read(text, as_of=dt.date(2024, 1, 2)).imported.tolist() == [[2, 0]]


def test_weekly_running_totals():
    series = read("date,count,imported\n2024-01-07,0,0\n2024-01-14,7,2\n2024-01-21,19,5", cumulative=True)
    assert series.imported.tolist() == [[0, 2, 3]]
    assert series.first_day == dt.date(2024, 1, 1)


def test_imports_are_those_of_the_vintage_in_force():
    text = "vintage,date,count,imported\n" + "".join(
        f"2024-01-0{vintage},2024-01-0{day},9,{vintage}\n" for vintage in (3, 4) for day in (1, 2)
    )
    assert read(text, vintage="vintage").imported.tolist() == [[4, 4]]
    assert read(text, dt.date(2024, 1, 3), vintage="vintage").imported.tolist() == [[3, 3]]


@pytest.mark.parametrize(("text", "line"), [(AMONG + "0", "line 4"), (LABELS + "2024-01-01,Travel,1", "lines 3 and 6")])
def test_contradictions_are_refused_with_their_line(text, line):
    with pytest.raises(DataError, match=line):
        read(text, **({} if "origin" in text else {"imported": "imported"}))
