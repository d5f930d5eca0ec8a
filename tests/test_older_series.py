"""The option `library`: older series that forecasts learn from, in Python, as flags and in a site."""

import subprocess

import numpy as np
import pandas as pd
import pytest

from sitegen import ConfigError, DataError, Signal, estimate, forecast
from tests.samples import long_csv, read_csv, snapshot

LIBRARY = '[atlas.library.old]\nsource = "{}"'


def sharp_waves(seed, places, weeks, end):
    """Weekly counts of waves that last about six weeks, and come every 14 to 20."""
    rng, week = np.random.default_rng(seed), np.arange(weeks)[:, None, None]
    peaks = rng.uniform(14, 20, (weeks // 14 + 2, 1)).cumsum(axis=0) - 14
    peaks = peaks + rng.normal(0, 1, (len(peaks), len(places)))
    mean = 20 + (rng.lognormal(6, 0.3, peaks.shape) * np.exp(-(((week - peaks) / 1.5) ** 2) / 2)).sum(axis=1)
    return pd.DataFrame(rng.poisson(mean), pd.date_range(end=end, periods=weeks, freq="7D"), list(places))


COUNTS, OLD = sharp_waves(0, "ABC", 30, "2024-09-28"), sharp_waves(1, ["Elder", "Older"], 200, "2019-06-02")


def score(table, outcomes):
    """The mean quantile loss, on logarithms."""
    truth = outcomes.stack().loc[list(zip(table["date"], table["territory"], strict=True))].to_numpy()
    miss = np.log1p(truth) - np.log1p(table["value"])
    return (miss * (table["quantile"] - (miss < 0))).mean()


def scores(seed):
    """Without a library and with one, over the rounds of a series' second wave."""
    counts = sharp_waves(seed, "ABC", 36, "2024-09-28")
    library = {"old": Signal(sharp_waves(seed + 1000, "STUVWXYZ", 260, "2023-06-03"))}
    rounds = [counts[:weeks] for weeks in range(14, 33, 3)]
    return [np.mean([score(forecast(then, library=each), counts) for then in rounds]) for each in ({}, library)]


def test_older_waves_of_the_same_disease_improve_the_forecast_of_a_short_series():
    without, with_library = np.transpose([scores(seed) for seed in range(3)])
    assert (with_library < without).all()
    assert with_library.mean() < 0.95 * without.mean()


def test_it_moves_the_forecast_and_not_r_and_a_file_serves_like_a_dataframe(sitegen, tmp_path):
    library = {"old": Signal(OLD)}
    pd.testing.assert_frame_equal(estimate(COUNTS, library=library), estimate(COUNTS))
    learnt = forecast(COUNTS, library=library)["value"]
    assert not np.allclose(learnt, forecast(COUNTS)["value"], rtol=0.01)
    (tmp_path / "counts.csv").write_text(long_csv(COUNTS))
    (tmp_path / "old.csv").write_text(long_csv(OLD))
    sitegen("forecast", "counts.csv", "--library", "old=old.csv", "-o", "out.csv")
    np.testing.assert_allclose(read_csv(tmp_path / "out.csv")["value"], learnt, rtol=1e-3, atol=0.01)
    assert "is an input" in sitegen("forecast", "counts.csv", "--library=old=old.csv", "-o", "old.csv", status=1).stderr
    assert "add --library old=FILE" in sitegen("forecast", "counts.csv", "--library=old.kind=rate", status=1).stderr


def test_a_series_that_cannot_serve_says_why():
    monthly = OLD[:60].set_axis(pd.date_range("2012-01-01", periods=60, freq="MS"))
    with pytest.raises(DataError, match=r"the library 'old' has a value for about every 3\d days.*daily or weekly"):
        forecast(COUNTS, library={"old": Signal(monthly, period="month")})
    for lacking in (OLD[:6], OLD.set_axis(pd.bdate_range("2012-01-02", periods=len(OLD)))):
        with pytest.raises(DataError, match="no territory with 10 whole weeks"):
            forecast(COUNTS, library={"old": Signal(lacking)})
    with pytest.raises(ConfigError, match="the library 'old' takes no `breaks`"):
        forecast(COUNTS, library={"old": Signal(OLD, breaks="2018-01-07")})
    with pytest.raises(DataError, match="library must be a mapping"):
        forecast(COUNTS, library={"old": OLD})
    with pytest.warns(UserWarning, match="'old' is not used.*by the last date of the counts"):
        forecast(OLD, library={"old": Signal(COUNTS)})


@pytest.fixture
def site(project, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1728000000")
    (project.folder / "counts.csv").write_text(long_csv(sharp_waves(0, "ABC", 70, "2024-09-28")))
    (project.folder / "old.csv").write_text(long_csv(OLD))
    return project


def test_a_site_survives_its_failure_follows_its_changes_and_publishes_none_of_it(site, server):
    site.configure(more=LIBRARY.format(f"{server.url}/old.csv") + '\nkind = "rate"')
    server.answer = lambda request: request.send(status=500)
    assert "the library 'old' is not used" in site.build("--strict").stderr
    assert (site.entry()["status"], site.entry()["library"]) == ("ok", {"old": {"used": False}})
    history, without = site.text("data/own/history.csv"), site.text("data/own/forecast.csv")

    old = OLD + 0.4321
    server.answer = lambda request: request.send(long_csv(old).encode())
    assert "own: built" in site.build("--strict", "--archive", "archive").stderr
    assert site.entry()["library"]["old"]["used"]
    assert site.text("data/own/history.csv") == history
    assert site.text("data/own/forecast.csv") != without
    published = b"".join(snapshot(site.folder / "site").values())
    assert b"Elder" not in published
    assert site.entry()["library"]["old"]["reading"]["extremes"] == []
    assert "own: unchanged" in site.build("--archive", "archive").stderr
    old = old[:-20]
    assert "own: built" in site.build("--archive", "archive").stderr


def test_a_replay_sees_no_later_date_or_vintage_of_it(site):
    site.configure(more=LIBRARY.format("old.csv") + '\nvintage = "vintage"')
    then, found = read_csv(site.folder / "old.csv").assign(vintage="2019-07-01"), []
    for seed in (2, 3):
        (site.folder / "old.csv").write_text(long_csv(sharp_waves(seed, OLD.columns, 470, "2024-09-29")))
        pd.concat([then, read_csv(site.folder / "old.csv").assign(vintage="2024-10-01")]).to_csv("old.csv", index=False)
        site.build("--as-of", "2024-09-01")
        assert site.entry()["library"]["old"]["used"]
        found.append(site.text("data/own/forecast.csv"))
    assert found[0] == found[1]


def test_neither_its_hash_nor_the_forecast_tells_a_small_count(site):
    site.configure(more="suppress_below = 5\n" + LIBRARY.format("old.csv"))
    found = []
    for small in (1, 4):
        (site.folder / "old.csv").write_text(long_csv(OLD.mask(OLD < 16, small)))
        site.build("--out", f"site{small}")
        found.append(snapshot(site.folder / f"site{small}"))
    assert found[0] == found[1]


def test_init_keeps_its_line_list_out_of_git_and_a_build_warns_if_git_has_it(sitegen, tmp_path):
    days = pd.date_range("2020-01-01", periods=100).repeat(np.random.default_rng(0).poisson(6, 100) + 1)
    cases = pd.DataFrame({"onset_date": days, "district": np.resize(["North", "South"], len(days))})
    cases.assign(patient=[f"SECRET {at}" for at in cases.index]).to_csv(tmp_path / "people.csv", index=False)
    (tmp_path / "counts.csv").write_text(long_csv(COUNTS))
    subprocess.run(["git", "init", "-q"], check=True)
    flags = "--library=old=people.csv", "--library=old.rows=cases", "--serial-interval=influenza"
    sitegen("init", "--from", "counts.csv", *flags)
    sitegen("totals")
    assert "not used" not in sitegen("build", "--strict", "--jobs", 1).stderr
    tracked = subprocess.check_output(["git", "ls-files", "--others", "--exclude-standard"], text=True).split()
    assert "data/library-old.csv" in tracked
    assert not any("SECRET" in (tmp_path / name).read_text() for name in tracked)

    keys = '\nrows = "cases"\nterritory = "district"\nabsent = "zero"'
    text = '[[atlas]]\nid = "own"\ncounts = "counts.csv"\n' + LIBRARY.format("people.csv") + keys
    (tmp_path / "sitegen.toml").write_text(text)
    subprocess.run(["git", "add", "-f", "people.csv"], check=True)
    assert "git tracks people.csv" in sitegen("build", "--jobs", 1).stderr
    assert b"SECRET" not in b"".join(snapshot(tmp_path / "site").values())
