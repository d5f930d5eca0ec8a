"""Alerts in the table, the files, the pages and the feeds."""

import datetime as dt
import io
import json
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import sitegen as library
from sitegen.model.alerts.detection import alerts_of
from sitegen.model.series import Series
from sitegen.publish.alerts import by_column
from tests.publish.clusters import late_cluster, with_cluster
from tests.publish.places import page_of
from tests.samples import long_csv

SENTENCE = "7 cases in the week to 24 February 2025, where fewer than 1 is usual"


@pytest.fixture
def publish(project, monkeypatch):
    """Builds on the day after the counts end. Returns the id, time and text of each alert in the site's feed."""

    def build(counts, *flags, more=""):
        project.configure(more=f'method = "cori"\nforecast = false\n{more}')
        monkeypatch.setenv("SOURCE_DATE_EPOCH", str(int((counts.index[-1] + pd.Timedelta(days=1)).timestamp())))
        (project.folder / "counts.csv").write_text(long_csv(counts))
        project.build(*flags)
        return alerts_in(project.text("feed.xml"))

    return build


def alerts_in(feed):
    entries = ElementTree.fromstring(feed).findall("{*}entry")
    wanted = (each for each in entries if "Alert" in each.findtext("{*}title"))
    return [tuple(each.findtext(f"{{*}}{name}") for name in ("id", "updated", "content")) for each in wanted]


@pytest.mark.parametrize("method", ["adaptive", "cori", "paper"])
def test_the_last_column_is_a_bool_for_every_method(method):
    table = library.estimate(with_cluster(7), method=method)
    assert (table.columns[-1], table["alert"].dtype) == ("alert", bool)
    assert table.loc[table["alert"], ["territory", "count"]].to_numpy().tolist() == [["B", 7]]


def test_a_group_has_its_own_alert():
    counts = pd.concat({"young": with_cluster(7), "old": with_cluster(0) + 40}, axis=1).swaplevel(axis=1)
    table = library.estimate(counts, method="cori")
    assert table.loc[table["alert"], ["territory", "group"]].to_numpy().tolist() == [["B", "young"]]


def test_the_command_names_the_alerts_of_the_last_date(sitegen):
    result = sitegen("estimate", "-", "--method", "cori", stdin=long_csv(with_cluster(7)))
    assert "alert on 2025-02-24: 'B' (7 in 7 days, usually fewer than 1)" in result.stderr
    assert {line.rpartition(",")[2] for line in result.stdout.splitlines()} == {"alert", "true", "false"}
    assert "alert on" not in sitegen("estimate", "-", "--method", "cori", stdin=long_csv(with_cluster(7, 0))).stderr


def test_the_small_cluster(sitegen, shared):
    result = sitegen("estimate", shared / "cases/small-cluster/counts.csv", "--serial-interval", "measles")
    table = pd.read_csv(io.StringIO(result.stdout))
    assert table.loc[table["alert"], ["territory", "date"]].to_numpy().tolist() == [["D04", "2026-12-12"]]


def test_an_atlas_with_no_r_tells_of_its_alert_everywhere(publish, project):
    (entry,) = publish(with_cluster(7))
    assert entry[2] == f"B: {SENTENCE}."
    site = project.folder / "site"
    place = page_of(site, "b")
    assert alerts_in((place / "feed.xml").read_text()) == [entry]
    assert alerts_in((page_of(site, "a") / "feed.xml").read_text()) == []
    for page in (site / "own/index.html", site / "own/B/index.html", place / "index.html", place / "embed.html"):
        assert SENTENCE in page.read_text()
    assert "usual" not in project.text("own/A/index.html")
    assert 'Alert: <a href="own/B/index.html">B</a>.' in project.text("index.html")
    assert [each["alert"] for each in json.loads(project.text("own/summary.json"))["places"]] == [False, True, False]
    for name in ("latest.csv", "history.csv", "territories/B.csv", "daily/latest.txt"):
        table = pd.read_csv(site / "data/own" / name, sep=None, engine="python")
        assert (table.columns[-1], table["alert"].dtype, table["alert"].sum()) == ("alert", bool, 1)
        assert table["r"].isna().all()
    fields = json.loads(project.text("data/own/datapackage.json"))["resources"][0]["schema"]["fields"]
    assert (fields[-1]["name"], fields[-1]["type"]) == ("alert", "boolean")

    def black_in_the_middle():
        with Image.open(site / "own/map.png") as image:
            return image.convert("L").crop((700, 300, 900, 600)).getextrema()[0] < 50

    assert black_in_the_middle()
    publish(with_cluster(7, 0))
    assert not black_in_the_middle()


