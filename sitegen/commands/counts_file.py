"""What `estimate` and `forecast` share: reading a file of counts, and writing a table."""

import datetime as dt
import logging
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import click

from sitegen.api.tables import Task, extra_of, task_of
from sitegen.basics import limits
from sitegen.basics.files import write_atomically
from sitegen.basics.notices import Message, WithoutFlags, collecting
from sitegen.commands.options import keys_of
from sitegen.config import Atlas, Counts, TableSource, checked
from sitegen.config.intervals import OneInterval
from sitegen.data.join import edges as neighbours
from sitegen.data.read.counts import open_counts, read_counts
from sitegen.data.read.tables import Files, read_bytes
from sitegen.errors import ConfigError, DataError
from sitegen.model.series import Series, Signal
from sitegen.records.dataset import Dataset

log = logging.getLogger("sitegen")
NAME = "options"


def read_input(
    file: tuple[Path, ...], output: Path | None, edges: Path | None, as_of: dt.date | None, **flags: Any
) -> Task:
    files, piped = file, Path("-") in file  # the argument keeps its public name
    if len(files) > 1 and (piped or len({file.resolve() for file in files}) < len(files)):
        raise ConfigError("give each FILE once, and standard input alone")
    atlas = _atlas(["standard input"] if piped else list(map(str, files)), flags)
    _check_output(output, (*files, edges, *(Path(source.location) for source in atlas.extras.values())))
    assert atlas.counts
    with logging_notices():
        counted = read_counts(open_counts(_contents(files), atlas.counts), atlas.counts, as_of=as_of)
        log.info("%s", counted.summary)
        pairs = neighbours.read_pairs(read_bytes(edges), TableSource(source=str(edges)), counted.ids) if edges else []
        return task_of(counted, atlas, neighbours.known_edges(pairs, counted.ids), partial(_extras, atlas, as_of))


@contextmanager
def logging_notices() -> Iterator[None]:
    with collecting() as notices:
        yield
    for notice in notices:
        log.warning("%s", notice)


def write_output(output: Path | None, text: str) -> None:
    if not output or str(output) == "-":
        click.echo(text.encode(), nl=False)
    elif output.is_symlink() or (output.exists() and not output.is_file()):
        output.write_bytes(text.encode())  # a device or a pipe is written to, not replaced
    else:
        write_atomically(output, text.encode())


def _atlas(sources: list[str], flags: Mapping[str, Any]) -> Atlas:
    keys = keys_of(Atlas, flags)
    if interval := keys_of(OneInterval, flags):
        keys["serial_interval"] = interval
    counts = checked(Counts, {"source": sources, **keys_of(Counts, flags)}, NAME)
    return checked(Atlas, {"id": "counts", "counts": counts, **keys}, NAME)


def _check_output(output: Path | None, inputs: tuple[Path | None, ...]) -> None:
    if output and output.exists() and any(path and path.exists() and output.samefile(path) for path in inputs):
        raise ConfigError(f"{output} is an input: write the table somewhere else")
    if output and output.suffix.lower() in (".xlsx", ".xls", ".parquet", ".gz", ".zip"):
        raise ConfigError(f"the table is written as CSV, which {output.name} would misname")


def _contents(files: tuple[Path, ...]) -> bytes | Files:
    if len(files) > 1:
        return [(str(file), file) for file in files]
    return sys.stdin.buffer.read(limits.FILE_BYTES + 1) if str(files[0]) == "-" else read_bytes(files[0])


def _extras(atlas: Atlas, as_of: dt.date | None, dataset: Dataset) -> Iterator[Signal | Series]:
    for extra, source in atlas.extras.items():
        try:
            table = open_counts([(source.location, Path(source.location))], source)
            found = extra_of(extra, source, table, dataset, atlas, as_of)
        except DataError as error:  # the command's flags set the counts, and not this series
            template = "the {noun} {name!r}: {error}. Set its keys as --{option} {name}.KEY=VALUE"
            fields = {"noun": extra.noun, "option": extra.key, "name": extra.name, "error": WithoutFlags(error)}
            raise DataError(Message(template, **fields)) from None
        if found:
            log.info("%s", found[1])
            yield found[0]
