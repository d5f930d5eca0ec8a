"""A build prints what needs attention, and keeps the rest for --verbose and build.json."""

import logging
from dataclasses import replace

import pytest

from sitegen import config
from sitegen.operations.manifest import Entry
from sitegen.pipeline.log_lines import log_atlas

ENTRY = Entry(
    "",
    "ok",
    extent={"last_date": "2025-01-04"},
    reading={"line": "read f.csv"},
    forecast={"reason": "too few weeks"},
    warnings=["'30' is blank on line 7", "'12' did not converge"],
    warnings_on_sources=1,
)
BUILT = "built, data to 2025-01-04"


@pytest.fixture
def printed(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("sitegen"), "propagate", True)

    def lines(atlas, previous=None, level=logging.INFO):
        caplog.clear()
        with caplog.at_level(level, "sitegen"):
            log_atlas(atlas, ENTRY, True, previous)
        return [message.partition(": ")[2] for message in dict.fromkeys(caplog.messages)]

    return lines


def test_a_built_in_atlas_prints_only_what_is_new_or_for_its_owner(printed):
    (atlas,) = config.load(None).choose(["us-flu"])
    assert printed(atlas) == [BUILT, "'12' did not converge"]
    assert printed(atlas, replace(ENTRY, warnings=["'30' is blank on line 1,035"])) == [BUILT, "'12' did not converge"]
    assert printed(atlas, ENTRY) == [BUILT, "'12' did not converge"]
    assert printed(atlas, replace(ENTRY, warnings=["'31' is blank on line 7"])) == [BUILT, *ENTRY.warnings]
    assert printed(atlas, replace(ENTRY, warnings=[])) == [BUILT, *ENTRY.warnings]
    assert printed(atlas, level=logging.DEBUG) == [BUILT, "read f.csv", "no forecast: too few weeks", *ENTRY.warnings]


def test_an_atlas_that_is_read_in_its_owners_way_prints_what_was_read(printed):
    assert printed(config.Atlas(id="us-flu", counts="f.csv")) == [BUILT, "read f.csv", *ENTRY.warnings]


def test_verbose_prints_the_notes(project):
    assert ["no forecast" in project.build(*flags).stderr for flags in ([], ["--verbose"])] == [False, True]
