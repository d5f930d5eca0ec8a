import shutil

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.browser.conftest import build_on
from tests.publish.test_events import ODD, write_county


@pytest.fixture(scope="module")
def county(site, tmp_path_factory):
    write_county(folder := tmp_path_factory.mktemp("county"))
    build_on("2026-12-13", folder)
    shutil.copytree(folder / "site", site[0] / "county")
    return site[1] + "county/own"


@pytest.mark.parametrize("width", [360, 1200])
def test_the_chart_marks_each_event_and_names_it_as_text(visit, county, width):
    page = visit(f"{county}/B/index.html", width, now="2026-12-13")
    assert page.locator("[data-mark=event]").count() == 6  # three, in the panels of R and of the counts
    expect(page.locator(".panels")).to_contain_text(f"{ODD} Schools close Masks")
    for key in ("End", "ArrowLeft", "ArrowLeft"):
        page.locator(".panels").press(key)
    expect(page.locator(".tip")).to_contain_text("Masks")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert [(v["id"], v["nodes"][0]["html"]) for v in Axe().run(page).response["violations"]] == []
