"""Follows docs/outbreak.md step by step, and checks what it says that the terminal and the pages show."""

import contextlib
import html
import io
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

from tests.test_guide import ROOT, words

PAGE = (ROOT / "docs/outbreak.md").read_text(encoding="utf-8")
STEPS = re.findall(r"^```(\w+)\n(.*?)^```$|^> ([^\n]*)", PAGE, re.DOTALL | re.MULTILINE)


def holds(text, shown):
    found, expected = (re.sub(r"(?<=\d)(?=[%,\]]|\.\s|\.$)|(?<=[\[−+])", " ", each) for each in (text, shown))
    found, expected = list(words(found)), list(words(expected, approximate=True))
    return any(found[at : at + len(expected)] == expected for at in range(len(found)))


def text_of(path):
    return html.unescape(re.sub(r"<[^>]+>", " ", Path(path).read_text("utf-8")))


@pytest.mark.slow
def test_the_guide_does_what_it_says(sitegen):
    (_, export, _), *steps = STEPS
    Path("export.py").write_text(export)
    said = ""
    for language, block, quoted in steps:
        if quoted:
            assert holds(text_of("site/cases/index.html"), quoted), text_of("site/cases/index.html")
        elif language == "toml":
            with Path("sitegen.toml").open("a") as file:
                file.write(block)
        elif language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as output:
                exec(block, {})
            said = output.getvalue()
        else:
            for line in block.splitlines():
                if line.startswith("$ python "):
                    subprocess.run([sys.executable, *shlex.split(line)[2:]], check=True)
                elif line.startswith("$ sitegen "):
                    said = sitegen(*shlex.split(line)[2:]).output
                else:
                    assert holds(said, line), said

    assert len(steps) >= 12
    with Image.open("past.png") as plot:
        assert plot.width > 500
    assert "Oak" in Path("site/feed.xml").read_text("utf-8")
    assert Path("site/cases/record.html").exists()
    public = (path for folder in ("site", "data") for path in Path(folder).rglob("*") if path.is_file())
    assert not any(b"Patient" in path.read_bytes() for path in public)
