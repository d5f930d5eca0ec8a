"""`sitegen init --from`: a site for a user's own counts and boundaries."""

import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from sitegen.config import EXTRA_KEYS, Atlas, Counts, Extra, explain
from sitegen.config.options import InTotals
from sitegen.data.join.assemble import known_places
from sitegen.data.join.boundaries import Codes
from sitegen.data.read.layout.places import Known
from sitegen.errors import ConfigError, DataError, OutputError
from sitegen.starter import totals
from sitegen.starter.configuration import DISEASE, Section, configuration
from sitegen.starter.extract import columns_of_totals
from sitegen.starter.folder import inside, write_folder
from sitegen.starter.questions import Question
from sitegen.starter.recipes import LINE_LIST, TABLE, Recipe, keys_in_totals, of_extra
from sitegen.starter.survey import Survey, survey_boundaries, survey_counts

log = logging.getLogger("sitegen")
SHAPEFILE = (".shx", ".dbf", ".prj", ".cpg")  # beside the .shp
# These keys stay in sitegen.toml, even where there is a recipe.
IN_THE_SITE = (*keys_in_totals(InTotals.ALONE), "unit", "measure", "breaks", "delay", "infection_delay")


@dataclass(frozen=True)
class Plan:
    """How one of the user's files gets into the site."""

    path: Path
    survey: Survey
    recipe: Recipe | None  # None if the file itself may go into git
    section: Section  # its table in sitegen.toml


@dataclass
class Answers:
    """What the user has stated, by flags or on the terminal."""

    counts: Path
    boundaries: Path | None = None
    disease: str | dict[str, float] | None = None  # its name, or its serial interval
    keys: dict[str, Any] = field(default_factory=dict)  # of `counts`
    boundary_keys: dict[str, Any] = field(default_factory=dict)
    infection_delay: Sequence[float] | None = None
    signals: dict[str, dict[str, Any]] = field(default_factory=dict)
    library: dict[str, dict[str, Any]] = field(default_factory=dict)
    title: str = ""
    credit: str = ""


def start_from(folder: Path, answers: Answers) -> tuple[list[str], list[Question]]:
    """Writes the site's folder, and returns the names of the files written and the questions still open.

    A file goes into git only if the atlas uses all of it, whether it was taken for a line list or for a table.
    """
    counts, boundaries, disease = answers.counts, answers.boundaries, answers.disease
    check(answers)
    files: dict[str, str | Path] = {}
    known = partial(_places, answers)
    own = _plan(folder, counts, answers.keys, lambda of_cases: LINE_LIST if of_cases else TABLE, files, known)
    extras = {Extra(key, name): given for key in EXTRA_KEYS for name, given in getattr(answers, key).items()}
    others = {
        extra: _plan(folder, Path(given.pop("source")), given, partial(of_extra, extra), files, known)
        for extra, given in extras.items()
    }
    survey, shapes, plans = own.survey, None, [own, *others.values()]
    if boundaries:
        shapes = survey_boundaries(
            boundaries, _brought_in(folder, boundaries, files), survey.codes, answers.boundary_keys
        )
        log.info("%s goes into git whole, with every layer and property that it has", boundaries.name)
    name, of_people = (
        counts.name.partition(".")[0] if survey.of_counts else "cases",
        any(plan.survey.line_list or plan.survey.few_cases for plan in plans),
    )
    sections = {key: plan.section for key, plan in others.items()}
    suppressed = (of_people or not survey.of_counts) and own.section.holds_counts
    files = {
        "sitegen.toml": configuration(
            answers.title or _title(name),
            answers.credit,
            disease,
            own.section,
            shapes,
            suppressed,
            answers.infection_delay,
            sections,
        ),
        **files,
    }
    questions = [*([] if disease else [DISEASE]), *(each for plan in plans for each in plan.survey.questions)]
    kept_out = [(plan, plan.recipe) for plan in plans if plan.recipe]
    private = [path for plan, recipe in kept_out for path in (plan.path, folder / recipe.file)]
    written = write_folder(folder, files, private, [recipe.totals for _, recipe in kept_out])
    for plan, recipe in kept_out:
        written += _first_totals(folder, plan.path, recipe, plan.survey)
    return written, [*questions, *(shapes.questions if shapes else ())]


