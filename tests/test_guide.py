"""Runs the code of docs/guide.md on the publisher's file, and checks the output and the claims of the page."""

import contextlib
import io
import re
import tomllib
import warnings
from pathlib import Path

import pandas as pd
import pytest
from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
PAGE = (ROOT / "docs/guide.md").read_text(encoding="utf-8")
# Each block of Python, with the block of output that follows it if there is one.
BLOCKS = re.findall(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", PAGE, re.DOTALL | re.MULTILINE)
ATLASES = tomllib.loads((ROOT / "sitegen/data/atlases.toml").read_text(encoding="utf-8"))["atlas"]
ATLAS = next(atlas for atlas in ATLASES if atlas["id"] == "us-flu")
URL = ATLAS["counts"]["source"]


@pytest.fixture(scope="module")
def guide(shared, tmp_path_factory):
    """The guide's variables, what each block printed, and the folder that it ran in."""
    copy, folder = shared / "mirror" / URL.rpartition("/")[2], tmp_path_factory.mktemp("guide")
    variables, printed = {}, []
    with contextlib.chdir(folder), warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        warnings.filterwarnings("ignore", "no forecast for")
        for code, _ in BLOCKS:
            local = code.replace(f'"{URL}"', repr(str(copy)))
            assert "://" not in local
            with contextlib.redirect_stdout(io.StringIO()) as output:
                exec(local, variables)
            printed.append(output.getvalue())
    return variables, printed, folder


def words(text, approximate=False):
    """Another platform may round the last digit of a decimal, or of a number of three digits or more, the other way."""
    for word in text.split():
        if number := re.fullmatch(r"-?\d+\.(\d+)|[1-9]\d\d+", word):
            yield pytest.approx(float(word), abs=1.01 / 10 ** len(number[1] or "")) if approximate else float(word)
        else:
            yield word


def test_every_block_is_found_and_uses_the_settings_of_the_atlas():
    assert len(BLOCKS) == PAGE.count("```python") > 0
    assert sum(bool(shown) for _, shown in BLOCKS) == PAGE.count("```text")
    assert f'"{URL}"' in PAGE
    assert f'settings["delay"] = {ATLAS["delay"]}' in PAGE


def test_the_page_shows_what_the_code_prints(guide):
    for (code, shown), printed in zip(BLOCKS, guide[1], strict=True):
        assert list(words(printed)) == list(words(shown, approximate=True)), f"{code}\nprints\n{printed}"


def test_what_the_page_says_is_so(guide):
    variables = guide[0]
    latest = variables["latest"].loc[variables["states"]]
    assert (set(latest.category), latest.growth.idxmax()) == ({"growing"}, "36")
    assert variables["covered"].all()
    assert variables["admissions"].index[-1] == pd.Timestamp("2026-06-27")
    assert variables["current"].query("territory == 'US'").eval("expected > count").iloc[-1]


def test_the_files_are_written(guide):
    folder = guide[2]
    with Image.open(folder / "influenza.png") as made, Image.open(ROOT / "docs/influenza.png") as shown:
        assert made.size == shown.size
    (submission,) = folder.glob("*.csv")
    assert set(pd.read_csv(submission).reference_date) == {submission.name[:10]}
