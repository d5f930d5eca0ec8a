import datetime as dt
import pickle

import numpy as np
import pandas as pd
import pytest
from babel.dates import format_date
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from sitegen.config import Counts
from sitegen.data.read.dates.columns import read_dates
from sitegen.data.read.dates.timeline import stray_rows
from sitegen.data.read.suggest.date_columns import find_dates
from sitegen.data.read.suggest.dates import looks_like_a_date, parse_dates
from sitegen.data.read.tables import Table
from sitegen.errors import DataError, UndecidedError
from tests.data.test_reading import read as read_table
from tests.samples import heard


def counts(**keys):
    return Counts.model_validate({"source": "counts.csv", **keys})


def read(columns, **keys):
    """The days as text, how they were found, and the warnings."""
    cells = pd.DataFrame(columns, dtype=object).assign(cases="7")
    table = Table("counts.csv", list(cells), cells.to_numpy(), np.arange(2, len(cells) + 2))
    source = counts(**keys)
    found = find_dates(table, source)
    days, warnings = heard(lambda: read_dates(table, found))
    return [str(day) for day in days], found, warnings


def run(first, length, step=1):
    return [dt.date.fromisoformat(first) + dt.timedelta(step * n) for n in range(length)]


def seconds(day):
    return (day - dt.date(1970, 1, 1)).days * 86400


@pytest.mark.parametrize(
    ("columns", "keys", "last"),
    [
        ({"week": ["2026-W01", "2026-W02"]}, {}, "2026-01-11"),
        ({"week": ["2026-W01", "2026-W02"]}, {"weeks": "mmwr"}, "2026-01-17"),
        ({"week": ["2025-W53", "2026-W01"]}, {}, "2026-01-10"),
        ({"week": ["202653", "202701"]}, {}, "2027-01-10"),
        ({"week": ["202552", "202601"]}, {}, "2026-01-04"),
        ({"MMWR year": [2026, 2026], "MMWR week": [1.0, 2.0]}, {}, "2026-01-17"),
        ({"a": ["2026", "2026"], "b": ["1", "2"]}, {"date": ["a", "b"], "weeks": "iso"}, "2026-01-11"),
        ({"period": ["2026.01", "2026.02"]}, {"date": "period", "date_format": "%G.%V"}, "2026-01-11"),
        ({"from": ["2024-01-01", "2024-01-08"], "to": ["2024-01-08", "2024-01-15"]}, {}, "2024-01-14"),
        ({"year": ["2024"], "week": ["1"], "week_ending": ["2024-01-06"]}, {}, "2024-01-06"),
        ({"año": ["2024"], "mes": ["enero"], "día": ["5"]}, {}, "2024-01-05"),
        ({"date": ["mar., 2 de ene. de 2024", "1º de marzo de 2024"]}, {}, "2024-03-01"),
        ({"date": ["1 listopada 2024", "1 grudnia 2024", "2 listopada 2024"]}, {}, "2024-11-02"),
        ({"date": ["1 listopada 2024", "1 prosinca 2024", "2 listopada 2024"]}, {}, "2024-10-02"),
        ({"date": ["2024-01-05", "NA", ""]}, {}, "NaT"),
    ],
)
def test_dates_read_without_a_doubt(columns, keys, last):
    days, _, warnings = read(columns, **keys)
    assert (days[-1], warnings) == (last, [])


def test_calendars_a_day_apart_ask_in_a_warning():
    days, found, warnings = read({"year": ["2024", "2024"], "week": ["1", "2"]})
    assert (days, found.calendar, found.names) == (["2024-01-07", "2024-01-14"], "iso", ("year", "week"))
    assert "2024-01-06 as an MMWR week; set `weeks`" in warnings[0]


def test_a_numbered_week_is_dated_by_its_end_whatever_week_dates_says():
    counted = read_table("week,cases\n2024-W01,5\n2024-W02,6\n", week_dates="start")[0]
    assert counted.dates.astype(str).tolist() == ["2024-01-07", "2024-01-14"]


@pytest.mark.parametrize(
    ("columns", "key"),
    [
        ({"year": ["2026", "2026"], "week": ["1", "2"]}, "weeks"),
        ({"date": ["2024-01", "2024-02"]}, "weeks"),
        ({"date": ["200314", "200315"]}, "weeks"),
        ({"date": ["01/02/2024", "02/02/2024"]}, "date_format"),
        ({"seen": ["2024-01-01"], "tested": ["2024-01-02"]}, "date"),
    ],
)
def test_what_the_file_cannot_tell_is_asked(columns, key):
    with pytest.raises(UndecidedError) as raised:
        read(columns)
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.key, len(error.choices), error.question[-1]) == (key, 2, "?")


