"""Sites of other kinds of value and of several signals, from `init` to their pages."""

import json
import re
import subprocess

import numpy as np
import pandas as pd
import pytest

from sitegen.publish.languages import catalogues
from sitegen.publish.theme import Theme
from tests.model.test_signals import views
from tests.publish.checks import bad_links
from tests.samples import long_csv, read_csv, snapshot

SIGNAL = '[atlas.signals.visits]\nsource = "{}"\nkind = "rate"\nmeasure = "emergency visits"'


def csv_of(values):
    return values.rename_axis("date").reset_index().melt("date", var_name="territory").to_csv(index=False)


def words(page):
    return re.sub(r"<script.*?</script>|<[^>]*>", " ", page, flags=re.DOTALL)


@pytest.fixture
def both(project, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1728000000")
    counts, visits = views(lead=6, level=100, places="ABC")
    visits.loc[visits.index[-3:], "B"] *= 10
    (project.folder / "counts.csv").write_text(long_csv(counts))
    (project.folder / "visits.csv").write_text(csv_of(visits[["A", "B"]]))
    project.record = False
    project.configure(more=SIGNAL.format("visits.csv"))
    return project


def test_pages_draw_a_signal_and_say_what_it_did(both):
    both.build("--strict")
    assert re.search(
        r"another signal: emergency visits \(Own\). It runs about [5-7] days ahead", both.text("own/A/index.html")
    )
    assert "lately broken or disagreed" in both.text("own/B/index.html")
    assert "does not cover this territory" in both.text("own/C/index.html")
    assert "In 1 of the 3 territories it has lately broken" in both.text("own/index.html")
    assert ["Emergency visits" in both.text(f"own/{code}/figure.svg") for code in "ABC"] == [True, True, False]
    assert both.entry()["signals"]["visits"]["disagrees"] == ["B"]
    assert "R has the date of the data" in both.text("data/own/README.txt")
    assert bad_links(both.folder / "site") == []


@pytest.mark.parametrize(
    "answer",
    [
        (b"", 500),
        (b"<html>moved</html>", 200),
        (b"", 200),
        (b"territory,date,count\nZ,2024-02-05,1\nY,2024-02-05,1\n", 200),
    ],
)
def test_a_signal_that_fails_never_takes_the_atlas_down(both, server, answer):
    both.configure(more=SIGNAL.format(f"{server.url}/visits.csv"))
    server.answer = lambda request: request.send(*answer)
    assert "the signal 'visits' is not used" in both.build("--strict", "--archive", "archive").stderr
    assert (both.entry()["status"], both.entry()["signals"]) == ("ok", {"visits": {"used": False}})
    assert "could not be had for this update" in both.text("own/A/index.html")

    server.answer = lambda request: request.send((both.folder / "visits.csv").read_bytes())
    both.build("--strict", "--archive", "archive")
    assert both.entry()["signals"]["visits"]["used"]
    assert "could not be had" not in both.text("own/A/index.html")


def test_a_replay_sees_no_later_date_or_vintage_of_a_signal(both):
    rows, found = read_csv(both.folder / "visits.csv"), []
    both.configure(more=SIGNAL.format("visits.csv") + '\nvintage = "vintage"')
    for factor in (1, 50):
        then = rows[rows["date"] <= "2024-08-01"].assign(vintage="2024-08-01")
        pd.concat([then, rows.assign(value=rows["value"] * factor, vintage="2024-10-01")]).to_csv(
            "visits.csv", index=False
        )
        both.build("--as-of", "2024-08-03")
        found.append(snapshot(both.folder / "site/data/own"))
        assert both.entry()["signals"]["visits"]["used"]
    assert found[0] == found[1]


def test_small_counts_of_a_signal_are_suppressed_too(both):
    (both.folder / "visits.csv").write_text(long_csv(views(level=1)[0] * 0 + 3))
    both.configure(more='suppress_below = 5\n[atlas.signals.deaths]\nsource = "visits.csv"')
    both.build()
    assert "Deaths" not in both.text("own/A/figure.svg")
    assert "signal 0" not in both.text("own/A/index.html")
    assert both.entry()["signals"]["deaths"]["reading"]["total"] is None


@pytest.mark.parametrize("language", ["en", "fr"])
def test_nothing_calls_a_proportion_cases(both, language):
    (both.folder / "counts.csv").write_text(csv_of(views(0.03, 200, places="AB")[1].assign(C=0) / 1000))
    both.configure(more=f'kind = "proportion"\npopulations = {{ A = 1e5 }}\n[site]\nlanguage = "{language}"')
    both.build("--strict", "--archive", "archive")
    for name in ("own/index.html", "own/A/index.html", "own/C/index.html", "own/A/figure.svg", "own/embed.html"):
        assert not re.search(r"\b(cases?|counts?|cas|décomptes?|100,000)\b", words(both.text(name)), re.IGNORECASE), (
            name
        )
    assert "cases" not in both.text("data/own/README.txt").replace("too_few_cases", "")
    assert re.search(r"(between|entre) [\d.,]+\s?% (and|et) [\d.,]+\s?%", both.text("own/A/index.html"))
    given, shown = read_csv(both.folder / "counts.csv"), read_csv(both.folder / "site/data/own/history.csv")
    np.testing.assert_allclose(shown["count"], given["value"])
    np.testing.assert_allclose(shown["denoised"] + shown["outlier"], given["value"])
    assert read_csv(both.folder / "site/data/own/forecast.csv")["value"].between(1e-5, 1).all()


def test_a_copy_of_an_earlier_template_still_renders_in_the_site_s_language(tmp_path):
    page = '{% include "rewordings.html" %}{{ _("R is estimated from reported counts, and trails infections.") }}'
    theme = Theme("", "", None, (("page.html", page),), catalogues.load("fr", tmp_path))
    assert theme.render("page.html").startswith(b"R est ")


def test_an_atlas_of_rates_survives_on_its_archive(both, server, tmp_path):
    rows = read_csv(both.folder / "visits.csv").assign(visits=1000)
    server.answer = lambda request: request.send(rows.to_csv(index=False).encode())
    both.configure(f'{{ source = "{server.url}/v.csv", kind = "rate", denominator = "visits" }}')
    both.build("--archive", "archive")
    server.answer = lambda request: request.send(status=404)
    both.build("--archive", "archive", "--out", "again", "--cache", "empty")
    assert (tmp_path / "again/data/own/history.csv").read_text() == both.text("data/own/history.csv")


def wastewater_csv():
    rng, rows = np.random.default_rng(0), ["plant,sample_date,replicate,copies_per_litre,technician"]
    for plant, level in (("North", 9e4), ("South", 600)):
        for day in (day for day in range(120) if day % 7 in (0, 3)):
            date, sample = np.datetime64("2024-01-01") + day, level * np.exp(day / 40) * rng.lognormal(0, 0.3)
            for replicate in (1, 2):
                value = sample * rng.lognormal(0, 0.1)
                rows.append(f"{plant},{date},{replicate},{round(value) if value > 1000 else '<LOD'},SECRET")
    return "\n".join(rows) + "\n"


@pytest.mark.parametrize("asked", [False, True])
def test_wastewater_goes_from_init_to_a_page(sitegen, tmp_path, asked):
    (tmp_path / "water.csv").write_text(wastewater_csv())
    flags = [
        "--serial-interval",
        "influenza",
        "--infection-delay",
        "7,5",
        *([] if asked else ["--kind", "concentration"]),
    ]
    sitegen("init", "--from", "water.csv", *flags)
    if asked:
        assert "unanswered" in sitegen("build", status=1).stderr
        path = tmp_path / "sitegen.toml"
        path.write_text(path.read_text().replace('kind = "?"', 'kind = "concentration"'))
    sitegen("build", "--strict", "--jobs", 1)
    page = (tmp_path / "site/water/North/index.html").read_text()
    assert re.search(r"North: infections \(.+?\) were growing", page)
    assert "R is dated by infection, which shows in the data about 7 days later" in page
    assert "not detected" in (tmp_path / "site/water/South/figure.svg").read_text()
    package = json.loads((tmp_path / "site/data/water/datapackage.json").read_text())
    assert (package["r_dated_by"], package["values"]["kind"]) == ("infection", "concentration")
    assert "SECRET" not in (tmp_path / "data/totals.csv").read_text()


def test_init_takes_denominators_and_signals_and_keeps_their_other_cells_out_of_git(sitegen, tmp_path):
    counts, visits = views(places="AB")
    for name, text, more in (("counts", long_csv(counts), {"hospitals": 12}), ("ed", csv_of(visits), {})):
        (tmp_path / f"{name}.csv").write_text(text)
        read_csv(tmp_path / f"{name}.csv").assign(**more, clerk="SECRET").to_csv(f"{name}.csv", index=False)
    subprocess.run(["git", "init", "-q"], check=True)
    flags = [
        "--denominator",
        "hospitals",
        "--signals",
        "visits=ed.csv",
        "--signals",
        "visits.kind=rate",
        "--serial-interval",
        "influenza",
    ]
    sitegen("init", "--from", "counts.csv", *flags)
    sitegen("totals")
    sitegen("build", "--strict", "--jobs", 1)
    tracked = subprocess.check_output(["git", "ls-files", "--others", "--exclude-standard"], text=True).split()
    assert "data/signal-visits.csv" in tracked
    assert not any("SECRET" in (tmp_path / name).read_text() for name in tracked)
    sitegen("estimate", "counts.csv", "-o", "direct.csv", *flags)
    site, direct = read_csv(tmp_path / "site/data/counts/history.csv"), read_csv(tmp_path / "direct.csv")
    np.testing.assert_allclose(site["r"], direct["r"], atol=0.001)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ('kind = "rate"\nsum = "ALL"', "`sum` is for counts"),
        ("infection_delay = 9", "mean and deviation"),
        ("infection_delay = [90, 4]", "a mean of 0 to 60"),
        ('[atlas.signals.v]\nsource = "v.csv"\nknd = "rate"', "'kind'"),
    ],
)
def test_mistakes_in_the_configuration_are_named(project, more, message):
    project.configure(more=more)
    assert message in project.build(status=1).stderr
