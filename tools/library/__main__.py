"""`make library`."""

import tempfile
from pathlib import Path

import click
import numpy as np

from sitegen.commands import mirror_option
from sitegen.model.forecast.library import networks
from sitegen.pipeline.workers import open_workers
from tools.library.left_out import report
from tools.library.seasons import Seasons, downloaded
from tools.library.training import trained

SHIPPED = Path(networks.__file__).with_name(networks.FILE)


@click.command()
@click.option("--leave-out", is_flag=True, help="Write nothing, and score each season with networks that lack it.")
@click.option("--output", type=click.Path(dir_okay=False, path_type=Path), default=SHIPPED, help="Write here instead.")
@mirror_option
def main(leave_out: bool, output: Path, mirror: str | None) -> None:
    """Learn the library's networks from ILINet."""
    with tempfile.TemporaryDirectory() as cache:
        seasons = Seasons.read(downloaded(Path(cache), mirror))
    if leave_out:
        with open_workers(None, None) as workers:
            click.echo(report(seasons, workers))
    else:
        np.savez(output, allow_pickle=False, **trained(seasons).arrays())


if __name__ == "__main__":
    main()
