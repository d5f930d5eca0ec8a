"""Levels on the site, and the page of each place."""

import re
from xml.etree import ElementTree

import pytest

from tests.model.test_levels import seasons
from tests.publish import places
from tests.publish.checks import bad_links
from tests.publish.places import page_of
from tests.samples import frame, long_csv, read_csv

ATOM = {"": "http://www.w3.org/2005/Atom"}
WHEN = "in the week to 15 June 2026."


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return places.build(tmp_path_factory.mktemp("places"))


def sentences(path):
    return re.findall(r'<p class="finding">(?:<a [^>]*>)?([^<]*)', path.read_text())


@pytest.mark.slow
def test_a_place_has_one_page_with_both_answers_for_each_disease(site):
    page = page_of(site, "lakeside")
    assert sentences(page / "index.html") == sentences(page / "embed.html")
    assert sentences(page / "index.html") == [
        f"Lakeside: influenza was high, and growing, {WHEN}",
        f"Lakeside: COVID-19 was low, and declining, {WHEN}",
        f"Lakeside: RSV was very high, and growing, {WHEN}",
    ]
    text = (page / "index.html").read_text()
    assert text.count("<svg") == text.count("week to 15 Jun 2026") == 3
    assert "not an official threshold" in text
    assert bad_links(site) == []


def test_a_place_links_to_the_wider_and_the_local_areas(site):
    local, state = ((page_of(site, name) / "index.html").read_text() for name in ("lakeside", "ohio"))
    assert re.findall(r">([\w ]+)</a>", re.search('id="wider".*', local)[0]) == ["Ohio", "United States"]
    assert "made of Ash and Birch" in local
    assert page_of(site, "riverside").name in state
    assert "the nearest for Elm" in state


def test_a_place_keeps_its_address_in_another_language(site, tmp_path):
    french = places.build(tmp_path, "fr")
    assert {path.name for path in french.glob("places/*")} == {path.name for path in site.glob("places/*")}
    assert sentences(page_of(french, "georgia") / "index.html")[0].startswith("Géorgie")
    assert set(read_csv(french / "data/states/latest.csv").name) == {"Georgia", "Ohio", "United States"}


def test_the_level_is_in_the_files_and_the_headline(site):
    assert list(read_csv(site / "data/rsv/latest.csv").level) == ["very high"] * 2
    assert read_csv(site / "data/rsv/history.csv").groupby("territory").head(52).level.isna().all()
    assert "The level was high or very high in 2." in (site / "rsv/index.html").read_text()


def test_an_atlas_whose_reporting_changed_has_no_level_and_says_why(site):
    assert read_csv(site / "data/coughs/history.csv").level.isna().all()
    assert "reporting has changed too much" in (site / "coughs/index.html").read_text()


def test_a_mix_of_pathogens_shows_growth_and_no_r(site):
    mixed, single = ((site / f"{name}/OH/figure.svg").read_text() for name in ("coughs", "states"))
    assert "Reproduction number" in single
    assert "Reproduction number" not in mixed
    assert "Change per week" in mixed


def test_the_feeds_announce_a_change_of_level_and_a_place_hears_only_of_itself(project):
    quiet = seasons(106)
    (project.folder / "counts.csv").write_text(long_csv(frame(7, A=quiet, B=quiet, C=quiet)))
    project.build("--archive", "archive")
    (project.folder / "counts.csv").write_text(
        long_csv(frame(7, A=[*quiet, 60, 150, 500], B=seasons(109), C=seasons(109)))
    )
    project.build("--archive", "archive")
    site = project.folder / "site"
    assert "A (Own): moderate level, growing (was very low level" in project.text("feed.xml")
    titles = {
        name: [each.text for each in ElementTree.parse(page_of(site, name) / "feed.xml").findall("entry/title", ATOM)]
        for name in "ab"
    }
    assert titles["a"][0] == "Own. Alert: A"
    assert titles["a"][1].startswith("Own. A (Own): moderate level, growing")
    assert not any("A (" in title for title in titles["b"])


def test_a_suppressed_count_has_no_level(project):
    counts = seasons(110).round()
    counts[-1] = 3
    (project.folder / "counts.csv").write_text(long_csv(frame(7, A=counts, B=seasons(110), C=seasons(110))))
    project.configure(more="suppress_below = 5")
    project.build()
    assert read_csv(project.folder / "site/data/own/latest.csv").level.fillna("").tolist() == ["", *["very low"] * 2]


def test_an_atlas_that_is_not_built_again_keeps_its_place_on_the_page(project):
    project.configure(more='[[atlas]]\nid = "other"\ncounts = "counts.csv"\ncompare = []')
    project.build()
    project.build("--atlas", "other")
    assert len(sentences(page_of(project.folder / "site", "a") / "index.html")) == 2


def test_an_atlas_may_be_called_places(project):
    project.configure(more='[[atlas]]\nid = "places"\ncounts = "counts.csv"\ncompare = []')
    for flags in ([], [], ["--atlas", "own"]):
        project.build("--strict", *flags)
        assert "A: cases (places) were growing" in project.text("places/A/index.html")
        assert len(sentences(page_of(project.folder / "site", "a") / "index.html")) == 2
        assert bad_links(project.folder / "site") == []
