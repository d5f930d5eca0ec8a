"""Rows under a table are judged by their shape: totals and remarks go, and whatever may be data stays."""

import pytest

from sitegen import DataError
from sitegen.basics.notices import collecting
from sitegen.config import Counts, TableSource
from sitegen.data.read.counts import open_counts, read_counts
from sitegen.data.read.tables import read_table
from tests.data.test_formats import workbook

DAYS = [f"2024-03-{day}" for day in range(11, 21)]
NORTH, SOUTH = [110, 120, 130, 140, 150, 160, 170, 180, 190, 205], [3, 0, 4, 1, 5, 9, 2, 6, 5, 3]  # 1,555 and 38
WIDE = "date;North;South\n" + "".join(f"{d};{n};{s}\n" for d, n, s in zip(DAYS, NORTH, SOUTH, strict=True))
LONG = "date,territory,count\n" + "".join(
    f"{d},North,{n}\n{d},South,{s}\n" for d, n, s in zip(DAYS, NORTH, SOUTH, strict=True)
)
WEEKS = "year,week,count\n" + "".join(
    f"2024,{week},{n + s}\n" for week, (n, s) in enumerate(zip(NORTH, SOUTH, strict=True), 1)
)


def read(data, **keys):
    source = Counts(source="f", weeks="iso", **keys)
    with collecting() as notices:
        counted = read_counts(open_counts(data.encode() if isinstance(data, str) else data, source), source)
    return counted.summary, {notice.code for notice in notices}


@pytest.mark.parametrize(
    ("table", "footer", "totals"),
    [
        *((WIDE, f"{word};1555;38", 1) for word in ("Yhteensä", "Итого", "合計", "Razem 2024", "2024", "Sum (n=10)")),
        (WIDE, "Samlet;1.555;38", 1),
        (WIDE, "Keskiarvo;155,5;3,8", 1),
        (WIDE, "Celkem;1555;38\nMaximum;205;9\nNa 100 000 obyvatel a rok;12,5;0,4", 3),
        (WIDE, "Toplam;1555;38\nKaynak;Bakanlık;\nGüncelleme;2024-03-21;", 1),
        (WIDE, "Kilde", 0),
        (LONG, "Fuente: Ministerio, Dirección de Epidemiología, Boletín, semana 12, 2024", 0),
        (LONG, "Összesen,North,1555\nÖsszesen,South,38", 2),
        (LONG, "Jumlah,,1593", 1),
        (WEEKS, "2024,Totalt,1593", 1),
    ],
)
def test_a_footer_is_left_out_with_a_notice(table, footer, totals):
    summary, codes = read(table + footer)
    assert (summary.total, summary.left_out.get("rows of totals", 0)) == (1593, totals)
    assert ("totals-skipped" if totals else "text-skipped") in codes


def test_a_total_under_dates_in_a_stated_format():
    assert read(WIDE.replace("2024", "am 2024") + "Summe;1555;38", date_format="am %Y-%m-%d")[0].total == 1593


def test_a_total_may_include_hidden_values():
    assert read(LONG.replace("South,1\n", "South,<3\n") + "Kokku,South,39")[0].total == 1592


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (WIDE + "2024-03-2l;210;4", 12),
        (WIDE + "2024-03-32;;", 12),
        (WIDE + "21 Marhc 2024;210;4", 12),
        (WIDE + "heute;210;4", 12),
        (WIDE + "heute;210;4\nSumme;1765;42", 12),
        (LONG + "heute,North,", 22),
        (LONG + "heute,East,<5", 22),
        (LONG + "Note: late, 2024-03-21, North, 5", 22),
        (WIDE.replace("2024-03-15", "Zwischensumme") + "Summe;1555;38", 6),
    ],
    ids=range(9),
)
def test_what_may_be_data_is_still_an_error(text, line):
    with pytest.raises(DataError, match=f"line {line}"):
        read(text)


def test_each_sheet_has_its_own_total():
    rows = list(map(list, zip(DAYS, NORTH, strict=True)))
    sheets = [[["date", "count"], *half, ["Samtals", sum(n for _, n in half)]] for half in (rows[:5], rows[5:])]
    summary, _ = read(workbook(*sheets), sheet="*")
    assert (summary.total, summary.left_out["rows of totals"]) == (1555, 2)


def test_a_table_of_places_keeps_its_sum():
    data = b"id,since,population\na,2020-01-01,5\nb,2020-01-01,6\nall,always,11\n"
    assert len(read_table(data, TableSource(source="f"), ["id"]).lines) == 3
