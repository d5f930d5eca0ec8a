"""`sitegen init` on a terminal: it asks what the files cannot show, and shows what it read before it writes."""

import re
import tomllib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import click
import pandas as pd

from sitegen.basics.notices import Audience, worded
from sitegen.basics.privacy import is_unattended
from sitegen.data.read.counts import Counted
from sitegen.errors import ConfigError, SitegenError
from sitegen.model import studies
from sitegen.starter.own_files import Answers, check
from sitegen.starter.questions import Question
from sitegen.starter.survey import Survey, survey_boundaries, survey_counts
from sitegen.starter.toml_text import CONTROL, literal

Value = TypeVar("Value")
PREVIEW_DATES, PREVIEW_TERRITORIES, MOST_CHOICES = 5, 5, 30
SETTING = re.compile(r"\s*[a-z_]+\s*=")
ONE_AREA = "none: it is all one area"
PREVIEWED = 'Press Enter if that is right, or type a key to change, such as cumulative = true or count = "deaths"'


def interview(counts: Path | None, boundaries: Path | None) -> Answers | None:
    """Asks the questions and returns the answers, or None if the user wants the simulated example."""
    counts = counts or _ask("Your file of counts or cases, or Enter for a simulated example", _file)
    if not counts:
        return None
    answers = Answers(counts)
    survey = _settle_the_reading(answers)
    _settle_the_boundaries(answers, boundaries, survey.codes)
    _say(
        f"\nR depends on the disease's serial interval, the days from one case to the next.\n"
        f"Known diseases: {', '.join(studies.NAMES)}."
    )
    answers.disease = _ask(
        "Its name, or a study's mean and deviation such as 11.7, 2.0, or Enter to answer later",
        lambda text: _disease(text, answers),
    )
    answers.title = _ask("A title for the atlas, or Enter for one from the file's name", str)
    answers.credit = _ask("Whom to credit for the data, or Enter for nobody", str)
    return answers


def _settle_the_reading(answers: Answers) -> Survey:
    def changed(text: str) -> dict[str, Any] | None:
        return _checked(answers, keys) if (keys := _keys(text)) else None

    changes: dict[str, Any] | None
    while True:
        try:
            survey = survey_counts(answers.counts, answers.keys)
        except SitegenError as error:
            survey = Survey({}, problem=error)
        if survey.questions:
            changes = _choose(survey.questions[0], lambda keys: _checked(answers, keys))
        elif survey.counted:
            _say("\n", survey.counted.summary, "\n\n", _preview(survey.counted))
            for warning in survey.warnings:
                _say("warning: ", warning)
            if survey.ages:
                _say(f"For the trend of each age band beside the total, type group = {literal(survey.ages)}")
            if (changes := _ask(PREVIEWED, changed)) is None:
                return survey
        else:
            _say("\n", survey.problem)
            if (changes := _ask("Type a key that mends it, or press Enter to stop", changed)) is None:
                raise ConfigError("nothing was written")
        answers.keys = changes


def _settle_the_boundaries(answers: Answers, path: Path | None, codes: list[str]) -> None:
    while path := path or _ask("Your file of boundaries, or Enter for a map of tiles", _file):
        try:
            questions = survey_boundaries(path, path.name, codes, {}).questions
        except SitegenError as error:
            _say(error)
            path = None
            continue
        for question in questions:
            answers.boundary_keys |= _choose(question, dict)
        answers.boundaries = path
        return


def _choose(question: Question, accepted: Callable[[dict[str, Any]], dict[str, Any]]) -> dict[str, Any]:
    choices = [*question.choices[:MOST_CHOICES], *([ONE_AREA] if question.key == "territory" else [])]
    _say(*(("\n", question.why) if question.why else ()), "\n", question.text)
    for number, choice in enumerate(choices, 1):
        _say(f"  {number}. {choice if isinstance(choice, str) else literal(choice)}")

    def answer(text: str) -> dict[str, Any]:
        if SETTING.match(text):
            return accepted(_keys(text))
        if text.isdecimal() and 1 <= int(text) <= len(choices):
            choice = choices[int(text) - 1]
            return accepted({"only": "all"} if choice is ONE_AREA else {question.key: choice})
        if not text or (choices and text not in question.choices):
            raise ConfigError(f"type a number from 1 to {len(choices)}" if choices else "type an answer")
        return accepted({question.key: text})

    return _ask("A number, or a key such as the message names" if choices else "Your answer", answer)


def _checked(answers: Answers, changes: dict[str, Any]) -> dict[str, Any]:
    """Returns the checked keys with these changes. A new filter adds to the earlier ones, and "" removes a key."""
    if "source" in changes:
        raise ConfigError("to read another file, stop with Ctrl-C and start again")
    keys = answers.keys | changes
    if isinstance(changes.get("filter"), dict):
        keys["filter"] = answers.keys.get("filter", {}) | changes["filter"]
    keys = {key: value for key, value in keys.items() if value != ""}
    check(replace(answers, keys=keys))
    return keys


def _preview(counted: Counted) -> str:
    values = counted.series.counts[:PREVIEW_TERRITORIES, -PREVIEW_DATES:].T
    names = [CONTROL.sub(" ", code)[:16] for code in counted.ids[:PREVIEW_TERRITORIES]]
    table = pd.DataFrame(values, counted.dates[-PREVIEW_DATES:].astype(str), names)
    return table.to_string(na_rep="-", float_format="{:.6g}".format)


def _keys(text: str) -> dict[str, Any]:
    if text.casefold() in ("", "y", "yes"):
        return {}
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise ConfigError("type a key and its value, as in docs/configuration.md: absent = zero")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:  # text needs no quotation marks here
        return {key: value}


def _file(text: str) -> Path | None:
    """A terminal may put quotation marks or backslashes around a file that is dropped on it."""
    paths = [Path(form).expanduser() for form in (text, text.strip("'\""), text.replace("\\ ", " ")) if text]
    if paths and not any(path.is_file() for path in paths):
        raise ConfigError(f"there is no file {text}")
    return next((path for path in paths if path.is_file()), None)


def _disease(text: str, answers: Answers) -> str | dict[str, float] | None:
    figures = re.fullmatch(r"(\d+\.?\d*)[,; ]+(\d+\.?\d*)", text)
    disease = {"mean": float(figures[1]), "sd": float(figures[2])} if figures else text.casefold() or None
    check(replace(answers, disease=disease))
    return disease


def _ask(prompt: str, understood: Callable[[str], Value]) -> Value:
    """Repeats the prompt until `understood` accepts the answer."""
    while True:
        try:
            return understood(click.prompt(prompt, default="", show_default=False, err=True).strip())
        except ConfigError as error:
            _say(error)


def _say(*parts: object) -> None:
    audience = Audience(sees_cells=not is_unattended())  # with no flags, since the answers are keys
    click.echo("".join(worded(part, audience) for part in parts), err=True)
