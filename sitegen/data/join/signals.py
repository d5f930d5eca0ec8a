"""Reads a signal's file, and aligns its rows with the territories of the counts."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from sitegen.basics.arrays import Indices
from sitegen.basics.codes import Spellings, same_names
from sitegen.basics.notices import Notice, Private, notify
from sitegen.basics.wording import some
from sitegen.config import Atlas, SignalSource
from sitegen.data.breaks import with_breaks
from sitegen.data.read.counts import published_by, read_counts
from sitegen.data.read.reading import Summary
from sitegen.data.read.tables import Table
from sitegen.errors import DataError, NothingYetError
from sitegen.model.series import Series, Signal
from sitegen.model.suppression import suppressed
from sitegen.records.dataset import Dataset


def read_signal(
    name: str, source: SignalSource, table: Table, dataset: Dataset, atlas: Atlas, as_of: dt.date | None
) -> tuple[Signal, Summary]:
    """The signal on the rows of the dataset, with its small counts hidden as the atlas hides its own."""
    counts, codes, mapped = dataset.series, atlas.codes, Spellings(atlas.codes)
    table = table.where(published_by(table, source, as_of))
    counted = read_counts(table, source, as_of=as_of, respell=lambda code: codes.get(mapped.find(code) or "", code))
    if np.isnan(counted.series.counts).all() or not overlaps(counted.series, counts):
        raise NothingYetError(f"{table.name} has no date in common with the counts")
    rows = rows_of(counted.ids, dict(zip(dataset.ids, dataset.names, strict=True)), table.name)
    series = replace(counted.series.on_rows(rows).without_imports(), totals=counts.totals, sum=counts.sum)
    series = with_breaks(series, dataset.ids, source)
    totals = tuple({*counts.totals, *map(dataset.ids.index, dataset.totals)})
    series = suppressed(replace(series, totals=totals, sum=None), atlas.suppress_below)
    signal = Signal(name, replace(series, totals=()), **source.timing)
    return replace(signal, delay=signal.delay and signal.delay[counted.later_dates :]), counted.summary


def unused_signal(name: str, reason: object) -> Notice:
    return Notice("signal-unused", "the signal {signal!r} is not used: {reason}", signal=name, reason=reason)


def rows_of(theirs: Sequence[str], places: Mapping[str, str], name: str) -> Indices:
    """For each territory of the counts, the signal's row or -1. They join by code, or else by name."""
    if len(theirs) == len(places) == 1:
        return np.zeros(1, dtype=np.intp)
    spellings, row = Spellings(theirs), {code: at for at, code in enumerate(theirs)}
    alike = same_names(places, theirs) | same_names(places.values(), theirs)
    found = [
        spellings.find(code) or alike.get(code) or spellings.find(called) or alike.get(called)
        for code, called in places.items()
    ]
    unknown = Private(some([repr(code) for code in sorted({*theirs} - {*found})]))
    if not any(found):
        template = (
            "{file} has none of the territories of the counts, but {labels}; "
            "spell them alike, or in sitegen.toml join them with the atlas's `codes`"
        )
        raise DataError.of(template, file=name, labels=unknown)
    if len({*found} - {None}) < len(theirs):
        template = "{file}: left out {labels}, which the counts lack"
        notify(Notice("signal-territories-left-out", template, file=name, labels=unknown))
    return np.array([row.get(code or "", -1) for code in found], dtype=np.intp)


def overlaps(signal: Series, counts: Series) -> bool:
    """Whether the two share any date. If they do not, the signal's ratio to the counts cannot be estimated."""
    start = signal.days_after(counts)
    return -signal.counts.shape[1] * signal.step < start < counts.counts.shape[1] * counts.step
