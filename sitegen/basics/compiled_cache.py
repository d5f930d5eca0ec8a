"""Keeps compiled code on disk. That only saves time, so whatever goes wrong here means compiling again, in silence.

It takes the place of Numba's own cache, which fails without a folder to write to, and runs whatever its files hold:
a cut file raises an error, and damaged machine code crashes the process or changes its results. Here each function
has a file per signature and processor. The file starts with a *seal*, a digest of its content and of the source that
it was compiled from, and is used only if the seal fits.
"""

import hashlib
import os
import pickle
import sys
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba

SUFFIX = ".compiled"
SEAL_BYTES = hashlib.sha256().digest_size


class Cache:
    """The cache of one function, with the methods that Numba calls. They use its private parts, which may be gone."""

    def __init__(self, name: str, source_folder: Path, source_digest: str) -> None:
        self.name, self.source_digest, self.folders = name, source_digest, folders(source_folder)
        self.cache_path = str(self.folders[0])

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Returns None if the function must be compiled."""
        with suppress(Exception):
            from numba.core.compiler import CompileResult

            context.refresh()
            if content := self._read(self._file(signature, context)):
                return CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            from numba.core.serialize import dumps

            if not result.library.has_dynamic_globals:  # which are addresses in this process
                self._write(self._file(signature, result.target_context), dumps(result._reduce()))

    def _file(self, signature: Any, context: Any) -> str:
        """The source is no part of the name, so the code of a new release replaces that of the old."""
        machine = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, context.codegen().magic_tuple()
        key = hashlib.sha256(repr((self.name, signature, machine)).encode()).hexdigest()
        return f"{self.name.rpartition('.')[2]}-{key[:16]}{SUFFIX}"  # short, for Windows's limit on paths

    def _seal(self, file: str, content: bytes) -> bytes:
        return hashlib.sha256(f"{file} {self.source_digest}".encode() + content).digest()

    def _read(self, file: str) -> bytes | None:
        for folder in self.folders:
            with suppress(OSError):
                stored = (folder / file).read_bytes()
                if stored[:SEAL_BYTES] == self._seal(file, content := stored[SEAL_BYTES:]):
                    return content
        return None

    def _write(self, file: str, content: bytes) -> None:
        """Writes to the first folder that takes the file. Other processes may be writing the same one."""
        for folder in self.folders:
            unfinished = folder / f"{uuid.uuid4().hex}.unfinished"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                unfinished.write_bytes(self._seal(file, content) + content)
                unfinished.replace(folder / file)
                return
            except OSError:
                with suppress(OSError):
                    unfinished.unlink()


def folders(source_folder: Path) -> list[Path]:
    """The folder that the user chose, or else the one beside the source, and then the user's own if there is one.

    The temporary folder is not among them, since another user could put code there.
    """
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen).absolute()]
    beside = source_folder / "__pycache__"
    if caches := os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA"):
        return [beside, Path(caches, "rt-atlas").absolute()]
    home = os.path.expanduser("~")  # which stays "~" for a user who has none
    return [beside, Path(home, ".cache", "rt-atlas")] if os.path.isabs(home) and os.path.isdir(home) else [beside]
