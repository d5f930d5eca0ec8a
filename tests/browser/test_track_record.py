"""The track record's page, and the sentence that leads to it from every verdict."""

import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.browser.conftest import build_on
from tests.recorded import write_waves

SENTENCE = re.compile(r"Calls like this were right (more than )?\d times in 10\.")


@pytest.fixture(scope="module")
def opened(chromium, tmp_path_factory):
    folder = tmp_path_factory.mktemp("record")
    day = str(write_waves(folder, more=""))
    build_on(day, folder, "--strict", "--jobs", "1")
    return folder / "site", day


@pytest.fixture
def show(visit, opened):
    site, day = opened
    place = next(site.glob("places/h-*")).name
    return lambda path, **options: visit(f"{site.as_uri()}/{path.format(place=place)}", now=day, **options)


@pytest.mark.parametrize(
    "path",
    [
        "own/H/index.html",
        "own/H/index.html?embed=1",
        "places/{place}/index.html",
        "places/{place}/embed.html",
        "index.html?q=H",
    ],
)
def test_the_sentence_stands_by_the_call_and_leads_to_the_record(show, opened, path):
    link = show(path).get_by_role("link", name=SENTENCE).first
    expect(link).to_be_visible()
    assert link.evaluate("link => link.href") == (opened[0] / "own/record.html").as_uri()


@pytest.mark.parametrize("path", ["index.html", "own/index.html"])
def test_an_atlass_finding_has_the_figure_of_the_records_headline(show, path):
    page = show(path)
    link = page.get_by_role("link", name="Our calls of growth or decline here")
    often = link.inner_text().partition("were right")[2]
    link.click()
    expect(page.locator("h1")).to_contain_text(f"were right{often}")


def test_the_map_and_the_table_give_no_figure_for_an_earlier_date_which_is_hindsight(show):
    page = show("own/index.html?place=H")
    cell = page.locator('#territories tr[data-id="H"] td').first
    often = SENTENCE.search(page.locator("#marked").inner_text())[0].removeprefix("Calls like this were ")[:-1]
    expect(cell).to_contain_text(often)
    last = page.locator("#date").get_attribute("max")
    page.locator("#date").fill("20")
    expect(cell).not_to_contain_text("in 10")
    expect(page.locator("#marked")).not_to_contain_text("in 10")
    expect(page.locator("#lead .odds")).to_be_hidden()
    page.locator("#date").fill(last)
    expect(cell).to_contain_text(often)


@pytest.mark.parametrize(("width", "scheme"), [(1200, "light"), (320, "dark")])
def test_the_page_fits_and_is_accessible(show, width, scheme):
    page = show("own/record.html", width=width, color_scheme=scheme)
    expect(page.locator(".beside .happened").last).to_be_visible()
    expect(page.locator(".beside .median")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    expect(page.locator(".trend").first).to_have_css("white-space", "normal")  # or a long label covers the figures
    violations = Axe().run(page, options={"preload": False}).response["violations"]  # which a page on disk forbids
    assert [(each["id"], each["nodes"][0]["html"]) for each in violations] == []
