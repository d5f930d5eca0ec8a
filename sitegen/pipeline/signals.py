"""An atlas's signals in one build. If one of them fails, the atlas is built without it."""

import datetime as dt
from dataclasses import replace
from typing import Any

from sitegen.config import Atlas
from sitegen.data.fetch.sources import Inputs, Sources
from sitegen.data.holidays import with_holidays
from sitegen.data.join.signals import read_signal
from sitegen.data.read.tables import files_of_counts
from sitegen.dataset import Dataset
from sitegen.errors import DataError, NothingYetError, SourceError


class Signals:
    """The constructor fetches the signals' files."""

    def __init__(self, atlas: Atlas, sources: Sources) -> None:
        self.atlas, self.sources = atlas, sources
        self.inputs: dict[str, Inputs] = {}
        self.problems: dict[str, str] = {}
        self.readings: dict[str, dict[str, Any]] = {}
        for name, source in atlas.signals.items() if atlas.method == "adaptive" else ():
            try:
                self.inputs[name] = sources.of_signal(source)
            except (SourceError, DataError) as error:
                self.problems[name] = str(error)

    @property
    def hashes(self) -> dict[str, dict[str, str]]:
        return {
            role.replace("counts", f"signal {name}"): {"file": part.filename, "sha256": found.sha256}
            for name, inputs in self.inputs.items()
            for (role, found), part in zip(inputs.items(), self.atlas.signals[name].parts, strict=True)
        }

    @property
    def warnings(self) -> list[str]:
        return [f"the signal {name!r} is not used: {problem}" for name, problem in self.problems.items()]

    def join(self, dataset: Dataset, as_of: dt.date | None) -> Dataset:
        if not self.inputs and not self.problems:
            return dataset
        signals, warnings, places = [], list[str](), dict(zip(dataset.ids, dataset.names, strict=True))
        for name, inputs in self.inputs.items():
            source = self.atlas.signals[name]
            try:
                files = files_of_counts({role: found.path for role, found in inputs.items()}, source)
                signal, summary = read_signal(
                    name, source, files, places, dataset.series, self.atlas.codes, as_of, warnings
                )
            except DataError as error:
                self.problems[name] = str(error)
                if not isinstance(error, NothingYetError):
                    self.sources.reject(source.parts)
                continue
            signals.append(signal)
            self.readings[name] = (replace(summary, total=None) if self.atlas.suppress_below else summary).record
        series = with_holidays(replace(dataset.series, signals=tuple(signals)), dataset.ids, self.atlas.holidays, [])
        return replace(dataset, series=series, warnings=[*dataset.warnings, *warnings])

    def record(self, used: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
        """Returns the signals' entry in build.json. The cause of a failure is in the warnings instead."""
        return {
            name: used.get(name, {"used": False}) | ({"reading": self.readings[name]} if name in self.readings else {})
            for name in self.atlas.signals
        }
