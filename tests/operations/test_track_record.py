"""Where a track record's calls come from, how they are kept, and that its figures can be checked."""

import gzip
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sitegen.errors import ConvergenceError
from sitegen.model.record import replaying
from sitegen.operations.archive import Archive
from tests.publish.checks import bad_links
from tests.recorded import CONFIG, WAVES, WEEKS, write_waves
from tests.samples import frame, snapshot

STORE = Path(".sitegen-cache/v1/calls/own.json.gz")
SHORT = 12  # weeks, which give 8 rounds


@pytest.fixture
def build(project, monkeypatch):
    """Builds, and returns how many rounds were replayed."""
    replay = replaying.replay

    def run(*arguments, weeks=SHORT, **options):
        ends, day = [], write_waves(project.folder, weeks, **options)
        monkeypatch.setenv("SOURCE_DATE_EPOCH", str(day.astype("datetime64[s]").astype(int)))
        monkeypatch.setattr(replaying, "replay", lambda *given: ends.append(given[2]) or replay(*given))
        run.log = project.build(*arguments).stderr
        return len(ends)

    return run


@pytest.fixture
def built(build, once):
    once("a short track record", build)


def judged():
    return pd.read_csv("site/data/own/record.csv", parse_dates=["date"], keep_default_na=False)


