"""Nothing of a row that the atlas does not need reaches git, the site or a workflow's log."""

import contextlib
import gzip
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import zstandard
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from sitegen.cli import main
from tests.delayed import release, with_vintages
from tests.samples import long_csv, outbreaks, read_csv, snapshot, squares
from tests.test_starter import dataset, needs_git, unignored

pytestmark = needs_git
MARK, BIRTHDAY, PLACES = "Zqmark", "1961-03-17", ["Oak", "Elm", "Ash"]
NAMES = [("district", "date"), ("distrito", "fecha"), ("Landkreis", "Meldedatum"), ("region", "date_onset")]


def people(rows, names=NAMES[0], seed=0):
    rng = np.random.default_rng(seed)
    days = np.datetime64("2024-02-01") + np.sort(rng.integers(0, 30, rows))
    return pd.DataFrame({names[0]: np.resize(PLACES, rows), names[1]: days.astype(str)})


def public():
    """All that git would track or the site would serve, with the archive unpacked."""
    files = {name: Path(name).read_bytes() for name in unignored()} | snapshot("site")
    for name, content in files.items():
        if name.endswith(".gz"):
            files[name] = gzip.decompress(content)
        elif name.endswith(".zst"):
            files[name] = zstandard.decompress(content)
    return files


def leaks(*logs):
    texts = public() | {"log": "".join(logs).encode()}
    marks = (MARK.lower().encode(), BIRTHDAY.encode())
    return [name for name, text in texts.items() if any(mark in name.lower().encode() + text.lower() for mark in marks)]


@st.composite
def exports(draw):
    """A line list or a table of counts, in which every cell that is not needed has a mark."""
    names, rows, table = draw(st.sampled_from(NAMES)), draw(st.sampled_from([12, 36, 300])), draw(st.booleans())
    file = people(rows, names, draw(st.integers(0, 9)))
    if table:
        file = file.value_counts().rename("count").sort_index().reset_index().astype(object)
    size = len(file)
    columns = {
        "name": [f"{MARK} {at}" for at in range(size)],
        "adresse": [f"{at} {MARK} Road" for at in range(size)],
        "case_id": [f"{MARK}{at}" for at in range(size)],
        "sex": np.resize([f"{MARK}F", f"{MARK}M"], size),
        "note": [MARK, *[""] * (size - 1)],
    } | ({} if table else {"cases": 1, "age": np.arange(size) * 7 % 90, "value": np.arange(size) * 5 % 37})
    file = file.assign(**{name: columns[name] for name in draw(st.sets(st.sampled_from(sorted(columns))).map(sorted))})
    strays = [(names[0], f"4 {MARK} Lane"), (names[1], MARK), (names[1], f"{MARK} 3"), (names[1], BIRTHDAY)]
    for column, cell in draw(st.lists(st.sampled_from(strays + [("count", f"ask {MARK}")] * table), max_size=2)):
        file.loc[draw(st.integers(1, size - 1)), column] = cell
    return file[draw(st.permutations(list(file)))], draw(
        st.sampled_from(["csv", "titled", "no header", "xlsx", "json"])
    )


def save(file, form):
    path = Path("export.csv" if form in ("titled", "no header") else f"export.{form}")
    if form == "xlsx":
        with pd.ExcelWriter(path) as book:
            file.to_excel(book, index=False)
            book.book.properties.creator = MARK
    elif form == "json":
        file.to_json(path, orient="records")
    else:
        path.write_text(f"Sent by {MARK}\n" * (form == "titled") + file.to_csv(index=False, header=form != "no header"))
    return path.resolve()


@settings(max_examples=60)
@given(exports(), st.booleans(), st.booleans(), st.sampled_from([(), (), ("--rows", "cases"), ("--rows", "counts")]))
def test_no_mark_is_published_whatever_the_file_is_taken_for(export, inside, mapped, rows):
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        Path("b.json").write_text(squares(PLACES))
        path, flags = save(*export), ("--boundaries", str(Path("b.json").resolve())) * mapped
        if not inside:
            os.mkdir("new")
            os.chdir("new")
        runner = CliRunner(env={"GITHUB_ACTIONS": "true"}, catch_exceptions=False)
        started = runner.invoke(main, ["init", "--from", str(path), "--serial-interval", "measles", *flags, *rows])
        if started.exit_code:
            assert not Path("sitegen.toml").exists()
            return
        logs = [
            runner.invoke(main, step).output for step in (["totals"], ["build", "--jobs", "1", "--archive", "archive"])
        ]
        assert leaks(started.output, *logs) == []
        assert export[1] != "xlsx" or path.name not in {Path(name).name for name in unignored()}


