"""Makes each input from its publisher, and writes it into the reference folder."""

import datetime as dt
import logging
import tempfile
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path

import pandas as pd

from sitegen.basics.files import write_atomically
from sitegen.config import Downloads
from sitegen.data.fetch.download import Downloader
from sitegen.data.read.tables import read_bytes
from sitegen.errors import DataError, SourceError
from sitegen.evaluation.inputs import ensembles, nowcast_tasks, vintages
from sitegen.evaluation.inputs.catalogue import FILES, PUBLISHERS
from sitegen.evaluation.inputs.columns import read_columns
from sitegen.evaluation.inputs.repository import Repository
from sitegen.evaluation.real import OFFICIAL

log = logging.getLogger("sitegen")


def build(folder: Path, names: Iterable[str], sources: Mapping[str, str], until: dt.date | None) -> None:
    """An input that fails leaves its file as it was, and does not stop the others. The failures are raised together."""
    failures = []
    with tempfile.TemporaryDirectory(prefix="sitegen-", ignore_cleanup_errors=True) as scratch:
        inputs = Inputs(sources, until, Path(scratch))
        for name in dict.fromkeys(names):
            try:
                made = getattr(inputs, name.replace("-", "_"))
            except (DataError, SourceError) as error:
                failures.append(f"{name} could not be built: {error}")
            else:
                write_atomically(folder / FILES[name], made if isinstance(made, bytes) else _parquet(made))
                log.info("wrote %s", folder / FILES[name])
    if failures:
        raise SourceError("\n".join(failures))


class Inputs:
    """It has a property for each name in `FILES`."""

    def __init__(self, sources: Mapping[str, str], until: dt.date | None, scratch: Path) -> None:
        self.locations = {name: sources.get(name, publisher.address) for name, publisher in PUBLISHERS.items()}
        self.until, self.scratch = until, scratch
        self.opened: dict[str, Repository] = {}

    @cached_property
    def us_flu(self) -> pd.DataFrame:
        return vintages.from_history(self._repository("flusight"), vintages.US_FLU)

    @property
    def us_flu_visits(self) -> pd.DataFrame:
        rows = vintages.from_history(self._repository("flusight"), vintages.US_FLU_VISITS)
        return rows.rename(columns={"count": "share"})

    @property
    def us_flu_ensemble(self) -> pd.DataFrame:
        return ensembles.scores(self._repository("flusight"), "FluSight-ensemble", "wk inc flu hosp", self.us_flu)

    @cached_property
    def us_covid(self) -> pd.DataFrame:
        return vintages.from_hub_file(self._repository("covid-hub"), vintages.US_COVID)

    @property
    def us_covid_ensemble(self) -> pd.DataFrame:
        target = "wk inc covid hosp"
        releases = vintages.of_target(self.us_covid, target)
        return ensembles.scores(self._repository("covid-hub"), "CovidHub-ensemble", target, releases)

    @property
    def germany_cases(self) -> pd.DataFrame:
        return vintages.from_history(self._repository("rki-cases"), vintages.GERMAN_CASES)

    @property
    def germany_admissions(self) -> pd.DataFrame:
        return vintages.from_dated_files(self._repository("nowcast-hub"), vintages.GERMAN_ADMISSIONS)

    @property
    def germany_nowcast_tasks(self) -> pd.DataFrame:
        return nowcast_tasks.tasks(self._repository("nowcast-study"))

    @property
    def germany_r(self) -> bytes:
        return _official(self._repository("rki-r").latest(FILES["germany-r"]), "DEU")

    @property
    def france_r(self) -> bytes:
        location, publisher, reasons = self.locations["spf"], PUBLISHERS["spf"], []
        if not location.startswith(("http://", "https://")):
            return _official(read_bytes(Path(location)), "FRA")
        downloader = Downloader(Downloads())
        for address in (location, *(publisher.alternatives if location == publisher.address else ())):
            try:
                return _official(downloader.get(address, {}).content or b"", "FRA")
            except SourceError as error:
                reasons.append(f"{address} could not be had: {error}")
        raise SourceError("; ".join(reasons))

    def _repository(self, name: str) -> Repository:
        if name not in self.opened:
            time_zone = PUBLISHERS[name].time_zone
            self.opened[name] = Repository(self.locations[name], time_zone, self.until, self.scratch / name)
        return self.opened[name]


def _official(content: bytes, country: str) -> bytes:
    """The publisher's file unchanged, once it is known to have the dates and the R that the evaluation reads."""
    name, date, r = OFFICIAL[country]
    read_columns(content, name, {date: "date", r: "number"})
    return content


def _parquet(rows: pd.DataFrame) -> bytes:
    dates = {name: rows[name].dt.date for name in rows.select_dtypes("datetime")}
    return rows.assign(**dates).to_parquet(index=False)
