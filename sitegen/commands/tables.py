"""`sitegen estimate`, `draws`, `forecast` and `season`: a file of counts to a table."""

import datetime as dt
import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sitegen.commands import as_of_option
from sitegen.commands.options import with_flags
from sitegen.errors import ConfigError

if TYPE_CHECKING:
    from sitegen.api.grouped import Made
    from sitegen.api.tables import Task
    from sitegen.model.kinds import Kind

log = logging.getLogger("sitegen")
FILE = click.Path(dir_okay=False, path_type=Path)


def on_a_file(command: Callable[..., None]) -> Callable[..., None]:
    for parameter in (
        as_of_option("Ignore the counts, vintages and reports after this date."),
        click.option("--edges", type=FILE, help="Neighbours: two columns of territory ids under a header."),
        click.option("-o", "--output", type=FILE, help="Write here instead of to standard output."),
        click.argument("file", metavar="FILE...", type=FILE, nargs=-1, required=True),
    ):
        command = parameter(command)
    return command


@click.command(cls=with_flags())
@on_a_file
def estimate(output: Path | None, **flags: Any) -> None:
    """Estimate R from FILE, or from standard input if FILE is -.

    FILE has the columns territory, date and count, is wide in either direction, or has a row for each case. It may
    be CSV, TSV, JSON, Excel or Parquet, and compressed. Several files with one header are read as one.
    """
    from sitegen.api.grouped import with_group_estimates
    from sitegen.api.tables import estimated
    from sitegen.commands.counts_file import logging_notices, read_input, write_output
    from sitegen.pipeline.alert_line import alert_line
    from sitegen.pipeline.delay_record import correction, delay_record
    from sitegen.pipeline.event_record import event_lines
    from sitegen.pipeline.signal_record import signal_lines, signal_record
    from sitegen.pipeline.workers import Workers
    from sitegen.records import table

    task = read_input(output=output, **flags)
    ids, series = task.dataset.ids, task.dataset.series
    with logging_notices():
        found = estimated(task, lambda jobs: Workers().start(jobs, "estimating"))
        estimates, events = found.estimates, found.events
        if ended := estimates.convergence:
            figures = ended.iterations, ended.objective, task.settings.method.gap, ended.gap
            log.info("%s in %d iterations: objective %.10g, %s %.1e", ended.status, *figures)
        lines = correction(delay_record(estimates, ids)), *signal_lines(signal_record(estimates, series, ids))
        for line in filter(
            None, (*lines, task.settings.infection_delay and "R is dated by infection", *event_lines(events, ids))
        ):
            log.info("%s", line)
        if line := alert_line(found.verdict.alerts, task.dataset, estimates.delay):
            log.info("%s", line)
        columns = with_group_estimates(found.columns, task)
    write_output(output, table.to_csv(table.labelled(table.rounded(columns, 6, series.kind))))


@click.command(cls=with_flags())
@on_a_file
@click.option("-n", "--n", type=int, default=1000, show_default=True, help="How many draws to make.")
@click.option("--seed", type=int, default=0, show_default=True, help="One seed always gives the same draws.")
@click.option("--since", type=click.DateTime(["%Y-%m-%d"]), metavar="DATE", help="Leave out the dates before this.")
def draws(output: Path | None, n: int, seed: int, since: dt.datetime | None, **flags: Any) -> None:
    """Draw R jointly over dates and territories, from FILE, or from standard input if FILE is -.

    FILE is read as by `sitegen estimate`. Work out a contrast within each draw, and its quantiles are its interval.
    """
    from sitegen.api.drawing import drawn
    from sitegen.commands.counts_file import logging_notices, read_input, write_output
    from sitegen.pipeline.workers import Workers
    from sitegen.records import table

    task = read_input(output=output, **flags)
    with logging_notices():
        columns = drawn(task, n, seed, since and since.date(), lambda jobs: Workers().start(jobs, "drawing"))
    write_output(output, table.to_csv(columns | {"r": columns["r"].round(4)}))


