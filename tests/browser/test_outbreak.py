"""A line list's site in its first days, and the page that explains our words."""

import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.browser.conftest import build_on
from tests.young import DISTRICTS, known_on, line_list

CASES = line_list(18, seed=1, unplaced=0.1)
ATLAS = """
[[atlas]]
id = "day{day}"
title = "Cases"
counts = {{ source = "{day}.csv", rows = "cases", territory = "district", date = "onset"{more} }}
serial_interval = {{ mean = 5, sd = 2 }}
confirmed = {districts}
suppress_below = 5
"""


@pytest.fixture(scope="module")
def young(chromium, tmp_path_factory):
    folder, config = tmp_path_factory.mktemp("young"), ""
    for day, more in ((1, ""), (6, ', report_date = "reported"'), (18, ', report_date = "reported"')):
        (known_on(CASES, day) if more else CASES[:1].drop(columns="reported")).to_csv(
            folder / f"{day}.csv", index=False
        )
        config += ATLAS.format(day=day, more=more, districts=DISTRICTS)
    (folder / "sitegen.toml").write_text(config)
    build_on("2024-04-19", folder, "--strict", "--jobs", "1")
    return folder / "site"


@pytest.fixture
def see(visit, young):
    return lambda path, **options: visit(f"{young.as_uri()}/{path}", now="2024-04-19", **options)


def titles(page):
    return page.locator(".panels h2").all_inner_texts()


def test_one_case_on_one_day_is_drawn_as_its_range(see, young):
    page = see("day1/index.html")
    expect(page.locator("h1")).to_contain_text("Cases with a known onset up to 1 April 2024: 1 to 4.")
    assert titles(page) == ["Cases per day"]
    assert page.locator(".plot text").all_text_contents() == [*"012345", "1 Apr"]
    box = page.locator("[data-series=most]").evaluate("(path) => [path.getBBox().height]")
    assert box[0] == pytest.approx(240 * 3 / 5, abs=1)
    page.locator(".panels").press("End")
    expect(page.locator(".chart .tip")).to_contain_text("Reported: 1 to 4 cases (suppressed)")
    expect(page.locator(".chart .tip")).to_contain_text("Still filling in")
    (still,) = young.glob("day1/*/figure.svg")
    assert "suppressed: in this range" in still.read_text()


def test_a_first_week_says_when_to_expect_an_r_and_a_district_points_to_the_total(see):
    expect(see("day6/index.html").locator("#awaited")).to_contain_text(re.compile(r"data reach \d+ April 2024"))
    page = see("day6/Birch/index.html")
    expect(page.locator("#awaited")).to_contain_text("at least 12 cases in two weeks")
    page.locator("#see-total a").click()
    expect(page.locator("h1")).to_contain_text("The whole area")


def test_the_atlas_leads_with_its_total_on_every_date_and_on_paper(see):
    page = see("day18/index.html")
    headline = page.locator("h1").inner_text()
    least, most = re.search(r"The whole area: cases were growing .* 2024: (\d+) to (\d+), with", headline).groups()
    assert int(least) <= len(known_on(CASES, 18)) <= int(most)
    assert titles(page) == ["Cases per day", "Reproduction number R"]
    expect(page.locator("#lead .facts")).to_contain_text("95% interval")
    expect(page.locator("#parts")).to_contain_text(re.compile("of the [234] territories"))
    expect(page.locator("tr[data-id=unplaced]")).to_contain_text("not on the map")
    page.emulate_media(media="print")
    for part in (".chart", ".map"):
        expect(page.locator(part)).to_be_visible()
    expect(see("day18/index.html?date=2024-04-03").locator("h1")).to_contain_text(
        "Cases with a known onset up to 3 April 2024"
    )


def test_the_home_page_and_the_feed_lead_with_the_total(see, young):
    card = see("index.html").locator(".card:has([href^='day18/'])")
    expect(card).to_contain_text("R was about")
    expect(card.locator(".picture svg")).to_be_visible()
    entries = re.findall(r"<entry>.*?</entry>", (young / "feed.xml").read_text(), re.S)
    assert ["Cases with a known onset up to" in entry for entry in entries[:3]] == [True] * 3
    assert "expect a first R" in "".join(entries[:3])


@pytest.mark.parametrize("scheme", ["light", "dark"])
@pytest.mark.parametrize("path", ["index.html", "day6/index.html", "day18/index.html", "explained.html"])
def test_the_pages_are_accessible_and_fit_a_phone(see, path, scheme):
    page = see(path, width=360, color_scheme=scheme)
    assert Axe().run(page, options={"preload": False}).response["violations"] == []
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_words_are_explained_briefly_and_from_where_they_appear(visit):
    page = visit("own/A/index.html")
    anchor = page.locator("#levels a").get_attribute("href").partition("explained.html")[2]
    page.locator(".facts dt a").click()
    expect(page.locator("h1")).to_have_text("What is R?")
    expect(page.locator(anchor)).to_contain_text("Level")
    assert len(page.locator("main").inner_text().split()) < 480  # two minutes' reading


@pytest.mark.parametrize(
    ("typed", "shown"), [("What is R?", True), ("borrowed", True), ("r", False), ("Zürich", False)]
)
def test_the_search_answers_a_question_about_our_words(visit, typed, shown):
    page = visit("index.html")
    page.fill("#place", typed)
    page.wait_for_function("typeof siteNames === 'object' && !found.textContent.includes('Loading')")
    expect(page.locator("#asked")).to_be_visible(visible=shown)
