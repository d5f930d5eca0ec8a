"""An atlas's signals in one build. If one of them fails, the atlas is built without it."""

import datetime as dt
from dataclasses import replace
from typing import Any

from sitegen.basics.notices import Notice, collecting, quietly
from sitegen.basics.privacy import UNREAD
from sitegen.config import Atlas
from sitegen.data.fetch.sources import Inputs, Sources
from sitegen.data.holidays import with_holidays
from sitegen.data.join.signals import read_signal
from sitegen.data.read.tables import files_of_counts
from sitegen.errors import DataError, NothingYetError, SourceError
from sitegen.model.suppression import suppressed
from sitegen.pipeline.fingerprints import fingerprint
from sitegen.records.dataset import Dataset


class Signals:
    """The constructor fetches the signals' files."""

    def __init__(self, atlas: Atlas, sources: Sources, unhashed: frozenset[str] = frozenset()) -> None:
        self.atlas, self.sources, self.unhashed = atlas, sources, unhashed
        self.fingerprints: dict[str, str] = {}  # of the signals that `join` has read
        self.unpublished: list[str] = []  # as in `Dataset`
        self.inputs: dict[str, Inputs] = {}
        self.problems: dict[str, str] = {}
        self.readings: dict[str, dict[str, Any]] = {}
        for name, source in atlas.signals.items() if atlas.method.models_reporting else ():
            try:
                self.inputs[name] = sources.of_signal(source)
            except (SourceError, DataError) as error:
                self.problems[name] = str(error)

    @property
    def hashes(self) -> dict[str, dict[str, str]]:
        return {
            role.replace("counts", f"signal {name}"): {
                "file": part.filename,
                "sha256": self.fingerprints.get(name, "") if part.location in self.unhashed else found.sha256,
            }
            for name, inputs in self.inputs.items()
            for (role, found), part in zip(inputs.items(), self.atlas.signals[name].parts, strict=True)
        }

    @property
    def are_unhashed(self) -> bool:
        return any(part.location in self.unhashed for name in self.inputs for part in self.atlas.signals[name].parts)

    @property
    def warnings(self) -> list[str]:
        return [f"the signal {name!r} is not used: {problem}" for name, problem in self.problems.items()]

    def join(self, dataset: Dataset, as_of: dt.date | None) -> Dataset:
        if not self.inputs and not self.problems:
            return dataset
        signals, notices, places = [], list[Notice](), dict(zip(dataset.ids, dataset.names, strict=True))
        below, self.unpublished = self.atlas.suppress_below, []
        hidden: list[Notice] = []
        totals = tuple({*dataset.series.totals, *map(dataset.ids.index, dataset.totals)})
        for name, inputs in self.inputs.items():
            source = self.atlas.signals[name]
            try:
                files = files_of_counts({role: found.path for role, found in inputs.items()}, source)
                with collecting(hidden if below else notices):
                    signal, summary = read_signal(name, source, files, places, dataset.series, self.atlas.codes, as_of)
            except DataError as error:
                self.problems[name] = UNREAD if below else str(error)
                self.unpublished += [str(error)] if below else []
                if not isinstance(error, NothingYetError):
                    self.sources.reject(source.parts)
                continue
            own = suppressed(replace(signal.series, totals=totals), below)
            signals.append(replace(signal, series=replace(own, totals=())))
            self.readings[name] = summary.published(bool(below))
            if self.are_unhashed:
                self.fingerprints[name] = fingerprint(signals[-1].series, self.readings[name])
        series = quietly(
            with_holidays, replace(dataset.series, signals=tuple(signals)), dataset.ids, self.atlas.holidays
        )
        self.unpublished += map(str, hidden)
        return replace(dataset, series=series, notices=[*dataset.notices, *notices])

    def record(self, used: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
        """Returns the signals' entry in build.json. The cause of a failure is in the warnings instead."""
        return {
            name: used.get(name, {"used": False}) | ({"reading": self.readings[name]} if name in self.readings else {})
            for name in self.atlas.signals
        }
