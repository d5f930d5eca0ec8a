"""Events on the pages and in the charts."""

import html
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from sitegen import estimate, plot
from sitegen.publish.charts.subject import event_marks
from tests.samples import long_csv
from tests.test_events import DAY, INTERVAL, falling

ODD = "_Fair <b>&</b> 100% $x^$"
EVENTS = f'{{ "Schools close" = {DAY}, "{ODD}" = {{ date = 2026-10-25, territories = "B" }}, Masks = 2026-12-10 }}'


def write_county(folder, keys=""):
    (folder / "counts.csv").write_text(long_csv(falling((20, 8)).assign(C=[2, 0, 0, 0, 0, 0, 0] * 11)))
    atlas = 'id = "own"\ncounts = "counts.csv"\nsum = { id = "all", name = "County" }\nforecast = false\nrecord = false'
    text = f"[site]\n[[atlas]]\n{atlas}\nserial_interval = {{ mean = 4.8, sd = 2.4 }}\nevents = {EVENTS}\n{keys}"
    (folder / "sitegen.toml").write_text(text)


def said(path):
    section = re.search(r'<section id="events">(.*?)</section>', Path("site/own", path).read_text("utf-8"), re.DOTALL)[
        1
    ]
    assert "<b>" not in section
    return html.unescape(re.sub(r"<[^>]+>", "", section))


def test_the_pages_give_r_before_and_after_and_warn_that_it_shows_no_cause(sitegen):
    write_county(Path())
    sitegen("build", "--out", "site", "--jobs", 1)
    step = r"R fell by 4\d%, from 1\.[23]\d just before to 0\.7\d just after\. The 95% interval of the change is −\d\d%"
    assert re.search(f"Schools close, 10 November 2026. {step}", said("A/index.html"))
    assert "Masks, 10 December 2026. It is too early to tell" in said("A/index.html")
    assert "Fair" not in said("A/index.html")
    assert f"{ODD}, 25 October 2026. There was no clear change" in said("B/index.html")
    assert re.search(f"County: {step}.* a fall in 2 of them and too little to tell in 1 of", said("index.html"))
    for path in ("index.html", "A/index.html"):
        assert "does not show that an event caused a change" in said(path)
    assert f"{ODD}, 25 October 2026. B: There was no clear change" in said("index.html")
    assert "The counts cannot tell whether R changed" in said("C/index.html")
    figure = "".join(ElementTree.parse("site/own/B/figure.svg").getroot().itertext())
    assert figure.count("Schools close") == figure.count(ODD) == 2


@pytest.mark.parametrize("keys", ['method = "cori"', "mixed = true"])
def test_where_there_is_no_step_or_no_r_they_are_only_named(sitegen, keys):
    write_county(Path(), keys)
    sitegen("build", "--out", "site", "--jobs", 1)
    assert said("A/index.html").split("\n")[2:4] == ["Schools close, 10 November 2026. ", "Masks, 10 December 2026. "]


def test_the_latest_events_have_marks_of_their_own():
    events = [(1, "a"), (2, "b"), (3, "c"), (5, "d"), (5, "e"), (8, "f")]
    assert [label for _, label, _ in event_marks(events, "earlier")] == ["f", "d, e", "c", "earlier"]
    assert [label for _, label, _ in event_marks(events[1:], "earlier")] == ["f", "d, e", "c", "b"]
    assert sorted(event for *_, own in event_marks(events, "") for event in own) == events
    assert event_marks([], "earlier") == []


def test_a_plot_marks_those_that_it_shows(tmp_path):
    found = estimate(falling([20]), serial_interval=INTERVAL, events={"Schools close": DAY, ODD: "2026-10-25"})
    for start, expected in ((None, {"Schools close", ODD}), ("2026-11-01", {"Schools close"})):
        figure = plot(found, start=start)
        figure.savefig(tmp_path / "plot.png")
        assert {text.get_text().strip() for text in figure.legends[0].get_texts()} & {"Schools close", ODD} == expected
