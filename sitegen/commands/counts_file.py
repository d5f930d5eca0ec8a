"""What `estimate` and `forecast` share: reading a file of counts, and writing a table."""

import datetime as dt
import logging
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import click
from pydantic import ValidationError

from sitegen import config
from sitegen.api.frames import infection_delay_of
from sitegen.basics import limits
from sitegen.basics.files import write_atomically
from sitegen.basics.notices import collecting, untyped
from sitegen.basics.wording import without_flags
from sitegen.commands.counts_flags import numbers, signal_keys, stated_breaks
from sitegen.config.breaks import dates_by_territory
from sitegen.data.breaks import with_breaks
from sitegen.data.holidays import Holidays, with_holidays
from sitegen.data.join import edges as neighbours
from sitegen.data.join.signals import read_signal
from sitegen.data.read.counts import Counted, open_counts, read_counts
from sitegen.data.read.tables import Files, read_bytes
from sitegen.errors import ConfigError, DataError, NothingYetError
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.series import Signal
from sitegen.model.settings import Settings

log = logging.getLogger("sitegen")
SOLVER_OPTIONS = ("method", "solver", "lambda_time", "lambda_space", "lambda_outlier", "tolerance", "max_iterations")


def read_input(
    file: tuple[Path, ...], output: Path | None, edges: Path | None, as_of: dt.date | None, **options: Any
) -> tuple[Counted, Settings]:
    files = file  # the argument keeps its public name
    tables, lag = signal_keys(options.pop("signals")), options.pop("infection_delay")
    inputs = (*files, edges, *(Path(keys["source"]) for keys in tables.values()))
    if output and output.exists() and any(path and path.exists() and output.samefile(path) for path in inputs):
        raise ConfigError(f"{output} is an input: write the table somewhere else")
    if output and output.suffix.lower() in (".xlsx", ".xls", ".parquet", ".gz", ".zip"):
        raise ConfigError(f"the table is written as CSV, which {output.name} would misname")
    serial_interval = _serial_interval(*map(options.pop, ("serial_interval", "si_mean", "si_sd", "si_weights")))
    if (mean_sd := options.pop("si_mean_sd")) is not None:
        serial_interval = serial_interval.with_standard_error(mean_sd)
    delay = None if (shares := options.pop("delay")) is None else numbers("--delay", shares)
    settings = Settings(
        serial_interval=serial_interval,
        delay=delay,
        infection_delay=infection_delay_of(lag and numbers("--infection-delay", lag)),
        **{name: options.pop(name) for name in SOLVER_OPTIONS},
    )
    holidays = _holidays(options.pop("holidays"))
    breaks = dates_by_territory(stated_breaks(options.pop("breaks")))
    piped = Path("-") in files
    if len(files) > 1 and (piped or len({file.resolve() for file in files}) < len(files)):
        raise ConfigError("give each FILE once, and standard input alone")
    source = _source(["standard input"] if piped else list(map(str, files)), **options)

    with collecting() as warnings:
        counted = read_counts(open_counts(_contents(files), source), source, as_of=as_of)
        log.info("%s", counted.summary)
        series = replace(counted.series, signals=_signals(tables, counted, as_of))
        series = with_breaks(with_holidays(series, counted.ids, holidays), counted.ids, breaks, source)
        settings = replace(settings, delay=delay and delay[counted.later_dates :])
        if edges:
            pairs = neighbours.read_pairs(read_bytes(edges), config.TableSource(source=str(edges)), counted.ids)
            series = replace(series, edges=neighbours.known_edges(pairs, counted.ids))
    for warning in warnings:
        log.warning("%s", warning)
    return replace(counted, series=series), settings


def write_output(output: Path | None, text: str) -> None:
    if not output or str(output) == "-":
        click.echo(text.encode(), nl=False)
    elif output.is_symlink() or (
        output.exists() and not output.is_file()
    ):  # a device or a pipe is written to, not replaced
        output.write_bytes(text.encode())
    else:
        write_atomically(output, text.encode())


def _contents(files: tuple[Path, ...]) -> bytes | Files:
    if len(files) > 1:
        return [(str(file), file) for file in files]
    return sys.stdin.buffer.read(limits.FILE_BYTES + 1) if str(files[0]) == "-" else read_bytes(files[0])


def _serial_interval(name: str | None, mean: float | None, sd: float | None, weights: str | None) -> SerialInterval:
    if mean is None and sd is None and weights is None:
        return SerialInterval.paper() if name is None else SerialInterval.named(name)
    if name is not None:
        raise ConfigError("--serial-interval cannot go with --si-mean, --si-sd or --si-weights")
    if mean is not None and sd is not None and weights is None:
        return SerialInterval.gamma(mean, sd)
    if mean is not None or sd is not None or weights is None:
        raise ConfigError("give both --si-mean and --si-sd, or else --si-weights alone")
    return SerialInterval(numbers("--si-weights", weights))


def _holidays(given: tuple[str, ...]) -> Holidays | None:
    found: dict[object, object] = {}
    for territory, _, text in (each.rpartition("=") for each in given):
        found[territory] = text.split(",") if "," in text else text
    if len(found) < len(given) or ("" in found and len(found) > 1):
        raise ConfigError("give --holidays once, or else once for each territory, as TERRITORY=CODE")
    return cast(Holidays, found.get("", found)) or None


def _signals(tables: dict[str, dict[str, Any]], counted: Counted, as_of: dt.date | None) -> tuple[Signal, ...]:
    signals = []
    for name, keys in tables.items():
        try:
            source = config.SignalSource.model_validate(keys)
        except ValidationError as error:
            raise ConfigError(config.explain(error, config.SignalSource, {}, f"--signals {name}")) from None
        files, places = (
            [(source.location, Path(source.location))],
            {code: counted.names.get(code, code) for code in counted.ids},
        )
        try:
            signal, summary = read_signal(name, source, files, places, counted.series, {}, as_of)
        except NothingYetError as error:
            untyped(f"the signal {name!r} is not used: {error}")
            continue
        except DataError as error:
            advice = without_flags(str(error))  # the flags that it names set the counts, not a signal
            raise DataError(f"the signal {name!r}: {advice}. Set its keys as --signals {name}.KEY=VALUE") from None
        log.info("%s", summary)
        signals.append(signal)
    return tuple(signals)


def _rules(flag: str, given: tuple[str, ...]) -> dict[str, list[str]]:
    values: dict[str, list[str]] = {}
    for rule in given:
        column, equals, value = rule.partition("=")
        if not equals:
            raise ConfigError(f"{flag} takes COLUMN=VALUE, not {rule!r}")
        values.setdefault(column, []).append(value)
    return values


def _source(files: list[str], leave_out: tuple[tuple[str, str, str], ...], **options: Any) -> config.Counts:
    options["filter"] = options.pop("filters")
    for key in ("filter", "exclude", "missing_where"):
        options[key] = _rules(f"--{key.replace('_', '-')}", options[key])
    options["leave_out"] = [
        {"territory": [] if place == "*" else place, "date": first, "to": last or None, "reason": reason}
        for place, dates, reason in leave_out
        for first, _, last in [dates.partition("..")]
    ]
    try:
        return config.Counts(source=files, **{key: value for key, value in options.items() if value not in (None, ())})
    except ValidationError as error:
        raise ConfigError(config.explain(error, config.Counts, {}, "options")) from None
