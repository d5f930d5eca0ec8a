import imageio.v3 as iio
import numpy as np
import pytest
from fontTools.feaLib.builder import addOpenTypeFeaturesFromString
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from PIL import ImageColor

from sitegen.publish.maps import fonts, scales
from sitegen.publish.maps.lettering import Pen
from tests.samples import frame, long_csv, steady

needs_shaping = pytest.mark.skipif(not fonts.can_shape(), reason="needs the FriBiDi library")


def write_font(path, heights, initial=None):
    """Each letter is a bar of its height. One of them may take another height at the start of a word."""

    def bar(height):
        pen = TTGlyphPen(None)
        pen.moveTo((200, 0))
        for point in ((200, height), (800, height), (800, 0)):
            pen.lineTo(point)
        pen.closePath()
        return pen.glyph()

    names = {ord(letter): f"u{ord(letter):04X}" for letter in heights}
    glyphs = {".notdef": bar(50), "first": bar(initial[1] if initial else 50)}
    glyphs |= {names[ord(letter)]: bar(height) for letter, height in heights.items()}
    builder = FontBuilder(1000)
    builder.setupGlyphOrder(list(glyphs))
    builder.setupCharacterMap(names)
    builder.setupGlyf(glyphs)
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 200)))
    builder.setupHorizontalHeader(ascent=900, descent=-100)
    builder.setupNameTable({"familyName": "Bars", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    if initial:
        rule = f"languagesystem arab dflt; feature init {{ sub {names[ord(initial[0])]} by first; }} init;"
        addOpenTypeFeaturesFromString(builder.font, rule)
    path.parent.mkdir(exist_ok=True)
    builder.save(path)
    return path


@pytest.fixture(autouse=True)
def system(monkeypatch, tmp_path):
    """The system's only folder of fonts."""
    monkeypatch.setattr(fonts, "system_folders", lambda: (tmp_path / "fonts",))
    return tmp_path / "fonts"


@pytest.fixture
def japanese(project):
    config = project.folder / "sitegen.toml"
    config.write_text(config.read_text().replace('"Own"', '"東京"'), encoding="utf-8")
    return project


def name_font(project, name):
    with (project.folder / "sitegen.toml").open("a") as config:
        config.write(f'[site]\nfont = "{name}"\n')


def test_a_missing_script_is_warned_of_until_the_system_has_it(japanese, system):
    assert "no font has 京 東" in japanese.build().stderr
    assert "site.font" in japanese.build().stderr  # of unchanged pages too
    boxes = (japanese.folder / "site/own/map.png").read_bytes()
    write_font(system / "bars.ttf", {"東": 700, "京": 300})
    (system / "damaged.ttf").write_bytes(b"not a font")
    fonts._installed.cache_clear()
    assert "no font" not in japanese.build().stderr
    assert (japanese.folder / "site/own/map.png").read_bytes() != boxes


def test_a_change_to_the_sites_font_redraws_the_images(japanese):
    name_font(japanese, "own.ttf")
    seen = []
    for height in (700, 300):
        write_font(japanese.folder / "own.ttf", {"東": height, "京": 300})
        assert "no font" not in japanese.build().stderr
        seen.append((japanese.folder / "site/own/timeline.gif").read_bytes())
    assert seen[0] != seen[1]
    assert "own: unchanged" in japanese.build().stderr


@pytest.mark.parametrize(("name", "cause"), [("none.ttf", "there is no file"), ("counts.csv", "not a TrueType")])
def test_a_bad_font_is_a_clear_error(project, name, cause):
    name_font(project, name)
    assert cause in project.build(status=1).stderr


@needs_shaping
def test_arabic_is_joined_and_runs_from_the_right(system):
    write_font(system / "bars.ttf", {"ب": 200, "ا": 500}, initial=("ب", 800))
    ink = np.asarray(Pen(fonts.choose("با", None), 100).ink("با")[0]) > 128
    assert [ink[:, x].sum() for x in (50, 150)] == [50, 80]


@needs_shaping
@pytest.mark.parametrize(
    ("text", "order"),
    [
        ("By اب-جد 12, ok", ["By", "12", "جد", "-", "اب", ", ok"]),
        ("اب COVID-19 جد", ["جد", "COVID-19", "اب"]),
    ],
)
def test_a_line_in_two_fonts_keeps_the_order_of_its_words(system, text, order):
    write_font(system / "bars.ttf", dict.fromkeys("ابجد", 500))
    runs = Pen(fonts.choose("ابجد", None), 20).runs(text)
    assert [run.text.strip() for run in runs if run.text.strip()] == order


def test_arabic_that_cannot_be_joined_is_warned_of(system, monkeypatch):
    write_font(system / "bars.ttf", {"ب": 200})
    monkeypatch.setattr(fonts, "can_shape", lambda: False)
    [notice] = fonts.choose("ب", None).notices
    assert (notice.code, "FriBiDi" in str(notice)) == ("no-shaping", True)


def test_a_title_without_spaces_is_wrapped(system):
    write_font(system / "bars.ttf", {"東": 700})
    assert Pen(fonts.choose("東", None), 20).wrapped("東" * 7, 65) == ["東東東", "東東東", "東"]


def test_images_show_the_trend_and_both_greys(project):
    counts = frame(A=300 * 1.5 ** (np.arange(60) / 7), B=np.zeros(60), C=steady(1, 60))
    counts.iloc[-30:, 2] = np.nan
    (project.folder / "counts.csv").write_text(long_csv(counts.round()))
    project.configure(more='serial_interval = "influenza"')
    project.build()
    picture = iio.imread(project.folder / "site/own/thumbnail.png")
    height, width, _ = picture.shape
    seen = [{*map(tuple, picture[height // 2, width * sixth // 6 :][:12].tolist())} for sixth in (1, 3, 5)]
    colours = [[scales.TREND.colours[-1]], [scales.TOO_FEW], [scales.NO_ESTIMATE, scales.HATCH]]
    assert seen == [set(map(ImageColor.getrgb, each)) for each in colours]
