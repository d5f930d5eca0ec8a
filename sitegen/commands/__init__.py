"""The commands' flags. Each imports its machinery only when it runs, so that the others start quickly."""

from collections.abc import Callable
from pathlib import Path

import click

mirror_option = click.option(
    "--mirror",
    metavar="DIR|URL",
    envvar="SITEGEN_MIRROR",
    show_envvar=True,
    help="Read publishers' files, by name, from here only.",
)
cache_option = click.option(
    "--cache",
    type=click.Path(file_okay=False, path_type=Path),
    default=".sitegen-cache",
    show_default=True,
    help="Where downloads are kept.",
)
jobs_option = click.option(
    "--jobs", type=click.IntRange(min=1), help="Worker processes.  [default: one per core, up to 8]"
)
scheduler_option = click.option("--scheduler", metavar="ADDRESS", help="Run the work on this Dask cluster instead.")


def as_of_option(help: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    return click.option(
        "--as-of",
        type=click.DateTime(["%Y-%m-%d"]),
        metavar="DATE",
        callback=lambda ctx, param, value: value and value.date(),
        help=help,
    )
