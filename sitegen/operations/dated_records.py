"""An atlas's folder of records in the archive, each named by the last date of the counts that it was made from."""

import gzip
import json
import zlib
from abc import ABC, abstractmethod
from pathlib import Path

import numpy as np

from sitegen.config import Atlas
from sitegen.data.fetch.cache import digest, file_digest

SUFFIX = ".json.gz"
DAMAGE = (OSError, EOFError, zlib.error, ValueError, LookupError, TypeError, AttributeError, ArithmeticError)


class DatedRecords(ABC):
    """Only those under the atlas's current `reading_key` are seen."""

    shelf: str

    def __init__(self, archive: Path, atlas: Atlas) -> None:
        self.atlas, self.name = atlas, f"{atlas.id}/{self.shelf}/{reading_key(atlas)}"
        self.folder = archive / self.name

    @abstractmethod
    def first_needed(self, last_date: np.datetime64) -> np.datetime64:
        """The date of the oldest record that serves counts which end on this one."""

    def before(self, last_date: np.datetime64) -> list[Path]:
        first = str(self.first_needed(last_date))
        return [path for path in sorted(self.folder.glob(f"*{SUFFIX}")) if first <= path.name[:10] < str(last_date)]

    def has(self, last_date: str) -> bool:
        return (self.folder / f"{last_date}{SUFFIX}").exists()

    def key(self, last_date: str) -> list[str]:
        """Returns the names and hashes of the records that serve this date, for the cache key."""
        return [f"{path.name} {file_digest(path)}" for path in self.before(np.datetime64(last_date))]

    def file(self, last_date: str, record: object) -> dict[str, bytes]:
        content = json.dumps(record, separators=(",", ":")).encode()
        return {f"{self.name}/{last_date}{SUFFIX}": gzip.compress(content, mtime=0)}


def reading_key(atlas: Atlas) -> str:
    """Returns a hash of how the counts are read. Records made under another one are not comparable."""
    # These keys label the counts or leave some out, without changing the others.
    labels = {
        "counts": {"name", "population", "group", "dated_by", "start", "file", "unit", "leave_out", "missing_where"},
        "territories": {"name", "name_suffix", "population"},
    }
    reading = atlas.model_dump(
        include={"counts", "territories", "codes", "suppress_below"}, exclude=labels, exclude_defaults=True
    )
    if atlas.counts and atlas.counts.moved_from:
        reading["counts"]["source"] = atlas.counts.moved_from
    return digest(reading)[:12]
