"""`sitegen forecast` reads a file of counts, and writes the forecast table or a forecast hub's format."""

import datetime as dt
import logging
from functools import partial
from pathlib import Path
from typing import Any

import click

from sitegen.commands.counts_flags import counts_options
from sitegen.errors import ConfigError

log = logging.getLogger("sitegen")


@click.command()
@counts_options
@click.option("--format", "layout", type=click.Choice(["table", "hubverse"]), default="table", show_default=True)
@click.option("--target", help="For hubverse: the hub's name for what is counted.  [default: wk inc case]")
@click.option(
    "--reference-date",
    type=click.DateTime(["%Y-%m-%d"]),
    metavar="DATE",
    help="For hubverse: the end of the week of horizon 0.  [default: a week after the last date]",
)
def forecast(
    output: Path | None, layout: str, target: str | None, reference_date: dt.datetime | None, **options: Any
) -> None:
    """Forecast weekly totals, 1 to 4 weeks ahead, from FILE, or from standard input if FILE is -.

    FILE and the flags are those of `sitegen estimate`. The method, the solver and its settings, the serial interval
    and imported cases have no effect on a forecast.
    """
    from sitegen.api.estimation import forecast_with_warnings
    from sitegen.commands.counts_file import read_input, write_output
    from sitegen.commands.hubverse import submission
    from sitegen.pipeline.workers import run
    from sitegen.records import table

    if layout != "hubverse" and (target or reference_date):
        raise ConfigError("--target and --reference-date need --format hubverse")
    counted, settings = read_input(output=output, **options)
    quantiles, cautions = run(partial(forecast_with_warnings, counted.series, settings.delay, counted.ids))
    for warning in cautions:
        log.warning("%s", warning)
    columns = table.forecast_columns(counted.ids, counted.dates[-1], quantiles)
    kind, values = counted.series.kind, columns["value"]
    if layout == "hubverse":
        columns = submission(columns, kind, target, reference_date)
    else:
        columns["value"] = values.round(4) if kind.is_count else table.significant(values, 5)
    write_output(output, table.to_csv(columns))
