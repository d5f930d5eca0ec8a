"""The files of an atlas: from its publishers or a mirror, from disk, or else from the last good copy."""

import glob
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from urllib.parse import quote

import numpy as np

from sitegen.basics.notices import joined
from sitegen.config import Atlas, Counts, Downloads, Source
from sitegen.data.fetch.cache import Cache, Input, digest, file_digest
from sitegen.data.fetch.download import Downloader
from sitegen.data.read.tables import matching_files, read_bytes
from sitegen.errors import DataError, SourceError
from sitegen.records.dataset import Dataset
from sitegen.records.notices import message_of

Inputs = dict[str, Input]  # by role, as in `Atlas.sources`
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


@dataclass(frozen=True)
class Extent:
    """How much a dataset holds."""

    territories: int
    mapped_territories: int
    dates: int
    reports: int  # counts that are neither blank nor zero
    last_date: str

    @staticmethod
    def of(dataset: Dataset) -> "Extent":
        counts = dataset.series.counts[dataset.series.others]
        known = np.isfinite(counts)
        return Extent(
            territories=int(known.any(axis=1).sum()),
            mapped_territories=0 if dataset.shapes is None else int(dataset.shapes.index.isin(dataset.ids).sum()),
            dates=int(known.any(axis=0).sum()),
            reports=int(np.count_nonzero(counts[known])),
            last_date=str(dataset.dates[-1]),
        )


class Sources:
    def __init__(self, folder: Path, cache: Cache, mirror: str | None, policy: Downloads) -> None:
        self.folder, self.cache, self.mirror = folder, cache, mirror
        if mirror and not Source(source=mirror).remote:
            self.mirror = str(Path(mirror).resolve())
        self.downloader = Downloader(policy, one_host=bool(mirror))
        self.fetched: dict[str, Input | SourceError] = {}  # atlases share files

    def fresh(self, atlas: Atlas) -> tuple[Inputs, list[object]]:
        """Returns today's files, and the message of each failed download. Its last good copy takes its place."""
        inputs, failures = {}, []
        for role, source in atlas.sources.items():
            try:
                inputs[role] = self._today(source)
            except SourceError as error:
                failures.append(message_of(error))
                if copy := self._good_copy(atlas, role):
                    inputs[role] = copy
        if len(inputs) < len(atlas.sources):
            raise SourceError(joined(failures, "; "))
        return inputs, failures

    def of_signal(self, source: Source) -> Inputs:
        """Returns a signal's files, under the same roles as files of counts.

        A signal has no last good copy: if its download fails, the atlas is built without it.
        """
        return {"counts" if at == 1 else f"counts {at}": self._today(part) for at, part in enumerate(source.parts, 1)}

    def last_good(self, atlas: Atlas, fresh: Inputs) -> Inputs | None:
        """Returns `fresh` with each download replaced by its last good copy, or None if that changes nothing."""
        copies = {
            role: self._good_copy(atlas, role) or fresh[role] for role, source in atlas.sources.items() if source.remote
        }
        return fresh | copies if fresh | copies != fresh else None

    def is_fresh(self, source: Source, found: Input) -> bool:
        """Whether `found` is today's file, and not a last good copy that stands in for it."""
        return not source.remote or self.fetched.get(self._address(source)) == found

    def last_reading(self, atlas: Atlas) -> str | None:
        """Returns the `how_read` digest that was stored with the atlas's last good copy."""
        return self.cache.recall("good", self._key(atlas)).get("reading")

    def approve(self, atlas: Atlas, inputs: Inputs, extent: Extent) -> None:
        if files := {role: inputs[role].sha256 for role, source in atlas.sources.items() if source.remote}:
            self.cache.remember(
                "good", self._key(atlas), {"files": files, "extent": asdict(extent), "reading": how_read(atlas)}
            )

    def reject(self, sources: Iterable[Source]) -> None:
        """Forgets these downloads, so that a server's "not modified" cannot keep a damaged file in use."""
        for source in sources:
            for address in self._addresses(source):
                self.cache.forget("latest", digest(address))

    def _key(self, atlas: Atlas) -> str:
        return digest(atlas.id, [self._address(source) for source in atlas.sources.values() if source.remote])

    def _address(self, source: Source) -> str:
        return f"{self.mirror.rstrip('/')}/{quote(source.filename)}" if self.mirror else source.location

    def _addresses(self, source: Source) -> list[str]:
        return [self._address(source), *([] if self.mirror else source.alternatives)]

    def _good_copy(self, atlas: Atlas, role: str) -> Input | None:
        sha256 = self.cache.recall("good", self._key(atlas)).get("files", {}).get(role)
        return self.cache.find(atlas.sources[role].filename, sha256) if sha256 else None

    def _today(self, source: Source) -> Input:
        found = self._fetch(source) if source.remote else self._local(source)
        if isinstance(found, SourceError):
            raise SourceError.of("{file} could not be had: {reason}", file=source.filename, reason=found)
        return found

    def _local(self, source: Source) -> Input:
        path = self.folder / source.location
        if not path.is_file():
            files = matching_files(self.folder, source.location) if isinstance(source, Counts) else []
            if not files:
                raise DataError(f"there is no file {source.source}")
            return Input(path, digest(*map(file_digest, files)))  # the reader finds them again by the pattern
        if path.suffix.lower() != ".shp":
            return Input(path, file_digest(path))
        parts = sorted(
            part for part in path.parent.glob(f"{glob.escape(path.stem)}.*") if part.suffix.lower() in SHAPEFILE_PARTS
        )
        return Input(path, digest(*map(file_digest, parts)))

    def _fetch(self, source: Source) -> Input | SourceError:
        """Tries each address in turn, once per build. The outcome is remembered under the first address."""
        addresses, reasons = self._addresses(source), []
        if addresses[0] not in self.fetched:
            for address in addresses:
                try:
                    self.fetched[addresses[0]] = self._download(source, address)
                    break
                except SourceError as error:
                    reasons.append(message_of(error))
            else:
                self.fetched[addresses[0]] = SourceError(joined(reasons, "; at its next address, "))
        return self.fetched[addresses[0]]

    def _download(self, source: Source, address: str) -> Input:
        name = source.filename
        if self.mirror and not Source(source=address).remote:
            if not Path(self.mirror, name).is_file():
                raise SourceError("it is not in the mirror")
            return self.cache.store(name, read_bytes(Path(self.mirror, name)))
        entry = self.cache.recall("latest", digest(address))
        held = self.cache.find(name, entry["files"]["body"]) if entry else None
        download = self.downloader.get(address, entry["validators"] if held else {})
        if download.content is not None:
            held = self.cache.store(name, download.content)
            self.cache.remember(
                "latest", digest(address), {"files": {"body": held.sha256}, "validators": download.validators}
            )
        assert held
        return held


def how_read(atlas: Atlas) -> str:
    keys = {"counts", "territories", "subdivisions", "boundaries", "more_boundaries", "codes"}
    return digest(atlas.model_dump(include=keys, exclude={"counts": {"group"}}, exclude_defaults=True))