@pytest.mark.parametrize("flags", [(), ("--archive", "archive")])
def test_an_alert_is_announced_once(publish, flags):
    assert publish(with_cluster(3, step=1), *flags) == []
    first = publish(with_cluster(3, 4, step=1), *flags)
    assert len(first) == 1
    assert publish(with_cluster(3, 4, 2, step=1), *flags) == first
    assert publish(with_cluster(3, 4, 2, *[0] * 10, step=1), *flags) == first
    assert publish(with_cluster(3, 4, 2, *[0] * 30, 25, step=1), *flags)[1:] == first


def test_late_reports_that_move_an_alerts_start_do_not_announce_it_again(publish):
    (first,) = publish(with_cluster(3, 4, step=1), "--archive", "archive")
    (revised,) = publish(with_cluster(6, 4, 1, step=1), "--archive", "archive")
    assert revised[:2] == first[:2]


def test_an_archive_sounds_no_alarm(publish, project):
    assert publish(with_cluster(7), more="ended = true") == []
    for page in ("own/index.html", "own/B/index.html", page_of(project.folder / "site", "b") / "index.html"):
        assert "Past alert" in project.text(page)
        assert not re.search(r"\bAlert\b", project.text(page))
    assert "Alert" not in project.text("index.html")


def test_a_suppressed_count_is_not_given_away(publish):
    told = [publish(with_cluster(hidden, 8, step=1), more="suppress_below = 5") for hidden in (1, 4)]
    assert told[0] == told[1]
    assert told[0][0][2].startswith("B: at least 9 cases in the week to")


def test_a_date_too_incomplete_for_an_estimate_shows_its_alert_as_reported(project):
    (project.folder / "counts.csv").write_text(long_csv(with_cluster(0, 0, 7, step=1)))
    project.configure(more="delay = [0.01, 0.02, 0.6]\nforecast = false")
    project.build()
    assert pd.read_csv(project.folder / "site/data/own/latest.csv")["date"][1] < "2024-03-03"
    assert "7 cases in the week to 3 March 2024" in project.text("own/B/index.html")


def test_in_an_atlas_s_first_year_nothing_is_called_usual():
    counts = np.append(np.full(60, 20.0), 90)[None]
    dates = [dt.date(2025, 1, 4) + dt.timedelta(7 * week) for week in range(61)]
    young, old = (by_column(alerts_of(Series(counts[:, -n:], 7)), 0, dates[-n:], 7)[n - 1] for n in (8, 61))
    assert young.sentence("cases").endswith("against about 20 in earlier weeks")
    assert old.sentence("cases").endswith("where about 20 are usual")


def test_with_no_past_an_alert_speaks_of_the_other_places(publish, sitegen):
    counts = with_cluster(1, 0, 0, 0, 7, step=1, columns=0)
    (entry,) = publish(counts)
    assert entry[2] == "B: 8 cases in the week to 5 January 2024, when most other places had few or none."
    told = sitegen("estimate", "-", "--method", "cori", stdin=long_csv(counts)).stderr
    assert "'B' (8 in 7 days, elsewhere fewer than 1)" in told


def test_a_cluster_that_is_reported_late_is_still_announced(project, sitegen):
    (project.folder / "counts.csv").write_text(late_cluster())
    project.configure('{ source = "counts.csv", rows = "cases" }', more="forecast = false\nrecord = false")
    project.build()
    for page in ("own/index.html", "own/B/index.html"):
        assert "7 cases in the week to 23 February 2024" in project.text(page)
    assert "Cases with a known onset up to 29 February 2024: 8," in project.text("own/B/index.html")
    assert "alert on 2024-02-23: 'B' (7 in 7 days" in sitegen("estimate", "counts.csv", "--rows", "cases").stderr
