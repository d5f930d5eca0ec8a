import shutil

import imageio.v3 as iio
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from sitegen.publish.maps import scales
from tests.browser.conftest import NAMES
from tests.samples import read_csv

PAGES = [
    "index.html", "methods.html", "downloads.html", "own/index.html", "own/embed.html", "own/A/index.html",
    "own/D/index.html", "own/variants.html", "data/own/index.html", "weekly/index.html",
]  # fmt: skip


def shape(page, name):
    at = page.evaluate("name => atlasData.shapes.findIndex(row => atlasData.places[row][0] === name)", name)
    return page.locator("path.leaflet-interactive").nth(at)


def published(site, code, date):
    row = read_csv(site[0] / f"data/own/territories/{code}.csv", index_col="date").loc[date]
    return row, f"R {row.r:.2f} (95%: {row.r_lower:.2f}–{row.r_upper:.2f})"


@pytest.mark.parametrize("path", PAGES)
@pytest.mark.parametrize("width", [360, 1200])
def test_pages_fit_and_are_accessible(visit, path, width):
    page = visit(path, width)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    violations = Axe().run(page).response["violations"]
    assert [(v["id"], v["nodes"][0]["html"]) for v in violations if v["impact"] in ("serious", "critical")] == []


def test_tooltips_equal_the_csv_as_the_slider_moves(visit, site):
    page = visit("own/index.html?layer=r")
    for column, date in ((20, "2024-01-21"), (77, "2024-03-18"), (119, "2024-04-29")):
        page.locator("#date").fill(str(column))
        assert f"date={date}" in page.url
        for code, name in zip("ABC", NAMES, strict=False):
            row, text = published(site, code, date)
            change = round(100 * row.growth)
            shape(page, name).hover()
            expect(page.locator(".tip")).to_contain_text(f"{abs(change)}% a week")
            expect(page.locator(".tip")).to_contain_text(text)
            expect(page.locator(".tip strong")).to_have_text(name)
            expect(shape(page, name)).to_have_attribute("fill", scales.GROWTH.colours[scales.GROWTH.classes(change)])
    shape(page, "Tiny").hover()
    expect(page.locator(".tip")).to_contain_text("Too few cases")
    expect(shape(page, "Tiny")).to_have_attribute("fill", scales.TOO_FEW)


def test_date_and_layer_live_in_the_address(visit, site):
    page = visit("own/index.html?date=2024-02-10&layer=incidence")
    expect(page.locator("#map-when")).to_have_text("Reported in 7 days, per 100,000, 10 February 2024")
    week = read_csv(site[0] / "data/own/territories/C.csv", index_col="date")["count"][:"2024-02-10"][-7:].sum()
    shape(page, "Zürich").hover()
    expect(page.locator(".tip")).to_contain_text(f"{float(f'{week / 3:.2g}'):g} per 100,000")
    page.get_by_role("button", name="Trend", exact=True).first.click()
    assert page.url.endswith("?date=2024-02-10&layer=trend")
    expect(page.locator("#map-legend")).to_contain_text("Likely growing")
    expect(visit("own/index.html?date=soon&layer=constructor").locator("#map-when")).to_contain_text(
        "Trend, 29 April 2024"
    )


def test_keyboard_alone(visit):
    page = visit("own/index.html?date=2024-01-20")
    for _ in range(30):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.id") == "play":
            break
    page.keyboard.press("Enter")
    page.wait_for_function("document.getElementById('date').value > 21")
    page.keyboard.press("Enter")
    for key in ("Tab", "Home", "ArrowRight"):
        page.keyboard.press(key)
    expect(page.locator("#date")).to_have_attribute("aria-valuetext", "2 January 2024")
    expect(page.locator("#play")).to_have_text("Play")


def test_a_click_opens_the_territory_and_a_first_tap_shows_it(visit):
    page = visit("own/index.html")
    shape(page, "Zürich").click()
    expect(page.locator("h1")).to_contain_text("Zürich: cases")
    page = visit("own/index.html", 360, has_touch=True, is_mobile=True)
    shape(page, "Zürich").tap()
    expect(page.locator(".tip")).to_contain_text("Tap again")
    shape(page, "Zürich").tap()
    expect(page.locator("h1")).to_contain_text("Zürich: cases")


def test_a_large_map_is_drawn_on_a_canvas(visit):
    page = visit("many/embed.html")
    page.locator(".folium-map canvas").hover()
    expect(page.locator(".tip")).to_contain_text("T264")
    expect(page.locator(".tip")).to_contain_text("R 1.00")


