import gzip
import json
import os
import subprocess
import sys
from xml.etree import ElementTree

import frictionless
import geopandas
import imageio.v3 as iio
import numpy as np
import pandas as pd
import pytest
import shapely
from PIL import ImageColor

from sitegen.data import demo
from sitegen.publish.identity import slugs
from sitegen.publish.maps import scales
from sitegen.publish.maps.layout import layout_of
from tests.publish.checks import Links, bad_links
from tests.samples import PHI, frame, long_csv, outbreaks, read_csv, snapshot, squares, steady


@pytest.fixture(scope="module")
def offline(tmp_path_factory):
    """The default site when no publisher can be reached."""
    folder = tmp_path_factory.mktemp("offline")
    command = [sys.executable, "-m", "sitegen", "build", "--mirror", "."]
    done = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
    return folder / "site", done.stderr


def test_with_no_sources_the_demo_is_built_and_the_rest_named(offline):
    site, messages = offline
    for text in (messages, (site / "index.html").read_text()):
        assert "covid-hospit-incid.csv could not be had" in text
    assert bad_links(site) == []


def test_every_page_and_file_of_the_demo_says_simulated(offline):
    texts = snapshot(offline[0] / "demo") | snapshot(offline[0] / "data/demo")
    assert [name for name, text in texts.items() if name[-3:] not in ("png", "gif") and b"simulated" not in text] == []
    assert b"True R" in texts["D01/figure.svg"]


def test_the_downloads_agree(offline):
    data = offline[0] / "data/demo"
    history = read_csv(data / "history.csv")
    assert np.allclose(history.denoised + history.outlier, history["count"])
    assert pd.concat(map(read_csv, sorted(data.glob("territories/*"))), ignore_index=True).equals(history)
    daily = pd.concat(read_csv(path, sep="\t") for path in data.glob("daily/2*.txt"))
    pd.testing.assert_frame_equal(daily.sort_values(["territory", "date"], ignore_index=True), history)
    latest = read_csv(data / "latest.csv")
    assert len(latest.merge(history)) == len(latest) == 24
    assert (latest.doubling_days.notna() == ((latest.r_lower > 1) | (latest.r_upper < 1))).all()
    assert frictionless.validate(str(data / "datapackage.json")).valid


def test_new_columns_come_last_in_every_file(offline):
    data, expected = offline[0] / "data/demo", ["expected", "expected_lower", "expected_upper"]
    history = read_csv(data / "history.csv")
    numbers = [*expected, "growth", "growth_lower", "growth_upper"]
    assert list(history.columns[-12:]) == ["status", *numbers, "category", "flag", "level", "basis", "alert"]
    assert list(read_csv(data / "latest.csv").columns[-13:]) == [
        "status",
        "category",
        "doubling_days",
        *numbers,
        "flag",
        "level",
        "basis",
        "alert",
    ]
    assert history[expected].eq(history["count"], axis=0)[history.status == "ok"].all(axis=None)


def test_timelines_move_and_end_on_the_latest_map(offline):
    for name, count in (("timeline.gif", 150), ("timeline-recent.gif", 90)):
        frames = iio.imread(offline[0] / "demo" / name, index=None)
        assert len(frames) == count
        assert (frames[0] != frames[-1]).any(axis=-1).mean() > 0.05


