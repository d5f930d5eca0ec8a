"""From counts that have been read to the estimates or the forecast. Python and the commands both come this way."""

import datetime as dt
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sitegen.basics.arrays import Indices
from sitegen.basics.codes import Spellings
from sitegen.basics.notices import notify, quietly
from sitegen.config import Atlas, Counts, Extra
from sitegen.data.holidays import with_holidays
from sitegen.data.join.assemble import completed, totals_of
from sitegen.data.join.signals import read_extra, unused_extra, with_extras
from sitegen.data.read.counts import Counted
from sitegen.data.read.groups import read_groups
from sitegen.data.read.reading import Summary
from sitegen.data.read.tables import Table
from sitegen.errors import ConfigError, NothingYetError
from sitegen.model.estimation import combine, estimate_piece, split
from sitegen.model.preparation import Preparation
from sitegen.model.series import Estimates, Series, Signal
from sitegen.model.settings import Settings
from sitegen.model.summary import Verdict, summarise
from sitegen.pipeline.event_record import at_events
from sitegen.pipeline.findings import notify_findings
from sitegen.pipeline.workers import run
from sitegen.records import table
from sitegen.records.dataset import AtEvent, Dataset


@dataclass(frozen=True)
class Task:
    dataset: Dataset
    atlas: Atlas
    settings: Settings


@dataclass(frozen=True)
class Cut:
    """The day of a backtest's round."""

    day: dt.date
    is_release: bool  # the counts are as they were published on that day, and so may end well before it

    def of_extra(self, source: Counts, dataset: Dataset) -> dt.date:
        """A signal that does not say when it was published is taken to have gone no further than the counts."""
        return dataset.dates[-1].item() if self.is_release and not (source.vintage or source.report_date) else self.day


@dataclass(frozen=True)
class Estimated:
    estimates: Estimates
    verdict: Verdict
    events: tuple[AtEvent, ...]  # what R did at them

    @property
    def columns(self) -> dict[str, table.Column]:
        return table.columns_of(self.estimates, self.verdict)


def task_of(
    counted: Counted, atlas: Atlas, edges: Indices, extras: Callable[[Dataset], Iterable[Signal | Series]]
) -> Task:
    """Treats the counts as an atlas with no map would. `extras` reads the signals and the library of a dataset."""
    ids, spellings = counted.ids, Spellings(counted.ids)
    for key, codes in (("totals", atlas.totals), ("populations", atlas.populations)):
        if unknown := [code for code in codes if not spellings.find(code) and not (atlas.sum and code == atlas.sum.id)]:
            raise ConfigError(f"`{key}` names {unknown[0]!r}, which is not the id of a territory")
    totals = totals_of(counted, atlas)
    rows = sorted(map(ids.index, totals))
    sizes = counted.populations | {spellings.find(code) or code: size for code, size in atlas.populations.items()}
    dataset = Dataset(
        ids=ids,
        names=[counted.names.get(code, code) for code in ids],
        dates=counted.dates,
        series=replace(counted.series, edges=edges[~np.isin(edges, rows).any(axis=1)], totals=tuple(rows)),
        population=np.array([size if (size := sizes.get(code, 0)) > 0 else np.nan for code in ids]),
        shapes=None,
        totals=totals,
        groups=read_groups(counted, atlas.suppress_below),
    )
    dataset = completed(dataset, atlas)
    series = with_extras(dataset.series, list(extras(dataset)))
    series = quietly(with_holidays, series, dataset.ids, atlas.holidays)
    settings = atlas.settings
    settings = replace(settings, delay=settings.delay and settings.delay[counted.later_dates :])
    return Task(replace(dataset, series=series), atlas, settings)


def extra_of(
    extra: Extra, source: Counts, table: Table, dataset: Dataset, atlas: Atlas, as_of: dt.date | None = None
) -> tuple[Signal | Series, Summary] | None:
    """None, with a notice, if it has nothing for the dates of the counts."""
    try:
        return read_extra(extra.name, source, table, dataset, atlas, as_of)
    except NothingYetError as error:
        notify(unused_extra(extra, error))
        return None


def estimated(task: Task, start: Callable[[list[Callable[[], Estimates]]], Iterable[Estimates]]) -> Estimated:
    """`start` runs the jobs."""
    series, settings = task.dataset.series, task.settings
    pieces = run(partial(split, Preparation(series), settings))
    parts = list(start([partial(estimate_piece, piece) for piece in pieces]))
    estimates = run(partial(combine, [piece.rows for piece in pieces], parts, series, settings))
    notify_findings(series, task.dataset.ids, settings, estimates)
    verdict = summarise(estimates, series, settings.own_interval, task.atlas.comparable_since)
    events = at_events(task.atlas.events, series, task.dataset.ids, settings, (estimates, verdict))
    return Estimated(estimates, verdict, events)
