"""Past calls, kept in the cache so that a build neither replays them nor reads the archive's records again.

An atlas has one file, `v1/calls/<atlas>.json.gz`. It only saves time, so one that cannot be used is made anew.
"""

import gzip
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from sitegen.basics.files import write_atomically
from sitegen.model.record.replaying import Calls
from sitegen.model.summary import Basis, Category
from sitegen.operations.dated_records import DAMAGE, SUFFIX
from sitegen.publish.revisions import Record, verdicts_in
from sitegen.records import table
from sitegen.records.dataset import Dataset


@dataclass(frozen=True)
class Said:
    """The verdicts of one round. They go by id and date, which outlast a change in the rows or the first date."""

    territory: list[str]  # as a table has the id
    day: list[int]  # from 1970
    category: list[int]
    basis: list[int]
    as_published: bool = True  # it was made from the values of its day, and not from revised ones
    size: float = 0  # of a replayed round's last weeks, which tells if the values have been replaced since

    def __post_init__(self) -> None:
        if len({len(self.territory), len(self.day), len(self.category), len(self.basis)}) > 1:
            raise ValueError("the lists of a round differ in length")

    @staticmethod
    def of_calls(calls: Calls, dataset: Dataset, as_published: bool, size: float) -> "Said":
        ids, days = [table.inert(dataset.ids[row]) for row in calls.row], _days(dataset.dates[calls.column])
        return Said(ids, days, calls.category.tolist(), calls.basis.tolist(), as_published, size)

    @staticmethod
    def of_record(record: Record) -> "Said":
        said = verdicts_in(record)
        category, basis = ({each.label: int(each) for each in kind} for kind in (Category, Basis))
        return Said(
            said.index.tolist(),
            _days(said["date"].to_numpy()),
            [category.get(label, int(Category.NOT_ESTIMATED)) for label in said["category"]],
            [basis.get(label, int(Basis.NONE)) for label in said["basis"]],
        )

    def calls(self, ids: pd.Index, days: pd.Index) -> Calls:
        """Those on these territories and dates, as `places_and_days` gives them."""
        row, column = ids.get_indexer(pd.Index(self.territory)), days.get_indexer(pd.Index(self.day))
        known = (row >= 0) & (column >= 0)
        return Calls(
            row[known], column[known], np.array(self.category, np.int8)[known], np.array(self.basis, np.int8)[known]
        )


def places_and_days(dataset: Dataset) -> tuple[pd.Index, pd.Index]:
    ids = pd.Index(map(table.inert, dataset.ids))
    return ids.where(~ids.duplicated(), np.arange(len(ids))), pd.Index(_days(dataset.dates))


def _days(dates: table.Column) -> list[int]:
    return list(dates.astype("datetime64[D]").astype(int).tolist())


class KeptCalls:
    """`key` stands for all that the calls depend on, but the values. Rounds under another key are dropped."""

    def __init__(self, cache: Path, atlas_id: str, key: str) -> None:
        self.path, self.key = cache / "calls" / f"{atlas_id}{SUFFIX}", key
        try:
            stored = json.loads(gzip.decompress(self.path.read_bytes()))
            self.rounds = {name: Said(**each) for name, each in stored["rounds"].items() if stored["key"] == key}
        except DAMAGE:
            self.rounds = {}

    def keep(self, rounds: dict[str, Said]) -> None:
        """They replace those before, so that a round leaves when it is too old for the record."""
        if rounds != self.rounds:
            stored = {"key": self.key, "rounds": {name: vars(each) for name, each in rounds.items()}}
            write_atomically(self.path, gzip.compress(json.dumps(stored, separators=(",", ":")).encode(), 1, mtime=0))
