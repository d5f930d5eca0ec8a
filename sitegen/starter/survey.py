"""What can be told of a user's files before there is a configuration, and what has to be asked."""

import contextlib
import logging
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sitegen.basics.notices import Notice, collecting, quietly
from sitegen.config import Boundaries, Counts
from sitegen.data.join.boundaries import Codes, read_shapes
from sitegen.data.join.layers import layers_in, open_layer
from sitegen.data.read.counts import Counted, describe, open_counts, read_described
from sitegen.data.read.groups import MOST_LABELS
from sitegen.data.read.layout.observations import Described
from sitegen.data.read.layout.places import Known, only_known
from sitegen.data.read.numbers import kind_error
from sitegen.data.read.reading import Reading
from sitegen.data.read.suggest.dates import which_weeks
from sitegen.data.read.suggest.description import suggest_reading
from sitegen.data.read.suggest.profiles import Profile, profiles
from sitegen.data.read.tables import Table, read_bytes
from sitegen.errors import DataError, UndecidedError
from sitegen.model.bands import are_ages
from sitegen.starter.configuration import Section
from sitegen.starter.extract import holds_nothing_else
from sitegen.starter.questions import Question

log = logging.getLogger("sitegen")
SHEETS = 'Which sheet holds the counts? Name one, list several, or write "*" for all. Until then only one is read.'
ANY_KIND = "concentration"  # supposed while `kind` is open, since its parser accepts the most forms of value


@dataclass
class Survey:
    keys: dict[str, Any]
    questions: list[Question] = field(default_factory=list)
    codes: list[str] = field(default_factory=list)
    line_list: bool = False
    of_counts: bool = False  # it seems to hold counts, and not people
    few_cases: bool = False  # most of its labels have so few that they may be people
    all_used: bool = False  # it holds nothing but what the atlas uses
    ages: str = ""  # the name of an unused column of age bands
    counted: Counted | None = None  # if it was read to the end without supposing any answer
    warnings: list[Notice] = field(default_factory=list)
    problem: Exception | None = None  # why it cannot be read, where no question would help


@dataclass
class Attempt:
    """How far the reader came with one set of keys."""

    source: Counts
    table: Table | None = None
    reading: Reading | None = None
    result: tuple[Described, Counted] | None = None
    error: DataError | None = None
    notices: list[Notice] = field(default_factory=list)

    @staticmethod
    def at(data: bytes, keys: dict[str, Any]) -> "Attempt":
        attempt = Attempt(source := Counts.model_validate(keys))
        try:
            with collecting(attempt.notices):
                attempt.table = open_counts(data, source)
                attempt.reading = suggest_reading(attempt.table, source)
                counted = read_described(described := describe(attempt.table, attempt.reading))
            if counted.kind_hint == "values":
                raise kind_error(next(notice for notice in attempt.notices if notice.code == "not-counts"))
            attempt.result = described, counted
        except DataError as error:
            attempt.error = error
        return attempt


def survey_counts(path: Path, given: dict[str, Any], known: Callable[[Codes], Known] = lambda _: Known()) -> Survey:
    """Tries to read the file with the keys that the user has `given`, and collects the open questions.

    After each question it supposes the first choice and reads again, to learn what kind of file this is and which
    places it has. `known` gives the places that the boundaries have.
    """
    data, survey, supposed = read_bytes(path), Survey(given), dict[str, Any]()
    reading: Reading | None = None
    while True:
        attempt = Attempt.at(data, {"source": path.name, **given, **supposed})
        if attempt.table and attempt.reading:
            reading, survey.codes = attempt.reading, Described(attempt.table, attempt.reading).codes
        if not (isinstance(error := attempt.error, UndecidedError) and error.key and error.question):
            break
        if not supposed or (error.key == "kind" and error.key not in supposed):
            survey.questions.append(Question.of(error))
        if error.key in supposed or not error.choices:
            break
        supposed[error.key] = ANY_KIND if error.key == "kind" else error.choices[0]

    if attempt.result:
        described, counted = attempt.result
        try:
            all_known = quietly(only_known, described, known(survey.codes.copy)).left_out == described.left_out
            survey.all_used = all_known and supposed.keys() <= {"kind"} and holds_nothing_else(data, described, counted)
        except DataError:
            survey.few_cases = True
        if not supposed:
            survey.counted, survey.warnings = counted, attempt.notices
    elif error and not survey.questions:
        if attempt.table is None:
            raise error
        survey.problem = error

    rows, cases = given.get("rows"), reading is not None and reading.layout == "cases"
    survey.line_list = rows == "cases" or (cases and "rows" not in supposed)
    plainly_counts = reading and not reading.count_is_guessed and bool(attempt.result or "count" not in supposed)
    survey.of_counts = (
        rows == "counts" or not attempt.source.holds_counts or (not cases and bool(survey.all_used or plainly_counts))
    )
    if reading and not supposed.keys() & {"rows", "sheet", "table"}:
        unconfirmed = {*supposed, *(["count"] if reading.count_is_guessed else [])}  # a guess keeps its warning
        survey.keys = given | {key: value for key, value in reading.keys.items() if key not in unconfirmed}
    if attempt.table and reading and reading.group is None:
        unused = (column for column in profiles(attempt.table, reading.free) if column.name)
        survey.ages = next((column.name for column in unused if _holds_ages(column)), "")
    if "territory" in supposed:  # which property of the shapes matches depends on the answer
        survey.codes = []
    for question in _can_wait(attempt, reading):
        survey.keys.pop(question.key, None)
        survey.questions.append(replace(question, can_wait=True))
    return survey


def _holds_ages(column: Profile) -> bool:
    return 1 < len(column.labels) <= MOST_LABELS and are_ages(list(column.labels))


def _can_wait(attempt: Attempt, reading: Reading | None) -> Iterator[Question]:
    """The questions to which the reader has assumed an answer, so that a preview can go ahead."""
    if attempt.result and attempt.result[1].kind_hint:
        yield Question.of(kind_error(""))
    if reading and reading.dates and reading.dates.writing.calendar_in_doubt:
        yield Question.of(which_weeks(""))
    if attempt.table and attempt.table.unread_sheets:
        yield Question("sheet", SHEETS)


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
