"""The pages of places, atlases and territories on paper."""

import re

import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe
from PIL import Image
from playwright.sync_api import expect

from tests.browser.conftest import build_on, served
from tests.publish import places
from tests.publish.places import NOW, page_of
from tests.samples import frame, long_csv, noisy, steady

AREAS, GROWING = 120, 6  # the last by name grow, and the others decline
MORE = """
[[atlas]]
id = "many"
counts = "many.csv"
method = "cori"
compare = []
forecast = false
credit = { name = "The ministry", licence = "CC BY 4.0" }
[[atlas]]
id = "one"
counts = "one.csv"
ended = true
"""
CONTROLS = "nav, a.skip, .actions, .copy, input, select, summary, button:not(thead *)"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bulletin")
    places.write(folder)
    settings = (folder / "sitegen.toml").read_text()
    several = 'languages = ["en", "fr", "es", "de"]\nlogo = "logo.png"'
    (folder / "sitegen.toml").write_text(settings.replace('language = "en"', several) + MORE)
    Image.new("RGB", (200, 900), "teal").save(folder / "logo.png")
    rates = np.where(np.arange(AREAS) < AREAS - GROWING, 0.8, 1.3)
    many = frame(**{f"T{n:03}": noisy(steady(r, 40), n, 0.01) for n, r in enumerate(rates)})
    (folder / "many.csv").write_text(long_csv(many.shift(850, freq="D")))
    (folder / "one.csv").write_text(long_csv(frame(Town=noisy(steady(1.1, 90)))))
    build_on(NOW, folder, "--strict", "--jobs", "1")
    with served(folder / "site") as address:
        yield folder / "site", address


@pytest.fixture
def look(visit, site):
    def open_page(path, width=1280, now=NOW, **options):
        path = re.sub(r"places/(\w+)", lambda found: f"places/{page_of(site[0], found[1]).name}", path)
        return visit(path, width, now, **options)

    return open_page


def sheets(page):
    return [len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) for paper in ("A4", "Letter")]


def on_paper(page):
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    return page


@pytest.mark.parametrize("path", ["places/lakeside/", "places/ohio/", "flu/", "many/", "one/", "states/OH/"])
@pytest.mark.parametrize(
    ("language", "width", "theme"),
    [("", 1280, "light"), ("fr/", 390, "light"), ("es/", 800, "dark"), ("de/", 1920, "dark")],
)
def test_a_page_prints_whole_and_light_on_one_or_two_sheets(look, path, language, width, theme):
    page = look(language + path, width, color_scheme=theme)
    assert set(sheets(page)) <= {1, 2}
    on_paper(page)
    expect(page.locator(CONTROLS).locator("visible=true")).to_have_count(0)
    expect(page.locator(".brand img")).to_be_visible()
    expect(page.locator("#changes").first).to_be_visible()
    expect(page.locator("body")).to_have_css("background-color", "rgb(255, 255, 255)")
    expect(page.locator("h1")).to_have_css("print-color-adjust", "exact")
    edge = "node => Math.round(node.getBoundingClientRect().right)"
    drawn = page.locator(".plot, .on-paper, .glance svg, table").locator("visible=true").all()
    assert drawn
    assert max(each.evaluate(edge) for each in drawn) <= page.locator("body").evaluate(edge) + 1


def test_the_masthead_has_the_dates_and_the_address_and_the_sources_their_licences(look):
    page = on_paper(look("many/"))
    expect(page.locator(".issue > *")).to_have_text(
        ["Bulletin of 18 June 2026", "Data to 8 June 2026", "https://example.org/r/many/"]
    )
    assert page.inner_text("footer").startswith("Source: The ministry (CC BY 4.0).")
    assert "What it cannot tell" not in page.inner_text("footer")


def test_a_long_table_keeps_the_growing_rows_and_counts_the_rest(look):
    page = on_paper(look("many/"))
    names = page.locator("#territories tbody th:visible").all_inner_texts()
    assert names[:GROWING] == [f"T{n}" for n in range(AREAS - GROWING, AREAS)]  # they also have alerts
    expect(page.locator(".left-out")).to_contain_text(f"{AREAS - len(names)} of {AREAS}.")
    expect(page.locator(".left-out")).to_contain_text("among those left out: 0.")


def test_a_visitors_own_order_is_kept_and_the_growth_that_it_leaves_out_is_counted(look):
    page = look("many/")
    page.get_by_role("button", name="Territory").click()
    expect(on_paper(page).locator(".left-out")).to_contain_text(f"among those left out: {GROWING}.")


@pytest.mark.parametrize(
    ("path", "warning"), [("flu/", "Out of date."), ("places/ohio/", "Out of"), ("one/", "Archive.")]
)
def test_warnings_are_printed_and_old_changes_are_not_called_last_weeks(look, path, warning):
    page = on_paper(look(path, now="2026-09-01"))
    expect(page.locator(".notice, .tag").filter(has_text=warning).first).to_be_visible()
    expect(page.locator("#changes h2").first).to_have_text("Changes in the last week of data")


@pytest.mark.parametrize(
    ("path", "texture"), [("flu/", "rising"), ("covid/", "falling"), ("covid/?layer=r", "falling")]
)
def test_growth_and_decline_differ_without_colour(look, path, texture):
    page = on_paper(look(path))
    ruled = page.locator(".on-paper :is([data-texture=rising], [data-texture=falling])")
    assert [each.get_attribute("data-texture") for each in ruled.all()] == [texture] * 2
    expect(page.locator(f"#map-legend .{texture}").first).to_have_css("background-image", re.compile("repeating"))


def test_the_changes_of_the_last_week_are_not_shown_beside_an_earlier_date(look):
    expect(on_paper(look("flu/?date=2025-12-29")).locator("#changes:visible")).to_have_count(0)


@pytest.mark.parametrize("path", ["places/ohio/", "many/", "states/OH/"])
def test_the_button_prints_and_the_page_is_then_as_it_was(look, path):
    page = look(path, 390)
    page.evaluate("() => { window.print = () => (window.asked = true); }")
    page.get_by_role("button", name="Print as a bulletin").click()
    assert page.evaluate("window.asked")
    state = "[document.body.innerText, document.documentElement.scrollWidth, document.body.offsetHeight, scrollY]"
    before = page.evaluate(state)
    page.pdf()
    assert page.evaluate(state) == before


@pytest.mark.parametrize("theme", ["light", "dark"])
@pytest.mark.parametrize("path", ["de/places/lakeside/", "states/"])
def test_the_screen_stays_accessible_and_a_tall_logo_fits_a_phone(look, path, theme):
    page = look(path, 320, color_scheme=theme)
    assert page.evaluate("document.documentElement.scrollWidth") <= 320
    assert page.locator(".brand img").bounding_box()["height"] <= 32
    assert Axe().run(page).response["violations"] == []
