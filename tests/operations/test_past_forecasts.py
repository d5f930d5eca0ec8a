"""Which atlases get forecasts, and how those that were shown are kept and scored."""

import gzip
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sitegen import forecast
from sitegen.basics.files import write_atomically
from sitegen.config import Atlas
from sitegen.errors import OutputError
from sitegen.model.forecast.targets import LEVELS
from sitegen.model.series import Series
from sitegen.operations.past_forecasts import FEWEST_WEEKS, PastForecasts
from sitegen.records.dataset import Dataset
from tests.samples import frame, long_csv, noisy, snapshot

WAVE = 2000 * np.exp(2 * np.sin(np.arange(60) / 7))
WEEKLY = frame(7, **{code: noisy(WAVE * (at + 1), at, 0.02) for at, code in enumerate("ABC")})


def build(project, monkeypatch, weeks, *arguments, days_later=2, counts=WEEKLY):
    Path("counts.csv").write_text(long_csv(counts[:weeks]))
    monkeypatch.setenv("SOURCE_DATE_EPOCH", str(int(counts.index[weeks - 1].timestamp()) + 86400 * days_later))
    return project.build("--verbose", *arguments).stderr


def rounds():
    return sorted(Path("archive").glob("own/forecasts/*/*"))


@pytest.mark.slow
def test_published_forecasts_are_scored_once_they_are_enough(project, monkeypatch):
    Path("sitegen.toml").write_text('[[atlas]]\nid = "own"\ncounts = "counts.csv"\ncompare = []\ndelay = []\n')
    inside = []
    for week in range(30, 31 + FEWEST_WEEKS):
        before = snapshot("archive")
        build(project, monkeypatch, week, "--archive", "archive")
        assert all(Path("archive", name).read_bytes().startswith(content) for name, content in before.items())
        assert (project.entry()["forecast"]["published"] is None) == (week < 30 + FEWEST_WEEKS)
        said = forecast(WEEKLY[:week]).set_index(["date", "territory", "quantile"]).value.unstack()
        truth = WEEKLY[: 30 + FEWEST_WEEKS].stack().reindex(said.index).dropna()
        inside += [said[0.25][at] <= value <= said[0.75][at] for at, value in truth.items()]
    published = project.entry()["forecast"]["published"]
    assert (published["rounds"], published["forecasts"]) == (FEWEST_WEEKS, len(inside))
    assert published["inside_50"] == pytest.approx(np.mean(inside), abs=1e-4)
    assert published["relative"] < 1

    site, archive = snapshot("site"), snapshot("archive")
    assert "unchanged" in build(project, monkeypatch, week, "--archive", "archive")
    assert (snapshot("site"), snapshot("archive")) == (site, archive)
    rounds()[0].unlink()
    assert "own: built" in build(project, monkeypatch, week, "--archive", "archive")
    assert project.entry()["forecast"]["published"] is None


def test_pages_from_before_the_archive_put_their_forecast_on_record(project, monkeypatch):
    build(project, monkeypatch, 30)
    assert "unchanged" in build(project, monkeypatch, 30, "--archive", "archive")
    (path,) = rounds()
    record, said = json.loads(gzip.decompress(path.read_bytes())), forecast(WEEKLY[:30])
    expected = said.value[(said.territory == "B") & said["quantile"].isin(record["levels"])]
    np.testing.assert_allclose(np.ravel(record["forecast"]["B"]), expected, rtol=1e-3)
    assert record["flat"]["B"][0][3] == pytest.approx(WEEKLY.B.iloc[29], rel=1e-3)


def test_a_year_without_data_ends_the_forecasts_but_not_in_a_replay(project, monkeypatch):
    build(project, monkeypatch, 30, days_later=365)
    assert project.entry()["forecast"]["shown"]
    assert "own: no forecast: the atlas is an archive" in build(project, monkeypatch, 30, days_later=366)
    build(project, monkeypatch, 30, "--as-of", "2024-07-24", days_later=366)
    assert project.entry()["forecast"]["shown"]


@pytest.mark.parametrize(
    ("more", "weeks", "reason"),
    [
        ("forecast = false", 30, "turned off"),
        ("[site]\nforecast = false", 30, "turned off"),
        ("forecast = true\n[site]\nforecast = false", 30, ""),
        ("ended = true", 30, "an archive"),
        ("", 3, "too few weekly totals"),
    ],
)
def test_only_what_is_shown_is_recorded_and_the_build_says_why(project, monkeypatch, more, weeks, reason):
    project.configure(more=more)
    said = build(project, monkeypatch, weeks, "--archive", "archive")
    assert reason in project.entry()["forecast"]["reason"]
    assert bool(rounds()) == project.entry()["forecast"]["shown"] == ("no forecast" not in said) == (not reason)


def test_a_forecast_that_loses_to_the_flat_one_is_not_shown(project, monkeypatch):
    constant = frame(7, **dict.fromkeys("ABC", np.full(30, 500)))
    assert "did not beat the flat baseline" in build(project, monkeypatch, 30, "--archive", "archive", counts=constant)
    assert rounds() == []


def daily(counts):
    ids = [f"{row:05}" for row in range(len(counts))]
    dates = pd.date_range("2024-01-01", periods=counts.shape[1]).to_numpy().astype("datetime64[D]")
    return Dataset(ids, ids, dates, Series(counts), np.ones(len(ids)), None)


def test_daily_rounds_count_by_their_weeks_and_damage_is_named(tmp_path):
    past, counts = PastForecasts(tmp_path, Atlas(id="own", counts="counts.csv")), noisy(np.full((2, 120), 100))
    for days in range(35, 105):
        record = past.record(daily(counts[:, :days]), np.tile(600 + 200 * LEVELS, (2, 4, 1)), "")
        write_atomically(tmp_path / min(record), *record.values())
    assert past.tried(daily(counts[:, :60])) == []
    assert len(past.tried(daily(counts))) == 70
    min(past.folder.iterdir()).write_bytes(gzip.compress(b"[]"))
    with pytest.raises(OutputError, match=r"2024-02-04\.json\.gz is damaged"):
        past.tried(daily(counts))


def test_a_record_is_bounded(tmp_path):
    rng, past = np.random.default_rng(0), PastForecasts(tmp_path, Atlas(id="own", counts="counts.csv"))
    quantiles = np.sort(rng.lognormal(8, 3, (3000, 4, len(LEVELS))))
    (content,) = past.record(daily(rng.lognormal(6, 3, (3000, 200))), quantiles, "").values()
    assert 365 * len(content) < 18e6
