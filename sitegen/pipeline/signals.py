"""An atlas's signals in one build. If one of them fails, the atlas is built without it."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from sitegen.basics.notices import Notice, collecting, quietly
from sitegen.config import Atlas
from sitegen.data.fetch.sources import Inputs, Sources
from sitegen.data.join.assemble import as_configured
from sitegen.data.join.signals import read_signal, unused_signal
from sitegen.data.read.counts import open_counts
from sitegen.data.read.tables import files_of_counts
from sitegen.errors import DataError, NothingYetError, SourceError
from sitegen.model.series import Signal
from sitegen.operations.good_copies import Hashes
from sitegen.pipeline.exposure import publishable, publishable_notices, publishable_reading
from sitegen.pipeline.fingerprints import fingerprint
from sitegen.pipeline.signal_record import Record
from sitegen.records.dataset import Dataset
from sitegen.records.notices import message_of


@dataclass(frozen=True)
class Signals:
    """The signals as they were read, on the rows of the counts."""

    atlas: Atlas
    found: dict[str, Signal]
    readings: dict[str, dict[str, Any]]
    notices: list[Notice]  # on their files
    unused: list[Notice]  # one for each signal that failed

    def joined(self, dataset: Dataset) -> Dataset:
        series = replace(dataset.series, signals=tuple(self.found.values()))
        dataset = replace(dataset, series=series, notices=[*dataset.notices, *self.notices])
        return quietly(as_configured, dataset, self.atlas) if self.found else dataset

    def fingerprint(self, name: str) -> str:
        return fingerprint(self.found[name].series, self.readings[name]) if name in self.found else ""

    def record(self, used: Record) -> Record:
        """Returns the signals' entry in build.json. The cause of a failure is in the warnings instead."""
        return {
            name: used.get(name, {"used": False}) | ({"reading": self.readings[name]} if name in self.readings else {})
            for name in self.atlas.signals
        }


@dataclass(frozen=True)
class SignalFiles:
    atlas: Atlas
    sources: Sources
    inputs: dict[str, Inputs]
    unused: list[Notice]

    def hashes(self, unhashed: frozenset[str], read: Callable[[], Signals]) -> Hashes:
        """A file that is `unhashed` must be read before it is known whether it has changed."""
        return {
            role.replace("counts", f"signal {name}"): {
                "file": part.filename,
                "sha256": read().fingerprint(name) if part.location in unhashed else found.sha256,
            }
            for name, inputs in self.inputs.items()
            for (role, found), part in zip(inputs.items(), self.atlas.signals[name].parts, strict=True)
        }


def fetch_signals(atlas: Atlas, sources: Sources) -> SignalFiles:
    inputs, unused = {}, []
    for name, source in atlas.signals.items() if atlas.method.models_reporting else ():
        try:
            inputs[name] = sources.of_signal(source)
        except (SourceError, DataError) as error:
            unused.append(unused_signal(name, message_of(error)))
    return SignalFiles(atlas, sources, inputs, unused)


def read_signals(files: SignalFiles, dataset: Dataset, as_of: dt.date | None) -> Signals:
    atlas = files.atlas
    found, readings, notices, unused = {}, {}, list[Notice](), list(files.unused)
    for name, inputs in files.inputs.items():
        source = atlas.signals[name]
        try:
            paths = files_of_counts({role: each.path for role, each in inputs.items()}, source)
            with collecting(notices):
                found[name], summary = read_signal(name, source, open_counts(paths, source), dataset, atlas, as_of)
        except DataError as error:
            unused.append(unused_signal(name, publishable(error, atlas)))
            if not isinstance(error, NothingYetError):
                files.sources.reject(source.parts)
            continue
        readings[name] = publishable_reading(summary, atlas)
    return Signals(atlas, found, readings, publishable_notices(notices, atlas), unused)