def test_the_images_have_the_colours_of_the_estimates(project):
    (project.folder / "counts.csv").write_text(long_csv(frame(A=steady(2, 40), B=steady(0.5, 40, 1e5), C=np.zeros(40))))
    project.build()
    for name in ("map.png", "thumbnail.png", "timeline.gif"):
        picture = list(iio.imiter(project.folder / "site/own" / name))[-1]
        height, width, _ = picture.shape
        seen = [tuple(picture[height // 2, width * sixth // 6]) for sixth in (1, 3, 5)]
        assert seen[:2] == [ImageColor.getrgb(scales.TREND.colours[at]) for at in (-1, 0)]
        assert seen[2] == ImageColor.getrgb(scales.TOO_FEW)


def test_a_recent_estimate_stands_with_its_date_but_an_old_one_does_not(project):
    counts = outbreaks("ABC", 60)
    counts.iloc[-3:, 0] = counts.iloc[-20:, 1] = 0
    (project.folder / "counts.csv").write_text(long_csv(counts))
    project.build()
    latest = read_csv(project.folder / "site/data/own/latest.csv")
    assert latest.date.tolist() == ["2024-02-26", "2024-02-29", "2024-02-29"]
    assert latest.category.tolist()[:2] == ["growing", "not estimated"]
    assert "A: cases (Own) were growing on 26 February 2024." in project.text("own/A/index.html")
    assert "The last estimate is for 9 February 2024." in project.text("own/B/index.html")


def test_current_atlases_come_before_archives(project, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1706745600")
    project.configure(more='ended = true\n[[atlas]]\nid = "live"\ncounts = "counts.csv"\ncompare = []')
    project.build()
    home = project.text("index.html")
    assert home.index("live/index.html") < home.index("Archives") < home.index("own/index.html")
    assert "Archive." in project.text("own/embed.html")


def test_hostile_text_stays_text(project):
    ids = ["../x", "=1+1", "</script><b>", "{{ 7*7 }}", "index.html", "a", "A"]
    (project.folder / "counts.csv").write_text(long_csv(outbreaks(ids, 30)))
    (project.folder / "shapes.geojson").write_text(squares(ids))
    before = set(os.listdir(project.folder))
    project.build("--archive", "archive")
    assert set(os.listdir(project.folder)) - before <= {"site", ".site.lock", ".sitegen-cache", "archive"}
    site = project.folder / "site"
    assert len(list(site.glob("own/*/index.html"))) == len(list(site.glob("data/own/territories/*"))) == len(ids)
    assert bad_links(site) == []
    for name, content in snapshot(site).items():
        assert not name.endswith((".html", ".js", ".svg", ".xml")) or b"</script><b>" not in content
        if name.endswith((".svg", ".xml")):
            ElementTree.fromstring(content)
    for name, separator in (("latest.csv", ","), ("history.csv", ","), ("daily/2024-01-30.txt", "\t")):
        table = read_csv(site / "data/own" / name, sep=separator)
        assert set(table.territory) == set(table.name) == set(ids) - {"=1+1"} | {"'=1+1"}


def test_slugs_are_plain_where_that_is_safe():
    assert slugs(["01", "New York", "Zürich", "2A"]) == ["01", "New York", "Zürich", "2A"]
    assert all("~" in slug for slug in slugs(["..", "CON", "a/b", "x" * 300, ".hidden", "map.png"]))


@pytest.mark.parametrize("days", [1, 2, 9])
def test_one_territory_with_hardly_any_history(project, days):
    (project.folder / "sitegen.toml").write_text('[[atlas]]\nid = "own"\ncounts = "counts.csv"')
    (project.folder / "counts.csv").write_text(long_csv(frame(Town=[3] * days)))
    project.build("--strict")
    why = "too few cases (own) on record to estimate R" if days < 4 else "it was too early to tell the trend of cases"
    assert f"Town: {why}" in project.text("own/index.html")


def test_simplification_opens_no_gap():
    shapes = demo.dataset(PHI).shapes
    shapes = shapes.set_geometry(shapes.segmentize(0.5).transform(lambda xy: xy + 0.3 * np.sin(xy[:, ::-1])))
    drawn = [shape.geometry for shape in layout_of(shapes, [], {}).shapes]
    whole = shapely.union_all(shapely.make_valid(drawn))
    assert shapely.get_num_coordinates(drawn).sum() < shapely.get_num_coordinates(shapes.geometry).sum() / 2
    assert (whole.geom_type, len(whole.interiors)) == ("Polygon", 0)
    assert whole.area == pytest.approx(shapely.area(drawn).sum(), rel=1e-6)


@pytest.mark.parametrize("longitudes", [(0, 20), (-150, 120), (170, -175)])
def test_maps_keep_areas(longitudes):
    boxes = [shapely.box(x, y, x + 8, y + 8).segmentize(0.5) for x, y in zip(longitudes, (0, 60), strict=True)]
    shapes = geopandas.GeoDataFrame({"name": ["a", "b"]}, geometry=boxes, index=["a", "b"], crs=4326)
    low, high = (shape.geometry.area for shape in layout_of(shapes, [], {}).shapes)
    sine = np.sin(np.radians([0, 8, 60, 68]))
    assert high / low == pytest.approx((sine[3] - sine[2]) / (sine[1] - sine[0]), rel=0.04)


@pytest.mark.slow
def test_the_default_site_from_the_mirror(sitegen, shared, tmp_path):
    sitegen("build", "--mirror", shared / "mirror", "--strict")
    site = tmp_path / "site"
    atlases = json.loads((site / "build.json").read_text())["atlases"]
    assert len(atlases) == 18
    assert not [warning for entry in atlases.values() for warning in entry["warnings"] if "converge" in warning]
    assert bad_links(site) == []
    assert sum(path.stat().st_size for path in site.rglob("*") if path.is_file()) < 650e6
    assert max(path.stat().st_size for path in site.glob("*/*.gif")) < 8e6
    assert len(gzip.compress((site / "world/map.html").read_bytes())) < 0.8e6
    for page in site.glob("*-local/index.html"):
        links = [link.partition("?")[0] for tag, link in Links(page).found if tag in ("script", "link")]
        loaded = [page.parent / link for link in links if not link.endswith("/index.html")]  # less its translations
        assert sum(path.stat().st_size for path in (page, *loaded) if path.suffix != ".xml") < 1.5e6
        assert "the last days may read low" not in page.read_text()
    assert len(list(site.glob("france/variant-*.png"))) == 12
    assert "not on the map" in (site / "france/index.html").read_text()
    records = {path.parent.name: len(gzip.compress(path.read_bytes())) for path in site.glob("data/*/recent.csv")}
    assert sum(size * 365 / atlases[name]["reading"]["step"] for name, size in records.items()) < 50e6

    assert 2 < read_csv(site / "data/world/territories/FRA.csv", index_col="date").r["2020-03-10"] < 4.5
    latest = read_csv(site / "data/world/latest.csv").dropna(subset="r")
    assert len(latest) > 100
    assert latest.r.between(0.2, 2.5).all()


def test_a_control_character_in_a_name_breaks_no_figure(project):
    project.configure(more='names = { A = "Al\\u0001der" }\nmeasure = "ca\\u000bses"')
    project.build()
    assert "Al\ufffdder" in "".join(ElementTree.fromstring(project.text("own/A/figure.svg")).itertext())
    ElementTree.fromstring(project.text("feed.xml"))


def test_a_replay_says_whether_it_has_the_counts_as_they_stood(project):
    project.build("--as-of", "2024-01-25")
    assert "The source keeps no past releases" in project.text("own/index.html")
    read_csv("counts.csv").eval("published = date").to_csv("counts.csv", index=False)
    project.configure('{ source = "counts.csv", vintage = "published" }')
    project.build("--as-of", "2024-01-25")
    assert "what could be known on" in project.text("own/index.html")
