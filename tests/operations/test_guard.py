"""What a new release may lose, with the archive as the only memory."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.samples import frame, long_csv, noisy, squares

IDS = list("ABCDEFGH")
COUNTS = frame(7, **{code: noisy(np.full(130, 200.0), at) for at, code in enumerate(IDS)})


def by_date(counts, ascending=True):
    header, *lines = long_csv(counts).splitlines(keepends=True)
    return header + "".join(sorted(lines, key=lambda line: line.split(",")[1], reverse=not ascending))


@pytest.fixture
def publish(project, server, monkeypatch):
    Path("shapes.geojson").write_text(squares(IDS))
    project.configure(f'"{server.url}/counts.csv"', "forecast = false")

    def run(text, week):
        for folder in ("site", ".sitegen-cache"):
            shutil.rmtree(folder, ignore_errors=True)
        server.answer = lambda request: request.send(text.encode())
        monkeypatch.setenv("SOURCE_DATE_EPOCH", str(int(COUNTS.index[week].timestamp())))
        project.build("--archive", "archive")
        return project.entry()

    return run


@pytest.fixture
def a_week_before(publish, once):
    once("a week before", lambda: publish(long_csv(COUNTS[:110]), 110))


@pytest.mark.parametrize(
    ("text", "change"),
    [
        (long_csv(COUNTS[:111].drop(columns="H")), "gone"),
        (long_csv(COUNTS[:111].drop(columns=["A", "C", "D"])), "gone"),
        (long_csv(COUNTS[57:111]), "first_date"),
        (long_csv(COUNTS[:111]).rstrip(), None),
        (long_csv(COUNTS[:111].assign(A=COUNTS.A[40:111])), None),
        (long_csv(COUNTS[:111].assign(H=[*COUNTS.H[:110], 0])).rstrip(), None),
    ],
    ids=["the last leaves", "three leave", "a year is dropped", "no last newline", "one starts later", "a last 0"],
)
@pytest.mark.usefixtures("a_week_before")
def test_an_ordinary_change_is_published_that_day(publish, text, change):
    entry = publish(text, 111)
    assert (entry["status"], list(entry["changes"])) == ("ok", [change] if change else [])


@pytest.mark.parametrize(
    ("write", "keep"),
    [
        (long_csv, lambda text: text[: text.index("G,")]),
        (long_csv, lambda text: text[: text.index("H,2025-06")]),
        (by_date, lambda text: text[: text.rindex("E,") - 2]),
        (lambda counts: by_date(counts, ascending=False), lambda text: text[: text.index("E,2024-06-03")]),
    ],
    ids=["two territories", "part of one", "inside a new count", "inside an old date"],
)
def test_a_cut_file_falls_back_on_the_archive(publish, project, write, keep):
    publish(write(COUNTS[:110]), 110)
    before = {name: project.text(name) for name in ("data/own/history.csv", "own/map-data.js")}
    entry = publish(keep(write(COUNTS[:111])), 111)
    assert entry["status"] == "fallback"
    assert "--accept own" in entry["problem"]
    assert {name: project.text(name) for name in before} == before


@pytest.mark.slow
@pytest.mark.usefixtures("a_week_before")
def test_a_loss_is_accepted_once_it_has_come_with_three_newer_releases(publish):
    fewer = COUNTS[["A", "B"]]
    assert [publish(long_csv(fewer[:111]), week)["status"] for week in (111, 112, 113, 114)] == ["fallback"] * 4
    assert publish(long_csv(fewer[:114]), 115)["status"] == "fallback"
    entry = publish(long_csv(fewer[:115]), 116)
    assert (entry["status"], entry["changes"]["gone"]) == ("ok", "C, D, E, F, G, H")
    assert "down from 8" in entry["changes"]["accepted"]


@pytest.mark.slow
@pytest.mark.usefixtures("a_week_before")
def test_zeros_are_never_accepted_for_persisting(publish):
    assert {publish(long_csv(0 * COUNTS[:week]), week)["status"] for week in range(111, 116)} == {"fallback"}


def test_a_copy_is_a_small_patch_and_damage_is_named(publish, project):
    for week in (110, 111, 111):
        publish(long_csv(COUNTS[:week]), week)
    whole, patch = sorted(Path("archive").glob("own/copies/*/*"))
    assert patch.stat().st_size < whole.stat().st_size / 3
    whole.write_bytes(b"rot")
    shutil.rmtree("site")
    assert f"{whole} is damaged" in project.build("--archive", "archive", status=1).stderr


def test_new_settings_on_the_same_counts_are_no_news(project, monkeypatch):
    def entries(days, more=""):
        Path("counts.csv").write_text(long_csv(frame(**dict.fromkeys("ABC", np.linspace(900, 100, 40)[:days]))))
        project.configure(more=more)
        monkeypatch.setenv("SOURCE_DATE_EPOCH", str(int(pd.Timestamp("2024-02-01").timestamp()) + 86400 * days))
        project.build("--archive", "archive")
        return project.text("feed.xml").count("<entry>"), project.text("data/own/latest.csv").count(",declining,")

    assert [entries(30), entries(31), entries(31, 'method = "mle"')] == [(0, 3), (0, 3), (0, 0)]


def test_weeks_that_are_now_dated_by_their_end_are_no_loss(publish):
    publish(long_csv(COUNTS[:110]), 111)
    entry = publish(long_csv(COUNTS[:111]).replace(",date,", ",week_start,"), 112)
    assert (entry["status"], entry["changes"]) == ("ok", {})
    assert entry["extent"]["last_date"] == str(COUNTS.index[110].date() + pd.Timedelta(days=6))


def moved(counts, weeks):
    return counts.set_axis(counts.index + pd.Timedelta(weeks=weeks))


def with_totals(counts, since, first_changed):
    return pd.concat([counts[:first_changed], counts[since:].cumsum()[first_changed - since :]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (long_csv(COUNTS[:111].cumsum()), "running totals"),
        (long_csv(with_totals(COUNTS[:111], 100, 100)), "running totals"),
        (long_csv(with_totals(COUNTS[:111], 90, 110)), "running totals"),
        (long_csv(COUNTS[:111] * 7), "were settled have changed"),
        (long_csv(COUNTS[:111])[:-2], "inside its last number"),
        (by_date(COUNTS[:111], ascending=False)[:-2], "inside its last number"),
        (long_csv(COUNTS[:120]), "in the future"),
        (long_csv(moved(COUNTS[:111], 200)), "in the future"),
        (long_csv(moved(COUNTS[:110], 2)), "under later dates"),
    ],
    ids=[
        "totals",
        "of a season",
        "from today",
        "a unit",
        "a new number",
        "an old one",
        "future",
        "all future",
        "moved",
    ],
)
@pytest.mark.usefixtures("a_week_before")
def test_a_distorted_release_is_refused_and_its_correction_published(publish, text, cause):
    entry = publish(text, 111)
    assert (entry["status"], entry["extent"]["last_date"]) == ("fallback", str(COUNTS.index[109].date()))
    assert cause in entry["problem"]
    assert publish(long_csv(COUNTS[:111]), 111)["status"] == "ok"


@pytest.mark.slow
@pytest.mark.usefixtures("a_week_before")
def test_running_totals_are_never_accepted_for_persisting(publish):
    assert {publish(long_csv(COUNTS[:week].cumsum()), week)["status"] for week in range(111, 115)} == {"fallback"}


@pytest.mark.parametrize("local", [False, True])
@pytest.mark.parametrize(
    "ahead", [COUNTS[:120], moved(COUNTS[:110], 200), COUNTS[:110].reindex(COUNTS.index)], ids=["some", "all", "blank"]
)
def test_future_dates_that_were_published_do_not_bar_their_correction(publish, project, ahead, local):
    if local:
        project.configure(more="forecast = false")
    for counts in (ahead, COUNTS[:110]):
        Path("counts.csv").write_text(long_csv(counts))
        entry = publish(long_csv(counts), 112)
    assert (entry["status"], entry["extent"]["last_date"]) == ("ok", str(COUNTS.index[109].date()))
