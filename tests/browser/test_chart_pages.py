"""A territory's chart as a visitor reads it and takes it away: its bands, units, date, frame, files and colours."""

import html
import io
import json
import re
import shutil
from urllib.parse import parse_qsl, urljoin, urlsplit
from xml.etree import ElementTree

import imageio.v3 as iio
import numpy as np
import pandas as pd
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from sitegen.publish.charts import description
from sitegen.publish.maps import scales
from tests.browser.conftest import build_on, served
from tests.model.test_levels import seasons
from tests.publish.test_signals import csv_of
from tests.releases import THIRD, unpacked
from tests.samples import frame, long_csv, noisy, outbreaks

WEEKS, NOW, LAST, EARLIER = 180, "2027-06-10", "2027-06-07", "2025-07-07"
LATE = "2027-09-01"  # when the data are out of date, and the site's build is late
CONFIG = """
[site]
languages = ["en", "fr", "es", "de"]
logo = "logo.svg"
[[atlas]]
id = "flu"
title = "Admissions to the hospitals of the northern and southern provinces"
disease = "influenza"
measure = "hospital admissions"
credit = { name = "The national institute of public health and of the environment", licence = "CC0" }
serial_interval = "influenza"
counts = "counts.csv"
names = { A = "Upper Lakeside and the Islands" }
neighbours = "edges.csv"
delay = [0.8]
breaks = [2024-03-04]
signals.visits = { source = "shares.csv", kind = "percent", measure = "emergency visits", unit = "% of all visits" }
"""
OTHERS = {
    "rates": 'counts = { source = "rates.csv", kind = "rate", unit = "per 100,000" }\ndelay = [0.8]',
    "shares": 'counts = { source = "shares.csv", kind = "percent", unit = "% of all visits" }',
    "water": 'counts = { source = "rates.csv", kind = "concentration", unit = "copies a litre" }',
    "ended": 'counts = "counts.csv"\nended = true\ndelay = [0.8]',
    "left": 'counts = "old.csv"\ndelay = [0.8]',  # its pages are kept from years ago, when it had its last data
    "one": 'counts = "one.csv"\nmethod = "cori"',
}
UNITS = {"flu": "hospital admissions", "rates": "per 100,000", "shares": "% of all visits", "water": "copies a litre"}
LEVELS = scales.LEVEL.labels


