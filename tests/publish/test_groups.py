"""Groups on the site: the sentence, the files, and what turning them on must leave alone."""

import gzip
import html
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sitegen import config
from sitegen.data.join.assemble import read_dataset
from sitegen.operations.dated_records import reading_key
from sitegen.records.table import COLUMNS
from tests.grouped import BANDS, by_age, long_rows, total_of, with_group
from tests.samples import long_csv, read_csv, snapshot

GROUPED = '{ source = "counts.csv", group = "age" }'


def build(project, rows, more="", counts=GROUPED, *arguments):
    (project.folder / "counts.csv").write_text(rows if isinstance(rows, str) else rows.to_csv(index=False))
    project.record = False
    project.configure(
        counts, f'serial_interval = "influenza"\ndisease = "influenza"\nforecast = false\nconfirmed = "*"\n{more}'
    )
    return project.build(*arguments)


def finding(project, place="A"):
    return html.unescape(re.search('<p class="finding">(.*)</p>', project.text(f"own/{place}/index.html"))[1])


def falling(counts, band):
    counts = counts.copy()
    counts["A", band] = (counts["A", band] * 0.7 ** (np.arange(len(counts)) - len(counts) + 7).clip(0)).round()
    return counts


WHEN = "In the week to 22 July 2024, influenza cases"
SENTENCES = {
    f"{WHEN} were growing among people aged 0 to 14, and likely growing among people aged 15 to 64, with no clear "
    "change in the other groups.": by_age(places="A", rising=BANDS[:2]),
    f"{WHEN} were growing among people aged 0 to 4 and those aged 15 to 64, and declining among people aged 65 and "
    "over, with no clear change in the other groups.": falling(by_age(places="A", rising=BANDS[::2]), "65+"),
    f"{WHEN} were growing in every age group.": by_age(places="A", rising=BANDS),
    f"{WHEN} showed no clear change in any age group.": by_age(places="A", rising=()),
    f"{WHEN} were growing among people aged 5 and over; for the other groups, the data could not tell.": (
        by_age(places="A", rising=BANDS[1:]) // [100, 1, 1, 1]
    ),
    "There were too few influenza cases to tell the trend in any one group in the week to 22 July 2024.": by_age(
        places="A", rising=(), level=0.4
    ),
    f"{WHEN} were growing in the group <b>Men, with no clear change in the other groups.": by_age(
        places="A", bands=["Women", "<b>Men"], rising=["<b>Men"]
    ),
}


@pytest.mark.parametrize("sentence", SENTENCES, ids=range(len(SENTENCES)))
def test_the_sentence_names_what_each_groups_own_data_show(project, sentence):
    build(project, long_rows(SENTENCES[sentence]))
    assert finding(project) == sentence
    assert "<b>Men" not in project.text("own/A/index.html")


def test_the_level_is_highest_against_a_groups_own_past_and_not_where_the_cases_are_most(project):
    build(project, long_rows(by_age(80, "A") * [1, 1, 40, 1]))
    assert finding(project).endswith(
        "Against each group's own past, the level was highest among people aged 0 to 4, where it was very high."
    )


@pytest.mark.parametrize("more", ["", "suppress_below = 100\ngzip = true"])
def test_groups_add_a_file_and_a_section_and_change_no_estimate(project, monkeypatch, more):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1722000000")
    counts = by_age(places="AB")
    rows = pd.concat([long_rows(counts), long_rows(by_age(places="C", bands=["total"]))])
    build(
        project,
        long_csv(total_of(rows.pivot(index="date", columns=["territory", "age"], values="count"))),
        more,
        '"counts.csv"',
    )
    before = snapshot(project.folder / "site")
    build(project, rows, more)
    after, name = snapshot(project.folder / "site"), "data/own/groups.csv" + ".gz" * bool(more)
    assert after.keys() - before.keys() == {name}
    described = {f"data/own/{each}" for each in ("README.txt", "datapackage.json", "index.html")}
    changed = {path for path in before if before[path] != after[path]} - {"build.json", "built.js"}
    assert changed - described == {
        "own/A/index.html",
        "own/B/index.html",
    }
    assert all(name.rpartition("/")[2].encode() in after[path] for path in described)

    table = read_csv(project.folder / "site" / name)
    assert list(table) == ["territory", "name", "group", *list(COLUMNS)[2:]]
    assert list(table["group"].unique()) == list(BANDS)
    resource = json.loads(after["data/own/datapackage.json"])["resources"][-1]
    assert [field["name"] for field in resource["schema"]["fields"]] == list(table)
    assert not table.duplicated(resource["schema"]["primaryKey"]).any()
    if more:
        assert not table["count"].between(1, 99).any()
        assert gzip.decompress(after[name]).count(b"suppressed") > 2
    else:
        assert np.array_equal(table["count"], counts.T.to_numpy().ravel())


