"""What can be told of a user's files before there is a configuration, and what has to be asked."""

import contextlib
import json
import logging
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sitegen.basics.notices import Notice, collecting, quietly
from sitegen.config import Boundaries, Counts
from sitegen.data.join.boundaries import Codes, read_shapes
from sitegen.data.join.layers import layers_in, open_layer
from sitegen.data.read.counts import Counted, open_counts, read_counts, territory_codes
from sitegen.data.read.layout.decision import decide
from sitegen.data.read.layout.places import Known, only_known
from sitegen.data.read.numbers import kind_error
from sitegen.data.read.reading import Reading
from sitegen.data.read.suggest.dates import which_weeks
from sitegen.data.read.tables import read_bytes
from sitegen.errors import DataError, UndecidedError
from sitegen.starter.configuration import Section
from sitegen.starter.extract import holds_nothing_else
from sitegen.starter.questions import Question

log = logging.getLogger("sitegen")
SHEETS = 'Which sheet holds the counts? Name one, list several, or write "*" for all. Until then only one is read.'


@dataclass
class Survey:
    keys: dict[str, Any]
    questions: list[Question] = field(default_factory=list)
    codes: list[str] = field(default_factory=list)
    read: bool = False  # the file was read to the end without assuming any answer
    line_list: bool = False
    of_counts: bool = False  # it seems to hold counts, and not people
    few_cases: bool = False  # most of its labels have so few that they may be people
    all_used: bool = False  # it holds nothing but what the atlas uses
    counted: Counted | None = None  # if it was read
    warnings: list[Notice] = field(default_factory=list)
    problem: str = ""  # why it cannot be read, where no question would help


def survey_counts(path: Path, given: dict[str, Any], known: Callable[[Codes], Known] = lambda _: Known()) -> Survey:
    """Tries to read the file with the keys that the user has `given`, and collects the open questions.

    `known` gives the places that the boundaries have.

    After each question it assumes the first choice and reads again, to learn what kind of file this is and which places
    it has.
    """
    data, rows = read_bytes(path), given.get("rows")
    survey, supposed = Survey(given), dict[str, Any]()
    reading: Reading | None = None
    while True:
        source, warnings, table = (
            Counts.model_validate({"source": path.name, **given, **supposed}),
            list[Notice](),
            None,
        )
        try:
            with collecting(warnings):
                table = open_counts(data, source)
                reading = decide(table, source)
                survey.codes = territory_codes(table, source)
                counted = read_counts(table, source)
            if counted.kind_hint == "values":
                raise kind_error(" ".join(map(str, warnings)))
        except DataError as error:
            if not (isinstance(error, UndecidedError) and error.key and error.question):
                if not supposed and table is None:
                    raise
                if not supposed:
                    survey.problem = str(error)
                break
            question = _question(error)
            if not supposed or (error.key == "kind" and error.key not in supposed):
                survey.questions.append(question)
            if error.key in supposed or not error.choices:
                break
            # For `kind`, assume a concentration, whose parser accepts the most forms of value.
            supposed[error.key] = "concentration" if error.key == "kind" else question.choices[0]
            continue
        survey.read = not supposed
        survey.of_counts = not counted.reading.count_is_guessed
        try:
            quietly(only_known, table, counted.reading, source, known(survey.codes.copy), unknown := dict[str, int]())
        except DataError:
            survey.few_cases = True
        else:
            survey.all_used = supposed.keys() <= {"kind"} and not unknown and holds_nothing_else(data, table, counted)
        if survey.read:
            survey.counted, survey.warnings = counted, warnings
        if counted.kind_hint:  # only the column's name suggests another kind, so a preview can go ahead
            survey.questions.append(replace(_question(kind_error("")), can_wait=True))
        break

    cases = reading is not None and reading.layout == "cases"
    survey.line_list = rows == "cases" or (cases and "rows" not in supposed)
    plainly_counts = reading is not None and not reading.count_is_guessed and "count" not in supposed
    survey.of_counts = (
        rows == "counts"
        or not source.holds_counts
        or (not cases and (survey.of_counts or survey.all_used or plainly_counts))
    )
    if reading and not supposed.keys() & {"rows", "sheet", "table"}:
        unconfirmed = {*supposed, *(["count"] if reading.count_is_guessed else [])}  # a guess keeps its warning
        survey.keys = given | {key: value for key, value in reading.keys.items() if key not in unconfirmed}
    if "territory" in supposed:  # which property of the shapes matches depends on the answer
        survey.codes = []
    if reading and reading.dates and reading.dates.writing.calendar_in_doubt:
        survey.keys.pop("weeks", None)
        survey.questions.append(replace(_question(which_weeks("")), can_wait=True))
    if table is not None and table.has_unread_sheets:
        survey.questions.append(Question("sheet", SHEETS, can_wait=True))
    return survey


def _question(error: UndecidedError) -> Question:
    """The reader words its choices as text: `column=value` for a filter, and a key of several columns as JSON."""

    def value(choice: str) -> object:
        if error.key == "filter":
            column, _, kept = choice.partition("=")
            return {column: kept}
        with contextlib.suppress(ValueError):
            if error.key == "territory" and choice.startswith('["'):
                return json.loads(choice)
        return choice

    return Question(error.key, error.question, [value(choice) for choice in error.choices], why=str(error))


def survey_boundaries(path: Path, location: str, codes: Collection[str], given: dict[str, Any]) -> Section:
    """Finds the layer and the property that match the `codes`, or asks. Keys that the user has `given` are kept."""
    source = Boundaries(source=path.name)
    if given:
        return Section({"source": location, **given})
    layers = layers_in(path, source)
    if not codes:
        return Section({"source": location}, note="The build finds the property that matches the counts.")
    with contextlib.suppress(DataError):
        with collecting() as warnings:
            found = read_shapes(path, source, lambda: codes).source
        for warning in warnings:
            log.warning("%s", warning)
        chosen = {"layer": found.layer, "id": next(iter(found.id), None), "key": found.key}
        return Section({"source": location} | {key: value for key, value in chosen.items() if value})
    frames = [open_layer(layer, source) for layer in layers]
    properties = dict.fromkeys(name for frame in frames for name in frame if name != frame.geometry.name)
    if not properties:
        raise DataError(f"{path.name} has no property that names its shapes")
    questions = [Question("id", "Which property of the shapes holds the places that the counts name?", [*properties])]
    if len(layers) > 1:
        questions.insert(0, Question("layer", "Which layer has the places?", [layer.name for layer in layers]))
    return Section({"source": location}, questions)
