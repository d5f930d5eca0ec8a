import base64
import gzip
import re
import zlib
from unittest import mock

import numpy as np
import pytest
import shapely

from sitegen.publish.maps import images
from sitegen.publish.maps.interactive_map import packed_outlines
from sitegen.publish.maps.layout import Layout, Shape
from sitegen.publish.packing import pack


def unpacked(grid):
    planes = np.frombuffer(zlib.decompress(base64.b64decode(grid[0])), np.uint8).reshape(grid[1], -1)
    steps = sum(plane.astype(int) << 8 * rank for rank, plane in enumerate(planes))
    whole = np.cumsum((steps >> 1) ^ -(steps & 1))
    return (whole - (whole > 0)).tolist()


def test_a_large_grid_unpacks_to_itself():
    values = np.random.default_rng(0).integers(-3, 4, 50_000).cumsum()
    assert unpacked(pack(values)) == values.tolist()


def test_outlines_keep_holes_and_islands_and_hold_a_shared_point_once():
    lake, island = shapely.box(-4, 2, -2, 4), shapely.box(20, 20, 21, 21)
    geometries = [shapely.MultiPolygon([shapely.box(-9, 0, 0, 9) - lake, island]), lake]
    layout = Layout([Shape("", row, each) for row, each in enumerate(geometries)], [], [], (0, 0, 1, 1))
    lists = {name: unpacked(grid) for name, grid in packed_outlines(layout).items()}
    assert (lists["polygons"], lists["rings"], lists["points"], len(lists["x"])) == ([2, 1], [2, 1, 1], [5] * 4, 12)
    assert [[lists["x"][at], lists["y"][at]] for at in lists["order"]] == shapely.get_coordinates(geometries).tolist()


@pytest.mark.parametrize(("stated", "days", "ended"), [(False, 1, False), (True, 1, True), (False, 400, True)])
def test_images_name_their_disease_and_an_archive(project, monkeypatch, stated, days, ended):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", str(1706572800 + 86400 * days))
    project.configure(more=f'disease = "measles"\nended = {str(stated).lower()}')
    with mock.patch.object(images, "_write", wraps=images._write) as write:
        project.build()
    drawn = " ".join(call.args[3] for call in write.call_args_list)
    assert "Own (measles)" in drawn
    assert [words in drawn for words in ("Archive: Own", "(archive)", "These data end on")] == [ended] * 3
    assert ("provisional" in drawn) != ended


@pytest.mark.slow
def test_a_local_map_stays_light_in_any_language(sitegen, shared, tmp_path):
    """The limits are the bytes, raw and gzipped, that these pages loaded when the site was in English alone."""
    sitegen("build", "--mirror", shared / "mirror", "--atlas", "us-flu-local")
    for name, raw, gzipped in (("index.html", 1_351_537, 539_607), ("embed.html", 1_000_014, 506_513)):
        for page in (tmp_path / "site" / folder / "us-flu-local" / name for folder in ("", "de")):
            links = re.findall(r'<(?:script src|link rel="(?:stylesheet|icon)" href)="([^"?]+)', page.read_text())
            loaded = [path.read_bytes() for path in (page, *(page.parent / link for link in links))]
            assert 500_000 < sum(map(len, loaded)) <= raw
            assert sum(len(gzip.compress(each)) for each in loaded) <= gzipped
