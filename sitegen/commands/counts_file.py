"""What the commands on a file share: reading a file of counts, and writing a table."""

import datetime as dt
import logging
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np

from sitegen.api.backtesting.days import Replay, days_of_dates, notify_of_revised
from sitegen.api.tables import Cut, Task, extra_of, task_of
from sitegen.basics import limits
from sitegen.basics.codes import Spellings
from sitegen.basics.files import write_atomically
from sitegen.basics.notices import Message, WithoutFlags, collecting, quietly
from sitegen.commands.options import keys_of
from sitegen.config import Atlas, Counts, TableSource, checked
from sitegen.config.intervals import OneInterval
from sitegen.data.join import edges as neighbours
from sitegen.data.read.counts import describe, open_counts, read_counts, read_described
from sitegen.data.read.reading import Reading
from sitegen.data.read.suggest.description import suggest_reading
from sitegen.data.read.tables import Files, Table, read_bytes
from sitegen.errors import ConfigError, DataError
from sitegen.model.series import Series, Signal
from sitegen.records.dataset import Dataset

log = logging.getLogger("sitegen")
NAME = "options"
Pairs = list[tuple[str, str]]


@dataclass(frozen=True)
class Input:
    """The files that a command was given, with their flags."""

    atlas: Atlas
    table: Table
    edges: Path | None
    as_of: dt.date | None

    def read(self) -> tuple[Task, Pairs]:
        assert self.atlas.counts
        with logging_notices():
            counted, edges = read_counts(self.table, self.atlas.counts, as_of=self.as_of), self.edges
            log.info("%s", counted.summary)
            ids = counted.ids
            pairs = neighbours.read_pairs(read_bytes(edges), TableSource(source=str(edges)), ids) if edges else []
            extras = partial(_extras, self.atlas, self.as_of)
            return task_of(counted, self.atlas, neighbours.known_edges(pairs, ids), extras), pairs

    def replay(self) -> Replay:
        """How the file is laid out is settled once, from all of it. Its values are read anew for each day."""
        final, pairs = self.read()
        assert self.atlas.counts
        reading = quietly(suggest_reading, self.table, self.atlas.counts)
        read = partial(self._on, reading, pairs)
        if reading.issued is None:
            return Replay(final, read, days_of_dates(final), "revised counts")
        signals = ((extra, source) for extra, source in self.atlas.extras.items() if extra.key == "signals")
        with logging_notices():
            notify_of_revised(
                [f"the signal {each.name!r}" for each, keys in signals if not (keys.vintage or keys.report_date)]
            )
        issued = quietly(describe, self.table, reading, self.as_of).issued
        assert issued is not None
        if reading.vintage is not None:
            return Replay(final, read, np.unique(issued), "vintages")
        # Weekly rounds fall on the weekday of the last report, so that their last weeks are as complete as today's.
        days, step = days_of_dates(final), final.dataset.series.step
        lags = (issued - days[-1]).astype(int)
        return Replay(final, read, days_of_dates(final, int(lags[lags < step].max(initial=0))), "report dates")

    def _on(self, reading: Reading, pairs: Pairs, day: dt.date) -> Task:
        """The keys that name territories may name some that had not yet reported."""
        counted, atlas = read_described(describe(self.table, reading, day)), self.atlas
        known = Spellings([*counted.ids, *([atlas.sum.id] if atlas.sum else [])]).find
        populations = {code: size for code, size in atlas.populations.items() if known(code)}
        atlas = atlas.model_copy(update={"totals": list(filter(known, atlas.totals)), "populations": populations})
        extras = partial(_extras, atlas, Cut(day, reading.issued is not None))
        return task_of(counted, atlas, neighbours.to_indices(pairs, counted.ids)[0], extras)


def open_input(
    file: tuple[Path, ...], output: Path | None, edges: Path | None, as_of: dt.date | None, **flags: Any
) -> Input:
    files, piped = file, Path("-") in file  # the argument keeps its public name
    if len(files) > 1 and (piped or len({file.resolve() for file in files}) < len(files)):
        raise ConfigError("give each FILE once, and standard input alone")
    atlas = _atlas(["standard input"] if piped else list(map(str, files)), flags)
    _check_output(output, (*files, edges, *(Path(source.location) for source in atlas.extras.values())))
    assert atlas.counts
    with logging_notices():
        return Input(atlas, open_counts(_contents(files), atlas.counts), edges, as_of)


def read_input(**flags: Any) -> Task:
    return open_input(**flags).read()[0]


@contextmanager
def logging_notices() -> Iterator[None]:
    with collecting() as notices:
        yield
    for notice in notices:
        log.warning("%s", notice)


def write_output(output: Path | None, content: str | bytes) -> None:
    data = content.encode() if isinstance(content, str) else content
    if not output or str(output) == "-":
        click.echo(data, nl=False)
    elif output.is_symlink() or (output.exists() and not output.is_file()):
        output.write_bytes(data)  # a device or a pipe is written to, not replaced
    else:
        write_atomically(output, data)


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


def _extras(atlas: Atlas, day: Cut | dt.date | None, dataset: Dataset) -> Iterator[Signal | Series]:
    for extra, source in atlas.extras.items():
        as_of = day.of_extra(source, dataset) if isinstance(day, Cut) else day
        try:
            table = open_counts([(source.location, Path(source.location))], source)
            found = extra_of(extra, source, table, dataset, atlas, as_of)
        except DataError as error:  # the command's flags set the counts, and not this series
            template = "the {noun} {name!r}: {error}. Set its keys as --{option} {name}.KEY=VALUE"
            fields = {"noun": extra.noun, "option": extra.key, "name": extra.name, "error": WithoutFlags(error)}
            raise DataError(Message(template, **fields)) from None
        if found:
            if not isinstance(day, Cut):
                log.info("%s", found[1])
            yield found[0]
