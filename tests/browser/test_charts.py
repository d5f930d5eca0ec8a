import re
import shutil
from dataclasses import replace

import imageio.v3 as iio
import numpy as np
import pandas as pd
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.publish.late import COUNTS, build_late
from tests.publish.test_charts import AXES

JAGGED = COUNTS.mul(np.resize([1.3, 1.2, 1.1, 1, 1, 0.8, 0.6], len(COUNTS)), axis=0).round()
WARNING = "The latest counts look unfinished"


@pytest.fixture(scope="module")
def charts(site, tmp_path_factory):
    """Two sites of counts with a weekday pattern. Down looks unfinished and has no outliers."""

    def alter(estimates):
        estimates.denoised[0] = estimates.count[0] - 0.4
        return replace(estimates, right_truncated=np.array([True, False, False]))

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SOURCE_DATE_EPOCH", "1714435200")
        for method in ("adaptive", "cori"):
            more = f'method = "{method}"\ntitle = "Late <i>news"\ncredit = {{ name = "The ministry" }}'
            shutil.copytree(build_late(tmp_path_factory.mktemp(method), alter, JAGGED, more), site[0] / method)
    return lambda name, method="adaptive": f"{method}/late/{name}/index.html"


@pytest.mark.parametrize(("method", "label"), [("adaptive", "fitted curve"), ("cori", "7-day average")])
def test_the_curve_rises_through_jagged_counts(visit, charts, method, label):
    page = visit(charts("Up", method) + "?period=90")
    expect(page.locator(".panels")).to_contain_text(label)
    heights = np.array(re.findall(r",([\d.]+)", page.locator("[data-mark=curve]").get_attribute("d")), dtype=float)
    assert len(heights) > 80
    assert np.diff(heights).max() < 2  # pixels down the page
    page.locator(".panels").press("Home")
    drawn = re.search(r"about ([\d,]+)", page.inner_text(".tip"))[1]
    assert float(drawn.replace(",", "")) == pytest.approx(COUNTS.Up.iloc[-90], rel=0.06)


def test_the_tooltip_leads_with_the_change_that_the_atlas_gives(visit, site):
    page = visit("own/A/index.html")
    page.locator(".panels").press("End")
    places = pd.read_json(site[0] / "own/summary.json", typ="series")["places"]
    change = next(place["change"] for place in places if place["id"] == "A")
    expect(page.locator(".tip span").first).to_have_text(f"{change:+}% per week".replace("-", "−"))


def test_the_script_fits_the_axis_as_the_still_figure_does(visit):
    page = visit("own/A/index.html")
    for series, ends in AXES.values():
        found = page.evaluate("([r, ...bounds]) => Charts.rLimits(r, bounds)", [each.tolist() for each in series])
        assert found == pytest.approx(ends)


def test_only_real_outliers_get_a_panel(visit, charts):
    assert [visit(charts(name)).locator(".plot").count() for name in ("Down", "Up")] == [2, 3]


def test_an_address_chooses_the_methods(visit):
    page = visit("own/A/index.html?compare=mle,two-step", 360)
    expect(page.locator("[data-method]")).to_have_count(2)
    expect(page.locator(".panel-head").first).to_contain_text("Raw ratio")
    page.get_by_text("Compare methods").click()
    expect(page.get_by_label("Outliers removed first")).to_be_checked()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert Axe().run(page).response["violations"] == []


@pytest.mark.parametrize("width", [360, 800])
def test_the_embedded_chart_keeps_its_title_date_warning_and_source(visit, charts, width):
    page = visit(charts("Down") + "?period=90")
    page.get_by_text("Share", exact=True).click()
    page.get_by_role("button", name="Copy embed code").click()
    address = re.search(r'src="(.*?)"', page.locator("textarea").input_value())[1].replace("&amp;", "&")
    page = visit(address, width)
    shown = page.inner_text("body")
    assert all(part in shown for part in ("LATE <I>NEWS", "Down", "Data to 29 April 2024", WARNING, "The ministry"))
    assert not any(part in shown for part in ("Download", "Cite"))
    expect(page.get_by_role("button", name="3 months")).to_have_attribute("aria-pressed", "true")
    assert page.evaluate("[document.documentElement.scrollWidth, document.documentElement.scrollHeight]") == [
        width,
        900,
    ]
    assert Axe().run(page).response["violations"] == []


def test_the_picture_keeps_them_too(visit, charts):
    page = visit(charts("Down"), 360)
    page.evaluate("""() => {
      const write = XMLSerializer.prototype.serializeToString;
      XMLSerializer.prototype.serializeToString = function (svg) {
        window.drawn = svg.textContent;
        return write.call(this, svg);
      };
    }""")
    page.get_by_text("Download", exact=True).click()
    with page.expect_download() as download:
        page.get_by_role("button", name="This chart as PNG").click()
    assert download.value.suggested_filename == "late-Down-2024-04-29.png"
    drawn = page.evaluate("drawn")
    assert all(part in drawn for part in ("Down: Late <i>news", "Data to 29 April 2024", WARNING, "The ministry"))
    assert "Out of date" not in drawn
    picture = iio.imread(download.value.path().read_bytes())
    assert picture.shape[1] == 2000
    assert (picture[..., :3] == (0x1D, 0x4F, 0x8C)).all(axis=2).sum() > 2000  # the line of R
