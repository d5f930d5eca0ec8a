"""Tables of past releases, with a row for each territory, date and vintage."""

import datetime as dt
import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import PurePosixPath

import pandas as pd

from sitegen.errors import DataError
from sitegen.evaluation.inputs.columns import Columns, read_columns
from sitegen.evaluation.inputs.repository import Repository, Version
from sitegen.evaluation.releases import HUB_COLUMNS

log = logging.getLogger("sitegen")
KEYS = ["territory", "date", "vintage"]


@dataclass(frozen=True)
class Layout:
    """Where a publisher keeps a series, and how its columns are named."""

    path: str
    date: str = "date"
    value: str = "value"
    territory: str = "location"
    sole_territory: str = ""  # This is the id to give to a file that has no column of territories.
    only: Mapping[str, str] = field(default_factory=dict)
    first_date: dt.date = dt.date(1970, 1, 1)
    first_release: dt.date = dt.date.min
    last_release: dt.date = dt.date.max

    def covers(self, day: dt.date) -> bool:
        return self.first_release <= day <= self.last_release


US_FLU = Layout("target-data/target-hospital-admissions.csv")
US_FLU_VISITS = Layout("target-data/target-ed-visits-prop.csv")
US_COVID = "target-data/time-series.parquet"
# The German periods are those of the published tables.
GERMAN_CASES = Layout(
    "COVID-19-Faelle_7-Tage-Inzidenz_Deutschland.csv",
    date="Meldedatum",
    value="Faelle_neu",
    sole_territory="DEU",
    only={"Altersgruppe": "00+"},
    first_date=dt.date(2024, 1, 1),
    first_release=dt.date(2024, 7, 2),
)
GERMAN_ADMISSIONS = Layout(
    "data-truth/COVID-19/deconvoluted",
    only={"age_group": "00+"},
    first_date=dt.date(2021, 1, 1),
    first_release=dt.date(2021, 4, 6),
    last_release=dt.date(2022, 8, 5),
)


def from_history(repository: Repository, layout: Layout) -> pd.DataFrame:
    """The releases of a file that its publisher overwrites.

    A past release that cannot be read is left out with a warning, because nobody can mend it. The last release is
    required, because it gives the final counts.
    """
    versions = _some([each for each in repository.versions(layout.path) if layout.covers(each.day)], layout)
    releases = []
    for version, content in zip(versions, repository.contents(versions), strict=True):
        try:
            releases.append(_release(content, str(version), version.day, layout))
        except DataError as error:
            if version == versions[-1]:
                raise
            log.warning("a release is left out: %s", error)
    return pd.concat(releases).sort_values(KEYS, ignore_index=True)


def from_dated_files(repository: Repository, layout: Layout) -> pd.DataFrame:
    """The releases of a folder that has a file for each, named by its day. A count has a row only when it changes."""
    days = {file: _day_in_name(file) for file in repository.files(layout.path, ".csv")}
    files = _some([file for file, day in days.items() if layout.covers(day)], layout)
    contents = zip(files, repository.contents(files), strict=True)
    rows = pd.concat(_release(content, file.path, days[file], layout) for file, content in contents)
    rows = rows.dropna().sort_values(KEYS, ignore_index=True)
    return rows[rows["count"] != rows.groupby(["territory", "date"])["count"].shift()]


def from_hub_file(repository: Repository, path: str) -> pd.DataFrame:
    """The releases of a forecast hub's time series, which dates them itself in `as_of`. It keeps the hub's columns."""
    columns: Columns = {
        "target": "text",
        "location": "text",
        "target_end_date": "date",
        "as_of": "date",
        "observation": "number",
    }
    return read_columns(repository.latest(path), path, columns)


def of_target(hub_rows: pd.DataFrame, target: str) -> pd.DataFrame:
    """One target of a hub's time series, with the columns of the other tables."""
    if not (wanted := hub_rows["target"] == target).any():
        raise DataError(f"the hub's time series has no row with target = {target}")
    return hub_rows[wanted].rename(columns=HUB_COLUMNS)


def _release(content: bytes, name: str, day: dt.date, layout: Layout) -> pd.DataFrame:
    place: Columns = {} if layout.sole_territory else {layout.territory: "text"}
    table = read_columns(content, name, {**place, layout.date: "date", layout.value: "number"}, layout.only)
    rows = pd.DataFrame(
        {
            "territory": layout.sole_territory or table[layout.territory],
            "date": table[layout.date],
            "vintage": pd.Timestamp(day),
            "count": table[layout.value],
        }
    )
    rows = rows[rows["territory"].notna() & (rows["date"] >= pd.Timestamp(layout.first_date))].drop_duplicates()
    if rows["count"].isna().all():
        raise DataError(f"{name} has no value that can be used")
    if (last := rows["date"].max().date()) > day:
        raise DataError(f"{name} has a value for {last}, so it cannot have been public on {day}")
    if (repeated := rows.duplicated(KEYS)).any():
        territory, date = rows[repeated].iloc[0][["territory", "date"]]
        raise DataError(f"{name} has two values for {territory} on {date.date()}")
    return rows


def _day_in_name(file: Version) -> dt.date:
    try:
        return dt.date.fromisoformat(PurePosixPath(file.path).name[:10])
    except ValueError:
        raise DataError(f"the name of {file.path} does not start with the day of its release") from None


def _some(versions: list[Version], layout: Layout) -> list[Version]:
    if not versions:
        end = "" if layout.last_release == dt.date.max else f" to {layout.last_release}"
        raise DataError(f"{layout.path} has no release from {layout.first_release}{end}")
    return versions