def for_a_hub(command: Callable[..., None]) -> Callable[..., None]:
    for parameter in (
        click.option(
            "--reference-date",
            type=click.DateTime(["%Y-%m-%d"]),
            metavar="DATE",
            help="For hubverse: the end of the week of horizon 0.  [default: a week after the last date]",
        ),
        click.option("--target", help="For hubverse: the hub's name for what is counted.  [default: wk inc case]"),
        click.option(
            "--format", "layout", type=click.Choice(["table", "hubverse"]), default="table", show_default=True
        ),
    ):
        command = parameter(command)
    return command


@click.command(cls=with_flags(for_forecast=True))
@on_a_file
@for_a_hub
@click.option("--paths", type=int, metavar="N", help="Draw this many sample paths, in place of the quantiles.")
def forecast(
    output: Path | None,
    layout: str,
    target: str | None,
    reference_date: dt.datetime | None,
    paths: int | None,
    **flags: Any,
) -> None:
    """Forecast weekly totals, 1 to 4 weeks ahead, from FILE, or from standard input if FILE is -.

    FILE is read as by `sitegen estimate`, whose other flags are accepted and have no effect.
    """
    from sitegen.api import hubs
    from sitegen.api.ahead import forecasted
    from sitegen.commands.counts_file import logging_notices, write_output
    from sitegen.records import table

    if layout != "hubverse" and (target or reference_date):
        raise ConfigError("--target and --reference-date need --format hubverse")
    kind, columns, _ = _ahead(partial(forecasted, paths=paths), layout, output, flags)
    if layout == "hubverse":
        with logging_notices():
            columns = hubs.hub_columns(columns, kind, target or hubs.TARGET, reference_date and reference_date.date())
    write_output(output, table.to_csv(columns))


@click.command(cls=with_flags(for_forecast=True))
@on_a_file
@for_a_hub
@click.option(
    "--peak-weeks",
    nargs=2,
    metavar="FIRST LAST",
    help="For hubverse: the last days of the first and of the last week that the hub takes for a peak.",
)
def season(
    output: Path | None,
    layout: str,
    target: str | None,
    reference_date: dt.datetime | None,
    peak_weeks: tuple[str, str] | None,
    **flags: Any,
) -> None:
    """Tell the season's onset, peak week and peak height from FILE, or from standard input if FILE is -.

    FILE is read as by `sitegen estimate`, whose other flags are accepted and have no effect. It must go back about a
    year.
    """
    from sitegen.api import hubs
    from sitegen.api.ahead import seasoned
    from sitegen.basics.wording import some
    from sitegen.commands.counts_file import logging_notices, write_output
    from sitegen.records import table

    if layout != "hubverse" and (target or reference_date or peak_weeks):
        raise ConfigError("--target, --reference-date and --peak-weeks need --format hubverse")
    kind, columns, facts = _ahead(seasoned, layout, output, flags)
    for group, told in {"": facts, **facts.get("groups", {})}.items():
        for stage in dict.fromkeys(told["stage"][code] for code in told["threshold"]):
            codes = [repr(code) for code in told["threshold"] if told["stage"][code] == stage]
            log.info("%s%s: %s", group and f"the group {group!r}, ", stage, some(codes, 60))
    if layout == "hubverse":
        reference = reference_date and reference_date.date()
        with logging_notices():
            columns = hubs.peak_columns(columns, kind, target or hubs.TARGET, reference, facts["last_date"], peak_weeks)
    write_output(output, table.to_csv(columns))


def _ahead(
    make: Callable[["Task"], "Made"], layout: str, output: Path | None, flags: dict[str, Any]
) -> tuple["Kind", dict[str, Any], dict[str, Any]]:
    """The kind of value, the table and its facts. A hub takes no groups, and rounds by its own rules."""
    from sitegen.commands.counts_file import logging_notices, read_input
    from sitegen.records import table

    del flags["method"]  # or it would refuse values that only the default method can take
    task = read_input(output=output, **flags)
    if layout == "hubverse":
        task = replace(task, dataset=replace(task.dataset, groups=None))
    with logging_notices():
        columns, facts = make(task)
    if facts["flatters"]:
        log.info(
            "the model has learnt from seasons after %s, so a score of this result would flatter", facts["last_date"]
        )
    kind, values = task.dataset.series.kind, columns["value"]
    if layout != "hubverse":
        columns["value"] = values.round(4) if kind.is_count else table.significant(values, 5)
    return kind, columns, facts
