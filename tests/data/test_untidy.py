"""Files as agencies keep them, with columns that could be taken for something else."""

import numpy as np
import pandas as pd
import pytest

from sitegen.errors import DataError, UndecidedError
from tests.data.test_reading import cases, read, series

WIDE, LONG = series()
TOTAL, LIST = LONG["count"].sum(), cases(LONG)


def test_a_name_shared_with_a_province_of_one_district_asks_for_a_key():
    places = [("East", "Oak"), ("East", "Elm"), ("West", "Oak")]
    table = LONG.join(pd.DataFrame(places, list(WIDE), ["province", "name"]), on="district")
    table = table.assign(district=table.pop("name"))
    with pytest.raises(UndecidedError) as asked:
        read(table)
    assert list(asked.value.choices) == [["province", "district"]]
    assert read(table, territory=["province", "district"])[0].ids == ["East, Elm", "East, Oak", "West, Oak"]


@pytest.mark.parametrize("rows", [None, "cases"])
@pytest.mark.parametrize(
    "column",
    [
        {"timestamp": LIST.onset + pd.Timedelta(days=3)},
        {"week": LIST.onset.dt.strftime("%G-W%V")},
        {"day": LIST.onset.dt.day_name()},
    ],
    ids=lambda column: next(iter(column)),
)
def test_cases_count_for_their_onset_whatever_else_is_dated(column, rows):
    counted, _ = read(LIST.assign(**column), rows=rows)
    assert counted.series.by_onset
    assert counted.series.counts.tolist() == WIDE.T.to_numpy().tolist()


def test_addresses_are_not_taken_for_territories():
    with pytest.raises(UndecidedError, match="may point to people") as asked:
        read(LIST.drop(columns="district").assign(location=[f"Secret {n // 3}" for n in LIST.index]))
    assert "Secret" not in str(asked.value)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (LIST.to_csv(index=False), {"filter": {"patient": "x"}}),
        (LIST.assign(patient="Secret").to_csv(index=False), {"filter": {"patient": "x"}, "rows": "cases"}),
        (LIST.to_csv(index=False, header=False), {"date": "onset"}),
    ],
    ids=["a filter on names", "a filter on a line list", "no header"],
)
def test_an_error_quotes_no_person(text, keys):
    with pytest.raises(DataError) as error:
        read(text, **keys)
    assert "Secret" not in str(error.value)


@pytest.mark.parametrize(
    ("columns", "warning"),
    [
        (
            {"id": ["Secret", "Secret", "", "", *LIST.patient[4:]]},
            f"1 of {TOTAL} rows repeat an earlier 'id', as on lines 2 and 3",
        ),
        ({"status": ["Discarded", *["Secret"] * (TOTAL - 1)]}, "'status' seems to mark some rows as no case"),
        ({"district": ["ALDER", *LIST.district[1:]]}, "'ALDER' and 'Alder' differ only in case"),
    ],
)
def test_doubtful_cases_are_counted_with_a_warning(columns, warning):
    counted, said = read(LIST.assign(**columns), rows="cases")
    assert counted.summary.total == TOTAL
    assert warning in said
    assert "Secret" not in said
    assert read(LIST, rows="cases")[1] == ""


def test_a_date_of_zeros_is_unknown():
    table = LIST.assign(onset=["00/00/0000", *LIST.onset.astype(str)[1:]])
    assert read(table, rows="cases")[0].summary.total == TOTAL - 1


def test_case_numbers_called_cases_are_not_summed():
    with pytest.raises(DataError, match="numbers the rows"):
        read(LIST.rename(columns={"id": "cases"}), duplicates="sum")


def test_a_code_that_reads_like_a_measure_is_a_territory_among_codes():
    coded = WIDE.set_axis(["ICU", "POP", "SDQ"], axis=1).reset_index()
    assert read(coded)[0].ids == ["ICU", "POP", "SDQ"]
    assert read(coded.drop(columns="ICU").assign(POP=5000))[0].ids == ["SDQ"]
    named = WIDE.rename(columns={"Cedar": "Pop"}).reset_index()
    assert 'territory = "*"' in read(named)[1]
    assert read(named, territory="*")[0].ids == ["Alder", "Birch", "Pop"]


