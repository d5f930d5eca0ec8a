"""The flags that `estimate` and `forecast` share."""

import re
from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Any

import click

from sitegen.commands import as_of_option
from sitegen.errors import ConfigError
from sitegen.model.kinds import Kind
from sitegen.model.methods import METHODS, SOLVERS
from sitegen.model.studies import NAMES

Command = Callable[..., None]
FILE = click.Path(dir_okay=False, path_type=Path)
VALUE_OPTIONS = (  # which `init` has too
    click.option(
        "--kind",
        type=click.Choice(list(Kind.choices)),
        help="What the values are; their unit changes nothing.  [default: count]",
    ),
    click.option(
        "--denominator",
        "--denominator-column",
        "denominator",
        metavar="COLUMN",
        help="The tests, visits or reporting hospitals behind each value.",
    ),
    click.option(
        "--period", metavar="DAYS|month|irregular", help="What each value covers, if not its day or its week."
    ),
    click.option(
        "--rolling", type=click.Choice(["sum", "mean"]), help="The values are rolling, over 7 days or over --period."
    ),
    click.option(
        "--infection-delay",
        metavar="MEAN,SD",
        help="Days from infection to being counted or shed. R is then dated by infection.",
    ),
    click.option(
        "--signals",
        multiple=True,
        metavar="NAME=FILE|NAME.KEY=VALUE",
        help="Another view of the same infections, and its keys: --signals visits=ed.csv --signals visits.kind=percent",
    ),
)
OPTIONS = (
    click.argument("file", metavar="FILE...", type=FILE, nargs=-1, required=True),
    click.option("-o", "--output", type=FILE, help="Write here instead of to standard output."),
    click.option("--method", type=click.Choice(METHODS), default="adaptive", show_default=True),
    click.option("--edges", type=FILE, help="Neighbours: two columns of territory ids under a header."),
    click.option("--cumulative", is_flag=True, help="The counts are running totals."),
    as_of_option("Ignore the counts, vintages and reports after this date."),
    click.option(
        "--serial-interval",
        metavar="NAME",
        help=f"One of {', '.join(NAMES)}.  [default: the paper's, for COVID-19 in 2020]",
    ),
    click.option("--si-mean", type=float, help="Or the mean of the serial interval, in days."),
    click.option("--si-sd", type=float, help="Its standard deviation."),
    click.option("--si-weights", metavar="W1,W2,...", help="Or its weights for delays of 1, 2, 3... days."),
    click.option(
        "--si-mean-sd", type=float, help="The standard error of its mean, in days, which widens R's interval."
    ),
    click.option(
        "--delay",
        metavar="S1,S2,...",
        help="The share of its final count that the last date has reached, then the one before, and so on.",
    ),
    click.option(
        "--holidays",
        multiple=True,
        metavar="[TERRITORY=]CODE|DATE,...",
        help="Public holidays: a country's ISO code such as DE, or dates. Repeat it for each territory's own.",
    ),
    click.option(
        "--breaks",
        multiple=True,
        metavar="[TERRITORY=]DATE,...",
        help="From this date the counting differs, so the level may jump with no effect on R. Repeatable.",
    ),
    *VALUE_OPTIONS,
    click.option("--solver", type=click.Choice(SOLVERS), default="interior-point", show_default=True),
    click.option("--lambda-time", type=float, help="The price of a change in the slope of R."),
    click.option(
        "--lambda-space", type=float, help="The price of a difference between territories; 0 keeps each alone."
    ),
    click.option("--lambda-outlier", type=float, help="The price of an outlier; inf forbids them."),
    click.option("--tolerance", type=float, help="The gap to reach."),
    click.option("--max-iterations", type=int, help="Fail after this many."),
    click.option("--rows", type=click.Choice(["counts", "cases"]), help="What a row holds: cases, for a line list."),
    click.option(
        "--territory-column", "territory", metavar="NAME", multiple=True, help="Repeat it for a key of two columns."
    ),
    click.option(
        "--date-column", "date", metavar="NAME", multiple=True, help="Repeat it for a date in parts, year first."
    ),
    click.option("--count-column", "count", metavar="NAME"),
    click.option(
        "--imported-column", "imported", metavar="NAME", help="How many of each count were infected elsewhere."
    ),
    click.option("--origin-column", "origin", metavar="NAME", help="Or a label on each row: local or imported."),
    click.option("--vintage-column", "vintage", metavar="NAME", help="The day on which each row was published."),
    click.option(
        "--report-date-column", "report_date", metavar="NAME", help="The day on which each row's cases were reported."
    ),
    click.option(
        "--dated-by", type=click.Choice(["onset", "report"]), help="What the dates are, if their name misleads."
    ),
    click.option("--filter", "filters", multiple=True, metavar="COLUMN=VALUE", help="Keep only such rows. Repeatable."),
    click.option("--exclude", multiple=True, metavar="COLUMN=VALUE", help="Drop all such rows. Repeatable."),
    click.option(
        "--missing-where", multiple=True, metavar="COLUMN=VALUE", help="Such rows are not reported. Repeatable."
    ),
    click.option("--only", metavar="ID", help="Read the file as one territory, with this id."),
    click.option(
        "--duplicates",
        type=click.Choice(["error", "sum", "mean"]),
        help="What to do with rows that differ for one territory and date.",
    ),
    click.option("--absent", type=click.Choice(["not-reported", "zero"]), help="What a date with no row means."),
    click.option("--date-format", metavar="FORMAT", help="Such as %d/%m/%Y."),
    click.option("--weeks", type=click.Choice(["iso", "mmwr"]), help="The calendar of week numbers."),
    click.option(
        "--week-dates", type=click.Choice(["start", "middle", "end"]), help="Which day of its week or period a date is."
    ),
    click.option(
        "--leave-out",
        nargs=3,
        multiple=True,
        metavar="TERRITORY DATE[..DATE] REASON",
        help="Leave out a wrong value, or a range of them; * stands for every territory. Repeatable.",
    ),
    click.option("--drop-last", type=click.IntRange(0), metavar="N", help="Ignore the last N dates, as incomplete."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--encoding", metavar="NAME", help="Such as cp1250."),
    click.option(
        "--sheet", metavar="NAME", multiple=True, help="The sheet of an Excel file, or * for all. Repeatable."
    ),
    click.option(
        "--table", metavar="NAME", help="The key of a JSON file, or the member of a zip, that holds the table."
    ),
)


def counts_options(command: Command) -> Command:
    return reduce(lambda inner, option: option(inner), reversed(OPTIONS), command)


def value_options(command: Command) -> Command:
    return reduce(lambda inner, option: option(inner), reversed(VALUE_OPTIONS), command)


def numbers(flag: str, text: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, text.split(",")))
    except ValueError:
        raise ConfigError(f"{flag} takes numbers with commas between them, not {text!r}") from None


