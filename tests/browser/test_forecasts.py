import datetime as dt
import re
import shutil

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.publish.forecasted import build_forecasts
from tests.publish.late import COUNTS

APRIL_30, JUNE_9 = "1714435200", "1717891200"


@pytest.fixture(scope="module")
def address(site, tmp_path_factory):
    """Of a page in one of four sites, whose counts all end on 29 April 2024."""
    builds = {
        "daily": (APRIL_30, {}),
        "weekly": (APRIL_30, {"counts": COUNTS.rolling(7).sum().iloc[7::7]}),
        "overdue": (JUNE_9, {}),
        "replay": (JUNE_9, {"as_of": dt.date(2024, 4, 29)}),
    }
    with pytest.MonkeyPatch.context() as patch:
        for name, (epoch, options) in builds.items():
            patch.setenv("SOURCE_DATE_EPOCH", epoch)
            shutil.copytree(build_forecasts(tmp_path_factory.mktemp(name), **options), site[0] / "forecasts" / name)
    return lambda name, path="late/Up/index.html": f"{site[1]}forecasts/{name}/{path}"


def tip_after(page, *keys):
    for key in ("End", *keys):
        page.locator(".panels").press(key)
    return page.locator(".tip")


def heights(page, mark):
    return [float(y) for y in re.findall(r",([-\d.]+)", page.locator(f"[data-mark={mark}]").get_attribute("d"))]


@pytest.mark.parametrize(
    ("path", "width"), [("late/index.html", 360), ("late/Up/index.html", 360), ("data/late/index.html", 1200)]
)
def test_forecasts_fit_and_are_accessible(visit, address, path, width):
    page = visit(address("daily", path), width)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert [(v["id"], v["nodes"][0]["html"]) for v in Axe().run(page).response["violations"]] == []


@pytest.mark.parametrize(("name", "days"), [("daily", 7), ("weekly", 1)])
def test_the_fan_is_on_the_scale_of_the_bars(visit, address, name, days):
    page = visit(address(name))
    labels = page.locator(".plot").nth(1).locator("text[text-anchor=end]").all()
    zero, tick = (float(label.get_attribute("y")) - 4 for label in labels[:2])
    per_pixel = float(labels[1].text_content().upper().replace("K", "e3").replace("M", "e6")) / (zero - tick)
    drawn = [(zero - y) * per_pixel for y in heights(page, "forecast")[1:]]
    assert drawn == pytest.approx([1234 * week / days for week in (1, 2, 3, 4)], abs=0.3 * per_pixel)
    assert ("as a daily average" in page.locator(".panels").inner_text()) == (name == "daily")
    tip = tip_after(page, "ArrowRight", "ArrowRight")
    expect(tip).to_contain_text("week to 13 May 2024Forecast total: about 2,500")
    expect(tip).to_contain_text("95% chance: 1,200–3,700")
    expect(tip_after(page, "ArrowRight", "ArrowLeft")).to_contain_text("29 April 2024")


@pytest.mark.parametrize(
    ("name", "now", "told", "passed"),
    [
        ("daily", "2024-05-06", "week to 13 May 2024", False),
        ("daily", "2024-05-13", "week to 13 May 2024", True),
        ("daily", "2024-05-14", "week to 20 May 2024", True),
        ("daily", "2024-05-27", "week to 27 May 2024", True),
        ("replay", "2025-01-01", "week to 13 May 2024", False),
    ],
)
def test_a_page_tells_of_one_week_that_has_not_ended(visit, address, name, now, told, passed):
    page = visit(address(name), now=f"{now}T12:00:00Z")
    assert re.findall(r"week to \d+ \w+ \d+", page.locator(".forecast-text").inner_text()) == [told]
    assert ("Already past" in tip_after(page, "ArrowRight").inner_text()) == passed


@pytest.mark.parametrize(
    ("name", "options"), [("daily", {"now": "2024-05-28T12:00:00Z"}), ("overdue", {"java_script_enabled": False})]
)
def test_a_forecast_whose_weeks_have_all_passed_is_withdrawn(visit, address, name, options):
    page = visit(address(name), **options)
    assert (
        page.locator(".forecast-text")
        .inner_text()
        .startswith("There is no current forecast: the last one ran to 27 May")
    )
    assert page.locator("[data-mark=forecast]").count() == 0