@pytest.mark.parametrize(
    ("columns", "keys", "message"),
    [
        ({"week": ["2025-W52", "2025-W53"]}, {"weeks": "iso"}, "line 3.*no week 53 in ISO.*mmwr"),
        ({"week": ["2024-W52", "2024-W53"]}, {}, "line 3.*no week 53"),
        ({"week": ["202401"]}, {"date_format": "%Y%U"}, "does not fix a day.*`weeks`"),
        ({"date": ["31/01"]}, {"date_format": "%d/%m"}, "does not fix a day"),
        ({"date": ["2024-01-31"]}, {"date_format": "%d/%m/%Y"}, "line 2.*in the format"),
        ({"year": ["2024"], "month": ["1"], "day": ["2"]}, {"date_format": "%Y-%d-%m"}, "several columns"),
        ({"year": ["2023"], "month": ["2"], "day": ["29"]}, {}, "line 2.*not a date"),
        ({"week": ["2024-01-01/2024-01-07", "2024-01-10/2024-01-08"]}, {}, "line 3.*ends before it starts"),
        ({"date": ["29/02/2567", "01/03/2567"]}, {}, "line 2.*Buddhist"),
        ({"date": ["29/01/2567"]}, {"date_format": "%d/%m/%Y"}, "line 2.*Buddhist"),
        ({"date": ["1403/02/31"]}, {}, "line 2.*Hijri"),
        ({"date": ["1 listopada 2024"]}, {}, "different languages"),
        ({"date": ["semana 5 enero 2024"]}, {}, "not a date"),
    ],
)
def test_refusals_name_their_cause(columns, keys, message):
    with pytest.raises(DataError, match=message):
        read(columns, **keys)


def test_midnights_east_of_greenwich_keep_their_day():
    days = run("2024-03-30", 4)
    stamps = [1000 * (seconds(day) - 3600 * summer) for day, summer in zip(days, (0, 0, 1, 1), strict=True)]
    found, _, warnings = read({"date": stamps})
    assert found == list(map(str, days))
    assert "UTC+1" in warnings[0]


@pytest.mark.parametrize("days", [run("2023-05-01", 50), run("2023-01-01", 365), run("2023-05-07", 20, 7)])
def test_days_and_months_that_a_spreadsheet_swapped_are_put_back(days):
    cells = [dt.datetime(day.year, day.day, day.month) if day.day <= 12 else f"{day:%d/%m/%Y}" for day in days]
    found, _, warnings = read({"date": cells})
    assert found == list(map(str, days))
    assert "line" in warnings[0]


def test_swapped_dates_that_were_saved_again_are_refused():
    cells = [f"{day:%Y-%d-%m}" if day.day <= 12 else str(day) for day in run("2023-05-01", 50)]
    with pytest.raises(DataError, match=r"line 2.*2023-05-01.*swapped"):
        read({"date": cells})


def test_text_followed_by_true_dates_is_not_swapped():
    days = run("2023-05-13", 28)
    found, _, warnings = read({"date": [day if day.day <= 12 else f"{day:%d/%m/%Y}" for day in days]})
    assert (found, warnings) == (list(map(str, days)), [])


def test_headers_take_the_new_forms():
    for cell in ("2024W1", "202401", "7 janv. 2024", "2024-01-01/2024-01-07"):
        assert looks_like_a_date(cell)
        assert str(parse_dates(np.array([cell], dtype=object), np.array([1]), "x", weeks="iso")[0]) == "2024-01-07"
    assert not any(map(looks_like_a_date, ("45123", "1100000000", "age 15-24", "2024", "2A")))


def test_many_timestamps_count_for_their_days():
    moments = pd.date_range("2024-01-01", periods=30_000, freq="min")
    assert read({"date": moments.strftime("%Y-%m-%dT%H:%M:%S+02:00")})[0] == list(moments.strftime("%Y-%m-%d"))


DAILY, WEEKLY = run("2024-03-01", 40), run("2024-03-31", 11, 7)  # to 9 April, and to Sunday 9 June


