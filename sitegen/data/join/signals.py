"""Reads the series beside the counts: a signal, on their territories, or one of the library, on its own."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from sitegen.basics.arrays import Indices
from sitegen.basics.codes import Spellings, same_names
from sitegen.basics.notices import Notice, Private, notify
from sitegen.basics.wording import some
from sitegen.config import Atlas, Counts, Extra, SignalSource
from sitegen.data.breaks import with_breaks
from sitegen.data.read.counts import Counted, published_by, read_counts
from sitegen.data.read.reading import Summary
from sitegen.data.read.tables import Table
from sitegen.errors import DataError, NothingYetError
from sitegen.model.forecast.weeks import CONTEXT_WEEKS, weekly_values
from sitegen.model.series import Series, Signal
from sitegen.model.suppression import suppressed
from sitegen.records.dataset import Dataset


def read_extra(
    name: str, source: Counts, table: Table, dataset: Dataset, atlas: Atlas, as_of: dt.date | None
) -> tuple[Signal | Series, Summary]:
    """A signal or a series of the library, with its small counts hidden as the atlas hides its own."""
    codes = atlas.codes if isinstance(source, SignalSource) else {}
    mapped = Spellings(codes)
    table = table.where(published_by(table, source, as_of))
    counted = read_counts(table, source, as_of=as_of, respell=lambda code: codes.get(mapped.find(code) or "", code))
    if isinstance(source, SignalSource):
        return _signal(name, source, counted, table.name, dataset, atlas), counted.summary
    return _older(counted.series, table.name, dataset.series, atlas), counted.summary


def with_extras(series: Series, found: Collection[Signal | Series]) -> Series:
    signals = tuple(each for each in found if isinstance(each, Signal))
    return replace(series, signals=signals, library=tuple(each for each in found if isinstance(each, Series)))


def unused_extra(extra: Extra, reason: object) -> Notice:
    if extra.key == "library":
        return Notice("library-unused", "the library {name!r} is not used: {reason}", name=extra.name, reason=reason)
    return Notice("signal-unused", "the signal {signal!r} is not used: {reason}", signal=extra.name, reason=reason)


def _older(series: Series, file: str, counts: Series, atlas: Atlas) -> Series:
    if not series.has_weekly_totals:
        raise DataError(
            f"{file} has a value for about every {series.period_days} days, and forecasts learn only from daily or "
            "weekly values"
        )
    series = suppressed(replace(series.without_imports(), releases=None), atlas.suppress_below)
    if _whole_weeks(series) < CONTEXT_WEEKS:
        raise DataError(
            f"{file} has no territory with {CONTEXT_WEEKS} whole weeks, which forecasts need to learn from it; "
            "a week of daily values needs all seven"
        )
    if _whole_weeks(series.as_far_as(counts)) < CONTEXT_WEEKS:
        raise NothingYetError(f"{file} has fewer than {CONTEXT_WEEKS} whole weeks by the last date of the counts")
    return series


def _whole_weeks(series: Series) -> int:
    """The most that any territory has."""
    if series.counts.shape[1] * series.step < 7:
        return 0
    return int(np.isfinite(weekly_values(series, series.filled(series.counts))).sum(axis=1).max())


def _signal(name: str, source: SignalSource, counted: Counted, file: str, dataset: Dataset, atlas: Atlas) -> Signal:
    counts = dataset.series
    if np.isnan(counted.series.counts).all() or not overlaps(counted.series, counts):
        raise NothingYetError(f"{file} has no date in common with the counts")
    rows = rows_of(counted.ids, dict(zip(dataset.ids, dataset.names, strict=True)), file)
    series = replace(counted.series.on_rows(rows).without_imports(), totals=counts.totals, sum=counts.sum)
    series = with_breaks(series, dataset.ids, source)
    totals = tuple({*counts.totals, *map(dataset.ids.index, dataset.totals)})
    series = suppressed(replace(series, totals=totals, sum=None), atlas.suppress_below)
    signal = Signal(name, replace(series, totals=()), **source.timing)
    return replace(signal, delay=signal.delay and signal.delay[counted.later_dates :])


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
