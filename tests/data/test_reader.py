import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from sitegen import DataError
from sitegen.basics import limits
from sitegen.config import Counts
from sitegen.data.read.counts import open_counts, read_counts
from tests.samples import heard

ROWS = pd.DataFrame(
    {
        "territory": ["01"] * 3 + ["Côte"] * 3 + ["NA"] * 3,
        "date": list(pd.date_range("2024-01-12", periods=3)) * 3,
        "count": [1200, 987, 1500, 3, 0, 12, 7, 8, 5],
    }
)
CLEAN = ROWS.to_csv(index=False)
WIDE = ROWS.pivot(index="date", columns="territory", values="count")


def read(data, **options):
    source = Counts(source="f.csv", **options)
    return heard(lambda: read_counts(open_counts(data.encode() if isinstance(data, str) else data, source), source))


def one(*counts, **options):
    found, warnings = read(
        "date;count\n" + "".join(f"2024-01-{day:02};{n}\n" for day, n in enumerate(counts, 1)), **options
    )
    return pytest.approx(found.series.counts[0].tolist(), nan_ok=True), warnings


def saved(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


FORMS = {
    **{encoding: CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")},
    **{f"separated by {sep!r}": ROWS.to_csv(index=False, sep=sep) for sep in ";\t|"},
    **{
        form: ROWS.to_csv(index=False, date_format=form)
        for form in ("%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y%m%d", "%d %b %Y", "%B %d, %Y", "%Y-%m-%dT23:30:00-05:00")
    },
    "decimal commas": ROWS.astype({"count": float}).to_csv(index=False, sep=";", decimal=","),
    "thousands with commas": ROWS.assign(count=ROWS["count"].map("{:,}".format)).to_csv(index=False),
    "thousands with dots": CLEAN.replace(",", ";").replace("1200", "1.200").replace("1500", "1.500"),
    "thousands with spaces": CLEAN.replace("1200", "1\u202f200").replace("1500", "1 500"),
    "header case and spaces": CLEAN.replace("territory,date,count", " Territory , DATE,Count "),
    "title and footer": f"Cases, by region\nsep=,\n,,\n{CLEAN}\nSource: the ministry\n",
    "empty rows and old line ends": CLEAN.replace("\n", "\r,,\r\r"),
    "any order, with an index": ROWS.sample(frac=1, random_state=1)[["count", "date", "territory"]].to_csv(),
    "files joined": CLEAN + CLEAN,
    "a total row": CLEAN + "Total,,3722\n",
    "wide": WIDE.to_csv(),
    "wide with no name for the dates": WIDE.rename_axis(index=None).to_csv(),
    "wide with remarks": WIDE.assign(remark=["revised", "", "see note 2"]).to_csv(),
    "wide the other way": WIDE.T.to_csv(),
    "gzip": gzip.compress(CLEAN.encode()),
    "excel": saved(lambda file: ROWS.to_excel(file, index=False, startrow=2)),
    "wide excel": saved(WIDE.T.to_excel),
    "parquet": saved(ROWS.to_parquet),
    "wide parquet": saved(WIDE.to_parquet),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it(form):
    found, _ = read(FORMS[form])
    assert found.ids == ["01", "Côte", "NA"]
    assert found.dates.astype(str).tolist() == ["2024-01-12", "2024-01-13", "2024-01-14"]
    assert found.series.counts.tolist() == [[1200, 987, 1500], [3, 0, 12], [7, 8, 5]]


def test_a_cumulative_fall_is_a_correction():
    assert one(500, 520, 460, 480, cumulative=True)[0] == [np.nan, 20, -60, 20]


def test_a_cumulative_blank_or_missing_date_is_no_drop_and_spike():
    assert one(0, 10, "", 30, 40, cumulative=True)[0] == [0, 10, np.nan, 20, 10]
    found, _ = read("date,count\n2024-01-01,0\n2024-01-02,10\n2024-01-04,30\n", cumulative=True)
    assert found.series.counts[0].tolist() == pytest.approx([0, 10, np.nan, 20], nan_ok=True)


def test_a_cumulative_sum_that_lacks_a_part_is_blank():
    text = "territory,2024-01-01,2024-01-02,2024-01-03\nA,100,,120\nA,10,11,12\n"
    found, _ = read(text, cumulative=True, duplicates="sum")
    assert found.series.counts[0].tolist() == pytest.approx([np.nan, np.nan, 22], nan_ok=True)


def test_the_wrong_cumulation_gets_a_warning():
    assert "cumulative = true" in one(*range(10, 200, 10))[1][0]
    assert "remove `cumulative`" in one(*[50, 40] * 10, cumulative=True)[1][0]


@pytest.mark.parametrize("dates", [("2024-01-07", "2024-01-14", "2024-01-28"), ("2024-W01", "2024-W02", "2024-W04")])
def test_dates_seven_days_apart_are_weekly(dates):
    found, _ = read("date,count\n" + "".join(f"{date},5\n" for date in dates))
    assert (found.series.step, str(found.dates[-1])) == (7, "2024-01-28")
    assert found.series.counts[0].tolist() == pytest.approx([5, 5, np.nan, 5], nan_ok=True)


def test_a_missing_row_is_zero_only_on_request():
    text = "date,count\n2024-01-01,5\n2024-01-03,\n2024-01-04,5\n"
    assert read(text, absent="zero")[0].series.counts[0].tolist() == pytest.approx([5, 0, np.nan, 5], nan_ok=True)


@pytest.mark.parametrize("second", ["", "1200"])
def test_a_blank_or_equal_second_row_is_one_value(second):
    assert read(f"{CLEAN}01,2024-01-12,{second}\n")[0].series.counts[0, 0] == 1200


def test_rows_that_differ_are_an_error_unless_summed():
    with pytest.raises(DataError, match=r"lines 2 and 11: '01' has two counts for 2024-01-12 \(1200 and 5\).*sum"):
        read(f"{CLEAN}01,2024-01-12,5\n")
    assert read(f"{CLEAN}01,2024-01-12,5\n", duplicates="sum")[0].series.counts[0, 0] == 1205


@pytest.mark.parametrize("total", ["Total", "all ages", "00+", "0", ""])
@pytest.mark.parametrize("duplicates", ["error", "sum"])
def test_age_groups_with_a_total_are_not_counted_twice(total, duplicates):
    rows = [
        f"A,2024-01-0{day},{age},{n * day}\n" for day in (1, 2, 3) for age, n in (("0-59", 3), (total, 10), ("60+", 7))
    ]
    found, warnings = read("territory,date,age,count\n" + "".join(rows), duplicates=duplicates)
    assert found.series.counts.tolist() == [[10, 20, 30]]
    assert "totals" in warnings[0]


def test_withheld_counts_are_not_zeros():
    counts, warnings = one(9, "<5", "n/a", "-", 7)
    assert counts == [9, np.nan, np.nan, np.nan, 7]
    assert "('<5') and are read as ranges" in warnings[0]
    assert "('n/a', '-') and count as not reported" in warnings[1]


@pytest.mark.parametrize(
    ("mark", "other", "bounds"),
    [("<5", 0, [1, 4]), ("<5", 9, [0, 4]), ("≤5", 0, [1, 5]), ("< =3", 0, [1, 3]), ("5-9", 0, [5, 9])],
)
def test_a_mark_is_read_as_its_range(mark, other, bounds):
    found, _ = read(f"date,count\n2024-01-01,{other}\n2024-01-02,{mark}\n2024-01-03,n/a\n")
    np.testing.assert_equal(found.series.withheld[0], [[np.nan] * 2, bounds, [np.nan] * 2])


AMBIGUOUS_DATES = "date,count\n01/02/2024,5\n02/02/2024,6\n"
AMBIGUOUS_NUMBERS = "date,count\n2024-01-01,1.234\n2024-01-02,1.500\n"


def test_settings_settle_what_is_ambiguous():
    assert str(read(AMBIGUOUS_DATES, date_format="%d/%m/%Y")[0].dates[0]) == "2024-02-01"
    assert [read(AMBIGUOUS_NUMBERS, decimal=mark)[0].series.counts[0, 0] for mark in ".,"] == [1.234, 1234]
    assert read(CLEAN.replace("Côte", "Łódź").encode("cp1250"), encoding="cp1250")[0].ids[-1] == "Łódź"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (AMBIGUOUS_DATES, "line 2.*day or the month first.*date_format"),
        (AMBIGUOUS_NUMBERS, "line 2.*decimal"),
        (CLEAN.replace("NA,2024-01-13", "NA,2024-02-30"), "line 9.*not a date"),
        (CLEAN.replace("987", "9O7"), "line 3.*not a number"),
        (CLEAN.replace("987", "1e400"), "line 3.*too large"),
        (CLEAN.replace("1200", "1,200"), "line 2: 4 cells"),
        (CLEAN.replace("NA,", ",").replace("Côte", ""), "6 of 9 rows with no territory, the first on line 5"),
        (CLEAN.partition("\n")[2], "no header"),
        (CLEAN.replace("territory,date,count", "what,date,sick"), "which column holds the count among .*'sick'"),
        ("territory,date,a,b\nA,2024-01-01,1,2\n", "which column holds the count"),
        ("territory,date,count\n", "no rows"),
        (CLEAN.replace("Côte", "Москва").encode("cp1251"), "line 5.*set `encoding`"),
        ("", "is empty"),
        ("<!DOCTYPE html><html>", "web page"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cut short"),
        (FORMS["parquet"][:-30], "Parquet"),
        (bytes(range(128)), "not a table"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(data, message):
    with pytest.raises(DataError, match=message):
        read(data)


def test_a_mistyped_year_is_left_out_with_its_line():
    found, warnings = read(CLEAN.replace("NA,2024-01-13", "NA,2204-01-13"))
    assert (str(found.dates[-1]), "line 9: 2204-01-13" in warnings[0]) == ("2024-01-14", True)


def test_a_wrong_column_or_filter_lists_what_there_is():
    with pytest.raises(DataError, match="no column 'cuont'; did you mean 'count'"):
        read(CLEAN, count="cuont")
    with pytest.raises(DataError, match="holds '01', 'Côte', 'NA'"):
        read(CLEAN, filter={"territory": "FR"})


def zipped(file):
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("[Content_Types].xml", bytes(5000))


@pytest.mark.parametrize(
    ("limit", "data"),
    [
        ("FILE_BYTES", CLEAN),
        ("UNPACKED_BYTES", FORMS["gzip"]),
        ("UNPACKED_BYTES", saved(zipped)),
        ("UNPACKED_BYTES", FORMS["parquet"]),
        *((limit, CLEAN) for limit in ("TABLE_CELLS", "TERRITORIES", "DAYS", "TERRITORY_DAYS")),
    ],
)
def test_limits(monkeypatch, limit, data):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(DataError, match="over the limit of 2 "):
        read(data)


def weekly(*rows, header="date"):
    dates = pd.date_range("2024-01-01", periods=len(rows), freq="7D", name=header)
    return pd.DataFrame(rows, dates).add_prefix("T").to_csv()


def test_a_sum_with_a_withheld_part_is_never_much_too_low():
    parts = [("<5", 0), ("<5", 30), ("<5", 500), ("n/a", 500), ("", 7)]
    text = "date,age,count\n" + "".join(
        f"2024-01-0{d},a,{a}\n2024-01-0{d},b,{b}\n" for d, (a, b) in enumerate(parts, 1)
    )
    found, warnings = read(text, duplicates="sum", count="count")
    assert found.series.counts[0].tolist() == pytest.approx([np.nan, np.nan, 500, np.nan, 7], nan_ok=True)
    np.testing.assert_equal(found.series.withheld[0], [[1, 4], [31, 34], *[[np.nan] * 2] * 3])
    assert "4 sums lack a part that is not a number; the 3" in warnings[-1]


def test_a_row_for_each_case_is_not_merged_into_one():
    text = "date,count\n" + "".join(f"2024-01-0{day},1\n" * day for day in (1, 2, 4))
    with pytest.raises(DataError, match="a row for each case"):
        read(text, rows="counts")
    assert read(text)[0].series.counts.tolist() == [[1, 2, 0, 4]]
    assert read(text, duplicates="sum", absent="zero")[0].series.counts.tolist() == [[1, 2, 0, 4]]


def test_a_guessed_column_of_counts_is_named():
    assert "took the column 'sick' for the counts" in read("district,date,sick\nA,2024-01-01,57\n")[1][0]


@pytest.mark.parametrize("name", ["week_start", "Week commencing", "week of", "w/c", "Wochenbeginn", "début_semaine"])
def test_weeks_dated_by_their_start(name):
    found, warnings = read(weekly([5], [6], header=name))
    assert (str(found.dates[-1]), warnings) == ("2024-01-14", [])
    assert "each date as the start of its week" in str(found.summary)
    assert str(read(weekly([5], [6], header=name), week_dates="end")[0].dates[-1]) == "2024-01-08"


@pytest.mark.parametrize("name", ["date", "week_ending", "symptom_start", "week of report"])
def test_any_other_weekly_date_ends_its_week_unless_it_is_said_to_start_it(name):
    text = weekly([5], [6], header=name)
    assert [str(read(text, week_dates=day)[0].dates[-1]) for day in (None, "start")] == ["2024-01-08", "2024-01-14"]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ((5, -99, 7), (5, np.nan, 7)),
        ((500, -99, -99, 700), (500, np.nan, np.nan, 700)),
        ((5, -999999, -2, -9998, 7), (5, np.nan, -2, np.nan, 7)),
        ((500, -99, 700), (500, -99, 700)),
        ((500, -9, -14, -9, 700), (500, -9, -14, -9, 700)),
    ],
)
def test_a_code_for_a_missing_value_is_no_correction(given, expected):
    counts, warnings = one(*given)
    assert counts == list(expected)
    assert any("codes for a missing value" in each for each in warnings) == (given != expected)


@pytest.mark.parametrize(
    "top",
    [
        '# a="one, two", b={"c":[1,2]}, d\nday,n\n',
        "# Made, today\nday,n\n",
        '# an open "quotation; and; more\n\n' * 100 + "day,n\n",
        "#,\n# day,n\n",
    ],
)
def test_comments_above_the_header_are_skipped(top):
    found, _ = read(top + "2024-01-01,5\n2024-01-02,6\n")
    assert found.series.counts.tolist() == [[5, 6]]
    with pytest.raises(DataError, match=f"line {top.count(chr(10)) + 2}"):
        read(top + "2024-01-01,5\n2024-01-02,6x7\n")


def test_a_comment_as_wide_as_a_header_of_dates_and_a_column_of_row_numbers():
    assert read("# one, two, three\nplace,2024-01-01,2024-01-02\nA,5,6\n")[0].series.counts.tolist() == [[5, 6]]
    assert read("#,date,count\n1,2024-01-01,5\n2,2024-01-02,6\n")[0].series.counts.tolist() == [[5, 6]]


def test_weeks_with_no_year_in_the_header_get_advice_that_works():
    text = "district,W1,W2,W3\nA,5,6,7\n"
    with pytest.raises(DataError, match=r"'W1' has no year.*`year`.*2025-W01"):
        read(text)
    assert str(read(text.replace("W", "2025-W0"))[0].dates[-1]) == "2025-01-19"


def test_an_incomplete_last_week_can_be_dropped():
    text = weekly([100, 200], [130, 200], [95, 115])
    found, warnings = read(text, drop_last=1)
    assert (found.series.counts.tolist(), warnings) == ([[100, 130], [200, 200]], [])
    with pytest.raises(DataError, match="no date left"):
        read(text, drop_last=3)


def test_half_yearly_counts_are_refused():
    with pytest.raises(DataError, match="too far to tell a trend"):
        read("date,count\n2024-01-01,5\n2024-07-01,6\n2025-01-01,9\n")
