"""The changes since last week, and what they are compared with."""

import datetime as dt
import html
import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from sitegen.model.levels import Level
from sitegen.model.summary import Category
from sitegen.publish.pages import changes
from sitegen.publish.revisions import IN_DOUBT, Change, Week
from tests.publish.places import page_of
from tests.samples import frame, long_csv, noisy, snapshot

DAYS = np.arange(70)  # to 2024-03-10
COUNTS = frame(
    A=noisy(200 * np.exp(0.06 * DAYS), 0, 0.01),
    B=noisy(40000 * np.exp(-0.06 * DAYS + 0.2 * (DAYS - 62).clip(0)), 1, 0.01),  # it turns in the last week
    C=np.where(DAYS < 62, noisy(200 * np.exp(0.06 * DAYS), 2, 0.01), np.nan),
)


def said(page):
    found = re.search(r'<(section|p) id="changes">(.*?)</\1>', page, re.S)
    return " ".join(html.unescape(re.sub("<[^>]*>", "", found[2])).split()) if found else ""


@pytest.fixture
def publish(project, monkeypatch):
    """Builds on the day after the counts end, or `late` days after that. Returns what a page says of the changes."""

    def build(counts, *flags, late=0, more=""):
        project.configure(more=f'method = "cori"\nforecast = false\n{more}')
        monkeypatch.setenv("SOURCE_DATE_EPOCH", str(int((counts.index[-1] + pd.Timedelta(days=1 + late)).timestamp())))
        (project.folder / "counts.csv").write_text(long_csv(counts))
        project.build(*flags)
        site = project.folder / "site"
        return lambda path: said(((site / path if "own" in path else page_of(site, path)) / "index.html").read_text())

    return build


def test_a_first_build_compares_with_todays_estimate_and_says_so(publish):
    on = publish(COUNTS)
    assert on("own/A") == "Since 3 March 2024, as now estimated: no change in trend or level."
    assert on("own/B") == "Since 3 March 2024, as now estimated: growing (was declining)."
    assert on("own/C") == "Since 3 March 2024, as now estimated: no newer data."
    assert "changed in 1 of 3. There were no newer data for 1. Now growing or likely growing (1): B." in on("own")
    assert "No change in trend or level. Compared with the week before as now estimated" in on("a")
    assert "Own (10 Mar): growing (was declining)." in on("b")
    assert on("c").endswith("There are no recent estimates to compare.")


def test_with_an_archive_the_comparison_is_with_what_was_published_a_week_before(publish):
    publish(COUNTS[:-7].assign(A=COUNTS["B"], B=COUNTS["A"])[["A", "B"]], "--archive", "archive")
    publish(COUNTS[:-1], "--archive", "archive")
    on = publish(COUNTS, "--archive", "archive")
    assert on("own/A") == "Since the estimates published on 4 March 2024: growing (was declining)."
    assert on("own/B") == "Since the estimates published on 4 March 2024: no change in trend or level."
    assert on("own/C").endswith("growing (was not estimated).")
    assert on("a").endswith("Compared with what this site published for the week before.")


@pytest.mark.parametrize("gap", [6, 14])
def test_a_record_of_another_week_is_not_passed_off_as_last_weeks(publish, gap):
    publish(COUNTS[:-gap], "--archive", "archive")
    assert publish(COUNTS, "--archive", "archive")("own/A").startswith("Since 3 March 2024, as now estimated")


def test_a_places_page_does_not_give_an_old_change_as_last_weeks(publish):
    assert publish(COUNTS, late=60)("b") == "Changes since last week There are no recent estimates to compare."
    on = publish(COUNTS, more="ended = true")
    assert on("b") == ""
    assert on("own").startswith("Changes in the last week of data")


def test_the_changes_do_not_depend_on_a_suppressed_count(publish, project):
    def pages(hidden):
        publish(COUNTS.assign(C=np.where(DAYS % 3, 12, hidden)), more="suppress_below = 5")
        return {name: said(page.decode()) for name, page in snapshot(project.folder / "site").items() if "html" in name}

    first = pages(1)
    assert first["own/C/index.html"]
    assert first == pages(4)


def test_a_places_page_warns_of_an_atlas_that_could_not_be_updated(publish, project, server):
    server.answer = lambda request: request.send(long_csv(COUNTS).encode())
    publish(COUNTS)
    project.configure(f'"{server.url}/counts.csv"', 'method = "cori"\nforecast = false')
    for warned in (False, True):
        project.build()
        assert ("Not updated." in (page_of(project.folder / "site", "a") / "index.html").read_text()) == warned
        server.answer = lambda request: request.send(status=404)


def listed(*moves):
    places = [
        SimpleNamespace(
            id=name, name=name, alphabetical=name, total=False, is_part=True, level=0, has_level=False, category=0
        )
        for name in (move.name for move in moves)
    ]
    week = Week(dt.date(2024, 3, 3), None, {move.name: move for move in moves}, frozenset())
    return changes.of_atlas(week, places)["lines"]


@pytest.mark.parametrize(
    ("move", "labels"),
    [
        (Change("A", "no clear change", "growing", basis="own"), ["Now growing or likely growing"]),
        (Change("A", "no clear change", "growing", basis="borrowed"), ["Smaller changes"]),
        (Change("A", "growing", "no clear change"), ["Growth no longer clear"]),
        (Change("A", "growing", Category.NOT_ESTIMATED.label), ["Trend no longer known"]),
        (Change("A", "growing", IN_DOUBT), ["Trend no longer known"]),
        (Change("A", "growing", "declining", "high", "low"), ["Now declining or likely declining", "Level fell"]),
        (Change("A", "declining", "no clear change", "low", "very high"), ["Level rose", "Decline no longer clear"]),
        (Change("A", "growing", "growing", "", "high"), []),
    ],
)
def test_an_atlas_lists_each_change_under_what_it_means(move, labels):
    assert [label for label, _text in listed(move, Change("B", "growing", "growing"))] == [f"{x} (1)" for x in labels]


def test_a_long_line_counts_the_names_that_it_leaves_out_and_keeps_their_commas_apart():
    ((label, text),) = listed(*(Change(f"Area {n:02}, TX", "declining", "growing") for n in range(40)))
    *names, more = text.split("; ")
    assert (label, names[0], more) == ("Now growing or likely growing (40)", "Area 00, TX", f"{40 - len(names)} more")


def test_a_signal_tells_only_of_its_level():
    assert changes.level_moved(Level.LOW, Level.HIGH) == "high level (was low)"
    assert changes.level_moved(Level.LOW, Level.LOW) == ""
