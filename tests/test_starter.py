import os
import shutil
import subprocess
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sitegen import config
from sitegen.data.join.assemble import read_dataset
from sitegen.starter.folder import keep_out_of_git
from sitegen.starter.toml_text import comment, setting
from tests.samples import long_csv, outbreaks, snapshot, squares

needs_git = pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")


def dataset(atlas=None):
    """With the exact counts, as the file has them."""
    atlas = (atlas or config.load(Path("sitegen.toml")).atlas[0]).model_copy(update={"suppress_below": None})
    return read_dataset(atlas, {role: Path(source.location) for role, source in atlas.sources.items()})


def write_line_list(name, cases=900):
    rng = np.random.default_rng(5)
    onset = np.datetime64("2024-02-01") + rng.integers(0, 40, cases)
    columns = {
        "patient": [f"Secret{number}" for number in range(cases)],
        "district": rng.choice(["Oak", "Elm"], cases),
        "date_onset": onset,
        "date_reported": onset + rng.integers(0, 5, cases),
        "origin": rng.choice(["local", "imported"], cases, p=[0.9, 0.1]),
    }
    pd.DataFrame(columns).to_csv(name, index=False)


def unignored():
    subprocess.run(["git", "init", "--quiet"], check=True)
    listing = subprocess.run(["git", "ls-files", "-zo", "--exclude-standard"], check=True, capture_output=True)
    return set(listing.stdout.decode().split("\0")) - {""}


def test_from_a_table_to_a_preview_but_not_to_publishing_without_the_disease(sitegen, tmp_path):
    Path("c.csv").write_text(long_csv(outbreaks(["Oak", "Elm"], 40)))
    Path("b.json").write_text(squares(["1", "2"], ["Oak", "Élm"]))
    sitegen("init", "new", "--from", "c.csv", "--boundaries", "b.json")
    before = snapshot(tmp_path)
    assert "nothing was written" in sitegen("init", "new", "--from", "c.csv", status=1).stderr
    assert snapshot(tmp_path) == before
    os.chdir("new")
    assert set(dataset().shapes.index) == {"Oak", "Elm"}
    assert "Which disease" in sitegen("build", "--archive", "archive", status=1).stderr
    assert "`serial_interval` is unanswered" in sitegen("build", "--jobs", 1).stderr
    assert Path("site/c/Elm/index.html").exists()


def test_a_question_stops_the_build_until_it_is_answered(sitegen):
    rows = "".join(f"Oak,2024-03-{day:02},{day + 7},{2 * day}\n" for day in range(1, 9))
    Path("c.csv").write_text("territory,date,first,second\n" + rows)
    sitegen("init", "--from", "c.csv", "--serial-interval", "measles")
    message = sitegen("build", status=1).stderr
    assert "`count` is unanswered" in message
    assert '"second", "first"' in message
    Path("original.toml").write_text(Path("original.toml").read_text().replace('"?"', '"second"'))
    sitegen("build", "--jobs", 1)
    assert dataset().series.counts.sum() == 72


@needs_git
def test_a_line_list_stays_out_of_git_and_its_totals_read_as_it_does(sitegen):
    write_line_list("list [1].csv")
    Path(".gitignore").write_text("mine")
    sitegen("init", "--from", "list [1].csv")
    assert Path(".gitignore").read_text().startswith("mine\n")
    assert "/.venv/" in Path(".gitignore").read_text()
    assert not any("Secret" in Path(name).read_text() for name in unignored())
    assert Path("data/daily-totals.csv").read_text().startswith("territory,onset,reported,count,imported\n")
    direct = dataset(config.Atlas(id="own", counts={"source": "list [1].csv", "rows": "cases"})).series
    totals = dataset().series
    assert (totals.counts[-1].sum(), totals.by_onset, totals.releases is not None) == (900, True, True)
    np.testing.assert_equal(vars(totals.releases), vars(direct.releases))
    np.testing.assert_equal((totals.counts, totals.imported), (direct.counts, direct.imported))

    write_line_list("later.csv", 950)
    sitegen("totals", "later.csv")
    assert "later.csv" not in unignored()
    for name in ("later.csv", "list [1].csv", "line-list.toml"):
        Path(name).unlink()
    assert dataset().series.counts[-1].sum() == 950


