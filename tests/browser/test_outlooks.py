"""The season's sentence leads to a chart that shows it."""

import pytest

from sitegen.model.season.outlook import Stage
from tests.publish.outlooks import build_season, outlook
from tests.publish.test_late_reports import APRIL_30


@pytest.fixture(autouse=True)
def the_day_after(monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", str(APRIL_30))


@pytest.mark.parametrize("width", [390, 1280])
def test_a_card_leads_to_the_chart_with_the_coming_peak_in_view(tmp_path, visit, width):
    site = build_season(tmp_path, outlook(peak={20: 0.5, 34: 0.5}))
    page = visit((site / "late/Up/index.html").as_uri(), width)
    page.click("#place-page a")
    page.click(".answer .season a")
    page.wait_for_selector(".chart[data-ready]")
    for label in ("epidemic threshold", "start", "likely weeks and height of the peak"):
        assert page.locator(".panel-head").get_by_text(label, exact=True).is_visible()
    plot, box = (page.locator(each).bounding_box() for each in (".plot", "[data-mark='peak high']"))
    assert 0.22 < box["width"] / plot["width"] < 0.3  # 15 weeks of 52, less the axis
    assert plot["y"] <= box["y"] < box["y"] + box["height"] < plot["y"] + plot["height"]

    page.get_by_text("Download", exact=True).click()
    with page.expect_download() as saved:
        page.get_by_text("This chart as SVG").click()
    picture = saved.value.path().read_text()
    assert all(each in picture for each in ("The season as of", "epidemic threshold", 'data-mark="peak high"'))


def test_a_peak_that_has_passed_is_marked_on_the_line(tmp_path, visit):
    site = build_season(tmp_path, outlook(Stage.PAST_THE_PEAK, peak={-2: 1}))
    page = visit((site / "late/Up/index.html").as_uri() + "?period=seasons")
    point = page.get_attribute("[data-mark=peaked]", "d").removeprefix("M").removesuffix("h0")
    assert point in page.get_attribute("[data-series='season 0']", "d")
    assert page.locator("[data-mark='peak high']").count() == 0