def test_weeks_and_row_numbers_are_no_territories():
    table = WIDE.assign(Week=WIDE.index.isocalendar().week, Year=WIDE.index.year, No=range(1, len(WIDE) + 1))
    assert read(table.reset_index())[0].ids == list(WIDE)
    assert "NO" in read(WIDE.assign(NO=WIDE.Alder).reset_index())[0].ids


def test_a_territory_of_totals_does_not_double_the_total():
    counted, _ = read(WIDE.assign(Nation=WIDE.sum(axis=1)).reset_index())
    assert (counted.summary.total, len(counted.ids)) == (TOTAL, 4)


def test_weeks_under_the_year_of_their_season_are_refused():
    table = pd.DataFrame({"year": 2023, "week": [*range(45, 53), *range(1, 9)], "cases": 7})
    with pytest.raises(DataError, match="line 10: the weeks start again"):
        read(table, weeks="iso")
    assert len(read(table.assign(year=[2023] * 8 + [2024] * 8), weeks="iso")[0].dates) == 16


@pytest.mark.parametrize(
    ("today", "drop_last", "last", "shift"),
    [("2024-03-06", 0, "2024-03-03", 1), ("2024-03-06", 1, "2024-03-03", 0), ("2024-03-12", 0, "2024-03-10", 0)],
)
def test_a_week_that_has_not_ended_takes_its_share_of_the_delay(monkeypatch, today, drop_last, last, shift):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", str(int(pd.Timestamp(today).timestamp())))
    table = pd.DataFrame({"date": pd.date_range("2024-01-07", "2024-03-10", freq="7D"), "count": 50})
    counted, _ = read(table, drop_last=drop_last)
    assert (str(counted.dates[-1]), counted.later_dates) == (last, shift)


@pytest.mark.parametrize(
    ("counts", "warned"),
    [
        ([round(300 * 1.12**n) for n in range(20)], False),
        ([300 + 50 * n for n in range(20)], True),
        ([round(300 * 1.12 ** min(n, 15)) + n for n in range(20)], True),
    ],
    ids=["steady growth", "a level incidence", "an outbreak that ended"],
)
def test_running_totals_are_suspected_where_it_would_change_r(counts, warned):
    _, said = read(pd.DataFrame({"date": pd.date_range("2024-01-01", periods=20), "count": counts}))
    assert ("running totals" in said) == warned


@pytest.mark.parametrize(
    ("name", "likely"), [("confirmed_7day_sum", "sum"), ("smittede_7dage", "sum"), ("cases_7day_avg", "mean")]
)
def test_one_column_of_rolling_figures_is_one_series(name, likely):
    daily = pd.Series(np.random.default_rng(0).poisson(100, 90), pd.date_range("2024-01-01", periods=90, name="date"))
    counted, said = read(daily.rolling(7).agg(likely).dropna().round().rename(name).reset_index())
    assert (counted.ids, f'set rolling = "{likely}"' in said) == (["all"], True)


def test_zeros_that_have_no_row_are_asked_about():
    days = pd.date_range("2024-01-01", periods=60)
    table = pd.DataFrame({"date": days, "count": np.random.default_rng(0).poisson(1, 60)})
    sparse = table[table["count"] > 0]
    assert 'absent = "zero"' in read(sparse)[1]
    assert read(sparse, absent="not-reported")[1] == read(table[days.dayofweek < 5])[1] == ""
    assert read(table.assign(count=table["count"] + 20)[days.dayofweek < 5])[1] == ""


@pytest.mark.parametrize(
    "names", [["vintage", "imported", "pop"], ["local", "onset", "report"], ["id", "Total", "201001"]]
)
def test_with_every_role_stated_nothing_is_guessed_or_dropped(names):
    counted, said = read(WIDE.set_axis(names, axis=1).reset_index(), territory="*", date="date")
    assert (counted.ids, counted.summary.total, counted.summary.left_out, said) == (sorted(names), TOTAL, {}, "")
    roles = dict(zip(("territory", "count", "denominator"), [names[0], "n", names[1]], strict=True))
    table = LONG.set_axis(["date", names[0], "n"], axis=1).assign(**{names[1]: 100})
    counted, said = read(table, date="date", **roles)
    assert (counted.ids, counted.summary.total, counted.summary.left_out, said) == (list(WIDE), TOTAL, {}, "")
