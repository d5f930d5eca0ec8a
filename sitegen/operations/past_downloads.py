"""The last counts of each earlier download, kept in the archive for a source that only shows its latest file.

templates/archive-readme.md describes the format.
"""

import gzip
import json
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sitegen.arrays import Floats
from sitegen.config import Atlas
from sitegen.data.fetch.cache import digest, file_digest
from sitegen.dataset import Dataset
from sitegen.errors import OutputError
from sitegen.model.nowcast.triangle import DEPTH_DAYS, MEMORY_DAYS, Releases
from sitegen.model.suppression import censored

MOST_COUNTS = 25_000  # in a record, which bounds the archive; the territories left out borrow the delay of the rest
SAME = "="
SUFFIX = ".json.gz"


@dataclass(frozen=True)
class Download:
    last_date: np.datetime64
    step: int
    tails: dict[str, Floats]  # by territory, the last count first

    def seen_from(self, last_date: np.datetime64, code: str) -> Floats:
        """A territory's counts by their age on a later date."""
        depth, later = DEPTH_DAYS // self.step, int((last_date - self.last_date).astype(int)) // self.step
        return np.concatenate([np.full(later, np.nan), self.tails.get(code, np.full(depth, np.nan))])[:depth]

    def fits(self, last_date: np.datetime64, step: int) -> bool:
        return self.step == step and not (last_date - self.last_date).astype(int) % step


class PastDownloads:
    """Of one atlas, as its counts are now read. A download is known by its last date, and is never its own past."""

    def __init__(self, archive: Path, atlas: Atlas) -> None:
        self.name = f"{atlas.id}/counts/{reading_key(atlas)}"
        self.folder, self.suppress_below = archive / self.name, atlas.suppress_below

    @staticmethod
    def suit(atlas: Atlas) -> bool:
        counts = atlas.counts
        unsuited = atlas.ended or atlas.simulated or atlas.kind == "concentration"  # a late sample is never a low one
        return bool(counts and not (counts.vintage or counts.report_date or unsuited))

    def has(self, last_date: str) -> bool:
        return (self.folder / f"{last_date}{SUFFIX}").exists()

    def key(self, last_date: str) -> list[str]:
        """Of what counts that end on this date learn from."""
        return [f"{path.name} {file_digest(path)}" for path in self._before(np.datetime64(last_date))]

    def join(self, dataset: Dataset) -> tuple[Dataset, dict[str, bytes]]:
        """The dataset with its earlier releases, and the file that puts it on record if it is a new one."""
        series, last_date = dataset.series, dataset.dates[-1]
        past = [download for download in self._read(last_date) if download.fits(last_date, series.step)]
        unknown = np.full(DEPTH_DAYS // series.step, np.nan)
        grids = (
            (
                int((download.last_date - dataset.dates[0]).astype(int)) // series.step,
                np.stack([download.tails.get(code, unknown) for code in dataset.ids])[:, ::-1],
            )
            for download in past
        )
        releases = Releases.of(grids, len(dataset.dates), series.step, "downloads")
        record = {}
        if not self.has(str(last_date)):
            follows = past[-1] if past and _quarter(past[-1].last_date) == _quarter(last_date) else None
            record[f"{self.name}/{last_date}{SUFFIX}"] = _encoded(_download_of(dataset, self.suppress_below), follows)
        return replace(dataset, series=replace(series, releases=releases)), record

    def _before(self, last_date: np.datetime64) -> list[Path]:
        """The first record of a quarter is whole, so no earlier quarter needs reading."""
        first = f"{_quarter(last_date - MEMORY_DAYS)}"
        return [path for path in sorted(self.folder.glob(f"*{SUFFIX}")) if first <= path.name[:10] < str(last_date)]

    def _read(self, last_date: np.datetime64) -> Iterator[Download]:
        found: dict[str, Download] = {}
        for path in self._before(last_date):
            try:
                day, record = path.name.removesuffix(SUFFIX), json.loads(gzip.decompress(path.read_bytes()))
                if record["follows"] and record["follows"] not in found:
                    path = path.with_name(f"{record['follows']}{SUFFIX}")
                    raise FileNotFoundError
                follows = found.get(record["follows"])
                found[day] = _decoded(np.datetime64(day, "D"), record["step"], record["counts"], follows)
            except (OSError, EOFError, zlib.error, ValueError, LookupError, TypeError, AttributeError, ArithmeticError):
                raise OutputError(f"{path} is missing or damaged: restore it from the archive's branch") from None
            yield found[day]


def reading_key(atlas: Atlas) -> str:
    """Counts that are read in another way cannot be compared with the earlier ones."""
    # What labels the counts, or cuts off their start, does not change them.
    labels = {
        "counts": {"name", "population", "dated_by", "start", "file", "unit", "leave_out"},
        "territories": {"name", "name_suffix", "population"},
    }
    reading = atlas.model_dump(
        include={"counts", "territories", "codes", "suppress_below"}, exclude=labels, exclude_defaults=True
    )
    return digest(reading)[:12]


def _quarter(day: np.datetime64) -> np.datetime64:
    return np.datetime64(int(day.astype("datetime64[M]").astype(int)) // 3 * 3, "M")


def _download_of(dataset: Dataset, suppress_below: int | None) -> Download:
    depth, counts = DEPTH_DAYS // dataset.series.step, censored(dataset.series, suppress_below).counts
    if suppress_below:  # zeros without the small counts would make the delay look longer than it is
        counts = np.where(counts == 0, np.nan, counts)
    tails = counts[:, ::-1][:, :depth].astype(np.float32)  # the precision of `Releases`
    tails = np.pad(tails, ((0, 0), (0, depth - tails.shape[1])), constant_values=np.nan)
    largest = np.argsort(-np.nansum(np.abs(tails), axis=1), kind="stable")[: MOST_COUNTS // depth]
    return Download(dataset.dates[-1], dataset.series.step, {dataset.ids[row]: tails[row] for row in sorted(largest)})


def _encoded(download: Download, follows: Download | None) -> bytes:
    counts = {}
    for code, tail in download.tails.items():
        before = (follows or replace(download, tails={})).seen_from(download.last_date, code)
        changed = np.flatnonzero((tail != before) & ~(np.isnan(tail) & np.isnan(before)))
        entries: list[object] = [SAME] * (changed.max(initial=-1) + 1)
        for age in changed:
            count = tail[age]
            entries[age] = None if np.isnan(count) else int(count) if count.is_integer() else float(str(count))
        counts[code] = entries
    record = {"follows": follows and str(follows.last_date), "step": download.step, "counts": counts}
    return gzip.compress(json.dumps(record, separators=(",", ":")).encode(), mtime=0)


def _decoded(
    last_date: np.datetime64, step: int, counts: dict[str, list[float | str | None]], follows: Download | None
) -> Download:
    tails = {}
    for code, entries in counts.items():
        tails[code] = tail = (follows or Download(last_date, step, {})).seen_from(last_date, code).astype(np.float32)
        for age, entry in enumerate(entries):
            if entry != SAME:
                tail[age] = np.nan if entry is None else entry
    return Download(last_date, step, tails)