def _places(answers: Answers, codes: Codes) -> Known:
    if not answers.boundaries:
        return Known()
    shapes = {"source": answers.boundaries.name, **answers.boundary_keys}
    atlas = Atlas.model_validate({"id": "own", "counts": answers.counts.name, "boundaries": shapes})
    return known_places(atlas, {"boundaries": answers.boundaries}, codes)


def _title(name: str) -> str:
    title = " ".join(re.findall(r"[^\W_]+", name)) or "Cases"
    return title[0].upper() + title[1:]


def check(answers: Answers) -> None:
    atlas = {
        "id": "own",
        "counts": {"source": "the file", **answers.keys},
        "signals": answers.signals,
        "library": answers.library,
        "infection_delay": answers.infection_delay,
        "serial_interval": answers.disease,
    }
    try:
        Atlas.model_validate(atlas)
    except ValidationError as error:
        raise ConfigError(explain(error, Atlas, {}, "options")) from None


def _plan(
    folder: Path,
    path: Path,
    keys: dict[str, Any],
    recipe_for: Callable[[bool], Recipe],
    files: dict[str, str | Path],
    known: Callable[[Codes], Known],
) -> Plan:
    survey = survey_counts(path, {key: value for key, value in keys.items() if key in Counts.model_fields}, known)
    keys = keys | survey.keys
    if survey.problem:
        log.warning("the file cannot be read as it is: %s", survey.problem)
    if survey.ages:
        log.info("%r seems to hold age bands: for the trend of each, run init with --group-column NAME", survey.ages)
    if survey.all_used:  # for any other file, the summary is logged when its totals are written
        if survey.counted:
            log.info("%s", survey.counted.summary)
        for warning in survey.warnings:
            log.warning("%s", warning)
        return Plan(path, survey, None, Section({"source": _brought_in(folder, path, files), **keys}, survey.questions))
    recipe, in_place = recipe_for(survey.line_list), inside(folder, path) or str(path.resolve())
    here = {key: keys.pop(key) for key in IN_THE_SITE if key in keys}
    asked = [question for question in survey.questions if question.key in IN_THE_SITE]
    files[recipe.file] = recipe.text(
        Section({"source": in_place, **keys}, [each for each in survey.questions if each not in asked])
    )
    section = recipe.section(columns_of_totals(keys | here | {question.key: "?" for question in asked}))
    return Plan(path, survey, recipe, replace(section, keys={**section.keys, **here}, questions=asked))


def _first_totals(folder: Path, counts: Path, recipe: Recipe, survey: Survey) -> list[str]:
    written = []
    if survey.counted:
        try:
            totals.renew_one(folder, recipe)
            written.append(recipe.totals)
        except (DataError, ConfigError) as error:
            log.warning("%s", error)
    log.info(
        "%s %s and stays out of git; the atlas is built from %s, which `sitegen totals` %s",
        counts.name,
        "is a line list" if recipe.of_cases else "may hold more than the atlas uses",
        recipe.totals,
        "renews" if written else f"writes once {recipe.file} says how to read it",
    )
    return written


def _brought_in(folder: Path, path: Path, files: dict[str, str | Path]) -> str:
    """Returns the file's path for sitegen.toml. One outside the folder is copied in, for the workflow to see."""
    if name := inside(folder, path):
        return name
    parts = [path]
    if path.suffix.lower() == ".shp":
        parts += [part for part in path.parent.iterdir() if part.stem == path.stem and part.suffix.lower() in SHAPEFILE]
    for part in parts:
        if files.setdefault(f"data/{part.name}", part) != part:
            raise OutputError(f"nothing was written, because two files would be data/{part.name}: rename one")
    return f"data/{path.name}"
