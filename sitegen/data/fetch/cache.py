"""The cache folder, format 1:

v1/files/<sha256>/<name>   what was downloaded, by content
v1/latest/<key>.json       per address, the last download and its validators
v1/good/<key>.json         per atlas, the last set of files that was read and checked
v1/calls/<atlas>.json.gz   per atlas, the past calls of its track record
"""

import hashlib
import json
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from sitegen.basics.files import write_atomically

Shelf = Literal["latest", "good"]


@dataclass(frozen=True)
class Input:
    path: Path
    sha256: str


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Cache:
    def __init__(self, folder: Path) -> None:
        self.folder = folder / "v1"

    def store(self, name: str, content: bytes) -> Input:
        sha256 = hashlib.sha256(content).hexdigest()
        path = self.folder / "files" / sha256 / name
        if not self.find(name, sha256):
            write_atomically(path, content)
        return Input(path, sha256)

    def find(self, name: str, sha256: str) -> Input | None:
        """Returns the cached file, or None if it is missing or damaged."""
        path = self.folder / "files" / sha256 / name
        return Input(path, sha256) if path.is_file() and file_digest(path) == sha256 else None

    def recall(self, shelf: Shelf, key: str) -> dict[str, Any]:
        """Returns the entry, or {} if it is missing or damaged. Its `files` maps each role to a hash."""
        try:
            entry = json.loads((self.folder / shelf / f"{key}.json").read_bytes())
        except (OSError, ValueError):
            return {}
        return entry if isinstance(entry, dict) and "files" in entry else {}

    def remember(self, shelf: Shelf, key: str, entry: dict[str, Any]) -> None:
        write_atomically(self.folder / shelf / f"{key}.json", json.dumps(entry).encode())

    def forget(self, shelf: Shelf, key: str) -> None:
        (self.folder / shelf / f"{key}.json").unlink(missing_ok=True)

    def prune(self) -> None:
        shelves: tuple[Shelf, ...] = ("latest", "good")
        entries = [self.recall(shelf, path.stem) for shelf in shelves for path in (self.folder / shelf).glob("*.json")]
        wanted = {sha256 for entry in entries for sha256 in entry.get("files", {}).values()}
        for folder in (self.folder / "files").glob("[0-9a-f]" * 64):
            if folder.name not in wanted:
                shutil.rmtree(folder)
