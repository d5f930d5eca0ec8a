"""A column that is neither a territory nor a count is never taken for one."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sitegen.config import Counts
from sitegen.data.read.counts import open_counts, read_counts
from sitegen.errors import UndecidedError
from tests.data.test_reading import read
from tests.samples import heard

DATES = pd.date_range("2024-01-07", periods=12, freq="7D", name="date")
WIDE = pd.DataFrame(np.random.default_rng(0).integers(30, 300, (12, 3)), DATES, ["Alder", "Birch", "Cedar"])
LONG = WIDE.reset_index().melt("date", var_name="district", value_name="cases")
TABLES = {
    "one series": (WIDE.Alder.rename("cases").reset_index(), "cases"),
    "one series under a name of its own": (WIDE.Alder.rename("sjuka").reset_index(), "sjuka"),
    "long": (LONG, "cases"),
    "long, with no usual name for the counts": (LONG.rename(columns={"cases": "confirmed"}), "confirmed"),
    "wide": (WIDE.reset_index(), "Alder"),
    "wide, in small letters": (WIDE.rename(columns=str.lower).reset_index(), "alder"),
    "wide, by code": (WIDE.set_axis(["DE", "SE", "FR"], axis=1).reset_index(), "DE"),
}
EXTRAS = {
    ("sex", "Gender", "geschlecht"): lambda counts: "all",
    ("age", "Age group", "fascia"): lambda counts: "15-44 y",
    ("geo_code", "Topic", "target"): lambda counts: "ILI",
    ("notes", "Comment"): lambda counts: np.where(counts % 3 == 0, "revised later", ""),
    ("inc_low", "Lower CI", "lower95", "lcl"): lambda counts: counts * 4 // 5,
    ("inc_up", "Upper bound", "hi95"): lambda counts: counts * 6 // 5,
    ("rate", "Rate per 100,000", "Flu rate", "andel"): lambda counts: counts / 50 + 0.01,
    ("id", "row", "No.", "record_id", "Record_ID", "lopnr"): lambda counts: 9100 + np.arange(len(counts)),
    ("pop", "Population", "invanare"): lambda counts: 50_000 + 37 * np.arange(len(counts)),
    ("Week No", "Semaine", "Sites Reporting"): lambda counts: 1 + np.arange(len(counts)) % 12,
    ("indicator", "kod"): lambda counts: 5,
    ("tests", "Deaths", "numero_tamponi"): lambda counts: counts * 7 % 101,
}


@pytest.mark.slow
@settings(max_examples=200)
@given(st.sampled_from(list(TABLES)), st.data())
def test_extra_columns_give_the_clean_result_or_a_question_that_names_them(layout, data):
    table, counted = TABLES[layout]
    kinds = data.draw(st.lists(st.sampled_from(list(EXTRAS)), min_size=1, max_size=5, unique=True))
    extras = {data.draw(st.sampled_from(names)): EXTRAS[names](table[counted]) for names in kinds}
    untidy = table.assign(**extras)
    untidy = untidy[data.draw(st.permutations(list(untidy)))]
    if data.draw(st.booleans()):
        table, untidy = (each.rename(columns=str.upper) for each in (table, untidy))
        extras = list(map(str.upper, extras))
    try:
        found, question = read(untidy)[0], ""
    except UndecidedError as error:
        question = str(error)
    if question:
        assert any(repr(name) in question for name in extras)
    else:
        clean = read(table)[0]
        assert found.series.counts.tolist() == clean.series.counts.tolist()
        assert found.ids in (clean.ids, ["all"])


@pytest.mark.parametrize(
    "names",
    [
        ["lower_saxony", "upper_west", "test_valley"],
        ["Lower Austria", "Upper Austria", "Austria"],
        ["Pierre, SD", "Hilo, HI", "High Peak"],
        ["SE", "NO", "ID"],
        ["SD", "HI", "Unknown", "TX", "OH"],
        ["de", "se", "fr"],
        ["north_cases", "south_cases", "east_cases"],
        ["01", "2A", "974"],
        ["東京", "大阪", "京都"],
    ],
)
def test_places_that_read_like_attributes_stay_places(names):
    table = pd.DataFrame(np.random.default_rng(1).integers(0, 90, (12, len(names))), DATES, names)
    assert read(table.reset_index())[0].ids == sorted(names)


def test_a_territory_with_no_number_stays_a_territory():
    assert len(read(WIDE.assign(Elm="<5", Fir="", Oak="n/a").reset_index())[0].ids) == 6


def test_rates_beside_a_territory_of_zeros_stay_territories():
    table = (WIDE / 8 + 0.1).round(1).rename(columns=str.lower).assign(cedar=0).reset_index()
    assert read(table, kind="rate")[0].ids == ["alder", "birch", "cedar"]


@pytest.mark.parametrize(
    "names",
    [
        ["male", "female"],
        ["0-14", "15-64", "65+"],
        ["cases_male", "cases_female"],
        ["Influenza A", "Influenza B", "RSV"],
        ["ILI Consultations", "Expected", "Previous"],
    ],
)
def test_groups_diseases_and_measures_are_asked_about(names):
    table = WIDE.iloc[:, : len(names)].set_axis(names, axis=1).reset_index()
    with pytest.raises(UndecidedError) as asked:
        read(table)
    assert list(asked.value.choices) == names
    assert read(table.assign(note="as of today"), territory="*")[0].ids == sorted(names)


def test_names_that_nothing_confirms_are_read_with_a_warning():
    assert "took 'alder', 'birch', 'cedar' for territories" in read(TABLES["wide, in small letters"][0])[1]
    assert "'Cedar' for territories" in read(WIDE.reset_index())[1]
    assert read(TABLES["wide, by code"][0])[1] == ""


def test_an_attribute_is_never_the_count():
    with pytest.raises(UndecidedError, match="no column of counts"):
        read(LONG.rename(columns={"cases": "age"}))


def test_the_name_and_the_code_of_a_place_are_one_choice():
    table = LONG.rename(columns={"district": "Landkreis"}).assign(Landkreis_ID=pd.factorize(LONG.district)[0])
    assert read(table)[0].ids == list(WIDE)


def test_cases_come_before_an_incidence_with_decimals():
    table = LONG.rename(columns={"cases": "number_cases"}).assign(incidence=LONG.cases / 400 + 0.001)
    assert read(table)[0].summary.total == LONG.cases.sum()


@pytest.mark.parametrize(
    ("name", "code"), [("deaths", "deaths"), ("confirmed", "confirmed"), ("confirmed_7day_sum", "all")]
)
def test_a_lone_column_names_its_territory_unless_it_is_a_window(name, code):
    source, text = Counts(source="f.csv"), f"date,{name}\n2024-01-01,5\n2024-01-02,3\n2024-01-03,9\n"
    assert heard(lambda: read_counts(open_counts(text.encode(), source), source))[0].ids == [code]
