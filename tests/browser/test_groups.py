"""The small charts by age, on a territory's page."""

import pytest
from axe_playwright_python.sync_playwright import Axe

from tests.browser.conftest import build_on
from tests.grouped import by_age, long_rows


@pytest.fixture(scope="module")
def address(chromium, tmp_path_factory):
    folder = tmp_path_factory.mktemp("groups")
    counts = by_age(80, bands=["80+", "00-04", "05-14", "15-79", "Visitors-from-abroad-" * 4], rising=["00-04"])
    long_rows(counts).to_csv(folder / "ages.csv", index=False)
    (folder / "sitegen.toml").write_text(
        '[[atlas]]\nid = "own"\ncompare = []\nforecast = false\ncounts = { source = "ages.csv", group = "age" }'
    )
    build_on("2025-07-08", folder)
    return (folder / "site/own/North/index.html").as_uri()


@pytest.mark.parametrize(("width", "scheme"), [(1280, "light"), (390, "dark"), (320, "light")])
def test_each_band_has_a_chart_in_its_order_that_fits_and_passes_axe(visit, address, width, scheme):
    page = visit(address, width, now="2025-07-08", color_scheme=scheme)
    assert page.locator("#groups h3").all_inner_texts()[:4] == ["0 to 4", "5 to 14", "15 to 79", "80 and over"]
    assert "were growing among people aged 0 to 4" in page.inner_text("#groups .finding")
    assert "Very high for this age" in page.locator("#groups li").first.inner_text()
    boxes = [chart.bounding_box() for chart in page.locator("#groups svg").all()]
    assert len(boxes) == 5
    assert all(box["width"] > 120 and box["height"] > 60 for box in boxes)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert Axe().run(page, options={"preload": False}).response["violations"] == []


def test_the_charts_need_no_script_and_stay_out_of_an_embedded_chart(visit, address):
    assert visit(address, java_script_enabled=False).locator("#groups svg").first.is_visible()
    assert visit(f"{address}?embed=1", now="2025-07-08").locator("#groups").is_hidden()
