"""The site tells a call that stands on a place's own data from one that is borrowed, and tells of breaks."""

import json
from dataclasses import replace
from unittest import mock

import imageio.v3 as iio
import numpy as np
import pytest
from PIL import ImageColor

from sitegen.model.methods import ADAPTIVE
from sitegen.model.series import Break, Status
from sitegen.model.summary import Basis, Category
from sitegen.publish import atlas, revisions
from sitegen.publish.maps import scales
from sitegen.publish.pages import feeds, findings
from sitegen.publish.pages.card import Card
from tests.publish.late import build_late
from tests.samples import frame, read_csv

pytestmark = pytest.mark.slow
DAYS = 40  # to 2024-02-09
NAMES = ["Ash", "Birch", "Cedar", "Elm"]
UP, DOWN, FLAT = Category.GROWING, Category.DECLINING, Category.NO_CLEAR_CHANGE


def growing(estimates):
    """All grow: Ash on its own data, with a break; Birch and Cedar by the wider trend; and Elm with no case."""
    ones = np.ones(estimates.r.shape)
    borrowed, suspected = np.zeros((2, *ones.shape), bool)
    borrowed[1], borrowed[2, -1], suspected[0, -1] = True, True, True
    return replace(
        estimates,
        r=1.3 * ones,
        r_lower=1.2 * ones,
        r_upper=1.4 * ones,
        p_growing=ones,
        status=np.full(ones.shape, Status.OK, np.int8),
        right_truncated=np.zeros(len(ones), bool),
        expected=estimates.count,
        borrowed=borrowed,
        suspected_break=suspected,
    )


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    counts = frame(**{name: np.full(DAYS, 50.0 + at) for at, name in enumerate(NAMES)})
    counts.iloc[-7:, 3] = 0
    with mock.patch.object(atlas, "atlas_pages", wraps=atlas.atlas_pages) as pages:
        site = build_late(tmp_path_factory.mktemp("basis"), growing, counts, 'method = "cori"\nforecast = false')
    return site, pages.call_args.args[0]


def test_the_files_end_with_the_basis(built):
    folder = built[0] / "data/late"
    for name in ("latest.csv", "recent.csv", "history.csv"):
        table = read_csv(folder / name).drop_duplicates("territory", keep="last")
        assert table.columns[table.columns.get_loc("level") + 1] == "basis"
        assert table.basis.tolist() == ["own", "borrowed", "borrowed", "own"]
        assert table.flag.iloc[0] == "break"
    for resource in json.loads((folder / "datapackage.json").read_text())["resources"][:2]:
        assert resource["schema"]["fields"][-2]["name"] == "basis"
    assert "basis           own, or borrowed" in (folder / "README.txt").read_text()


def test_only_own_calls_are_findings(built):
    summary = json.loads((built[0] / "late/summary.json").read_text())
    assert summary["finding"].endswith("in 1 of the 4 territories. In 2 more, only the wider trend suggested growth.")
    assert [place["name"] for place in summary["growing"]] == ["Ash"]
    assert [place["sentence"].partition(" on 9 February")[0] for place in summary["places"]] == [
        "Ash: cases (late) were growing",
        "Birch: cases (late) were perhaps growing",
        "Cedar: cases (late) were perhaps growing",
        "Elm: cases (late) showed no clear change",
    ]


@pytest.mark.parametrize(
    ("own", "borrowed", "words"),
    [
        ([UP], [DOWN] * 3, "growing in 1 of the 4 territories."),
        ([DOWN], [UP] * 3, "were growing in 3 of the 4 territories, but none had enough data to tell on its own."),
        ([DOWN] * 2, [UP, DOWN], "growing in none. In 1 more, only the wider trend suggested a decline."),
        ([FLAT] * 2, [DOWN] * 2, "declining in 2 of the 4 territories, but none had enough data to tell on its own."),
        ([FLAT] * 2, [FLAT] * 2, "no clear change in any of the 4 territories."),
    ],
)
def test_a_headline_tallies_borrowed_calls_apart(built, own, borrowed, words):
    view, basis = built[1], [Basis.OWN] * len(own) + [Basis.BORROWED] * len(borrowed)
    columns = {name: np.tile(np.c_[each], DAYS) for name, each in (("category", own + borrowed), ("basis", basis))}
    assert findings.of_atlas(replace(view, columns=view.columns | columns), DAYS - 1).endswith(words)


def test_each_page_says_what_its_trend_rests_on(built):
    pages = [(built[0] / f"late/{name}/index.html").read_text() for name in NAMES]
    notes = [
        [note for note in ("breaks", "borrowed", "no-cases") if f'<p id="{note}"' in page.replace(' class="small"', "")]
        for page in pages
    ]
    assert notes == [["breaks"], ["borrowed"], ["borrowed"], ["no-cases"]]
    assert ["<dt>Chance that" in page or "<dt>Change per" in page for page in pages] == [True, True, True, False]
    assert "counting seems to have changed on 9 February 2024" in pages[0]
    assert "counting seems to have changed" in (built[0] / "late/Ash/figure.svg").read_text()


def test_a_break_hides_no_incidence_and_only_the_default_method_allows_for_it(built):
    heading, place = built[1].heading, replace(built[1].places[0], breaks=((0, Break.STATED),))
    assert place.incidence == 350
    assert findings.breaks(heading, place).startswith(
        "The way of counting changed on 1 January 2024. This method does not"
    )
    default = replace(heading, atlas=heading.atlas.model_copy(update={"method": ADAPTIVE}))
    assert "The estimate allows for this" in findings.breaks(default, place)


def test_images_dot_borrowed_calls(built):
    picture = iio.imread(built[0] / "late/thumbnail.png")
    seen = [{*map(tuple, patch[40:70, 40:70].reshape(-1, 3).tolist())} for patch in tiles(picture)]
    red, neutral, white = map(ImageColor.getrgb, (scales.TREND.colours[UP], scales.TREND.colours[FLAT], "white"))
    assert seen == [{red}, {red, white}, {red, white}, {neutral}]


def tiles(picture):
    drawn = np.flatnonzero((picture != 255).any(axis=(0, 2)))
    return [tile for row in np.array_split(picture[:, drawn[0] : drawn[-1]], 2) for tile in np.array_split(row, 2, 1)]


def test_the_feed_tells_when_a_call_loses_its_own_basis_but_not_after_an_older_record(built):
    site, view = built
    rows = read_csv(site / "data/late/recent.csv").assign(level="", basis="own")

    card = Card("late", "late", False, False, "", None, {}, view.heading.last_date, False)

    def told(rows):
        entries = revisions.announcements(view, [revisions.Record("2024-02-08T00:00:00Z", "2024-02-08", rows)], "")
        return [feeds.in_words(change, card) for entry in entries for change in entry["changes"]]

    assert told(rows) == [
        f"{name} (late): growing according to the wider trend only (was growing)." for name in NAMES[1:3]
    ]
    assert told(rows.drop(columns="basis")) == []
