"""`sitegen evaluate` prints the accuracy of every method, and `sitegen evaluation-inputs` builds what it reads."""

import datetime as dt
import os
from pathlib import Path

import click

from sitegen.commands import as_of_option, cache_option, jobs_option, mirror_option, scheduler_option
from sitegen.evaluation.inputs.catalogue import FILES, PUBLISHERS

PARTS = (
    "calls",
    "local",
    "totals",
    "sweep",
    "levels",
    "alerts",
    "christmas",
    "delays",
    "forecasts",
    "seasons",
    "vintages",
    "replays",
    "official",
    "outbreaks",
    "units",
    "simulated",
    "sampled",
    "observed",
    "young",
    "line-lists",
    "events",
    "bursts",
    "rounds",
    "crowd",
    "groups",
    "suppression",
)


@click.command()
@click.option("--only", multiple=True, type=click.Choice(PARTS), help="Run only this part. Repeatable.")
@click.option("--quick", is_flag=True, help="Fewer seeds and dates: a rough answer in a minute.")
@click.option(
    "--reference",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="The folder that `evaluation-inputs` builds.  [default: `reference` beside a mirror folder]",
)
@mirror_option
@cache_option
@jobs_option
@scheduler_option
def evaluate(
    only: tuple[str, ...],
    quick: bool,
    reference: Path | None,
    mirror: str | None,
    cache: Path,
    jobs: int | None,
    scheduler: str | None,
) -> None:
    """Compare the methods in backtests on real data and on simulated outbreaks."""
    from sitegen.evaluation.report import Evaluation
    from sitegen.pipeline.workers import open_workers

    with open_workers(jobs, scheduler) as workers:
        evaluation = Evaluation(
            workers, quick, mirror, cache, reference or (Path(mirror).parent / "reference" if mirror else None)
        )
        for section in evaluation.sections(only or PARTS, required=bool(only)):
            click.echo(section.encode())


def _sources(context: click.Context, parameter: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    sources = {}
    for value in values:
        publisher, _, location = value.partition("=")
        if publisher not in PUBLISHERS or not location:
            raise click.BadParameter(f"{value!r} is not PUBLISHER=PATH|URL, with one of {', '.join(PUBLISHERS)}")
        sources[publisher] = os.path.expanduser(location)
    return sources


@click.command("evaluation-inputs")
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option("--only", multiple=True, type=click.Choice(list(FILES)), help="Build only this input. Repeatable.")
@click.option(
    "--source",
    "sources",
    multiple=True,
    metavar="PUBLISHER=PATH|URL",
    callback=_sources,
    help=f"Read a publisher from a local clone or another address. Repeatable. One of {', '.join(PUBLISHERS)}; "
    "the last is a file, not a repository.",
)
@as_of_option("Read the repositories as they stood at the end of this day.")
def evaluation_inputs(folder: Path, only: tuple[str, ...], sources: dict[str, str], as_of: dt.date | None) -> None:
    """Build the folder for `evaluate --reference` from the publishers' public files and git histories."""
    from sitegen.evaluation.inputs.build import build

    build(folder, only or FILES, sources, as_of)
