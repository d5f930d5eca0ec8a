"""A site in a pseudo-language: English in Cyrillic letters, with Russian dates. Any Latin word was never marked."""

import datetime as dt
import re
from dataclasses import replace
from unittest import mock

import pytest
from babel.messages import Catalog
from babel.messages.pofile import write_po
from PIL import ImageDraw

from sitegen.publish.languages import catalogues, messages
from sitegen.publish.languages.language import long_date, ngettext, number, percent
from sitegen.publish.viewing import view_of
from tests.publish.forecasted import FORECASTS
from tests.publish.late import COUNTS, build_late, corrected
from tests.samples import squares

NAMES = ["Верх", "Низ", "Ниже"]
SETTINGS = """title = "Атлас"
boundaries = "shapes.geojson"
neighbours = "borders"
serial_interval = { mean = 4, sd = 2 }
variants = { dates = [2024-02-01], territories = ["Up"] }
[site]
title = "Сайт"
language = "ru"
"""
PAGES = "index methods downloads late/index late/embed late/map late/variants late/Up/index late/Down/index"
NOT_WORDS = re.compile(r"\S+\.(csv|txt|json)|\b(PNG|GIF|SVG|CSV|curl|pandas|Leaflet|COVID|adaptive)\b")
SHOWN = """() => {
  const page = document.documentElement.cloneNode(true);
  page.querySelectorAll("script, style, code, noscript, textarea").forEach((node) => node.remove());
  const texts = [], walker = document.createTreeWalker(page, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) texts.push(walker.currentNode.data);
  for (const name of ["aria-label", "aria-valuetext", "title", "alt", "placeholder"])
    for (const node of page.querySelectorAll(`[${name}]`)) texts.push(node.getAttribute(name));
  return [...texts, page.querySelector("meta[name=description]")?.content ?? ""];
}"""


def pseudo(text):
    return re.sub(r"<[^>]*>|%\(\w+\)s|([A-Za-z])", lambda m: chr(0x430 + ord(m[1]) % 32) if m[1] else m[0], text)


def english(texts):
    return {text.strip() for text in texts if re.search("[A-Za-z]{2}[a-z]|[a-z]{2}|%%|%\\(", NOT_WORDS.sub("", text))}


@pytest.fixture(scope="module")
def built(chromium, tmp_path_factory):
    """The folder of the site, and every text that was drawn in an image."""
    folder, catalogue = tmp_path_factory.mktemp("pseudo"), Catalog("ru", fuzzy=False)
    for message in filter(lambda message: message.id, messages.template()):
        forms = [pseudo(message.id[-1]) + "ъ" * n for n in range(3)] if message.pluralizable else pseudo(message.id)
        catalogue.add(message.id, forms, context=message.context)
    (folder / "languages").mkdir()
    with (folder / "languages/ru.po").open("wb") as file:
        write_po(file, catalogue)
    (folder / "shapes.geojson").write_text(squares(list(COUNTS), NAMES))

    def with_forecasts(theme, atlas, dataset, results):
        return view_of(theme, atlas, dataset, replace(results, forecasts=FORECASTS))

    with (
        mock.patch("tests.publish.late.view_of", with_forecasts),
        mock.patch.object(ImageDraw.ImageDraw, "text", autospec=True, side_effect=ImageDraw.ImageDraw.text) as draw,
    ):
        return build_late(folder, corrected, more=SETTINGS), [call.args[2] for call in draw.call_args_list]


@pytest.fixture(scope="module")
def site(built):
    return built[0], built[0].as_uri() + "/"


@pytest.mark.parametrize("name", [*PAGES.split(), "data/late/index"])
def test_no_english_is_left_on_a_page(visit, name):
    page = visit(f"{name}.html")
    assert page.locator("html").get_attribute("lang") == "ru"
    texts = page.evaluate(SHOWN)
    for control in page.locator("[data-layer], #play").all():
        control.click()
        texts += page.evaluate(SHOWN)
    for drawing in page.locator(".chart svg:visible, .map-frame").all():
        drawing.hover(force=True)
        texts += page.evaluate(SHOWN)
    for search in page.locator("input[type=search]:visible").all():
        search.fill("Н")
        page.wait_for_load_state("networkidle")
        texts += page.evaluate(SHOWN)
    assert english(texts) == set()


def test_no_english_is_left_in_images_or_the_feed(built):
    folder, drawn = built
    marked_up = "".join(path.read_text() for path in [folder / "feed.xml", *folder.glob("late/*/*.svg")])
    assert drawn
    assert (
        english([*drawn, *re.sub(r"(?s)<(id|updated|style)>.*?</\1>|<[^>]*>", "\n", marked_up).splitlines()]) == set()
    )


def test_the_single_file_words_things_as_python_does(visit, built):
    counts = [0, 1, 2, 5, 11, 21, 111, 1001, 1012, 12342]
    said = visit("late/map.html").evaluate(
        """(counts) => [...counts.map((n) => Site.ngettext("%(num)s day ago", "%(num)s days ago", n)),
          Site.number(1234.56, 1), Site.percent(-0.256, { signed: true }), Site.longDate(0)]""",
        counts,
    )
    with catalogues.load("ru", built[0].parent).spoken():
        expected = [ngettext("%(num)s day ago", "%(num)s days ago", count) for count in counts]
        expected += [number(1234.56, 1), percent(-0.256, signed=True), long_date(dt.date(1970, 1, 1))]
    assert [text.split() for text in said] == [text.split() for text in expected]
