"""`sitegen estimate`: a file of counts to the estimates table."""

import logging
from functools import partial
from pathlib import Path
from typing import Any

import click

from sitegen.commands.counts_flags import counts_options

log = logging.getLogger("sitegen")


@click.command()
@counts_options
def estimate(output: Path | None, **options: Any) -> None:
    """Estimate R from FILE, or from standard input if FILE is -.

    FILE has the columns territory, date and count, is wide in either direction, or has a row for each case. It may
    be CSV, TSV, JSON, Excel or Parquet, gzipped or zipped. Several files with one header are read as one.
    """
    import numpy as np

    from sitegen.basics.notices import collecting
    from sitegen.commands.counts_file import read_input, write_output
    from sitegen.model.estimation import combine, estimate_piece, split
    from sitegen.model.preparation import Preparation
    from sitegen.model.summary import summarise
    from sitegen.pipeline.delay_record import correction, delay_record
    from sitegen.pipeline.findings import notify_findings
    from sitegen.pipeline.signal_record import signal_lines, signal_record
    from sitegen.pipeline.workers import Workers
    from sitegen.records import table

    counted, settings = read_input(output=output, **options)
    series = counted.series

    pieces = split(Preparation(series), settings)
    estimates = combine(
        [piece.rows for piece in pieces],
        Workers().start([partial(estimate_piece, piece) for piece in pieces], "estimating"),
        series,
        settings,
    )
    if ended := estimates.convergence:
        log.info(
            "%s in %d iterations: objective %.10g, %s %.1e",
            ended.status,
            ended.iterations,
            ended.objective,
            settings.method.gap,
            ended.gap,
        )
    record = delay_record(estimates, counted.ids)
    if corrected := correction(record):
        log.info("%s", corrected)
    used = signal_record(estimates, series, counted.ids)
    for line in signal_lines(used):
        log.info("%s", line)
    if settings.infection_delay:
        log.info("R is dated by infection")
    with collecting() as notices:
        notify_findings(series, counted.ids, settings, estimates)
    for notice in notices:
        log.warning("%s", notice)
    found = table.columns_of(estimates, summarise(estimates, series, settings.own_interval))
    columns = {
        "territory": np.repeat(np.array(counted.ids, dtype=object), len(counted.dates)),
        "date": np.tile(counted.dates, len(counted.ids)),
        **{name: values.ravel() for name, values in table.labelled(table.rounded(found, 6, series.kind)).items()},
    }
    write_output(output, table.to_csv(columns))