@pytest.mark.parametrize("text", ['a"\n[site]\\', "\x7f\x00\u2028", "𝒳 # '''"])
def test_text_stays_text_in_toml(text):
    written = "\n".join([*comment(text), setting("key", [text, {text: text}], "remark")])
    assert tomllib.loads(written) == {"key": [text, {text: text}]}


@needs_git
@pytest.mark.skipif(os.name == "nt", reason="Windows allows no such names")
def test_a_name_stays_a_name_in_gitignore(sitegen):
    names = ["*.csv", "!a", "#b ", "c\n*", "d\\e"]
    for name in [*names, "kept.csv"]:
        Path(name).touch()
    keep_out_of_git(Path(), [Path(name) for name in names])
    assert unignored() == {".gitignore", "kept.csv"}


@pytest.mark.parametrize(
    ("header", "labels", "answer", "ids"),
    [
        ("province,district", ["East,Oak", "East,Elm", "West,Oak", "West,Ash"], '["province", "district"]', 4),
        ("kind,district", ["confirmed,Oak", "deaths,Oak"], '{ "kind" = "confirmed" }', 1),
    ],
)
def test_a_choice_can_be_pasted_as_the_answer(sitegen, header, labels, answer, ids):
    rows = [f"{label},2024-03-{day:02},{90 // at + day}" for at, label in enumerate(labels, 1) for day in range(1, 21)]
    Path("c.csv").write_text("\n".join([f"{header},date,cases", *rows]))
    sitegen("init", "--from", "c.csv")
    text = Path("original.toml").read_text()
    assert f"# Choices: {answer}" in text
    Path("original.toml").write_text(text.replace('"?"', answer))
    sitegen("totals")
    assert len(dataset().ids) == ids


FIRST_CASES = "name,onset,reported,district\nSecret,2026-03-02,2026-03-04,Oak\nSecret2,2026-03-03,2026-03-05,Elm\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_the_first_cases_get_a_line_lists_atlas_once_the_question_is_answered(sitegen, newline):
    Path("c.csv").write_text(FIRST_CASES)
    sitegen("init", "--from", "c.csv", "--serial-interval", "measles")
    for path in map(Path, ("original.toml", "sitegen.toml")):
        path.write_text(path.read_text().replace('rows = "?"', 'rows = "cases"') + "# mine\n", newline=newline)
    assert "original.toml is now line-list.toml" in sitegen("totals", "--confirm", "*").output
    found = dataset()
    assert (found.line_list, found.ids, found.series.counts[-1].sum()) == (True, ["Elm", "Oak", "all"], 2)
    assert "/line-list.toml" in Path(".gitignore").read_text()
    assert all(Path(name).read_text().endswith("# mine\n") for name in ("line-list.toml", "sitegen.toml"))
    assert not Path("original.toml").exists()


def test_totals_that_exist_are_left_as_they_are_with_advice_that_works(sitegen):
    Path("c.csv").write_text(FIRST_CASES)
    sitegen("init", "--from", "c.csv", "--serial-interval", "measles")
    Path("original.toml").write_text('source = "c.csv"\nrows = "cases"\n')
    Path("data").mkdir()
    Path("data/totals.csv").write_text("territory,date,count\nOak,2026-03-02,1\nElm,2026-03-02,1\n")
    before = Path("sitegen.toml").read_bytes()
    assert "delete data/totals.csv, and run this again" in sitegen("totals").output
    assert Path("sitegen.toml").read_bytes() == before
    Path("data/totals.csv").unlink()
    sitegen("totals", "--confirm", "*")
    assert dataset().line_list


def test_a_calendar_that_the_file_cannot_show_is_asked_and_not_written_down(sitegen):
    Path("c.csv").write_text("week,cases\n" + "".join(f"2024W{week},{50 + week % 3}\n" for week in range(1, 9)))
    sitegen("init", "--from", "c.csv", "--serial-interval", "rsv")
    assert config.load(Path("sitegen.toml")).atlas[0].counts.weeks is None
    assert "`weeks` is unanswered" in sitegen("build", "--strict", status=1).stderr