def test_groups_that_cannot_be_read_leave_the_atlas_standing(project):
    rows = long_rows(with_group(counts := by_age(places="ABC"), "total", total_of(counts))).astype({"count": object})
    rows.loc[0, "count"] = "12 or so"
    build(project, rows)
    assert project.entry()["status"] == "ok"
    assert [each["code"] for each in project.entry()["notices"]] == ["groups-unused"]
    assert 'id="groups"' not in project.text("own/A/index.html")
    assert "groups.csv" not in project.text("data/own/index.html")


@pytest.mark.parametrize("form", ["table", "line list", "vintages"])
def test_files_that_differ_only_in_hidden_counts_give_the_same_site_and_archive(project, monkeypatch, form):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1722000000")
    keys = {"line list": ', rows = "cases"', "vintages": ', vintage = "vintage"'}.get(form, "")
    found = []
    for seed in (1, 2):
        counts = by_age(places="ABC", level=40)
        for place in "AB":
            small = np.random.default_rng([seed, ord(place)]).integers(1, 5, len(counts))
            counts[place, "0-4"] += 100 - small
            counts[place, "65+"] = small
        rows = long_rows(counts)
        if form == "line list":
            rows = rows.loc[rows.index.repeat(rows["count"].astype(int))].drop(columns="count")
        if form == "vintages":
            rows = pd.concat(rows[rows["date"] <= day].assign(vintage=day) for day in counts.index[-8:])
        for folder in ("site", "archive", ".sitegen-cache"):
            shutil.rmtree(project.folder / folder, ignore_errors=True)
        source = GROUPED.replace(" }", f"{keys} }}")
        build(project, rows, 'suppress_below = 5\nsum = "All"', source, "--archive", "archive")
        found.append(snapshot(project.folder / "site"))
    assert found[0] == found[1]
    assert any(path.startswith("archive/own/copies") for path in found[0])
    assert "were growing among people aged 0 to 4" in finding(project, "All")


def test_a_change_in_the_groups_alone_renews_an_atlas_that_suppresses(project):
    counts = by_age(places="ABC")
    build(project, long_rows(counts), "suppress_below = 5")
    build(project, long_rows(counts.rename(columns={"0-4": "65+", "65+": "0-4"})), "suppress_below = 5")
    assert "growing among people aged 65 and over" in finding(project)


def test_a_line_lists_bands_reach_the_site_through_its_totals_and_no_other_label_does(sitegen):
    rows = long_rows(counts := by_age(level=12))
    cases = rows.loc[rows.index.repeat(rows["count"].astype(int))].drop(columns="count").reset_index(drop=True)
    cases.loc[:1, "age"] = "unknown", "Jane Doe"
    cases.to_csv("cases.csv", index=False)
    options = "--from", "cases.csv", "--rows", "cases", "--serial-interval", "influenza"
    sitegen("init", *options, "--group-column", "age")
    totals = pd.read_csv("data/daily-totals.csv")
    assert list(totals["group"].unique()) == ["all", *BANDS]
    assert totals.loc[totals["group"] == "all", "count"].sum() == counts.sum(axis=None)
    sitegen("build", "--jobs", 1)
    assert "growing among people aged 0 to 4" in Path("site/cases/North/index.html").read_text()


def test_init_points_out_a_column_of_age_bands(sitegen):
    long_rows(with_group(counts := by_age(), "total", total_of(counts))).to_csv("ages.csv", index=False)
    assert "'age' seems to hold age bands" in sitegen("init", "--from", "ages.csv").stderr


def test_a_tables_totals_keep_its_groups_and_their_vintages(sitegen):
    rows = long_rows(counts := by_age()).assign(note="x")
    pd.concat(rows[rows["date"] <= day].assign(as_of=day) for day in counts.index[-3:]).to_csv("a.csv", index=False)
    sitegen("init", "--from", "a.csv", "--group-column", "age", "--serial-interval", "influenza")
    sitegen("build", "--jobs", 1)
    assert np.array_equal(read_csv("site/data/a/groups.csv")["count"], counts.T.to_numpy().ravel())


def test_choosing_one_age_of_a_built_in_atlas_turns_its_groups_off(tmp_path):
    (tmp_path / "own.toml").write_text('[[atlas]]\nid = "germany-flu"\ncounts.filter = { Altersgruppe = "60+" }')
    assert config.load(tmp_path / "own.toml").atlas[0].counts.group is None


@pytest.mark.parametrize(
    ("name", "territories", "bands"),
    [("germany", 1, 6), ("germany-flu", 17, 3), ("germany-rsv", 1, 6), ("germany-ari", 17, 5)],
)
def test_the_built_in_atlases_keep_their_counts_and_their_archive(shared, name, territories, bands):
    (atlas,) = config.load(None).choose([name])
    plain = atlas.model_copy(update={"counts": atlas.counts.model_copy(update={"group": None})})
    paths = {role: shared / "mirror" / source.filename for role, source in atlas.sources.items()}
    grouped, before = (read_dataset(each, paths) for each in (atlas, plain))
    assert np.array_equal(grouped.series.counts, before.series.counts, equal_nan=True)
    assert reading_key(atlas) == reading_key(plain)
    assert sorted(filter(None, grouped.groups.present.sum(axis=1))) == [bands] * territories
    assert not grouped.notices
