"""Decides whether an atlas's new files replace its last good copy, which is in the archive or else in the cache."""

import datetime as dt
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sitegen.data.fetch.cache import digest
from sitegen.data.fetch.sources import Inputs, how_read
from sitegen.data.join.assemble import read_dataset
from sitegen.data.read.dates.timeline import present_day
from sitegen.errors import DataError, RefusedError
from sitegen.operations.good_copies import Copy
from sitegen.pipeline.losses import REVISED_AWAY, Comparison
from sitegen.pipeline.plan import Plan
from sitegen.records.dataset import Dataset

# A smaller file is taken as intended once it has kept gaining dates for this many releases and days.
PERSISTS_RELEASES, PERSISTS_DAYS = 3, 7


class Refusal(RefusedError):
    """It brings the `records` that note it in the archive."""

    def __init__(self, fault: str, name: str, records: Mapping[str, bytes] | None = None) -> None:
        super().__init__(
            f"{fault} (if that is meant, build once with --accept {name}, or run the workflow with {name} in accept)"
        )
        self.records = records or {}


@dataclass(frozen=True)
class Guard:
    plan: Plan

    @cached_property
    def copy(self) -> Copy | None:
        return self.plan.copies.last() if self.plan.copies else None

    @property
    def accepted(self) -> bool:
        return self.plan.atlas.id in self.plan.run.accepted

    def check_date(self, last_date: str) -> None:
        if last_date < self.plan.published and not self.accepted and not (self.copy and self.copy.dataset.ahead):
            raise Refusal(f"the counts now end on {last_date}, before {self.plan.published}", self.plan.atlas.id)

    def check(self, inputs: Inputs, dataset: Dataset) -> dict[str, str]:
        """Returns what changed since the last good copy. Raises `RefusedError` if the new files look damaged."""
        before = self._before(inputs)
        if before is None or _corrects(dataset, before):
            self.check_date(str(dataset.dates[-1]))
            return {}
        comparison = Comparison.of(before, dataset)
        if not (fault := comparison.fault):
            self.check_date(str(dataset.dates[-1]))
            return comparison.changes
        if not self.accepted:
            self._refuse_unless_it_persists(comparison)
        return comparison.changes | {"accepted": fault}

    def _before(self, inputs: Inputs) -> Dataset | None:
        """Returns the last good dataset to compare with, if there is one.

        Counts that are local, or are now read with other settings, are not compared: their owner may have shrunk them.
        """
        atlas, sources = self.plan.atlas, self.plan.run.sources
        if not (atlas.counts and atlas.counts.remote):
            return None
        if self.copy and self.copy.how_read == how_read(atlas):
            return self.copy.dataset
        if sources.last_reading(atlas) == how_read(atlas) and (files := sources.last_good(atlas, inputs)):
            with suppress(DataError):
                return read_dataset(atlas, {role: found.path for role, found in files.items()})
        return None

    def _refuse_unless_it_persists(self, comparison: Comparison) -> None:
        """The same loss is accepted once it has recurred in enough newer releases."""
        now, name, archive = comparison.now, self.plan.atlas.id, self.plan.run.archive
        if (
            not archive
            or comparison.mistake
            or comparison.stops_mid_line
            or not np.nansum(now.series.counts[:, -7 // now.series.step :])
        ):
            raise Refusal(comparison.fault, name)
        size = round(comparison.lost.sum() / max(comparison.had.sum(), 1) / REVISED_AWAY)
        loss = digest(self.plan.published, comparison.gone, size)[:12]
        today = {"built": self.plan.run.built, "data_date": str(now.dates[-1]), "loss": loss}
        alike = [row for row in archive.refusals(name) if row["loss"] == loss]
        dates = {row["data_date"] for row in alike}
        first, last = (dt.date.fromisoformat(row["built"][:10]) for row in ([*alike, today][0], today))
        newer = sum(date < today["data_date"] for date in dates) + 1
        if newer < PERSISTS_RELEASES or (last - first).days < PERSISTS_DAYS:
            raise Refusal(comparison.fault, name, {} if today["data_date"] in dates else archive.refusal(name, today))


def _corrects(now: Dataset, before: Dataset) -> bool:
    """Whether a whole file takes back the future dates of the one before, which is then nothing to compare it with."""
    was_ahead = before.ahead or before.dates[-1] > present_day()
    return bool(was_ahead and not now.ahead and now.ends_in_newline >= before.ends_in_newline)