def build(folder, code=None, now=NOW, atlases=()):
    build_on(now, folder, "--jobs", "1", *(f"--atlas={name}" for name in atlases), code=code)
    return folder / "site"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Each season is higher than the last, so the bands move. Territory C is often 0, which is also an edge."""
    folder = tmp_path_factory.mktemp("chart-pages")
    wave = seasons(WEEKS) * np.linspace(0.5, 2, WEEKS)
    counts = frame(7, A=noisy(wave), B=noisy(wave / 3, 1), C=noisy(wave / 100, 2))
    tables = {"counts": counts, "one": counts[["A"]], "old": outbreaks("AB", 120)}
    for name, table in tables.items():
        (folder / f"{name}.csv").write_text(long_csv(table))
    for name, table in {"rates": counts / 7, "shares": frame(7, A=noisy(wave, 3), B=noisy(wave, 4)) / 100}.items():
        (folder / f"{name}.csv").write_text(csv_of(table.round(2)))
    (folder / "edges.csv").write_text("from,to\nA,B\n")
    (folder / "logo.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 1 1"/>')
    others = (f'[[atlas]]\nid = "{name}"\ndisease = "RSV"\ncompare = []\n{more}\n' for name, more in OTHERS.items())
    (folder / "sitegen.toml").write_text(CONFIG + "".join(others))
    build(folder, now="2024-04-30", atlases=["left"])
    with served(build(folder, atlases=["flu", *(name for name in OTHERS if name != "left")])) as address:
        yield folder / "site", address


@pytest.fixture
def look(visit):
    return lambda path, now=NOW, **options: visit(path, now=now, **options)


def history(site, atlas, territory="A"):
    return pd.read_csv(site[0] / f"data/{atlas}/territories/{territory}.csv", index_col="date")


def press(page, menu, button):
    actions = page.locator(".chart + .actions")
    if not actions.get_by_role("button", name=button).is_visible():
        actions.get_by_text(menu, exact=True).click()
    actions.get_by_role("button", name=button).click()


def saved(page, button):
    with page.expect_download() as download:
        press(page, "Download", button)
    return download.value.path().read_bytes()


def words_of(svg):
    return " ".join(" ".join(ElementTree.fromstring(svg).itertext()).split())


def copied(page, button):
    press(page, "Share", button)
    return page.locator(".chart + .actions + textarea").input_value()


def offered(page):
    """The address and the height of the embed."""
    source, height = re.search(r'src="(.*?)".* height="(\d+)"', copied(page, "Copy embed code")).groups()
    return html.unescape(source), int(height)


def query(address):
    return dict(parse_qsl(urlsplit(address).query))


def every_tip(page):
    return page.evaluate("""() => {
      const panels = document.querySelector(".panels"), tips = new Set();
      for (const key of ["Home", ...Array(400).fill("ArrowRight")]) {
        panels.dispatchEvent(new KeyboardEvent("keydown", { key }));
        for (const line of panels.querySelectorAll(".tip span")) tips.add(line.textContent);
      }
      return [...tips];
    }""")


# The bands of the seasons

# For each point of the season's line, the bands that the browser finds it in.
BANDS_AT_POINTS = """() => {
  const bands = [...document.querySelectorAll("[data-mark=band]")];
  const points = document.querySelector("[data-series='season 0']").getAttribute("d").matchAll(/([\\d.]+),([\\d.]+)/g);
  const holding = (point) => bands.flatMap((band, at) => (band.isPointInFill(point) ? [at] : []));
  return [...points].map(([, x, y]) => holding(new DOMPoint(x, y)));
}"""


@pytest.mark.parametrize(("atlas", "territory"), [("flu", "A"), ("flu", "C"), ("shares", "B"), ("water", "C")])
def test_every_week_lies_in_the_band_of_its_stated_level(look, site, atlas, territory):
    page, stated = look(f"{atlas}/{territory}/index.html?period=seasons"), history(site, atlas, territory).level
    table = pd.read_csv(io.BytesIO(saved(page, "Seasons and their bands as CSV")), index_col="date", dtype={1: str})
    drawn = {}
    for season in page.get_by_label("Season", exact=True).locator("option").all_inner_texts():
        page.get_by_label("Season", exact=True).select_option(label=season)
        expect(page.locator(".panel-head")).to_contain_text(f"The bands are those of {season}")
        weeks = table[(table.season == season.replace("–", "/")) & table.week_value.notna()].index
        drawn |= zip(weeks, page.evaluate(BANDS_AT_POINTS), strict=True)
    assert stated.count() > 100
    assert {date: drawn[date] for date in stated.dropna().index} == {
        date: [LEVELS.index(level)] for date, level in stated.dropna().items()
    }

    # The file's edges say the same, to their rounding, and they have moved.
    assert table.level.equals(stated)
    known = table.dropna(subset="level")
    edges, value = known.filter(like="_above").to_numpy(), known[["week_value"]].to_numpy()
    slack, level = 0.03 * np.diff(edges)[:, :1], known.level.map(LEVELS.index)
    assert ((value > edges + slack).sum(axis=1) <= level).all()
    assert ((value > edges - slack).sum(axis=1) >= level).all()
    assert edges[-1, -1] > 1.2 * edges[0, -1]


def test_the_tooltip_gives_each_season_its_own_level(look, site):
    page = look("flu/A/index.html?period=seasons")
    page.locator(".panels").press("End")
    levels = [re.search(r"\((.*)\)", line)[1] for line in page.locator(".tip span").all_inner_texts()[:2]]
    assert levels == history(site, "flu").level.iloc[[-1, -53]].tolist()


def test_the_last_point_of_a_small_chart_lies_in_its_band_too(site):
    places = [place for path in site[0].glob("*/summary.json") for place in json.loads(path.read_bytes())["places"]]
    stated = [each for place in places for each in (place, *place["signals"]) if each["level"]]
    assert len(stated) > 10
    for each in stated:
        point, edges = each["glance"]["heights"][-1], np.array(each["glance"]["bands"])
        assert (point > edges).sum() == (point >= edges).sum() == LEVELS.index(each["level"])


# Units and the disease


@pytest.mark.parametrize(("atlas", "unit"), UNITS.items())
def test_every_amount_has_its_unit_and_every_picture_its_disease(look, site, atlas, unit):
    page, disease = look(f"{atlas}/A/index.html?period=all"), "influenza" if atlas == "flu" else "rsv"
    lines = every_tip(page)
    assert {"Reported", "Fitted curve"} <= {line.partition(":")[0] for line in lines}
    if atlas == "flu":
        assert {"Expected once complete", "Forecast total", "95% chance"} <= {line.partition(":")[0] for line in lines}
    page.get_by_role("button", name="Seasons").click()
    amounts = [line for line in lines + every_tip(page) if re.search(r": (about )?-?\d", line) and line[:2] != "R "]
    assert [line for line in amounts if unit not in line and "(% of all visits)" not in line] == []

    page.get_by_role("button", name="All", exact=True).click()
    titles = page.locator(".panel-head h2").all_inner_texts()[1:]
    assert [title for title in titles if unit not in title.lower() and "(% of all visits)" not in title] == []
    for picture in (saved(page, "This chart as SVG"), (site[0] / atlas / "A/figure.svg").read_bytes()):
        assert titles[0] in words_of(picture)
        assert disease in words_of(picture).lower()
    assert disease in look(offered(page)[0]).inner_text(".rubric").lower()


# Archives

OF_THE_PRESENT = re.compile(r"3 months|1 year|provisional|latest|still expected|once complete|this season", re.I)


@pytest.mark.parametrize("atlas", ["ended", "left"])
def test_an_archive_is_not_taken_for_the_present(look, atlas):
    page = look(f"{atlas}/A/index.html")
    embed = look(offered(page)[0])
    for text in (page.inner_text("main"), embed.inner_text("main"), words_of(saved(page, "This chart as SVG"))):
        assert "Archive." in text
        assert "less certain" in text
        assert OF_THE_PRESENT.findall(text) == []
    assert OF_THE_PRESENT.findall(" ".join(every_tip(page))) == []
    assert re.search(r"202[47]$", page.locator("[data-period='90']").inner_text())
    assert len(set(OF_THE_PRESENT.findall(look("flu/A/index.html").inner_text(".chart")))) >= 3


def test_the_still_figure_says_when_its_data_end(site):
    ended, left = (words_of((site[0] / atlas / "A/figure.svg").read_bytes()) for atlas in ("ended", "left"))
    assert "Archive. The publisher has stopped, and these data end on 7 June 2027." in ended
    assert OF_THE_PRESENT.findall(ended) == []
    assert left.index("Data to 29 April 2024.") < left.index("Cases per day")


# The chosen date


def chosen_facts(page):
    return dict(zip(*(page.locator(f"#chosen {tag}").all_inner_texts() for tag in ("dt", "dd")), strict=True))


@pytest.mark.parametrize("period", ["", "90", "365", "all", "seasons"])
def test_a_date_from_the_map_is_marked_and_read_out(look, site, period):
    page, row = look(f"flu/A/index.html?date={EARLIER}&period={period}", width=390), history(site, "flu").loc[EARLIER]
    assert chosen_facts(page) == {
        "Level": row.level.capitalize(),
        "Trend": row.category.capitalize(),
        "Change per week": f"{100 * row.growth:+.0f}%".replace("-", "−"),
        "R": f"{row.r:.2f}",
        "95% interval": f"{row.r_lower:.2f}–{row.r_upper:.2f}",
        "Reported": f"{row['count']:,.0f} hospital admissions",
    }
    expect(page.locator("#chosen")).to_contain_text("The headline is about 7 June 2027")
    expect(page.locator(".facts:visible")).to_have_count(1)
    expect(page.locator(".flag")).to_have_text("7 Jul 2025")
    page.locator(".plot").first.scroll_into_view_if_needed()
    mark = page.locator("[data-mark=chosen]").first.bounding_box()
    page.mouse.move(mark["x"] + mark["width"] / 2, mark["y"] + 50)
    expect(page.locator(".tip strong")).to_contain_text("week to 7 July")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_the_state_survives_in_links_the_embed_and_pictures(look):
    of_map = {"date": EARLIER, "layer": "level", "view": "1_2_3_4"}
    page = look(f"flu/A/index.html?date={EARLIER}&layer=level&view=1_2_3_4")
    assert query(page.locator(".rubric a").get_attribute("href")) == of_map | {"place": "A"}
    assert query(page.locator(".neighbours a").get_attribute("href")) == of_map
    page.get_by_role("button", name="All", exact=True).click()
    page.get_by_text("Compare methods").click()
    page.get_by_label("7-day window").check()
    link, (embed, _) = copied(page, "Copy link"), offered(page)
    assert query(link) == query(page.url) == of_map | {"period": "all", "compare": "cori"}
    for again in map(look, (link, embed)):
        assert chosen_facts(again) == chosen_facts(page)
        expect(again.locator("[data-method=cori]")).to_be_visible()
        expect(again.locator("[aria-pressed=true]")).to_have_text("All")
    drawn = words_of(saved(page, "This chart as SVG"))
    assert all(part in drawn for part in ("week to 7 July 2025", "7-day window", *chosen_facts(page).values()))

    page.get_by_role("button", name="Go to the latest date").click()
    expect(page.locator("#chosen, .flag").locator("visible=true")).to_have_count(0)
    expect(page.locator("main > .facts")).to_be_visible()
    assert "date" not in query(page.url) | query(page.locator(".rubric a").get_attribute("href"))


def test_a_chosen_season_survives_too(look):
    page = look("flu/A/index.html?period=seasons")
    page.get_by_label("Season", exact=True).select_option(index=1)
    assert look(copied(page, "Copy link")).inner_text(".panel-head") == page.inner_text(".panel-head")
    assert look("flu/A/index.html?period=seasons&season=x").inner_text(".panel-head") != page.inner_text(".panel-head")


@pytest.mark.parametrize(
    ("asked", "said"),
    [("<b>soon", "“<b>soon” is not a date"), ("2025-02-30", "is not a date"), ("1999-01-01", "1 January 1999")],
)
def test_a_bad_date_says_so(look, asked, said):
    for path in ("flu/A/index.html?", "flu/A/index.html?embed=1&", "one/index.html?"):
        expect(look(f"{path}date={asked}").locator(".notice:visible", has_text=said)).to_have_count(1)


def test_the_last_date_needs_no_second_set_of_values(look):
    page = look(f"flu/A/index.html?date={LAST}")
    expect(page.locator("#chosen, #bad-date").locator("visible=true")).to_have_count(0)
    expect(page.locator(".flag")).to_have_text("7 Jun 2027")


def test_beside_its_map_the_chart_follows_the_slider(look):
    page = look(f"one/index.html?date={EARLIER}")
    expect(page.locator(".flag")).to_have_text("7 Jul 2025")
    page.get_by_role("button", name="All", exact=True).click()
    page.locator("#date").press("ArrowRight")
    expect(page.locator(".flag")).to_have_text("14 Jul 2025")
    for address in (page.url, copied(page, "Copy link")):
        assert {"date": "2025-07-14", "period": "all"}.items() <= query(address).items()
    page.locator("#date").press("End")
    expect(page.locator(".flag")).to_have_count(0)


# The embed

OUTSIDE_THE_FRAME = """() => [...document.querySelectorAll("body *:not(.plot *)")].filter((node) => {
  const { left, top, right, bottom, width } = node.getBoundingClientRect();
  return node.checkVisibility() && width && (left < 0 || top < 0 || right > innerWidth || bottom > innerHeight);
}).map((node) => node.outerHTML.slice(0, 80))"""
SCROLLS = "({ scrollWidth, scrollHeight }) => scrollWidth > innerWidth || scrollHeight > innerHeight"


@pytest.mark.parametrize("language", ["", "fr/", "es/", "de/"])
@pytest.mark.parametrize(
    ("path", "now"),
    [
        ("flu/A/index.html?compare=cori,mle", NOW),
        ("flu/A/index.html?period=seasons", LATE),
        (f"flu/A/index.html?date={EARLIER}", LATE),
        ("ended/A/index.html?", NOW),
    ],
)
def test_an_embed_fits_its_frame(look, language, path, now):
    height, page = offered(look("flu/A/index.html"))[1], look(f"{language}{path}&embed=1", now)
    for size in [(800, height), (360, height), (800, 620), (640, 480), (360, 620), (320, 500)]:
        page.set_viewport_size(dict(zip(("width", "height"), size, strict=True)))
        page.evaluate("dispatchEvent(new Event('resize'))")
        assert not page.locator("html").evaluate(SCROLLS), size
        page.locator(".panels").press("End")
        assert page.evaluate(OUTSIDE_THE_FRAME) == [], size
        for always in ("h1", ".rubric", "figcaption", ".notice:not([hidden])"):
            assert all(each.is_visible() for each in page.locator(always).all())
        assert page.locator(".plot").count() >= (1 if "seasons" in path else 2)
    expect(page.locator(".languages, .brand img").locator("visible=true")).to_have_count(0)


def test_what_a_small_frame_leaves_out_is_one_press_away(look):
    page = look("flu/A/index.html?embed=1&period=365")
    expect(page.locator("#signals")).to_be_visible()
    expect(page.locator(".panels")).to_contain_text("Emergency visits")
    expect(page.locator("figcaption :is(a, button):visible")).to_have_count(0)
    note = page.inner_text("#signals")
    page.set_viewport_size({"width": 320, "height": 500})
    page.get_by_role("button", name="Notes on the data").click()
    expect(page.get_by_role("dialog")).to_contain_text(note)
    assert Axe().run(page).response["violations"] == []
    page.get_by_role("button", name="Close").click()
    assert query(page.get_by_role("link", name="See every panel").get_attribute("href")) == {"period": "365"}
    assert Axe().run(page).response["violations"] == []


# Downloads

# The columns that hold each series that is drawn as a line, a band, bars or dots.
COLUMNS = {
    **dict.fromkeys(("settled", "unsettled"), "r"),
    **dict.fromkeys(("count", "detected", "undetected"), "count"),
    **{name: name for name in ("expected", "expected_lower", "expected_upper", "outlier", "imported")},
    **{end: end for end in ("least", "most")},
    **{name: f"r_{name.replace('-', '_')}" for name in description.COMPARED},
    **{"lower": "r_lower", "upper": "r_upper", "curve": "fitted", description.TRUTH: "true_r"},
}


def linked_tables(page, site):
    links = [urljoin(page.url, link.get_attribute("href")) for link in page.locator(".chart + .actions a").all()]
    tables = [pd.read_csv(site[0] / link.removeprefix(site[1])) for link in links if link.endswith(".csv")]
    return [table[table.territory == "A"].set_index("date") for table in tables]


def test_every_line_that_a_chart_can_draw_has_a_column():
    marks = [mark for panel in description.ON_A_PAGE for mark in panel.marks if mark.shape not in ("shade", "rule")]
    names = {name for mark in marks for name in (mark.series, mark.start) if name and not name.startswith("forecast")}
    assert names == set(COLUMNS)


@pytest.mark.parametrize("atlas", ["flu", "water", "one"])
def test_each_line_has_its_numbers_in_a_linked_file(look, site, atlas):
    page = look(f"de/{atlas}/A/index.html?period=all&compare={','.join(description.COMPARED)}")
    own, others, *forecast = linked_tables(page, site)
    table = own.join(others.drop(columns="territory"))
    drawn = page.evaluate("""async () => {
      const words = JSON.parse(document.querySelector(".chart script").textContent);
      const series = await Charts.series({ ...Charts.described.codes, ...chartData, ...words });
      const subject = Charts.subject(series, series.methods);
      const all = (value) => Charts.range(0, series.columns).map((i) => value(i));
      const lines = Object.fromEntries(Object.entries(subject.series).map(([name, value]) => [name, all(value)]));
      const signals = subject.signals.map((each) => all(each.series.count));
      return { lines, signals, fan: series.fan.map(({ totals }) => totals) };
    }""")
    lines = {name: np.array(values, float) for name, values in drawn["lines"].items() if name in COLUMNS}
    lines = {name: values for name, values in lines.items() if np.isfinite(values).any()}
    assert {"settled", "count", "curve", *(["cori", "expected"] if atlas == "flu" else [])} <= set(lines)
    for name, values in lines.items():
        known = np.isfinite(values)
        slack = 0.51 if name in ("outlier", "curve") else 0.051 if "count" in COLUMNS[name] else 0.0051
        assert table[COLUMNS[name]].to_numpy()[known] == pytest.approx(values[known], rel=0.01, abs=slack), name
    if atlas == "flu":
        assert table.signal_visits.tolist() == pytest.approx(drawn["signals"][0], abs=0.005)
        fan = forecast[0][forecast[0]["quantile"].isin([0.025, 0.25, 0.5, 0.75, 0.975])]
        assert fan.value.tolist() == [value for week in drawn["fan"] for value in week.values()]


def test_the_chart_is_saved_as_svg_in_the_visitors_language(look):
    page = look("fr/flu/A/index.html")
    page.locator(".chart + .actions summary").last.click()
    with page.expect_download() as download:
        page.locator(".chart + .actions button", has_text="SVG").click()
    assert download.value.suggested_filename == f"flu-A-{LAST}.svg"
    assert "Nombre de reproduction R" in words_of(download.value.path().read_bytes())


# The dark theme


def luminance(colour):
    linear = [((int(part) / 255 + 0.055) / 1.055) ** 2.4 for part in re.findall(r"\d+", colour)[:3]]
    return np.dot(linear, (0.2126, 0.7152, 0.0722)) + 0.05


@pytest.mark.parametrize("more", [f"period=all&compare={','.join(description.COMPARED)}", "period=seasons"])
def test_the_dark_theme_is_legible_and_its_pictures_are_light(look, more):
    path = f"flu/A/index.html?date={EARLIER}&{more}"
    page = look(path, color_scheme="dark")
    paper = luminance(page.evaluate("getComputedStyle(document.body).backgroundColor"))
    lines = "[data-mark][stroke-linecap=round], [data-mark=break], [data-mark=chosen]"
    colours = page.eval_on_selector_all(lines, "all => all.map((line) => getComputedStyle(line).stroke)")
    colours += page.eval_on_selector_all(".plot text", "all => all.map((text) => getComputedStyle(text).fill)")
    assert paper < 0.1
    assert min(map(luminance, colours)) / paper > 3
    page.locator(".panels").press("End")
    assert Axe().run(page).response["violations"] == []
    dark, light = (iio.imread(saved(each, "This chart as PNG")) for each in (page, look(path)))
    assert (dark[0, 0] == 255).all()
    assert np.array_equal(dark, light)


# Pages of an earlier release


def test_a_page_kept_from_an_earlier_release_works_with_these_scripts(look, site, tmp_path):
    shutil.copy(site[0].parent / "counts.csv", tmp_path)
    (tmp_path / "sitegen.toml").write_text('[[atlas]]\nid = "kept"\ncounts = "counts.csv"\ncompare = ["cori"]\n')
    shutil.copytree(build(tmp_path, unpacked(THIRD, tmp_path / "code")) / "kept", site[0] / "kept")
    page = look(f"kept/A/index.html?date={EARLIER}&compare=cori")
    expect(page.locator("[data-method=cori]")).to_be_visible()
    assert chosen_facts(page)["R"] == f"{history((tmp_path / 'site',), 'kept').r[EARLIER]:.2f}"
    page.get_by_role("button", name="Seasons", exact=True).click()
    expect(page.locator(".panel-head")).to_contain_text("The bands are those of 7 June 2027")
    assert query(copied(page, "Copy link")) == {"date": EARLIER, "compare": "cori", "period": "seasons"}
    assert "Chosen date" in words_of(saved(page, "This chart as SVG"))
    assert page.locator(".chart + .actions summary").all_inner_texts() == ["Share", "Download"]
