"""A pause between seasons reads as one, but only until the season is due."""

import datetime as dt
import re
from pathlib import Path

import pandas as pd
import pytest

from sitegen.publish.pages.card import Card
from tests.samples import long_csv, outbreaks


@pytest.mark.parametrize(
    ("last", "today", "state"),
    [
        ("2024-04-27", "2024-05-10", "current"),
        ("2024-04-27", "2024-11-14", "paused"),
        ("2024-04-27", "2024-12-01", "overdue"),
        ("2024-01-06", "2024-06-01", "overdue"),
    ],
)
def test_the_state_follows_the_season(last, today, state):
    summary = {"overdue_days": 21, "off_season": [5, 6, 7, 8, 9, 10, 11]}
    last, today = map(dt.date.fromisoformat, (last, today))
    assert Card("a", "A", False, False, "", last, summary, today, False).state == state


def test_pages_tell_of_the_pause(project, monkeypatch):
    project.configure(more="off_season = [2, 3]")
    for day, said in ((dt.datetime(2024, 3, 20), "Between seasons."), (dt.datetime(2024, 4, 2), "Out of date.")):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", str(int(day.timestamp())))
        project.build()
        for page in ("index.html", "own/index.html", "own/A/index.html"):
            shown = re.findall(r'<p[^>]* data-overdue="\d+"(?: data-until="\d+")?><strong>(.*?)<', project.text(page))
            assert shown == [said]


@pytest.mark.parametrize(
    ("last", "today", "state"),
    [
        ("2025-12-14", "2026-01-04", "current"),
        ("2025-12-14", "2026-01-09", "paused"),
        ("2025-12-14", "2026-01-17", "overdue"),
        ("2025-11-23", "2025-12-26", "overdue"),
    ],
)
def test_a_pause_at_the_years_end_excuses_only_the_data_that_fall_due_in_it(last, today, state):
    last, today = map(dt.date.fromisoformat, (last, today))
    card = Card("a", "A", False, False, "", last, {"overdue_days": 21, "year_end_pause": True}, today, False)
    assert card.state == state


def test_pages_call_it_a_holiday_break(project, monkeypatch):
    counts = outbreaks("ABC", 30).set_axis(pd.date_range(end="2024-12-20", periods=30))
    Path("counts.csv").write_text(long_csv(counts))
    project.configure(more="year_end_pause = true")
    monkeypatch.setenv("SOURCE_DATE_EPOCH", str(int(dt.datetime(2025, 1, 6).timestamp())))
    project.build()
    for page in (
        Path("site/index.html"),
        Path("site/own/A/index.html"),
        next(Path("site/places").glob("*/index.html")),
    ):
        text = page.read_text(encoding="utf-8")
        assert re.findall(r'<p[^>]* data-overdue="\d+"(?: data-until="\d+")?>(?:<strong>)?(.*?)<', text) == [
            "Holiday break."
        ]
        assert "Between seasons" not in text
