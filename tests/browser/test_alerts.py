"""What a visitor sees of an alert."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.browser.conftest import build_on, served
from tests.publish.clusters import late_cluster, with_cluster
from tests.samples import long_csv, squares

SENTENCE = "7 cases in the week to 24 February 2025, where fewer than 1 is usual"
ATLAS = '[[atlas]]\nid = "{}"\ncounts = "counts.csv"\nboundaries = "shapes.geojson"\nmethod = "cori"\nended = {}\n'
OTHERS = """
[[atlas]]
id = "late"
counts = { source = "late.csv", rows = "cases" }
ended = true
[[atlas]]
id = "new"
counts = "new.csv"
confirmed = "*"
ended = true
"""


@pytest.fixture(scope="module")
def site(chromium, tmp_path_factory):
    folder = tmp_path_factory.mktemp("alerts")
    (folder / "sitegen.toml").write_text(ATLAS.format("live", "false") + ATLAS.format("ended", "true") + OTHERS)
    (folder / "late.csv").write_text(late_cluster())
    (folder / "new.csv").write_text(long_csv(with_cluster(1, 0, 0, 0, 7, step=1, columns=0)))
    (folder / "counts.csv").write_text(long_csv(with_cluster(7)))
    (folder / "shapes.geojson").write_text(squares("ABC"))
    build_on("2025-02-25", folder)
    with served(folder / "site") as address:
        yield folder / "site", address


def test_a_grey_place_has_its_sign_its_sentence_and_the_first_row(visit):
    page = visit("live/index.html", now="2025-02-25")
    sign, row = page.locator(".map-alert"), page.locator("#territories tbody tr").first
    expect(page.locator("#map-legend")).to_contain_text("Alert: far more than usual")
    expect(page.locator("#alerts li")).to_have_text([f"B · {SENTENCE}."])
    expect(row).to_contain_text(f"Too few cases Alert: {SENTENCE}")
    written, box = row.text_content().split(), sign.bounding_box()
    page.mouse.move(box["x"] + 10, box["y"] + 10)
    expect(page.locator(".tip strong")).to_have_text("B")
    expect(page.locator(".tip")).to_contain_text(f"Alert: {SENTENCE}")

    row.scroll_into_view_if_needed()
    page.locator("#date").press("ArrowLeft")
    expect(sign).to_have_count(0)
    expect(page.locator("#alerts")).to_be_hidden()
    expect(page.locator("#territories .alert")).to_have_count(0)
    page.locator("#date").press("End")
    expect(sign).to_have_count(1)
    expect(row).to_contain_text(SENTENCE)
    assert "".join(row.text_content().split()) == "".join(written)


@pytest.mark.parametrize(("atlas", "words"), [("late", "in the week to 23 February"), ("new", "most other places")])
def test_the_script_words_an_alert_as_the_page_did(visit, atlas, words):
    page = visit(f"{atlas}/index.html", now="2025-02-25")
    page.locator("#date").press("Home")
    expect(page.locator("#alerts")).to_be_hidden()
    page.locator("#date").press("End")
    expect(page.locator("#alerts li").first).to_contain_text(words)


def test_a_saved_map_keeps_the_sign_and_explains_it(visit):
    page = visit("live/index.html", now="2025-02-25")
    page.get_by_text("Download", exact=True).click()
    with page.expect_download() as download:
        page.get_by_text("This map as SVG").click()
    picture = download.value.path().read_text()
    assert picture.count('viewBox="0 0 20 20"') == 2
    assert "Alert: far more than usual" in picture


def test_an_archive_speaks_of_a_past_alert(visit):
    page = visit("ended/index.html?place=B", now="2025-02-25")
    for part in ("#map-legend", "#alerts", "#marked", "#territories"):
        expect(page.locator(part)).to_contain_text("Past alert")
    assert "Alert" not in page.inner_text("main")


@pytest.mark.parametrize("scheme", ["light", "dark"])
@pytest.mark.parametrize("path", ["index.html", "live/index.html", "live/B/index.html", "ended/index.html"])
def test_an_alert_fits_a_phone_and_is_accessible(visit, path, scheme):
    page = visit(path, 360, "2025-02-25", color_scheme=scheme)
    expect(page.locator(".notice.alert")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    violations = Axe().run(page).response["violations"]
    assert [each["id"] for each in violations if each["impact"] in ("serious", "critical")] == []