def test_search_and_sort(visit):
    page = visit("own/index.html")
    names = page.locator("#territories tbody tr:visible a")
    for order in (NAMES, [*NAMES[2::-1], "Tiny"]):
        page.get_by_role("button", name="R 95% interval").click()
        expect(names).to_have_text(order)
    page.locator("#search").fill("zur")
    expect(names).to_have_text(["Zürich"])


def test_the_copied_embed_works_inside_another_page(visit, tmp_path):
    page = visit("own/index.html?date=2024-02-10&layer=trend", permissions=["clipboard-read", "clipboard-write"])
    page.locator("summary", has_text="Share").click()
    page.locator("#copy-embed").click()
    expect(page.locator("#copy-embed")).to_have_text("Copied")
    (tmp_path / "report.html").write_text(page.evaluate("navigator.clipboard.readText()"))
    inside = visit((tmp_path / "report.html").as_uri()).frame_locator("iframe")
    expect(inside.locator("#map-when")).to_have_text("Trend, 10 February 2024")
    expect(inside.locator("h1")).to_have_text("Own <i>counts</i>")
    expect(inside.locator("figcaption")).to_contain_text("The ministry (CC0)")


def test_the_single_file_and_the_site_open_from_disk(visit, site, tmp_path):
    for path in (shutil.copy(site[0] / "own/map.html", tmp_path / "map.html"), site[0] / "own/index.html"):
        page = visit(path.as_uri())
        shape(page, NAMES[0]).hover()
        expect(page.locator(".tip")).to_contain_text(published(site, "A", "2024-04-29")[1])


def test_the_map_of_the_chosen_date_as_svg_and_png(visit):
    page, saved = visit("own/index.html?date=2024-02-10"), {}
    page.locator("summary", has_text="Download").click()
    for kind in ("svg", "png"):
        with page.expect_download() as download:
            page.locator(f"[data-save={kind}]").click()
        assert download.value.suggested_filename == f"own-trend-2024-02-10.{kind}"
        saved[kind] = download.value.path().read_bytes()
    for text in (b"Own &lt;i&gt;", b"10 February 2024", b"Too few cases", b"Does not report", b"The ministry"):
        assert text in saved["svg"]
    picture = iio.imread(saved["png"])
    assert "#{:02x}{:02x}{:02x}".format(*picture[len(picture) // 2, 300]) == shape(page, NAMES[0]).get_attribute("fill")


def test_the_territory_chart(visit, site):
    page = visit("own/A/index.html")
    page.get_by_role("button", name="3 months").click()
    page.get_by_text("Compare methods").click()
    page.get_by_label("7-day window").check()
    page.get_by_text("Compare methods").click()
    assert page.url.endswith("?period=90&compare=cori")
    expect(page.locator("[data-method=cori]")).to_be_visible()
    page.locator(".panels").press("End")
    last = page.locator(".cursor").first.evaluate("line => line.getCTM().e")
    page.locator(".panels").press("Home")
    row, text = published(site, "A", "2024-01-31")
    for part in ("31 January 2024", text, f"Reported: {row['count']:,.0f}", "(EpiEstim): R 1."):
        expect(page.locator(".tip")).to_contain_text(part)
    page.locator(".panels").hover(position={"x": last, "y": 100})
    expect(page.locator(".tip")).to_contain_text("Provisional")
    expect(page.locator(".neighbours a")).to_have_text(["=1+1"])


def test_the_date_picker_finds_the_week_and_lines_get_the_address(visit, site):
    page = visit("data/weekly/index.html")
    page.locator("#day").fill("2024-01-10")
    expect(page.locator("#day-file")).to_have_attribute("href", "daily/2024-01-15.txt")
    expect(page.locator(".copy code").first).to_have_text(f"curl -fLO {site[1]}data/weekly/history.csv")


def test_a_page_warns_when_it_has_grown_old(visit):
    expect(visit("own/index.html").locator(".notice:not(.alert):visible")).to_have_count(0)
    page = visit("own/index.html", now="2024-05-29T12:00Z")
    expect(page.locator("[data-overdue]")).to_contain_text("30 days ago", use_inner_text=True)
    expect(page.locator("#late-build")).to_contain_text("last built 29 days ago")


def test_without_javascript(visit):
    page = visit("own/index.html", java_script_enabled=False)
    expect(page.locator("h1")).to_contain_text("On 29 April 2024, cases (Own <i>counts</i>) were growing")
    expect(page.locator("img[src='map.png']")).to_be_visible()
    page.locator("summary", has_text="Download").press("Enter")
    expect(page.get_by_role("link", name="Latest CSV")).to_be_visible()
    expect(page.locator("button:visible")).to_have_count(0)
    expect(visit("own/A/index.html", java_script_enabled=False).locator("img[src='figure.svg']")).to_be_visible()
