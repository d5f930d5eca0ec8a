import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from sitegen.publish.maps.images import png
from tests.browser.conftest import served
from tests.publish.test_home import cards, files


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Front pages of made-up atlases."""
    folder = tmp_path_factory.mktemp("home")
    thumbnails = {f"{card.id}/thumbnail.png": png(np.zeros((62, 100), dtype=np.uint8)) for card in cards()}
    for name, content in (files(cards()) | thumbnails).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    with served(folder) as address:
        yield folder, address


def test_a_place_answers_across_atlases_by_keyboard_and_from_a_disk(visit, site):
    page = visit((site[0] / "index.html").as_uri())
    assert page.evaluate("typeof sitePlaces") == "undefined"
    page.get_by_label("Find your place").press_sequentially("TEX")
    links = page.locator("#answers li a")
    expect(links).to_have_text(["Influenza growing", "RSV declining", "COVID-19 was growing"])
    expect(page.locator("#answers li").nth(1)).to_contain_text("−20% a week27 April 2024")
    expect(page.locator("#answers li").last).to_contain_text("Archive. 27 March 2023")
    expect(links.nth(1)).to_have_attribute("href", "rsv/48/index.html")
    assert page.url.endswith("?q=TEX")
    page.keyboard.press("Enter")
    expect(page.locator("#answers h2 a")).to_be_focused()
    page.keyboard.press("ArrowDown")
    expect(links.first).to_be_focused()
    page.keyboard.press("Escape")
    expect(links).to_have_count(0)
    assert page.url.endswith("index.html")


def test_spelling_is_forgiven_and_names_stay_text(visit):
    page = visit("index.html")
    for typed, name in (("thuringen", "Thüringen"), ("THUERINGEN", "Thüringen"), ("kuste", "<b>Küste</b>")):
        page.fill("#place", typed)
        expect(page.locator("#answers bdi")).to_have_text([name])
    page.fill("#place", "Atlantis")
    expect(page.locator("#found")).to_contain_text("No place")


def test_a_borrowed_call_is_no_finding(visit):
    page = visit("index.html?q=thuringen")
    expect(page.locator("#answers li")).to_contain_text("Influenza perhaps growing from the wider trend27 April")
    expect(page.locator("#answers li a")).to_have_class("trend likely-growing borrowed")


def test_an_atlas_that_fell_overdue_since_the_build_is_in_the_past(visit):
    page = visit("index.html?q=texas", now="2024-06-30")
    expect(page.locator("#answers li").first).to_contain_text("Influenza was growing +25% a weekOut of date.")


@pytest.mark.parametrize("width", [360, 1200])
def test_namesakes_stay_apart_and_an_unfinished_count_is_no_decline(visit, width):
    page = visit("index.html?q=georgia", width)
    expect(page.locator("#answers h2")).to_have_text(["Georgia United States", "Georgia"])
    expect(page.locator("#answers li").nth(1)).to_contain_text("RSV: counts too incomplete to tell 27 April")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert [(v["id"], v["nodes"][0]["html"]) for v in Axe().run(page).response["violations"]] == []
