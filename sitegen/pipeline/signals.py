"""An atlas's signals and library in one build. If one of them fails, the atlas is built without it."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from sitegen.basics.notices import Notice, collecting, notify, quietly
from sitegen.config import Atlas, Extra
from sitegen.data.fetch.sources import Inputs, Sources
from sitegen.data.join.assemble import as_configured
from sitegen.data.join.signals import read_extra, unused_extra, with_extras
from sitegen.data.read.counts import open_counts
from sitegen.data.read.tables import files_of_counts
from sitegen.errors import DataError, NothingYetError, SourceError
from sitegen.model.series import Series, Signal
from sitegen.operations.good_copies import Hashes
from sitegen.pipeline.exposure import publishable, publishable_notices, publishable_reading, reading_without_values
from sitegen.pipeline.fingerprints import fingerprint
from sitegen.pipeline.signal_record import Record
from sitegen.records.dataset import Dataset
from sitegen.records.notices import message_of


@dataclass(frozen=True)
class Signals:
    """The signals and the library, as they were read."""

    atlas: Atlas
    found: dict[Extra, Signal | Series]
    readings: dict[Extra, dict[str, Any]]
    notices: list[Notice]  # on their files
    unused: list[Notice]  # one for each series that failed

    def joined(self, dataset: Dataset) -> Dataset:
        series = with_extras(dataset.series, self.found.values())
        dataset = replace(dataset, series=series, notices=[*dataset.notices, *self.notices])
        return quietly(as_configured, dataset, self.atlas) if series.signals else dataset

    def fingerprint(self, extra: Extra) -> str:
        if (found := self.found.get(extra)) is None:
            return ""
        return fingerprint(found.series if isinstance(found, Signal) else found, self.readings[extra])

    def record(self, used: Record) -> Record:
        """Returns the signals' entry in build.json. The cause of a failure is in the warnings instead."""
        return {
            name: used.get(name, {"used": False}) | self._reading(Extra("signals", name)) for name in self.atlas.signals
        }

    @property
    def library_record(self) -> Record:
        extras = (Extra("library", name) for name in self.atlas.library)
        return {extra.name: {"used": extra in self.found} | self._reading(extra) for extra in extras}

    def _reading(self, extra: Extra) -> dict[str, Any]:
        return {"reading": self.readings[extra]} if extra in self.readings else {}


@dataclass(frozen=True)
class SignalFiles:
    atlas: Atlas
    sources: Sources
    inputs: dict[Extra, Inputs]
    unused: list[Notice]

    def hashes(self, unhashed: frozenset[str], read: Callable[[], Signals]) -> Hashes:
        """A file that is `unhashed` must be read before it is known whether it has changed."""
        return {
            role.replace("counts", f"{extra.noun} {extra.name}"): {
                "file": part.filename,
                "sha256": read().fingerprint(extra) if part.location in unhashed else found.sha256,
            }
            for extra, inputs in self.inputs.items()
            for (role, found), part in zip(inputs.items(), self.atlas.extras[extra].parts, strict=True)
        }


def fetch_signals(atlas: Atlas, sources: Sources) -> SignalFiles:
    inputs, unused = {}, []
    for extra, source in atlas.extras.items():
        if extra.key == "signals" and not atlas.method.models_reporting:
            continue
        try:
            inputs[extra] = sources.of_signal(source)
        except (SourceError, DataError) as error:
            unused.append(unused_extra(extra, message_of(error)))
    return SignalFiles(atlas, sources, inputs, unused)


def read_signals(files: SignalFiles, dataset: Dataset, as_of: dt.date | None) -> Signals:
    atlas = files.atlas
    found, readings, notices, unused = {}, {}, list[Notice](), list(files.unused)
    for_the_log = list[Notice]()  # no value of the library is published, and a notice or a total could tell one
    for extra, inputs in files.inputs.items():
        source, is_shown = atlas.extras[extra], extra.key == "signals"
        try:
            paths = files_of_counts({role: each.path for role, each in inputs.items()}, source)
            with collecting(notices if is_shown else for_the_log):
                table = open_counts(paths, source)
                found[extra], summary = read_extra(extra.name, source, table, dataset, atlas, as_of)
        except DataError as error:
            unused.append(unused_extra(extra, publishable(error, atlas)))
            if not isinstance(error, NothingYetError):
                files.sources.reject(source.parts)
            continue
        readings[extra] = publishable_reading(summary, atlas) if is_shown else reading_without_values(summary)
    notify(*for_the_log)
    return Signals(atlas, found, readings, publishable_notices(notices, atlas), unused)
