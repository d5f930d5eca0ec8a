"""Advice on reading a file, followed to the letter, gives the right result."""

import ast
import json
import re
from contextlib import suppress
from pathlib import Path

import pytest

import sitegen.data.read
from sitegen.basics.notices import Message, collecting
from sitegen.commands.tables import estimate
from sitegen.config import Counts
from sitegen.data.read.counts import open_counts, read_counts
from sitegen.errors import DataError
from tests.advice.cases import CASES, LONG, REMOVE

FLAGS = {option.name: option.opts[-1] for option in estimate.params} | {"filter": "--filter"}
NAMES_A_KEY = re.compile(r"\{key\.|`\w+|\(--[a-z]|\b[a-z_]+ = ")
# These name a key and advise nothing, or are followed in test_joins.py.
ELSEWHERE = (
    "outside `start`",
    "under `leave_out`",
    "{key.leave_out} left",
    "{key.leave_out} finds",
    "rows that `",
    "`source`",
    "{key.source}",
    "{key.codes}",
    "have a {key.denominator}",
    "`missing_where` marks",
    "{key.group} is not used",  # this and the next two are drawn in data/test_groups.py
    "labels of {key.group}",
    "cannot be {key.group} too",
    "{key.year",  # followed in test_years.py
    "{key.confirmed}",  # this and the next are followed in test_privacy.py
    "{key.only:all} and {key.duplicates:sum}",
)


def heard(case, keys):
    """The notices and any error, and what is read if anything is."""
    source, said = Counts(source="f.csv", **keys), []
    try:
        with collecting(said):
            return said, read_counts(open_counts(case.content, source), source)
    except DataError as error:
        return [*said, error], None


def outcome(case, keys):
    said, counted = heard(case, keys)
    return "\n".join(map(str, said)), counted


def followed(case):
    return {key: value for key, value in (case.keys | case.advice).items() if value is not REMOVE}


def as_flags(keys):
    for key, value in keys.items():
        if value is True:
            yield FLAGS[key]
        elif key == "leave_out":
            yield from (FLAGS[key], *value[0].values())
        else:
            values = (
                map("=".join, value.items())
                if isinstance(value, dict)
                else value
                if isinstance(value, list)
                else [value]
            )
            yield from (part for each in values for part in (FLAGS[key], each))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.says)
def test_the_advised_keys_give_the_right_result(case):
    said = outcome(case, case.keys)[0]
    assert case.says in said
    for key, value in case.advice.items():
        assert value is REMOVE or re.search(rf"`{key}[` ]|\b{key} = ", said)
        if value is not REMOVE and key != "leave_out" and re.search(rf"\b{key} = ", said):
            assert json.dumps(value) in said
    said, counted = outcome(case, followed(case))
    assert case.says not in said
    found = counted.summary.record | {"id": counted.ids[-1]}
    assert {part: found[part] for part in case.right} == case.right


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.says)
def test_the_command_names_a_flag_for_each_key_and_takes_it(sitegen, case):
    Path("f.csv").write_bytes(case.content)
    failed = outcome(case, case.keys)[1] is None
    said = sitegen(
        "estimate",
        "f.csv",
        "--method",
        "mle" if "concentration" not in case.keys.values() else "adaptive",
        *as_flags(case.keys),
        status=int(failed),
    ).stderr
    assert [key for key, value in case.advice.items() if value is not REMOVE and FLAGS[key] not in said] == []
    keys = followed(case)
    method = "adaptive" if keys.get("kind") == "concentration" else "mle"
    assert (
        str(outcome(case, keys)[1].summary) in sitegen("estimate", "f.csv", "--method", method, *as_flags(keys)).stderr
    )


def test_a_build_names_keys_and_no_flag_that_it_lacks(project):
    LONG.rename(columns={"count": "a"}).assign(b=1).to_csv("counts.csv", index=False)
    said = project.build(status=1).stderr
    assert ("set `count`" in said, "--" in said) == (True, False)


def advice_in(folder):
    """Each piece of text in the code that names a key."""
    for path in Path(folder).rglob("*.py"):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        for node in ast.walk(tree):
            with suppress(AttributeError, TypeError):
                if id(node) not in docstrings and NAMES_A_KEY.search(node.value):
                    yield node.value


def templates_in(message):
    if isinstance(message, Exception):
        yield from templates_in(message.args[0])
    elif isinstance(message, Message):
        yield message.template
        for field in message.fields.values():
            yield from templates_in(field)
    elif isinstance(message, str):
        yield message


def test_every_message_that_names_a_key_has_a_case():
    drawn = [message for case in CASES for message in heard(case, case.keys)[0]]
    said = "\n".join(template for message in drawn for template in templates_in(message))
    texts = advice_in(Path(sitegen.data.read.__file__).parent)
    assert [text for text in texts if text not in said and not any(part in text for part in ELSEWHERE)] == []