def archive_of(counts, category, columns=("category",), every=1):
    """An archive in which the first record of each week has `category`, and any later one the opposite."""
    archive, weeks = Archive(Path("archive")), set()
    archive.add(archive.front_matter())
    for date in counts.index[::every]:
        said, day = "declining" if date.toordinal() // 7 in weeks else category, str(date.date())
        weeks.add(date.toordinal() // 7)
        rows = pd.DataFrame({"territory": counts.columns, "date": day, "r": 1.2, "status": "ok"})
        more = {"category": said, "basis": "borrowed", "unfinished": 1}
        text = rows.assign(**{name: more[name] for name in columns}).to_csv(index=False)
        archive.add(archive.additions("own", f"{day}T23:00:00Z", day, f"key-{day}", text.encode()))


def test_anyone_can_get_the_figures_from_the_download_and_the_counts(project, built):
    calls, entry = judged(), project.entry()["record"]
    real = np.log((WAVES.shift(-1) + WAVES.shift(-2) + 1) / (WAVES.shift(1) + WAVES.shift(2) + 1)).stack() / 3
    np.testing.assert_allclose(calls.real_growth, real[zip(calls.date, calls.territory, strict=True)], atol=6e-4)
    said = calls.category.str.endswith("growing") * 1 - calls.category.str.endswith("declining")
    right = said == np.sign(calls.real_growth)
    assert entry["calls"]["all"] == {"right": right[said != 0].sum(), "calls": (said != 0).sum(), "weeks": 8}
    assert entry["replay"] == {"rounds": 8, "as_published": 0, "weeks_apart": 1, "turns": 1, "past_days": 182}
    page = project.text("own/record.html")
    assert f"were right {round(10 * right[said != 0].mean())} times in 10.</h1>" in page.replace("\n", "")
    assert "A replay of revised data flatters" in page
    assert "developed on some of these same years" in page
    assert bad_links(project.folder / "site") == []


def test_a_later_build_replays_only_the_new_round_and_gives_what_a_cold_one_gives(project, built, build):
    assert build(weeks=SHORT + 1) == 1
    warm = snapshot("site")
    shutil.rmtree("site")
    shutil.rmtree(".sitegen-cache")
    assert build(weeks=SHORT + 1) == 9
    assert snapshot("site") == warm


def test_kept_calls_are_judged_afresh_by_revised_counts(built, build):
    before, revised = judged(), WAVES.copy()
    revised.iloc[8:, 0] *= 0.5
    assert build(counts=revised) == 0
    assert judged().category.equals(before.category)
    assert set(judged().territory[judged().real_growth != before.real_growth]) == {"A"}


@pytest.mark.parametrize(
    ("options", "rounds"),
    [
        ({"more": 'forecast = false\ntitle = "Another"'}, 0),
        ({"more": "forecast = false\nsuppress_below = 5"}, 8),
        ({"more": 'forecast = false\nserial_interval = "measles"'}, 8),
        ({"more": 'forecast = false\nkind = "rate"'}, 8),
        ({"counts": WAVES * 3}, 8),
    ],
)
def test_rounds_are_dropped_when_what_they_were_made_from_changes(built, build, options, rounds):
    assert build(**options) == rounds


def test_rounds_are_dropped_by_another_release(built, build, monkeypatch):
    monkeypatch.setattr("sitegen.pipeline.plan.code_key", lambda: "another")
    assert build() == 8


def _with_a_short_list(content):
    kept = json.loads(gzip.decompress(content))
    next(iter(kept["rounds"].values()))["day"].pop()
    return gzip.compress(json.dumps(kept).encode())


@pytest.mark.parametrize("damage", [lambda whole: whole[:40], lambda _: gzip.compress(b"[]"), _with_a_short_list])
def test_a_damaged_store_is_made_anew(built, build, damage):
    whole = STORE.read_bytes()
    STORE.write_bytes(damage(whole))
    shutil.rmtree("site")
    assert build() == 8
    assert STORE.read_bytes() == whole


def test_a_build_as_of_a_date_neither_uses_nor_changes_the_kept_rounds(built, build):
    kept, cut = STORE.read_bytes(), WAVES.index[9]
    assert build("--as-of", cut.date()) == 6
    assert judged().date.max() == cut - pd.Timedelta(weeks=2)
    assert STORE.read_bytes() == kept


def test_a_round_that_does_not_converge_is_left_out(project, monkeypatch):
    def failing(*_given):
        raise ConvergenceError("no")

    monkeypatch.setattr(replaying, "replay", failing)
    monkeypatch.setenv("SOURCE_DATE_EPOCH", str(write_waves(project.folder, SHORT).astype("datetime64[s]").astype(int)))
    project.build("--strict")
    assert "There are too few calls" in project.text("own/record.html")


def test_a_long_archive_is_read_once_and_counts_each_week_once(project, build, monkeypatch):
    daily = frame(**{code: 200 * 1.02 ** np.arange(140) for code in "ABC"})
    archive_of(daily[:-1], "growing")  # with the columns of the first release
    assert build("--archive", "archive", weeks=140, counts=daily) == 0
    entry, page = project.entry()["record"], project.text("own/record.html")
    assert (entry["source"], entry["replay"]) == ("archive", None)
    assert (
        not judged().assign(week=judged().date.map(pd.Timestamp.toordinal) // 7).duplicated(["territory", "week"]).any()
    )
    assert entry["calls"]["growing"]["right"] >= 45
    assert entry["calls"]["declining"]["calls"] <= 3
    assert "that we published were right" in page
    assert "flatters" not in page

    read, record = [], Archive.record
    monkeypatch.setattr(Archive, "record", lambda *given: read.append(given[2]["data_date"]) or record(*given))
    shutil.rmtree("site")
    build("--archive", "archive", weeks=140, counts=daily)
    assert min(read) > str(daily.index[100].date())  # only the recent ones, for the table of revisions


def test_a_short_archive_leaves_the_replay_in_place(project, built, build):
    archive_of(WAVES[6:11], "growing")
    assert build("--archive", "archive") == 0
    assert (project.entry()["record"]["source"], project.entry()["record"]["archived_weeks"]) == ("replay", 4)


@pytest.mark.parametrize(("later", "source"), [("declining", "replay"), ("growing", "archive")])
def test_part_of_a_year_takes_over_only_with_a_figure_for_both_ways(project, build, later, source):
    counts = frame(7, **{code: 200 + 100 * np.sin(np.arange(36) / 3) for code in "ABCDE"})
    archive_of(counts[-17:-9], "declining")
    archive_of(counts[-9:-1], later)
    build("--archive", "archive", weeks=36, counts=counts)
    assert project.entry()["record"]["archived_weeks"] >= 13
    assert project.entry()["record"]["source"] == source


def test_the_archive_gives_the_basis_and_no_call_that_was_in_doubt(project, build):
    archive_of(WAVES[:11], "growing", ("category", "basis"))
    build("--archive", "archive")
    assert set(judged().basis) == {"borrowed"}
    shutil.rmtree("archive")
    shutil.rmtree(".sitegen-cache")
    shutil.rmtree("site")
    archive_of(WAVES[:11], "declining", ("category", "unfinished"))
    build("--archive", "archive")
    assert set(judged().category) == {"not estimated"}


def test_a_damaged_old_record_is_left_out_with_a_warning(project, build):
    archive_of(WAVES[: WEEKS - 1], "growing")
    sorted(Path("archive/own").glob("*/*.csv.gz"))[4].write_bytes(b"damaged")
    build("--archive", "archive", weeks=WEEKS)
    assert "the track record leaves out" in build.log
    assert project.entry()["record"]["archived_weeks"] == WEEKS - 5


def write_releases(project, later=1):
    """Those after the first `SHORT` weeks are multiplied by `later`. Returns the day after those weeks."""
    releases = [
        WAVES[:end].mul(np.r_[np.ones(end - 1), 0.7] * (later if end > SHORT else 1), axis=0).round().stack()
        for end in range(7, SHORT + 4)
    ]
    table = pd.concat(releases, keys=WAVES.index[6 : SHORT + 3], names=["as_of", "date", "territory"]).rename("count")
    day = write_waves(project.folder, SHORT)
    table.to_csv("counts.csv", float_format="%.0f")
    Path("sitegen.toml").write_text('[[atlas]]\nid = "own"\ncounts = { source = "counts.csv", vintage = "as_of" }\n')
    return day


def test_vintages_are_replayed_as_they_were_published(project, build):
    project.build("--as-of", write_releases(project))
    assert project.entry()["record"]["replay"]["as_published"] == 4
    assert "as they were first published: 4 of 8." in project.text("own/record.html")


@pytest.mark.slow
def test_a_later_release_changes_nothing_of_a_site_as_of_a_date(project, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1800000000")
    sites = []
    for later in (1, 5):
        project.build("--as-of", write_releases(project, later), "--out", f"site{later}")
        sites.append(snapshot(f"site{later}"))
    assert any(str(name).endswith("record.csv") for name in sites[0])
    assert [str(name) for name in sites[0] if sites[0][name] != sites[1][name]] == ["build.json"]  # the inputs' hashes


def test_the_record_is_the_same_whatever_a_suppressed_count_was(project, build):
    found = []
    for hidden in (1, 4):
        shutil.rmtree(".sitegen-cache", ignore_errors=True)
        shutil.rmtree("site", ignore_errors=True)
        small = WAVES.assign(A=np.where(np.arange(len(WAVES)) % 3, 8, hidden))
        build(counts=small, more="suppress_below = 5")
        found.append((project.text("own/record.html"), project.text("data/own/record.csv"), STORE.read_bytes()))
    assert found[0] == found[1]


def test_a_young_atlas_says_when_to_expect_a_record_and_gives_no_figure(project, build):
    assert build(weeks=6) == 0
    page = project.text("own/record.html")
    assert f"once the data reach {WAVES.index[7].day} {WAVES.index[7]:%B %Y}" in page
    assert "in 10" not in page
    assert not Path("site/data/own/record.csv").exists()
    assert '<a href="../record.html">Our track record</a>' in project.text("own/A/index.html")


@pytest.mark.parametrize(("more", "reason"), [("ended = true", "an archive"), ("record = false", "turned off")])
def test_no_page_and_no_link_once_it_has_ended_or_is_turned_off(project, built, build, more, reason):
    build(more=f"forecast = false\n{more}")
    assert reason in project.entry()["record"]["reason"]
    assert not [name for name in snapshot("site") if "record." in Path(name).name and "static" not in name]
    assert not [path for path in Path("site").rglob("*.html") if "record.html" in path.read_text()]


def test_a_groups_verdict_is_given_no_figure(project, built):
    rows = pd.read_csv("counts.csv")
    pd.concat([rows.assign(age=age) for age in ("0-14", "15+")]).to_csv("counts.csv", index=False)
    Path("sitegen.toml").write_text(CONFIG.replace('"counts.csv"', '{ source = "counts.csv", group = "age" }'))
    project.build("--as-of", WAVES.index[SHORT].date())
    assert '<section id="groups">' in project.text("own/A/index.html")
    assert project.text("own/A/index.html").count("record.html") == 1
    assert "these figures do not apply to them" in project.text("own/record.html")


def test_the_forecasts_are_those_of_the_scorecard(project, build):
    build(weeks=WEEKS, more="")
    page = project.text("own/record.html")
    table = re.search(r'<table id="coverage".*?</table>', page, re.DOTALL)[0]
    rows = pd.DataFrame(re.findall(r"<td>(\d+)%</td><td>(\d+)%</td><td>(\d+)</td>", table)).astype(int)
    score = project.entry()["forecast"]["replay"]
    assert rows[2].sum() == score["forecasts"]
    assert np.average(rows[0], weights=rows[2]) == pytest.approx(100 * score["inside_50"], abs=0.5)
    assert "H: forecasts made 2 weeks before" in page
