"""Holidays, from each way of naming them to the call and the forecast."""

import datetime as dt
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sitegen import ConfigError, config, estimate, forecast
from sitegen.basics.notices import quietly
from sitegen.data.holidays import _countries, with_holidays
from sitegen.model.series import Series
from tests import allowed
from tests.samples import long_csv, noisy, read_csv

WEEKS = pd.date_range("2022-06-05", "2025-12-28", freq="7D")
CHRISTMAS = ["2022-12-26", "2023-12-25", "2023-12-26", "2024-12-25", "2024-12-26", "2025-12-25", "2025-12-26"]


def weeks(kept=0.5, ids="AB"):
    """Flat, but for what the week of 26 December keeps."""
    level = np.where(WEEKS.isin(WEEKS[WEEKS.searchsorted(pd.DatetimeIndex(CHRISTMAS))]), 1000 * kept, 1000)
    return pd.DataFrame({code: noisy(level, at, 0.03) for at, code in enumerate(ids)}, WEEKS)


def last(counts, **options):
    return estimate(counts, serial_interval="influenza", **options).groupby("territory").tail(1).set_index("territory")


@pytest.mark.parametrize(
    "holidays", ["DE", "deu", "DE-BY", CHRISTMAS, pd.DatetimeIndex(CHRISTMAS), {"A": "DE", "B": CHRISTMAS}]
)
def test_christmas_week_is_no_decline(holidays):
    found = last(weeks(), holidays=holidays)
    assert set(found.flag) == {"holiday"}
    assert found.growth.abs().max() < 0.06
    assert (found.p_growing > 0.1).all()


def test_the_size_of_the_effect_is_learnt():
    """Whether Christmas halves the counts or leaves them alone, its week stands for an ordinary one."""
    counts = weeks(kept=1)
    assert last(counts, holidays="DE").denoised.tolist() == pytest.approx([1000, 1000], rel=0.12)
    assert last(weeks(), holidays="DE").denoised.tolist() == pytest.approx([1000, 1000], rel=0.25)


def test_a_forecast_starts_from_an_ordinary_week_and_foresees_the_next_holiday():
    def medians(counts):
        return forecast(counts, holidays=CHRISTMAS).query("territory == 'A' and quantile == 0.5").value.tolist()

    assert medians(weeks()) == pytest.approx([1000] * 4, rel=0.2)
    first, christmas, *_ = medians(weeks()[:-2])
    assert christmas < 0.65 * first


@allowed.right_truncation
def test_a_mapping_leaves_the_others_without():
    assert last(weeks(), holidays={"A": "DE"}).flag["B"] != "holiday"
    assert set(last(weeks(ids=["DEU", "AUT"]), holidays="countries").flag) == {"holiday"}


@pytest.mark.parametrize(
    ("holidays", "message"),
    [
        ("Germany", "ISO code"),
        ("DE-XX", "ISO code"),
        (["25/12/2025"], "not a date"),
        ({"Z": "DE"}, "'Z'"),
        (5, "not a date"),
    ],
)
def test_mistakes_are_named(holidays, message):
    with pytest.raises(ConfigError, match=message):
        estimate(weeks()[-10:], holidays=holidays)


@pytest.mark.parametrize("flags", [["DE"], [",".join(CHRISTMAS)], ["A=DE", "B=2025-12-25"]])
def test_the_flag(sitegen, flags):
    result = sitegen("estimate", "-", *(f"--holidays={flag}" for flag in flags), stdin=long_csv(weeks()[-20:]))
    assert set(read_csv(io.StringIO(result.stdout)).groupby("territory").tail(1).flag) == {"holiday"}


@pytest.mark.parametrize("key", ['"DE"', "[2025-12-25, 2025-12-26]", '{ A = "DE", B = [2025-12-25], C = "AT" }'])
def test_the_key(project, key):
    Path("counts.csv").write_text(long_csv(weeks(ids="ABC")[-20:]))
    project.configure(more=f"holidays = {key}")
    project.build()
    assert set(read_csv("site/data/own/latest.csv").flag) == {"holiday"}
    assert "public holiday" in project.text("own/A/index.html")


def test_every_live_built_in_atlas_has_holidays():
    live = [atlas for atlas in config.load(None).atlas if not (atlas.ended or atlas.simulated)]
    assert [atlas.kind for atlas in live if not atlas.holidays] == ["concentration"]  # sewers take none


@pytest.mark.parametrize("end", ["2025-12-28", "2026-01-04", "2026-01-11"])
def test_the_shared_case_gets_no_call(shared, end):
    counts = pd.read_csv(next((shared / "cases/holiday-weeks").glob("*.csv")), index_col="date", parse_dates=True)[:end]
    assert set(estimate(counts, serial_interval="influenza", holidays="DE").category[-3:]) == {"no clear change"}


@pytest.mark.parametrize("code", ["BHR", "BGR", "SWZ", "GTM", "MAR", "VUT", "XKS", "XKX", "BLG"])
def test_a_country_is_found_by_its_iso_code_and_by_the_librarys(code):
    series = Series(np.ones((1, 365)), first_day=dt.date(2025, 1, 1))
    assert 120 in dict(quietly(with_holidays, series, [code], "countries").holidays[0])  # the first of May


def test_every_country_that_the_library_knows_is_found_by_its_three_letters():
    from babel.core import get_global
    from holidays.registry import COUNTRIES

    known = {codes[1] for codes in COUNTRIES.values()}
    long = {code: short[0] for code, short in get_global("territory_aliases").items() if short[0] in known}
    codes = [
        code for code in long if code.isalpha() and len(code) == 3 and len(get_global("territory_aliases")[code]) == 1
    ]
    assert len(codes) > 200
    assert [code for code in codes if _countries().get(code) != long[code]] == []
