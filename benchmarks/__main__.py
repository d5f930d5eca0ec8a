"""Prints a Markdown table for each part asked for."""

import platform
from pathlib import Path

import click
import psutil
import threadpoolctl

from benchmarks import forecasting, oversized, reading, record, room, scaling, signals, sites, solvers
from sitegen.pipeline.workers import available_cores

PARTS = {
    "countries": solvers.countries,
    "departements": solvers.departements,
    "scaling": scaling.scaling,
    "signals": signals.signals,
    "reading": reading.line_lists,
    "oversized": oversized.refusals,
    "site": sites.default_site,
    "languages": sites.languages,
    "room": room.room,
    "one-changed": sites.one_atlas_changed,
    "release": sites.against_release,
    "counties": sites.counties,
    "full-counties": sites.full_counties,
    "forecast-share": forecasting.share,
    "forecast-live-share": forecasting.live_share,
    "forecast-growth": forecasting.growth,
    "record-cost": record.cost,
    "record-short-cuts": record.short_cuts,
}


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--mirror", envvar="SITEGEN_MIRROR", required=True, type=click.Path(exists=True, path_type=Path))
def main(parts: tuple[str, ...], mirror: Path) -> None:
    memory = psutil.virtual_memory().total / 2**30
    click.echo(f"{platform.machine()}, {available_cores()} cores, {memory:.0f} GiB, Python {platform.python_version()}")
    for name in parts or PARTS:
        click.echo(f"\n### {name}\n\n| Measure | Result |\n| --- | --- |")
        with threadpoolctl.threadpool_limits(1):  # for the peers as for us
            for measure, result in PARTS[name](mirror.resolve()):
                click.echo(f"| {measure} | {result} |")


main()
