"""A logo that cannot be used is refused, and a new one reaches every page."""

import io
import re

import pytest
from PIL import Image

from tests.publish.checks import bad_links
from tests.publish.test_editions import LOGO, OTHER


def png(*size):
    Image.new("1", size).save(content := io.BytesIO(), "png")
    return content.getvalue()


REFUSED = {
    "vast": (lambda: png(14000, 14000), "is too large"),
    "empty": (bytes, "is not a whole"),
    "cut png": (lambda: png(900, 900)[:70], "is not a whole"),
    "cut svg": (lambda: LOGO[:-9].encode(), "is not a whole"),
    "web page": (lambda: f"<html><body>{LOGO}</body></html>".encode(), "is not a whole"),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_a_file_that_cannot_be_a_logo_is_named(project, kind):
    content, complaint = REFUSED[kind]
    (project.folder / "ours.png").write_bytes(content())
    project.configure(more='[site]\nlogo = "ours.png"')
    assert f"site.logo: ours.png {complaint}" in project.build(status=1).output


@pytest.mark.slow
def test_a_change_of_logo_reaches_an_atlas_that_is_not_rebuilt(project):
    (project.folder / "first.png").write_bytes(png(40, 20))
    (project.folder / "second.svg").write_text(LOGO)
    settings = f'{OTHER}[site]\nlanguages = ["en", "de"]\n'
    project.configure(more=settings)
    project.build()
    for name, shown in (("first.png", ["png"]), ("second.svg", ["svg"]), ("", [])):
        project.configure(more=settings + f'logo = "{name}"' * bool(name))
        project.build("--atlas", "other")
        for page in ("own/index.html", "de/own/A/index.html", "data/own/index.html", "other/index.html"):
            assert re.findall(r'<img src="[./]*static/logo\.(\w+)"', project.text(page)) == shown
        assert bad_links(project.folder / "site") == []


def test_a_heavy_logo_is_used_with_a_warning(project):
    (project.folder / "ours.png").write_bytes(png(9, 9) + bytes(2_000_000))
    project.configure(more='[site]\nlogo = "ours.png"')
    assert "so keep it within 2 MB" in project.build().output
    assert "static/logo.png" in project.text("index.html")
