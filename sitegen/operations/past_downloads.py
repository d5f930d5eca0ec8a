"""Builds a reporting triangle for the nowcast from archived downloads, where a source has only its latest file.

templates/archive-readme.md describes the format.
"""

import gzip
import json
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.config import Atlas
from sitegen.data.read.dates.days import ONE_DAY
from sitegen.errors import OutputError
from sitegen.model.nowcast.triangle import DEPTH_DAYS, MEMORY_DAYS, Releases
from sitegen.operations.dated_records import DAMAGE, SUFFIX, DatedRecords
from sitegen.records.dataset import Dataset

MOST_COUNTS = 25_000  # per record, to bound the archive's size; territories left out borrow the delay of the rest
SAME = "="


@dataclass(frozen=True)
class Download:
    last_date: np.datetime64
    step: int
    recent: dict[str, Floats]  # each territory's recent counts, newest first

    def seen_from(self, last_date: np.datetime64, code: str) -> Floats:
        """Returns a territory's counts in this download, indexed by the age that they have on a later `last_date`."""
        depth, later = DEPTH_DAYS // self.step, int((last_date - self.last_date).astype(int)) // self.step
        return np.concatenate([np.full(later, np.nan), self.recent.get(code, np.full(depth, np.nan))])[:depth]

    def fits(self, last_date: np.datetime64, step: int) -> bool:
        return self.step == step and not (last_date - self.last_date).astype(int) % step


class PastDownloads(DatedRecords):
    shelf = "counts"

    @staticmethod
    def suit(atlas: Atlas) -> bool:
        counts = atlas.counts
        unsuited = atlas.ended or atlas.simulated or atlas.kind.is_sample  # late samples are blank, not low
        return bool(counts and not (counts.vintage or counts.report_date or unsuited))

    def first_needed(self, last_date: np.datetime64) -> np.datetime64:
        """The start of a quarter, whose first record depends on no other."""
        return _quarter(last_date - MEMORY_DAYS * ONE_DAY)

    def join(self, dataset: Dataset) -> tuple[Dataset, dict[str, bytes]]:
        """Returns the dataset with its reporting triangle, and the file that archives this download if it is new."""
        series, last_date = dataset.series, dataset.dates[-1]
        past = [download for download in self._read(last_date) if download.fits(last_date, series.step)]
        unknown = np.full(DEPTH_DAYS // series.step, np.nan)
        grids = (
            (
                int((download.last_date - dataset.dates[0]).astype(int)) // series.step,
                np.stack([download.recent.get(code, unknown) for code in dataset.ids])[:, ::-1],
            )
            for download in past
        )
        releases = Releases.of(grids, len(dataset.dates), series.step, "downloads")
        record = {}
        if not self.has(str(last_date)):
            follows = past[-1] if past and _quarter(past[-1].last_date) == _quarter(last_date) else None
            record = self.file(str(last_date), _encoded(_download_of(dataset), follows))
        return replace(dataset, series=replace(series, releases=releases)), record

    def _read(self, last_date: np.datetime64) -> Iterator[Download]:
        found: dict[str, Download] = {}
        for path in self.before(last_date):
            try:
                day, record = path.name.removesuffix(SUFFIX), json.loads(gzip.decompress(path.read_bytes()))
                if record["follows"] and record["follows"] not in found:
                    path = path.with_name(f"{record['follows']}{SUFFIX}")
                    raise FileNotFoundError
                follows = found.get(record["follows"])
                found[day] = _decoded(np.datetime64(day, "D"), record["step"], record["counts"], follows)
            except DAMAGE:
                raise OutputError(f"{path} is missing or damaged: restore it from the archive's branch") from None
            yield found[day]


def _quarter(day: np.datetime64) -> np.datetime64:
    return np.datetime64(int(day.astype("datetime64[M]").astype(int)) // 3 * 3, "M")


def _download_of(dataset: Dataset) -> Download:
    depth, counts = DEPTH_DAYS // dataset.series.step, dataset.series.counts
    if dataset.series.suppressed_below:  # zeros without the small counts would make the delay look longer than it is
        counts = np.where(counts == 0, np.nan, counts)
    recent = counts[:, ::-1][:, :depth].astype(np.float32)  # the precision of `Releases`
    recent = np.pad(recent, ((0, 0), (0, depth - recent.shape[1])), constant_values=np.nan)
    largest = np.argsort(-np.nansum(np.abs(recent), axis=1), kind="stable")[: MOST_COUNTS // depth]
    return Download(dataset.dates[-1], dataset.series.step, {dataset.ids[row]: recent[row] for row in sorted(largest)})


def _encoded(download: Download, follows: Download | None) -> dict[str, object]:
    counts = {}
    for code, by_age in download.recent.items():
        before = (follows or replace(download, recent={})).seen_from(download.last_date, code)
        changed = np.flatnonzero((by_age != before) & ~(np.isnan(by_age) & np.isnan(before)))
        entries: list[object] = [SAME] * (changed.max(initial=-1) + 1)
        for age in changed:
            count = by_age[age]
            entries[age] = None if np.isnan(count) else int(count) if count.is_integer() else float(str(count))
        counts[code] = entries
    return {"follows": follows and str(follows.last_date), "step": download.step, "counts": counts}


def _decoded(
    last_date: np.datetime64, step: int, counts: dict[str, list[float | str | None]], follows: Download | None
) -> Download:
    recent = {}
    for code, entries in counts.items():
        recent[code] = by_age = (follows or Download(last_date, step, {})).seen_from(last_date, code).astype(np.float32)
        for age, entry in enumerate(entries):
            if entry != SAME:
                by_age[age] = np.nan if entry is None else entry
    return Download(last_date, step, recent)