@pytest.mark.parametrize(
    ("body", "extra", "keys", "why"),
    [
        (DAILY, ["2024-05-20"], {}, "long after"),
        (DAILY * 3, ["2024-04-19"], {}, "long after"),
        (DAILY, ["2023-04-09", "2004-03-05", "1900-01-01"], {}, "long before"),
        (DAILY, ["2567-03-05"], {}, "Buddhist"),
        (run("2024-05-01", 44), ["2024-06-14"], {}, "future"),
        (WEEKLY * 3, ["2024-04-16"], {}, "weekday"),
        (WEEKLY, ["2024-06-16"], {}, "not ended"),
        (run("2024-04-01", 10, 7), ["2024-06-10"], {"week_dates": "start"}, "not ended"),
        (WEEKLY, ["2024-06-16"], {"drop_last": 1}, None),
        (DAILY, ["2024-05-20", "2024-05-21", "2024-05-22"], {}, None),
        (DAILY * 3, ["2024-05-20"] * 3, {}, None),
        (DAILY, ["2024-05-20"], {"absent": "zero"}, None),
        (DAILY, ["2024-01-25", "NaT"], {}, None),
    ],
)
def test_stray_and_future_dates_are_left_out_by_line(monkeypatch, body, extra, keys, why):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", str(seconds(dt.date(2024, 6, 12)) + 12 * 3600))  # the 13th in Kiribati
    days = np.array([*map(str, body), *extra], dtype="datetime64[D]")
    out, warnings = heard(lambda: stray_rows(days, np.arange(len(days)), "counts.csv", counts(**keys)))
    assert out.tolist() == [False] * len(body) + [bool(why)] * len(extra)
    assert [why in warning and f" {len(body)}" in warning for warning in warnings] == [True] * bool(why)


@settings(derandomize=True, max_examples=4, deadline=None, database=None, phases=[Phase.generate])
@given(st.dates(dt.date(2002, 1, 1), dt.date(2030, 1, 1)))
def test_one_series_of_days_reads_back_from_every_form(first):
    days = run(str(first), 35)
    formats = ("%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%b %d, %Y", "%G-W%V-%u", "%Y-%m-%dT23:30Z")
    forms = [{"date": [day.strftime(form) for day in days]} for form in formats]
    forms += [
        {"date": [format_date(day, style, language) for day in days]}
        for language in ("fr", "es", "pt", "de", "it", "pl", "ru", "tr", "hu", "fi", "id", "el", "ar", "hi", "ko")
        for style in ("medium", "long")
        if (language, style) != ("ar", "medium")
    ]
    forms += [{"date": [scale * seconds(day) for day in days]} for scale in (1, 1000)]
    forms += [{"date": days}, {"date": [(day - dt.date(1899, 12, 30)).days for day in days]}]
    forms += [{part: [getattr(day, part) for day in days] for part in ("day", "month", "year")}]
    for columns in forms:
        assert read(columns)[0] == list(map(str, days))


@settings(derandomize=True, max_examples=12, deadline=None, database=None, phases=[Phase.generate])
@given(st.dates(dt.date(2002, 1, 1), dt.date(2030, 1, 1)), st.sampled_from(["iso", "mmwr"]))
def test_one_series_of_weeks_reads_back_from_every_form(first, calendar):
    ends = run(str(first + dt.timedelta((6 if calendar == "iso" else 5) - first.weekday())), 60, 7)
    starts = [end - dt.timedelta(6) for end in ends]
    middles = [end - dt.timedelta(3) for end in ends]  # a week belongs to the year of its fourth day
    weeks = [(day.year, (day.timetuple().tm_yday + 6) // 7) for day in middles]
    formats = ("{}-W{:02}", "{}W{}", "{}{:02}", "{}-{:02}", "KW {1}/{0}")
    forms = [{"period": [form.format(*week) for week in weeks]} for form in formats]
    forms += [dict(zip(("year", "week"), zip(*weeks, strict=True), strict=True)), {"start": starts, "end": ends}]
    forms += [
        {"period": [form.format(*pair) for pair in zip(starts, ends, strict=True)]}
        for form in ("{}/{}", "{:%d/%m/%Y} - {:%d/%m/%Y}", "{:%d %b %Y} to {:%d %b %Y}")
    ]
    for columns in forms:
        assert read(columns, weeks=calendar)[0] == list(map(str, ends))
