"""`sitegen backtest` replays a file of counts, and says how its calls and forecasts turned out."""

import datetime as dt
import io
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sitegen.commands import jobs_option
from sitegen.commands.options import with_flags
from sitegen.commands.tables import FILE, on_a_file
from sitegen.errors import ConfigError

if TYPE_CHECKING:
    import pandas as pd

    from sitegen.records.dataset import Dataset

PICTURES = (".png", ".svg", ".pdf")
PLOTTED = 4  # territories, by default


@click.command(cls=with_flags())
@on_a_file
@click.option(
    "--since",
    type=click.DateTime(["%Y-%m-%d"]),
    metavar="DATE",
    help="The first day to replay.  [default: all of a short file, or else the last year]",
)
@click.option(
    "--every",
    type=click.IntRange(min=1),
    metavar="DAYS",
    help="Days between rounds.  [default: as few as take about half a minute]",
)
@click.option("--plot", type=FILE, help="Draw the past calls and forecasts in this PNG, SVG or PDF file.")
@click.option(
    "--plot-territory",
    "plotted",
    multiple=True,
    metavar="ID",
    help=f"A territory to draw. Repeatable.  [default: the {PLOTTED} largest]",
)
@jobs_option
def backtest(
    output: Path | None,
    since: dt.datetime | None,
    every: int | None,
    plot: Path | None,
    plotted: tuple[str, ...],
    jobs: int | None,
    **flags: Any,
) -> None:
    """Replay FILE as it stood on past days, and score the calls and forecasts by what the counts then did.

    FILE is read as by `sitegen estimate`. With vintages or dates of report, a round has only what was published.

    The table has each past date's estimate, with its real growth. It goes to --output, or to standard output if that is
    not a terminal, and the report then goes to standard error.
    """
    from sitegen.api.backtesting import backtested, by_size
    from sitegen.api.plotting import chosen_territories
    from sitegen.commands.backtest_report import report
    from sitegen.commands.counts_file import logging_notices, open_input, write_output
    from sitegen.pipeline.workers import open_workers
    from sitegen.records import table

    _check_plot(plot, plotted, output, flags["file"])
    replay = open_input(output=output, **flags).replay()
    dataset = replay.final.dataset
    ids = chosen_territories(plotted or by_size(dataset)[:PLOTTED], dataset.ids)
    with logging_notices(), open_workers(jobs) as workers:
        columns, facts = backtested(replay, workers, since and since.date(), every)
    piped = str(output) == "-" or not (output or sys.stdout.isatty())
    if output or piped:
        rounded = table.rounded(columns, 6, dataset.series.kind) | {"real_growth": columns["real_growth"].round(6)}
        write_output(output, table.to_csv(table.labelled(rounded)))
    click.echo(report(columns, facts), err=piped)
    if plot:
        result = table.to_frame(columns)
        result.attrs = facts
        write_output(plot, _picture(result, ids, dataset, plot.suffix[1:].lower()))


def _check_plot(plot: Path | None, plotted: tuple[str, ...], output: Path | None, files: tuple[Path, ...]) -> None:
    """Refuses now what would otherwise fail after the last round."""
    from sitegen.api.plotting import require_matplotlib

    for path in (plot, output):
        if path and not path.parent.is_dir():
            raise ConfigError(f"there is no folder {path.parent} to write {path.name} in")
    if not plot:
        if plotted:
            raise ConfigError("--plot-territory needs --plot")
        return
    if plot.suffix.lower() not in PICTURES:
        raise ConfigError(f"--plot takes a file that ends in {', '.join(PICTURES)}, not {plot.name}")
    if plot.resolve() in [path.resolve() for path in (output, *files) if path]:
        raise ConfigError(f"{plot} is an input or the table: write the plot somewhere else")
    try:
        require_matplotlib()
    except ModuleNotFoundError as error:
        raise ConfigError(str(error).replace("sitegen.plot", "--plot")) from None


def _picture(result: "pd.DataFrame", ids: list[str], dataset: "Dataset", form: str) -> bytes:
    from sitegen.api.plotting import plot

    picture = io.BytesIO()
    plot(result, ids, names=dict(zip(dataset.ids, dataset.names, strict=True))).savefig(picture, format=form, dpi=130)
    return picture.getvalue()
