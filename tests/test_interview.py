"""`sitegen init` on a terminal."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from sitegen import config
from tests.data.test_periods import DAILY, FORTNIGHTS, MONTHS, dated
from tests.data.test_reading import LONG, cases, read, split
from tests.samples import squares
from tests.test_starter import dataset


def ask(sitegen, table, *answers, status=0):
    table.to_csv("c.csv", index=False)
    return sitegen("init", "--ask", stdin="\n".join(["c.csv", *answers, *[""] * 6]), status=status).stderr


def test_from_a_spreadsheet_to_a_site_with_no_edit(sitegen):
    table = split(LONG, "disease", "flu", "rsv").rename(columns={"count": "first", "district": "countryname"})
    table.assign(second=table["first"] + 1).to_excel("c.xlsx", index=False)
    Path("b.json").write_text(squares(["1", "2", "3"], ["Alder", "Birch", "Cedar"]))
    answers = ["nowhere.csv", "'c.xlsx'", "9", "first", "1", "2", "", "b.json", "plague", "11.7, 2", "Our RSV", "Us"]
    said = sitegen("init", "--ask", stdin="\n".join(answers) + "\n").stderr
    total = table["first"][table.disease == "rsv"].sum()
    assert [
        each for each in ("no file nowhere.csv", "from 1 to 2", f"total {total};", "Cedar") if each not in said
    ] == []
    sitegen("build", "--jobs", 1, "--strict")
    assert (dataset().series.counts.sum(), len(dataset().shapes)) == (total, 3)
    atlas = config.load(Path("sitegen.toml")).atlas[0]
    assert (atlas.title, atlas.credit[0].name) == ("Our RSV", "Us")
    assert atlas.settings.serial_interval.mean == pytest.approx(11.7, abs=0.1)


def test_a_key_at_the_preview_changes_the_reading(sitegen):
    said = ask(sitegen, DAILY.cumsum().reset_index(), "cumulativ = true", "cumulative = true")
    assert "running totals" in said
    assert "did you mean 'cumulative'" in said
    assert dataset().series.counts[0, 1:].sum() == DAILY[1:].sum()


def test_a_line_list_of_addresses_may_be_one_area(sitegen):
    rows = cases(LONG).drop(columns="district").assign(location=lambda rows: "Secret " + (rows.id // 3).astype(str))
    assert "Secret" not in ask(sitegen, rows, "2")
    assert (dataset().ids, dataset().series.counts.sum()) == (["all"], len(rows))


def test_a_file_that_cannot_be_read_writes_nothing(sitegen):
    assert "nothing was written" in ask(sitegen, pd.DataFrame({"date": ["2024-01-01", "soon"], "cases": 1}), status=1)
    assert os.listdir() == ["c.csv"]


def test_no_file_gives_the_example(sitegen):
    sitegen("init", "--ask", stdin="\n")
    assert Path("data/counts.csv").exists()


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        (dated(FORTNIGHTS, FORTNIGHTS.index, "period_start"), {}),
        (dated(MONTHS, MONTHS.index.strftime("%B %Y")), {}),
        (dated(MONTHS, MONTHS.index, "start").assign(end=MONTHS.index + pd.offsets.MonthEnd()), {}),
        (DAILY.rolling(7, center=True).sum().dropna().reset_index(), {"rolling": "sum", "week_dates": "middle"}),
    ],
)
def test_the_totals_keep_the_periods(sitegen, table, keys):
    ask(sitegen, table.assign(remark="private"), *(f"{key} = {value}" for key, value in keys.items()))
    direct, totals = read(table, **keys)[0], dataset()
    assert Path("data/totals.csv").exists()
    assert (totals.dates.tolist(), totals.series.counts.tolist()) == (
        direct.dates.tolist(),
        direct.series.counts.tolist(),
    )


@pytest.mark.parametrize(
    ("flags", "asks"), [([], True), (["--serial-interval", "measles"], False), (["--no-ask"], False)]
)
def test_a_terminal_is_asked_unless_flags_answer(tmp_path, flags, asks):
    pty = pytest.importorskip("pty", reason="needs a pseudo-terminal")
    LONG.to_csv(tmp_path / "c.csv", index=False)
    ours, theirs = pty.openpty()
    os.write(ours, b"\n\ninfluenza\n\n\n")
    command = [sys.executable, "-m", "sitegen", "init", "--from", "c.csv", *flags]
    subprocess.run(command, cwd=tmp_path, stdin=theirs, stdout=theirs, stderr=theirs, check=True, timeout=120)
    for end in (ours, theirs):
        os.close(end)
    assert ('serial_interval = "influenza"' in (tmp_path / "sitegen.toml").read_text()) == asks
