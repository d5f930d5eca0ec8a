"""Shapes of real exports that must not be misread in silence: merged places, totals at the edges, sheets of notes."""

import pytest
from click.testing import CliRunner

from sitegen import DataError
from sitegen.basics.notices import PUBLIC, collecting, worded
from sitegen.cli import main
from sitegen.config import Counts
from sitegen.data.read.counts import open_counts, read_counts
from sitegen.data.read.dates.weeks import week_of
from sitegen.errors import UndecidedError
from tests.data.test_formats import workbook

DAYS = [f"2024-03-{day}" for day in range(11, 21)]
NORTH, SOUTH = [110, 120, 130, 140, 150, 160, 170, 180, 190, 205], [3, 0, 4, 1, 5, 9, 2, 6, 5, 3]  # 1,555 and 38
WIDE = [["date", "North", "South"], *map(list, zip(DAYS, NORTH, SOUTH, strict=True))]
NOTES = [["Note", "Text"], [1, "Provisional"], [2, "Revised"]]


def read(data, **keys):
    if isinstance(data, list):
        data = "".join(",".join(map(str, row)) + "\n" for row in data).encode()
    source = Counts(source="f", **keys)
    with collecting() as notices:
        counted = read_counts(open_counts(data, source), source)
    return counted, {notice.code: worded(notice, PUBLIC) for notice in notices}


def grouped(name, places):
    rows = [(day, place, sex) for day in DAYS for place in places for sex in "HM"]
    return [["date", name, "sexo", "count", "uci"], *([*row, 5 + at % 7, at % 11 // 8] for at, row in enumerate(rows))]


@pytest.mark.parametrize("places", [("AB", "TO"), (28079, 41091), (1, 12)])
def test_a_sum_with_no_territory_names_the_columns_that_split_it(places):
    counted, said = read(grouped("lugar", places), duplicates="sum")
    assert counted.ids == ["all"]
    assert "differ in 'lugar', 'sexo' were added" in said["added-into-one"]
    for keys in ({"only": "Spain"}, {"territory": "lugar"}):
        assert "added-into-one" not in read(grouped("lugar", places), duplicates="sum", **keys)[1]


def test_a_line_list_names_no_column_that_points_to_people():
    rows = [[DAYS[at % 10], 9000 + at, f"P{at // 2}", at % 67, DAYS[at % 7], f"Vila {at % 3}"] for at in range(900)]
    said = read([["date", "NU", "NM", "ID_N", "DT", "MUN"], *rows], rows="cases")[1]["added-into-one"]
    assert "differ in 'MUN' were added" in said
    assert "Vila" not in said


def test_a_collision_names_every_column_that_tells_rows_apart():
    with pytest.raises(UndecidedError, match=r"differ in 'sexo'.*also differ in 'lugar'$"):
        read(grouped("lugar", ("AB", "TO")))


def test_advice_to_add_up_keeps_a_guessed_territory():
    with pytest.raises(UndecidedError, match='duplicates = "sum" and territory = "provincia"'):
        read(grouped("provincia", ("AB", "TO")))


@pytest.mark.parametrize(
    ("names", "numbers", "ids"),
    [
        (["", "Yhteensä"], (1555, 38), ["North", "South"]),
        (["Alue", "Yhteensä"], (1555, 38), ["North", "South"]),
        (["Alue", ""], (1555, 38), ["North", "South"]),
        (["", "Keskiarvo"], (155.5, 3.8), ["North", "South"]),
        (["", "Asukkaat"], (120400, 9300), ["North", "South"]),
        (["", "AGS"], (9162, 11000), ["11000", "9162"]),
    ],
)
def test_with_dates_across_the_territories_are_labels_or_codes(names, numbers, ids):
    assert read([[*names, *DAYS], ["North", numbers[0], *NORTH], ["South", numbers[1], *SOUTH]])[0].ids == ids


def test_a_row_total_alone_is_no_territory():
    assert read([["Yhteensä", *DAYS], [1555, *NORTH]])[0].ids == ["all"]


def test_the_one_sheet_with_dates_is_chosen():
    counted, said = read(workbook(NOTES, WIDE))
    assert counted.summary.total == 1593
    assert "'2024' of 2023, 2024, which alone has dates" in said["sheets-unread"]


def test_a_first_sheet_with_dates_is_kept():
    assert read(workbook(WIDE[:-1], WIDE))[0].summary.total == 1385


@pytest.mark.parametrize("first", [NOTES, [*WIDE[:4], ["2024-03-99", 1, 2], *WIDE[5:]], [*WIDE, [DAYS[0], 1, 2, 3]]])
def test_an_error_on_a_sheet_that_was_not_chosen_names_the_others(first):
    book = workbook(first, WIDE, WIDE)
    with pytest.raises(DataError, match=r"the sheet '2023', and `sheet` chooses another: '2024', '2025'$"):
        read(book)
    with pytest.raises(DataError) as error:
        read(book, sheet="2023")
    assert "`sheet`" not in str(error.value)


@pytest.mark.parametrize("foot", [[], [["합계", 1555, 38]]])
def test_a_total_under_the_header_is_left_out(foot):
    counted, said = read([WIDE[0], ["누적(명)", 1555, 38], *WIDE[1:], *foot])
    assert (counted.summary.total, counted.summary.left_out["rows of totals"]) == (1593, 1 + len(foot))
    assert "line 2" in said["totals-skipped"]


def test_another_row_under_the_header_is_an_error():
    with pytest.raises(DataError, match="line 2"):
        read([WIDE[0], ["이전", 700, 11], *WIDE[1:]])


@pytest.mark.parametrize("written", ["2025年第{}週", "2025年第{}周", "2025년 {}주"])
def test_weeks_that_end_in_a_sign_may_head_two_columns_each(written):
    upper = ["", *(cell for week in range(36, 46) for cell in (written.format(week), ""))]
    rows = [
        [name, *(cell for count in row for cell in (count, count / 8))] for name, row in (("N", NORTH), ("S", SOUTH))
    ]
    counted = read([upper, ["", *["n1", "r1"] * 10], *rows], count="n1", weeks="iso")[0]
    assert (counted.ids, counted.summary.total, counted.summary.first_date) == (["N", "S"], 1593, "2025-09-07")


def test_a_month_that_ends_in_a_sign_is_no_week():
    assert week_of("2025年9月") is None


def test_two_columns_of_counts_get_a_warning(tmp_path):
    (file := tmp_path / "f.csv").write_text("date,A,B\n2024-03-11,1,2\n")
    flags = ["--serial-interval", "influenza", "--count-column", "A", "--count-column", "B"]
    result = CliRunner().invoke(main, ["estimate", str(file), *flags])
    assert result.exit_code == 0
    assert "warning: --count-column takes one column, so only 'B' is read" in result.stderr
