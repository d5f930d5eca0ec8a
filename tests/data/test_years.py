"""Dates without a year take it from around the table, or from the key `year`."""

import random

import pytest

from sitegen.basics.notices import collecting
from sitegen.config import Counts
from sitegen.data.read.counts import open_counts, read_counts
from sitegen.errors import DataError, UndecidedError
from tests.data.test_formats import workbook

SPRING, WINTER = list(range(10, 20)), [*range(48, 53), *range(1, 6)]


def table(cells, title="", name="week"):
    return f"{title}\n{name},count\n" + "".join(f"{cell},7\n" for cell in cells)


def read(data, file="f.csv", **keys):
    source = Counts(source=file, **{"weeks": "iso"} | keys)
    with collecting() as notices:
        dates = read_counts(open_counts(data.encode() if isinstance(data, str) else data, source), source).dates
    assert ("year-assumed" in {notice.code for notice in notices}) == ("year" not in keys)
    return f"{dates[0]} {dates[-1]}"


@pytest.mark.parametrize(
    ("data", "keys"),
    [
        (table(SPRING, "Cases by week in 2023"), {}),
        (table(SPRING, "# Fälle 2023, Stand 05.01.2024", "KW"), {}),
        (table(SPRING, "Published 5 January 2024"), {"file": "cases_2023.csv"}),
        (table(SPRING, "Cases 2023"), {"file": "export_2024-01-05.csv"}),
        (table(SPRING, name="week (2023)"), {}),
        (table(SPRING, "Cases 2022"), {"year": 2023}),
        (table(SPRING, "2023", "viikko"), {"date": "viikko"}),
        (table([f"W{week}" for week in SPRING], "2023", "period"), {}),
        (workbook([["week", "count"], *([week, 7] for week in SPRING)]), {}),
        (f"2023\nterritory,{','.join(f'W{week}' for week in SPRING)}\nA{',7' * 10}\nB{',8' * 10}\n", {}),
    ],
    ids=range(10),
)
def test_weeks_take_the_year_that_stands_around_them(data, keys):
    assert read(data, **keys) == "2023-03-12 2023-05-14"


@pytest.mark.parametrize("weeks", [WINTER, WINTER[::-1], sorted(WINTER), random.Random(1).sample(WINTER, 10)])
@pytest.mark.parametrize("title", ["Season 2022/23", "2022-2023"])
def test_a_season_crosses_new_year(weeks, title):
    assert read(table(weeks, title)) == "2022-12-04 2023-02-05"


@pytest.mark.parametrize(
    ("weeks", "span"),
    [(WINTER, "2022-12-04 2023-02-05"), ([*range(1, 21), *range(40, 53)], "2022-01-09 2023-01-01")],
)
def test_the_order_of_each_territory_tells_a_season_from_a_year(weeks, span):
    rows = "".join(f"{place},{week},7\n" for place in "ABC" for week in weeks)
    assert read("territory,week,count\n" + rows, year=2022) == span


@pytest.mark.parametrize("weeks", [[*range(1, 53), *range(1, 9)], [*range(40, 53), *range(1, 46)]])
def test_weeks_that_come_round_again_are_not_read_as_one_year(weeks):
    with pytest.raises(DataError, match="run for more than one"):
        read(table(weeks), year=2022)


def test_each_sheet_has_its_own_year():
    data = workbook(*([["week", "count"], *([week, 7] for week in weeks)] for weeks in (range(1, 53), range(1, 9))))
    assert read(data, "cases 2023-2024.xlsx", sheet="*") == "2023-01-08 2024-02-25"
    with pytest.raises(DataError, match="several files or sheets"):
        read(data, sheet="*", year=2023)


@pytest.mark.parametrize(
    ("cells", "name", "span"),
    [
        (["Nov", "Dec", "Jan", "Feb"], "month", "2023-11-01 2024-02-29"),
        ([11, 12, 1, 2], "month", "2023-11-01 2024-02-29"),
        (["novembre", "décembre", "janvier", "février"], "mois", "2023-11-01 2024-02-29"),
        (["30-Dec", "31-Dec", "1-Jan"], "date", "2023-12-30 2024-01-01"),
        (["30.12.", "31.12.", "1.1."], "Datum", "2023-12-30 2024-01-01"),
        (["12/30", "12/31", "1/1"], "date", "2023-12-30 2024-01-01"),
    ],
)
def test_months_and_days_take_a_year_too(cells, name, span):
    assert read(table(cells, "Winter 2023/24", name)) == span


@pytest.mark.parametrize(
    ("data", "file", "choices"),
    [
        (table(SPRING), "f.csv", ()),
        (table(SPRING), "export_2024-01-05.csv", ()),
        (table(SPRING, "Cases 2023"), "report 2024.csv", ()),
        (table(SPRING, "Season 2022/23"), "f.csv", ("2022", "2023")),
        (table(WINTER, "Cases 2023"), "f.csv", ("2022", "2023")),
        ("vuosi,week,count\n2021,5,7\n2021,6,8\n", "report 2024.csv", ()),
    ],
    ids=range(6),
)
def test_a_year_in_doubt_is_asked_for(data, file, choices):
    with pytest.raises(UndecidedError, match="has no year") as raised:
        read(data, file)
    assert (raised.value.key, raised.value.choices) == ("year", choices)
