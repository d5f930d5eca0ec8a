"""A build prints what needs attention, and keeps the rest for --verbose and build.json."""

import json
import logging
from dataclasses import asdict, replace
from types import SimpleNamespace

import pytest

from sitegen import config
from sitegen.basics.notices import Message, Notice, Private
from sitegen.errors import DataError
from sitegen.operations.manifest import Entry
from sitegen.pipeline.log_lines import log_atlas
from sitegen.pipeline.outcome import Outcome, Pages
from sitegen.records.notices import Listed

ENTRY = Entry(
    "", "ok", extent={"last_date": "2025-01-04"}, reading={"line": "read f.csv"}, forecast={"reason": "too few weeks"}
)
BUILT = "built, data to 2025-01-04"
BLANK, UNSETTLED = "'30' and 1 more is blank on line 7", "'12' did not converge"


def outcome(blank=("30", "40"), line=7, template="{places!r} is blank on line {line:,}"):
    on_file = [Notice("blank", template, places=Listed(blank, 1), line=line)] if blank else []
    on_fit = [Notice("unsettled", "{place!r} did not converge", place="12")]
    return Outcome(None, ENTRY, pages=Pages(iter(()), [])).saying("reading", on_file).saying("fit", on_fit)


def stored(entry):
    return Entry(**json.loads(json.dumps(asdict(entry))))


@pytest.fixture
def printed(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("sitegen"), "propagate", True)

    def lines(atlas, previous=None, level=logging.INFO, now=None):
        caplog.clear()
        plan = SimpleNamespace(atlas=atlas, previous=previous and stored(previous.entry))
        with caplog.at_level(level, "sitegen"):
            log_atlas(replace(now or outcome(), plan=plan))
        return [message.partition(": ")[2] for message in dict.fromkeys(caplog.messages)]

    return lines


@pytest.fixture(scope="module")
def built_in():
    return config.load(None).choose(["us-flu"])[0]


def test_a_built_in_atlas_prints_only_what_is_new_or_for_its_owner(printed, built_in):
    for previous in (None, outcome(), outcome(line=1035), outcome(template="line {line} has no value for {places}")):
        assert printed(built_in, previous) == [BUILT, UNSETTLED]
    for previous in (outcome(["31", "40"]), outcome([])):
        assert printed(built_in, previous) == [BUILT, BLANK, UNSETTLED]
    everything = [BUILT, "read f.csv", "no forecast: too few weeks", BLANK, UNSETTLED]
    assert printed(built_in, level=logging.DEBUG) == everything


def test_a_notice_that_moves_to_a_territory_which_it_does_not_name_is_printed(printed, built_in):
    assert outcome(["30", "41"]).entry.warnings == outcome().entry.warnings
    assert printed(built_in, outcome(["30", "41"])) == [BUILT, BLANK, UNSETTLED]


def test_a_kept_entry_prints_its_sentences_also_if_it_is_from_an_earlier_release(printed, built_in):
    kept = replace(outcome(), notices=())
    assert printed(built_in, kept, now=kept) == [BUILT, UNSETTLED]
    assert printed(built_in, kept.noting(notices=[]), now=kept.noting(notices=[])) == [BUILT, BLANK, UNSETTLED]


def test_an_atlas_that_is_read_in_its_owners_way_prints_what_was_read(printed):
    assert printed(config.Atlas(id="us-flu", counts="f.csv")) == [BUILT, "read f.csv", BLANK, UNSETTLED]


def test_an_entry_holds_no_private_field_and_none_that_the_sentence_leaves_out():
    cell = Private("Somebody")
    notice = Notice(
        "odd",
        "{table.name}: {cell!r}, {cells}, {listed}, {share:.0%}, {reason}; set {key.rows}",
        table=SimpleNamespace(name="f.csv", first="Somebody"),
        cell=cell,
        cells=[cell],
        listed=Listed([cell]),
        share=0.123,
        reason=DataError(Message("line {line} has {cell}", line=4, cell=cell)),
        unused="Somebody",
    )
    entry = Outcome(None, ENTRY).saying("reading", [notice]).entry
    assert "Somebody" not in json.dumps(asdict(entry))
    fields = {"table.name": "f.csv", "cells": "[[not shown]]", "listed": [None], "share": "12%", "reason": {"line": 4}}
    assert entry.notices == [{"code": "odd", "stage": "reading", "fields": fields}]


def test_verbose_prints_the_notes(project):
    assert ["no forecast" in project.build(*flags).stderr for flags in ([], ["--verbose"])] == [False, True]