def stated_breaks(given: tuple[str, ...]) -> dict[str, list[str]]:
    """The flags `--breaks` as the table of a configuration. A date after a comma keeps the territory."""
    table: dict[str, list[str]] = {}
    for flag in given:
        territory = "*"
        for part in re.split(r"(?<=-\d\d),", flag):  # a comma that follows no date is part of an id
            named, _, date = part.rpartition("=")
            territory = named.strip() or territory
            table.setdefault(territory, []).append(date)
    return table


def signal_keys(given: tuple[str, ...]) -> dict[str, dict[str, Any]]:
    """The flags `--signals` as the tables of a configuration."""
    tables: dict[str, dict[str, Any]] = {}
    for rule in given:
        place, equals, value = rule.partition("=")
        name, _, key = place.partition(".")
        key, _, column = (key or "source").partition(".")
        if not (name and equals):
            raise ConfigError(f"--signals takes NAME=FILE, or NAME.KEY=VALUE for one of its keys, not {rule!r}")
        table = tables.setdefault(name, {})
        if key == "breaks":
            table.setdefault(key, {}).setdefault(column or "*", []).append(value)
        elif column:
            table.setdefault(key, {}).setdefault(column, []).append(value)
        else:
            table[key] = list(numbers(f"--signals {place}", value)) if key.endswith("delay") else value
    if lacking := [name for name, table in tables.items() if "source" not in table]:
        raise ConfigError(f"the signal {lacking[0]!r} has no file: add --signals {lacking[0]}=FILE")
    return tables