@pytest.mark.parametrize("name", ["cases-column", "laboratory", "young-outbreak"])
def test_the_shared_line_lists_stay_out(sitegen, shared, name):
    sitegen("init", "--from", shared / f"cases/line-list-into-git/{name}.csv")
    assert not any(word in text for text in public().values() for word in (b"Person", b"Example Road"))


def with_strays(cell=f"4 {MARK} Lane", column="district", times=1):
    file = people(300).assign(name=[f"{MARK} {at}" for at in range(300)])
    file.loc[40 : 39 + times, column] = cell
    file.to_csv("list.csv", index=False)


def test_a_place_is_known_from_the_boundaries_however_many_share_another_label(sitegen):
    with_strays(times=30)
    Path("b.json").write_text(squares(PLACES))
    told = sitegen("init", "--from", "list.csv", "--boundaries", "b.json").stderr
    assert "places' 30 rows whose 'district' is no known territory, on line 42" in told
    assert "discloses the exact cases by territory and date" in told
    assert "suppress_below = 5" in Path("sitegen.toml").read_text()
    assert (dataset().ids[:-2], dataset().series.counts.sum(axis=1)[-2:].tolist()) == (sorted(PLACES), [30, 300])
    assert leaks() == []


def test_a_later_place_waits_until_it_is_confirmed(sitegen):
    with_strays()
    sitegen("init", "--from", "list.csv")
    assert "no row has 'Yew': confirm a place once it has a case" in sitegen("totals", "--confirm", "Yew").stderr
    with_strays("Yew", times=30)
    assert "--confirm" in sitegen("totals").stderr
    assert "Yew" not in dataset().ids
    sitegen("totals", "--confirm", "Yew")
    sitegen("totals")
    assert (dataset().ids[:-1], dataset().series.counts[-1].sum()) == (sorted([*PLACES, "Yew"]), 300)


@pytest.mark.parametrize(
    ("cell", "column"), [(f"4 {MARK} Lane", "district"), (f"{MARK} 3", "date"), (BIRTHDAY, "date")]
)
def test_a_site_that_reads_a_line_list_names_the_line_and_not_the_cell(project, cell, column):
    with_strays(cell, column)
    Path(".gitignore").write_text("list.csv\n")
    project.configure(more='[[atlas]]\nid = "list"\ncounts = { source = "list.csv", rows = "cases" }')
    log = project.build("--archive", "archive").stderr
    assert "line 42" in project.text("build.json")
    assert leaks(log, project.sitegen("workflow", "report").stdout) == []


@pytest.mark.parametrize("unattended", ["", "true"])
def test_the_cell_is_shown_on_the_users_own_terminal_alone(project, unattended):
    pty = pytest.importorskip("pty", reason="needs a pseudo-terminal", exc_type=ImportError)
    with_strays(f"{MARK} 3", "date")
    Path("shapes.geojson").write_text(squares(PLACES))
    project.configure('{ source = "list.csv", rows = "cases" }')
    screen, terminal = pty.openpty()
    env = os.environ | {"GITHUB_ACTIONS": unattended}
    subprocess.run([sys.executable, "-m", "sitegen", "build", "--jobs", "1"], stderr=terminal, env=env, check=False)
    shown = os.read(screen, 10_000).decode()
    assert "line 42, column 'date'" in shown
    assert (MARK in shown) == (not unattended)
    list(map(os.close, (screen, terminal)))


def test_a_table_with_more_columns_is_published_as_it_reads(sitegen):
    counts = outbreaks(PLACES, 30).astype(object)
    counts.iloc[3:6, 0] = ["<5", f"ask {MARK}", 0]
    rows = counts.rename_axis("date").reset_index().melt("date", var_name="district", value_name="cases")
    rows.assign(officer=MARK).to_csv("c.csv", index=False)
    direct = sitegen("estimate", "c.csv").stdout
    sitegen("init", "--from", "c.csv")
    assert leaks() == []
    assert "suppress_below" not in Path("sitegen.toml").read_text()
    assert sitegen("estimate", "data/totals.csv").stdout == direct


def test_vintages_survive_in_the_totals(sitegen):
    with_vintages(release(days) for days in range(40, 60)).assign(officer=MARK).to_csv("c.csv", index=False)
    sitegen("init", "--from", "c.csv")
    assert leaks() == []
    assert sitegen("estimate", "data/totals.csv").stdout == sitegen("estimate", "c.csv").stdout


def test_a_tracked_source_with_unused_columns_is_warned_of_in_the_log_alone(project):
    read_csv("counts.csv").assign(kind="flu").to_csv("counts.csv", index=False)
    assert "git tracks" not in project.build().stderr
    for command in (["init", "--quiet"], ["add", "counts.csv"]):
        subprocess.run(["git", *command], check=True)
    assert "git tracks counts.csv, which has columns that the atlas does not use" in project.build().stderr
    assert "git tracks" not in json.dumps(project.entry())
    project.configure('{ source = "counts.csv", filter = { kind = "flu" } }')
    assert "git tracks" not in project.build().stderr


