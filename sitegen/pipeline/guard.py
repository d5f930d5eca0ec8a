"""Decides whether an atlas's new files replace its last good copy, which is in the archive or else in the cache."""

import datetime as dt
from contextlib import suppress
from functools import cached_property

import numpy as np

from sitegen.config import Atlas
from sitegen.data.fetch.cache import digest
from sitegen.data.fetch.sources import Inputs, Sources, how_read
from sitegen.data.join.assemble import read_dataset
from sitegen.data.read.dates.timeline import present_day
from sitegen.errors import DataError, RefusedError
from sitegen.operations.archive import Archive
from sitegen.operations.good_copies import Copy, GoodCopies
from sitegen.pipeline.losses import REVISED_AWAY, Comparison
from sitegen.records.dataset import Dataset

# A smaller file is taken as intended once it has kept gaining dates for this many releases and days.
PERSISTS_RELEASES, PERSISTS_DAYS = 3, 7


class Guard:
    def __init__(self, atlas: Atlas, sources: Sources, archive: Archive | None, built: str, accepted: bool) -> None:
        self.atlas, self.sources, self.archive, self.built, self.accepted = atlas, sources, archive, built, accepted
        self.copies = GoodCopies(archive.folder, atlas) if archive and not atlas.simulated else None
        self.records: dict[str, bytes] = {}  # for the archive

    @cached_property
    def copy(self) -> Copy | None:
        return self.copies.last() if self.copies else None

    @property
    def published(self) -> str:
        """The last date of the counts that the archive has seen, unless it has yet to come."""
        last = self.archive.last_data_date(self.atlas.id) if self.archive else ""
        return last if last <= str(present_day()) else ""

    def check_date(self, last_date: str) -> None:
        if last_date < self.published and not self.accepted and not (self.copy and self.copy.dataset.ahead):
            raise self._refused(f"the counts now end on {last_date}, before {self.published}")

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
        if not (self.accepted or self._persists(comparison)):
            raise self._refused(fault)
        return comparison.changes | {"accepted": fault}

    def _refused(self, fault: str) -> RefusedError:
        name = self.atlas.id
        return RefusedError(
            f"{fault} (if that is meant, build once with --accept {name}, or run the workflow with {name} in accept)"
        )

    def _before(self, inputs: Inputs) -> Dataset | None:
        """Returns the last good dataset to compare with, if there is one.

        Counts that are local, or are now read with other settings, are not compared: their owner may have shrunk them.
        """
        atlas = self.atlas
        if not (atlas.counts and atlas.counts.remote):
            return None
        if self.copy and self.copy.how_read == how_read(atlas):
            return self.copy.dataset
        if self.sources.last_reading(atlas) == how_read(atlas) and (files := self.sources.last_good(atlas, inputs)):
            with suppress(DataError):
                return read_dataset(atlas, {role: found.path for role, found in files.items()})
        return None

    def _persists(self, comparison: Comparison) -> bool:
        """Whether the same loss has recurred in enough newer releases to be accepted. If not, records the refusal."""
        now = comparison.now
        if (
            not self.archive
            or comparison.mistake
            or comparison.stops_mid_line
            or not np.nansum(now.series.counts[:, -7 // now.series.step :])
        ):
            return False
        size = round(comparison.lost.sum() / max(comparison.had.sum(), 1) / REVISED_AWAY)
        loss = digest(self.published, comparison.gone, size)[:12]
        today = {"built": self.built, "data_date": str(now.dates[-1]), "loss": loss}
        alike = [row for row in self.archive.refusals(self.atlas.id) if row["loss"] == loss]
        dates = {row["data_date"] for row in alike}
        first, last = (dt.date.fromisoformat(row["built"][:10]) for row in ([*alike, today][0], today))
        newer = sum(date < today["data_date"] for date in dates) + 1
        if newer >= PERSISTS_RELEASES and (last - first).days >= PERSISTS_DAYS:
            return True
        if today["data_date"] not in dates:
            self.records |= self.archive.refusal(self.atlas.id, today)
        return False


def _corrects(now: Dataset, before: Dataset) -> bool:
    """Whether a whole file takes back the future dates of the one before, which is then nothing to compare it with."""
    was_ahead = before.ahead or before.dates[-1] > present_day()
    return bool(was_ahead and not now.ahead and now.ends_in_newline >= before.ends_in_newline)