def few_cases_each(form):
    """Six people or homes, whose cases come to a handful each. As a line list they have 24."""
    labels, days = [f"{MARK} {letter}" for letter in "ABCDEF"], pd.date_range("2024-02-01", periods=30).astype(str)
    ticks = pd.DataFrame(1 * (np.add.outer(np.arange(30), np.arange(6)) % 8 == 1), days, labels)
    if form == "ill for a fortnight":
        ticks[8:22] = 1
    rows = ticks.rename_axis("date").reset_index().melt("date", var_name="location", value_name="cases")
    if form == "line list":
        rows[rows["cases"] > 0].drop(columns="cases").to_csv("sheet.csv", index=False)
    elif form == "long":
        rows.to_csv("sheet.csv", index=False)
    elif form == "a column each":
        ticks.to_csv("sheet.csv", index_label="date")
    else:
        (ticks.cumsum() if form == "cumulative" else ticks).T.to_csv("sheet.csv", index_label="name")
    return int(ticks.sum().sum())


FEW = ["a row each", "a column each", "long", "ill for a fortnight", "line list"]


@pytest.mark.parametrize("form", FEW)
def test_labels_with_a_handful_of_cases_wait_for_their_owner(sitegen, form):
    total, rows = few_cases_each(form), ("--rows", "cases") * (form == "line list")
    assert "--confirm" in sitegen("init", "--from", "sheet.csv", "--serial-interval", "measles", *rows).stderr
    sitegen("build", "--jobs", 1, "--archive", "archive", status=0 if rows else 1)
    assert leaks() == []
    sitegen("totals", "--confirm", "*")
    sitegen("build", "--jobs", 1)
    assert len(list(Path("site").glob(f"*/{MARK}*"))) == 6
    assert read_csv(next(Path("data").iterdir()))["count"].sum() == total


def test_a_sheet_of_people_can_be_counted_as_one_area_as_the_message_says(sitegen):
    total, keys = few_cases_each("a row each"), 'only = "all"\nduplicates = "sum"\n'
    assert keys.strip().replace("\n", " and ") in sitegen("init", "--from", "sheet.csv").stderr
    with Path("original.toml").open("a") as recipe:
        recipe.write(keys)
    sitegen("build", "--jobs", 1)
    assert (read_csv("data/totals.csv")["count"].sum(), leaks()) == (total, [])
    assert "suppress_below = 5" in Path("sitegen.toml").read_text()


def test_running_totals_that_are_not_stated_add_up_to_no_more_cases(sitegen):
    few_cases_each("cumulative")
    sitegen("init", "--from", "sheet.csv")
    sitegen("build", "--jobs", 1, status=1)
    assert leaks() == []


@pytest.mark.parametrize("form", [*FEW, "cumulative"])
def test_a_site_that_reads_such_a_file_names_nobody(project, form):
    few_cases_each(form)
    Path(".gitignore").write_text("sheet.csv\n")
    keys = {"line list": ', rows = "cases"', "cumulative": ", cumulative = true"}.get(form, "")
    project.configure(more=f'[[atlas]]\nid = "few"\ncompare = []\ncounts = {{ source = "sheet.csv"{keys} }}')
    assert leaks(project.build("--archive", "archive").stderr) == []
    assert "`confirmed`" in project.text("build.json")


def test_a_small_place_is_published_once_it_is_confirmed_and_stays_so(project):
    Path("counts.csv").write_text(long_csv(outbreaks(["A", "B", "C"], 30).assign(Hamlet=[1, 2] + [0] * 28)))
    for more, shown in (("", False), ('confirmed = ["Hamlet"]', True), ("forecast = false", True)):
        project.configure(more=more)
        project.build("--archive", "archive")
        assert Path("site/own/Hamlet").exists() == shown
    shutil.rmtree("site")
    project.build("--archive", "archive")
    assert Path("site/own/Hamlet").exists()


def test_a_table_whose_small_places_have_shapes_goes_into_git_as_it_is(sitegen):
    Path("c.csv").write_text(long_csv(outbreaks(PLACES[:2], 30).assign(Ash=[1] + [0] * 29)))
    Path("b.json").write_text(squares(PLACES))
    sitegen("init", "--from", "c.csv", "--boundaries", "b.json")
    assert "c.csv" in unignored()


@pytest.mark.parametrize(("name", "flags"), [("residents", ()), ("households", ("--rows", "cases"))])
def test_the_shared_residents_and_households_stay_out(sitegen, shared, name, flags):
    sitegen("init", "--from", shared / f"cases/people-as-territories/{name}.csv", *flags)
    sitegen("build", "--jobs", 1, status=0 if flags else 1)
    assert not any(word in text for text in public().values() for word in (b"Resident ", b"Invented Lane"))
